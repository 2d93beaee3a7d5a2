"""Runs pdflatex or Typst on a finished document, and says at which of its lines there was trouble."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from derivgen.documents.notices import DocumentError, Severity

_TEX_ADVICE = "TeX Live or MiKTeX (on Debian: texlive-latex-recommended texlive-pictures lmodern)"
_TYPST_ADVICE = 'derivgen\'s [pdf] extra, which brings Typst (in a clone: pip install ".[pdf]")'
BEGIN_DOCUMENT = r"\begin{document}"
_PDFLATEX = ["pdflatex", "-no-shell-escape", "-interaction=batchmode"]
# If a piece leaves a group open, what follows would be blamed for it. So the run ends there.
_TRIAL = "\\typeout{derivgen tries %d}x %s\n\n\\ifnum\\currentgrouplevel>0 \\read-1 to\\stopped\\fi\n"
_MOST_PASSES = 4
_TEX_VARIABLES = {
    "SOURCE_DATE_EPOCH": "0",
    # The author's math goes to TeX as it is, so TeX may touch no file by an absolute path or above its folder.
    "openin_any": "p",
    "openout_any": "p",
    "max_print_line": "10000",
}
_TEX_ERROR = re.compile(r"^! (?P<cause>.+)$(?P<context>[\s\S]*?)^(?:l\.(?P<line>\d+) (?P<read>.*)|<\*>)", re.MULTILINE)
_OVERFULL = re.compile(r"^Overfull \\hbox \((\d+)\.\d+pt too wide\).* at lines? (\d+)", re.MULTILINE)
_TOLERATED_POINTS = 2
_RUN_TYPST = """
import sys, typst
try:
    typst.compile("main.typ", "main.pdf", root=".", ignore_system_fonts=sys.argv[1] == "own")
except typst.TypstError as error:
    sys.stdout.buffer.write(f"{error.message}\\n{error.diagnostic}".encode())
    sys.exit(1)
"""


class Trouble(NamedTuple):
    severity: Severity
    message: str
    line: int | None = None  # in the document that the engine read
    column: int | None = None  # from 0


class MissingPackageError(DocumentError):
    """LaTeX is installed, but not all of it that a handout needs."""


def is_installed(engine: str) -> bool:
    return bool(shutil.which("pdflatex") if engine == "latex" else find_spec("typst"))


def choose_engine(wanted: str) -> str:
    for engine in ("latex", "typst"):
        if wanted in (engine, "auto") and is_installed(engine):
            return engine
    raise DocumentError(
        {
            "latex": f"pdflatex is not on PATH. Install {_TEX_ADVICE}",
            "typst": f"Typst is not installed. Install {_TYPST_ADVICE}",
            "auto": f"a PDF needs LaTeX or Typst. Install {_TYPST_ADVICE}, or {_TEX_ADVICE}",
        }[wanted]
    )


def run_latex(folder: Path, deadline: float) -> list[Trouble]:
    """Makes main.pdf of main.tex, with as many passes as its references and contents need."""
    command = [*_PDFLATEX, "-halt-on-error", "main.tex"]
    for _ in range(_MOST_PASSES):
        before = _cross_references(folder)
        done = _run("pdflatex", command, folder, deadline, _TEX_VARIABLES)
        log = read_log(folder / "main.log")
        if done.returncode or not (folder / "main.pdf").exists():
            return [_tex_error(log, done.stdout)]
        if _cross_references(folder) == before:
            break
    return list(_tex_warnings(log))


def rejected_by_latex(folder: Path, document: str, pieces: Sequence[str], deadline: float) -> dict[str, str]:
    """Which pieces of the document are at fault, and why. One run tries them all, unless one of them derails TeX."""
    preamble, faults, start = document.partition(BEGIN_DOCUMENT)[0], {}, 0
    while start < len(pieces):
        trials = "".join(_TRIAL % (number, piece) for number, piece in enumerate(pieces) if number >= start)
        (folder / "trial.tex").write_bytes(f"{preamble}{BEGIN_DOCUMENT}\n{trials}\\end{{document}}".encode())
        _run("pdflatex", [*_PDFLATEX, "-draftmode", "trial.tex"], folder, deadline, _TEX_VARIABLES)
        reports = re.split(r"^derivgen tries (\d+)$", read_log(folder / "trial.log"), flags=re.MULTILINE)
        if len(reports) == 1 or re.search("^!", reports[0], re.MULTILINE):
            break  # the fault is in the preamble
        for number, report in zip(reports[1::2], reports[2::2], strict=True):
            if re.search("^!", report, re.MULTILINE):
                faults[pieces[int(number)]] = _tex_error(report, "").message
        start = int(reports[-2]) + 1
    return faults


def run_typst(folder: Path, deadline: float, *, system_fonts: bool) -> list[Trouble]:
    """Makes main.pdf of main.typ."""
    # A process of its own, because only that can be stopped at the time limit.
    done = _run("Typst", [sys.executable, "-c", _RUN_TYPST, "all" if system_fonts else "own"], folder, deadline, {})
    if not done.returncode:
        return []
    troubles = [
        Trouble("error", f"Typst: {cause}", int(line), int(column))
        for cause, line, column in re.findall(r"^error: (.*)\n.*main\.typ:(\d+):(\d+)", done.stdout, re.MULTILINE)
    ]
    cause = done.stdout.partition("\n")[0] or f"it stopped with status {done.returncode}"
    return troubles or [Trouble("error", f"Typst: {cause}")]


def read_log(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.exists() else ""


def _run(
    name: str, command: list[str], folder: Path, deadline: float, variables: dict[str, str]
) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            cwd=folder,
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            timeout=max(0, deadline - time.monotonic()),
        )
    except subprocess.TimeoutExpired:
        raise DocumentError(f"{name} did not finish within the time limit. --timeout sets a longer one") from None


def _cross_references(folder: Path) -> list[bytes]:
    return [path.read_bytes() for path in (folder / "main.aux", folder / "main.toc") if path.exists()]


def _tex_error(log: str, output: str) -> Trouble:
    if missing := re.search(r"File `([^']+\.(?:sty|cls|def))' not found", log):
        raise MissingPackageError(f"LaTeX lacks {missing[1]}. Install {_TEX_ADVICE}")
    if not (error := _TEX_ERROR.search(log)):
        said = re.search(r"^! ?(.+)", log, re.MULTILINE)
        return Trouble("error", f"pdflatex made no PDF: {said[1] if said else output.strip().rpartition(chr(10))[2]}")
    cause = error["cause"].removeprefix("LaTeX Error: ").strip().rstrip(".")
    # TeX breaks the first line of its context right after the command that it stumbled on.
    stumbled = re.search(r"\\\w+(?=\s*$)", error["context"].strip().partition("\n")[0] or error["read"] or "")
    if cause == "Undefined control sequence" and stumbled:
        cause = f"{stumbled[0]} is not defined. Give it with --macros, or load its package in a --template"
    return Trouble("error", f"LaTeX: {cause}", int(error["line"]) if error["line"] else None)


def _tex_warnings(log: str) -> Iterator[Trouble]:
    for points, line in _OVERFULL.findall(log):
        if int(points) >= _TOLERATED_POINTS:
            yield Trouble("warning", f"this runs {points} pt past the end of its line", int(line))
    for character in dict.fromkeys(re.findall(r"^Missing character: There is no (.+) in font", log, re.MULTILINE)):
        yield Trouble("warning", f"LaTeX's font has no character {character}")

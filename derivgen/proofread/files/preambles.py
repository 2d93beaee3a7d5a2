"""Macros that a file gets from elsewhere: other files, its main file, front matter and MathJax's settings."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from derivgen.errors import DerivgenError
from derivgen.render.tex.macros import Macros
from derivgen.render.tex.tokens import argument, optional, peek, tokens_of

LOADERS = {
    **dict.fromkeys([r"\input", r"\include", r"\subfile"], ".tex"),
    **dict.fromkeys([r"\usepackage", r"\RequirePackage"], ".sty"),
    **dict.fromkeys([r"\documentclass", r"\LoadClass"], ".cls"),
}
MOST_FILES = 200  # that one file draws on
_LARGEST_FILE = 2_000_000  # bytes
_FOLDERS_UP = 3  # in which a chapter's main file is looked for
_UNREAD = re.compile(
    r"(?P<remark>%[^\r\n]*)"
    r"|\\begin\{(?P<name>comment|[vV]erbatim\*?|lstlisting|minted|alltt|tikzpicture|asy|filecontents\*?)\}"
    r".*?(?:\\end\{(?P=name)\}|\Z)"
    r"|\\iffalse\b.*?(?:\\(?:else|fi)\b|\Z)|\\(?:verb\*?|lstinline)(?P<mark>[^a-zA-Z\s{\[])[^\n]*?(?P=mark)"
    r"|\\(?:url|href|lstinline)\{[^{}\n]*\}|(?P<kept>\\let\s*\\\w+\s*=?\s*\\iffalse|\\.)",
    re.DOTALL,
)
_DEFINER = re.compile(
    r"\\(?:(?:re)?new(?:command|environment)|providecommand|[gex]?def|let|Declare(?:MathOperator|PairedDelimiter"
    r"|RobustCommand|DocumentCommand)|(?:New|Renew)DocumentCommand)(?![a-zA-Z])"
)
_FRONT_MATTER = re.compile(r"\s*---\s*\n.*?\n---", re.DOTALL)
_SETTINGS = re.compile(r"""\b(?:[mM]acros|math)["']?\s*:\s*(\{(?:[^{}"']|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')*\})""")
_SETTING = re.compile(r"""(\w+)["']?\s*:\s*\[?\s*(["'])((?:\\.|(?!\2).)*)\2""")
_YAML_MACRO = re.compile(r"""^\s+(["']?)\\{1,2}(\w+)\1\s*:\s*(["'])(.*)\3\s*$""", re.MULTILINE)


def without_unread(text: str) -> tuple[str, list[re.Match[str]]]:
    """The LaTeX with blanks for its comments, code and pictures, and the comments. Nothing moves."""
    remarks = []

    def blank(found: re.Match[str]) -> str:
        if found["remark"]:
            remarks.append(found)
        return found["kept"] or "\f" * len(found[0])  # a space, but none that makes its line a blank one

    return _UNREAD.sub(blank, text), remarks


class Preambles:
    """Takes the definitions of the files that a LaTeX file names, and nothing else of them."""

    def __init__(self, path: Path | None, macros: Macros) -> None:
        self._path = path and Path(os.path.abspath(path))
        self._folders = [self._path.parent] if self._path else []
        self._macros = macros
        self._seen = {self._path}

    def load(self, command: str, pending: list[str]) -> None:
        optional(pending)
        if peek(pending) == "{":
            names = "".join(argument(pending))
        else:
            names = ""
            while pending and not pending[-1].isspace() and pending[-1][0] != "\\":
                names += pending.pop()
        for name in names.split(","):
            paths = [folder / f"{name.strip()}{end}" for folder in self._folders for end in (LOADERS[command], "")]
            if path := next((path for path in paths if path.suffix and os.path.isfile(path)), None):
                self._learn_file(path)

    def learn_from_root(self, text: str) -> None:
        """A chapter has the macros of the main file that names it."""
        if not self._path:
            return
        if root := re.search(r"(?im)^%\s*!\s*TEX\s+root\s*=\s*(.*\S)", text):
            candidates = [self._path.parent / root[1]]
        else:
            candidates = [file for folder in self._path.parents[:_FOLDERS_UP] for file in sorted(folder.glob("*.tex"))]
        names_it = re.compile(
            rf"\\\w+(?:\{{[^{{}}]*\}})?[{{\s](?:[^{{}}\s]*/)?{re.escape(self._path.stem)}(?:\.tex)?[}}\s]"
        )
        for file in candidates[:MOST_FILES]:
            preamble, begins, body = _text_of(file).partition(r"\begin{document}")
            if begins and (root or names_it.search(body)):
                self._folders.append(file.parent)
                self.learn(preamble)
                return

    def _learn_file(self, path: Path) -> None:
        path = Path(os.path.abspath(path))
        if path not in self._seen and len(self._seen) <= MOST_FILES:
            self._seen.add(path)
            self._folders += [path.parent] * (path.parent not in self._folders)
            self.learn(_text_of(path))

    def learn(self, text: str) -> None:
        text = re.sub(r"\\[a-zA-Z@]+", lambda name: name[0].replace("@", "At"), without_unread(text)[0])
        pending, faults = tokens_of(text)[::-1], 0
        while pending and faults < 20:
            if pending[-1] not in LOADERS and not _DEFINER.match(pending[-1]):
                pending.pop()
                continue
            try:
                if pending[-1] in LOADERS:
                    self.load(pending.pop(), pending)
                elif not self._macros.step(pending):
                    pending.pop()
            except DerivgenError:
                faults += 1


def _text_of(path: Path) -> str:
    """Definitions are ASCII, so any encoding will do."""
    with suppress(OSError, ValueError):
        if path.is_file() and path.stat().st_size <= _LARGEST_FILE:
            return path.read_text(encoding="utf-8", errors="replace")
    return ""


def learn_from_page(text: str, macros: Macros) -> None:
    """The definitions that a page has outside its formulas: in front matter, as raw TeX, or in MathJax's settings."""
    lines = re.sub(r"(?ms)^(```|~~~)(?!\{=(?:la)?tex).*?^\1", "", text)
    definitions = [line[1] for line in re.finditer(r"(?m)^[ \t-]*(\\(?:(?:re)?newcommand|Declare|def\b).*)", lines)]
    if front := _FRONT_MATTER.match(text):
        for _, name, quote, body in _YAML_MACRO.findall(front[0]):
            definitions.append(_definition(name, body.replace("\\\\", "\\") if quote == '"' else body))
    for settings in _SETTINGS.findall(lines):
        definitions += [_definition(name, body.replace("\\\\", "\\")) for name, _, body in _SETTING.findall(settings)]
    for definition in definitions:
        Preambles(None, macros).learn(definition)


def setting_text(value: object) -> str:
    """A setting that is text, a list of lines, or a table of macros as MathJax takes it."""
    if isinstance(value, Mapping):
        bodies = {name: entry[0] if isinstance(entry, list) and entry else entry for name, entry in value.items()}
        value = [_definition(str(name).removeprefix("\\"), str(body)) for name, body in bodies.items()]
    return "\n".join(map(str, value)) if isinstance(value, list | tuple) else str(value or "")


def _definition(name: str, body: str) -> str:
    count = max(re.findall(r"#(\d)", body), default=0)
    return rf"\newcommand{{\{name}}}[{count}]{{{body}}}"

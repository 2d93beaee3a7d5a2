"""`derivgen proofread`."""

from __future__ import annotations

import re
from argparse import Namespace
from pathlib import Path

from derivgen.cli.arguments import UsageError
from derivgen.cli.console import Console
from derivgen.documents.files import decoded, excess_of_lines, read_bytes, sources_under
from derivgen.documents.notices import DocumentError, Notice
from derivgen.documents.problems import Settings
from derivgen.errors import DerivgenError
from derivgen.proofread import links, report
from derivgen.proofread.reading import SUFFIXES, Reading, is_latex


def proofread_files(arguments: Namespace, settings: Settings, console: Console) -> None:
    files = {file.absolute(): file for path in arguments.paths for file in sources_under(path, SUFFIXES)}
    if not files:
        raise DocumentError("there is no Markdown, LaTeX or notebook file in it", arguments.paths[0])
    for cause, _ in Reading("", None, settings.defaults).faults_in_defaults:
        raise UsageError(f"in --declare, {cause}")
    found: dict[Path, list[links.Link]] = {}
    texts: dict[Path, str] = {}
    for file in console.track(list(files.values()), "proofreading"):
        try:
            texts[file] = _text_of(file)
            found[file], faults = links.proofread(texts[file], file, settings.for_file(file).defaults)
        except DocumentError as error:
            faults = [error.notice]
        except DerivgenError as error:
            faults = [Notice("error", error.message, file, error.span)]
        for fault in faults:
            console.add(fault)
    shown = "false" if arguments.quiet else "all" if arguments.all else "usual"
    text = report.as_json(found) if arguments.format == "json" else report.as_text(found, texts, shown)
    console.result(f"{text}\n".encode(errors="backslashreplace"))
    failing = ("false", "unchecked") if arguments.strict else ("false",)
    console.refuted = any(link.verdict in failing for each in found.values() for link in each)


def _text_of(file: Path) -> str:
    data = read_bytes(file)
    if file.suffix.lower() != ".ipynb" and (cause := excess_of_lines(data.count(b"\n"))):  # its outputs cost nothing
        raise DocumentError(cause, file)
    if is_latex(file) and re.search(rb"\\usepackage\[(?!utf8)\w[\w-]*\]\{inputenc\}", data):
        return data.decode(errors="replace")  # its maths is ASCII, whatever its words are
    return decoded(data, file)

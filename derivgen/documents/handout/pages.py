"""A Markdown page, read: its front matter, its tree and the derivations of its fences."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import yaml
from markdown_it.tree import SyntaxTreeNode

from derivgen.documents.fences import split_lines
from derivgen.documents.files import read_text
from derivgen.documents.handout.syntax import parser
from derivgen.documents.notices import DocumentError, Log, Notice
from derivgen.documents.problems import Source, sources_of_page
from derivgen.errors import Span

_FRONT_MATTER = re.compile(r"---[ \t]*\n(?=[\w#-][^\n]*[:\n])(.*?\n)(?:---|\.\.\.)[ \t]*$", re.DOTALL | re.MULTILINE)
_CREDITS = {"title": "title", "subtitle": "subtitle", "author": "author", "authors": "author", "date": "date"}


@dataclass(frozen=True)
class Page:
    path: Path
    text: str
    credits: dict[str, str]  # the title, subtitle, author and date that its front matter gives
    tree: SyntaxTreeNode
    sources: dict[int, Source]  # its fences, by the number of lines before each


def read_page(path: Path, log: Log) -> Page:
    text = read_text(path).replace("\r\n", "\n").replace("\r", "\n")
    sources = sources_of_page(text, path)
    lines = split_lines(text)
    credits: dict[str, str] = {}
    if (front_matter := _FRONT_MATTER.match(text)) and (fields := _fields(front_matter[1], path)) is not None:
        credits = _credits(fields, path, log)
        length = front_matter[0].count("\n") + 1
        lines[:length] = ["\n"] * length
    fences = {source.fence.start: source for source in sources if source.fence}
    for source in fences.values():
        # An empty code fence stands in for each, so that no problem's text can reach the document as prose or code.
        if (fence := source.fence) and fence.closed:
            blank = f"{fence.continuation}\n"
            closing = f"{fence.continuation}~~~\n"
            lines[fence.start : fence.end] = [f"{fence.prefix}~~~\n", *[blank] * (fence.end - fence.start - 2), closing]
    return Page(path, text, credits, SyntaxTreeNode(parser().parse("".join(lines))), fences)


def _fields(front_matter: str, path: Path) -> dict[str, object] | None:
    """Every value stays text, so that `date: 2024.10` is printed as it was typed. None if this is no mapping."""
    try:
        fields = yaml.load(front_matter, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        span = Span(mark.line + 2, mark.column + 1) if mark else Span()
        message = f"the front matter is not YAML: {error.problem}. Put a value that has : or # or \\ in single quotes"
        raise DocumentError(message, path, span, f"---\n{front_matter}") from None
    except yaml.YAMLError:
        raise DocumentError("the front matter has a control character", path, Span()) from None
    return fields if isinstance(fields, dict) else None


def _credits(fields: dict[str, object], path: Path, log: Log) -> dict[str, str]:
    credits = {}
    for key, value in fields.items():
        if not (field := _CREDITS.get(key.lower())):
            continue
        entries = value if isinstance(value, list) else [value]
        names = [entry.get("name") if isinstance(entry, dict) else entry for entry in entries]
        if all(isinstance(name, str) for name in names):
            credits[field] = " ".join(", ".join(map(str, names)).split())
        else:
            log.add(Notice("warning", f"the front matter's {key} is not text, and is left out", path, Span()))
    return credits

"""A Markdown page, read: its front matter, its tree and the derivations of its fences."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from html import unescape
from pathlib import Path
from typing import NamedTuple

from derivgen.documents.book import Book, Chapter, Shelf, edited
from derivgen.documents.fences import split_lines
from derivgen.documents.handout.languages import language_of
from derivgen.documents.markdown import Node, read_markdown
from derivgen.documents.markdown.front_matter import front_matter
from derivgen.documents.markdown.includes import WholeText, project_of, whole_text
from derivgen.documents.notices import DocumentError, Log, Notice
from derivgen.documents.problems import Settings, Source
from derivgen.errors import Span
from derivgen.placement import Placement
from derivgen.records import Derivation

_DEEPEST = 100
# What a theme would not print of a field: tags of style, and the time of day.
_DECORATION = re.compile(
    r"</?(?:em|i|b|strong|code|span|small|a)(?: [^<>]*=[^<>]*)?>|(?<=^\d{4}-\d\d-\d\d)[T ]\d\d:\d\d[\d:.+ Z-]*$"
)
_CREDITS = {
    **{key: key for key in ("title", "subtitle", "author", "date", "language")},
    "authors": "author",
    "lang": "language",
}


class Worked(NamedTuple):
    """A fence with its derivation."""

    source: Source
    derivation: Derivation
    placement: Placement
    anchors: list[str]


@dataclass(frozen=True, eq=False)
class Page:
    text: WholeText  # in which its lines are counted
    credits: dict[str, str]  # the title, subtitle, author, date and language that its front matter gives
    tree: Node
    fences: dict[int, Worked]  # by their first lines

    @property
    def path(self) -> Path:
        return self.text.path

    @cached_property
    def prose(self) -> str:
        return " ".join(node.content for node in self.tree.walk() if node.type == "text")

    @cached_property
    def language(self) -> str:
        return language_of(self.prose, self.credits.get("language", ""))

    @cached_property
    def headings(self) -> list[Node]:
        """Those that are not inside a list, a quote or the like."""
        return list(_headings(self.tree))

    @cached_property
    def is_quarto(self) -> bool:
        return self.path.suffix == ".qmd" or os.path.isfile(project_of(self.path) / "_quarto.yml")

    @property
    def title_heading(self) -> Node | None:
        tops = [heading for heading in self.headings if heading.attrs["level"] == "1"]
        return tops[0] if len(tops) == 1 and tops[0] is self.headings[0] else None


def _headings(node: Node) -> list[Node]:
    if node.type in ("root", "group", "centre"):
        return [heading for child in node.children for heading in _headings(child)]
    return [node] if node.type == "heading" else []


def read_pages(paths: Sequence[Path], settings: Settings, log: Log) -> dict[Path, Page]:
    """With their fences worked, and their numbers written in. Nothing, if any has a fault."""
    texts: dict[Path, WholeText] = {}
    for path in log.track(paths, "reading"):
        try:
            texts[path] = whole = whole_text(path)
        except DocumentError as error:
            log.add(error.notice)
        else:
            for notice in whole.notices:
                log.add(notice)
    shelf = Shelf(settings, list(texts))
    chapters = {path: shelf.add(shelf.page(path, whole.text)) for path, whole in texts.items()}
    book = Book(shelf)
    book.work(list(chapters.values()), _Locating(log, texts))
    if log.count("error"):
        return {}
    return {path: _page(texts[path], book, chapters[path], log) for path in log.track(list(texts), "laying out")}


class _Locating(Log):
    """Passes on what is said of a page's lines, as of the files that they came from."""

    def __init__(self, log: Log, texts: dict[Path, WholeText]) -> None:
        super().__init__()
        self._log, self._texts = log, texts

    def add(self, notice: Notice) -> None:
        text = notice.path and self._texts.get(notice.path)
        self._log.add(text.located(notice) if text else notice)

    def status(self, text: str) -> None:
        self._log.status(text)


def _page(whole: WholeText, book: Book, chapter: Chapter, log: Log) -> Page:
    lines = split_lines(edited(chapter.text, book.edits(chapter, tag_displays=True)[0]))
    fences = {}
    for entry in chapter.entries:
        if (fence := entry.source.fence) and (derivation := book.derivation(entry)):
            fences[fence.start + 1] = Worked(entry.source, derivation, book.placement(entry), book.anchors(entry))
            # An empty code fence stands in for it, so that no problem's text can reach the document as prose or code.
            blank, closing = f"{fence.continuation}\n", f"{fence.continuation}~~~\n"
            lines[fence.start : fence.end] = [f"{fence.prefix}~~~\n", *[blank] * (fence.end - fence.start - 2), closing]
    (fields, _, fault), tree = front_matter(chapter.text), read_markdown("".join(lines))
    if fault:
        log.add(Notice("warning", fault.message, whole.path, fault.span, whole.text))
    level = [tree]
    for _ in range(_DEEPEST):
        level = [child for node in level for child in node.children]
    if level:
        raise DocumentError(f"a page may nest at most {_DEEPEST} elements", whole.path, Span(level[0].line))
    if isinstance(abstract := fields.get("abstract"), str):
        tree.children.insert(0, Node("quote", 1, children=read_markdown(abstract).children))
    return Page(whole, _credits(fields, whole.path, log), tree, fences)


def _unescaped(html: str) -> str:
    return re.sub(r"&#?\w+;", lambda entity: unescape(entity[0]), re.sub(r"<br ?/?>", " ", html))


def _credits(fields: dict[str, object], path: Path, log: Log) -> dict[str, str]:
    credits = {}
    for key, value in fields.items():
        if not (field := _CREDITS.get(key.lower())):
            continue
        entries = value if isinstance(value, list) else [value]
        names = [entry.get("name") if isinstance(entry, dict) else entry for entry in entries]
        if any(name is None or isinstance(name, dict | list) for name in names):
            log.add(Notice("warning", f"the front matter's {key} is not text, and is left out", path, Span()))
        else:
            credits[field] = " ".join(_unescaped(_DECORATION.sub("", ", ".join(map(str, names)))).split())
    return credits

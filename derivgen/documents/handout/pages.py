"""A Markdown page, read: its front matter, its tree and the derivations of its fences."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from derivgen.documents.fences import split_lines
from derivgen.documents.handout.languages import language_of
from derivgen.documents.markdown import Node, read_markdown
from derivgen.documents.markdown.front_matter import front_matter
from derivgen.documents.markdown.includes import WholeText, whole_text
from derivgen.documents.notices import DocumentError, Log, Notice
from derivgen.documents.problems import Source, sources_of_page
from derivgen.errors import Span

_CREDITS = {
    **{key: key for key in ("title", "subtitle", "author", "date", "language")},
    "authors": "author",
    "lang": "language",
}


@dataclass(frozen=True, eq=False)
class Page:
    text: WholeText  # in which its lines are counted
    credits: dict[str, str]  # the title, subtitle, author, date and language that its front matter gives
    tree: Node
    sources: dict[int, Source]  # its fences, by their first lines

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

    @property
    def title_heading(self) -> Node | None:
        tops = [heading for heading in self.headings if heading.attrs["level"] == "1"]
        return tops[0] if len(tops) == 1 and tops[0] is self.headings[0] else None


def _headings(node: Node) -> list[Node]:
    if node.type in ("root", "group", "centre"):
        return [heading for child in node.children for heading in _headings(child)]
    return [node] if node.type == "heading" else []


def read_page(path: Path, log: Log) -> Page:
    whole = whole_text(path)
    for notice in whole.notices:
        log.add(notice)
    text = whole.text
    fields, _, fault = front_matter(text)
    if fault:
        raise DocumentError(fault.message, path, fault.span, text)
    lines = split_lines(text)
    fences = {source.fence.start + 1: source for source in sources_of_page(text, path) if source.fence}
    for source in fences.values():
        # An empty code fence stands in for each, so that no problem's text can reach the document as prose or code.
        if (fence := source.fence) and fence.closed:
            blank = f"{fence.continuation}\n"
            closing = f"{fence.continuation}~~~\n"
            lines[fence.start : fence.end] = [f"{fence.prefix}~~~\n", *[blank] * (fence.end - fence.start - 2), closing]
    return Page(whole, _credits(fields, path, log), read_markdown("".join(lines)), fences)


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
            credits[field] = " ".join(", ".join(map(str, names)).split())
    return credits

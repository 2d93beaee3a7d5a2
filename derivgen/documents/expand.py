"""A Markdown page with its fences worked out and its citations filled in, and every other byte as it was."""

from __future__ import annotations

import re
from pathlib import Path

from derivgen.documents.book import Book, Shelf, edited
from derivgen.documents.fences import Fence, split_lines
from derivgen.documents.files import decoded
from derivgen.documents.notices import Log
from derivgen.documents.problems import Settings
from derivgen.render import render

_BYTE_ORDER_MARK = "\ufeff"
_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")


def expand_page(data: bytes, path: Path | None, settings: Settings, log: Log, *, math: str = "dollars") -> bytes:
    text = decoded(data, path)
    book = Book(Shelf(settings if path else settings.inside(Path()), []))
    chapter = book.shelf.add(book.shelf.page(path, text))
    book.work([chapter], log)
    lines = split_lines(edited(text, book.edits(chapter)[0]))
    written = list(lines)
    for entry in chapter.entries:
        if (fence := entry.source.fence) and (derivation := book.derivation(entry)):
            with entry.source.reporting(log):
                markdown = render(
                    derivation,
                    "markdown",
                    templates=chapter.settings.templates,
                    math=math,
                    placement=book.placement(entry),
                    anchors=book.anchors(entry),
                    is_used=book.shelf.is_used(entry),
                )
                blanks = [""] * (fence.end - fence.start - 1)  # so that later fences keep their line numbers
                written[fence.start : fence.end] = [_in_place_of(fence, markdown, lines), *blanks]
    encoding, mark = next(
        (encoding, mark)
        for encoding in _ENCODINGS
        for mark in ("", _BYTE_ORDER_MARK)
        if (mark + text).encode(encoding) == data
    )
    return (mark + "".join(written)).encode(encoding)


def _in_place_of(fence: Fence, markdown: str, lines: list[str]) -> str:
    """The lines of Markdown in the fence's list or quote. Unlike a fence, they need a blank line from a neighbour."""

    def has_text(line: int) -> bool:
        return 0 <= line < len(lines) and bool(lines[line].strip("> \t\r\n"))

    opens_container = fence.prefix != fence.continuation
    before = [""] if has_text(fence.start - 1) and not opens_container else []
    after = [""] if has_text(fence.end) else []
    first, *rest = [*before, *markdown.rstrip("\n").split("\n"), *after]
    prefixed = [fence.prefix + first, *(fence.continuation + line for line in rest)]
    return _line_end(lines[fence.start]).join(line.rstrip() for line in prefixed) + _line_end(lines[fence.end - 1])


def _line_end(line: str) -> str:
    return re.sub(r"[^\r\n]", "", line)

"""A Markdown page with its fences worked out, and every other byte as it was."""

from __future__ import annotations

import re
from pathlib import Path

from derivgen.documents.fences import Fence, split_lines
from derivgen.documents.files import decoded
from derivgen.documents.notices import DocumentError, Log
from derivgen.documents.problems import Settings, sources_of_page
from derivgen.render import render

_BYTE_ORDER_MARK = "\ufeff"
_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252", "latin-1")


def expand_page(data: bytes, path: Path | None, settings: Settings, log: Log, *, math: str = "dollars") -> bytes:
    text = decoded(data, path)
    sources = sources_of_page(text, path)
    if not sources:
        return data
    encoding, original = _as_stored(data, text, path)
    lines = split_lines(original.removeprefix(_BYTE_ORDER_MARK))
    written = list(lines)
    for source in log.track(sources, "deriving"):
        if (fence := source.fence) and (derivation := source.derive(settings, log)):
            with source.reporting(log):
                markdown = render(derivation, "markdown", templates=settings.for_file(path).templates, math=math)
                blanks = [""] * (fence.end - fence.start - 1)  # so that later fences keep their line numbers
                written[fence.start : fence.end] = [_in_place_of(fence, markdown, lines), *blanks]
    mark = _BYTE_ORDER_MARK if original.startswith(_BYTE_ORDER_MARK) else ""
    return (mark + "".join(written)).encode(encoding, "xmlcharrefreplace")


def _as_stored(data: bytes, text: str, path: Path | None) -> tuple[str, str]:
    """The encoding that the text was read in, and the text with its own line ends and byte-order mark."""
    for encoding in _ENCODINGS:
        original = data.decode(encoding, "replace")
        if original.removeprefix(_BYTE_ORDER_MARK).splitlines() == text.splitlines():
            return encoding, original
    raise DocumentError("its encoding cannot be kept. Save it as UTF-8", path)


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

"""The author's files behind the text that reaches the extension: the page, its snippets, or a docstring's module."""

from __future__ import annotations

import copy
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from markdown import Markdown

from derivgen.documents.book.prose import Prose
from derivgen.documents.fences import Fence, find_fences, prose_of
from derivgen.documents.files import is_page, read_text
from derivgen.documents.notices import Notice

from .hosts import Page


class Originals:
    """Finds a fence again in the author's files.

    The text that reaches the extension has other line numbers: front matter is cut, and snippets and macros are in.
    """

    def __init__(self, md: Markdown, page: Page, fences: list[Fence]) -> None:
        self._md, self._page = md, page
        self._seen = _by_words(fences)
        self._files = _author_files(md, page)
        self._written: list[tuple[Path, dict[str, list[Fence]]]] = []

    def find(self, fence: Fence) -> tuple[Path | None, Fence]:
        words = _words(fence)
        position = [other.start for other in self._seen[words]].index(fence.start)
        while True:
            matches = [(path, match) for path, fences in self._written for match in fences.get(words, ())]
            if position < len(matches):
                return matches[position]
            path = next(self._files, None)
            if path is None:
                return matches[-1] if matches else (self._page.path, fence)
            self._written.append((path, _by_words(find_fences(_read(path), keep_indented=True))))

    def find_in_prose(self, notice: Notice) -> Notice:
        """The notice at the same words in the author's files."""
        assert notice.span
        lines = prose_of(notice.source).split("\n")[: notice.span.line]
        start = notice.span.column - 1
        words = lines[-1][start : start + notice.span.length]
        earlier = "\n".join([*lines[:-1], lines[-1][:start]]).count(words)
        for path in _author_files(self._md, self._page):
            text = _read(path)
            found = list(re.finditer(re.escape(words), prose_of(text)))
            if earlier < len(found):
                return notice._replace(path=path, span=Prose(text).span(*found[earlier].span()))
            earlier -= len(found)
        return notice


def _words(fence: Fence) -> str:
    # Tabs have become spaces, and a docstring's doubled backslashes single ones.
    return "".join(fence.source.replace("\\", "").split())


def _by_words(fences: list[Fence]) -> dict[str, list[Fence]]:
    groups = defaultdict(list)
    for fence in fences:
        groups[_words(fence)].append(fence)
    return groups


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig", "replace")
    except OSError:
        return ""


def _author_files(md: Markdown, page: Page) -> Iterator[Path]:
    if "mkdocs-autorefs" in md.inlinePatterns:
        hook = getattr(md.inlinePatterns["mkdocs-autorefs"], "hook", None)
        if hook:  # mkdocstrings is converting a docstring
            yield Path(hook.get_context().filepath)
    if page.path:
        yield page.path
        if "snippet" in md.preprocessors:
            yield from _included_files(md.preprocessors["snippet"], _read(page.path))


def page_reader(md: Markdown, read: Callable[[Path], str] = read_text) -> Callable[[Path], str]:
    """Reads a page with its snippets in it, as their fences count among its own."""

    def with_snippets(path: Path) -> str:
        text = read(path)
        if "8<" in text and "snippet" in md.preprocessors and is_page(path):
            with suppress(Exception):  # reported when the page's turn comes
                return "\n".join(_probe(md.preprocessors["snippet"]).run(text.splitlines()))
        return text

    return with_snippets


def _included_files(snippets: Any, text: str) -> list[Path]:
    """The files that pymdownx.snippets takes into a text, seen by running a copy of it."""
    found: dict[Path, None] = {}

    def record(name: str) -> str | None:
        path: str | None = snippets.get_snippet_path(name)
        if path:
            found[Path(path)] = None
        return path

    probe = _probe(snippets)
    probe.get_snippet_path = record
    with suppress(Exception):  # a place that is less exact must not stop the build
        probe.run(text.split("\n"))
    return list(found)


def _probe(snippets: Any) -> Any:
    """A copy of pymdownx.snippets that downloads nothing, and passes over a missing file."""
    probe = copy.copy(snippets)
    probe.url_download = probe.check_paths = False
    return probe

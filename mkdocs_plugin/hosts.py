"""What the program that runs Python-Markdown can tell about the page, and so where the author wrote a fence."""

from __future__ import annotations

import copy
import os
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from markdown import Markdown
from mkdocs.structure.files import File, Files

from derivgen.documents.book.prose import Prose
from derivgen.documents.fences import Fence, find_fences, prose_of
from derivgen.documents.files import is_page, read_text
from derivgen.documents.notices import Notice


@dataclass(frozen=True)
class Page:
    """The page being converted. Plain Python-Markdown knows nothing of it."""

    path: Path | None = None
    docs_dir: Path | None = None
    project_dir: Path = Path()
    needs_exception: bool = False  # the build is strict, and its host does not count logged warnings
    config_name: str = "the extension's options"
    urls: Callable[[], dict[str, str]] = dict  # of all pages by their files, unless the host resolves links itself
    url: str | None = None  # where this text will stand, which for an excerpt is another page
    may_go_stale: bool = False  # its host keeps it as it is when only other files change

    def name_of(self, path: Path | None) -> str:
        """A file as MkDocs names it in its own messages: from the docs folder."""
        if path is None:
            return "<markdown>"
        try:
            return Path(os.path.relpath(os.path.realpath(path), os.path.realpath(self.docs_dir or "."))).as_posix()
        except ValueError:  # on another drive
            return str(path)


def current_page(md: Markdown) -> Page:
    host: Any
    if "relpath" in md.treeprocessors:  # MkDocs and ProperDocs
        host = md.treeprocessors["relpath"]
        docs_dir = Path(host.config.docs_dir)
        path = Path(host.file.abs_src_path or docs_dir / host.file.src_uri)
        config = Path(host.config.config_file_path or "mkdocs.yml")
        return Page(
            path,
            docs_dir,
            config.parent,
            config_name=config.name,
            urls=lambda: urls_of(host.files, docs_dir),
            url=host.file.url,
        )
    if "rendering_context" in md.preprocessors:  # Zensical
        host = md.preprocessors["rendering_context"]
        project_dir = Path(host.config["root_dir"])
        docs_dir = project_dir / host.config["docs_dir"]
        # Zensical keeps its command's flags out of the configuration that extensions see.
        is_strict = bool(host.config.get("strict")) or not {"--strict", "-s"}.isdisjoint(sys.argv)
        is_watched = any(docs_dir.is_relative_to(project_dir / path) for path in host.config.get("watch") or ())
        name = "zensical.toml" if (project_dir / "zensical.toml").is_file() else "mkdocs.yml"
        return Page(docs_dir / host.page.path, docs_dir, project_dir, is_strict, name, may_go_stale=not is_watched)
    return Page()


def path_of(file: File, docs_dir: Path) -> str:
    return file.abs_src_path or str(docs_dir / file.src_uri)


def urls_of(files: Files, docs_dir: Path) -> dict[str, str]:
    return {path_of(file, docs_dir): file.url for file in files if file.is_documentation_page()}


def declare_anchor(md: Markdown, anchor: str) -> None:
    """Tells the host's link checker of an id, which it cannot see inside stashed HTML."""
    for processor in md.treeprocessors:
        if hasattr(processor, "present_anchor_ids"):
            processor.present_anchor_ids.add(anchor)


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
            probe: Any = copy.copy(md.preprocessors["snippet"])
            probe.url_download = probe.check_paths = False
            with suppress(Exception):  # reported when the page's turn comes
                return "\n".join(probe.run(text.splitlines()))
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

    probe = copy.copy(snippets)
    probe.url_download = probe.check_paths = False
    probe.get_snippet_path = record
    with suppress(Exception):  # a place that is less exact must not stop the build
        probe.run(text.split("\n"))
    return list(found)

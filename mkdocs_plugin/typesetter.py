"""Turns the fences of a site into HTML, by way of the cache."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from mkdocs.utils import get_relative_url

from derivgen.documents import problems
from derivgen.documents.book import Book, Chapter, Entry, Shelf
from derivgen.documents.cache import Store, code_fingerprint, digest, folder_fingerprint
from derivgen.documents.files import read_text
from derivgen.documents.notices import Notice, describe_bug, notice_of
from derivgen.errors import DerivgenError
from derivgen.render.html_math import MathStyle

_MOST_REMEMBERED = 4096
# The extension alone starts afresh for each page, and would derive what other pages use again each time.
_remembered: dict[str, str] = {}


class Settings(NamedTuple):
    """All that shapes the HTML of a fence, beyond its source and its place."""

    defaults: dict[str, object]
    templates: Path | None
    math: MathStyle
    copy_button: bool


class Site(NamedTuple):
    docs: Path | None
    folder: Path | None  # the one that `file:` may read from
    texts: dict[Path, str] | None = None  # of all its pages and problem files, where the host lists them
    urls: dict[str, str] | None = None  # of its pages, by their files

    def address(self, page: Chapter, other: Chapter, url: str | None) -> str:
        """The link from a page, which may be shown at another `url` than its own. Some hosts take only a path."""
        start, end = ((self.urls or {}).get(str(each.place)) for each in (page, other))
        start = start if url is None else url
        return quote(other.name_from(page)) if start is None or end is None else get_relative_url(end, start)


class Typesetter:
    """Lasts for one build."""

    book: Book
    shows_warnings = False

    def __init__(self, settings: Settings, cache_dir: Path | None) -> None:
        self.settings = settings
        self.cache_dir = cache_dir
        self.cache = Store(cache_dir)
        overrides = folder_fingerprint(settings.templates) if settings.templates else ""
        self._salt = digest(code_fingerprint() if cache_dir else "", overrides, repr(settings._replace(templates=None)))

    def open(self, site: Site, read: Callable[[Path], str] = read_text) -> Book:
        self.site, texts = site, site.texts or {}
        if site.texts is None and site.docs:
            if len(_remembered) > _MOST_REMEMBERED:
                _remembered.clear()
            self.cache.memory = _remembered
        settings = problems.Settings(self.settings.defaults, self.settings.templates, site.folder, site.docs)
        shelf = Shelf(settings, [*texts], lambda path: texts.get(path) or read(path), is_whole=site.texts is not None)
        self.book = Book(shelf, self.cache, self._salt)
        return self.book

    def typeset(self, entry: Entry, url: str | None = None) -> tuple[str, list[Notice]]:
        """Its HTML, and what its author is told. A notice with no path has its span in the fence."""
        error = self.book.outcome(entry).error
        try:
            if not error:
                return self._html(entry, url), self.book.notices(entry)
        except DerivgenError as fault:
            error = fault
        except Exception as fault:  # one fence must not cost the author the whole site
            error = DerivgenError(describe_bug(fault))
        from derivgen.render.formats.html import render_error

        return render_error(error, templates=self.settings.templates), [notice_of(error)]

    def proofread(self, chapter: Chapter) -> list[Notice]:
        from derivgen.proofread.site import notices_for

        return notices_for(chapter.text, chapter.path, self.settings.defaults, self.cache)

    def _html(self, entry: Entry, url: str | None) -> str:
        placement = self.book.placement(entry, lambda other: self.site.address(entry.chapter, other, url))
        key = digest(self.book.key(entry), repr(placement))
        if not (html := self.cache.get(key)):
            from derivgen.render import render

            derivation, settings = self.book.derivation(entry), self.settings
            assert derivation
            html = render(
                derivation,
                "html",
                templates=settings.templates,
                math=settings.math,
                copy_button=settings.copy_button,
                placement=placement,
            )
            self.cache.put(key, html)
            self.book.release(entry)
        return html

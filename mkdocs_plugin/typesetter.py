"""Turns the fences of a site into HTML, by way of the cache and of worker processes."""

from __future__ import annotations

import gc
import os
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote

from mkdocs.utils import get_relative_url

from derivgen.documents import problems
from derivgen.documents.book import Book, Chapter, Entry, Shelf
from derivgen.documents.cache import Store, code_fingerprint, digest, folder_fingerprint
from derivgen.documents.files import read_text
from derivgen.documents.notices import Notice, describe_bug, notice_of
from derivgen.errors import DerivgenError
from derivgen.render.html_math import MathStyle

if TYPE_CHECKING:
    from concurrent.futures import Future, ProcessPoolExecutor

_FENCES_PER_WORKER = 16  # fewer would not repay starting it
_BATCH = 32  # the most fences that a worker takes at a time
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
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


class _Work(NamedTuple):
    """What a worker has done."""

    entries: dict[str, str]  # of the cache
    derived: int


class Typesetter:
    """Lasts for one build."""

    book: Book
    shows_warnings = False

    def __init__(self, settings: Settings, cache_dir: Path | None) -> None:
        self.settings = settings
        self._cache_dir = cache_dir
        self._pool: ProcessPoolExecutor | None = None
        self._cache = Store(cache_dir)
        overrides = folder_fingerprint(settings.templates) if settings.templates else ""
        self._salt = digest(code_fingerprint() if cache_dir else "", overrides, repr(settings._replace(templates=None)))

    def open(self, site: Site, read: Callable[[Path], str] = read_text) -> Book:
        self._site, texts = site, site.texts or {}
        if site.texts is None and site.docs:
            if len(_remembered) > _MOST_REMEMBERED:
                _remembered.clear()
            self._cache.memory = _remembered
        settings = problems.Settings(self.settings.defaults, self.settings.templates, site.folder, site.docs)
        shelf = Shelf(settings, [*texts], lambda path: texts.get(path) or read(path), is_whole=site.texts is not None)
        self.book = Book(shelf, self._cache, self._salt)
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

        return notices_for(chapter.text, chapter.path, self.settings.defaults, self._cache)

    def _html(self, entry: Entry, url: str | None) -> str:
        placement = self.book.placement(entry, lambda other: self._site.address(entry.chapter, other, url))
        key = digest(self.book.key(entry), repr(placement))
        if not (html := self._cache.get(key)):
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
            self._cache.put(key, html)
        return html

    def start(self, chapters: Sequence[Chapter], workers: int) -> None:
        """Sets other processes to work on the fences that the cache lacks, if there are enough of them.

        They only fill the cache, whose keys say all that an entry depends on. So they cannot change the site.
        """
        workers = workers or (len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1)
        if workers < 2:
            return
        keys = (self.book.key(entry) for chapter in chapters for entry in chapter.entries)
        missing = {key for key in keys if key and not self._cache.get(key)}
        workers = min(workers, len(missing) // _FENCES_PER_WORKER)
        if workers < 2:
            return
        import multiprocessing
        from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

        # A fork has derivgen loaded already, but is not safe beside threads, such as those of `mkdocs serve`.
        method = "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"
        import_module("derivgen.api")
        with suppress(OSError, NotImplementedError, ValueError, BrokenExecutor):  # this process does what is left
            arguments = self.settings, self._cache_dir, self._site
            self._pool = ProcessPoolExecutor(workers, multiprocessing.get_context(method), _start_worker, arguments)
            for chapter in chapters:
                for first in range(0, len(chapter.entries), _BATCH):
                    batch = missing.intersection(map(self.book.key, chapter.entries[first : first + _BATCH]))
                    if batch and chapter.path:
                        missing -= batch
                        self._expect(batch, self._pool.submit(_work, chapter.path, first))

    def _expect(self, keys: set[str], future: Future[_Work]) -> None:
        from concurrent.futures import BrokenExecutor

        def collect() -> None:
            for key in keys:
                self._cache.pending.pop(key, None)
            with suppress(BrokenExecutor):
                self._cache.memory |= future.result().entries
                self.book.derived += future.result().derived

        self._cache.pending |= dict.fromkeys(keys, collect)

    def work(self, path: Path, first: int) -> _Work:
        """Derives a batch of a page's fences. Their HTML depends on the rest, so it is made only for a whole page."""
        known, derived = len(self._cache.memory), self.book.derived
        entries = self.book.shelf.chapter(path).entries
        for entry in entries[first : first + _BATCH]:
            if not self.book.outcome(entry).error and len(entries) <= _BATCH:
                self.typeset(entry)
        return _Work(dict(islice(self._cache.memory.items(), known, None)), self.book.derived - derived)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        self._pool = None
        self._cache.close()


_worker: list[Typesetter] = []  # in a worker process, its own


def _start_worker(settings: Settings, cache_dir: Path | None, site: Site) -> None:
    _worker[:] = [Typesetter(settings, cache_dir)]
    _worker[0].open(site)
    gc.freeze()  # what it has from its parent stays, and looking through that for garbage would copy every page of it
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def _work(path: Path, first: int) -> _Work:
    return _worker[0].work(path, first)

"""Other processes that derive the fences which the cache lacks.

They only fill the cache, whose keys say all that an entry depends on. So they cannot change the site.
"""

from __future__ import annotations

import gc
import os
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from derivgen.documents.book import Chapter

from .typesetter import Settings, Site, Typesetter

if TYPE_CHECKING:
    from concurrent.futures import Future, ProcessPoolExecutor

_FENCES_PER_WORKER = 16  # fewer would not repay starting it
_SMALLEST_BATCH = 32  # a page with more fences may be shared out
_BATCHES_PER_WORKER = 4
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # more than one derivation keeps


class _Work(NamedTuple):
    """What a worker has done."""

    entries: dict[str, str]  # of the cache
    derived: int


def start_workers(typesetter: Typesetter, chapters: Sequence[Chapter], most: int) -> ProcessPoolExecutor | None:
    """None if there is too little to do. With `most` 0, there is one for each core."""
    most = most or (len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1)
    if most < 2:
        return None
    key_of = typesetter.book.key
    keys = (key_of(entry) for chapter in chapters for entry in chapter.entries)
    missing = {key for key in keys if key and not typesetter.cache.get(key)}
    if (count := min(most, len(missing) // _FENCES_PER_WORKER)) < 2:
        return None
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    # A fork has derivgen loaded already, but is not safe beside threads, such as those of `mkdocs serve`.
    method = "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"
    import_module("derivgen.api")
    pool, size = None, max(_SMALLEST_BATCH, len(missing) // (count * _BATCHES_PER_WORKER))
    with suppress(OSError, NotImplementedError, ValueError, BrokenExecutor):  # this process does what is left
        arguments = typesetter.settings, typesetter.cache_dir, typesetter.site
        pool = ProcessPoolExecutor(count, multiprocessing.get_context(method), _set_up, arguments)
        for chapter in chapters:
            for first in range(0, len(chapter.entries), size):
                batch = missing.intersection(map(key_of, chapter.entries[first : first + size]))
                if batch and chapter.path:
                    missing -= batch
                    _expect(typesetter, batch, pool.submit(_work, chapter.path, first, size))
    return pool


def _expect(typesetter: Typesetter, keys: set[str], future: Future[_Work]) -> None:
    from concurrent.futures import BrokenExecutor

    cache = typesetter.cache

    def collect() -> None:
        for key in keys:
            cache.pending.pop(key, None)
        with suppress(BrokenExecutor):
            cache.memory |= future.result().entries
            typesetter.book.derived += future.result().derived

    cache.pending |= dict.fromkeys(keys, collect)


_own: list[Typesetter] = []  # in a worker process


def _set_up(settings: Settings, cache_dir: Path | None, site: Site) -> None:
    _own[:] = [Typesetter(settings, cache_dir)]
    _own[0].open(site)
    gc.freeze()  # what it has from its parent stays, and looking through that for garbage would copy every page of it
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def _work(path: Path, first: int, size: int) -> _Work:
    """Derives a batch of a page's fences. Their HTML depends on the rest, so it is made only for a whole page."""
    [typesetter] = _own
    book, memory = typesetter.book, typesetter.cache.memory
    known, derived = len(memory), book.derived
    entries = book.shelf.chapter(path).entries
    for entry in entries[first : first + size]:
        if not book.outcome(entry).error and len(entries) <= size:
            typesetter.typeset(entry)
        book.release(entry)
    return _Work(dict(islice(memory.items(), known, None)), book.derived - derived)

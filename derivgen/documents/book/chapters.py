"""The files of a book, each with its problems, and which problem an id means."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path

from derivgen.documents.book.prose import LABEL, Citation, Prose, citations_in
from derivgen.documents.fences import Fence, find_fences
from derivgen.documents.files import is_page, is_source, read_text, sources_under
from derivgen.documents.inputs import only_searching
from derivgen.documents.notices import DocumentError
from derivgen.documents.problem_files import anchor_file
from derivgen.documents.problems import Settings, Source
from derivgen.errors import DerivgenError
from derivgen.parse import scan
from derivgen.parse.statements.header import Header, Mention
from derivgen.parse.text.faults import nearest

_TIES = re.compile(r"(?:id|uses|file)\s*:", re.IGNORECASE)
# The extension alone starts afresh for each page, and would read the others again each time.
_fences_of = lru_cache(maxsize=4096)(find_fences)
_header_of = lru_cache(maxsize=16384)(scan)


@dataclass(frozen=True, eq=False)
class Entry:
    """A problem of the book."""

    chapter: Chapter = field(repr=False)
    source: Source
    problem: str  # with its `file:` named from the chapter's folder
    file: Path | None  # what `file:` names
    header: Header

    @property
    def id(self) -> str:
        return self.header.id.name if self.header.id else ""

    @cached_property
    def text(self) -> str:
        """Its problem, and then its file."""
        with suppress(DocumentError):
            return f"{self.problem}\n{read_text(self.file) if self.file else ''}"
        return self.problem

    @cached_property
    def citations(self) -> list[Citation]:
        """Those in its notes, its title and its reasons."""
        return citations_in(self.text)


@dataclass(eq=False)
class Chapter:
    """A page, or a file that is one problem."""

    path: Path | None
    text: str
    settings: Settings
    folder: Path | None  # where `file:` may read
    entries: list[Entry] = field(default_factory=list)
    is_page: bool = True

    def add(self, fence: Fence | None) -> None:
        source = Source(self.text, self.path, fence)
        problem, file, header = source.problem, None, Header()
        if _TIES.search(problem):
            if self.folder:
                problem, file = anchor_file(problem, self.path.parent if self.path else self.folder, self.folder)
            header = scan(problem, self.folder) if file else _header_of(problem)
        self.entries.append(Entry(self, source, problem, file, header))

    @cached_property
    def place(self) -> Path | None:
        """The same for every way to name its file."""
        return self.path and Path(os.path.abspath(self.path))

    @cached_property
    def ids(self) -> dict[str, list[Entry]]:
        return _by_id(self.entries)

    @cached_property
    def wanted(self) -> set[str]:
        """The ids that its problems use."""
        return {mention.name for entry in self.entries for mention in entry.header.uses}

    @cached_property
    def prose(self) -> Prose:
        return Prose(self.text if self.is_page else "")

    @property
    def links_out(self) -> bool:
        """Whether it takes anything from another file."""
        has_file = any(entry.header.file for entry in self.entries)
        return has_file or not self.wanted <= self.ids.keys() or bool(self.citations_out)

    @cached_property
    def citations_out(self) -> list[Citation]:
        """Those in its prose and its fences that may lead to another page."""
        citations = [*self.prose.citations, *[each for entry in self.entries for each in entry.citations]]
        return [each for each in citations if each.page or not self.holds(each.anchor)]

    def holds(self, anchor: str) -> bool:
        """Whether it has this id, result or label, as far as can be told without deriving."""
        name = anchor.removeprefix("derivgen:")
        if name in self.ids or name.rpartition(":")[0] in self.ids:
            return True
        return anchor in self._labels or (self.is_page and anchor in self.prose.headings)

    @cached_property
    def _labels(self) -> set[str]:
        in_fences = {label for entry in self.entries for label in LABEL.findall(entry.text)}
        return in_fences | {display.label for display in self.prose.displays}

    @property
    def title(self) -> str:
        return self.prose.title or (self.path.stem if self.path else "")

    def name_from(self, other: Chapter) -> str:
        """Its path, as a link on the other page spells it."""
        return Path(os.path.relpath(self.place or ".", other.place.parent if other.place else ".")).as_posix()


def _by_id(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    found = defaultdict(list)
    for entry in entries:
        if entry.id:
            found[entry.id].append(entry)
    return dict(found)


class _Scope:
    """Files among which an id is looked for."""

    def __init__(self, chapters: Sequence[Chapter]) -> None:
        self.chapters = chapters
        entries = [entry for chapter in chapters for entry in chapter.entries]
        # A file that a fence takes in goes by the first such fence.
        shown = {(entry.file, entry.problem): entry for entry in reversed(entries) if entry.file}
        taken_in = {(entry.file, entry.id) for entry in shown.values()}
        self.ids = _by_id(
            entry
            for entry in entries
            if (not entry.file or shown[entry.file, entry.problem] is entry)
            and (entry.chapter.is_page or (Path(os.path.realpath(entry.chapter.place or "")), entry.id) not in taken_in)
        )
        self.wanted = {name for chapter in chapters for name in chapter.wanted if name not in chapter.ids}


class Shelf:
    """Reads each file once, when it is first needed.

    An id is looked for on its own page, then in the site, among the files of the run, and at last beside the page.
    """

    def __init__(
        self,
        settings: Settings,
        files: Sequence[Path],
        read: Callable[[Path], str] = read_text,
        *,
        is_whole: bool = False,
        shows_only_these: bool = False,
    ) -> None:
        """`is_whole` says that the files are all of a site, so that no others are searched.

        A reader sees any page and no problem file, or with `shows_only_these` just the files that are given.
        """
        self._is_whole = is_whole
        self._shown = set(map(os.path.abspath, files)) if shows_only_these else None
        self.settings = settings
        self._files = files
        self._read = read
        self._chapters: dict[str, Chapter] = {}
        self._scopes: dict[tuple[Path | None, bool], _Scope] = {}

    def chapter(self, path: Path) -> Chapter:
        key = os.path.abspath(path)
        if key not in self._chapters:
            text = self._read(path)
            self._chapters[key] = self.page(path, text) if is_page(path) else self.problem(path, text)
        return self._chapters[key]

    def add(self, chapter: Chapter) -> Chapter:
        """Takes a file that has been read already."""
        return self._chapters.setdefault(str(chapter.place), chapter)

    def page(self, path: Path | None, text: str, fences: Iterable[Fence] | None = None) -> Chapter:
        """A page with this text, whatever its file holds."""
        chapter = self._empty(path, text)
        for fence in _fences_of(text) if fences is None else fences:
            chapter.add(fence)
        return chapter

    def problem(self, path: Path | None, text: str) -> Chapter:
        chapter = self._empty(path, text)
        chapter.is_page = False
        chapter.add(None)
        return chapter

    def _empty(self, path: Path | None, text: str) -> Chapter:
        settings = self.settings.for_file(path)
        return Chapter(path, text, settings, settings.folder or (path.parent if path else None))

    def readable(self, path: Path) -> Chapter | None:
        """Its own faults are reported where it is worked on."""
        with suppress(DocumentError), only_searching():
            return self.chapter(path)
        return None

    def scopes(self, chapter: Chapter) -> Iterator[_Scope]:
        docs = chapter.settings.docs
        if docs and not self._is_whole:
            yield self._scope(docs, below=True)
        yield self._scope(None, below=False)
        if chapter.folder and not docs:
            yield self._scope(chapter.folder, below=chapter.settings.folder is not None and chapter.path is not None)

    def _scope(self, folder: Path | None, *, below: bool) -> _Scope:
        if (folder, below) not in self._scopes:
            paths: Iterable[Path] = self._files
            if folder:
                paths = sources_under(folder) if below else filter(is_source, sorted(folder.glob("*")))
            chapters = [self.readable(path) for path in paths if folder is None or path.is_file()]
            self._scopes[folder, below] = _Scope(list(filter(None, dict.fromkeys(chapters))))
        return self._scopes[folder, below]

    def is_shown(self, chapter: Chapter) -> bool:
        return chapter.is_page if self._shown is None else str(chapter.place) in self._shown

    def is_used(self, entry: Entry) -> bool:
        chapter = entry.chapter
        return bool(entry.id) and (
            entry.id in chapter.wanted or any(entry.id in s.wanted for s in self.scopes(chapter))
        )

    def is_cited(self, chapter: Chapter) -> bool:
        """Whether another page uses one of its problems, or cites it."""
        scopes, name = list(self.scopes(chapter)), chapter.path.name if chapter.path else ""
        citations = (each for scope in scopes for other in scope.chapters for each in other.citations_out)
        return any(chapter.ids.keys() & scope.wanted for scope in scopes) or any(
            Path(each.page).name == name if each.page else chapter.holds(each.anchor) for each in citations
        )

    def holders(self, anchor: str, chapter: Chapter) -> list[Chapter]:
        """The other pages that have this id, result or label. A heading is not looked for so far."""
        for scope in self.scopes(chapter):
            pages = [each for each in scope.chapters if each.place != chapter.place and self.is_shown(each)]
            if found := [each for each in pages if each.holds(anchor) and anchor not in each.prose.headings]:
                return found
        return []

    def with_id(self, name: str, chapter: Chapter) -> list[Entry]:
        return chapter.ids.get(name) or next((s.ids[name] for s in self.scopes(chapter) if name in s.ids), [])

    def resolve(self, mention: Mention, chapter: Chapter) -> Entry:
        name = mention.name
        found = self.with_id(name, chapter)
        if not found:
            close = nearest(name, [*chapter.ids, *(known for scope in self.scopes(chapter) for known in scope.ids)])
            fix = f"Did you mean `{close}`?" if close else f"Add `id: {name}` to the one that is meant"
            fix = "Write the id alone: it is found on any page" if is_source(Path(name)) else fix
            raise DerivgenError(f"no fence has the id `{name}`", mention.span, fix=fix)
        if found[1:]:
            pages = [*dict.fromkeys(entry.chapter.name_from(chapter) for entry in found)]
            where = "on this page" if name in chapter.ids else f"in {' and '.join(pages[:3])}"
            cause = f"the id `{name}` is ambiguous: {len(found)} fences have it, {where}"
            raise DerivgenError(cause, mention.span, fix="Give the one that is meant an id of its own")
        return found[0]

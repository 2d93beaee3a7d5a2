"""A page's one count, which runs through the results of its fences and the numbered displays of its prose."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from derivgen.documents.book.chapters import Chapter, Entry, Shelf
from derivgen.documents.book.prose import Display
from derivgen.documents.book.workshop import Outcome, Workshop
from derivgen.documents.cache import Store


class Target(NamedTuple):
    """What a link can lead to."""

    anchor: str
    numbers: tuple[str, ...] = ()
    entry: Entry | None = None  # None for a display in the prose
    lines: tuple[str, ...] = ()  # the anchor of each number, where that is not `anchor`


class Numbering:
    def __init__(self, chapter: Chapter, outcomes: Sequence[Outcome]) -> None:
        self.numbers: dict[Entry, tuple[str, ...]] = {}
        self.displays: dict[Display, str] = {}
        self.said: dict[Entry, tuple[str, ...]] = {}
        self.targets: dict[str, Target] = {}  # by anchor
        self.labels: dict[str, Target] = {}  # by the author's \label
        self.repeated_labels: list[tuple[Entry, str]] = []
        worked = dict(zip(chapter.entries, outcomes, strict=True))
        self._count(chapter, worked)
        self.has_numbered_results = any(map(any, self.numbers.values()))
        said: dict[str, None] = {}
        for entry, outcome in worked.items():
            self._declare(entry, outcome)
            self.said[entry] = tuple(said)
            if not (entry.source.fence and entry.source.fence.folded):
                for saying in outcome.summary.says:  # one that is said again moves to the end
                    said[saying] = said.pop(saying, None)

    def _count(self, chapter: Chapter, worked: dict[Entry, Outcome]) -> None:
        prose = chapter.prose
        tags = {line.tag for outcome in worked.values() for line in outcome.summary.lines}
        tags |= {display.tag for display in prose.displays}
        free = (number for number in map(str, count(1)) if number not in tags)

        def line_of(item: Entry | Display) -> int:
            if isinstance(item, Display):
                return prose.span(item.end, item.end).line
            return item.source.fence.start + 1 if item.source.fence else 0

        items: list[Entry | Display] = [*worked, *prose.displays]
        for item in sorted(items, key=line_of):
            if isinstance(item, Display):
                self.displays[item] = item.tag or next(free)
                if item.label:
                    self.labels.setdefault(item.label, Target(item.label, (self.displays[item],)))
            else:
                outcome = worked[item]
                self.numbers[item] = tuple(
                    line.tag or (next(free) if outcome.wants_numbers or line.label else "")
                    for line in outcome.summary.lines
                )

    def _declare(self, entry: Entry, outcome: Outcome) -> None:
        numbers = self.numbers[entry]
        if entry.id:
            lines = zip(outcome.summary.lines, numbers, strict=True)
            results = {line.anchor: number for line, number in lines if line.is_result and number}
            self.targets.setdefault(entry.id, Target(entry.id, tuple(results.values()), entry, tuple(results)))
        for line, number in zip(outcome.summary.lines, numbers, strict=True):
            target = Target(line.anchor, (number,) if number else (), entry)
            if entry.id:
                self.targets.setdefault(f"{entry.id}:{line.key}", target)
            if line.label and self.labels.setdefault(line.label, target) is not target:
                self.repeated_labels.append((entry, line.label))


class Counter(Workshop):
    def __init__(self, shelf: Shelf, cache: Store | None = None, salt: str = "") -> None:
        super().__init__(shelf, cache, salt)
        self._numberings: dict[Chapter, Numbering] = {}

    def numbering(self, chapter: Chapter) -> Numbering:
        if chapter not in self._numberings:
            self._numberings[chapter] = Numbering(chapter, [self.outcome(entry) for entry in chapter.entries])
        return self._numberings[chapter]

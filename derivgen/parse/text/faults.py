"""Places in the input, and what is wrong there."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Protocol

from derivgen.deferred import NamedTuple


class Place(Protocol):
    """A stretch of offsets. Each text of a problem has a range of offsets to itself."""

    @property
    def start(self) -> int: ...
    @property
    def end(self) -> int: ...


class Stretch(NamedTuple):
    start: int
    end: int


def between(first: Place, last: Place) -> Stretch:
    return Stretch(first.start, max(first.end, last.end))


def spanning(places: Sequence[Place]) -> Stretch:
    return between(places[0], places[-1])


class Fault(Exception):
    """A fault in the input, before its offsets are turned into a line and a column."""

    def __init__(self, cause: str, place: Place, fix: str = "") -> None:
        super().__init__(cause)
        self.cause, self.place, self.fix = cause, place, fix


class PastLimit(Fault):
    def __init__(self, what: str, limit: int, place: Place, fix: str = "") -> None:
        super().__init__(f"{what}: the limit is {limit:,}", place, fix)


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.7) -> str | None:
    """The choice that `word` is most likely a misspelling of."""
    from difflib import get_close_matches

    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = get_close_matches(word.lower(), by_lower_case, 1, cutoff)
    return by_lower_case[matches[0]] if matches else None


def listed(words: Iterable[str], conjunction: str = "and") -> str:
    *most, last = (f"`{word}`" for word in words)
    if len(most) > 12:
        most, last = most[:12], "more"
    return f"{', '.join(most)} {conjunction} {last}" if most else last

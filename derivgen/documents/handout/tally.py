"""Warnings of one kind are counted, so that a fault that recurs does not bury the others."""

from __future__ import annotations

import re
from collections import defaultdict
from types import TracebackType

from derivgen.documents.handout.engines import MissingPackageError
from derivgen.documents.notices import Log, Notice

_LISTED = 3  # of one kind, in full
_MOST_PLACES = 20  # of the rest


class Tally(Log):
    """Holds notices back, and passes them on at the end of a `with` block."""

    def __init__(self, log: Log) -> None:
        super().__init__()
        self._log = log

    def status(self, text: str) -> None:
        self._log.status(text)

    def __enter__(self) -> Tally:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if isinstance(error, MissingPackageError):
            return  # another engine may start afresh
        kinds: dict[object, list[Notice]] = defaultdict(list)
        for notice in dict.fromkeys(self.notices):
            kinds[notice if notice.severity == "error" else (notice.severity, _wording(notice))].append(notice)
        for notices in kinds.values():
            listed = len(notices) if len(notices) <= _LISTED + 1 else _LISTED
            for notice in notices[:listed]:
                self._log.add(notice)
            if notices[listed:]:
                self._log.add(_summary(notices[listed:]))


def _wording(notice: Notice) -> tuple[str, ...]:
    """Its plain words and its commands, without the names and numbers that differ from one to the next."""
    message = re.sub(r"\b(link to|image|label) \S+", r"\1", notice.message)
    return tuple(word for word in message.split() if re.fullmatch(r"\\?[A-Za-z]+[,:]?", word))


def _summary(notices: list[Notice]) -> Notice:
    first, places = notices[0], list[str]()
    for before, notice in zip([first, *notices], notices, strict=False):
        if notice.span:
            places.append(f"{notice.path}:{notice.span.line}" if notice.path != before.path else str(notice.span.line))
    places = list(dict.fromkeys(places))
    lines = ", ".join(places[:_MOST_PLACES]) + (" and later" if places[_MOST_PLACES:] else "")
    return first._replace(message=f"{len(notices):,} more of this kind{lines and f', at lines {lines}'}", source="")

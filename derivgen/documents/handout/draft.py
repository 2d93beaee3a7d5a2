"""A handout while it is written: what its pages share, and where each of its lines came from."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from derivgen.documents.notices import Log, Notice, Severity
from derivgen.errors import DerivgenError, Span

if TYPE_CHECKING:
    from derivgen.documents.handout.dialects import Dialect
    from derivgen.documents.handout.pages import Page

_ORIGIN = re.compile(r"\0(\d+)\0")  # Markdown's parser lets no NUL through, so no author can write one


class Place(NamedTuple):
    page: Page
    line: int

    def notice(self, severity: Severity, message: str) -> Notice:
        return self.page.text.located(Notice(severity, message, self.page.path, Span(self.line)))


@dataclass
class Draft:
    dialect: Dialect
    log: Log
    solutions: str  # "none", "end" or "inline"
    beside: Path | None  # the folder of a .tex output, from which images are named; None if they are copied
    images: dict[str, bytes] = field(default_factory=dict)  # by their names in the engine's folder
    key: list[str] = field(default_factory=list)  # the solutions that go at the end
    exercises: int = 0
    _places: list[Place] = field(default_factory=list)

    def warn(self, place: Place, message: str) -> None:
        notice = place.notice("warning", message)
        if notice not in self.log.notices:
            self.log.add(notice)

    def formula(self, latex: str, place: Place, *, width: float | None = None) -> str:
        """The author's formula, or its source if it is at fault. With the `width` of its line, it is a display."""
        warn = partial(self.warn, place)
        try:
            return self.dialect.math(latex, warn) if width is None else self.dialect.display(latex, width, warn)
        except DerivgenError as error:
            warn(f"this formula is printed as its source: {error.message}")
            return self.dialect.mark("code", body=self.dialect.code(" ".join(latex.split()), warn))

    def fallible(self, markup: str, stand_in: str, place: Place, message: str) -> str:
        """Markup that gives way to the stand-in if the engine rejects it. The warning is `message` and the cause."""
        return markup

    def traced(self, text: str, place: Place) -> str:
        """The text with a note, at the end of its first line, that it came from this place."""
        self._places.append(place)
        first, newline, rest = text.partition("\n")
        return f"{first}\0{len(self._places) - 1}\0{newline}{rest}"

    def finish(self, document: str) -> tuple[str, list[Place | None]]:
        """The document without the notes, and the place that each of its lines came from."""
        places: list[Place | None] = []
        for line in document.split("\n"):
            note = _ORIGIN.search(line)
            places.append(self._places[int(note[1])] if note else places[-1] if places else None)
        return _ORIGIN.sub("", document), places

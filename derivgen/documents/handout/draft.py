"""A handout while it is written: what its pages share, and where each of its lines came from."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from derivgen.documents.handout.languages import TEX_PATTERNS
from derivgen.documents.handout.maths.formulas import Formulas
from derivgen.documents.handout.maths.markup import written
from derivgen.documents.notices import Log, Notice, Severity
from derivgen.errors import DerivgenError, Span

if TYPE_CHECKING:
    from derivgen.documents.handout.dialects import Dialect
    from derivgen.documents.handout.pages import Page

# Markdown's parser lets no NUL through, so no author can write these.
_NOTE = re.compile(r"(\0(?:piece|place) \d+\0)")
_AS_SOURCE = "this formula is printed as its source"
_LEGIBLE = 0.5  # of the type's size: that of a script's script


class Place(NamedTuple):
    page: Page
    line: int

    def notice(self, severity: Severity, message: str) -> Notice:
        return self.page.text.located(Notice(severity, message, self.page.path, Span(self.line)))


@dataclass(eq=False)
class Piece:
    """A formula or a picture, which gives way to a stand-in if it is at fault."""

    write: Callable[[], str]  # called once every page has been read
    stand_in: Callable[[], str]
    place: Place
    message: str  # the warning, but for the cause
    markup: str | None = None
    is_replaced: bool = False


class Finished(NamedTuple):
    text: str
    places: list[Place | None]  # where each line came from
    pieces: list[tuple[range, Piece]]  # those that are not replaced, each with its offsets in the text

    def place(self, line: int | None) -> Place | None:
        return self.places[min(line, len(self.places)) - 1] if line else None


@dataclass
class Draft:
    dialect: Dialect
    log: Log
    solutions: str  # "none", "end" or "inline"
    beside: Path | None  # the folder of a .tex output, from which images are named; None if they are copied
    images: dict[str, bytes] = field(default_factory=dict)  # by their names in the engine's folder
    key: list[str] = field(default_factory=list)  # the solutions that go at the end
    exercises: int = 0
    languages: list[str] = field(default_factory=list)  # of the pages so far
    foreign: dict[str, Place] = field(default_factory=dict)  # the commands that only a template could define
    _places: list[Place] = field(default_factory=list)
    _pieces: list[Piece] = field(default_factory=list)

    @cached_property
    def _formulas(self) -> Formulas:
        return Formulas(self.dialect.settings, self.log)

    def warn(self, place: Place, message: str) -> None:
        self.log.add(place.notice("warning", message))

    def note_scale(self, place: Place, what: str, scale: float, fix: str) -> None:
        if scale < _LEGIBLE:
            self.warn(place, f"{what} is shrunk to about {scale:.0%} to fit, which is too small to read. {fix}")

    def formula(self, latex: str, place: Place, width: float = inf, *, display: bool = False) -> str:
        """The author's formula, fitted to the width of its line, or its source if it is at fault."""

        def source() -> str:
            code = self.dialect.mark("code", body=self.dialect.code(" ".join(latex.split())))
            return self.dialect.mark("quote", body=code) if display else code

        try:
            finished = self._formulas.read(latex, place.page.path, display=display)
        except DerivgenError as error:
            self.warn(place, f"{_AS_SOURCE}: {error.message}")
            return source()
        if not finished:
            return ""

        def write() -> str:
            formula = finished()
            for label in formula.cited:
                self.warn(place, f"no equation has the label {label}")
            markup, scale = written(formula, self.dialect.name, width, self.dialect.mark, display=display)
            self.note_scale(place, "this formula", scale, "Name its parts, or break it into lines")
            self.foreign = {foreign.name: place for foreign in formula.foreign} | self.foreign
            return markup

        return self._noted(Piece(write, source, place, _AS_SOURCE))

    def fallible(self, markup: str, stand_in: str, place: Place, message: str) -> str:
        """Markup that gives way to the stand-in if the engine rejects it. The warning is `message` and the cause."""
        return self._noted(Piece(lambda: markup, lambda: stand_in, place, message))

    def in_language(self, language: str) -> str:
        """What a page begins with, if its language is not that of the page before."""
        before = self.languages[-1] if self.languages else "en"
        self.languages.append(language)
        patterns = TEX_PATTERNS.get(language, language)
        return "" if language == before else self.dialect.mark("language", code=language, patterns=patterns) + "\n"

    def replace(self, piece: Piece, cause: str) -> None:
        self.warn(piece.place, f"{piece.message}: {cause}")
        piece.markup, piece.is_replaced = piece.stand_in(), True

    def traced(self, text: str, place: Place) -> str:
        """The text with a note, at the end of its first line, that it came from this place."""
        self._places.append(place)
        first, newline, rest = text.partition("\n")
        return f"{first}\0place {len(self._places) - 1}\0{newline}{rest}"

    def finish(self, document: str) -> Finished:
        """The document with its pieces in place of the notes."""
        parts: list[str] = []
        pieces: list[tuple[range, Piece]] = []
        noted: dict[int, Place] = {}  # by line, from 0
        offset = line = 0
        pending = _NOTE.split(document)[::-1]
        while pending:
            text = pending.pop()
            if text.startswith("\0place"):
                noted.setdefault(line, self._places[int(text[7:-1])])
            elif text.startswith("\0piece"):
                piece = self._pieces[int(text[7:-1])]
                pending += _NOTE.split(markup := self._markup(piece))[::-1]
                noted.setdefault(line, piece.place)
                pieces += [] if piece.is_replaced else [(range(offset, offset + len(markup)), piece)]
            else:
                parts.append(text)
                offset, line = offset + len(text), line + text.count("\n")
        places: list[Place | None] = []
        for number in range(line + 1):
            places.append(noted.get(number, places[-1] if places else None))
        return Finished("".join(parts), places, pieces)

    def _noted(self, piece: Piece) -> str:
        self._pieces.append(piece)
        return f"\0piece {len(self._pieces) - 1}\0"

    def _markup(self, piece: Piece) -> str:
        if piece.markup is None:
            try:
                piece.markup = piece.write()
            except DerivgenError as error:
                self.replace(piece, error.message)
        return piece.markup or ""

"""From pages to a PDF: which engine sets them, and what is done when it finds a fault."""

from __future__ import annotations

import re
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from derivgen.documents.handout import engines, letters
from derivgen.documents.handout.draft import Draft, Finished, Piece
from derivgen.documents.handout.engines import MissingPackageError, Trouble
from derivgen.documents.handout.languages import is_latin
from derivgen.documents.handout.latex_source import declared_as_codes, latex_source
from derivgen.documents.handout.tally import Tally
from derivgen.documents.notices import Log, Notice, Severity

Write = Callable[[Log, str], tuple[str, Draft]]  # the pages for the engine named, with the draft's notes still in them

_UNREADABLE = 0.2  # with this share of its letters missing, a PDF is of no use
_FEWEST_LETTERS = 10


def tex_of(write: Write, log: Log, template: Path | None) -> bytes:
    """No engine is asked, so a command that is not known prints its name unless the document defines it."""
    with Tally(log) as tally:
        document, draft = write(tally, "latex")
        finished = draft.finish(document)
        names = [name for name in draft.foreign if name[1:].isalpha()]
        for name, place in ({} if template else draft.foreign).items():
            draft.warn(place, f"{name} is not known here. Give it with --macros, or load its package in a --template")
        printed = [rf"\providecommand{{{name}}}{{\texttt{{\string{name}}}}}" for name in names]
        _report_lacking(finished, letters.with_own_characters(finished.text)[1], "latex", tally, "warning")
        return latex_source(finished.text, printed).encode()


def typeset(write: Write, engine: str, log: Log, seconds: float, template: Path | None) -> bytes:
    """With the engine "auto", LaTeX is used unless Typst has a character that it lacks, or it lacks a package."""
    chosen = engines.choose_engine(engine)
    attempt = partial(_Attempt, write, log, template, is_auto=engine == "auto")
    first = attempt(chosen)
    if engine != "auto" or chosen == "typst" or not engines.is_installed("typst"):
        return first.pdf(seconds)
    lacking = letters.with_own_characters(first.finished.text)[1]
    if not all(map(is_latin, first.draft.languages)) or letters.missing_in_typst("".join(lacking)) != lacking:
        return attempt("typst").pdf(seconds)
    try:
        return first.pdf(seconds)
    except MissingPackageError as error:
        log.add(Notice("hint", f"{error.notice.message}. Typst makes this PDF instead"))
        return attempt("typst").pdf(seconds)


class _Attempt:
    """The pages written for one engine. Nothing is said of them until they have been compiled."""

    def __init__(self, write: Write, log: Log, template: Path | None, engine: str, *, is_auto: bool) -> None:
        self._tally, self._template, self._engine, self._is_auto = Tally(log), template, engine, is_auto
        self._document, self.draft = write(self._tally, engine)
        self.finished = self.draft.finish(self._document)

    def pdf(self, seconds: float) -> bytes:
        with self._tally as tally, TemporaryDirectory(prefix="derivgen-") as name:
            if tally.count("error"):
                return b""
            tally.status(f"typesetting with {self.draft.dialect.title}")
            folder, deadline = Path(name), time.monotonic() + seconds
            for copy, image in self.draft.images.items():
                (folder / copy).write_bytes(image)
            while True:
                troubles = self._run(folder, deadline)
                if not (faults := self._faults([t for t in troubles if t.severity == "error"], folder, deadline)):
                    break
                for piece, cause in faults.items():
                    self.draft.replace(piece, cause)
                self.finished = self.draft.finish(self._document)
            self._check_letters(folder)
            for severity, message, line, _ in troubles:
                place = self.finished.place(line)
                tally.add(place.notice(severity, message) if place else Notice(severity, message, self._template))
            return b"" if tally.count("error") else (folder / "main.pdf").read_bytes()

    def _check_letters(self, folder: Path) -> None:
        text = self.finished.text
        if self._engine == "latex":
            lacking = declared_as_codes(engines.read_log(folder / "main.log"))
        else:
            lacking = letters.missing_in_typst(text := _unescaped(text))
        pages = {place.page for place in self.finished.places if place}
        prose = [letter for page in pages for letter in page.prose if letter.isalpha()]
        missing = sum(map(set(lacking).__contains__, prose))
        is_useless = self._is_auto and missing >= max(_FEWEST_LETTERS, _UNREADABLE * len(prose))
        _report_lacking(
            self.finished._replace(text=text), lacking, self._engine, self._tally, "error" if is_useless else "warning"
        )

    def _run(self, folder: Path, deadline: float) -> list[Trouble]:
        text = self.finished.text
        if self._engine == "latex":
            (folder / "main.tex").write_bytes(latex_source(text).encode())
            return engines.run_latex(folder, deadline)
        (folder / "main.typ").write_bytes(text.encode())
        return engines.run_typst(folder, deadline, system_fonts=letters.needs_system_fonts(_unescaped(text)))

    def _faults(self, errors: list[Trouble], folder: Path, deadline: float) -> dict[Piece, str]:
        """The pieces that are to blame. TeX stops at the first, and may name a later line, so each is tried alone."""
        pieces, text = self.finished.pieces, self.finished.text
        if errors and self._engine == "latex":
            own = {piece: letters.with_own_characters(piece.markup or "")[0] for _, piece in pieces}
            source = latex_source(text)
            if causes := engines.rejected_by_latex(folder, source, list(dict.fromkeys(own.values())), deadline):
                return {piece: causes[markup] for piece, markup in own.items() if markup in causes}
        starts = [0, *(newline.end() for newline in re.finditer("\n", text)), len(text) + 1]
        faults = {}
        for error in errors:
            line = min(error.line or 0, len(starts) - 1)
            low = starts[line - 1] + (error.column or 0)
            high = starts[line] if error.column is None else low + 1
            for span, piece in pieces:
                is_named = any(copy in error.message and copy in (piece.markup or "") for copy in self.draft.images)
                if is_named or (line and span.start < high and low < span.stop):
                    faults[piece] = error.message
        return faults


def _unescaped(typst: str) -> str:
    return re.sub(r"(?<!\\)\\u\{([1-9a-f][0-9a-f]{2,4})\}", lambda code: chr(int(code[1], 16)), typst)


def _report_lacking(finished: Finished, lacking: list[str], engine: str, log: Log, severity: Severity) -> None:
    lines = list(zip(letters.with_own_characters(finished.text)[0].split("\n"), finished.places, strict=False))
    for characters, message in letters.complaints(lacking, engine):
        wanted = set(characters)
        place = next((place for line, place in lines if place and not wanted.isdisjoint(line)), None)
        log.add(place.notice(severity, message) if place else Notice(severity, message))

"""A file as sentences, each with the runs of its formulas."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from derivgen.errors import DerivgenError
from derivgen.proofread.files.pieces import Comment, Formula, Heading, Item, Piece, Unread
from derivgen.proofread.formulas.derivatives import surely_holds_derivative
from derivgen.proofread.formulas.runs import Run, RunReader
from derivgen.proofread.formulas.signs import tex_of

LONGEST_FORMULA = 10_000  # tokens
WHERE = r"where|with|here|in which|其中|这里|式中|где|où|wobei|mit|donde|onde|dove|trong đó|với|ここで|여기서"
_GOES_ON = re.compile(rf"\W*(?:{WHERE})(?![a-z])", re.IGNORECASE)
_END = re.compile(r"((?<!\bi\.e)(?<!\be\.g)(?<!w\.r\.t)(?<!\b[Ee]q)[.!?](?=\s|$)|[。！？]|\n\s*\n)")
_NUMBERED = re.compile(r"\s*(?:[(（]\d{1,2}[)）]|\d{1,2}[．、)）])")
_MOST_RUNS = 100  # in one sentence, so that a file without full stops takes no longer than another


class Placing(NamedTuple):
    """A run in its sentence."""

    run: Run
    formula: int  # which of the file's formulas it ends in
    at: int  # where that stands in the file
    start: int  # where it stands in the sentence's text
    end: int


@dataclass
class Sentence:
    text: str = ""  # with maths between dollars
    level: int | None = None  # of the heading that it is
    opens_paragraph: bool = False
    items: tuple[int, ...] = ()  # of the lists that it stands in, from the outermost
    comments: list[Comment] = field(default_factory=list)  # those before it
    runs: list[Placing] = field(default_factory=list)
    at: int = 0  # of its last formula


class Sentences:
    def __init__(self, pieces: Iterable[Piece]) -> None:
        self.all = [Sentence(opens_paragraph=True)]
        self.unread: list[Unread] = []
        self._runs = RunReader()
        self._homes: dict[Run, Sentence] = {}
        self._formulas = 0
        self._items: tuple[int, ...] = ()
        self._typed_item: tuple[int, ...] = ()  # one whose number is typed by hand runs on to the next
        self._ended = ""  # by what the last sentence has ended, unless the next words carry it on
        self._after_display = self._after_formula = self._skips = False
        for piece in pieces:
            if isinstance(piece, Formula):
                self._formula(piece)
            elif isinstance(piece, Comment):
                self._comment(piece)
            elif isinstance(piece, Unread):
                self.unread.append(piece)
            elif isinstance(piece, Item):
                self._items = (*self._items, len(self.all)) if piece.begins else self._items[:-1]
                if not self.all[-1].text.strip():
                    self.all[-1].items = (*self._typed_item, *self._items)
            elif isinstance(piece, Heading):
                self._runs.forget()
                self._typed_item = ()
                self._begin().level = piece.level
            else:
                self._words(piece.text)

    def _begin(self) -> Sentence:
        self.all.append(Sentence(opens_paragraph="\n" in self._ended, items=(*self._typed_item, *self._items)))
        self._ended, self._after_display = "", False
        return self.all[-1]

    def _comment(self, comment: Comment) -> None:
        if comment.text.strip(" .").lower() == "skip":
            self._skips = True
        else:
            self._begin().comments.append(comment)

    def _words(self, text: str) -> None:
        for position, part in enumerate(_END.split(text)):
            sentence = self.all[-1]
            if position % 2:
                sentence.text += part.strip()
                self._ended += part if sentence.text.strip() else ""
            elif re.search(r"\w", part):
                goes_on = self._after_formula and (
                    _GOES_ON.match(part) or (self._after_display and part.lstrip(" \n,")[:1].islower())
                )
                if (self._ended or self._after_display) and (sentence.level is not None or not goes_on):
                    sentence = self._begin()
                if not sentence.text.strip() and _NUMBERED.match(part):
                    self._typed_item = (len(self.all),)
                    sentence.items = (*self._typed_item, *self._items)
                sentence.text += re.sub(r"\s+", " ", part)
                self._ended, self._after_display, self._after_formula = "", False, False
            else:
                sentence.text += re.sub(r"\s+", " ", part)

    def _formula(self, formula: Formula) -> None:
        if self._skips and (formula.display or "=" in formula.tokens):
            self._skips = False
            self._runs.forget()
            return
        adjoins = self._after_formula and not self._ended.strip()
        try:
            if len(formula.tokens) > LONGEST_FORMULA:
                raise DerivgenError(f"it has over {LONGEST_FORMULA:,} symbols")
            found = self._runs.read(formula.tokens, display=formula.display, adjoins=adjoins)
        except (DerivgenError, RecursionError) as error:
            self._give_up(formula, error.cause if isinstance(error, DerivgenError) else "it is nested too deeply")
            return
        sentence = self.all[-1]
        explains = _GOES_ON.search(sentence.text.rpartition("$ ")[2]) or re.search(rf"\b(?:{WHERE}):", sentence.text)
        is_over = self._ended.strip() or (self._ended and not explains and (self._after_display or not formula.display))
        if is_over or (self._ended and sentence.level is not None) or len(sentence.runs) > _MOST_RUNS:
            sentence = self._begin()
        self._formulas += 1
        sentence.at = formula.at
        for each in found:
            self._place(each, sentence, formula.at)
        self._ended = "." if tex_of(formula.tokens[-3:]).endswith(".") else ""
        self._after_display, self._after_formula = formula.display, True

    def _place(self, found: Run | str, sentence: Sentence, at: int) -> None:
        if isinstance(found, str):
            sentence.text += f" {found.removeprefix(chr(92))} "
            return
        if home := self._homes.get(found):
            home.runs = [placing for placing in home.runs if placing.run is not found]
        self._homes[found] = sentence
        start = len(sentence.text)
        sentence.text += f" ${found.tex}$ "
        sentence.runs.append(Placing(found, self._formulas, at, start, len(sentence.text)))

    def _give_up(self, formula: Formula, cause: str) -> None:
        self._runs.forget()
        tex = "".join(formula.tokens[:LONGEST_FORMULA])
        if surely_holds_derivative(tex) or "'" in tex:
            signs = [
                getattr(token, "at", formula.at)
                for position, token in enumerate(formula.tokens)
                if token == "="
                and not re.search(r"_\{[^{}]*$", "".join(formula.tokens[max(0, position - 8) : position]))
            ]
            self.unread.append(Unread(signs, cause))

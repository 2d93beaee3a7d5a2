"""The pieces of a file, in reading order. A place is an offset in the file's text."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import dropwhile
from typing import NamedTuple

from derivgen.errors import DerivgenError
from derivgen.proofread.files.preambles import Preambles
from derivgen.proofread.formulas.signs import commands
from derivgen.render.tex.macros import Macros
from derivgen.render.tex.tokens import tokens_of

MOST_EXPANSION = 10_000  # tokens that one use of a macro may make
_COST_OF_A_CALL = 10
_MOST_FAULTS = 20  # after which macros are left as they are
# An author redefines these only to change how they look, and often in TeX that means nothing here.
_FIXED = commands("cdot times frac sqrt sum prod partial nabla left right le leq ge geq neq in log ln exp text label")
_DERIVE = re.compile(r"\s*derive\s*:\s*")
_TEX_COMMENT = re.compile(r"\\.|(%.*)")


class Placed(str):
    """A token that knows where it stands."""

    at: int


def placed(token: str, at: int) -> Placed:
    result = Placed(token)
    result.at = at
    return result


class Words(NamedTuple):
    text: str  # a blank line in it ends a paragraph


class Heading(NamedTuple):
    """Its words and formulas follow, as a paragraph."""

    level: int


class Item(NamedTuple):
    """An item of a list begins or ends."""

    begins: bool


class Formula(NamedTuple):
    tokens: list[str]  # with macros written out; each `=` is Placed
    display: bool
    at: int


class Comment(NamedTuple):
    text: str  # what follows `derive:`
    places: Sequence[int]  # of each character, and of the end
    macros: Macros


class Unread(NamedTuple):
    """A formula that seems to hold links, and why it cannot be read."""

    places: list[int]
    cause: str


Piece = Words | Heading | Item | Formula | Comment | Unread
PARAGRAPH = Words("\n\n")


def comment_in(text: str, places: Sequence[int], macros: Macros) -> Comment | None:
    """The comment, if it speaks to derivgen. The macros that it defines hold from here on."""
    if not (opening := _DERIVE.match(text)):
        return None
    Preambles(None, macros).learn(text)
    return Comment(text[opening.end() :].rstrip(), places[opening.end() :], macros.copy())


def placed_tokens(tex: str, places: Sequence[int]) -> list[str]:
    tokens, offset = tokens_of(tex), 0
    for position, token in enumerate(tokens):
        if token[0] in "\\=$%":
            tokens[position] = placed(token, places[offset])
        offset += len(token)
    return tokens


class Expansion:
    """Tokens with their macros written out. A macro that fails stays as it is, so that only its own formula suffers."""

    def __init__(self, tokens: list[str], macros: Macros, at: int = 0) -> None:
        self.pending = tokens[::-1]
        self.at = at  # of the furthest token so far, which is where what a macro makes is placed
        self._tokens = tokens
        self._macros = macros
        self._made = self._faults = 0

    def take(self, as_written: Callable[[list[str]], bool] = lambda _: False) -> str:
        """The next token, or nothing at the end."""
        pending = self.pending
        while pending:
            token = pending[-1]
            if isinstance(token, Placed) and token.at > self.at:
                self.at, self._made = token.at, 0
            is_macro = token[0] == "\\" and token not in _FIXED and not as_written(pending)
            if is_macro and self._faults < _MOST_FAULTS and self._expanded():
                continue
            token = pending.pop() if pending else ""
            return placed(token, self.at) if token == "=" else token
        return ""

    def _expanded(self) -> bool:
        macro, before = self.pending[-1], len(self.pending)
        with suppress(DerivgenError, RecursionError):
            if not self._macros.step(self.pending):
                return False
            self._made += max(0, len(self.pending) - before) + _COST_OF_A_CALL
            if self._made <= MOST_EXPANSION:
                return True
            self._macros.expand(rf"\def{macro}{{\endless}}")
        self._faults += 1
        self.pending[:] = list(dropwhile(lambda token: getattr(token, "at", -1) < self.at, self._tokens))[::-1]
        return False


def formula_of(tex: str, places: Sequence[int], display: bool, macros: Macros) -> Formula:
    tex = _TEX_COMMENT.sub(lambda found: " " * len(found[0]) if found[1] else found[0], tex)
    expansion = Expansion(placed_tokens(tex, places), macros, places[0] - 1)
    return Formula(list(iter(expansion.take, "")), display, places[0])

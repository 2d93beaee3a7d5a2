"""Statements of shape: `w, x in R^n`, `W \\in \\mathbb{R}^{m \\times n}`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from derivgen.deferred import NamedTuple, regex, replace
from derivgen.expr import Dim, Shape
from derivgen.parse.limits import MAX_AXES
from derivgen.parse.statements.ranges import read_values
from derivgen.parse.statements.written_sizes import read_size, size
from derivgen.parse.text.faults import Fault, PastLimit, Place, spanning
from derivgen.parse.tokens.decorated_names import Name, read_name, with_subscript
from derivgen.parse.tokens.token import Cursor, Token, outermost, spelling, split_at

_EXAMPLE = "Write `x in R`, `x in R^n` or `W in R^(m x n)`"
_UNIT = r"\d+|[A-Za-z]\d*"
_RUN_TOGETHER = regex(rf"(?:{_UNIT})(?:x(?:{_UNIT}))+")
_BETWEEN_AXES = frozenset({"x", "X", "×", "*", ",", "by"})
Quality = Literal["", "positive", "symmetric", "positive definite"]


class Declaration(NamedTuple):
    name: Name
    dims: tuple[Dim, ...]
    place: Place
    quality: Quality = ""
    shared: bool = False  # it comes from the defaults, and need not be used
    labels: Dim = 0  # if not 0, each entry is a whole number from 1 to this

    @property
    def shape(self) -> Shape:
        return shape_with(self.dims)


def shape_with(dims: Sequence[Dim]) -> Shape:
    return (*dims, 1, 1)[: max(2, len(dims))]


def declarations(tokens: Sequence[Token], at: int, shared: bool, names: dict[str, Name]) -> list[Declaration]:
    """Reads a statement whose `in` stands at a position. Adds the names of its sizes to `names`."""
    first, *powers = split_at(tokens[at + 1 :], "^")
    values = read_values(first, names) if powers[1:] == [] else None
    space = [tokens[at]._replace(text="R"), *tokens[at + 1 + len(first) :]] if values else tokens[at + 1 :]
    dims, quality = read_space(Cursor(space, tokens[at]), names)
    if values and values.first != 1:
        raise Fault("labels count from 1", values.place, r"Write it as in `y \in \{1, \dots, K\}`")
    found = []
    for item in split_at(tokens[:at], ",", "and"):
        cursor = Cursor(item, tokens[at])
        name = read_name(cursor)
        if cursor.next.text == "'" and not name.label:
            name = replace(name, label=(cursor.take().text,))
            name = with_subscript(name, cursor) if cursor.next.text == "_" and not name.subscript else name
        if cursor.next.text == "[" and not name.subscript:
            name = replace(name, subscript=tuple(token.text for token in cursor.group()))
        if cursor:
            raise Fault(f"unexpected `{cursor.next.text}` in a declaration", cursor.next, "Part the names with commas")
        found.append(Declaration(name, dims, spanning(item), quality, shared, values.last if values else 0))
    return found


def read_space(cursor: Cursor, names: dict[str, Name]) -> tuple[tuple[Dim, ...], Quality]:
    first = cursor.next
    quality: Quality = ""
    if first.text in ("{", r"\{", "[", "("):
        inside = cursor.group()
        if spelling(inside) != "R" and not all(t.kind == "number" or t.text in ",+-" for t in inside):
            raise Fault("only real values can be declared", first, _EXAMPLE)
    elif not cursor.accept("R", "S", "Reals", "reals"):
        raise Fault("expected `R` after `in`: only real values can be declared", first, _EXAMPLE)
    dims: tuple[Dim, ...] = ()
    while cursor.next.text in ("^", "**", "_"):
        mark = cursor.take()
        script = cursor.group() if cursor.next.text in ("(", "{", "[") else _bare_script(cursor)
        if spelling(script) in ("+", "++", ">0"):
            quality = "positive"
        elif mark.text == "_" or dims:
            raise Fault("this set is not supported", mark, _EXAMPLE)
        else:
            dims = _dimensions(script, mark, names)
    if cursor:
        raise Fault(f"unexpected `{cursor.next.text}` after the shape", cursor.next, _EXAMPLE)
    if first.text == "S" and dims:
        return (dims[0], dims[-1]), "positive definite" if quality else "symmetric"
    return dims, quality


def _bare_script(cursor: Cursor) -> list[Token]:
    if cursor.next.text == "+":
        return cursor.take_while(lambda token: token.text == "+")
    script = []
    while cursor and not (cursor.next.text == "_" and cursor.peek(1).text in ("+", "{")) and cursor.next.text != ",":
        script.append(cursor.take())
    return script


def _dimensions(tokens: list[Token], mark: Token, names: dict[str, Name]) -> tuple[Dim, ...]:
    if not tokens:
        raise Fault("the shape is missing", mark, _EXAMPLE)
    place = spanning(tokens)
    if not any(token.spaced for token in tokens[1:]) and _RUN_TOGETHER.fullmatch(spelling(tokens)):
        dims = [size(text, place) for text in re.findall(rf"({_UNIT})(?:x|$)", spelling(tokens))]
    else:
        cuts = [-1]
        for at, token in outermost(tokens):
            if token.text in _BETWEEN_AXES and at > cuts[-1] + 1 and tokens[at - 1].text not in ("_", "+", "-"):
                cuts.append(at)
        if cuts[-1] == len(tokens) - 1:
            raise Fault("the second size is missing" if len(cuts) == 2 else "the last size is missing", place, _EXAMPLE)
        dims = [read_size(tokens[a + 1 : b], place, names) for a, b in pairwise([*cuts, len(tokens)])]
    if any(isinstance(dim, int) and dim < 1 for dim in dims):
        raise Fault("a size cannot be 0" if 0 in dims else "a size cannot be negative", place)
    if len(dims) > MAX_AXES:
        raise PastLimit("this array has too many axes", MAX_AXES, place)
    return tuple(dims)

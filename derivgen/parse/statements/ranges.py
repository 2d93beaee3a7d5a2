"""Statements of range: `l = 1, \\dots, L`, `for t = 1..T` and `y \\in \\{1, \\dots, K\\}`."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import NamedTuple
from derivgen.expr import Dim
from derivgen.expr.sizes import difference_of, sum_of
from derivgen.parse.statements.written_sizes import read_size
from derivgen.parse.text.faults import Fault, Place, spanning
from derivgen.parse.tokens.decorated_names import Name
from derivgen.parse.tokens.token import Token, outermost, split_at

RANGE_EXAMPLE = r"Write it as in `l = 1, \dots, L`"
_OPENING_WORDS = frozenset({"for", "For", "∀", "all", "each", "every"})


class Range(NamedTuple):
    first: Dim
    last: Dim
    place: Place


def read_values(tokens: Sequence[Token], names: dict[str, Name]) -> Range | None:
    """`1, 2, ..., K`, perhaps in braces. None if there are no dots."""
    if tokens and tokens[0].text in ("{", r"\{", "[") and not any(outermost(tokens)):
        tokens = tokens[1:-1]
    sides = split_at(tokens, "...")
    if len(sides) != 2:
        return None
    place = spanning(tokens)
    before, after = ([read_size(item, place, names) for item in split_at(side, ",") if item] for side in sides)
    if not before or not after:
        raise Fault("a range needs its first and its last value", place, RANGE_EXAMPLE)
    for values in (before, after):
        if any(value != sum_of(values[0], at) for at, value in enumerate(values)):
            raise Fault("a range goes up in steps of 1", place, RANGE_EXAMPLE)
    if isinstance(span := difference_of(after[-1], before[0]), int) and span < 0:
        raise Fault("this range is empty", place, RANGE_EXAMPLE)
    if isinstance(after[-1], int) and not isinstance(before[0], int):
        raise Fault("a range goes up in steps of 1", place, RANGE_EXAMPLE)
    return Range(before[0], after[-1], place)


def read_range(tokens: Sequence[Token], names: dict[str, Name]) -> dict[str, Range]:
    """The range of each letter, if the statement gives one. Without `for`, a set declares a label."""
    start = next((at for at, token in enumerate(tokens) if token.text not in _OPENING_WORDS), 0)
    rest = [token for token in tokens[start:] if token.text != ":"]
    left, *right = split_at(rest, "=", *(("in", "∈") if start else ()))
    letters = split_at(left, ",")
    if len(right) != 1 or not all(len(letter) == 1 and letter[0].is_name for letter in letters):
        return {}
    if not start and right[0] and right[0][0].text == "[":  # x = [1, ..., n] is meant as a list
        return {}
    values = read_values(right[0], names)
    return dict.fromkeys([letter[0].text for letter in letters], values) if values else {}

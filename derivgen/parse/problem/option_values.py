"""The expressions in an option. They are read once the problem's own names are known."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value
from derivgen.parse.problem.draft import Draft
from derivgen.parse.text.faults import Fault, Place
from derivgen.parse.tokens.token import Token


def value_of(draft: Draft, reading: Reading, tokens: Sequence[Token], place: Place) -> Value:
    return reading.read(draft.parse(tokens, place))


def require_input(reading: Reading, value: Value, use: str) -> None:
    if not reading.scope.is_input(value.expr):
        raise Fault(f"{use} speaks of an input, and `{reading.quote(value.place)}` is not one", value.place)

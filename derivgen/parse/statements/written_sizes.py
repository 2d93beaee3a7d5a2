"""Sizes as statements write them: `n`, `n - K + 1`, `2k`, `n_{l-1}`."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr import Dim
from derivgen.expr.sizes import product_of, sum_of, terms_of_size
from derivgen.parse.limits import MAX_DIMENSION, MAX_SIZE_TERMS
from derivgen.parse.text.faults import Fault, PastLimit, Place
from derivgen.parse.tokens.decorated_names import Name, read_name
from derivgen.parse.tokens.token import Cursor, Token

SIZE_EXAMPLE = "Write it as in `n`, `n - K + 1` or `2k`"


def size(text: str, place: Place) -> Dim:
    if not text.isdigit():
        return text
    if not (count := whole_number(text, place)):
        raise Fault("a size cannot be 0", place)
    return count


def whole_number(text: str, place: Place) -> int:
    if len(text) > 20 or int(text) > MAX_DIMENSION:
        raise PastLimit("this size is too large", MAX_DIMENSION, place, "Use a letter for it")
    return int(text)


def within_limits(dim: Dim, place: Place) -> Dim:
    terms = terms_of_size(dim)
    if sum(max(1, len(names)) for names, _ in terms) > MAX_SIZE_TERMS:
        raise PastLimit("this size has too many terms and factors", MAX_SIZE_TERMS, place, "Use a letter for it")
    if any(abs(count) > MAX_DIMENSION for _, count in terms):
        raise PastLimit("this size is too large", MAX_DIMENSION, place, "Use a letter for it")
    return dim


def read_size(tokens: Sequence[Token], place: Place, names: dict[str, Name]) -> Dim:
    """Adds the names that it meets to `names`, by identifier. It may come out as 0, or below."""
    cursor = Cursor(tokens, place)
    total: Dim = 0
    while True:
        term: Dim = -1 if cursor.accept("-") else 1
        cursor.accept("+")
        while True:
            term = within_limits(product_of(term, _factor(cursor, names)), place)
            if not cursor.accept("*", "·") and (not cursor or cursor.next.text in ("+", "-")):
                break
        total = within_limits(sum_of(total, term), place)
        if not cursor:
            return total


def _factor(cursor: Cursor, names: dict[str, Name]) -> Dim:
    token = cursor.next
    if token.text in ("(", "{"):
        factor = read_size(cursor.group(), token, names)
    elif token.text.isdigit() and not cursor.last.text.isdigit():
        factor = whole_number(cursor.take().text, token)
    elif token.is_name:
        name = read_name(cursor)
        if cursor.next.text == "[" and not name.subscript:
            name = replace(name, subscript=tuple(part.text for part in cursor.group()))
        factor, names[name.identifier] = name.identifier, name
    else:
        raise Fault("a size is made of names and whole numbers, with `+`, `-` and products", token, SIZE_EXAMPLE)
    if cursor.next.text == "^" and "2" in (cursor.peek(1).text, cursor.peek(2).text):
        if [part.text for part in cursor.argument(cursor.take())] != ["2"]:
            raise Fault("a size can be squared, and has no other powers", cursor.last, SIZE_EXAMPLE)
        return product_of(factor, factor)
    return factor

"""Functions with no formula: `functions: f, l: R^q x R^q -> R`, and the densities that expectations name."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from derivgen.deferred import NamedTuple
from derivgen.expr import Dim, Shape
from derivgen.parse.statements.declarations import read_space, shape_with
from derivgen.parse.statements.splitting import Statement
from derivgen.parse.text.faults import Fault, Place
from derivgen.parse.tokens.decorated_names import Name, read_name
from derivgen.parse.tokens.token import Cursor, Token, outermost, split_at

_EXAMPLE = "Write it as in `functions: l: R^q x R^q -> R`"


class UnknownFunction(NamedTuple):
    name: Name
    place: Place
    takes: tuple[Shape, ...] = ()  # both are empty unless the author states them
    gives: Shape = ()

    @property
    def sizes(self) -> list[Dim]:
        return [dim for shape in (*self.takes, self.gives) for dim in shape]


def unknown_functions(option: Statement, size_names: dict[str, Name]) -> Iterator[UnknownFunction]:
    waiting: list[UnknownFunction] = []  # the f of `f, g: R^n -> R`
    for item in filter(None, split_at(option.tokens, ",", "and")):
        cursor = Cursor(item, option.place)
        while cursor and cursor.next.text != ":":
            first = cursor.next
            waiting.append(UnknownFunction(read_name(cursor), first))
            if cursor.next.text == "(":
                cursor.group()
        if cursor.accept(":"):
            colon = cursor.last
            sides = split_at(cursor.rest(), "->")
            if len(sides) != 2 or not all(sides) or not waiting:
                raise Fault("expected the spaces that the function takes and gives", colon, _EXAMPLE)
            takes, gives = (tuple(_spaces(side, size_names)) for side in sides)
            if gives[1:] or any(len(shape) > 2 or shape[1] != 1 for shape in (*takes, *gives)):
                raise Fault("an unknown function takes scalars and vectors, and gives one", colon, _EXAMPLE)
            *others, last = waiting
            yield from [*others, last._replace(takes=takes, gives=gives[0])]
            waiting.clear()
    yield from waiting


def _spaces(tokens: list[Token], size_names: dict[str, Name]) -> Iterator[Shape]:
    cuts = [at for at, token in outermost(tokens[:-1]) if token.text in ("x", "×") and tokens[at + 1].text == "R"]
    for start, end in zip([-1, *cuts], [*cuts, len(tokens)], strict=True):
        yield shape_with(read_space(Cursor(tokens[start + 1 : end], tokens[0]), size_names)[0])


def is_normal(token: Token) -> bool:
    return token.text.lower() == "normal" or (token.text == "N" and token.style in ("mathcal", "upright", ""))


def is_expectation(cursor: Cursor) -> bool:
    token = cursor.next
    if token.text != "E" or token.accents:
        return False
    if token.style == "mathbb":
        return True
    if cursor.peek(1).text != "_" or cursor.peek(2).text != "{":
        return False
    below = [cursor.peek(3 + at) for at in range(cursor.group_length(2) - 2)]
    return any(part.text == "∼" for part in below) or (bool(below[1:]) and _is_tilde_lost(below))


def _is_tilde_lost(below: Sequence[Token]) -> bool:
    """In `x ~ p(x)` the tilde is TeX's space."""
    is_call = len(below) > 3 and below[-1].text == ")"
    return is_call and below[0].is_name and below[1].is_name and below[1].spaced


def draws_in(below: list[Token]) -> list[tuple[list[Token], list[Token]]]:
    """The outcomes and distributions under an 𝔼. Either may be left out."""
    found = []
    for item in filter(None, split_at(below, ",", ";", r"\\")):
        sides = split_at(item, "∼")
        if len(sides) == 2:
            found.append((sides[0], sides[1]))
        elif item[1:] and item[0].is_name and item[1].is_name and item[1].spaced:
            found.append((item[:1], item[1:]))
        else:
            found.append(([], item) if item[-1].text == ")" else (item, []))
    return found


def densities(tokens: list[Token]) -> Iterator[UnknownFunction]:
    """The names that stand for distributions."""
    for at, token in enumerate(tokens[:-1]):
        named = [tokens[at + 1 : at + 30]] if token.text == "∼" else []
        if token.text == "E" and tokens[at + 1].text == "_" and tokens[at + 2 : at + 3] and tokens[at + 2].text == "{":
            cursor = Cursor(tokens[at:], token)
            if is_expectation(cursor):
                cursor.skip(2)
                named = [density for _, density in draws_in(cursor.group())]
        for density in named:
            if density and density[0].is_name and not is_normal(density[0]):
                yield UnknownFunction(read_name(Cursor(density, token)), density[0])

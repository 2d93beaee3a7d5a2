"""Equations, and the heads of those that are definitions: `y`, `f(x)`, `p_i`, `x_{n+1}`."""

from __future__ import annotations

from collections.abc import Mapping

from derivgen.deferred import NamedTuple, regex, replace
from derivgen.expr.sizes import names_in
from derivgen.parse.limits import MAX_AXES
from derivgen.parse.statements.declarations import Declaration
from derivgen.parse.statements.index_letters import fully_indexed, indexed, limit_letters, scripted_names
from derivgen.parse.statements.positions import is_nested, letters_in
from derivgen.parse.statements.splitting import Statement
from derivgen.parse.text.faults import Fault, PastLimit, Place, between
from derivgen.parse.tokens.decorated_names import Name, read_name, whole_name
from derivgen.parse.tokens.token import Cursor, Token, split_at

_USUAL_INDICES = frozenset("ijk")
_RUNNING_INDICES = frozenset("ijkt")  # in a limit, as for a running sum
_STEP = regex(r"[A-Za-z]+ [-+] \d+|\d{1,5}")


class Equation(NamedTuple):
    left: list[Token]
    right: list[Token]
    place: Place
    shared: bool = False
    name: Name | None = None  # where the left side can be the head of a definition
    parameters: tuple[Name, ...] = ()
    indices: tuple[str, ...] = ()  # positions
    given: int = 0  # how many of the parameters stand after a bar
    written: Name | None = None  # the head with its indices, where they are scripts


def equations_of(statement: Statement, shared: bool) -> list[Equation]:
    """`y = f(x) = x^2` is two equations."""
    sides = split_at(statement.tokens, "=")
    if sides[1:] and sides[0][1:] and (sign := sides[0][-1]).text in ("+", "-", "*", "/", "**", "@"):
        after = statement.tokens[len(sides[0])]
        if sign.end == after.start:
            fix = f"Give the new value a name of its own, as in `b = a {sign.text} ...`"
            raise Fault(f"`{sign.text}=` changes a value, but a name has only one", between(sign, after), fix)
    pairs = [(sides[at - 1], sides[at]) for at in reversed(range(1, len(sides)))]
    return [_with_head(Equation(left, right, statement.place, shared)) for left, right in pairs]


def _with_head(equation: Equation) -> Equation:
    if not equation.left or not equation.left[0].is_name:
        return equation
    cursor = Cursor(equation.left, equation.place)
    name = read_name(cursor)
    if not cursor:
        return equation._replace(name=name)
    bracket = cursor.next.text
    if bracket not in ("(", "["):
        return equation
    inside = cursor.group()
    if (
        bracket == "["
        and not cursor
        and (position := " ".join(token.text for token in inside))
        and _STEP.fullmatch(position)
    ):
        return equation._replace(name=name, indices=(position,))
    items = [whole_name(item) for item in split_at(inside, ",", ";", "|")]
    names = tuple(item for item in items if item)
    if cursor or len({name.key for name in names}) < len(items):
        return equation
    if bracket == "[":
        return equation._replace(name=name, indices=tuple(index.identifier for index in names))
    return equation._replace(name=name, parameters=names, given=given_count(inside))


def given_count(arguments: list[Token]) -> int:
    """How many arguments stand after a bar, or else after a semicolon."""
    sides = split_at(arguments, "|")
    sides = sides if sides[1:] else split_at(arguments, ";")
    return len(split_at(sides[1], ",", ";")) if len(sides) == 2 else 0


def with_indices(
    equations: list[Equation], declarations: Mapping[str, Declaration], indices: set[str], tokens: list[Token]
) -> list[Equation]:
    """`z_i = w x_i` is a definition by entries where i is an index already, or picks an entry of an array.

    Adds the letters that it finds to `indices`.
    """
    scripted = [
        e for e in equations if e.name and not (e.indices or e.parameters) and (e.name.subscript or e.name.label)
    ]
    if not scripted:
        return equations
    arrays = {key for key, declaration in declarations.items() if declaration.dims}
    matrices = {key for key, declaration in declarations.items() if len(declaration.dims) > 1}
    wholes = {equation.name.key for equation in equations if equation.name and not equation.parameters}
    sizes = {name for declaration in declarations.values() for dim in declaration.dims for name in names_in(dim)}
    uses = [(equation, list(scripted_names(equation.right))) for equation in scripted]
    everywhere, known = list(scripted_names(tokens)), -1
    while known < len(indices):
        known = len(indices)
        for name, brackets in everywhere:
            base, positions = indexed(name, indices)
            if (positions or indices.intersection(brackets)) and base.key not in declarations:
                arrays.add(base.key)
        for equation, names in uses:
            assert equation.name
            left = {letter for position in fully_indexed(equation.name)[1] for letter in letters_in(position)}
            nested: set[str] = set()
            if any(fully_indexed(name)[0].key in arrays.intersection(declarations) for name, _ in names):
                indices |= (left & limit_letters(equation.right) & _RUNNING_INDICES) - sizes
            for name, brackets in names:
                if name.key in declarations and not brackets:
                    continue
                base, positions = (name, tuple(brackets)) if brackets else fully_indexed(name)
                if (
                    name.label
                    and name.subscript
                    and not brackets
                    and base.key not in arrays
                    and base.capital.key not in matrices
                ):
                    base, positions = fully_indexed(replace(name, label=()))  # the (2) of W^{(2)}_{ij} is no position
                    base = replace(base, label=name.label)
                if "," not in name.subscript and indices.intersection(positions):  # the w_{ji} of a sum over i
                    indices.update(c for c in left.intersection(positions) if c.islower() and _has_letters(positions))
                is_declared = base.key in declarations or base.capital.key in matrices
                if base.key in arrays or (base.key not in declarations and (is_declared or base.key in wholes)):
                    for position in positions:
                        used = left.intersection(letters_in(position))
                        if not is_declared and base.key not in arrays:
                            used &= _USUAL_INDICES
                        (nested if is_nested(position) else indices).update(c for c in used if c.islower())
            if not left.isdisjoint(indices):
                indices |= nested
    return [_indexed(equation, indices) if equation in scripted else equation for equation in equations]


def _has_letters(positions: tuple[str, ...]) -> bool:
    """Whether they are not a word, as `in` or `out` is."""
    return len(positions) <= 3 and "".join(positions) not in ("in", "out", "min", "max", "hid")


def _indexed(equation: Equation, indices: set[str]) -> Equation:
    assert equation.name
    name, own = indexed(equation.name, indices)
    if len(set(own)) < len(own):
        raise Fault("an index stands twice on the left side", equation.place)
    if len(own) > MAX_AXES:
        raise PastLimit("this definition has too many indices", MAX_AXES, equation.place)
    return equation._replace(name=name, indices=own, written=equation.name)

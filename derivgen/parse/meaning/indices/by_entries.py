"""Arrays that are defined by their entries or rows, and the author's way of writing those."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Literal

from derivgen.deferred import replace
from derivgen.expr import Dim, Expr
from derivgen.expr.nodes import Entry, Guarded, Index, Member, Row, Symbol
from derivgen.expr.sizes import difference_of
from derivgen.parse.meaning.indices.indexing import entry_of
from derivgen.parse.meaning.indices.ranges import is_shifted, stated_range
from derivgen.parse.meaning.indices.subscripts import Axis, moved, read_position
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value, indices_of, name_of
from derivgen.parse.names.name_table import Formula
from derivgen.parse.shapes.descriptions import described
from derivgen.parse.statements.declarations import shape_with
from derivgen.parse.text.faults import Fault, Place
from derivgen.parse.tokens.decorated_names import Name
from derivgen.records import Scripts

_RAISED: dict[str, Literal["super", "round", "square", "angle"]] = {
    "⟫": "super",
    ")": "round",
    "⟩": "angle",
    "]": "square",
}


def bind_head(scope: Scope, formula: Formula, letters: Sequence[str]) -> dict[Index, Hashable]:
    """Puts the indices of the left side in scope. Returns those whose ranges are yet to be found."""
    declaration = scope.declarations.get(formula.name.key)
    declared = declaration.dims if declaration and not scope.is_apart(formula.name) else ()
    unranged: dict[Index, Hashable] = {}
    for axis, letter in enumerate(letters):
        if " " in letter:
            fix = f"Write each index by itself, as in `{formula.name.identifier}_i = ...`"
            raise Fault("only a recurrence can have a computed index on its left side", formula.place, fix)
        owner = formula.key, letter
        stated = stated_range(scope, letter, owner) or ((1, declared[axis]) if declared[axis:] else None)
        first, last = stated or (1, scope.sizes.of(owner))
        index = scope.indices[letter] = Index(letter, last, first)
        if is_shifted(letter, formula.body):
            scope.shifted.add(index)
            unranged |= {} if stated else {index: owner}
        elif not stated:
            scope.unstated[index] = owner
    return unranged


def axes_of(head: Expr) -> list[Dim]:
    return [*[index.count for index in indices_of(head)], *[dim for dim in head.shape if dim != 1]]


def whole_array(scope: Scope, head: Expr, place: Place) -> Symbol:
    """The array of all the entries or rows that a definition gives."""
    if head.shape[1] != 1 or (not head.is_scalar and len(indices_of(head)) > 1):
        name = name_of(head)
        raise Fault(f"`{name}` is defined entry by entry, and needs its index", place, f"Write `{name}[i]`")
    return Symbol(name_of(head), shape_with([scope.sizes.resolved(dim) for dim in axes_of(head)]))


def require_declared_shape(scope: Scope, formula: Formula, head: Expr) -> None:
    declaration = scope.declarations.get(formula.name.key)
    if not declaration or not declaration.dims or declaration.shared or scope.is_apart(formula.name):
        return
    dims = axes_of(head)
    if len(dims) != len(declaration.dims) or not all(map(scope.survey.fit, dims, declaration.dims)):
        cause = f"`{formula.name.identifier}` is declared as {described(declaration.shape)}, but its entries make"
        fix = "Mend the definition, or remove the declaration"
        raise Fault(f"{cause} {described(shape_with(dims))}", formula.place, fix)


def member_at(reading: Reading, head: Expr, positions: Sequence[str], place: Place) -> Value:
    scope, bound = reading.scope, indices_of(head)
    if len(positions) < len(bound) or ":" in positions[: len(bound)]:
        return entry_of(reading, Value(whole_array(scope, head, place), place), positions, place)
    indices: list[Expr] = []
    conditions: list[Expr] = []
    for number, (position, index) in enumerate(zip(positions, bound, strict=False)):
        axis = Axis(index.count, name_of(head), number, index.first)
        subscript, guards = read_position(reading, position, axis, place)
        indices.append(moved(subscript, difference_of(index.first, 1)))
        conditions += guards
    member: Expr = Member(tuple(indices), name_of(head), head.shape)
    if positions[len(bound) :]:
        member = entry_of(reading, Value(member, place), positions[len(bound) :], place).expr
    return Value(Guarded(member, tuple(conditions)) if conditions else member, place)


def note_scripts(scope: Scope, part: Expr, written: Name | None, base: Name) -> None:
    """The first way in which the author writes a part of an array is how its parts print."""
    part = part.operand if isinstance(part, Guarded) else part
    array = part.array if isinstance(part, (Entry, Row)) else part
    if written is None or not isinstance(array, (Symbol, Member)) or (scope.closed and not scope.entered):
        return
    first = _RAISED[written.label[-1]] if written.label != base.label and written.label else "sub"
    own = scope.identifiers.names.get(array.name)
    letter = base.typeset() if own and own.letters != base.letters else ""
    known = scope.scripts.get(array.name) or Scripts(array.name, first, letter, letter)
    if isinstance(part, Row) and letter:
        known = replace(known, row=letter)
    elif isinstance(part, Entry) and known.first == first:
        known = replace(known, entry=letter)
    scope.scripts[array.name] = replace(
        known, commas=known.commas or "," in written.subscript[len(base.subscript) + 1 :]
    )


def all_scripts(scope: Scope) -> tuple[Scripts, ...]:
    found = dict(scope.scripts)
    for stem, written in scope.table.width_names.items():
        found.setdefault(stem, Scripts(stem, _RAISED[written.label[-1]] if written.label else "sub"))
    for (name, axis), origin in scope.survey.findings.origins.items():
        known = found.get(name, Scripts(name))
        origins = [*known.origins, *[1] * (axis + 1 - len(known.origins))]
        origins[axis] = origin
        found[name] = replace(known, origins=tuple(origins))
    return tuple(scripts for name, scripts in found.items() if scripts != Scripts(name))

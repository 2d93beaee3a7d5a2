"""What can be settled only once every step of a recurrence is read: its starts, its shapes and its ends."""

from __future__ import annotations

from collections.abc import Callable

from derivgen.deferred import replace
from derivgen.expr import Dim, Shape, build
from derivgen.expr.fold import spread
from derivgen.expr.nodes import Index, Member
from derivgen.expr.ranges import is_at_most
from derivgen.expr.sizes import difference_of, sum_of
from derivgen.expr.subscripts import Affine
from derivgen.expr.traverse import free_indices
from derivgen.parse.meaning.indices.ranges import ends, overhangs
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.steps.families import (
    dims_at,
    first_place,
    identifier_of,
    is_step,
    member_dims,
    stated_start,
    step_index,
)
from derivgen.parse.names.name_table import Formula, member_key
from derivgen.parse.shapes.descriptions import described, shown
from derivgen.parse.statements.declarations import shape_with
from derivgen.parse.text.faults import Fault
from derivgen.parse.tokens.decorated_names import Name
from derivgen.records import Recurrence


def check_ranges(reading: Reading) -> None:
    scope, index = reading.scope, step_index(reading)
    for family, form, conditions, is_asked, place in scope.member_uses if not scope.survey.is_provisional else ():
        first = difference_of(first_place(scope, family), scope.look_backs.get(family.key, 0))
        last = sum_of(scope.sizes.resolved(index.last), scope.table.steps[family.key])
        for _ in scope.formulas:
            first = difference_of(first, int(member_key(family, sum_of(first, -1)) in scope.formulas))
            last = sum_of(last, int(member_key(family, sum_of(last, 1)) in scope.formulas))
        scope.conditions = conditions
        from_one = form.plus(Affine(difference_of(1, first)))
        is_outside = any(overhangs(scope, from_one, sum_of(difference_of(last, first), 1), surely=True))
        scope.conditions = ()
        if is_outside and not (is_asked and form.strides):
            low, high = ends(scope, form)
            reach = f"is at step {low}" if low == high else f"runs from step {low} to {high}"
            cause = f"`{scope.quote(place)}` {reach}, but `{family.identifier}` has the steps {first} to {last}"
            raise Fault(cause, place, f"Mend the subscript, or the range of `{index.letter}`")


def close_recurrence(reading: Reading) -> Recurrence:
    """Once every step is read: gives each family its starts, and checks that the shapes carry over."""
    scope, table = reading.scope, reading.scope.table
    index = step_index(reading)
    formulas = [
        scope.formulas[key]
        for key in scope.definitions
        if key in scope.formulas and is_step(scope, scope.formulas[key])
    ]
    shapes = {formula.name.key: member_dims(scope.definitions[formula.key].name) for formula in formulas}

    def shape_at(family: Name, at: Dim) -> Shape:
        return shape_with(dims_at(scope, shapes[family.key], sum_of(index.letter, table.steps[family.key]), at))

    for family, at, dims, place in scope.guesses:
        shape = shape_at(family, at)
        if len(dims) > 2 or not all(map(scope.survey.fit, shape_with(dims), shape)):
            taken = described(scope.survey.current(shape_with(dims)))
            cause = f"the shape of `{family.identifier}` changes from step to step: `{scope.quote(place)}` is {taken}"
            fix = "Give every step one shape, or declare sizes that differ by step, such as `n_l`"
            raise Fault(f"{cause}, but the step makes {described(shape)}", place, fix)
    for formula in formulas:
        _settle_starts(reading, formula, shape_at)
    heads = [definition.name for definition in scope.definitions.values()]
    steps = [head for head in heads if isinstance(head, Member) and index in free_indices(head.indices[0])]
    return Recurrence(index, tuple(head.name for head in steps))


def _settle_starts(reading: Reading, formula: Formula, shape_at: Callable[[Name, Dim], Shape]) -> None:
    scope, family, index = reading.scope, formula.name, step_index(reading)
    first = first_place(scope, family)
    last = sum_of(index.last, scope.table.steps[family.key])
    for fixed in [each for each in scope.formulas.values() if each.name.key == family.key and each.step is not None]:
        assert fixed.step is not None
        if fixed.step == last or not (is_at_most(sum_of(fixed.step, 1), first) or is_at_most(last, fixed.step)):
            fix = f"Leave it out of the range, as in `{index.letter} = {_range_without(index, fixed.step == last)}`"
            raise Fault(f"step {fixed.step} of `{family.identifier}` is defined twice", fixed.place, fix)
    places = [difference_of(first, back) for back in range(scope.look_backs.get(family.key, 0), 0, -1)]
    stated = {at: stated_start(reading, family, at, formula.place) for at in places}
    others: list[object] = [
        d for key, d in scope.table.starts.items() if key.startswith(f"{family.key}[") and not d.shared
    ]
    others += [
        each
        for each in scope.formulas.values()
        if each.name.key == family.key and each.step != sum_of(last, 1) and each.step is not None
    ]
    for at, dims in stated.items():
        if dims is None and others:
            cause = f"`{family.identifier}` lacks a start: with `{index.letter}` = {index.first}, it needs step {at}"
            raise Fault(cause, formula.place, f"Declare or define that member, or mend the range of `{index.letter}`")
        shape, key = shape_at(family, at), member_key(family, at)
        if key in scope.definitions and not dims and shape != (1, 1):
            start = scope.definitions[key]
            head = Member((build.size(at),), identifier_of(scope, family), shape)
            scope.definitions[key] = replace(start, name=head, body=spread(start.body, shape))
            scope.values[key] = scope.values[key]._replace(expr=head)
        elif dims is not None and not all(map(scope.survey.fit, shape_with(dims), shape)):
            cause = f"the shape of `{family.identifier}` changes from step to step: its start is"
            fix = "Give the start the shape that the step calls for"
            raise Fault(
                f"{cause} {described(shape_with(dims))}, but step {at} must be {described(shape)}", formula.place, fix
            )
        if key in scope.formulas:
            scope.used.add(key)
        else:
            scope.member_inputs[Member((build.size(at),), identifier_of(scope, family), shape)] = formula.place


def _range_without(index: Index, is_last: bool) -> str:
    first, last = (index.first, sum_of(index.last, -1)) if is_last else (sum_of(index.first, 1), index.last)
    return f"{first}, ..., {shown(last, 'T')}"

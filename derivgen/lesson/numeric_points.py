"""What kind of stationary point a number is: by the second derivative there, or by the slope on either side."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from derivgen import check
from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import compare, matrix, number, value_of
from derivgen.expr.fold import substitute
from derivgen.expr.nodes import Add, Mul, Neg, Pow
from derivgen.expr.traverse import walk
from derivgen.lesson.gradients import Gradient, forms_of_derivative
from derivgen.methods.equalities import Lines
from derivgen.methods.workspace import Workspace
from derivgen.records import Bindings, Chain, Section, Step, phrase

_MOST_SHOWN = 4  # points at which the Hessian is written out
_LONGEST_NUMBER = 9  # characters


def by_numbers(space: Workspace, gradients: Sequence[Gradient], solutions: Sequence[Chain]) -> list[Section]:
    unknowns, problem = [each.unknown for each in gradients], space.problem
    ends = {each.point: each for each in solutions if {x for x, _ in each.point} == set(unknowns)}
    if not all(each.is_scalar and each in problem.inputs for each in unknowns):
        return []
    definitions = tuple(space.definitions.values())
    points = [each for each in ends if check.evaluate(problem, definitions, space.target, each).status == "smooth"]
    if not points:
        return []
    rows = [[forms_of_derivative(space, each.value, by)[0] for by in unknowns] for each in gradients]
    found = {point: check.evaluate(problem, definitions, matrix(rows), point) for point in points}
    kinds = {point: kind_of_matrix(each.entries, len(rows)) for point, each in found.items() if each.status == "smooth"}
    is_exact = not any(each.steps[-1].digits for each in ends.values())
    if (
        len(rows) == 1
        and is_exact
        and None in kinds.values()
        and (by_slopes := _by_slopes(space, gradients[0], list(ends)))
    ):
        return by_slopes
    by = matrix([[each] for each in unknowns])
    lines = Lines(space.derivative(space.derivative(space.target, by), by))
    lines.add(matrix(rows), phrase("differentiate-again"))
    sections, scalar = [], int(len(rows) == 1)
    for point, kind in kinds.items():
        if kind is not None:
            is_short = len(points) <= _MOST_SHOWN and not ends[point].steps[-1].digits
            sections += _there(space, lines, point) if is_short else []
            place = list(ends).index(point) + 1 if len(ends) > 1 else 0
            sections.append(Section(None, (phrase("point-is", number=place, kind=kind, scalar=scalar),)))
    return (
        [Section(phrase("curvature", scalar=scalar), chains=(lines.chain(),)), *_joined(sections)] if sections else []
    )


def _by_slopes(space: Workspace, gradient: Gradient, points: Sequence[Bindings]) -> list[Section]:
    """All the roots of a polynomial are found, and between two it keeps its sign."""
    values = [value_of(point[0][1]) for point in points]
    roots = sorted(Fraction(each) for each in values if each is not None)
    function = space.inlined(space.target, lambda _: True)
    is_whole_line = not space.problem.assumptions and _is_polynomial(function, gradient.unknown)
    if len(roots) < len(points) or not is_whole_line:
        return []
    between = [roots[0] - 1, *[(low + high) / 2 for low, high in pairwise(roots)], roots[-1] + 1]
    definitions = tuple(space.definitions.values())
    slopes = [
        check.evaluate(space.problem, definitions, gradient.value, ((gradient.unknown, number(x)),)) for x in between
    ]
    if not all(each.entries and each.entries[0] for each in slopes):
        return []
    rises = [int(each.entries[0] > 0) for each in slopes]
    notes = [
        phrase("slope-beside", point=compare(gradient.unknown, "==", number(x)), before=rises[k], after=rises[k + 1])
        for k, x in enumerate(roots)
    ]
    return [Section(phrase("check-slopes"), (phrase("keeps-sign", rate=gradient.rate), *notes))]


def _is_polynomial(node: Expr, unknown: Expr) -> bool:
    def is_step(each: Expr) -> bool:
        exponent = value_of(each.exponent) if isinstance(each, Pow) else None
        return isinstance(each, (Add, Mul, Neg)) or (exponent is not None and exponent > 0 and exponent % 1 == 0)

    return all(each is unknown or not each.names or is_step(each) for each in walk(node))


def _there(space: Workspace, second: Lines, point: Bindings) -> list[Section]:
    """The second derivative at the point, if it comes to short numbers."""
    value = space.simplifier.tidy(substitute(second.last, dict(point)))
    entries = list(map(value_of, value.args if value.is_matrix else [value]))
    if not second.last.names or any(each is None or len(str(each)) > _LONGEST_NUMBER for each in entries):
        return []
    step = Step(value, (phrase("at-point", values=tuple(compare(x, "==", at) for x, at in point)),))
    return [Section(None, chains=(Chain(second.start, (step,), point=point),))]


def _joined(sections: Sequence[Section]) -> list[Section]:
    """A sentence with no lines of its own runs on from the one before."""
    joined: list[Section] = []
    for each in sections:
        before = joined.pop().notes if joined and not joined[-1].chains and not each.chains else ()
        joined.append(replace(each, notes=(*before, *each.notes)))
    return joined


def kind_of_matrix(entries: Sequence[Fraction], side: int) -> str | None:
    """By the signs of the pivots. One that may be 0 decides nothing."""
    rows = [list(entries[k * side : (k + 1) * side]) for k in range(side)]
    noise, signs = max(map(abs, entries)) / 10**20 + Fraction(1, 10**25), set()
    if side == 2 and rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0] < -noise:
        return "saddle"
    for k in range(side):
        if abs(pivot := rows[k][k]) <= noise:
            return None
        signs.add(pivot > 0)
        for row in rows[k + 1 :]:
            row[:] = [x - row[k] / pivot * y for x, y in zip(row, rows[k], strict=True)]
    return "saddle" if len(signs) > 1 else "minimum" if signs.pop() else "maximum"

"""Whether what the steps arrive at is a point at all. They undo a function without asking what values it takes."""

from __future__ import annotations

from derivgen import check
from derivgen.errors import LimitError
from derivgen.expr import Expr
from derivgen.expr.domains import Need, needs_of
from derivgen.expr.fold import is_zero, minus
from derivgen.expr.functions import Sign
from derivgen.expr.nodes import Inverse, Norm, Where
from derivgen.expr.signs import Signs, nonzero_factors
from derivgen.expr.traverse import walk
from derivgen.lesson.equations.systems import put_in
from derivgen.lesson.known import Known
from derivgen.methods.workspace import Workspace
from derivgen.records import Bindings, Chain


def at_point(known: Known, node: Expr, point: Bindings) -> Expr:
    for unknown, value in point:
        node = put_in(node, unknown, value)
    return known.tidy(node)


def is_void(space: Workspace, known: Known, chain: Chain) -> bool:
    """Whether a line is as false as √x = -1, or the solution, the equation or the function has no value at the end."""
    nodes = walk(chain.start, known.function, *[value for _, value in chain.point]) if chain.point else []
    if not nodes or Where in map(type, nodes):  # a case's needs hold only in that case
        return False
    return (
        any(_is_no_number(space, value) for _, value in chain.point if value.args and not value.names)
        or any(_is_positive(known.tidy(minus(*step.value.args))) for step in chain.steps)
        or any(isinstance(node, Inverse) and is_zero(node.operand) for node in nodes)
        or any(
            _is_broken(known, need, chain.point) for node in nodes for need in needs_of(node) if need.kind != "power"
        )
    )


def _is_no_number(space: Workspace, constant: Expr) -> bool:
    try:
        return check.evaluate(space.problem, (), constant, ()).status == "undefined"
    except LimitError:
        return False


def _is_positive(node: Expr) -> bool:
    return Signs().of(node) is Sign.POSITIVE


def _is_broken(known: Known, need: Need, point: Bindings) -> bool:
    claim = need.condition
    lack = at_point(known, minus(*claim.args[:: 1 if "<" in claim.relation else -1]), point)
    if is_zero(lack) or any(isinstance(each, Norm) and is_zero(each.operand) for each in nonzero_factors(lack)):
        return not need.has_edge
    return claim.relation != "!=" and _is_positive(lack)

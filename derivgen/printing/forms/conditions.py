"""Conditions: as claims (1 ≤ j ≤ n, i ∈ S), as indicators, and as cases."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.expr import Expr
from derivgen.expr.build import ONE, ZERO
from derivgen.expr.nodes import Compare, Guarded, Mul, Neg, Where, Within
from derivgen.expr.relations import MIRRORED, OPPOSITE
from derivgen.printing import boxes
from derivgen.printing.boxes import Atom, Box, Fence, Grid, joined, row
from derivgen.printing.forms.form import Form, juxtaposed, negated
from derivgen.printing.forms.setter import Forms, Setter, set_by
from derivgen.printing.precedence import Level


def _rising(condition: Expr) -> Compare | None:
    """An inequality with its smaller side on the left."""
    if not isinstance(condition, Compare) or condition.relation in ("==", "!="):
        return None
    if "<" in condition.relation:
        return condition
    return Compare(condition.right, condition.left, MIRRORED[condition.relation])


def _between(setter: Setter, first: Expr, second: Expr) -> Box | None:
    one, other = _rising(first), _rising(second)
    for low, high in ((one, other), (other, one)):
        if low and high and low.right is high.left:
            return row(setter.statement(low), boxes.RELATIONS[high.relation], setter.box(high.right))
    return None


def claims(setter: Setter, conditions: Sequence[Expr]) -> list[Box]:
    """A box for each condition, and one for two that bound the same thing from both sides."""
    pending, found = list(conditions), []
    while pending:
        first = pending.pop(0)
        for second in pending:
            if both := _between(setter, first, second):
                pending.remove(second)
                found.append(both)
                break
        else:
            found.append(setter.statement(first))
    return found


def unguarded(node: Expr) -> tuple[Expr, tuple[Expr, ...]]:
    """The operand under any guards, and all their conditions."""
    conditions: tuple[Expr, ...] = ()
    while isinstance(node, Guarded):
        conditions += node.conditions
        node = node.operand
    return node, conditions


def _indicator(setter: Setter, *conditions: Expr) -> Form:
    # amssymb has no blackboard 1, and a bold 1 is the vector of ones.
    inside = joined(claims(setter, conditions), boxes.COMMA)
    return Form(row(Atom(r"\mathbb{I}", "𝟙"), Fence(inside, "[")), Level.ATOM, "rate", "call")


def _guarded(setter: Setter, node: Guarded) -> Form:
    operand, conditions = unguarded(node)
    if not conditions:
        return setter.form(operand)
    if isinstance(operand, Neg):
        return negated(setter.form(Guarded(operand.operand, conditions)))
    indicator, form = _indicator(setter, *conditions), setter.form(operand)
    if operand is ONE:
        return indicator
    leads_with_number = form.level >= Level.PRODUCT and form.start in ("digit", "fraction")
    return juxtaposed([form, indicator] if leads_with_number else [indicator, form])


def _tests(condition: Expr) -> tuple[Expr, ...]:
    """The claims that all hold where this is not 0."""
    operand, conditions = unguarded(condition)
    factors = operand.factors if isinstance(operand, Mul) else () if conditions and operand is ONE else (operand,)
    if all(isinstance(factor, (Compare, Within)) for factor in factors):
        return conditions + factors
    return (Compare(condition, ZERO, "!="),)


def _if(setter: Setter, tests: Sequence[Expr]) -> Box:
    both = joined(claims(setter, tests), Atom(r"\text{ and }", " and "))
    return row(Atom(r"\text{if } ", "if "), *(both.items if isinstance(both, boxes.Row) else (both,)))


def _where(setter: Setter, node: Where) -> Form:
    rows: list[tuple[Box, Box]] = []
    rest: Expr = node
    while isinstance(rest, Where):
        tests = _tests(rest.condition)
        rows.append((setter.box(rest.then), _if(setter, tests)))
        rest = rest.otherwise
    last: Box = Atom(r"\text{otherwise}", "otherwise")
    if len(rows) == len(tests) == 1 and isinstance(test := tests[0], Compare) and test.size <= 5:
        last = _if(setter, [Compare(test.left, test.right, OPPOSITE[test.relation])])
    return Form(Grid((*rows, (setter.box(rest), last)), "cases"), Level.INFIX, "bracket", "greedy")


FORMS: Forms = {
    **set_by(Compare, _indicator),
    **set_by(Within, _indicator),
    **set_by(Guarded, _guarded),
    **set_by(Where, _where),
}

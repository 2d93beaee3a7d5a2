"""Kronecker deltas and conditions on subscripts, worked out where they are sure."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from derivgen.expr import Expr
from derivgen.expr.build import ONE, ZERO, ones, zeros
from derivgen.expr.fold import is_zero, rebuilt, spread, substitute
from derivgen.expr.nodes import (
    Add,
    Compare,
    Entry,
    Guarded,
    Index,
    Kronecker,
    Member,
    Product,
    Reduce,
    Row,
    Series,
    Where,
)
from derivgen.expr.ranges import decided, slack
from derivgen.expr.sizes import product_of
from derivgen.expr.subscripts import Affine, affine, gap, label_count, solved_for
from derivgen.expr.traverse import free_indices, nodes_of, reindexed, walk
from derivgen.methods.components.notation.indexer import kronecker

Conditions = tuple[Expr, ...]


def delta(left: Expr, right: Expr, known: Iterable[Expr] = ()) -> Expr:
    """δ(left, right), or its value if that is sure."""
    verdict = decided(Compare(left, right, "=="), known)
    if verdict is not None:
        return ONE if verdict else ZERO
    form = gap(left, right) if left.args or right.args else None
    for index, _ in form.strides if form else ():  # δ(j + 1, 1) is δ(j, 0)
        value = solved_for(index, left, right)
        if value is not None and not value.args:
            return Kronecker(index, value)
    return Kronecker(left, right)


def guarded(operand: Expr, conditions: Sequence[Expr], known: Conditions = ()) -> Expr:
    """The operand where the conditions hold, without those that go without saying."""
    if isinstance(operand, Guarded):
        conditions, operand = (*conditions, *operand.conditions), operand.operand
    kept = list(dict.fromkeys(conditions))
    for condition in kept[::-1]:
        verdict = decided(condition, (*known, *[each for each in kept if each is not condition]))
        if verdict is False:
            return zeros(operand.shape)
        if verdict:
            kept.remove(condition)
    return Guarded(operand, tuple(kept)) if kept and not is_zero(operand) else operand


def unguarded(body: Expr) -> tuple[Expr, Conditions]:
    return (body.operand, body.conditions) if isinstance(body, Guarded) else (body, ())


def summed(term: Expr, *indices: Index) -> Expr:
    """The sum over each index, the first outermost. A condition stands at the innermost sum whose index it has."""
    for index in reversed(indices):
        conditions = term.conditions if isinstance(term, Guarded) else ()
        own = [each for each in conditions if index in free_indices(each)]
        body = guarded(term.operand if isinstance(term, Guarded) else term, own)
        term = guarded(rebuilt(Series(body, index), (body, index)), [each for each in conditions if each not in own])
    return term


def settled(node: Expr, known: Conditions = (), *, shifts: bool = False) -> Expr:
    """The value with the deltas and conditions worked out that are sure. With `shifts`, (j + 1) - 1 becomes j too."""
    if not node.args or not node.names:
        return node
    inside = known + node.conditions if isinstance(node, Guarded) else known
    if isinstance(node, Reduce):
        inside = tuple(each for each in known if node.index.letter not in each.names)
        if isinstance(node, Product) and is_zero(guarded(ONE, unguarded(node.body)[1], inside)):
            return ones(node.shape)
    if isinstance(node, Guarded):
        conditions = _readable(node.conditions) if shifts else node.conditions
        return guarded(settled(node.operand, inside, shifts=shifts), conditions, known)
    args = tuple([settled(arg, inside, shifts=shifts) for arg in node.args])
    if shifts and isinstance(node, (Entry, Row, Member, Kronecker)):
        args = tuple(map(_shortened, args))
    if isinstance(node, Kronecker):
        return delta(args[0], args[1], known)
    if isinstance(node, Where) and (verdict := decided(args[0], known)) is not None:
        return spread(args[1] if verdict else args[2], node.shape)
    return node if args == node.args else rebuilt(node, args)


def _shortened(subscript: Expr) -> Expr:
    form = affine(subscript) if subscript.args else None
    if form is None:
        return subscript
    is_nested = isinstance(subscript, Add) and any(isinstance(part, Add) for part in subscript.terms)
    return form.written() if is_nested or form.written().size < subscript.size else subscript


def _readable(conditions: Conditions) -> Conditions:
    """2 ≤ j for 1 ≤ j - 1, and j ≤ 2i for j - 2i + 2 ≤ 2. Ends that hold sizes say more as they are."""
    conditions = tuple(each.with_args(tuple(map(_shortened, each.args))) for each in conditions)
    forms = [form for form in map(slack, conditions) if form is not None]
    if any(len(form.strides) > 1 and not isinstance(form.offset, int) for form in forms):
        return conditions
    return tuple(map(_solved_bound, conditions))


def _solved_bound(condition: Expr) -> Expr:
    form = slack(condition) if isinstance(condition, Compare) and condition.relation in ("<=", ">=") else None
    alone = [(index, stride) for index, stride in form.strides if stride in (1, -1)] if form else []
    if form is None or len(alone) != 1 or any(map(label_count, walk(condition))):
        return condition
    ((index, stride),) = alone
    rest = form.plus(Affine(0, ((index, 1),)).times(product_of(-1, stride)))
    return Compare(rest.times(-1).written(), index, "<=") if stride == 1 else Compare(index, rest.written(), "<=")


def at_position(value: Expr, positions: dict[Expr, Expr]) -> Expr:
    """The value at a cell of a displayed matrix, or on its diagonal."""
    value = reindexed(value, positions, rebuilt)
    return substitute(value, {node: kronecker(node.left, node.right) for node in nodes_of(Kronecker, value)})

"""Σ, Π, max and min over an index, with their limits and conditions."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.expr import Expr
from derivgen.expr.build import size
from derivgen.expr.nodes import (
    Compare,
    Entry,
    Extremum,
    Guarded,
    Index,
    Max,
    Maximum,
    Member,
    Min,
    Minimum,
    OrderedProduct,
    Product,
    Reduce,
    Row,
    Series,
    Where,
    Within,
)
from derivgen.expr.ranges import early_ends, extent_of, is_at_most
from derivgen.expr.relations import MIRRORED
from derivgen.expr.traverse import free_indices, walk
from derivgen.printing import boxes, precedence
from derivgen.printing.boxes import Atom, Box, Grid, Joint, Script, joined, literal, row
from derivgen.printing.forms.conditions import claims, unguarded
from derivgen.printing.forms.form import Form, at_least
from derivgen.printing.forms.setter import Forms, Setter
from derivgen.printing.precedence import Level
from derivgen.printing.spelling import shifted

_SIGNS: dict[type[Reduce], Atom] = {
    Series: boxes.SIGMA,
    Product: boxes.PRODUCT,
    OrderedProduct: boxes.PRODUCT,
    Maximum: boxes.MAXIMUM,
    Minimum: boxes.MINIMUM,
}
_BETWEEN_SIGNS = Joint(" ", " ", 4, "")  # a line may break before a sign that is wide with conditions
_SUCH_THAT = Atom(r" \,:\, ", ": ")


def _about(index: Index, condition: Expr) -> Expr:
    """The condition, turned so that the index is on the left if it stands alone on a side."""
    if isinstance(condition, Compare) and condition.right is index:
        return Compare(index, condition.left, MIRRORED[condition.relation])
    return condition


def _starts_with(index: Index, condition: Expr) -> bool:
    return isinstance(condition, (Compare, Within)) and condition.args[0] is index


def _is_bound(index: Index, condition: Expr) -> bool:
    if not isinstance(condition, Compare) or condition.relation in ("==", "!="):
        return False
    return condition.left is index and index not in free_indices(condition.right)


def _limits(index: Index, bounds: Sequence[Expr]) -> tuple[Expr, Expr]:
    """The first and last values. The index's own limit gives way to a bound that never passes it."""
    first, last = size(index.first), size(index.last)
    own_first, own_last = first, last
    for bound in bounds:
        assert isinstance(bound, Compare)
        step = {">": 1, "<": -1}.get(bound.relation, 0)
        value = shifted(bound.right, step)
        extent = extent_of(value)
        if ">" in bound.relation:
            is_inside = extent and is_at_most(index.first, extent[0])
            first = value if first is own_first and is_inside else Max(first, value)
        else:
            is_inside = extent and is_at_most(extent[1], index.last)
            last = value if last is own_last and is_inside else Min(last, value)
    return first, last


def _goes_without_saying(node: Reduce) -> bool:
    """Whether a reader takes the index's range from the arrays that it runs through."""
    index, nodes = node.index, walk(node.body)
    runs_along_axis = any(isinstance(part, (Entry, Row, Member)) and index in part.args for part in nodes)
    is_whole = index.first == 1 and isinstance(index.last, (str, int)) and index.last not in early_ends(nodes)
    return runs_along_axis and is_whole


def _stacked(setter: Setter, lines: list[Box]) -> Box:
    if len(lines) == 1 or setter.slashed:
        return joined(lines, Atom(r",\, ", ", "))
    return Grid(tuple((line,) for line in lines), "stack")


def _scripts(setter: Setter, node: Reduce, conditions: Sequence[Expr]) -> tuple[Box, Box | None]:
    """What stands under the sign, and over it."""
    index, small = node.index, setter.small
    conditions = [_about(index, condition) for condition in conditions]
    bounds = [condition for condition in conditions if _is_bound(index, condition)]
    is_strict = all(isinstance(bound, Compare) and "=" not in bound.relation for bound in bounds)
    is_brief = bool(conditions) or isinstance(node, Extremum)
    if (
        is_brief
        and is_strict
        and len(bounds) < 2
        and not isinstance(node, OrderedProduct)
        and _goes_without_saying(node)
    ):
        lines = claims(small, conditions)
        if not lines:
            return small.box(index), None
        if not _starts_with(index, conditions[0]):
            lines[0] = row(small.box(index), _SUCH_THAT, lines[0])
        return _stacked(setter, lines), None
    first, last = _limits(index, bounds)
    others = claims(small, [condition for condition in conditions if condition not in bounds])
    if isinstance(node, Extremum):
        at_most = boxes.RELATIONS["<="]
        return _stacked(setter, [joined([small.box(part) for part in (first, index, last)], at_most), *others]), None
    if isinstance(node, OrderedProduct) and node.descends:
        first, last = last, first
    return _stacked(setter, [row(small.box(index), literal("="), small.box(first)), *others]), small.box(last)


def _pairs(setter: Setter, node: Reduce) -> tuple[Box, Expr] | None:
    """1 ≤ i < j ≤ n and the body, for two signs that run over the pairs of one range."""
    inner = node.body
    if not isinstance(inner, type(node)) or isinstance(node, OrderedProduct):
        return None
    body, conditions = unguarded(inner.body)
    if len(conditions) != 1 or inner.index.lettered(node.index.letter) is not node.index:
        return None
    for low, high in ((node.index, inner.index), (inner.index, node.index)):
        if _about(low, conditions[0]) is Compare(low, high, "<"):
            ends = [setter.small.box(size(end)) for end in (low.first, low.last)]
            middle = setter.small.statement(Compare(low, high, "<"))
            return joined([ends[0], middle, ends[1]], boxes.RELATIONS["<="]), body
    return None


def _reduce(setter: Setter, node: Reduce) -> Form:
    above: Box | None = None
    if pairs := _pairs(setter, node):
        below, body = pairs
    else:
        body, conditions = unguarded(node.body)
        if isinstance(node, Series):  # a condition that the index has no part in is a factor
            apart = tuple(condition for condition in conditions if node.index not in free_indices(condition))
            body = Guarded(body, apart) if apart else body
            conditions = tuple(condition for condition in conditions if condition not in apart)
        below, above = _scripts(setter, node, conditions)
    form = setter.form(setter.habits.with_sum_signs(body, node.names))
    form = form if isinstance(body, Where) else at_least(precedence.SUMMAND, form)
    gap = _BETWEEN_SIGNS if isinstance(body, Reduce) and isinstance(body.body, Guarded) else boxes.GAP
    return Form(row(Script(_SIGNS[type(node)], below, above), gap, form.box), Level.PRODUCT, "function", "greedy")


FORMS: Forms = dict.fromkeys(_SIGNS, _reduce)

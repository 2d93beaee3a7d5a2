"""Values that hold under conditions on their subscripts.

A bound on one index narrows its range, and so becomes a slice. A condition that only keeps a subscript inside its array
becomes zero padding. Any other becomes a mask.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from derivgen.code.graph import terms
from derivgen.code.graph.arrays import Array, entrywise, size
from derivgen.code.graph.indexing import concatenated, padded
from derivgen.code.graph.logarithms import is_positive
from derivgen.code.graph.products import Product, computed, of, times
from derivgen.code.graph.sums import parted
from derivgen.code.graph.terms import Term
from derivgen.code.lowering.state import Lowering, Table
from derivgen.code.lowering.subscripts import compares_subscripts, holds, labels_of, subscripted
from derivgen.deferred import replace
from derivgen.expr import Dim, Expr
from derivgen.expr import nodes as n
from derivgen.expr.build import ZERO, mul
from derivgen.expr.fold import factors_of, is_zero
from derivgen.expr.ranges import is_at_most
from derivgen.expr.relations import OPPOSITE
from derivgen.expr.sizes import difference_of, product_of, sum_of, terms_of_size
from derivgen.expr.subscripts import Affine, affine
from derivgen.expr.traverse import free_indices, reindexed

Case = tuple[Expr, tuple[Expr, ...]]  # a value, and its conditions
_Margin = tuple[Dim, frozenset[tuple[n.Index, Dim]]]  # an affine form, whatever the order of its indices


def is_of_subscripts(condition: Expr) -> bool:
    return all(map(compares_subscripts, factors_of(condition)))


def _difference(condition: Expr) -> Affine | None:
    left, right = map(affine, condition.args) if isinstance(condition, n.Compare) else (None, None)
    return left.plus(right.times(-1)) if left and right else None


def margin(condition: Expr) -> Affine | None:
    """What is not negative just where an inequality holds."""
    form = _difference(condition)
    if form is None or not isinstance(condition, n.Compare) or condition.relation in ("==", "!="):
        return None
    return form.times(1 if ">" in condition.relation else -1).plus(Affine(0 if "=" in condition.relation else -1))


def _surely(small: Dim, large: Dim) -> bool:
    """For the ends of a range. An array is taken to be long enough for the few entries that a formula sets apart."""
    gap = difference_of(large, small)
    if isinstance(gap, int):
        return gap >= 0
    return all(count > 0 for names, count in terms_of_size(gap) if names)


def _cut(index: n.Index, condition: n.Compare, bound: Dim, rises: bool) -> n.Index | None:
    """The part of the range that meets a condition, which compares the index with the bound."""
    first, last = index.first, index.last
    if condition.relation == "==":
        return n.Index(index.letter, bound, bound) if bound in (first, last) else None
    if condition.relation == "!=":
        if bound not in (first, last):
            return None
        is_lower, is_strict = bound == first, True
    else:
        is_lower, is_strict = (">" in condition.relation) == rises, "=" not in condition.relation
    bound = sum_of(bound, (1 if is_lower else -1) * is_strict)
    if is_at_most(bound, first) if is_lower else is_at_most(last, bound):
        return index
    if is_at_most(first, bound) if is_lower else is_at_most(bound, last):
        first, last = (bound, last) if is_lower else (first, bound)
        return n.Index(index.letter, last, first) if _surely(first, sum_of(last, 1)) else None
    return None


@dataclass(frozen=True)
class Narrowed:
    """A value over the parts of the ranges that its conditions leave."""

    lower: Lowering  # under the remaining conditions, and those from outside
    operand: Expr
    parts: dict[n.Index, n.Index]
    conditions: tuple[Expr, ...]  # those that remain

    def product(self) -> Product:
        product = self.lower(self.operand)
        # A definition may leave an index free, and its value is then there for the whole range.
        return subscripted(self.lower, product, {old: new for old, new in self.parts.items() if old in product.labels})


def narrowed(lower: Lowering, operand: Expr, conditions: Sequence[Expr] = ()) -> Narrowed:
    while isinstance(operand, n.Guarded):
        conditions = (*conditions, *operand.conditions)
        operand = operand.operand
    parts: dict[n.Index, n.Index] = {}
    rest = []
    for condition in conditions:
        form = _difference(condition)
        if isinstance(condition, n.Compare) and form and [stride for _, stride in form.strides] in ([1], [-1]):
            ((index, stride),) = form.strides
            if part := _cut(parts.get(index, index), condition, product_of(-1, stride, form.offset), stride == 1):
                parts[index] = part
                continue
        rest.append(condition)
    parts = {old: new for old, new in parts.items() if old is not new}
    moves: dict[Expr, Expr] = dict(parts.items())
    outer, left = ([reindexed(each, moves) for each in group] for group in (lower.guards, rest))
    return Narrowed(lower.under(outer + left), reindexed(operand, moves), parts, tuple(left))


def padded_margins(lower: Lowering, node: Expr) -> set[_Margin]:
    """The value is 0 where one of these is negative, because a factor has left its array."""
    if isinstance(node, (n.Entry, n.Row, n.Member)):
        if isinstance(node, n.Member):
            axes = lower.head_axes(node.name) if node.name in lower.definitions else ()
            subscripts = dict(zip(axes, node.indices, strict=False))
        else:
            subscripts = labels_of(node)
        margins = []
        for label, subscript in subscripts.items():
            if not isinstance(subscript, n.Index) and (form := affine(subscript)):
                margins += [form.plus(Affine(product_of(-1, label.first))), form.times(-1).plus(Affine(label.last))]
        return {(each.offset, frozenset(each.strides)) for each in margins}
    if isinstance(node, n.Add):
        return set.intersection(*[padded_margins(lower, term) for term in node.terms])
    if isinstance(node, (n.Reduce, n.Guarded)):
        return set()
    linear = range(len(node.args)) if isinstance(node, n.Mul) else (0,) if isinstance(node, n.Neg | n.Div) else None
    return set().union(*[padded_margins(lower, node.args[k]) for k in linear or node.linear_in])


def _triangle(array: Array, conditions: Sequence[Expr]) -> Array | None:
    form = margin(conditions[0]) if len(conditions) == 1 else None
    strides = dict(form.strides) if form else {}
    if not form or set(strides.values()) != {1, -1} or set(strides) != set(array.axes[-2:]):
        return None
    is_lower = strides[array.axes[-2]] == 1
    reach = size(product_of(1 if is_lower else -1, form.at({index: index.first for index in strides})))
    return array.holding(Term("tril" if is_lower else "triu", (terms.real(array.term), reach), array.term.rank))


def masked(case: Narrowed) -> Product:
    """Its value, which is 0 where a remaining condition fails."""
    product, implied = case.product(), padded_margins(case.lower, case.operand)
    conditions = [
        each for each in case.conditions if not (form := margin(each)) or (form[0], frozenset(form[1])) not in implied
    ]
    for equality in [each for each in conditions if isinstance(each, n.Compare) and each.relation == "=="]:
        if compares_subscripts(equality):
            conditions.remove(equality)
            product = times(case.lower(n.Kronecker(*equality.args)), product)
    if not conditions:
        return product
    mask = holds(case.lower, mul(*conditions))
    wide = [array for array in product.factors if set(mask.axes) <= set(array.axes)]
    if not wide and len(product.factors) == 1 and product.factors[0].term.is_call("exp"):
        wide = list(product.factors)
    if not wide or not mask.axes:
        return times(of(mask), product)
    array = min(wide, key=lambda each: (not each.term.is_call("exp"), len(each.axes)))
    if array.term.is_call("exp"):  # so that a softmax over part of a range is still found
        inner = elsewhere(mask, array.holding(array.term.args[0]), terms.negative(terms.INFINITY))
        kept = inner.holding(terms.call("exp", inner.term))
    else:
        kept = _triangle(array, conditions) or elsewhere(mask, array, terms.ZERO)
    k = product.factors.index(array)
    return replace(product, factors=(*product.factors[:k], kept, *product.factors[k + 1 :]))


def elsewhere(mask: Array, array: Array, value: Term) -> Array:
    return entrywise(terms.chosen, mask, array, Array(value), wanted=array.axes)


def harmless(lower: Lowering, array: Array) -> Array:
    """A divisor or the like, with 1 wherever it is not used: there it may be 0, as x_i - x_j is for i = j."""
    if not lower.guards or is_positive(array.term):
        return array
    conditions = [each for each in lower.guards if (own := set(free_indices(each))) and own <= set(array.axes)]
    return elsewhere(holds(lower, mul(*conditions)), array, terms.ONE) if conditions else array


def _guarded(lower: Lowering, node: n.Guarded) -> Product:
    case = narrowed(lower, node)
    product = masked(case)
    if not case.parts:
        return product
    parts = tuple(case.parts.values())
    if any(label in pair for pair in product.deltas for label in parts):
        product = of(computed(product))
    outside, inside = parted(product, parts)
    widths = {
        part: (size(difference_of(part.first, index.first)), size(difference_of(index.last, part.last)))
        for index, part in case.parts.items()
    }
    array = padded(computed(inside).having(parts), widths)
    return times(outside, of(array.renamed({part: index for index, part in case.parts.items()})))


def side_by_side(lower: Lowering, cases: Sequence[Case]) -> Product | None:
    """Their sum, if they share out the range of one index."""
    pieces = [narrowed(lower, *case) for case in cases]
    indices = {index for piece in pieces for index in piece.parts}
    if len(indices) != 1 or any(piece.conditions or not piece.parts for piece in pieces):
        return None
    (index,) = indices
    starting = {piece.parts[index].first: piece for piece in pieces}
    arrays, start = {}, index.first
    while piece := starting.pop(start, None):
        arrays[piece.parts[index]] = computed(piece.product())
        start = sum_of(piece.parts[index].last, 1)
    if len(arrays) < len(pieces) or start != sum_of(index.last, 1):
        return None
    return of(concatenated(arrays, index))


def _opposite(condition: Expr) -> Expr:
    if isinstance(condition, n.Kronecker):
        return n.Compare(condition.left, condition.right, "!=")
    if isinstance(condition, n.Compare):
        return n.Compare(condition.left, condition.right, OPPOSITE[condition.relation])
    return n.Compare(condition, ZERO, "==")


def _cases(node: Expr, conditions: tuple[Expr, ...] = ()) -> Iterator[Case]:
    if isinstance(node, n.Where) and is_of_subscripts(node.condition):
        yield from _cases(node.then, (*conditions, *factors_of(node.condition)))
        yield from _cases(node.otherwise, (*conditions, _opposite(node.condition)))
    else:
        yield node, conditions


def either(lower: Lowering, node: n.Where) -> Product:
    """A choice by subscripts."""
    cases = (node.then, factors_of(node.condition)), (node.otherwise, (_opposite(node.condition),))
    for k in (0, 1):
        if is_zero(cases[1 - k][0]):
            return lower(n.Guarded(*cases[k]))
    if whole := side_by_side(lower, list(_cases(node))):
        return whole
    then, otherwise = (lower.under((*lower.guards, *conditions)).array(value) for value, conditions in cases)
    return of(entrywise(terms.chosen, holds(lower, node.condition), then, otherwise))


TABLE: Table = {n.Guarded: _guarded}

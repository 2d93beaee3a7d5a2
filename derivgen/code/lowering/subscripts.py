"""Names and their entries, and the conditions that compare subscripts."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial, reduce

from derivgen.code.graph import terms
from derivgen.code.graph.arrays import Array, axes_of, axis, entrywise, size
from derivgen.code.graph.indexing import Place, as_array, extent, matching, positions, taken
from derivgen.code.graph.products import Product, computed, of, times
from derivgen.code.graph.terms import Term, UnwritableError
from derivgen.code.lowering.state import Lowering, Table, moved
from derivgen.deferred import replace
from derivgen.expr import Dim, Expr
from derivgen.expr import nodes as n
from derivgen.expr.ranges import is_at_most
from derivgen.expr.sizes import difference_of, product_of
from derivgen.expr.subscripts import Affine, affine
from derivgen.expr.traverse import free_indices


def classes_of(node: Expr) -> Dim:
    """How many values a label has. For anything else, 0."""
    array = node.array if isinstance(node, n.Entry) else node
    return array.labels if isinstance(array, n.Symbol) else 0


def compares_subscripts(node: Expr) -> bool:
    if not isinstance(node, (n.Compare, n.Kronecker)):
        return isinstance(node, n.Within)
    forms = [affine(side) for side in node.args]
    if not all(form or classes_of(side) for form, side in zip(forms, node.args, strict=True)):
        return False
    return any(form is None or form.strides for form in forms)


def place_of(lower: Lowering, subscript: Expr, first: Dim = 1) -> Place:
    """Counted from 0, along an axis whose own subscripts start at `first`."""
    if form := affine(subscript):
        return form.plus(Affine(product_of(-1, first)))
    value = lower.array(subscript)
    term = _uncounted(value.term) or Term("whole", (value.term,), value.term.rank, kind="integer")
    shift = first if term.op == "whole" else difference_of(first, 1)
    return value.holding(term if shift == 0 else terms.subtract(term, size(shift)))


def _uncounted(term: Term) -> Term | None:
    """Labels as the caller passes them, from the same as numbers that start at 1."""
    if term.op == "counted":
        return term.args[0]
    inner = _uncounted(term.args[0]) if term.op in terms.VIEWS | {"pad"} else None
    return inner and Term(term.op, (inner, *term.args[1:]), term.rank, term.setting, "integer")


def _is_inside(lower: Lowering, label: n.Index, subscript: Expr, place: Place) -> bool:
    if isinstance(place, Array):
        return label.covers(classes_of(subscript))
    low, high = extent(place)
    room = difference_of(label.count, high)
    return is_at_most(0, low) and (is_at_most(0, room) or room in lower.scope.room)


def holds(lower: Lowering, condition: Expr) -> Array:
    """Where a condition holds, as truths."""
    if isinstance(condition, n.Mul):
        return reduce(partial(entrywise, terms.both), [holds(lower, factor) for factor in condition.factors])
    if isinstance(condition, n.Within):
        return lower.array(n.Entry(condition.subset, (condition.position,)))
    if not compares_subscripts(condition):
        array = lower.array(condition)
        return array if array.term.kind == "truth" else lower.array(n.Compare(condition, n.Number(0), "!="))
    relation = condition.relation if isinstance(condition, n.Compare) else "=="
    left, right = condition.args
    for one, other in ((right, left), (left, right)):
        if relation == "==" and isinstance(one, n.Index) and one not in free_indices(other):
            place = place_of(lower, other, one.first)
            return matching(one, place, is_inside=_is_inside(lower, one, other, place))

    def compared(a: Term, b: Term) -> Term:
        return Term("compare", (a, b), max(a.rank, b.rank), relation, "truth")

    return entrywise(compared, as_array(place_of(lower, left)), as_array(place_of(lower, right)))


def _kronecker(lower: Lowering, node: n.Kronecker) -> Product:
    a, b = node.left, node.right
    if isinstance(a, n.Index) and isinstance(b, n.Index) and (a.first, a.last) == (b.first, b.last):
        return Product(deltas=((a, b),) * (a is not b))
    return lower(n.Compare(a, b, "=="))


def _symbol(lower: Lowering, node: n.Symbol) -> Product:
    axes = axes_of(node.shape)
    if node.name in lower.definitions:
        own = lower.head_axes(node.name)
        return of(lower.defined(node.name)).renamed(dict(zip([a for a in own if a.count != 1], axes, strict=True)))
    given = lower.scope.parameter(node).term
    if node in lower.scope.subsets:
        return of(Array(Term("isin", (positions(axes[0]).term, given), 1, kind="truth"), axes))
    return of(Array(Term("counted", (given,), given.rank) if node.labels else given, axes))


def _member(lower: Lowering, node: n.Member) -> Product:
    if node.name not in lower.definitions and node.name not in lower.scope.families:
        raise UnwritableError(f"{node.name}, which has no definition,")
    own = lower.head_axes(node.name)
    return subscripted(lower, of(lower.defined(node.name)), dict(zip(own, node.indices, strict=False)))


def _may_leave(lower: Lowering, subscript: Expr) -> bool:
    """Whether a condition in force may be all that keeps it inside its array."""
    bounding = [each for each in lower.guards if not isinstance(each, n.Within)]
    bounding = [each for each in bounding if not (isinstance(each, n.Compare) and each.relation == "!=")]
    return any(index in free_indices(each) for index in free_indices(subscript) for each in bounding)


def subscripted(lower: Lowering, product: Product, subscripts: Mapping[n.Index, Expr]) -> Product:
    whole = {
        label: index
        for label, index in subscripts.items()
        if isinstance(index, n.Index) and (index.first, index.last) == (label.first, label.last)
    }
    places = {label: place_of(lower, each, label.first) for label, each in subscripts.items() if label not in whole}
    loose = [
        label
        for label, place in places.items()
        if _may_leave(lower, subscripts[label]) and not _is_inside(lower, label, subscripts[label], place)
    ]
    if product.labels.isdisjoint(places) and not loose:
        return product.renamed(whole)
    places |= {label: place_of(lower, index, label.first) for label, index in whole.items()}
    # A delta becomes a comparison, so that no identity matrix is made only to take a row of it.
    masks = []
    for pair in product.deltas:
        a, b = sorted(pair, key=lambda label: label not in places)
        if b in places:
            masks.append(lower(n.Kronecker(subscripts[a], subscripts[b])))
        elif a in places:
            masks.append(of(matching(b, places[a], is_inside=a not in loose)))
    rest = replace(product, deltas=tuple(pair for pair in product.deltas if places.keys().isdisjoint(pair)))
    inner = computed(replace(rest, deltas=())).having(tuple(loose))
    return times(Product(deltas=rest.deltas), *masks, of(taken(inner, places, loose)))


def labels_of(node: n.Entry | n.Row) -> dict[n.Index, Expr]:
    """The axis that each subscript runs along."""
    shape = node.array.shape
    if isinstance(node, n.Row):
        return {axis(0, shape[0]): node.index}
    labels = [axis(k, dim) for k, dim in enumerate(shape)] if len(node.indices) == len(shape) else axes_of(shape)
    return dict(zip(labels, node.indices, strict=True))


def _entry(lower: Lowering, node: n.Entry) -> Product:
    return subscripted(lower, lower(node.array), labels_of(node))


def _row(lower: Lowering, node: n.Row) -> Product:
    return moved(subscripted(lower, lower(node.array), labels_of(node)), (1, 0, node.array.shape[1]))


TABLE: Table = {
    n.Symbol: _symbol,
    n.Member: _member,
    n.Entry: _entry,
    n.Row: _row,
    n.Kronecker: _kronecker,
    n.Within: lambda lower, node: of(holds(lower, node)),
}

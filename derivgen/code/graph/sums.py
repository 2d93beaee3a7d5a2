"""A sum over indices, as `@`, a sum along an axis, a solved system or `einsum`."""

from __future__ import annotations

from collections.abc import Container, Mapping

from derivgen.code.graph import terms
from derivgen.code.graph.arrays import Array, Axes, einsum, is_own, size, without
from derivgen.code.graph.indexing import matched, taken
from derivgen.code.graph.products import Product, computed, of, plus, steadied, times
from derivgen.code.graph.terms import Term
from derivgen.code.graph.transposes import in_order
from derivgen.deferred import replace
from derivgen.expr.nodes import Index
from derivgen.expr.sizes import difference_of, product_of
from derivgen.expr.subscripts import Affine


def summed(product: Product, over: Axes, inverses: Container[Term], *, as_dot: bool = False) -> Product:
    """`inverses` are those that the code has to form anyway. With `as_dot`, two vectors meet in `@`."""
    if not over or product.is_zero:
        return product
    for label in over:
        rest = without(over, [label])
        if label not in product.labels:
            return times(of(Array(size(label.count))), summed(product, rest, inverses, as_dot=as_dot))
        for pair in product.deltas:
            if label in pair:
                return summed(product.renamed({label: pair[pair[0] is label]}), rest, inverses, as_dot=as_dot)
    outside, inside = parted(steadied(product), over)
    if inside.brackets:
        first = inside.brackets[0]
        beside = replace(inside, brackets=inside.brackets[1:])
        return times(outside, plus([summed(times(beside, part), over, inverses, as_dot=as_dot) for part in first]))
    matches = {array: match for array in inside.factors if (match := matched(array))}
    for mask, (label, places) in matches.items():
        others = replace(inside, factors=tuple(array for array in inside.factors if array is not mask))
        if shifted := _shifted(others, label, places, over):
            return times(outside, summed(*shifted, inverses, as_dot=as_dot))
        if label in over and mask.term.setting:
            sifted = [tuple(taken(a, {label: places}) for a in side) for side in (others.factors, others.divisors)]
            return times(
                outside, summed(Product(sifted[0], sifted[1]), without(over, [label]), inverses, as_dot=as_dot)
            )
    scattering = {mask: match for mask, match in matches.items() if _scatters(inside, mask, over)}
    if scattering:
        others = replace(inside, factors=tuple(array for array in inside.factors if array not in scattering))
        return times(outside, _scattered(others, scattering, over, inverses))
    return times(outside, of(_contracted(inside, over, inverses, as_dot)))


def _shifted(product: Product, label: Index, places: Array, over: Axes) -> tuple[Product, Axes] | None:
    """A sum against [i + c = j] over one of the two is a slice, with zeros where it leaves the array."""
    if places.term.op != "positions" or product.divisors or (label in over) == (places.axes[0] in over):
        return None
    (index,), start = places.axes, places.term.setting
    gone, kept, offset = (label, index, start) if label in over else (index, label, product_of(-1, start))
    if product.labels != {gone} and len(product.factors) > 1:
        return None  # their product could be much larger than the sum
    if gone not in product.labels or kept in product.labels:
        return None
    place = Affine(difference_of(offset, kept.first), ((kept, 1),))
    return of(taken(computed(product), {gone: place}, [gone])), without(over, [gone])


def _scatters(product: Product, mask: Array, over: Axes) -> bool:
    """Whether a sum against the mask [t_i = v] can add each term at its place. A count of labels keeps its mask."""
    *along, label = mask.axes
    others = replace(product, factors=tuple(array for array in product.factors if array is not mask)).labels
    is_count = len(along) == 1 and along[0] not in others
    return bool(along) and set(along) <= set(over) and label not in others | set(over) and not is_count


def _scattered(
    product: Product, masks: Mapping[Array, tuple[Index, Array]], over: Axes, inverses: Container[Term]
) -> Product:
    matches = sorted(masks.values(), key=lambda match: over.index(match[1].axes[0]))
    along = tuple(dict.fromkeys(label for _, places in matches for label in places.axes))
    values = computed(summed(product, without(over, along), inverses))
    along = (*[label for label in values.axes if label in along], *without(along, values.axes))
    kept = without(values.axes, along)
    values = values.holding(in_order(terms.real(values.term), values.order_for(along + kept), ()))
    values = Array(values.term, tuple(label for label in along + kept if label in values.axes))
    is_inside = all(mask.term.setting for mask in masks)
    # The libraries spread the values over the places, but a mask does not.
    spread = values.aligned(along + kept) if is_inside or len(matches) > 1 else values.filled(along + kept).term
    spread = spread if spread.rank == len(along + kept) else values.filled(along + kept).term
    args = (spread, *[places.aligned(along) for _, places in matches], *[size(label.count) for label, _ in matches])
    total = Term("scatter", args, len(matches) + len(kept), is_inside)
    return of(Array(total, (*[label for label, _ in matches], *kept)))


def parted(product: Product, over: Axes) -> tuple[Product, Product]:
    """What can stand in front of the sum, and what cannot."""

    def part(varies: bool) -> Product:
        return Product(
            tuple(array for array in product.factors if set(over).isdisjoint(array.axes) != varies),
            tuple(array for array in product.divisors if set(over).isdisjoint(array.axes) != varies),
            brackets=tuple(b for b in product.brackets if Product(brackets=(b,)).labels.isdisjoint(over) != varies),
        )

    return replace(part(False), deltas=product.deltas, is_negative=product.is_negative), part(True)


def _operands(product: Product, over: Axes, as_dot: bool) -> list[Array]:
    """The factors, multiplied entry by entry wherever that makes nothing larger than one of them."""
    factors, divisors = product.factors, product.divisors
    spans = list(dict.fromkeys(frozenset(array.axes) for array in factors + divisors))
    homes = [span for span in spans if not any(span < other for other in spans)]
    if any(len(home) > 2 for home in homes) and len(homes) == 1:
        homes = [span for span in spans if len(span) > 1 and not any(span < other < homes[0] for other in spans)]
        homes.sort(key=len)  # each factor goes to the smallest that holds it
        if len(homes) == len(over) == 1 and frozenset(over) in spans:
            homes.insert(0, frozenset(over))
    elif len(homes) == 1 and len(over) == 1:
        if len(homes[0]) == 2 and len(spans) > 1:
            homes.insert(0, frozenset(over))  # a matrix times a vector
        elif len(homes[0]) == 1 and as_dot and len(factors) > 1:
            return [computed(Product(factors[:1])), computed(Product(factors[1:], divisors))]

    def at(home: frozenset[Index], arrays: tuple[Array, ...]) -> tuple[Array, ...]:
        return tuple(array for array in arrays if home == next(h for h in homes if h.issuperset(array.axes)))

    def operand(home: frozenset[Index]) -> Array:
        part = Product(at(home, factors), at(home, divisors))
        whole = [array.axes for array in part.factors + part.divisors if len(array.axes) == len(home)]
        if len(whole) != 1 or len(home) != 2:
            return computed(part)
        # A matrix that is scaled by vectors is turned first: (X.T * s) @ X.
        rest, inner = without(whole[0], over), without(whole[0], without(whole[0], over))
        return computed(part, rest + inner if home == homes[0] and len(part.factors) > 1 else ())

    return [operand(home) for home in homes]


def _contracted(product: Product, over: Axes, inverses: Container[Term], as_dot: bool) -> Array:
    operands = _operands(product, over, as_dot)
    if len(operands) == 1:
        return operands[0].reduced("sum", over)
    if len(operands) == 2 and len(over) == 1 and all(len(array.axes) <= 2 for array in operands):
        left, right = sorted(operands, key=lambda array: _place_in_product(without(array.axes, over)))
        return _matrix_product(left, right, over[0], inverses)
    if len(operands) == 2 and len(over) == 1 and (batched := _batched_product(operands, over[0])):
        return batched
    return einsum(operands, without(tuple(dict.fromkeys(label for each in operands for label in each.axes)), over))


def _batched_product(operands: list[Array], inner: Index) -> Array | None:
    """`@` on stacks of matrices, if only the last two axes of an operand need to change places."""
    found = []
    for left, right in (operands, operands[::-1]):
        rows, columns = without(left.axes, right.axes), without(right.axes, left.axes)
        batch = without(right.axes, (inner, *columns))
        is_stacked = len(rows) == len(columns) == 1 and left.axes[:-2] == right.axes[:-2] == batch
        if is_stacked or (not batch and len(columns) < 2 and left.axes[-1] is inner):
            pair = left.aligned((*batch, *rows, inner)), right.aligned((*batch, inner, *columns))
            axes = batch + rows + columns
            found.append(Array(Term("@", tuple(map(terms.real, pair)), len(axes)), axes))
    return min(found, key=lambda array: sum(arg.op == "permute" for arg in array.term.args), default=None)


def _place_in_product(kept: Axes) -> tuple[int, str]:
    """Indices, then rows and columns, then a vector. Letters play no part, so equal sums give equal terms."""
    if not kept:
        return 2, ""
    return (1, kept[0].letter) if is_own(kept[0]) else (0, str(kept[0].last))


def _matrix_product(left: Array, right: Array, inner: Index, inverses: Container[Term]) -> Array:
    def is_solved(array: Array) -> bool:
        return array.term.op == "inv" and array.term not in inverses

    if is_solved(right) and not is_solved(left):
        left, right = right, left
    rows, columns = without(left.axes, [inner]), without(right.axes, [inner])
    op = "solve" if is_solved(left) else "@"
    if op == "solve":
        left = left.holding(left.term.args[0])
    pair = terms.real(left.aligned((*rows, inner))), terms.real(right.aligned((inner, *columns)))
    return Array(Term(op, pair, len(rows + columns)), rows + columns)

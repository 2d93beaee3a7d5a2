"""Products that are not multiplied out yet, so that a Kronecker delta or a row of ones costs nothing.

A diagonal matrix is a delta times a vector. A sum over one of the delta's indices then only renames an axis.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

from derivgen.code.graph import terms
from derivgen.code.graph.arrays import Array, Axes, joint_axes, size
from derivgen.code.graph.quotients import quotient
from derivgen.code.graph.terms import ONE, ZERO, Term
from derivgen.deferred import replace
from derivgen.expr.nodes import Index


@dataclass(frozen=True)
class Product:
    factors: tuple[Array, ...] = ()
    divisors: tuple[Array, ...] = ()
    deltas: tuple[tuple[Index, Index], ...] = ()
    brackets: tuple[tuple[Product, ...], ...] = ()  # factors that are sums, which a sum over an index takes apart
    is_negative: bool = False

    @property
    def labels(self) -> frozenset[Index]:
        groups = [array.axes for array in self.factors + self.divisors]
        return frozenset().union(*groups, *self.deltas, *[part.labels for each in self.brackets for part in each])

    @property
    def is_zero(self) -> bool:
        return Array(ZERO) in self.factors

    def renamed(self, labels: Mapping[Index, Index]) -> Product:
        pairs = [(labels.get(a, a), labels.get(b, b)) for a, b in self.deltas]
        return Product(
            tuple(array.renamed(labels) for array in self.factors),
            tuple(array.renamed(labels) for array in self.divisors),
            tuple((a, b) for a, b in pairs if a is not b),
            tuple(tuple(part.renamed(labels) for part in each) for each in self.brackets),
            self.is_negative,
        )

    def negated(self) -> Product:
        return replace(self, is_negative=not self.is_negative)


def of(array: Array) -> Product:
    return Product() if array.term == ONE else Product((array,))


def times(*products: Product) -> Product:
    return Product(
        tuple(array for each in products for array in each.factors),
        tuple(array for each in products for array in each.divisors),
        tuple(delta for each in products for delta in each.deltas),
        tuple(bracket for each in products for bracket in each.brackets),
        sum(each.is_negative for each in products) % 2 == 1,
    )


def plus(parts: Sequence[Product]) -> Product:
    parts = [part for part in parts if not part.is_zero] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    if any(part.deltas or part.brackets for part in parts):
        return Product(brackets=(tuple(parts),))
    if _need_no_matrix(parts):
        scalars = [part for part in parts if not part.labels]
        if len(scalars) > 1:
            parts = [of(_added(scalars)), *[part for part in parts if part.labels]]
        return Product(brackets=(tuple(parts),))
    return of(_added(parts))


def _need_no_matrix(parts: Sequence[Product]) -> bool:
    """Outer products and inverses act on a vector without being formed."""
    if all(any(array.term.op == "inv" for array in part.factors) for part in parts):
        return True
    arrays = [array for part in parts for array in part.factors + part.divisors]
    if any(len(part.labels) > max(3, *[len(array.axes) for array in arrays]) for part in parts if arrays):
        return True
    return all(len(array.axes) < 2 for array in arrays) and any(len(part.labels) == 2 for part in parts)


def _end_to_end(first: Term, second: Term, axes: Axes) -> Term | None:
    """The sum of two vectors, if each has zeros just where the other has its entries."""
    if len(axes) != 1 or first.op != "pad" or second.op != "pad":
        return None
    (head, before, after), (tail, start, end) = first.args, second.args
    if before != ZERO or end != ZERO or terms.add(after, start) != size(axes[0].count):
        return None
    return Term("concatenate", (head, tail), 1, 0)


def _added(parts: Sequence[Product], wanted: Axes = ()) -> Array:
    first, *others = parts
    if first.is_negative and len(others) == 1 and not others[0].is_negative:
        first, others = others[0], [first]
    arrays = [computed(first, wanted), *[computed(replace(part, is_negative=False), wanted) for part in others]]
    axes = joint_axes(arrays, wanted)
    total = arrays[0].aligned(axes)
    if len(others) == 1 and not others[0].is_negative and (whole := _end_to_end(total, arrays[1].aligned(axes), axes)):
        return Array(whole, axes)
    for part, array in zip(others, arrays[1:], strict=True):
        total = (terms.subtract if part.is_negative else terms.add)(total, array.aligned(axes))
    return Array(total, axes)


def steadied(product: Product) -> Product:
    factors, divisors = quotient(product.factors, product.divisors)
    return replace(product, factors=factors, divisors=divisors)


def computed(product: Product, wanted: Axes = ()) -> Array:
    """The product multiplied out. `wanted` is the order of axes to prefer."""
    if product.is_zero:
        return Array(ZERO)
    if product.deltas:
        return computed(_with_a_delta_written(product), wanted)
    product = steadied(replace(product, factors=(*product.factors, *[_added(b, wanted) for b in product.brackets])))
    factors, divisors = _cancelled(list(product.factors), list(product.divisors))
    factors.sort(key=lambda array: array.term.kind != "number")
    axes = joint_axes(factors + divisors, wanted)
    if len(axes) > 1:
        factors = _grouped(factors, axes)
    if len(axes) == 2 and all(len(array.axes) < 2 for array in factors):
        sides = [array.term for label in axes for array in factors if array.axes == (label,)]
        if len(sides) == 2:
            vectors = tuple(map(terms.real, sides))
            factors = [*[array for array in factors if not array.axes], Array(Term("outer", vectors, 2), axes)]
    first, *others = [array.aligned(axes) for array in factors] or [ONE]
    # The sign goes on a coefficient. Outside anything else, it leaves a term that another line may share.
    is_sign_first = product.is_negative and first.kind == "number"
    term = reduce(terms.multiply, others, terms.negative(first) if is_sign_first else first)
    term = reduce(terms.divide, [array.aligned(axes) for array in divisors], term)
    return Array(terms.negative(term) if product.is_negative and not is_sign_first else term, axes)


def _grouped(factors: list[Array], axes: Axes) -> list[Array]:
    """Vectors along one axis are multiplied together before they are spread over a matrix."""
    groups: dict[object, list[Array]] = {}
    for k, array in enumerate(factors):
        groups.setdefault(array.axes if 0 < len(array.axes) < len(axes) else k, []).append(array)
    return [each[0].holding(reduce(terms.multiply, [array.term for array in each])) for each in groups.values()]


def _cancelled(factors: list[Array], divisors: list[Array]) -> tuple[list[Array], list[Array]]:
    """Without the sizes that stand both above and below, as a sum of ones leaves them in a mean."""
    for divisor in list(divisors):
        if divisor.term.op == "size" and divisor in factors:
            factors.remove(divisor)
            divisors.remove(divisor)
    return factors, divisors


def _with_a_delta_written(product: Product) -> Product:
    (a, b), *others = product.deltas

    def on_it(arrays: tuple[Array, ...], is_on: bool = True) -> tuple[Array, ...]:
        return tuple(array for array in arrays if (array.axes in ((a,), (b,))) == is_on)

    diagonal = Product(on_it(product.factors), on_it(product.divisors))
    if diagonal.labels:
        term = Term("diag", (terms.real(computed(diagonal.renamed({b: a})).term),), 2)
    else:
        term = Term("eye", (size(a.count),), 2)
    factors = (*on_it(product.factors, False), Array(term, (a, b)))
    return replace(product, factors=factors, divisors=on_it(product.divisors, False), deltas=tuple(others))

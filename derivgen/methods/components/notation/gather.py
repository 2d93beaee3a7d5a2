"""From index notation back to vectors and matrices: Σⱼ Aᵢⱼxⱼ is entry i of Ax."""

from __future__ import annotations

from typing import NamedTuple

from derivgen.expr import Dim, Expr, Shape
from derivgen.expr.build import ONE, TWO, compare, eye, size
from derivgen.expr.fold import minus, negative, over, plus, product, rebuilt, spread, times, total, transposed
from derivgen.expr.nodes import (
    Add,
    Call,
    Diag,
    Diagonal,
    Div,
    Elementwise,
    Entry,
    Guarded,
    Index,
    Kronecker,
    Mul,
    Neg,
    Pow,
    Row,
    Series,
)
from derivgen.expr.sizes import difference_of
from derivgen.expr.traverse import free_indices, has, nodes_of
from derivgen.methods.components.notation.indexer import Place
from derivgen.methods.components.notation.kronecker import at_position
from derivgen.rules.arrays import unit

Axes = tuple[Index, ...]


class _NoArrayFormError(Exception):
    """Some part has more than two indices, uses an index as a number, or takes only part of an axis."""


class _Array(NamedTuple):
    """A scalar, a column or a matrix, with the index that runs along each of its axes."""

    value: Expr
    axes: Axes = ()

    def along(self, axes: Axes) -> Expr:
        """The value turned or repeated to fit these axes. A scalar stays one."""
        if not self.axes or self.axes == axes:
            return self.value
        if len(self.axes) == 2:
            return transposed(self.value)
        return spread(self.value if self.axes[0] is axes[0] else transposed(self.value), _shape(axes))


def gathered(entry: Expr, place: Place) -> Expr:
    """The array that has this entry at each place. Where products cannot say it, a sum of unit vectors does."""
    if (whole := in_products(entry, place)) is not None:
        return whole
    axes = tuple(position for position in place if isinstance(position, Index))
    units = [unit(axis.last, axis) for axis in axes]
    whole = product(entry, *units[:1], *map(transposed, units[1:]))
    for axis in reversed(axes):
        whole = Series(whole, axis)
    return transposed(whole) if place[0] is ONE else whole


def in_products(entry: Expr, place: Place, *, keeps_sums: bool = False) -> Expr | None:
    """The same, or None. With `keeps_sums`, a sum over the rows of a matrix stays a sum."""
    axes = tuple(position for position in place if isinstance(position, Index))
    try:
        array = _term_by_term(entry, axes) if keeps_sums else _gather(entry, axes)
    except _NoArrayFormError:
        return None
    whole = spread(array.along(axes), _shape(axes))
    return transposed(whole) if place[0] is ONE else whole


def _term_by_term(node: Expr, axes: Axes) -> _Array:
    """Each sum over samples stays outside, and what does not change along the axes stays as it is."""
    own = _running(node, axes)
    if not own:
        return _Array(node)
    if isinstance(node, Guarded) and not _running(Mul((ONE, *node.conditions)), axes):
        return _Array(Guarded(_term_by_term(node.operand, own).along(own), node.conditions), own)
    if isinstance(node, Series) and not _is_inner(node, own):
        return _Array(Series(_term_by_term(node.body, own).along(own), node.index), own)
    if isinstance(node, (Add, Neg)):
        parts = [spread(_term_by_term(arg, own).along(own), _shape(own)) for arg in node.args]
        return _Array(rebuilt(node, tuple(parts)), own)
    if isinstance(node, Div) and not _running(node.bottom, own):
        return _Array(over(_term_by_term(node.top, own).along(own), node.bottom), own)
    if isinstance(node, Mul) and not any(_joins_two(factor, own) for factor in node.factors):
        return _Array(_multiplied([_term_by_term(factor, own) for factor in node.factors], own), own)
    return _gather(node, own)


def _is_inner(node: Series, axes: Axes) -> bool:
    """Whether the sum runs along a row that one of the axes picks, as in a matrix times a vector."""
    entries = [part for part in nodes_of(Entry, node.body) if len(part.indices) == 2]
    return any(each.indices[1] is node.index and each.indices[0] in axes for each in entries)


def _shape(axes: Axes) -> Shape:
    rows, columns = [*(axis.last for axis in axes), 1, 1][:2]
    return rows, columns


def _running(node: Expr, running: Axes) -> Axes:
    free = free_indices(node)
    return tuple(axis for axis in running if axis in free)


def _gather(node: Expr, running: Axes) -> _Array:
    axes = _running(node, running)
    if not axes and not has(Series, node):
        return _Array(node)
    if len(axes) > 2:
        raise _NoArrayFormError
    if not axes and not isinstance(node, (Series, Elementwise)):
        return _Array(node)
    if isinstance(node, Kronecker):
        return _from_delta(node, axes)
    if isinstance(node, Entry):
        return _from_entry(node, axes)
    if isinstance(node, Index):
        raise _NoArrayFormError
    if isinstance(node, (Mul, Div, Neg, Series)):
        try:
            return _contracted(node, axes)
        except _NoArrayFormError:
            if axes:
                raise
            return _Array(node)
    if isinstance(node, Guarded) and len(axes) == 1:
        return _without_end(node, axes[0])
    if not isinstance(node, Elementwise):
        raise _NoArrayFormError
    operands = [_gather(arg, axes) for arg in node.args]
    axes = next((each.axes for each in operands if len(each.axes) == 2), axes)  # so that none needs a transpose
    return _Array(node.with_args(tuple(each.along(axes) for each in operands)), axes)


def _without_end(node: Guarded, axis: Index) -> _Array:
    """A vector with 0 for its first or last entry, as when a penalty spares the intercept: (I - e₁e₁ᵀ) β."""
    ends = {compare(TWO, "<=", axis): ONE, compare(axis, "<=", size(difference_of(axis.last, 1))): size(axis.last)}
    is_defined_at_ends = not has((Div, Pow, Call), node.operand)
    if len(node.conditions) > 1 or node.conditions[0] not in ends or not is_defined_at_ends:
        raise _NoArrayFormError
    end, whole = unit(axis.last, ends[node.conditions[0]]), _gather(node.operand, (axis,))
    kept = minus(eye(axis.last), product(end, transposed(end)))
    return _Array(product(kept, spread(whole.value, _shape((axis,)))), (axis,))


def _require_whole_axis(subscript: Expr, dim: Dim, axes: Axes) -> None:
    """A subscript that changes with the axes must be one of them, and run over the whole of its own."""
    if not (isinstance(subscript, Index) and subscript.covers(dim)) and _running(subscript, axes):
        raise _NoArrayFormError


def _from_delta(node: Kronecker, axes: Axes) -> _Array:
    dim = axes[0].last
    for side in (node.left, node.right):
        _require_whole_axis(side, dim, axes)
    if len(axes) == 2:
        return _Array(eye(dim), axes)
    return _Array(unit(dim, node.right if node.left is axes[0] else node.left), axes)


def _from_entry(node: Entry, axes: Axes) -> _Array:
    whole, positions = node.array, node.indices
    if len(positions) > 2 or _running(whole, axes):
        raise _NoArrayFormError
    for position, dim in zip(positions, whole.shape if len(positions) == 2 else (whole.length,), strict=True):
        _require_whole_axis(position, dim, axes)
    if len(positions) == 1:
        return _Array(whole if whole.is_column else transposed(whole), axes)
    if len(axes) == 2:
        return _Array(whole, axes if positions[0] is axes[0] else axes[::-1])
    if positions[0] is positions[1]:
        return _Array(Diagonal(whole), axes)
    if positions[1] is axes[0]:
        return _Array(Row(whole, positions[0]), axes)
    return _Array(product(whole, unit(whole.shape[1], positions[1])), axes)


def _contracted(node: Expr, axes: Axes) -> _Array:
    """Products and sums over indices, each sum taken as a matrix product."""
    terms: list[Expr] = []
    for factors, summed in _monomials(node, axes):
        pair = next(
            (f for f in factors if isinstance(f, Kronecker) and len(axes) == 2 and set(f.args) == set(axes)), None
        )
        if pair is not None:
            rest = at_position(times(*[f for f in factors if f is not pair]), {axes[1]: axes[0]})
            for position in summed:
                rest = Series(rest, position)
            terms.append(Diag(spread(_gather(rest, axes[:1]).value, _shape(axes[:1]))))
        else:
            arrays = [_factor(factor, (*axes, *summed)) for factor in factors]
            terms.append(_multiplied(_eliminated(arrays, list(summed)), axes))
    return _Array(spread(plus(*terms), _shape(axes)), axes)


def _factor(node: Expr, running: Axes) -> _Array:
    if isinstance(node, Div):  # `_monomials` leaves only reciprocals
        below = _gather(node.bottom, running)
        return _Array(over(1, below.value), below.axes)
    return _Array(node) if not node.names else _gather(node, running)


def _monomials(node: Expr, running: Axes) -> list[tuple[list[Expr], Axes]]:
    """Factors, and the indices that their product is summed over. A bracket opens only if it must."""
    match node:
        case Neg(operand):
            return [([negative(1), *factors], summed) for factors, summed in _monomials(operand, running)]
        case Div(top, bottom):
            return [([*f, over(1, bottom)], summed) for f, summed in _monomials(top, running)]
        case Series(body, position):
            if position.first != 1 or position in running:  # two sums over one letter would become one
                raise _NoArrayFormError
            return [(f, (position, *summed)) for f, summed in _monomials(body, (*running, position))]
        case Add() if len(_running(node, running)) > 2 or _joins_two(node, running):
            return [monomial for term in node.terms for monomial in _monomials(term, running)]
        case Mul():
            found: list[tuple[list[Expr], Axes]] = [([], ())]
            for factor in node.factors:
                is_closed = isinstance(factor, Series) and len(_running(factor, running)) <= 2
                parts: list[tuple[list[Expr], Axes]] = [([factor], ())] if is_closed else _monomials(factor, running)
                if any(set(summed) & set(more) for _, summed in found for _, more in parts):
                    raise _NoArrayFormError
                found = [([*f, *g], (*summed, *more)) for f, summed in found for g, more in parts]
            return found
    return [([node], ())]


def _joins_two(node: Expr, running: Axes) -> bool:
    return any(all(arg in running for arg in part.args) for part in nodes_of(Kronecker, node))


def _eliminated(arrays: list[_Array], summed: list[Index]) -> list[_Array]:
    """The factors once every sum is taken. A sum that meets the fewest other indices goes first."""
    while summed:
        meets = {
            k: tuple(dict.fromkeys(a for x in arrays if k in x.axes for a in x.axes if a is not k)) for k in summed
        }
        position = min(reversed(summed), key=lambda k: len(meets[k]))
        others = meets[position]
        if len(others) > 2:
            raise _NoArrayFormError
        involved = [array for array in arrays if position in array.axes]
        first = arrays.index(involved[0]) if involved else 0
        arrays = [array for array in arrays if position not in array.axes]
        arrays.insert(first, _Array(_summed_over(position, involved, others), others))
        summed.remove(position)
    return arrays


def _joined(matrices: list[_Array], axes: Axes) -> Expr:
    own = matrices[0].axes
    return _Array(times(*[each.along(own) for each in matrices]), own).along(axes)


def _summed_over(position: Index, arrays: list[_Array], others: Axes) -> Expr:
    columns = [array.value for array in arrays if len(array.axes) == 1]
    sides = [_joined([each for each in arrays if other in each.axes], (other, position)) for other in others]
    if not sides:
        return total(times(*columns)) if columns else size(position.count)
    if len(sides) == 1:
        return product(sides[0], times(*columns)) if columns else total(sides[0], 1)
    middle = [Diag(times(*columns))] if columns else []
    return product(sides[0], *middle, transposed(sides[1]))


def _multiplied(arrays: list[_Array], axes: Axes) -> Expr:
    scalars = [array.value for array in arrays if not array.axes]
    if len(axes) < 2:
        return spread(times(*[array.value for array in arrays]), _shape(axes))
    matrices = [array for array in arrays if len(array.axes) == 2]
    left, right = (times(*[array.value for array in arrays if array.axes == (axis,)]) for axis in axes)
    if not matrices:
        left, right = spread(left, _shape(axes[:1])), spread(right, _shape(axes[1:]))
        return product(*scalars, left, transposed(right))
    sides = [side if side.is_scalar else rebuilt(Diag(side), (side,)) for side in (left, right)]
    return product(*scalars, sides[0], _joined(matrices, axes), sides[1])

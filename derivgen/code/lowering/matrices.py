"""The operations of matrix algebra."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from derivgen.code.graph import terms
from derivgen.code.graph.arrays import Array, Axes, axes_of, axis, is_own, size, stacked, without
from derivgen.code.graph.products import Product, computed, of, times
from derivgen.code.graph.terms import Term, UnwritableError
from derivgen.code.lowering.state import Lowering, Table, moved
from derivgen.deferred import replace
from derivgen.expr import Dim, Expr
from derivgen.expr import nodes as n
from derivgen.expr.build import matmul
from derivgen.expr.subscripts import affine

_INNER = "inner"


def _vector(lower: Lowering, node: Expr, position: int | str) -> Product:
    return moved(lower(node), (int(node.is_row), position, node.length))


def _matrix(lower: Lowering, node: n.Matrix) -> Product:
    rows = [stacked([lower.array(entry) for entry in row], axis(1, node.columns)) for row in node.as_rows()]
    return of(stacked(rows, axis(0, node.rows)))


def _inner(dim: Dim) -> Axes:
    return (axis(_INNER, dim),) * (dim != 1)


def _beside(left: Product, right: Product, dim: Dim) -> Product:
    return times(moved(left, (1, _INNER, dim)), moved(right, (0, _INNER, dim)))


def _matmul(lower: Lowering, node: n.MatMul) -> Product:
    """It starts from a vector where there is one, so that no product of two matrices is formed for it."""
    factors = node.factors
    outer = [k for k in range(1, len(factors)) if factors[k].shape[0] == 1]
    is_from_right = node.shape[1] == 1 or isinstance(factors[0], n.Inverse)  # which leaves one system to solve
    cut = outer[0] if outer else 1 if is_from_right else len(factors) - 1
    left, right, dim = matmul(*factors[:cut]), matmul(*factors[cut:]), factors[cut].shape[0]
    product = lower.summed(_beside(lower(left), lower(right), dim), _inner(dim), as_dot=True)
    if node.is_row and not isinstance(factors[0], n.Transpose):
        return replace(product, factors=tuple(map(_vector_first, product.factors)))
    return product


def _vector_first(array: Array) -> Array:
    """An author who has rows writes x @ W, and not W.T @ x."""
    term = array.term
    if term.op == "@" and [arg.rank for arg in term.args] == [2, 1]:
        return array.holding(term.with_args(term.args[1], terms.transposed(term.args[0])))
    return array


def _dot(lower: Lowering, node: n.Dot) -> Product:
    both = times(_vector(lower, node.left, _INNER), _vector(lower, node.right, _INNER))
    return lower.summed(both, _inner(node.left.length), as_dot=True)


def _along(node: n.AlongAxis) -> Axes:
    shape = node.operand.shape
    return tuple(axis(k, dim) for k, dim in enumerate(shape) if dim != 1 and node.axis in (k, None))


def _mean(lower: Lowering, node: n.Mean) -> Product:
    array = lower.array(node.operand)
    return of(array.reduced("mean", [label for label in _along(node) if label in array.axes]))


def _reduction(op: str) -> Callable[[Lowering, Any], Product]:
    def lowered(lower: Lowering, node: n.AlongAxis) -> Product:
        if op == "softmax" and not _along(node):
            return Product()
        return of(lower.array(node.operand).having(_along(node)).reduced(op, _along(node)))

    return lowered


def _norm(lower: Lowering, node: n.Norm) -> Product:
    axes = axes_of(node.operand.shape)
    array = lower.array(node.operand).having(axes)
    if node.order == 2 and axes:
        return of(array.reduced("norm", axes))
    return of(array.holding(terms.call("abs", array.term)).reduced("sum", axes))


def _diagonal(lower: Lowering, node: n.OfSquare) -> Product:
    """Of a product, without the entries off the diagonal."""
    square, side = node.operand, node.operand.shape[0]
    over = axes_of((side, 1)) if isinstance(node, n.Trace) else ()
    if isinstance(square, n.MatMul) and not any(isinstance(each, n.Inverse) for each in square.factors):
        *first, last = square.factors
        both = moved(_beside(lower(matmul(*first)), lower(last), last.shape[0]), (1, 0, side))
        return lower.summed(both, over + _inner(last.shape[0]))
    value = lower(square)
    if over and len(value.factors) == 1 and value == Product(value.factors):
        array = computed(value)
        if len(array.axes) == 2 and all(map(is_own, array.axes)):
            return of(Array(Term("trace", (terms.real(array.term),), 0)))
    return lower.summed(moved(value, (1, 0, side)), over)


def _of_square(op: str) -> Callable[[Lowering, Any], Product]:
    def lowered(lower: Lowering, node: n.OfSquare) -> Product:
        axes = axes_of(node.operand.shape)
        if not axes:
            raise UnwritableError("a function of a matrix with one entry")
        batch = without(lower.array(node.operand).axes, axes)
        square = lower.whole(node.operand, batch + axes).term
        axes = batch + axes_of(node.shape)
        exponent = [terms.literal(node.exponent)] if isinstance(node, n.MatrixPower) else []
        return of(Array(Term(op, (square, *exponent), len(axes)), axes))

    return lowered


def _repeated(lower: Lowering, node: n.RepeatedProduct) -> Product:
    form, axes = affine(node.times), axes_of(node.shape)
    if not axes:
        return lower(n.Pow(node.operand, node.times))
    if form is None or form.strides:
        raise UnwritableError("a power of a matrix that differs from entry to entry")
    return of(Array(Term("matrix_power", (lower.whole(node.operand, axes).term, size(form.offset)), 2), axes))


def _eye(dim: Dim) -> Product:
    return Product(deltas=((axis(0, dim), axis(1, dim)),))


TABLE: Table = {
    n.Ones: lambda *_: Product(),
    n.Zeros: lambda *_: of(Array(terms.ZERO)),
    n.Eye: lambda _, node: _eye(node.shape[0]),
    n.Matrix: _matrix,
    n.Broadcast: lambda lower, node: lower(node.operand),
    n.Transpose: lambda lower, node: moved(lower(node.operand), (0, 1, node.shape[1]), (1, 0, node.shape[0])),
    n.MatMul: _matmul,
    n.Dot: _dot,
    n.Sum: lambda lower, node: lower.summed(lower(node.operand), _along(node)),
    n.Mean: _mean,
    n.LogSumExp: _reduction("logsumexp"),
    n.Softmax: _reduction("softmax"),
    n.Norm: _norm,
    n.Trace: _diagonal,
    n.Diagonal: _diagonal,
    n.Det: _of_square("det"),
    n.Inverse: _of_square("inv"),
    n.MatrixPower: _of_square("matrix_power"),
    n.RepeatedProduct: _repeated,
    n.Diag: lambda lower, node: times(_eye(node.shape[0]), lower(node.operand)),
}

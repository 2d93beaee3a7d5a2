"""The derivative of each operation that mixes entries. A linear one needs only its adjoint."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from derivgen.deferred import frozen
from derivgen.expr import Dim, Expr
from derivgen.expr.build import ONE, ZERO, eye, matrix, size, value_of
from derivgen.expr.fold import (
    beside,
    matrix_power,
    minus,
    negative,
    over,
    plus,
    product,
    spread,
    times,
    total,
    transposed,
)
from derivgen.expr.functions import SIGN
from derivgen.expr.nodes import (
    ArgumentRate,
    Broadcast,
    Det,
    Diag,
    Diagonal,
    Dot,
    Entry,
    Inverse,
    LogSumExp,
    MatMul,
    Matrix,
    MatrixPower,
    Mean,
    Norm,
    Row,
    Series,
    Softmax,
    Sum,
    Trace,
    Transpose,
    UnknownMap,
)

Kind = TypeVar("Kind", bound=Expr)
_LARGEST_WRITTEN_OUT = 12


@frozen
class ArrayRule(Generic[Kind]):
    """Each map takes the node, the position of an operand, and an expression."""

    kind: type[Kind]
    topic: str  # the end of its keys in the wording, as in `back-matmul`
    pull: Callable[[Kind, int, Expr], Expr]  # the gradient by the node -> the gradient by the operand
    push: Callable[[Kind, int, Expr], Expr] | None = None  # the change of the operand -> the change of the node


def unit(dim: Dim, position: Expr) -> Expr:
    """The column that is 1 at one position and 0 elsewhere."""
    if dim == 1:
        return ONE
    if isinstance(dim, int) and dim <= _LARGEST_WRITTEN_OUT and value_of(position) is not None:
        return matrix([[ONE if k + 1 == value_of(position) else ZERO] for k in range(dim)])
    return Row(eye(dim), position)


def _diag(column: Expr) -> Expr:
    return column if column.is_scalar else Diag(column)


def _count(node: Mean) -> Expr:
    """How many entries go into each of its results."""
    shape = node.operand.shape
    return times(*map(size, shape)) if node.axis is None else size(shape[node.axis])


def _through_softmax(node: Softmax, _: int, vector: Expr) -> Expr:
    """Its Jacobian is symmetric, so one map serves both directions."""
    if node.is_column:
        return product(minus(_diag(node), product(node, transposed(node))), vector)
    return times(node, minus(vector, beside(total(times(node, vector), node.axis), node)))


def _pull_product(node: MatMul, position: int, gradient: Expr) -> Expr:
    before = [transposed(factor) for factor in reversed(node.factors[:position])]
    after = [transposed(factor) for factor in reversed(node.factors[position + 1 :])]
    return product(*before, gradient, *after)


def _around(base: Expr, exponent: int, middle: Expr) -> Expr:
    return plus(
        *[product(matrix_power(base, k), middle, matrix_power(base, exponent - 1 - k)) for k in range(exponent)]
    )


def _norm_slope(node: Norm) -> Expr:
    return over(node.operand, node) if node.order == 2 else SIGN(node.operand)


def inner(left: Expr, right: Expr) -> Expr:
    """The sum of the products of matching entries."""
    if left.is_matrix:
        return Trace(product(transposed(left), right))
    return product(transposed(left), right) if left.is_column else product(left, transposed(right))


def _pull_entry(node: Entry, _: int, gradient: Expr) -> Expr:
    whole, indices = node.array, node.indices
    if len(indices) == 2:
        return product(gradient, unit(whole.shape[0], indices[0]), transposed(unit(whole.shape[1], indices[1])))
    (position,) = indices
    column = times(gradient, unit(whole.length, position))
    return column if whole.is_column else transposed(column)


def _pull_explicit(node: Matrix, position: int, gradient: Expr) -> Expr:
    row, column = divmod(position, node.columns)
    return Entry(gradient, (size(position + 1),) if node.is_vector else (size(row + 1), size(column + 1)))


def argument_rate(node: UnknownMap | ArgumentRate, position: int) -> Expr:
    """In the numerator layout. Mixed derivatives agree, so they have one order."""
    if isinstance(node, ArgumentRate) and node.position > position and node.is_scalar:
        assert isinstance(node.of, (UnknownMap, ArgumentRate))
        return ArgumentRate(argument_rate(node.of, position), node.position)
    return ArgumentRate(node, position)


def _pull_unknown(node: UnknownMap | ArgumentRate, position: int, gradient: Expr) -> Expr:
    rate = argument_rate(node, position)
    return product(gradient, transposed(rate)) if node.is_scalar else product(transposed(rate), gradient)


def _push_unknown(node: UnknownMap | ArgumentRate, position: int, change: Expr) -> Expr:
    moved = product(argument_rate(node, position), change)
    return Trace(moved) if node.is_scalar and not moved.is_scalar else moved


_RULES = (
    ArrayRule(UnknownMap, "unknown-map", _pull_unknown, _push_unknown),
    ArrayRule(ArgumentRate, "unknown-map", _pull_unknown, _push_unknown),
    ArrayRule(Matrix, "matrix", _pull_explicit),
    ArrayRule(Broadcast, "broadcast", lambda n, _, g: total(g, 1 if n.operand.is_column else 0)),
    ArrayRule(Transpose, "transpose", lambda n, _, g: transposed(g)),
    ArrayRule(MatMul, "matmul", _pull_product),
    ArrayRule(Dot, "dot", lambda n, k, g: times(g, n.args[1 - k])),
    ArrayRule(Sum, "sum", lambda n, _, g: spread(g, n.operand.shape)),
    ArrayRule(Mean, "mean", lambda n, _, g: spread(over(g, _count(n)), n.operand.shape)),
    ArrayRule(Trace, "trace", lambda n, _, g: times(g, eye(n.operand.shape[0]))),
    ArrayRule(Diag, "diag", lambda n, _, g: Diagonal(g)),
    ArrayRule(Diagonal, "diagonal", lambda n, _, g: _diag(g)),
    ArrayRule(Entry, "entry", _pull_entry),
    ArrayRule(Row, "row", lambda n, _, g: product(unit(n.array.shape[0], n.index), transposed(g))),
    ArrayRule(Series, "series", lambda n, _, g: g),  # to one term; `sweeps.pull` adds the terms up again
    ArrayRule(Softmax, "softmax", _through_softmax, _through_softmax),
    ArrayRule(
        LogSumExp,
        "logsumexp",
        lambda n, _, g: times(beside(g, n.operand), Softmax(n.operand, n.axis)),
        lambda n, _, t: total(times(Softmax(n.operand, n.axis), t), n.axis),
    ),
    ArrayRule(Norm, "norm", lambda n, _, g: times(g, _norm_slope(n)), lambda n, _, t: inner(_norm_slope(n), t)),
    ArrayRule(
        Det,
        "det",
        lambda n, _, g: times(g, n, transposed(Inverse(n.operand))),
        lambda n, _, t: times(n, Trace(product(Inverse(n.operand), t))),
    ),
    ArrayRule(
        Inverse,
        "inv",
        lambda n, _, g: negative(product(transposed(n), g, transposed(n))),
        lambda n, _, t: negative(product(n, t, n)),
    ),
    ArrayRule(
        MatrixPower,
        "matpow",
        lambda n, _, g: _around(transposed(n.operand), n.exponent, g),
        lambda n, _, t: _around(n.operand, n.exponent, t),
    ),
)
ARRAY_RULES: dict[type[Expr], ArrayRule[Any]] = {rule.kind: rule for rule in _RULES}

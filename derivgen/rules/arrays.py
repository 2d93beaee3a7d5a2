"""The derivative of each operation that mixes entries. A linear one needs only its adjoint."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from derivgen.expr import Dim, Expr, make
from derivgen.expr.build import ONE, ZERO, call, eye, matrix, size, value_of
from derivgen.expr.fold import minus, negative, over, plus, product, spread, times, total, transposed

# (the node, the position of an operand, an expression) -> an expression
Map = Callable[[Expr, int, Expr], Expr]


@dataclass(frozen=True)
class ArrayRule:
    pull: Map  # the gradient by the node -> the gradient by the operand
    push: Map | None = None  # the change of the operand -> the change of the node; None if it is linear in each operand


def unit(dim: Dim, position: Expr) -> Expr:
    """The column that is 1 at one position and 0 elsewhere."""
    if dim == 1:
        return ONE
    if isinstance(dim, int) and dim <= _LARGEST_WRITTEN_OUT and value_of(position) is not None:
        return matrix([[ONE if k + 1 == value_of(position) else ZERO] for k in range(dim)])
    return make("row", (eye(dim), position))


_LARGEST_WRITTEN_OUT = 12


def _diag(column: Expr) -> Expr:
    return column if column.is_scalar else make("diag", (column,))


def _count(node: Expr) -> Expr:
    """How many entries a reduction takes into each of its results."""
    shape = node.args[0].shape
    return times(*map(size, shape)) if node.data is None else size(shape[node.data])


def _beside(part: Expr, whole: Expr) -> Expr:
    """A reduction of `whole`, made fit to stand beside it in an element-wise operation."""
    return part if part.is_scalar else spread(part, whole.shape)


def _softmax_of(node: Expr) -> Expr:
    return make("softmax", node.args, node.data)


def _through_softmax(node: Expr, _: int, vector: Expr) -> Expr:
    """Its Jacobian is symmetric, so one map serves both directions."""
    if node.is_column:
        return product(minus(_diag(node), product(node, transposed(node))), vector)
    return times(node, minus(vector, _beside(total(times(node, vector), node.data), node)))


def _pull_product(node: Expr, position: int, gradient: Expr) -> Expr:
    before = [transposed(factor) for factor in reversed(node.args[:position])]
    after = [transposed(factor) for factor in reversed(node.args[position + 1 :])]
    return product(*before, gradient, *after)


def _matrix_power(base: Expr, exponent: int) -> Expr:
    return eye(base.shape[0]) if exponent == 0 else base if exponent == 1 else make("matpow", (base,), exponent)


def _around(base: Expr, exponent: int, middle: Expr) -> Expr:
    return plus(
        *[product(_matrix_power(base, k), middle, _matrix_power(base, exponent - 1 - k)) for k in range(exponent)]
    )


def _norm_slope(node: Expr) -> Expr:
    return over(node.args[0], node) if node.data == 2 else call("sign", node.args[0])


def inner(left: Expr, right: Expr) -> Expr:
    """The sum of the products of matching entries."""
    if left.is_matrix:
        return make("trace", (product(transposed(left), right),))
    return product(transposed(left), right) if left.is_column else product(left, transposed(right))


def _pull_entry(node: Expr, _: int, gradient: Expr) -> Expr:
    whole, *indices = node.args
    if len(indices) == 2:
        return product(gradient, unit(whole.shape[0], indices[0]), transposed(unit(whole.shape[1], indices[1])))
    column = times(gradient, unit(whole.length, indices[0]))
    return column if whole.is_column else transposed(column)


def _pull_explicit(node: Expr, position: int, gradient: Expr) -> Expr:
    row, column = divmod(position, node.data[1])
    indices = (size(position + 1),) if node.is_vector else (size(row + 1), size(column + 1))
    return make("entry", (gradient, *indices))


def _inverse(node: Expr) -> Expr:
    return make("inv", node.args)


ARRAY_RULES: dict[str, ArrayRule] = {
    "matrix": ArrayRule(_pull_explicit),
    "broadcast": ArrayRule(lambda n, _, g: total(g, 1 if n.args[0].is_column else 0)),
    "transpose": ArrayRule(lambda n, _, g: transposed(g)),
    "matmul": ArrayRule(_pull_product),
    "dot": ArrayRule(lambda n, k, g: times(g, n.args[1 - k])),
    "sum": ArrayRule(lambda n, _, g: spread(g, n.args[0].shape)),
    "mean": ArrayRule(lambda n, _, g: spread(over(g, _count(n)), n.args[0].shape)),
    "trace": ArrayRule(lambda n, _, g: times(g, eye(n.args[0].shape[0]))),
    "diag": ArrayRule(lambda n, _, g: make("diagonal", (g,))),
    "diagonal": ArrayRule(lambda n, _, g: _diag(g)),
    "entry": ArrayRule(_pull_entry),
    "row": ArrayRule(lambda n, _, g: product(unit(n.args[0].shape[0], n.args[1]), transposed(g))),
    "series": ArrayRule(lambda n, _, g: g),  # each term gets the whole gradient; `sweeps` adds the terms up again
    "softmax": ArrayRule(_through_softmax, _through_softmax),
    "logsumexp": ArrayRule(
        lambda n, _, g: times(_beside(g, n.args[0]), _softmax_of(n)),
        lambda n, _, t: total(times(_softmax_of(n), t), n.data),
    ),
    "norm": ArrayRule(lambda n, _, g: times(g, _norm_slope(n)), lambda n, _, t: inner(_norm_slope(n), t)),
    "det": ArrayRule(
        lambda n, _, g: times(g, n, transposed(_inverse(n))),
        lambda n, _, t: times(n, make("trace", (product(_inverse(n), t),))),
    ),
    "inv": ArrayRule(
        lambda n, _, g: negative(product(transposed(n), g, transposed(n))),
        lambda n, _, t: negative(product(n, t, n)),
    ),
    "matpow": ArrayRule(
        lambda n, _, g: _around(transposed(n.args[0]), n.data, g), lambda n, _, t: _around(n.args[0], n.data, t)
    ),
}

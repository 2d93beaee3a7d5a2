"""Derivatives as matrices, in the numerator layout, read off the linear maps that the rules give."""

from __future__ import annotations

from derivgen.expr import Expr
from derivgen.expr.build import ONE, compare, eye, ones, size, zeros
from derivgen.expr.fold import is_zero, negative, over, plus, product, spread, times, transposed, transposed_inside
from derivgen.expr.nodes import (
    Add,
    Broadcast,
    Compare,
    Diag,
    Div,
    Elementwise,
    Index,
    MatMul,
    Matrix,
    Mean,
    Mul,
    Neg,
    Ones,
    Row,
    Series,
    Sum,
    Symbol,
    Transpose,
    Where,
)
from derivgen.expr.relations import OPPOSITE
from derivgen.expr.traverse import replace
from derivgen.rules.arrays import unit
from derivgen.rules.sweeps import dependence, is_elementwise, operands, pull, push


class _NoMatrixFormError(Exception):
    """The map passes through a matrix in a way that products of matrices cannot express."""


def jacobian(of: Expr, by: Expr) -> Expr:
    """The derivative of an expression by one of its nodes, with all else held. It has at most two indices."""
    if by.is_scalar:
        return push(of, {by: ONE})
    if of.is_scalar:
        return transposed_inside(pull(of, ONE, by))
    if is_entry_by_entry(of, by):
        return diagonal_matrix(push(of, {by: ones(by.shape)}))
    change = Symbol("\0change", by.shape)
    linear = push(of, {by: change})
    try:
        return _Coefficients(change).matrix_of(linear)
    except _NoMatrixFormError:
        position = Index(next(name for name in ("j", "k", "l", "j1", "j2") if name not in of.names), by.length)
        direction = unit(by.length, position)
        column = _column(replace(linear, {change: direction if by.is_column else transposed(direction)}))
        return Series(product(column, transposed(direction)), position)


def is_entry_by_entry(of: Expr, by: Expr) -> bool:
    depends = dependence([by])
    pending, seen = [of], {by}
    while pending:
        node = pending.pop()
        if node not in seen and depends(node):
            if not is_elementwise(node) or node.shape != by.shape:
                return False
            seen.add(node)
            pending += node.args
    return of.shape == by.shape


def _column(vector: Expr) -> Expr:
    return transposed_inside(vector) if vector.is_row else vector


def diagonal_matrix(vector: Expr) -> Expr:
    if isinstance(vector, Neg):
        return negative(diagonal_matrix(vector.operand))
    if is_zero(vector):
        return zeros((vector.length, vector.length))
    if isinstance(vector, Ones):
        return eye(vector.length)
    if isinstance(vector, Div) and isinstance(vector.top, Ones) and vector.bottom.is_scalar:
        return times(over(1, vector.bottom), eye(vector.length))
    if isinstance(vector, Mul) and all(factor.is_scalar or isinstance(factor, Ones) for factor in vector.factors):
        return times(*[factor for factor in vector.factors if factor.is_scalar], eye(vector.length))
    return Diag(_column(vector))


class _Coefficients:
    """Finds J, where a scalar or a vector equals J times `change`."""

    def __init__(self, change: Expr) -> None:
        self.change, self.depends = change, dependence([change])

    def matrix_of(self, node: Expr) -> Expr:
        change = self.change
        if node is change:
            return eye(change.length)
        if not self.depends(node):
            return zeros((node.length, change.length))
        if node.is_scalar:
            return transposed_inside(pull(node, ONE, change)) if change.is_column else pull(node, ONE, change)
        return self._of_vector(node)

    def _of_vector(self, node: Expr) -> Expr:
        match node:
            case Add():
                return plus(*[self.matrix_of(spread(term, node.shape)) for term in node.terms])
            case Neg():
                return negative(self.matrix_of(node.operand))
            case Transpose():
                return self.matrix_of(node.operand)
            case Mul() | Div() | Where():
                return plus(*[self._scaled(weight, part, node) for weight, part in self._weighted(node)])
            case Series():
                return Series(self.matrix_of(node.body), node.index)
            case Matrix():
                rows = [(unit(node.length, size(k + 1)), entry) for k, entry in enumerate(node.entries)]
                return plus(*[product(position, self.matrix_of(entry)) for position, entry in rows])
            case MatMul():
                return self._through_product(_column(node).args)
            case Sum() | Mean():
                whole = node.operand if node.axis == 1 else transposed(node.operand)
                summed = self.matrix_of(self._applied(whole, ones((whole.shape[1], 1))))
                return summed if isinstance(node, Sum) else over(summed, size(whole.shape[1]))
            case Row():
                return self.matrix_of(self._applied(transposed(node.array), unit(node.array.shape[0], node.index)))
        raise _NoMatrixFormError

    def _scaled(self, weight: Expr, part: Expr, node: Expr) -> Expr:
        if part.is_scalar:
            return product(_column(spread(weight, node.shape)), self.matrix_of(part))
        return product(weight if weight.is_scalar else diagonal_matrix(weight), self.matrix_of(part))

    def _through_product(self, factors: tuple[Expr, ...]) -> Expr:
        position = next(k for k, factor in enumerate(factors) if self.depends(factor))
        rest = factors[position + 1 :]
        inside = self._applied(factors[position], product(*rest)) if rest else factors[position]
        return product(*factors[:position], self.matrix_of(inside))

    def _applied(self, node: Expr, vector: Expr) -> Expr:
        """`node @ vector`, written so that the change stands in vectors and scalars only."""
        if not node.is_matrix or not self.depends(node):
            return product(node, vector)
        match node:
            case Add():
                return plus(*[self._applied(spread(term, node.shape), vector) for term in node.terms])
            case Neg():
                return negative(self._applied(node.operand, vector))
            case Transpose() if transposed_inside(node.operand) is not node:
                return self._applied(transposed_inside(node.operand), vector)
            case Transpose() if isinstance(inside := node.operand, (Mul, Div)):
                return self._applied(inside.with_args(tuple(map(transposed_inside, inside.args))), vector)
            case Diag():
                return times(node.operand, vector)
            case Broadcast():
                return self._applied(_as_outer(node), vector)
            case MatMul():
                for factor in reversed(node.factors):
                    vector = self._applied(factor, vector)
                return vector
            case Mul() | Div() | Where():
                return plus(
                    *[self._weighted_applied(weight, part, vector, node) for weight, part in self._weighted(node)]
                )
        raise _NoMatrixFormError

    def _weighted_applied(self, weight: Expr, part: Expr, vector: Expr, node: Expr) -> Expr:
        if part.is_scalar:
            return times(part, product(spread(weight, node.shape), vector))
        if weight.is_scalar:
            return times(weight, self._applied(part, vector))
        if isinstance(part, Elementwise) and self.depends(part):
            if isinstance(part, (Add, Neg)):
                terms = [
                    self._weighted_applied(weight, term, vector, node) for term in operands(part) if self.depends(term)
                ]
                return plus(*terms) if isinstance(part, Add) else negative(terms[0])
            return plus(*[self._weighted_applied(times(weight, w), p, vector, node) for w, p in self._weighted(part)])
        outer = _as_outer(part) if isinstance(part, Broadcast) else part
        cut = next((k for k, f in enumerate(outer.args) if f.is_row), None) if isinstance(outer, MatMul) else None
        if cut is None:
            raise _NoMatrixFormError
        left, right = product(*outer.args[:cut]), transposed_inside(product(*outer.args[cut:]))
        return times(left, product(weight, times(right, vector)))  # (M ⊙ abᵀ)v = a ⊙ M(b ⊙ v)

    def _weighted(self, node: Expr) -> list[tuple[Expr, Expr]]:
        """An element-wise product, quotient or choice, as weights on the parts that hold the change."""
        if isinstance(node, Div):
            return [(over(1, node.bottom), node.top)]
        if isinstance(node, Where):
            condition, then, otherwise = node.condition, node.then, node.otherwise
            weights = (condition, plus(1, negative(condition)))
            if isinstance(condition, Compare):
                weights = (condition, compare(condition.left, OPPOSITE[condition.relation], condition.right))
            return [pair for pair in zip(weights, (then, otherwise), strict=True) if self.depends(pair[1])]
        position = next(k for k, factor in enumerate(node.args) if self.depends(factor))
        return [(times(*node.args[:position], *node.args[position + 1 :]), node.args[position])]


def _as_outer(broadcast: Broadcast) -> Expr:
    vector, (rows, columns) = broadcast.operand, broadcast.shape
    return product(vector, ones((1, columns))) if vector.is_column else product(ones((rows, 1)), vector)

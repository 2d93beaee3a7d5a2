"""Constructors that fold away the moves no textbook prints: plus 0, times 1, two signs, a double transpose."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from derivgen.expr.build import ONE, ZERO, add, eye, matmul, matrix, mul, number, ones, value_of, zeros
from derivgen.expr.node import Expr
from derivgen.expr.nodes import (
    Add,
    Applied,
    Axis,
    Broadcast,
    Diag,
    Div,
    Eye,
    Guarded,
    MatMul,
    Matrix,
    MatrixPower,
    Mul,
    Neg,
    Ones,
    Pow,
    Series,
    Sum,
    Transpose,
    Where,
    Zeros,
)
from derivgen.expr.sizes import SCALAR, Shape
from derivgen.expr.traverse import replace

Operand = Expr | int


def _node(operand: Operand) -> Expr:
    return number(operand) if isinstance(operand, int) else operand


def _joint_shape(nodes: list[Expr]) -> Shape:
    return next((node.shape for node in nodes if node.shape != SCALAR), SCALAR)


def is_zero(node: Expr) -> bool:
    return node is ZERO or type(node) is Zeros


def spread(node: Expr, shape: Shape) -> Expr:
    """A scalar, column or row repeated to fill the shape."""
    if node.shape == shape:
        return node
    if is_zero(node):
        return zeros(shape)
    if isinstance(node, Neg):
        return negative(spread(node.operand, shape))
    if node is ONE or isinstance(node, Ones):
        return ones(shape)
    return mul(*factors_of(node), ones(shape)) if node.is_scalar else Broadcast(node, shape)


def beside(part: Expr, whole: Expr) -> Expr:
    """A reduction of `whole`, made fit to stand beside it in an element-wise operation."""
    return part if part.is_scalar else spread(part, whole.shape)


def terms_of(node: Expr) -> tuple[Expr, ...]:
    return node.terms if isinstance(node, Add) else (node,)


def factors_of(node: Expr) -> tuple[Expr, ...]:
    return node.factors if isinstance(node, Mul) else (node,)


def negative(operand: Operand) -> Expr:
    node = _node(operand)
    return node.operand if isinstance(node, Neg) else node if is_zero(node) else Neg(node)


def plus(*operands: Operand) -> Expr:
    nodes = [_node(operand) for operand in operands]
    terms = [term for node in nodes for term in terms_of(node) if not is_zero(term)]
    return spread(add(*terms) if terms else ZERO, _joint_shape(nodes))


def minus(left: Operand, right: Operand) -> Expr:
    return plus(left, negative(right))


def _unsigned(nodes: list[Expr], kind: type[Mul | MatMul]) -> tuple[bool, list[Expr]]:
    """The factors of nested products, and whether their signs come to a minus."""
    minus_sign, factors, pending = False, [], nodes[::-1]
    while pending:
        node = pending.pop()
        if isinstance(node, Neg):
            minus_sign = not minus_sign
            pending.append(node.operand)
        elif isinstance(node, kind) and (kind is Mul or not node.is_scalar):
            pending += node.args[::-1]
        else:
            factors.append(node)
    return minus_sign, factors


def times(*operands: Operand) -> Expr:
    """The scalar or element-wise product."""
    nodes = [_node(operand) for operand in operands]
    shape = _joint_shape(nodes)
    minus_sign, factors = _unsigned(nodes, Mul)
    if any(map(is_zero, factors)):
        return zeros(shape)
    factors = [factor for factor in factors if factor is not ONE and not isinstance(factor, Ones)]
    result = spread(mul(*factors) if factors else ONE, shape)
    return negative(result) if minus_sign else result


def over(top: Operand, bottom: Operand) -> Expr:
    above, below = _node(top), _node(bottom)
    if is_zero(above) or below is ONE:
        return spread(above, _joint_shape([above, below]))
    if isinstance(above, Neg):
        return negative(over(above.operand, below))
    return Div(ONE if isinstance(above, Ones) and not below.is_scalar else above, below)


def power(base: Operand, exponent: Operand) -> Expr:
    below, above = _node(base), _node(exponent)
    value = value_of(above)
    return below if value == 1 else ones(below.shape) if value == 0 else Pow(below, above)


def matrix_power(base: Expr, exponent: int) -> Expr:
    return eye(base.shape[0]) if exponent == 0 else base if exponent == 1 else MatrixPower(base, exponent)


def _scalars_apart(node: Expr) -> tuple[Expr, ...]:
    is_scaled = isinstance(node, Mul) and sum(not factor.is_scalar for factor in node.args) == 1
    return node.args if is_scaled else (node,)


def product(*nodes: Expr) -> Expr:
    """The matrix product. Scalars may stand anywhere, and come out in front."""
    parts = [part for node in nodes for part in _scalars_apart(node)]
    scalars = [node for node in parts if node.is_scalar]
    minus_sign, factors = _unsigned([node for node in parts if not node.is_scalar], MatMul)
    if not factors:
        return times(*scalars)
    whole = matmul(*factors)
    if any(map(is_zero, factors)):
        return zeros(whole.shape)
    whole = matmul(*[factor for factor in factors if not isinstance(factor, Eye)] or factors[:1])
    return times(*scalars, negative(whole) if minus_sign else whole) if scalars or minus_sign else whole


def transposed(node: Expr) -> Expr:
    if node.is_scalar or isinstance(node, (Eye, Diag)):
        return node
    if isinstance(node, Transpose):
        return node.operand
    if isinstance(node, Neg):
        return negative(transposed(node.operand))
    if isinstance(node, (Ones, Zeros)):
        return type(node)(node.shape[::-1])
    if isinstance(node, Matrix):
        return matrix(list(zip(*node.as_rows(), strict=True)))
    return Transpose(node)


def transposed_inside(node: Expr) -> Expr:
    """The transpose, taken inside sums and products: (2AB + C)ᵀ is 2BᵀAᵀ + Cᵀ."""
    if node.is_scalar:
        return node
    arrays = [arg for arg in node.args if not arg.is_scalar]
    if isinstance(node, MatMul):
        return matmul(
            *[
                transposed_inside(arg) if not isinstance(arg, Add) or arg.is_row else transposed(arg)
                for arg in node.factors[::-1]
            ]
        )
    if isinstance(node, (Add, Neg, Series, Where, Guarded)) or (isinstance(node, (Mul, Div)) and len(arrays) == 1):
        if isinstance(node, Div) and node.top.is_scalar:
            return transposed(node)
        return node.with_args(tuple(map(transposed_inside, node.args)))
    if isinstance(node, Broadcast):
        return Broadcast(transposed(node.operand), node.shape[::-1])
    return transposed(node)


def total(node: Expr, axis: Axis = None) -> Expr:
    """The sum of the entries, or along an axis."""
    if isinstance(node, Neg):
        return negative(total(node.operand, axis))
    if node.is_scalar or (axis is not None and node.shape[axis] == 1):
        return node
    summed = Sum(node, axis if node.is_matrix else None)
    return zeros(summed.shape) if is_zero(node) else summed


def rebuilt(node: Expr, args: tuple[Expr, ...]) -> Expr:
    """The same operation on other operands, folded."""
    folding = _FOLDING.get(type(node))
    if folding:
        return folding(*args)
    if isinstance(node, Broadcast):
        return spread(args[0], node.shape)
    if isinstance(node, Applied):  # its name stands for the whole of its value, sign and all
        return node.with_args(args)
    if any(is_zero(args[position]) for position in node.linear_in):
        return zeros(node.shape)
    if node.linear_in and isinstance(args[0], Neg) and not isinstance(node, Guarded):  # which may be a whole body
        return negative(rebuilt(node, (args[0].operand, *args[1:])))
    return node.with_args(args)


_FOLDING: dict[type[Expr], Callable[..., Expr]] = {
    Add: plus,
    Neg: negative,
    Mul: times,
    Div: over,
    MatMul: product,
    Transpose: transposed,
}


def substitute(root: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    """The tree with the outermost matches replaced, and what stands above them folded."""
    return replace(root, replacements, rebuilt)

"""Constructors that fold away the moves no textbook prints: plus 0, times 1, two signs, a double transpose."""

from __future__ import annotations

from derivgen.expr.build import ONE, ZERO, add, div, matmul, matrix, mul, neg, number, ones, rows_of, value_of, zeros
from derivgen.expr.node import SCALAR, Expr, Shape
from derivgen.expr.signatures import make

Operand = Expr | int


def _node(operand: Operand) -> Expr:
    return number(operand) if isinstance(operand, int) else operand


def _joint_shape(nodes: list[Expr]) -> Shape:
    return next((node.shape for node in nodes if node.shape != SCALAR), SCALAR)


def is_zero(node: Expr) -> bool:
    return node is ZERO or node.op == "zeros"


def spread(node: Expr, shape: Shape) -> Expr:
    """A scalar, column or row repeated to fill the shape."""
    if node.shape == shape:
        return node
    if is_zero(node):
        return zeros(shape)
    if node.op == "neg":
        return negative(spread(node.args[0], shape))
    if node is ONE or node.op == "ones":
        return ones(shape)
    return mul(*factors_of(node), ones(shape)) if node.is_scalar else make("broadcast", (node,), shape)


def terms_of(node: Expr) -> tuple[Expr, ...]:
    return node.args if node.op == "add" else (node,)


def factors_of(node: Expr) -> tuple[Expr, ...]:
    return node.args if node.op == "mul" else (node,)


def negative(operand: Operand) -> Expr:
    node = _node(operand)
    return node.args[0] if node.op == "neg" else node if is_zero(node) else neg(node)


def plus(*operands: Operand) -> Expr:
    nodes = [_node(operand) for operand in operands]
    terms = [term for node in nodes for term in terms_of(node) if not is_zero(term)]
    return spread(add(*terms) if terms else ZERO, _joint_shape(nodes))


def minus(left: Operand, right: Operand) -> Expr:
    return plus(left, negative(right))


def _unsigned(nodes: list[Expr], op: str) -> tuple[bool, list[Expr]]:
    """The factors of nested products, and whether their signs come to a minus."""
    flipped, factors, pending = False, [], nodes[::-1]
    while pending:
        node = pending.pop()
        if node.op == "neg":
            flipped = not flipped
            pending.append(node.args[0])
        elif node.op == op and (op == "mul" or not node.is_scalar):
            pending += node.args[::-1]
        else:
            factors.append(node)
    return flipped, factors


def times(*operands: Operand) -> Expr:
    """The scalar or element-wise product."""
    nodes = [_node(operand) for operand in operands]
    shape = _joint_shape(nodes)
    flipped, factors = _unsigned(nodes, "mul")
    if any(map(is_zero, factors)):
        return zeros(shape)
    factors = [factor for factor in factors if factor is not ONE and factor.op != "ones"]
    result = spread(mul(*factors) if factors else ONE, shape)
    return negative(result) if flipped else result


def over(top: Operand, bottom: Operand) -> Expr:
    above, below = _node(top), _node(bottom)
    if is_zero(above) or below is ONE:
        return spread(above, _joint_shape([above, below]))
    if above.op == "neg":
        return negative(over(above.args[0], below))
    return div(ONE if above.op == "ones" and not below.is_scalar else above, below)


def power(base: Operand, exponent: Operand) -> Expr:
    below, above = _node(base), _node(exponent)
    value = value_of(above)
    return below if value == 1 else ones(below.shape) if value == 0 else make("pow", (below, above))


def product(*nodes: Expr) -> Expr:
    """The matrix product. Scalars may stand anywhere, and come out in front."""
    scalars = [node for node in nodes if node.is_scalar]
    flipped, factors = _unsigned([node for node in nodes if not node.is_scalar], "matmul")
    if not factors:
        return times(*scalars)
    whole = matmul(*factors)
    if any(map(is_zero, factors)):
        return zeros(whole.shape)
    whole = matmul(*[factor for factor in factors if factor.op != "eye"] or factors[:1])
    return times(*scalars, negative(whole) if flipped else whole) if scalars or flipped else whole


def transposed(node: Expr) -> Expr:
    if node.is_scalar or node.op in ("eye", "diag"):
        return node
    if node.op == "transpose":
        return node.args[0]
    if node.op == "neg":
        return negative(transposed(node.args[0]))
    if node.op in ("ones", "zeros"):
        return make(node.op, (), node.shape[::-1])
    if node.op == "matrix":
        return matrix(list(zip(*rows_of(node), strict=True)))
    return make("transpose", (node,))

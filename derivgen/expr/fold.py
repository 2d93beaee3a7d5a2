"""Constructors that fold away the moves no textbook prints: plus 0, times 1, two signs, a double transpose."""

from __future__ import annotations

from collections.abc import Mapping

from derivgen.expr.build import ONE, ZERO, add, div, matmul, matrix, mul, neg, number, ones, rows_of, value_of, zeros
from derivgen.expr.node import SCALAR, Expr, Shape
from derivgen.expr.signatures import make, with_args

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
    minus_sign, factors, pending = False, [], nodes[::-1]
    while pending:
        node = pending.pop()
        if node.op == "neg":
            minus_sign = not minus_sign
            pending.append(node.args[0])
        elif node.op == op and (op == "mul" or not node.is_scalar):
            pending += node.args[::-1]
        else:
            factors.append(node)
    return minus_sign, factors


def times(*operands: Operand) -> Expr:
    """The scalar or element-wise product."""
    nodes = [_node(operand) for operand in operands]
    shape = _joint_shape(nodes)
    minus_sign, factors = _unsigned(nodes, "mul")
    if any(map(is_zero, factors)):
        return zeros(shape)
    factors = [factor for factor in factors if factor is not ONE and factor.op != "ones"]
    result = spread(mul(*factors) if factors else ONE, shape)
    return negative(result) if minus_sign else result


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


def _scalars_apart(node: Expr) -> tuple[Expr, ...]:
    is_scaled = node.op == "mul" and sum(not factor.is_scalar for factor in node.args) == 1
    return node.args if is_scaled else (node,)


def product(*nodes: Expr) -> Expr:
    """The matrix product. Scalars may stand anywhere, and come out in front."""
    parts = [part for node in nodes for part in _scalars_apart(node)]
    scalars = [node for node in parts if node.is_scalar]
    minus_sign, factors = _unsigned([node for node in parts if not node.is_scalar], "matmul")
    if not factors:
        return times(*scalars)
    whole = matmul(*factors)
    if any(map(is_zero, factors)):
        return zeros(whole.shape)
    whole = matmul(*[factor for factor in factors if factor.op != "eye"] or factors[:1])
    return times(*scalars, negative(whole) if minus_sign else whole) if scalars or minus_sign else whole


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


def flipped(node: Expr) -> Expr:
    """The transpose, taken inside sums and products: (2AB + C)ᵀ is 2BᵀAᵀ + Cᵀ."""
    if node.is_scalar:
        return node
    arrays = [arg for arg in node.args if not arg.is_scalar]
    if node.op == "matmul":
        return matmul(*[flipped(arg) if arg.op != "add" or arg.is_row else transposed(arg) for arg in node.args[::-1]])
    if node.op in ("add", "neg", "series", "where") or (node.op in ("mul", "div") and len(arrays) == 1):
        if node.op == "div" and node.args[0].is_scalar:
            return transposed(node)
        return make(node.op, tuple(map(flipped, node.args)), node.data)
    if node.op == "broadcast":
        return make("broadcast", (transposed(node.args[0]),), node.shape[::-1])
    return transposed(node)


def total(node: Expr, axis: int | None = None) -> Expr:
    """The sum of the entries, or along an axis."""
    if node.op == "neg":
        return negative(total(node.args[0], axis))
    if node.is_scalar or (axis is not None and node.shape[axis] == 1):
        return node
    summed = make("sum", (node,), axis if node.is_matrix else None)
    return zeros(summed.shape) if is_zero(node) else summed


def rebuilt(node: Expr, args: tuple[Expr, ...]) -> Expr:
    """The same operation on other operands, folded."""
    match node.op:
        case "add":
            return plus(*args)
        case "neg":
            return negative(args[0])
        case "mul":
            return times(*args)
        case "div":
            return over(*args)
        case "matmul":
            return product(*args)
        case "transpose":
            return transposed(args[0])
        case "broadcast":
            return spread(args[0], node.shape)
        case "sum" | "mean" | "trace" | "diag" | "diagonal" | "series" | "dot" | "entry" | "row":
            if is_zero(args[0]) or (node.op == "dot" and is_zero(args[1])):
                return zeros(node.shape)
            if args[0].op == "neg":
                return negative(rebuilt(node, (args[0].args[0], *args[1:])))
    return with_args(node, args)


def substitute(root: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    """The tree with the outermost matches replaced, and what stands above them folded."""
    done = dict(replacements)

    def visit(node: Expr) -> Expr:
        result = done.get(node)
        if result is None:
            args = tuple([visit(arg) for arg in node.args])
            result = done[node] = node if args == node.args else rebuilt(node, args)
        return result

    return visit(root)

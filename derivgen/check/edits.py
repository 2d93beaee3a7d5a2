"""Small changes to an author's answer, each the undoing of a common slip."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from derivgen.expr import Expr, ShapeError, make
from derivgen.expr.build import TWO, add, call, div, matmul, mul, number, value_of
from derivgen.expr.fold import factors_of, negative, power, times, transposed
from derivgen.expr.signatures import with_args

# The slip's name, the part that is wrong, and what should stand there; None if nothing should.
Edit = tuple[str, Expr, Expr | None]

_FAMILIES = (("sin", "cos"), ("sinh", "cosh"), ("tan", "sec", "cot", "csc"), ("tanh", "sech"), ("sigmoid", "tanh"))
_OPPOSITES = {"<": ">", "<=": ">", ">": "<", ">=": "<"}
_COEFFICIENTS = (2, Fraction(1, 2), 3, Fraction(1, 3), 4)
_MOST_OPERANDS = 8


def edits(node: Expr, names: Sequence[Expr]) -> Iterator[tuple[Edit, Expr]]:
    """Each edit at the node, with the node as it is afterwards. `names` are the author's."""
    for slip, mended in _replacements(node, names):
        yield (slip, node, mended), mended
    if node.op in ("add", "mul", "matmul"):
        for k, operand in enumerate(node.args[:_MOST_OPERANDS]):
            for slip, new in _operand_edits(node, operand):
                operands = (*node.args[:k], *([] if new is None else [new]), *node.args[k + 1 :])
                try:
                    yield (slip, operand, new), {"add": add, "mul": mul, "matmul": matmul}[node.op](*operands)
                except ShapeError:
                    continue


def _operand_edits(node: Expr, operand: Expr) -> Iterator[tuple[str, Expr | None]]:
    if node.op == "add":
        yield "The sign of a term is wrong", negative(operand)
        yield "There is a term too many", None
        for coefficient in _COEFFICIENTS:
            yield "A term is off by a constant factor", _scaled(operand, coefficient)
    else:
        yield "There is a factor too many", None


def _scaled(term: Expr, coefficient: int | Fraction) -> Expr:
    if term.op == "neg":
        return negative(_scaled(term.args[0], coefficient))
    first, *rest = factors_of(term)
    value = value_of(first)
    return times(number(coefficient), term) if value is None else times(number(value * coefficient), *rest)


def _replacements(node: Expr, names: Sequence[Expr]) -> Iterator[tuple[str, Expr]]:
    op, args = node.op, node.args
    is_square = node.is_matrix and node.shape[0] == node.shape[1]
    if is_square and op not in ("eye", "diag"):
        yield "A transpose is wrong", transposed(node)
        yield "An inverse is wrong", args[0] if op == "inv" else make("inv", (node,))
    if op == "pow" and (exponent := value_of(args[1])) is not None:
        for other in (exponent - 1, exponent + 1, -exponent, exponent - 2):
            yield "An exponent is wrong", power(args[0], number(other))
    elif op == "div":
        yield "An exponent is wrong", div(args[0], make("pow", (args[1], TWO)))
    elif op == "compare" and node.data in _OPPOSITES:
        yield "It takes the wrong side of a kink", make(op, args, _OPPOSITES[node.data])
    elif op == "where":
        yield "It takes the wrong side of a kink", with_args(node, (args[0], args[2], args[1]))
    elif op == "call":
        yield "A function is applied once too often", args[0]
        for name in [name for family in _FAMILIES if node.data in family for name in family if name != node.data]:
            yield "A function is wrong", call(name, args[0])
    elif op in ("matmul", "mul"):
        yield from _products(node)
    elif op in ("sum", "mean", "softmax"):
        yield from _reductions(node)
    elif op == "broadcast" and is_square and args[0].op in ("sum", "mean") and args[0].data is not None:
        yield "An axis is wrong", make(op, (make(args[0].op, args[0].args, 1 - args[0].data),), node.data)
    elif op == "symbol":
        yield from [("A name is wrong", name) for name in names if name.shape == node.shape and name is not node]


def _products(node: Expr) -> Iterator[tuple[str, Expr]]:
    args = node.args
    arrays = [arg for arg in args if not arg.is_scalar]
    if node.op == "matmul":
        for k in range(min(len(args) - 1, _MOST_OPERANDS)):
            if args[k].shape == args[k + 1].shape:
                yield "Two factors are in the wrong order", matmul(*args[:k], args[k + 1], args[k], *args[k + 2 :])
    if len(arrays) > 1 and all(arg.shape == arrays[0].shape == arg.shape[::-1] for arg in arrays):
        other = mul(*args) if node.op == "matmul" else mul(*[arg for arg in args if arg.is_scalar], matmul(*arrays))
        yield "It mixes up the matrix product and the element-wise one", other


def _reductions(node: Expr) -> Iterator[tuple[str, Expr]]:
    if node.op != "softmax":
        yield "It mixes up a sum and a mean", make("mean" if node.op == "sum" else "sum", node.args, node.data)
    if node.data is not None and node.args[0].is_matrix:
        other = make(node.op, node.args, 1 - node.data)
        yield "An axis is wrong", other if node.op == "softmax" else transposed(other)

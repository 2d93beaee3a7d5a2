"""Every operation, and the shape that it gives its operands. Evaluation, printing and rules cover this same set."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from derivgen.errors import DerivgenError
from derivgen.expr.node import SCALAR, Expr, Shape

Args = tuple[Expr, ...]


class ShapeError(DerivgenError):
    """Operands that do not fit their operation. The parser rewords it with the author's text and place."""

    def __init__(self, op: str, operands: Args) -> None:
        shapes = " and ".join("{} x {}".format(*operand.shape) for operand in operands)
        super().__init__(f"the shapes {shapes} do not fit the operation {op}")
        self.op = op
        self.operands = operands


def _elementwise(args: Args, _: Any) -> Shape | None:
    """Scalars spread by themselves. A vector beside a matrix needs a `broadcast` node."""
    shape = SCALAR
    for arg in args:
        if arg.shape != shape and arg.shape != SCALAR:
            if shape != SCALAR:
                return None
            shape = arg.shape
    return shape


def _scalar(args: Args, _: Any) -> Shape | None:
    return SCALAR


def _stated(args: Args, shape: Shape) -> Shape | None:
    return shape


def _same(args: Args, _: Any) -> Shape | None:
    return args[0].shape


def _matmul(args: Args, _: Any) -> Shape | None:
    fits = all(left.shape[1] == right.shape[0] for left, right in pairwise(args))
    return (args[0].shape[0], args[-1].shape[1]) if fits else None


def _reduction(args: Args, axis: int | None) -> Shape | None:
    rows, columns = args[0].shape
    return SCALAR if axis is None else (1, columns) if axis == 0 else (rows, 1)


def _of_square(result: Callable[[Shape], Shape]) -> Callable[[Args, Any], Shape | None]:
    return lambda args, _: result(args[0].shape) if args[0].shape[0] == args[0].shape[1] else None


def _broadcast(args: Args, shape: Shape) -> Shape | None:
    return shape if args[0].shape in ((shape[0], 1), (1, shape[1])) else None


def _explicit(args: Args, shape: tuple[int, int]) -> Shape | None:
    return shape if len(args) == shape[0] * shape[1] and all(arg.is_scalar for arg in args) else None


def _entry(args: Args, _: Any) -> Shape | None:
    return SCALAR if len(args) == 3 or args[0].is_vector else None


def _derivative(args: Args, layout: str) -> Shape | None:
    of, by = args
    if of.is_scalar:
        shape = (by.shape[1], by.shape[0])
    elif by.is_scalar:
        shape = of.shape
    elif of.is_vector and by.is_vector:
        shape = (of.length, by.length)
    else:
        return None
    return shape if layout == "numerator" else (shape[1], shape[0])


# Nodes whose shape is declared, not computed. `build` makes them.
#   number     data: an int, or a Fraction that prints as a decimal; never negative
#   constant   data: "e" or "pi"
#   size       data: the name of a dimension, used as a number (the N of 1/N)
#   index      data: (name, dimension); it runs from 1 to the dimension
#   symbol     data: its name; an input, or a name that a definition gives a value
#   member     data: its name; args: indices; a use of an indexed definition such as v[i]
LEAVES = frozenset({"number", "constant", "size", "index", "symbol", "member"})

ELEMENTWISE = frozenset(
    {
        "add",  # two or more terms
        "neg",
        "mul",  # two or more factors
        "div",
        "pow",
        "call",  # data: a name in `functions.FUNCTIONS`
        "unknown",  # data: (name, number of primes)
        "log",  # (x, base); the natural logarithm is the call "ln"
        "max",
        "min",
        "compare",  # data: one of < <= > >= == !=; worth 1 or 0
        "where",  # (condition, then, otherwise)
    }
)

SIGNATURES: dict[str, Callable[[Args, Any], Shape | None]] = {
    **dict.fromkeys(sorted(ELEMENTWISE), _elementwise),
    "ones": _stated,  # data: the shape
    "zeros": _stated,
    "eye": _stated,
    "matrix": _explicit,  # data: (rows, columns); args: scalars, row after row
    "broadcast": _broadcast,  # data: the shape; a column is repeated as v 1ᵀ, a row as 1 vᵀ
    "transpose": lambda args, _: (args[0].shape[1], args[0].shape[0]),
    "matmul": _matmul,  # two or more factors; an outer product is matmul(a, transpose(b))
    "dot": lambda args, _: SCALAR if args[0].shape == args[1].shape and args[0].is_vector else None,
    "sum": _reduction,  # data: None for all entries; axis 0 leaves a row, axis 1 a column
    "mean": _reduction,
    "logsumexp": _reduction,
    "softmax": _same,  # data: as for sum, the entries that add up to 1
    "norm": _scalar,  # data: 1 or 2; over all entries
    "trace": _of_square(lambda _: SCALAR),
    "det": _of_square(lambda _: SCALAR),
    "inv": _of_square(lambda shape: shape),
    "matpow": _of_square(lambda shape: shape),  # data: a whole number, 2 or more
    "diag": lambda args, _: (args[0].length, args[0].length) if args[0].is_column else None,
    "diagonal": _of_square(lambda shape: (shape[0], 1)),
    "entry": _entry,  # (vector, i) or (matrix, i, j); an index is an index, a number or a size
    "row": lambda args, _: (args[0].shape[1], 1),  # (matrix, i): row i, as a column
    "series": _same,  # (term, index): the sum over the index
    "delta": _scalar,  # (i, j): Kronecker's
    "diff": _derivative,  # (of, by); data: the layout; `by` is a symbol, member, entry, or a matrix of symbols
    "partial": _derivative,  # (defined name, operand of its definition); the other operands are held
    "differential": _same,  # the change of its operand when the variables asked about change
    # (value, *cells); data: (rows shown, columns shown). A matrix displayed with dots: the cells, row after row, are
    # the value's entries at positions 1, 2 and last (3 shown), 1 and last (2 shown) or 1 (1 shown) of each axis.
    "dots": _same,
}


def make(op: str, args: Args = (), data: Any = None) -> Expr:
    """The node just as asked for, with nothing folded."""
    shape = SIGNATURES[op](args, data)
    if shape is None:
        raise ShapeError(op, args)
    return Expr(op, args, data, shape)


def with_args(node: Expr, args: Args) -> Expr:
    """The same operation on other operands."""
    if args == node.args:
        return node
    return Expr(node.op, args, node.data, node.shape) if node.op == "member" else make(node.op, args, node.data)

"""The built-in functions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce

from derivgen.deferred import replace
from derivgen.expr import Expr, ShapeError, build
from derivgen.expr.build import ONE, TWO, ZERO, E, add, mul, number
from derivgen.expr.fold import transposed
from derivgen.expr.functions import ERF, EXP, FUNCTIONS, GAMMAFN, LN, SIGMOID, SQRT
from derivgen.expr.nodes import (
    NAMED_OPERATIONS,
    Compare,
    Det,
    Diag,
    Diagonal,
    Div,
    Inverse,
    Log,
    Max,
    Min,
    Mul,
    Neg,
    OfSquare,
    Pow,
    RepeatedProduct,
    Sum,
    Trace,
)
from derivgen.expr.subscripts import affine
from derivgen.parse.meaning.broadcasting import each, each_of_one, each_of_two, where
from derivgen.parse.meaning.calls.aggregates import norm_of, reduced, reduction
from derivgen.parse.meaning.calls.call_arguments import arguments_by_name, read_operands, whole_number
from derivgen.parse.meaning.lookup import read_dimension
from derivgen.parse.meaning.misfits import misfit, require_array, require_square, says
from derivgen.parse.meaning.operators import dot_product, matrix_power, multiply, quotient, raise_to, transpose_of
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value, exact
from derivgen.parse.shapes.descriptions import described
from derivgen.parse.syntax.tree import BuiltIn, Items, Keyword, Node
from derivgen.parse.text.faults import Fault

# Functions of one argument that are written in others.
_SHORTHANDS: dict[str, Callable[[Expr], Expr]] = {
    "log2": lambda x: Log(x, TWO),
    "log10": lambda x: Log(x, number(10)),
    "log1p": lambda x: LN(add(ONE, x)),
    "expm1": lambda x: add(EXP(x), Neg(ONE)),
    "square": lambda x: Pow(x, TWO),
    "reciprocal": lambda x: Div(ONE, x),
    "rsqrt": lambda x: Div(ONE, SQRT(x)),
    "logsigmoid": lambda x: LN(SIGMOID(x)),
    "sigmoid'": SIGMOID.derivative,
    "lgamma": lambda x: LN(GAMMAFN(x)),
    "silu": lambda x: mul(x, SIGMOID(x)),
    "gelu": lambda x: mul(Div(x, TWO), add(ONE, ERF(Div(x, SQRT(TWO))))),
    "ones_like": lambda x: build.ones(x.shape),
    "zeros_like": lambda x: build.zeros(x.shape),
    "array": lambda x: x,
}
_PAIRS: dict[str, Callable[[Expr, Expr], Expr]] = {
    "multiply": mul,
    "add": add,
    "subtract": lambda a, b: add(a, Neg(b)),
    "root": lambda a, n: Pow(a, Div(ONE, n)),
    "logaddexp": lambda a, b: LN(add(EXP(a), EXP(b))),
    "hypot": lambda a, b: SQRT(add(Pow(a, TWO), Pow(b, TWO))),
}
ENTRY_BY_ENTRY = frozenset({*_SHORTHANDS, *_PAIRS, "log", "where", "pow", "divide", "clip", "leaky_relu"})
_OF_SQUARES: dict[str, type[OfSquare]] = {"tr": Trace, "det": Det, "logdet": Det, "inv": Inverse, "diag": Diagonal}


def call_built_in(reading: Reading, node: BuiltIn) -> Value:
    function = node.function
    if function in FUNCTIONS or function in _SHORTHANDS:
        (x,) = read_operands(reading, node, "x")
        expr = FUNCTIONS[function](x.expr) if function in FUNCTIONS else _SHORTHANDS[function](x.expr)
        return Value(expr, node, x.kept)
    if function in NAMED_OPERATIONS:
        (x,) = read_operands(reading, node, "x")
        try:
            return Value(NAMED_OPERATIONS[function](x.expr), node)
        except ShapeError:
            raise Fault(f"`{function}` cannot take {described(x.expr.shape)}", x.place) from None
    if function in _PAIRS:
        a, b = read_operands(reading, node, "a b")
        return each_of_two(reading, _PAIRS[function], a, b, node)
    match function:
        case "log":
            return logarithm(reading, node)
        case "max" | "min":
            return extreme(reading, node)
        case "where":
            condition, a, b = read_operands(reading, node, "condition a b")
            return where(reading, condition, a, b, node)
        case "clip" | "leaky_relu":
            return clipped(reading, node) if function == "clip" else leaky(reading, node)
        case "sum" | "mean" | "logsumexp" | "softmax" | "log_softmax" | "var" | "std":
            return reduction(reading, node)
        case "norm":
            found = arguments_by_name(node, "x", "ord axis keepdims")
            return norm_of(reading, reading.read(found["x"]), found, node)
        case "eye" | "ones" | "zeros":
            return filled(reading, node)
        case "len":
            return read_length(reading, node)
        case "matpow":
            found = arguments_by_name(node, "A k")
            if affine(times := reading.read(found["k"]).expr) and exact(times) is None:
                return Value(
                    RepeatedProduct(require_square(reading, reading.read(found["A"]), "a matrix power").expr, times),
                    node,
                )
            return matrix_power(reading, reading.read(found["A"]), whole_number(reading, found["k"]), node)
        case "tr" | "det" | "logdet" | "inv" | "diag" | "transpose":
            return of_matrix(reading, node)
        case "swapaxes" | "permute":
            raise Fault(f"`{function}` is for arrays with more than two axes", node, "Write `.T` for the transpose")
    return of_two(reading, node)


def logarithm(reading: Reading, node: BuiltIn) -> Value:
    found = arguments_by_name(node, "x", "base")
    x = reading.read(found["x"])
    if "base" not in found:
        reading.habits.setdefault("natural_log", "ln" if node.module else "log")
        return each_of_one(LN, x, node)
    base = reading.read(found["base"])
    if (value := exact(base.expr)) is not None and (value <= 0 or value == 1):
        raise Fault("the base of a logarithm must be positive, and not 1", base.place)
    natural = base.expr is E
    return each_of_one(LN, x, node) if natural else each_of_two(reading, Log, x, base, node)


def extreme(reading: Reading, node: BuiltIn) -> Value:
    function, items = node.function, node.arguments
    if len(items) == 1 and isinstance(items[0], Items):
        items = items[0].items
    if len(items) < 2 or any(isinstance(item, Keyword) for item in items):
        fix = f"Write `{function}(a, b)`, `{function}(x)` or `{function}(X, axis=1)`"
        raise Fault(f"`{function}` takes two values, or the entries of one array", node, fix)
    return extreme_of(reading, function, [reading.read(item) for item in items], node)


def extreme_of(reading: Reading, function: str, values: Sequence[Value], node: Node) -> Value:
    return reduce(lambda a, b: each_of_two(reading, Max if function == "max" else Min, a, b, node), values)


def clipped(reading: Reading, node: BuiltIn) -> Value:
    found = arguments_by_name(node, "x", "min max")
    value = reading.read(found["x"])
    for bound, kind in (("min", Max), ("max", Min)):
        if bound in found:
            value = each_of_two(reading, kind, value, reading.read(found[bound]), node)
    return value


def leaky(reading: Reading, node: BuiltIn) -> Value:
    x, slope = read_operands(reading, node, "x slope")
    positive = x._replace(expr=Compare(x.expr, ZERO, ">"))
    return where(reading, positive, x, each(reading, Mul, (slope, x), node), node)


def filled(reading: Reading, node: BuiltIn) -> Value:
    function = node.function
    if len(node.arguments) == 1 and isinstance(shape := node.arguments[0], Items):
        node = replace(node, arguments=shape.items)
    found = arguments_by_name(node, "n", "" if function == "eye" else "columns")
    rows, columns = (
        read_dimension(reading, found["n"]),
        read_dimension(reading, found["columns"]) if "columns" in found else 1,
    )
    if function == "eye":
        return Value(build.eye(rows), node)
    return Value((build.ones if function == "ones" else build.zeros)((rows, columns)), node, "columns" in found)


def read_length(reading: Reading, node: BuiltIn) -> Value:
    found = arguments_by_name(node, "x", "axis")
    x = reading.read(found["x"])
    require_array(reading.scope, x, "a length")
    axis = whole_number(reading, found["axis"]) if "axis" in found else 0
    if axis not in ((0, -1) if x.is_flat else (0, 1, -1, -2)):
        raise Fault(f"there is no axis {axis}: {says(reading.scope, x)}", node)
    return Value(build.size(x.expr.length if x.is_flat else x.expr.shape[axis]), node)


def of_matrix(reading: Reading, node: BuiltIn) -> Value:
    function = node.function
    swapped = sorted(reading.quote(argument) for argument in node.arguments[1:]) in (["0", "1"], ["-1", "-2"])
    (a,) = (
        [reading.read(node.arguments[0])] if function == "transpose" and swapped else read_operands(reading, node, "A")
    )
    return (
        transpose_of(reading.scope, a, node) if function == "transpose" else of_one_matrix(reading, function, a, node)
    )


def of_one_matrix(reading: Reading, function: str, a: Value, node: Node) -> Value:
    if function == "diag" and a.expr.is_vector:
        return Value(Diag(a.expr if a.expr.is_column else transposed(a.expr)), node)
    a = require_square(reading, a, f"`{function}`")
    kind = _OF_SQUARES[function]
    expr = kind(a.expr) if not a.expr.is_scalar else Div(ONE, a.expr) if kind is Inverse else a.expr
    return Value(LN(expr) if function == "logdet" else expr, node, a.kept and kind is Inverse)


def outer_product(reading: Reading, a: Value, b: Value, node: Node) -> Value:
    scope = reading.scope
    for value in (a, b):
        require_array(scope, value, "`outer`")
    if a.expr.is_matrix or b.expr.is_matrix:
        raise misfit(scope, "an outer product needs two vectors", a, b, "")
    a, b = (Value(transposed(v.expr) if v.expr.is_row else v.expr, v.place) for v in (a, b))
    return multiply(reading, (a, transpose_of(scope, b, b.place)), ("",), (False, False))._replace(place=node)


def of_two(reading: Reading, node: BuiltIn) -> Value:
    function = node.function
    a, b = read_operands(reading, node, "a b")
    if function in ("pow", "divide"):
        return raise_to(reading, a, b, "each", node) if function == "pow" else quotient(reading, a, b, node)
    if function == "outer":
        return outer_product(reading, a, b, node)
    for value in (a, b):
        require_array(reading.scope, value, f"`{function}`")
    vectors = a.expr.is_vector and b.expr.is_vector
    if function == "solve":
        a = matrix_power(reading, a, -1, a.place)._replace(kept=b.has_two_axes)
    elif vectors and function in ("inner", "dot"):
        return dot_product(reading, a, b, node)
    elif function == "inner":
        if a.expr.is_matrix != b.expr.is_matrix:
            raise misfit(reading.scope, "an inner product needs operands of one shape", a, b, "")
        return Value(reduced(Sum, each(reading, Mul, (a, b), node).expr, None), node)
    return multiply(reading, (a, b), ("@",), (False, False))._replace(place=node)

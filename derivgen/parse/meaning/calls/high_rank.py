"""Operations on whole arrays with more than two axes, entry by entry."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from derivgen.expr import Dim, Expr, build
from derivgen.expr.functions import EXP, FUNCTIONS, LN, SQRT
from derivgen.expr.nodes import Div, Index, Maximum, Minimum, Mul, Pow, Reduce, Series
from derivgen.expr.sizes import product_of
from derivgen.parse.meaning.calls.built_ins import ENTRY_BY_ENTRY
from derivgen.parse.meaning.calls.call_arguments import arguments_by_name, flag, whole_number
from derivgen.parse.meaning.indices.lowered import dims_of, entry_at, lowered, named, named_if_long, new_indices
from derivgen.parse.meaning.misfits import misfit, says
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value
from derivgen.parse.statements.vocabulary import LAYER_FUNCTIONS
from derivgen.parse.syntax.libraries import library_of
from derivgen.parse.syntax.tree import (
    BuiltIn,
    Comparison,
    Items,
    Keyword,
    Loops,
    NameUse,
    Negation,
    Node,
    NormBars,
    Power,
    Product,
    Quoted,
    Summation,
    Terms,
    Transposition,
    is_numeral,
    unsigned,
)
from derivgen.parse.text.faults import Fault, Place, between

Meaning = Callable[[Reading, Node], Value]
_ALONG_AXES = ("sum", "mean", "logsumexp", "max", "min", "amax", "amin")
_REORDERINGS = ("transpose", "swapaxes", "permute")
_BY_ENTRIES = "Write its entries, as in `Y_{c,i,j} = ...`"


def _operands(node: Node) -> Sequence[Node]:
    if isinstance(node, BuiltIn):
        if node.function in LAYER_FUNCTIONS or node.function in ("when", "delta", "normal", "expectation"):
            return ()
        is_plain = node.function in (*FUNCTIONS, *ENTRY_BY_ENTRY, "matmul") or (
            node.function in ("max", "min") and not node.module
        )
        operands = node.arguments if is_plain or node.word in ("maximum", "minimum") else node.arguments[:1]
    elif isinstance(node, (Terms, Product, Power, Negation, Comparison, Transposition)):
        operands = node.children()
    else:
        operands = node.children()[:1] if isinstance(node, NormBars) else ()
    if any(isinstance(part, Summation) for each in operands for part in each.walk()) and isinstance(node, Terms):
        return ()  # a sum may run on
    return [
        each
        for each in operands
        if not isinstance(each.bare, (Keyword, Quoted, Loops, Items))
        and not (isinstance(bare := unsigned(each), NameUse) and bare.name.key in ("I", "None"))
    ]


@contextmanager
def _knowing(reading: Reading, values: Mapping[Node, Value]) -> Iterator[None]:
    outer, reading.known = reading.known, dict(values)
    try:
        yield
    finally:
        reading.known = outer


def with_any_rank(reading: Reading, node: Node, meaning: Meaning) -> Value:
    """The usual meaning, unless an operand has more than two axes."""
    scope, operands = reading.scope, _operands(node)
    if isinstance(node, Terms):
        operands = [unsigned(each) for each in operands]
    if not operands:
        return meaning(reading, node)
    outer, reading.reducing = (
        reading.reducing,
        reading.reducing or (isinstance(node, BuiltIn) and node.function in ("sum", "mean")),
    )
    values = {operand: reading.read_unnamed(operand) for operand in operands}
    reading.reducing = outer
    if all(len(value.expr.shape) == 2 for value in values.values()):
        with _knowing(reading, {operand: named(scope, value) for operand, value in values.items()}):
            return meaning(reading, node)
    first = values[operands[0]]
    if isinstance(node, Product):
        return _product(reading, node, values, meaning)
    if isinstance(node, Transposition):
        if node.sign[0] == "-" or (node.sign == ".T" and not reading.quote(node).endswith("mT")):
            raise Fault(
                "this transpose does not say which axes change places", node, "Write `.transpose(-2, -1)` or `.mT`"
            )
        return _reordered(reading, first, _swapped(len(first.expr.shape), -2, -1), node)
    if isinstance(node, NormBars):
        return _norm(reading, first, node.order, node)
    if isinstance(node, BuiltIn):
        is_pair = node.function in ("max", "min") and (len(operands) > 1 or node.word in ("maximum", "minimum"))
        if node.function not in (*FUNCTIONS, *ENTRY_BY_ENTRY) and not is_pair:
            return _call(reading, node, list(values.values()))
    return _each(reading, node, values, meaning)


def common_dims(reading: Reading, values: Sequence[Value], dims: Sequence[Sequence[Dim]]) -> list[Dim]:
    """As NumPy broadcasts them."""
    common: list[Dim] = [1] * max(map(len, dims))
    widest = max(values, key=lambda value: len(dims_of(value)))
    for value, own in zip(values, dims, strict=True):
        for axis, dim in enumerate(own, len(common) - len(own)):
            if common[axis] == 1:
                common[axis] = dim
            elif dim != 1 and not reading.survey.fit(common[axis], dim):
                other = next(each for each in (widest, *values) if each is not value)
                left, right = sorted((other, value), key=lambda each: each.place.start)
                raise misfit(reading.scope, "the shapes do not match", left, right, "Their last axes are lined up")
    return common


def _last(indices: Sequence[Index], count: int) -> Sequence[Index]:
    return indices[len(indices) - count :]


def _each(reading: Reading, node: Node, values: Mapping[Node, Value], meaning: Meaning) -> Value:
    scope, operands = reading.scope, list(values.values())
    indices = new_indices(scope, common_dims(reading, operands, [dims_of(value) for value in operands]))
    entries = {
        operand: Value(entry_at(scope, value, _last(indices, len(dims_of(value)))), value.place)
        for operand, value in values.items()
    }
    with _knowing(reading, entries):
        return lowered(scope, indices, meaning(reading, node).expr, node)


def _product(reading: Reading, node: Product, values: Mapping[Node, Value], meaning: Meaning) -> Value:
    first, *rest = node.factors
    left = values.get(first) or reading.read(first)
    for sign, factor in zip(node.signs, rest, strict=True):
        right = values.get(factor) or reading.read(factor)
        pair = Product(between(left.place, factor), (first, factor), (sign,))
        are_arrays = not (left.expr.is_scalar or right.expr.is_scalar)
        if len(left.expr.shape) == len(right.expr.shape) == 2:
            with _knowing(reading, {first: named(reading.scope, left), factor: named(reading.scope, right)}):
                left = meaning(reading, pair)
        elif are_arrays and sign in ("@", ""):
            left = batched_product(reading, left, right, pair)
        elif are_arrays and sign in ("·", "×"):
            raise Fault(f"`{sign}` can be read in two ways here", pair, "Write `@` or `.*`")
        else:
            left = _each(reading, pair, {first: left, factor: right}, meaning)
    return left._replace(place=node)


def batched_product(reading: Reading, left: Value, right: Value, place: Place) -> Value:
    scope = reading.scope
    left, right = named_if_long(scope, left), named_if_long(scope, right)
    a, b = dims_of(left), dims_of(right)
    if not (a and b) or not reading.survey.fit(a[-1], b[-2] if b[1:] else b[0]):
        fix = "The last axis of the first must match the last but one of the second"
        raise misfit(scope, "the matrix product does not fit", left, right, fix)
    batch_dims = common_dims(reading, (left, right), (a[:-2], b[:-2]))
    indices = new_indices(scope, [*batch_dims, *a[-2:-1], *b[1:][-1:]])
    (inner,) = new_indices(scope, a[-1:], "k", indices)
    batch, own = indices[: len(batch_dims)], indices[len(batch_dims) :]
    first = entry_at(scope, left, [*_last(batch, len(a[:-2])), *own[: len(a[-2:-1])], inner])
    second = entry_at(scope, right, [*_last(batch, len(b[:-2])), inner, *own[len(a[-2:-1]) :]])
    return lowered(scope, indices, Series(Mul((first, second)), inner), place)


def axes_named(reading: Reading, x: Value, nodes: Sequence[Node]) -> list[int]:
    rank = len(dims_of(x))
    items = [item for node in nodes for item in (node.items if isinstance(node, Items) else [node])]
    axes = [whole_number(reading, item.value if isinstance(item, Keyword) else item) for item in items]
    for axis, item in zip(axes, items, strict=True):
        if not -rank <= axis < rank:
            raise Fault(f"there is no axis {axis}: {says(reading.scope, x)}", item, "Axes are numbered from 0")
    if len({axis % rank for axis in axes}) < len(axes):
        raise Fault("an axis is named twice", items[-1])
    return [axis % rank for axis in axes]


def _swapped(rank: int, first: int, second: int) -> list[int]:
    order = list(range(rank))
    order[first], order[second] = order[second], order[first]
    return order


def _reordered(reading: Reading, x: Value, order: Sequence[int], place: Place) -> Value:
    indices = new_indices(reading.scope, [dims_of(x)[axis] for axis in order])
    subscripts = [indices[order.index(axis)] for axis in range(len(order))]
    return lowered(reading.scope, indices, entry_at(reading.scope, x, subscripts), place)


def _call(reading: Reading, node: BuiltIn, values: Sequence[Value]) -> Value:
    function, x = node.function, values[0]
    rank = len(dims_of(x))
    if function == "matmul" and len(values) == len(node.arguments) == 2:
        return batched_product(reading, x, values[1], node)
    if function == "len":
        axes = axes_named(reading, x, node.arguments[1:2]) or [0]
        return Value(build.size(x.expr.shape[axes[0]]), node)
    if function == "norm" and len(node.arguments) == 1:
        return _norm(reading, x, None, node)
    if function in _REORDERINGS:
        axes = axes_named(reading, x, node.arguments[1:])
        if len(axes) != (rank if function == "permute" else 2) and (function != "transpose" or len(axes) != rank):
            raise Fault("this does not say which axes change places", node, "Write it as in `.transpose(-2, -1)`")
        return _reordered(reading, x, axes if len(axes) == rank else _swapped(rank, *axes), node)
    if function not in (*_ALONG_AXES, "softmax", "log_softmax"):
        raise Fault(f"`{node.word or function}` cannot take more than two axes", node, _BY_ENTRIES)
    found = arguments_by_name(node, "x", "axis" if "softmax" in function else "axis keepdims")
    library = library_of(node.module) if node.module not in ("", ".") else ""
    if "softmax" in function:
        if "axis" not in found and library in ("torch", "scipy"):
            raise Fault("this softmax does not say along which axis it runs", node, "Add `axis=-1` or `dim=-1`")
        return _softmax(reading, x, axes_named(reading, x, [found["axis"]]) if "axis" in found else [rank - 1], node)
    if function in ("max", "min") and "axis" in found and (library == "torch" or reading.dialect.owners == ("torch",)):
        raise Fault(f"PyTorch's `{function}` along an axis gives a pair", node, f"Write `torch.a{function}(...)`")
    return along_axes(reading, function.removeprefix("a"), x, found, node)


def _over(kind: type[Reduce], body: Expr, indices: Sequence[Index]) -> Expr:
    for index in reversed(indices):
        body = kind(body, index)
    return body


def along_axes(reading: Reading, function: str, x: Value, found: Mapping[str, Node], place: Place) -> Value:
    scope, dims = reading.scope, dims_of(x)
    axes = axes_named(reading, x, [found["axis"]]) if "axis" in found else list(range(len(dims)))
    x = named_if_long(scope, x)
    indices = new_indices(scope, dims)
    entry, inner = entry_at(scope, x, indices), [indices[axis] for axis in sorted(axes)]
    if function in ("max", "min"):
        total = _over(Maximum if function == "max" else Minimum, entry, inner)
    elif function == "logsumexp":
        total = LN(_over(Series, EXP(entry), inner))
    else:
        total = _over(Series, entry, inner)
    if function == "mean":
        total = Mul((Div(build.ONE, build.size(product_of(*[index.last for index in inner]))), total))
    is_kept = flag(found.get("keepdims"))
    units = iter(new_indices(scope, [1] * len(inner), "", indices))
    left = [index if index not in inner else next(units) for index in indices if is_kept or index not in inner]
    return lowered(scope, left, total, place)


def _softmax(reading: Reading, x: Value, axes: Sequence[int], node: BuiltIn) -> Value:
    scope = reading.scope
    x = named_if_long(scope, x)
    indices = new_indices(scope, dims_of(x))
    inner = new_indices(scope, [indices[axis].last for axis in axes], "k", indices)
    others = [inner[axes.index(axis)] if axis in axes else index for axis, index in enumerate(indices)]
    share = Div(EXP(entry_at(scope, x, indices)), _over(Series, EXP(entry_at(scope, x, others)), inner))
    return lowered(scope, indices, share if node.function == "softmax" else LN(share), node)


def _norm(reading: Reading, x: Value, order: Node | None, place: Place) -> Value:
    if order and not is_numeral(order, 2) and not (isinstance(order, Quoted) and order.word == "fro"):
        raise Fault("this norm cannot take more than two axes", order, "Write it as a sum")
    x = named_if_long(reading.scope, x)
    indices = new_indices(reading.scope, dims_of(x))
    return Value(SQRT(_over(Series, Pow(entry_at(reading.scope, x, indices), build.TWO), indices)), place)

"""Convolution, pooling, lookup, concatenation and `einsum`, each as the general entry of its result."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import reduce

from derivgen.deferred import NamedTuple
from derivgen.expr import Dim, Expr, build
from derivgen.expr.nodes import Add, Compare, Div, Guarded, Index, Maximum, Mul, Series
from derivgen.expr.ranges import is_at_most
from derivgen.expr.sizes import difference_of, product_of, sum_of
from derivgen.expr.subscripts import Affine
from derivgen.parse.limits import MAX_AXES, MAX_JOINED
from derivgen.parse.meaning.calls.call_arguments import arguments_by_name, word_of
from derivgen.parse.meaning.calls.high_rank import along_axes, axes_named
from derivgen.parse.meaning.indices.lowered import dims_of, entry_at, lowered, new_indices
from derivgen.parse.meaning.indices.ranges import floor_quotient, guards
from derivgen.parse.meaning.indices.subscripts import fit_label, from_affine, moved
from derivgen.parse.meaning.lookup import read_dimension
from derivgen.parse.meaning.misfits import misfit, require_array, says
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value
from derivgen.parse.syntax.libraries import library_of
from derivgen.parse.syntax.tree import BuiltIn, Items, Keyword, Node, Quoted, Subscripted, is_built_in, is_numeral
from derivgen.parse.text.faults import Fault, PastLimit, Place


def read_layer(reading: Reading, node: BuiltIn) -> Value:
    function = node.function
    if node.module not in ("", ".") and library_of(node.module) in ("tensorflow", "jax") and "d" in function[-1]:
        raise Fault(f"this library's `{node.word}` orders its axes otherwise", node, "Write it as PyTorch does")
    if function == "einsum":
        return einsum(reading, node)
    if function == "concat":
        return concatenation(reading, node)
    if function == "embedding":
        labels, table = (_array(reading, each, node) for each in arguments_by_name(node, "input weight").values())
        return lookup(reading, table, labels, node)
    if function in ("convolve", "correlate"):
        return flat_convolution(reading, node)
    return pooling(reading, node) if "pool" in function else convolution(reading, node)


def _array(reading: Reading, operand: Node, call: BuiltIn) -> Value:
    value = reading.read(operand)
    require_array(reading.scope, value, f"`{call.word}`")
    return value


def extreme_entry(reading: Reading, node: BuiltIn) -> Value | None:
    """`max(x)` and `np.max(X, axis=1)`. None where it compares values, or may give a pair as PyTorch does."""
    word, positional = (
        node.word.lower().lstrip("\\"),
        [each for each in node.arguments if not isinstance(each, Keyword)],
    )
    is_numpy = node.module not in ("", ".") and library_of(node.module) in ("numpy", "jax", "tensorflow")
    takes_axis = word not in ("max", "min") or is_numpy or (node.module == "." and reading.dialect.owners == ("numpy",))
    if (
        not positional
        or isinstance(positional[0], Items)
        or is_built_in(positional[0], "array")
        or word.endswith(("imum", "fmax", "fmin"))
    ):
        return None
    if node.module not in ("", ".") and library_of(node.module) in ("math", "sympy"):
        return None
    if not takes_axis and (positional[1:] or (node.module and node.arguments[1:])):
        return None
    found = arguments_by_name(node, "x", "axis keepdims" if not positional[2:] else "axis")
    x = _array(reading, found["x"], node)
    if x.expr.is_matrix and not node.module and "axis" not in found:
        fix = f"Write `np.{word}(...)` for all the entries, or add `axis=0` or `axis=1`"
        raise Fault(f"`{word}` of a matrix can be read in two ways", node, fix)
    return along_axes(reading, "max" if "max" in word else "min", x, found, node)


def einsum(reading: Reading, node: BuiltIn) -> Value:
    scope = reading.scope
    pattern, *operands = node.arguments or [node]
    match = re.fullmatch(r"([A-Za-z,]*)(->([A-Za-z]*))?", pattern.word) if isinstance(pattern, Quoted) else None
    if match is None or len(match[1].split(",")) != len(operands):
        fix = 'Write it as in `einsum("ij,jk->ik", A, B)`, with a letter for every axis'
        raise Fault("`einsum` takes the indices of each array in quotes, and then the arrays", pattern, fix)
    groups, letters = match[1].split(","), match[1].replace(",", "")
    result = match[3] if match[2] else "".join(sorted(c for c in letters if letters.count(c) == 1))
    if len(set(result)) < len(result) or not set(result) <= set(letters):
        raise Fault("each index after `->` must stand once, and before it too", pattern)
    if len(set(letters)) > MAX_AXES:
        raise PastLimit("this `einsum` has too many indices", MAX_AXES, pattern)
    values = [
        _array(reading, operand, node) if group else reading.read(operand)
        for operand, group in zip(operands, groups, strict=True)
    ]
    dims: dict[str, tuple[Dim, Value]] = {}
    for group, value in zip(groups, values, strict=True):
        if len(group) != len(dims_of(value)):
            raise Fault(f"`{group}` has {len(group)} indices, but {says(scope, value)}", value.place)
        for letter, dim in zip(group, dims_of(value), strict=True):
            earlier, other = dims.setdefault(letter, (dim, value))
            if not reading.survey.fit(earlier, dim):
                raise misfit(scope, f"the index `{letter}` stands for two sizes", other, value, "")
    indices = dict(zip(dims, new_indices(scope, [dim for dim, _ in dims.values()], "".join(dims)), strict=True))
    entries = [entry_at(scope, value, [indices[c] for c in group]) for group, value in zip(groups, values, strict=True)]
    summed = [index for letter, index in indices.items() if letter not in result]
    return lowered(scope, [indices[c] for c in result], reduce(Series, reversed(summed), build.mul(*entries)), node)


def concatenation(reading: Reading, node: BuiltIn) -> Value:
    parts = [each for each in node.arguments if not isinstance(each, Keyword)]
    axis: list[Node] = [each for each in node.arguments if isinstance(each, Keyword)]
    if parts and isinstance(parts[0], Items):
        parts, axis = list(parts[0].items), [*parts[1:], *axis]
    if (
        len(parts) < 2
        or axis[1:]
        or any(isinstance(each, Keyword) and each.name not in ("axis", "dim") for each in axis)
    ):
        raise Fault(f"`{node.word}` takes arrays, and perhaps an axis", node, "Write it as in `concat(h, x)`")
    values = [reading.read(part) for part in parts]
    if not axis and not node.module and any(len(dims_of(value)) > 1 and not value.expr.is_column for value in values):
        raise Fault("this does not say along which axis the arrays are joined", node, "Add `axis=0` or `axis=1`")
    return joined(reading, values, axes_named(reading, values[0], axis)[0] if axis else 0, node)


def joined(reading: Reading, values: Sequence[Value], axis: int, place: Place) -> Value:
    scope = reading.scope
    if len(values) > MAX_JOINED:
        raise PastLimit("too many arrays are joined", MAX_JOINED, place)
    is_kept = reading.in_code and all(value.kept for value in values)
    if axis == 0 and not is_kept and all(value.expr.shape[1:] == (1,) for value in values):
        values = [value._replace(kept=False) for value in values]
    shapes = [list(dims_of(value)) or [1] for value in values]
    for value, shape in zip(values, shapes, strict=True):
        others = [pair for at, pair in enumerate(zip(shape, shapes[0], strict=False)) if at != axis]
        if len(shape) != len(shapes[0]) or not all(reading.survey.fit(*pair) for pair in others):
            raise misfit(scope, "these arrays cannot be joined", values[0], value, "")
    indices = new_indices(
        scope, [*shapes[0][:axis], sum_of(*[shape[axis] for shape in shapes]), *shapes[0][axis + 1 :]]
    )
    along, terms = indices[axis], []
    before: Dim = 0
    for value, shape in zip(values, shapes, strict=True):
        end = sum_of(before, shape[axis])
        conditions = [Compare(along, build.size(before), ">")] if before != 0 else []
        conditions += [Compare(along, build.size(end), "<=")] if value is not values[-1] else []
        subscripts = [moved(index, product_of(-1, before)) if index is along else index for index in indices]
        terms.append(Guarded(entry_at(scope, value, subscripts[: len(dims_of(value))]), tuple(conditions)))
        before = end
    return lowered(scope, indices, Add(tuple(terms)), place)


def lookup(reading: Reading, table: Value, labels: Value, place: Place) -> Value:
    """The rows or entries that an array of labels picks."""
    scope = reading.scope
    if table.expr.is_scalar:
        raise Fault(f"a lookup needs a table, but {says(scope, table)}", table.place)
    count = len(dims_of(labels))
    indices = new_indices(scope, [*dims_of(labels), *dims_of(table)[1:]])
    label = entry_at(scope, labels, indices[:count])
    fit_label(scope, label, dims_of(table)[0], place)
    return lowered(scope, indices, entry_at(scope, table, [label, *indices[count:]]), place)


def entry_of_each_row(reading: Reading, table: Value, labels: Value, node: Subscripted) -> Value:
    """`P[np.arange(N), y]`."""
    scope = reading.scope
    if not (table.expr.is_matrix and labels.is_flat and reading.survey.fit(labels.expr.length, table.expr.shape[0])):
        raise misfit(scope, "this needs a matrix, and one label for each row", table, labels, "")
    count = node.positions[0].partition("( ")[2].removesuffix(" )")
    if count != f"len ( {node.positions[1]} )" and str(scope.dimensions.get(count, count)) != str(table.expr.shape[0]):
        raise Fault(f"the range must cover all the rows, but {says(scope, table)}", node)
    (index,) = new_indices(scope, table.expr.shape[:1])
    label = entry_at(scope, labels, [index])
    fit_label(scope, label, table.expr.shape[1], node)
    return lowered(scope, [index], entry_at(scope, table, [index, label]), node)


class _Window(NamedTuple):
    """Along one axis."""

    size: Dim
    taps: Dim
    stride: Dim = 1
    padding: Dim = 0
    dilation: Dim = 1

    def positions(self, reading: Reading, place: Place, axis: int) -> Dim:
        """Where a stride leaves a remainder that no polynomial can say, the count is a size of its own."""
        span = sum_of(product_of(self.dilation, sum_of(self.taps, -1)), 1)
        room = difference_of(sum_of(self.size, product_of(2, self.padding)), span)
        if is_at_most(room, -1):
            raise Fault(f"the window spans {span} entries, but the array has only {self.size}", place)
        moves = floor_quotient(sum_of(room, self.stride), self.stride)
        return reading.scope.sizes.of((place.start, place.end, axis)) if moves is None else moves

    def subscript(self, index: Index, tap: Index) -> Expr:
        offset = difference_of(1, sum_of(self.stride, self.dilation, self.padding))
        return from_affine(Affine(offset, ((index, self.stride), (tap, self.dilation))))


def _setting(reading: Reading, node: Node | None, axes: int, default: Sequence[Dim]) -> list[Dim]:
    if node is None:
        return list(default)
    items = node.items if isinstance(node, Items) else [node] * axes
    if len(items) != axes:
        raise Fault(f"expected one size, or {axes} of them", node)
    return [0 if is_numeral(item, 0) and default[0] == 0 else read_dimension(reading, item) for item in items]


def _windows(
    reading: Reading, sizes: Sequence[Dim], taps: Sequence[Dim], found: Mapping[str, Node], *, strides: Sequence[Dim]
) -> list[_Window]:
    axes = len(sizes)
    strides = _setting(reading, found.get("stride"), axes, strides)
    dilations = _setting(reading, found.get("dilation"), axes, [1] * axes)
    padding = found.get("padding")
    if padding and word_of(padding) == "same":
        spans = [product_of(dilation, sum_of(count, -1)) for dilation, count in zip(dilations, taps, strict=True)]
        paddings = [floor_quotient(span, 2) or 0 for span in spans]
        if [product_of(2, each) for each in paddings] != spans or set(strides) != {1}:
            fix = "Declare an odd size, such as `3` or `2r + 1`, or give the padding as a number"
            raise Fault("`same` needs a stride of 1, and a kernel that has a middle", padding, fix)
    else:
        paddings = _setting(reading, None if padding and word_of(padding) == "valid" else padding, axes, [0] * axes)
    return [_Window(*parts) for parts in zip(sizes, taps, strides, paddings, dilations, strict=True)]


def _under_window(
    reading: Reading,
    x: Value,
    leading: Sequence[Index],
    windows: Sequence[_Window],
    pairs: Sequence[tuple[Index, Index]],
) -> Expr:
    subscripts = [window.subscript(*pair) for window, pair in zip(windows, pairs, strict=True)]
    padded = [(subscript, window) for subscript, window in zip(subscripts, windows, strict=True) if window.padding != 0]
    conditions = tuple(each for subscript, window in padded for each in guards(reading.scope, subscript, window.size))
    entry = entry_at(reading.scope, x, [*leading, *subscripts])
    return Guarded(entry, conditions) if conditions else entry


def convolution(reading: Reading, node: BuiltIn) -> Value:
    """As in PyTorch, the kernel is not flipped, and channels come before positions."""
    scope, axes = reading.scope, int(node.function[-2])
    found = arguments_by_name(node, "input weight", "bias stride padding dilation")
    x, w = _array(reading, found["input"], node), _array(reading, found["weight"], node)
    lead, own = dims_of(x)[:-axes], dims_of(w)[:-axes]
    is_whole = min(len(dims_of(x)), len(dims_of(w))) >= axes and len(own) <= 2 and len(lead) <= 1 + bool(own)
    if not is_whole or (own and not (lead and reading.survey.fit(lead[-1], own[-1]))):
        shapes = "C x n`, and the kernel `F x C x K" if axes == 1 else "C x H x W`, and the kernel `F x C x P x Q"
        raise misfit(scope, "this convolution does not fit", x, w, f"With channels, the input is `{shapes}`")
    windows = _windows(reading, dims_of(x)[-axes:], dims_of(w)[-axes:], found, strides=[1] * axes)
    counts = [window.positions(reading, node, axis) for axis, window in enumerate(windows)]
    batch_dims = lead[:-1] if own else lead
    letters = "b" * len(batch_dims) + "f" * len(own[:-1]) + "ij"[:axes]
    indices = new_indices(scope, [*batch_dims, *own[:-1], *counts], letters)
    inner = new_indices(
        scope, [*own[-1:], *dims_of(w)[-axes:]], "c" * bool(own) + ("k" if axes == 1 else "pq"), indices
    )
    batch, filters = indices[: len(batch_dims)], indices[len(batch_dims) : -axes]
    seen = _under_window(
        reading, x, [*batch, *inner[:-axes]], windows, list(zip(indices[-axes:], inner[-axes:], strict=True))
    )
    total: Expr = Mul((entry_at(scope, w, [*filters, *inner]), seen))
    total = reduce(Series, reversed(inner), total)
    if "bias" in found:
        bias = reading.read(found["bias"])
        if not bias.expr.is_scalar and not (filters and bias.is_flat and reading.survey.fit(bias.expr.length, own[0])):
            raise misfit(scope, "a bias has one entry for each filter", w, bias, "")
        total = Add((total, entry_at(scope, bias, filters[: len(dims_of(bias))])))
    return lowered(scope, indices, total, node)


def flat_convolution(reading: Reading, node: BuiltIn) -> Value:
    """NumPy's `convolve` flips the kernel, and is `full` unless told. Its `correlate` does not, and is `valid`."""
    scope, flips = reading.scope, node.function == "convolve"
    found = arguments_by_name(node, "a v", "mode")
    x, w = _array(reading, found["a"], node), _array(reading, found["v"], node)
    is_full = flips or node.module.startswith(("scipy", "sp."))
    mode = word_of(found["mode"]) if "mode" in found else "full" if is_full else "valid"
    if not (x.is_flat and w.is_flat):
        raise misfit(scope, f"`{node.word}` takes two vectors", x, w, "For matrices, write `conv2d`")
    if mode not in ("full", "valid"):
        raise Fault("the mode is `full` or `valid`", found["mode"], "Write `conv1d(x, w, padding='same')`")
    taps = w.expr.length
    window = _Window(x.expr.length, taps, padding=sum_of(taps, -1) if mode == "full" else 0)
    index, tap = new_indices(scope, [window.positions(reading, node, 0), taps], "ik")
    subscript = window.subscript(index, tap)
    if flips:
        subscript = from_affine(Affine(difference_of(taps, window.padding), ((index, 1), (tap, -1))))
    conditions = tuple(guards(scope, subscript, window.size)) if mode == "full" else ()
    entry = entry_at(scope, x, [subscript])
    term = Mul((entry_at(scope, w, [tap]), Guarded(entry, conditions) if conditions else entry))
    return lowered(scope, [index], Series(term, tap), node)


def pooling(reading: Reading, node: BuiltIn) -> Value:
    scope, axes = reading.scope, int(node.function[-2])
    found = arguments_by_name(node, "input kernel_size", "stride")
    x = _array(reading, found["input"], node)
    if len(dims_of(x)) < axes:
        raise Fault(f"`{node.word}` needs {axes} axes, but {says(scope, x)}", x.place)
    taps = _setting(reading, found["kernel_size"], axes, [1] * axes)
    windows = _windows(reading, dims_of(x)[-axes:], taps, found, strides=taps)
    lead, counts = dims_of(x)[:-axes], [window.positions(reading, node, axis) for axis, window in enumerate(windows)]
    indices = new_indices(scope, [*lead, *counts], "bc"[2 - min(2, len(lead)) :] + "ij"[:axes])
    inner = new_indices(scope, taps, "k" if axes == 1 else "pq", indices)
    seen = _under_window(reading, x, indices[:-axes], windows, list(zip(indices[-axes:], inner, strict=True)))
    if node.function.startswith("max"):
        return lowered(scope, indices, reduce(Maximum, reversed(inner), seen), node)
    share = Div(build.ONE, build.size(product_of(*taps)))
    return lowered(scope, indices, Mul((share, reduce(Series, reversed(inner), seen))), node)

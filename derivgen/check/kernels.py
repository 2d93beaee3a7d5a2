"""What each operation computes. A kernel reads its operands from the slots of a machine and returns its value."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import repeat
from typing import TYPE_CHECKING, Any

from derivgen.check.arithmetic import Arithmetic, Number, Value, entries
from derivgen.expr.functions import FUNCTIONS

if TYPE_CHECKING:
    from derivgen.check.machine import Machine

Size = tuple[int, int]
Kernel = Callable[[list[Value], "Machine"], Value]
# (operand slots, their sizes, the node's data) -> kernel
Builder = Callable[[Sequence[int], Sequence[Size], Any], Kernel]

_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_ONE = (1, 1)


def _entrywise(function: Callable[..., Number], slots: Sequence[int], sizes: Sequence[Size]) -> Kernel:
    """`function(arithmetic, *numbers)` on every entry. One undefined entry leaves the others their values."""
    if all(size == _ONE for size in sizes):
        if len(slots) == 1:
            (a,) = slots
            return lambda v, run: function(run.math, v[a])
        if len(slots) == 2:
            a, b = slots
            return lambda v, run: function(run.math, v[a], v[b])
        return lambda v, run: function(run.math, *[v[slot] for slot in slots])
    spread = [(slot, size == _ONE) for slot, size in zip(slots, sizes, strict=True)]

    def kernel(v: list[Value], run: Machine) -> Value:
        operands = [repeat(v[slot]) if scalar else v[slot] for slot, scalar in spread]
        try:
            return list(map(function, repeat(run.math), *operands))
        except (ArithmeticError, ValueError):
            return [run.attempt(function, *numbers) for numbers in zip(*operands, strict=False)]

    return kernel


def _of(function: Callable[..., Number]) -> Builder:
    return lambda slots, sizes, _: _entrywise(function, slots, sizes)


def _folded(combine: Callable[[Number, Number], Number]) -> Builder:
    """A sum or a product, which is never undefined."""

    def build(slots: Sequence[int], sizes: Sequence[Size], _: Any) -> Kernel:
        scalars = [slot for slot, size in zip(slots, sizes, strict=True) if size == _ONE]
        arrays = [slot for slot, size in zip(slots, sizes, strict=True) if size != _ONE]
        if len(slots) == 2 and len(scalars) != 1:
            a, b = slots
            return (lambda v, _: list(map(combine, v[a], v[b]))) if arrays else lambda v, _: combine(v[a], v[b])
        if not arrays:
            return lambda v, _: reduce(combine, map(v.__getitem__, slots))

        def kernel(v: list[Value], _: Machine) -> Value:
            total = v[arrays[0]]
            for slot in arrays[1:]:
                total = list(map(combine, total, v[slot]))
            for slot in scalars:
                total = list(map(combine, total, repeat(v[slot])))
            return total

        return kernel

    return build


def _negate(slots: Sequence[int], sizes: Sequence[Size], _: Any) -> Kernel:
    (a,) = slots
    return (lambda v, _: -v[a]) if sizes[0] == _ONE else lambda v, _: list(map(operator.neg, v[a]))


def _compare(slots: Sequence[int], sizes: Sequence[Size], relation: str) -> Kernel:
    holds = _RELATIONS[relation]
    return _entrywise(lambda m, a, b: m.nan if a != a or b != b else m.one if holds(a, b) else m.zero, slots, sizes)


def _extreme(pick: Callable[..., Number]) -> Builder:
    return _of(lambda m, *numbers: pick(numbers) + 0 * sum(numbers))


def _unknown(slots: Sequence[int], sizes: Sequence[Size], data: tuple[int, int]) -> Kernel:
    """A stand-in for f, f′, f″ ...: two waves and a sampled offset. Each prime turns the waves by a quarter."""
    which, primes = data
    slow, fast = 0.6875 + which / 16, 1.59375 + which / 32

    def value(m: Arithmetic, x: Number, offset: Number) -> Number:
        turn = primes * m.pi / 2 + (which + 1)
        waves = (
            m.number(slow) ** primes * m.sin(slow * x + turn) + m.number(fast) ** primes * m.cos(fast * x + turn) / 4
        )
        return waves if primes else waves + offset

    return _entrywise(value, slots, sizes)


def _whole(function: Callable[[Arithmetic, list[Number], Size, Any], list[Number]]) -> Builder:
    """An operation on all the entries of its one operand."""

    def build(slots: Sequence[int], sizes: Sequence[Size], data: Any) -> Kernel:
        (a,), (size,) = slots, sizes

        def kernel(v: list[Value], run: Machine) -> Value:
            result = function(run.math, entries(v[a]), size, data)
            return result if len(result) > 1 else result[0]

        return kernel

    return build


def _lines(numbers: list[Number], size: Size, axis: int | None) -> list[list[Number]]:
    """The groups of entries that a reduction along the axis takes together."""
    width = size[1]
    if axis is None:
        return [numbers]
    if axis == 0:
        return [numbers[column::width] for column in range(width)]
    return [numbers[start : start + width] for start in range(0, len(numbers), width)]


def _logsumexp(m: Arithmetic, line: list[Number]) -> Number:
    top = max(line)
    return top + m.log(sum([m.exp(x - top) for x in line]))


def _softmax(m: Arithmetic, numbers: list[Number], size: Size, axis: int | None) -> list[Number]:
    shares = []
    for line in _lines(numbers, size, axis):
        top = max(line)
        weights = [m.exp(x - top) for x in line]
        total = sum(weights)
        shares.append([weight / total for weight in weights])
    return [x for line in (zip(*shares, strict=True) if axis == 0 else shares) for x in line]


def _norm(m: Arithmetic, numbers: list[Number], _: Size, order: int) -> list[Number]:
    return [sum(map(abs, numbers)) if order == 1 else m.sqrt(m.dot(numbers, numbers))]


def _multiply(m: Arithmetic, left: list[Number], right: list[Number], inner: int) -> list[Number]:
    if inner == 1:
        return [a * b for a in left for b in right]
    dot, width = m.dot, len(right) // inner
    if width == 1:
        return [dot(left[start : start + inner], right) for start in range(0, len(left), inner)]
    columns = [right[column::width] for column in range(width)]
    rows = [left[start : start + inner] for start in range(0, len(left), inner)]
    return [dot(row, column) for row in rows for column in columns]


def _matmul(slots: Sequence[int], sizes: Sequence[Size], _: Any) -> Kernel:
    (a, b), (rows, inner), columns = slots, sizes[0], sizes[1][1]
    if rows * columns == 1:
        return lambda v, run: run.math.dot(entries(v[a]), entries(v[b]))
    if _ONE in sizes:
        return _folded(operator.mul)(slots, sizes, None)
    return lambda v, run: _multiply(run.math, v[a], v[b], inner)


def _matpow(m: Arithmetic, numbers: list[Number], size: Size, exponent: int) -> list[Number]:
    result = numbers
    for bit in bin(exponent)[3:]:
        result = _multiply(m, result, result, size[0])
        if bit == "1":
            result = _multiply(m, result, numbers, size[0])
    return result


def _eliminate(m: Arithmetic, rows: list[list[Number]]) -> Number:
    """Gauss-Jordan elimination in place. Returns the determinant, which is exactly 0 for a singular matrix."""
    count, determinant = len(rows), m.one
    floor = m.negligible * min(max(map(abs, row[:count])) for row in rows)
    for k in range(count):
        column = [abs(row[k]) for row in rows[k:]]
        if not max(column) > floor:
            return 0 * sum(column)
        best = k + column.index(max(column))
        rows[k], rows[best] = rows[best], rows[k]
        pivot = rows[k][k]
        determinant *= pivot if best == k else -pivot
        lead = rows[k] = [x / pivot for x in rows[k]]
        for other, row in enumerate(rows):
            if other != k:
                factor = row[k]
                rows[other] = [x - factor * y for x, y in zip(row, lead, strict=True)]
    return determinant


def _inverse(m: Arithmetic, numbers: list[Number], size: Size, _: Any) -> list[Number]:
    count = size[0]
    rows = [row + [m.zero] * k + [m.one] + [m.zero] * (count - k - 1) for k, row in enumerate(_lines(numbers, size, 1))]
    if not abs(_eliminate(m, rows)) > 0:
        raise ZeroDivisionError
    return [x for row in rows for x in row[count:]]


def _diag(m: Arithmetic, numbers: list[Number], *_: Any) -> list[Number]:
    result = [m.zero] * len(numbers) ** 2
    result[:: len(numbers) + 1] = numbers
    return result


def _gather(slots: Sequence[int], sizes: Sequence[Size], positions: tuple[int, ...]) -> Kernel:
    (a,), pick = slots, operator.itemgetter(*positions)
    if sizes[0] == _ONE:
        return lambda v, _: v[a] if len(positions) == 1 else [v[a]] * len(positions)
    return (lambda v, _: pick(v[a])) if len(positions) == 1 else lambda v, _: list(pick(v[a]))


def _filled(_: Sequence[int], __: Sequence[Size], pattern: tuple[int, ...]) -> Kernel:
    if len(pattern) == 1:
        return lambda _, run: run.math.one if pattern[0] else run.math.zero
    return lambda _, run: [run.math.one if bit else run.math.zero for bit in pattern]


def _copy(slots: Sequence[int], *_: Any) -> Kernel:
    (a,) = slots
    return lambda v, _: v[a]


KERNELS: dict[str, Builder] = {
    "number": lambda _, __, value: lambda _, run: run.math.number(value),
    "constant": lambda _, __, name: lambda _, run: getattr(run.math, name),
    "add": _folded(operator.add),
    "neg": _negate,
    "mul": _folded(operator.mul),
    "div": _of(lambda m, a, b: a / b),
    "pow": _of(lambda m, a, b: m.pow(a, b) if a == a and b == b else m.nan),
    "call": lambda slots, sizes, name: _entrywise(FUNCTIONS[name].value, slots, sizes),
    "unknown": _unknown,
    "log": _of(lambda m, x, base: m.log(x) / m.log(base)),
    "max": _extreme(max),
    "min": _extreme(min),
    "compare": _compare,
    "where": _of(lambda m, condition, a, b: condition if condition != condition else a if condition else b),
    "matrix": lambda slots, *_: lambda v, _: [v[slot] for slot in slots],
    "matmul": _matmul,
    "dot": lambda slots, *_: lambda v, run: run.math.dot(v[slots[0]], v[slots[1]]),
    "sum": _whole(lambda m, x, size, axis: [sum(line) for line in _lines(x, size, axis)]),
    "mean": _whole(lambda m, x, size, data: [sum(line) / data[1] for line in _lines(x, size, data[0])]),
    "logsumexp": _whole(lambda m, x, size, axis: [_logsumexp(m, line) for line in _lines(x, size, axis)]),
    "softmax": _whole(_softmax),
    "norm": _whole(_norm),
    "trace": _whole(lambda m, x, size, _: [sum(x[:: size[0] + 1])]),
    "det": _whole(lambda m, x, size, _: [_eliminate(m, _lines(x, size, 1))]),
    "inv": _whole(_inverse),
    "matpow": _whole(_matpow),
    "diag": _whole(_diag),
    "diagonal": _whole(lambda m, x, size, _: x[:: size[0] + 1]),
    # The tape's own operations.
    "gather": _gather,  # data: for each entry, its position in the operand
    "filled": _filled,  # data: for each entry, 0 or 1
    "name": _copy,  # a defined name, which a derivative can move apart from its definition
    "bound": _copy,  # an input that a point fixes; it stays put when what it was computed from moves
}


def cost_of(op: str, sizes: Sequence[Size], size: Size, data: Any) -> int:
    """Roughly the work of one run of the kernel."""
    count = size[0] * size[1]
    if op == "matmul":
        return 12 + count * (sizes[0][1] + 4)
    if op in ("det", "inv", "matpow"):
        return 40 + 4 * sizes[0][0] ** 3 * (data.bit_length() if op == "matpow" else 1)
    read = sum([rows * columns for rows, columns in sizes]) if op != "gather" else 0
    weight = 5 if op in ("call", "pow", "log", "unknown", "softmax", "logsumexp", "max", "min") else 1
    return (3 if count == 1 else 12) + weight * max(read, count)

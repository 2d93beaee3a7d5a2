"""What each operation computes. A kernel reads its operands from the slots of a machine and returns its value."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import repeat
from typing import Any, TypeVar

from derivgen.check.running.instructions import (
    Argument,
    Assemble,
    Attains,
    Average,
    Bound,
    Defined,
    Deviate,
    Gather,
    Instruction,
    Lead,
    Pattern,
    Share,
    StandIn,
    Waves,
)
from derivgen.check.running.reals import Arithmetic, Calculator, Real, Value, entries
from derivgen.check.running.stand_ins import Kernel, deviate, waves
from derivgen.expr.nodes import (
    Add,
    Axis,
    Call,
    Compare,
    Constant,
    Det,
    Diag,
    Diagonal,
    Div,
    Dot,
    Inverse,
    Log,
    LogSumExp,
    MatMul,
    MatrixPower,
    Max,
    Maximum,
    Min,
    Minimum,
    Mul,
    Neg,
    Norm,
    Number,
    Pow,
    Relation,
    Softmax,
    Sum,
    Trace,
    Where,
)

Extent = tuple[int, int]  # rows and columns; an array with more axes has a column for each entry of the later ones
Op = TypeVar("Op", bound=Instruction)
Builder = Callable[[Sequence[int], Sequence[Extent], Op], Kernel]  # from the operands' slots and extents

RELATIONS: dict[Relation, Callable[[Real, Real], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_ONE = (1, 1)


def _entrywise(function: Callable[..., Real], slots: Sequence[int], sizes: Sequence[Extent]) -> Kernel:
    """`function(arithmetic, *numbers)` on every entry. One undefined entry leaves the others their values."""
    if sizes.count(_ONE) == len(sizes):
        if len(slots) == 1:
            (a,) = slots
            return lambda v, run: function(run.math, v[a])
        if len(slots) == 2:
            a, b = slots
            return lambda v, run: function(run.math, v[a], v[b])
        return lambda v, run: function(run.math, *[v[slot] for slot in slots])
    spread = [(slot, size == _ONE) for slot, size in zip(slots, sizes, strict=True)]

    def kernel(v: list[Value], run: Calculator) -> Value:
        operands = [repeat(v[slot]) if scalar else v[slot] for slot, scalar in spread]
        try:
            return list(map(function, repeat(run.math), *operands))
        except (ArithmeticError, ValueError):
            return [run.attempt(function, *numbers) for numbers in zip(*operands, strict=False)]

    return kernel


def _of(function: Callable[..., Real]) -> Builder[Instruction]:
    return lambda slots, sizes, _: _entrywise(function, slots, sizes)


def _folded(combine: Callable[[Real, Real], Real]) -> Builder[Instruction]:
    """A sum or a product, which is never undefined."""

    def build(slots: Sequence[int], sizes: Sequence[Extent], _: object) -> Kernel:
        if sizes.count(_ONE) == len(sizes):
            if len(slots) == 2:
                a, b = slots
                return (lambda v, _: v[a] + v[b]) if combine is operator.add else lambda v, _: v[a] * v[b]
            read = operator.itemgetter(*slots)
            return (lambda v, _: reduce(combine, read(v))) if len(slots) > 1 else _copy(slots)
        scalars = [slot for slot, size in zip(slots, sizes, strict=True) if size == _ONE]
        arrays = [slot for slot, size in zip(slots, sizes, strict=True) if size != _ONE]
        if len(slots) == 2 and not scalars:
            a, b = slots
            return lambda v, _: list(map(combine, v[a], v[b]))

        def kernel(v: list[Value], _: Calculator) -> Value:
            total = v[arrays[0]]
            for slot in arrays[1:]:
                total = list(map(combine, total, v[slot]))
            for slot in scalars:
                total = list(map(combine, total, repeat(v[slot])))
            return total

        return kernel

    return build


def _negate(slots: Sequence[int], sizes: Sequence[Extent], _: object) -> Kernel:
    (a,) = slots
    return (lambda v, _: -v[a]) if sizes[0] == _ONE else lambda v, _: list(map(operator.neg, v[a]))


def _divide(slots: Sequence[int], sizes: Sequence[Extent], _: object) -> Kernel:
    a, b = slots
    if sizes[0] == sizes[1] == _ONE:
        return lambda v, _: v[a] / v[b]
    return _entrywise(lambda _, x, y: x / y, slots, sizes)


def _compare(slots: Sequence[int], sizes: Sequence[Extent], op: Compare) -> Kernel:
    holds = RELATIONS[op.relation]
    return _entrywise(lambda m, a, b: m.nan if a != a or b != b else m.one if holds(a, b) else m.zero, slots, sizes)


def _attains(slots: Sequence[int], sizes: Sequence[Extent], op: Attains) -> Kernel:
    holds = RELATIONS[op.relation]

    def value(m: Arithmetic, a: Real, b: Real) -> Real:
        is_equal = abs(a - b) * 2 ** (m.bits - 10) <= abs(a)
        return m.nan if a != a or b != b else m.one if holds(a, a if is_equal else b) else m.zero

    return _entrywise(value, slots, sizes)


def _lead(slots: Sequence[int], sizes: Sequence[Extent], op: Lead) -> Kernel:
    return _entrywise(lambda _, *numbers: operator.sub(*sorted(numbers, reverse=op.is_largest)[:2]), slots, sizes)


def _assemble(slots: Sequence[int], sizes: Sequence[Extent], _: object) -> Kernel:
    if sizes[0] == _ONE:
        return lambda v, _: list(map(v.__getitem__, slots))
    return lambda v, _: [x for slot in slots for x in v[slot]]


def _extreme(pick: Callable[..., Real]) -> Builder[Instruction]:
    return _of(lambda m, *numbers: pick(numbers) + 0 * sum(numbers))


def _stand_in(slots: Sequence[int], sizes: Sequence[Extent], op: StandIn) -> Kernel:
    """A stand-in for f, f′, f″ ...: two waves and a sampled offset. Each prime turns the waves by a quarter."""
    which, primes = op
    slow, fast = 0.6875 + which / 16, 1.59375 + which / 32

    def value(m: Arithmetic, x: Real, offset: Real) -> Real:
        turn = primes * m.pi / 2 + (which + 1)
        waves = (
            m.number(slow) ** primes * m.sin(slow * x + turn) + m.number(fast) ** primes * m.cos(fast * x + turn) / 4
        )
        return waves if primes else waves + offset

    return _entrywise(value, slots, sizes)


def _whole(function: Callable[[Arithmetic, list[Real], Extent, Op], list[Real]]) -> Builder[Op]:
    """An operation on all the entries of its one operand."""

    def build(slots: Sequence[int], sizes: Sequence[Extent], op: Op) -> Kernel:
        (a,), (size,) = slots, sizes

        def kernel(v: list[Value], run: Calculator) -> Value:
            result = function(run.math, entries(v[a]), size, op)
            return result if len(result) > 1 else result[0]

        return kernel

    return build


def _lines(numbers: list[Real], size: Extent, axis: Axis) -> list[list[Real]]:
    """The groups of entries that a reduction along the axis takes together."""
    width = size[1]
    if axis is None:
        return [numbers]
    if axis == 0:
        return [numbers[column::width] for column in range(width)]
    return [numbers[start : start + width] for start in range(0, len(numbers), width)]


def _logsumexp(m: Arithmetic, line: list[Real]) -> Real:
    top = max(line)
    return top + m.log(sum([m.exp(x - top) for x in line]))


def _softmax(m: Arithmetic, numbers: list[Real], size: Extent, op: Softmax) -> list[Real]:
    shares = []
    for line in _lines(numbers, size, op.axis):
        top = max(line)
        weights = [m.exp(x - top) for x in line]
        total = sum(weights)
        shares.append([weight / total for weight in weights])
    return [x for line in (zip(*shares, strict=True) if op.axis == 0 else shares) for x in line]


def _norm(m: Arithmetic, numbers: list[Real], _: Extent, op: Norm) -> list[Real]:
    return [sum(map(abs, numbers)) if op.order == 1 else m.sqrt(m.dot(numbers, numbers))]


def _multiply(m: Arithmetic, left: list[Real], right: list[Real], inner: int) -> list[Real]:
    if inner == 1:
        return [a * b for a in left for b in right]
    dot, width = m.dot, len(right) // inner
    if width == 1:
        return [dot(left[start : start + inner], right) for start in range(0, len(left), inner)]
    columns = [right[column::width] for column in range(width)]
    rows = [left[start : start + inner] for start in range(0, len(left), inner)]
    return [dot(row, column) for row in rows for column in columns]


def _matmul(slots: Sequence[int], sizes: Sequence[Extent], op: MatMul) -> Kernel:
    (a, b), (rows, inner), columns = slots, sizes[0], sizes[1][1]
    if rows * columns == 1:
        return lambda v, run: run.math.dot(entries(v[a]), entries(v[b]))
    if _ONE in sizes:
        return _folded(operator.mul)(slots, sizes, op)
    return lambda v, run: _multiply(run.math, v[a], v[b], inner)


def _matpow(m: Arithmetic, numbers: list[Real], size: Extent, op: MatrixPower) -> list[Real]:
    result = numbers
    for bit in bin(op.exponent)[3:]:
        result = _multiply(m, result, result, size[0])
        if bit == "1":
            result = _multiply(m, result, numbers, size[0])
    return result


def _eliminate(m: Arithmetic, rows: list[list[Real]]) -> Real:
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


def _inverse(m: Arithmetic, numbers: list[Real], size: Extent, _: object) -> list[Real]:
    count = size[0]
    rows = [row + [m.zero] * k + [m.one] + [m.zero] * (count - k - 1) for k, row in enumerate(_lines(numbers, size, 1))]
    if not abs(_eliminate(m, rows)) > 0:
        raise ZeroDivisionError
    return [x for row in rows for x in row[count:]]


def _diag(m: Arithmetic, numbers: list[Real], *_: object) -> list[Real]:
    result = [m.zero] * len(numbers) ** 2
    result[:: len(numbers) + 1] = numbers
    return result


def _gather(slots: Sequence[int], sizes: Sequence[Extent], op: Gather) -> Kernel:
    (a,), positions = slots, op.positions
    if sizes[0] == _ONE:
        return lambda v, _: v[a] if len(positions) == 1 else [v[a]] * len(positions)
    if len(positions) == 1:
        (position,) = positions
        return lambda v, _: v[a][position]
    pick = operator.itemgetter(*positions)
    return lambda v, _: list(pick(v[a]))


def _pattern(_: Sequence[int], __: Sequence[Extent], op: Pattern) -> Kernel:
    pattern = op.bits
    if len(pattern) == 1:
        return lambda _, run: run.math.one if pattern[0] else run.math.zero
    return lambda _, run: [run.math.one if bit else run.math.zero for bit in pattern]


def _copy(slots: Sequence[int], *_: object) -> Kernel:
    (a,) = slots
    return lambda v, _: v[a]


def _constant(_: Sequence[int], __: Sequence[Extent], op: Constant) -> Kernel:
    return (lambda _, run: run.math.e) if op.name == "e" else lambda _, run: run.math.pi


def _sum(_: Arithmetic, numbers: list[Real], size: Extent, op: Sum) -> list[Real]:
    return [sum(line) for line in _lines(numbers, size, op.axis)]


def _average(_: Arithmetic, numbers: list[Real], size: Extent, op: Average) -> list[Real]:
    return [sum(line) / op.divisor for line in _lines(numbers, size, op.axis)]


def _logsumexps(m: Arithmetic, numbers: list[Real], size: Extent, op: LogSumExp) -> list[Real]:
    return [_logsumexp(m, line) for line in _lines(numbers, size, op.axis)]


def _row(kind: type[Op], build: Builder[Op]) -> tuple[type, Builder[Any]]:
    """It has mypy check that the builder is for that kind."""
    return kind, build


KERNELS = dict(
    [
        _row(Number, lambda _, __, op: lambda _, run: run.math.number(op.value)),
        _row(Constant, _constant),
        _row(Add, _folded(operator.add)),
        _row(Neg, _negate),
        _row(Mul, _folded(operator.mul)),
        _row(Div, _divide),
        _row(Pow, _of(lambda m, a, b: m.pow(a, b) if a == a and b == b else m.nan)),
        _row(Call, lambda slots, sizes, op: _entrywise(op.function.value, slots, sizes)),
        _row(Log, _of(lambda m, x, base: m.log(x) / m.log(base))),
        _row(Max, _extreme(max)),
        _row(Min, _extreme(min)),
        _row(Maximum, _extreme(max)),
        _row(Minimum, _extreme(min)),
        _row(Compare, _compare),
        _row(Where, _of(lambda m, condition, a, b: condition if condition != condition else a if condition else b)),
        _row(MatMul, _matmul),
        _row(Dot, lambda slots, *_: lambda v, run: run.math.dot(entries(v[slots[0]]), entries(v[slots[1]]))),
        _row(Sum, _whole(_sum)),
        _row(LogSumExp, _whole(_logsumexps)),
        _row(Softmax, _whole(_softmax)),
        _row(Norm, _whole(_norm)),
        _row(Trace, _whole(lambda m, x, size, _: [sum(x[:: size[0] + 1])])),
        _row(Det, _whole(lambda m, x, size, _: [_eliminate(m, _lines(x, size, 1))])),
        _row(Inverse, _whole(_inverse)),
        _row(MatrixPower, _whole(_matpow)),
        _row(Diag, _whole(_diag)),
        _row(Diagonal, _whole(lambda m, x, size, _: x[:: size[0] + 1])),
        # The tape's own instructions.
        _row(Assemble, _assemble),
        _row(Attains, _attains),
        _row(Lead, _lead),
        _row(Waves, waves),
        _row(Deviate, deviate),
        _row(Share, lambda _, __, op: lambda _, run: run.math.number(op.value)),
        _row(Argument, _copy),
        _row(Average, _whole(_average)),
        _row(StandIn, _stand_in),
        _row(Gather, _gather),
        _row(Pattern, _pattern),
        _row(Defined, _copy),
        _row(Bound, _copy),
    ]
)
_SLOW = frozenset({Call, Pow, Log, StandIn, Softmax, LogSumExp, Max, Min, Maximum, Minimum, Deviate})
_CUBIC = frozenset({Det, Inverse, MatrixPower})


def cost_of(op: Instruction, sizes: Sequence[Extent], size: Extent) -> int:
    """Roughly the work of one run of the kernel."""
    count, kind = size[0] * size[1], type(op)
    if kind is MatMul:
        return 12 + count * (sizes[0][1] + 4)
    if kind in _CUBIC:
        return 40 + 4 * sizes[0][0] ** 3 * (op.exponent.bit_length() if isinstance(op, MatrixPower) else 1)
    read = 0
    for rows, columns in sizes if kind is not Gather else ():
        read += rows * columns
    if kind is Waves:
        return count * (40 + 3 * read)
    return (3 if count == 1 else 12) + (5 if kind in _SLOW else 1) * (read if read > count else count)

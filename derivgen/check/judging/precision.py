"""Settles what floats leave unclear, by comparing at rising precision. Only this module can refute a claim."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import IntEnum, auto

from derivgen.check.running.reals import Precise, Real, Value, entries, exponent, gap, is_defined, magnitude
from derivgen.check.running.tape import Machine, Point, Tape
from derivgen.check.running.traits import WAVES, calls
from derivgen.expr.functions import ABS
from derivgen.expr.nodes import Call, Norm, Pow

# The step of a difference is 2 to the minus this. Its sign alternates, so that two levels disagree at a kink.
_LEVELS = (64, 128, 256, 512)
_CLOSE_INTEGRALS = 1e-6


class Finding(IntEnum):
    EQUAL = auto()
    BOTH_ZERO = auto()
    DIFFERENT = auto()
    UNDEFINED = auto()  # the right side is, where the left is not
    OUTSIDE = auto()  # the left side is undefined, so nothing is claimed here
    UNCLEAR = auto()
    SUSPECT = auto()  # the sides are steadily far apart, but beside values too extreme to be sure


class PrecisePoint:
    """One point, at each precision."""

    def __init__(self, tape: Tape, point: Point, function: Sequence[int], confirmed: Mapping[int, int]) -> None:
        self.tape, self.point = tape, point
        self._function = function  # the slots of the author's function
        self.confirmed = confirmed  # for a derivative, a formula that a probe has confirmed at this point
        self._machines: dict[int, Machine] = {}

    def machine(self, level: int) -> Machine:
        if level not in self._machines:
            math = Precise(_LEVELS[level] * (max(self.tape.depths) + 2))
            step = math.ldexp((-1) ** level, -_LEVELS[level])
            machine = self._machines[level] = Machine(self.tape, self.point, math, step)
            if level == 0 and self.confirmed:
                # A derivative that has a value must have its operands, in case an outer one recomputes it.
                shallow = {slot: formula for slot, formula in self.confirmed.items() if self.tape.depths[slot] == 1}
                machine.compute(*shallow.values(), *[arg for slot in shallow for arg in self.tape.args[slot]])
                for slot, formula in shallow.items():
                    machine.values[slot] = machine.values[formula]
        return self._machines[level]

    def compare(self, left: int, right: int, *, strict: bool = False) -> Finding:
        """With `strict`, the sides must agree to 30 digits, not 13."""
        before: tuple[Value, Value, Real] | None = None
        doubt = Finding.UNCLEAR
        for level in range(strict, len(_LEVELS)):
            machine = self.machine(level)
            machine.compute(left, right)
            a, b = machine.values[left], machine.values[right]
            if not is_defined(a):
                return Finding.UNCLEAR if machine.overflowed else Finding.OUTSIDE
            apart, size = gap(a, b), magnitude(a)
            if apart <= size * (1e-30 if strict else 1e-13):
                return Finding.EQUAL if size else Finding.BOTH_ZERO
            if before is not None:
                if apart < before[2] / 2**40 and size < magnitude(before[0]) / 2**40 + (size == 0):
                    return Finding.BOTH_ZERO  # both are rounding error, which shrinks as precision grows
                if is_defined(b):
                    is_steady = gap(a, before[0]) + gap(b, before[1]) < apart / 2**20
                    if is_steady and self._has_room(level, left, right):
                        return Finding.DIFFERENT
                    doubt = Finding.SUSPECT if is_steady and apart > 1e-9 * max(size, 1) else Finding.UNCLEAR
                elif not is_defined(before[1]) and (gap(a, before[0]) <= size / 2**20 or size < 2.0**-100):
                    if self._is_singular(machine):
                        return Finding.OUTSIDE
                    if self._has_room(level, left, right):
                        return Finding.UNDEFINED
            before = a, b, apart
        return doubt

    def compare_integrals(self, coarse: tuple[int, int], finer: tuple[int, int]) -> Finding:
        """Sides that differ are told apart only if more nodes leave the difference as it is."""
        machine = self.machine(0)
        machine.compute(*coarse, *finer)
        before, after = (
            [x - y for x, y in zip(entries(machine.values[left]), entries(machine.values[right]), strict=True)]
            for left, right in (coarse, finer)
        )
        size, apart = magnitude(machine.values[finer[0]]), magnitude(after)
        if apart <= max(size * _CLOSE_INTEGRALS, 1e-12):
            return Finding.EQUAL if size > 1e-9 else Finding.BOTH_ZERO
        return Finding.DIFFERENT if gap(before, after) < apart / 1000 else Finding.UNCLEAR

    def _has_room(self, level: int, left: int, right: int) -> bool:
        """Whether no value is so small beside another that it could have been rounded away at two levels alike."""
        tape, machine, earlier = self.tape, self.machine(level), self.machine(level - 1)
        lowest = highest = 0
        for slot in tape.needed_by((left, right)):
            numbers = entries(machine.values[slot])
            tape.budget.spend(20 * len(numbers))
            op = tape.ops[slot]
            if isinstance(op, Call) and not op.function.kink:
                operand = entries(machine.values[tape.args[slot][0]])
                if any(abs(y) == 1 and abs(x) > 16 for x, y in zip(operand, numbers, strict=True)):
                    return False  # it has saturated, as tanh does
                if op.function in WAVES and max(map(exponent, operand)) > _LEVELS[level - 1] - 32:
                    return False  # one step may span many periods
            for x, y in zip(numbers, entries(earlier.values[slot]), strict=False):
                # What cancels to 0 leaves rounding error, which is not the same from level to level.
                if x and not tape.depths[slot] and (y is None or abs(exponent(x) - exponent(y)) < 2):
                    lowest, highest = min(lowest, exponent(x)), max(highest, exponent(x))
        if not magnitude(machine.values[left]):
            lowest *= 2  # beside a peak, as cos has at 0, a change is as small as the argument's square
        return not machine.overflowed and highest - lowest < _LEVELS[level] * 3 // 2

    def _is_singular(self, machine: Machine) -> bool:
        """Whether the function takes a root or a norm of exactly 0, as √ReLU(x) does. No rule applies there."""
        tape = self.tape
        for slot in [slot for slot in self._function if tape.sources[slot]]:  # an empty sum is 0 at every point
            op = tape.ops[slot]
            if isinstance(op, (Pow, Norm)) or calls(op, ABS) or (isinstance(op, Call) and op.function.is_root):
                machine.compute(slot)
                if 0 in entries(machine.values[slot]):
                    return True
        return False

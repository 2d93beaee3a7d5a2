"""Runs a tape at one point, in one arithmetic."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping

from derivgen.check.arithmetic import Arithmetic, Floats, Number, Precise, Value
from derivgen.check.tape import Program, Tape

Point = dict[int, Value]  # floats, by the slot of each input


class Machine:
    def __init__(self, tape: Tape, point: Point, math: Arithmetic | None = None, step: Number = 0.0) -> None:
        self.tape = tape
        self.math: Arithmetic = math or Floats()
        self.step = step  # of a one-sided difference; floats take central differences, and scale theirs by this
        self.overflowed = False
        # Set only where no derivative nests, so that the point stays put: the slopes found so far, by nudge and step.
        self.slopes: dict[tuple[object, float], dict[int, Value]] | None = None
        self.values: list[Value] = [None] * len(tape.ops)
        if isinstance(math, Precise):
            tape.budget.spend(math.cost * sum(map(tape.count, point)))
            point = {s: list(map(math.number, x)) if type(x) is list else math.number(x) for s, x in point.items()}
        for slot, value in point.items():
            self.values[slot] = value

    def run(self, program: Program, shifts: Mapping[int, Value] = {}) -> None:
        """Computes the program's slots, and adds its shift to each that has one."""
        self.tape.budget.spend(program.cost * self.math.cost + 20)
        values = self.values
        for slot, kernel in program.steps:
            if kernel is not None:
                try:
                    values[slot] = kernel(values, self)
                except (ArithmeticError, ValueError) as error:
                    self.overflowed |= isinstance(error, OverflowError)
                    count = self.tape.count(slot)
                    values[slot] = self.math.nan if count == 1 else [self.math.nan] * count
            if slot in shifts:
                shift = shifts[slot]
                old = values[slot]
                values[slot] = list(map(operator.add, old, shift)) if type(old) is list else old + shift

    def shifted(self, program: Program, shifts: Mapping[int, Value], target: int) -> Value:
        """The target's value after the shifts. The machine is left as it was."""
        values = self.values
        saved = [(slot, values[slot]) for slot, _ in program.steps]
        self.run(program, shifts)
        result = values[target]
        for slot, value in saved:
            values[slot] = value
        return result

    def compute(self, *slots: int) -> None:
        """Fills in the slots, and those of their operands that have no value yet."""
        values, args = self.values, self.tape.args
        missing = {slot for slot in slots if values[slot] is None}
        pending = list(missing)
        while pending:
            for arg in args[pending.pop()]:
                if values[arg] is None and arg not in missing:
                    missing.add(arg)
                    pending.append(arg)
        if missing:
            self.run(self.tape.program(sorted(missing)))

    def attempt(self, function: Callable[..., Number], *numbers: Number) -> Number:
        try:
            return function(self.math, *numbers)
        except (ArithmeticError, ValueError) as error:
            self.overflowed |= isinstance(error, OverflowError)
            return self.math.nan

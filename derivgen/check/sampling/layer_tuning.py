"""Keeps a network alive. One that is dead or saturated has a derivative of 0, which confirms nothing."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from derivgen.check.running import kinks
from derivgen.check.running.instructions import Defined, Input
from derivgen.check.running.reals import magnitude, scaled
from derivgen.check.running.tape import Machine, Point, Program
from derivgen.check.sampling.random_inputs import STYLES, RandomInputs
from derivgen.deferred import NamedTuple
from derivgen.expr.nodes import Add, MatMul

_DEEP = 8  # layers with inputs of their own
_MOST_REDRAWS = 12


class Stage(NamedTuple):
    """The slots up to a ReLU or a named vector or matrix."""

    slot: int
    is_relu: bool
    onward: Program  # from the stage before
    again: Program  # from the first of `inputs`
    inputs: list[int]  # the newest that it depends on


class LayerTuner:
    def __init__(self, inputs: RandomInputs, slots: Sequence[int]) -> None:
        self._inputs, self._stages = inputs, []
        tape, done, start, depth = inputs.tape, 0, 0, 0
        newest: list[int] = []
        for stop, slot in enumerate(slots, 1):
            if isinstance(tape.ops[slot], Input):
                if start < done:
                    newest, start = [], stop - 1
                    depth += 1
                newest.append(slot)
            is_relu = kinks.clipped(tape, slot) is not None
            if tape.count(slot) > 1 and (is_relu or isinstance(tape.ops[slot], Defined)):
                own = [each for each in newest if tape.sources[each] & tape.sources[slot]]
                again = slots[start:stop] if stop - start < 64 else slots[done:stop]
                own = [each for each in own if each >= again[0]]
                self._stages.append(Stage(slot, is_relu, tape.program(slots[done:stop]), tape.program(again), own))
                done = stop
        self._rest = tape.program(slots[done:])
        # Over many layers, small losses of slope multiply until floats cannot hold the gradient.
        self._least, self._most = (0.4, 3.0) if depth >= _DEEP else (0.0, 8.0)

    def enliven(self, point: Point) -> Machine:
        """Changes the point, a layer at a time, until each ReLU has a unit on and each value is moderate."""
        inputs = self._inputs
        machine = Machine(inputs.tape, point)
        for stage in self._stages:
            machine.run(stage.onward)
            for attempt in range(_MOST_REDRAWS if stage.inputs else 0):
                size = magnitude(machine.values[stage.slot])
                if stage.is_relu and size == 0:
                    changed = {slot: inputs.draw(slot, STYLES[0]) for slot in stage.inputs}
                elif attempt < 2 and (self._most < size < inf or (0 < size < self._least and self._is_linear(stage))):
                    factor = min(max(self._most / 2 / size, 0.03), 30.0) ** (1 if self._least else 0.7)
                    changed = {slot: inputs.conform(slot, scaled(point[slot], factor)) for slot in stage.inputs}
                else:
                    break
                point.update(changed)
                for slot, value in changed.items():
                    machine.values[slot] = value
                machine.run(stage.again)
        machine.run(self._rest)
        return machine

    def _is_linear(self, stage: Stage) -> bool:
        tape = self._inputs.tape
        return isinstance(tape.ops[tape.args[stage.slot][0]], (Add, MatMul))

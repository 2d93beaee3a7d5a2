"""Moves a point into the domain of the author's function, or to a chosen side of a kink."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from derivgen.check.running.instructions import Bound, Solve
from derivgen.check.running.reals import Value, entries, is_defined, scaled
from derivgen.check.running.tape import Machine, Point, Program
from derivgen.check.sampling.random_inputs import RandomInputs, Style
from derivgen.deferred import NamedTuple
from derivgen.expr.nodes import Call, Div, Log, Pow, Where

_TURN_FOR_PROBABILITIES = 6  # many means of the data lie between 0 and 1 at once only if the data do
_BESIDE_A_ROOT = 2.0**-20


class Band(NamedTuple):
    """The demand that `low < entry < high`, for one entry of a slot or for all."""

    slot: int
    low: float
    high: float
    position: int | None = None


class Fault(NamedTuple):
    """The first thing that is wrong at a point. The search steers one entry of `gauge` to `home` to mend it."""

    rank: tuple[int, int, int]  # a later fault is progress
    slot: int
    gauge: int
    position: int
    home: float
    distance: float


class Steering:
    def __init__(
        self, inputs: RandomInputs, required: Sequence[int], bands: Sequence[Band], edges: Sequence[int]
    ) -> None:
        """Each of `edges` is 0 where the function is not smooth."""
        self.inputs, self.tape, self.random = inputs, inputs.tape, inputs.random.random
        self.required, self.bands = required, bands
        self._edges = [*edges, *[band.slot for band in bands]]
        self.slots = self.tape.needed_by([*required, *self._edges])
        self.program = self.tape.program(self.slots)
        self._roots = [slot for slot in self.slots if isinstance(self.tape.ops[slot], Solve)]
        self._has_bound_values = any(isinstance(self.tape.ops[slot], Bound) for slot in self.slots)
        self._share = 0.5
        self.last_fault: tuple[Fault, Machine] | None = None

    def evaluate(self, point: Point, program: Program | None = None) -> Machine:
        machine = Machine(self.tape, point)
        machine.run(program or self.program)
        moved = False
        for root in self._roots:
            if is_defined(machine.values[root]):  # so that a nearby point finds the same branch of the curve
                point[self.tape.args[root][1]], moved = machine.values[root], True
        if moved:
            machine = Machine(self.tape, point)
            machine.run(program or self.program)
        return machine

    def mend(
        self, point: Point, patience: int, wish: Band | None = None, known: Machine | None = None
    ) -> Machine | None:
        """A machine at a point with no fault, found from this one; None after `patience` moves with no progress.

        `known` has been run at the point already.
        """
        bands, program = self.bands, self.program
        if wish is not None:
            bands, program = [*bands, wish], self.tape.program(self.tape.needed_by([*self.slots, wish.slot]))
        self._share = 0.2 + 0.7 * self.random()
        machine = known if known and not self._roots else self.evaluate(point, program)
        fault = self._fault(machine, bands)
        idle = turn = 0
        while fault is not None:
            self.last_fault = fault, machine
            sources = self.tape.sources[fault.gauge]
            movable = [slot for slot in point if self.tape.sources[slot] & sources]
            if self._has_bound_values:  # they stay put under a derivative, but follow the point
                needed = set(self.tape.needed_by([fault.gauge]))
                movable = [slot for slot in point if slot in needed]
            if idle > patience or not movable:
                return None
            idle += 1
            for changed in self._moves(turn, point, movable, fault, machine, program):
                trial = self.evaluate(changed, program)
                found = self._fault(trial, bands)
                if found is None or (found.rank, -found.distance) > (fault.rank, -fault.distance):
                    idle = 0 if found is None or found.rank > fault.rank else idle
                    point, machine, fault = changed, trial, found
                    break
                if fault.slot in self._roots:  # there is nothing to steer by, so wander
                    point = changed
            turn += 1
        return machine

    def _moves(
        self, turn: int, point: Point, movable: list[int], fault: Fault, machine: Machine, program: Program
    ) -> Iterator[Point]:
        inputs, random = self.inputs, self.random
        slot = movable[int(random() * len(movable))]
        if turn == 0:
            yield point | {slot: inputs.conform(slot, scaled(point[slot], -1.0))}
            yield point | {slot: inputs.conform(slot, _absolute(point[slot])) for slot in movable}
        elif turn == _TURN_FOR_PROBABILITIES:
            yield point | {each: inputs.draw(each, Style(0.1, 0.9, 1)) for each in movable}
        elif turn % 2:
            yield from self._newton(point, slot, fault, machine, program)
        else:
            scale = 10 ** (random() * 7 - 3) if turn % 4 == 0 else 10 ** (random() * 2 - 1.3)
            style = Style(scale / 2, scale * 2, int(random() * 3) - 1)
            yield point | {each: inputs.draw(each, style) for each in (movable if turn % 3 == 1 else [slot])}

    def _newton(self, point: Point, slot: int, fault: Fault, machine: Machine, program: Program) -> Iterator[Point]:
        """Steps of one entry that would bring the gauge home if it were linear, each half the one before."""
        numbers = entries(point[slot])
        alike = len(numbers) == self.tape.count(fault.gauge) and self.random() < 0.8
        position = fault.position if alike else int(self.random() * len(numbers))

        def stepped(step: float) -> Point:
            moved = [x + step if k == position else x for k, x in enumerate(numbers)]
            return point | {slot: self.inputs.conform(slot, moved if len(moved) > 1 else moved[0])}

        small = (abs(numbers[position]) + 1e-3) / 2**14
        now = entries(machine.values[fault.gauge])[fault.position]
        change = entries(self.evaluate(stepped(small), program).values[fault.gauge])[fault.position] - now
        step = small * (fault.home - now) / change if change else math.nan
        if abs(step) < 1e30:
            for halvings in (0, 1, 2, 4, 7):
                yield stepped(step / 2**halvings)

    def _fault(self, machine: Machine, bands: Sequence[Band]) -> Fault | None:
        for number, slot in enumerate(self.required):
            if not is_defined(machine.values[slot]):
                return self._undefined(machine.values, number, slot)
        for number, (slot, low, high, only) in enumerate(bands, len(self.required)):
            for position, x in enumerate(entries(machine.values[slot])):
                if only in (None, position) and not low < x < high:
                    width = min(high - low, 1.0) * self._share
                    home = low + width if low > -math.inf else high - width
                    return Fault((number, slot, position), slot, slot, position, home, _distance(x, home))
        for root in self._roots:
            if self._is_on_an_edge(machine, root):
                return Fault((0, root, 0), root, root, 0, self._share, math.inf)
        return None

    def _is_on_an_edge(self, machine: Machine, root: int) -> bool:
        """A random point never is, but a root often is: x·g(x) has one at 0, even if the function needs x > 0."""
        beside = Machine(self.tape, {slot: machine.values[slot] for slot in self.tape.inputs})
        beside.run(self.program, {root: _BESIDE_A_ROOT})
        return any(
            abs(x) < abs(y - x)
            for slot in self._edges
            for x, y in zip(entries(machine.values[slot]), entries(beside.values[slot]), strict=True)
        )

    def _undefined(self, values: list[Value], number: int, slot: int) -> Fault:
        """Follows an undefined value back to the operation that first had none."""
        tape = self.tape
        while True:
            args = tape.args[slot]
            if isinstance(tape.ops[slot], Where) and tape.count(args[0]) == 1 and is_defined(values[args[0]]):
                args = (args[1] if values[args[0]] else args[2],)
            earlier = next((arg for arg in args if not is_defined(values[arg])), None)
            if earlier is None:
                break
            slot = earlier
        op, home = tape.ops[slot], self._share
        if not isinstance(op, (Call, Pow, Log, Div)):
            return Fault((number, slot, 0), slot, slot, 0, home, math.inf)
        position = next(k for k, x in enumerate(entries(values[slot])) if not is_defined(x))
        is_last = isinstance(op, Div) or (isinstance(op, Log) and min(entries(values[args[0]])) > 0)
        gauge = args[-1] if is_last else args[0]
        if isinstance(op, Call) and not is_defined(Machine(tape, {}).attempt(op.function.value, home)):
            home += 1
        at = position if tape.count(gauge) > 1 else 0
        return Fault((number, slot, position), slot, gauge, at, home, _distance(entries(values[gauge])[at], home))


def _distance(x: float, home: float) -> float:
    return abs(x - home) if x == x else math.inf


def _absolute(value: Value) -> Value:
    return list(map(abs, value)) if type(value) is list else abs(value)

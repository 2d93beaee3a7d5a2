"""A point at which a claim fails, in round numbers if it fails there too."""

from __future__ import annotations

from derivgen.check.judging.precision import Finding, PrecisePoint
from derivgen.check.running.instructions import Input
from derivgen.check.running.reals import entries, gap, magnitude
from derivgen.check.running.trial_sizes import Indices, Sizes
from derivgen.check.sampling.sampler import Sampler
from derivgen.deferred import NamedTuple

_MOST_TO_ROUND = 12  # inputs; nobody works a larger example by hand


class Array(NamedTuple):
    axes: tuple[int, ...]
    numbers: list[float]  # the last axis runs fastest


class Counterexample(NamedTuple):
    inputs: dict[str, Array]
    sizes: Sizes
    indices: Indices
    left: list[float]
    right: list[float]  # NaN where it is undefined
    is_remote: bool = False  # it lies by one of the problem's constants, where no random point came
    fault: str = ""  # why a side has no value at all, such as a subscript outside its array


def counterexample(
    sampler: Sampler, precise: PrecisePoint, sides: tuple[int, int], sizes: Sizes, indices: Indices
) -> Counterexample:
    tape = sampler.tape
    precise = _rounder(sampler, precise, sides)
    labels = sampler.positions.drawn.items()
    inputs = {x.name: Array(tuple([sizes[dim] for dim in x.shape]), list(map(float, values))) for x, values in labels}
    inputs |= {
        op.name + (str(list(op.part)) if op.part else ""): Array(
            op.axes or tape.sizes[slot], entries(precise.point[slot])
        )
        for slot in tape.needed_by(sides)
        if isinstance(op := tape.ops[slot], Input) and str not in map(type, op.part)
    }
    left, right = _values(precise, sides)
    return Counterexample(inputs, sizes, indices, left, right)


def _rounder(sampler: Sampler, precise: PrecisePoint, sides: tuple[int, int]) -> PrecisePoint:
    if len(precise.point) > _MOST_TO_ROUND:
        return precise
    left, right = _values(precise, sides)
    is_undefined = gap(left, right) != gap(left, right)
    for point in sampler.rounded(precise.point):
        nearby = PrecisePoint(sampler.tape, point, sampler.steering.slots, {})
        left, right = _values(nearby, sides)
        is_plain = is_undefined or gap(left, right) > (magnitude(left) + 1) / 1000
        if is_plain and nearby.compare(*sides) is (Finding.UNDEFINED if is_undefined else Finding.DIFFERENT):
            return nearby
    return precise


def _values(precise: PrecisePoint, sides: tuple[int, int]) -> list[list[float]]:
    machine = precise.machine(1)
    machine.compute(*sides)
    values = [[float(x) for x in entries(machine.values[slot])] for slot in sides]
    # A one-sided difference leaves a trace of its step where the slope is 0. A tiny value may be all that differs, too.
    left, right = ([0.0 if abs(x) < 1e-30 else x for x in side] for side in values)
    return values if left == right else [left, right]

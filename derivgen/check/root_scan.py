"""Looks for the roots of a function of one number, where it changes sign. It cannot know that it has found all."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise

from derivgen.check.evaluation import as_fraction, compiled
from derivgen.check.running.instructions import Input
from derivgen.check.running.reals import Precise, Real, is_defined
from derivgen.check.running.tape import Machine
from derivgen.errors import LimitError
from derivgen.expr import Expr
from derivgen.expr.nodes import Number
from derivgen.records import Definition, Problem

BITS = 150  # to which a root is good
_EVEN = [Fraction(k, 16) for k in range(1, 160)]
_GROWING = [10 * Fraction(9, 8) ** k for k in range(60)] + [Fraction(1, 2**k) for k in range(5, 24)]
_MOST_ROOTS = 24
_POLE = 2**20  # times the values at the ends of an interval


def scanned_roots(
    problem: Problem, definitions: Sequence[Definition], value: Expr, variable: Expr
) -> Iterator[Fraction]:
    """Those nearest to 0 come first. There are none if the value has another input."""
    compiler, (slot, unknown) = next(compiled(problem, definitions, [value, variable], ()))
    tape, math = compiler.tape, Precise(BITS + 64)
    slots = tape.needed_by([slot])
    if [each for each in slots if isinstance(tape.ops[each], Input)] != [unknown] or compiler.sizes.of:
        return
    program = tape.program(slots)

    def at(x: Real) -> Real:
        machine = Machine(tape, {unknown: x}, math)
        machine.run(program)
        return machine.values[slot]

    # A narrow feature lies near a number that the author wrote.
    written = sorted({Fraction(op.value) for each in slots if isinstance(op := tape.ops[each], Number)})[-4:]
    marks = {*_EVEN, *_GROWING, *[x + Fraction(k, 2) for x in written for k in range(-4, 5)]}
    grid = sorted({Fraction(0), *marks, *[-x for x in marks]})
    with suppress(LimitError):  # what was found stands
        samples = [(x, at(math.number(x))) for x in grid]
        threes = zip(samples, samples[1:], samples[2:], strict=False)
        places = [(x, x) for (_, a), (x, y), (_, b) in threes if a and b and not y]
        places += [(x, y) for (x, a), (y, b) in pairwise(samples) if a * b < 0]
        for low, high in sorted(places, key=lambda ends: (abs(sum(ends)), ends))[:_MOST_ROOTS]:
            if low == high:
                yield low
            elif (root := _between(at, math.number(low), math.number(high))) is not None:
                yield as_fraction(root)


def _between(at: Callable[[Real], Real], low: Real, high: Real) -> Real | None:
    """By Ridders' method, which at least halves the interval. None at a pole or a jump, where the sign changes too."""
    below, above, root = at(low), at(high), low
    scale = max(abs(below), abs(above))
    for _ in range(BITS + 16):
        middle = (low + high) / 2
        midway = at(middle)
        if not is_defined(midway) or abs(midway) > scale * _POLE:
            return None
        turn = (middle - low) * midway / (midway**2 - below * above) ** 0.5
        before, root = root, middle + (turn if below > above else -turn)
        value = at(root)
        if not value or abs(root - before) * 2 ** (BITS + 16) < abs(root):
            break
        for x, y in ((middle, midway), (root, value)):
            if low < x < high:
                low, below, high, above = (x, y, high, above) if y * below > 0 else (low, below, x, y)
    return root if abs(value) * 2**40 < scale else None

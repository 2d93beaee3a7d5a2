"""The value of an expression at a point that the author gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from derivgen.check import kinks
from derivgen.check.arithmetic import Number, entries, exponent, is_defined
from derivgen.check.claims import at_sizes, survey_of
from derivgen.check.precision import Ladder
from derivgen.check.scope import Scope
from derivgen.check.sizes import Survey
from derivgen.check.tape import Tape
from derivgen.check.work import Budget
from derivgen.errors import LimitError
from derivgen.expr import Expr
from derivgen.expr.resize import resized, sizes_fixed_by
from derivgen.records import Bindings, Definition, Problem

_LARGEST_EXPONENT = 4000  # of two


@dataclass(frozen=True)
class Evaluation:
    """`status` is "kink" if the expression has a value but some part of it has a kink, a jump or an infinite slope
    just there, "undefined" outside its domain, and "free" if it depends on an input or a size that has no value."""

    status: Literal["smooth", "kink", "undefined", "free"]
    entries: tuple[Fraction, ...] = ()  # row after row, good to 30 digits; what cancels to 0 is exactly 0


def evaluate(problem: Problem, definitions: Sequence[Definition], node: Expr, point: Bindings) -> Evaluation:
    node = resized(node, sizes_fixed_by(point))
    problem, definitions, point = at_sizes(problem, definitions, point)
    survey = survey_of(problem, definitions, [node, *[part for pair in point for part in pair]])
    tape = Tape(Budget())
    sizes = next(survey.choices("nothing"))
    scope = Scope(tape, sizes, problem, (*problem.definitions, *definitions), point)
    root = scope.slot(node)
    slots = tape.needed_by([root])
    if any(tape.ops[slot] == "input" for slot in slots) or Survey([node]).named:
        return Evaluation("free")
    switches = kinks.switches(tape, slots)
    ladder = Ladder(tape, {}, slots, {})
    coarse, fine = ladder.machine(1), ladder.machine(2)

    def settled(slot: int) -> list[Number]:
        """Rounding error shrinks as precision grows. A value stays."""
        coarse.compute(slot)
        fine.compute(slot)
        pairs = zip(entries(coarse.values[slot]), entries(fine.values[slot]), strict=True)
        return [0 * y if abs(y) < abs(x) / 2**60 or (x == 0 and abs(y) < 2.0**-400) else y for x, y in pairs]

    value = settled(root)
    before = entries(coarse.values[root])
    if fine.overflowed or any(abs(exponent(y)) > _LARGEST_EXPONENT for y in value):
        raise LimitError(
            "a value at this point is too large or too small", problem.span_of("at:"), source=problem.source
        )
    # At a pole such as tan(π/2), what is computed is the inverse of a rounding error.
    if (
        not is_defined(value)
        or not is_defined(before)
        or any(abs(y) > 2**60 * abs(x) > 0 for x, y in zip(before, value, strict=True))
    ):
        return Evaluation("undefined")
    edges = [
        slot
        for slot in slots
        if tape.sources[slot] and _is_steep(tape, slot, settled(tape.args[slot][0]) if tape.args[slot] else [])
    ]
    two_sided = all(not y or abs(x - y) <= abs(y) / 2**40 for x, y in zip(before, value, strict=True))
    smooth = two_sided and not edges and all(0 not in settled(slot) for slot in switches)
    return Evaluation("smooth" if smooth else "kink", tuple(map(_fraction, value)))


def _is_steep(tape: Tape, slot: int, operand: list[Number]) -> bool:
    """Whether the operation is at the edge of its domain, or at the 0 of a root or a norm."""
    op, data = tape.ops[slot], tape.data[slot]
    if op == "norm":
        return not any(operand)
    if kinks.is_root_or_log(tape, slot):
        return 0 in operand
    return op == "call" and data in ("asin", "acos", "asec", "acsc", "acosh") and any(abs(x) == 1 for x in operand)


def _fraction(number: Number) -> Fraction:
    size = int(number.man) * Fraction(2) ** int(number.exp)
    return -size if number < 0 else size

"""The value of an expression at a point that the author gives."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal

from derivgen.check.running import kinks
from derivgen.check.running.budget import Budget
from derivgen.check.running.compiler import Compiler
from derivgen.check.running.instructions import Input
from derivgen.check.running.reals import Precise, Real, entries, exponent, is_defined
from derivgen.check.running.tape import Machine, Tape
from derivgen.check.running.ties import keep_ties
from derivgen.check.running.traits import SATURATING, domain_edge
from derivgen.check.running.trial_sizes import at_sizes, sizes_at
from derivgen.check.sizing.survey import SizeSurvey, survey_of
from derivgen.deferred import NamedTuple
from derivgen.errors import LimitError
from derivgen.expr import Expr
from derivgen.expr.fold import minus
from derivgen.expr.nodes import Call, Compare, LogSumExp, Norm, Softmax
from derivgen.expr.resize import resized
from derivgen.expr.sizes import written
from derivgen.expr.traverse import free_indices
from derivgen.records import Assumption, Bindings, Definition, Problem

_LARGEST_EXPONENT = 4000  # of two
_WIDEST_RANGE = 6000  # the same, for a value on the way
_PLAIN_RANGE = 24
_BITS_OF_A_DIFFERENCE = 200


class Evaluation(NamedTuple):
    """`status` is "kink" if the expression has a value but some part of it has a kink, a jump or an infinite slope
    just there, "undefined" outside its domain, and "free" if it depends on an input or a size that has no value."""

    status: Literal["smooth", "kink", "undefined", "free"]
    entries: tuple[Fraction, ...] = ()  # row after row; what cancels to 0 is exactly 0
    bits: int = 0  # to which they are good: enough to show the smallest value on the way beside the largest


def compiled(
    problem: Problem, definitions: Sequence[Definition], nodes: Sequence[Expr], point: Bindings
) -> Iterator[tuple[Compiler, list[int]]]:
    """The nodes' slots on a new tape, for each choice of the sizes that the point leaves open."""
    nodes = [resized(node, sizes_at(point)) for node in nodes]
    problem, definitions, point = at_sizes(problem, definitions, point)
    survey = survey_of(problem, definitions, nodes, point)
    for sizes in survey.choices("nothing"):
        compiler = Compiler(Tape(Budget()), sizes, problem, (*problem.definitions, *definitions), point)
        slots = [compiler.slot(node) for node in nodes]
        keep_ties(compiler.tape)
        yield compiler, slots


def evaluate(problem: Problem, definitions: Sequence[Definition], node: Expr, point: Bindings) -> Evaluation:
    compiler, (root,) = next(compiled(problem, definitions, [node], point))
    tape = compiler.tape
    slots = tape.needed_by([root])
    if (
        any(isinstance(tape.ops[slot], Input) for slot in slots)
        or compiler.positions.drawn
        or SizeSurvey([resized(node, sizes_at(point))]).named
    ):
        return Evaluation("free")
    switches = kinks.switches(tape, slots) + kinks.ties(tape, slots)
    coarse, fine = _machines(tape, root, 0)
    spread = _spread(tape, slots, coarse, fine)
    if _PLAIN_RANGE < spread <= _WIDEST_RANGE:
        coarse, fine = _machines(tape, root, 2 * spread)

    def settled(slot: int) -> list[Real]:
        """Rounding error shrinks as precision grows. A value stays."""
        coarse.compute(slot)
        fine.compute(slot)
        pairs = zip(entries(coarse.values[slot]), entries(fine.values[slot]), strict=True)
        noise = fine.math.number(Fraction(1, 2 ** (fine.math.bits - 112)))
        return [0 * y if abs(y) < abs(x) / 2**60 or (x == 0 and abs(y) < noise) else y for x, y in pairs]

    value = settled(root)
    before = entries(coarse.values[root])
    if fine.overflowed or spread > _WIDEST_RANGE or any(abs(exponent(y)) > _LARGEST_EXPONENT for y in value):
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
    bits = _BITS_OF_A_DIFFERENCE if tape.depths[root] else 256 + 2 * spread
    return Evaluation("smooth" if smooth else "kink", tuple(map(as_fraction, value)), bits)


def _machines(tape: Tape, root: int, extra: int) -> tuple[Machine, Machine]:
    """One, and one twice as precise. Their differences step to opposite sides."""
    machines = []
    for level, side in ((128, -1), (256, 1)):
        math = Precise(level * (max(tape.depths) + 2) + extra * level // 128)
        machines.append(Machine(tape, {}, math, math.ldexp(side, -level)))
        machines[-1].compute(root)
    return machines[0], machines[1]


def _spread(tape: Tape, slots: Sequence[int], coarse: Machine, fine: Machine) -> int:
    """How many powers of two the values on the way lie from 1. Rounding error differs between the machines."""
    spread = 0
    for slot in slots:
        for x, y in zip(entries(coarse.values[slot]), entries(fine.values[slot]), strict=True):
            if abs(exponent(x) - exponent(y)) < 2:
                spread = max(spread, abs(exponent(y)))
        op, operand = tape.ops[slot], entries(fine.values[tape.args[slot][0]]) if tape.args[slot] else []
        if isinstance(op, Call) and op.function in SATURATING and is_defined(operand):
            rate, power = SATURATING[op.function]
            spread = max(spread, int(rate * min(max(map(abs, operand)), _WIDEST_RANGE) ** power))
        elif isinstance(op, (Softmax, LogSumExp)) and is_defined(operand):
            spread = max(spread, int(1.5 * min(max(operand) - min(operand), _WIDEST_RANGE)))
    return spread


def unmet(problem: Problem, definitions: Sequence[Definition], point: Bindings) -> list[Assumption]:
    """The assumptions that the point is known to break."""
    return [each for each in problem.assumptions if _is_broken(problem, definitions, each, point)]


def _is_broken(problem: Problem, definitions: Sequence[Definition], assumption: Assumption, point: Bindings) -> bool:
    subject = assumption.subject
    if free_indices(subject) or assumption.kind == "subset":
        return False
    if assumption.kind == "relation":  # by the gap, in which rounding error has settled to 0
        assert isinstance(subject, Compare)
        gaps = evaluate(problem, definitions, minus(subject.left, subject.right), point).entries
        signs = {">" if gap > 0 else "<" if gap < 0 else "=" for gap in gaps}
        return not signs <= set("<>" if subject.relation == "!=" else subject.relation)
    numbers = evaluate(problem, definitions, subject, point).entries
    if not numbers:
        return False
    width = written(resized(subject, sizes_at(point)).shape[1]) if subject.is_matrix else len(numbers)
    rows = [list(numbers[start : start + width]) for start in range(0, len(numbers), width)]
    if assumption.kind in ("one-hot", "sums to 1"):
        is_soft = assumption.kind == "one-hot" and not set(numbers) <= {0, 1}
        return is_soft or any(abs(sum(row, Fraction(-1))) * 2**200 > 1 for row in rows)
    if any(abs(row[k] - rows[k][j]) * 2**200 > abs(row[k]) for j, row in enumerate(rows) for k in range(j)):
        return True
    while rows and assumption.kind == "positive definite":  # every pivot is positive
        (pivot, *lead), *rows = rows
        if pivot <= 0:
            return True
        rows = [[x - row[0] * y / pivot for x, y in zip(row[1:], lead, strict=True)] for row in rows]
    return False


def _is_steep(tape: Tape, slot: int, operand: list[Real]) -> bool:
    """Whether the operation is at the edge of its domain, or at the 0 of a root or a norm."""
    op = tape.ops[slot]
    if isinstance(op, Norm):
        return not any(operand)
    if kinks.is_root_or_log(tape, slot):
        return 0 in operand
    edge = domain_edge(op) if isinstance(op, Call) and op.function.has_edge else None
    return edge is not None and any(abs(x) * edge.denominator == edge.numerator for x in operand)


def as_fraction(number: Real) -> Fraction:
    size = int(number.man) * Fraction(2) ** int(number.exp)
    return -size if number < 0 else size

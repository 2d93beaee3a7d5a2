"""Whether a derivative exists at a point where a rule may fail, by difference quotients from both sides."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal, get_args

from derivgen.check.evaluation import Evaluation, as_fraction, compiled
from derivgen.check.running.reals import Precise, Real, entries, exponent, is_defined
from derivgen.check.running.tape import Machine, Point, Tape
from derivgen.check.sampling.sampler import Sampler, point_of
from derivgen.deferred import replace
from derivgen.errors import LimitError
from derivgen.expr import Expr
from derivgen.expr.nodes import Rate
from derivgen.expr.traverse import walk
from derivgen.records import Bindings, Definition, Problem

# An array is of the first kind that any of its entries is.
Kind = Literal["outside", "jump", "infinite", "corner", "unclear", "one-sided", "exists"]
_LEVELS = (64, 128, 256)  # a step is 2 to the minus this
_MOST_BITS = 200
_AGREEMENT = 2**30
_OPEN = Evaluation("free")


@dataclass(frozen=True)
class Slope:
    kind: Kind
    order: int = 1  # the lowest at which it is of this kind
    value: Evaluation = _OPEN  # the limit, if there is one and no input is left open
    is_formula: bool = False  # the formula gives that limit
    has_formula: bool = False  # the formula gives some value


def slope_at(
    problem: Problem, definitions: Sequence[Definition], derivative: Expr, formula: Expr, point: Bindings
) -> Slope:
    """Inputs that the point leaves open are sampled, and the samples must agree."""
    orders = [*[node for node in walk(derivative) if isinstance(node, Rate)][:-1], derivative]
    try:
        for compiler, (*slots, claimed) in compiled(problem, definitions, [*orders, formula], point):
            tape = compiler.tape
            samples = map(point_of, Sampler(compiler, point).machines(range(4))) if tape.inputs else iter([{}])
            found = [_slope(tape, sample, slots, claimed) for sample in islice(samples, 2)]
            if found and not (tape.inputs or compiler.sizes.of):
                return found[0]
            if kinds := {replace(each, value=_OPEN) for each in found}:
                return kinds.pop() if len(kinds) == 1 else Slope("unclear", has_formula=found[0].has_formula)
    except LimitError:
        return Slope("unclear", has_formula=True)
    return Slope("outside")


def _slope(tape: Tape, point: Point, slots: Sequence[int], formula: int) -> Slope:
    sides = [list(_machines(tape, point, side)) for side in (1, -1)]
    finest = sides[0][-1]
    finest.compute(formula)
    claimed = entries(finest.values[formula])
    # Rounding error differs from one precision to the next, and so does its inverse at a pole.
    sides[0][1].compute(formula)
    rougher = entries(sides[0][1].values[formula])
    has_formula = is_defined(claimed) and not any(
        abs(y) > 2**60 * abs(x) > 0 for x, y in zip(rougher, claimed, strict=True)
    )
    for order, slot in enumerate(slots, 1):
        for machine in (*sides[0], *sides[1]):
            machine.compute(slot)
        right, left = (zip(*[entries(each.values[slot]) for each in side], strict=True) for side in sides)
        limits = [_two_sided(_limit(*ahead), _limit(*behind)) for ahead, behind in zip(right, left, strict=True)]
        kind = min((each[0] for each in limits), key=get_args(Kind).index)
        if kind != "exists" and (kind != "one-sided" or slot != slots[-1]):
            return Slope("corner" if kind == "jump" and order > 1 else kind, order, has_formula=has_formula)
    values = [each[1] for each in limits]
    is_formula = has_formula and all(
        abs(x - y) * _AGREEMENT <= abs(x) or (not x and abs(y) * _AGREEMENT < abs(before))
        for x, y, before in zip(values, claimed, rougher, strict=True)
    )
    value = Evaluation("smooth", tuple(map(as_fraction, values)), min(each[2] for each in limits))
    return Slope(kind, len(slots), value, is_formula, has_formula)


def _machines(tape: Tape, point: Point, side: int) -> Iterator[Machine]:
    for level in _LEVELS:
        math = Precise(level * (max(tape.depths) + 2) + 128)
        yield Machine(tape, point, math, math.ldexp(side, -level))


Limit = tuple[Kind, Real, int]  # with its value, and the bits to which that is good


def _limit(first: Real, second: Real, third: Real) -> Limit:
    """Where the quotients from one side are going. Each step is the square of the last, and so is each error."""
    if not is_defined([first, second, third]):
        return "unclear" if is_defined(third) else "outside", third, 0
    if abs(third - second) * _AGREEMENT <= abs(third):
        agreed = exponent(third) - exponent(third - second) if third != second else _MOST_BITS
        return "exists", third, min(2 * agreed - 16, _MOST_BITS)
    if abs(third) * 2**8 <= abs(second) and abs(second) * 2**4 <= abs(first):
        return "exists", 0 * third, _MOST_BITS
    if abs(third) > 1.9 * abs(second) > 1.9**2 * abs(first) and abs(third) > 100:
        # Across a jump, the quotient grows just as fast as the step shrinks.
        return "jump" if exponent(third) - exponent(second) > _LEVELS[2] - _LEVELS[1] - 2 else "infinite", third, 0
    return "unclear", third, 0


def _two_sided(right: Limit, left: Limit) -> Limit:
    inside = [side for side in (right, left) if side[0] != "outside"]
    if not inside:
        return "unclear", right[1], 0
    worst = min(inside, key=lambda side: (get_args(Kind).index(side[0]), side[2]))
    if worst[0] != "exists":
        return worst
    if len(inside) == 1:
        return "one-sided", worst[1], worst[2]
    is_same = abs(right[1] - left[1]) * 2 ** (worst[2] - 8) <= abs(right[1])
    return worst if is_same else ("corner", worst[1], 0)

"""Chains of equations. A solution holds on the terms that its last line states, and is checked on just those."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice, product

from derivgen.check.judging.claims import Claim, ClaimChecker
from derivgen.check.running.parts import array_of, name_of, sides_of
from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import ONE, add, mul, number, value_of, zeros
from derivgen.expr.fold import is_zero, minus, plus, times, total
from derivgen.expr.nodes import Diff, Entry, Member, Mul, Named, Number, Pow
from derivgen.expr.traverse import transform, walk
from derivgen.records import Assumption, Bindings, Chain, Definition, Problem, Verdict

_COUNTS = (0, 1, -1, 2, -2, 3, -3, 5, -5)
_MOST_MEMBERS = 4
_NUDGE = Fraction(1, 10**20)  # the point of a rounded solution has twice as many digits


def multiplied_out(rounded: Expr) -> Expr:
    """With 1.142·10²⁶ as one number, since the 10 and the 26 are not rounded."""

    def joined(node: Expr) -> Expr:
        match node:
            case Mul((Number(digits), Pow(Number(10), Number(zeros)))):
                return number(digits * 10**zeros, decimal=True) if isinstance(zeros, int) else node
        return node

    return transform(rounded, joined)


def _is_coordinate_step(chain: Chain) -> bool:
    """Whether it gives one entry in terms of the others. Then each line is its slope times the gap to that value."""
    entry, value = sides_of(chain.end)
    return chain.boxed and not chain.point and isinstance(entry, Entry) and entry.array in walk(value)


def equation_claims(chain: Chain) -> Iterator[tuple[Claim, int]]:
    """At a point, every line holds. With none, each line is the first but for a scalar factor."""
    first = minus(*sides_of(chain.start))
    if _is_coordinate_step(chain):
        entry, gap = chain.end.args[0], minus(*sides_of(chain.end))
        for k, claim in enumerate((chain.start, *[step.value for step in chain.steps])):
            line = minus(*sides_of(claim))
            yield Claim(line, mul(Diff(line, entry, "numerator"), gap)), max(k - 1, 0)
        return
    if chain.steps and chain.point:
        yield _holds(*sides_of(chain.start), chain.point), 0
    for k, step in enumerate(chain.steps):
        if chain.point:
            left, right = sides_of(step.value)
            rounded = Claim(left, multiplied_out(right), digits=step.digits) if step.digits else None
            yield rounded or _holds(left, right, chain.point), k
        else:
            line = minus(*sides_of(step.value))
            yield Claim(mul(total(mul(line, line)), first), mul(total(mul(first, line)), line)), k


def _holds(left: Expr, right: Expr, point: Bindings) -> Claim:
    """Floats cannot confirm 0 = 0. Where the data are sampled at ordinary scales, 1 = 1 says as much."""
    if is_zero(right) and any(not node.is_scalar for node in walk(*[value for _, value in point]) if node.names):
        return Claim(add(left, ONE), add(right, ONE))
    return Claim(left, right)


def whole_solution_claims(problem: Problem, chains: Sequence[Chain]) -> Iterator[tuple[Bindings, list[Claim]]]:
    """Once every unknown has a value, the point meets each constraint. With none, the function is flat there."""
    unknowns = frozenset().union(*[array_of(each).names for each in problem.variables if not isinstance(each, Member)])
    unknowns |= {each.name for each in problem.variables if isinstance(each, Member)}
    defined = {each.head.name for each in problem.definitions}
    known = defined.union(*[each.names for each in problem.inputs])
    qualified = {pair for chain in chains if is_qualified(chain) for pair in chain.point[-1:]}
    solved = [each for each in chains if each.kind == "equations" and each.boxed and qualified.isdisjoint(each.point)]
    for point in dict.fromkeys(chain.point for chain in solved if chain.point):
        bound = {name_of(array_of(name)) for name, _ in point}
        used = {node.name for node in walk(*[value for _, value in point]) if isinstance(node, Named)}
        if not unknowns <= bound or problem.options.order > 1:
            continue
        if problem.constraints and used <= bound | known:  # and no multiplier is left open
            yield point, [Claim(*sides_of(each)) for each in problem.constraints]
        # A defined name in a value may be held, and then the point is only a step towards a solution.
        elif not problem.constraints and used.isdisjoint(defined) and problem.target.is_scalar:
            slopes = [Diff(problem.target, each) for each in problem.variables if len(each.shape) == 2]
            yield point, [_holds(slope, zeros(slope.shape), point) for slope in slopes]


def _stated(chain: Chain, slot: str) -> tuple[Expr, ...]:
    slots = [dict(reason.slots).get(slot) for step in chain.steps[-1:] for reason in step.reasons]
    return tuple(node for each in slots if isinstance(each, tuple) for node in each)


def is_qualified(chain: Chain) -> bool:
    """Whether it ends in a solution that is rounded, has conditions, or stands for one at every integer."""
    is_solution = chain.kind == "equations" and bool(chain.steps)
    return is_solution and bool(chain.steps[-1].digits or _stated(chain, "conditions") or _stated(chain, "counters"))


def members(
    problem: Problem,
    definitions: Sequence[Definition],
    point: Bindings,
    counters: Sequence[Expr],
    conditions: Sequence[Expr],
) -> Iterator[tuple[Problem, Bindings]]:
    """The problem under the conditions, and a few of the points that the counters give."""
    from derivgen.check.evaluation import unmet  # few problems need it, and start-up counts

    problem = replace(problem, assumptions=(*problem.assumptions, *[Assumption("relation", c) for c in conditions]))
    bounds = [
        int(bound) for left, right in map(sides_of, conditions) if (bound := value_of(right)) and left in counters
    ]
    choices = sorted(product([*_COUNTS, *bounds], repeat=len(counters)), key=lambda counts: sum(map(abs, counts)))
    points = ((*point, *zip(counters, map(number, counts), strict=True)) for counts in choices)
    for each in islice((each for each in points if not unmet(problem, definitions, each)), _MOST_MEMBERS):
        yield problem, each


def solution_verdict(problem: Problem, definitions: Sequence[Definition], chain: Chain) -> Verdict:
    claims, verdicts = [claim for claim, _ in equation_claims(chain)], set()
    # The point of a rounded solution is itself not quite a root.
    residuals = [minus(claim.left, claim.right) for claim in claims[:-1]] if chain.steps[-1].digits else []
    terms = _stated(chain, "counters"), _stated(chain, "conditions")
    for narrowed, point in members(problem, definitions, chain.point, *terms):
        verdicts |= {_root_verdict(narrowed, definitions, each, point, len(chain.point)) for each in residuals}
        verdicts |= {
            each.verdict for each in ClaimChecker(narrowed, definitions, point).weigh(claims[len(residuals) :])
        }
    return "refuted" if "refuted" in verdicts else "verified" if verdicts == {"verified"} else "inconclusive"


def _root_verdict(
    problem: Problem, definitions: Sequence[Definition], residual: Expr, point: Bindings, unknowns: int
) -> Verdict:
    """A small residual is no proof, as exp(-x²) shows. It must be far smaller here than just beside."""
    from derivgen.check.evaluation import evaluate

    beside = [(name, plus(x, times(x, number(_NUDGE * (k + 1) ** 3)))) for k, (name, x) in enumerate(point[:unknowns])]
    here, there = (evaluate(problem, definitions, residual, at) for at in (point, (*beside, *point[unknowns:])))
    if not here.entries or not there.entries:
        return "inconclusive"
    return "verified" if max(map(abs, here.entries)) * 10**8 <= max(map(abs, there.entries)) else "refuted"

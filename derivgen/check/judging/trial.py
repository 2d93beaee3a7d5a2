"""Tries claims at the points of one choice of sizes. Floats can only confirm; all else needs higher precision."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from fractions import Fraction
from math import floor, inf, log10

from derivgen.check.judging.counterexamples import Counterexample, counterexample
from derivgen.check.judging.precision import Finding, PrecisePoint
from derivgen.check.judging.probes import Formula, Probe
from derivgen.check.running.differences import FLOAT_STEPS, STEP_FACTORS, TOLERANCE, Derivative
from derivgen.check.running.reals import Value, entries, gap, is_defined, magnitude
from derivgen.check.running.tape import Machine, Through
from derivgen.check.running.trial_sizes import Indices, Sizes
from derivgen.check.sampling.landmarks import is_washed_out
from derivgen.check.sampling.sampler import Sampler, point_of
from derivgen.deferred import field, mutable
from derivgen.expr.nodes import Number
from derivgen.records import Verdict

ALL_STYLES = tuple(range(8))
_EXACT_TOLERANCE = 1e-10  # for floats that hold no difference
_FEW_FORMULAS = 8
# Beside a number with more digits than this, a wrong term could hide below the tolerance of floats.
_PLAIN_NUMBERS = 10_000


@mutable
class Evidence:
    """What the points so far say about one claim."""

    findings: Counter[Finding] = field(default_factory=Counter)
    counterexample: Counterexample | None = None

    @property
    def verdict(self) -> Verdict:
        if self.counterexample is not None:
            return "refuted"
        if self.findings[Finding.SUSPECT]:
            return "inconclusive"
        equal, zero, unclear = (self.findings[kind] for kind in (Finding.EQUAL, Finding.BOTH_ZERO, Finding.UNCLEAR))
        return "verified" if equal >= 2 or equal + zero > unclear else "inconclusive"


@mutable
class Pair:
    """Two slots that should be equal, or equal to so many digits."""

    left: int
    right: int
    evidence: Evidence
    indices: Indices = ()
    digits: int | None = None
    finer: tuple[int, int] | None = None  # the two again, with more nodes in each integral
    tolerance: float = 0.0  # relative, in floats


class Trial:
    def __init__(self, sampler: Sampler, sizes: Sizes, pairs: Sequence[Pair]) -> None:
        self.sampler, self.tape, self.sizes = sampler, sampler.tape, sizes
        tape = self.tape
        self.pairs = [pair for pair in pairs if pair.left != pair.right]
        for pair in pairs:
            pair.tolerance = TOLERANCE if tape.depths[pair.left] or tape.depths[pair.right] else _EXACT_TOLERANCE
            if pair.left == pair.right:
                pair.evidence.findings[Finding.EQUAL] += 1
        self.probes = self._probes()
        self.points = 0
        self._is_first_order = max(tape.depths) == 1
        self._by_depth = {  # what holds so many nested derivatives
            depth: tape.program([slot for slot, nested in enumerate(tape.depths) if nested == depth])
            for depth in range(1, len(FLOAT_STEPS))
        }
        numbers = [op.value for op in tape.ops if isinstance(op, Number)]
        self._is_delicate = any(max(x.numerator, x.denominator) > _PLAIN_NUMBERS for x in numbers)

    def _probes(self) -> list[Probe]:
        tape = self.tape
        groups: dict[tuple[int, Through], dict[int, Formula]] = {}
        for pair in self.pairs:
            kernel = tape.kernels[pair.left]
            if not isinstance(kernel, Derivative) or (pair.indices and len(kernel.by) == 1):
                continue  # one entry is moved anyway, for the lines on the way
            if kernel.order == 1 and not (tape.depths[pair.right] or pair.digits):
                # The last line of a chain is its simplest, and so loses the fewest digits.
                groups.setdefault((kernel.of, kernel.through), {})[pair.left] = Formula(pair.left, kernel, pair.right)
        return [
            Probe(list(group.values()), self.sampler.random)
            for group in groups.values()
            if sum([len(formula.derivative.by) for formula in group.values()]) > 3
        ]

    def run(self, styles: Sequence[int]) -> Iterator[Evidence]:
        """Adds to the evidence, and yields each that refutes its claim."""
        first_points: list[tuple[Machine, PrecisePoint]] = []
        for machine in self.sampler.machines(styles):
            self.points += 1
            precise, pairs = self._differentiate(machine)
            machines = [machine]
            self._is_delicate = self._is_delicate or (self.points == 1 and self._has_extreme_constant(machine))
            if len(first_points) < 2:
                first_points.append((machine, precise))
            largest = _largest_entries(machine, pairs)
            for pair in pairs:
                a, b = machine.values[pair.left], machine.values[pair.right]
                if type(a) is type(b) is float and abs(a - b) < abs(a) * pair.tolerance:  # most are settled here
                    pair.evidence.findings[Finding.EQUAL] += 1
                elif pair.indices and _is_lost(a, b, largest[id(pair.evidence)] * pair.tolerance / 10):
                    continue  # a tiny entry, which would not be weighed alone in a whole array either
                elif pair.evidence.counterexample is None:
                    finding = (
                        self._rounded(precise, pair)
                        if pair.digits
                        else self._in_floats(machines, pair, precise.confirmed)
                    )
                    finding = finding or precise.compare(pair.left, pair.right)
                    if finding is Finding.SUSPECT and not self.sampler.at_landmarks:
                        finding = Finding.UNCLEAR
                    if finding is not Finding.BOTH_ZERO or self._is_true_zero(machine, pair):
                        yield from self._record(pair, finding, precise)
        for pair in self.pairs:
            if pair.evidence.counterexample is None and not pair.digits and self._needs_more_digits(pair):
                for machine, precise in first_points:
                    finding = precise.compare(pair.left, pair.right, strict=True)
                    if finding is not Finding.BOTH_ZERO or self._is_true_zero(machine, pair):
                        yield from self._record(pair, min(finding, Finding.UNCLEAR), precise)

    def _is_true_zero(self, machine: Machine, pair: Pair) -> bool:
        """Whether 0 = 0 confirms the pair. It does not where a part of what is differentiated has underflowed."""
        kernel = self.tape.kernels[pair.left]
        if isinstance(kernel, Derivative) and not any(program.steps for program in kernel.programs.values()):
            return True
        slots = [slot for slot in self.tape.needed_by([pair.left]) if not self.tape.depths[slot]]
        return not is_washed_out(machine, slots)

    def glance(self) -> None:
        """Counts the points at which each pair looks equal, and as unclear the others. It settles nothing."""
        depth = max(self.tape.depths)
        for machine in self.sampler.machines(ALL_STYLES):
            self.points += 1
            if depth < len(FLOAT_STEPS):
                machine.step = FLOAT_STEPS[depth]
            else:
                machine = PrecisePoint(self.tape, point_of(machine), (), {}).machine(0)
            machine.compute(*[slot for pair in self.pairs for slot in (pair.left, pair.right)])
            for pair in self.pairs:
                a, b = machine.values[pair.left], machine.values[pair.right]
                if is_defined(a):
                    is_zero = magnitude(a) < 1e-7 and magnitude(b) < 1e-7
                    finding = Finding.EQUAL if gap(a, b) <= magnitude(a) / 10_000 else Finding.UNCLEAR
                    pair.evidence.findings[Finding.BOTH_ZERO if is_zero else finding] += 1

    def _has_extreme_constant(self, machine: Machine) -> bool:
        constants = [x for x, sources in zip(machine.values, self.tape.sources, strict=True) if not sources]
        return any(type(x) is float and x and not 1 / _PLAIN_NUMBERS <= abs(x) <= _PLAIN_NUMBERS for x in constants)

    def _needs_more_digits(self, pair: Pair) -> bool:
        kernel = self.tape.kernels[pair.left]
        if len(self.tape.inputs) > 12:
            return False
        if self._is_delicate and pair.finer is None:  # an integral has no more digits than floats have
            return True
        if pair.evidence.findings[Finding.EQUAL] or not self.tape.sources[pair.left]:
            return False
        # Floats have only said 0 = 0, as they also do when a change is too small for them.
        return not isinstance(kernel, Derivative) or any(program.steps for program in kernel.programs.values())

    def _differentiate(self, machine: Machine) -> tuple[PrecisePoint, list[Pair]]:
        """Gives the derivatives their values. Returns the pairs that are worth comparing at this point."""
        tape, values = self.tape, machine.values
        confirmed: dict[int, int] = {}
        machine.slopes = {} if self._is_first_order else None
        precise = PrecisePoint(tape, point_of(machine), self.sampler.steering.slots, confirmed)
        for depth, program in self._by_depth.items():
            for probe in self.probes:
                if probe.depth != depth:
                    continue
                if probe.holds(machine):
                    for slot, _, claimed in probe.formulas:
                        values[slot], confirmed[slot] = values[claimed], claimed
                elif len(probe.formulas) > _FEW_FORMULAS:
                    suspect = probe.suspect(machine)
                    return precise, [p for p in self.pairs if (p.left, p.right) == (suspect.slot, suspect.claimed)]
            machine.step = FLOAT_STEPS[depth]
            machine.run(
                tape.program([slot for slot, _ in program.steps if slot not in confirmed]) if confirmed else program
            )
        return precise, self.pairs

    def _in_floats(self, machines: list[Machine], pair: Pair, confirmed: Container[int]) -> Finding | None:
        """`machines` starts with the point's own, and keeps one for each other step that has been needed."""
        left, right, first = pair.left, pair.right, machines[0]
        a, b, depths = first.values[left], first.values[right], self.tape.depths
        if a is None or b is None:
            return None
        depth = max(depths[left], depths[right])
        size = magnitude(a)
        self.tape.budget.spend(30 + 2 * self.tape.count(left))
        if gap(a, b) <= size * pair.tolerance:
            return Finding.EQUAL if size else Finding.BOTH_ZERO
        for number in range(1, len(STEP_FACTORS)) if depth else ():
            if number == len(machines):
                machines.append(Machine(self.tape, {}, first.math))
                kept = [slot in confirmed or not nested for slot, nested in enumerate(depths)]
                machines[number].values = [x if keep else None for x, keep in zip(first.values, kept, strict=True)]
            again = machines[number]
            again.step = FLOAT_STEPS[depth] * STEP_FACTORS[number]
            again.compute(left, right)
            if gap(again.values[left], again.values[right]) < magnitude(again.values[left]) * TOLERANCE:
                return Finding.EQUAL
        return None

    def _rounded(self, precise: PrecisePoint, pair: Pair) -> Finding:
        """Each number on the right may be off by half a unit in its last place."""
        assert pair.digits is not None
        tape = self.tape
        level = int(tape.depths[pair.left] > 1)  # level 0 puts formulas in for inner derivatives, which spoils an outer
        machine = precise.machine(level)
        machine.compute(pair.left, pair.right)
        exact, shown = entries(machine.values[pair.left]), entries(machine.values[pair.right])
        if not is_defined(exact):
            return Finding.OUTSIDE
        allowed = [abs(x) * 1e-13 + 1e-18 for x in exact]
        slots = _written(self, pair.right)
        for slot in slots:
            op = tape.ops[slot]
            number = Fraction(op.value) if isinstance(op, Number) else 0
            if number:
                place = floor(log10(number.numerator) - log10(number.denominator)) + 1 - pair.digits
                shift = machine.math.number(Fraction(10) ** place * Fraction(51, 100))
                moved = entries(machine.shifted(tape.program(slots), {slot: shift}, pair.right))
                allowed = [a + abs(x - y) if x == x else a for a, x, y in zip(allowed, moved, shown, strict=True)]
        if all(abs(x - y) <= a for x, y, a in zip(exact, shown, allowed, strict=True)):
            return Finding.EQUAL
        other_side = precise.machine(level + 1)
        other_side.compute(pair.left)
        return (
            Finding.DIFFERENT if gap(exact, entries(other_side.values[pair.left])) <= max(allowed) else Finding.UNCLEAR
        )

    def _record(self, pair: Pair, finding: Finding, precise: PrecisePoint) -> Iterator[Evidence]:
        evidence = pair.evidence
        if finding is Finding.DIFFERENT and pair.finer is not None:
            finding = precise.compare_integrals((pair.left, pair.right), pair.finer)
        evidence.findings[finding] += 1
        if finding in (Finding.DIFFERENT, Finding.UNDEFINED) and evidence.counterexample is None:
            sides = pair.left, pair.right
            found = counterexample(self.sampler, precise, sides, self.sizes, pair.indices)
            evidence.counterexample = found._replace(is_remote=self.sampler.at_landmarks)
            yield evidence


def _largest_entries(machine: Machine, pairs: Sequence[Pair]) -> dict[int, float]:
    """For the evidence of each claim, the size of its left side over the positions of its free indices."""
    largest: dict[int, float] = defaultdict(float)
    for pair in pairs:
        if (
            pair.indices
            and (value := machine.values[pair.left]) is not None
            and largest[id(pair.evidence)] < (size := magnitude(value)) < inf
        ):
            largest[id(pair.evidence)] = size
    return largest


def _is_lost(a: Value, b: Value, noise: float) -> bool:
    return a is not None and b is not None and bool(magnitude(a) * TOLERANCE < gap(a, b) < noise)


def _written(trial: Trial, root: int) -> list[int]:
    """The slots of a line as it is written, without those of the names in it."""
    tape, seen, pending = trial.tape, set(), [root]
    while pending:
        slot = pending.pop()
        if slot not in seen and not tape.is_movable(slot):
            seen.add(slot)
            pending += tape.args[slot]
    return sorted(seen)

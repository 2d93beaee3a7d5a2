"""Chooses the points at which claims are tried."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from math import inf
from random import Random
from zlib import crc32

from derivgen.check.running import kinks
from derivgen.check.running.compiler import Compiler
from derivgen.check.running.instructions import Bound, Gather
from derivgen.check.running.parts import undifferentiated
from derivgen.check.running.reals import Precise, entries, is_defined, magnitude
from derivgen.check.running.tape import Machine, Point, Tape
from derivgen.check.sampling.landmarks import Landmarks
from derivgen.check.sampling.random_inputs import RandomInputs
from derivgen.check.sampling.steering import Band, Steering
from derivgen.expr import Expr
from derivgen.expr.build import ZERO, add
from derivgen.expr.nodes import Compare, Det, Diagonal, Inverse, Neg, Pow, Trace, Where
from derivgen.records import Bindings

_PICKING = (Trace, Diagonal, Gather)
_PATIENCE = 30
_MOST_WISHES = 16
_BESIDE_A_KINK = 1e-3


class Sampler:
    """Points in the domain of the target, as the compiler defines it. Compile every claim first."""

    def __init__(self, compiler: Compiler, point: Bindings = (), salt: int = 0) -> None:
        tape, problem = compiler.tape, compiler.problem
        self.tape, self.positions = tape, compiler.positions
        function = undifferentiated(problem.target)
        required = [slot for node in (*[name for name, _ in point], function) for slot in compiler.everywhere(node)]
        required[:0] = _partly_read(tape, required)
        forms: dict[int, set[str]] = {}
        bands = []
        for assumption in problem.assumptions:
            subject = assumption.subject
            if assumption.kind != "relation":
                for slot in compiler.everywhere(subject):
                    forms.setdefault(slot, set()).add(assumption.kind)
            elif self.positions.is_known(subject):  # y ≠ o: another draw of the labels may meet it
                bands += [Band(slot, 0.0, inf) for slot in compiler.everywhere(subject)]
            elif (matrix := regular_matrix(subject)) is not None and not point:
                required += compiler.everywhere(Inverse(matrix))
            elif isinstance(subject, Compare) and subject.relation[0] in "<>":
                low, high = (0.0, inf) if subject.relation[0] == ">" else (-inf, 0.0)
                gaps = compiler.everywhere(add(subject.left, Neg(subject.right)))
                bands += [Band(gap, low, high) for gap in gaps if not point or self._is_free(gap)]
        self.random = Random(crc32(problem.source.encode(errors="replace")) + salt)
        self._inputs = RandomInputs(tape, forms, self.random)
        edges = [] if problem.relation is None else kinks.edges(tape, tape.needed_by(required))
        self.steering = Steering(self._inputs, required, bands, edges)
        self._own_switches = kinks.switches(tape, self.steering.slots)
        self._switches = kinks.switches(tape, range(len(tape.ops)))
        self._leads = kinks.end_leads(tape)
        self.at_landmarks = False  # the points that come now may be the only ones to see a part of the function
        self._is_flat = all(size == (1, 1) for size in tape.sizes)
        self._tuner = None
        if not self._is_flat:
            from derivgen.check.sampling.layer_tuning import LayerTuner  # scalars need none, and start-up counts

            self._tuner = LayerTuner(self._inputs, self.steering.slots)

    def _is_free(self, slot: int) -> bool:
        return not any(isinstance(self.tape.ops[each], Bound) for each in self.tape.needed_by([slot]))

    def machines(self, styles: Sequence[int]) -> Iterator[Machine]:
        """A machine for each point, with every slot computed that holds no derivative."""
        tape, steering = self.tape, self.steering
        known = set(steering.slots)
        rest = tape.program([slot for slot, depth in enumerate(tape.depths) if not depth and slot not in known])
        if not tape.inputs:
            styles = styles[:1]
        elif self._is_flat and (self._switches or kinks.has_branches(tape)):
            styles = [*styles, 8, 9]
        found: list[Machine] = []
        for number, style in enumerate(styles):
            machine = self._find(style, _PATIENCE if found or number else 3 * _PATIENCE)
            if machine is not None:
                machine.run(rest)
                found.append(machine)
                yield machine
        further = chain(self._across_kinks(found), self._landmarks(found)) if found else self._beyond_floats(styles)
        for machine in further:
            machine.run(rest)
            found.append(machine)
            yield machine

    def rounded(self, point: Point) -> Iterator[Point]:
        """Points nearby that are in the domain too, the roundest first."""
        for places in (0, 1, 2):
            nearby = {slot: self._inputs.rounded(slot, value, places) for slot, value in point.items()}
            machine = self.steering.mend(nearby, -1)
            if machine is not None:
                yield point_of(machine)

    def _find(self, style: int, patience: int) -> Machine | None:
        point = self._inputs.point(style)
        return self.steering.mend(point, patience, known=self._tuner.enliven(point) if self._tuner else None)

    def _across_kinks(self, found: list[Machine]) -> Iterator[Machine]:
        """Points on the sides that no point has been on yet, and close beside a kink where pieces may be narrow."""
        tape, own = self.tape, set(self._own_switches)
        # A line may spell one of the function's own kinks in another way. Those that it does not come first.
        known = {_fingerprint(found[-1], slot) for slot in own}
        foreign = [slot for slot in self._switches if slot not in own and _fingerprint(found[-1], slot) not in known]
        wishes = []
        for slot in dict.fromkeys([*foreign, *self._switches]):
            if slot not in own or (self._is_flat and len(own) > 1):
                wishes += [Band(slot, 0.0, _BESIDE_A_KINK), Band(slot, -_BESIDE_A_KINK, 0.0)]
        for slot in dict.fromkeys([*self._switches, *self._leads, *kinks.hidden_signs(tape)]):
            wishes += [Band(slot, 0.0, inf), Band(slot, -inf, 0.0)]
        wishes = [wish for wish in wishes if not _is_met(wish, found)]
        if wishes:
            unsigned = kinks.never_negative(tape, self._kept_positive(found))
            wishes = [wish for wish in wishes if wish.high > 0 or wish.slot not in unsigned]
        tried = 0
        beside: dict[int, tuple[Machine, int]] = {}  # from there, the other side differs in nothing else
        for wish in wishes:
            if _is_met(wish, found):
                continue
            tried += 1
            if tried > _MOST_WISHES:
                return
            position = int(self.random.random() * tape.count(wish.slot))
            start, position = beside.get(wish.slot, (found[tried % min(len(found), 4)], position))
            machine = self.steering.mend(point_of(start), _PATIENCE // 2, wish._replace(position=position))
            if machine is not None:
                if wish.high == _BESIDE_A_KINK:
                    beside[wish.slot] = machine, position
                yield machine

    def _kept_positive(self, found: list[Machine]) -> Iterator[int]:
        """What the function takes a root or a logarithm of. With a kink, it may do so on one side only."""
        tape = self.tape
        for slot in () if self._own_switches else set(kinks.roots_and_logs(tape)).intersection(self.steering.slots):
            base, *rest = tape.args[slot]
            powers = [x for machine in found for each in rest for x in entries(machine.values[each])]
            if not isinstance(tape.ops[slot], Pow) or all(x % 1 for x in powers):
                yield base

    def _landmarks(self, found: list[Machine]) -> Iterator[Machine]:
        self.at_landmarks = True
        yield from Landmarks(self.steering).machines(found)
        self.at_landmarks = False

    def _beyond_floats(self, styles: Sequence[int]) -> Iterator[Machine]:
        """Points of a function whose values floats cannot hold, such as e¹⁰⁰⁰x."""
        steering = self.steering
        for style in styles if not steering.bands else ():
            point = self._inputs.point(style)
            precise = Machine(self.tape, point, Precise(128))
            precise.run(steering.program)
            if all(is_defined(precise.values[slot]) for slot in steering.required):
                yield steering.evaluate(point)


def _is_met(wish: Band, found: Sequence[Machine]) -> bool:
    return any(wish.low < x < wish.high for machine in found for x in entries(machine.values[wish.slot]))


def _fingerprint(machine: Machine, slot: int) -> str:
    return f"{magnitude(machine.values[slot]):.9g}"


def regular_matrix(relation: Expr) -> Expr | None:
    """The M of det M ≠ 0. Random points need not meet that: ReLU(A) is singular on whole regions."""
    match relation:
        case Compare(Det(matrix), bound, "!=") if bound is ZERO:
            return matrix
    return None


def point_of(machine: Machine) -> Point:
    return {slot: machine.values[slot] for slot in machine.tape.inputs}


def _partly_read(tape: Tape, roots: Sequence[int]) -> list[int]:
    """The arrays of which only some entries are used. tr(√A) has a value only where all of √A has."""
    picks = {slot for slot in tape.slots_of(*_PICKING) if tape.args[tape.args[slot][0]]}  # and not from an input
    found, seen, pending = set(), set(roots), list(roots) if picks else []
    while pending:
        slot = pending.pop()
        op, args = tape.ops[slot], tape.args[slot]
        if slot in picks and tape.count(slot) < tape.count(args[0]):
            found.add(args[0])
        new = set(args[:1] if isinstance(op, Where) else args) - seen  # a case that is not taken may be undefined
        seen |= new
        pending += new
    return sorted(found)

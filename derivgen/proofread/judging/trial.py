"""One reading of one link, tried at a few points."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Literal

from derivgen.parse.syntax.tree import Node, Product, is_numeral
from derivgen.parse.text.faults import Fault
from derivgen.proofread.judging.evaluation.expressions import evaluate
from derivgen.proofread.judging.evaluation.machine import (
    CIRCULAR,
    Circle,
    Machine,
    Point,
    Read,
    Region,
    Unsupported,
    Work,
)
from derivgen.proofread.judging.notation.nodes import Rate, mentions
from derivgen.proofread.judging.readings import Question, Reading
from derivgen.proofread.judging.setting.definitions import Definition
from derivgen.proofread.judging.setting.indices import crossed_indices, free_letters, implied_sums
from derivgen.proofread.judging.setting.setting import Setting
from derivgen.proofread.judging.setting.survey import USUAL_INDICES, decimals, subject_of
from derivgen.proofread.judging.values.arrays import Matrix, Misfit, Value, floats, shape_of

# "shapes": the sides have values, of different shapes. "idle": both are 0, for no good reason.
Status = Literal["holds", "fails", "shapes", "idle", "misfit", "undefined", "unreadable"]
_TOLERANCE = 1e-7
_NOISE, _SMALLEST_GAP = 1e-5, 1e-12  # a gap below these shows nothing, since terms may have cancelled
_MOST_PATTERNS = 5
_MOST_RESTARTS = 6  # each after finding what an undefined name depends on, or a circle of definitions
_REGIONS: tuple[tuple[Region, int], ...] = (
    ("small", 0),
    ("large", 0),
    ("mixed", 0),
    ("mixed", 7),
    ("mixed", 13),
    ("tiny", 0),
    ("signed", 0),
)


@dataclass(eq=False)
class Outcome:
    status: Status
    reading: Reading
    reason: str = ""
    machine: Machine | None = None  # as it stood at the point that decided
    trees: tuple[Node, ...] = ()
    values: tuple[Value, ...] = ()
    reads: tuple[set[Read], ...] = ()
    progress: int = 0  # the work done before a misfit
    used: tuple[Definition, ...] = ()


class Link:
    def __init__(self, setting: Setting, left: str, right: str, work: Work) -> None:
        self.setting, self.sides, self.work = setting, (left, right), work
        self._machine: Machine | None = None  # the latest
        self._free: dict[tuple[Node, ...], list[str]] = {}

    def attempt(self, answers: Mapping[Question, Hashable], edits: Mapping[Node, Node] = {}) -> Outcome:
        """Raises OutOfWork."""
        reading, before, self._machine = Reading(answers), self.work.left, None
        trees: tuple[Node, ...] = ()
        self.work.spend(20)
        try:
            trees = tuple(self.setting.parse(side, reading) for side in self.sides)
            return self._at_points(reading, trees, edits)
        except (Fault, Unsupported, Misfit) as error:
            used = tuple(self._machine.used) if self._machine else ()
            if isinstance(error, Misfit):
                return Outcome("misfit", reading, str(error), trees=trees, progress=before - self.work.left, used=used)
            return Outcome("unreadable", reading, str(error), used=used)

    def _at_points(self, reading: Reading, trees: tuple[Node, ...], edits: Mapping[Node, Node]) -> Outcome:
        survey = self.setting.survey
        lengths = [length for length in survey.lengths if 1 < length < 6]
        sizes = list(dict.fromkeys([*lengths, 3, *[2, 4] * survey.has_dots]))
        size = reading.choose("size", "", sizes)
        patterns = self._patterns(reading, trees, size)
        if self.setting.indices and not survey.summed and not survey.shifted:
            sums = {node: meant for tree in trees for node, meant in implied_sums(tree, self.setting.indices).items()}
            edits = {**sums, **edits} if sums and reading.allows("implied sum") else edits
        wanted = reading.answers.get(Question("region"))
        regions = [(region, 0) for region in ("small", "large", "negative") if region == wanted] or _REGIONS
        tried: list[Outcome] = []

        def is_true_at(point: Point) -> bool:
            tried.append(self._at(point, reading, trees, edits))
            return tried[-1].status in ("holds", "idle", "undefined")

        for region, seed in regions:
            is_true = is_true_at(Point(size, region, seed, patterns[0]))
            if tried[-1].status != "undefined":
                break
        first = tried[-1].machine
        if first is None:
            return tried[-1]
        point = first.point
        if first.has_kinks or first.has_branches:
            reading.choose(
                "region", "", ["", "small", "large", "negative"][: 1 if survey.has_cases and first.has_kinks else 4]
            )
        others = [point._replace(indices=indices) for indices in patterns[1:]]
        if first.uses_size or first.has_kinks or any(topic == "assume" for topic, _ in reading.departures):
            other_size = size if len(sizes) > 1 or lengths else 4 if survey.shifted else 2
            indices = {letter: min(at, other_size) if at <= size else at + 1 for letter, at in patterns[-1].items()}
            others.append(Point(other_size, point.region, point.seed + 1, indices))
        elif not others:
            others.append(point._replace(seed=point.seed + 1))
        if tried[-1].status == "idle" and not first.lost:
            others.append(point._replace(region="tiny"))
        if first.has_kinks and not wanted:
            others += [Point(size, "signed", seed, patterns[seed % len(patterns)]) for seed in range(2, 6)]
        if not (is_true and all(map(is_true_at, others))):
            return tried[-1]
        return next((each for each in tried if each.status == "holds"), next(each for each in tried if each.machine))

    def _at(self, point: Point, reading: Reading, trees: tuple[Node, ...], edits: Mapping[Node, Node]) -> Outcome:
        machine = self._machine = Machine(self.setting, reading, point, self.work, evaluate)
        machine.edits, machine.evaluated_away = edits, _evaluated_away(*trees)
        machine.still_named = frozenset(each.letter for each in mentions(trees[1]))
        for _ in range(_MOST_RESTARTS):
            try:
                outcome = compared(machine, trees)
                if not machine.has_new_parents:
                    return outcome
            except Circle as circle:
                if not circle.definitions:
                    break
                machine.dropped.add(min(circle.definitions, key=lambda each: (each.kind != "converse", each.line)))
                machine.parents.clear()
            machine.restart()
        raise Misfit(CIRCULAR)

    def _patterns(self, reading: Reading, trees: tuple[Node, ...], size: int) -> list[dict[str, int]]:
        """Values for the free indices: all different first, and then equal in each way."""
        setting = self.setting
        if trees not in self._free:
            found = dict.fromkeys(letter for tree in trees for letter in free_letters(tree))
            self._free[trees] = [letter for letter in found if letter in setting.indices - setting.survey.shifted][:4]
        letters = self._free[trees]
        tags = [letter for letter in letters if letter not in USUAL_INDICES | setting.survey.summed]
        if tags and setting.survey.summed and reading.allows("indices", "apart"):  # the u_o that is none of the u_k
            return [{letter: size + 1 + tags.index(letter) if letter in tags else 2 for letter in letters}]
        if len(letters) < 2:
            return [dict.fromkeys(letters, 2), *[dict.fromkeys(letters, 1)] * bool(letters and setting.survey.labels)]
        equal, unequal = list(setting.equal), list(setting.unequal)
        pairs = [] if setting.survey.has_cases and not equal else crossed_indices(setting)
        options = [
            "",
            *["stated"] * bool(equal or unequal),
            *["different"] * (not setting.survey.has_cases),
            *["equal"] * bool(pairs),
        ]
        case = reading.choose("indices", "", options)
        equal = equal if case == "stated" else pairs[:1] if case == "equal" else []
        unequal = unequal if case == "stated" else []
        ways: dict[tuple[int, ...], dict[str, int]] = {}
        for values in product([2, 1, 3][:size], repeat=len(letters)):
            way = dict(zip(letters, values, strict=True))
            if all(way.get(a, 2) == way.get(b, 2) for a, b in equal) and all(
                way.get(a, 2) != way.get(b, 0) for a, b in unequal
            ):
                ways.setdefault(tuple(map(values.index, values)), way)
        ordered = sorted(ways.values(), key=lambda way: -len(set(way.values()))) or [{}]
        return ordered[:1] if case == "different" else [*ordered[:-1][: _MOST_PATTERNS - 1], ordered[-1]]


@lru_cache(maxsize=16)
def _evaluated_away(left: Node, right: Node) -> frozenset[Node]:
    """In `∂x/∂x + ∂z/∂x = 1 + 0`, z may be a constant."""
    if any(isinstance(node, Rate) for node in right.walk()):
        return frozenset()
    return frozenset(node for node in left.walk() if isinstance(node, Rate))


def compared(machine: Machine, trees: tuple[Node, ...]) -> Outcome:
    values, reads = [], []
    for tree in trees:
        with machine.inside() as read:
            try:
                values.append(machine.value(tree))
            except (ArithmeticError, ValueError):
                values.append(math.nan)
        reads.append(read)
    left, right = map(floats, values)
    if not all(map(math.isfinite, (*left, *right))):
        return Outcome("undefined", machine.reading, "it has no value at the points tried", used=tuple(machine.used))
    outcome = Outcome(
        "shapes", machine.reading, "", machine, trees, tuple(values), tuple(reads), used=tuple(machine.used)
    )
    if len(right) == 1 and len(left) > 1 and not mentions(trees[1]):
        right = _spread(right[0], values[0])
    elif len(left) == 1 and len(right) > 1 and not mentions(trees[0]):
        left = _spread(left[0], values[1])
    elif len(left) != len(right) or (
        shape_of(values[0]) not in (shape_of(values[1]), shape_of(values[1])[::-1]) and not machine.doubt
    ):
        return outcome
    scale = max(map(abs, (*left, *right)))
    gap = max(abs(a - b) for a, b in zip(left, right, strict=True))
    if scale < 1e-11:
        outcome.status = "holds" if _is_zero_for_a_reason(machine, trees) else "idle"
    else:
        is_equal = gap <= scale * (_TOLERANCE + machine.tolerance)
        is_equal = is_equal or (gap < 0.2 * scale and gap <= _rounding(machine, trees, scale))
        is_noise = gap <= scale * _NOISE + _SMALLEST_GAP
        outcome.status = (
            "holds"
            if is_equal or (is_noise and gap < min(_SMALLEST_GAP, scale / 1000))
            else "idle"
            if is_noise
            else "fails"
        )
    if outcome.status == "holds" and _hides_a_term(machine, trees[1]):
        outcome.status = "idle"
    return outcome


def _hides_a_term(machine: Machine, tree: Node) -> bool:
    """Whether a factor on the right is 0 only because a definition is out of date, or was left out."""
    is_left_out = any(topic == "definition" for topic, _ in machine.reading.departures)
    zeros = machine.vanished if is_left_out else {node for node, _ in machine.lost}
    defined = {each.head.letter for each in machine.used if each not in machine.setting.nearby or is_left_out}
    factors = (factor for node in tree.walk() if isinstance(node, Product) for factor in node.factors) if zeros else ()
    return any(factor in zeros and (of := subject_of(factor)) and of.letter in defined for factor in factors)


def _spread(number: float, like: Value) -> list[float]:
    """The 1 of `∂(x + b)/∂b = 1` stands for an identity matrix, or for ones."""
    numbers = floats(like)
    is_matrix = isinstance(like, Matrix) and not like.is_vector and not numbers[1]
    return [number * (not is_matrix or at % (shape_of(like)[1] + 1) == 0) for at in range(len(numbers))]


def _is_zero_for_a_reason(machine: Machine, trees: tuple[Node, ...]) -> bool:
    """0 = 0 shows nothing if a dependence may have been lost, or if a definition or the point has made it so."""
    is_said = is_numeral(trees[1].bare, 0)
    if not is_said and any(subject_of(node) and len(mentions(node)) > 2 for node, _ in machine.lost):
        return False
    is_by_itself = not (machine.lost or machine.has_kinks or machine.setting.indices)
    is_by_itself &= all(each.head.letter in machine.survey.subjects for each in machine.used)
    is_usual = {topic for topic, _ in machine.reading.departures} <= {
        "indices",
        "call",
        "shape",
        "operand",
        "definitions",
    }
    return is_usual and (is_by_itself or not all(map(mentions, trees)))


def _rounding(machine: Machine, trees: tuple[Node, ...], scale: float) -> float:
    """How far apart the sides may be, if they hold decimals that may have been rounded."""
    numbers = [each for tree in trees for each in decimals(tree)]
    numbers += [
        each
        for used in machine.used
        if used.kind == "value"
        for each in decimals(machine.setting.parse(used.body, machine.reading))
    ]
    places = [len(f"{float(each.value):.12f}".rstrip("0").partition(".")[2]) for each in numbers]
    if not places:
        return 0.0
    if machine.drawn:
        return scale * 10.0 ** (1 - max(places)) * (max(places) > 2)
    return 0.6 * 10.0 ** -min(max(places), max(2, min(places))) + 2 * scale * 10.0 ** -max(2, min(places))

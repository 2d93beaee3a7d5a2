"""The verdict on each link. One reading that holds confirms it, and it is false only if no doubt is left."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import NamedTuple

from derivgen.parse.limits import deep_stack
from derivgen.proofread.judging.blame.doubts import Doubt, doubt_about, is_far_fetched, undeclared
from derivgen.proofread.judging.blame.guesses import Slip
from derivgen.proofread.judging.blame.slips import constant_factor, likely_slip
from derivgen.proofread.judging.blame.truth import true_side
from derivgen.proofread.judging.evaluation.machine import CIRCULAR, OutOfWork, Work
from derivgen.proofread.judging.notation.nodes import mentions
from derivgen.proofread.judging.readings import Question
from derivgen.proofread.judging.search import Answers, outcomes
from derivgen.proofread.judging.setting.definitions import Definition
from derivgen.proofread.judging.setting.setting import Library, Setting
from derivgen.proofread.judging.setting.survey import subject_of
from derivgen.proofread.judging.trial import Link, Outcome
from derivgen.proofread.judging.wording import confirmation, counterexample
from derivgen.proofread.records import Chain, Judgement

MAX_WORK = 60_000  # for a link's readings, and as much again for its slip
_USUAL_WORK = 3_000  # for a link that could only be confirmed, once its first readings are tried
_FIRST_READINGS = 6
_THOROUGH = 1.5  # every reading that is likelier than this is tried before a link is called false
_MOST_SUSPECTS = 5
_NEAR_LINES = 40
_MOST_HABITS = 12
_SPECIAL_CASES = frozenset({"one-hot", "0 or 1", "1 or -1", "equal"})
_HABITS = frozenset(
    "implied sum,shape,gradient,jacobian,matrix gradient,arrays,label,prime,alias,product,diagonal".split(",")
)


class Failure(NamedTuple):
    outcome: Outcome
    doubt: Doubt | None
    is_proportional: bool  # then the sides hold the same things, whatever seems to be missing

    @property
    def is_suspect(self) -> bool:
        """Where inputs are 0 or 1, or indices are equal, too many changes would mend a link."""
        is_special = not _SPECIAL_CASES.isdisjoint(self.outcome.reading.departures.values())
        return self.is_proportional or not (is_special or (self.doubt and self.doubt.is_grave))


class Findings(NamedTuple):
    holding: Outcome | None
    failures: list[Failure]  # the readings that give both sides a value
    misfits: list[Outcome]  # the likeliest readings, if their shapes do not fit
    first: Outcome | None
    is_thorough: bool = True


class Judge:
    """For one file, whose chains it takes in order."""

    def __init__(self) -> None:
        self._library = Library()
        self._habits: dict[Question, Hashable] = {}  # how the links so far were read
        self._vouched: set[Definition] = set()  # by a link that they confirmed
        self._slips: dict[str, int] = {}  # the sides that are wrong, each with the line of its slip

    def judge(self, chain: Chain) -> list[Judgement]:
        with deep_stack():
            return list(self._judgements(Setting(self._library, chain), chain))

    def _judgements(self, setting: Setting, chain: Chain) -> Iterator[Judgement]:
        reading: Answers = {}
        start = chain.sides[0]  # the earliest side that the next is known to equal
        slip_line = 0
        for left, right, place in zip(chain.sides, chain.sides[1:], chain.places, strict=False):
            if not left.strip():
                yield Judgement("unchecked", "nothing stands before this `=`")
                start = right
                continue
            link = Link(setting, left, right, Work(MAX_WORK))
            findings = self._search(link, reading)
            if findings.holding:
                reading = findings.holding.reading.departures
                yield self._confirmed(link, findings.holding)
            elif slip_line and self._search(Link(setting, start, right, Work(MAX_WORK)), reading).holding:
                yield Judgement("confirmed", f"it is right again, after the slip on line {slip_line}")
                slip_line = 0
            else:
                judgement = self._verdict(link, findings, start if not slip_line else left)
                if judgement.verdict == "false":
                    slip_line = place.line
                elif not slip_line:
                    start = right
                yield judgement
            if slip_line:
                self._slips.setdefault(right, slip_line)

    def _search(self, link: Link, last: Answers) -> Findings:
        starts = [{}, *filter(None, [last, self._habits if self._habits != last else {}])]
        failures: list[Failure] = []
        misfits: list[Outcome] = []
        first, reached, is_suspect = None, 0.0, False
        try:
            for tried, (cost, outcome) in enumerate(outcomes(link, starts)):
                first, reached = first or outcome, max(reached, cost)
                if outcome.status == "holds":
                    return Findings(outcome, failures, misfits, first)
                if outcome.status == "misfit" and cost < 1.1 and outcome.reason != CIRCULAR and _is_usual(outcome):
                    misfits.append(outcome)
                    is_suspect |= link.setting.survey.has_arrays and not failures
                if outcome.values:
                    failures.append(Failure(outcome, doubt_about(outcome), constant_factor(outcome) is not None))
                    is_suspect |= failures[-1].is_proportional or (cost < _THOROUGH and failures[-1].is_suspect)
                if not is_suspect and tried >= _FIRST_READINGS and MAX_WORK - link.work.left > _USUAL_WORK:
                    return Findings(None, failures, misfits, first, is_thorough=False)
        except OutOfWork:
            return Findings(None, failures, misfits, first, reached >= _THOROUGH)
        return Findings(None, failures, misfits, first)

    def _confirmed(self, link: Link, outcome: Outcome) -> Judgement:
        used = outcome.used
        if line := next((self._slips[each.body] for each in used if each.body in self._slips), 0):
            self._slips.setdefault(link.sides[1], line)
            return Judgement("unchecked", f"it follows from the slip on line {line}")
        if [(each.kind, each.body) for each in used] == [("derivative", link.sides[1])]:
            return Judgement("unchecked", f"it repeats line {used[0].line}")
        self._vouched.update(used)
        habits = [each for each in self._habits.items() if each[0] not in outcome.reading.asked]
        habits += [each for each in outcome.reading.departures.items() if each[0].topic in _HABITS]
        self._habits = dict(habits[-_MOST_HABITS:])
        return Judgement("confirmed", confirmation(outcome))

    def _verdict(self, link: Link, findings: Findings, start: str) -> Judgement:
        """On a link that no reading confirms. `start` is the earliest side that its left side is known to equal."""
        if findings.first is None:
            return Judgement("unchecked", "it is too large for the limit on work")
        link.work.left, slips = MAX_WORK, {}
        with suppress(OutOfWork):
            for suspect in self._suspects(link.setting, findings):
                slip = slips[suspect] = likely_slip(link, suspect)
                if slip and slip.is_telling:
                    return _false(link, suspect, slip)
        is_stale = self._unsure(link.setting, findings.first) is not None
        if not findings.failures or (findings.first.status == "unreadable" and not is_stale):
            return _unreadable(findings.first)
        outcome, doubt, _ = self._plainest(link.setting, findings.failures, is_stale=is_stale)
        doubt = doubt or self._unsure(link.setting, outcome)
        if doubt is None and not findings.is_thorough:
            doubt = Doubt("it has more readings than the limit on work allows")
        doubt = doubt or _other_function(link.setting, outcome)
        truth = "" if doubt else true_side(link, outcome, start)
        # With arrays or indices, a second witness must show that the left side was read rightly.
        is_intricate = link.setting.survey.has_arrays or link.setting.indices or outcome is not findings.first
        if not doubt and is_intricate and not truth and start == link.sides[0]:
            doubt = Doubt("it fails as it was read, but no small slip explains that", undeclared(outcome))
        if doubt:
            return Judgement("unchecked", doubt.reason, doubt.missing)
        return _false(link, outcome, slips.get(outcome), truth)

    def _plainest(self, setting: Setting, failures: list[Failure], *, is_stale: bool) -> Failure:
        """If the likeliest reading rests on an old definition, what counts is how the link fares without it."""
        ordered = sorted(failures, key=lambda each: (is_far_fetched(each.outcome), each.outcome.status == "shapes"))
        for failure in ordered if is_stale else ():
            if _is_usual(failure.outcome) and not failure.doubt and not self._unsure(setting, failure.outcome):
                return failure
        return ordered[0]

    def _suspects(self, setting: Setting, findings: Findings) -> list[Outcome]:
        """The readings under which a slip is looked for."""
        failures = [each for each in findings.failures if each.is_suspect]
        failures = [each for each in failures if not self._unsure(setting, each.outcome, is_near_miss=True)]
        found = [each.outcome for each in failures if each.is_proportional][:1]
        found += [each.outcome for each in failures if each.outcome.status != "shapes"][:1]
        is_well_formed = findings.first is not None and findings.first.status == "fails"
        misfits = [each for each in findings.misfits if not self._unsure(setting, each, is_near_miss=True)]
        found += [each.outcome for each in failures[:1]] + misfits[:2] * (findings.is_thorough and not is_well_formed)
        return list(dict.fromkeys([*found, *(each.outcome for each in failures)]))[:_MOST_SUSPECTS]

    def _unsure(self, setting: Setting, outcome: Outcome, *, is_near_miss: bool = False) -> Doubt | None:
        """About a definition that it used. One by which a link is true, or nearly true, is trusted from further off."""
        line = setting.chain.places[0].line
        for definition in outcome.used:
            trust = (definition in self._vouched) + is_near_miss
            rivals = setting.definitions[definition.head.letter]
            later = [each for each in rivals if definition.line < each.line <= line]
            is_replaced = any(each.kind == definition.kind and each.written == definition.written for each in later)
            is_replaced |= any(each.kind == "relation" for each in later)
            is_near = abs(line - definition.line) <= _NEAR_LINES * (1 + 4 * trust)
            is_in_force = is_near and setting.sections_back[definition] <= 2 * trust
            if is_replaced or not (definition in setting.nearby or is_in_force):
                reason = f"it fails with `{definition.written}` as on line {definition.line}, which may not be meant"
                return Doubt(reason, (f"{definition.written} = {definition.body}",))
        return None


def _is_usual(outcome: Outcome) -> bool:
    return all(topic in _HABITS or topic == "definitions" for topic, _ in outcome.reading.departures)


def _other_function(setting: Setting, outcome: Outcome) -> Doubt | None:
    """Signs that a name has taken a new meaning: its derivative was given already, or it stands on both sides."""
    subject, on_the_right = subject_of(outcome.trees[0]), {each.letter for each in mentions(outcome.trees[1])}
    for definition in outcome.used:
        is_on_both = subject and subject.letter == definition.head.letter and subject.letter in on_the_right
        if is_on_both and definition.kind != "relation" and not setting.indices:
            return Doubt(f"it may be a differential equation for `{definition.written}`")
        for given in setting.definitions[definition.head.letter] if definition not in setting.nearby else ():
            is_same = given.kind == "derivative" and given.written == setting.chain.sides[0]
            if is_same and definition.line <= given.line < setting.chain.places[0].line:
                reason = f"it differs from line {given.line}, so another `{definition.written}` may be meant"
                return Doubt(reason, (f"{definition.written} = ...",))
    return None


def _unreadable(outcome: Outcome) -> Judgement:
    if command := re.fullmatch(r"unknown command `(.*)`", outcome.reason):
        return Judgement("unchecked", outcome.reason, (rf"\newcommand{{{command[1]}}}{{...}}",))
    if outcome.used:
        last = outcome.used[-1]
        reason = f"with `{last.written}` as on line {last.line}, {outcome.reason}"
        return Judgement("unchecked", reason, (f"{last.written} = ...",))
    return Judgement("unchecked", outcome.reason)


def _false(link: Link, outcome: Outcome, slip: Slip | None, truth: str = "") -> Judgement:
    message = counterexample(outcome) if outcome.values else outcome.reason
    if slip:
        side = ("left", "right")[slip.side]
        message = f"{slip.words}: {message}. The {side} side should be `{slip.mended(link.sides[slip.side])}`"
    elif truth:
        message += f". The right side should be `{truth}`"
    return Judgement("false", message)

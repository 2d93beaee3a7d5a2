"""The verdict on each link. One reading that holds confirms it, and it is false only if no doubt is left."""

from __future__ import annotations

import re
from collections.abc import Hashable
from contextlib import suppress
from typing import NamedTuple

from derivgen.parse.limits import deep_stack
from derivgen.proofread.judging.doubts import Doubt, doubt_about
from derivgen.proofread.judging.evaluation.machine import OutOfWork, Work
from derivgen.proofread.judging.readings import Question
from derivgen.proofread.judging.search import outcomes
from derivgen.proofread.judging.setting.definitions import Definition
from derivgen.proofread.judging.setting.setting import Library, Setting
from derivgen.proofread.judging.slips import Slip, likely_slip
from derivgen.proofread.judging.trial import Link, Outcome
from derivgen.proofread.judging.wording import confirmation, counterexample
from derivgen.proofread.records import Chain, Judgement

MAX_WORK = 60_000  # for a link that may be false, and as much again for its slip
_USUAL_WORK = 4_000  # for one that could only be confirmed, beyond its first readings
_FIRST_READINGS = 6
_THOROUGH = 2.0  # every reading that is likelier than this is tried before a link is called false
_NEAR_LINES = 40
_MOST_SUSPECTS = 3  # readings under which a slip is looked for
_LEARNED = frozenset(
    {"shape", "gradient", "jacobian", "matrix gradient", "arrays", "label", "prime", "alias", "product", "diagonal"}
)


class Findings(NamedTuple):
    holding: Outcome | None
    failures: list[tuple[Outcome, Doubt | None]]  # where both sides had values
    first: Outcome | None
    is_thorough: bool


class Judge:
    """For one file, whose chains it takes in order."""

    def __init__(self) -> None:
        self._library = Library()
        self._habits: dict[Question, Hashable] = {}  # how the links so far were read
        self._vouched: set[Definition] = set()  # by a link that they confirmed
        self._slips: dict[str, int] = {}  # the sides that are wrong, each with the line of its slip

    def judge(self, chain: Chain) -> list[Judgement]:
        with deep_stack():
            setting = Setting(self._library, chain)
            judgements: list[Judgement] = []
            reading: dict[Question, Hashable] = {}
            before_slip, slip_line = "", 0
            for left, right, place in zip(chain.sides, chain.sides[1:], chain.places, strict=False):
                link = Link(setting, left, right, Work(MAX_WORK))
                findings = self._search(link, reading)
                is_astray = before_slip and not findings.holding
                if is_astray and self._search(Link(setting, before_slip, right, Work(MAX_WORK)), reading).holding:
                    judgements.append(Judgement("confirmed", f"it is right again, after the slip on line {slip_line}"))
                    before_slip = ""
                    continue
                judgements.append(self._verdict(link, findings, place.line))
                if findings.holding:
                    reading = findings.holding.reading.departures
                if judgements[-1].verdict == "false":
                    before_slip, slip_line = before_slip or left, place.line
                if before_slip:
                    self._slips.setdefault(right, slip_line)
            return judgements

    def _search(self, link: Link, last: dict[Question, Hashable]) -> Findings:
        starts = [{}, *filter(None, [last, self._habits if self._habits != last else {}])]
        failures: list[tuple[Outcome, Doubt | None]] = []
        first, cost, is_suspect = None, 0.0, False
        try:
            for tried, (cost, outcome) in enumerate(outcomes(link, starts)):
                first = first or outcome
                if outcome.status == "holds":
                    return Findings(outcome, failures, first, True)
                if outcome.status in ("fails", "shapes", "idle"):
                    doubt = (
                        doubt_about(outcome)
                        if outcome.status != "idle"
                        else doubt_about(outcome) or Doubt("both sides are 0 wherever they were tried")
                    )
                    failures.append((outcome, doubt))
                    is_suspect |= cost < 1.5 and not (doubt and doubt.is_grave)
                if not is_suspect and tried >= _FIRST_READINGS and MAX_WORK - link.work.left > _USUAL_WORK:
                    return Findings(None, failures, first, False)
        except OutOfWork:
            return Findings(None, failures, first, cost >= _THOROUGH)
        return Findings(None, failures, first, True)

    def _verdict(self, link: Link, findings: Findings, line: int) -> Judgement:
        if findings.holding:
            return self._confirmed(link, findings.holding)
        if not findings.failures:
            return _unreadable(findings.first)
        outcome, doubt = next((each for each in findings.failures if each[0].status != "shapes"), findings.failures[0])
        suspects = [each for each, its_doubt in findings.failures if not (its_doubt and its_doubt.is_grave)]
        link.work, slip = Work(MAX_WORK), None
        with suppress(OutOfWork):
            for suspect in suspects[:_MOST_SUSPECTS]:
                if self._doubt_about_definitions(link.setting, suspect, line, is_near_miss=True):
                    continue
                found = likely_slip(link, suspect)
                if found and found.is_telling:
                    return _false(link, suspect, found)
                slip = found if suspect is outcome else slip
        doubt = doubt or self._doubt_about_definitions(link.setting, outcome, line, is_near_miss=False)
        if doubt is None and not findings.is_thorough:
            doubt = Doubt("it has more readings than the limit on work allows")
        return Judgement("unchecked", doubt.reason, doubt.missing) if doubt else _false(link, outcome, slip)

    def _confirmed(self, link: Link, outcome: Outcome) -> Judgement:
        assert outcome.machine is not None
        used = outcome.machine.used
        if line := next((self._slips[each.body] for each in used if each.body in self._slips), 0):
            self._slips.setdefault(link.sides[1], line)
            return Judgement("unchecked", f"it follows from the slip on line {line}")
        if [(each.kind, each.body) for each in used] == [("derivative", link.sides[1])]:
            return Judgement("unchecked", f"it repeats line {next(iter(used)).line}")
        self._vouched.update(used)
        for question in outcome.reading.asked:
            self._habits.pop(question, None)
        self._habits |= {
            question: answer for question, answer in outcome.reading.departures.items() if question.topic in _LEARNED
        }
        self._habits = dict(list(self._habits.items())[-12:])
        return Judgement("confirmed", confirmation(outcome))

    def _doubt_about_definitions(
        self, setting: Setting, outcome: Outcome, line: int, *, is_near_miss: bool
    ) -> Doubt | None:
        """A link that is nearly true by a definition is a sign that the definition is the one meant."""
        assert outcome.machine is not None
        for definition in outcome.machine.used:
            is_vouched = definition in self._vouched
            is_near = abs(line - definition.line) <= _NEAR_LINES * (1 + 3 * (is_vouched + is_near_miss))
            is_in_section = setting.sections_back[definition] <= is_vouched + 2 * is_near_miss
            is_nearest = setting.definitions[definition.head.letter][0].kind not in (
                "value",
                "relation",
            ) or definition.kind in ("value", "relation")
            if definition not in setting.nearby and not (is_near and is_in_section and is_nearest):
                reason = (
                    f"it fails with `{definition.written}` as on line {definition.line}, which may not be the one meant"
                )
                return Doubt(reason, (f"{definition.written} = {definition.body}",))
        return None


def _unreadable(outcome: Outcome | None) -> Judgement:
    if outcome is None:
        return Judgement("unchecked", "it is too large for the limit on work")
    if command := re.fullmatch(r"unknown command `(.*)`", outcome.reason):
        return Judgement("unchecked", outcome.reason, (rf"\newcommand{{{command[1]}}}{{...}}",))
    return Judgement("unchecked", f"it cannot be read: {outcome.reason}" if outcome.fault else outcome.reason)


def _false(link: Link, outcome: Outcome, slip: Slip | None) -> Judgement:
    message = counterexample(outcome)
    if slip:
        side = ("left", "right")[slip.side]
        message = f"{slip.words}: {message}. The {side} side should be `{slip.mended(link.sides[slip.side])}`"
    return Judgement("false", message)

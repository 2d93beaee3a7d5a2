"""The backward pass in the order of a textbook: the last step, a general step, and the gradients."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby

from derivgen.deferred import replace
from derivgen.expr import Dim, Expr
from derivgen.expr.build import compare
from derivgen.expr.nodes import Member
from derivgen.methods.recurrence.answers import Answers
from derivgen.methods.recurrence.backward import Backward, Piece
from derivgen.methods.recurrence.lemmas import by_inputs
from derivgen.methods.recurrence.network import Rule, Share
from derivgen.methods.recurrence.timeline import Run
from derivgen.records import Chain, Phrase, Section, phrase


class Telling:
    def __init__(self, backward: Backward, unit: str) -> None:
        self._backward, self._unit = backward, unit
        self._network, self._timeline = backward.network, backward.timeline
        self._target = self._network.problem.target

    def _opening(self) -> tuple[Phrase, ...]:
        """What each δ stands for."""
        backward = self._backward
        heads = [rule.head for rule in backward.steps if rule.name in backward.deltas]
        meanings = [compare(backward.delta_of(head), "==", backward.links.symbol(head)) for head in heads]
        return (phrase("steps-deltas", meanings=tuple(meanings)),) if heads else ()

    def sections(self) -> list[Section]:
        backward, network = self._backward, self._network
        fixed = [r for r in reversed(network.rules) if r in network.active and r.run is None]
        fixed = [rule for rule in fixed if not backward.is_seed(rule) and not backward.is_given(rule)]
        after = [rule for rule in fixed if self._is_after(rule)]
        sections = []
        if chains := self._fixed(after):
            is_step = any(rule.name in network.families for rule in after)
            sections.append(
                Section(phrase("steps-last" if is_step else "steps-output", unit=self._unit), chains=chains)
            )
        sections += self._through_steps()
        if chains := self._fixed([rule for rule in fixed if rule not in after]):
            sections.append(Section(phrase("steps-before", unit=self._unit), chains=chains))
        sections += Answers(backward, self._unit).sections()
        first = next((k for k, each in enumerate(sections) if any(chain.name for chain in each.chains)), 0)
        sections[first] = replace(sections[first], notes=(*self._opening(), *sections[first].notes))
        return [part for section in sections for part in _apart(section)]

    def _is_after(self, rule: Rule) -> bool:
        """Whether no step lies between it and the target."""
        users = [share.user for share in self._network.shares_at(rule.head)]
        return all(not user.is_step and self._is_after(user) for user in users)

    def _fixed(self, rules: Sequence[Rule]) -> tuple[Chain, ...]:
        worked = map(self._backward.work_fixed, rules)
        return tuple(
            replace(lines.chain(name=delta), boxed=isinstance(delta, Member))
            for lines, delta in worked
            if delta or not self._backward.is_plain(lines.last)
        )

    def _chains(self, pairs: Iterable[tuple[Rule, Piece]]) -> tuple[Chain, ...]:
        return tuple(
            replace(
                piece.lines.chain(name=piece.delta),
                boxed=piece.delta is not None,
                case=self._timeline.case(self._network.index, piece.run, rule.run),
            )
            for rule, piece in pairs
            if piece.delta or not self._backward.is_plain(piece.lines.last)
        )

    def _through_steps(self) -> list[Section]:
        backward, unit = self._backward, self._unit
        alike = [rule for rule in backward.steps if rule not in backward.by_cases]
        early = [rule for rule in alike if rule not in backward.carriers]
        sections = []
        if chains := self._chains((rule, piece) for rule in early for piece in backward.work_steps(rule)):
            is_everywhere = any(not backward.run_of(rule).is_single for rule in early)
            sections.append(
                Section(phrase("steps-own-loss" if is_everywhere else "steps-output", unit=unit), chains=chains)
            )
        is_shown = False
        for part, pairs in self._cases():
            if chains := self._chains(pairs):
                notes = self._why(part, pairs, chains[0].case)
                lemmas = [by_inputs(backward, piece.subject, piece.shares) for _, piece in pairs if not part.is_single]
                for note, lines in [*filter(None, lemmas)][: not is_shown]:
                    notes, chains, is_shown = (
                        (*notes, note),
                        (replace(lines.chain(), case=chains[0].case), *chains),
                        True,
                    )
                sections.append(Section(self._title(part), notes, chains=chains))
        late = [rule for rule in alike if rule not in early]
        if chains := self._chains((rule, piece) for rule in late for piece in backward.work_steps(rule)):
            notes = (phrase("steps-inside-why", unit=unit),) if backward.by_cases else ()
            sections.append(Section(phrase("steps-inside", unit=unit), notes, chains=chains))
        return sections

    def _cases(self) -> list[tuple[Run, list[tuple[Rule, Piece]]]]:
        """The runs of steps, from the last. A single step that follows the general formulas joins them."""
        backward = self._backward
        pairs = [
            (rule, piece) for rule in backward.steps if rule in backward.by_cases for piece in backward.work_steps(rule)
        ]
        found: list[tuple[Run, list[tuple[Rule, Piece]]]] = []
        for part in backward.parts:
            here = [pair for pair in pairs if self._timeline.common(pair[1].run, part)]
            if here and found and found[-1][0].is_single and not part.is_single:
                single, others = found[-1]
                if [self._network.at(p.lines.last, single.first) for _, p in here] == [p.lines.last for _, p in others]:
                    part = Run(part.first, found.pop()[0].last)
                    here = [(rule, piece._replace(run=part)) for rule, piece in here]
            found += [(part, here)] if here else []
        return found

    def _title(self, part: Run) -> Phrase:
        network = self._network
        if not part.is_single:
            return phrase("steps-general", unit=self._unit)
        fixed = [rule for rule in network.active if rule.run is None]
        places = [spot.place for rule in fixed for spot in (network.spot(rule.head), *network.uses_in(rule.body))]
        is_last = all(self._timeline.rank(place) <= self._timeline.rank(part.first) for place in places if place)
        if part.first == network.index.last and is_last:
            return phrase("steps-last", unit=self._unit)
        return phrase("steps-one", unit=self._unit, place=self._timeline.subscript(part.first))

    def _why(self, part: Run, pairs: Sequence[tuple[Rule, Piece]], case: tuple[Expr, ...]) -> tuple[Phrase, ...]:
        """By which ways this step reaches the target."""
        backward, network, timeline = self._backward, self._network, self._timeline
        here = part.first if part.is_single else network.letter
        later, direct = self._exits([share for _, piece in pairs for share in piece.shares], here)
        if not later and isinstance(self._target, Member):
            return ()
        place = timeline.subscript(here, network.index)
        if (
            direct
            and not later
            and not any(rule.is_step or rule.is_hidden or backward.is_seed(rule) for rule in direct)
        ):
            heads = tuple(dict.fromkeys(rule.head for rule in direct))
            return (phrase("steps-by-output", unit=self._unit, place=place, target=self._target, outputs=heads),)
        ways = phrase(
            "steps-ways",
            unit=self._unit,
            place=place,
            target=self._target,
            later=tuple(timeline.subscript(each, network.index) for each in sorted(later, key=timeline.rank)),
            direct=int(bool(direct)),
            conditions=case if len(case) == 1 else (),
        )
        return (ways,)

    def _exits(self, shares: list[Share], here: Dim) -> tuple[list[Dim], list[Rule]]:
        """Where these shares leave the step: for which later steps, and for which users that read it out."""
        backward, network = self._backward, self._network
        later: list[Dim] = []
        direct = []
        for share in shares:
            user, place = share.user, network.spot(share.user.head).place
            if user.is_step and share.step == here and user in backward.carriers:
                if user not in backward.by_cases:  # its own users are not among the shares yet
                    shares += [each for each in network.shares(network.at(user.head, here)) if each not in shares]
            elif user.is_step and share.step is not None and share.step != here:
                later.append(share.step)
            elif user.run is None and place is not None and place != here:
                later.append(place)
            else:
                direct.append(user.owner or user)
        return list(dict.fromkeys(later)), direct


def _apart(section: Section) -> list[Section]:
    """A chain that holds at every step does not stand under the conditions of the one before."""
    runs = [tuple(run) for _, run in groupby(section.chains, key=lambda chain: chain.case)]
    return [replace(section, chains=runs[0]), *[Section(None, chains=run) for run in runs[1:]]] if runs else [section]

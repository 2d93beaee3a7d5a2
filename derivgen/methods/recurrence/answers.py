"""The gradients that were asked for, each from the δ of those that use the variable."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import compare
from derivgen.expr.fold import transposed, transposed_inside
from derivgen.expr.nodes import Diff, Entry, Index, Where
from derivgen.methods.changes import changed_phrase
from derivgen.methods.equalities import Lines
from derivgen.methods.recurrence.backward import Backward
from derivgen.methods.recurrence.closed_forms import closed_form
from derivgen.methods.recurrence.lemmas import by_weights
from derivgen.methods.recurrence.network import Rule, Share
from derivgen.methods.recurrence.timeline import Run, run_of
from derivgen.records import Chain, Phrase, Role, Section, phrase


class Answers:
    def __init__(self, backward: Backward, unit: str) -> None:
        self._backward, self._unit = backward, unit
        self._network, self._timeline = backward.network, backward.timeline
        self._target = self._network.problem.target
        self._closed = closed_form(backward)

    def sections(self) -> list[Section]:
        """Neighbours whose sentences differ only in their names share one. The first matrix is shown by entries too."""
        network, shown = self._network, None
        worked = [
            (variable, *self._gradient(variable, position)) for position, variable in enumerate(network.variables)
        ]
        sections: list[Section] = []
        for why, members in groupby(worked, key=lambda each: each[1]):
            group = list(members)
            names = tuple(variable for variable, _, _ in group)
            notes = (replace(why, slots=(*why.slots, ("names", names))),) if why else ()
            sections.append(Section(None, (*notes, *dict.fromkeys(filter(None, map(self._own_range, names))))))
            for variable, _, chains in group:
                lemma = by_weights(self._backward, variable, self._shares(variable)) if why else None
                if lemma is not None and shown is not None:
                    chains[0] = _because(chains[0], phrase("steps-likewise", like=shown))
                elif lemma is not None:
                    sections += [Section(None)] * bool(sections[-1].chains)
                    sections[-1] = replace(sections[-1], notes=(*sections[-1].notes, lemma.note))
                    chains[:1], shown = (
                        [lemma.lines.chain(), _because(chains[0], phrase("steps-all-entries"))],
                        variable,
                    )
                sections[-1] = replace(sections[-1], chains=(*sections[-1].chains, *chains))
        sections[0] = replace(sections[0], title=phrase("gradients", count=len(worked)))
        return [*sections, *self._unrolled()]

    def _own_range(self, variable: Expr) -> Phrase | None:
        """Where the variable has other steps than the recurrence."""
        index = self._network.step_index(variable)
        if index is None or run_of(index) == run_of(self._network.own):
            return None
        first, last = (self._timeline.subscript(end) for end in run_of(index))
        return phrase("steps-over", first=compare(index, "==", first), last=last)

    def _shares(self, variable: Expr) -> list[Share]:
        network = self._network
        return network.shares(variable) if network.step_index(variable) else network.shares_at(variable)

    def _gradient(self, variable: Expr, position: int) -> tuple[Phrase | None, list[Chain]]:
        """The sentence that says why, and the chains."""
        backward, network = self._backward, self._network
        index = network.step_index(variable)
        rule = next((rule for rule in backward.steps if rule.name == network.spot(variable).name), None)
        if index is None:
            shares = network.shares_at(variable)
            return self._kind(variable, shares), self._answer(backward.lines(variable, shares), variable, position)
        shares = network.shares(variable)
        whole = run_of(index)
        parts = self._timeline.parts(whole, [run for share in shares for run in backward.cases_of(share)])
        if rule is not None and rule.name in backward.deltas and isinstance(variable, Entry):
            lines = Lines(backward.links.symbol(variable))
            lines.add(Entry(backward.delta_of(variable.array), variable.indices), phrase("from-above", Role.ROUTINE))
            if self._timeline.common(backward.run_of(rule), whole) == whole:
                return None, self._answer(lines, variable, position)
        if (
            rule is not None
            and rule.name in backward.deltas
            and self._timeline.at(variable, index.letter, network.letter, network.index) is rule.head
        ):
            pieces = backward.work_steps(rule)
            if self._timeline.common(self._timeline.hull([piece.run for piece in pieces]), whole) == whole:
                why, lines = self._of_member(rule, variable, index)
                return why, self._answer(lines, variable, position)
        worked = []
        for part in parts:
            subject = self._timeline.at(variable, index.letter, part.first) if part.is_single else variable
            pairs = zip(network.shares(subject), shares, strict=True)
            found = [
                share
                for share, general in pairs
                if not general.when or self._timeline.covers(general.when, part, whole)
            ]
            worked.append((part, backward.lines(subject, found, part)))
        general = [lines for part, lines in worked if not part.is_single]
        if len(worked) == 1 or (len(general) == 1 and self._serves_all(general[0], index, worked)):
            return self._kind(variable, shares), self._answer((general or [worked[0][1]])[0], variable, position)
        chains = []
        for part, each in worked:
            case = (*self._timeline.conditions(index, part), *self._timeline.case(index, part, whole))
            chains.append(replace(each.chain(), case=tuple(dict.fromkeys(case))))
        lines = Lines(backward.links.symbol(variable))
        lines.add(self._by_cases(index, [(part, each.last) for part, each in worked]), phrase("steps-collected"))
        return None, [*chains, *self._answer(lines, variable, position)]

    def _serves_all(self, general: Lines, index: Index, worked: Sequence[tuple[Run, Lines]]) -> bool:
        singles = [(part.first, lines.last) for part, lines in worked if part.is_single]
        return all(self._timeline.at(general.last, index.letter, place) is value for place, value in singles)

    def _of_member(self, rule: Rule, variable: Expr, index: Index) -> tuple[Phrase | None, Lines]:
        """The gradient that has been found as a δ: in closed form if it has one, and else by its cases."""
        backward = self._backward

        def moved(value: Expr) -> Expr:
            return self._network.at(value, index.letter, index)

        lines, closed = Lines(backward.links.symbol(variable)), self._closed
        if closed is not None and closed.solved is rule:
            self._closed = None
            lines.add(moved(closed.value), phrase("steps-unrolled", unit=self._unit))
            lines.add(moved(closed.filled), phrase("steps-put-in", Role.ROUTINE, gradients=(closed.last,)))
            return changed_phrase(closed.why(self._unit), moved), lines
        cases = [(piece.run, moved(piece.lines.last)) for piece in backward.work_steps(rule)]
        lines.add(
            self._by_cases(index, cases), phrase("steps-collected") if cases[1:] else phrase("from-above", Role.ROUTINE)
        )
        return None, lines

    def _unrolled(self) -> list[Section]:
        closed = self._closed
        if closed is None or not closed.is_telling:
            return []
        rule, backward = closed.solved, self._backward
        lines = Lines(backward.links.symbol(rule.head))
        lines.add(closed.value, phrase("steps-unrolled", unit=self._unit))
        case = self._timeline.case(self._network.index, backward.run_of(rule), rule.run)
        chain = Chain(lines.start, tuple(lines.steps), name=backward.delta_of(rule.head), boxed=True, case=case)
        return [Section(phrase("steps-closed"), (closed.why(self._unit),), chains=(chain,))]

    def _by_cases(self, index: Index, values: Sequence[tuple[Run, Expr]]) -> Expr:
        """The runs come from the last to the first, so each needs only its start."""
        result = values[-1][1]
        for run, value in reversed(values[:-1]):
            start = self._timeline.subscript(run.first)
            test = compare(index, "==" if run.is_single else ">=", start)
            result = Where(test, value, result)
        return result

    def _kind(self, variable: Expr, shares: Sequence[Share]) -> Phrase | None:
        backward, network = self._backward, self._network
        if any(s.step is None and s.user.run and not backward.run_of(s.user).is_single for s in shares):
            return phrase("steps-shared", unit=self._unit)
        if not shares or not all(share.user.is_step and share.step is not None for share in shares):
            return None
        if network.entry_indices(variable):
            return None
        index = network.step_index(variable)
        users = [network.at(s.user.head, s.step, *filter(None, [index])) for s in shares if s.step is not None]
        return phrase("steps-enters", users=tuple(dict.fromkeys(users)))

    def _answer(self, lines: Lines, variable: Expr, position: int) -> list[Chain]:
        asked = Diff(self._target, variable, self._network.problem.options.layout)
        if lines.start is asked:
            return [lines.chain(answers=position)]
        row = Lines(asked)
        row.add(
            transposed_inside(lines.last) if isinstance(lines.last, Where) else transposed(lines.last),
            phrase("steps-turned" if asked.is_matrix else "as-row"),
        )
        return [lines.chain(), row.chain(answers=position)]


def _because(chain: Chain, reason: Phrase) -> Chain:
    return replace(chain, steps=(replace(chain.steps[0], reasons=(reason,)), *chain.steps[1:]))

"""The derivative of a scalar by one entry or one row, line by line."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from derivgen.expr import Expr
from derivgen.expr.build import ZERO, size, zeros
from derivgen.expr.fold import negative, over, power, rebuilt, spread, substitute, times
from derivgen.expr.indices import bound_indices
from derivgen.expr.nodes import Add, Applied, Call, Diff, Div, Guarded, Kronecker, Mul, Norm, Reduce, Series
from derivgen.expr.traverse import free_indices, has, nodes_of, transform, walk
from derivgen.methods.components.algebra.finishing import SPLIT
from derivgen.methods.components.algebra.recognition import Known
from derivgen.methods.components.notation.kronecker import Conditions, settled
from derivgen.methods.components.notation.letters import letters_in
from derivgen.methods.components.notation.references import is_closed, name_of, reference, subscripts_of
from derivgen.methods.components.working.cases import by_cases
from derivgen.methods.components.working.holding import Holding
from derivgen.methods.components.working.lemmas import Lemmas
from derivgen.methods.components.working.logarithms import without_logarithms
from derivgen.methods.components.working.page import Page, citing
from derivgen.methods.components.working.rates import PSI_RULE, Rates, has_array_rule
from derivgen.methods.equalities import Lines
from derivgen.records import Phrase, Role, Step, phrase
from derivgen.rules.sweeps import is_squared_norm

_MOST_REASONS = 2
_HELD = phrase("held-constant", Role.ALL_LINEAR)


def _counted(node: Expr) -> Expr:
    """A sum of equal terms is one of them times their number."""
    if isinstance(node, Series) and node.index not in free_indices(node.body):
        return times(size(node.index.count), node.body)
    return node


class Forward:
    """By a row, every line is a column until `rows.turned` sets it."""

    def __init__(self, page: Page, by: Expr, varying: Iterable[str], *, may_guard: bool = True) -> None:
        self._page, self._formulas = page, page.formulas
        self.by = by
        self.holding = Holding(page.formulas, by, varying, may_guard=may_guard)
        self.lemmas = Lemmas(page, self.holding, self.work, self.asked)

    def asked(self, of: Expr) -> Diff:
        return Diff(of, self.by, self._page.space.layout if self.by.is_scalar else "denominator")

    def formula(self, of: Expr) -> Expr:
        if reference(of):
            return of if name_of(of) == self.holding.name else self._formulas.of(of, self.by) or of
        value = of.value if isinstance(of, Applied) else of
        return self._formulas.in_entries(self._page.letters.apart(value, letters_in(self.by)))

    def work(
        self, of: Expr, formula: Expr | None = None, *reasons: Phrase, is_top: bool = False, is_result: bool = False
    ) -> Lines:
        """The lines from the derivative of `of`, which equals the formula. Lemmas and cases go on the page.

        Only the top chain may name probabilities, and only a result may end as cases.
        """
        page, holding, lines = self._page, self.holding, Lines(self.asked(of))
        if formula is None:
            formula, reasons = self.formula(of), (self._opening(of),)
        if not holding.ways(formula):
            lines.add(zeros(lines.start.shape), phrase("constant", Role.OF_CONSTANT))
            return lines
        own = self._own(of, formula)
        lines.add(self.asked(formula), *reasons)
        steps = without_logarithms(page, formula, {holding.name}, holding.varying)
        if len(steps) > 1 and is_top and not page.is_new(f"logarithms of {of!r} in {steps[-1].value.size}"):
            lines, steps = Lines(lines.start), [Step(steps[-1].value, (phrase("as-before"),))]
        for step in steps:
            lines.add(self.asked(formula := page.letters.apart(step.value, letters_in(self.by))), *step.reasons)
        if (counted := transform(formula, _counted)) is not formula:
            lines.add(self.asked(formula := counted), phrase("equal-terms"))
        pair, total = holding.deciding_pair(formula), self._total_of(formula)
        if total is not None:
            formula = Div(formula.args[0], total)
        if pair is not None:
            about = {"variable": self.by, "left": pair[0], "right": pair[1]}
            note = phrase("cases-of-quotient", total=total, **about) if total else phrase("two-cases", use=of, **about)
            return by_cases(page, self.briskly, of, formula, pair, note, is_result=is_result)
        if total is not None and lines.steps:
            lines.settle(self.asked(formula))
        elif total is not None:
            lines.add(self.asked(formula), phrase("definition", Role.ROUTINE, name=total))
        self._carry_on(lines, (), own, is_brisk=total is not None)
        page.algebra.finish(lines, own, may_guard=holding.may_guard, may_name=is_top or is_result)
        return lines

    def briskly(self, of: Expr, formula: Expr, known: Conditions = ()) -> Lines:
        """The same for a formula that the reader has just seen, with the lemmas put into the line of the rule."""
        lines = Lines(self.asked(of))
        lines.add(self.asked(formula), phrase("definition", Role.ROUTINE, name=of))
        own = self._own(of, formula)
        if known and isinstance(formula, Div) and self._varies_only_below(formula, known):
            self._as_quotient(lines, formula)
        self._carry_on(lines, known, own, is_brisk=True)
        if len(lines.steps) > 1 and lines.steps[0].value is self.asked(formula):
            self.skip_definition(lines)
        self._page.algebra.finish(lines, own, may_guard=self.holding.may_guard)
        return lines

    def _varies_only_below(self, formula: Div, known: Conditions) -> bool:
        is_constant = bool(self.holding.ways(formula.top)) and not self.holding.ways(formula.top, known)
        return is_constant and self.by.is_scalar and self._has_lemma(formula.bottom, formula)

    def _as_quotient(self, lines: Lines, formula: Div) -> None:
        """The case in which the numerator is constant takes the same rule as the other, so that the two compare."""
        rate, source = self.lemmas.looked_up(formula.bottom, *free_indices(formula))
        top = Add((Mul((formula.bottom, ZERO)), negative(times(formula.top, rate))))
        lines.add(Div(top, power(formula.bottom, 2)), phrase("quotient"), *citing([source]))
        shares = [over(each, formula.bottom) for each in (formula.top, rate)]
        lines.add(negative(times(*shares)), SPLIT)

    def skip_definition(self, lines: Lines) -> None:
        """Drops the first line. A reason then names no index that stood only there."""
        found = reference(lines.start.args[0])
        stated = [each.body for each in self._page.space.problem.definitions if found and each.head.name == found.name]
        seen = {index.letter for index in bound_indices(*stated)} - self.by.names

        def worded(reason: Phrase) -> Phrase:
            terms = dict(reason.slots).get("terms")
            if not isinstance(terms, tuple) or all(each.args[0].names <= seen for each in terms):
                return reason
            return phrase("one-term-has", variable=self.by, several=dict(reason.slots).get("several", 0))

        lines.steps = [Step(step.value, tuple(map(worded, step.reasons))) for step in lines.steps[1:]]

    def _own(self, of: Expr, formula: Expr) -> Known | None:
        if is_closed(of) and self.by.is_scalar and not has_array_rule(of):
            return Known(of, self._formulas.opened(of, self.by))
        return Known(of, formula) if formula is not of and (reference(of) or isinstance(of, Applied)) else None

    def _total_of(self, formula: Expr) -> Expr | None:
        """A name for the denominator, where that is a sum and the quotient rule is needed. Its lemma comes first."""
        if not isinstance(formula, Div) or not isinstance(formula.bottom, Series):
            return None
        if not all(map(self.holding.ways, formula.args)) or not self._sees_all_of(formula.bottom):
            return None
        total = self._page.algebra.name_total(formula.bottom)
        self.holding.varying.add(name_of(total))
        self.lemmas.looked_up(total)
        return total

    def _sees_all_of(self, part: Expr) -> bool:
        """A partial derivative holds some names still, and a new name for a part with one of them would not."""
        return part.names.isdisjoint(self._page.space.varying([self.by]) - self.holding.varying - self.by.names)

    def _opening(self, of: Expr) -> Phrase:
        problem, found = self._page.space.problem, reference(of)
        stated = [each for each in problem.definitions if found and each.head.name == found.name]
        if isinstance(of, Applied) or (found and all(each.name.is_scalar for each in stated)):
            first = phrase("definition", Role.ROUTINE, name=of)
        else:
            first = phrase("entry-of", entry=of) if found else phrase("in-entries")
        bound = {each.letter for each in bound_indices(*[each.body for each in stated] or [of])}
        taken = tuple(each for each in free_indices(self.by) if each.letter in bound)
        if taken and self._page.is_new("other letter"):
            self._page.say(phrase("fixed-letters", indices=taken, variable=self.by))
        return first

    def _pending(self, line: Expr) -> list[Expr]:
        return [node.of for node in nodes_of(Diff, line) if node.by is self.by]

    def _carry_on(self, lines: Lines, known: Conditions, own: Known | None, *, is_brisk: bool) -> None:
        """Adds lines until the last has no derivative left in it."""
        while self._pending(line := self._page.space.within_limits(lines.last)):
            has_selected = isinstance(line, Diff) and self._prepare(lines, line.of, known)
            pending = self._pending(lines.last)
            unworked = [each for each in pending if not self._has_lemma(each, lines.last)]
            value, reasons = self._by_rules(lines.last, unworked, known) if unworked else self._by_lemmas(lines.last)
            if own and isinstance(own.value, Call):  # the rules for √, exp, tanh and σ hand the function back
                value = substitute(value, {own.value: own.name, own.name: own.name})
            was_idle = bool(lines.steps) and Role.ALL_LINEAR in lines.steps[-1].role
            if has_selected and reasons == [_HELD]:
                reasons = list(lines.steps.pop().reasons)
            elif not unworked and len(lines.steps) > 1 and (was_idle or (is_brisk and not isinstance(line, Diff))):
                reasons = [*lines.steps.pop().reasons[: not was_idle], *reasons][:_MOST_REASONS]
            lines.add(spread(settled(value, known), lines.start.shape), *reasons)

    def _prepare(self, lines: Lines, formula: Expr, known: Conditions) -> bool:
        """Adds the lines that change only what stands under the sign. Says whether a sum was cut down."""
        if self.by.is_scalar and (opened := self._opened(formula, formula)) is not formula:
            if lines.steps and Role.ROUTINE in lines.steps[-1].role:
                lines.steps.pop()
            lines.add(self.asked(formula := opened), phrase("in-entries"))
        kept: dict[Expr, None] = {}
        selected = self.holding.selected(formula, kept, known)
        if kept and selected is not formula:
            lines.add(self.asked(selected), self._only(kept))
        return bool(kept) and selected is not formula

    def _opened(self, node: Expr, line: Expr) -> Expr:
        """What the formula is a sum of multiples of is written in entries. Under a function, θᵀx stays."""
        if not self.holding.ways(node):
            return node
        if is_closed(node) and not has_array_rule(node):
            return self._formulas.opened(node, line, self.by)
        moving = self.holding.linear_operands(node) or ()
        return node.with_args(tuple(self._opened(arg, line) if arg in moving else arg for arg in node.args))

    def _only(self, kept: dict[Expr, None]) -> Phrase:
        several = len({each.args[0] for each in kept}) < len(kept)
        return phrase("only-terms", terms=tuple(kept), variable=self.by, several=int(several))

    def _has_lemma(self, of: Expr, line: Expr) -> bool:
        if reference(of):
            return name_of(of) != self.holding.name and name_of(of) in self.holding.varying
        is_piece = is_closed(of) and self.by.is_scalar and not has_array_rule(of)
        return isinstance(of, Applied) or (is_piece and line is not self.asked(of))

    def _by_rules(self, line: Expr, unworked: list[Expr], known: Conditions) -> tuple[Expr, list[Phrase]]:
        rates, kept = Rates(self._formulas, self.holding, self.asked, line), dict[Expr, None]()

        def worked(of: Expr, inside: Conditions, _: tuple[Expr, ...]) -> Expr:
            holds = known + inside
            return rates.of(self.holding.selected(of, kept, holds), holds) if of in unworked else self.asked(of)

        is_basic = self._page.space.by_entries and self.by.is_scalar
        rates.leaves_deltas = is_basic and not any(map(reference, unworked)) and line is self.asked(unworked[0])
        value = self._with_each(line, worked)
        kept |= rates.solutions
        if not self.by.is_scalar:
            squared = {node.args[0] for node in walk(*unworked) if is_squared_norm(node)}
            plain = [node for node in walk(*unworked) if node not in squared]
            norms = [node for node in plain if isinstance(node, Norm) and self.holding.ways(node)]
            self._page.say(*[said for node in norms for said in self._page.space.teller.about_norm(node)])
        if PSI_RULE in rates.reasons and self._page.is_new("psi"):
            self._page.say(phrase("psi-defined"))
        for entry, delta in list(rates.deltas.items())[:1] if self.by.is_scalar else ():
            self._page.delta_origins.setdefault(delta, self.asked(entry))
        reasons = [*([self._only(kept)] if kept else []), *rates.reasons]
        if not reasons and has(Kronecker, value):
            return value, [phrase("entry-by-entry-delta")]
        return value, reasons[:_MOST_REASONS] or [_HELD]

    def _by_lemmas(self, line: Expr) -> tuple[Expr, list[Phrase]]:
        sources: list[Expr | Phrase] = []
        fixed = set(free_indices(self.by))
        for use in sorted(self._pending(line), key=lambda each: sum(s in fixed for s in subscripts_of(each))):
            self.lemmas.looked_up(use)  # the most general first, so that it serves the others

        def filled(of: Expr, _: Conditions, around: tuple[Expr, ...]) -> Expr:
            value, source = self.lemmas.looked_up(of, *around)
            sources.append(source)
            return value

        return self._with_each(line, filled), citing(sources)

    def _with_each(self, line: Expr, change: Callable[[Expr, Conditions, tuple[Expr, ...]], Expr]) -> Expr:
        """The line with each derivative changed, given what it is of, and the conditions and indices around it."""

        def visit(node: Expr, inside: Conditions, around: tuple[Expr, ...]) -> Expr:
            if isinstance(node, Diff) and node.by is self.by:
                return change(node.of, inside, around)
            if self.holding.name not in node.names or not node.args:
                return node
            inside += node.conditions if isinstance(node, Guarded) else ()
            around += (node.index,) if isinstance(node, Reduce) else ()
            args = tuple([visit(arg, inside, around) for arg in node.args])
            return node if args == node.args else rebuilt(node, args)

        return visit(line, (), free_indices(line))

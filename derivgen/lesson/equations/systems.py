"""Several equations, solved in the order that a person would choose."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import compare
from derivgen.expr.fold import is_zero, minus, plus, spread, substitute, terms_of, times
from derivgen.expr.functions import EXP, LN, is_call
from derivgen.expr.nodes import Compare, Div, Entry, Expectation, Index, Log, Member, Pow, Reduce, Row, Series, Symbol
from derivgen.expr.traverse import free_indices, reindexed, transform, walk
from derivgen.lesson.equations.coordinates import with_others_held
from derivgen.lesson.equations.isolating import Isolation, Outcome
from derivgen.lesson.equations.linear import solved_linearly
from derivgen.lesson.equations.recognising import as_eigenproblem, as_median
from derivgen.lesson.gradients import own_names, whole_of
from derivgen.lesson.known import Known
from derivgen.methods.changes import changed_phrase
from derivgen.methods.equalities import Lines
from derivgen.methods.probability.sum_names import SumNames
from derivgen.methods.workspace import Workspace
from derivgen.records import Bindings, Chain, Phrase, Role, Step, phrase
from derivgen.simplify.unknowns import as_fraction

_LARGEST_EQUATION = 300
_MOST_TRIES = 60
_LONGER = 6  # how much a solution may grow when later ones are put into it


class Equation(NamedTuple):
    claim: Compare
    unknown: Expr  # whose derivative it sets to zero; for a constraint, its multiplier
    is_constraint: bool = False
    steps: tuple[Step, ...] = ()  # taken already, such as putting in the solutions of other equations

    @property
    def last(self) -> Expr:
        return self.steps[-1].value if self.steps else self.claim


class Stage(NamedTuple):
    """What is done with one equation."""

    equation: Equation
    chain: Chain
    notes: tuple[Phrase, ...] = ()
    unknown: Expr | None = None  # what the chain finds
    has_twin: bool = False  # its last step takes one root of two


class System:
    def __init__(self, space: Workspace, known: Known, sums: SumNames, multipliers: Sequence[Expr]) -> None:
        self._space, self._known, self._sums, self._multipliers = space, known, sums, multipliers
        self._tries = _MOST_TRIES
        self.has_twin = False
        self.multipliers_first = False  # each is written in terms of the variables, and not the other way round
        self.start: list[Stage] = []  # an elimination that leaves one equation, which no step solves
        self.is_whole = True  # every unknown has a value, and none of them is held while another is found

    def solved(self, equations: Sequence[Equation]) -> list[Stage]:
        pending, unknowns = list(equations), [each.unknown for each in equations]
        stages: list[Stage] = []
        while found := self._next(pending, unknowns, eliminates=False):
            stages.append(self._stage(*found, _point(stages)))
            pending.remove(found[0])
            unknowns.remove(found[1])
        if not pending:
            return stages
        if self._multipliers or all(each.is_scalar for each in unknowns):
            further = self._eliminated(pending, unknowns, _point(stages))
            if further is not None:
                return [*stages, *further]
        self.is_whole = False
        return [*stages, *[self._alone(each, _point(stages)) for each in pending]]

    def _next(
        self, pending: Sequence[Equation], unknowns: Sequence[Expr], *, eliminates: bool
    ) -> tuple[Equation, Expr, Outcome] | None:
        """The first equation that fixes an unknown, or else the one that best gives one in terms of the others."""
        found = []
        for equation, unknown in self._choices(pending, unknowns):
            others = _names(unknowns) - _names([unknown])
            outcome = self._attempt(equation, unknown, others)
            if outcome is not None and outcome.value is not None:
                if others.isdisjoint(outcome.value.names):
                    return equation, unknown, outcome
                found.append((equation, unknown, outcome))
        if eliminates and found and all(outcome.has_twin for _, _, outcome in found):  # y = x² is better than x = √y
            for equation, unknown in product(pending, unknowns):
                outcome = self._attempt(equation, unknown, _names(unknowns) - _names([unknown]))
                found += [(equation, unknown, outcome)] if outcome is not None and outcome.value is not None else []
        return min(found, key=lambda each: _awkwardness(each[0], each[2])) if found and eliminates else None

    def _choices(self, pending: Sequence[Equation], unknowns: Sequence[Expr]) -> Iterator[tuple[Equation, Expr]]:
        for equation in pending:
            held = [each for each in unknowns if not _names([each]).isdisjoint(equation.last.names)]
            variables = [each for each in held if each not in self._multipliers]
            if self.multipliers_first and len(variables) < len(held):
                yield from ((equation, each) for each in held if each not in variables)
            elif self.multipliers_first:
                yield from ((equation, each) for each in held)
            elif equation.unknown in held:
                yield equation, equation.unknown
            elif self._multipliers:
                yield from ((equation, each) for each in variables or held)

    def _attempt(self, equation: Equation, unknown: Expr, others: frozenset[str]) -> Outcome | None:
        claim = equation.last
        assert isinstance(claim, Compare)
        self._tries -= 1
        if self._tries < 0 or claim.size > _LARGEST_EQUATION:
            return None
        side = claim.left if is_zero(claim.right) else minus(claim.left, claim.right)
        parts = walk(side)
        if any(
            isinstance(each, Reduce) and each.index in free_indices(unknown) and unknown in walk(each) for each in parts
        ):
            return None  # there it stands for every entry of its array
        has_sums = any(
            isinstance(node, (Series, Expectation)) and not _names([unknown]).isdisjoint(node.names) for node in parts
        )
        is_algebra = not has_sums and not all(node.is_scalar for node in parts) and not unknown.is_scalar
        for by_matrices in (is_algebra, not is_algebra):
            lines = _lines(equation)
            if by_matrices:
                outcome = self._linearly(lines, side, unknown)
            else:
                outcome = Isolation(self._space, self._known, self._sums, unknown, others).solved(lines)
            if outcome is not None and (outcome.value is None or _fits(outcome.value, unknown)):
                return outcome
        return None

    def _linearly(self, lines: Lines, side: Expr, unknown: Expr) -> Outcome | None:
        if all(node.is_scalar for node in walk(side)) or side.shape != unknown.shape or isinstance(unknown, Entry):
            return None
        stand_in = unknown if isinstance(unknown, Symbol) else Symbol("~unknown", unknown.shape)
        swapped = substitute(side, {unknown: stand_in})
        if stand_in is not unknown and not _names([unknown]).isdisjoint(swapped.names):
            return None
        solved = solved_linearly(self._space, swapped, stand_in)
        if solved is None:
            return None

        def restored(value: Expr) -> Expr:
            return substitute(value, {stand_in: unknown})

        for step in solved.chain.steps:
            lines.add(restored(step.value), *[changed_phrase(each, restored) for each in step.reasons])
        notes = [changed_phrase(each, restored) for each in solved.notes]
        return Outcome(lines, solved.chain.point[0][1] if solved.chain.point else None, notes)

    def _stage(self, equation: Equation, unknown: Expr, outcome: Outcome, before: Bindings) -> Stage:
        assert outcome.value is not None
        self.has_twin |= outcome.has_twin
        is_final = unknown not in self._multipliers and _names(self._multipliers).isdisjoint(outcome.value.names)
        is_asked = whole_of(unknown) in map(whole_of, self._space.problem.variables)
        point = (*before, (unknown, outcome.value))
        chain = replace(
            outcome.lines.chain(),
            kind="equations",
            point=point,
            boxed=is_final or (is_asked and unknown in self._multipliers),
        )
        return Stage(
            equation, chain, (*outcome.notes, *[phrase("negative-root")] * outcome.has_twin), unknown, outcome.has_twin
        )

    def _eliminated(self, pending: list[Equation], unknowns: list[Expr], before: Bindings) -> list[Stage] | None:
        stages: list[Stage] = []
        point = before
        while pending:
            ready = {_prepared(each, unknowns, point): each for each in pending}
            if not (found := self._next(list(ready), unknowns, eliminates=True)):
                has_multiplier = any(each.unknown in self._multipliers for each in stages)
                if not all(each.is_constraint for each in pending) or not has_multiplier or self.multipliers_first:
                    if stages and len(ready) == 1 and not self.has_twin:
                        self.start = [*stages, *[Stage(each, _lines(each).chain()) for each in ready]]
                    return None
                self.is_whole = False  # a multiplier is left, as the temperature is in a Boltzmann distribution
                return [*self._put_back(stages, point), *[self._alone(each, point) for each in pending]]
            equation, unknown, _ = found
            stages.append(self._stage(*found, point))
            point = stages[-1].chain.point
            pending = [each for each in pending if each is not ready[equation]]
            unknowns = [each for each in unknowns if each is not unknown]
        return self._put_back(stages, point)

    def _put_back(self, stages: Sequence[Stage], point: Bindings) -> list[Stage]:
        """The stages, and then the variables that were found in terms of later unknowns, now that those are known."""
        done, later = list(stages), []
        for position, stage in reversed(list(enumerate(stages))):
            if stage.unknown is None or (stage.unknown in self._multipliers and not stage.chain.boxed):
                continue
            first = value = dict(point)[stage.unknown]
            used: list[Expr] = []
            for unknown, known in point:
                if unknown is not stage.unknown and (changed := put_in(value, unknown, known)) is not value:
                    value, used = changed, [*used, unknown]
            simplifier = self._space.simplifier
            value = transform(simplifier.tidy(value), _without_logarithms)
            value = as_fraction(simplifier, min((value, simplifier.simplest(value)), key=lambda each: each.size))
            if not used or (stage.chain.boxed and value.size > first.size + _LONGER):  # b = ȳ - w x̄ is best left so
                continue
            lines = Lines(stage.chain.end)
            lines.add(compare(stage.unknown, "==", value), phrase("put-in-solution", variable=tuple(used)))
            chain = replace(lines.chain(), kind="equations", point=point, boxed=True, continues=True)
            done[position] = stage._replace(chain=replace(stage.chain, boxed=False))
            later.append(Stage(stage.equation._replace(is_constraint=False), chain, unknown=stage.unknown))
        return [*done, *later]

    def _alone(self, equation: Equation, before: Bindings) -> Stage:
        """The equation by itself, with the other unknowns held."""
        unknown, space = equation.unknown, self._space
        isolation = Isolation(space, self._known, self._sums, unknown, frozenset())
        is_boxed = space.problem.options.detail == "result"  # which prints nothing else
        if equation.is_constraint:
            return Stage(equation, Chain(equation.claim, (), kind="equations"))
        if _names([unknown]).isdisjoint(equation.claim.names):
            chain = replace(isolation.stripped(_lines(equation)).chain(), kind="equations", boxed=is_boxed)
            return Stage(equation, chain, (phrase("only-a-condition", variable=unknown),))
        outcome = self._attempt(equation, unknown, frozenset())
        if outcome is not None and outcome.value is not None:
            stage = self._stage(equation, unknown, outcome, before)
            return stage._replace(chain=replace(stage.chain, boxed=True))
        if (
            outcome is not None
            and self._multipliers
            and not any(Role.EIGENVECTORS in each.role for each in outcome.notes)
        ):
            outcome = as_eigenproblem(space, isolation.stripped(_lines(equation)), unknown) or outcome
        for recognised in (as_eigenproblem, as_median):
            outcome = outcome or recognised(space, isolation.stripped(_lines(equation)), unknown)
        if outcome is None and (held := with_others_held(space, isolation.stripped(_lines(equation)), unknown)):
            return Stage(equation, replace(held.lines.chain(), kind="equations", boxed=True), tuple(held.notes))
        if outcome is None:
            return Stage(
                equation, Chain(equation.claim, (), kind="equations"), (phrase("no-closed-form", Role.UNSOLVED),)
            )
        return Stage(equation, replace(outcome.lines.chain(), kind="equations", boxed=is_boxed), tuple(outcome.notes))

    def fixed_point(self, equation: Equation, weights: Sequence[Member]) -> Stage | None:
        """Solves with weights held that depend on the unknown, as the M-step of a mixture does."""
        outcome = Isolation(self._space, self._known, self._sums, equation.unknown, frozenset()).solved(
            _lines(equation)
        )
        if outcome is None or outcome.value is None:
            return None
        note = phrase("fixed-point", weights=tuple(weights), variable=equation.unknown)
        return Stage(equation, replace(outcome.lines.chain(), kind="equations", boxed=True), (note, *outcome.notes))


def _awkwardness(equation: Equation, outcome: Outcome) -> tuple[int, ...]:
    assert outcome.value is not None
    return outcome.has_twin, equation.is_constraint, outcome.value.size, isinstance(outcome.value, Div)


def _prepared(equation: Equation, unknowns: Sequence[Expr], point: Bindings) -> Equation:
    """With the solutions put in that still depend on an open unknown. The others keep their names."""
    unsettled = _names(unknowns)
    for _ in point:
        unsettled |= _names([unknown for unknown, value in point if unsettled & value.names])
    claim, used = equation.last, list[Expr]()
    for unknown, value in point:
        if unsettled & value.names and (changed := put_in(claim, unknown, value)) is not claim:
            claim, used = changed, [*used, unknown]
    steps = (*equation.steps, Step(claim, (phrase("put-in-solution", variable=tuple(used)),)))
    return equation._replace(steps=steps) if used else equation


def put_in(root: Expr, unknown: Expr, value: Expr) -> Expr:
    """The value of a typical entry or row serves for each one of its array."""
    if isinstance(unknown, Member):
        members = [node for node in walk(root) if isinstance(node, Member) and node.name == unknown.name]
        return substitute(root, {each: _at(value, unknown.indices, each.indices) for each in members})
    if not isinstance(unknown, (Entry, Row)):
        return substitute(root, {unknown: value})
    uses = [node for node in walk(root) if type(node) is type(unknown) and whole_of(node) is unknown.array]
    changes: dict[Expr, Expr] = {each: _at(value, unknown.args[1:], each.args[1:]) for each in uses}
    if isinstance(unknown, Entry) and unknown.array.is_column:  # as in sum(θ)
        alike = [each for each in walk(value) if isinstance(each, Entry) and each.indices == unknown.indices]
        whole = substitute(value, {each: each.array for each in alike if each.array.shape == unknown.array.shape})
        changes |= {} if free_indices(whole) else {unknown.array: spread(whole, unknown.array.shape)}
    return substitute(root, changes)


def _without_logarithms(node: Expr) -> Expr:
    """exp(a + log b) is b exp(a)."""
    if isinstance(node, Pow) and isinstance(node.exponent, Log) and node.exponent.base is node.base:
        return node.exponent.operand
    terms = terms_of(node.operand) if is_call(node, EXP) else ()
    logarithms = [each for each in terms if is_call(each, LN)]
    if not logarithms:
        return node
    return times(*[each.operand for each in logarithms], EXP(plus(*[each for each in terms if each not in logarithms])))


def _at(value: Expr, typical: Sequence[Expr], used: Sequence[Expr]) -> Expr:
    pairs = zip(typical, used, strict=True)
    return reindexed(value, {old: new for old, new in pairs if isinstance(old, Index) and old is not new})


def _fits(value: Expr, unknown: Expr) -> bool:
    """Whether it can be the value: λ cannot be one that differs with k."""
    return set(free_indices(value)) <= set(free_indices(unknown)) and _names([unknown]).isdisjoint(value.names)


def _lines(equation: Equation) -> Lines:
    lines = Lines(equation.claim)
    lines.extend(equation.steps)
    return lines


def _names(unknowns: Sequence[Expr]) -> frozenset[str]:
    return frozenset(name for each in unknowns for name in own_names(each))


def _point(stages: Sequence[Stage]) -> Bindings:
    return stages[-1].chain.point if stages else ()

"""Claims that two expressions are equal, and the evidence for them."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from copy import copy
from typing import get_args

from derivgen.check.judging.counterexamples import Counterexample
from derivgen.check.judging.trial import ALL_STYLES, Evidence, Pair, Trial
from derivgen.check.running.budget import Budget
from derivgen.check.running.compiler import Compiler
from derivgen.check.running.positions import OutsideError
from derivgen.check.running.tape import Tape
from derivgen.check.running.trial_sizes import Indices, Shrinking, Sizes, at_sizes, changed, sizes_at
from derivgen.check.sampling.sampler import Sampler
from derivgen.check.sizing.assignments import assignments
from derivgen.check.sizing.generalising import generalisations
from derivgen.check.sizing.survey import SizeSurvey, survey_of
from derivgen.deferred import NamedTuple, replace
from derivgen.errors import DerivgenError, LimitError
from derivgen.expr import Dim, Expr
from derivgen.expr.build import number, size
from derivgen.expr.nodes import Dots, Entry, Index
from derivgen.expr.resize import resized
from derivgen.expr.traverse import walk
from derivgen.records import Assumption, Bindings, Definition, Problem

_STYLES_BY_CHOICE = ((0, 1, 6), (3, 2, 5))
_STYLES_BY_DRAW = ((0, 1), (3, 2), (6, 5), (4, 0))
_MANY_TERMS = 4000


class Claim(NamedTuple):
    """Wherever the author's function and `left` are defined, `right` is defined and equal to it."""

    left: Expr
    right: Expr
    original: bool = False  # `left` is read with the author's own definitions
    digits: int | None = None
    case: tuple[Expr, ...] = ()  # it is claimed only where the free indices and the labels meet these
    where_it_fits: bool = False  # and only where its subscripts are inside their arrays

    def changed(self, change: Callable[[Expr], Expr]) -> Claim:
        return self._replace(left=change(self.left), right=change(self.right), case=tuple(map(change, self.case)))


class ClaimChecker:
    """Weighs claims about one problem, with some more definitions, perhaps at a point."""

    def __init__(
        self, problem: Problem, definitions: Sequence[Definition], point: Bindings = (), budget: Budget | None = None
    ) -> None:
        self._sizes = sizes_at(point)
        self._is_authors_point = bool(point) and point == problem.options.at
        self.problem, self.definitions, self.point = at_sizes(problem, definitions, point)
        self.budget = budget or Budget()

    def assuming(self, assumptions: tuple[Assumption, ...]) -> ClaimChecker:
        checker = copy(self)
        checker.problem = replace(self.problem, assumptions=self.problem.assumptions + assumptions)
        return checker

    def screen(self, claims: Sequence[Claim]) -> list[Evidence]:
        """A quick look at many claims, to find those that are worth weighing."""
        survey, evidence = self._survey(claims), [Evidence() for _ in claims]
        for salt, sizes in enumerate(survey.choices("numbers")):
            trial = self._compile(list(zip(claims, evidence, strict=True)), survey, sizes, salt)
            trial.glance()
            if trial.points:
                break
        return evidence

    def weigh(self, claims: Sequence[Claim]) -> list[Evidence]:
        """The evidence for each claim. It stops at the first that is refuted."""
        if self._sizes:
            claims = [claim.changed(lambda node: resized(node, self._sizes)) for claim in claims]
        survey, evidence = self._survey(claims), [Evidence() for _ in claims]
        for claim, each in zip(claims, evidence, strict=True):
            if claim.left.shape != claim.right.shape:
                each.counterexample = Counterexample({}, Sizes(), (), [], [])
                return evidence
        for change in () if self.point else generalisations(survey):
            general = copy(self)
            with suppress(DerivgenError):
                general.problem, general.definitions = changed(self.problem, self.definitions, change)
                found = general.weigh([claim.changed(change) for claim in claims])
                if all(each.verdict == "verified" for each in found):
                    return found
        pending = list(range(len(claims)))
        for shrinking in get_args(Shrinking) if survey.large else ("nothing",):
            is_last = shrinking == "nothing"
            try:
                for _ in self._try([(claims[k], evidence[k]) for k in pending], survey, shrinking):
                    if is_last:
                        return evidence
            except LimitError:
                if not any(each.findings for each in evidence) and not (survey.large and is_last):
                    raise
                is_last = True
                for k in pending:  # the points that were not reached might have refuted it
                    evidence[k] = Evidence()
            if is_last:
                break
            pending = [k for k in pending if evidence[k].verdict != "verified"]
            if not pending:
                break
            for k in pending:
                evidence[k] = Evidence()
        return evidence

    def _survey(self, claims: Sequence[Claim]) -> SizeSurvey:
        lines = [line for claim in claims for line in (claim.left, claim.right, *claim.case)]
        return survey_of(self.problem, self.definitions, lines, self.point)

    def _try(self, cases: list[tuple[Claim, Evidence]], survey: SizeSurvey, shrinking: Shrinking) -> Iterator[Evidence]:
        choices, wanted, served = list(survey.choices(shrinking)), survey.trials(shrinking), 0
        styles = (ALL_STYLES,) if len(choices) == 1 else _STYLES_BY_CHOICE if wanted == 2 else _STYLES_BY_DRAW
        for salt, sizes in enumerate(choices):
            served += yield from self._run(cases, survey, sizes, salt, styles[served])
            if served == wanted:
                break
        for sizes in survey.shallow_choices(choices[0]):
            with suppress(OutsideError):  # the author's function needs more room
                yield from self._run(cases, survey, sizes, sizes.draw, _STYLES_BY_DRAW[0])
        unreached = [(claim, each) for claim, each in cases if claim.case and not each.findings]
        for sizes in survey.further_choices(shrinking) if unreached else ():
            worked = self._compilers(Tape(self.budget), sizes)[0]
            if met := [
                pair for pair in unreached if assignments(_free(pair[0], worked), worked.positions, pair[0].case)
            ]:
                yield from self._run(met, survey, sizes, sizes.draw, _STYLES_BY_CHOICE[0])
                unreached = [(claim, each) for claim, each in unreached if not each.findings]
                if not unreached:
                    return

    def _run(
        self, cases: list[tuple[Claim, Evidence]], survey: SizeSurvey, sizes: Sizes, salt: int, styles: Sequence[int]
    ) -> Generator[Evidence, None, bool]:
        """Yields what refutes a claim, and returns whether any point was found."""
        trial = self._compile(cases, survey, sizes, salt)
        yield from [each for _, each in cases if each.counterexample is not None]
        yield from trial.run(styles)
        return trial.points > 0

    def _compilers(self, tape: Tape, sizes: Sizes) -> tuple[Compiler, Compiler]:
        """With the derivation's definitions, and with the author's own."""
        problem = self.problem
        worked = original = Compiler(tape, sizes, problem, (*problem.definitions, *self.definitions), self.point)
        if rewritten(problem, self.definitions):
            original = Compiler(tape, sizes, problem, (*self.definitions, *problem.definitions), self.point)
        return worked, original

    def _compile(self, cases: list[tuple[Claim, Evidence]], survey: SizeSurvey, sizes: Sizes, salt: int) -> Trial:
        tape = Tape(self.budget)
        worked, original = self._compilers(tape, sizes)
        original.compile_definitions()
        original.everywhere(self.problem.target)  # a subscript that is out of range here is the author's
        finer = self._compilers(tape, replace(sizes, is_finer=True)) if survey.has_integrals else None
        if survey.has_dots:
            cases = [(each, evidence) for claim, evidence in cases for each in (claim, *_displayed_cells(claim))]
        pairs = []
        for (claim, evidence), places in zip(cases, _places(cases, survey, worked), strict=True):
            try:
                for at in places:
                    may_skip = sizes.is_shallow or claim.where_it_fits
                    if may_skip and not _has_slot(original if claim.original else worked, claim.left, at):
                        continue
                    if claim.where_it_fits and not _has_slot(worked, claim.right, at):
                        continue
                    sides = _slots(claim, at, worked, original)
                    if tape.sizes[sides[0]] != tape.sizes[sides[1]]:
                        raise OutsideError("the two sides have the widths of different steps")
                    again = _slots(claim, at, *finer) if finer else None
                    pairs.append(Pair(*sides, evidence, at, claim.digits, again))
            except OutsideError as error:
                evidence.counterexample = Counterexample({}, sizes, at, [], [], fault=error.cause)
        original.positions.drawn |= worked.positions.drawn
        trial = Trial(Sampler(original, self.point, salt), sizes, pairs)
        if self._is_authors_point:  # a sampled point never lies on a kink, but an author's often does
            from derivgen.check.running.ties import keep_ties

            keep_ties(tape)
        return trial


def rewritten(problem: Problem, definitions: Sequence[Definition]) -> list[Expr]:
    """The author's names that the definitions give another body."""
    bodies, names = {each.name: each.body for each in definitions}, {each.head.name for each in definitions}
    return [
        each.name for each in problem.definitions if each.head.name in names and bodies.get(each.name) is not each.body
    ]


def _slots(claim: Claim, at: Indices, worked: Compiler, original: Compiler) -> tuple[int, int]:
    return (original if claim.original else worked).slot(claim.left, at), worked.slot(claim.right, at)


def _has_slot(compiler: Compiler, node: Expr, at: Indices) -> bool:
    try:
        compiler.slot(node, at)
    except OutsideError:
        return False
    return True


def _free(claim: Claim, compiler: Compiler) -> tuple[Index, ...]:
    return compiler.free_in(claim.left, claim.right, *claim.case)


def _places(cases: list[tuple[Claim, Evidence]], survey: SizeSurvey, compiler: Compiler) -> list[list[Indices]]:
    """For each claim. Those with the same free indices have the same ones, and so share slots."""
    positions = compiler.positions
    keys = [(_free(claim, compiler) if survey.has_indices else (), claim.case) for claim, _ in cases]
    lines: dict[tuple[tuple[Index, ...], tuple[Expr, ...]], list[Expr]] = {}
    for key, (claim, _) in zip(keys, cases, strict=True):
        lines.setdefault(key, []).append(claim.right)
    few = 16 if survey.are_tied and survey.terms(positions.sizes) <= _MANY_TERMS else 4
    found = {key: assignments(key[0], positions, key[1], shown, few) for key, shown in lines.items()}
    return [found[key] for key in keys]


def _displayed_cells(claim: Claim) -> Iterator[Claim]:
    """That each cell of a matrix with dots is the entry that it stands for."""
    for node in walk(claim.left, claim.right):
        if isinstance(node, Dots):
            rows, columns = _positions(node.shape[0], node.rows_shown), _positions(node.shape[1], node.columns_shown)
            places = [(row, column) for row in rows for column in columns]
            for place, cell in zip(places, node.cells, strict=True):
                yield Claim(Entry(node.value, place), cell, digits=claim.digits, case=claim.case)


def _positions(dim: Dim, shown: int) -> list[Expr]:
    return [number(1), number(2), size(dim)] if shown == 3 else [number(1), size(dim)][:shown]

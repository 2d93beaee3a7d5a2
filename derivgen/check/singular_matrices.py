"""Finds the matrices that have no inverse whatever the inputs are, such as a aᵀ."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

from derivgen.check.running.budget import Budget
from derivgen.check.running.compiler import Compiler
from derivgen.check.running.reals import Precise
from derivgen.check.running.tape import Machine, Tape
from derivgen.check.running.trial_sizes import Sizes
from derivgen.check.sampling.sampler import Sampler, point_of
from derivgen.check.sizing.survey import SizeSurvey, survey_of
from derivgen.deferred import replace
from derivgen.expr import Dim, Expr
from derivgen.expr.nodes import Det
from derivgen.expr.traverse import walk
from derivgen.records import Definition, Problem

_LARGEST_STAND_IN = 12


def is_always_singular(problem: Problem, definitions: Sequence[Definition], matrix: Expr) -> bool:
    """One point with an inverse settles it. A determinant that is 0 at random points is 0 at all."""
    survey, points = survey_of(problem, definitions, [matrix]), 0
    written = {dim for node in walk(*problem.inputs, matrix) for dim in node.shape if isinstance(dim, int)}
    for salt, sizes in enumerate(_choices(survey, sorted(written))):
        compiler = Compiler(Tape(Budget()), sizes, problem, (*problem.definitions, *definitions))
        slots = compiler.everywhere(Det(matrix))
        for sample in islice(Sampler(compiler, salt=salt).machines(range(4)), 2):
            machine = Machine(compiler.tape, point_of(sample), Precise(128))
            machine.compute(*slots)
            if any(abs(machine.values[slot]) > 0 for slot in slots):
                return False
            points += any(machine.values[slot] == 0 for slot in slots)
    return points > 0


def _choices(survey: SizeSurvey, written: Sequence[int]) -> Iterator[Sizes]:
    """Rank depends on which size is larger, so stand-ins keep their order, and named sizes are tried above them."""
    shrunk: dict[Dim, int] = {}
    top = 1
    for dim in written:
        if dim in survey.large:
            shrunk[dim] = max(top + 1, dim * _LARGEST_STAND_IN // written[-1])
        top = shrunk.get(dim, dim)
    for sizes in survey.choices("sizes"):
        of = sizes.of | {
            dim: max(count, sizes.of[dim]) if _is_indexed(sizes, dim) else count for dim, count in shrunk.items()
        }
        positions = sizes.positions | {(dim, dim): of[dim] for dim in shrunk if isinstance(dim, int)}
        yield replace(sizes, of=of, positions=positions)
    if survey.named:
        larger = replace(sizes, of=of | {dim: max(top, of[dim]) for dim in survey.named}, positions=positions)
        yield from filter(None, [survey.fitted(larger)])


def _is_indexed(sizes: Sizes, dim: Dim) -> bool:
    return any(each == dim != position for each, position in sizes.positions)

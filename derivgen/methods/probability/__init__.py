"""Likelihoods, unknown functions and expectations. Each is brought to a problem that the other methods can work."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.functions import LN, calls_of
from derivgen.expr.nodes import Expectation, UnknownMap
from derivgen.expr.traverse import has
from derivgen.methods.planning import Worked
from derivgen.methods.probability.rewriting import Solve, is_bare_likelihood, roots_of
from derivgen.records import Problem


def prepared(problem: Problem, variables: Sequence[Expr]) -> Problem:
    """With what a likelihood takes for granted. A score is written with "log", unless the author has a spelling."""
    if not _has_logarithm(problem):
        is_open = has(Expectation, *roots_of(problem)) and "notation:" not in dict(problem.spans)
        return replace(problem, notation=replace(problem.notation, natural_log="log")) if is_open else problem
    from derivgen.methods.probability.positivity import with_positive_factors

    return with_positive_factors(problem, variables)


def work(problem: Problem, variables: Sequence[Expr], plainly: Solve) -> Worked:
    """`plainly` works a problem that needs none of this."""
    roots = roots_of(problem)
    if not has((Expectation, UnknownMap), *roots) and not _has_logarithm(problem):
        return plainly(problem, variables)
    from derivgen.methods.probability.estimation import for_estimators
    from derivgen.methods.probability.expectations import through_expectations
    from derivgen.methods.probability.likelihood import from_log_likelihood, through_logarithm
    from derivgen.methods.probability.unknown_maps import with_unknown_maps

    def with_maps(inner: Problem, by: Sequence[Expr]) -> Worked:
        return with_unknown_maps(inner, by, plainly)

    def estimating(inner: Problem, by: Sequence[Expr]) -> Worked:
        return for_estimators(inner, by, plainly)

    if has(Expectation, *roots):
        return through_expectations(problem, variables, with_maps)
    opened = through_logarithm if is_bare_likelihood(problem) else from_log_likelihood
    return opened(problem, variables, with_maps if has(UnknownMap, *roots) else estimating)


def _has_logarithm(problem: Problem) -> bool:
    return problem.recurrence is None and (bool(calls_of(LN, *roots_of(problem))) or is_bare_likelihood(problem))

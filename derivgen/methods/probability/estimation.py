"""Derivatives that are about to be set to zero: each variable alone, and each term apart."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.fold import factors_of, over, times
from derivgen.expr.functions import DIGAMMA, GAMMAFN, calls_of, is_call
from derivgen.expr.nodes import Det, Member
from derivgen.expr.traverse import nodes_of, transform, walk
from derivgen.methods.equalities import Lines
from derivgen.methods.finishing.lists import renumbered
from derivgen.methods.planning import Worked
from derivgen.methods.probability.covariances import by_covariance
from derivgen.methods.probability.rewriting import Solve, roots_of
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Problem, Role, Section, phrase


def for_estimators(problem: Problem, variables: Sequence[Expr], solve: Solve) -> Worked:
    is_apart = any(_is_covariance(problem, each) for each in variables) and problem.options.method == "auto"
    is_apart = (
        is_apart and problem.target.is_scalar and not problem.given and list(variables) == list(problem.variables)
    )
    method, space, sections = (is_apart and _one_by_one(problem, variables, solve)) or solve(problem, variables)
    if calls_of(GAMMAFN, *roots_of(problem)):
        sections = [replace(each, chains=tuple(map(_with_digamma, each.chains))) for each in sections]
    if problem.options.solve:
        sections = [replace(each, chains=tuple(_by_terms(space, chain) for chain in each.chains)) for each in sections]
    return method, space, sections


def _is_covariance(problem: Problem, variable: Expr) -> bool:
    squares = [node.operand for node in nodes_of(Det, *roots_of(problem))]
    if isinstance(variable, Member):
        return len(variable.indices) == 1 and any(
            isinstance(each, Member) and each.name == variable.name for each in squares
        )
    return variable in squares


def _alone(problem: Problem, variable: Expr, solve: Solve) -> Worked:
    """Work in indices would take the matrix apart into entries."""
    worked = solve(problem, [variable])
    return (
        worked[0] == "components" and _is_covariance(problem, variable) and by_covariance(problem, variable)
    ) or worked


def _one_by_one(problem: Problem, variables: Sequence[Expr], solve: Solve) -> Worked | None:
    """A mean takes a rule or two. None if more than the covariance needs differentials, which all share one d."""
    if len(variables) == 1:
        return _alone(problem, variables[0], solve)
    inner, sections, latex = problem, list[Section](), dict[str, str]()
    methods = []
    for position, variable in enumerate(variables):
        method, space, own = _alone(replace(inner, variables=(variable,)), variable, solve)
        methods.append(method)
        placed = renumbered(space.teller.placed(own), {0: position})
        first, *rest = [each for each in placed if each.notes or each.definitions or each.chains]
        sections += [replace(first, title=phrase("by-variable", variable=variable))]
        sections += [replace(each, title=None) for each in rest]
        inner = replace(inner, target=space.target, definitions=tuple(space.definitions.values()))
        latex |= space.namer.latex
    space.problem, space.namer.latex = problem, latex
    return (method, space, sections) if methods.count("differentials") < 2 else None


def _by_terms(space: Workspace, chain: Chain) -> Chain:
    """It stops before a common denominator, which solving would only clear again."""
    if chain.answers is None or len(chain.steps) < 2 or Role.JOINS_FRACTIONS not in chain.steps[-1].role:
        return chain
    lines = Lines(chain.start)
    lines.steps = list(chain.steps[:-1])
    lines.extend(space.simplifier.tidying(lines.last))
    return replace(chain, steps=tuple(lines.steps))


def _with_digamma(chain: Chain) -> Chain:
    """The derivative of log Γ is ψ, and not Γψ/Γ."""
    lines = Lines(chain.start)
    for step in chain.steps:
        value = transform(step.value, _cancelled)
        is_new = any(is_call(node, DIGAMMA) for node in set(walk(value)) - set(walk(lines.last)))
        lines.add(value, *[phrase("psi-is")] if is_new and value is not step.value else step.reasons)
    return replace(chain, steps=tuple(lines.steps))


def _cancelled(node: Expr) -> Expr:
    factors = factors_of(node)
    for gamma in [each for each in factors if is_call(each, GAMMAFN) and over(1, each) in factors]:
        rest = list(factors)
        rest.remove(gamma)
        rest.remove(over(1, gamma))
        return times(*rest)
    return node

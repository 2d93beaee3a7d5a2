"""`solve: true` sets the derivative to zero."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from derivgen.check import evaluate
from derivgen.expr import Expr
from derivgen.expr.build import ZERO, compare, matrix, zeros
from derivgen.expr.fold import is_zero
from derivgen.expr.traverse import free_indices, walk
from derivgen.lesson.linear import solved_linearly
from derivgen.lesson.updates import gradient_of
from derivgen.methods.lists import scalars_of
from derivgen.methods.workspace import Workspace
from derivgen.records import Bindings, Chain, Derivation, Phrase, Section, Step, phrase

Working = tuple[list[Phrase], list[Chain]]


def stationary_points(space: Workspace, derivation: Derivation) -> Section:
    variables = scalars_of(space.problem.variables)
    if space.problem.relation is not None or any(each not in space.problem.inputs for each in variables):
        raise space.refusal("`solve:` needs an explicit function, and variables that are whole inputs", "solve")
    varying = space.varying(variables)
    gradients = [gradient_of(space, derivation, variable, "solve")[1] for variable in variables]
    gradients = [space.inlined(each, lambda name: name.data in varying) for each in gradients]
    working = None
    if any(not node.is_scalar for node in walk(*gradients, *variables)):
        working = _by_steps(space, gradients, variables)
    notes, chains = working or _by_sympy(space, gradients, variables) or ([phrase("no-closed-form")], [])
    conditions = [Chain(compare(each, "==", zeros(each.shape)), (), kind="equations") for each in gradients]
    return Section(phrase("solve"), tuple(notes), chains=tuple(chains or conditions))


def _by_steps(space: Workspace, gradients: Sequence[Expr], variables: Sequence[Expr]) -> Working | None:
    notes, chains = [phrase("others-held")] * (len(variables) > 1), []
    for gradient, variable in zip(gradients, variables, strict=True):
        solved = solved_linearly(space, gradient, variable)
        if solved is None:
            return None
        point = ((variable, solved.chain.end.args[1]),)
        chains.append(replace(solved.chain, kind="equations", point=point, boxed=True))
        notes += [phrase("if-nonzero" if each.is_scalar else "if-invertible", subject=each) for each in solved.divisors]
    return notes, chains


def _by_sympy(space: Workspace, gradients: Sequence[Expr], variables: Sequence[Expr]) -> Working | None:
    if not all(each.is_scalar and not free_indices(each) for each in gradients):
        return None
    if all(map(is_zero, gradients)):
        return [phrase("always-zero")], []
    from derivgen.symbolic import algebra, deadline

    roots, numerator = deadline.in_time(
        lambda: (algebra.roots(gradients, variables), algebra.factored_numerator(gradients[0])),
        "solve the equation",
        space.problem.span_of("solve:"),
    )
    points = [tuple(zip(variables, solution, strict=True)) for solution in roots.solutions]
    points = [point for point in points if _is_allowed(space, point)]
    if not points:
        return None if roots.has_more else ([phrase("never-zero")], [])
    notes = [phrase("solutions-repeat")] * roots.repeats + [phrase("other-solutions")] * roots.has_more
    equations = [compare(each, "==", ZERO) for each in gradients]
    if len(variables) > 1:
        return notes, [*(Chain(each, (), kind="equations") for each in equations), *_of_system(space, points)]
    chains = []
    for k, point in enumerate(points):
        steps = [Step(compare(numerator, "==", ZERO), (phrase("zero-factors"),))] * (k == 0)
        steps = [each for each in steps if space.simplifier.tidy(numerator) not in (gradients[0], variables[0])]
        reason = phrase("solution", number=k + 1, count=len(points), variable=variables[0])
        steps.append(Step(compare(variables[0], "==", point[0][1]), (reason,)))
        chains.append(Chain(equations[0], tuple(steps), kind="equations", point=point, boxed=True, continues=k > 0))
    return notes, chains


def _of_system(space: Workspace, points: Sequence[Bindings]) -> list[Chain]:
    chains = []
    for k, point in enumerate(points):
        names, values = (matrix([[pair[side] for pair in point]]) for side in (0, 1))
        slopes = matrix([[space.derivative(space.target, name) for name, _ in point]])
        step = Step(
            compare(names, "==", values), (phrase("solution", number=k + 1, count=len(points), variable=names),)
        )
        start = compare(slopes, "==", zeros(slopes.shape))
        chains.append(Chain(start, (step,), kind="equations", point=point, boxed=True, continues=True))
    return chains


def _is_allowed(space: Workspace, point: Bindings) -> bool:
    """Whether the function is smooth there and the assumptions hold, as far as numbers can tell."""
    problem, definitions = space.problem, tuple(space.definitions.values())
    claims = [each.subject for each in problem.assumptions if each.kind == "relation"]
    if any(0 in evaluate(problem, definitions, claim, point).entries for claim in claims):
        return False
    return evaluate(problem, definitions, space.target, point).status in ("smooth", "free")

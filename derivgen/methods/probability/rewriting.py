"""What the ways to work a likelihood or an expectation share."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from derivgen.deferred import replace
from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.expr.fold import factors_of, transposed_inside
from derivgen.expr.functions import LN, is_call
from derivgen.expr.nodes import Add, Applied, ArgumentRate, Diff, Mul, Product, Series, Transpose
from derivgen.expr.traverse import free_indices, nodes_of, unapplied
from derivgen.methods.planning import Worked
from derivgen.records import Problem

Solve = Callable[[Problem, Sequence[Expr]], Worked]


def roots_of(problem: Problem) -> list[Expr]:
    return [problem.target, *(each.body for each in problem.definitions)]


def by_rules_if_possible(problem: Problem, variables: Sequence[Expr], solve: Solve) -> Worked:
    try:
        return solve(replace(problem, options=replace(problem.options, method="rules")), variables)
    except DerivgenError:
        return solve(replace(problem, options=replace(problem.options, method="auto")), variables)


def is_bare_likelihood(problem: Problem) -> bool:
    """Whether the zeros of the derivative of a product over the samples are asked for."""
    body = next((each.body for each in problem.definitions if each.name is problem.target), problem.target)
    factors = factors_of(body)
    is_plain = problem.options.order == 1 and not problem.options.graph and body.is_scalar and not free_indices(body)
    return problem.options.solve and is_plain and any(isinstance(each, Product) for each in factors)


def is_log_likelihood(problem: Problem) -> bool:
    """Whether the function is the logarithm of a product over the samples, or a sum of logarithms of a density."""
    bodies = {each.name: each.body for each in problem.definitions}
    body = bodies.get(problem.target, problem.target)
    inside = body.body if isinstance(body, Series) else body
    if not is_call(inside, LN):
        return False
    factor = bodies.get(inside.operand, inside.operand)
    if isinstance(body, Series):
        return isinstance(factor, Applied) and factor.given > 0
    return isinstance(unapplied(factor), Product)


def turned_once(node: Expr) -> Expr:
    """(gᵀ ⊙ ε)ᵀ is g ⊙ εᵀ, where the row g is a derivative that has no formula."""
    inside = node.operand if isinstance(node, Transpose) else None
    if not isinstance(inside, (Add, Mul)):
        return node
    turns = [each.operand for each in nodes_of(Transpose, inside)]
    if not any(isinstance(each, (ArgumentRate, Diff)) and each.is_row for each in turns):
        return node
    return inside.with_args(tuple(map(transposed_inside, inside.args)))

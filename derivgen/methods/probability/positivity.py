"""The factors of a likelihood are positive. Where their form does not show it, that is a condition of the result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import TWO, ZERO, compare, value_of
from derivgen.expr.functions import LN, is_call
from derivgen.expr.nodes import Applied, Div, Entry, Guarded, Index, Mul, Pow, Product, Size, Symbol, UnknownMap
from derivgen.expr.signs import claimed_signs, is_nonnegative
from derivgen.expr.traverse import has, walk
from derivgen.methods.probability.rewriting import is_bare_likelihood, roots_of
from derivgen.methods.workspace import Workspace
from derivgen.records import Assumption, Problem


def is_density(node: Expr) -> bool:
    if isinstance(node, UnknownMap):
        return node.is_scalar and bool(node.given or node.parameters)
    return isinstance(node, Applied) and (node.given > 0 or node.name == "normal")


def with_positive_factors(problem: Problem, variables: Sequence[Expr]) -> Problem:
    nodes = walk(*roots_of(problem))
    if not any(map(_is_likelihood, nodes)):
        return problem
    space = Workspace(problem)
    varying = space.varying(variables)
    function = space.inlined(space.target, lambda node: node.name in varying)
    needed: list[Expr] = []
    for node in walk(LN(function) if is_bare_likelihood(problem) else function):
        if is_call(node, LN) and varying & node.names and _is_likelihood(node.operand):
            needed += _unsigned(node.operand)
        elif isinstance(node, Applied) and node.name == "normal" and isinstance(spread := node.arguments[-1], Pow):
            needed += [spread.base] * (spread.exponent is TWO and bool(varying & spread.names))
    new = [each for each in dict.fromkeys(map(_whole, needed)) if not is_assumed_positive(problem, each)]
    added = [Assumption("relation", compare(each, ">", ZERO), is_stated=False) for each in new]
    return replace(problem, assumptions=(*problem.assumptions, *added)) if added else problem


def is_assumed_positive(problem: Problem, node: Expr) -> bool:
    claims = [each.subject for each in problem.assumptions if each.kind == "relation"]
    return any(side > 0 and _whole(subject) is _whole(node) for each in claims for subject, side in claimed_signs(each))


def _whole(node: Expr) -> Expr:
    is_typical = isinstance(node, Entry) and all(isinstance(each, Index) for each in node.indices)
    return node.args[0] if is_typical and len(set(node.args)) == len(node.args) else node


def _is_likelihood(node: Expr) -> bool:
    """A product over the samples, or a power by their number."""
    if isinstance(node, Pow) and _is_count(node.exponent):
        return True
    if isinstance(node, Applied):
        return is_density(node) or _is_likelihood(node.value)
    return isinstance(node, Product) or (isinstance(node, (Mul, Div)) and any(map(_is_likelihood, node.args)))


def _is_count(exponent: Expr) -> bool:
    return has(Size, exponent) and not has(Symbol, exponent)


def _unsigned(node: Expr) -> Iterator[Expr]:
    """The factors whose sign is open. A power with any real exponent has a positive base already."""
    if isinstance(node, Pow):
        exponent = value_of(node.exponent)
        if _is_count(node.exponent) or (exponent is not None and exponent.denominator == 1 and exponent % 2):
            yield from _unsigned(node.base)
    elif isinstance(node, (Product, Guarded)) or (isinstance(node, Applied) and not is_nonnegative(node)):
        yield from _unsigned(node.args[0])
    elif isinstance(node, (Mul, Div)):
        yield from (leaf for each in node.args for leaf in _unsigned(each))
    elif not is_nonnegative(node) and not is_density(node):
        yield node

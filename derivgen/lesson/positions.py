"""Formulas in indices, written out at each position once the author's point has fixed the sizes."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from math import prod

from derivgen.check.running.kernels import RELATIONS
from derivgen.deferred import replace
from derivgen.expr import Dim, Expr
from derivgen.expr.build import ONE, matrix, mul, number, zeros
from derivgen.expr.fold import plus
from derivgen.expr.nodes import (
    Applied,
    Compare,
    Entry,
    Guarded,
    Index,
    Kronecker,
    Member,
    Product,
    Reduce,
    Row,
    Series,
)
from derivgen.expr.resize import resized
from derivgen.expr.sizes import size_at
from derivgen.expr.subscripts import picked, whole_number
from derivgen.expr.traverse import free_indices, reindexed, transform
from derivgen.records import Chain

_MOST_LINES = 6  # more positions than this stand in tables
_MOST_POSITIONS = 150
_MOST_TERMS = 6


def _values(index: Index, sizes: Mapping[Dim, Dim]) -> range | None:
    first, last = size_at(index.first, sizes), size_at(index.last, sizes)
    return range(first, last + 1) if isinstance(first, int) and isinstance(last, int) else None


def _with_plain_subscripts(node: Expr) -> Expr:
    """x[3] for x[2 + 1]."""
    if not isinstance(node, (Entry, Row, Member)):
        return node
    start = 0 if isinstance(node, Member) else 1
    plain = [at if (value := whole_number(at)) is None else number(value) for at in node.args[start:]]
    return node.with_args((*node.args[:start], *plain))


def _at(node: Expr, indices: tuple[Index, ...], position: tuple[int, ...]) -> Expr:
    return transform(reindexed(node, dict(zip(indices, map(number, position), strict=True))), _with_plain_subscripts)


def by_position(chain: Chain, sizes: Mapping[Dim, Dim]) -> list[Chain] | None:
    """The chain's start and end at each value of its free indices: one by one, or in tables if there are many.

    None if their ranges are open, or too long to print.
    """
    indices = free_indices(chain.start)
    ranges = [values for index in indices if (values := _values(index, sizes))]
    count = prod(map(len, ranges))
    if len(ranges) < len(indices) or count > _MOST_POSITIONS:
        return None
    spread = min(2, len(indices)) if count > _MOST_LINES and chain.start.is_scalar else 0
    leading, across = ranges[: len(ranges) - spread], ranges[len(ranges) - spread :]

    def table(node: Expr, lead: tuple[int, ...]) -> Expr:
        if not across:
            return _at(node, indices, lead)
        rows = [[(*lead, row, *rest) for rest in product(*across[1:])] for row in across[0]]
        return matrix([[_at(node, indices, position) for position in row] for row in rows])

    return [
        replace(
            chain,
            start=table(chain.start, lead),
            steps=tuple(replace(step, value=table(step.value, lead)) for step in chain.steps[-1:]),
            name=None if chain.name is None else table(chain.name, lead),
        )
        for lead in product(*leading)
    ]


def with_numbers(formula: Expr, known: Mapping[Expr, Expr], sizes: Mapping[Dim, Dim]) -> tuple[Expr, list[Expr]]:
    """The formula with short sums written out and the known values put in, and the names that gave them."""
    by_sized = {resized(name, sizes): name for name in known}
    used: list[Expr] = []
    done: dict[Expr, Expr] = {}

    def holds(condition: Expr) -> bool | None:
        if not isinstance(condition, Compare):
            return None
        left, right = whole_number(visit(condition.left)), whole_number(visit(condition.right))
        return None if left is None or right is None else RELATIONS[condition.relation](left, right)

    def terms(node: Reduce, values: range) -> list[Expr]:
        found = [reindexed(node.body, {node.index: number(value)}) for value in values]
        return [
            visit(term) for term in found if not isinstance(term, Guarded) or False not in map(holds, term.conditions)
        ]

    def filled(node: Expr) -> Expr:
        if isinstance(node, Applied):
            return visit(node.value)
        if isinstance(node, (Series, Product)) and not free_indices(node):
            values = _values(node.index, {})
            if values and len(values) <= _MOST_TERMS and (parts := terms(node, values)):
                return plus(*parts) if isinstance(node, Series) else mul(*parts)
        if isinstance(node, Kronecker):
            node = Guarded(ONE, (Compare(node.left, node.right, "=="),)) if not free_indices(node) else node
        if isinstance(node, Guarded) and None not in (truths := list(map(holds, node.conditions))):
            return visit(node.operand) if all(truths) else zeros(node.shape)
        if isinstance(node, Member):
            node = _with_plain_subscripts(node.with_args(tuple(map(visit, node.args))))
        if node in by_sized:
            used.append(by_sized[node])
            return known[by_sized[node]]
        return picked(_with_plain_subscripts(node.with_args(tuple(map(visit, node.args)))))

    def visit(node: Expr) -> Expr:
        if node not in done:
            done[node] = filled(node)
        return done[node]

    return visit(resized(formula, sizes)), used

"""A sum over i of something times δ(i, j) is that something at i = j, if the sum gets there."""

from __future__ import annotations

from collections.abc import Callable, Container, Set
from typing import NamedTuple

from derivgen.expr import Dim, Expr
from derivgen.expr.build import ZERO, number
from derivgen.expr.fold import is_zero, over, plus, rebuilt, spread, times
from derivgen.expr.indices import free_letters
from derivgen.expr.nodes import (
    Add,
    Compare,
    Div,
    Guarded,
    Index,
    Kronecker,
    Mul,
    Neg,
    Rate,
    Series,
    Where,
)
from derivgen.expr.ranges import conditions_to_reach
from derivgen.expr.subscripts import affine, solved_for
from derivgen.expr.traverse import nodes_of, reindexed
from derivgen.methods.components.notation.kronecker import Conditions, guarded, settled, summed

LetterFor = Callable[[Index, Container[str]], str]


class _Summand(NamedTuple):
    """A product, summed over some indices where some conditions hold."""

    factors: tuple[Expr, ...]
    indices: tuple[Index, ...] = ()
    conditions: Conditions = ()

    def written(self) -> Expr:
        return summed(guarded(times(*self.factors), self.conditions), *self.indices)

    def at(self, positions: dict[Expr, Expr]) -> _Summand:
        def moved(parts: tuple[Expr, ...]) -> tuple[Expr, ...]:
            return tuple(reindexed(part, positions, rebuilt) for part in parts)

        indices = tuple(new for each in self.indices if isinstance(new := positions.get(each, each), Index))
        return _Summand(moved(self.factors), indices, moved(self.conditions))


class Collapser:
    """Solves the deltas of a line, and remembers the value that each gave its index."""

    def __init__(self, letter_for: LetterFor, early_ends: Container[Dim] = (), *, may_guard: bool = True) -> None:
        self._letter_for = letter_for
        self._early_ends = early_ends
        self._may_guard = may_guard
        self.solutions: dict[Expr, None] = {}

    def __call__(self, node: Expr) -> Expr:
        if isinstance(node, Rate) or not _has_delta(node):
            return node
        if isinstance(node, Series):
            before = self._summands(node, frozenset())
            after = [self._solved(each) for each in before]
            if after != before:
                parts = [each._replace(factors=tuple(map(self, each.factors))).written() for each in after]
                return spread(
                    settled(plus(*parts), shifts=any(affine(s.args[1]) and s.args[1].args for s in self.solutions)),
                    node.shape,
                )
        args = tuple(map(self, node.args))
        return node if args == node.args else rebuilt(node, args)

    def _solved(self, summand: _Summand) -> _Summand:
        """The outermost index goes first, so that a convolution keeps the sum over its kernel."""
        options = [
            (conditions_to_reach(index, value, whole_axis=index.last not in self._early_ends), index, value, factor)
            for index in summand.indices
            for factor in summand.factors
            if isinstance(factor, Kronecker) and (value := solved_for(index, factor.left, factor.right)) is not None
        ]
        if not options:
            return summand
        needed, index, value, used = min(options, key=lambda option: bool(option[0]))
        if needed and not self._may_guard:
            return summand
        self.solutions[Compare(index, value, "==")] = None
        factors, indices = [f for f in summand.factors if f is not used], [i for i in summand.indices if i is not index]
        rest = _Summand(tuple(factors), tuple(indices), summand.conditions).at({index: value})
        return self._solved(rest._replace(conditions=rest.conditions + needed))

    def _summands(self, node: Expr, bound: frozenset[str]) -> list[_Summand]:
        """The value as a sum of products. Only a part that has a delta of a summed index is opened."""
        if bound and not _has_delta(node, bound):
            return [_Summand((node,))]
        match node:
            case Series(body, index):
                inner = self._summands(body, bound | {index.letter})
                inner = [self._apart(each, {index.letter}) for each in inner]
                return [each._replace(indices=(index, *each.indices)) for each in inner]
            case Guarded(operand, conditions):
                inner = [self._apart(each, free_letters(*conditions)) for each in self._summands(operand, bound)]
                return [each._replace(conditions=conditions + each.conditions) for each in inner]
            case Add(terms):
                return [each for term in terms for each in self._summands(term, bound)]
            case Neg(operand):
                return self._summands(Mul((number(-1), operand)), bound)
            case Div(top, bottom) if not _has_delta(bottom, bound):
                return self._summands(Mul((over(1, bottom), top)), bound)
            case Mul(factors):
                found = [_Summand(())]
                for factor in factors:
                    found = [
                        self._product(a, b, free_letters(node)) for a in found for b in self._summands(factor, bound)
                    ]
                return found
            case Where(condition, then, otherwise) if not _has_delta(condition, bound):
                sides = [(each, True) for each in self._summands(then, bound)] + [
                    (e, False) for e in self._summands(otherwise, bound)
                ]
                return [
                    _in_branch(self._apart(each, free_letters(condition)), condition, holds) for each, holds in sides
                ]
        return [_Summand((node,))]

    def _product(self, first: _Summand, second: _Summand, free: frozenset[str]) -> _Summand:
        first = self._apart(first, free)
        second = self._apart(second, free | {index.letter for index in first.indices})
        return _Summand(
            first.factors + second.factors, first.indices + second.indices, first.conditions + second.conditions
        )

    def _apart(self, summand: _Summand, taken: Set[str]) -> _Summand:
        for index in summand.indices:
            if index.letter in taken:
                own = {
                    name for part in (*summand.factors, *summand.indices, *summand.conditions) for name in part.names
                }
                letter = self._letter_for(index, {*taken, *own})
                summand = summand.at({index: index.lettered(letter)})
        return summand


def _has_delta(node: Expr, letters: Container[str] | None = None) -> bool:
    deltas = nodes_of(Kronecker, node)
    return any(letters is None or name in letters for part in deltas for name in part.names)


def _in_branch(summand: _Summand, condition: Expr, holds: bool) -> _Summand:
    deltas = [factor for factor in summand.factors if isinstance(factor, Kronecker)]
    rest = times(*[factor for factor in summand.factors if factor not in deltas])
    cases = rest if is_zero(rest) else Where(condition, rest, ZERO) if holds else Where(condition, ZERO, rest)
    return summand._replace(factors=(cases, *deltas))

"""The order of factors in which a teacher writes a term in indices: p(δ - p), and the error before the input."""

from __future__ import annotations

from collections.abc import Set

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import ONE, mul
from derivgen.expr.fold import factors_of
from derivgen.expr.indices import free_letters
from derivgen.expr.nodes import (
    Add,
    Applied,
    Call,
    Compare,
    Div,
    Guarded,
    Index,
    Kronecker,
    Mul,
    Neg,
    Pow,
    Rate,
    Reduce,
    Series,
    Unknown,
    Where,
)
from derivgen.expr.signs import taken_from_one
from derivgen.expr.subscripts import affine
from derivgen.expr.traverse import free_indices, has, walk
from derivgen.methods.components.notation.kronecker import guarded, summed
from derivgen.methods.components.notation.letters import Letters
from derivgen.methods.components.notation.references import is_closed, name_of, reference, subscripts_of
from derivgen.methods.equalities import Lines
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain


class Appearance:
    def __init__(self, space: Workspace, letters: Letters) -> None:
        self._letters = letters
        self._given = {name for _, gradient in space.problem.given for name in gradient.names}
        self._space = space
        self._authored = set(walk(space.problem.target, *(each.body for each in space.problem.definitions)))

    def chain(self, chain: Chain) -> Chain:
        start, lines = chain.start, Lines(chain.start)
        fixed = free_letters(start.by) if isinstance(start, Rate) and start.by.is_scalar else frozenset()
        if fixed and isinstance(start, Rate) and isinstance(start.of, Rate):
            fixed |= free_letters(start.of.by)  # the two inputs of a second derivative stand together
        for step in chain.steps:
            lines.add(self._visit(step.value, fixed), *step.reasons)
        return replace(chain, steps=tuple(lines.steps))

    def _visit(self, node: Expr, fixed: frozenset[str]) -> Expr:
        if node in self._authored or not isinstance(node, (Add, Neg, Mul, Div, Series, Guarded, Where)):
            return node
        node = node.with_args(tuple([self._visit(arg, fixed) for arg in node.args]))
        if isinstance(node, Series) and isinstance(node.body, (Mul, Kronecker)):
            factors = [_as_condition(each, node.index) for each in factors_of(node.body)]
            body = _with_guards_outside(factors)
            return node if body is node.body else summed(body, node.index)
        if not isinstance(node, Mul):
            return node
        sums = {each.index.letter for each in node.factors if isinstance(each, Series)}
        factors = [
            self._apart(each, sums | free_letters(node) | fixed) if sums and isinstance(each, Div) else each
            for each in node.factors
        ]
        if not has(Rate, node):
            factors.sort(key=lambda factor: self._rank(factor, node, fixed))
        return _as_fraction(factors)

    def _apart(self, fraction: Div, taken: Set[str]) -> Expr:
        """A sum in a denominator does not run over the letter of a sum beside it."""
        return Div(fraction.top, self._letters.apart(fraction.bottom, taken))

    def _rank(self, factor: Expr, product: Mul, fixed: frozenset[str]) -> float:
        base = factor.base if isinstance(factor, Pow) and not is_closed(factor) else factor
        if not factor.is_scalar:
            return 6
        if isinstance(base, (Reduce, Guarded, Where)):
            return 5
        pairs = [each for each in product.factors if taken_from_one(each) in product.factors]
        if factor in pairs or factor in map(taken_from_one, pairs):
            return 2.6 if factor in pairs else 2.5  # s stays beside 1 - s
        if isinstance(base, Add):
            return 2 if base is factor else 1
        if not subscripts_of(base):
            return 1 if isinstance(base, (Call, Unknown, Applied)) or is_closed(base) else 0
        if name_of(base) in self._given:
            return 1
        own, defined = fixed & base.names, self._space.definitions
        brackets = [each for each in product.factors if isinstance(each, Add)]
        if brackets:
            return 3 if own and not any(own <= each.names for each in brackets) else 1
        leads = any(not reference(each) or name_of(each) in defined for each in product.factors if each.args)
        return 3 if own and leads and name_of(base) not in defined else 1


def _as_condition(factor: Expr, index: Index) -> Expr:
    """The delta of a shifted subscript reads better under the sign of its sum."""
    if isinstance(factor, Kronecker) and index in free_indices(factor) and factor.left.args and affine(factor.left):
        return Guarded(ONE, (Compare(factor.left, factor.right, "=="),))
    return factor


def _with_guards_outside(summand: list[Expr]) -> Expr:
    """A condition on one factor of a summand is one on the sum."""
    guards = [each for each in summand if isinstance(each, Guarded)]
    factors = [each.operand if isinstance(each, Guarded) else each for each in summand]
    kept = [each for each in factors if each is not ONE] or [ONE]
    return (
        guarded(mul(*kept), [condition for each in guards for condition in each.conditions])
        if guards
        else mul(*summand)
    )


def _as_fraction(factors: list[Expr]) -> Expr:
    """(1/b)a is a/b."""
    reciprocals = [each for each in factors if isinstance(each, Div) and each.top is ONE and each.bottom.names]
    if reciprocals:
        reciprocals = [each for each in factors if isinstance(each, Div) and each.top is ONE]
    above = [each for each in factors if each.is_scalar and each not in reciprocals and _is_plain(each)]
    if not reciprocals or not above:
        return mul(*factors)
    fraction = Div(mul(*above), mul(*[part for each in reciprocals[::-1] for part in factors_of(each.bottom)]))
    return mul(fraction, *[each for each in factors if each not in above and each not in reciprocals])


def _is_plain(factor: Expr) -> bool:
    is_apart = isinstance(factor, (Neg, Compare, Kronecker, Div))
    return not is_apart and (reference(factor) is not None or not has((Rate, Reduce, Guarded, Where), factor))

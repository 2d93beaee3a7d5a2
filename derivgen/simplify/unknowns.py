"""One side of an equation, taken apart just as far as it takes to bring an unknown out of its sums and brackets."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from derivgen.expr import SCALAR, Expr, Shape
from derivgen.expr.build import ONE, Rational, add, size, value_of, zeros
from derivgen.expr.fold import is_zero, negative, over, plus, product, spread, terms_of, transposed
from derivgen.expr.functions import EXP, is_call
from derivgen.expr.nodes import Add, Dot, Expectation, Eye, Guarded, MatMul, Mean, Named, Neg, Norm, Series, Sum, Trace
from derivgen.expr.traverse import free_indices, has, nodes_of, walk
from derivgen.simplify.expansion import expanded
from derivgen.simplify.normal.matrix_products import links, terms_inside
from derivgen.simplify.normal.terms import UNIT, Term, merged, single
from derivgen.simplify.simplifier import Simplifier

SUMS = (Series, Sum, Mean, Expectation)
_MOST_PIECES = 48


class Piece(NamedTuple):
    """Scalars, times a product of arrays."""

    scalars: Term
    links: tuple[Expr, ...] = ()


class Group(NamedTuple):
    """The pieces in which the unknown stands in one way: `weight` times `part`. The part of a constant is 1."""

    weight: Expr
    part: Piece


class Algebra:
    def __init__(self, simplifier: Simplifier, holds: Callable[[Expr], bool]) -> None:
        self._simplifier, self._tidier = simplifier, simplifier.tidier
        self.holds = holds

    def pieces(self, node: Expr, *, opened: bool = True) -> list[Piece]:
        """Brackets that do not hold the unknown stay shut. Unless `opened`, all do."""
        terms = () if is_zero(node := self._simplifier.tidy(node)) else terms_of(node)
        return [piece for term in terms for piece in self._of_term(term, opened)]

    def _of_term(self, node: Expr, opened: bool) -> list[Piece]:
        scalars, arrays = self._tidier.term(node).split(lambda base: base.is_scalar)
        choices = [
            self._opened(base, opened) or [Piece(single(base))] if power == 1 else self._of_power(base, power, opened)
            for base, power in scalars.factors.items()
        ]
        for link in () if node.is_scalar else links(self._tidier.write(arrays, node.shape)):
            choices.append(self._opened(link, opened) or [Piece(UNIT, (link,))])
        found = [Piece(Term(scalars.coefficient, {}))]
        for options in choices:
            if len(found) * len(options) > _MOST_PIECES:
                return [Piece(single(node)) if node.is_scalar else Piece(UNIT, (node,))]
            found = [Piece(merged((a.scalars, b.scalars)), a.links + b.links) for a in found for b in options]
        return found

    def _of_power(self, base: Expr, power: Rational, opened: bool) -> list[Piece]:
        if opened and power == 2 and self.holds(base) and isinstance(base, Norm) and base.order == 2:
            pieces = self.pieces(base.operand)
            if base.operand.is_column and not any(self.holds(link) for each in pieces for link in each.links):
                return [
                    Piece(merged((a.scalars, b.scalars, self._inner(a.links, b.links)))) for a in pieces for b in pieces
                ]
        return [Piece(single(base, power))]

    def _inner(self, left: Sequence[Expr], right: Sequence[Expr]) -> Term:
        return self._tidier.term(self._simplifier.tidy(product(transposed(product(*left)), *right)))

    def _opened(self, node: Expr, opened: bool) -> list[Piece] | None:
        if not self.holds(node):
            return None
        if isinstance(node, Series):
            guard = node.body if isinstance(node.body, Guarded) else None
            return [
                self._summed(each, node) for each in self.pieces(guard.operand if guard else node.body, opened=opened)
            ]
        if isinstance(node, Expectation) and not self.holds(node.density):
            return [self._summed(each, node) for each in self.pieces(node.body, opened=opened)]
        if isinstance(node, (Sum, Mean)) and node.is_scalar:
            inside = self.pieces(node.operand, opened=opened)
            if opened and any(self.holds(link) for each in inside for link in each.links):
                inside = self.pieces(expanded(node.operand))
            return [self._totalled(each, node) for each in inside]
        if opened and (terms := terms_inside(self._tidier, node)) is not None:
            return [piece for term in terms for piece in self._of_term(self._tidier.write(term, node.shape), opened)]
        if opened and node.is_scalar and isinstance(node, (MatMul, Dot, Trace)):
            whole = self._simplifier.tidy(expanded(node))
            return self.pieces(whole) if isinstance(whole, Add) else None
        return None

    def _totalled(self, piece: Piece, node: Sum | Mean) -> Piece:
        entries = spread(product(ONE, *piece.links), node.operand.shape)
        return Piece(merged((piece.scalars, self._tidier.term(self._simplifier.tidy(type(node)(entries))))))

    def _summed(self, piece: Piece, series: Series | Expectation) -> Piece:
        """The sum of a piece, with all that is the same in every term taken out."""

        def is_fixed(node: Expr) -> bool:
            if isinstance(series, Series):
                return series.index not in free_indices(node)
            names = [each for each in walk(node) if isinstance(each, Named)]  # a defined one may use the outcome
            return all(each is not series.outcome and self._simplifier.context.body_of(each) is None for each in names)

        scalars = merged([Term(piece.scalars.coefficient, {}), *self._exponentials_apart(piece.scalars, is_fixed)])
        outside, inside = scalars.split(is_fixed)
        moving = [k for k, link in enumerate(piece.links) if not is_fixed(link)]
        first, last = (moving[0], moving[-1] + 1) if moving else (0, 0)
        body = self._simplifier.tidy(product(self._tidier.write(inside, SCALAR), *piece.links[first:last]))
        if isinstance(series, Expectation):
            total: Expr = ONE if body is ONE else Expectation(body, series.outcome, series.density)
        elif isinstance(series.body, Guarded):
            total = Series(Guarded(body, series.body.conditions), series.index)
        else:
            total = self._simplifier.tidy(size(series.index.count)) if body is ONE else Series(body, series.index)
        if total.is_scalar:
            return Piece(merged((outside, self._tidier.term(total))), piece.links[:first] + piece.links[last:])
        return Piece(outside, (*piece.links[:first], total, *piece.links[last:]))

    def _exponentials_apart(self, term: Term, is_fixed: Callable[[Expr], bool]) -> Iterable[Term]:
        """exp(a + bᵢ) is exp(a) exp(bᵢ)."""
        for base, power in term.factors.items():
            parts = terms_of(base.operand) if is_call(base, EXP) and self.holds(base) else ()
            fixed, moving = [t for t in parts if is_fixed(t)], [t for t in parts if not is_fixed(t)]
            yield from (
                (single(EXP(add(*each)), power) for each in (fixed, moving))
                if fixed and moving
                else [single(base, power)]
            )

    def written(self, piece: Piece, shape: Shape) -> Expr:
        whole = product(self._tidier.write(piece.scalars, SCALAR), *piece.links)
        return spread(self._simplifier.tidy(whole), shape)

    def total(self, pieces: Iterable[Piece], shape: Shape) -> Expr:
        return self._simplifier.tidy(plus(zeros(shape), *[self.written(each, shape) for each in pieces]))

    def groups(self, pieces: Iterable[Piece], shape: Shape) -> list[Group]:
        found: dict[object, tuple[Piece, list[Piece]]] = {}
        for piece in pieces:
            weight, part = piece.scalars.split(lambda base: not self.holds(base))
            arrays = tuple(link for link in piece.links if not isinstance(link, Eye)) or piece.links
            own = arrays if any(map(self.holds, arrays)) else ()
            entry = found.setdefault((part.monomial, own), (Piece(part, own), []))
            entry[1].append(Piece(weight, () if own else arrays))
        groups = [Group(self.total(each, SCALAR if part.links else shape), part) for part, each in found.values()]
        return [each for each in groups if not is_zero(each.weight)]

    def term(self, group: Group) -> Expr:
        """The weight stands in front, unless it is a sum that would seem to run on over the unknown."""
        weight, scalars = group.weight, self._tidier.write(group.part.scalars, SCALAR)
        if leans_negative(weight):
            return negative(self.term(Group(self._tidier.opposite(weight), group.part)))
        return self._simplifier.tidy(product(weight, scalars, *group.part.links))

    def split(self, node: Expr) -> Expr:
        """The same value, with the unknown taken out of each sum as far as it goes."""
        return plus(zeros(node.shape), *map(self.term, self.groups(self.pieces(node), node.shape)))

    def is_stuck(self, pieces: Iterable[Piece]) -> bool:
        """Whether the unknown is still inside a sum."""
        parts = [part for each in pieces for part in (*each.scalars.factors, *each.links)]
        return any(self.holds(node) for node in nodes_of(SUMS, *parts))


def leans_negative(node: Expr) -> bool:
    """Whether it is a sum that reads better with a minus in front, as 1 - k - a does."""
    terms = [each for each in node.terms if value_of(each) is None] if isinstance(node, Add) else []
    subtracted = sum(isinstance(each, Neg) for each in terms)
    is_all = isinstance(node, Add) and all(isinstance(each, Neg) for each in node.terms)
    return is_all or subtracted > max(1, len(terms) - subtracted)


def as_fraction(simplifier: Simplifier, value: Expr) -> Expr:
    """What is divided by a sum is one fraction, as a weighted mean is."""
    tidier = simplifier.tidier
    term = tidier.term(simplifier.tidy(value))
    decays = [base for base, power in term.factors.items() if is_call(base, EXP) and power == -1]
    term = merged([term.without(*decays), *[single(EXP(negative(each.args[0]))) for each in decays]])
    below = Term(term.coefficient.denominator, {base: -power for base, power in term.factors.items() if power < 0})
    if not has(SUMS, *below.factors):
        return value
    return over(tidier.write(merged((term, below)), value.shape), tidier.write(below, SCALAR))

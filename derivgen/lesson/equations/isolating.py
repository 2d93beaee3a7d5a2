"""Solves one equation for one unknown, by moves that keep its solutions: split the sums, clear fractions, collect."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from derivgen.deferred import replace
from derivgen.expr import SCALAR, Expr
from derivgen.expr.build import ONE, ZERO, Rational, compare, number, zeros
from derivgen.expr.fold import factors_of, is_zero, minus, negative, over, plus, power, product, terms_of, transposed
from derivgen.expr.functions import CBRT, EXP, LN, SIGMOID, SQRT, Function, Sign
from derivgen.expr.nodes import Add, Call, Compare, Div, Expectation, Inverse, Log, Neg, Pow, Transpose
from derivgen.expr.traverse import walk
from derivgen.lesson.equations.linear import taken_for_granted, undoing
from derivgen.lesson.gradients import own_names
from derivgen.lesson.known import Known
from derivgen.methods.equalities import Lines
from derivgen.methods.probability.sum_names import SumNames
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import NAMED, Workspace, substitution
from derivgen.records import Phrase, phrase
from derivgen.simplify.expansion import expanded
from derivgen.simplify.normal.terms import UNIT, Term, merged
from derivgen.simplify.rewrites.factoring import common_factor
from derivgen.simplify.unknowns import SUMS, Algebra, Group, Piece, as_fraction

_MOST_LAYERS = 4
_ROOTS: dict[Rational, Function] = {2: SQRT, 3: CBRT}
_INVERSES: dict[Function, Callable[[Expr], Expr]] = {
    LN: EXP,
    EXP: LN,
    SQRT: lambda u: power(u, 2),
    SIGMOID: lambda u: LN(over(u, minus(1, u))),
}


class Outcome(NamedTuple):
    lines: Lines  # of equations
    value: Expr | None  # None if the lines end in something other than `unknown = value`
    notes: list[Phrase]
    has_twin: bool = False  # a negative root was left out


class Isolation:
    """`others` are the names of the unknowns that are still open. Nothing that they could make 0 is divided by."""

    def __init__(self, space: Workspace, known: Known, sums: SumNames, unknown: Expr, others: frozenset[str]) -> None:
        self._space, self._known, self._sums = space, known, sums
        self._unknown, self._others = unknown, others
        self._tidy, self._tidier = space.simplifier.tidy, space.simplifier.tidier
        self._holds = Structure(own_names(unknown)).varies
        self._algebra = Algebra(space.simplifier, self._holds)
        self._lines = Lines(unknown)
        self._divisors: list[Expr] = []
        self._has_twin = False
        self._provided: list[Expr] = []  # each is positive, or squaring has let in a false solution

    def solved(self, lines: Lines) -> Outcome | None:
        """Carries these lines on."""
        self._lines = lines
        self._divide_out()
        if (grouped := self._sums.by_deviations(self._side, self._algebra)) is not None:
            self._say_zero(grouped, phrase("group-deviations", variable=self._unknown))
        if (value := self._value(_MOST_LAYERS)) is None:
            return None
        value = self._written_out(value)
        for known, reason in self._sums.recognised(value):
            lines.add(compare(self._unknown, "==", value := known), reason)
        if self._provided:
            terms = phrase("provided", conditions=tuple(compare(each, ">", ZERO) for each in self._provided))
            lines.steps[-1] = replace(lines.steps[-1], reasons=(*lines.steps[-1].reasons, terms))
            self._known.provided.update(self._provided)
        notes = taken_for_granted(self._space, [each for each in self._divisors if not self._known.is_nonzero(each)])
        return Outcome(lines, value, notes, self._has_twin)

    def stripped(self, lines: Lines) -> Lines:
        """Only the factors that cannot matter are taken off."""
        self._lines = lines
        self._divide_out(surely=True)
        return lines

    @property
    def _side(self) -> Expr:
        """What the last line says is 0."""
        claim = self._lines.last
        assert isinstance(claim, Compare)
        return claim.left if is_zero(claim.right) else minus(claim.left, claim.right)

    def _say_zero(self, side: Expr, *reasons: Phrase) -> None:
        self._lines.add(compare(side, "==", zeros(side.shape)), *reasons)

    def _can_go(self, base: Expr, exponent: Rational, surely: bool = False) -> bool:
        is_parameter = not self._holds(base) and self._others.isdisjoint(base.names)
        return (is_parameter and not surely) or self._known.can_divide_by(base, exponent)

    def _divide_out(self, surely: bool = False) -> None:
        """Takes the factors off a side that is one product."""
        side = self._side
        pieces = self._algebra.pieces(side, opened=False)
        if len(pieces) != 1:
            pieces = Algebra(self._space.simplifier, lambda _: False).pieces(side)
        if len(pieces) != 1:
            return
        ((scalars, arrays),) = pieces
        factor, rest = scalars.split(lambda base: self._can_go(base, scalars.factors[base], surely))
        if not rest.factors and not arrays:
            return
        reasons = [self._undoing(factor)] if factor != UNIT else []
        if len(arrays) > 1 and isinstance(arrays[0], Inverse) and not self._holds(arrays[0]):
            reasons.append(phrase("multiply-by", factor=arrays[0].operand))
            arrays = arrays[1:]
        if reasons:
            self._say_zero(self._algebra.written(Piece(rest, arrays), side.shape), *reasons)

    def _undoing(self, factor: Term) -> Phrase:
        self._divisors += [base for base, exponent in factor.factors.items() if exponent > 0]
        if (factor.factors or abs(factor.coefficient.numerator) == 1) and all(
            exponent < 0 for exponent in factor.factors.values()
        ):
            return phrase("multiply-by", factor=self._tidier.write(factor.raised(-1), SCALAR))
        return undoing(self._tidier.write(factor, SCALAR))

    def _value(self, layers: int) -> Expr | None:
        algebra, side = self._algebra, self._side
        pieces = algebra.pieces(side)
        if algebra.is_stuck(pieces) or not layers:
            return None
        groups = algebra.groups(pieces, side.shape)
        if any(isinstance(node, SUMS) and self._holds(node) for node in walk(side)):
            groups = self._show_split(groups, side)
        if not self._is_plain(groups):
            groups = self._without_inverses(groups) if self._unknown.is_matrix else self._cleared(groups)
        moving = [each for each in groups if each.part != Piece(UNIT)]
        if len(moving) != 1 or not moving[0].weight.is_scalar:
            return None
        constant = next((negative(each.weight) for each in groups if each is not moving[0]), zeros(side.shape))
        height = self._collected(moving[0], constant)
        return None if height is None else self._undone(moving[0].part, height, layers)

    def _show_split(self, groups: list[Group], side: Expr) -> list[Group]:
        algebra, claim = self._algebra, self._lines.last
        assert isinstance(claim, Compare)
        grouped = plus(zeros(side.shape), *map(algebra.term, groups))
        reason = phrase("split-sum" if len(groups) > 1 else "out-of-sum", variable=self._unknown)
        reason = phrase("expectation-linear") if Expectation in map(type, walk(side)) else reason
        if is_zero(claim.right):
            self._say_zero(grouped, reason)
        elif not self._holds(claim.right):
            left = algebra.groups(algebra.pieces(claim.left), side.shape)
            reason = phrase("split-sum" if len(left) > 1 else "out-of-sum", variable=self._unknown)
            self._lines.add(compare(plus(zeros(side.shape), *map(algebra.term, left)), "==", claim.right), reason)
        named, meanings = self._sums.named(grouped, self._holds)
        if not meanings:
            named, meanings = self._sums.as_means(grouped, may_name=not self._others.isdisjoint(grouped.names))
        if not meanings:
            return groups
        self._say_zero(named, phrase("name-sum", value=meanings))
        return algebra.groups(algebra.pieces(named), side.shape)

    def _is_plain(self, groups: Sequence[Group]) -> bool:
        """Whether the unknown stands in one way, and there is no fraction to clear."""
        parts = [each.part for each in groups if each.part != Piece(UNIT)]
        if len(parts) != 1 or any(exponent < 0 for exponent in parts[0].scalars.factors.values()):
            return False
        terms = [self._tidier.term(term) for each in groups for term in terms_of(each.weight)]
        return bool(parts[0].links and self._unknown.is_matrix) or not any(
            exponent < 0 and base.names for term in terms for base, exponent in term.factors.items()
        )

    def _cleared(self, groups: list[Group]) -> list[Group]:
        algebra, shape = self._algebra, self._side.shape
        pieces = [piece for each in groups for piece in algebra.pieces(algebra.term(each), opened=False)]
        pieces += [piece for each in groups if isinstance(each.weight, Add) for piece in self._spread(each)]
        terms = [each.scalars for each in pieces]
        if not terms:
            return groups
        lowest = {base: min(term.factors.get(base, 0) for term in terms) for term in terms for base in term.factors}
        kept = {base: p for base, p in lowest.items() if p < 0 or (p > 0 and self._known.is_nonzero(base))}
        factor = Term(common_factor(terms).coefficient, kept)
        if factor == UNIT:
            return groups
        scaled = [term for each in groups for term in self._scaled(each, factor.raised(-1))]
        left, right = [t for t in scaled if not isinstance(t, Neg)], [t.operand for t in scaled if isinstance(t, Neg)]
        if left and right:
            left, right = (left, right) if any(map(self._holds, left)) else (right, left)
            self._lines.add(compare(plus(*left), "==", plus(*right)), self._undoing(factor))
        else:
            self._say_zero(plus(zeros(shape), *scaled), self._undoing(factor))
        return algebra.groups(algebra.pieces(self._side), shape)

    def _spread(self, group: Group) -> list[Piece]:
        return [
            Piece(merged((each.scalars, group.part.scalars)))
            for each in self._algebra.pieces(group.weight, opened=False)
        ]

    def _scaled(self, group: Group, factor: Term) -> list[Expr]:
        """The group times the factor: one term, or several if its weight is a sum of fractions."""
        terms = terms_of(group.weight)
        is_mixed = any(exponent < 0 for each in terms for exponent in self._tidier.term(each).factors.values())
        part = Piece(merged((group.part.scalars, factor)), group.part.links)
        weights = terms if is_mixed or (part == Piece(UNIT)) else (group.weight,)
        return [self._algebra.term(Group(each, part)) for each in weights]

    def _without_inverses(self, groups: list[Group]) -> list[Group]:
        """Σ⁻¹ S Σ⁻¹ - N Σ⁻¹ is multiplied by Σ on both sides."""
        algebra, shape = self._algebra, self._side.shape
        ends = [[_inverted(each.part.links[k]) for each in groups if len(each.part.links) > 1] for k in (0, -1)]
        left, right = (next((each for each in found if each and self._holds(each)), None) for found in ends)
        if left is None or left is not right:
            return groups
        scale = common_factor([each.scalars for each in algebra.pieces(self._side)]).coefficient
        terms = [self._tidy(product(number(1 / Fraction(scale)), left, algebra.term(each), right)) for each in groups]
        reasons = [phrase("multiply-both-sides", matrix=left), *[self._undoing(Term(scale, {}))] * (scale != 1)]
        self._say_zero(plus(*terms), *reasons)
        return algebra.groups(algebra.pieces(self._side), shape)

    def _shortest(self, node: Expr) -> Expr:
        return min((self._tidy(node), self._tidy(expanded(node)), self._sums.opened(node)), key=lambda each: each.size)

    def _collected(self, group: Group, constant: Expr) -> Expr | None:
        """Writes `weight · part = constant` and `part = value`, and returns that value."""
        weight, constant = self._shortest(group.weight), self._shortest(constant)
        if is_zero(weight):
            return None
        if (
            sum(1 if isinstance(each, Neg) else -1 for each in terms_of(weight)) + _leans_negative(constant) > 0
            or (isinstance(weight, Neg))
            or (
                isinstance(weight, Add)
                and any(isinstance(t, Neg) and self._is_sum_of_squares(t.operand) for t in weight.terms)
            )
        ):
            weight, constant = self._opposite(weight), self._opposite(constant)
        shared = self._others & weight.names
        if shared and not self._known.is_nonzero(weight) and (is_zero(constant) or shared & constant.names):
            return None
        part, lines = self._algebra.written(group.part, constant.shape), self._lines
        left = self._algebra.term(Group(weight, group.part))
        claim = lines.last
        assert isinstance(claim, Compare)
        if {self._tidy(claim.left), self._tidy(claim.right)} != {left, constant} or (
            weight is ONE and claim.left is not left
        ):
            lines.add(compare(left, "==", constant), phrase("collect-unknown", variable=part))
        if weight is ONE:
            return constant
        value = self._quotient(constant, weight)
        self._divisors.append(weight)
        lines.add(compare(part, "==", value), undoing(weight))
        return value

    def _is_sum_of_squares(self, node: Expr) -> bool:
        """In Σx² - n x̄², it is the larger term."""
        return any(isinstance(each, SUMS) and self._known.of(each) for each in factors_of(node))

    def _opposite(self, node: Expr) -> Expr:
        return self._tidier.opposite(node) if isinstance(node, Add) else self._tidy(negative(node))

    def _quotient(self, top: Expr, bottom: Expr) -> Expr:
        """A mean is (1/n) Σ, and a weighted mean is one fraction."""
        value = self._tidy(over(top, bottom))
        if isinstance(top, Add) and (apart := self._tidy(expanded(value))).size < value.size:
            value = apart
        if not any(isinstance(node, SUMS) for node in walk(top, bottom)):
            return min((value, self._space.simplifier.simplest(value)), key=lambda each: each.size)
        return as_fraction(self._space.simplifier, value)

    def _undone(self, part: Piece, height: Expr, layers: int) -> Expr | None:
        """Undoes the outermost operation of `part = height`."""
        bases = [*part.scalars.factors.items(), *[(link, 1) for link in part.links]]
        if len(bases) != 1 or (part.scalars.factors and not height.is_scalar):
            return None
        ((base, exponent),) = bases
        if base is self._unknown and exponent == 1:
            return height
        if exponent != 1:
            is_positive = self._known.of(base) is Sign.POSITIVE or base in self._known.provided
            if exponent not in _ROOTS and not is_positive:
                return None
            self._has_twin |= exponent == 2 and not is_positive
            if 1 / Fraction(exponent) % 2 == 0 and height.names and not self._known.of(height):
                self._provided.append(self._known.positive_factor(height))
            root = _ROOTS[exponent](height) if exponent in _ROOTS else power(height, number(1 / Fraction(exponent)))
            inner, value = base, root if height.names else self._tidy(root)
            reason = phrase("cube-root" if exponent == 3 else "positive-root")
            reason = phrase("undo-function", name=SQRT.name) if exponent * 2 == 1 else reason
        elif isinstance(base, Call) and base.function in _INVERSES:
            inner, value = base.operand, _INVERSES[base.function](height)
            value = value if isinstance(height, Div) and height.names else self._tidy(value)
            reason = phrase("undo-function", name=base.function.name)
        elif isinstance(base, Log) and not self._holds(base.base):
            inner, value, reason = base.operand, power(base.base, height), phrase("undo-function", name="logarithm")
        elif (
            isinstance(base, Pow)
            and not base.base.names
            and self._known.of(base.base) is Sign.POSITIVE
            and base.base is not ONE
        ):
            inner, value, reason = base.exponent, Log(height, base.base), phrase("undo-function", name="exp")
        elif isinstance(base, Inverse):
            inner, value, reason = base.operand, Inverse(height), phrase("invert-both-sides")
            self._divisors.append(height)
        elif isinstance(base, Transpose):
            inner, value, reason = base.operand, self._tidy(transposed(height)), phrase("transpose-both-sides")
        else:
            return None
        self._lines.add(compare(inner, "==", value), reason)
        return value if inner is self._unknown else self._value(layers - 1)

    def _written_out(self, value: Expr) -> Expr:
        """The value without the names that derivgen gave to sums."""
        space = self._space
        made_up: dict[Expr, Expr] = {
            node: body
            for node in walk(value)
            if isinstance(node, NAMED) and (body := space.body(node)) and isinstance(body, SUMS)
            if space.definitions[node.name].origin == "derivgen"
        }
        if not made_up:
            return value
        top, bottom = (value.top, value.bottom) if isinstance(value, Div) else (value, ONE)
        opened = self._quotient(*[space.inlined(each, made_up.__contains__) for each in (top, bottom)])
        self._lines.add(compare(self._unknown, "==", opened), substitution(made_up))
        return opened


def _leans_negative(node: Expr) -> int:
    return int(all(isinstance(each, Neg) for each in terms_of(node)))


def _inverted(link: Expr) -> Expr | None:
    """The M of M⁻¹."""
    if isinstance(link, Transpose) and isinstance(link.operand, Inverse):
        return transposed(link.operand.operand)
    return link.operand if isinstance(link, Inverse) else None

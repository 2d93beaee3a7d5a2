"""A product seen as a number times powers of bases. Element-wise algebra works on this view, for every shape."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction

from derivgen.deferred import NamedTuple
from derivgen.expr import Expr
from derivgen.expr.build import Rational
from derivgen.expr.nodes import Pow
from derivgen.records import Phrase, Role, phrase

_CANCEL, _POWERS = phrase("cancel", Role.CANCELS), phrase("powers", Role.ROUTINE)

_MOST_BITS = 200  # a larger power of a number stays a power

Monomial = frozenset[tuple[Expr, Rational]]


class Term(NamedTuple):
    """`factors` maps each base to its exponent, in reading order. It is shared, so never change it."""

    coefficient: Rational
    factors: dict[Expr, Rational]

    @property
    def monomial(self) -> Monomial:
        return frozenset(self.factors.items())

    def scaled(self, by: Rational) -> Term:
        return Term(exact(self.coefficient * by), self.factors)

    def raised(self, exponent: int) -> Term:
        coefficient = self.coefficient
        if not exponent:
            return UNIT
        if coefficient != 1:
            coefficient = coefficient**exponent if exponent >= 0 else exact(Fraction(coefficient) ** exponent)
        return Term(coefficient, {base: exact(power * exponent) for base, power in self.factors.items()})

    def without(self, *bases: Expr) -> Term:
        return Term(self.coefficient, {base: power for base, power in self.factors.items() if base not in bases})

    def split(self, goes_first: Callable[[Expr], bool]) -> tuple[Term, Term]:
        """The coefficient with the chosen factors, and the other factors."""
        # x^(n - 1) is held as x^n / x. Apart from x^n, the 1/x would be undefined at 0.
        leaders: dict[Expr, Expr] = {each.base: each for each in self.factors if isinstance(each, Pow)}
        chosen = {b: p for b, p in self.factors.items() if goes_first(leaders.get(b, b) if p < 0 else b)}
        return Term(self.coefficient, chosen), Term(1, {b: p for b, p in self.factors.items() if b not in chosen})


UNIT = Term(1, {})


def single(base: Expr, exponent: Rational = 1) -> Term:
    return Term(1, {base: exponent} if exponent else {})


def exact(value: Rational) -> Rational:
    """Whole numbers as ints, which are many times faster."""
    return value if type(value) is int or value.denominator != 1 else value.numerator


def merged(terms: Iterable[Term], note: Callable[[Phrase], None] | None = None) -> Term:
    """The product, with the exponents of equal bases added."""
    coefficient: Rational = 1
    factors: dict[Expr, Rational] = {}
    for term in terms:
        if term.coefficient != 1:
            coefficient = exact(coefficient * term.coefficient)
        for base, power in term.factors.items():
            before = factors.get(base)
            if before is None:
                factors[base] = power
                continue
            if note:
                note(_CANCEL if (before < 0) != (power < 0) else _POWERS)
            factors[base] = exact(before + power)
            if not factors[base]:
                del factors[base]
    return Term(coefficient, factors if coefficient else {})


def magnitude(value: Rational) -> Rational:
    return -value if value < 0 else value


def can_raise(value: Rational, exponent: Rational) -> bool:
    bits = max(value.numerator.bit_length(), value.denominator.bit_length())
    return (bits - 1) * magnitude(exponent) <= _MOST_BITS and (value != 0 or exponent > 0)


def exact_root(value: Rational, degree: int) -> Rational | None:
    if value < 0 or degree > _MOST_BITS or not can_raise(value, 1):
        return None
    roots = [_whole_root(part, degree) for part in (value.numerator, value.denominator)]
    root = Fraction(roots[0], roots[1])
    return exact(root) if root**degree == value else None


def _whole_root(value: int, degree: int) -> int:
    root = 0
    for bit in reversed(range(value.bit_length() // degree + 1)):
        if (root | 1 << bit) ** degree <= value:
            root |= 1 << bit
    return root

"""A scalar as one factor times a polynomial with like terms collected. Its derivatives grow slowly in this form."""

from __future__ import annotations

from collections.abc import Iterable

from derivgen.expr import SCALAR, Expr
from derivgen.expr.build import Rational
from derivgen.expr.fold import negative, plus, times
from derivgen.expr.functions import EXP
from derivgen.expr.nodes import Add, Call, Pow
from derivgen.simplify.normal.terms import UNIT, Monomial, Term, exact, merged, single
from derivgen.simplify.normal.tidier import Tidier
from derivgen.simplify.rewrites.identities import SQUARES, square_identity

_MOST_PRODUCTS = 20_000  # of two terms


class TooManyTermsError(Exception):
    """The formula is better left in brackets."""


class Collector:
    def __init__(self, tidier: Tidier) -> None:
        self._tidier = tidier
        self._products = 0

    def terms(self, node: Expr) -> list[Term]:
        """With plain brackets opened. A power of a bracket stays whole, as all terms may share it."""
        return self._opened(self._tidier.terms(self._tidier.tidy(node)), powers_too=False)

    def product(self, left: list[Term], right: list[Term]) -> list[Term]:
        self._products += len(left) * len(right)
        if self._products > _MOST_PRODUCTS:
            raise TooManyTermsError
        return collected(merged((one, other)) for one in left for other in right)

    def split(self, terms: list[Term]) -> tuple[Term, list[Term]]:
        """The denominators, roots, exponentials and powers of brackets that the terms share, and what is left."""
        bases = dict.fromkeys(base for term in terms for base in term.factors)
        least = {base: min(term.factors.get(base, 0) for term in terms) for base in bases}
        front = Term(1, {base: power for base, power in least.items() if power and _stays_outside(base, power)})
        return front, self._opened(self.product(terms, [front.raised(-1)]), powers_too=True)

    def without_squares(self, terms: list[Term]) -> tuple[list[Term], list[Expr]]:
        """With cos² as 1 - sin², and the like, wherever that leaves fewer terms; and the identities that were used."""
        identities = []
        for base in dict.fromkeys(base for term in terms for base in term.factors):
            if not isinstance(base, Call) or base.function not in SQUARES:
                continue
            function, constant, sign = SQUARES[base.function]
            square = [UNIT.scaled(constant), single(function(base.operand), 2).scaled(sign)]
            swapped = []
            for term in terms:
                pairs = max(0, int(term.factors.get(base, 0) // 2))
                swapped += self._times_power([merged((term, single(base, -2 * pairs)))], square, pairs)
            if len(swapped := collected(swapped)) < len(terms):
                terms = swapped
                identities.append(square_identity(base))
        return terms, identities

    def write(self, terms: list[Term], variable: Expr) -> Expr:
        """Each product of functions once, behind its polynomial in the variable."""
        groups: dict[Monomial, tuple[Term, list[Term]]] = {}
        for term in sorted(terms, key=lambda term: -term.factors.get(variable, 0)):
            plain, functions = term.split(lambda base: not base.args)
            groups.setdefault(functions.monomial, (functions, []))[1].append(plain)
        parts = []
        for functions, powers in sorted(groups.values(), key=lambda group: -sum(group[0].factors.values())):
            if len(powers) == 1 or not functions.factors:
                parts += [self._tidier.write(merged((each, functions)), SCALAR) for each in powers]
                continue
            sign = -1 if powers[0].coefficient < 0 else 1
            bracket = self._tidier.write_each([each.scaled(sign) for each in powers], SCALAR)
            part = times(bracket, self._tidier.write(functions, SCALAR))
            parts.append(part if sign > 0 else negative(part))
        return plus(*parts)

    def _opened(self, terms: list[Term], *, powers_too: bool) -> list[Term]:
        opened = []
        for term in terms:
            brackets = {
                base: power
                for base, power in term.factors.items()
                if isinstance(base, Add) and type(power) is int and (power == 1 or (powers_too and power > 1))
            }
            parts = [term.without(*brackets)]
            for base, power in brackets.items():
                parts = self._times_power(parts, self._opened(self._tidier.terms(base), powers_too=powers_too), power)
            opened += parts
        return collected(opened)

    def _times_power(self, terms: list[Term], base: list[Term], power: int) -> list[Term]:
        for _ in range(power):
            terms = self.product(terms, base)
        return terms


def collected(terms: Iterable[Term]) -> list[Term]:
    alike: dict[Monomial, Term] = {}
    for term in terms:
        before = alike.get(monomial := term.monomial)
        alike[monomial] = term if before is None else Term(exact(before.coefficient + term.coefficient), before.factors)
    return [term for term in alike.values() if term.coefficient]


def _stays_outside(base: Expr, power: Rational) -> bool:
    is_exponential = isinstance(base, Pow) or (isinstance(base, Call) and base.function is EXP)
    return power < 0 or type(power) is not int or is_exponential or isinstance(base, Add)

"""What multiplying out would cost SymPy, told from the form alone. So a budget is the same on every machine."""

from __future__ import annotations

from math import comb, prod
from typing import Any, NamedTuple

import sympy

_DEARER = 3


class _Polynomial(NamedTuple):
    """Bounds on a polynomial in `parts`."""

    terms: int = 1
    degree: int = 0
    parts: frozenset[Any] = frozenset()


def terms_in(value: Any) -> int:
    """At most so many stand above the line, once each factor is one fraction and is multiplied out."""
    return sum(each.terms for each in _numerators(value))


def degree_in(value: Any) -> int:
    """Of the highest of those factors. SymPy factors a polynomial with a place for each power, present or not."""
    return max(each.degree for each in _numerators(value))


def terms_expanded(value: Any) -> int:
    """At most so many come of any one product or power in it."""
    products = value.atoms(sympy.Mul, sympy.Pow)
    return max((side.terms for each in products for side in _fraction(each)), default=1)


def _numerators(value: Any) -> list[_Polynomial]:
    bases = [each.base if each.is_Pow and each.exp.is_Integer else each for each in sympy.Mul.make_args(value)]
    return [_fraction(each)[0] for each in bases]


def operations_in(value: Any) -> int:
    """Those of a formula with exponentials or other functions count several times, as its signs are slow to tell."""
    return int(sympy.count_ops(value)) * (_DEARER if value.atoms(sympy.Function) else 1)


def _bounded(terms: int, degree: int, pieces: list[_Polynomial]) -> _Polynomial:
    parts = frozenset[Any]().union(*[each.parts for each in pieces])
    return _Polynomial(min(terms, comb(degree + len(parts), degree)), degree, parts)


def _product(factors: list[_Polynomial]) -> _Polynomial:
    return _bounded(prod(each.terms for each in factors), sum(each.degree for each in factors), factors)


def _fraction(value: Any) -> tuple[_Polynomial, _Polynomial]:
    if value.is_Pow and value.exp.is_Integer:
        n = abs(int(value.exp))
        top, bottom = (_bounded(comb(each.terms + n - 1, n), each.degree * n, [each]) for each in _fraction(value.base))
        return (top, bottom) if value.exp > 0 else (bottom, top)
    if not value.is_Add and not value.is_Mul:
        return _Polynomial() if value.is_Number else _Polynomial(1, 1, frozenset([value])), _Polynomial()
    pairs = list(map(_fraction, value.args))
    if value.is_Mul:
        return _product([top for top, _ in pairs]), _product([bottom for _, bottom in pairs])
    below = [sympy.denom(each).as_coeff_Mul()[1] for each in value.args]
    bottoms = {key: bottom for key, (_, bottom) in zip(below, pairs, strict=True)}
    tops = [
        _product([top, *[bottom for key, bottom in bottoms.items() if key != own]])
        for own, (top, _) in zip(below, pairs, strict=True)
    ]
    top = _bounded(sum(each.terms for each in tops), max(each.degree for each in tops), tops)
    return top, _product(list(bottoms.values()))

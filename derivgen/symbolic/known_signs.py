"""Conditions on SymPy expressions, and what is known of their signs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import sympy

from derivgen.symbolic.remembered import factored, length, terms_in

_LONGEST_COMPARED = 24  # terms of a value that is set against each fact
_LONGER = 3  # a fact that is so many times as long as the value says nothing about it

# "beside" is ">" where 0 is a kink or the foot of a root: the equation says nothing there, but the function may.
Relation = Literal[">", ">=", "!=", "beside"]


class cbrt(sympy.Function):  # type: ignore[misc]
    """The real cube root, which is derivgen's function of this name."""

    is_real = True


class Condition(NamedTuple):
    gap: Any  # compared with 0; SymPy's own relations raise an error on a number that is not real
    relation: Relation


@sympy.cacheit  # type: ignore[untyped-decorator]
def _sign_given(fact: Condition, value: Any) -> int | None:
    gap, relation = fact
    if relation == "!=" or terms_in(value) > _LONGEST_COMPARED or length(gap) > _LONGER * (length(value) + _LONGER):
        return None
    for side in (1, -1):
        margin = sympy.expand(side * value - gap)
        if (relation == ">" and margin.is_nonnegative) or (relation == ">=" and margin.is_positive):
            return side
    return None


def _is_negative_at_integers(gap: Any) -> bool:
    """Whether it is a parabola in one counter that opens downwards, and is below 0 on both sides of its peak."""
    counters = gap.free_symbols
    if len(counters) != 1 or not all(each.is_integer and gap.is_polynomial(each) for each in counters):
        return False
    poly = sympy.Poly(gap, *counters)
    if poly.degree() != 2 or not poly.LC().is_negative:
        return False
    below = sympy.floor(-poly.nth(1) / (2 * poly.LC()))
    return all(poly.eval(count).is_negative for count in (below, below + 1))


class Signs:
    """What the symbols' qualities and some facts imply."""

    def __init__(self, facts: Iterable[Condition] = ()) -> None:
        self._facts: list[Condition] = []
        for fact in facts:
            reduced = self.reduced(fact)
            self._facts += [reduced] if isinstance(reduced, Condition) else []

    def given(self, fact: Condition) -> Signs:
        more = Signs()
        more._facts = [*self._facts, fact]
        return more

    def sign(self, value: Any) -> int | None:
        if value.is_number:
            size = value.evalf(60)
            if not size.is_comparable and not size.is_zero:
                return None
            # What cancels to 0 comes back with no digit that is sure.
            return 0 if size.is_zero or size._prec < 10 else 1 if size > 0 else -1
        if value.is_positive or value.is_negative or isinstance(value, sympy.exp):
            return -1 if value.is_negative else 1
        return next(filter(None, (_sign_given(fact, value) for fact in self._facts)), None)

    def is_nonzero(self, value: Any) -> bool:
        gaps = [gap for gap, relation in self._facts if relation == "!=" and gap.free_symbols == value.free_symbols]
        stated = any(sympy.expand(gap - side * value) == 0 for gap in gaps for side in (1, -1))
        return stated or bool(self.sign(value)) or bool(value.is_nonzero)

    def reduced(self, condition: Condition) -> Condition | bool | None:
        """True or False if that is known, None for a "beside" at 0, and otherwise a plainer condition."""
        gap, relation = condition
        if gap.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I):
            return False
        if relation != "!=" and _is_negative_at_integers(gap):
            return False
        gap = gap if gap.is_number else factored(gap)
        if self.sign(gap) == 0:
            return None if relation == "beside" else relation == ">="
        relation = ">" if relation == "beside" else relation
        side, rest = 1, []
        for factor in [gap] if gap.is_number or self.sign(gap) else sympy.Mul.make_args(gap):
            base, exponent = factor.args if factor.is_Pow and factor.exp.is_Rational else (factor, sympy.S.One)
            base = base.args[0] if isinstance(base, cbrt) else base
            if sign := self.sign(factor) or (self.sign(base) == 1):
                side *= sign
            elif relation == "!=":
                rest += [] if exponent < 0 or self.is_nonzero(base) else [base]
            elif exponent.is_even:
                rest += [base**2] * (relation == ">" and not self.is_nonzero(base))
            else:
                rest.append(base if exponent > 0 else 1 / base)
        gap = side * sympy.Mul(*rest)
        if not rest:
            return side > 0 or relation == "!="
        if relation == ">=" and gap.is_nonnegative:
            return True
        if relation == ">" and gap.is_nonpositive:
            return False
        if relation == ">" and gap.is_Pow and gap.exp == 2:
            return Condition(gap.base, "!=")
        plainer = Condition(
            sympy.Mul(*rest) if relation == "!=" else 1 / gap if sympy.numer(gap).is_number else gap, relation
        )
        return True if plainer in self._facts or (relation == ">=" and (gap, ">") in self._facts) else plainer

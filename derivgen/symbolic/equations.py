"""Solves scalar equations over the real numbers, by moves that never lose a root.

SymPy's `solve` drops roots and does not say so. Here each move is an equivalence, or lets in extra candidates for the
checker to throw out. Where no move fits, `is_complete` turns false.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import Any, NamedTuple

import sympy
from sympy import cos, exp, log, pi, sin
from sympy.core.relational import Relational

from derivgen.symbolic.effort import degree_in, operations_in
from derivgen.symbolic.known_signs import Condition, Signs, cbrt
from derivgen.symbolic.remembered import factored, length, terms_in

_MOST_MOVES = 300
_HIGHEST_DEGREE = 64
_MOST_WORK = 1500  # operations and terms, in all the equations that are worked on
_LONGEST_EQUATION = 300  # terms
_HIGHEST_DEGREE = 100
_MOST_COMMON_ROOTS = 36  # of a system that gets a Gröbner basis; its cost is steep in that number
_IN_WAVES = {
    sympy.tan: lambda u: sin(u) / cos(u),
    sympy.cot: lambda u: cos(u) / sin(u),
    sympy.sec: lambda u: 1 / cos(u),
    sympy.csc: lambda u: 1 / sin(u),
}
_HYPERBOLIC = (sympy.sinh, sympy.cosh, sympy.tanh, sympy.coth, sympy.sech, sympy.csch)


class Candidate(NamedTuple):
    values: dict[Any, Any]  # an unknown that is missing may take any value
    conditions: tuple[Condition, ...] = ()


Root = tuple[Any, tuple[Condition, ...]]


class Solver:
    def __init__(self, unknowns: Sequence[Any], signs: Signs) -> None:
        self.signs = signs
        self.counters = {x: sympy.Symbol(f"~count{k}", integer=True) for k, x in enumerate(unknowns)}
        self.is_complete = True
        self.is_spent = False  # an equation was too long to work on
        self.divisors: dict[Any, None] = {}  # what was taken not to be zero
        self._moves, self._work = _MOST_MOVES, _MOST_WORK

    def _give_up(self) -> list[Any]:
        self.is_complete = False
        return []

    def solve(self, equations: Sequence[Any], unknowns: Sequence[Any]) -> list[Candidate]:
        self._moves -= 1
        if self._moves < 0:
            return self._give_up()
        if any(each.has(sympy.nan, sympy.zoo) for each in equations):
            return []
        if switches := switches_in(equations, unknowns):
            return list(self._by_cases(equations, unknowns, switches[0]))
        costs = [0, *map(terms_in, equations)]
        work = sum(costs) + sum(map(operations_in, equations))
        degree = max(map(degree_in, equations), default=0)
        if work > self._work or max(costs) > _LONGEST_EQUATION or degree > _HIGHEST_DEGREE:
            self.is_spent = True
            return self._give_up()
        self._work -= work
        choices = [factors for each in equations if (factors := self.factors(each, unknowns)) is not None]
        branches = (list(dict.fromkeys(branch)) for branch in product(*choices))
        return [found for branch in branches for found in self._eliminate(branch, unknowns)]

    def _by_cases(self, equations: Sequence[Any], unknowns: Sequence[Any], switch: Any) -> Iterator[Candidate]:
        gap = gap_of(switch)
        for side in (1, -1):
            cases = {sympy.Abs(gap): side * gap, sympy.sign(gap): sympy.Integer(side)}
            cases[switch] = switch.func(side, 0) if switch.is_Relational else cases.get(switch, side)
            for values, conditions in self.solve([each.xreplace(cases) for each in equations], unknowns):
                yield Candidate(values, (*conditions, Condition(side * gap, "beside")))

    def factors(self, value: Any, unknowns: Sequence[Any]) -> list[Any] | None:
        """The factors of the numerator that hold an unknown and can be zero. None if the value is always zero."""
        for wave, spelled in _IN_WAVES.items():
            value = value.replace(wave, spelled)
        value = value.replace(lambda part: isinstance(part, _HYPERBOLIC), lambda part: part.rewrite(exp))
        if self.signs.sign(value) == 0:
            return None
        if self.signs.sign(value):
            return []
        # Factoring would take exp(-(x - 50)²) or x^k apart, so each stands aside as a positive number.
        top = sympy.numer(sympy.together(sympy.factor_terms(value)))
        parts = [part for part in sympy.Mul.make_args(top) if not part.is_positive]
        top = sympy.Mul(*[sympy.numer(factored(part)) for part in parts])
        if top == 0:
            return None
        found = []
        for factor in sympy.Mul.make_args(top):
            base = factor.base if factor.is_Pow else factor
            if self.signs.is_nonzero(factor) or self.signs.is_nonzero(base) or isinstance(base, exp):
                continue
            if base.has(*unknowns):
                found += [base] if base is factor or factor.exp.is_Rational else []
            elif self.signs.sign(base) == 0 or base.equals(0):
                return None
            else:
                self._divide_by(base)
        return sorted(set(found), key=sympy.default_sort_key)

    def _divide_by(self, value: Any) -> None:
        if value.has(*self.counters.values()):
            self._give_up()
            return
        for factor in sympy.Mul.make_args(sympy.numer(factored(value))):
            base = factor.base if factor.is_Pow else factor
            if not self.signs.is_nonzero(base):
                self.divisors[-base if base.could_extract_minus_sign() else base] = None

    def _eliminate(self, equations: list[Any], unknowns: Sequence[Any]) -> list[Candidate]:
        if not equations:
            return [Candidate({})]
        slopes = [
            (each, x, poly.LC())
            for each in equations
            for x in unknowns
            if (poly := _in(each, x)) and poly.degree() == 1
        ]
        plain = [(each, x, slope) for each, x, slope in slopes if not slope.has(*unknowns)]
        if plain:
            each, x, _ = min(plain, key=lambda found: not found[2].is_number)
            return self._put_in(equations, unknowns, each, x, self._single(each, x))
        for each in equations:
            if len(held := [x for x in unknowns if each.has(x)]) == 1:
                return self._put_in(equations, unknowns, each, held[0], self._single(each, held[0]))
        if len(equations) > 1 and _suits_groebner(equations, unknowns):
            basis = list(sympy.groebner(equations, *unknowns, order="lex").exprs)
            if any(len(each.free_symbols) < 2 for each in basis):
                return self.solve(basis, unknowns)
        for each, x, slope in slopes[:1]:
            rest = each.subs(x, 0)
            found = self._put_in(equations, unknowns, each, x, [(-rest / slope, (Condition(slope, "!="),))])
            return found + self.solve([slope, rest, *[other for other in equations if other is not each]], unknowns)
        for x in unknowns if len(equations) == 1 else ():  # a curve of solutions
            if (poly := _in(equations[0], x)) and not poly.LC().has(*unknowns):
                return self._put_in(equations, unknowns, equations[0], x, self._polynomial(poly))
        return self._give_up()

    def _put_in(
        self, equations: list[Any], unknowns: Sequence[Any], solved: Any, x: Any, roots: list[Root]
    ) -> list[Candidate]:
        found, others = [], [each for each in unknowns if each is not x]
        for value, conditions in roots:
            if any(self.signs.reduced(Condition(gap.subs(x, value), how)) is False for gap, how in conditions):
                continue
            rest = [each.subs(x, value) for each in equations if each is not solved]
            for values, more in self.solve(rest, others):
                found.append(Candidate({x: value.subs(values), **values}, conditions + more))
        return found

    def _roots(self, value: Any, x: Any, *conditions: Condition) -> list[Root]:
        """Of a simpler equation in the one unknown."""
        if any(not each.gap.has(x) and self.signs.reduced(each) is False for each in conditions):
            return []
        found = self.solve([value], [x])
        if any(x not in values for values, _ in found):
            self._give_up()
        return [(values[x], conditions + more) for values, more in found if x in values]

    def _single(self, value: Any, x: Any) -> list[Root]:
        if poly := _in(value, x):
            return self._polynomial(poly)
        whole = sympy.Poly(value)
        parts = sorted((part for part in whole.gens if part.has(x)), key=sympy.default_sort_key)
        if len(parts) == 1:
            level = sympy.Symbol("~level", real=True)
            spelled = whole.as_expr(*[level if part == parts[0] else part for part in whole.gens])
            levels = self._polynomial(sympy.Poly(spelled, level))
            return [root for height, terms in levels for root in self._inverted(parts[0], height, x, *terms)]
        for move in (self._of_waves, self._of_logarithms, self._of_two_powers, self._of_radical):
            if (found := move(whole, parts, x)) is not None:
                return found
        return self._give_up()

    def _polynomial(self, poly: Any) -> list[Root]:
        (step,), inner = poly.deflate()
        if poly.degree() > _HIGHEST_DEGREE:
            return self._give_up()
        self._divide_by(poly.LC())
        if poly.degree() == 1:
            return [(-poly.TC() / poly.LC(), ())]
        if step > 1 and (inner.degree() <= 2 or not poly.domain.is_Numerical):
            return [
                (x, (*terms, *more))
                for power, terms in self._polynomial(inner)
                for x, more in self._root_of(power, step)
            ]
        if poly.degree() == 2:
            a, b, c = poly.all_coeffs()
            return [((x - b) / (2 * a), terms) for x, terms in self._root_of(b**2 - 4 * a * c, 2)]
        if poly.domain.is_ZZ or poly.domain.is_QQ:
            return [(x, ()) for x in dict.fromkeys(poly.real_roots())]
        return self._give_up()

    def _root_of(self, power: Any, degree: int) -> list[Root]:
        power = power if power.is_number or power.has(*self.counters.values()) else factored(power)
        share, sign = sympy.Rational(1, degree), self.signs.sign(power)
        if degree % 2 == 0:
            terms = (Condition(power, ">="),)
            return [] if sign == -1 else [(-(power**share), terms), (power**share, terms)]
        if sign is not None:
            return [(sign * (sign * power) ** share, ())]
        return [(cbrt(power) if degree == 3 else sympy.sign(power) * sympy.Abs(power) ** share, ())]

    def _inverted(self, part: Any, height: Any, x: Any, *terms: Condition) -> list[Root]:
        """Where the part has this value."""
        base, exponent = part.as_base_exp()
        inner, turns = part.args[0], 2 * pi * self.counters[x]
        if exponent.has(x) and not base.has(x):
            return self._roots(exponent * log(base) - log(height), x, *terms, Condition(height, ">"))
        if part.is_Pow and not exponent.has(x):
            self._divide_by(exponent)
            return self._roots(base - height ** (1 / exponent), x, *terms, Condition(height, ">"))
        if isinstance(part, sin | cos | sympy.tan) and not height.has(self.counters[x]):
            if isinstance(part, sympy.tan):
                angles = [sympy.atan(height), sympy.atan(height) + pi]
            else:
                terms += (Condition(1 - height, ">="), Condition(1 + height, ">="))
                first = sympy.asin(height) if isinstance(part, sin) else sympy.acos(height)
                angles = [first, pi - first if isinstance(part, sin) else -first]
            return [root for angle in angles for root in self._with_turns(inner, angle + turns, x, terms)]
        if isinstance(part, sympy.atan):
            return self._roots(inner - sympy.tan(height), x, *terms, Condition(pi**2 / 4 - height**2, ">"))
        undo = {log: exp, sympy.asinh: sympy.sinh, sympy.atanh: sympy.tanh}.get(part.func)
        return self._roots(inner - undo(height), x, *terms) if undo else self._give_up()

    def _with_turns(self, inner: Any, angle: Any, x: Any, terms: tuple[Condition, ...]) -> list[Root]:
        if inner.has(sin, cos) and not inner.is_polynomial(x):  # it would need a second counter
            return self._give_up()
        return self._roots(inner - angle, x, *terms)

    def _of_waves(self, whole: Any, parts: list[Any], x: Any) -> list[Root] | None:
        """Sines and cosines of multiples of one angle."""
        if not all(isinstance(part, sin | cos) for part in parts):
            return None
        angles = list(dict.fromkeys(part.args[0] for part in parts))
        if len(angles) > 1:
            rates = [angle.diff(x) for angle in angles]
            ratios = [sympy.cancel(rate / rates[0]) for rate in rates]
            if rates[0].has(x) or not all(ratio.is_Rational for ratio in ratios):
                return None
            rate, turn = rates[0] / sympy.ilcm(*[each.q for each in ratios]), sympy.Symbol("~angle", real=True)
            if max(abs(each * rates[0] / rate) for each in ratios) > 12:
                return None
            return self._roots(sympy.expand_trig(whole.as_expr().subs(x, turn / rate).expand()).subs(turn, rate * x), x)
        sine, cosine = sin(angles[0]), cos(angles[0])
        poly = sympy.Poly(whole.as_expr(), sine, cosine)
        if poly.is_homogeneous:
            self._divide_by(poly.LC())
            level = sympy.Symbol("~level", real=True)
            slopes = self._roots(poly.as_expr(level, 1), level)
            tangent = sympy.tan(angles[0], evaluate=False)
            return [root for height, terms in slopes for root in self._inverted(tangent, height, x, *terms)]
        splits = [
            (*_even_and_odd(poly.as_expr(), odd, 1 - other**2), odd, other)
            for odd, other in ((cosine, sine), (sine, cosine))
        ]
        even, odd, wave, other = min(splits, key=lambda split: split[1] != 0)
        if odd == 0 or even == 0:
            return self._roots(even + odd * wave, x)
        return self._roots(sympy.expand(even**2 - odd**2 * (1 - other**2)), x, Condition(-even * odd * wave, ">="))

    def _of_logarithms(self, whole: Any, parts: list[Any], x: Any) -> list[Root] | None:
        """a ln u + b ln v = c, where a/b is a fraction."""
        if (
            not all(isinstance(part, log) for part in parts)
            or not (poly := sympy.Poly(whole.as_expr(), *parts)).is_linear
        ):
            return None
        weights = [poly.coeff_monomial(part) for part in parts]
        ratios = [sympy.cancel(weight / weights[0]) for weight in weights]
        if not all(ratio.is_Rational and max(abs(ratio.p), ratio.q) <= _HIGHEST_DEGREE for ratio in ratios):
            return None
        self._divide_by(weights[0])
        scale = sympy.ilcm(*[ratio.q for ratio in ratios])
        inside = sympy.Mul(*[part.args[0] ** (ratio * scale) for part, ratio in zip(parts, ratios, strict=True)])
        return self._roots(inside - exp(-scale * poly.coeff_monomial(1) / weights[0]), x)

    def _of_two_powers(self, whole: Any, parts: list[Any], x: Any) -> list[Root] | None:
        """a e^u + b e^v = 0, or the same with powers of a positive unknown."""
        terms = sympy.Poly(whole.as_expr(), *parts).terms()
        if len(terms) != 2 or not all(part.is_positive or part.as_base_exp()[0].is_positive for part in parts):
            return None
        (powers, weight), (other_powers, other_weight) = terms
        logs = [sympy.expand_log(log(part), force=True) for part in parts]
        left = sympy.expand(sum((a - b) * each for a, b, each in zip(powers, other_powers, logs, strict=True)))
        if not left.is_polynomial(x) and left.subs(log(x), 1).has(x):
            return None
        self._divide_by(weight)
        return self._roots(left - log(-other_weight / weight), x, Condition(-other_weight / weight, ">"))

    def _of_radical(self, whole: Any, parts: list[Any], x: Any) -> list[Root] | None:
        radicals = [part for part in parts if part.is_Pow and part.exp.is_Rational and part.exp.p == 1]
        if not radicals:
            return None
        radical, level = max(radicals, key=length), sympy.Symbol("~level", real=True)
        spelled = whole.as_expr(*[level if part == radical else part for part in whole.gens])
        if radical.exp.q > 2:
            return self._roots(sympy.resultant(spelled, level**radical.exp.q - radical.base, level), x)
        even, odd = _even_and_odd(spelled, level, radical.base)
        return self._roots(sympy.expand(even**2 - odd**2 * radical.base), x, Condition(-even * odd, ">="))


def _suits_groebner(equations: Sequence[Any], unknowns: Sequence[Any]) -> bool:
    if not all(each.free_symbols <= set(unknowns) and each.is_polynomial(*unknowns) for each in equations):
        return False
    return bool(prod(sympy.total_degree(each, *unknowns) for each in equations) <= _MOST_COMMON_ROOTS)


def _in(value: Any, x: Any) -> Any:
    """The value as a polynomial in x, or None."""
    return sympy.Poly(value, x) if value.has(x) and value.is_polynomial(x) else None


def _even_and_odd(value: Any, part: Any, square: Any) -> tuple[Any, Any]:
    """A and B, where the value is A + B·part."""
    terms = sympy.Poly(value, part).terms()
    even, odd = (sympy.Add(*[c * square ** (k // 2) for (k,), c in terms if k % 2 == rest]) for rest in (0, 1))
    return sympy.expand(even), sympy.expand(odd)


def switches_in(values: Sequence[Any], unknowns: Sequence[Any]) -> list[Any]:
    """The parts that choose between cases, the innermost first."""
    found = {part for each in values for part in each.atoms(sympy.Abs, sympy.sign, Relational) if part.has(*unknowns)}
    return sorted(found, key=lambda part: (len(list(sympy.preorder_traversal(part))), sympy.default_sort_key(part)))


def gap_of(switch: Any) -> Any:
    return switch.lhs - switch.rhs if switch.is_Relational else switch.args[0]

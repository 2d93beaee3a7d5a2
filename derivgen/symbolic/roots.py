"""The points of a domain where some scalars are all zero, as derivgen's expressions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import sympy
from sympy.polys.polyerrors import BasePolynomialError

from derivgen.expr import Expr, nodes
from derivgen.expr.build import TWO, ZERO, compare, number
from derivgen.expr.fold import plus
from derivgen.expr.functions import ABS, Sign, is_call
from derivgen.expr.nodes import Call, Dot, Mean, Norm, Pow, Series, Sum
from derivgen.symbolic.equations import Candidate, Solver, switches_in
from derivgen.symbolic.families import Family, counted, distinct, joined
from derivgen.symbolic.inward import NoCounterpartError
from derivgen.symbolic.known_signs import Condition, Relation, Signs
from derivgen.symbolic.remembered import factored, length
from derivgen.symbolic.scalar_bridge import bridge

DIGITS = 44  # of a root that has no short closed form
_LONGEST_NUMBER = 24  # operations and operands
_TOO_HARD = (NotImplementedError, NoCounterpartError, BasePolynomialError, TypeError, ValueError)  # SymPy raises all
# How a condition on a gap is printed, and how with its sides exchanged.
_CLAIMS: dict[Relation, tuple[nodes.Relation, nodes.Relation]] = {
    ">": (">", "<"),
    "beside": (">", "<"),
    ">=": (">=", "<="),
    "!=": ("!=", "!="),
}


class Bound(NamedTuple):
    """The domain needs this of `gap`, compared with 0."""

    gap: Expr
    relation: Relation


class Solution(NamedTuple):
    values: tuple[Expr, ...]  # a variable that may take any value stands for itself
    conditions: tuple[Expr, ...] = ()
    counters: tuple[Expr, ...] = ()
    is_rounded: bool = False
    is_doubtful: bool = False  # it lies on a kink, so that only a limit can tell


class Roots(NamedTuple):
    solutions: Sequence[Solution] = ()  # candidates, for the checker
    is_complete: bool = False  # there is no other, if the divisors are not zero
    divisors: Sequence[Expr] = ()
    numerator: Expr | None = None  # of a single equation, without the factors that are never zero
    is_monotonic: bool = False  # so that there is at most one root


def roots(
    values: Sequence[Expr],
    variables: Sequence[Expr],
    bounds: Sequence[Bound],
    kinks: Sequence[Expr],
    counters: Sequence[Expr],
) -> Roots:
    """Each of `kinks` is 0 where the values may not be the derivative. `counters` has a new name for each variable."""
    try:
        return _Search(values, variables, bounds, kinks, counters).roots()
    except _TOO_HARD:
        return Roots()


def _is_scalar_algebra(node: Expr, variables: Sequence[Expr]) -> bool:
    try:
        bridge([node], variables)
    except NoCounterpartError:
        return False
    return node.is_scalar


def _qualities(bounds: Sequence[Bound]) -> Callable[[Expr], list[str]]:
    def of(node: Expr) -> list[str]:
        stated = {relation for gap, relation in bounds if gap is node}
        if stated & {">", "beside"} or (isinstance(node, Call) and node.function.sign is Sign.POSITIVE):
            return ["positive"]
        inner = node.operand if isinstance(node, (Sum, Mean)) else node.body if isinstance(node, Series) else node
        is_square = (isinstance(inner, Pow) and inner.exponent is TWO) or (
            isinstance(inner, Dot) and inner.left is inner.right
        )
        return ["nonnegative"] if is_square or isinstance(inner, Norm) or is_call(inner, ABS) else []

    return of


class _Search:
    def __init__(
        self,
        values: Sequence[Expr],
        variables: Sequence[Expr],
        bounds: Sequence[Bound],
        kinks: Sequence[Expr],
        counters: Sequence[Expr],
    ) -> None:
        usable = [each for each in bounds if _is_scalar_algebra(each.gap, variables)]
        kinks = [each for each in kinks if _is_scalar_algebra(each, variables)]
        export, self.restore = bridge([*values, *[gap for gap, _ in usable], *kinks], variables, _qualities(usable))
        self.equations, self.unknowns = list(map(export, values)), list(map(export, variables))
        self.kinks = list(map(export, kinks))
        conditions = [Condition(export(gap), relation) for gap, relation in usable]
        self.domain = [each for each in conditions if each.gap.has(*self.unknowns)]
        self.signs = Signs(each for each in conditions if each not in self.domain)
        self.inside = Signs(each for each in conditions if each.relation != "beside" or each not in self.domain)
        self.solver = Solver(self.unknowns, self.inside)
        self.counters, self.names = list(self.solver.counters.values()), counters

    def roots(self) -> Roots:
        solver, is_single = self.solver, len(self.unknowns) == 1
        candidates = solver.solve(self.equations, self.unknowns)
        divisors = list(solver.divisors)
        for kink in self.kinks if is_single else ():
            found = solver.solve([kink], self.unknowns)
            candidates += [Candidate(at, (*terms, Condition(sympy.S.Zero, "beside"))) for at, terms in found if at]
        for each in divisors:
            self.signs = self.signs.given(Condition(each, "!="))
        solutions = []
        for family in sorted(self._families(candidates), key=_order):
            try:
                solutions.append(self._restored(family))
            except NoCounterpartError:
                solver.is_complete = False
        is_monotonic = is_single and not solver.is_complete and not solver.is_spent and self._is_monotonic()
        numerator = self._numerator() if is_single else None
        return Roots(solutions, solver.is_complete, [self.restore(each) for each in divisors], numerator, is_monotonic)

    def _families(self, candidates: Sequence[Candidate]) -> list[Family]:
        """What repeats with the solutions sifts them before they are joined, and the rest of the domain after."""
        waves = [each for each in self.domain if each.gap.has(sympy.sin, sympy.cos, sympy.tan)]
        others = [each for each in self.domain if each not in waves]
        families: list[Family] = []
        for values, conditions in candidates:
            family = Family(tuple(_plainer(values.get(x, x)) for x in self.unknowns))
            families += self._within(family, [*conditions, *waves])
        families = [each for family in joined(families, self.counters) for each in self._within(family, others)]
        for counter in self.counters:
            families = [each for family in families for one in counted(family, counter) for each in self._within(one)]
        families = distinct(families, self.counters)
        return [each for each in families if not any(self._lies_on(each, curve) for curve in families)]

    def _lies_on(self, family: Family, curve: Family) -> bool:
        """Whether the family is a point of one that leaves an unknown free."""
        if any(each.has(*self.unknowns) for each in family.values) or curve is family or curve.is_doubtful:
            return False
        at = dict(zip(self.unknowns, family.values, strict=True))
        is_met = all(self.signs.reduced(Condition(gap.subs(at), how)) is True for gap, how in curve.conditions)
        return is_met and all(
            sympy.expand(x.subs(at) - y) == 0 for x, y in zip(curve.values, family.values, strict=True)
        )

    def _within(self, family: Family, more: Sequence[Condition] = ()) -> Iterator[Family]:
        """The family with these conditions too, in their plainest form, unless one is false."""
        at, signs, kept = dict(zip(self.unknowns, family.values, strict=True)), self.signs, []
        if any(each.has(sympy.nan, sympy.zoo, sympy.I) for each in family.values):
            return
        for gap, relation in (*family.conditions, *[(gap.subs(at, simultaneous=True), how) for gap, how in more]):
            found = signs.reduced(
                Condition(gap.replace(sympy.sin, _wave(sympy.sin)).replace(sympy.cos, _wave(sympy.cos)), relation)
            )
            if found is False:
                return
            if found is None:
                family = family._replace(is_doubtful=True)
            elif found is not True:
                kept += _as_interval(found)
                signs = signs.given(found)
        kept = list(dict.fromkeys(kept))
        for each in list(kept):  # one may follow from a later one
            rest = self.signs
            for other in kept:
                rest = rest if other is each else rest.given(other)
            if rest.reduced(each) is True:
                kept.remove(each)
        yield family._replace(conditions=tuple(kept))

    def _restored(self, family: Family) -> Solution:
        used = [each for each in self.counters if any(value.has(each) for value in family.values)]
        self.restore.known |= dict(zip(used, self.names, strict=False))
        values, is_rounded = [], False
        for value in family.values:
            fixed, rest = sympy.expand_mul(value).as_independent(*value.free_symbols, as_Add=True)
            fixed, rest = (value, sympy.S.Zero) if value.is_number else (fixed, rest)
            if value.free_symbols - set(used):
                values.append(self.restore(_under_one_root(value.replace(sympy.exp, _as_power))))
            elif fixed.has(sympy.CRootOf) or self.restore(fixed).size > _LONGEST_NUMBER:
                close = Fraction(str(fixed.evalf(DIGITS))) if self.signs.sign(fixed) else Fraction(0)
                values.append(plus(number(close, decimal=True), self.restore(rest)))
                is_rounded = True
            else:
                values.append(plus(self.restore(fixed), self.restore(rest)) if rest != 0 else self.restore(value))
        conditions = tuple(self._as_claim(each, family.values[0]) for each in family.conditions)
        return Solution(tuple(values), conditions, tuple(self.names[: len(used)]), is_rounded, family.is_doubtful)

    def _as_claim(self, condition: Condition, value: Any) -> Expr:
        """n - k > 0 reads n > k. Beside the value k/n, (n - k)/n > 0 reads k/n < 1."""
        relation, reverse = _CLAIMS[condition.relation]
        may_cancel = _has_function(value) == _has_function(condition.gap)
        for side in (1, -1) if may_cancel and not sympy.denom(condition.gap).is_number else ():
            if (limit := sympy.cancel(value - side * condition.gap)).is_number:
                return compare(self.restore(value), relation if side > 0 else reverse, self.restore(limit))
        terms = sympy.Add.make_args(condition.gap)
        right = -sympy.Add(*[term for term in terms if term.is_number or term.could_extract_minus_sign()])
        left = condition.gap + right
        if left == 0:
            left, right = right.as_independent(*right.free_symbols, as_Add=True)[::-1]
            right, relation = -right, reverse
        return compare(self.restore(left), relation, self.restore(right) if right != 0 else ZERO)

    def _numerator(self) -> Expr | None:
        if self.solver.is_spent or switches_in(self.equations, self.unknowns):
            return None
        factors = Solver(self.unknowns, self.inside).factors(self.equations[0], self.unknowns)
        try:
            return self.restore(sympy.Mul(*factors)) if factors else None
        except NoCounterpartError:
            return None

    def _is_monotonic(self) -> bool:
        """Whether the domain is one interval, on which the equation's slope keeps its sign."""
        (equation,), (x,) = self.equations, self.unknowns
        has_gaps = any(
            Signs().reduced(each) is not True and not (each.relation != "!=" and each.gap.diff(x).is_number)
            for each in self.domain
        )
        has_gaps = has_gaps or not self.inside.is_nonzero(sympy.denom(sympy.together(equation)))
        if has_gaps or self.kinks or switches_in([equation], [x]):
            return False
        slope = equation.diff(x)
        forms = (slope, factored(slope), sympy.Add(*map(factored, sympy.Add.make_args(slope))))
        return any(self.inside.sign(each) for each in forms)


def _has_function(value: Any) -> bool:
    return any(not each.is_number for each in value.atoms(sympy.Function))


def _wave(function: Any) -> Callable[[Any], Any]:
    """Whole turns drop out of an angle once it is multiplied out."""
    return lambda angle: function(sympy.expand_mul(angle))


def _as_interval(condition: Condition) -> list[Condition]:
    """y/(1 - y) > 0 says that y > 0 and y < 1."""
    gap, relation = condition
    if len(gap.free_symbols) == 1 and relation != "!=" and gap.is_rational_function():
        (x,) = gap.free_symbols
        parts = [sympy.Poly(each, x).degree() for each in sympy.fraction(sympy.together(gap))]
        if sum(parts) == 2 and not x.is_integer:
            y = sympy.Dummy(real=True)
            found = sympy.solveset(sympy.Rel(gap.subs(x, y), 0, relation), y, sympy.Reals)
            if isinstance(found, sympy.Interval) and found.measure.is_finite:
                ends = ((x - found.start, found.left_open), (found.end - x, found.right_open))
                return [Condition(each, ">" if is_open else ">=") for each, is_open in ends]
    return [condition]


def _as_power(exponent: Any) -> Any:
    """e^(b ln a) is a^b."""
    logs = [each for each in sympy.Mul.make_args(exponent) if isinstance(each, sympy.log)]
    return logs[0].args[0] ** (exponent / logs[0]) if len(logs) == 1 else sympy.exp(exponent)


def _plainer(value: Any) -> Any:
    if value.has(sympy.CRootOf):
        return value
    forms = [sympy.powsimp(sympy.expand_mul(value), combine="exp"), factored(value), value]
    forms += [sympy.simplify(value)] if length(value) > 3 else []
    return min(forms, key=length)


def _under_one_root(value: Any) -> Any:
    """√(s/n), which SymPy writes as √s/√n."""
    radicals = [each for each in sympy.Mul.make_args(value) if each.is_Pow and abs(each.exp) == sympy.S.Half]
    if len(radicals) < 2:
        return value
    weight = sympy.Abs(value.as_coeff_Mul()[0]) if any(each.is_number for each in radicals) else 1
    inside = sympy.Mul(weight**2, *[each**2 for each in radicals])
    outside = value / weight / sympy.Mul(*radicals)
    return sympy.Mul(outside, sympy.Pow(inside, sympy.S.Half, evaluate=False), evaluate=False)


def _order(family: Family) -> tuple[Any, ...]:
    """Rising, with 0 for each counter and 1 for each parameter."""
    sizes = [each.subs({x: 0 if x.is_integer else 1 for x in each.free_symbols}).evalf(30) for each in family.values]
    return [each if each.is_comparable else sympy.oo for each in sizes], sympy.default_sort_key(family.values)

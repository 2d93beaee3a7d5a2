"""The next derivative of a long result. The rules would copy it several times over, so its terms are collected."""

from __future__ import annotations

from fractions import Fraction
from math import gcd, lcm

from derivgen.expr import SCALAR, Expr
from derivgen.expr.fold import over, plus, terms_of, times
from derivgen.expr.nodes import Add, Call, Div, Log, Mul, Neg, Pow, Symbol, Unknown
from derivgen.expr.traverse import walk
from derivgen.methods.equalities import Lines
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Phrase, Role, Section, phrase
from derivgen.rules.jacobians import jacobian
from derivgen.simplify.collected import Collector, TooManyTermsError, collected
from derivgen.simplify.normal.terms import Term, merged, single

_LONG = 36  # operations and operands in the result before
_FROM_ABOVE = phrase("from-above", Role.ROUTINE)
_PRODUCT_RULE = phrase("product-then-factor")


def collected_derivative(space: Workspace, before: Chain, variable: Expr, order: int) -> Section | None:
    """The working, with no title, or None where the rules serve better."""
    if order < 3 or not isinstance(variable, Symbol) or not variable.is_scalar:
        return None
    varying = space.varying([variable])
    result = space.inlined(before.end, lambda name: name.name in varying)
    has_begun = any(_PRODUCT_RULE in step.reasons for step in before.steps)
    is_long = has_begun or result.size > (_LONG if order == 3 else _LONG // 2)
    if not is_long or not all(map(_is_smooth, walk(result))):
        return None
    try:
        return _Collecting(space, variable).section(before, result, order)
    except TooManyTermsError:
        return None


def _is_smooth(node: Expr) -> bool:
    if isinstance(node, Call):
        return node.is_scalar and not node.function.kink
    return node.is_scalar and (not node.args or isinstance(node, (Add, Neg, Mul, Div, Pow, Log, Unknown)))


class _Collecting:
    def __init__(self, space: Workspace, variable: Expr) -> None:
        self._space = space
        self._variable = variable
        self._collector = Collector(space.simplifier.tidier)
        self._slopes: dict[Expr, list[Term]] = {}

    def section(self, before: Chain, result: Expr, order: int) -> Section:
        space, collector = self._space, self._collector
        front, inside = self._with_shared_number(*collector.split(collector.terms(result)))
        bracket = collector.write(inside, self._variable)
        lines = Lines(space.derivative(before.start, self._variable))
        if not any(self._slope_of(base) for base in front.factors):
            whole = self._with_front(front, bracket)
            opening = [] if whole is before.end else [phrase("multiply-out")]
            lines.add(space.derivative(whole, self._variable), _FROM_ABOVE, *opening)
            value, reasons = self._finished(collector.product([front], self._slope(inside)))
            lines.add(value, phrase("term-by-term", Role.PLAIN_SUM), *reasons)
            return Section(None, chains=(lines.chain(),))
        inner = self._slope(inside)
        slope = collector.product(self._slope([front]), inside) + collector.product([front], inner)
        value, reasons = self._finished(collected(slope))
        inner_value = self._written(inner)
        name = space.define(space.namer.claim(f"P_{order - 1}"), bracket)
        own = Lines(space.derivative(name, self._variable))
        own.add(inner_value, phrase("term-by-term", Role.PLAIN_SUM))
        lines.add(space.derivative(self._with_front(front, name), self._variable), _FROM_ABOVE)
        lines.add(self._by_product_rule(front, name, own.start), _PRODUCT_RULE)
        lines.add(value, _FROM_ABOVE, phrase("multiply-out"), *reasons)
        chains = own.chain(), lines.chain()
        if bracket in walk(before.end):
            return Section(None, (phrase("name-bracket", name=name),), chains=chains)
        why = phrase("collect-bracket", value=self._with_front(front, name), name=name)
        return Section(None, (why,), (space.definitions[name.name],), chains)

    def _slope(self, terms: list[Term]) -> list[Term]:
        slope = []
        for term in terms:
            for base, power in term.factors.items():
                slope += self._collector.product([merged((term, single(base, -1))).scaled(power)], self._slope_of(base))
        return collected(slope)

    def _slope_of(self, base: Expr) -> list[Term]:
        if base not in self._slopes:
            varies = self._variable.names <= base.names
            self._slopes[base] = self._collector.terms(jacobian(base, self._variable)) if varies else []
        return self._slopes[base]

    def _by_product_rule(self, front: Term, name: Expr, rate: Expr) -> Expr:
        collector = self._collector
        terms = [merged((front, single(rate))), *collector.product(self._slope([front]), [single(name)])]
        outside, inside = collector.split(terms)
        parts = [
            times(self._written([term.without(each) for term in inside if each in term.factors]), each)
            for each in (rate, name)
        ]
        return self._with_front(outside, plus(*parts))

    def _finished(self, terms: list[Term]) -> tuple[Expr, list[Phrase]]:
        front, inside = self._collector.split(terms)
        inside, identities = self._collector.without_squares(inside)
        front, inside = self._with_shared_number(front, inside)
        value = self._with_front(front, self._collector.write(inside, self._variable))
        return value, [phrase("identity", identity=each) for each in identities]

    def _with_shared_number(self, front: Term, inside: list[Term]) -> tuple[Term, list[Term]]:
        """The bracket then has whole numbers with no common divisor, and starts with no minus."""
        if not (front.factors and inside):
            return front, inside
        numbers = [term.coefficient for term in inside]
        shared = Fraction(gcd(*[each.numerator for each in numbers]), lcm(*[each.denominator for each in numbers]))
        if isinstance(terms_of(self._collector.write(inside, self._variable))[0], Neg):
            shared = -shared
        return front.scaled(shared), [term.scaled(1 / shared) for term in inside]

    def _written(self, terms: list[Term]) -> Expr:
        front, inside = self._collector.split(terms)
        return self._with_front(front, self._collector.write(inside, self._variable))

    def _with_front(self, front: Term, bracket: Expr) -> Expr:
        """A long bracket stands beside a fraction, where its line can break."""
        write = self._space.simplifier.tidier.write
        above = Term(front.coefficient.numerator, {base: power for base, power in front.factors.items() if power > 0})
        below = Term(
            front.coefficient.denominator, {base: -power for base, power in front.factors.items() if power < 0}
        )
        if bracket.size > _LONG:
            return times(over(write(above, SCALAR), write(below, SCALAR)), bracket)
        return over(times(write(above, SCALAR), bracket), write(below, SCALAR))

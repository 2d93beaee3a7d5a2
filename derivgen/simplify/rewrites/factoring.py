"""School algebra, for scalars and element-wise: multiply out, factor, take a common denominator, cancel."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from derivgen.expr import SCALAR, Expr
from derivgen.expr.build import Rational, value_of
from derivgen.expr.fold import negative
from derivgen.expr.functions import EXP, is_call
from derivgen.expr.nodes import (
    Add,
    Call,
    Diag,
    Div,
    Dot,
    Entry,
    MatMul,
    Mean,
    Mul,
    Neg,
    Number,
    Pow,
    Series,
    Sum,
    Symbol,
    Trace,
    Transpose,
)
from derivgen.records import Role, Step, phrase
from derivgen.simplify.normal.matrix_products import terms_inside
from derivgen.simplify.normal.terms import Term, exact, merged, single
from derivgen.simplify.normal.tidier import Tidier
from derivgen.simplify.rewrites import polynomials
from derivgen.simplify.rewrites.context import Context, Move
from derivgen.simplify.rewrites.definitions import cited

_MOST_TERMS = 30
_HIGHEST_EXPANDED_POWER = 3


def _brackets(term: Term) -> list[Expr]:
    return [
        b for b, p in term.factors.items() if isinstance(b, Add) and type(p) is int and 0 < p <= _HIGHEST_EXPANDED_POWER
    ]


def _expanded(tidier: Tidier, term: Term, deep: bool) -> list[Term] | None:
    """The term multiplied out, or None if that is too long. Unless `deep`, powers of brackets stay."""
    done: list[Term] = []
    pending = [term]
    while pending:
        term = pending.pop()
        brackets = [base for base in _brackets(term) if deep or term.factors[base] == 1]
        if not brackets:
            done.append(term)
            continue
        # A bracket with fractions goes first, while its denominators can still cancel.
        base = max(brackets, key=lambda b: any(p < 0 for t in tidier.terms(b) for p in t.factors.values()))
        rest = merged((term, single(base, -1)))
        pending += [tidier.times(rest, part) for part in reversed(tidier.terms(base))]
        if len(done) + len(pending) > _MOST_TERMS:
            return None
    return done


def multiply_out(context: Context, node: Expr) -> Iterator[Move]:
    tidier = context.tidier
    terms = tidier.terms(node)
    if not any(map(_brackets, terms)):
        return
    if not isinstance(node, Add) and (len(terms[0].factors) > len(_brackets(terms[0])) + 1 or isinstance(node, Pow)):
        return  # nothing could be collected
    if isinstance(node, Div) and node.is_scalar and len(_brackets(terms[0])) == 1 and terms[0].coefficient != 1:
        return
    if not isinstance(node, Add) and any(clear_fractions(context, node)):
        return  # the reader should see the denominators cancel first
    has_powers = any(term.factors[base] > 1 for term in terms for base in _brackets(term))
    for deep in (False, True)[: 1 + (has_powers and isinstance(node, Add))]:
        parts = [_expanded(tidier, term, deep) for term in terms]
        flat = [term for part in parts for term in part or ()]
        if None not in parts and len(terms) < len(flat) <= _MOST_TERMS:
            collects = len({term.monomial for term in flat}) < len(flat)
            written = tidier.write_each(flat, node.shape)
            squares = sum(
                isinstance(base, Call) and power == 2 for term in flat for base, power in term.factors.items()
            )
            opening = collects or squares > 1  # sin² and cos² may meet
            yield Move(written, phrase("multiply-out"), shown=collects and len(flat) <= 8, opening=opening)


def clear_fractions(context: Context, node: Expr) -> Iterator[Move]:
    """a(1 - a)(y/a - z/(1 - a)): the factors that cancel a denominator go into the bracket, and the others stay."""
    tidier = context.tidier
    whole = tidier.term(node)
    for base in _brackets(whole):
        parts = tidier.terms(base)
        opposites = {tidier.opposite(b): b for b in whole.factors if isinstance(b, Add) and b is not base}
        meeting = {
            opposites.get(b, b)
            for part in parts
            for b, power in part.factors.items()
            if power * whole.factors.get(opposites.get(b, b), 0) < 0 and power < 0
        }
        if meeting and whole.factors[base] == 1:
            outside, inside = whole.without(base).split((whole.factors.keys() - meeting).__contains__)
            shape = base.shape if all(b.is_scalar for b in inside.factors) else node.shape
            bracket = tidier.write_sum([tidier.times(inside, part) for part in parts], shape)
            value = tidier.write(tidier.times(outside, tidier.term(bracket)), node.shape)
            yield Move(value, phrase("clear-fractions"), opening=True)


def common_factor(terms: list[Term]) -> Term:
    """The largest factor that every term has."""
    factors: dict[Expr, Rational] = {}
    for base in terms[0].factors:
        powers = [term.factors.get(base, 0) for term in terms]
        if all(power > 0 for power in powers):
            factors[base] = min(powers)
        elif all(power < 0 for power in powers):
            factors[base] = max(powers)
    for base in [each.base for each, power in factors.items() if isinstance(each, Pow) and power > 0]:
        # Out of x^n and x^(n - 1) comes the lower power, so that no 1/x stays behind.
        if (lowest := min([term.factors.get(base, 0) for term in terms])) < 0:
            factors[base] = lowest
    top = math.gcd(*[term.coefficient.numerator for term in terms])
    bottom = math.gcd(*[term.coefficient.denominator for term in terms])
    return Term(exact(Fraction(top, bottom)), factors)


def _common_denominator(terms: list[Term]) -> Term:
    factors: dict[Expr, Rational] = {}
    for term in terms:
        for base, power in term.factors.items():
            if power < 0 and not is_call(base, EXP):
                factors[base] = min(power, factors.get(base, 0))
    return Term(exact(Fraction(1, math.lcm(*[term.coefficient.denominator for term in terms]))), factors)


def _taken_out(tidier: Tidier, factor: Term, terms: list[Term], node: Expr) -> Term:
    inverse = factor.raised(-1)
    rest = [tidier.times(term, inverse) for term in terms]
    shape = SCALAR if all(base.is_scalar for term in rest for base in term.factors) else node.shape
    return merged((factor, tidier.term(tidier.write_sum(rest, shape))))


def _is_polynomial(terms: list[Term]) -> bool:
    return all(isinstance(b, (Symbol, Entry)) and b.is_scalar and p > 0 for t in terms for b, p in t.factors.items())


def _holds(base: Expr, common: Term) -> bool:
    return isinstance(base, Call) and any(each.names <= base.names for each in common.factors)


def factor(context: Context, node: Expr) -> Iterator[Move]:
    tidier = context.tidier
    terms = tidier.terms(node)
    if _is_polynomial(terms):
        return  # 3x² + 6x is left as it is
    common = common_factor(terms)
    if all(term.coefficient < 0 for term in terms) and (common.factors or common.coefficient != 1):
        common = common.scaled(-1)
    is_bare = node.is_scalar and all(isinstance(b, Symbol) and p > 0 for b, p in common.factors.items())
    if (
        common.factors
        and is_bare
        and any(p > 0 and _holds(b, common) for t in terms for b, p in t.without(*common.factors).factors.items())
    ):
        return  # and so is 2x sin x + x² cos x
    would_nest = any(len(term.factors) > 1 and _brackets(term) for term in terms)
    is_worthless = node.is_scalar and (type(common.coefficient) is int or would_nest)
    if common.factors or (common.coefficient != 1 and not is_worthless):
        value = tidier.write(_taken_out(tidier, common, terms, node), node.shape)
        rest = [tidier.times(term, common.raised(-1)) for term in terms]
        shape = SCALAR if all(base.is_scalar for term in rest for base in term.factors) else node.shape
        apart = sum(len(tidier.terms(tidier.write_sum([term], shape))) for term in rest)
        collects = len(tidier.terms(tidier.write_sum(rest, shape))) < apart
        yield Move(value, phrase("factor-collect" if collects else "factor"), opening=bool(common.factors))
    for base in dict.fromkeys(base for term in terms for base in term.factors if base not in common.factors):
        group = [term for term in terms if base in term.factors]
        if len(group) > 1 and not _is_polynomial(group) and base in (shared := common_factor(group)).factors:
            shared = shared.scaled(-1) if group[0].coefficient < 0 else shared
            first = terms.index(group[0])
            rest = [term for term in terms if base not in term.factors]
            rest.insert(first, _taken_out(tidier, shared, group, node))
            yield Move(tidier.write_sum(rest, node.shape), phrase("factor"))


def common_denominator(context: Context, node: Expr) -> Iterator[Move]:
    tidier = context.tidier
    terms = tidier.terms(node)
    below = _common_denominator(terms)
    if not node.is_scalar and all(base.is_scalar for base in below.factors):
        return  # g/s - y/s² is not written (sg - y)/s²
    if below.factors and len(terms) <= 6 and len(below.factors) <= 4:
        value = tidier.write(_taken_out(tidier, below, terms, node), node.shape)
        yield Move(value, phrase("common-denominator", Role.JOINS_FRACTIONS), opening=True)


def rework_brackets(context: Context, node: Expr) -> Iterator[Move]:
    """Factor the brackets of a product, or put them over one denominator, so that parts of it cancel or join."""
    tidier = context.tidier
    whole = tidier.term(node)
    brackets = [base for base, power in whole.factors.items() if isinstance(base, Add) and type(power) is int]
    if not brackets or (len(whole.factors) == 1 and whole.coefficient == 1):
        return
    for key, choose in (("factor", common_factor), ("common-denominator", _common_denominator)):
        taken = {base: choose(tidier.terms(base)) for base in brackets}
        taken = {base: part for base, part in taken.items() if part.factors or part.coefficient != 1}
        for base in list(taken):
            others = [whole, *(part for other, part in taken.items() if other is not base)]
            made = [b for b in _taken_out(tidier, taken[base], tidier.terms(base), base).factors if b is not base]
            made += [tidier.opposite(b) for b in made if isinstance(b, Add)]
            meets = any(b in other.factors for b in made for other in others)
            if choose is _common_denominator and not base.is_scalar and all(b.is_scalar for b in taken[base].factors):
                meets = False
            stacked = key != "factor" and whole.factors[base] < 0
            if not (meets or stacked or (taken[base].coefficient != 1 and any(o.coefficient != 1 for o in others))):
                del taken[base]
        if taken:
            parts = [
                _taken_out(tidier, part, tidier.terms(b), b).raised(int(whole.factors[b])) for b, part in taken.items()
            ]
            value = tidier.write(tidier.times(whole.without(*taken), *parts), node.shape)
            yield Move(value, phrase(f"{key}-cancel"), opening=key != "factor")


def divide_terms(context: Context, node: Expr) -> Iterator[Move]:
    """(v² - u²)/v² is 1 - (u/v)², which is worth writing if u/v has a name."""
    tidier = context.tidier
    if not (isinstance(node, Div) and isinstance(node.top, Add) and node.is_scalar and context.named):
        return
    parts = [tidier.times(term, tidier.term(node.bottom).raised(-1)) for term in tidier.terms(node.top)]
    for value, name in context.named.items():
        squared = tidier.term(value).raised(2)
        if isinstance(value, Div) and any(part.monomial == squared.monomial for part in parts):
            named = [
                Term(exact(Fraction(p.coefficient) / squared.coefficient), {name: 2})
                if p.monomial == squared.monomial
                else p
                for p in parts
            ]
            split = Step(tidier.write_each(parts, SCALAR), (phrase("divide-terms"),))
            yield Move(tidier.write_sum(named, SCALAR), cited(context, name), before=(split,))


def cancel_polynomials(context: Context, node: Expr) -> Iterator[Move]:
    tidier = context.tidier
    whole = tidier.term(node)
    brackets = [(base, power) for base, power in whole.factors.items() if isinstance(base, Add) and type(power) is int]
    for top, above in brackets:
        for bottom, below in brackets:
            if above > 0 > below and (split := polynomials.shared_factor(tidier.terms(top), tidier.terms(bottom))):
                if len(split[0]) == 1:
                    continue  # a power of the variable comes out by factoring
                shared, top_rest, bottom_rest = (tidier.term(tidier.write_sum(part, top.shape)) for part in split)
                parts = (shared.raised(above + below), top_rest.raised(above), bottom_rest.raised(below))
                value = tidier.write(tidier.times(whole.without(top, bottom), *parts), node.shape)
                yield Move(value, phrase("cancel-factor", factor=tidier.write(shared, top.shape)), opening=True)


def absorb_sign(context: Context, node: Neg) -> Iterator[Move]:
    """-2(y - a) is 2(a - y), unless the author wrote y - a."""
    opposite = _opposite(context, node.operand)
    if opposite is not None:
        yield Move(opposite, phrase("absorb-sign", Role.MOVES_SIGN))


def _opposite(context: Context, node: Expr) -> Expr | None:
    tidier = context.tidier
    if isinstance(node, Transpose) and terms_inside(tidier, node):
        inside = _opposite(context, node.operand)
        return inside and Transpose(inside)
    if isinstance(node, Add):
        complement = value_of(node.terms[0]) == 1 and len(node.terms) == 2  # 1 - s is not turned into s - 1
        stays = complement or (node in context.authored and tidier.opposite(node) not in context.authored)
        return tidier.opposite(node) if any(isinstance(term, Neg) for term in node.terms) and not stays else None
    if isinstance(node, Neg):
        return negative(node)
    odd_power = isinstance(node, Pow) and isinstance(node.exponent, Number) and node.exponent.value % 2 == 1
    if isinstance(node, (Mul, MatMul, Dot, Div, Transpose, Series, Sum, Mean, Diag, Trace)) or odd_power:
        for k, arg in enumerate(node.args[:1] if isinstance(node, (Div, Pow)) else node.args):
            if (opposite := _opposite(context, arg)) is not None:
                return node.with_args((*node.args[:k], opposite, *node.args[k + 1 :]))
    return None

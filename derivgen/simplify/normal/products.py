"""Between expressions and terms: reading a product apart, and writing one as a textbook would."""

from __future__ import annotations

from fractions import Fraction

from derivgen.expr import SCALAR, Dim, Expr, Shape
from derivgen.expr.build import ONE, E, Rational, mul, number, ones, size, value_of, zeros
from derivgen.expr.fold import negative, plus, times, transposed
from derivgen.expr.functions import ABS, CBRT, EXP, SIGN, SQRT, is_call
from derivgen.expr.nodes import (
    Add,
    Axis,
    Broadcast,
    Call,
    Compare,
    Constant,
    Differential,
    Div,
    Entry,
    Guarded,
    Index,
    Kronecker,
    Log,
    Mean,
    Member,
    Mul,
    Neg,
    Number,
    Ones,
    Pow,
    Rate,
    Reduce,
    Series,
    Size,
    Sum,
    Symbol,
    Transpose,
    Unknown,
    Where,
    Within,
    Zeros,
)
from derivgen.expr.signs import is_nonnegative, taken_from_one
from derivgen.expr.traverse import free_indices, has
from derivgen.records import phrase
from derivgen.simplify.normal.protocol import Tidying
from derivgen.simplify.normal.terms import UNIT, Term, can_raise, exact, exact_root, magnitude, merged, single

HALF = Fraction(1, 2)
_OUTSIDE_FRACTIONS = (Reduce, Guarded, Within, Where, Compare, Sum, Rate, Differential, Kronecker)
_GREEK_COEFFICIENTS = ("alpha", "beta", "gamma", "eta", "lambda", "omega")


def read(tidier: Tidying, node: Expr) -> Term:
    """The term that a tidy expression stands for."""
    term = tidier.term
    if not node.args:
        if isinstance(node, Number):
            return Term(node.value, {})
        return UNIT if isinstance(node, Ones) else Term(0, {}) if isinstance(node, Zeros) else single(node)
    match node:
        case Neg():
            return term(node.operand).scaled(-1)
        case Mul():
            return merged(map(term, node.factors))
        case Div():
            return merged((term(node.top), raised(tidier, node.bottom, -1)))
        case Pow(base, exponent):
            value = value_of(exponent)
            return _symbolic_power(tidier, base, exponent) if value is None else raised(tidier, base, exact(value))
        case Call() if node.function is SQRT:
            return raised(tidier, node.operand, HALF)
        case Call() if node.function is EXP:
            exponent_term = term(node.operand)
            if not exponent_term.factors:
                return single(E, exponent_term.coefficient)
            if len(exponent_term.factors) == 1 and isinstance(next(iter(exponent_term.factors)), Add):
                return single(node)
            return single(EXP(tidier.write(Term(1, exponent_term.factors), node.shape)), exponent_term.coefficient)
        case Broadcast():
            inside = _through_transposes(tidier, term(node.operand))
            spread = {b if b.is_scalar else Broadcast(b, node.shape): p for b, p in inside.factors.items()}
            return Term(inside.coefficient, spread)
        case Mean(operand, axis):
            counts = [term(tidier.quietly(size(dim))).raised(-1) for dim in reduced_dims(operand, axis)]
            return merged((term(tidier.tidy(Sum(operand, axis))), *counts))
    return single(node)


def _through_transposes(tidier: Tidying, term: Term) -> Term:
    """(a ⊙ b)ᵀ has the factors aᵀ and bᵀ."""
    parts = [Term(term.coefficient, {})]
    for base, power in term.factors.items():
        inside = tidier.term(base.operand) if isinstance(base, Transpose) and isinstance(power, int) else None
        opened = inside and Term(inside.coefficient, {transposed(b): p for b, p in inside.factors.items()})
        parts.append(opened.raised(int(power)) if opened else single(base, power))
    return merged(parts)


def reduced_dims(operand: Expr, axis: Axis) -> list[Dim]:
    return [dim for k, dim in enumerate(operand.shape) if dim != 1 and axis in (None, k)]


def can_come_out(factor: Expr) -> bool:
    """Whether it is taken out of a root or bars. √((1/n) Σ xᵢ²) and √(p(1 - p)) read better whole."""
    if not is_nonnegative(factor) or taken_from_one(factor) is not None:
        return False
    return not isinstance(factor, (Series, Add)) or not has(Series, factor)


def raised(tidier: Tidying, base: Expr, exponent: Rational) -> Term:
    """A power, taken inside a product only where that holds for every sign."""
    term = tidier.term(base)
    if not can_raise(term.coefficient, exponent):
        return single(base, exponent)
    if isinstance(exponent, int):
        return term.raised(exponent)
    root = exact_root(term.coefficient, exponent.denominator)
    unsigned = [factor for factor in term.factors if not can_come_out(factor)]
    squares = [factor for factor in unsigned if term.factors[factor] % 2 == 0]
    if root is None or len(unsigned) - len(squares) > 1 or (len(term.factors) > 1 and len(unsigned) > len(squares)):
        return single(base, exponent)
    factors = {ABS(b) if b in squares else b: exact(power * exponent) for b, power in term.factors.items()}
    return Term(exact(Fraction(root) ** exponent.numerator), factors)


def _symbolic_power(tidier: Tidying, base: Expr, exponent: Expr) -> Term:
    """x^(n - 1) is read as x^n / x, so that it shares factors with both."""
    terms = tidier.terms(exponent)
    shift = sum(term.coefficient for term in terms if not term.factors)
    if (
        not shift
        or isinstance(base, Pow)
        or tidier.term(base) != single(base)
        or base.shape != exponent.shape != SCALAR
    ):
        return single(Pow(base, exponent))
    rest = tidier.write_sum([term for term in terms if term.factors], exponent.shape)
    return Term(1, {Pow(base, rest): 1, base: exact(shift)})


def settled(tidier: Tidying, term: Term) -> Term:
    """The term with the relations between its factors used: |u|² = u², √2·√2 = 2, (a - b)/(b - a) = -1."""
    for base, power in term.factors.items():
        replacement = _relation(tidier, term, base, power) if base.args or isinstance(base, Number) else None
        if replacement is not None:
            return settled(tidier, merged((term.without(base), replacement), tidier.note))
    return term


def _relation(tidier: Tidying, term: Term, base: Expr, power: Rational) -> Term | None:
    """What to put in place of one factor, if anything."""
    whole = isinstance(power, int)
    if isinstance(base, (Compare, Kronecker)):
        return single(base) if power > 1 else None
    if isinstance(base, Add):
        if not whole or (power == 1 and len(term.factors) == 1) or _is_in_lowered_power(term, base):
            return None
        opposite = tidier.opposite(base)
        if opposite in term.factors or all(isinstance(part, Neg) for part in base.terms):
            return Term(-1 if power % 2 else 1, {opposite: power})
    elif isinstance(base, Call) and base.function in (ABS, SIGN, CBRT):
        return _sign_relation(tidier, term, base, int(power)) if whole else None
    elif whole and isinstance(base, (Number, Mul, Div, Neg, Pow)) and tidier.term(base) != single(base):
        return tidier.term(base).raised(int(power)) if can_raise(tidier.term(base).coefficient, power) else None
    elif isinstance(base, Number) and not whole and term.coefficient % base.value == 0 and -1 < power < 0:
        return Term(Fraction(1, 1) / base.value, {base: power + 1})  # 2/√2 is √2
    return None


def _is_in_lowered_power(term: Term, base: Expr) -> bool:
    """Whether this is one of the two factors, u^n and 1/u, that u^(n - 1) is held as. Neither may change alone."""
    powers = [each for each in term.factors if isinstance(each, Pow) and term.factors.get(each.base, 0) < 0]
    return any(base in (each, each.base) for each in powers)


def _sign_relation(tidier: Tidying, term: Term, base: Call, power: int) -> Term | None:
    operand = tidier.term(base.operand)
    if not can_raise(operand.coefficient, power):
        return None
    bars = ABS(base.operand)
    if any(_is_in_lowered_power(term, each) for each in (bars, base.operand)):
        return None
    if base.function is CBRT:
        return operand.raised(power // 3) if power % 3 == 0 else None
    if base.function is ABS:
        return operand.raised(power) if power % 2 == 0 else None
    if power != 1:
        return single(base, power % 2)
    if bars in term.factors:
        tidier.note(phrase("sign"))
        return merged((operand, single(bars, -1)))
    if term.factors.get(base.operand) in (1, -1):
        tidier.note(phrase("sign"))
        exponent = int(term.factors[base.operand])
        return merged((operand.raised(-exponent), single(bars, exponent)))
    return None


def write(tidier: Tidying, term: Term, shape: Shape) -> Expr:
    """A term with a positive coefficient, as one product or one fraction."""
    if not term.coefficient:
        return zeros(shape)
    term = _with_means(tidier, term)
    above: list[Expr] = []
    below: list[Expr] = []
    for base, power in _ordered(tidier, _gathered(tidier, term)):
        (above if power > 0 else below).append(_power(tidier, base, magnitude(power)))
    is_decimal = tidier.decimals and term.coefficient.denominator not in tidier.divisors
    coefficient = number(term.coefficient, decimal=is_decimal)
    top, bottom = (coefficient.top, coefficient.bottom) if isinstance(coefficient, Div) else (coefficient, ONE)
    above, below = [top, *above] if top is not ONE else above, [bottom, *below] if bottom is not ONE else below
    if shape == SCALAR:
        return _scalar_fraction(above, below)
    arrays_above = [factor for factor in above if not factor.is_scalar]
    arrays_below = [factor for factor in below if not factor.is_scalar]
    above, below = [factor for factor in above if factor.is_scalar], [factor for factor in below if factor.is_scalar]
    if arrays_below:
        return _fraction(above + arrays_above, below + arrays_below)
    if below and not above and arrays_above and all(not isinstance(factor, Series) for factor in arrays_above):
        return _fraction(arrays_above, below)
    return times(_scalar_fraction(above, below), *arrays_above or [ones(shape)])


def _fraction(above: list[Expr], below: list[Expr]) -> Expr:
    top = mul(*above) if above else ONE
    return Div(top, mul(*below)) if below else top


def _scalar_fraction(above: list[Expr], below: list[Expr]) -> Expr:
    outside = [factor for factor in above if isinstance(factor, _OUTSIDE_FRACTIONS)]
    if not below or not outside:
        return _fraction(above, below)
    return mul(_fraction([factor for factor in above if factor not in outside], below), *outside)


def _power(tidier: Tidying, base: Expr, exponent: Rational) -> Expr:
    if exponent == 1:
        return base
    if base is E:
        return EXP(number(exponent, decimal=tidier.decimals))
    return SQRT(base) if exponent == HALF else Pow(base, number(exponent, decimal=tidier.decimals))


def _with_means(tidier: Tidying, term: Term) -> Term:
    """A sum over n entries, divided by n, is written as a mean if the author writes means."""
    if tidier.means and term.coefficient == 1:
        for base, power in term.factors.items():
            operand = tidier.summands.get(base) or (base.operand if isinstance(base, Sum) and base.is_scalar else None)
            if operand is not None and power == 1:
                counts = [tidier.quietly(size(dim)) for dim in reduced_dims(operand, None)]
                if all(term.factors.get(count, 0) <= -counts.count(count) for count in counts):
                    return merged((term.without(base), *map(single, counts), single(Mean(operand))))
    return term


def _gathered(tidier: Tidying, term: Term) -> dict[Expr, Rational]:
    """The factors, with exponentials of one base joined, and the broadcasts that run the same way."""
    groups: dict[object, list[tuple[Expr, Rational]]] = {}
    powered = {each.base for each in term.factors if isinstance(each, Pow) and value_of(each.exponent) is None}
    for factor, power in term.factors.items():
        key: object = factor
        if is_call(factor, EXP):
            key = (EXP, factor.shape)
        elif isinstance(factor, Pow) and factor.base in powered and (power > 0 or factor.base in term.factors):
            key = factor.base
        elif isinstance(factor, Broadcast):
            key = (Broadcast, factor.operand.shape, power > 0)
        groups.setdefault(key, []).append((factor, power))
    # A joined power may be one that stands there already, as in (x^n)² / x^(2n).
    return merged(single(*_joined(tidier, key, group)) for key, group in groups.items()).factors


def _joined(tidier: Tidying, key: object, group: list[tuple[Expr, Rational]]) -> tuple[Expr, Rational]:
    first, power = group[0]
    if len(group) == 1 and (power == 1 or key is first):
        return first, power
    if isinstance(key, Expr):
        exponents = [
            times(number(p), b.exponent) if isinstance(b, Pow) and b is not key else number(p) for b, p in group
        ]
        return Pow(key, tidier.quietly(plus(*sorted(exponents, key=lambda e: not e.names)))), 1
    operands = {base.operand: p for base, p in group if isinstance(base, (Broadcast, Call))}
    if isinstance(first, Broadcast):
        inside = tidier.write(Term(1, {each: magnitude(p) for each, p in operands.items()}), first.operand.shape)
        return Broadcast(inside, first.shape), 1 if power > 0 else -1
    exponents = [times(number(p), each) if p != -1 else negative(each) for each, p in operands.items()]
    return EXP(tidier.quietly(plus(*exponents))), 1


def _ordered(tidier: Tidying, factors: dict[Expr, Rational]) -> list[tuple[Expr, Rational]]:
    """Constants, then letters, then brackets, then functions; s stays beside 1 - s."""
    if len(factors) < 2 or tidier.keeps_order:
        return list(factors.items())
    ranks = {base: _rank(base) for base in factors}
    for base in factors:
        partner = taken_from_one(base)
        if partner is not None and partner in factors and (factors[partner] > 0) == (factors[base] > 0):
            ranks[partner], ranks[base] = (8, f"{len(ranks)}{partner.size}"), (8, f"{len(ranks)}{partner.size}+")
    return sorted(factors.items(), key=lambda item: ranks[item[0]])


def _rank(base: Expr) -> tuple[int, str]:
    if not base.is_scalar:
        return (9 if isinstance(base, Compare) else 7), ""
    match base:
        case Symbol() if base.name.startswith("Delta_"):
            return 9, base.name  # in front, Δ would seem to take the whole product
        case Symbol():
            return 1, "" if base.name in _GREEK_COEFFICIENTS else base.name
        case Number() | Constant() | Size():
            return 0, "" if isinstance(base, Number) else "a" if isinstance(base, Constant) else "b"
        case Index():
            return 1, ""
        case Div() | Call() if not base.names and (isinstance(base, Div) or is_call(base, SQRT)):
            return 0, "c"  # a root such as √(2/π)
        case Entry() if not free_indices(base):
            return 4, _alphabetical(base)
        case Add():
            return (3 if all(map(_is_algebraic, base.terms)) else 6), ""
        case Compare() | Kronecker():
            return 2, ""
    if isinstance(base, _OUTSIDE_FRACTIONS):
        return 10, ""
    return (4 if isinstance(base, (Entry, Member, Pow)) or is_call(base, EXP) else 5), ""


def _alphabetical(node: Expr) -> str:
    """Sorts entries by their array, and then by their subscripts: A[2, 1], x[1], x[2]."""
    if isinstance(node, Number):
        return str(node.value)
    if isinstance(node, (Symbol, Size, Constant)):
        return node.name
    return " ".join([type(node).__name__.lower(), *map(str, node.settings), *map(_alphabetical, node.args)])


def _is_algebraic(node: Expr) -> bool:
    return not isinstance(node, (Call, Unknown, Log, Div)) and all(map(_is_algebraic, node.args))

"""What is known about particular functions: Pythagoras, quotients of sine and cosine, logarithms, the sigmoid."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from derivgen.expr import Expr
from derivgen.expr.build import ONE, add, compare, number, value_of
from derivgen.expr.fold import minus, negative, plus, power, times
from derivgen.expr.functions import (
    COS,
    COSH,
    COT,
    COTH,
    CSC,
    CSCH,
    EXP,
    LN,
    SEC,
    SECH,
    SIGMOID,
    SIN,
    SINH,
    TAN,
    TANH,
    Function,
    is_call,
)
from derivgen.expr.nodes import Add, Call, Div
from derivgen.expr.traverse import walk
from derivgen.records import Step, phrase
from derivgen.simplify.expansion import expanded
from derivgen.simplify.normal.terms import Term, can_raise, magnitude, merged, single
from derivgen.simplify.rewrites.context import Context, Move
from derivgen.simplify.rewrites.definitions import cited

_LONGEST_SHOWN = 4  # with a longer argument, each line of the sigmoid's algebra would be hard to read
# f² = constant + sign · g², as (g, constant, sign)
SQUARES = {
    COS: (SIN, 1, -1),
    SIN: (COS, 1, -1),
    TAN: (SEC, -1, 1),
    SEC: (TAN, 1, 1),
    COT: (CSC, -1, 1),
    CSC: (COT, 1, 1),
    COSH: (SINH, 1, 1),
    SINH: (COSH, -1, 1),
    SECH: (TANH, 1, -1),
}
# A family's tangent, sine and cosine, each with its reciprocal.
Family = tuple[tuple[Function, Function], ...]
_FAMILIES: tuple[Family, ...] = (((TAN, COT), (SIN, CSC), (COS, SEC)), ((TANH, COTH), (SINH, CSCH), (COSH, SECH)))
# Each function's family, and the powers of that sine and cosine that make it.
_RATIOS = {
    function: (family, (sign * sines, sign * cosines))
    for family in _FAMILIES
    for pair, (sines, cosines) in zip(family, ((1, -1), (1, 0), (0, 1)), strict=True)
    for function, sign in zip(pair, (1, -1), strict=True)
}


def pythagoras(context: Context, node: Expr) -> Iterator[Move]:
    tidier = context.tidier
    terms = tidier.terms(node)
    squares = [
        b for term in terms for b, p in term.factors.items() if isinstance(b, Call) and b.function in SQUARES and p >= 2
    ]
    for base in dict.fromkeys(squares):
        partner, constant, sign = SQUARES[base.function]
        other = partner(base.operand)
        parts: list[Term] = []
        for term in terms:
            rest = merged((term, single(base, -2)))
            swapped = [rest.scaled(constant), merged((rest, single(other, 2))).scaled(sign)]
            parts += swapped if term.factors.get(base, 0) >= 2 else [term]
        value = tidier.write_sum(parts, node.shape)
        if len(tidier.terms(value)) < len(terms):
            yield Move(value, phrase("identity", identity=square_identity(base)))


def square_identity(call: Call) -> Expr:
    """The identity that gives its square, as textbooks state it."""
    function, constant, sign = SQUARES[call.function]
    other = function(call.operand)
    if sign < 0:
        return compare(add(power(other, 2), power(call, 2)), "==", ONE)
    larger, smaller = (call, other) if constant > 0 else (other, call)
    return compare(plus(1, power(smaller, 2)), "==", power(larger, 2))


def ratios(context: Context, node: Expr) -> Iterator[Move]:
    """sin/cos is tan, and tan·cos is sin."""
    tidier = context.tidier
    whole = tidier.term(node)
    families: dict[tuple[Expr, Family], list[Call]] = {}
    for base, exponent in whole.factors.items():
        if isinstance(base, Call) and base.function in _RATIOS and type(exponent) is int:
            families.setdefault((base.operand, _RATIOS[base.function][0]), []).append(base)
    for (operand, family), bases in families.items():
        if len(bases) == 1 and (whole.factors[bases[0]] > 0 or len(whole.factors) > 1):
            continue
        sines, cosines = (sum(_RATIOS[b.function][1][k] * whole.factors[b] for b in bases) for k in (0, 1))
        tangents = min(sines, -cosines) if sines > 0 > cosines else max(sines, -cosines) if sines < 0 < cosines else 0
        counts = zip(family, (tangents, sines - tangents, cosines + tangents), strict=True)
        parts = [single(pair[count < 0](operand), magnitude(count)) for pair, count in counts]
        value = tidier.write(tidier.times(whole.without(*bases), *parts), node.shape)
        old = tidier.write(Term(1, {base: whole.factors[base] for base in bases}), operand.shape)
        new = tidier.write(merged(parts), operand.shape)
        yield Move(value, phrase("identity", identity=compare(old, "==", new)) if old.size < 12 else phrase("ratios"))


def constant_logarithms(context: Context, node: Expr) -> Iterator[Move]:
    """ln 2 + ln 3 is ln 6."""
    tidier = context.tidier
    terms = tidier.terms(node)
    numbers = [
        (term, value_of(b.operand)) for term in terms for b in term.factors if is_call(b, LN) and term.factors == {b: 1}
    ]
    usable = [(t, v) for t, v in numbers if v and v > 0 and type(t.coefficient) is int and can_raise(v, t.coefficient)]
    if len(usable) > 1:
        whole = Fraction(1)
        for term, value in usable:
            whole *= Fraction(value) ** int(term.coefficient)
        rest = [term for term in terms if all(term is not used for used, _ in usable)]
        yield Move(plus(LN(number(whole)), tidier.write_sum(rest, node.shape)), phrase("logarithms"))


def sigmoid(context: Context, node: Expr) -> Iterator[Move]:
    """1/(1 + e⁻ᶻ) and eᶻ/(1 + eᶻ) are σ(z), and e⁻ᶻ/(1 + e⁻ᶻ) is 1 - σ(z)."""
    tidier = context.tidier
    whole = tidier.term(node)
    for base, exponent in whole.factors.items():
        if (
            not isinstance(base, Add)
            or len(base.terms) != 2
            or ONE not in base.terms
            or type(exponent) is not int
            or exponent > 0
        ):
            continue
        growth = base.terms[base.terms[0] is ONE]
        if not is_call(growth, EXP):
            continue
        ((atom, unit),) = tidier.term(growth).factors.items()
        count = Fraction(whole.factors.get(atom, 0)) / unit
        if count.denominator != 1 or not 0 <= count <= -exponent:
            continue
        brackets = [b for b, p in whole.factors.items() if isinstance(b, Add) and b is not base and p > 0]
        if mixed := [b for b in brackets if any(_has_factor(context, part, atom) for part in walk(b))]:
            # σ beside the exponential that it stands for would be half a result.
            yield from _over_each_term(context, node, whole, base, mixed[0])
            continue
        falling = tidier.terms(growth.operand)[0].coefficient < 0
        operand = tidier.quietly(negative(growth.operand)) if falling else growth.operand
        rising = SIGMOID(operand)
        powers = (int(-exponent - count), int(count))
        above, below = powers if falling else powers[::-1]
        if falling and count and not above and rising not in whole.factors and rising not in context.named:
            operand = growth.operand  # e⁻ᶻ/(1 + e⁻ᶻ) on its own is σ(-z)
            rising, above, below = SIGMOID(operand), below, 0
        if above or rising in whole.factors or rising in context.named:
            name, meaning = context.named.get(rising), Div(ONE, plus(1, EXP(negative(operand))))
            rest = tidier.write(whole.without(base, atom), node.shape)
            split, value = (times(rest, power(s, above), power(minus(1, s), below)) for s in (meaning, name or rising))
            reason = cited(context, name) if name else phrase("sigmoid", identity=compare(rising, "==", meaning))
            before: tuple[Step, ...] = ()
            if above and below:
                before = (Step(split, (phrase("sigmoid-split"),)),)
            if above and below and falling and node.is_scalar and operand.size <= _LONGEST_SHOWN:
                apart, padded = (
                    times(rest, power(meaning, above), power(Div(top, base), below))
                    for top in (growth, add(base, negative(ONE)))
                )
                before = (Step(apart, (phrase("as-product"),)), Step(padded, (phrase("add-and-subtract"),)), *before)
            yield Move(value, reason, before=before)


def _has_factor(context: Context, node: Expr, atom: Expr) -> bool:
    return is_call(node, EXP) and atom in context.tidier.term(node).factors


def _over_each_term(context: Context, node: Expr, whole: Term, base: Add, top: Expr) -> Iterator[Move]:
    """(1 + e⁻ˣ + xe⁻ˣ)/(1 + e⁻ˣ)² is split into 1/(1 + e⁻ˣ) + xe⁻ˣ/(1 + e⁻ˣ)², and each part is written in σ."""
    if whole.factors[top] != 1 or not node.is_scalar:
        return
    tidier, rest = context.tidier, whole.without(top)
    exponential = base.terms[base.terms[0] is ONE]
    growth, is_falling = tidier.term(exponential), tidier.terms(exponential.args[0])[0].coefficient < 0
    left, parts = list(tidier.terms(tidier.quietly(expanded(top)))), list[Term]()
    while left:
        term = left.pop(0)
        for other in left:
            low, high = (term, other) if other.monomial == tidier.times(term, growth).monomial else (other, term)
            if low.coefficient == high.coefficient and high.monomial == tidier.times(low, growth).monomial:
                left.remove(other)
                term = merged((low, single(base)))
                break
        parts.append(tidier.times(term, rest))
    split = [tidier.write(part, node.shape) for part in parts]
    moves = [next(sigmoid(context, each), None) if base in walk(each) else None for each in split]
    if len(parts) > 1 and all(move or base not in walk(each) for move, each in zip(moves, split, strict=True)):
        steps = [Step(plus(*split), (phrase("sigmoid-split"),))]
        if is_falling and any(move and move.before for move in moves):
            apart = [move.before[-1].value if move and move.before else e for move, e in zip(moves, split, strict=True)]
            identity = compare(Div(exponential, base), "==", minus(1, Div(ONE, base)))
            steps.append(Step(plus(*apart), (phrase("identity", identity=identity),)))
        value = plus(*[move.value if move else each for move, each in zip(moves, split, strict=True)])
        for reason in [move.reason for move in moves if move][:1]:
            yield Move(value, reason, opening=True, before=tuple(steps))

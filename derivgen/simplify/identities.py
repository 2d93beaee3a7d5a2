"""What is known about particular functions: Pythagoras, quotients of sine and cosine, logarithms, the sigmoid."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from derivgen.expr import Expr
from derivgen.expr.build import ONE, add, call, compare, div, number, value_of
from derivgen.expr.fold import minus, negative, plus, power, times
from derivgen.records import Step, phrase
from derivgen.simplify.moves import Context, Move
from derivgen.simplify.names import cited
from derivgen.simplify.terms import Term, can_raise, magnitude, merged, single

# f² = constant + sign · g², as (g, constant, sign)
_SQUARES = {
    "cos": ("sin", 1, -1),
    "sin": ("cos", 1, -1),
    "tan": ("sec", -1, 1),
    "sec": ("tan", 1, 1),
    "cot": ("csc", -1, 1),
    "csc": ("cot", 1, 1),
    "cosh": ("sinh", 1, 1),
    "sinh": ("cosh", -1, 1),
    "sech": ("tanh", 1, -1),
}
# Each function as powers of its family's sine and cosine.
_RATIOS = {"sin": (1, 0), "cos": (0, 1), "tan": (1, -1), "cot": (-1, 1), "sec": (0, -1), "csc": (-1, 0)}


def pythagoras(context: Context, node: Expr) -> Iterator[Move]:
    tidier = context.tidier
    terms = tidier.terms(node)
    squares = [b for term in terms for b, p in term.factors.items() if b.op == "call" and b.data in _SQUARES and p >= 2]
    for base in dict.fromkeys(squares):
        name, constant, sign = _SQUARES[base.data]
        other = call(name, base.args[0])
        parts: list[Term] = []
        for term in terms:
            rest = merged((term, single(base, -2)))
            swapped = [rest.scaled(constant), merged((rest, single(other, 2))).scaled(sign)]
            parts += swapped if term.factors.get(base, 0) >= 2 else [term]
        value = tidier.write_sum(parts, node.shape)
        if len(tidier.terms(value)) < len(terms):
            if sign < 0:
                identity = compare(add(power(other, 2), power(base, 2)), "==", ONE)
            else:
                larger, smaller = (base, other) if constant > 0 else (other, base)
                identity = compare(plus(1, power(smaller, 2)), "==", power(larger, 2))
            yield Move(value, phrase("identity", identity=identity))


def ratios(context: Context, node: Expr) -> Iterator[Move]:
    """sin/cos is tan, and tan·cos is sin."""
    tidier = context.tidier
    whole = tidier.term(node)
    families: dict[tuple[Expr, str], list[Expr]] = {}
    for base, exponent in whole.factors.items():
        if base.op == "call" and base.data.removesuffix("h") in _RATIOS and type(exponent) is int:
            families.setdefault((base.args[0], "h" * base.data.endswith("h")), []).append(base)
    for (operand, suffix), bases in families.items():
        if len(bases) == 1 and (whole.factors[bases[0]] > 0 or len(whole.factors) > 1):
            continue
        sines, cosines = (sum(_RATIOS[b.data.removesuffix("h")][k] * whole.factors[b] for b in bases) for k in (0, 1))
        tangents = min(sines, -cosines) if sines > 0 > cosines else max(sines, -cosines) if sines < 0 < cosines else 0
        counts = {("tan", "cot"): tangents, ("sin", "csc"): sines - tangents, ("cos", "sec"): cosines + tangents}
        parts = [single(call(names[count < 0] + suffix, operand), magnitude(count)) for names, count in counts.items()]
        value = tidier.write(tidier.times(whole.without(*bases), *parts), node.shape)
        old = tidier.write(Term(1, {base: whole.factors[base] for base in bases}), operand.shape)
        new = tidier.write(merged(parts), operand.shape)
        yield Move(value, phrase("identity", identity=compare(old, "==", new)) if old.size < 12 else phrase("ratios"))


def constant_logarithms(context: Context, node: Expr) -> Iterator[Move]:
    """ln 2 + ln 3 is ln 6."""
    tidier = context.tidier
    terms = tidier.terms(node)
    numbers = [(term, value_of(base.args[0])) for term in terms for base in term.factors if _is_lone_log(term, base)]
    usable = [(t, v) for t, v in numbers if v and v > 0 and type(t.coefficient) is int and can_raise(v, t.coefficient)]
    if len(usable) > 1:
        whole = Fraction(1)
        for term, value in usable:
            whole *= Fraction(value) ** int(term.coefficient)
        rest = [term for term in terms if all(term is not used for used, _ in usable)]
        yield Move(plus(call("ln", number(whole)), tidier.write_sum(rest, node.shape)), phrase("logarithms"))


def _is_lone_log(term: Term, base: Expr) -> bool:
    return base.op == "call" and base.data == "ln" and term.factors == {base: 1}


def sigmoid(context: Context, node: Expr) -> Iterator[Move]:
    """1/(1 + e⁻ᶻ) and eᶻ/(1 + eᶻ) are σ(z), and e⁻ᶻ/(1 + e⁻ᶻ) is 1 - σ(z)."""
    tidier = context.tidier
    whole = tidier.term(node)
    for base, exponent in whole.factors.items():
        if base.op != "add" or len(base.args) != 2 or ONE not in base.args or type(exponent) is not int or exponent > 0:
            continue
        growth = base.args[base.args[0] is ONE]
        if growth.op != "call" or growth.data != "exp":
            continue
        ((atom, unit),) = tidier.term(growth).factors.items()
        count = Fraction(whole.factors.get(atom, 0)) / unit
        if count.denominator != 1 or not 0 <= count <= -exponent:
            continue
        falling = tidier.terms(growth.args[0])[0].coefficient < 0
        operand = tidier.quietly(negative(growth.args[0])) if falling else growth.args[0]
        rising = call("sigmoid", operand)
        powers = (int(-exponent - count), int(count))
        above, below = powers if falling else powers[::-1]
        if falling and count and not above and rising not in whole.factors and rising not in context.named:
            operand = growth.args[0]  # e⁻ᶻ/(1 + e⁻ᶻ) on its own is σ(-z)
            rising, above, below = call("sigmoid", operand), below, 0
        if above or rising in whole.factors or rising in context.named:
            name, meaning = context.named.get(rising), div(ONE, plus(1, call("exp", negative(operand))))
            rest = tidier.write(whole.without(base, atom), node.shape)
            split, value = (times(rest, power(s, above), power(minus(1, s), below)) for s in (meaning, name or rising))
            reason = cited(context, name) if name else phrase("sigmoid", identity=compare(rising, "==", meaning))
            before = (Step(split, (phrase("sigmoid-split"),)),) if above and below else ()
            yield Move(value, reason, before=before)

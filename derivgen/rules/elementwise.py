"""The scalar derivative of each element-wise operation, and the name of its rule."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from derivgen.expr import Expr
from derivgen.expr.build import ZERO, compare, number, value_of
from derivgen.expr.fold import is_zero, minus, negative, over, plus, power, spread, times
from derivgen.expr.functions import LN
from derivgen.expr.nodes import (
    Add,
    Call,
    Compare,
    Diff,
    Div,
    Extreme,
    Log,
    Max,
    Min,
    Mul,
    Neg,
    Number,
    Pow,
    Relation,
    Symbol,
    Unknown,
    Where,
)
from derivgen.records import Phrase, Role, phrase

# (the node, the change of each operand) -> the change of the node. An operand that is held has the change ZERO.
Tangents = tuple[Expr, ...]
Rule = Callable[[Any, Tangents], Expr]


def _product(node: Mul, changes: Tangents) -> Expr:
    held = [factor for factor, change in zip(node.factors, changes, strict=True) if is_zero(change)]
    moving = [(factor, change) for factor, change in zip(node.factors, changes, strict=True) if not is_zero(change)]
    terms = [times(*[f for f, _ in moving[:k] + moving[k + 1 :]], change) for k, (_, change) in enumerate(moving)]
    return times(*held, plus(*(terms[::-1] if len(terms) == 2 else terms)))


def _quotient(node: Div, changes: Tangents) -> Expr:
    top, bottom, (d_top, d_bottom) = node.top, node.bottom, changes
    if is_zero(d_bottom):
        return times(over(1, bottom), d_top) if isinstance(d_top, Diff) else over(d_top, bottom)
    if is_zero(d_top):
        return times(negative(over(top, _squared(bottom))), d_bottom)
    return over(minus(times(bottom, d_top), times(top, d_bottom)), _squared(bottom))


def _squared(node: Expr) -> Expr:
    if isinstance(node, Pow) and isinstance(exponent := value_of(node.exponent), int):
        return power(node.base, 2 * exponent)
    return power(node, 2)


def _one_less(exponent: Expr) -> Expr:
    value = value_of(exponent)
    if value is None:
        return minus(exponent, 1)
    unsigned = exponent.operand if isinstance(exponent, Neg) else exponent
    return number(value - 1, decimal=isinstance(unsigned, Number))


def _power(node: Pow, changes: Tangents) -> Expr:
    base, exponent, (d_base, d_exponent) = node.base, node.exponent, changes
    if is_zero(d_exponent):
        return times(exponent, power(base, _one_less(exponent)), d_base)
    if is_zero(d_base):
        return times(node, LN(base), d_exponent)
    return times(node, plus(times(LN(base), d_exponent), times(over(exponent, base), d_base)))


def _logarithm(node: Log, changes: Tangents) -> Expr:
    operand, base, (d_operand, d_base) = node.operand, node.base, changes
    by_operand = times(over(1, times(operand, LN(base))), d_operand)
    return minus(by_operand, times(over(node, times(base, LN(base))), d_base))


def _extreme(node: Extreme, changes: Tangents) -> Expr:
    """At a tie a constant operand wins, so that max(0, z) has the derivative 0 there; otherwise the second does."""
    first, second, (d_first, d_second) = node.left, node.right, changes
    wins: Relation = ">" if isinstance(node, Max) else "<"
    if is_zero(d_first):
        return times(compare(second, wins, first), d_second)
    if is_zero(d_second):
        return times(compare(first, wins, second), d_first)
    return Where(compare(first, wins, second), d_first, d_second)


def _cases(node: Where, changes: Tangents) -> Expr:
    return ZERO if all(map(is_zero, changes[1:])) else Where(node.condition, changes[1], changes[2])


def _function(node: Call, changes: Tangents) -> Expr:
    return times(node.function.derivative(node.operand), changes[0])


def _unknown(node: Unknown, changes: Tangents) -> Expr:
    return times(Unknown(node.operand, node.name, node.primes + 1, node.step), changes[0])


ELEMENTWISE_RULES: dict[type[Expr], Rule] = {
    Add: lambda _, changes: plus(*changes),
    Neg: lambda _, changes: negative(changes[0]),
    Mul: _product,
    Div: _quotient,
    Pow: _power,
    Call: _function,
    Unknown: _unknown,
    Log: _logarithm,
    Max: _extreme,
    Min: _extreme,
    Compare: lambda _, changes: ZERO,
    Where: _cases,
}


def change_of(node: Expr, changes: Tangents) -> Expr:
    return spread(ELEMENTWISE_RULES[type(node)](node, changes), node.shape)


def rule_name(node: Expr, moving: tuple[bool, ...]) -> Phrase:
    """The rule that a textbook would cite, given which operands vary."""
    match node:
        case Add():
            return phrase(
                "difference" if len(node.terms) == 2 and isinstance(node.terms[1], Neg) else "sum", Role.UNREMARKABLE
            )
        case Mul() if sum(moving) > 1:
            return phrase("product")
        case Div() if moving[1]:
            return phrase("quotient" if moving[0] else "reciprocal")
        case Neg() | Mul() | Div():
            return phrase("constant-multiple", Role.SCALES | Role.UNREMARKABLE)
        case Pow():
            return phrase("general-power" if all(moving) else "power" if moving[0] else "exponential")
        case Call():
            return phrase("function", name=node.function.name)
        case Unknown():
            return phrase("unknown-function", f=Symbol(node.name), primes=node.primes)
    return phrase({Log: "logarithm", Compare: "step", Where: "cases", Max: "max", Min: "min"}[type(node)])

"""The scalar derivative of each element-wise operation, and the name of its rule."""

from __future__ import annotations

from collections.abc import Callable

from derivgen.expr import Expr, make
from derivgen.expr.build import ONE, ZERO, call, compare, number, symbol, value_of
from derivgen.expr.fold import is_zero, minus, negative, over, plus, power, spread, times
from derivgen.expr.functions import FUNCTIONS
from derivgen.records import Phrase, phrase

# (the node, the change of each operand) -> the change of the node. An operand that is held has the change ZERO.
Tangents = tuple[Expr, ...]
Rule = Callable[[Expr, Tangents], Expr]


def _product(node: Expr, changes: Tangents) -> Expr:
    held = [factor for factor, change in zip(node.args, changes, strict=True) if is_zero(change)]
    moving = [(factor, change) for factor, change in zip(node.args, changes, strict=True) if not is_zero(change)]
    terms = [times(*[f for f, _ in moving[:k] + moving[k + 1 :]], change) for k, (_, change) in enumerate(moving)]
    return times(*held, plus(*(terms[::-1] if len(terms) == 2 else terms)))


def _quotient(node: Expr, changes: Tangents) -> Expr:
    (top, bottom), (d_top, d_bottom) = node.args, changes
    if is_zero(d_bottom):
        return times(over(1, bottom), d_top) if d_top.op == "diff" else over(d_top, bottom)
    if is_zero(d_top):
        return times(negative(over(top, _squared(bottom))), d_bottom)
    return over(minus(times(bottom, d_top), times(top, d_bottom)), _squared(bottom))


def _squared(node: Expr) -> Expr:
    exponent = value_of(node.args[1]) if node.op == "pow" else None
    return power(node.args[0], 2 * exponent) if isinstance(exponent, int) else power(node, 2)


def _one_less(exponent: Expr) -> Expr:
    value = value_of(exponent)
    if value is None:
        return minus(exponent, 1)
    unsigned = exponent.args[0] if exponent.op == "neg" else exponent
    return number(value - 1, decimal=unsigned.op == "number")


def _power(node: Expr, changes: Tangents) -> Expr:
    (base, exponent), (d_base, d_exponent) = node.args, changes
    if is_zero(d_exponent):
        return times(exponent, power(base, _one_less(exponent)), d_base)
    if is_zero(d_base):
        return times(node, call("ln", base), d_exponent)
    return times(node, plus(times(call("ln", base), d_exponent), times(over(exponent, base), d_base)))


def _logarithm(node: Expr, changes: Tangents) -> Expr:
    (operand, base), (d_operand, d_base) = node.args, changes
    by_operand = times(over(1, times(operand, call("ln", base))), d_operand)
    return minus(by_operand, times(over(node, times(base, call("ln", base))), d_base))


def _extreme(node: Expr, changes: Tangents) -> Expr:
    """At a tie a constant operand wins, so that max(0, z) has the derivative 0 there; otherwise the second does."""
    (first, second), (d_first, d_second) = node.args, changes
    wins = ">" if node.op == "max" else "<"
    if is_zero(d_first):
        return times(compare(second, wins, first), d_second)
    if is_zero(d_second):
        return times(compare(first, wins, second), d_first)
    return make("where", (compare(first, wins, second), d_first, d_second))


def _cases(node: Expr, changes: Tangents) -> Expr:
    return ZERO if all(map(is_zero, changes[1:])) else make("where", (node.args[0], *changes[1:]))


def _unknown(node: Expr, changes: Tangents) -> Expr:
    name, primes = node.data
    return times(make("unknown", node.args, (name, primes + 1)), changes[0])


ELEMENTWISE_RULES: dict[str, Rule] = {
    "add": lambda _, changes: plus(*changes),
    "neg": lambda _, changes: negative(changes[0]),
    "mul": _product,
    "div": _quotient,
    "pow": _power,
    "call": lambda node, changes: times(FUNCTIONS[node.data].derivative(node.args[0]), changes[0]),
    "unknown": _unknown,
    "log": _logarithm,
    "max": _extreme,
    "min": _extreme,
    "compare": lambda _, changes: ZERO,
    "where": _cases,
}


def change_of(node: Expr, changes: Tangents) -> Expr:
    return spread(ELEMENTWISE_RULES[node.op](node, changes), node.shape)


def slope(node: Expr, position: int) -> Expr:
    """The derivative of each entry of the node by the matching entry of one operand."""
    return change_of(node, tuple(ONE if k == position else ZERO for k in range(len(node.args))))


def rule_name(node: Expr, moving: tuple[bool, ...]) -> Phrase:
    """The rule that a textbook would cite, given which operands vary."""
    match node.op:
        case "add":
            return phrase("difference" if len(node.args) == 2 and node.args[1].op == "neg" else "sum")
        case "neg":
            return phrase("constant-multiple")
        case "mul":
            return phrase("product" if sum(moving) > 1 else "constant-multiple")
        case "div":
            return phrase("quotient" if all(moving) else "reciprocal" if moving[1] else "constant-multiple")
        case "pow":
            return phrase("general-power" if all(moving) else "power" if moving[0] else "exponential")
        case "call":
            return phrase("function", name=node.data)
        case "unknown":
            return phrase("unknown-function", f=symbol(node.data[0]), primes=node.data[1])
    return phrase({"log": "logarithm", "compare": "step", "where": "cases"}.get(node.op, node.op))

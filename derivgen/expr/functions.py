"""The element-wise functions of one argument. One entry here teaches every stage a new function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from derivgen.expr.build import ONE, ZERO, call, compare, constant, neg, zeros
from derivgen.expr.fold import minus, negative, over, plus, power, times
from derivgen.expr.node import Expr


@dataclass(frozen=True)
class Function:
    latex: str  # its name in front of a bracket; the printers have their own forms for exp, roots and abs
    value: Callable[[Any, Any], Any]  # (the module `math` or `mpmath`, a number); the checker reads only this
    derivative: Callable[[Expr], Expr]
    domain: Callable[[Expr], Expr] | None = None  # where it has a derivative, if a reader should be told
    kink: bool = False  # not smooth at 0, where its derivative is taken to be 0
    sympy: str = ""  # SymPy's name for it, if that differs


def _named(name: str) -> str:
    return rf"\operatorname{{{name}}}"


def _squared(name: str, u: Expr) -> Expr:
    return power(call(name, u), 2)


def _root(u: Expr) -> Expr:
    return call("sqrt", u)


def _positive(u: Expr) -> Expr:
    return compare(u, ">", ZERO)


def _nonzero(u: Expr) -> Expr:
    return compare(u, "!=", ZERO)


def _within_one(u: Expr) -> Expr:
    return compare(call("abs", u), "<", ONE)


def _beyond_one(u: Expr) -> Expr:
    return compare(call("abs", u), ">", ONE)


def _arcsine_slope(u: Expr) -> Expr:
    return over(1, _root(minus(1, power(u, 2))))


def _arcsecant_slope(u: Expr) -> Expr:
    return over(1, times(call("abs", u), _root(minus(power(u, 2), 1))))


def _arctangent_slope(u: Expr) -> Expr:
    return over(1, plus(1, power(u, 2)))


def _sign(_: Any, x: Any) -> Any:
    return (x > 0) - (x < 0) + 0 * x


def _sigmoid(m: Any, x: Any) -> Any:
    return 1 / (1 + m.exp(-x)) if x >= 0 else m.exp(x) / (1 + m.exp(x))


FUNCTIONS: dict[str, Function] = {
    "sin": Function(r"\sin", lambda m, x: m.sin(x), lambda u: call("cos", u)),
    "cos": Function(r"\cos", lambda m, x: m.cos(x), lambda u: neg(call("sin", u))),
    "tan": Function(r"\tan", lambda m, x: m.tan(x), lambda u: _squared("sec", u)),
    "sec": Function(r"\sec", lambda m, x: 1 / m.cos(x), lambda u: times(call("sec", u), call("tan", u))),
    "csc": Function(r"\csc", lambda m, x: 1 / m.sin(x), lambda u: neg(times(call("csc", u), call("cot", u)))),
    "cot": Function(r"\cot", lambda m, x: 1 / m.tan(x), lambda u: neg(_squared("csc", u))),
    "asin": Function(r"\arcsin", lambda m, x: m.asin(x), _arcsine_slope, _within_one),
    "acos": Function(r"\arccos", lambda m, x: m.acos(x), lambda u: neg(_arcsine_slope(u)), _within_one),
    "atan": Function(r"\arctan", lambda m, x: m.atan(x), _arctangent_slope),
    "asec": Function(_named("arcsec"), lambda m, x: m.acos(1 / x), _arcsecant_slope, _beyond_one),
    "acsc": Function(_named("arccsc"), lambda m, x: m.asin(1 / x), lambda u: neg(_arcsecant_slope(u)), _beyond_one),
    "acot": Function(_named("arccot"), lambda m, x: m.atan(1 / x), lambda u: neg(_arctangent_slope(u))),
    "sinh": Function(r"\sinh", lambda m, x: m.sinh(x), lambda u: call("cosh", u)),
    "cosh": Function(r"\cosh", lambda m, x: m.cosh(x), lambda u: call("sinh", u)),
    "tanh": Function(r"\tanh", lambda m, x: m.tanh(x), lambda u: minus(1, _squared("tanh", u))),
    "sech": Function(
        _named("sech"), lambda m, x: 1 / m.cosh(x), lambda u: neg(times(call("sech", u), call("tanh", u)))
    ),
    "csch": Function(
        _named("csch"), lambda m, x: 1 / m.sinh(x), lambda u: neg(times(call("csch", u), call("coth", u)))
    ),
    "coth": Function(r"\coth", lambda m, x: 1 / m.tanh(x), lambda u: neg(_squared("csch", u))),
    "asinh": Function(_named("arsinh"), lambda m, x: m.asinh(x), lambda u: over(1, _root(plus(power(u, 2), 1)))),
    "acosh": Function(
        _named("arcosh"),
        lambda m, x: m.acosh(x),
        lambda u: over(1, _root(minus(power(u, 2), 1))),
        lambda u: compare(u, ">", ONE),
    ),
    "atanh": Function(_named("artanh"), lambda m, x: m.atanh(x), lambda u: over(1, minus(1, power(u, 2))), _within_one),
    "exp": Function(r"\exp", lambda m, x: m.exp(x), lambda u: call("exp", u)),
    "ln": Function(r"\ln", lambda m, x: m.log(x), lambda u: over(1, u), _positive, sympy="log"),
    "sqrt": Function(r"\sqrt", lambda m, x: m.sqrt(x), lambda u: over(1, times(2, _root(u))), _positive),
    "cbrt": Function(
        r"\sqrt[3]",
        lambda m, x: _sign(m, x) * m.cbrt(abs(x)),
        lambda u: over(1, times(3, _squared("cbrt", u))),
        _nonzero,
    ),
    "abs": Function(_named("abs"), lambda m, x: abs(x), lambda u: call("sign", u), kink=True, sympy="Abs"),
    "sign": Function(_named("sign"), _sign, lambda u: zeros(u.shape), kink=True),
    "erf": Function(
        _named("erf"),
        lambda m, x: m.erf(x),
        lambda u: times(over(2, _root(constant("pi"))), call("exp", negative(power(u, 2)))),
    ),
    "sigmoid": Function(r"\sigma", _sigmoid, lambda u: times(call("sigmoid", u), minus(1, call("sigmoid", u)))),
    "relu": Function(_named("ReLU"), lambda m, x: x if x > 0 else 0 * x, _positive, kink=True),
    "softplus": Function(
        _named("softplus"), lambda m, x: (x + abs(x)) / 2 + m.log1p(m.exp(-abs(x))), lambda u: call("sigmoid", u)
    ),
}

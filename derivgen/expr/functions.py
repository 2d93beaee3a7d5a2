"""The element-wise functions of one argument. One entry here teaches every stage a new function."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from enum import IntEnum
from functools import cache
from typing import Any, TypeGuard

from derivgen.deferred import frozen
from derivgen.expr.build import ONE, PI, ZERO, zeros
from derivgen.expr.fold import minus, negative, over, plus, power, times
from derivgen.expr.node import Expr
from derivgen.expr.nodes import (
    Call,
    Compare,
    Neg,
)
from derivgen.expr.traverse import nodes_of


class _Table(dict[str, "Function"]):
    def __missing__(self, name: str) -> Function:
        """The derivatives of ψ have no end, so those after the first are found by name and are not listed."""
        if found := re.fullmatch(r"polygamma([2-9]|[1-9][0-9])", name):
            return polygamma(int(found[1]))
        raise KeyError(name)


FUNCTIONS: dict[str, Function] = _Table()  # by name; each enters itself


class Sign(IntEnum):
    """What is known of every entry of a value. Each says more than the one before."""

    UNKNOWN = 0
    NONNEGATIVE = 1
    POSITIVE = 2


@frozen
class Function:
    name: str  # in the plain syntax
    latex: str  # its name in front of a bracket; the printers have their own forms for exp, roots and abs
    value: Callable[[Any, Any], Any]  # (the module `math` or `mpmath`, a number); the checker reads only this
    derivative: Callable[[Expr], Expr]
    domain: Callable[[Expr], Compare] | None = None  # where it has a derivative, if a reader should be told
    has_edge: bool = False  # it has a value where that domain ends, though no derivative
    pole: Callable[[Expr], Expr] | None = None  # it has no value where this is 0
    sides: Callable[[Expr], tuple[Expr, Expr]] | None = None  # if it has a kink at 0: what it is below, and above
    sign: Sign = Sign.UNKNOWN
    is_root: bool = False  # its size is a power of its operand's, and it is positive where that is
    below_one: bool = False
    sympy: str = ""  # SymPy's name for it, if that differs
    psi_order: int | None = None  # it is this derivative of the digamma function ψ

    __eq__, __hash__ = object.__eq__, object.__hash__  # each is made once

    @property
    def kink(self) -> bool:
        """Whether it is not smooth at 0, where its derivative is taken to be 0."""
        return self.sides is not None

    def __post_init__(self) -> None:
        if (self.psi_order or 0) < 2:
            FUNCTIONS[self.name] = self

    def __call__(self, operand: Expr) -> Call:
        return Call(operand, self)

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> str | tuple[Any, ...]:
        return self.name.upper() if self.psi_order is None else (polygamma, (self.psi_order,))


def is_call(node: Expr, *functions: Function) -> TypeGuard[Call]:
    return isinstance(node, Call) and node.function in functions


def calls_of(function: Function, *roots: Expr) -> list[Call]:
    return [node for node in nodes_of(Call, *roots) if node.function is function]


def _named(name: str) -> str:
    return rf"\operatorname{{{name}}}"


def _itself(u: Expr) -> Expr:
    return u


def _positive(u: Expr) -> Compare:
    return Compare(u, ZERO, ">")


def _nonzero(u: Expr) -> Compare:
    return Compare(u, ZERO, "!=")


def _within_one(u: Expr) -> Compare:
    return Compare(ABS(u), ONE, "<")


def _beyond_one(u: Expr) -> Compare:
    return Compare(ABS(u), ONE, ">")


def _arcsine_slope(u: Expr) -> Expr:
    return over(1, SQRT(minus(1, power(u, 2))))


def _arcsecant_slope(u: Expr) -> Expr:
    return over(1, times(ABS(u), SQRT(minus(power(u, 2), 1))))


def _arctangent_slope(u: Expr) -> Expr:
    return over(1, plus(1, power(u, 2)))


def _sign(_: Any, x: Any) -> Any:
    return (x > 0) - (x < 0) + 0 * x


def _sigmoid(m: Any, x: Any) -> Any:
    return 1 / (1 + m.exp(-x)) if x >= 0 else m.exp(x) / (1 + m.exp(x))


SIN: Function = Function("sin", r"\sin", lambda m, x: m.sin(x), lambda u: COS(u))
COS: Function = Function("cos", r"\cos", lambda m, x: m.cos(x), lambda u: Neg(SIN(u)))
TAN: Function = Function("tan", r"\tan", lambda m, x: m.tan(x), lambda u: power(SEC(u), 2), pole=COS)
SEC: Function = Function("sec", r"\sec", lambda m, x: 1 / m.cos(x), lambda u: times(SEC(u), TAN(u)), pole=COS)
CSC: Function = Function("csc", r"\csc", lambda m, x: 1 / m.sin(x), lambda u: Neg(times(CSC(u), COT(u))), pole=SIN)
COT: Function = Function("cot", r"\cot", lambda m, x: 1 / m.tan(x), lambda u: Neg(power(CSC(u), 2)), pole=SIN)
ASIN: Function = Function("asin", r"\arcsin", lambda m, x: m.asin(x), _arcsine_slope, _within_one, has_edge=True)
ACOS: Function = Function(
    "acos", r"\arccos", lambda m, x: m.acos(x), lambda u: Neg(_arcsine_slope(u)), _within_one, has_edge=True
)
ATAN: Function = Function("atan", r"\arctan", lambda m, x: m.atan(x), _arctangent_slope)
ASEC: Function = Function(
    "asec", _named("arcsec"), lambda m, x: m.acos(1 / x), _arcsecant_slope, _beyond_one, has_edge=True
)
ACSC: Function = Function(
    "acsc", _named("arccsc"), lambda m, x: m.asin(1 / x), lambda u: Neg(_arcsecant_slope(u)), _beyond_one, has_edge=True
)
ACOT: Function = Function(
    "acot", _named("arccot"), lambda m, x: m.atan(1 / x), lambda u: Neg(_arctangent_slope(u)), pole=_itself
)
SINH: Function = Function("sinh", r"\sinh", lambda m, x: m.sinh(x), lambda u: COSH(u))
COSH: Function = Function("cosh", r"\cosh", lambda m, x: m.cosh(x), lambda u: SINH(u), sign=Sign.POSITIVE)
TANH: Function = Function(
    "tanh", r"\tanh", lambda m, x: m.tanh(x), lambda u: minus(1, power(TANH(u), 2)), below_one=True
)
SECH: Function = Function(
    "sech", _named("sech"), lambda m, x: 1 / m.cosh(x), lambda u: Neg(times(SECH(u), TANH(u))), sign=Sign.POSITIVE
)
CSCH: Function = Function(
    "csch", _named("csch"), lambda m, x: 1 / m.sinh(x), lambda u: Neg(times(CSCH(u), COTH(u))), pole=_itself
)
COTH: Function = Function("coth", r"\coth", lambda m, x: 1 / m.tanh(x), lambda u: Neg(power(CSCH(u), 2)), pole=_itself)
ASINH: Function = Function(
    "asinh", _named("arsinh"), lambda m, x: m.asinh(x), lambda u: over(1, SQRT(plus(power(u, 2), 1)))
)
ACOSH: Function = Function(
    "acosh",
    _named("arcosh"),
    lambda m, x: m.acosh(x),
    lambda u: over(1, SQRT(minus(power(u, 2), 1))),
    lambda u: Compare(u, ONE, ">"),
    has_edge=True,
)
ATANH: Function = Function(
    "atanh", _named("artanh"), lambda m, x: m.atanh(x), lambda u: over(1, minus(1, power(u, 2))), _within_one
)
EXP: Function = Function("exp", r"\exp", lambda m, x: m.exp(x), lambda u: EXP(u), sign=Sign.POSITIVE)
LN: Function = Function("ln", r"\ln", lambda m, x: m.log(x), lambda u: over(1, u), _positive, sympy="log")
SQRT: Function = Function(
    "sqrt",
    r"\sqrt",
    lambda m, x: m.sqrt(x),
    lambda u: over(1, times(2, SQRT(u))),
    _positive,
    has_edge=True,
    sign=Sign.NONNEGATIVE,
    is_root=True,
)
CBRT: Function = Function(
    "cbrt",
    r"\sqrt[3]",
    lambda m, x: _sign(m, x) * m.cbrt(abs(x)),
    lambda u: over(1, times(3, power(CBRT(u), 2))),
    _nonzero,
    has_edge=True,
    is_root=True,
)
ABS: Function = Function(
    "abs",
    _named("abs"),
    lambda m, x: abs(x),
    lambda u: SIGN(u),
    sides=lambda u: (negative(u), u),
    sign=Sign.NONNEGATIVE,
    is_root=True,
    sympy="Abs",
)
SIGN: Function = Function("sign", _named("sign"), _sign, lambda u: zeros(u.shape), sides=lambda u: (Neg(ONE), ONE))
ERF: Function = Function(
    "erf",
    _named("erf"),
    lambda m, x: m.erf(x),
    lambda u: times(over(2, SQRT(PI)), EXP(negative(power(u, 2)))),
    below_one=True,
)
SIGMOID: Function = Function(
    "sigmoid",
    r"\sigma",
    _sigmoid,
    lambda u: times(SIGMOID(u), minus(1, SIGMOID(u))),
    sign=Sign.POSITIVE,
    below_one=True,
)
RELU: Function = Function(
    "relu",
    _named("ReLU"),
    lambda m, x: x if x > 0 else 0 * x,
    _positive,
    sides=lambda u: (ZERO, u),
    sign=Sign.NONNEGATIVE,
)
SOFTPLUS: Function = Function(
    "softplus",
    _named("softplus"),
    lambda m, x: (x + abs(x)) / 2 + m.log1p(m.exp(-abs(x))),
    lambda u: SIGMOID(u),
    sign=Sign.POSITIVE,
)


def _gamma(m: Any, x: Any) -> Any:
    if x <= 0:  # only the branch that densities use, where it is positive and has no pole
        raise ValueError
    return m.gamma(x)


def _psi(order: int, x: Any) -> Any:
    if x <= 0:
        raise ValueError
    if not isinstance(x, (int, float)):
        return x.context.psi(order, x) if x.context.isfinite(x) else x
    # The module `math` has no ψ. Its recurrence moves x up to where the asymptotic series is exact in floats.
    far, k = x + 20 + 2 * order, order
    total = sum(math.factorial(k) / (x + step) ** (k + 1) for step in range(20 + 2 * order))
    total += (math.factorial(k - 1) / far**k if k else -math.log(far)) + math.factorial(k) / (2 * far ** (k + 1))
    for j, bernoulli in enumerate((1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730), 1):
        total += bernoulli * math.factorial(2 * j + k - 1) / math.factorial(2 * j) * far ** (-2 * j - k)
    return total if k % 2 else -total


@cache
def polygamma(order: int) -> Function:
    """The digamma function ψ = Γ'/Γ, or a derivative of it."""
    return Function(
        ("digamma", "trigamma")[order] if order < 2 else f"polygamma{order}",
        r"\psi" + ("'" * order if order < 3 else f"^{{({order})}}"),
        lambda _, x: _psi(order, x),
        lambda u: polygamma(order + 1)(u),
        _positive,
        sign=Sign.POSITIVE if order % 2 else Sign.UNKNOWN,
        psi_order=order,
    )


DIGAMMA, TRIGAMMA = polygamma(0), polygamma(1)
# The plain names `gamma`, `psi` and `phi` are letters.
GAMMAFN: Function = Function(
    "gammafn",
    r"\Gamma",
    _gamma,
    lambda u: times(GAMMAFN(u), DIGAMMA(u)),
    _positive,
    sign=Sign.POSITIVE,
    sympy="gamma",
)
FACTORIAL: Function = Function(
    "factorial",
    _named("factorial"),
    lambda m, x: _gamma(m, x + 1),
    lambda u: times(FACTORIAL(u), DIGAMMA(plus(u, 1))),
    lambda u: Compare(u, Neg(ONE), ">"),
    sign=Sign.POSITIVE,
)
NORMCDF: Function = Function(
    "normcdf",
    r"\Phi",
    lambda m, x: m.erfc(-x / m.sqrt(2 + 0 * x)) / 2,
    lambda u: NORMPDF(u),
    sign=Sign.POSITIVE,
    below_one=True,
)
NORMPDF: Function = Function(
    "normpdf",
    r"\phi",
    lambda m, x: m.exp(-x * x / 2) / m.sqrt(2 * m.pi),
    lambda u: negative(times(u, NORMPDF(u))),
    sign=Sign.POSITIVE,
    below_one=True,
)

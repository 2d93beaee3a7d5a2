"""Dual numbers. They give a derivative exactly, and show whether a value depends on an input at all."""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import cache

from derivgen.expr import Expr
from derivgen.expr.functions import EXP, LN, Function
from derivgen.expr.nodes import Add, Call, Compare, Constant, Div, Mul, Neg, Number, Pow, Symbol


class Dual:
    """A value and its slopes in some directions. A derivative inside another has the higher level."""

    __slots__ = ("level", "slopes", "value")

    def __init__(self, level: int, value: Scalar, slopes: dict[Hashable, Scalar]) -> None:
        self.level, self.value, self.slopes = level, value, slopes

    def scaled(self, value: Scalar, factor: Scalar) -> Dual:
        return Dual(self.level, value, {key: slope * factor for key, slope in self.slopes.items()})

    def __add__(self, other: Scalar) -> Dual:
        if not isinstance(other, Dual) or other.level < self.level:
            return Dual(self.level, self.value + other, self.slopes)
        if other.level > self.level:
            return Dual(other.level, other.value + self, other.slopes)
        slopes = dict(self.slopes)
        for key, slope in other.slopes.items():
            slopes[key] = slopes[key] + slope if key in slopes else slope
        return Dual(self.level, self.value + other.value, slopes)

    def __mul__(self, other: Scalar) -> Dual:
        if not isinstance(other, Dual) or other.level < self.level:
            return self.scaled(self.value * other, other)
        if other.level > self.level:
            return other.scaled(other.value * self, self)
        mine, theirs = self.value, other.value
        slopes = {key: slope * theirs for key, slope in self.slopes.items()}
        for key, slope in other.slopes.items():
            slopes[key] = slopes[key] + slope * mine if key in slopes else slope * mine
        return Dual(self.level, mine * theirs, slopes)

    def __neg__(self) -> Dual:
        return self.scaled(-self.value, -1.0)

    def __sub__(self, other: Scalar) -> Dual:
        return self + -other

    def __rsub__(self, other: Scalar) -> Dual:
        return -self + other

    def __truediv__(self, other: Scalar) -> Dual:
        return self * (1.0 / other)

    def __rtruediv__(self, other: Scalar) -> Dual:
        inverse = 1.0 / self.value
        return self.scaled(inverse, -inverse * inverse) * other

    __radd__ = __add__
    __rmul__ = __mul__


Scalar = float | Dual


def plain(number: Scalar) -> float:
    while isinstance(number, Dual):
        number = number.value
    return number


def bulk(number: Scalar) -> int:
    """About how many floats it holds. Each level of derivatives multiplies that."""
    count = 1
    while isinstance(number, Dual):
        count, number = count * (1 + len(number.slopes)), number.value
    return count


def slopes(number: Scalar, level: int) -> dict[Hashable, Scalar]:
    return number.slopes if isinstance(number, Dual) and number.level == level else {}


def held(number: Scalar, level: int) -> Scalar:
    """The number as a constant of the innermost derivative."""
    return number.value if isinstance(number, Dual) and number.level == level else number


def power(base: Scalar, exponent: Scalar) -> Scalar:
    if isinstance(exponent, Dual):
        return applied(EXP, exponent * applied(LN, base))
    if not isinstance(base, Dual):
        return math.pow(base, exponent)
    return base.scaled(power(base.value, exponent), exponent * power(base.value, exponent - 1)) if exponent else 1.0


def applied(function: Function, operand: Scalar) -> Scalar:
    if not isinstance(operand, Dual):
        return float(function.value(math, operand))
    return operand.scaled(applied(function, operand.value), _at(_slope(function), operand.value))


@cache
def _slope(function: Function) -> Expr:
    return function.derivative(Symbol("u"))


def _at(slope: Expr, u: Scalar) -> Scalar:
    """A derivative from the table of functions, as a number."""
    match slope:
        case Symbol():
            return u
        case Call():
            return applied(slope.function, _at(slope.operand, u))
        case Number():
            return float(slope.value)
        case Constant():
            return math.pi if slope.name == "pi" else math.e
        case Neg():
            return -_at(slope.operand, u)
        case Add():
            return sum((_at(term, u) for term in slope.terms), 0.0)
        case Mul():
            return math.prod((_at(factor, u) for factor in slope.factors), start=1.0)
        case Div():
            return _at(slope.top, u) / _at(slope.bottom, u)
        case Pow():
            return power(_at(slope.base, u), _at(slope.exponent, u))
        case Compare(relation=">"):
            return float(plain(_at(slope.left, u)) > plain(_at(slope.right, u)))
    raise NotImplementedError(f"a derivative in the table of functions holds a {type(slope).__name__}")

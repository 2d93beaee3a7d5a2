"""The two kinds of number that the checker computes with. Either can stand for the module `math`."""

from __future__ import annotations

import math
import operator
from _thread import get_ident
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Any

Real = Any  # a float or an mpmath number; NaN stands for "undefined"
Value = Any  # a Real, or the entries of a vector or matrix as a list, row after row

_LARGEST_EXPONENT = 1000


class Floats:
    bits = 53
    cost = 1  # of one operation, in units of work
    zero: Real = 0.0
    one: Real = 1.0
    nan: Real = math.nan
    negligible: Real = 1e-11  # beside 1, a pivot of this size is rounding error

    number: Callable[[float | Fraction], Real] = float

    def __init__(self) -> None:
        # Copied, as a class with `__getattr__` is slow to give any attribute.
        vars(self).update({name: each for name, each in vars(math).items() if not name.startswith("_")})

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def dot(self, left: Sequence[Real], right: Sequence[Real]) -> Real:
        return sum(map(operator.mul, left, right))


class Precise:
    """Real numbers of a given length. An argument too large to work with raises OverflowError, as with floats."""

    def __init__(self, bits: int) -> None:
        self._context = context = _context(bits, get_ident())
        self.bits = bits
        self.cost = 12 + bits // 64 + bits * bits // 60_000
        self.zero, self.one, self.nan = context.zero, context.one, context.nan
        self.e, self.pi = +context.e, +context.pi
        self.negligible = context.ldexp(1, 40 - bits)
        self.ldexp, self.dot = context.ldexp, context.fdot

    def __getattr__(self, name: str) -> Callable[[Real], Real]:
        function = getattr(self._context, name)

        def capped(x: Real) -> Real:
            if exponent(x) > _LARGEST_EXPONENT:
                raise OverflowError
            result = function(x) if _is_finite(x) else x
            return result if type(result) is type(x) and _is_finite(result) else self.nan

        setattr(self, name, capped)
        return capped

    def number(self, value: float | Fraction) -> Real:
        if isinstance(value, Fraction):
            return self._context.mpf(value.numerator) / value.denominator
        return self._context.mpf(value)

    def pow(self, base: Real, power: Real) -> Real:
        if exponent(power) > _LARGEST_EXPONENT or exponent(base).bit_length() > _LARGEST_EXPONENT:
            raise OverflowError
        return base**power


Arithmetic = Floats | Precise
FLOATS = Floats()


class Calculator:
    """An arithmetic in use, which remembers whether anything has overflowed."""

    math: Arithmetic
    overflowed = False

    def attempt(self, function: Callable[..., Real], *numbers: Real) -> Real:
        try:
            return function(self.math, *numbers)
        except (ArithmeticError, ValueError) as error:
            self.overflowed |= isinstance(error, OverflowError)
            return self.math.nan


@lru_cache(maxsize=64)
def _context(bits: int, thread: int) -> Any:
    """mpmath changes a context's precision while it works, so threads do not share one."""
    import mpmath

    context = mpmath.MPContext()
    context.prec = bits
    context.trap_complex = True
    return context


def _is_finite(number: Real) -> bool:
    return bool(number._mpf_[1] or not number._mpf_[2])


def exponent(number: Real) -> int:
    """Of two, for a precise number; 0 for one that is 0 or undefined."""
    _, mantissa, shift, length = number._mpf_
    return int(shift + length) if mantissa else 0


def entries(value: Value) -> list[Real]:
    return value if type(value) is list else [value]


def magnitude(value: Value) -> Real:
    """The largest absolute entry, or NaN if any entry is undefined or infinite."""
    if type(value) is not list:
        return abs(value) + 0 * value
    return max(map(abs, value)) + 0 * sum(value)


def is_defined(value: Value) -> bool:
    return bool(0 * (sum(value) if type(value) is list else value) == 0)


def scaled(value: Value, factor: Real) -> Value:
    return [factor * x for x in value] if type(value) is list else factor * value


def gap(left: Value, right: Value) -> Real:
    """The largest difference between two values of one size; NaN if either is undefined."""
    return magnitude(list(map(operator.sub, left, right)) if type(left) is list else left - right)

"""Expressions with the place that they were read from."""

from __future__ import annotations

from fractions import Fraction
from math import prod

from derivgen.deferred import NamedTuple
from derivgen.expr import Expr, Shape
from derivgen.expr.nodes import Add, Div, Index, Member, Mul, Neg, Number, Pow, Symbol
from derivgen.expr.traverse import walk
from derivgen.parse.limits import MAX_DEPTH, MAX_NUMBER_DIGITS
from derivgen.parse.text.faults import PastLimit, Place


class Value(NamedTuple):
    expr: Expr
    place: Place
    # It has two dimensions in NumPy's sense, as `R^(n x 1)` and `keepdims` give: such a column is never laid flat.
    kept: bool = False

    @property
    def is_flat(self) -> bool:
        return self.expr.is_column and not self.kept

    @property
    def has_two_axes(self) -> bool:
        return self.kept or self.expr.shape[1] != 1

    @property
    def broadcast_shape(self) -> Shape:
        """Its shape as NumPy lines it up with another, where a flat vector is a row."""
        return (1, self.expr.length) if self.is_flat else self.expr.shape


def name_of(expr: Expr) -> str:
    """Of what is known to be a name, such as an input or the left side of a definition."""
    assert isinstance(expr, (Symbol, Member)), expr
    return expr.name


def indices_of(head: Expr) -> list[Index]:
    """Those on the left side of a definition."""
    return [index for index in head.indices if isinstance(index, Index)] if isinstance(head, Member) else []


def is_square(expr: Expr) -> bool:
    return expr.is_matrix and expr.shape[0] == expr.shape[1]


def exact(expr: Expr) -> Fraction | None:
    """The value of arithmetic on numbers alone. Raises OverflowError where a power has too many digits."""
    if isinstance(expr, Number):
        return Fraction(expr.value)
    if expr.names or not isinstance(expr, (Neg, Add, Mul, Div, Pow)):
        return None
    values = [value for arg in expr.args if (value := exact(arg)) is not None]
    if len(values) < len(expr.args):
        return None
    if isinstance(expr, Neg):
        return -values[0]
    if isinstance(expr, (Add, Mul)):
        return Fraction(sum(values) if isinstance(expr, Add) else prod(values))
    left, right = values
    if isinstance(expr, Div):
        return left / right if right else None
    bits = max(abs(left.numerator), left.denominator).bit_length() - 1
    if bits * abs(right) * 3 > MAX_NUMBER_DIGITS * 10:
        raise OverflowError
    return left**right.numerator if right.denominator == 1 and (left or right > 0) else None


def check_size(value: Value) -> None:
    if value.expr.size <= MAX_DEPTH:
        return
    depths: dict[Expr, int] = {}
    for node in walk(value.expr):
        depths[node] = 1 + max((depths[arg] for arg in node.args), default=0)
    if depths[value.expr] > MAX_DEPTH:
        raise PastLimit("too many operations stand inside one another", MAX_DEPTH, value.place, "Name an inner part")

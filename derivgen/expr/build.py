"""Constructors that keep what they are given. `fold` has the ones that drop trivial moves."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from derivgen.expr.node import SCALAR, Dim, Expr, Shape
from derivgen.expr.signatures import make

Rational = int | Fraction


def number(value: Rational, *, decimal: bool = False) -> Expr:
    """A signed whole number or fraction. With `decimal`, a value such as 0.25 prints that way if it can."""
    if value < 0:
        return neg(number(-value, decimal=decimal))
    if value.denominator == 1:
        return Expr("number", (), int(value), SCALAR)
    if decimal and pow(10, value.denominator.bit_length(), value.denominator) == 0:
        return Expr("number", (), value, SCALAR)
    return div(number(value.numerator), number(value.denominator))


def value_of(node: Expr) -> Rational | None:
    """The value of a signed number or fraction, else None."""
    if node.op == "number":
        value: Rational = node.data
        return value
    if node.op == "neg":
        inner = value_of(node.args[0])
        return None if inner is None else -inner
    if node.op == "div" and not node.names:
        top, bottom = value_of(node.args[0]), value_of(node.args[1])
        return Fraction(top) / bottom if top is not None and bottom else None
    return None


def constant(name: str) -> Expr:
    return Expr("constant", (), name, SCALAR)


def size(dim: Dim) -> Expr:
    return number(dim) if isinstance(dim, int) else Expr("size", (), dim, SCALAR)


def index(name: str, dim: Dim) -> Expr:
    return Expr("index", (), (name, dim), SCALAR)


def symbol(name: str, shape: Shape = SCALAR) -> Expr:
    return Expr("symbol", (), name, shape)


def member(name: str, indices: Sequence[Expr], shape: Shape = SCALAR) -> Expr:
    return Expr("member", tuple(indices), name, shape)


def add(*terms: Expr) -> Expr:
    return terms[0] if len(terms) == 1 else make("add", terms)


def neg(operand: Expr) -> Expr:
    return make("neg", (operand,))


def mul(*factors: Expr) -> Expr:
    return factors[0] if len(factors) == 1 else make("mul", factors)


def div(top: Expr, bottom: Expr) -> Expr:
    return make("div", (top, bottom))


def matmul(*factors: Expr) -> Expr:
    return factors[0] if len(factors) == 1 else make("matmul", factors)


def call(name: str, operand: Expr) -> Expr:
    return make("call", (operand,), name)


def compare(left: Expr, relation: str, right: Expr) -> Expr:
    return make("compare", (left, right), relation)


def ones(shape: Shape) -> Expr:
    return ONE if shape == SCALAR else make("ones", (), shape)


def zeros(shape: Shape) -> Expr:
    return ZERO if shape == SCALAR else make("zeros", (), shape)


def eye(dim: Dim) -> Expr:
    return ONE if dim == 1 else make("eye", (), (dim, dim))


def matrix(rows: Sequence[Sequence[Expr]]) -> Expr:
    """Entries written out. One entry alone is that scalar."""
    entries = tuple(entry for row in rows for entry in row)
    return entries[0] if len(entries) == 1 else make("matrix", entries, (len(rows), len(rows[0])))


def rows_of(node: Expr) -> list[list[Expr]]:
    """The entries of a `matrix` node."""
    width = node.data[1]
    return [list(node.args[start : start + width]) for start in range(0, len(node.args), width)]


def diff(of: Expr, by: Expr, layout: str = "numerator") -> Expr:
    return make("diff", (of, by), layout)


def partial(of: Expr, by: Expr, layout: str = "numerator") -> Expr:
    return make("partial", (of, by), layout)


ZERO, ONE, TWO = number(0), number(1), number(2)

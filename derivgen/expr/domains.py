"""Where one operation has a value and a derivative, and where it changes from one formula to another."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Literal

from derivgen.deferred import NamedTuple
from derivgen.expr.build import ONE, ZERO, value_of
from derivgen.expr.fold import minus, spread
from derivgen.expr.node import Expr
from derivgen.expr.nodes import Call, Compare, Div, Extreme, Log, Max, Norm, Pow, Size, Symbol
from derivgen.expr.traverse import has


class Need(NamedTuple):
    """What an operation needs in order to have a derivative."""

    condition: Compare
    # A "pole" is a divisor that must not be 0. A "base" is that of a logarithm, and a "power" has an exponent that is
    # no number, and so might be whole.
    kind: Literal["domain", "pole", "base", "power"] = "domain"
    has_edge: bool = False  # there is still a value where the condition just fails


def needs_of(node: Expr) -> Iterator[Need]:
    """Of the outermost operation alone."""
    if rule := NEEDS.get(type(node)):
        yield from rule(node)


def divisor(node: Expr) -> Expr | None:
    """What a fraction or a negative power divides by."""
    if isinstance(node, Pow):
        return node.base if (value_of(node.exponent) or 0) < 0 else None
    return node.bottom if isinstance(node, Div) else None


def is_open(exponent: Expr) -> bool:
    """Whether it has a letter, and so may have either sign."""
    return has((Symbol, Size), exponent)


def _poles(node: Div | Pow) -> Iterator[Need]:
    if (below := divisor(node)) is not None:
        yield Need(Compare(below, ZERO, "!="), "pole")


def _power(node: Pow) -> Iterator[Need]:
    value = value_of(node.exponent)
    if value is None:
        yield Need(Compare(node.base, ZERO, ">"), "power", has_edge=not is_open(node.exponent))
    elif value.denominator != 1:
        yield Need(Compare(node.base, ZERO, ">"), has_edge=value > 0)
    yield from _poles(node)


def _call(node: Call) -> Iterator[Need]:
    function = node.function
    if function.domain:
        yield Need(function.domain(node.operand), has_edge=function.has_edge)
    if function.pole:
        yield Need(Compare(function.pole(node.operand), ZERO, "!="), "pole")


def _logarithm(node: Log) -> Iterator[Need]:
    yield Need(Compare(node.operand, ZERO, ">"))
    yield Need(Compare(node.base, ZERO, ">"), "base")
    yield Need(Compare(node.base, ONE, "!="), "base")


def _norm(node: Norm) -> Iterator[Need]:
    if node.order == 2:
        yield Need(Compare(node, ZERO, "!="), has_edge=True)


# That a matrix is invertible is no comparison, and has a sentence of its own.
NEEDS: dict[type[Expr], Callable[[Any], Iterator[Need]]] = {
    Div: _poles,
    Pow: _power,
    Call: _call,
    Log: _logarithm,
    Norm: _norm,
}


def kink_of(node: Expr) -> Expr | None:
    """What is 0 where an element-wise operation changes from one formula to another."""
    if isinstance(node, (Extreme, Compare)):
        return minus(node.right, node.left)
    return node.operand if isinstance(node, Call) and node.function.kink else None


def deciding_operand(node: Expr) -> Expr | None:
    """The operand whose sign alone says which formula holds."""
    if isinstance(node, Call):
        return node.operand if node.function.kink else None
    if isinstance(node, Extreme) or (isinstance(node, Compare) and node.relation not in ("==", "!=")):
        return node.right if node.left is ZERO else node.left if node.right is ZERO else None
    return None


def on_side(node: Expr, side: int) -> Expr:
    """What it is where its deciding operand is positive (1) or negative (-1)."""
    operand = deciding_operand(node)
    if operand is None:
        return node
    if isinstance(node, Call) and node.function.sides:
        value = node.function.sides(operand)[side > 0]
    elif isinstance(node, Compare):
        value = ONE if ((">" in node.relation) == (node.left is operand)) == (side > 0) else ZERO
    else:
        value = operand if isinstance(node, Max) == (side > 0) else ZERO
    return spread(value, node.shape)

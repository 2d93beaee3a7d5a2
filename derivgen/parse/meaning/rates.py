"""Derivatives inside an expression, as an answer or the text of a step has them."""

from __future__ import annotations

from derivgen.expr import ShapeError
from derivgen.expr.nodes import (
    Applied,
    ArgumentRate,
    Diff,
    Differential,
    Partial,
    Symbol,
    UnknownMap,
)
from derivgen.parse.meaning.calls.call_arguments import arguments_by_name, read_operands, whole_number
from derivgen.parse.meaning.misfits import misfit
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.unknown_functions import by_argument
from derivgen.parse.meaning.value import Value
from derivgen.parse.syntax.tree import (
    BuiltIn,
    DerivativeOf,
)
from derivgen.parse.text.faults import Fault


def read_argument_rate(reading: Reading, node: BuiltIn) -> Value:
    found = arguments_by_name(node, "f position")
    of, position = reading.read(found["f"]).expr, whole_number(reading, found["position"])
    function = of.function if isinstance(of, ArgumentRate) else of
    if reading.layout is None or not isinstance(function, UnknownMap) or not 0 < position <= len(function.arguments):
        raise Fault("`argdiff` takes a call of an unknown function, and the number of an argument", node)
    return Value(ArgumentRate(of, position - 1, reading.layout), node)


def read_rate(reading: Reading, function: str, node: BuiltIn | DerivativeOf) -> Value:
    if reading.layout is None or (reading.scope.entered and not reading.scope.closed):
        fix = "Ask for it in a statement of its own. For a second derivative, add `order: 2`"
        raise Fault("a derivative cannot be part of an expression here", node, fix)
    if isinstance(node, BuiltIn) and function == "differential":
        return Value(Differential(read_operands(reading, node, "X")[0].expr), node)
    of, *stated = (
        read_operands(reading, node, "e x") if isinstance(node, BuiltIn) else map(reading.read, node.children())
    )
    if isinstance(of.expr, Applied) and of.expr.value is Symbol(of.expr.name, of.expr.shape):
        of = of._replace(expr=of.expr.value)  # df(x)/dx is df/dx
    variable = stated[0].expr if stated else reading.variable
    if variable is None:
        raise Fault("this `∇` lacks its variable", node, "Write it as in `∇_w L`")
    by = stated[0] if stated else Value(variable, node)
    by = by._replace(expr=reading.pieces.get(by.expr, by.expr))
    try:
        if isinstance(node, DerivativeOf) and (rate := by_argument(reading, of.expr, by.expr)):
            return Value(rate, node)
        return Value((Partial if function == "partial" else Diff)(of.expr, by.expr, reading.layout), node)
    except ShapeError:
        cause = "this derivative has more than two indices"
        raise misfit(reading.scope, cause, of, by, "Take one entry of it") from None

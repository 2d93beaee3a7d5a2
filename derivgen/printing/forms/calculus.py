"""Derivatives and differentials."""

from __future__ import annotations

from collections.abc import Callable
from itertools import groupby
from typing import TYPE_CHECKING

from derivgen.expr import Expr
from derivgen.printing import boxes, precedence
from derivgen.printing.boxes import Atom, Box, Row, Script, Stack, joined, literal, row
from derivgen.printing.forms.form import (
    Form,
    at_least,
    bracketed,
    fraction,
    superscripted,
)
from derivgen.printing.precedence import Level
from derivgen.printing.spelling import is_name
from derivgen.printing.writers import to_text

if TYPE_CHECKING:
    from derivgen.printing.typeset import Typesetter

_PARTIAL = Atom(r"\partial ", "∂")
_D = literal("d")


def _variable(setter: Typesetter, node: Expr) -> Form:
    if node.op == "matrix":
        return bracketed(Form(joined([setter.box(arg) for arg in node.args], boxes.COMMA)))
    return at_least(Level.ATOM, setter.form(node))


def _operated(setter: Typesetter, operator: Form, operand: Expr) -> Form:
    body = setter.form(operand)
    if body.level < precedence.DIFFERENTIATED or isinstance(body.box, Stack):
        body = bracketed(body, "[" if "(" in to_text(body.box) else "(")
    box = row(operator.box, boxes.GAP, body.box)
    return Form(box, Level.PRODUCT, "rate", "greedy")


def _derivative(setter: Typesetter, node: Expr) -> Form:
    of, variables = node.args[0], [node.args[1]]
    while node.op == "diff" and of.op == "diff" and (of.args[1].is_scalar == variables[0].is_scalar):
        of, variables = of.args[0], [*variables, of.args[1]]
    order = None if len(variables) == 1 else literal(str(len(variables)))
    by_one_array = not variables[0].is_scalar and len(set(variables)) == 1
    if setter.notation.nabla and node.op == "diff" and node.data == "denominator" and by_one_array and of.is_scalar:
        below = None if variables[0].op == "matrix" else setter.small.box(variables[0])
        nabla = _operated(setter, Form(Script(Atom(r"\nabla", "∇"), below, order)), of)
        return nabla._replace(level=Level.APPLIED)
    sign = _D if node.op == "diff" and setter.notation.total == "d" else _PARTIAL
    bottom: list[Box] = []
    if order and not variables[0].is_scalar:
        first, second = variables[::-1] if node.data == "numerator" else variables
        flat = superscripted(_variable(setter, second), boxes.TRANSPOSE[setter.notation.transpose])
        bottom = [row(sign, _variable(setter, first).box), row(sign, flat.box)]
    else:
        for variable, run in groupby(variables):
            count, form = len(list(run)), _variable(setter, variable)
            bottom.append(row(sign, (form if count == 1 else superscripted(form, literal(str(count)))).box))
    top: Box = sign if order is None else Script(sign, None, order)
    if is_name(of):
        top = row(top, setter.box(of))
    rate = fraction(setter.slashed, Form(top), Form(joined(bottom, Atom(r"\,", ""))), "rate")
    return rate if is_name(of) else _operated(setter, rate, of)


def _differential(setter: Typesetter, node: Expr) -> Form:
    (operand,) = node.args
    body = setter.form(operand) if is_name(operand) else bracketed(setter.form(operand))
    return Form(Row((_D, body.box)), Level.APPLIED, "rate", "greedy" if is_name(operand) else "call")


FORMS: dict[str, Callable[[Typesetter, Expr], Form]] = {
    **dict.fromkeys(["diff", "partial"], _derivative),
    "differential": _differential,
}

"""Numbers, names, and what is indexed."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from derivgen.expr import Expr
from derivgen.expr.build import ONE, size
from derivgen.printing import boxes
from derivgen.printing.boxes import Atom, Box, Fence, Script, joined, literal, row
from derivgen.printing.forms.form import (
    Edge,
    Form,
    applied,
    juxtaposed,
    superscripted,
)
from derivgen.printing.names import name_box
from derivgen.printing.precedence import Level
from derivgen.printing.spelling import decimal_digits
from derivgen.printing.writers import to_text

if TYPE_CHECKING:
    from derivgen.printing.typeset import Typesetter

_MOST_LEADING_ZEROS = 4


def _named(box: Script) -> Form:
    edge: Edge = "word" if sum(map(str.isalpha, to_text(box.base))) > 1 else "letter"
    return Form(box, Level.ATOM, edge, edge)


def _symbol(setter: Typesetter, node: Expr) -> Form:
    return _named(setter.name(node.data[0] if node.op == "index" else node.data, setter.weight(node)))


def _number(setter: Typesetter, node: Expr) -> Form:
    digits = decimal_digits(node.data)
    if not digits.startswith("0.0" + "0" * _MOST_LEADING_ZEROS):
        return Form(literal(digits), Level.ATOM, "digit", "digit")
    figures = digits.lstrip("0.")
    scale = Script(literal("10"), None, row(boxes.SIGN, literal(str(len(digits) - len(figures) - 1))))
    mantissa = literal(f"{figures[0]}.{figures[1:]}".rstrip("."))
    return Form(row(mantissa, boxes.TIMES, scale), Level.INFIX, "digit", "script")


def _constant(setter: Typesetter, node: Expr) -> Form:
    if node.data == "pi":
        return Form(Atom(r"\pi", "π"))
    return applied(Atom(r"\exp", "exp"), setter.form(ONE)) if "e" in setter.names else Form(literal("e"))


def _subscript(setter: Typesetter, indices: tuple[Expr, ...]) -> Box:
    parts = [setter.small.box(index) for index in indices]
    return joined(parts, Atom(" ", "") if all(len(to_text(part)) == 1 for part in parts) else literal(","))


def _indexed(setter: Typesetter, name: Script, whole: Box, indices: tuple[Expr, ...]) -> Form:
    """x_i, or (W₁)_ij where the name has a subscript already."""
    if name.below is None:
        return _named(name._replace(below=_subscript(setter, indices)))
    return Form(Script(Fence(whole), _subscript(setter, indices)), Level.ATOM, "bracket", "script")


def _member(setter: Typesetter, node: Expr) -> Form:
    name = setter.name(node.data, setter.weight(node))
    return _indexed(setter, name, name, node.args)


def _entry(setter: Typesetter, node: Expr) -> Form:
    whole, indices = node.args[0], node.args[1:]
    if whole.op == "row":
        whole, indices = whole.args[0], (whole.args[1], *indices)
    if whole.op == "symbol":
        return _indexed(setter, setter.name(whole.data, "light"), setter.box(whole), indices)
    return Form(Script(Fence(setter.box(whole)), _subscript(setter, indices)), Level.ATOM, "bracket", "script")


def _row(setter: Typesetter, node: Expr) -> Form:
    whole, index = node.args
    if whole.op == "eye" and not setter.is_taken("e", node):
        return _indexed(setter, name_box("e", setter.weight(node)), setter.box(whole), (index,))
    if whole.op != "symbol":
        return Form(Script(Fence(setter.box(whole)), setter.small.box(index)), Level.ATOM, "bracket", "script")
    name = setter.name(whole.data, setter.weight(whole))
    if len(whole.data) == 1 and not setter.is_taken(whole.data.lower(), node):
        own = setter.names.get(whole.data, whole.data)
        if own in (whole.data, rf"\mathbf{{{whole.data}}}"):
            name = name_box(own.lower(), setter.weight(node))
    return _indexed(setter, name, setter.box(whole), (index,))


def _filled(setter: Typesetter, node: Expr) -> Form:
    if node.op == "eye":
        name = name_box("I", setter.weight(node))
        return Form(name._replace(below=setter.small.box(size(node.shape[0]))) if "I" in setter.names else name)
    digit, text = ("1", "𝟏") if node.op == "ones" else ("0", "𝟎")
    font = "vec" if setter.weight(node) == "arrow" else "mathbf"
    column = Form(Atom(rf"\{font}{{{digit}}}", text))
    flat = superscripted(column, boxes.TRANSPOSE[setter.notation.transpose])
    if node.is_matrix and node.op == "ones":
        return juxtaposed([column, flat])
    return flat if node.is_row else column


def _delta(setter: Typesetter, node: Expr) -> Form:
    return Form(Script(Atom(r"\delta", "δ"), _subscript(setter, node.args)))


FORMS: dict[str, Callable[[Typesetter, Expr], Form]] = {
    **dict.fromkeys(["symbol", "size", "index"], _symbol),
    **dict.fromkeys(["ones", "zeros", "eye"], _filled),
    "number": _number,
    "constant": _constant,
    "member": _member,
    "entry": _entry,
    "row": _row,
    "delta": _delta,
}

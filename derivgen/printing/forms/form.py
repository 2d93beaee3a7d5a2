"""A typeset operand with what its neighbours need to know of it, and the rules for putting operands side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from derivgen.deferred import NamedTuple
from derivgen.printing import boxes, precedence
from derivgen.printing.boxes import Box, Fence, Joint, Row, Script, row
from derivgen.printing.precedence import Level

# What a form begins or ends with. A "greedy" end (Σ a, d/dx a, dX) would swallow any factor after it, and a "bare"
# one (sin x) any but a function.
Edge = Literal["letter", "digit", "word", "function", "bracket", "call", "fraction", "rate", "script", "bare", "greedy"]


class Form(NamedTuple):
    box: Box
    level: Level = Level.ATOM
    start: Edge = "letter"
    end: Edge = "letter"
    closed: Form | None = None  # sin(x) for sin x


def bracketed(form: Form, kind: str = "(") -> Form:
    return Form(Fence(form.box, kind), Level.ATOM, "bracket", "bracket")


def at_least(level: Level, form: Form) -> Form:
    return form if form.level >= level else bracketed(form)


def closed(form: Form) -> Form:
    """The form, safe to stand before anything."""
    return form.closed or (bracketed(form) if form.end in ("bare", "greedy") else form)


def negated(form: Form) -> Form:
    form = at_least(precedence.TERM, form)
    items = form.box.items if isinstance(form.box, Row) else (form.box,)
    return Form(Row((boxes.SIGN, *items)), Level.SIGNED, "digit", form.end)


def summed(terms: Sequence[Form]) -> Form:
    """Terms in a row. The sign of a negative term becomes the operator."""
    items = [terms[0].box]
    for term in terms[1:]:
        if isinstance(term.box, Row) and term.box.items[0] is boxes.SIGN:
            items += [boxes.MINUS, row(*term.box.items[1:])]
        else:
            items += [boxes.PLUS, term.box]
    return Form(row(*items), Level.SUM, terms[0].start, terms[-1].end)


def infixed(operands: Sequence[Form], joint: Joint) -> Form:
    forms = [at_least(precedence.INFIX_OPERAND, operand) for operand in operands]
    forms[:-1] = [closed(form) for form in forms[:-1]]
    return Form(boxes.joined([form.box for form in forms], joint), Level.INFIX, forms[0].start, forms[-1].end)


def _same_letter(left: Box, right: Box) -> bool:
    return isinstance(left, Script) and isinstance(right, Script) and left[:2] == right[:2]


def _joint(left: Form, right: Form, scalars: bool) -> Joint:
    """A dot only where juxtaposition would mislead: 2 · 3, cos(u) · 2x, 2 · ½, x · x²."""
    if right.start in ("digit", "fraction") or (scalars and _same_letter(left.box, right.box)):
        return boxes.DOT
    if "word" in (left.end, right.start):
        return boxes.APART
    if right.start == "function":
        return boxes.SPACED
    if right.start == "rate":
        return boxes.SPACED if left.end == "rate" else boxes.APART
    return boxes.APART if left.end == "call" else boxes.BESIDE


def juxtaposed(factors: Sequence[Form], *, scalars: bool = False) -> Form:
    if len(factors) == 1:
        return factors[0]
    forms = [at_least(precedence.FACTOR, factor) for factor in factors]
    for position in reversed(range(len(forms) - 1)):
        if not (forms[position].end == "bare" and forms[position + 1].start == "function"):
            forms[position] = closed(forms[position])
    items = [forms[0].box]
    for position, form in enumerate(forms[1:]):
        numbers = position and all(each.start == each.end == "digit" for each in forms[position - 1 : position + 1])
        dotted = numbers and form.start == "function"  # 2 · 1 · sin 1
        items += [boxes.DOT if dotted else _joint(forms[position], form, scalars), form.box]
    return Form(Row(tuple(items)), Level.PRODUCT, forms[0].start, forms[-1].end)


def superscripted(base: Form, above: Box) -> Form:
    box = base.box
    if base.level < precedence.BASE or (isinstance(box, Script) and box.above is not None):
        base = bracketed(base)
    box = base.box._replace(above=above) if isinstance(base.box, Script) else Script(base.box, None, above)
    return Form(box, Level.POWER, base.start, "script")


def applied(head: Box, *arguments: Form) -> Form:
    inside = boxes.joined([argument.box for argument in arguments], boxes.COMMA)
    return Form(Row((head, Fence(inside))), Level.ATOM, "function", "call")


def fraction(slashed: bool, top: Form, bottom: Form, edge: Edge) -> Form:
    if not slashed:
        return Form(boxes.Stack(top.box, bottom.box), Level.APPLIED, edge, edge)
    top = at_least(precedence.SLASH_TOP, top)
    bottom = bottom.closed or bottom
    if not (bottom.level == Level.APPLIED and bottom.start == "function" and bottom.end == "call"):
        bottom = at_least(precedence.SLASH_BOTTOM, bottom)
    return Form(row(closed(top).box, boxes.SLASH, bottom.box), Level.SLASHED, top.start, bottom.end)

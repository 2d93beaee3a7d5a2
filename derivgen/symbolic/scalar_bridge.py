"""What derivgen asks of SymPy: the factored, expanded or simplified form of a scalar."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import sympy

from derivgen.errors import LimitError, Span
from derivgen.expr import Expr
from derivgen.expr.functions import is_call
from derivgen.expr.nodes import Compare, Constant, Elementwise, Extreme, Named, Number, Size, Symbol, Unknown, Where
from derivgen.symbolic.effort import terms_expanded, terms_in
from derivgen.symbolic.inward import Importer, NoCounterpartError
from derivgen.symbolic.outward import SPELLED_OUT, Exporter

_FORMS = {"factored": sympy.factor, "expanded": sympy.expand, "simplified": sympy.simplify}
_MOST_TERMS = 20_000  # no line holds more


def bridge(
    values: Sequence[Expr], variables: Sequence[Expr] = (), qualities: Callable[[Expr], Sequence[str]] = lambda _: ()
) -> tuple[Exporter, Importer]:
    """To SymPy, each part that is not scalar algebra is a real unknown, with qualities such as "positive"."""
    unknowns: dict[Expr, Any] = {}
    names = {variable.name for variable in variables if isinstance(variable, Named)}
    pending = [*variables, *values][::-1]
    while pending:
        node = pending.pop()
        is_sealed = isinstance(node, (Unknown, Where, Compare, Extreme)) or is_call(node, *SPELLED_OUT)
        if isinstance(node, Elementwise) and not (is_sealed and names.isdisjoint(node.names)):
            pending += node.args[::-1]
        elif not isinstance(node, (Number, Constant)) and node not in unknowns:
            if node.args and not names.isdisjoint(node.names):
                raise NoCounterpartError("the unknown stands inside an array")
            label = node.name if isinstance(node, (Symbol, Size)) else f"~{len(unknowns):04}"
            known = ["real", *qualities(node), *["positive"] * isinstance(node, Size)]
            unknowns[node] = sympy.Symbol(label, **dict.fromkeys(known, True))
    return Exporter(unknowns), Importer({each: node for node, each in unknowns.items()})


def in_form(value: Expr, form: str, span: Span) -> Expr:
    export, restore = bridge([value])
    try:
        exported = export(value)
        if (terms_expanded if form == "expanded" else terms_in)(exported) > _MOST_TERMS:
            cause = f"this multiplies out to too many terms: the limit is {_MOST_TERMS:,}"
            raise LimitError(cause, span, fix="Leave this option out")
        return restore(_FORMS[form](exported))
    except NoCounterpartError:
        return value

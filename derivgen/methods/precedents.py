"""A slope that took some work is found once. Another definition of the same form cites it."""

from __future__ import annotations

from derivgen.deferred import NamedTuple
from derivgen.expr import Expr
from derivgen.expr.fold import substitute
from derivgen.expr.nodes import Symbol
from derivgen.records import Definition, Phrase, phrase
from derivgen.rules.jacobians import is_entry_by_entry

_ARGUMENT, _VALUE = Symbol("\0argument"), Symbol("\0value")
_FEWEST_LINES = 3


class _Worked(NamedTuple):
    name: Expr
    slope: Expr


class Precedents:
    def __init__(self) -> None:
        self._worked: dict[Expr, _Worked] = {}

    def remember(self, definition: Definition, operand: Expr, slope: Expr, lines: int) -> None:
        form = _form(definition, operand)
        if form is not None and lines >= _FEWEST_LINES and slope.names <= operand.names | definition.name.names:
            general = substitute(slope, {operand: _ARGUMENT, definition.name: _VALUE})
            if general.is_scalar:
                self._worked.setdefault(form, _Worked(definition.name, general))

    def recall(self, definition: Definition, operand: Expr) -> tuple[Expr, Phrase] | None:
        """The slope of each entry, and the reason that cites where it was worked."""
        form = _form(definition, operand)
        if form is None or form not in self._worked:
            return None
        like, general = self._worked[form]
        slope = substitute(general, {_ARGUMENT: operand, _VALUE: definition.name})
        return slope, phrase("same-function", like=like)


def _form(definition: Definition, operand: Expr) -> Expr | None:
    """The function that the definition applies to each entry of its only operand."""
    is_plain = isinstance(operand, Symbol) and isinstance(definition.name, Symbol)
    if is_plain and definition.body.names == operand.names and is_entry_by_entry(definition.body, operand):
        return substitute(definition.body, {operand: _ARGUMENT})
    return None

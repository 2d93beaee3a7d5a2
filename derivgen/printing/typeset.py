"""Expressions as boxes. LaTeX and Unicode differ only in whether fractions are built up."""

from __future__ import annotations

from derivgen.expr import Expr
from derivgen.printing import boxes
from derivgen.printing.boxes import Box, Script, row
from derivgen.printing.forms import (
    FORMS,
    Form,
)
from derivgen.printing.names import Weight, conventional, name_box
from derivgen.printing.spelling import in_matrix_notation
from derivgen.records import Notation


class Typesetter:
    """Sets expressions in one notation, and remembers them. With `slashed`, fractions stay on one line."""

    def __init__(self, notation: Notation, *, slashed: bool = False) -> None:
        self.notation = notation
        self.slashed = slashed
        self.names = dict(notation.names)
        self._done: dict[Expr, Form] = {}
        self.small: Typesetter = self if slashed else Typesetter(notation, slashed=True)

    def form(self, node: Expr) -> Form:
        form = self._done.get(node)
        if form is None:
            spelled = in_matrix_notation(node)
            form = self._done[node] = FORMS[spelled.op](self, spelled)
        return form

    def box(self, node: Expr) -> Box:
        return self.form(node).box

    def statement(self, node: Expr) -> Box:
        """As `box`, but a comparison is a claim (z > 0), not a number."""
        if node.op != "compare":
            return self.box(node)
        return row(self.box(node.args[0]), boxes.RELATIONS[node.data], self.box(node.args[1]))

    def name(self, name: str, weight: Weight = "own") -> Script:
        return name_box(self.names.get(name) or conventional(name), weight)

    def weight(self, node: Expr) -> Weight:
        style = self.notation.vectors
        if node.is_scalar or style == "plain" or (style == "arrow" and node.is_matrix):
            return "own"
        return "bold" if style == "bold" else "arrow"

    def is_taken(self, name: str, node: Expr) -> bool:
        return name in self.names or name in node.names

"""One expression as a string."""

from __future__ import annotations

from derivgen.expr import Expr
from derivgen.printing.boxes import PLUS, Box, Joint, Row, row
from derivgen.printing.typeset import Typesetter
from derivgen.printing.writers import to_latex, to_text
from derivgen.records import Notation

_DEFAULT = Notation()


def latex(expr: Expr, notation: Notation = _DEFAULT) -> str:
    return to_latex(Typesetter(notation).box(expr)).strip()


def unicode(expr: Expr, notation: Notation = _DEFAULT) -> str:
    return to_text(Typesetter(notation, slashed=True).box(expr))


def term_boxes(box: Box) -> list[Box]:
    pieces: list[list[Box]] = [[]]
    for item in box.items if isinstance(box, Row) else (box,):
        if isinstance(item, Joint) and item.rank <= PLUS.rank and item.carried:
            pieces.append([])
        pieces[-1].append(item)
    return [row(*piece) for piece in pieces]


def terms(box: Box) -> list[str]:
    """The LaTeX in pieces between which a line may wrap. Each after the first starts with its operator."""
    return [to_latex(term).strip() for term in term_boxes(box)]

"""Fits the author's own math to the line and the page."""

from __future__ import annotations

import re
from contextlib import suppress
from math import isfinite

from derivgen.deferred import replace
from derivgen.errors import DerivgenError
from derivgen.render.diagrams.measure import Extent, measure
from derivgen.render.tex.formula import to_mathml
from derivgen.render.tex.latex import to_tex
from derivgen.render.tex.symbols import kind_of
from derivgen.render.tex.tree import Atom, Group, Nodes, Row, Table

_TYPE_SIZE = 10.0
_CAUTION = 1.12  # by about this much, `measure` overstates a formula's width in TeX
_INDENT = 20.0  # of a line that carries on
_MOST_ROWS = 20  # that surely fit on a page
_TALLEST = 500.0  # about what the templates leave a formula of a page
_WIDE_SPACES = (Atom(r"\quad"), Atom(r"\qquad"))


def _extent(nodes: Nodes) -> Extent:
    tex = to_tex(nodes)
    with suppress(DerivgenError):
        return measure(to_mathml(tex, display=True))
    rows = re.sub(r"\\[a-zA-Z]+", "x", tex).split("\\\\")
    return Extent(max(map(len, rows)) / 2, len(rows), 0)


def width_of(nodes: Nodes) -> float:
    """In points, and rather too much than too little."""
    return _extent(nodes).width * _TYPE_SIZE


def scale_of(nodes: Nodes, width: float, *, is_one_box: bool) -> float:
    """About how much smaller the engine makes a formula. Only one box must fit the page's height too."""
    extent, size = _extent(nodes), _TYPE_SIZE / _CAUTION
    return 1 / max(1, extent.width * size / width, is_one_box * extent.height * size / _TALLEST)


def is_tall(nodes: Nodes) -> bool:
    return to_tex(nodes).count("\\\\") >= _MOST_ROWS


def may_overflow(nodes: Nodes, width: float) -> bool:
    """Whether a formula in a line of text is too large, though it be broken at its operators."""
    long = (piece for piece in _pieces(nodes) if len(to_tex(piece)) * _TYPE_SIZE > width)
    return isfinite(width) and (is_tall(nodes) or any(width_of(piece) > width for piece in long))


def as_display(table: Table, width: float) -> Table:
    """With a long line broken, and a tall array opened. `width` is what its tags leave."""
    if (table := _opened(table)).kind:
        return table
    return Table("", [replace(row, cells=[broken(row.cells[0], width)]) for row in table.rows])


def _opened(table: Table) -> Table:
    """A tall array that is all of a display, as rows between which a page may end."""
    match table:
        case Table("", [Row([[Table("array") as array]], tags=[])]) if is_tall([array]):
            if "|" not in array.columns and not array.ruled and not any(row.ruled for row in array.rows):
                return Table("alignedat", [_in_pairs(row, array.columns) for row in array.rows])
    return table


def _in_pairs(row: Row, columns: str) -> Row:
    cells: list[Nodes] = []
    for at, cell in enumerate(row.cells):
        gap: Nodes = [Atom(r"\quad")] if at else []
        cells += [[*gap, *cell], []] if columns[at : at + 1] == "r" else [gap, cell]
    return replace(row, cells=cells)


def broken(nodes: Nodes, width: float) -> Nodes:
    """A formula of one line, broken before its operators if it is too wide."""
    pieces = _pieces(nodes)
    if len(pieces) == 1 or width_of(nodes) <= width * _CAUTION:
        return nodes
    lines, used = [pieces[0]], width_of(pieces[0])
    for piece in pieces[1:]:
        needed = width_of([Group([]), *piece])
        if used + needed <= width - _INDENT:
            lines[-1], used = lines[-1] + piece, used + needed
        else:
            lines, used = [*lines, [Atom(r"\quad"), Group([]), *piece]], needed
    return [Table("aligned", [Row([[], line]) for line in lines])]


def _pieces(nodes: Nodes) -> list[Nodes]:
    """The formula cut before each operator that follows an operand."""
    pieces: list[Nodes] = [[]]
    follows_operand = False
    for node in nodes:
        is_operator = kind_of(node) in ("bin", "rel") or node in _WIDE_SPACES
        if is_operator and (follows_operand or (node in _WIDE_SPACES and pieces[-1])):
            pieces.append([])
        pieces[-1].append(node)
        follows_operand = not is_operator and kind_of(node) not in ("open", "punct")
    return pieces

"""A table's cells on their grid, and the widths of its columns."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from derivgen.documents.markdown import Node

COLUMN_GAP = 12.0  # in points, as in the templates
_CHARACTER = 5.6
_WIDEST_SPAN = 50
_WORD = re.compile(r"[^\s\u2e80-\uffff]+")  # other scripts break anywhere
_LONGEST_WORD = 24  # characters, from which on a word may break


class Cell(NamedTuple):
    node: Node
    column: int
    span: int


def grid_of(rows: list[Node]) -> list[list[Cell]]:
    """Rows of equal length. Below a cell that spans rows, and at the end of a short row, stand empty ones."""
    grid: list[list[Cell]] = []
    taken: dict[int, int] = {}  # by column, the first row in which it is free
    for number, row in enumerate(rows):
        cells: list[Cell] = []
        for node in (child for child in row.children if child.type == "cell"):
            while taken.get(_end(cells), 0) > number:
                cells.append(Cell(Node("cell", row.line), _end(cells), 1))
            cells.append(cell := Cell(node, _end(cells), _span(node, "colspan")))
            taken |= dict.fromkeys(range(cell.column, _end(cells)), number + _span(node, "rowspan"))
        grid.append(cells)
    columns = max(map(_end, grid), default=0)
    return [
        [*cells, *(Cell(Node("cell", row.line), column, 1) for column in range(_end(cells), columns))]
        for row, cells in zip(rows, grid, strict=True)
    ]


def _end(cells: list[Cell]) -> int:
    return cells[-1].column + cells[-1].span if cells else 0


def _span(node: Node, key: str) -> int:
    given = node.attrs.get(key, "")
    return min(max(1, int(given[:3])), _WIDEST_SPAN) if given.isdecimal() else 1


def column_widths(grid: list[list[Cell]], width: float) -> list[float | None]:
    """None for every column if the cells fit on one line. Otherwise short columns stay whole and the rest share.

    None is narrower than its longest word, so together they may be wider than the line.
    """
    cells = [cell for row in grid for cell in row]
    wanted = [3 * _CHARACTER] * _end(grid[0])
    least = wanted.copy()
    for cell in cells:
        for column in range(cell.column, cell.column + cell.span):
            least[column] = max(least[column], _longest_word(cell.node) * _CHARACTER / cell.span)
            wanted[column] = max(wanted[column], _length(cell.node) * _CHARACTER / cell.span)
    free = max(width / 3, width - COLUMN_GAP * (len(wanted) - 1))
    widths: list[float | None] = [None] * len(wanted)
    if sum(wanted) > free or not all(is_one_line(cell.node) for cell in cells):
        spare = max(0, free - sum(least))
        more = [max(0, most - fewest) for most, fewest in zip(wanted, least, strict=True)]
        for done, column in enumerate(sorted(range(len(more)), key=more.__getitem__)):
            share = min(more[column], spare / (len(more) - done))
            widths[column], spare = least[column] + share, spare - share
    return widths


def is_one_line(cell: Node) -> bool:
    return [node.type for node in cell.shown] in ([], ["paragraph"]) and all(n.type != "hardbreak" for n in cell.walk())


def _longest_word(cell: Node) -> float:
    """A formula that is longer may break, or is made smaller."""
    words = [word for node in cell.walk() if node.type in ("text", "code") for word in _WORD.findall(node.content)]
    lengths = [min(_LONGEST_WORD, _length(Node("text", 0, word))) for word in words]
    lengths += [min(_LONGEST_WORD / 2, _length(node)) for node in cell.walk() if node.type == "math"]
    return max(lengths, default=0) + 0.5 * ("head" in cell.attrs)


def _length(cell: Node) -> float:
    """In characters of average width. Capitals are wider, and a LaTeX command prints about one character."""
    text = re.sub(r"\\[a-zA-Z]+", "M", cell.text)
    blocks = sum(node.type in ("image", "code_block", "list", "table") for node in cell.walk())
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    signs = sum(len(re.findall("[-+=<>]", node.content)) for node in cell.walk() if node.type == "math")
    return (
        len(text)
        + 1.5 * signs
        + wide
        + 0.5 * sum(character.isupper() or character in "mw" for character in text)
        + 100 * blocks
    )

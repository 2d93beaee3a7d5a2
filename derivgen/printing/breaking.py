"""Fits a formula to a line. It breaks at operators, inside brackets if need be, and restructures what has none."""

from __future__ import annotations

from derivgen.printing import boxes
from derivgen.printing.boxes import (
    Atom,
    Box,
    Fence,
    Grid,
    Joint,
    Row,
    Script,
    Stack,
    height,
    joined,
    literal,
    row,
)
from derivgen.printing.widths import COLUMN_GAP, Ruler, columns
from derivgen.printing.wrapping import Wrapper
from derivgen.printing.writers import to_text

_NARROWEST = 75.0  # points; a part that has less room than this is named instead
_NARROWEST_ON_SCREEN = 55.0  # where it is left whole
_NAME_WIDTH = 22.0
_MOST_FRACTION_LINES = 2  # in a numerator or a denominator
_MOST_CELL_LINES = 4
_MOST_STACKED_ENTRIES = 12
_GRID_BRACKETS = 25.0
_OPERATOR, _CALL = 12.0, 52.0  # a sign, and one with a function's name and brackets
_SEMICOLON = Joint("; ", "; ", 0, "")


class _TextWrapper(Wrapper):
    """For a terminal, where nothing is built up. Widths are in columns."""

    slack = 6

    def measure(self, box: Box) -> float:
        return columns(to_text(box))

    def restructured(self, box: Box, room: float) -> Box:
        if isinstance(box, Script):
            scripts = to_text(box).removeprefix(to_text(box.base))
            if box.above is not None and columns(scripts) > self.width / 2:
                return row(box._replace(above=None), literal("^"), Fence(box.above))
            return row(box.base, literal(scripts)) if scripts else box
        if not isinstance(box, Grid) or box.kind in ("stack", "binom"):
            return box
        between, (left, right) = (
            (Joint(" ", " ", 0, ""), ("{", "}")) if box.kind == "cases" else (boxes.COMMA, ("[", "]"))
        )
        return row(
            literal(left), joined([joined(list(cells), between) for cells in box.rows], _SEMICOLON), literal(right)
        )


class _Legend:
    """The parts of one formula that were given names, to be written out after it."""

    def __init__(self, formula: Box) -> None:
        self._formula = formula
        self._letter = ""
        self.names: dict[Box, Box] = {}

    def name(self, part: Box) -> Box:
        if not self._letter:
            used = to_text(self._formula)
            self._letter = next((letter for letter in "PQRSTUVZ" if letter not in used), r"\Xi")
        return self.names.setdefault(part, Script(literal(self._letter), literal(str(len(self.names) + 1))))


def _piled(lines: list[Box]) -> Box:
    return lines[0] if len(lines) == 1 else Grid(tuple((line,) for line in lines), "lines")


def _is_short_row(matrix: Grid) -> bool:
    return len(matrix.rows) == 1 and len(matrix.rows[0]) <= _MOST_STACKED_ENTRIES


class _TexWrapper(Wrapper):
    """For LaTeX. Widths are in points."""

    slack = 30.0

    def __init__(self, width: float, legend: _Legend, ruler: Ruler) -> None:
        super().__init__(width)
        self._legend = legend
        self._ruler = ruler

    def measure(self, box: Box) -> float:
        return self._ruler.points(box)

    def _within(self, box: Box, room: float, most_lines: int) -> Box:
        """The box as it is, or on a few lines, or else its name."""
        width = self.measure(box)
        if width <= max(room, _NAME_WIDTH):
            return box
        if room < _NARROWEST or width > 0.85 * room * most_lines or most_lines == 1:
            return self._legend.name(box)
        return _piled(_TexWrapper(room, self._legend, self._ruler).lines(box))

    def restructured(self, box: Box, room: float) -> Box:
        match box:
            case Stack(top, bottom):
                lines = _MOST_FRACTION_LINES if height(box) <= 3 else 1
                return Stack(self._within(top, room, lines), self._within(bottom, room, lines))
            case Grid(rows, "cases"):
                tests = [self._condition(test, room / 2) for _, test in rows]
                room -= max(map(self.measure, tests)) + _GRID_BRACKETS
                values = [self._within(value, room, _MOST_CELL_LINES) for value, _ in rows]
                return Grid(tuple(zip(values, tests, strict=True)), "cases")
            case Grid():
                return self._matrix(box, room - _GRID_BRACKETS)
            case Script(base, below, above) if not boxes.has_limits(base):  # limits hold an index, which no name can
                below, above = [part and self._within(part, room / 2, 1) for part in (below, above)]
                short = base if isinstance(base, Atom) else self._within(base, room / 2, 1)
                return Script(Fence(short) if below and short is not base else short, below, above)
        return box

    def _condition(self, test: Box, room: float) -> Box:
        """`if a > b`, with a side named if it is long."""
        if not isinstance(test, Row) or self.measure(test) <= room:
            return test
        return row(*[self._within(item, (room - 30) / 2, 1) for item in test.items])

    def _narrowed(self, grid: Grid, room: float) -> Grid:
        """Narrow columns keep their width, and the others share what is left."""
        widths = sorted(self._ruler.column_points(grid))
        room -= COLUMN_GAP * (len(widths) - 1)
        while len(widths) > 1 and widths[0] <= room / len(widths):
            room -= widths.pop(0)
        share = room / len(widths)
        rows = tuple(tuple(self._within(cell, share, _MOST_CELL_LINES) for cell in cells) for cells in grid.rows)
        return grid._replace(rows=rows)

    def _matrix(self, matrix: Grid, room: float) -> Box:
        first, dots = matrix.rows[0], Atom(r"\cdots", "⋯")
        if matrix.kind != "bmatrix":  # it is a slice already
            return matrix
        if _is_short_row(matrix):
            column = Grid(tuple((Atom(r"\vdots", "⋮") if cell == dots else cell,) for cell in first), "bmatrix")
            return Script(self._narrowed(column, room), None, boxes.TRANSPOSE["top"])
        trial = _TexWrapper(self.width, _Legend(matrix), self._ruler)._narrowed(matrix, room)
        if len(first) * (_NAME_WIDTH + COLUMN_GAP) <= room + COLUMN_GAP or self.measure(trial) <= self.width:
            return self._narrowed(matrix, room)
        # Too many columns even for names: slices, one under another, with dots where the rows go on.
        rows = [[self._within(cell, room / 4, 1) for cell in cells] for cells in matrix.rows]
        widest = max(self.measure(cell) for cells in rows for cell in cells)
        count = max(1, int((room - 2 * _GRID_BRACKETS) // (widest + COLUMN_GAP)))
        if count >= len(first):
            return matrix._replace(rows=tuple(map(tuple, rows)))
        slices: list[Box] = []
        for start in range(0, len(first), count):
            before, after = [dots] * (start > 0), [dots] * (start + count < len(first))
            part = tuple((*before, *cells[start : start + count], *after) for cells in rows)
            slices.append(
                Grid(part, "middle" if before and after else "last" if before else "first" if after else "bmatrix")
            )
        return joined(slices, Joint(r" \quad ", " ", 0, ""))


class _ScreenWrapper(_TexWrapper):
    """For a page that can scroll. Nothing is named, and what cannot be made to fit is left whole."""

    def room(self, depth: int) -> float:
        return self.width - (_CALL if depth else _OPERATOR)

    def _within(self, box: Box, room: float, most_lines: int) -> Box:
        if room < _NARROWEST_ON_SCREEN:
            return box
        return _piled(_ScreenWrapper(room, self._legend, self._ruler).lines(box))

    def restructured(self, box: Box, room: float) -> Box:
        other = box if isinstance(box, Script) else super().restructured(box, room)
        return other if isinstance(box, Stack) or self.measure(other) <= self.width else box

    def _condition(self, test: Box, room: float) -> Box:
        return test

    def _matrix(self, matrix: Grid, room: float) -> Box:
        return super()._matrix(matrix, room) if _is_short_row(matrix) else self._narrowed(matrix, room)


def screen_lines(box: Box, width: float, ruler: Ruler | None = None) -> list[Box]:
    """Lines of `width` points, or wider where a part such as a matrix cannot be broken."""
    return _ScreenWrapper(width, _Legend(box), ruler or Ruler()).lines(box)


def latex_lines(box: Box, width: float) -> list[Box]:
    """Lines at most `width` points wide at 10 points: the formula, and then any parts that it had to name."""
    legend, ruler = _Legend(box), Ruler()
    lines = _TexWrapper(width, legend, ruler).lines(box)
    written = 0
    while written < len(legend.names):  # writing one part out may name more
        part, name = list(legend.names.items())[written]
        word = Atom(r"\text{and }", "and ") if written else Atom(r"\text{where }", "where ")
        head = row(word, name, Atom(" = ", " = "))
        room = max(width - ruler.points(head), _NARROWEST)
        first, *rest = _TexWrapper(room, legend, ruler).lines(part)
        lines += [row(head, first), *(row(Atom(r"\qquad ", "  "), line) for line in rest)]
        written += 1
    return lines


def text_lines(box: Box, width: int) -> list[str]:
    return [to_text(line).rstrip() for line in _TextWrapper(width).lines(box)]

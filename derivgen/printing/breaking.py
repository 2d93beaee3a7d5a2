"""Fits a formula to a line: by breaks at operators, inside brackets if need be, and by restructuring what has none."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from derivgen.printing import boxes
from derivgen.printing.boxes import (
    FENCES,
    Atom,
    Box,
    Fence,
    Grid,
    Joint,
    Root,
    Row,
    Script,
    Stack,
    height,
    literal,
    row,
)
from derivgen.printing.widths import COLUMN_GAP, column_points, columns, points
from derivgen.printing.writers import delimiter, to_text

_LINE_COST = 10
_DEPTH_COST = 5
_RANK_COST = 3
_LAST_RESORT = Joint("", "", 8, "")  # just inside a bracket, or within a long number
_MOST_FRACTION_LINES = 5
_NARROWEST = 50.0  # points; nothing is restructured to get below this
_DIGITS_A_RUN = 10
_SEMICOLON = Joint("; ", "; ", 0, "")


class _Break(NamedTuple):
    joint: Joint
    cost: int


class _Breaker:
    """For a terminal, where nothing is built up. Widths are in columns."""

    indent = 2.0

    def __init__(self, width: float) -> None:
        self.width = width

    def measure(self, box: Box) -> float:
        return columns(to_text(box))

    def carried(self, joint: Joint) -> Box:
        sign = joint.text.strip() or "×"
        return Atom(f"{{}}{joint.carried} ", f"{sign} ")

    def brackets(self, fence: Fence) -> tuple[Atom, Atom]:
        return FENCES[fence.kind]

    def restructured(self, box: Box) -> Box | None:
        """The same value in a form that can break or is narrower, if the box is too wide."""
        if isinstance(box, Root):
            return Script(Fence(box.body), None, literal(f"1/{box.degree}"))
        if isinstance(box, Grid) and box.kind != "cases":
            return Fence(boxes.joined([boxes.joined(list(cells), boxes.COMMA) for cells in box.rows], _SEMICOLON), "[")
        if isinstance(box, Grid):
            cases = boxes.joined([boxes.joined(list(cells), boxes.GAP) for cells in box.rows], _SEMICOLON)
            return row(literal("{"), cases, literal("}"))
        return None

    def _parts(self, box: Box, depth: int) -> Iterator[Box | _Break]:
        width = self.measure(box)
        too_wide = width > self.width - 3 * self.indent
        if isinstance(box, Joint):
            yield _Break(box, _LINE_COST + _DEPTH_COST * depth + _RANK_COST * box.rank)
        elif width <= self.width / 3:
            yield box
        elif isinstance(box, Row):
            for item in box.items:
                yield from self._parts(item, depth)
        elif isinstance(box, Fence) and not isinstance(box.body, Grid):
            left, right = self.brackets(box)
            yield from self._parts(Row((left, _LAST_RESORT, box.body, _LAST_RESORT, right)), depth + 1)
        elif isinstance(box, Fence):
            yield from self._parts(box.body, depth) if too_wide and box.kind == "(" else (box,)
        elif (
            too_wide and isinstance(box, Script) and box.above is not None and self.measure(box.above) > self.width / 2
        ):
            power = Fence(row(box._replace(above=None), boxes.COMMA, box.above))
            yield from self._parts(row(Atom(r"\operatorname{pow}", "pow"), power), depth)
        elif isinstance(box, Script):
            *front, last = self._parts(box.base, depth)
            yield from front
            yield last if isinstance(last, _Break) else box._replace(base=last)
        elif too_wide and isinstance(box, Atom) and box.tex.replace(".", "").isdigit():
            runs = [literal(box.tex[at : at + _DIGITS_A_RUN]) for at in range(0, len(box.tex), _DIGITS_A_RUN)]
            yield from (part for run in runs for part in (run, _Break(_LAST_RESORT, _LINE_COST)))
        elif too_wide and (other := self.restructured(box)) is not None:
            yield from (other,) if isinstance(other, Stack | Grid) else self._parts(other, depth)
        else:
            yield box

    def lines(self, box: Box) -> list[Box]:
        if self.measure(box) <= self.width:
            return [box]
        runs: list[list[Box]] = [[]]
        breaks = [_Break(_LAST_RESORT, 0)]  # breaks[n] stands before runs[n]
        for part in self._parts(box, 0):
            if not isinstance(part, _Break):
                runs[-1].append(part)
            elif runs[-1]:
                runs.append([])
                breaks.append(part)
            elif part.joint is not _LAST_RESORT:
                breaks[-1] = part
        if not runs[-1]:
            del runs[-1], breaks[-1]
        starts = self._cheapest_starts([sum(map(self.measure, run)) for run in runs], breaks)
        lines = []
        for start, stop in zip(starts, [*starts[1:], len(runs)], strict=True):
            items: list[Box] = [self.carried(breaks[start].joint)] if breaks[start].joint.carried else []
            for position in range(start, stop):
                items += runs[position] if position == start else [breaks[position].joint, *runs[position]]
            if stop < len(runs) and not breaks[stop].joint.carried:
                items.append(breaks[stop].joint)
            lines.append(row(*items))
        return lines

    def _cheapest_starts(self, widths: list[float], breaks: list[_Break]) -> list[int]:
        """The runs at which lines start: few lines, broken at loose operators outside brackets, the early ones full."""
        joints = [self.measure(point.joint) for point in breaks]
        best = [(0.0, len(widths))] * (len(widths) + 1)
        for start in reversed(range(len(widths))):
            used = (self.measure(self.carried(breaks[start].joint)) if start else 0) - joints[start]
            choices: list[tuple[float, int]] = []
            for stop in range(start + 1, len(widths) + 1):
                used += joints[stop - 1] + widths[stop - 1]
                if used > self.width and choices:
                    break
                slack = max(0.0, 1 - used / self.width)
                choices.append((best[stop][0] + (breaks[stop].cost + 4 * slack**2 if stop < len(widths) else 0), stop))
            best[start] = min(choices)
        starts = [0]
        while best[starts[-1]][1] < len(widths):
            starts.append(best[starts[-1]][1])
        return starts


class _TexBreaker(_Breaker):
    """For LaTeX. Widths are in points."""

    indent = 10.0

    def measure(self, box: Box) -> float:
        return points(box)

    def brackets(self, fence: Fence) -> tuple[Atom, Atom]:
        r"""\left and \right cannot span lines."""
        size = "big" if height(fence.body) == 1 else "bigg"
        left, right = FENCES[fence.kind]
        return Atom(f"\\{size}l{delimiter(left)}", ""), Atom(f"\\{size}r{delimiter(right)}", "")

    def _stacked(self, box: Box, margin: float) -> Box:
        lines = _TexBreaker(self.width - margin).lines(box)
        return lines[0] if len(lines) == 1 else Grid(tuple((line,) for line in lines), "lines")

    def restructured(self, box: Box) -> Box | None:
        if self.width < _NARROWEST:
            return None
        if isinstance(box, Stack):
            return self._fraction(box)
        if isinstance(box, Grid):
            return self._cases(box) if box.kind == "cases" else self._matrix(box) if box.kind == "bmatrix" else None
        return super().restructured(box)

    def _fraction(self, fraction: Stack) -> Box:
        top, bottom = fraction
        # Only the outermost fraction may be split over lines: nested, the pile would not fit a page.
        if height(fraction) <= 4 and points(top) + points(bottom) < _MOST_FRACTION_LINES * self.width * 0.6:
            return Stack(self._stacked(top, 3.5 * self.indent), self._stacked(bottom, 3.5 * self.indent))
        if points(bottom) < self.width / 2:
            return row(Stack(literal("1"), bottom), Fence(top, "["))
        return Fence(row(Fence(top, "["), Joint(r" \big/ ", "/", 1, r"\big/"), Fence(bottom, "[")))

    def _cases(self, cases: Grid) -> Box:
        conditions = min(column_points(cases)[1], self.width / 2 - 2 * self.indent)
        margin = 6 * self.indent + conditions
        rows = [
            (self._stacked(value, margin), self._stacked(test, self.width - conditions)) for value, test in cases.rows
        ]
        return Grid(tuple(rows), "cases")

    def _matrix(self, matrix: Grid) -> Box:
        """A row as a transposed column; any other matrix in slices of columns, each under the last."""
        margin = 7 * self.indent
        rows = [[self._stacked(cell, margin) for cell in cells] for cells in matrix.rows]
        if len(rows[0]) == 1:
            return Grid(tuple(map(tuple, rows)), "bmatrix")
        if len(rows) == 1 and len(rows[0]) <= 12:
            cells = [Atom(r"\vdots", "⋮") if cell == Atom(r"\cdots", "⋯") else cell for cell in rows[0]]
            return row(
                Atom("", ""), Script(Grid(tuple((cell,) for cell in cells), "bmatrix"), None, Atom(r"\top", "T"))
            )
        cuts, used = [0], 0.0
        for position, width in enumerate(column_points(Grid(tuple(map(tuple, rows)), "bmatrix"))):
            if used and used + width > self.width - margin:
                cuts.append(position)
                used = 0
            used += width + COLUMN_GAP
        if len(cuts) == 1:
            return Grid(tuple(map(tuple, rows)), "bmatrix")
        slices: list[Box] = [
            Grid(
                tuple(tuple(cells[start:stop]) for cells in rows),
                "first" if not start else "middle" if stop else "last",
            )
            for start, stop in zip(cuts, [*cuts[1:], None], strict=True)
        ]
        return boxes.joined(slices, Joint(r" \quad ", " ", 0, ""))


def latex_lines(box: Box, width: float) -> list[Box]:
    """Lines at most `width` points wide at 10 points. Each after the first starts with its operator."""
    return _TexBreaker(width).lines(box)


def text_lines(box: Box, width: int) -> list[str]:
    return [to_text(line).rstrip() for line in _Breaker(width).lines(box)]

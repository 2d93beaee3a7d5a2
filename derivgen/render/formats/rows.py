"""Lines fitted to a page, as rows of LaTeX that any aligning environment can take."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from derivgen.printing.boxes import Box, Grid, height
from derivgen.printing.breaking import latex_lines
from derivgen.printing.widths import points, tex_points
from derivgen.printing.writers import to_latex
from derivgen.render.view import Line, Piece, Words
from derivgen.render.words import merged

_RELATION = 16.0
_QUAD = 10.0
_BOX = 8.0
_TAG = 34.0
_DIGIT = 5.0
_SHORT = 30.0
_GAP = 20.0  # before a remark
_FARTHEST = 115.0  # from a row to its remark
_NARROWEST = 130.0  # of a remark that wraps beside its row
_MOST_LINES = 3  # of such a remark
_LETTER = 4.1  # of a remark, on average
_WIDEST_LEFT = 0.36  # of the line
_TALLEST_BOX = 24  # lines


class Row(NamedTuple):
    """`left & right`, where `right` starts with its relation or its indent."""

    left: str
    right: str
    width: float  # estimated, in points, from the left edge of the display
    remark: Words = ()
    remark_fits: bool = True  # beside the row
    opens_group: bool = False  # a chain starts here, after another
    holds_on: bool = False  # the page should not break after this row
    line: Line | None = None  # the one that ends here
    remark_at: float = 0.0  # where it starts beside the row, on a page; 0 if it goes below

    @property
    def number(self) -> str:
        return self.line.number if self.line else ""


def words_points(words: Words) -> float:
    return sum(len(piece.text) * _LETTER if piece.tex is None else tex_points(piece.tex) * 0.9 for piece in words)


def number_points(number: str) -> float:
    """The room for an equation number. It is the same up to 99, as LaTeX may count differently."""
    return _GAP + _DIGIT * max(2, len(number)) if number else 0.0


def wrapped(words: Words, width: float) -> list[Words]:
    """Words in lines of this many points, for places where the typesetter does not wrap them."""
    lines: list[list[Piece]] = [[]]
    for piece in words:
        for word in [piece] if piece.tex else map(Piece, re.findall(r"\s+|\S+", piece.text)):
            after_space = bool(lines[-1]) and lines[-1][-1].text.isspace()
            if after_space and words_points((*lines[-1], word)) > width:
                lines[-1].pop()
                lines.append([])
            lines[-1].append(word)
    return [merged(line) for line in lines]


def _tex(box: Box) -> str:
    return to_latex(box).strip()


def _piles(lines: list[Box]) -> list[Box]:
    """The lines as one pile for a box, or as several if one would not fit on a page."""
    piles: list[list[Box]] = [[]]
    for line in lines:
        if piles[-1] and sum(map(height, [*piles[-1], line])) > _TALLEST_BOX:
            piles.append([])
        piles[-1].append(line)
    return [pile[0] if len(pile) == 1 else Grid(tuple((line,) for line in pile), "lines") for pile in piles]


def _line_rows(line: Line, margin: float, width: float) -> list[Row]:
    rows = []
    left = line.left.tex if line.left else ""
    if line.left and line.left.width > margin:
        parts = latex_lines(line.left.box, width - margin - _QUAD)
        rows = [Row("", r"\quad " * bool(n) + _tex(p), margin + points(p), holds_on=True) for n, p in enumerate(parts)]
        left, end = "", rows[-1].width + _RELATION + line.right.width
        if (
            line.relation and not line.boxed and line.right.width < _SHORT and end + number_points(line.number) <= width
        ):  # no "= 0" by itself
            return [*rows[:-1], Row("", f"{rows[-1].right} {line.relation.tex} {line.right.tex}", end)]
    lead = f"{line.relation.tex} " if line.relation else ""
    start = margin + (_RELATION if line.relation else 0) + (_BOX if line.boxed else 0)
    width -= (0 if line.tag is None else _TAG) + number_points(line.number)
    parts = [line.right.box] if start + line.right.width <= width else latex_lines(line.right.box, width - start)
    for position, part in enumerate(_piles(parts) if line.boxed else parts):
        tex = line.right.tex if part is line.right.box else _tex(part)
        tex = rf"\boxed{{{tex}}}" if line.boxed else tex
        end = start + (line.right.width if part is line.right.box else points(part))
        rows.append(Row("" if position else left, (r"\quad " if position else lead) + tex, end))
    return rows


def _margin(lines: Sequence[Line], width: float) -> float:
    """The width of the left column. A left side that is wider goes on a row of its own, above its right side."""
    lefts = [line.left.width for line in lines if line.left]
    widest_right = max(line.right.width for line in lines) + _RELATION + _BOX
    if widest_right < width / 3 and max(lefts, default=0.0) + widest_right <= width:  # equations such as ... = 0
        return max(lefts, default=0.0)
    allowed = min(max(width * _WIDEST_LEFT if widest_right < width else width / 4, width - widest_right), width / 2)
    return max((left for left in lefts if left <= allowed), default=0.0)


def fitted(groups: Sequence[Sequence[Line]], width: float) -> list[list[Row]]:
    """Displays at most `width` points wide. Groups share a display, and so an alignment, if their left sides allow."""
    displays: list[list[Sequence[Line]]] = []
    first_margin = 0.0  # of the last display's first group
    for group in groups:
        margin = _margin(group, width)
        hanging = any(line.left and line.left.width > margin for line in group)
        if displays and not hanging and abs(first_margin - margin) < width / 6:
            displays[-1].append(group)
        else:
            displays.append([group])
            first_margin = margin
    return _held([_with_remarks_near(_display(display, width), width) for display in displays])


def _with_remarks_near(rows: list[Row], width: float) -> list[Row]:
    """Remarks share a column with those of wider rows, unless that is too far to follow, or has too little room."""
    placed, column = list(rows), 0.0
    for position in sorted(range(len(rows)), key=lambda each: -rows[each].width):
        row = rows[position]
        own, needed, edge = row.width + _GAP, words_points(row.remark), width - number_points(row.number)
        may_wrap = edge - own >= max(_NARROWEST, needed / _MOST_LINES)
        if row.remark and (row.remark_fits or may_wrap):
            column = column if column and column - row.width <= _FARTHEST else own
            fits_there = column + needed <= edge or edge - column >= max(_NARROWEST, needed / 2)
            placed[position] = row._replace(remark_at=column if fits_there else own)
    return placed


def _held(displays: list[list[Row]]) -> list[list[Row]]:
    """A boxed result stays on one page with the row above it."""
    places = [(rows, position) for rows in displays for position in range(len(rows))]
    for (rows, position), (later, next_position) in pairwise(places):
        if r"\boxed" in later[next_position].right and r"\boxed" not in rows[position].right:
            rows[position] = rows[position]._replace(holds_on=True)
    return displays


def _upright(tag: int | str) -> str:
    return f"({tag})" if isinstance(tag, int) else rf"\text{{({tag})}}"


def _display(groups: Sequence[Sequence[Line]], width: float) -> list[Row]:
    margin = _margin([line for group in groups for line in group], width)
    rows: list[Row] = []
    for group in groups:
        first = len(rows)
        for line in group:
            *front, last = _line_rows(line, margin, width)
            remark = line.remark
            if line.tag is not None:  # at the far margin, it would seem to number the reason
                last = last._replace(right=rf"{last.right} \qquad {_upright(line.tag)}", width=last.width + _TAG)
                remark = merged([Piece(p.text.lstrip()) if not (n or p.tex) else p for n, p in enumerate(remark[1:])])
            fits = last.width + _GAP + words_points(remark) + number_points(line.number) <= width
            rows += [*front, last._replace(remark=remark, remark_fits=fits, line=line)]
        rows[first] = rows[first]._replace(opens_group=first > 0)
    return rows

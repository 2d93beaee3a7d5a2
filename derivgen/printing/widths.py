"""How wide a formula prints: in points of 10-point Computer Modern, erring on the wide side, or in terminal columns."""

from __future__ import annotations

import unicodedata
from functools import lru_cache

from derivgen.printing.boxes import Atom, Box, Fence, Grid, Joint, Root, Row, Script, Stack, has_limits, is_tall
from derivgen.printing.glyphs import ACCENTS, FONTS, GREEK, TOKEN

_SCRIPT_SCALE = 0.82
_BOLD_SCALE = 1.18
_OPERATOR = 12.3
_RELATION = 13.4
COLUMN_GAP = 10.0
_WIDTHS = {
    **dict.fromkeys("{} _^", 0.0),
    **dict.fromkeys("'.|[]il", 3.5),
    **dict.fromkeys("()t", 3.9),
    **dict.fromkeys("0123456789/,cejosrgq", 5.0),
    **dict.fromkeys("abdhkvyzpI", 5.7),
    **dict.fromkeys("fnux", 6.0),
    "w": 7.5,
    "m": 8.8,
    **dict.fromkeys("MW", 10.9),
    **dict.fromkeys(["+", "-", r"\odot", r"\otimes", r"\oslash", r"\times"], _OPERATOR),
    **dict.fromkeys(["=", "<", ">", r"\le", r"\ge", r"\ne", r"\approx", r"\in", r"\sim"], _RELATION),
    **dict.fromkeys([r"\cdots", r"\vdots", r"\ddots", r"\leftarrow", r"\sum", r"\prod"], 16.0),
    **dict.fromkeys([r"\top", r"\cdot", r"\nabla", r"\circ", r"\mid"], 8.3),
    **dict.fromkeys([r"\lvert", r"\rvert", r"\lVert", r"\rVert", r"\prime"], 5.0),
    **{f"\\{name}": 8.4 if name[0].isupper() else 6.5 for name in [*GREEK, "partial", "ell"]},
    **{f"\\{name}": 0.0 for name in [*ACCENTS, *FONTS]},
    **{f"\\{size}{side}": 4.2 for size in ("big", "Big", "bigg", "Bigg") for side in "lr"},
    r"\operatorname": 1.7,
    r"\,": 1.7,
    r"\quad": 10.0,
    r"\qquad": 20.0,
}


@lru_cache(maxsize=4096)
def tex_points(tex: str) -> float:
    """The width of LaTeX with nothing built up. An unlisted command is taken to print its name, as sin does."""
    width = sum(
        _WIDTHS.get(token, 8.9 if len(token) == 1 else 3.4 + sum(_WIDTHS.get(c, 8.9) for c in token[1:]) * 0.92)
        for token in TOKEN.findall(tex)
    )
    return width * _BOLD_SCALE if "bf" in tex or "bold" in tex else width


class Ruler:
    """Measures each box once."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Box, float]] = {}  # the box is kept, so that no other takes its id

    def column_points(self, grid: Grid) -> list[float]:
        return [max([self.points(cell) for cell in cells]) for cells in zip(*grid.rows, strict=True)]

    def points(self, box: Box) -> float:
        if type(box) is Atom or type(box) is Joint:
            return tex_points(box.tex)
        if type(box) is Script and not (box.below or box.above):
            return self.points(box.base)
        known = self._known.get(id(box))
        if known is None:
            known = self._known[id(box)] = box, self._measure(box)
        return known[1]

    def _measure(self, box: Row | Script | Fence | Stack | Root | Grid) -> float:
        if type(box) is Row:  # the commonest, and patterns are slow
            return sum(map(self.points, box.items))
        match box:
            case Script(base, below, above):
                small = max(self.points(below) + 0.6 if below else 0, self.points(above) + 0.6 if above else 0)
                small *= _SCRIPT_SCALE
                return max(self.points(base), small) + 3.4 if has_limits(base) else self.points(base) + small
            case Fence(body, alone="left" | "right"):
                return 9.75 if is_tall(body) else 5.5
            case Fence(body, kind):
                return self.points(body) + (19.5 if is_tall(body) else 10 if kind == "‖" else 7.8)
            case Stack(top, bottom):
                return max(self.points(top), self.points(bottom)) + 2.4
            case Root(body):
                return self.points(body) + 11.5
            case Grid(_, kind):
                widths = self.column_points(box)
                return (
                    sum(widths)
                    + COLUMN_GAP * (len(widths) - 1)
                    + {"lines": 0, "stack": 0, "cases": 14, "binom": 16}.get(kind, 24)
                )


def points(box: Box) -> float:
    return Ruler().points(box)


def columns(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)

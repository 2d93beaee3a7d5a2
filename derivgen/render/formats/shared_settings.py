"""What the formats' settings have in common."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Literal

from derivgen.errors import DerivgenError
from derivgen.records import FlowGraph, ShapeBoxes
from derivgen.render.view import Piece, View, Words

Part = Literal["question", "solution", "both"]
_WIDTHS = (100, 10_000)


def one_of(setting: str, value: object, *choices: str) -> None:
    if value not in choices:
        raise DerivgenError(f"the setting {setting} cannot be {value!r}", fix=f"Choose from {', '.join(choices)}")


def parts_shown(part: Part) -> dict[str, bool]:
    one_of("part", part, "question", "solution", "both")
    return {"question": part != "solution", "solution": part != "question"}


def line_width(view: View, setting: float | None, default: float) -> float:
    """The narrower of the author's width and the page's."""
    if setting is not None and not (isinstance(setting, int | float) and setting > 0):
        raise DerivgenError(f"the setting width cannot be {setting!r}", fix="Give a positive number of points")
    width = min((given for given in (view.width, setting) if given is not None), default=default)
    return min(max(width, _WIDTHS[0]), _WIDTHS[1])


def number_words(number: str) -> Words:
    """An equation number in its brackets."""
    return (Piece(f"({number})"),)


def drawer(
    view: View, format: str, templates: Path | None, width: float | None = None
) -> Callable[[FlowGraph | ShapeBoxes], str]:
    def drawn(figure: FlowGraph | ShapeBoxes) -> str:
        from derivgen.render.diagrams import draw  # most derivations have no figure

        return draw(figure, view.notation, format, width=width, templates=templates)

    return drawn

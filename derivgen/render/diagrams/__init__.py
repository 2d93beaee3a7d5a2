"""Flow graphs and shape boxes, as SVG, TikZ, Typst, Mermaid or text. One layout serves the first three."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from derivgen.records import FlowGraph, Notation, ShapeBoxes
from derivgen.render.diagrams.flow import flow_picture
from derivgen.render.diagrams.formulas import spell_graph
from derivgen.render.diagrams.picture import Picture
from derivgen.render.diagrams.shapes import shapes_picture, spell_blocks
from derivgen.templates import FOLDER

__all__ = ["draw"]

_TEMPLATES = {
    "html": "picture.html",
    "latex": "picture.tex",
    "typst": "picture.typ",
    "markdown": "mermaid.md",
    "text": "listing.txt",
}
_PAGE_WIDTH = 345.0  # the line of LaTeX's article class
_DESKTOP_WIDTH = 420.0
_PHONE_WIDTH = 240.0


def draw(
    figure: FlowGraph | ShapeBoxes,
    notation: Notation,
    format: str,
    *,
    width: float | None = None,
    templates: Path | None = None,
    typst_math: Callable[[str], str] | None = None,
) -> str:
    """The figure in one format, with no final newline.

    `width` is in TeX points. `templates` is a folder whose `diagrams/` overrides ours. The format "typst" needs
    `typst_math`, which turns LaTeX math into Typst math, both without dollars.
    """
    if format not in _TEMPLATES:
        raise ValueError(f"no diagram format {format!r}; the formats are {', '.join(_TEMPLATES)}")
    if format == "typst" and typst_math is None:
        raise ValueError("the format 'typst' needs typst_math")
    if width is None:
        width = _DESKTOP_WIDTH if format == "html" else _PAGE_WIDTH
    if not 0 < width < math.inf:
        raise ValueError(f"the width must be a positive number of points, not {width}")
    context: dict[str, object] = {"graph": None, "blocks": None, "typst_math": typst_math}
    lay_out: Callable[[float], Picture]
    if isinstance(figure, FlowGraph):
        context["graph"] = graph = spell_graph(figure, notation)
        lay_out = partial(flow_picture, graph)
    else:
        context["blocks"] = blocks = spell_blocks(figure, notation)
        lay_out = partial(shapes_picture, blocks)
    if format in ("html", "latex", "typst", "markdown"):
        context["picture"] = picture = lay_out(width)
        # Rounded down, with room for the rounding of the coordinates.
        context["scale"] = min(1, math.floor(1000 * width / (picture.width + 0.02)) / 1000)
        if format == "html":
            narrow = lay_out(_PHONE_WIDTH) if picture.width > _PHONE_WIDTH else picture
            context["narrow"] = narrow if narrow.width < picture.width else None
    text = _environment(templates).get_template(f"diagrams/{_TEMPLATES[format]}").render(context).strip("\n")
    # On one line, HTML survives inside Markdown's lists and quotes.
    return re.sub(r"\s*\n\s*", "", text) if format == "html" else text


@lru_cache(maxsize=8)
def _environment(templates: Path | None) -> Environment:
    environment = Environment(
        loader=FileSystemLoader([FOLDER] if templates is None else [templates, FOLDER]),
        autoescape=lambda name: str(name).endswith(".html"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
        finalize=_rounded,
    )
    environment.filters |= {"mermaid": _mermaid_text, "columns": _columns}
    return environment


def _rounded(value: object) -> object:
    """Templates print every float this way, so that its last bits never show."""
    return f"{round(value, 3) + 0.0:.3f}".rstrip("0").rstrip(".") if isinstance(value, float) else value


def _mermaid_text(text: str) -> str:
    """Mermaid reads Markdown, HTML, math and icons in a label, but not in its own character codes."""
    return re.sub(r"[\"#&<>*_`$\\|~%:;\[\]\n]|^[-+]|(?<=\d)[.)](?= )", lambda found: f"#{ord(found[0])};", text)


def _columns(text: str) -> int:
    """The width in a terminal, where an accent takes no room."""
    return sum(not unicodedata.combining(character) for character in text)

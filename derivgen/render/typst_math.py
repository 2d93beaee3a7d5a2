"""LaTeX math as Typst math."""

from __future__ import annotations

from derivgen.render.tex import read_formula
from derivgen.render.tex.typst import DISPLAY, INLINE, to_typst, typst_string

__all__ = ["typst_math", "typst_string"]


def typst_math(latex: str, *, display: bool = True) -> str:
    """A formula, without the dollars."""
    return to_typst(read_formula(latex).nodes, DISPLAY if display else INLINE)

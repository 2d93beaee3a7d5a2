"""An author's TeX: any formula that MathJax or KaTeX take, as portable TeX and as MathML."""

from __future__ import annotations

from typing import NamedTuple

from derivgen.render.tex.macros import Macros
from derivgen.render.tex.tokens import without_comments

__all__ = ["Formula", "Macros", "read_formula"]


class Formula(NamedTuple):
    tex: str  # for math mode. LaTeX with amsmath and amssymb, MathJax, KaTeX and `read_formula` all take it
    mathml: str


def read_formula(latex: str, macros: Macros | None = None, *, display: bool = False) -> Formula:
    """Raises DerivgenError if it is no formula. What it defines stays in `macros` for later ones."""
    from derivgen.render.html_math import mathml  # the macros alone load quickly

    tex = (macros or Macros()).expand(without_comments(latex))
    return Formula(tex, mathml(tex, display=display))

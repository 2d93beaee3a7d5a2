"""An author's TeX: any formula that MathJax or KaTeX take, as portable TeX, as MathML and as Typst.

`reading` turns it into a `tree`, with the author's `macros` and the synonyms in `data/` written out. `latex` and
`typst` print the tree, and math-core makes MathML of the portable TeX.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from derivgen.errors import DerivgenError
from derivgen.render.tex.macros import Macros

if TYPE_CHECKING:
    from derivgen.render.tex.formula import Formula

__all__ = ["Macros", "read_formula"]


def read_formula(
    latex: str, macros: Macros | None = None, *, display: bool = False, references: Mapping[str, str] | None = None
) -> Formula:
    r"""Raises DerivgenError if it is no formula. What it defines stays in `macros` for later ones.

    `references` gives the number that \ref prints for each label.
    """
    from derivgen.render.tex.formula import read  # the macros alone load quickly

    formula = read(latex, macros or Macros(), references or {}, display=display)
    if formula.foreign:
        raise DerivgenError(f"{formula.foreign[0].name} is not defined")
    return formula

"""Expressions as plain syntax, LaTeX and Unicode.

`typeset` decides once what a formula looks like, as boxes. `writers` spells the boxes in LaTeX or Unicode, and
`breaking` fits them to a line.
"""

from derivgen.printing.formulas import latex, latex_name, latex_terms, unicode
from derivgen.printing.plain_syntax import plain

__all__ = ["latex", "latex_name", "latex_terms", "plain", "unicode"]

"""Expressions as plain syntax, LaTeX and Unicode.

`typeset` decides once what a formula looks like, as boxes. `writers` spells the boxes in LaTeX or Unicode, and
`breaking` fits them to a line.
"""

from derivgen.printing.plain_syntax import plain
from derivgen.printing.strings import latex, unicode

__all__ = ["latex", "plain", "unicode"]

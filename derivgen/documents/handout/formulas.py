"""The author's own formulas, in each engine's markup."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable

from derivgen.documents.handout import fitting
from derivgen.documents.handout.letters import Letters, Warn
from derivgen.documents.problems import Settings
from derivgen.errors import DerivgenError
from derivgen.render import escape_latex
from derivgen.render.tex import Macros
from derivgen.render.tex.tokens import unbalanced, without_comments
from derivgen.render.typst_math import Formulas

_DOUBLE_STRUCK_ONE = re.compile(r"\\math(?:bb|bbm|ds)\s*(?:\{1\}|1)")  # amssymb would print ⊮


class LatexFormulas:
    def __init__(self, settings: Settings, letters: Letters, mark: Callable[..., str]) -> None:
        self._macros = Macros(str(settings.defaults.get("macros", "")))
        self._letters, self._mark = letters, mark
        self._formulas = Formulas()

    def inline(self, latex: str, warn: Warn) -> str:
        latex = self._macros.expand(without_comments(latex))
        return latex and self._mark("math", body=self._formula(latex, False, warn))

    def display(self, latex: str, width: float, warn: Warn) -> str:
        latex = fitting.fitted(self._macros.expand(without_comments(latex)), width)
        numbered = re.search(r"\\(?:tag|label)\b", latex)
        return latex and self._mark(
            "display",
            body=self._formula(latex, True, warn),
            environment=fitting.is_environment(latex),
            wide=not numbered and fitting.is_wide(latex, width),
        )

    def _formula(self, latex: str, display: bool, warn: Warn) -> str:
        def spelled(match: re.Match[str]) -> str:
            tex = self._letters.checked(escape_latex(match[0]), warn)
            return f"\\ensuremath{{{tex[1:-1]}}}" if tex.startswith("$") else f"\\text{{{tex}}}"

        if unbalanced(latex):
            raise DerivgenError("its braces do not match")
        latex = _DOUBLE_STRUCK_ONE.sub(r"\\mathrm{1\\mkern-4.5mu l}", latex.replace("\xa0", " "))
        return re.sub(r"[^\x00-\x7f]", spelled, unicodedata.normalize("NFC", latex))


class TypstFormulas(LatexFormulas):
    def _formula(self, latex: str, display: bool, warn: Warn) -> str:
        formula = self._formulas.convert(self._letters.checked(latex, warn), display=display)
        if '"(??)"' in formula:
            warn("no equation before this one has the label that it refers to")
        return formula


FORMULAS = {"latex": LatexFormulas, "typst": TypstFormulas}

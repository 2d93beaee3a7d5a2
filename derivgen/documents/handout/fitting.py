"""Fits the author's own display math to the line."""

from __future__ import annotations

import re
from contextlib import suppress

from derivgen.errors import DerivgenError
from derivgen.render.diagrams.measure import measure
from derivgen.render.tex.tokens import tokens_of
from derivgen.render.typst_math import Formulas

_TYPE_SIZE = 10.0
_CAUTION = 1.12  # by about this much, `measure` overstates a formula's width in TeX
_INDENT = 20.0  # of a line that carries on
_ENVIRONMENT = re.compile(
    r"\\begin\{((?:align|alignat|eqnarray|equation|flalign|gather|multline)\*?)\}(.*)\\end\{\1\}", re.DOTALL
)
_BOXED_FORM = {"align*": "aligned", "alignat*": "alignedat", "gather*": "gathered"}
_OPENING = frozenset({"{", r"\left", r"\begin"})
_CLOSING = frozenset({"}", r"\right", r"\end"})
_RELATIONS = frozenset({"=", "<", ">", r"\le", r"\leq", r"\ge", r"\geq", r"\approx", r"\equiv", r"\implies", r"\iff"})
_OPERATORS = frozenset({"+", "-", r"\pm", r"\cdot", r"\times", r"\odot", r"\otimes", r"\quad", r"\qquad"})
_AWAITS_OPERAND = _RELATIONS | _OPERATORS | {"", "^", "_", "(", "[", ",", "&", r"\not"}


def is_environment(latex: str) -> bool:
    """Whether the formula makes its own display, and so may not stand inside \\[ and \\]."""
    return bool(_ENVIRONMENT.fullmatch(latex))


def is_wide(latex: str, width: float) -> bool:
    """Whether the formula may be wider than the line."""
    return _width(latex) > width


def fitted(latex: str, width: float) -> str:
    """The formula, broken before its operators if it is too wide. Lines that the author broke stay as they are."""
    if environment := _ENVIRONMENT.fullmatch(latex):
        name, body = environment.groups()
        if not is_wide(latex, width) or r"\tag" in body:
            return latex
        if name in _BOXED_FORM:  # which can be scaled down
            return f"\\begin{{{_BOXED_FORM[name]}}}{body}\\end{{{_BOXED_FORM[name]}}}"
        if name.startswith("equation"):
            return f"\\begin{{{name}}}{fitted(body.strip(), width - 2 * _INDENT)}\\end{{{name}}}"
        return latex
    pieces = _pieces(latex)
    if any(piece.startswith(("&", "\\\\")) for piece in pieces):  # MathJax takes both outside an environment
        name = "aligned" if any(piece.startswith("&") for piece in pieces) else "gathered"
        return f"\\begin{{{name}}}{latex}\\end{{{name}}}"
    if len(pieces) == 1 or _width(latex) <= width * _CAUTION or re.search(r"\\(?:tag|label)\b", latex):
        return latex
    lines = [pieces[0]]
    for piece in pieces[1:]:
        if _width(lines[-1] + piece) <= width - _INDENT:
            lines[-1] += piece
        else:
            lines.append(piece)
    return "\\begin{aligned}\n&" + "\\\\\n&\\quad{}".join(lines) + "\n\\end{aligned}"


def _width(latex: str) -> float:
    with suppress(DerivgenError):
        return measure(Formulas().mathml(latex)).width * _TYPE_SIZE
    return len(re.sub(r"\\[a-zA-Z]+", "x", latex)) * _TYPE_SIZE / 2


def _pieces(latex: str) -> list[str]:
    """The formula cut before each operator, & and \\\\ that stands outside all groups."""
    pieces, depth, before = [""], 0, ""
    for token in tokens_of(latex):
        is_operator = token in _RELATIONS | _OPERATORS and before not in _AWAITS_OPERAND
        if not depth and (is_operator or token in ("&", "\\\\")):
            pieces.append("")
        depth += (token in _OPENING) - (token in _CLOSING)
        pieces[-1] += token
        before = token if token.strip() else before
    return pieces

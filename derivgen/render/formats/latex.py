r"""A snippet for \input."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

from derivgen.placement import ALONE, Placement
from derivgen.records import Derivation
from derivgen.render.escaping import latex_words, typewriter_latex
from derivgen.render.formats.listings import code_paragraphs, code_runs, fill_with_code
from derivgen.render.formats.rows import fitted, words_points
from derivgen.render.formats.shared_settings import Part, drawer, line_width, number_words, parts_shown
from derivgen.render.view import Line, Piece, Words, build_view, safe_label, summary_of

ARTICLE_WIDTH = 345.0
_INDENT = 12.0
_TYPE_SIZE = 10.0


def latex_packages(derivation: Derivation) -> list[str]:
    return ["amsmath", "amssymb", *(["tikz"] if any(section.figures for section in derivation.sections) else [])]


class _Counted:
    r"""Numbers and references for the author's own document, which counts its equations and has \eqref."""

    def __init__(self, derivation: Derivation, name: str, own: str, first: Line | None) -> None:
        self._name, self._own, self._first = name, own, first
        self._tagged = {line.key for line in summary_of(derivation).lines if line.tag} if first else set()

    def number(self, line: Line) -> str:
        names = [f"derivgen:{self._name}"] * (line is self._first) + [f"derivgen:{self._name}:{safe_label(line.key)}"]
        own = [line.label] if re.fullmatch(r"[\w:./+ -]+", line.label) else []
        labels = "".join(rf"\label{{{label}}}" for label in [*(names if self._name else ()), *own])
        if line.key in self._tagged:
            return rf"\derivgentag{{{latex_words(number_words(line.number))[1:-1]}}}{{{labels}}}"
        return rf"\derivgennumber{{{labels}}}"

    def reference(self, piece: Piece) -> str:
        if piece.tex is None and piece.latex:  # the author's own \eqref
            return piece.latex
        anchor = piece.link.partition("#")[2]
        if not piece.is_number or (anchor.startswith(f"{self._own}:") and not self._name):
            return latex_words((piece,))
        if anchor.startswith(f"{self._own}:"):
            anchor = self._name + anchor.removeprefix(self._own)
        return rf"\eqref{{derivgen:{safe_label(anchor)}}}"


def render_latex(
    derivation: Derivation,
    *,
    templates: Path | None = None,
    part: Part = "both",
    width: float | None = None,
    label: str | None = None,
    placement: Placement = ALONE,
    labels: Callable[[str], str] | None = None,
    highlight: bool = False,
) -> str:
    """`width` is the page's line, in points at a 10-point font. `label` stands for the id; "" leaves the label out.

    The document counts the equations, unless `labels` is given. The placement's numbers are then printed as they are,
    and `labels` gives the label that a link leads to, or "". With `highlight`, the document defines \\coderun.
    """
    view = build_view(derivation, templates, placement)
    points = line_width(view, width, ARTICLE_WIDTH)
    name = view.label if label is None else safe_label(label)
    name += ":solution" if name and part == "solution" else ""
    shown = [line for passage in view.statement for line in passage.lines] if part == "question" else view.lines
    numbered = sorted((line for line in shown if line.number and not labels), key=lambda line: not line.boxed)
    first = next(iter(numbered), None)  # the one that the id names
    counted = _Counted(derivation, name, view.label, first)

    def spelled(piece: Piece) -> str:
        if not labels:
            return counted.reference(piece)
        target = piece.link and labels(piece.link)
        return rf"\hyperref[{target}]{{{latex_words((piece,))}}}" if target else latex_words((piece,))

    def prose(words: Words) -> str:
        return "".join(map(spelled, words))

    runs = code_runs(view.code, points - _INDENT) if highlight and view.code else {}

    def typewriter(line: str) -> str:
        parts = ((kind, typewriter_latex(text)) for text, kind in runs.get(line, [(line, "")]))
        return "".join(rf"\coderun{{{kind}}}{{{tex}}}" if kind else tex for kind, tex in parts)

    return fill_with_code(
        "latex/derivation.tex",
        templates,
        view=view,
        packages=latex_packages(derivation),
        label=name and f"derivgen:{name}",
        counts=first is not None,
        number=lambda line: prose(number_words(line.number)) if labels else counted.number(line),
        prose=prose,
        displays=lambda groups: fitted(groups, points - _INDENT),
        needs_wrapping=lambda words: words_points(words) > 0.8 * points,
        code_paragraphs=lambda code: code_paragraphs(code, points - _INDENT),
        ems=lambda row: f"{(row.remark_at + _INDENT) / _TYPE_SIZE:.1f}em",
        typewriter=typewriter,
        draw=drawer(view, "latex", templates, points),
        **parts_shown(part),
    )

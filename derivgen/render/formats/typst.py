"""A derivation in Typst, for handouts. Its rows are those of the LaTeX snippet, so both engines break lines alike."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from derivgen.placement import ALONE, Placement
from derivgen.records import Derivation
from derivgen.render.diagrams import draw
from derivgen.render.formats.latex import ARTICLE_WIDTH
from derivgen.render.formats.listings import code_paragraphs, code_runs, fill_with_code
from derivgen.render.formats.rows import Row, fitted
from derivgen.render.formats.shared_settings import Part, line_width, number_words, parts_shown
from derivgen.render.typst_math import typst_math, typst_string
from derivgen.render.view import Line, Piece, Words, build_view

_INDENT = 12.0


def escape_typst(text: str) -> str:
    """Text that prints as itself in Typst's markup, where nearly any punctuation can mean something."""
    escaped = re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", re.sub(r"[^\S\xa0]|[\x00-\x1f\x7f]", " ", text))
    return re.sub(r"(\\[-,<>'`])(?=\1)|\\[!?](?=\\`)", r"\g<0>#h(0pt)", escaped)  # the font has TeX's ligatures


def typst_runs(lines: Iterable[Sequence[tuple[str, str]]]) -> str:
    """Highlighted code as an array of lines, each an array of pieces with their kinds."""
    arrays = ("".join(f'({typst_string(text)}, "{kind}"), ' for text, kind in line) for line in lines)
    return f"({''.join(f'({array}), ' for array in arrays)})"


def render_typst(
    derivation: Derivation,
    *,
    templates: Path | None = None,
    part: Part = "both",
    width: float | None = None,
    placement: Placement = ALONE,
    labels: Callable[[str], str] = lambda link: "",
    on_shrinking: Callable[[float], None] = lambda scale: None,
) -> str:
    """Markup that calls the functions of `typst/derivation-preamble.typ`. `labels` gives a link's label, or "".

    `on_shrinking` is told about how much smaller Typst will make each row that cannot be broken to fit.
    """
    view = build_view(derivation, templates, placement)
    points = line_width(view, width, ARTICLE_WIDTH)
    runs = code_runs(view.code, points - _INDENT) if view.code else {}

    def spelled(piece: Piece) -> str:
        text = f"${typst_math(piece.tex, display=False)}$" if piece.tex else escape_typst(piece.text)
        label = piece.link and labels(piece.link)
        return f"#link(label({typst_string(label)}))[{text}];" if label else text

    def prose(words: Words) -> str:
        return "".join(map(spelled, words))

    def displays(groups: Sequence[Sequence[Line]]) -> list[list[Row]]:
        found = fitted(groups, points - _INDENT)
        for row in (row for rows in found for row in rows if row.width > points):
            on_shrinking(points / row.width)
        return found

    return fill_with_code(
        "typst/derivation.typ",
        templates,
        view=view,
        title=prose(view.heading) or escape_typst(view.title),
        number=lambda row: prose(number_words(row.number)) if row.number else "",
        remark_at=lambda row: f"{row.remark_at + _INDENT if row.remark_at else 0:.1f}pt",
        runs=lambda lines: typst_runs(runs[line] for line in lines),
        prose=prose,
        math=lambda latex: typst_math(f"{{}}{latex}"),
        displays=displays,
        code_paragraphs=lambda code: code_paragraphs(code, points - _INDENT),
        string=typst_string,
        draw=partial(
            draw, notation=view.notation, format="typst", width=points, templates=templates, typst_math=typst_math
        ),
        **parts_shown(part),
    )

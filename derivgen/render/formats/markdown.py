"""Markdown with TeX mathematics, for GitHub, Jupyter and Pandoc."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from html import escape
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from derivgen.placement import ALONE, Placement
from derivgen.records import Derivation
from derivgen.render.escaping import fenced_python, github_math, markdown_words, math_words
from derivgen.render.formats.listings import fill_with_code
from derivgen.render.formats.rows import Row, fitted, number_points, words_points, wrapped
from derivgen.render.formats.shared_settings import Part, drawer, line_width, number_words, one_of, parts_shown
from derivgen.render.view import Line, Piece, Words, build_view

_WIDTH = 440.0
_GAP = 20.0


def _aligned(rows: Sequence[Row], width: float) -> str:
    """The body of an `aligned` block. Its remarks share a column, so they fit only beside its widest row."""
    room = width - max(row.width + number_points(row.number) for row in rows) - _GAP
    beside = room >= min(width / 4, max(words_points(row.remark) for row in rows))
    lines: list[str] = []
    for row in rows:
        remark = [
            rf"{{\small {math_words(part)}}}" for part in wrapped(row.remark, room if beside else width * 0.6) if part
        ]
        if lines:
            lines[-1] += r" \\[1ex]" if row.opens_group else r" \\"
        # Only a whole display can take a \tag, and GitHub sets that badly.
        number = rf" \qquad {math_words(number_words(row.number))}" if row.number else ""
        line = f"{row.left} &{row.right}{number}".strip() + (f" && {remark.pop(0)}" if remark and beside else "")
        below = [rf"& && {part}" if beside else rf"&\qquad {part}" for part in remark]
        lines.append(" \\\\\n".join([f"{{}}{line}" if line[0] == "[" else line, *below]))
    return "\n".join(lines)


def _anchors(names: Sequence[str]) -> str:
    return "".join(f'<a id="{escape(name)}"></a>' for name in names) + "\n\n" * bool(names)


def _linked(text: str, link: str) -> str:
    return f"[{text}]({quote(link, safe='/#:%')})" if link else text


def render_markdown(
    derivation: Derivation,
    *,
    templates: Path | None = None,
    part: Part = "both",
    width: float | None = None,
    math: Literal["dollars", "github"] = "dollars",
    placement: Placement = ALONE,
    anchors: Collection[str] = (),
    is_used: bool = False,
) -> str:
    """`anchors` are those that links may lead to: the derivation's id, and those of its lines.

    If it `is_used`, another derivation may cite any of its lines, and so each gets its anchor.
    """
    one_of("math", math, "dollars", "github")
    view, github = build_view(derivation, templates, placement), math == "github"
    points = line_width(view, width, _WIDTH)
    adapted = github_math if github else str
    unplaced = dict.fromkeys([*anchors, *(line.anchor for line in view.lines if is_used and line.anchor)], True)
    own, written = f"#{view.label}:", {f"#{anchor}" for anchor in unplaced}

    def anchored(groups: Sequence[Sequence[Line]]) -> str:
        return _anchors([line.anchor for group in groups for line in group if unplaced.pop(line.anchor, False)])

    def prose(words: Words | str) -> str:
        pieces = (Piece(words),) if isinstance(words, str) else words
        links = ["" if piece.link.startswith(own) and piece.link not in written else piece.link for piece in pieces]
        return "".join(map(_linked, [markdown_words((piece,), github) for piece in pieces], links))

    text = fill_with_code(
        "markdown/derivation.md",
        templates,
        view=view,
        github=github,
        prose=prose,
        anchored=anchored,
        displays=lambda groups: [adapted(_aligned(rows, points)) for rows in fitted(groups, points)],
        fenced=fenced_python,
        draw=drawer(view, "markdown", templates),
        **parts_shown(part),
    )
    return _anchors(list(unplaced)) + text.strip("\n") + "\n"

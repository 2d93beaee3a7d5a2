"""Unicode for the terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path

from derivgen.placement import ALONE, Placement
from derivgen.printing.breaking import text_lines
from derivgen.printing.widths import columns
from derivgen.records import Derivation
from derivgen.render.formats.listings import fill_with_code, fitted_code
from derivgen.render.formats.shared_settings import Part, drawer, parts_shown
from derivgen.render.view import Line, Words, build_view

_COLUMNS = 100
_NARROWEST = 30
_INDENT = 4
_GAP = 4
_BOX = 4
_GLUE = "\x00"  # a space at which prose must not wrap


def _printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def _wrapped(words: Words, width: int) -> list[str]:
    runs = [p.text.replace(" ", _GLUE) if p.tex and len(p.text) < width // 2 else _printable(p.text) for p in words]
    lines = textwrap.wrap("".join(runs), width, break_long_words=False, break_on_hyphens=False)
    return [line.replace(_GLUE, " ") for line in lines]


def _padded(text: str, width: int) -> str:
    return text + " " * (width - columns(text))


def _formula_rows(line: Line, margin: int, width: int) -> tuple[list[str], int]:
    """The rows of one line, and which of them its remark belongs beside."""
    rows = []
    left = line.left.text if line.left else ""
    if line.left and columns(left) > margin:
        rows, left = text_lines(line.left.flat_box, width), ""
        whole = f"{rows[-1]} {line.relation.text} {line.right.text}" if line.relation else ""
        if (
            whole and not (line.boxed or line.number) and columns(line.right.text) < _GAP and columns(whole) <= width
        ):  # no "= 0" alone
            return [*rows[:-1], whole], len(rows) - 1
    lead = " " * (margin - columns(left)) + f"{left} {line.relation.text} " if line.relation else ""
    number = f"  ({_printable(line.number)})" if line.number else ""
    first, *rest = text_lines(line.right.flat_box, width - columns(lead + number) - (_BOX if line.boxed else 0))
    blank = " " * columns(lead)
    if not line.boxed:
        rows += [lead + first, *(blank + part for part in rest)]
        rows[-1] += number
        return rows, len(rows) - 1
    inner = max(map(columns, [first, *rest]))
    rule = "─" * (inner + 2)
    body = [f"{blank if n else lead}│ {_padded(part, inner)} │" for n, part in enumerate([first, *rest])]
    rows += [f"{blank}┌{rule}┐", *body[:-1], body[-1] + number, f"{blank}└{rule}┘"]
    return rows, len(rows) - 2


def _display(groups: Sequence[Sequence[Line]], width: int) -> str:
    """Lines with their relations under each other, and their remarks in a column where they fit."""
    lefts = [columns(line.left.text) for group in groups for line in group if line.left]
    widest_right = max(columns(line.right.text) for group in groups for line in group)
    allowed = width // 2 if widest_right < width * 2 // 5 else width // 3
    margin = max((left for left in lefts if left <= allowed), default=1)
    laid = [[(line, *_formula_rows(line, margin, width)) for line in group] for group in groups]
    ends = [(columns(rows[at]) + _GAP, line.remark) for group in laid for line, rows, at in group if line.remark]
    column = max((end for end, remark in ends if end <= width * 2 // 3), default=width // 2)
    spaced = any(len(group) > 1 for group in groups)
    out: list[str] = []
    for group in laid:
        out += [""] if out and spaced else []
        for line, rows, at in group:
            remark = _wrapped(line.remark, width - column)
            if remark and columns(rows[at]) + _GAP > column:
                at = len(rows)
            rows += [""] * (at + len(remark) - len(rows))
            for offset, part in enumerate(remark):
                rows[at + offset] = _padded(rows[at + offset], column) + part
            out += rows
    return textwrap.indent("\n".join(out), " " * _INDENT)


def render_text(
    derivation: Derivation,
    *,
    templates: Path | None = None,
    part: Part = "both",
    columns: int = _COLUMNS,
    placement: Placement = ALONE,
) -> str:
    view = build_view(derivation, templates, placement)
    width = max(columns, _NARROWEST)
    text = fill_with_code(
        "text/derivation.txt",
        templates,
        view=view,
        title=_printable(view.title),
        paragraph=lambda words: "\n".join(_wrapped(words, width)),
        display=lambda groups: _display(groups, width - _INDENT),
        code_lines=lambda code: fitted_code(code, width - _INDENT),
        draw=drawer(view, "text", templates),
        **parts_shown(part),
    )
    return text.strip("\n") + "\n"

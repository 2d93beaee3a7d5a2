"""HTML: a row for each step and an element for each term, so that the browser can wrap a line where a book would."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from markupsafe import Markup, escape

from derivgen.errors import DerivgenError
from derivgen.placement import ALONE, Placement
from derivgen.printing.boxes import PLUS, Box, Joint, Row
from derivgen.printing.breaking import latex_lines
from derivgen.printing.strings import terms
from derivgen.printing.widths import points, tex_points
from derivgen.records import Derivation
from derivgen.render.environment import fill
from derivgen.render.formats.html_assets import embed_assets
from derivgen.render.formats.latex import render_latex
from derivgen.render.formats.listings import fill_with_code
from derivgen.render.formats.shared_settings import Part, drawer, parts_shown
from derivgen.render.html_math import MathStyle
from derivgen.render.view import Formula, Words, build_view

__all__ = ["render_error", "render_html", "render_warnings"]

# Widths in TeX points, ten to an em. They go with the container widths in derivgen.css.
_NARROW_TERM, _WIDE_TERM = 155.0, 300.0
_SHORT_LEFT, _LONG_LEFT = 32.0, 115.0
_MATHML = MathStyle()


def _widest_term(box: Box) -> float:
    widths = [0.0]
    for item in box.items if isinstance(box, Row) else (box,):
        if isinstance(item, Joint) and item.rank <= PLUS.rank and item.carried:
            widths.append(0.0)
        widths[-1] += points(item)
    return max(widths)


def _forms(formula: Formula) -> dict[str, list[str]]:
    """The terms of a formula. If one is too long for a phone, there is a form for narrow columns and one for wide."""
    widest = _widest_term(formula.box)
    if widest <= _NARROW_TERM:
        return {"": formula.terms}

    def broken(width: float) -> list[str]:
        lines = latex_lines(formula.box, width) if widest > width else [formula.box]
        return [term for line in lines for term in terms(line) if term]

    wide, narrow = broken(_WIDE_TERM), broken(_NARROW_TERM)
    return {"": wide} if wide == narrow else {"wide": wide, "narrow": narrow}


def _length(left: Formula | None) -> str:
    """How soon a left side needs a line of its own."""
    width = points(left.box) if left else 0
    return "long" if width > _LONG_LEFT else "medium" if width > _SHORT_LEFT else ""


class _Writer:
    """What the templates call to write mathematics."""

    def __init__(self, style: MathStyle) -> None:
        self._style = style

    def display(self, tex: str) -> Markup:
        return Markup(self._style.html(tex, display=True))

    def terms(self, pieces: list[str]) -> Markup:
        # The empty group gives a leading operator its space on both sides.
        first, *rest = pieces
        return Markup("".join(map(self.display, [first, *(p if p.startswith("{}") else f"{{}}{p}" for p in rest)])))

    def words(self, words: Words) -> Markup:
        return Markup("".join(escape(piece.text) if piece.tex is None else self._inline(piece.tex) for piece in words))

    def _inline(self, tex: str) -> str:
        html = self._style.html(tex)
        return f'<span class="derivgen-scrolling">{html}</span>' if tex_points(tex) > _NARROW_TERM else html


def render_html(
    derivation: Derivation,
    *,
    templates: Path | None = None,
    part: Part = "both",
    styles: bool = False,
    standalone: bool = False,
    copy_button: bool = False,
    math: MathStyle = _MATHML,
    placement: Placement = ALONE,
) -> str:
    """A fragment for a page that has derivgen's styles; with `styles` it brings them; `standalone` is a whole page."""
    view = build_view(derivation, templates, placement)
    draw = drawer(view, "html", templates, view.width)
    html = fill_with_code(
        "html/derivation.html",
        templates,
        view=view,
        anchor=derivation.problem.options.id,
        write=_Writer(math),
        forms=_forms,
        length=_length,
        draw=lambda figure: Markup(draw(figure)),
        latex=render_latex(derivation, templates=templates, part=part) if copy_button else "",
        **parts_shown(part),
    ).strip()
    if styles or standalone:
        html = embed_assets(html)
    return fill("html/page.html", templates, view=view, body=Markup(html)) if standalone else html


def _box(name: str, templates: Path | None, **context: object) -> str:
    try:
        return fill(name, templates, **context).strip()
    except DerivgenError:  # the override is faulty too
        return fill(name, None, **context).strip()


def render_error(error: DerivgenError, *, templates: Path | None = None) -> str:
    """The box that stands in a page for a derivation that failed."""
    return _box("html/error.html", templates, error=error)


def render_warnings(messages: Sequence[str], *, templates: Path | None = None) -> str:
    """The box that follows a derivation in the author's preview."""
    return _box("html/warnings.html", templates, messages=messages)

"""HTML: a row for each step and an element for each term, so that the browser can wrap a line where a book would."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from markupsafe import Markup, escape

from derivgen.errors import DerivgenError
from derivgen.placement import ALONE, Placement
from derivgen.records import Derivation
from derivgen.render.environment import fill
from derivgen.render.formats.html_assets import embed_assets
from derivgen.render.formats.html_names import NameLinks
from derivgen.render.formats.html_rows import fitted, forms, kind_of, shared_column
from derivgen.render.formats.latex import render_latex
from derivgen.render.formats.listings import fill_with_code
from derivgen.render.formats.shared_settings import Part, drawer, number_words, parts_shown
from derivgen.render.html_math import MathStyle, mathml
from derivgen.render.view import Line, Piece, View, Words, build_view

__all__ = ["render_error", "render_html", "render_warnings"]

_MATHML = MathStyle()


class _Writer:
    """What the templates call to write mathematics."""

    def __init__(self, style: MathStyle, view: View) -> None:
        self._style = style
        self._names = dict(view.names)
        self._links = NameLinks(view.names)
        self._written: dict[tuple[str, str], Markup] = {}

    def display(self, tex: str, anchor: str = "") -> Markup:
        """`anchor` is that of its line, to which it need not link."""
        if (tex, anchor) not in self._written:  # a term comes again in each form of its line, and in later lines
            markup = self._links.linked(mathml(tex, display=True), but=f"#{anchor}")
            self._written[tex, anchor] = Markup(self._style.html(tex, display=True, markup=markup))
        return self._written[tex, anchor]

    def terms(self, pieces: list[str], anchor: str = "") -> Markup:
        # The empty group gives a leading operator its space on both sides.
        first, *rest = pieces
        spaced = [first, *(piece if piece.startswith("{}") else f"{{}}{piece}" for piece in rest)]
        return Markup("".join([self.display(piece, anchor) for piece in spaced]))

    def words(self, words: Words, *, links: bool = True) -> Markup:
        return Markup("".join([self._piece(piece, links) for piece in words]))

    def _piece(self, piece: Piece, links: bool) -> Markup:
        html = escape(piece.text) if piece.tex is None else Markup(self._style.html(piece.tex, markup=piece.mathml))
        if links and piece.link:
            return Markup('<a href="{}">{}</a>').format(piece.link, html)
        if links and piece.tex in self._names:
            return Markup('<a class="derivgen-name" href="{}">{}</a>').format(self._names[piece.tex], html)
        return html


def _statement(line: Line, group: Sequence[Line]) -> str:
    """A line's LaTeX, with the left side that it goes on from."""
    above = group[: next(place for place, each in enumerate(group) if each is line) + 1]
    left = next((each.left for each in reversed(above) if each.left), None)
    return f"{left.tex} {line.relation.tex} {line.right.tex}" if left and line.relation else line.right.tex


def _copied(derivation: Derivation, templates: Path | None, part: Part, placement: Placement) -> str:
    """LaTeX that stands alone: with its conventions, and with the page's numbers as they are."""
    labels = (lambda link: "") if any(placement.numbers) or placement.cited else None
    return render_latex(
        derivation, templates=templates, part=part, placement=placement._replace(said=()), labels=labels
    )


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
    notebook: bool = False,
) -> str:
    """A fragment for a page that has derivgen's styles; with `styles` it brings them; `standalone` is a whole page.

    A `notebook` stores every display, so it gets the styles without the font, and TeX for its own MathJax.
    """
    view = build_view(derivation, templates, placement)
    draw = drawer(view, "html", templates, view.width)
    html = fill_with_code(
        "html/derivation.html",
        templates,
        view=view,
        anchor=derivation.problem.options.id,
        write=_Writer(MathStyle("delimited") if notebook else math, view),
        fitted=fitted,
        shared_column=shared_column,
        statement=_statement,
        # For overrides that set each line by itself.
        forms=forms,
        length=lambda left: kind_of(left.width if left else 0),
        draw=lambda figure: Markup(draw(figure)),
        number_words=number_words,
        latex=_copied(derivation, templates, part, placement) if copy_button else "",
        **parts_shown(part),
    ).strip()
    if styles or standalone or notebook:
        html = embed_assets(html, font=not notebook)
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

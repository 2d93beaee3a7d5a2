"""Each engine's markup for one of the author's formulas, fitted to its line."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from derivgen.deferred import replace
from derivgen.documents.handout.maths import fitting
from derivgen.errors import DerivgenError
from derivgen.render.tex.formula import Formula, for_pdflatex
from derivgen.render.tex.latex import opening, row_end, row_tex, to_tex
from derivgen.render.tex.tree import Atom, Nodes, Row, Table
from derivgen.render.tex.typst import INLINE, cell_typst, to_typst

Mark = Callable[..., str]

_TAG_ROOM = 30.0  # points
_OPEN_FORMS = {"aligned": "align*", "alignedat": "alignat*", "gathered": "gather*"}  # a page may end inside these
# A command that is not known here goes to LaTeX as it is, unless it could touch a file or change how TeX reads.
_FORBIDDEN = re.compile(
    r"\^\^|\\(?:@*input|include|Input|If[A-Za-z]*File|open(?:in|out)|read|write|immediate|special|catcode|csname|pdf"
    r"|scantokens|makeatletter|Expl|Use|lstinput|verbatiminput|endinput|stop|directlua|(?:lower|upper)case"
    r"|(?:begin|end)\s*\{(?:document|filecontents|input|include|csname))"
)


class Fitted(NamedTuple):
    markup: str
    scale: float  # about how much smaller the engine will make it


def written(formula: Formula, engine: str, width: float, mark: Mark, *, display: bool) -> Fitted:
    if engine == "latex":
        _require_harmless(formula)
    if not display:
        nodes = _with_tags_inside(formula.table)
        math = mark("math", body=for_pdflatex(to_tex(nodes)) if engine == "latex" else to_typst(nodes, INLINE))
        if not fitting.may_overflow(nodes, width):
            return Fitted(math, 1)
        return Fitted(mark("fitted", body=math, width=width), fitting.scale_of(nodes, width, is_one_box=True))
    width -= _TAG_ROOM * any(row.tags for row in formula.table.rows)
    table = fitting.as_display(formula.table, width)
    nodes = replace(formula, table=table).nodes
    markup = _latex_display(table, nodes, width, mark) if engine == "latex" else _typst_display(table, mark)
    return Fitted(markup, fitting.scale_of(nodes, width, is_one_box=not table.kind or _is_ruled(table)))


def _require_harmless(formula: Formula) -> None:
    for foreign in formula.foreign:
        if len(foreign.name) <= 2:  # in LaTeX these are accents and letters of text, which would be printed wrong
            raise DerivgenError(f"{foreign.name} is not defined", fix="Give it with --macros")
        if found := _FORBIDDEN.search(foreign.source):
            raise DerivgenError(f"{found[0]} is not allowed in a formula")


def _is_ruled(table: Table) -> bool:
    return bool(table.ruled or any(row.ruled for row in table.rows))


def _latex_display(table: Table, nodes: Nodes, width: float, mark: Mark) -> str:
    if not table.kind:
        tex, wide = to_tex(nodes), fitting.width_of(nodes) > width or fitting.is_tall(nodes)
        if wide and table.rows[0].tags:
            tex, wide = rf"\fitted{{$\displaystyle {tex}$}}", False
        return mark("display", body=for_pdflatex(tex + _latex_tag(table.rows[0])), environment=False, wide=wide)
    if fitting.width_of(nodes) > width or _is_ruled(table):
        return mark("display", body=for_pdflatex(to_tex(_with_tags_inside(table))), environment=False, wide=True)
    kind = _OPEN_FORMS[table.kind]
    lines = [row_tex(row) + _latex_tag(row) for row in table.rows]
    for at, row in enumerate(table.rows[:-1]):
        is_outer = at in (0, len(lines) - 2)  # no row is left alone on a page
        lines[at] += row_end(row).rstrip().replace(r"\\", r"\\*" if is_outer else r"\\")
    tex = "\n".join([opening(kind, table.width), *lines, rf"\end{{{kind}}}"])
    return mark("display", body=for_pdflatex(tex), environment=True, wide=False)


def _typst_display(table: Table, mark: Mark) -> str:
    if (not table.kind and not table.rows[0].tags) or _is_ruled(table):
        return mark("display", body=to_typst(_with_tags_inside(table)), environment=False, wide=False)
    rows = []
    for row in table.rows:
        cells = "".join(f"$display({cell_typst(table, cell, at)})$, " for at, cell in enumerate(row.cells))
        tag = f"${to_typst(_tag(row), INLINE)}$" if row.tags else "none"
        rows.append(f"(cells: ({cells}), tag: {tag}, gap: {row.gap or '0em'})")
    return f'#display-rows("{table.kind}", {", ".join(rows)})'


def _tag(row: Row) -> Nodes:
    return [node for tag in row.tags for node in (Atom("\\ "), *tag)][1:]


def _latex_tag(row: Row) -> str:
    tex = to_tex(_tag(row))
    if plain := re.fullmatch(r"\\text\{\(([^{}]*)\)\}", tex):
        return rf" \tag{{{plain[1]}}}"
    return tex and rf" \tag*{{${tex}$}}"


def _with_tags_inside(table: Table) -> Nodes:
    """The formula as one box, in which the tags are the last column."""
    if not table.kind:
        row = table.rows[0]
        return [*row.cells[0], Atom(r"\quad"), *_tag(row)] if row.tags else row.cells[0]
    if not any(row.tags for row in table.rows):
        return [table]
    columns = table.width + table.width % 2
    rows = []
    for row in table.rows:
        cells = [[], *row.cells] if table.kind == "gathered" else row.cells
        rows.append(replace(row, cells=[*cells, *[[]] * (columns - len(cells)), [Atom(r"\quad"), *_tag(row)]]))
    return [Table("alignedat" if table.kind == "alignedat" else "aligned", rows, ruled=table.ruled)]

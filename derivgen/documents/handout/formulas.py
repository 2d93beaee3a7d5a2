"""The author's own formulas: their macros, their numbers, and each engine's markup for them."""

from __future__ import annotations

import re
from collections import ChainMap, defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from pathlib import Path

from derivgen.documents.handout import fitting
from derivgen.documents.handout.site_macros import SiteMacros
from derivgen.documents.notices import Log
from derivgen.documents.problems import Settings
from derivgen.errors import DerivgenError
from derivgen.render.tex import Macros
from derivgen.render.tex.formula import Formula, for_pdflatex, read
from derivgen.render.tex.latex import opening, row_end, row_tex, to_tex
from derivgen.render.tex.tree import Atom, Nodes, Row, Table, Text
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


class Formulas:
    """Reads the formulas of a handout in order. A definition holds from its formula on, and a label everywhere."""

    def __init__(self, settings: Settings, log: Log) -> None:
        self._own = str(settings.defaults.get("macros", ""))
        self._macros, self._sites = Macros(self._own), SiteMacros(log)
        self._numbers: dict[Path, dict[str, str]] = defaultdict(dict)  # by page and label
        self._tags: dict[Path, set[str | None]] = defaultdict(set)
        self._untagged: list[tuple[Path, Row]] = []

    def read(self, latex: str, page: Path, *, display: bool) -> Callable[[], Formula] | None:
        """What gives the formula once every page has been read. None if it only defines something."""
        if self._sites.define(page, self._macros):
            self._macros.expand(self._own)
        before = self._macros.copy()
        formula = read(latex, self._macros, {}, display=display)
        for row, line in zip(formula.table.rows, formula.rows, strict=True):
            self._tags[page].add(line.tag)
            if line.tag is not None:
                self._numbers[page] |= dict.fromkeys(line.labels, line.tag)
            elif line.labels:
                self._untagged.append((page, row))

        def finished() -> Formula:
            self._number_untagged()
            if not formula.cited:
                return formula
            numbers = ChainMap(self._numbers[page], *self._numbers.values())
            final = read(latex, before.copy(), numbers, display=display)
            for row, first in zip(final.table.rows, formula.table.rows, strict=True):
                row.tags = row.tags or first.tags
            return replace(final, cited=[label for label in final.cited if label not in numbers])

        return finished if formula.nodes or formula.table.rows[0].tags else None

    def _number_untagged(self) -> None:
        for page, row in self._untagged:
            number = next(str(number) for number in count(1) if str(number) not in self._tags[page])
            self._tags[page].add(number)
            self._numbers[page] |= dict.fromkeys(row.labels, number)
            row.tags = [[Text(f"({number})")]]
        self._untagged.clear()


def in_latex(formula: Formula, width: float, display: bool, mark: Mark) -> str:
    for foreign in formula.foreign:
        if len(foreign.name) <= 2:  # in LaTeX these are accents and letters of text, which would be printed wrong
            raise DerivgenError(f"{foreign.name} is not defined", fix="Give it with --macros")
        if found := _FORBIDDEN.search(foreign.source):
            raise DerivgenError(f"{found[0]} is not allowed in a formula")
    if not display:
        return _in_line(formula, width, mark, lambda nodes: for_pdflatex(to_tex(nodes)))
    table = fitting.opened(formula.table)
    is_tagged = any(row.tags for row in table.rows)
    width -= _TAG_ROOM * is_tagged
    if not table.kind:
        nodes = fitting.broken(formula.nodes, width)
        tex, wide = to_tex(nodes), fitting.width_of(nodes) > width or fitting.is_tall(nodes)
        if wide and is_tagged:
            tex, wide = rf"\fitted{{$\displaystyle {tex}$}}", False
        return mark("display", body=for_pdflatex(tex + _latex_tag(table.rows[0])), environment=False, wide=wide)
    if fitting.width_of(formula.nodes) > width or table.ruled or any(row.ruled for row in table.rows):
        return mark("display", body=for_pdflatex(to_tex(_with_tags_inside(table))), environment=False, wide=True)
    kind = _OPEN_FORMS[table.kind]
    lines = [row_tex(row) + _latex_tag(row) for row in table.rows]
    for at, row in enumerate(table.rows[:-1]):
        is_outer = at in (0, len(lines) - 2)  # no row is left alone on a page
        lines[at] += row_end(row).rstrip().replace(r"\\", r"\\*" if is_outer else r"\\")
    tex = "\n".join([opening(kind, table.width), *lines, rf"\end{{{kind}}}"])
    return mark("display", body=for_pdflatex(tex), environment=True, wide=False)


def in_typst(formula: Formula, width: float, display: bool, mark: Mark) -> str:
    if not display:
        return _in_line(formula, width, mark, lambda nodes: to_typst(nodes, INLINE))
    table = fitting.opened(formula.table)
    if not table.kind:
        row = table.rows[0]
        table = Table("", [replace(row, cells=[fitting.broken(formula.nodes, width - _TAG_ROOM * bool(row.tags))])])
    if (not table.kind and not table.rows[0].tags) or table.ruled or any(row.ruled for row in table.rows):
        return mark("display", body=to_typst(_with_tags_inside(table)), environment=False, wide=False)
    rows = []
    for row in table.rows:
        cells = "".join(f"$display({cell_typst(table, cell, at)})$, " for at, cell in enumerate(row.cells))
        tag = f"${to_typst(_tag(row), INLINE)}$" if row.tags else "none"
        rows.append(f"(cells: ({cells}), tag: {tag}, gap: {row.gap or '0em'})")
    return f'#display-rows("{table.kind}", {", ".join(rows)})'


def _in_line(formula: Formula, width: float, mark: Mark, write: Callable[[Nodes], str]) -> str:
    nodes = _with_tags_inside(formula.table)
    math = mark("math", body=write(nodes))
    return mark("fitted", body=math, width=width) if fitting.may_overflow(nodes, width) else math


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


WRITERS = {"latex": in_latex, "typst": in_typst}

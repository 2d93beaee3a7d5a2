"""Each environment as one of the few tables that LaTeX, MathML and Typst all have."""

from __future__ import annotations

from derivgen.render.tex.symbols import SPACES
from derivgen.render.tex.tree import Atom, Command, Fenced, Node, Nodes, Row, Table

_MATRICES = {
    "matrix": (".", "."),
    "pmatrix": ("(", ")"),
    "bmatrix": ("[", "]"),
    "Bmatrix": (r"\{", r"\}"),
    "vmatrix": ("|", "|"),
    "Vmatrix": (r"\|", r"\|"),
}
_CASES = {"cases": (r"\{", "."), "dcases": (r"\{", "."), "rcases": (".", r"\}"), "drcases": (".", r"\}")}
FENCES = _MATRICES | _CASES
_MOST_MATRIX_COLUMNS = 10  # in LaTeX
PAIRED = {"alignat", "alignedat", "xalignat", "xxalignat"}  # these begin with their number of pairs
WITH_COLUMNS = {"array", "darray", "subarray"}
DISPLAYS = PAIRED | set(
    "align aligned flalign split eqnarray gather gathered multline multlined equation displaymath math".split()
)
ENVIRONMENTS = DISPLAYS | WITH_COLUMNS | {*_MATRICES, *_CASES, "smallmatrix", "textcases"}


def environment(name: str, table: Table) -> Nodes:
    """The nodes for the rows of an environment. The table's `columns` are those that the author gave."""
    if name in DISPLAYS:
        return _display(name, table)
    if name in ("darray", "dcases", "drcases"):
        for row in table.rows:
            row.cells = [[Command("displaystyle", [cell])] for cell in row.cells]
    if name == "smallmatrix" or (name == "subarray" and table.width > 1):
        return [Table("smallmatrix", table.rows)]
    if name == "subarray":
        return [Table(name, table.rows, "l" if table.columns == "l" else "c")]
    name = "cases" if name in ("dcases", "textcases") else name
    is_plain = not (table.columns or table.ruled or any(row.ruled for row in table.rows))
    if is_plain and (table.width <= _MOST_MATRIX_COLUMNS if name in _MATRICES else name == "cases" and table.width < 3):
        return [Table(name, table.rows)]
    filler = "l" if name in _CASES else table.columns[:1] if name in _MATRICES else ""
    missing = table.width - len(table.columns.replace("|", ""))
    array: Node = Table("array", table.rows, table.columns + (filler or "c") * missing, table.ruled)
    left, right = FENCES.get(name, (".", "."))
    return [array if left == right == "." else Fenced(left, [array], right)]


def _display(name: str, table: Table) -> Nodes:
    if name == "eqnarray":
        for row in table.rows:
            row.cells[1:3] = [[node for cell in row.cells[1:3] for node in cell]] if len(row.cells) > 1 else []
    if name in PAIRED:
        table.kind = "alignedat"
    elif table.width > 1 or name in ("align", "aligned", "flalign", "split", "eqnarray"):
        table.kind = "aligned"
    else:
        table.kind = "gathered"
    first = table.rows[0]
    is_lone = len(table.rows) == table.width == 1 and not (first.tags or first.labels)
    return first.cells[0] if is_lone else [table]


def is_blank(row: Row) -> bool:
    is_printed = any(not (isinstance(node, Atom) and node.token in SPACES) for cell in row.cells for node in cell)
    return not (is_printed or row.tags or row.labels)

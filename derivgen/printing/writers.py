"""Boxes spelled in LaTeX and in Unicode."""

from __future__ import annotations

from derivgen.printing.boxes import FENCES, Atom, Box, Fence, Grid, Joint, Root, Row, Script, Stack, height, is_tall
from derivgen.printing.glyphs import lowered, raised

_MOST_MATRIX_COLUMNS = 10  # amsmath's limit for bmatrix


def delimiter(atom: Atom) -> str:
    """A bracket's LaTeX, safe to put before a letter."""
    return f"{atom.tex} " if atom.tex[-1].isalpha() else atom.tex


def _scripts(box: Script) -> str:
    below = "" if box.below is None else f"_{{{to_latex(box.below)}}}"
    above = "" if box.above is None else to_latex(box.above)
    return above + below if not above.strip("'") else f"{below}^{{{above}}}"


def _latex_grid(grid: Grid) -> str:
    if grid.kind == "lines":
        return r"\begin{aligned} &" + r" \\ &".join(to_latex(line) for (line,) in grid.rows) + r" \end{aligned}"
    if grid.kind == "stack":
        return r"\substack{" + r" \\ ".join(to_latex(line) for (line,) in grid.rows) + "}"
    if grid.kind == "binom":
        return r"\binom" + "".join(f"{{{to_latex(line)}}}" for (line,) in grid.rows)
    tall = any(is_tall(cell) for cells in grid.rows for cell in cells)
    # Cells are set in text style, where fractions are too small to read, and a leading [ would be taken for a length.
    rows = [
        " & ".join((r"\displaystyle " if is_tall(cell) else "") + to_latex(cell) for cell in cells)
        for cells in grid.rows
    ]
    body = (r" \\[2ex] " if tall else r" \\ ").join(f"{{}}{line}" if line[0] == "[" else line for line in rows)
    if grid.kind == "cases" or (grid.kind == "bmatrix" and len(grid.rows[0]) <= _MOST_MATRIX_COLUMNS):
        return rf"\begin{{{grid.kind}}} {body} \end{{{grid.kind}}}"
    left, right = "[" if grid.kind in ("bmatrix", "first") else ".", "]" if grid.kind in ("bmatrix", "last") else "."
    return rf"\left{left}\begin{{array}}{{{'c' * len(grid.rows[0])}}} {body} \end{{array}}\right{right}"


def _strut(box: Box) -> Box:
    """About as tall, and narrow."""
    match box:
        case Row(items):
            return _strut(max(items, key=height))
        case Stack(top, bottom):
            return Stack(_strut(top), _strut(bottom))
        case Grid(rows):
            return Grid(tuple((_strut(Row(cells)),) for cells in rows), "lines")
        case Fence(body) | Root(body) | Script(body) if height(body) > 1:
            return _strut(body)
    return box if height(box) > 1 else Atom("X^{X}", "")


def _lone_bracket(fence: Fence) -> str:
    r"""\left and \right cannot span lines."""
    left, right = map(delimiter, FENCES[fence.kind])
    body = to_latex(_strut(fence.body))
    if height(fence.body) <= 2 or r"\begin" not in body:  # rows may outgrow the largest fixed size
        size = {1: "big", 2: "bigg"}.get(height(fence.body), "Bigg")
        return rf"\{size}l{left}" if fence.alone == "left" else rf"\{size}r{right}"
    left, right = (left, ".") if fence.alone == "left" else (".", right)
    return rf"\left{left}\vphantom{{{body}}}\right{right}"


def to_latex(box: Box) -> str:
    # The commonest kinds come first, and without patterns or isinstance, which are slower.
    if type(box) is Row:
        return "".join(
            [each.tex if type(each) is Atom or type(each) is Joint else to_latex(each) for each in box.items]
        )
    if type(box) is Script:
        base = box.base.tex if type(box.base) is Atom else to_latex(box.base)
        return base + _scripts(box) if box.below or box.above else base
    if type(box) is Atom or type(box) is Joint:
        return box.tex
    match box:
        case Fence(alone="left" | "right"):
            return _lone_bracket(box)
        case Fence(body, kind):
            left, right = FENCES[kind]
            if is_tall(body):
                return rf"\left{delimiter(left)}{to_latex(body)}\right{delimiter(right)}"
            inner = to_latex(body)
            # After \lvert, some renderers space a sign as a subtraction.
            return delimiter(left) + (f"{{{inner}}}" if kind in "|‖" and inner[0] == "-" else inner) + delimiter(right)
        case Stack(top, bottom):
            return rf"\frac{{{to_latex(top)}}}{{{to_latex(bottom)}}}"
        case Root(body, degree):
            return rf"\sqrt{'' if degree == 2 else f'[{degree}]'}{{{to_latex(body)}}}"
        case Grid():
            return _latex_grid(box)


def _grouped(box: Box) -> str:
    single = isinstance(box, Atom | Fence) or (isinstance(box, Script) and box.above is None)
    return to_text(box) if single else f"({to_text(box)})"


def to_text(box: Box) -> str:
    if type(box) is Atom or type(box) is Joint:
        return box.text
    if type(box) is Script:
        text = to_text(box.base) if box.below is None else to_text(box.base) + lowered(to_text(box.below))
        return text if box.above is None else text + raised(to_text(box.above))
    if type(box) is Row:
        return "".join(map(to_text, box.items))
    match box:
        case Fence(_, kind, "left" | "right" as side):
            return FENCES[kind][side == "right"].text
        case Fence(body, kind):
            return FENCES[kind][0].text + to_text(body) + FENCES[kind][1].text
        case Stack(top, bottom):
            return f"{_grouped(top)}/{_grouped(bottom)}"
        case Root(body, degree):
            return ("√" if degree == 2 else "∛") + _grouped(body)
        case Grid(rows, "cases"):
            return "{" + "; ".join(" ".join(map(to_text, cells)) for cells in rows) + "}"
        case Grid(rows, "stack" | "binom"):
            text = ", ".join(to_text(line) for (line,) in rows)
            return f"C({text})" if box.kind == "binom" else text
        case Grid(rows):
            return "[" + "; ".join(", ".join(map(to_text, cells)) for cells in rows) + "]"

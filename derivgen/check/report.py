"""Words for a counterexample."""

from __future__ import annotations

from derivgen.check.counterexamples import Counterexample
from derivgen.expr import Expr
from derivgen.printing import plain

_MOST_INPUTS = 6
_LONGEST_QUOTE = 160


def quoted(node: Expr) -> str:
    text = plain(node) if node.size < 2000 else "a long expression"
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."


def shape_of(node: Expr) -> str:
    return "a scalar" if node.is_scalar else "{} x {}".format(*node.shape)


def disagreement(found: Counterexample, left: Expr, right: Expr, names: tuple[str, str]) -> str:
    """Such as "at x = 1.2, the derivative is 0.5 but the answer is -0.5"."""
    if left.shape != right.shape:
        return f"{names[0]} is {shape_of(left)} but {names[1]} is {shape_of(right)}"
    settings = [f"{dim} = {size}" for dim, size in found.sizes.of.items()]
    settings += [f"{name} = {position}" for name, position in found.indices]
    settings += [f"{name} = {_rows(rows)}" for name, rows in list(found.inputs.items())[:_MOST_INPUTS]]
    if len(found.inputs) > _MOST_INPUTS:
        settings.append("...")
    gaps = [abs(a - b) if b == b else float("inf") for a, b in zip(found.left, found.right, strict=True)]
    worst = gaps.index(max(gaps))
    a, b = found.left[worst], found.right[worst]
    digits = next((count for count in (4, 8, 12) if f"{a:.{count}g}" != f"{b:.{count}g}"), 17)
    entry = ""
    if len(gaps) > 1:
        row, column = divmod(worst, found.sizes[left.shape[1]])
        entry = f"entry [{row + 1}, {column + 1}] of " if left.is_matrix else f"entry {worst + 1} of "
    place = f"at {', '.join(settings)}, " if settings else ""
    shown = f"{b:.{digits}g}" if b == b else "undefined"
    return f"{place}{entry}{names[0]} is {a:.{digits}g} but {'that of ' * bool(entry)}{names[1]} is {shown}"


def _rows(rows: list[list[float]]) -> str:
    lines = [", ".join(f"{x:.4g}" for x in row) for row in rows]
    if len(rows[0]) > 1:
        return "[" + ", ".join(f"[{line}]" for line in lines) + "]"
    return f"[{', '.join(lines)}]" if len(rows) > 1 else lines[0]

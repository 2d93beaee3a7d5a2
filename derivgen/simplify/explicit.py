"""Arithmetic on vectors and matrices whose entries are written out."""

from __future__ import annotations

from typing import TYPE_CHECKING

from derivgen.expr import Expr, make
from derivgen.expr.build import ONE, ZERO, call, matrix, number, rows_of, value_of
from derivgen.expr.fold import minus, negative, over, plus, power, times
from derivgen.expr.signatures import ELEMENTWISE

if TYPE_CHECKING:
    from derivgen.simplify.tidy import Tidier

Rows = list[list[Expr]]
_MOST_ENTRIES = 400
_LARGEST_DETERMINANT = 4


def written_out(node: Expr) -> Rows | None:
    """The entries of a small array of known size. Those of a name are x[1], x[2] and so on."""
    height, width = node.shape
    if not (isinstance(height, int) and isinstance(width, int)) or height * width > _MOST_ENTRIES:
        return None
    if node.is_scalar:
        return [[node]]
    if node.op == "matrix":
        return rows_of(node)
    if node.op in ("ones", "zeros", "eye"):
        lit = [[node.op == "ones" or (node.op == "eye" and i == j) for j in range(width)] for i in range(height)]
        return [[ONE if on else ZERO for on in row] for row in lit]
    computed = _computed(node, node.args)
    if computed is not None:
        return computed
    positions = [[(i, j) if node.is_matrix else (i + j,) for j in range(width)] for i in range(height)]
    return [[make("entry", (node, *[number(k + 1) for k in at])) for at in row] for row in positions]


def entry_by_entry(tidier: Tidier, node: Expr, args: tuple[Expr, ...]) -> Expr | None:
    """An operation carried out on the entries, if none of its operands would need its own entries named."""
    if node.op in ("entry", "row"):
        return _picked(node.op, args)
    if not all(arg.is_scalar or arg.op in ("matrix", "ones", "zeros", "eye") for arg in args):
        return None
    rows = _computed(node, args)
    if rows is None:
        return None
    if node.op != "transpose":
        tidier.note("multiply-matrices" if node.op == "matmul" else "entry-by-entry")
    return matrix([[tidier.quietly(entry) for entry in row] for row in rows])


def _picked(op: str, args: tuple[Expr, ...]) -> Expr | None:
    whole, *indices = args
    positions = [index.data - 1 for index in indices if index.op == "number"]
    if len(positions) < len(indices):
        return None
    if op == "row":
        return matrix([[entry] for entry in rows_of(whole)[positions[0]]])
    entry: Expr = whole.args[positions[0] if len(positions) == 1 else positions[0] * whole.data[1] + positions[1]]
    return entry


def _computed(node: Expr, args: tuple[Expr, ...]) -> Rows | None:
    grids = [grid for arg in args if (grid := written_out(arg)) is not None]
    if not grids or len(grids) < len(args):
        return None
    first, flat = grids[0], [entry for row in grids[0] for entry in row]
    if node.op in ELEMENTWISE or node.op == "broadcast":
        height, width = map(int, node.shape)
        cells = [[tuple(g[i % len(g)][j % len(g[0])] for g in grids) for j in range(width)] for i in range(height)]
        return [
            [cell[0] if node.op == "broadcast" else make(node.op, cell, node.data) for cell in row] for row in cells
        ]
    match node.op:
        case "transpose":
            return _columns(first)
        case "matmul" | "matpow":
            for grid in grids[1:] if node.op == "matmul" else grids * (node.data - 1):
                first = [[plus(*map(times, row, column)) for column in _columns(grid)] for row in first]
            return first
        case "dot":
            return [[plus(*map(times, flat, [entry for row in grids[1] for entry in row]))]]
        case "sum" | "mean":
            groups = [flat] if node.data is None else first if node.data == 1 else _columns(first)
            sums = [[over(plus(*group), len(group) if node.op == "mean" else 1)] for group in groups]
            return _columns(sums) if node.data == 0 else sums
        case "norm" if node.data == 2:
            return [[call("sqrt", plus(*[power(entry, 2) for entry in flat]))]]
        case "norm":
            return [[plus(*[call("abs", entry) for entry in flat])]]
        case "diag":
            return [[entry if i == j else ZERO for j in range(len(flat))] for i, entry in enumerate(flat)]
        case "diagonal":
            return [[row[k]] for k, row in enumerate(first)]
        case "trace":
            return [[plus(*[row[k] for k, row in enumerate(first)])]]
        case "det" if len(first) <= _LARGEST_DETERMINANT:
            return [[_determinant(first)]]
        case "inv" if len(first) <= _LARGEST_DETERMINANT and value_of(whole := _determinant(first)) != 0:
            return [[over(_cofactor(first, j, i), whole) for j in range(len(first))] for i in range(len(first))]
    return None


def _columns(rows: Rows) -> Rows:
    return [list(column) for column in zip(*rows, strict=True)]


def _determinant(rows: Rows) -> Expr:
    if len(rows) == 2:
        return minus(times(rows[0][0], rows[1][1]), times(rows[0][1], rows[1][0]))
    return plus(*[times(entry, _cofactor(rows, 0, j)) for j, entry in enumerate(rows[0])]) if rows else ONE


def _cofactor(rows: Rows, i: int, j: int) -> Expr:
    minor = _determinant([row[:j] + row[j + 1 :] for row in rows[:i] + rows[i + 1 :]])
    return negative(minor) if (i + j) % 2 else minor

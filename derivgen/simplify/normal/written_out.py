"""Arithmetic on vectors and matrices whose entries are written out."""

from __future__ import annotations

from derivgen.expr import Expr
from derivgen.expr.build import ONE, ZERO, matrix, number, value_of
from derivgen.expr.fold import minus, negative, over, plus, power, times
from derivgen.expr.functions import ABS, SQRT
from derivgen.expr.nodes import (
    Broadcast,
    Det,
    Diag,
    Diagonal,
    Dot,
    Elementwise,
    Entry,
    Eye,
    Filled,
    Inverse,
    MatMul,
    Matrix,
    MatrixPower,
    Mean,
    Norm,
    Ones,
    Row,
    Sum,
    Trace,
    Transpose,
)
from derivgen.expr.sizes import written
from derivgen.expr.subscripts import picked
from derivgen.records import phrase
from derivgen.simplify.normal.protocol import Tidying

Rows = list[list[Expr]]
_MOST_ENTRIES = 400
_LARGEST_DETERMINANT = 4


def written_out(node: Expr) -> Rows | None:
    """The entries of a small array of known size. Those of a name are x[1], x[2] and so on."""
    if len(node.shape) > 2:
        return None
    height, width = node.shape
    if not (isinstance(height, int) and isinstance(width, int)) or height * width > _MOST_ENTRIES:
        return None
    if node.is_scalar:
        return [[node]]
    if isinstance(node, Matrix):
        return node.as_rows()
    if isinstance(node, Filled):
        lit = [
            [isinstance(node, Ones) or (isinstance(node, Eye) and i == j) for j in range(width)] for i in range(height)
        ]
        return [[ONE if on else ZERO for on in row] for row in lit]
    computed = _computed(node)
    if computed is not None:
        return computed
    positions = [[(i, j) if node.is_matrix else (i + j,) for j in range(width)] for i in range(height)]
    return [[Entry(node, tuple(number(k + 1) for k in at)) for at in row] for row in positions]


def entry_by_entry(tidier: Tidying, node: Expr) -> Expr | None:
    """An operation carried out on the entries, if none of its operands would need its own entries named."""
    if isinstance(node, (Entry, Row)):
        return part if (part := picked(node)) is not node else None
    if not all(arg.is_scalar or isinstance(arg, (Matrix, Filled)) for arg in node.args):
        return None
    rows = _computed(node)
    if rows is None:
        return None
    if not isinstance(node, Transpose):
        tidier.note(phrase("multiply-matrices" if isinstance(node, MatMul) else "entry-by-entry"))
    return matrix([[tidier.quietly(entry) for entry in row] for row in rows])


def _computed(node: Expr) -> Rows | None:
    grids = [grid for arg in node.args if (grid := written_out(arg)) is not None]
    if not grids or len(grids) < len(node.args):
        return None
    first, flat = grids[0], [entry for row in grids[0] for entry in row]
    if isinstance(node, (Elementwise, Broadcast)):
        height, width = map(written, node.shape)
        cells = [[tuple(g[i % len(g)][j % len(g[0])] for g in grids) for j in range(width)] for i in range(height)]
        return [[cell[0] if isinstance(node, Broadcast) else node.with_args(cell) for cell in row] for row in cells]
    match node:
        case Transpose():
            return _columns(first)
        case MatMul() | MatrixPower():
            for grid in grids[1:] if isinstance(node, MatMul) else grids * (node.exponent - 1):
                first = [[plus(*map(times, row, column)) for column in _columns(grid)] for row in first]
            return first
        case Dot():
            return [[plus(*map(times, flat, [entry for row in grids[1] for entry in row]))]]
        case Sum() | Mean():
            groups = [flat] if node.axis is None else first if node.axis == 1 else _columns(first)
            sums = [[over(plus(*group), len(group) if isinstance(node, Mean) else 1)] for group in groups]
            return _columns(sums) if node.axis == 0 else sums
        case Norm(order=2):
            return [[SQRT(plus(*[power(entry, 2) for entry in flat]))]]
        case Norm():
            return [[plus(*[ABS(entry) for entry in flat])]]
        case Diag():
            return [[entry if i == j else ZERO for j in range(len(flat))] for i, entry in enumerate(flat)]
        case Diagonal():
            return [[row[k]] for k, row in enumerate(first)]
        case Trace():
            return [[plus(*[row[k] for k, row in enumerate(first)])]]
        case Det() if len(first) <= _LARGEST_DETERMINANT:
            return [[_determinant(first)]]
        case Inverse() if len(first) <= _LARGEST_DETERMINANT and value_of(whole := _determinant(first)) != 0:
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

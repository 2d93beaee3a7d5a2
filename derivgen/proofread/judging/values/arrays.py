"""Small matrices. A vector is a column or a row, and what has one entry is a scalar."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import mul

from derivgen.proofread.judging.values.duals import Scalar, plain

Shape = tuple[int, int]


class Misfit(Exception):
    """The reading gives the formula no meaning, as when shapes do not fit."""


class Matrix:
    __slots__ = ("entries", "shape")

    def __init__(self, shape: Shape, entries: Sequence[Scalar]) -> None:
        self.shape, self.entries = shape, entries  # row after row

    @property
    def is_vector(self) -> bool:
        return 1 in self.shape

    def rows(self) -> list[Sequence[Scalar]]:
        width = self.shape[1]
        return [self.entries[start : start + width] for start in range(0, len(self.entries), width)]

    def columns(self) -> list[Sequence[Scalar]]:
        return [self.entries[start :: self.shape[1]] for start in range(self.shape[1])]


Value = Scalar | Matrix


def array(shape: Shape, numbers: Sequence[Scalar]) -> Value:
    return numbers[0] if shape == (1, 1) else Matrix(shape, numbers)


def column(numbers: Sequence[Scalar]) -> Value:
    return array((len(numbers), 1), numbers)


def shape_of(value: Value) -> Shape:
    return value.shape if isinstance(value, Matrix) else (1, 1)


def entries(value: Value) -> Sequence[Scalar]:
    return value.entries if isinstance(value, Matrix) else (value,)


def floats(value: Value) -> list[float]:
    return [plain(number) for number in entries(value)]


def scalar(value: Value) -> Scalar:
    if isinstance(value, Matrix):
        raise Misfit("an array stands where a number must")
    return value


def total(numbers: Sequence[Scalar]) -> Scalar:
    return sum(numbers[1:], numbers[0])


def each(function: Callable[[Scalar], Scalar], value: Value) -> Value:
    return Matrix(value.shape, [function(x) for x in value.entries]) if isinstance(value, Matrix) else function(value)


def paired(function: Callable[[Scalar, Scalar], Scalar], left: Value, right: Value) -> Value:
    """Entry by entry. A scalar goes with every entry, and a vector with every row or column of a matrix."""
    if not isinstance(left, Matrix):
        if not isinstance(right, Matrix):
            return function(left, right)
        return Matrix(right.shape, [function(left, number) for number in right.entries])
    if not isinstance(right, Matrix):
        return Matrix(left.shape, [function(number, right) for number in left.entries])
    if left.shape != right.shape:
        left, right = (_spread(left, right.shape), right) if left.is_vector else (left, _spread(right, left.shape))
    return Matrix(left.shape, list(map(function, left.entries, right.entries)))


def _spread(vector: Matrix, shape: Shape) -> Matrix:
    if 1 in shape or vector.shape not in ((shape[0], 1), (1, shape[1])):
        raise Misfit("the shapes of two terms differ")
    if vector.shape[0] == 1:
        return Matrix(shape, [*vector.entries] * shape[0])
    return Matrix(shape, [number for number in vector.entries for _ in range(shape[1])])


def transposed(value: Value) -> Value:
    if not isinstance(value, Matrix):
        return value
    return Matrix((value.shape[1], value.shape[0]), [number for line in value.columns() for number in line])


def product(left: Value, right: Value) -> Value:
    if not isinstance(left, Matrix) or not isinstance(right, Matrix):
        return paired(mul, left, right)
    if left.shape[1] != right.shape[0]:
        raise Misfit("the shapes of two factors do not fit")
    columns = right.columns()
    numbers = [total(list(map(mul, row, line))) for row in left.rows() for line in columns]
    return array((left.shape[0], right.shape[1]), numbers)


def inner(left: Value, right: Value) -> Scalar:
    if len(entries(left)) != len(entries(right)):
        raise Misfit("the shapes of two factors do not fit")
    return total(list(map(mul, entries(left), entries(right))))


def diagonal_matrix(numbers: Sequence[Scalar]) -> Value:
    size = len(numbers)
    return array((size, size), [numbers[i] if i == j else 0.0 for i in range(size) for j in range(size)])


def diagonal(value: Value) -> Sequence[Scalar]:
    return entries(value)[:: _side(value) + 1]


def _side(value: Value) -> int:
    height, width = shape_of(value)
    if height != width:
        raise Misfit("a matrix that must be square is not")
    return height


def eliminated(value: Value) -> tuple[Scalar, Value]:
    """The determinant and the inverse."""
    size = _side(value)
    rows = [[*entries(value)[i * size : (i + 1) * size], *(float(i == j) for j in range(size))] for i in range(size)]
    determinant: Scalar = 1.0
    for at in range(size):
        sizes = [abs(plain(row[at])) for row in rows[at:]]
        best = at + sizes.index(max(sizes))
        if max(sizes) < 1e-9:
            raise ZeroDivisionError
        rows[at], rows[best] = rows[best], rows[at]
        determinant = determinant * rows[at][at] * (1.0 if best == at else -1.0)
        scale = 1.0 / rows[at][at]
        lead = [number * scale for number in rows[at]]
        rows = [
            lead if i == at else [x - row[at] * y for x, y in zip(row, lead, strict=True)] for i, row in enumerate(rows)
        ]
    return determinant, array((size, size), [number for row in rows for number in row[size:]])


def joined(blocks: Sequence[Sequence[Value]]) -> Value:
    """The matrix that has these rows of blocks."""
    lines: list[list[Scalar]] = []
    for row in blocks:
        if len({shape_of(block)[0] for block in row}) != 1:
            raise Misfit("the blocks of a matrix do not fit")
        pieces = [block.rows() if isinstance(block, Matrix) else [[block]] for block in row]
        lines += [[number for piece in line for number in piece] for line in zip(*pieces, strict=True)]
    if len(set(map(len, lines))) != 1:
        raise Misfit("the rows of a matrix differ in length")
    return array((len(lines), len(lines[0])), [number for line in lines for number in line])


def entry(value: Value, positions: Sequence[int], *, of_columns: bool = False) -> Value:
    """An entry, or a matrix's row or column as a column. Positions count from 1."""
    for position in positions:
        if not isinstance(value, Matrix):
            raise Misfit("a number has a subscript")
        lines = [[x] for x in value.entries] if value.is_vector else value.columns() if of_columns else value.rows()
        if not 1 <= position <= len(lines):
            raise Misfit("a subscript is outside its array")
        value = column(lines[position - 1])
    return value

"""Subscripts. One is affine in the indices (i, n, i + k - 1, 2(i - 1) + k), or is a label (y, y[i])."""

from __future__ import annotations

from collections.abc import Mapping

from derivgen.deferred import NamedTuple
from derivgen.expr.build import ZERO, add, matrix, mul, size
from derivgen.expr.node import Expr
from derivgen.expr.nodes import Add, Entry, Index, Matrix, Mul, Neg, Number, Row, Size, Symbol
from derivgen.expr.sizes import Dim, product_of, sum_of, terms_of_size


class Affine(NamedTuple):
    """The offset, plus each index times its stride."""

    offset: Dim
    strides: tuple[tuple[Index, Dim], ...] = ()

    def plus(self, other: Affine) -> Affine:
        strides = dict(self.strides)
        for index, stride in other.strides:
            strides[index] = sum_of(strides.get(index, 0), stride)
        return Affine(sum_of(self.offset, other.offset), tuple(pair for pair in strides.items() if pair[1] != 0))

    def times(self, factor: Dim) -> Affine:
        strides = [(index, product_of(factor, stride)) for index, stride in self.strides if factor != 0]
        return Affine(product_of(factor, self.offset), tuple(strides))

    def at(self, positions: Mapping[Index, Dim]) -> Dim:
        return sum_of(self.offset, *[product_of(stride, positions[index]) for index, stride in self.strides])

    def written(self) -> Expr:
        """As a subscript: what is added, then what is taken away, then the number."""
        parts: list[tuple[list[Expr], int]] = [
            ([*map(Size, names), index], count)
            for index, stride in self.strides
            for names, count in terms_of_size(stride)
        ]
        parts += [([*map(Size, names)], count) for names, count in terms_of_size(self.offset) if count]
        terms = []
        for factors, count in sorted(parts, key=lambda part: (not part[0], part[1] < 0)):
            term = mul(*[size(abs(count))] * (abs(count) != 1 or not factors), *factors)
            terms.append(Neg(term) if count < 0 else term)
        if len(terms) == 2 and isinstance(terms[0], Neg) and not isinstance(terms[1], Neg):
            terms.reverse()
        return add(*terms) if terms else ZERO


def label_count(subscript: Expr) -> Dim:
    """How many values a label has; 0 for what is no label."""
    named = subscript.array if isinstance(subscript, Entry) else subscript
    return named.labels if isinstance(named, Symbol) else 0


def gap(left: Expr, right: Expr) -> Affine | None:
    """left - right, if both are affine."""
    first, second = affine(left), affine(right)
    return None if first is None or second is None else first.plus(second.times(-1))


def solved_for(index: Index, left: Expr, right: Expr) -> Expr | None:
    """The one value of the index at which two subscripts are equal, if it takes no division."""
    for one, other in ((left, right), (right, left)):
        if one is index and index.letter not in other.names:
            return other
    form = gap(left, right)
    stride = dict(form.strides).get(index) if form else None
    if form is None or stride not in (1, -1):
        return None
    return form.times(product_of(-1, stride or 0)).plus(Affine(0, ((index, 1),))).written()


def affine(subscript: Expr) -> Affine | None:
    """None if it is not affine in its indices, with sizes and whole numbers for its strides and offset."""
    if isinstance(subscript, Index):
        return Affine(0, ((subscript, 1),))
    if isinstance(subscript, Size):
        return Affine(subscript.name)
    if isinstance(subscript, Number):
        return Affine(subscript.value) if isinstance(subscript.value, int) else None
    if not isinstance(subscript, (Add, Mul, Neg)):
        return None
    result = Affine(0 if isinstance(subscript, Add) else -1 if isinstance(subscript, Neg) else 1)
    for part in map(affine, subscript.args):
        if part is None or (isinstance(subscript, Mul) and part.strides and result.strides):
            return None
        if isinstance(subscript, Add):
            result = result.plus(part)
        else:
            result = part.times(result.offset) if part.strides else result.times(part.offset)
    return result


def whole_number(node: Expr) -> int | None:
    form = affine(node)
    return form.offset if form and not form.strides and isinstance(form.offset, int) else None


def picked(node: Expr) -> Expr:
    """The entry or the row of a matrix that is written out. Anything else stays as it is."""
    if not isinstance(node, (Entry, Row)) or not isinstance(array := node.array, Matrix):
        return node
    cells: list[list[Expr]] = array.as_rows() if len(node.args) > 2 or isinstance(node, Row) else [[*array.entries]]
    at = [position for position in map(whole_number, node.args[1:]) if position and position > 0]
    if len(at) < len(node.args) - 1:
        return node
    row, column = (at[0], 1) if isinstance(node, Row) else (1, *at)[-2:]
    if row > len(cells) or column > len(cells[0]):
        return node
    return matrix([[cell] for cell in cells[row - 1]]) if isinstance(node, Row) else cells[row - 1][column - 1]

"""One entry of a matrix formula, for a step that is easier to see there than on whole arrays."""

from __future__ import annotations

from collections.abc import Iterable

from derivgen.expr import Dim, Expr
from derivgen.expr.build import ONE, ZERO, size
from derivgen.expr.fold import over, power, rebuilt, times
from derivgen.expr.layouts import gradient_fits_variable
from derivgen.expr.nodes import (
    Broadcast,
    Diff,
    Div,
    Dot,
    Elementwise,
    Entry,
    Index,
    MatMul,
    Mean,
    Ones,
    Reduce,
    Series,
    Sum,
    Symbol,
    Trace,
    Transpose,
    Zeros,
)
from derivgen.expr.traverse import first_letter, has, nodes_of, replace, transform, walk
from derivgen.methods.naming.namer import Namer
from derivgen.rules.sweeps import squared_vector

Place = tuple[Index | None, Index | None]  # the row and the column; None along an axis of one entry


class NoEntryFormError(Exception):
    """The formula has an operation whose entries have no plain formula, such as an inverse."""


def needs_entries(*lines: Expr) -> bool:
    """Whether a line divides by an array, or adds up entries within a formula. Teachers write those by entries."""
    return any(
        (isinstance(node, Div) and not node.bottom.is_scalar)
        or (isinstance(node, Sum) and node.is_scalar)
        or (isinstance(node, Broadcast) and has((Sum, Mean), node))
        for node in walk(*lines)
    )


def on_arrays(formula: Expr) -> Expr:
    """The formula with each sum over all entries, such as Σᵢ (zᵢ - yᵢ)², written on the whole arrays."""

    def whole(node: Expr) -> Expr:
        indices, body = list[Index](), node
        while isinstance(body, Series):
            indices, body = [*indices, body.index], body.body
        arrays: dict[Expr, Expr] = {
            part: part.array
            for part in walk(body)
            if isinstance(part, Entry) and isinstance(part.array, Symbol) and list(part.indices) == indices
            if len(part.array.shape) == 2 and part.array.shape[0] != 1
            if all(index.covers(dim) for index, dim in zip(indices, part.array.shape, strict=False))
        }
        letters = {index.letter for index in indices}
        uses = [part for part in walk(replace(body, dict.fromkeys(arrays, ONE))) if letters & part.names]
        above = [part for part in walk(body) if letters & part.names and part not in arrays and part not in indices]
        if not arrays or uses or not all(isinstance(part, Elementwise) and part.is_scalar for part in above):
            return node
        return Sum(replace(body, arrays))

    return transform(formula, whole) if has(Series, formula) else formula


def indices_of(place: Place) -> tuple[Index, ...]:
    return tuple(index for index in place if index is not None)


class Entrywise:
    def __init__(self, namer: Namer) -> None:
        self._namer = namer

    def index(self, dim: Dim, used: Iterable[Index | None] = ()) -> Index:
        letters = {each.letter for each in used if each is not None}
        return Index(first_letter(lambda name: name not in letters and self._namer.may_index(name)), dim)

    def place(self, array: Expr) -> Place:
        rows, columns = array.shape
        row = None if rows == 1 else self.index(rows)
        return row, None if columns == 1 else self.index(columns, [row])

    def at(self, node: Expr, place: Place = (None, None), used: tuple[Index, ...] = ()) -> Expr:
        """The entry at a place. No sum within it takes a letter of the place, or one that is `used`."""
        row, column = place = (None if node.shape[0] == 1 else place[0], None if node.shape[1] == 1 else place[1])
        used = (*used, *indices_of(place))
        if (vector := squared_vector(node)) is not None:
            return self._summed(power(vector, 2), (None, None), used)
        match node:
            case Ones() | Zeros():
                return ONE if isinstance(node, Ones) else ZERO
            case Symbol() if not node.is_scalar:
                return Entry(node, indices_of(place))
            case Diff(of, by, layout) if of.is_scalar and not by.is_scalar:
                return Diff(of, self.at(by, place if gradient_fits_variable(layout) else (column, row)), layout)
            case Transpose(operand):
                return self.at(operand, (column, row), used)
            case Broadcast(operand):
                return self.at(operand, place, used)
            case Elementwise():
                return rebuilt(node, tuple(self.at(arg, place, used) for arg in node.args))
            case MatMul(factors):
                return self._product(factors, place, used)
            case Dot(left, right):
                return self._summed(times(left, right), place, used)
            case Trace(operand):
                index = self.index(operand.shape[0], used)
                return Series(self.at(operand, (index, index), used), index)
            case Sum(operand):
                return self._summed(operand, place, used)
            case Mean(operand):
                counts = [
                    size(dim) for dim, kept in zip(operand.shape, place, strict=True) if dim != 1 and kept is None
                ]
                return times(over(1, times(*counts)), self._summed(operand, place, used))
        if node.is_scalar and not any(p.index.letter in {i.letter for i in used} for p in nodes_of(Reduce, node)):
            return node
        raise NoEntryFormError

    def _summed(self, array: Expr, place: Place, used: tuple[Index, ...]) -> Expr:
        """Over each axis that the place leaves open."""
        opened: list[Index] = []
        full = list(place)
        for axis in (0, 1):
            if full[axis] is None and array.shape[axis] != 1:
                opened.append(index := self.index(array.shape[axis], (*used, *opened)))
                full[axis] = index
        return summed_over(self.at(array, (full[0], full[1]), used), opened)

    def _product(self, factors: tuple[Expr, ...], place: Place, used: tuple[Index, ...]) -> Expr:
        between: list[Index | None] = []
        for factor in factors[:-1]:
            between.append(None if factor.shape[1] == 1 else self.index(factor.shape[1], (*used, *between)))
        edges, inner = [place[0], *between, place[1]], [index for index in between if index is not None]
        entries = [self.at(factor, (edges[k], edges[k + 1]), (*used, *inner)) for k, factor in enumerate(factors)]
        return summed_over(times(*entries), inner)


def summed_over(term: Expr, indices: Iterable[Index]) -> Expr:
    for index in reversed(list(indices)):
        term = rebuilt(Series(term, index), (term, index))
    return term

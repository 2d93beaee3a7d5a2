"""The whole numbers that are known before any input has a value: subscripts, labels, and conditions on them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from math import prod
from random import Random
from typing import Any

from derivgen.check.running.kernels import RELATIONS
from derivgen.check.running.parts import array_of, membership
from derivgen.check.running.trial_sizes import PLAIN_DRAWS, Indices, Sizes, indexed, last_of
from derivgen.errors import DerivgenError
from derivgen.expr import Dim, Expr
from derivgen.expr.build import value_of
from derivgen.expr.nodes import (
    Add,
    Compare,
    Entry,
    Index,
    Kronecker,
    Matrix,
    Max,
    Min,
    Mul,
    Named,
    Neg,
    Number,
    Row,
    Size,
    Symbol,
    Transpose,
    Within,
)
from derivgen.expr.traverse import walk
from derivgen.printing import plain
from derivgen.records import Problem

Reader = Callable[[Indices], int]

_LONGEST_QUOTED = 30  # nodes
_COMBINED: dict[type[Expr], Callable[[Any], int]] = {Add: sum, Mul: prod, Max: max, Min: min, Neg: lambda x: -x[0]}


class OutsideError(DerivgenError):
    """A subscript lies outside its array."""


class Positions:
    """`given` has the values of names that a point or an outcome fixes. Other labels and subsets are drawn."""

    def __init__(self, sizes: Sizes, problem: Problem, given: Mapping[str, Expr] = {}) -> None:
        self.sizes, self._problem, self._given = sizes, problem, given
        self.drawn: dict[Symbol, list[int]] = {}  # those that have been read
        self._subsets = {name for each in problem.assumptions if each.kind == "subset" for name in each.subject.names}
        self._readers: dict[tuple[Expr, Dim], Reader | None] = {}
        self._axes: dict[Expr, list[tuple[int, tuple[Dim, Expr]]]] = {}

    def is_discrete(self, node: Expr) -> bool:
        return isinstance(node, Symbol) and (node.labels != 0 or node.name in self._subsets)

    def is_known(self, node: Expr) -> bool:
        return self._reader(node, 1) is not None

    def value(self, node: Expr, indices: Indices, dim: Dim = 1) -> int:
        """Of a condition, or of a subscript along an axis of that size."""
        reader = self._readers.get((node, dim)) or self._reader(node, dim)
        if reader is None:
            raise self.refusal("a subscript must be a label, or a sum of whole multiples of indices and sizes")
        return reader(indices)

    def offset(self, node: Entry | Row, indices: Indices) -> int:
        """Of an entry among the entries, or of a row among the rows, counted from 0."""
        if node not in self._axes:
            self._axes[node] = list(enumerate(indexed(node)))
        offset, sizes = 0, self.sizes.at(indices)
        for axis, (dim, subscript) in self._axes[node]:
            position, count = self.value(subscript, indices, dim), sizes[dim]
            if not 0 < position <= count:
                raise self.outside(node, axis, position, range(1, count + 1), indices)
            offset = offset * count + position - 1
        return offset

    def refusal(self, cause: str, fix: str = "") -> DerivgenError:
        return DerivgenError(cause, self._problem.span_of("?"), fix=fix)

    def outside(self, node: Expr, axis: int, position: int, positions: range, indices: Indices) -> OutsideError:
        """It counts as the author does."""
        array, problem = array_of(node), self._problem
        name = array.name if isinstance(array, Named) else "an array"
        origins = next((each.origins for each in problem.notation.scripts if each.name == name), ())
        shift = self.sizes[origins[axis]] - 1 if axis < len(origins) else 0
        labels = [(label.name, values[0]) for label, values in self.drawn.items() if label.is_scalar]
        settings = ", ".join(f"{name} = {value}" for name, value in (*self.sizes.of.items(), *labels, *indices))
        cause = f"a subscript of {name} is {position + shift}, outside its range"
        cause += f" from {positions.start + shift} to {positions.stop - 1 + shift}"
        cause += f", in {plain(node)}" * (not origins and node.size < _LONGEST_QUOTED) + f", at {settings}" * bool(
            settings
        )
        users = (each.head.name for each in problem.definitions if node in walk(each.body))
        return OutsideError(cause, problem.span_of(next(users, "?")))

    def _reader(self, node: Expr, dim: Dim) -> Reader | None:
        key = node, dim
        if key not in self._readers:
            self._readers[key] = self._new_reader(node, dim) if node.is_scalar else None
        return self._readers[key]

    def _new_reader(self, node: Expr, dim: Dim) -> Reader | None:
        if isinstance(node, Index):
            return partial(self._index, node.letter)
        if isinstance(node, Size):
            return lambda indices: self.sizes.at(indices)[node.name]
        if isinstance(node, Number) and isinstance(node.value, int):
            position = self.sizes.positions.get((dim, node.value), node.value)
            return lambda _: position
        if isinstance(node, Symbol) and self.is_discrete(node):
            return lambda _: self.entries(node)[0]
        if isinstance(node, Within):
            return self._reader(membership(node), dim)
        if isinstance(node, Entry):
            if isinstance(array := node.array, Symbol) and self.is_discrete(array):
                return lambda indices: self.entries(array)[self.offset(node, indices)]
        elif isinstance(node, (Compare, Kronecker)):
            left, right = [self._reader(side, axis) for axis, side in indexed(node)]
            holds = RELATIONS[node.relation if isinstance(node, Compare) else "=="]
            if left and right:
                return lambda indices: int(holds(left(indices), right(indices)))
        elif type(node) in _COMBINED:
            combine, parts = _COMBINED[type(node)], [r for arg in node.args if (r := self._reader(arg, 1))]
            if len(parts) == len(node.args):
                return lambda indices: combine([part(indices) for part in parts])
        return None

    def _index(self, wanted: str, indices: Indices) -> int:
        for letter, position in indices:
            if letter == wanted:
                return position
        raise self.refusal(f"the index {wanted} has no value here", "Sum over it, or write a number in its place")

    def entries(self, symbol: Symbol) -> list[int]:
        """Of a label or a subset."""
        if symbol.name in self._given:
            return self._written(symbol, self._given[symbol.name])
        if symbol not in self.drawn:
            self.drawn[symbol] = self._draw(symbol)
        return self.drawn[symbol]

    def _written(self, symbol: Symbol, value: Expr) -> list[int]:
        value = value.operand if isinstance(value, Transpose) and value.is_vector else value
        numbers = [value_of(each) for each in (value.entries if isinstance(value, Matrix) else (value,))]
        low, high = (1, self.sizes[symbol.labels]) if symbol.labels else (0, 1)
        whole = [int(x) for x in numbers if x is not None and x.denominator == 1 and low <= x <= high]
        if len(whole) < len(numbers):
            cause = f"{symbol.name} takes whole numbers from {low} to {symbol.labels or 1}"
            raise DerivgenError(cause, self._problem.span_of("at:"), source=self._problem.source)
        return whole

    def _draw(self, symbol: Symbol) -> list[int]:
        """Over three draws a label is in the middle, first and last, and differs from the next. Then all are equal.

        Later draws have every class, for a value such as a class's mean, which the others may have left undefined.
        """
        draw, count = self.sizes.draw, prod([self.sizes[dim] for dim in symbol.shape])
        random = Random(f"{symbol.name} {draw}").random
        if not symbol.labels:
            bits = [int(random() < 0.5) for _ in range(count)]
            width = self.sizes[symbol.shape[1]] if symbol.is_matrix else count  # each row is a set
            for start in range(0, count, width):
                turn = draw + start // width
                bits[start + (turn - 1) % width], bits[start + turn % width] = 0, 1
            return bits
        last = self.sizes[symbol.labels]
        if draw >= PLAIN_DRAWS and count > 1:
            return sorted([k % last + 1 for k in range(count)], key=lambda _: random())
        others = [each for each in self._problem.inputs if last_of(each) and each.shape == symbol.shape]
        turn = draw + (others.index(symbol) if symbol in others and draw % 4 != 3 else 0)
        telling = [(last + 1) // 2, 1, last]
        values = [1 + int(random() * last) for _ in range(count)]
        values[0] = telling[turn % 3]
        if count > 1:  # a label that occurs twice shows whether its terms add up
            values[-1] = values[0] if draw % 2 else telling[(turn + 2) % 3]
        return values

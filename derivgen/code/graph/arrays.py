"""Terms whose axes are labelled by indices. A value that does not depend on an index has no axis for it.

The rows and columns of a matrix have indices too, so a transpose or a broadcast only changes labels, and formulas in
matrices and in entries come to the same terms.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce

from derivgen.code.graph import terms
from derivgen.code.graph.terms import Term
from derivgen.deferred import replace
from derivgen.expr import Dim, Shape
from derivgen.expr.nodes import Index
from derivgen.expr.sizes import difference_of, terms_of_size

Axes = tuple[Index, ...]
_LETTERS = "ijklmnpqrstuvwxyzabcdefghoABCDEFGHIJKLMNOPQRSTUVWXYZ"
_OWN = "#"  # no author's index starts with it


def axis(position: int | str, dim: Dim) -> Index:
    """The label of a matrix's own axis: 0 for its rows and 1 for its columns."""
    return Index(f"{_OWN}{position}", dim)


def is_own(label: Index) -> bool:
    return label.letter.startswith(_OWN)


def axes_of(shape: Shape) -> Axes:
    return tuple(axis(position, dim) for position, dim in enumerate(shape) if dim != 1)


def size(dim: Dim) -> Term:
    parts = []
    for names, count in terms_of_size(dim):
        factors = [terms.literal(abs(count))] * (abs(count) != 1 or not names)
        part = reduce(terms.multiply, factors + [Term("size", (), 0, name, "number") for name in names])
        parts.append(terms.negative(part) if count < 0 else part)
    return reduce(terms.add, parts)


@dataclass(frozen=True)
class Array:
    term: Term
    axes: Axes = ()

    def holding(self, term: Term) -> Array:
        return Array(term, self.axes)

    def renamed(self, labels: Mapping[Index, Index]) -> Array:
        """Two axes that get one label leave their diagonal."""
        axes = tuple(labels.get(label, label) for label in self.axes)
        distinct = tuple(dict.fromkeys(axes))
        if distinct == axes:
            return Array(self.term, axes)
        if len(axes) == 2:
            return Array(Term("diagonal", (self.term,), 1, kind=self.term.kind), distinct)
        return einsum([Array(self.term, axes)], distinct)

    def order_for(self, axes: Axes) -> tuple[int, ...]:
        return tuple(self.axes.index(label) for label in axes if label in self.axes)

    def aligned(self, axes: Axes) -> Term:
        """The term, ready to broadcast against these axes."""
        return terms.widened(
            terms.permuted(self.term, self.order_for(axes)), tuple(label in self.axes for label in axes)
        )

    def filled(self, axes: Axes) -> Array:
        """With exactly these axes, repeated along those that it lacks."""
        term = self.aligned(axes)
        if len(axes) > len(self.axes):
            term = Term("full", (terms.real(term), *[size(label.count) for label in axes]), len(axes))
        return Array(term, axes)

    def having(self, axes: Axes) -> Array:
        return self.filled(tuple(dict.fromkeys(self.axes + axes)))

    def reduced(self, op: str, over: Sequence[Index]) -> Array:
        term = terms.reduced(op, self.term, [self.axes.index(label) for label in over])
        return Array(term, self.axes if term.rank == len(self.axes) else without(self.axes, over))


def without(axes: Axes, gone: Iterable[Index]) -> Axes:
    dropped = set(gone)
    return tuple(label for label in axes if label not in dropped)


def joint_axes(arrays: Sequence[Array], wanted: Axes = ()) -> Axes:
    """All their axes, in an order that needs few transposes."""
    labels = dict.fromkeys(label for array in arrays for label in array.axes)
    if set(labels) <= set(wanted):
        return tuple(label for label in wanted if label in labels)
    whole = {array.axes for array in arrays if len(array.axes) == len(labels)}
    if len(whole) == 1:
        return whole.pop()
    return tuple(sorted(labels, key=lambda label: label.letter if is_own(label) else ""))


def entrywise(operation: Callable[..., Term], *arrays: Array, wanted: Axes = ()) -> Array:
    axes = joint_axes(arrays, wanted)
    return Array(operation(*[array.aligned(axes) for array in arrays]), axes)


@dataclass(frozen=True)
class Pattern:
    """The subscripts of an einsum. Two that differ only in their letters are equal."""

    given: tuple[tuple[int, ...], ...]
    made: tuple[int, ...]
    letters: str = field(compare=False)

    def reordered(self, order: Sequence[int]) -> Pattern:
        return replace(self, made=tuple(self.made[k] for k in order))

    def __str__(self) -> str:
        *given, made = ("".join(self.letters[k] for k in each) for each in (*self.given, self.made))
        return f"{','.join(given)}->{made}"


def einsum(arrays: Sequence[Array], axes: Axes) -> Array:
    labels = list(dict.fromkeys(label for array in arrays for label in array.axes))
    wishes = [label.letter for label in labels]
    spare = (letter for letter in _LETTERS if letter not in wishes)
    letters = [wish if wish in set(_LETTERS) - set(wishes[:k]) else next(spare) for k, wish in enumerate(wishes)]
    *given, made = (tuple(map(labels.index, each)) for each in (*[array.axes for array in arrays], axes))
    operands = tuple(terms.real(array.term) for array in arrays)
    return Array(Term("einsum", operands, len(axes), Pattern(tuple(given), made, "".join(letters))), axes)


def stacked(arrays: Sequence[Array], label: Index) -> Array:
    """Side by side, along a new axis."""
    if len(arrays) == 1:
        return arrays[0]
    axes = joint_axes(arrays)
    items = tuple(terms.real(array.filled(axes).term) for array in arrays)
    return Array(Term("stack", items, len(axes) + 1), (label, *axes))


def counting(index: Index) -> Array:
    """The values of an index, as numbers."""
    ends = size(index.first), size(difference_of(index.last, -1))
    return Array(Term("arange", ends, 1), (index,))

"""A recurrence written out at one depth, with a plain name for each member."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from operator import eq, ge, gt, le, lt, ne

from derivgen.expr import Dim, Expr
from derivgen.expr.build import ONE, eye, matmul, matrix, mul, number, value_of, zeros
from derivgen.expr.families import at_step, place_of, size_at_step, width_parts
from derivgen.expr.fold import matrix_power, plus, power
from derivgen.expr.nodes import (
    Compare,
    Entry,
    Guarded,
    Index,
    Matrix,
    Member,
    OrderedProduct,
    Product,
    Reduce,
    RepeatedProduct,
    Row,
    Series,
    Size,
    Symbol,
    Where,
)
from derivgen.expr.sizes import names_in, size_at
from derivgen.expr.traverse import free_indices, transform
from derivgen.records import Bindings, Definition

Values = Mapping[Dim, Dim]  # of the letters of indices
_HOLDS = {"<": lt, "<=": le, ">": gt, ">=": ge, "==": eq, "!=": ne}


class OpenSizeError(Exception):
    """A range has no number for its end."""


class Unrolled:
    """`definitions` grows as expressions are written out, each after those that it uses."""

    def __init__(self, definitions: Sequence[Definition], point: Bindings, sizes: Mapping[Dim, Dim]) -> None:
        self._general, self._sizes = definitions, sizes
        self._given = {name: value for name, value in point if not isinstance(name, Size)}
        self._parts: dict[Expr, Expr] = {}  # a plain name -> the member, the entry or the row that it stands for
        self._names: dict[tuple[str, tuple[int, ...]], Symbol] = {}
        self.definitions: list[Definition] = []
        self.point: dict[Expr, Expr] = {}

    def number(self, dim: Dim, values: Values) -> int:
        found = size_at(size_at_step(dim, {**self._sizes, **values}), self._sizes)
        if not isinstance(found, int):
            raise OpenSizeError(names_in(found)[0])
        return found

    def everywhere(self, indices: Sequence[Index], values: Values) -> Iterator[Values]:
        """Each way to give the indices values. The range of one may depend on those before it."""
        if not indices:
            yield values
            return
        first, *rest = indices
        for k in range(self.number(first.first, values), self.number(first.last, values) + 1):
            yield from self.everywhere(rest, {**values, first.letter: k})

    def holds(self, conditions: Sequence[Expr], values: Values) -> bool | None:
        """None if one of them is not about steps and sizes."""
        for each in conditions:
            sides = [place_of(side) for side in each.args] if isinstance(each, Compare) else [None]
            if not isinstance(each, Compare) or None in sides:
                return None
            if not _HOLDS[each.relation](*[self.number(side, values) for side in sides if side is not None]):
                return False
        return True

    def at(self, node: Expr, values: Values) -> Expr:
        """The general expression at these steps and at the depth."""
        depths = {name: count for name, count in self._sizes.items() if not width_parts(str(name))}
        return at_step(at_step(node, {**depths, **values}), self._sizes)

    def plain(self, node: Expr, values: Values) -> Expr:
        if isinstance(node, (Index, Size)):
            return self.at(node, values)
        if isinstance(node, (Symbol, Member)):
            return self._named(node, values)
        if isinstance(node, (Entry, Row)):
            return self._picked(node, values)
        if isinstance(node, (Series, Product, OrderedProduct)):
            return self._reduced(node, values)
        if isinstance(node, Guarded) and (holds := self.holds(node.conditions, values)) is not None:
            return self.plain(node.operand if holds else zeros(node.shape), values)
        if isinstance(node, Where) and (holds := self.holds([node.condition], values)) is not None:
            return self.plain(node.then if holds else node.otherwise, values)
        if isinstance(node, RepeatedProduct):
            base, count = self.plain(node.operand, values), self.number(place_of(node.times) or 0, values)
            return power(base, count) if base.is_scalar else matrix_power(base, count)
        if isinstance(node, Reduce):
            values = {letter: k for letter, k in values.items() if letter != node.index.letter}
        args = tuple([self.plain(arg, values) for arg in node.args])
        return node.with_sizes(lambda dim: self._size(dim, values), args)

    def restored(self, value: Expr) -> Expr:
        return transform(value, lambda node: self._parts.get(node, node))

    def _size(self, dim: Dim, values: Values) -> Dim:
        return size_at(size_at_step(dim, {**self._sizes, **values}), self._sizes)

    def _reduced(self, node: Reduce, values: Values) -> Expr:
        tests = node.body.conditions if isinstance(node.body, Guarded) else ()
        places = [each for each in self.everywhere([node.index], values) if self.holds(tests, each) is not False]
        parts = [self.plain(node.body, each) for each in places]
        shape = tuple(self._size(dim, values) for dim in node.shape)
        if isinstance(node, Series):
            return plus(*parts) if parts else zeros(shape)
        if isinstance(node, OrderedProduct):
            return matmul(*parts[:: -1 if node.descends else 1]) if parts else eye(shape[0])
        return mul(*parts) if parts else ONE

    def _named(self, node: Symbol | Member, values: Values) -> Expr:
        place = tuple(self._position(each, values) for each in node.args)
        key = node.name, place
        if key not in self._names:
            member = self.at(node, values)
            name = Symbol(f"{node.name}{list(place)}", member.shape) if place else member
            assert isinstance(name, Symbol)
            found = self._definition(node.name, place)
            if found is None and len(place) > 1 and (whole := self._given_as(node.name, place[:1])) is not None:
                return self._part(key, member, _entry(whole, place[1:]))
            self._names[key], self._parts[name] = name, member
            if found is not None:
                definition, inside = found
                self.definitions.append(Definition(name, self.plain(definition.body, inside), definition.origin))
            elif (value := self._given_as(node.name, place)) is not None:
                self.point[name] = value
        return self._names[key]

    def _position(self, subscript: Expr, values: Values) -> int:
        place = place_of(subscript)
        if place is not None:
            return self.number(place, values)
        label = self.plain(subscript, values)
        found = value_of(self.point.get(label, label))
        if not isinstance(found, int):
            raise OpenSizeError(min(subscript.names))
        return found

    def _given_as(self, name: str, place: tuple[int, ...]) -> Expr | None:
        """The value that the point gives. One for W[l] serves for every l."""
        for head, value in self._given.items():
            is_like = isinstance(head, (Symbol, Member)) and head.name == name and len(head.args) == len(place)
            if is_like and (values := self._matched(head, place)) is not None:
                return self.at(value, values)
        return None

    def _matched(self, head: Expr, place: tuple[int, ...]) -> Values | None:
        values: dict[Dim, Dim] = {}
        for subscript, position in zip(head.args, place, strict=True):
            index = next(iter(free_indices(subscript)), None)
            rest = self.number(place_of(subscript) or 0, {**values, **({index.letter: 0} if index else {})})
            if index is None:
                if rest != position:
                    return None
            elif self.number(index.first, values) <= position - rest <= self.number(index.last, values):
                values[index.letter] = position - rest
            else:
                return None
        return values

    def _definition(self, name: str, place: tuple[int, ...]) -> tuple[Definition, Values] | None:
        own = [each for each in self._general if each.head.name == name and len(each.name.args) == len(place)]
        for each in sorted(own, key=lambda each: len(free_indices(each.name))):
            if (values := self._matched(each.name, place)) is not None:
                return each, values
        return None

    def _picked(self, node: Entry | Row, values: Values) -> Expr:
        place = tuple(self._position(each, values) for each in node.args[1:])
        array = self.plain(node.array, values)
        if array.is_scalar:
            return array
        picked = node.with_args((array, *map(number, place)))
        whole = self.point.get(array)
        if not isinstance(whole, Matrix) or not isinstance(array, Symbol):
            return picked
        value = (
            _entry(whole, place) if isinstance(node, Entry) else matrix([[x] for x in whole.as_rows()[place[0] - 1]])
        )
        return self._part((f"{array.name}.", place), self.restored(picked), value)

    def _part(self, key: tuple[str, tuple[int, ...]], part: Expr, value: Expr) -> Expr:
        name = self._names[key] = Symbol(f"{key[0]}{list(key[1])}", part.shape)
        self._parts[name], self.point[name] = part, value
        return name


def _entry(array: Expr, place: tuple[int, ...]) -> Expr:
    if not isinstance(array, Matrix):
        return array if array.is_scalar else Entry(array, tuple(map(number, place)))
    return array.entries[place[0] - 1] if len(place) == 1 else array.as_rows()[place[0] - 1][place[1] - 1]

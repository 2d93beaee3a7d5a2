"""Uses of names, whichever way they are spelled, and the formula that stands behind each."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from derivgen.expr import Dim, Expr
from derivgen.expr.build import ONE
from derivgen.expr.fold import rebuilt
from derivgen.expr.nodes import (
    Applied,
    Elementwise,
    Entry,
    Guarded,
    Index,
    Member,
    Named,
    Reduce,
    Row,
    Symbol,
)
from derivgen.expr.sizes import difference_of, product_of
from derivgen.expr.subscripts import Affine, affine
from derivgen.expr.traverse import nodes_of, transform
from derivgen.methods.components.notation.indexer import CORNER, Indexer, Place
from derivgen.methods.components.notation.letters import Letters, letters_in
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace
from derivgen.rules.sweeps import is_squared_norm


class Reference(NamedTuple):
    """A name and its leading subscripts: all of them for an entry, fewer for a row, and none for the whole."""

    name: str
    subscripts: tuple[Expr, ...]


def reference(node: Expr) -> Reference | None:
    if isinstance(node, (Symbol, Member)):
        return Reference(node.name, node.args)
    if isinstance(node, (Entry, Row)) and (inner := reference(node.array)):
        own = node.args[1:]
        if len(own) == 2 and node.array.is_vector:
            own = own[:1] if node.array.is_column else own[1:]
        return Reference(inner.name, inner.subscripts + own)
    return None


def name_of(node: Expr) -> str:
    found = reference(node)
    assert found is not None, node
    return found.name


def subscripts_of(node: Expr) -> tuple[Expr, ...]:
    found = reference(node)
    return found.subscripts if found else ()


def references_in(*roots: Expr) -> list[Expr]:
    """Each use of a name with all its subscripts, in reading order."""
    found: dict[Expr, None] = {}
    seen, pending = set(), list(roots[::-1])
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            if reference(node):
                found[node] = None
            else:
                pending += (node.value,) if isinstance(node, Applied) else node.args[::-1]
    return list(found)


def axes_of(array: Expr) -> tuple[Dim, ...]:
    return array.shape if len(array.shape) > 2 else tuple(dim for dim in array.shape if dim != 1)


def is_closed(node: Expr) -> bool:
    """Whether it is a scalar that is made from whole arrays, such as θᵀx or ‖u‖²."""
    if reference(node) or isinstance(node, (Applied, Reduce, Guarded)):
        return False
    return node.is_scalar and (is_squared_norm(node) or any(not arg.is_scalar for arg in node.args))


class Formulas:
    def __init__(self, space: Workspace, variables: Iterable[Expr]) -> None:
        self._space = space
        self.letters = Letters(space)
        self._arrays = [Symbol(name_of(each)) for each in variables]
        self._heads: dict[str, Expr] = {}

    def indexer(self, *taken: Expr) -> Indexer:
        structure = Structure(self._space.varying(self._arrays))
        return Indexer(structure, self._space.namer.is_free, taken, self.letters.letter_for)

    def use(self, name: Named, subscripts: tuple[Expr, ...]) -> Expr:
        """The entry or row of a name, spelled as its definition is."""
        definition = self._space.definitions.get(name.name)
        head = definition.head if definition else name
        count = len(head.args)
        if len(subscripts) < count:
            return name
        whole, rest = head.with_args(subscripts[:count]), subscripts[count:]
        return whole if not rest else Entry(whole, rest) if len(rest) == len(axes_of(whole)) else Row(whole, rest[0])

    def spelled(self, value: Expr) -> Expr:
        """The value with one spelling for each entry."""

        def respelled(node: Expr) -> Expr:
            found, array = reference(node), node
            while found and isinstance(array, (Entry, Row)):
                array = array.array
            if not found or array is node or not isinstance(array, (Symbol, Member)):
                return node
            subscripts = (
                self.counted(found.name, found.subscripts, 1) if isinstance(array, Symbol) else found.subscripts
            )
            return same if (same := self.use(array, subscripts)).shape == node.shape else node

        return transform(value, respelled)

    def counted(self, name: str, subscripts: tuple[Expr, ...], sign: int) -> tuple[Expr, ...]:
        """Entry 1 of an array is its first member, whatever its number. Sign 1 gives the member's, and -1 goes back."""
        definition, moved = self._space.definitions.get(name), list(subscripts)
        for k, index in enumerate(definition.name.args[: len(moved)] if definition else ()):
            if isinstance(index, Index) and index.first != 1 and (form := affine(moved[k])):
                moved[k] = form.plus(Affine(product_of(sign, difference_of(index.first, 1)))).written()
        return tuple(moved)

    def head(self, name: str) -> Expr:
        """The general entry of a defined name."""
        if name not in self._heads:
            definition = self._space.definitions[name]
            head, taken = definition.head, letters_in(definition.name, definition.body)
            more = tuple(self.letters.index(dim, taken) for dim in axes_of(head))
            self._heads[name] = self.use(head, head.args + more)
        return self._heads[name]

    def of(self, node: Expr, *around: Expr) -> Expr | None:
        """What an entry of a defined name is worth. Its sums take no letter of the entry, or of what is around it."""
        found = reference(node)
        definition = found and self._space.definitions.get(found.name)
        if not found or not definition or not node.is_scalar:
            return None
        head, taken = definition.head, letters_in(node, *around)
        body = self.letters.moved(definition.body, dict(zip(head.args, found.subscripts, strict=False)), taken)
        return self.entry_at(body, found.subscripts[len(head.args) :], node, *around)

    def entry_at(self, array: Expr, subscripts: tuple[Expr, ...], *around: Expr) -> Expr:
        if len(array.shape) > 2:
            return self.spelled(Entry(array, subscripts))
        return self.in_entries(array, place_in(array, subscripts), *around)

    def in_entries(self, value: Expr, place: Place = CORNER, *around: Expr) -> Expr:
        """One entry of a value. A scalar that the author made from whole arrays stays as it is."""
        indexer = self.indexer(value, *place, *around)

        def visit(node: Expr) -> Expr:
            if not node.is_scalar:
                return indexer.form(node, place)
            if isinstance(node, Entry) and not reference(node):
                return indexer.form(node)
            if isinstance(node, (Elementwise, Reduce, Guarded)) and not is_closed(node):
                args = tuple(map(visit, node.args))
                return node if args == node.args else rebuilt(node, args)
            return node

        return self.spelled(visit(value))

    def opened(self, node: Expr, *around: Expr) -> Expr:
        """A closed scalar as a sum over entries."""
        return self.spelled(self.indexer(node, *around).form(node))

    def fully_opened(self, node: Expr) -> Expr:
        """A scalar in entries, with its constant parts too."""
        indexer = Indexer(Structure(node.names), self._space.namer.is_free, (node,), self.letters.letter_for)
        return self.spelled(indexer.form(node))

    def usual_subscripts(self, array: Expr, taken: set[str]) -> tuple[Index, ...]:
        """An index for each axis, with the letter that the author uses there if it is free."""
        name, axes, count = name_of(array), axes_of(array), len(subscripts_of(array))
        written = [part for each in self._space.problem.definitions for part in (each.name, each.body)]
        uses = [subscripts_of(node)[count:] for node in references_in(*written) if name_of(node) == name]
        chosen: dict[int, Index] = {}
        for use in uses:
            for axis, (each, dim) in enumerate(zip(use, axes, strict=False)):
                if axis not in chosen and isinstance(each, Index) and each.covers(dim) and each.letter not in taken:
                    chosen[axis] = self.letters.index(each, taken)
        taken |= letters_in(*nodes_of(Index, *[part for use in uses for part in use]))
        return tuple(chosen.get(axis) or self.letters.index(dim, taken) for axis, dim in enumerate(axes))


def place_in(array: Expr, subscripts: tuple[Expr, ...]) -> Place:
    if len(subscripts) == 1:
        return (subscripts[0], ONE) if array.is_column else (ONE, subscripts[0])
    return (subscripts[0], subscripts[1]) if subscripts else CORNER

"""Sums along an axis and broadcasts, written for one entry. As matrices they would need columns of ones."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr import Dim, Expr
from derivgen.expr.build import ONE, mul, size
from derivgen.expr.fold import terms_of
from derivgen.expr.functions import EXP, LN
from derivgen.expr.nodes import (
    Add,
    Broadcast,
    Compare,
    Div,
    Elementwise,
    Entry,
    Guarded,
    Index,
    LogSumExp,
    Mean,
    Member,
    Ones,
    Series,
    Sum,
    Transpose,
)
from derivgen.expr.sizes import product_of, sum_of
from derivgen.expr.subscripts import affine
from derivgen.expr.traverse import first_letter, free_indices, walk
from derivgen.printing.spelling import shifted
from derivgen.records import Definition


class EntryWriter:
    """Gives each size a letter of its own, so that i runs over the samples in every line."""

    def __init__(self, taken: frozenset[str], arrays: Sequence[Expr] = ()) -> None:
        self._taken = taken
        self._letters: dict[Dim, str] = {}
        for dim in [dim for array in arrays if array.is_matrix for dim in array.shape]:
            self._letters.setdefault(dim, self._unused([*self._letters.values()]))

    def _unused(self, letters: Sequence[str]) -> str:
        return first_letter(lambda letter: letter not in self._taken and letter not in letters)

    def _index(self, dim: Dim, around: Sequence[Index]) -> Index:
        in_use = [index.letter for index in around]
        own = self._letters.get(dim)
        return Index(own if own and own not in in_use else self._unused(in_use), dim)

    def place(self, array: Expr) -> tuple[Index, ...]:
        """An index for each axis."""
        at: list[Index] = []
        for dim in array.shape:
            at += [self._index(dim, at)] if dim != 1 else []
        return tuple(at)

    def entry(self, node: Expr, at: tuple[Index, ...], around: tuple[Index, ...] = ()) -> Expr:
        """`around` has the other indices that are in use there."""
        if node.is_scalar:
            return node
        around = (*around, *at)
        if isinstance(node, Ones):
            return ONE
        if isinstance(node, Elementwise):
            return node.with_args(tuple(self.entry(arg, at, around) for arg in node.args))
        if isinstance(node, Transpose):
            return self.entry(node.operand, at[::-1], around)
        if isinstance(node, Broadcast) and len(at) == 2:
            return self.entry(node.operand, at[:1] if node.operand.is_column else at[1:], around)
        if isinstance(node, (Sum, Mean, LogSumExp)) and node.axis is not None and node.operand.is_matrix:
            index = self._index(node.operand.shape[node.axis], around)
            term = self.entry(node.operand, (index, *at) if node.axis == 0 else (*at, index), around)
            if isinstance(node, LogSumExp):
                return LN(Series(EXP(term), index))
            return (
                Series(term, index) if isinstance(node, Sum) else mul(Div(ONE, size(index.last)), Series(term, index))
            )
        return Entry(node, at)

    def total(self, array: Expr) -> Expr:
        """The sum of all its entries."""
        at = self.place(array)
        total = self.entry(array, at)
        for index in reversed(at):
            total = Series(total, index)
        return total


def _is_along_axis(node: Expr) -> bool:
    return isinstance(node, (Sum, Mean, LogSumExp)) and not node.is_scalar


def needs_ones(root: Expr) -> bool:
    return any(isinstance(node, Broadcast) or _is_along_axis(node) for node in walk(root))


def is_clumsy(root: Expr) -> bool:
    """Whether it needs ones for more than to add a bias, which books do write as XW + 1bᵀ."""
    return any(
        _is_along_axis(node) or (not isinstance(node, Add) and any(isinstance(arg, Broadcast) for arg in node.args))
        for node in walk(root)
    )


def _writer_for(*roots: Expr) -> EntryWriter:
    spread = [node.args[0] if _is_along_axis(node) else node for node in walk(*roots) if needs_ones(node)]
    return EntryWriter(frozenset().union(*[root.names for root in roots]), spread)


def for_one_entry(condition: Expr) -> Expr:
    """A condition on every entry of an array, without columns of ones."""
    writer = _writer_for(condition)
    return writer.entry(condition, writer.place(condition)) if is_clumsy(condition) else condition


def as_stated(definitions: Sequence[Definition]) -> tuple[Definition, ...]:
    """The definitions as a reader gets them. If one is clumsy as a matrix, all that need ones are given by entries."""
    if not any(is_clumsy(each.body) for each in definitions):
        return tuple(definitions)
    writer = _writer_for(*[part for each in definitions for part in (each.body, each.name)])

    def stated(each: Definition) -> Definition:
        if each.name.is_scalar or each.name.args or each.parameters or not needs_ones(each.body):
            return each
        at = writer.place(each.name)
        body = writer.entry(each.body, at)
        return each if needs_ones(body) else replace(each, name=Entry(each.name, at), body=body)

    return tuple(map(stated, definitions))


def stacked_vectors(definition: Definition) -> list[Expr]:
    """h and x, if the definition by entries is that of [h; x]."""
    head, vectors = definition.name, []
    start: Dim = 0
    if not (isinstance(head, Member) and head.is_scalar and len(head.indices) == 1):
        return []
    (index,) = head.indices
    for term in terms_of(definition.body):
        if not (isinstance(term, Guarded) and isinstance(entry := term.operand, Entry) and len(entry.indices) == 1):
            return []
        end = sum_of(start, entry.array.length)
        bounds = {Compare(index, size(start), ">"), Compare(index, size(end), "<=")}
        own = {bound for bound in bounds if bound.right not in (size(0), size(_last(index)))}
        if affine(entry.indices[0]) != affine(shifted(index, product_of(-1, start))) or set(term.conditions) != own:
            return []
        vectors.append(entry.array)
        start = end
    return vectors if start == _last(index) and not any(map(free_indices, vectors)) else []


def _last(index: Expr) -> Dim:
    return index.last if isinstance(index, Index) else 0

"""Index notation: one entry of an array expression, as a scalar with sums over indices."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

from derivgen.expr import Dim, Expr
from derivgen.expr.build import ONE, ZERO, mul, size
from derivgen.expr.fold import factors_of, minus, over, plus, power, substitute, times
from derivgen.expr.functions import ABS, EXP, LN, SQRT
from derivgen.expr.nodes import (
    Applied,
    ArgumentRate,
    Axis,
    Broadcast,
    Constant,
    Det,
    Diag,
    Diagonal,
    Diff,
    Differential,
    Dot,
    Dots,
    Elementwise,
    Entry,
    Expectation,
    Eye,
    Filled,
    Guarded,
    Index,
    Inverse,
    Kronecker,
    LogSumExp,
    MatMul,
    Matrix,
    MatrixPower,
    Maximum,
    Mean,
    Member,
    Minimum,
    NamedOperation,
    Norm,
    Number,
    Ones,
    OrderedProduct,
    Partial,
    Pow,
    Product,
    Reduce,
    RepeatedProduct,
    Row,
    Series,
    Size,
    Softmax,
    Sum,
    Symbol,
    Trace,
    Transpose,
    UnknownMap,
    Within,
    Zeros,
)
from derivgen.expr.traverse import first_letter, nodes_of, reindexed, replace
from derivgen.methods.structure import Structure
from derivgen.rules.sweeps import is_squared_norm, operands, pull, push, push_once

# The row and the column of an entry. On an axis of length 1 it is ONE.
Place = tuple[Expr, Expr]
CORNER: Place = (ONE, ONE)

_OPEN_EVEN_IF_CONSTANT = (Elementwise, Transpose, Broadcast, Filled, Diag, Row, Entry)

Kind = TypeVar("Kind", bound=Expr)


def entry_of(array: Expr, place: Place) -> Expr:
    kept = [position for position, dim in zip(place, array.shape, strict=True) if dim != 1]
    return Entry(array, tuple(kept)) if kept else array


def place_of(entry: Expr) -> Place:
    """Where it stands in its array. What is no entry stands in the corner."""
    if not isinstance(entry, Entry):
        return CORNER
    if len(entry.indices) == 1:
        return (entry.indices[0], ONE) if entry.array.is_column else (ONE, entry.indices[0])
    row, column = entry.indices
    return row, column


def kronecker(first: Expr, second: Expr) -> Expr:
    """The first, second and last position of a matrix with dots count as three different ones."""
    if first is second or not (first.names or second.names or first.args or second.args):
        return ONE if first is second else ZERO
    return Kronecker(first, second)


class Indexer:
    """Writes the lines of one chain. No two of their sums that nest share a letter."""

    def __init__(
        self,
        structure: Structure,
        is_free: Callable[[str], bool],
        taken: Iterable[Expr] = (),
        letter_for: Callable[[Index, set[str]], str] | None = None,
    ) -> None:
        self._structure = structure
        self._is_free = is_free
        self._letter_for = letter_for
        self._taken = {name for node in taken for name in node.names}

    def fresh(self, dim: Dim) -> Expr:
        return ONE if dim == 1 else Index(self._letter(Index("", dim)), dim)

    def _letter(self, like: Index) -> str:
        if self._letter_for:
            name = self._letter_for(like, self._taken)
        else:
            name = first_letter(lambda name: name not in self._taken and self._is_free(name))
        self._taken.add(name)
        return name

    def place(self, array: Expr) -> Place:
        return self.fresh(array.shape[0]), self.fresh(array.shape[1])

    def _sum(self, dim: Dim, term: Callable[[Expr], Expr]) -> Expr:
        position = self.fresh(dim)
        return Series(term(position), position) if isinstance(position, Index) else term(ONE)

    def _reduced(self, operand: Expr, place: Place, term: Callable[[Expr], Expr], axis: Axis) -> Expr:
        """The sum of `term` over the operand's entries that a reduction takes into one of its own."""
        rows, columns = operand.shape
        if axis == 0:
            return self._sum(rows, lambda i: term(self.form(operand, (i, place[1]))))
        if axis == 1:
            return self._sum(columns, lambda j: term(self.form(operand, (place[0], j))))
        return self._sum(rows, lambda i: self._sum(columns, lambda j: term(self.form(operand, (i, j)))))

    def form(self, node: Expr, place: Place = CORNER) -> Expr:
        """The entry at a place. That of a name, an inverse or a constant product stays as it is."""
        place = (ONE if node.shape[0] == 1 else place[0], ONE if node.shape[1] == 1 else place[1])
        if not isinstance(node, _OPEN_EVEN_IF_CONSTANT) and not self._structure.varies(node):
            return entry_of(node, place)
        if is_squared_norm(node) and (isinstance(node, Pow) or operands(node)[0].args):
            return self._sum_of_squares(operands(node)[0], place)  # a long uᵀu would be written out twice
        if isinstance(node, Elementwise):
            return node.with_args(tuple([self.form(arg, place) for arg in node.args]))
        if isinstance(node, NamedOperation):
            return entry_of(node, place)
        return ENTRY_FORMS[type(node)](self, node, place)

    def _sum_of_squares(self, operand: Expr, place: Place) -> Expr:
        return self._reduced(operand, place, lambda entry: power(entry, 2), None)

    def _of_matrix(self, node: Matrix, place: Place) -> Expr:
        cells = [divmod(k, node.columns) for k in range(len(node.entries))]
        picks = [(kronecker(place[0], size(i + 1)), kronecker(place[1], size(j + 1))) for i, j in cells]
        return plus(*[times(self.form(entry), *pick) for entry, pick in zip(node.entries, picks, strict=True)])

    def _of_dot(self, node: Dot, _: Place) -> Expr:
        return self._sum(node.left.length, lambda i: mul(self.form(node.left, (i, i)), self.form(node.right, (i, i))))

    def _of_trace(self, node: Trace, _: Place) -> Expr:
        return self._sum(node.operand.shape[0], lambda i: self.form(node.operand, (i, i)))

    def _of_reduce(self, node: Reduce, place: Place) -> Expr:
        body, position = node.body, node.index
        if any(position.letter in each.names for each in place):
            position = position.lettered(self._letter(position))
            body = reindexed(body, {node.index: position})
        self._taken.add(position.letter)
        return node.with_args((self.form(body, place), position))

    def _of_sum(self, node: Sum | Mean, place: Place) -> Expr:
        return self._reduced(node.operand, place, lambda entry: entry, node.axis)

    def _of_mean(self, node: Mean, place: Place) -> Expr:
        dims = [dim for k, dim in enumerate(node.operand.shape) if node.axis in (None, k)]
        return times(over(1, times(*map(size, dims))), self._of_sum(node, place))

    def _of_softmax(self, node: Softmax, place: Place) -> Expr:
        below = self._reduced(node.operand, place, EXP, node.axis)
        return over(EXP(self.form(node.operand, place)), below)

    def _of_norm(self, node: Norm, place: Place) -> Expr:
        if node.order == 1:
            return self._reduced(node.operand, place, ABS, None)
        return SQRT(self._sum_of_squares(node.operand, place))

    def _product(self, factors: tuple[Expr, ...], place: Place) -> Expr:
        first = factors[0]
        if len(factors) == 1:
            return self.form(first, place)
        inner = self.fresh(first.shape[1])
        left, right = self.form(first, (place[0], inner)), self._product(factors[1:], (inner, place[1]))
        sums = [inner] if isinstance(inner, Index) else []
        while len(factors) > 2 and isinstance(right, Series):
            sums.append(right.index)
            right = right.body
        term = times(*factors_of(left), *factors_of(right))
        for position in reversed(sums):
            term = Series(term, position)
        return term

    def unknowns(self, form: Expr) -> list[Expr]:
        """The varying names, entries of names, determinants and entries of inverses that a form is written in."""
        found: list[Expr] = []
        seen, pending = set(), [form]
        while pending:
            node = pending.pop()
            if node not in seen and self._structure.varies(node):
                seen.add(node)
                if isinstance(node, (Symbol, Member, Entry, Det, NamedOperation, Applied)):
                    found.append(node)
                else:
                    pending += node.args[::-1]
        return found

    def derivative(self, form: Expr, by: Callable[[Expr], Expr]) -> Expr:
        """The derivative of a form, given that of each name and each entry of a name."""
        changes: dict[Expr, Expr] = {}
        for node in self.unknowns(form):
            array, place = node.array if isinstance(node, Entry) else node, place_of(node)
            changes[node] = (
                by(node) if isinstance(array, (Symbol, Member, Applied)) else self.by_array_rule(array, place, by)
            )
        return push(form, changes)

    def by_array_rule(self, array: Expr, place: Place, by: Callable[[Expr], Expr], name: Expr | None = None) -> Expr:
        """The derivative of an entry of a determinant, an inverse or a softmax, in terms of itself or of its name."""
        if isinstance(array, NamedOperation):
            return self._by_pull(array, place, by)
        assert isinstance(array, (Det, Inverse, Softmax))
        operand, change = array.operand, Symbol("\0change", array.operand.shape)
        linear = push_once(array, (change,))
        if isinstance(array, Softmax):
            each: Expr = Sum(mul(array, change), array.axis)
            each = each if each.is_scalar else Broadcast(each, array.shape)
            linear = mul(array, minus(change, each))
        held = Indexer(Structure(frozenset([change.name])), self._is_free, (), self._letter_for)
        held._taken = self._taken
        form = held.form(replace(linear, {array: name}) if name is not None else linear, place)
        entries = [node for node in nodes_of(Entry, form) if node.array is change]
        return substitute(form, {node: self.derivative(self.form(operand, place_of(node)), by) for node in entries})

    def _by_pull(self, array: NamedOperation, place: Place, by: Callable[[Expr], Expr]) -> Expr:
        """The gradient of one entry by the operand, times the derivative of each of the operand's entries."""
        gradient, inner = pull(entry_of(array, place), ONE, array.operand), self.place(array.operand)
        term = times(self.form(gradient, inner), self.derivative(self.form(array.operand, inner), by))
        for position in reversed(inner):
            term = Series(term, position) if isinstance(position, Index) else term
        return term


def _form(kind: type[Kind], entry: Callable[[Indexer, Kind, Place], Expr]) -> dict[type[Expr], Callable[..., Expr]]:
    return {kind: entry}


_NOT_OPENED = (
    Number,
    Constant,
    Size,
    Index,
    Symbol,
    Member,
    Kronecker,
    Det,
    Inverse,
    Diff,
    Partial,
    Differential,
    Dots,
    Within,
    OrderedProduct,
    RepeatedProduct,
    UnknownMap,
    ArgumentRate,
    Expectation,
)

# The entry at a place, for each kind that is not element-wise.
ENTRY_FORMS: dict[type[Expr], Callable[..., Expr]] = {
    **dict.fromkeys(_NOT_OPENED, lambda _, node, place: entry_of(node, place)),
    **_form(Ones, lambda *_: ONE),
    **_form(Zeros, lambda *_: ZERO),
    **_form(Eye, lambda _, __, place: kronecker(*place)),
    **_form(Transpose, lambda it, node, place: it.form(node.operand, (place[1], place[0]))),
    **_form(Broadcast, lambda it, node, place: it.form(node.operand, place)),
    **_form(Entry, lambda it, node, _: node if len(node.indices) > 2 else it.form(node.array, place_of(node))),
    **_form(Row, lambda it, node, place: it.form(node.array, (node.index, place[0]))),
    **_form(Diag, lambda it, node, place: times(it.form(node.operand, (place[0], ONE)), kronecker(*place))),
    **_form(Diagonal, lambda it, node, place: it.form(node.operand, (place[0], place[0]))),
    **_form(Trace, Indexer._of_trace),
    **_form(Matrix, Indexer._of_matrix),
    **_form(Dot, Indexer._of_dot),
    **_form(MatMul, lambda it, node, place: it._product(node.factors, place)),
    **_form(MatrixPower, lambda it, node, place: it._product((node.operand,) * node.exponent, place)),
    **dict.fromkeys((Series, Product, Maximum, Minimum), Indexer._of_reduce),
    **_form(Guarded, lambda it, node, place: Guarded(it.form(node.operand, place), node.conditions)),
    **_form(Applied, lambda it, node, place: node if node.is_scalar else it.form(node.value, place)),
    **_form(Sum, Indexer._of_sum),
    **_form(Mean, Indexer._of_mean),
    **_form(LogSumExp, lambda it, node, place: LN(it._reduced(node.operand, place, EXP, node.axis))),
    **_form(Softmax, Indexer._of_softmax),
    **_form(Norm, Indexer._of_norm),
}

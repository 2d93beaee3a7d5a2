"""The kinds of node. Each says its shape, and what it is linear in. A constructor keeps just what it is given."""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar, Literal

from derivgen.expr.layouts import Layout, in_order
from derivgen.expr.node import Expr
from derivgen.expr.sizes import SCALAR, Dim, Shape, difference_of, sum_of

if TYPE_CHECKING:
    from derivgen.expr.functions import Function

Axis = Literal[0, 1] | None  # 0 runs down the columns, 1 along the rows, and None over all entries
Relation = Literal["<", "<=", ">", ">=", "==", "!="]


class Scalar(Expr):
    def result_shape(self) -> Shape | None:
        return SCALAR


class Number(Scalar):
    """Never negative. A Fraction prints as a decimal."""

    value: int | Fraction


class Constant(Scalar):
    name: Literal["e", "pi"]


class Size(Scalar):
    """The size of an array, used as a number: the N of 1/N. `build.size` writes a polynomial with these."""

    name: str


class Index(Scalar):
    """It carries its range, both ends included, so that no rewrite can lose that."""

    letter: str
    last: Dim
    first: Dim = 1

    @property
    def count(self) -> Dim:
        return self.last if self.first == 1 else sum_of(difference_of(self.last, self.first), 1)

    def covers(self, dim: Dim) -> bool:
        """Whether it runs over the whole of an axis of this size."""
        return self.first == 1 and self.last == dim

    def lettered(self, letter: str) -> Index:
        return Index(letter, self.last, self.first)

    def own_names(self) -> frozenset[str]:
        return frozenset((self.letter,))

    def left_free(self, inside: tuple[Index, ...]) -> tuple[Index, ...]:
        return (self,)


class Symbol(Expr):
    """An input, or a name that a definition gives a value. With more than two axes, it stands only in an Entry.

    Where the name is defined by entries or by rows, as a Member, the symbol is the array of them all.
    """

    name: str
    shape: Shape = SCALAR
    labels: Dim = 0  # if not 0, each entry is a whole number from 1 to this, and can be a subscript

    def result_shape(self) -> Shape | None:
        return self.shape

    def own_names(self) -> frozenset[str]:
        return frozenset((self.name,))


class Member(Expr):
    """A use of a definition with indices, such as v[i], or one of a family of inputs, such as the W^l of layer l."""

    indices: tuple[Expr, ...]
    name: str
    shape: Shape = SCALAR

    def result_shape(self) -> Shape | None:
        return self.shape

    def own_names(self) -> frozenset[str]:
        return frozenset((self.name,))


Named = Symbol | Member


class Elementwise(Expr):
    """Scalars spread by themselves. A vector beside a matrix needs a Broadcast."""

    def result_shape(self) -> Shape | None:
        shape = SCALAR
        for arg in self.args:
            if not arg.is_scalar and arg.shape != shape:
                if shape != SCALAR:
                    return None
                shape = arg.shape
        return shape


class Add(Elementwise):
    terms: tuple[Expr, ...]  # two or more


class Neg(Elementwise):
    operand: Expr


class Mul(Elementwise):
    factors: tuple[Expr, ...]  # two or more


class Div(Elementwise):
    top: Expr
    bottom: Expr


class Pow(Elementwise):
    base: Expr
    exponent: Expr


class Call(Elementwise):
    operand: Expr
    function: Function


class Unknown(Elementwise):
    """A function that the author names and does not define, or a derivative of it."""

    operand: Expr
    name: str
    primes: int
    step: Shape = ()  # of g^[l], which differs by step: its place, as in `families`


class Log(Elementwise):
    """To a stated base. The natural logarithm is a Call."""

    operand: Expr
    base: Expr


class Extreme(Elementwise):
    left: Expr
    right: Expr


class Max(Extreme):
    pass


class Min(Extreme):
    pass


class Compare(Elementwise):
    """Worth 1 or 0."""

    left: Expr
    right: Expr
    relation: Relation


class Where(Elementwise):
    condition: Expr
    then: Expr
    otherwise: Expr


class Filled(Expr):
    shape: Shape

    def result_shape(self) -> Shape | None:
        return self.shape


class Ones(Filled):
    pass


class Zeros(Filled):
    pass


class Eye(Filled):
    pass


class Matrix(Expr):
    """Scalars written out, row after row."""

    entries: tuple[Expr, ...]
    rows: int
    columns: int

    def result_shape(self) -> Shape | None:
        fits = len(self.entries) == self.rows * self.columns and all(entry.is_scalar for entry in self.entries)
        return (self.rows, self.columns) if fits else None

    def as_rows(self) -> list[list[Expr]]:
        return [list(self.entries[start : start + self.columns]) for start in range(0, len(self.entries), self.columns)]


class Linear(Expr):
    """Linear in its first operand."""

    @property
    def linear_in(self) -> tuple[int, ...]:
        return (0,)


class Broadcast(Linear):
    """A column repeated as v 1ᵀ, or a row as 1 vᵀ."""

    operand: Expr
    shape: Shape

    def result_shape(self) -> Shape | None:
        return self.shape if self.operand.shape in ((self.shape[0], 1), (1, self.shape[1])) else None


class Transpose(Linear):
    operand: Expr

    def result_shape(self) -> Shape | None:
        return self.operand.shape[1], self.operand.shape[0]


class MatMul(Expr):
    """An outer product is a column times a Transpose."""

    factors: tuple[Expr, ...]  # two or more

    def result_shape(self) -> Shape | None:
        fits = all(left.shape[1] == right.shape[0] for left, right in pairwise(self.factors))
        return (self.factors[0].shape[0], self.factors[-1].shape[1]) if fits else None

    @property
    def linear_in(self) -> tuple[int, ...]:
        return tuple(range(len(self.factors)))


class Dot(Expr):
    left: Expr
    right: Expr

    def result_shape(self) -> Shape | None:
        return SCALAR if self.left.shape == self.right.shape and self.left.is_vector else None

    @property
    def linear_in(self) -> tuple[int, ...]:
        return 0, 1


class AlongAxis(Expr):
    """Axis 0 leaves a row, and axis 1 a column."""

    operand: Expr
    axis: Axis = None

    def result_shape(self) -> Shape | None:
        rows, columns = self.operand.shape
        return SCALAR if self.axis is None else (1, columns) if self.axis == 0 else (rows, 1)


class Sum(AlongAxis, Linear):
    pass


class Mean(AlongAxis, Linear):
    pass


class LogSumExp(AlongAxis):
    pass


class Softmax(AlongAxis):
    """The entries along the axis add up to 1."""

    def result_shape(self) -> Shape | None:
        return self.operand.shape


class Norm(Scalar):
    """Over all entries."""

    operand: Expr
    order: Literal[1, 2]


class OfSquare(Expr):
    operand: Expr

    def result_shape(self) -> Shape | None:
        rows, columns = self.operand.shape
        return self.shape_for(rows) if rows == columns else None

    def shape_for(self, side: Dim) -> Shape:
        return SCALAR


class Trace(OfSquare, Linear):
    pass


class Det(OfSquare):
    pass


class Inverse(OfSquare):
    def shape_for(self, side: Dim) -> Shape:
        return side, side


class MatrixPower(OfSquare):
    exponent: int  # 2 or more

    def shape_for(self, side: Dim) -> Shape:
        return side, side


class RepeatedProduct(Expr):
    """A matrix to a power that is written in sizes and indices, such as T - t."""

    operand: Expr
    times: Expr

    def result_shape(self) -> Shape | None:
        return self.operand.shape if self.operand.shape[0] == self.operand.shape[1] else None


class Diagonal(OfSquare, Linear):
    """The diagonal of a matrix, as a column."""

    def shape_for(self, side: Dim) -> Shape:
        return side, 1


class Diag(Linear):
    """The matrix that has a column on its diagonal."""

    operand: Expr

    def result_shape(self) -> Shape | None:
        return (self.operand.length, self.operand.length) if self.operand.is_column else None


class NamedOperation(Expr):
    """Written as a function of one array. The parser, the printers and the stored record serve it by its `name`."""

    operand: Expr
    name: ClassVar[str]


class Entry(Linear):
    """It has a subscript for each axis, and one for a vector. `subscripts` says what one can be."""

    takes_any_rank: ClassVar[bool] = True

    array: Expr
    indices: tuple[Expr, ...]

    def result_shape(self) -> Shape | None:
        fits = len(self.indices) == len(self.array.shape) or (len(self.indices) == 1 and self.array.is_vector)
        return SCALAR if fits else None


class Row(Linear):
    """One row of a matrix, as a column."""

    array: Expr
    index: Expr

    def result_shape(self) -> Shape | None:
        return self.array.shape[1], 1


class Reduce(Expr):
    """The one kind of node that binds an index: its body at every value of the index, made into one value."""

    body: Expr
    index: Index

    def result_shape(self) -> Shape | None:
        return self.body.shape

    def left_free(self, inside: tuple[Index, ...]) -> tuple[Index, ...]:
        return tuple([each for each in inside if each is not self.index])


class Series(Reduce, Linear):
    """The sum over an index."""


class Product(Reduce):
    """Of scalars, or entry by entry."""


class OrderedProduct(Reduce):
    """Of matrices. Where it descends, the factor for the last value of the index stands on the left."""

    descends: bool = True
    ends: Shape = ()  # its shape, where the sizes of the factors differ by step

    def result_shape(self) -> Shape | None:
        return self.ends or self.body.shape


class Extremum(Reduce):
    pass


class Maximum(Extremum):
    pass


class Minimum(Extremum):
    pass


class Guarded(Linear):
    """Its operand where all the conditions hold. Elsewhere it is 0, and the operand's subscripts need not fit.

    As the whole body of a Reduce it leaves terms out: j ≠ y, i < j, i ∈ S. A condition is a Compare of two
    subscripts, or a Within.
    """

    operand: Expr
    conditions: tuple[Expr, ...]

    def result_shape(self) -> Shape | None:
        return self.operand.shape


class Within(Scalar):
    """i ∈ S, worth 1 or 0. The set is a column of ones and zeros, an input that is assumed to be a "subset"."""

    position: Expr
    subset: Expr


class Kronecker(Scalar):
    left: Expr
    right: Expr


class Applied(Linear):
    """A function that has a name and a formula, at its arguments: h_θ(x), p(y | λ), 𝒩(x | μ, σ²), binom(n, k).

    It is worth `value`, the formula with the arguments put in, and it prints as its name and its arguments.
    """

    value: Expr
    arguments: tuple[Expr, ...]
    name: str
    given: int = 0  # how many of the last arguments stand after a bar

    def result_shape(self) -> Shape | None:
        return self.value.shape


class UnknownMap(Expr):
    """A function with no formula, of whole scalars or vectors: f(x, y), l(o, y), π_θ(a | s)."""

    arguments: tuple[Expr, ...]
    name: str
    shape: Shape = SCALAR
    parameters: int = 0  # how many of the first arguments stand in its subscript
    given: int = 0  # how many of the last stand after a bar
    step: Shape = ()  # as in an Unknown

    def result_shape(self) -> Shape | None:
        return self.shape


class Expectation(Expr):
    """The mean of its body as the outcome, a Symbol, is drawn. Definitions that use the outcome follow it."""

    body: Expr
    outcome: Expr
    density: Expr  # at the outcome: an Applied, or an UnknownMap

    def result_shape(self) -> Shape | None:
        return self.body.shape


class Rate(Expr):
    """A derivative with at most two indices."""

    of: Expr
    by: Expr
    layout: Layout = "numerator"

    def result_shape(self) -> Shape | None:
        of, by = self.of, self.by
        if of.is_scalar:
            shape: Shape = (by.shape[1], by.shape[0])
        elif by.is_scalar:
            shape = of.shape
        elif of.is_vector and by.is_vector:
            shape = (of.length, by.length)
        else:
            return None
        return in_order(shape, self.layout)


class Diff(Rate):
    """The total derivative, by a Symbol, a Member, an Entry, a Row, or a Matrix of symbols."""


class Partial(Rate):
    """Of a defined name, by an operand of its definition. The other operands are held."""


class ArgumentRate(Expr):
    """The derivative of an UnknownMap, or of an ArgumentRate, by one argument of the map. The others are held."""

    of: Expr
    position: int
    layout: Layout = "numerator"

    @property
    def function(self) -> UnknownMap:
        inner = self.of.function if isinstance(self.of, ArgumentRate) else self.of
        assert isinstance(inner, UnknownMap)
        return inner

    def result_shape(self) -> Shape | None:
        if not isinstance(self.of, (UnknownMap, ArgumentRate)):
            return None
        return Partial(self.of, self.function.arguments[self.position], self.layout).shape


class Differential(Expr):
    """The change of its operand when the variables asked about change."""

    operand: Expr

    def result_shape(self) -> Shape | None:
        return self.operand.shape


class Dots(Expr):
    """A matrix displayed with dots.

    The cells, row after row, are the value's entries at positions 1, 2 and last (3 shown), 1 and last (2 shown) or
    1 (1 shown) of each axis.
    """

    value: Expr
    cells: tuple[Expr, ...]
    rows_shown: int
    columns_shown: int

    def result_shape(self) -> Shape | None:
        return self.value.shape


def _kinds_of(family: type[Expr]) -> list[type[Expr]]:
    return [kind for part in family.__subclasses__() for kind in _kinds_of(part)] or [family]


# A class with subclasses is a family, and has no nodes of its own.
KINDS = tuple(kind for kind in dict.fromkeys(_kinds_of(Expr)) if kind is not NamedOperation)
NAMED_OPERATIONS = {kind.name: kind for kind in KINDS if issubclass(kind, NamedOperation)}

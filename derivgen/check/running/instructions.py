"""What a slot of a tape can compute.

Most instructions are nodes, of which only the kind and the settings count: the tape has the operands, as slots. The
classes here are for what the compiler has worked out further, such as a transpose as a list of positions.
"""

from __future__ import annotations

from fractions import Fraction

from derivgen.deferred import NamedTuple
from derivgen.expr.build import ONE
from derivgen.expr.node import Expr
from derivgen.expr.nodes import Add, Axis, Div, MatMul, Mul, Neg, Relation, Where


class Input(NamedTuple):
    name: str
    part: tuple[int | str, ...] = ()  # a member's positions, or a word for an input that the compiler adds
    axes: tuple[int, ...] = ()  # if it has more than two


class Defined(NamedTuple):
    """A name, which a derivative can move apart from its definition."""

    name: str
    part: tuple[int, ...] = ()


class Bound(NamedTuple):
    """An input that a point fixes. It stays put when what it was computed from moves."""

    name: str
    part: tuple[int, ...] = ()


class Gather(NamedTuple):
    positions: tuple[int, ...]  # for each entry, its position in the operand, from 0


class Assemble(NamedTuple):
    """An array from the entries of its operands, one after another."""


class Pattern(NamedTuple):
    bits: tuple[int, ...]  # each entry, 0 or 1


class Average(NamedTuple):
    axis: Axis
    divisor: int


class StandIn(NamedTuple):
    """For an unknown function, or a derivative of it. The second operand is a sampled offset."""

    which: int
    primes: int


class Waves(NamedTuple):
    """For an unknown function of whole arrays. The last operand is a sampled offset."""

    name: str
    outputs: int
    is_positive: bool


class Argument(NamedTuple):
    """One argument of one use of an unknown function, which a derivative can move alone."""

    name: str
    position: int
    use: tuple[int, ...]  # the slots of all its arguments


class Deviate(NamedTuple):
    """The draw from a Gaussian that matches this one from the standard Gaussian."""

    standard: tuple[float, ...]


class Share(NamedTuple):
    """The probability of an outcome."""

    value: Fraction


class Attains(NamedTuple):
    """Compares an entry with a maximum or a minimum. They are equal on whole regions, but for rounding."""

    relation: Relation


class Lead(NamedTuple):
    """How far the largest or the smallest operand is from the next."""

    is_largest: bool


class Difference(NamedTuple):
    """A derivative or a differential. It comes with a kernel of its own."""

    kind: type[Expr]
    order: int = 1
    is_transposed: bool = False


class Solve(NamedTuple):
    """The value of an implicit function. It comes with a kernel of its own."""


Movable = Input | Defined | Bound | Argument
StandsIn = StandIn | Waves | Deviate | Share
Instruction = Expr | Movable | StandsIn | Gather | Assemble | Pattern | Average | Attains | Lead | Difference | Solve

# For arithmetic that no node spells out, such as the terms of a series.
ADD, NEGATE, MATMUL = Add((ONE, ONE)), Neg(ONE), MatMul((ONE, ONE))
MULTIPLY, DIVIDE, WHERE = Mul((ONE, ONE)), Div(ONE, ONE), Where(ONE, ONE, ONE)

"""The syntax tree: what was written, before names and shapes give it a meaning. Nodes compare by identity."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal, TypeGuard

from derivgen.deferred import mutable
from derivgen.expr.nodes import Relation
from derivgen.parse.text.faults import Place
from derivgen.parse.tokens.decorated_names import Name

ReductionKind = Literal["sum", "prod", "max", "min", "matprod", "reversed matprod"]
PowerStyle = Literal["bare", "braced", "each", "code"]  # `^2`, `^{2}`, `.^2` and `**2`


@mutable
class Node:
    """A piece of syntax. It is a Place too."""

    place: Place

    @property
    def start(self) -> int:
        return self.place.start

    @property
    def end(self) -> int:
        return self.place.end

    def children(self) -> Sequence[Node]:
        return ()

    def walk(self) -> Iterator[Node]:
        """Every node, from left to right."""
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending += reversed(node.children())

    def settings(self) -> list[object]:
        """What it says besides its place and its children."""
        parts = [value if isinstance(value, (list, tuple)) else [value] for value in vars(self).values()]
        return [item for part in parts[1:] for item in part if not isinstance(item, Node)]

    @property
    def bare(self) -> Node:
        """Without the brackets around it."""
        node = self
        while isinstance(node, Group):
            node = node.inner
        return node


@mutable
class Numeral(Node):
    """`2` or `0.5`."""

    value: int | Fraction


@mutable
class NameUse(Node):
    """A name with its scripts, which may yet turn out to be indices."""

    name: Name


@mutable
class LibraryConstant(Node):
    """`np.pi` or `math.e`."""

    name: Literal["e", "pi"]


@mutable
class Quoted(Node):
    """A word that stands for a setting, as `'fro'` does."""

    word: str


@mutable
class Filler(Node):
    """A bold 1 or I."""

    of: Literal["ones", "eye"]
    size: str  # its subscript, if it has one


@mutable
class Group(Node):
    """One expression in brackets."""

    inner: Node
    bracket: str = ""

    def children(self) -> Sequence[Node]:
        return (self.inner,)


@mutable
class Negation(Node):
    """`-x`, also as a term of `a - x`."""

    operand: Node

    def children(self) -> Sequence[Node]:
        return (self.operand,)


@mutable
class Terms(Node):
    """`a + b - c`."""

    terms: Sequence[Node]

    def children(self) -> Sequence[Node]:
        return self.terms


@mutable
class Product(Node):
    """A run of products and quotients."""

    factors: Sequence[Node]
    signs: tuple[str, ...]  # between the factors, and "" where none is written

    def children(self) -> Sequence[Node]:
        return self.factors


@mutable
class Power(Node):
    """Whether it is of a matrix or of each entry depends on the style and the shapes."""

    base: Node
    exponent: Node
    style: PowerStyle

    def children(self) -> Sequence[Node]:
        return self.base, self.exponent


@mutable
class Transposition(Node):
    """`x^T`, `x.T` or `x'`. The sign of an inverse transpose starts with `-`."""

    operand: Node
    sign: str

    def children(self) -> Sequence[Node]:
        return (self.operand,)


@mutable
class Comparison(Node):
    """`a < b <= c`."""

    operands: Sequence[Node]
    relations: tuple[Relation, ...]

    def children(self) -> Sequence[Node]:
        return self.operands


@mutable
class BuiltIn(Node):
    """A call of a built-in function."""

    arguments: Sequence[Node]
    function: str
    module: str = ""  # in code: a path such as "np.linalg", or "." for a method
    word: str = ""  # what the author called it

    def children(self) -> Sequence[Node]:
        return self.arguments


@mutable
class Application(Node):
    """A call of an author's function."""

    arguments: Sequence[Node]
    name: Name
    primes: int
    given: int = 0  # how many of the last arguments stand after a bar

    def children(self) -> Sequence[Node]:
        return self.arguments


@mutable
class MeanOver(Node):
    """`𝔼_{x ∼ p}[...]`."""

    body: Node
    outcome: Node
    density: Node  # at the outcome

    def children(self) -> Sequence[Node]:
        return self.body, self.outcome, self.density


@mutable
class Keyword(Node):
    """The `axis=1` of a call."""

    value: Node
    name: str

    def children(self) -> Sequence[Node]:
        return (self.value,)


@mutable
class Subscripted(Node):
    """`X[i, 2]` or `(Wx)_i`."""

    operand: Node
    positions: tuple[str, ...]  # each as `statements.positions` has them, or ":"

    def children(self) -> Sequence[Node]:
        return (self.operand,)


@mutable
class Summation(Node):
    """A ∑, a ∏ or a max over an index, or one `for`."""

    term: Node
    last: Node | None
    index: str  # empty if the author names none
    first: Node | None = None
    kind: ReductionKind = "sum"
    conditions: Sequence[Node] = ()
    partners: tuple[str, ...] = ()  # the j of `i<j`. Of these and the index, it binds those that nothing else does.
    is_python_range: bool = False

    def children(self) -> Sequence[Node]:
        return (self.term, *filter(None, (self.first, self.last)), *self.conditions)


@mutable
class Membership(Node):
    """`i ∈ S`."""

    position: Node
    subset: Node
    holds: bool = True  # else it is ∉

    def children(self) -> Sequence[Node]:
        return self.position, self.subset


@mutable
class Loops(Node):
    """`TERM for i in N`, with a Summation for each loop."""

    sums: Node
    count: int

    def children(self) -> Sequence[Node]:
        return (self.sums,)


@mutable
class Items(Node):
    """`[a, b]`."""

    items: Sequence[Node]

    def children(self) -> Sequence[Node]:
        return self.items


@mutable
class Rows(Node):
    """A matrix written out. The children of each row are its entries."""

    rows: Sequence[Node]

    def children(self) -> Sequence[Node]:
        return self.rows


@mutable
class Bars(Node):
    """`|x|`."""

    inner: Node

    def children(self) -> Sequence[Node]:
        return (self.inner,)


@mutable
class NormBars(Node):
    """`‖x‖`, perhaps with a subscript."""

    inner: Node
    order: Node | None

    def children(self) -> Sequence[Node]:
        return (self.inner, self.order) if self.order else (self.inner,)


@mutable
class Cases(Node):
    """A value and its condition in turn, and a last value alone if it holds otherwise."""

    parts: Sequence[Node]

    def children(self) -> Sequence[Node]:
        return self.parts


@mutable
class DerivativeOf(Node):
    """A derivative inside an expression."""

    of: Node
    by: Node | None

    def children(self) -> Sequence[Node]:
        return (self.of, self.by) if self.by else (self.of,)


def is_numeral(node: Node | None, *values: int) -> bool:
    return isinstance(node, Numeral) and node.value in values


def is_built_in(node: Node, *functions: str) -> TypeGuard[BuiltIn]:
    return isinstance(node, BuiltIn) and node.function in functions


def names_used(root: Node) -> Iterator[NameUse]:
    return (node for node in root.walk() if isinstance(node, NameUse))


def unsigned(node: Node) -> Node:
    return node.operand if isinstance(node, Negation) else node


def last_factor(node: Node) -> Node:
    while isinstance(node, (Product, Negation)):
        node = node.children()[-1]
    return node

"""One reading of a problem's syntax: where it stands, and the limits on its work."""

from __future__ import annotations

from collections.abc import Callable

from derivgen.expr import Expr, ShapeError
from derivgen.expr.layouts import Layout
from derivgen.expr.nodes import Applied, Index, UnknownMap
from derivgen.expr.traverse import walk
from derivgen.parse.limits import MAX_DEPTH, MAX_OPERATIONS, MAX_READING_STEPS
from derivgen.parse.meaning.cautions import Cautions
from derivgen.parse.meaning.indices.lowered import named
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.value import Value
from derivgen.parse.names.name_table import Formula
from derivgen.parse.shapes.inference import MisledError
from derivgen.parse.syntax.dialect import Dialect
from derivgen.parse.syntax.tree import Node
from derivgen.parse.text.faults import Fault, PastLimit, Place


class Steps:
    """Counts the work of all the readings of one problem."""

    def __init__(self) -> None:
        self.taken = 0

    def take(self, count: int, place: Place) -> None:
        self.taken += count
        if self.taken > MAX_READING_STEPS:
            raise PastLimit("the problem takes too many steps to read", MAX_READING_STEPS, place)


class Reading:
    """Every construct holds expressions, so all reach `constructs.meaning_of` through `read`."""

    def __init__(
        self,
        scope: Scope,
        dialect: Dialect,
        steps: Steps,
        meaning_of: Callable[[Reading, Node], Value],
        read_formula: Callable[[Reading, Formula, Place], Value],
    ) -> None:
        self.scope, self.dialect, self.steps, self.meaning_of = scope, dialect, steps, meaning_of
        self._read_formula = read_formula
        self.quote, self.survey = scope.quote, scope.survey
        self.warnings: dict[str, Place] = {}
        self.unused: dict[str, str] = {}  # for each warning of an unused definition, its name
        self.cautions = Cautions(scope, dialect, self.warnings)
        self.habits: dict[str, str] = {}  # fields of Notation that the author's spelling shows
        self.applications: dict[str, dict[Expr, Value]] = {}  # the arguments that each unknown function was given

        self.maps: dict[str, dict[UnknownMap, None]] = {}  # the uses of each unknown function of whole arguments
        self.indices_asked: list[dict[str, Index]] = []  # the free indices of the question by each variable
        self.expectations: set[Node] = set()
        self.covariances: list[Expr] = []
        self.pieces: dict[Expr, Expr] = {}  # those that are asked by, each with the name that it gets
        self.own_functions: dict[str, Applied] = {}  # by key, each at its parameters

        self.known: dict[Node, Value] = {}  # operands that are read already
        self.depth = 0
        self.in_code = False  # the operators that are being read mean what they do in NumPy
        self.reducing = False  # inside a sum or a mean, where bars can only mean `abs`
        self.layout: Layout | None = None  # set where derivatives may be written
        self.variable: Expr | None = None  # in an answer, what a prime or a bare ∇ is by
        self.keeps_calls = False  # in the author's steps, `f(x)` is not shortened to f

    def read(self, node: Node) -> Value:
        return named(self.scope, self.read_unnamed(node))

    def read_unnamed(self, node: Node) -> Value:
        """The value may be an array that is known only by its general entry: see `lowered`."""
        if node in self.known:
            return self.known[node]
        self.steps.take(1, node)
        if self.survey.is_misled:
            raise MisledError
        self.depth += 1
        if self.depth > 2 * MAX_DEPTH:
            raise PastLimit("too many operations stand inside one another", MAX_DEPTH, node, "Name an inner part")
        around, self.in_code = self.in_code, self.dialect.is_code(node, self.in_code)
        try:
            value = self.meaning_of(self, node)
            self.cautions.look_at(node, value, self.in_code)
        except ShapeError:
            fix = "An array with more than two axes is used through its entries, as in `X_{c,i,j}`"
            raise Fault(f"the shapes in `{self.quote(node)}` do not fit", node, fix) from None
        finally:
            self.in_code = around
        if self.survey.is_misled:
            raise MisledError
        self.depth -= 1
        if value.expr.size > MAX_OPERATIONS:
            raise PastLimit("this expression has too many operations", MAX_OPERATIONS, node, "Name its parts")
        return self.up_to_date(value)

    def value_of_formula(self, formula: Formula, place: Place) -> Value:
        return self._read_formula(self, formula, place)

    def up_to_date(self, value: Value) -> Value:
        """The value, with the sizes that the survey has settled since it was built."""
        if (
            value.expr in self.scope.unnamed
            or not self.survey.is_provisional
            or self.survey.current(value.expr.shape) == value.expr.shape
        ):
            return value
        done: dict[Expr, Expr] = {}
        for node in walk(value.expr):
            done[node] = node.with_sizes(self.scope.sizes.resolved, tuple([done[arg] for arg in node.args]))
        self.steps.take(len(done) - 1, value.place)
        return value._replace(expr=done[value.expr])

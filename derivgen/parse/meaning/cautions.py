"""Warnings where the documented reading may not be the author's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeGuard

from derivgen.expr import Expr
from derivgen.expr.functions import COS, EXP, LN, SIN, SQRT, is_call
from derivgen.expr.nodes import (
    Add,
    AlongAxis,
    Broadcast,
    Call,
    Diag,
    Div,
    Elementwise,
    Entry,
    Eye,
    Index,
    Member,
    Mul,
    Neg,
    Norm,
    Pow,
    Row,
    Sum,
    Symbol,
    Transpose,
)
from derivgen.expr.traverse import walk
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.value import Value, is_square, name_of
from derivgen.parse.shapes.descriptions import shown
from derivgen.parse.statements.positions import letters_in
from derivgen.parse.syntax.dialect import Dialect
from derivgen.parse.syntax.tree import (
    BuiltIn,
    NameUse,
    Node,
    NormBars,
    Power,
    Product,
    Subscripted,
    Summation,
    Terms,
    Transposition,
    is_built_in,
    is_numeral,
    unsigned,
)
from derivgen.parse.text.faults import Fault, Place, between

_MATRIX_FUNCTIONS = {
    EXP: ("exponential", "exp"),
    LN: ("logarithm", "log"),
    SQRT: ("square root", "sqrt"),
    SIN: ("sine", "sin"),
    COS: ("cosine", "cos"),
}
_MATRIX_LETTERS = frozenset("A B H J P Q U V W X Phi Sigma Theta".split())


def _is_matrix_function(expr: Expr) -> TypeGuard[Call]:
    return isinstance(expr, Call) and expr.function in _MATRIX_FUNCTIONS


def _needs_entries(expr: Expr) -> bool:
    """Whether the operation has no place in the algebra of matrices, so that its operands are tables of numbers."""
    arrays = [arg for arg in expr.args if not arg.is_scalar]
    if isinstance(expr, Add):
        return 0 < len(arrays) < len(expr.args)
    if isinstance(expr, Mul):
        return len(arrays) > 1
    if isinstance(expr, Div):
        return not expr.bottom.is_scalar
    if isinstance(expr, Neg) or _is_matrix_function(expr):
        return False
    return bool(arrays) and isinstance(expr, (Elementwise, AlongAxis, Broadcast))


def _is_fixed(position: str, scope: Scope) -> bool:
    """Whether it holds only numbers and sizes."""
    return any(map(str.isdigit, position)) and all(
        c in scope.dimensions for c in letters_in(position, scope.dimensions)
    )


def _is_dot_t(node: Node) -> bool:
    return isinstance(bare := node.bare, Transposition) and bare.sign == ".T"


class Cautions:
    def __init__(self, scope: Scope, dialect: Dialect, warnings: dict[str, Place]) -> None:
        self.scope, self.quote, self.dialect, self.warnings = scope, scope.quote, dialect, warnings
        self.doubted: dict[Expr, list[str]] = {}  # functions of a square matrix, and the warnings about each
        self.totals: set[Node] = set()  # in code, the calls of a bare `sum` on a matrix
        self.works_in_rows = False
        self.row_warnings: list[str] = []
        self.raised: dict[Expr, Expr] = {}  # for an index, the first undeclared name that has it as its exponent

    def look_at(self, node: Node, value: Value, in_code: bool) -> None:
        """Each piece of syntax, once it has been read."""
        if isinstance(node, (Subscripted, Summation)) and self.dialect.is_python:
            self.warn_of_counting(node)
        elif isinstance(node, (BuiltIn, Power, NormBars)) and not (self.scope.closed or in_code):
            self.warn_of_matrix_function(node, value.expr)
        if isinstance(node, Power) and node.style in ("bare", "braced") and isinstance(node.base, NameUse):
            self.warn_of_raised_index(node, value.expr)
        if isinstance(node, Product) and not self.scope.closed:
            self.warn_of_differential(node)
        if not (self.scope.closed or in_code):
            self.refuse_row_for_entry(node, value.expr)
        if in_code:
            self.warn_of_python_sum(node, value.expr)
        if self.doubted and node in self.dialect.statements:
            self.withdraw_doubts(value.expr)

    def refuse_row_for_entry(self, node: Node, expr: Expr) -> None:
        """Notes drop the sample from `P_{i, y_i}`. In a logarithm or beside a scalar, `p_{y_i}` is hardly a row."""
        if not (is_call(expr, LN) or (isinstance(expr, Add) and any(term.is_scalar for term in expr.terms))):
            return
        for part in [arg.operand if isinstance(arg, Neg) else arg for arg in expr.args]:
            if isinstance(part, Row) and isinstance(part.index, Entry) and isinstance(part.array, Symbol):
                cause = f"in `{self.quote(node)}`, a sample's label picks a whole row of `{part.array.name}`"
                raise Fault(cause, node, "For one entry, give the sample too, as in `P_{i, y_i}`")

    def warn_of_differential(self, node: Product) -> None:
        """The `dx` that ends `x^2 dx` or stands below a line, unlike that of `c + dx`, is hardly d times x."""
        last = node.factors[-1].bare
        is_nested = isinstance(last, Product) and len(last.factors) == 2
        d, x = last.children() if is_nested else node.factors[-2:]
        if not (isinstance(d, NameUse) and d.name.key == "d" and isinstance(x, NameUse)):
            return
        is_glued = d.end == x.start and (is_nested or (len(node.factors) > 2 and node.factors[-3].end < d.start))
        if (is_glued or d.name.style == "upright") and d.name in self.scope.undeclared.values():
            cause = f"`d{self.quote(x)}` is read as d times {self.quote(x)}, and not as a differential"
            fix = f"Declare `d in R` to say so. A derivative is written `d/d{self.quote(x)} (...)`"
            self.warnings.setdefault(f"{cause}. {fix}", between(d, x))

    def warn_of_python_sum(self, node: Node, expr: Expr) -> None:
        """Python's own `sum` adds the rows of a matrix. Beside an array, that fits as well as the total does."""
        if is_built_in(node, "sum") and not node.module and isinstance(expr, Sum) and expr.is_scalar:
            if expr.operand.is_matrix and len(node.arguments) == 1:
                self.totals.add(node)
        elif self.totals and isinstance(node, (Product, Terms)) and not expr.is_scalar:
            for part in node.children():
                if (total := unsigned(part).bare) in self.totals:
                    cause = f"`{self.quote(total)}` is read as the sum of all entries, but Python's `sum` adds the rows"
                    self.warnings.setdefault(f"{cause}. Write `np.sum(...)`, with `axis=0` to add the rows", total)

    def warn_of_missing_matrix(self, factor: Expr, vector: Expr, place: Place) -> None:
        """The X of `Xw`, where only w is known to be an array."""
        name = self.scope.undeclared.get(factor) if isinstance(factor, Symbol) else None
        if name and name.letters.rstrip("0123456789") in _MATRIX_LETTERS:
            word, shape = name.identifier, f"R^({'k' if vector.length == 'm' else 'm'} x {shown(vector.length)})"
            fix = f"Declare `{word} in R` to say so, or a matrix, as in `{word} in {shape}`"
            self.warnings.setdefault(f"`{word}` is not declared, so it is a scalar. {fix}", place)

    def note_row(self, vector: Value, matrix: Value) -> None:
        """Before a square matrix, a vector fits as a row even where the order is a slip."""
        if not is_square(matrix.expr):
            self.works_in_rows = True
            for message in self.row_warnings:
                self.warnings.pop(message, None)
        elif not (self.works_in_rows or self.scope.closed):
            x, a = self.quote(vector.place), self.quote(matrix.place)
            self.row_warnings.append(f"`{x}` is read as a row before `{a}`. Write `{x} @ {a}` to say so")
            self.warnings.setdefault(self.row_warnings[-1], between(vector.place, matrix.place))

    def warn_of_counting(self, node: Subscripted | Summation) -> None:
        text = self.quote(node)
        if isinstance(node, Subscripted):
            numbers = [position for position in node.positions if _is_fixed(position, self.scope)]
            if numbers and text.endswith("]"):
                cause = f"`{text}` is counted from 1 here, but code counts from 0"
                fix = "Count from 1 and write a subscript, as in `x_1` for the first entry or `W_{1,2}`"
                self.warnings.setdefault(f"{cause}. {fix}", node)
        elif node.last and node.is_python_range and not is_numeral(node.first, 0):
            is_used = any(isinstance(part, Subscripted) and node.index in part.positions for part in node.walk())
            if is_used and not self.scope.survey.findings.origins:
                cause = (
                    f"`{node.index}` counts the entries from 1 here, but code counts from 0 and would skip the first"
                )
                self.warnings.setdefault(
                    f"{cause}. Write `range(n)` for all of them, or a `\\sum` with its limits", node
                )

    def warn_of_raised_index(self, node: Power, power: Expr) -> None:
        """Some notes write sample i as x^i. A power series has one scalar base."""
        if not isinstance(power, Pow) or not isinstance(power.exponent, Index) or self.scope.closed:
            return
        base, index = power.base, power.exponent
        if not base.is_scalar or (base in self.scope.undeclared and self.raised.setdefault(index, base) is not base):
            x, i = self.quote(node.base), self.quote(node.exponent)
            fix = f"Write `{x}^{{({i})}}` for an entry or a row, or `{x}.^{i}` for the power"
            self.warnings.setdefault(f"`{self.quote(node)}` is read as a power. {fix}", node)

    def warn_of_matrix_function(self, node: Node, expr: Expr) -> None:
        if not isinstance(expr, (Call, Norm)) or not is_square(expr.operand):
            return
        text = self.quote(node)
        if isinstance(node, NormBars) and isinstance(expr, Norm) and expr.order == 1:
            cause = f"`{text}` is read as the sum of the sizes of all entries, and not as the largest column sum"
            self.warnings.setdefault(f"{cause}. Write `norm({self.quote(node.inner)}, 1)` to say so", node)
            return
        if isinstance(node, Power):
            is_plain = node.style not in ("each", "code")
        else:
            is_plain = is_built_in(node, "exp", "sqrt", "log", "ln", "sin", "cos") and not node.module
        if not is_plain or not _is_matrix_function(expr):
            return
        inner = list(self.combined(expr.operand))
        if any(map(_needs_entries, inner)) or (expr.function is SQRT and isinstance(inner[-1], (Diag, Eye))):
            return
        noun, function = _MATRIX_FUNCTIONS[expr.function]
        message = f"`{text}` is read entry by entry, and not as the matrix {noun}, which is not supported"
        message += f". Write `np.{function}(...)` to say so"
        self.warnings.setdefault(message, node)
        self.doubted.setdefault(expr, []).append(message)

    def combined(self, *roots: Expr) -> Iterator[Expr]:
        """The arrays, and those that they are made of by element-wise operations, through definitions too."""
        bodies = {name_of(definition.name): definition.body for definition in self.scope.definitions.values()}
        pending, seen = list(roots), set()
        while pending:
            expr = pending.pop()
            if not expr.is_scalar and expr not in seen:
                seen.add(expr)
                yield expr
                if isinstance(expr, (Elementwise, Transpose)):
                    pending += expr.args
                elif isinstance(expr, (Symbol, Member)) and expr.name in bodies:
                    pending.append(bodies[expr.name])

    def withdraw_doubts(self, statement: Expr) -> None:
        """The `exp(S)` of `exp(S)/sum(exp(S))` or of `1 + exp(S)` is evidently meant for each entry."""
        operands = [arg for part in walk(statement) if _needs_entries(part) for arg in part.args]
        for expr in self.combined(*operands):
            for message in self.doubted.pop(expr, ()):
                self.warnings.pop(message, None)

    def warn_of_flat_transposes(self, node: Product, factors: Sequence[Value]) -> None:
        """`x @ w.T` is an outer product in the plain syntax, and a number in code."""
        if not self.dialect.is_in_bare_statement(node):
            return
        for at, sign in enumerate(node.signs):
            (first, second), (left, right) = node.factors[at : at + 2], factors[at : at + 2]
            on_right = _is_dot_t(second) and right.is_flat and left.is_flat and sign != "/"
            if on_right or (sign == "*" and _is_dot_t(first) and left.is_flat and not right.expr.is_scalar):
                place = between(first, second)
                cause = f"`{self.quote(place)}` is read as code, where `.T` leaves a vector as it is"
                self.warnings.setdefault(f"{cause}. Leave it out, or write `np.outer(a, b)` or `np.dot(a, b)`", place)

"""The plain syntax: the canonical spelling, which parses back to the same value in only one way."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from derivgen.deferred import NamedTuple
from derivgen.expr import SCALAR, Expr, Shape
from derivgen.expr.build import E
from derivgen.expr.nodes import (
    Add,
    Applied,
    ArgumentRate,
    Broadcast,
    Call,
    Compare,
    Constant,
    Det,
    Diag,
    Diagonal,
    Diff,
    Differential,
    Div,
    Dot,
    Dots,
    Entry,
    Expectation,
    Eye,
    Guarded,
    Index,
    Inverse,
    Kronecker,
    Log,
    LogSumExp,
    MatMul,
    Matrix,
    MatrixPower,
    Max,
    Maximum,
    Mean,
    Member,
    Min,
    Minimum,
    Mul,
    NamedOperation,
    Neg,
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
    Unknown,
    UnknownMap,
    Where,
    Within,
    Zeros,
)
from derivgen.expr.sizes import sum_of
from derivgen.printing.by_kind import ByKind
from derivgen.printing.precedence import Level
from derivgen.printing.spelling import REDUCTIONS, Reduction, decimal_digits, softmax_in_full

Node = TypeVar("Node", bound=Expr)
_REDUCTION_NAMES: dict[type[Reduction], str] = {Sum: "sum", Mean: "mean", LogSumExp: "logsumexp"}


class _Text(NamedTuple):
    text: str
    level: Level = Level.ATOM

    def at_least(self, level: Level) -> str:
        return self.text if self.level >= level else f"({self.text})"


def plain(expr: Expr) -> str:
    return _spell(expr).text


def _spell(node: Expr) -> _Text:
    return SPELLINGS[type(node)](node)


def _called(name: str, *arguments: object) -> _Text:
    return _Text(f"{name}({', '.join(map(str, arguments))})")


def _reduced(node: Reduction, *settings: str) -> _Text:
    return _called(_REDUCTION_NAMES[type(node)], plain(node.operand), *settings)


def _column(vector: Expr) -> _Text:
    """A vector or a row, standing up."""
    if not vector.is_row:
        return _spell(vector)
    if isinstance(vector, Transpose):
        return _spell(vector.operand)
    if isinstance(vector, REDUCTIONS) and vector.operand.is_matrix:
        return _reduced(vector, "axis=0")
    return _Text(f"{_spell(vector).at_least(Level.ATOM)}.T")


def _unspread(node: Expr) -> tuple[_Text, Shape] | None:
    """A broadcast as NumPy lets it be written beside a matrix, and the shape that it then has."""
    if not isinstance(node, Broadcast):
        return None
    operand, (rows, columns) = node.operand, node.shape
    if operand.is_row:
        return _column(operand), (columns, 1)
    # Beside a square matrix a column would be taken for a row, so its sides must be known to differ.
    sides_differ = rows != columns and type(rows) is type(columns)
    if isinstance(operand, REDUCTIONS) and operand.operand.is_matrix and sides_differ:
        return _reduced(operand, "axis=1", "keepdims=True"), operand.shape
    return None


def _operands(nodes: tuple[Expr, ...]) -> list[tuple[_Text, Shape]]:
    """The operands of an element-wise operation, with broadcasts left implicit where a whole matrix is beside them."""
    whole = next((n for n, node in enumerate(nodes) if node.is_matrix and not isinstance(node, Broadcast)), None)
    if whole is None:
        return [(_spell(node), node.shape) for node in nodes]
    early = sum(isinstance(node, Broadcast) for node in nodes[:whole])
    return [
        ((position > whole or early == 1) and _unspread(node)) or (_spell(node), node.shape)
        for position, node in enumerate(nodes)
    ]


def _add(node: Add) -> _Text:
    texts = [
        text for text, _ in _operands(tuple(term.operand if isinstance(term, Neg) else term for term in node.terms))
    ]
    parts: list[str] = []
    for term, text in zip(node.terms, texts, strict=True):
        if isinstance(term, Neg):
            parts.append((" - " if parts else "-") + text.at_least(Level.PRODUCT))
        else:
            parts.append(f" + {text.at_least(Level.PRODUCT)}" if parts else text.text)
    return _Text("".join(parts), Level.SUM)


def _leading(text: _Text) -> tuple[str, Level]:
    """The first factor of a product, and the level that its sign gives the product."""
    return text.at_least(Level.SIGNED), Level.SIGNED if text.level == Level.SIGNED else Level.PRODUCT


def _mul(node: Mul) -> _Text:
    (first, shape), *rest = _operands(node.factors)
    text, level = (f"({first.text})", Level.PRODUCT) if isinstance(node.factors[0], MatMul) else _leading(first)
    for (factor, next_shape), arg in zip(rest, node.factors[1:], strict=True):
        two_readings = SCALAR not in (shape, next_shape) and shape[1] == next_shape[0]
        scalars = isinstance(arg, Mul) and arg.is_scalar and not any(isinstance(part, MatMul) for part in arg.factors)
        text += (" .* " if two_readings else "*") + factor.at_least(Level.PRODUCT if scalars else Level.POWER)
        shape = next_shape if shape == SCALAR else shape if next_shape == SCALAR else node.shape
    return _Text(text, level)


def _div(node: Div) -> _Text:
    (top, _), (bottom, _) = _operands((node.top, node.bottom))
    text, level = _leading(top)
    return _Text(f"{text}/{bottom.at_least(Level.POWER)}", level)


def _pow(node: Pow) -> _Text:
    if node.base is E:
        return _called("exp", plain(node.exponent))
    (base, shape), (exponent, _) = _operands((node.base, node.exponent))
    sign = ".^" if shape != SCALAR and shape[0] == shape[1] else "^"
    return _Text(base.at_least(Level.ATOM) + sign + exponent.at_least(Level.ATOM), Level.POWER)


def _matmul(node: MatMul) -> _Text:
    first, second, *rest = node.factors
    if not rest and first.is_column and isinstance(second, Transpose):
        return _called("outer", plain(first), _column(second).text)
    return _Text(" @ ".join(_spell(factor).at_least(Level.POWER) for factor in node.factors), Level.PRODUCT)


def _relation(node: Compare) -> str:
    return f" {node.relation} ".join(text.text for text, _ in _operands((node.left, node.right)))


def _where(node: Where) -> _Text:
    condition, *values = [text.text for text, _ in _operands((node.condition, node.then, node.otherwise))]
    return _called("where", _relation(node.condition) if isinstance(node.condition, Compare) else condition, *values)


def _filled(node: Ones | Zeros) -> _Text:
    name = "ones" if isinstance(node, Ones) else "zeros"
    if node.is_row:
        return _Text(f"{name}({node.length}).T")
    return _called(name, *(node.shape[:1] if node.shape[1:] == (1,) else node.shape))


def _matrix(node: Matrix) -> _Text:
    rows = [", ".join(map(plain, entries)) for entries in node.as_rows()]
    return _Text(f"[{', '.join(rows if node.is_column else [f'[{line}]' for line in rows])}]")


def _broadcast(node: Broadcast) -> _Text:
    operand, (rows, columns) = node.operand, node.shape
    if operand.is_row:
        return _called("outer", f"ones({rows})", _column(operand).text)
    return _called("outer", plain(operand), f"ones({columns})")


def _transpose(node: Transpose) -> _Text:
    operand = node.operand
    return _column(operand) if operand.is_row else _Text(f"{_spell(operand).at_least(Level.ATOM)}.T")


def _reduction(node: Reduction) -> _Text:
    if node.is_scalar:
        return _reduced(node)
    if not node.operand.is_matrix:
        return _spell(node.operand)
    return _reduced(node, "axis=1" if node.axis == 1 else "axis=0, keepdims=True")


def _softmax(node: Softmax) -> _Text:
    if not node.is_matrix:
        return _called("softmax", plain(node.operand))
    if node.axis is None:
        return _spell(softmax_in_full(node))
    return _called("softmax", plain(node.operand), f"axis={node.axis}")


def _function(name: str) -> Callable[[Expr], _Text]:
    return lambda node: _called(name, *map(plain, node.args))


def _elementwise_function(name: str) -> Callable[[Expr], _Text]:
    return lambda node: _called(name, *[text.text for text, _ in _operands(node.args)])


def _subscripted(whole: str, *indices: Expr) -> _Text:
    return _Text(f"{whole}[{', '.join(map(plain, indices))}]")


def _claim(condition: Expr) -> str:
    if isinstance(condition, Within):
        return f"{plain(condition.position)} in {plain(condition.subset)}"
    return _relation(condition) if isinstance(condition, Compare) else plain(condition)


def _claims(node: Guarded) -> str:
    return " and ".join(map(_claim, node.conditions)) or "1"


def _reduce(name: str) -> Callable[[Reduce], _Text]:
    def spell(node: Reduce) -> _Text:
        index, body = node.index, node.body
        values = str(index.last) if index.first == 1 else f"range({index.first}, {sum_of(index.last, 1)})"
        if isinstance(node, OrderedProduct) and node.descends:
            values = f"reversed({values})"
        if isinstance(body, Guarded):
            values, body = f"{values} if {_claims(body)}", body.operand
        return _Text(f"{name}({plain(body)} for {index.letter} in {values})")

    return spell


def _spelled(kind: type[Node], spell: Callable[[Node], _Text]) -> tuple[type[Expr], Callable[..., _Text]]:
    """An entry of the table, for which mypy checks that the function takes this kind."""
    return kind, spell


SPELLINGS = ByKind(
    [
        _spelled(Number, lambda node: _Text(decimal_digits(node.value))),
        _spelled(Constant, lambda node: _Text("exp(1)" if node is E else node.name)),  # the author may have an e
        _spelled(Size, lambda node: _Text(node.name)),
        _spelled(Index, lambda node: _Text(node.letter)),
        _spelled(Symbol, lambda node: _Text(node.name)),
        _spelled(Member, lambda node: _subscripted(node.name, *node.indices)),
        _spelled(Add, _add),
        _spelled(Neg, lambda node: _Text(f"-{_spell(node.operand).at_least(Level.PRODUCT)}", Level.SIGNED)),
        _spelled(Mul, _mul),
        _spelled(Div, _div),
        _spelled(Pow, _pow),
        _spelled(Call, lambda node: _called(node.function.name, plain(node.operand))),
        _spelled(Unknown, lambda node: _called(node.name + "'" * node.primes, plain(node.operand))),
        _spelled(Log, _elementwise_function("log")),
        _spelled(Max, _elementwise_function("max")),
        _spelled(Min, _elementwise_function("min")),
        _spelled(Compare, lambda node: _Text(f"({_relation(node)})")),
        _spelled(Where, _where),
        _spelled(Ones, _filled),
        _spelled(Zeros, _filled),
        _spelled(Eye, lambda node: _called("eye", node.shape[0])),
        _spelled(Matrix, _matrix),
        _spelled(Broadcast, _broadcast),
        _spelled(Transpose, _transpose),
        _spelled(MatMul, _matmul),
        _spelled(Dot, _function("dot")),
        _spelled(Sum, _reduction),
        _spelled(Mean, _reduction),
        _spelled(LogSumExp, _reduction),
        _spelled(Softmax, _softmax),
        _spelled(Norm, lambda node: _called("norm", plain(node.operand), *([1] if node.order == 1 else []))),
        _spelled(Trace, _function("tr")),
        _spelled(Det, _function("det")),
        _spelled(Inverse, _function("inv")),
        _spelled(MatrixPower, lambda node: _called("matpow", plain(node.operand), node.exponent)),
        _spelled(Diagonal, _function("diag")),
        _spelled(Diag, _function("diag")),
        _spelled(NamedOperation, lambda node: _called(node.name, plain(node.operand))),
        _spelled(Entry, lambda node: _subscripted(_spell(node.array).at_least(Level.ATOM), *node.indices)),
        _spelled(Row, lambda node: _subscripted(_spell(node.array).at_least(Level.ATOM), node.index)),
        _spelled(Series, _reduce("sum")),
        _spelled(Product, _reduce("prod")),
        _spelled(OrderedProduct, _reduce("matprod")),
        _spelled(Maximum, _reduce("max")),
        _spelled(Minimum, _reduce("min")),
        _spelled(Guarded, lambda node: _called("when", _claims(node), plain(node.operand))),
        _spelled(Within, lambda node: _Text(f"({_claim(node)})")),
        _spelled(RepeatedProduct, _function("matpow")),
        _spelled(Applied, lambda node: _called(node.name, *map(plain, node.arguments))),
        _spelled(UnknownMap, lambda node: _called(node.name, *map(plain, node.arguments))),
        _spelled(ArgumentRate, lambda node: _called("argdiff", plain(node.of), node.position + 1)),
        _spelled(Expectation, _function("expectation")),
        _spelled(Kronecker, _function("delta")),
        _spelled(Diff, _function("diff")),
        _spelled(Partial, _function("partial")),
        _spelled(Differential, _function("differential")),
        _spelled(Dots, lambda node: _spell(node.value)),
    ]
)

"""The plain syntax: the canonical spelling, which parses back to the same value in only one way."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from derivgen.expr import SCALAR, Expr, Shape
from derivgen.expr.build import rows_of
from derivgen.printing.precedence import Level
from derivgen.printing.spelling import REDUCTIONS, decimal_digits, softmax_in_full

_RENAMED = {"trace": "tr", "diagonal": "diag"}


class _Text(NamedTuple):
    text: str
    level: Level = Level.ATOM

    def at_least(self, level: Level) -> str:
        return self.text if self.level >= level else f"({self.text})"


def plain(expr: Expr) -> str:
    return _spell(expr).text


def _spell(node: Expr) -> _Text:
    return SPELLINGS[node.op](node)


def _called(name: str, *arguments: object) -> _Text:
    return _Text(f"{name}({', '.join(map(str, arguments))})")


def _column(vector: Expr) -> _Text:
    """A vector or a row, standing up."""
    if not vector.is_row:
        return _spell(vector)
    if vector.op == "transpose":
        return _spell(vector.args[0])
    if vector.op in REDUCTIONS and vector.args[0].is_matrix:
        return _called(vector.op, plain(vector.args[0]), "axis=0")
    return _Text(f"{_spell(vector).at_least(Level.ATOM)}.T")


def _unspread(node: Expr) -> tuple[_Text, Shape] | None:
    """A broadcast as NumPy lets it be written beside a matrix, and the shape that it then has."""
    if node.op != "broadcast":
        return None
    (operand,), (rows, columns) = node.args, node.shape
    if operand.is_row:
        return _column(operand), (columns, 1)
    # Beside a square matrix a column would be taken for a row, so its sides must be known to differ.
    if operand.op in REDUCTIONS and operand.args[0].is_matrix and rows != columns and type(rows) is type(columns):
        return _called(operand.op, plain(operand.args[0]), "axis=1", "keepdims=True"), operand.shape
    return None


def _operands(nodes: tuple[Expr, ...]) -> list[tuple[_Text, Shape]]:
    """The operands of an element-wise operation, with broadcasts left implicit where a whole matrix is beside them."""
    whole = next((n for n, node in enumerate(nodes) if node.is_matrix and node.op != "broadcast"), None)
    if whole is None:
        return [(_spell(node), node.shape) for node in nodes]
    early = sum(node.op == "broadcast" for node in nodes[:whole])
    return [
        ((position > whole or early == 1) and _unspread(node)) or (_spell(node), node.shape)
        for position, node in enumerate(nodes)
    ]


def _add(node: Expr) -> _Text:
    texts = [text for text, _ in _operands(tuple(term.args[0] if term.op == "neg" else term for term in node.args))]
    parts: list[str] = []
    for term, text in zip(node.args, texts, strict=True):
        if term.op == "neg":
            parts.append((" - " if parts else "-") + text.at_least(Level.PRODUCT))
        else:
            parts.append(f" + {text.at_least(Level.PRODUCT)}" if parts else text.text)
    return _Text("".join(parts), Level.SUM)


def _leading(text: _Text) -> tuple[str, Level]:
    """The first factor of a product, and the level that its sign gives the product."""
    return text.at_least(Level.SIGNED), Level.SIGNED if text.level == Level.SIGNED else Level.PRODUCT


def _mul(node: Expr) -> _Text:
    (first, shape), *rest = _operands(node.args)
    text, level = (f"({first.text})", Level.PRODUCT) if node.args[0].op == "matmul" else _leading(first)
    for (factor, next_shape), arg in zip(rest, node.args[1:], strict=True):
        two_readings = SCALAR not in (shape, next_shape) and shape[1] == next_shape[0]
        scalars = arg.op == "mul" and arg.is_scalar and not any(part.op == "matmul" for part in arg.args)
        text += (" .* " if two_readings else "*") + factor.at_least(Level.PRODUCT if scalars else Level.POWER)
        shape = next_shape if shape == SCALAR else shape if next_shape == SCALAR else node.shape
    return _Text(text, level)


def _div(node: Expr) -> _Text:
    (top, _), (bottom, _) = _operands(node.args)
    text, level = _leading(top)
    return _Text(f"{text}/{bottom.at_least(Level.POWER)}", level)


def _pow(node: Expr) -> _Text:
    if node.args[0].op == "constant" and node.args[0].data == "e":
        return _called("exp", plain(node.args[1]))
    (base, shape), (exponent, _) = _operands(node.args)
    sign = ".^" if shape != SCALAR and shape[0] == shape[1] else "^"
    return _Text(base.at_least(Level.ATOM) + sign + exponent.at_least(Level.ATOM), Level.POWER)


def _matmul(node: Expr) -> _Text:
    if len(node.args) == 2 and node.args[0].is_column and node.args[1].op == "transpose":
        return _called("outer", plain(node.args[0]), _column(node.args[1]).text)
    return _Text(" @ ".join(_spell(arg).at_least(Level.POWER) for arg in node.args), Level.PRODUCT)


def _relation(node: Expr) -> str:
    return f" {node.data} ".join(text.text for text, _ in _operands(node.args))


def _where(node: Expr) -> _Text:
    condition, *values = [text.text for text, _ in _operands(node.args)]
    return _called("where", _relation(node.args[0]) if node.args[0].op == "compare" else condition, *values)


def _filled(node: Expr) -> _Text:
    if node.is_row:
        return _Text(f"{node.op}({node.length}).T")
    return _called(node.op, *(node.shape if node.is_matrix and node.op != "eye" else node.shape[:1]))


def _matrix(node: Expr) -> _Text:
    rows = [", ".join(map(plain, entries)) for entries in rows_of(node)]
    return _Text(f"[{', '.join(rows if node.is_column else [f'[{line}]' for line in rows])}]")


def _broadcast(node: Expr) -> _Text:
    (operand,), (rows, columns) = node.args, node.shape
    if operand.is_row:
        return _called("outer", f"ones({rows})", _column(operand).text)
    return _called("outer", plain(operand), f"ones({columns})")


def _transpose(node: Expr) -> _Text:
    (operand,) = node.args
    return _column(operand) if operand.is_row else _Text(f"{_spell(operand).at_least(Level.ATOM)}.T")


def _reduction(node: Expr) -> _Text:
    (operand,) = node.args
    if node.is_scalar:
        return _called(node.op, plain(operand))
    if not operand.is_matrix:
        return _spell(operand)
    return _called(node.op, plain(operand), "axis=1" if node.data == 1 else "axis=0, keepdims=True")


def _softmax(node: Expr) -> _Text:
    if not node.is_matrix:
        return _by_name(node)
    if node.data is None:
        return _spell(softmax_in_full(node))
    return _called("softmax", plain(node.args[0]), f"axis={node.data}")


def _by_name(node: Expr) -> _Text:
    return _called(_RENAMED.get(node.op, node.op), *map(plain, node.args))


def _subscripted(whole: str, indices: tuple[Expr, ...]) -> _Text:
    return _Text(f"{whole}[{', '.join(map(plain, indices))}]")


def _series(node: Expr) -> _Text:
    term, index = node.args
    return _Text(f"sum({plain(term)} for {index.data[0]} in {index.data[1]})")


SPELLINGS: dict[str, Callable[[Expr], _Text]] = {
    **dict.fromkeys(["symbol", "size"], lambda node: _Text(node.data)),
    **dict.fromkeys(["ones", "zeros", "eye"], _filled),
    **dict.fromkeys(REDUCTIONS, _reduction),
    **dict.fromkeys(["dot", "trace", "det", "inv", "diag", "diagonal", "delta"], _by_name),
    **dict.fromkeys(["diff", "partial", "differential"], _by_name),
    **dict.fromkeys(["log", "max", "min"], lambda node: _called(node.op, *[t.text for t, _ in _operands(node.args)])),
    **dict.fromkeys(
        ["entry", "row"], lambda node: _subscripted(_spell(node.args[0]).at_least(Level.ATOM), node.args[1:])
    ),
    "number": lambda node: _Text(decimal_digits(node.data)),
    "constant": lambda node: _Text("exp(1)" if node.data == "e" else node.data),  # the author may have an e
    "index": lambda node: _Text(node.data[0]),
    "member": lambda node: _subscripted(node.data, node.args),
    "add": _add,
    "neg": lambda node: _Text(f"-{_spell(node.args[0]).at_least(Level.PRODUCT)}", Level.SIGNED),
    "mul": _mul,
    "div": _div,
    "pow": _pow,
    "call": lambda node: _called(node.data, plain(node.args[0])),
    "unknown": lambda node: _called(node.data[0] + "'" * node.data[1], plain(node.args[0])),
    "compare": lambda node: _Text(f"({_relation(node)})"),
    "where": _where,
    "matrix": _matrix,
    "broadcast": _broadcast,
    "transpose": _transpose,
    "matmul": _matmul,
    "softmax": _softmax,
    "norm": lambda node: _called("norm", plain(node.args[0]), *([1] if node.data == 1 else [])),
    "matpow": lambda node: _called("matpow", plain(node.args[0]), node.data),
    "series": _series,
    "dots": lambda node: _spell(node.args[0]),
}

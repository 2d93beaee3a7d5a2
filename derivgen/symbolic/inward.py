"""Expressions from SymPy, and a whole problem from one."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions.applyfunc import ElementwiseApplyFunction
from sympy.matrices.expressions.matexpr import MatrixElement

from derivgen.errors import DerivgenError
from derivgen.expr import Dim, Expr, ShapeError, make
from derivgen.expr.build import ZERO, call, compare, constant, eye, index, matrix, number, ones, size, symbol
from derivgen.expr.build import zeros as zero_array
from derivgen.expr.fold import over, plus, power, product, times, transposed
from derivgen.expr.functions import FUNCTIONS
from derivgen.printing import plain

_FUNCTIONS = {function.sympy or name: name for name, function in FUNCTIONS.items()}
_OF_ONE_MATRIX = {
    "Trace": "trace",
    "Determinant": "det",
    "Inverse": "inv",
    "DiagMatrix": "diag",
    "DiagonalOf": "diagonal",
}
_SIGNS = {"positive": ">", "negative": "<", "nonnegative": ">=", "nonpositive": "<="}


class NoCounterpartError(DerivgenError):
    """SymPy's expression uses something that derivgen's language lacks."""


class Importer:
    """`known` gives what some of SymPy's symbols stand for. It grows as new ones are met."""

    def __init__(self, known: Mapping[Any, Expr] = {}) -> None:
        self.known: dict[Any, Expr] = dict(known)
        self.functions: dict[str, None] = {}

    def __call__(self, value: Any) -> Expr:
        if isinstance(value, sympy.MatrixBase):
            return matrix([[self(entry) for entry in row] for row in value.tolist()])
        if value in self.known:
            return self.known[value]
        if isinstance(value, sympy.Symbol | sympy.MatrixSymbol):
            rows, columns = map(self._dim, getattr(value, "shape", (1, 1)))
            return self.known.setdefault(value, symbol(self._new_name(value), (rows, columns)))
        try:
            found = self._of_matrices(value) or self._of_scalars(value)
        except ShapeError:
            found = None
        if found is None:
            raise NoCounterpartError(f"derivgen has no counterpart of SymPy's {type(value).__name__}, in {value}")
        return found

    def _new_name(self, value: Any) -> str:
        name = re.sub(r"[\\{}]", "", value.name)
        if not re.fullmatch(r"[^\W\d_]\w*", name):
            raise NoCounterpartError(f"the symbol {value.name!r} needs a name of letters, digits and underscores")
        if any(known.data == name for known in self.known.values()):
            raise NoCounterpartError(f"two different symbols are both called {name}")
        return name

    def _dim(self, value: Any) -> Dim:
        if isinstance(value, int | sympy.Integer):
            return int(value)
        if not isinstance(value, sympy.Symbol):
            raise NoCounterpartError(f"a size is a whole number or a symbol, and {value} is neither")
        if value not in self.known or self.known[value].op != "size":
            self.known.pop(value, None)
            self.known[value] = size(self._new_name(value))
        dim: str = self.known[value].data
        return dim

    def _of_matrices(self, value: Any) -> Expr | None:
        kind = type(value).__name__
        if kind in _OF_ONE_MATRIX:
            operand = self(value.args[0])
            if operand.is_scalar:
                return over(1, operand) if kind == "Inverse" else operand
            return make(_OF_ONE_MATRIX[kind], (operand,))
        if isinstance(value, MatrixElement):
            whole = self(value.parent)
            kept = [self(at + 1) for at, dim in zip(value.args[1:], whole.shape, strict=True) if dim != 1]
            return make("entry", (whole, *kept)) if kept else whole
        if isinstance(value, ElementwiseApplyFunction):
            inner = Importer({**self.known, value.function.variables[0]: self(value.expr)})
            return inner(value.function.expr)
        if kind in ("Identity", "OneMatrix", "ZeroMatrix"):
            rows, columns = map(self._dim, value.shape)
            return eye(rows) if kind == "Identity" else (ones if kind == "OneMatrix" else zero_array)((rows, columns))
        if kind == "MatPow" and value.exp.is_Integer:
            base, count = self(value.base), abs(int(value.exp))
            if base.is_scalar:
                return power(base, int(value.exp))
            base = make("inv", (base,)) if value.exp < 0 else base
            return make("matpow", (base,), count) if count > 1 else base if count else eye(base.shape[0])
        joins: dict[str, Callable[..., Expr]] = {"MatAdd": plus, "MatMul": product, "HadamardProduct": times}
        joins |= {"HadamardPower": power, "Transpose": transposed, "Adjoint": transposed}
        return joins[kind](*map(self, value.args)) if kind in joins else None

    def _of_scalars(self, value: Any) -> Expr | None:
        kind = type(value).__name__
        if value.is_Rational:
            return number(Fraction(value.p, value.q))
        if value.is_Float:
            return number(Fraction(repr(float(value))), decimal=True)
        if value in (sympy.E, sympy.pi):
            return constant("e" if value is sympy.E else "pi")
        if value.is_Add:
            terms = value.as_ordered_terms()
            if len(terms) == 2 and terms[0].could_extract_minus_sign():
                terms.reverse()
            return plus(*map(self, terms))
        if value.is_Mul or value.is_Pow:
            return self._product(value)
        if isinstance(value, sympy.core.relational.Relational):
            return compare(self(value.lhs), value.rel_op, self(value.rhs))
        if isinstance(value, AppliedUndef) and len(value.args) == 1:
            self.functions[kind] = None
            return make("unknown", (self(value.args[0]),), (kind, 0))
        if kind == "Piecewise" and value.args[-1].cond is sympy.true:
            cases = self(value.args[-1].expr)
            for piece in reversed(value.args[:-1]):
                cases = make("where", (self(piece.cond), self(piece.expr), cases))
            return cases
        if kind == "Sum" and len(value.limits) == 1 and value.limits[0][1] in (0, 1):
            letter, first, last = value.limits[0]
            position = index(letter.name, self._dim(last + 1 - first))
            counted = sympy.Dummy()
            self.known[counted] = position
            return make("series", (self(value.function.subs(letter, counted - 1 + first)), position))
        if kind in ("Max", "Min", "And"):
            whole = self(value.args[-1])
            for arg in reversed(value.args[:-1]):
                whole = times(self(arg), whole) if kind == "And" else make(kind.lower(), (self(arg), whole))
            return whole
        if kind == "Heaviside":
            return compare(self(value.args[0]), ">", ZERO)
        return call(_FUNCTIONS[kind], self(value.args[0])) if kind in _FUNCTIONS and len(value.args) == 1 else None

    def _product(self, value: Any) -> Expr:
        above, below = [], []
        for factor in value.as_ordered_factors():
            base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
            if factor.is_Rational:
                above.append(number(factor.p))
                below.append(number(factor.q))
                continue
            is_below = exponent.is_Rational and exponent < 0
            exponent = -exponent if is_below else exponent
            raised = call("sqrt", self(base)) if exponent == sympy.S.Half else power(self(base), self(exponent))
            (below if is_below else above).append(raised)
        return over(times(*above), times(*below))


def problem_text(value: Any, by: Any) -> tuple[str, dict[Expr, Any]]:
    """The problem in the plain syntax, and the symbol of SymPy's that each of its names stands for."""
    variables, order = ([] if by is None else list(by) if isinstance(by, list | tuple) else [by]), 1
    if isinstance(value, sympy.Derivative) and by is None:
        if len(value.variable_count) > 1:
            raise NoCounterpartError("a Derivative must be by one variable")
        ((variable, order),) = value.variable_count
        value, variables = value.expr, [variable]
    importer = Importer()
    for array in sorted(value.atoms(sympy.MatrixSymbol), key=str):
        importer(array)  # first, so that a symbol that is a size is known as one
    named = {str(each): each for each in value.free_symbols}
    is_equation = isinstance(value, sympy.Equality)
    head = plain(importer(value.lhs)) if is_equation else None
    body = importer(value.rhs if is_equation else value)
    asked = [importer(named.get(each, sympy.Symbol(each)) if isinstance(each, str) else each) for each in variables]
    names = {node: each for each, node in importer.known.items() if node.op in ("symbol", "size")}
    taken = {node.data for node in names} | set(importer.functions)
    lines = [_declaration(node) for node in names if node.op == "symbol" and node.data != head]
    lines += [f"functions: {name}" for name in importer.functions]
    for node, each in names.items():
        sign = next((sign for quality, sign in _SIGNS.items() if getattr(each, f"is_{quality}", None)), None)
        lines += [f"assume: {node.data} {sign} 0"] if sign and node.op == "symbol" and node.data != head else []
    head = head or next(name for name in ("f", "g", "h", *(f"f{k}" for k in range(len(taken)))) if name not in taken)
    lines.append(f"{head} = {plain(body)}")
    lines += [f"wrt: {', '.join(map(plain, asked))}"] if asked else []
    lines += [f"order: {order}"] if order != 1 else []
    return "\n".join(lines), names


def _declaration(node: Expr) -> str:
    rows, columns = node.shape
    return f"{node.data} in R" + ("" if node.is_scalar else f"^({rows})" if columns == 1 else f"^({rows} x {columns})")

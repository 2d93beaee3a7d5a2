"""SymPy's matrix expressions that `lambdify` cannot write as NumPy code, taught to."""

from __future__ import annotations

from typing import Any

import sympy


class _KeepsItsClass:
    """SymPy calls `doit` whenever matrices are combined, and its own would give back the plain class."""

    args: tuple[Any, ...]

    def doit(self, **hints: Any) -> Any:
        return self.func(self.args[0].doit(**hints))  # type: ignore[attr-defined]


class Trace(_KeepsItsClass, sympy.Trace):  # type: ignore[misc]
    def _numpycode(self, printer: Any) -> str:
        return f"{printer._module_format('numpy.trace')}({printer._print(self.args[0])})"


class Determinant(_KeepsItsClass, sympy.Determinant):  # type: ignore[misc]
    def _numpycode(self, printer: Any) -> str:
        return f"{printer._module_format('numpy.linalg.det')}({printer._print(self.args[0])})"


class Identity(sympy.Identity):  # type: ignore[misc]
    def _numpycode(self, printer: Any) -> str:
        return f"{printer._module_format('numpy.eye')}({printer._print(self.rows)})"


class EntryByEntry(sympy.MatrixExpr):  # type: ignore[misc]
    """A Lambda, applied to the matching entries of some matrices of one shape."""

    @property
    def shape(self) -> Any:
        return self.args[1].shape

    def _entry(self, i: Any, j: Any, **_: Any) -> Any:
        return self.args[0](*[matrix[i, j] for matrix in self.args[1:]])

    def _numpycode(self, printer: Any) -> str:
        function, *matrices = self.args
        parameters, values = (", ".join(map(printer._print, group)) for group in (function.variables, matrices))
        return f"(lambda {parameters}: {printer._print(function.expr)})({values})"

    def _latex(self, printer: Any) -> str:
        entries = [sympy.Symbol(f"({printer._print(matrix)})_{{ij}}") for matrix in self.args[1:]]
        return rf"\left[{printer._print(self.args[0](*entries))}\right]_{{ij}}"

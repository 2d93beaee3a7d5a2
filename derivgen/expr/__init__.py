"""The immutable, shape-typed expression tree."""

from derivgen.expr.node import SCALAR, Dim, Expr, Shape
from derivgen.expr.signatures import ShapeError, make

__all__ = ["SCALAR", "Dim", "Expr", "Shape", "ShapeError", "make"]

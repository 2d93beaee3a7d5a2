"""uᵀBu has a rule of its own, which is easier to follow than the product rule on its two ends."""

from __future__ import annotations

from collections.abc import Callable

from derivgen.deferred import NamedTuple
from derivgen.expr import Expr
from derivgen.expr.build import matmul
from derivgen.expr.nodes import Dot, MatMul, Transpose


class QuadraticForm(NamedTuple):
    vector: Expr
    matrix: Expr


def quadratic_form(node: Expr, varies: Callable[[Expr], bool]) -> QuadraticForm | None:
    """Its parts, if the node is one with a constant matrix."""
    if isinstance(node, Dot):  # u · Bu, or Bu · u
        mapped, vector = (node.left, node.right) if isinstance(node.left, MatMul) else (node.right, node.left)
        factors = (Transpose(vector), *mapped.factors) if isinstance(mapped, MatMul) and vector.is_column else ()
    else:
        factors = node.factors if isinstance(node, MatMul) and node.is_scalar else ()
    if len(factors) < 3:
        return None
    first, *middle, last = factors
    is_form = isinstance(first, Transpose) and first.operand is last and varies(last)
    return QuadraticForm(last, matmul(*middle)) if is_form and not any(map(varies, middle)) else None

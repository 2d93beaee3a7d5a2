"""Methods compute in the numerator layout. This writes their lines in the layout that was asked for.

Three functions write the same transpose. `fold.transposed` puts one sign on the whole, `fold.transposed_inside` takes
it inside sums and products, and `transposed_keeping_bracket` takes it inside unless every term would get a sign.
"""

from __future__ import annotations

from derivgen.expr import Expr, Shape
from derivgen.expr.build import matmul
from derivgen.expr.fold import substitute, transposed, transposed_inside
from derivgen.expr.layouts import Layout, gradient_fits_variable
from derivgen.expr.nodes import Add, MatMul, Mul, Neg, Rate, Series
from derivgen.expr.traverse import has, nodes_of


def as_gradient(derivative: Expr, layout: Layout) -> Expr:
    """The derivative of a scalar in this layout, in the shape of its variable."""
    return derivative if gradient_fits_variable(layout) else transposed(derivative)


def laid_out_whole(value: Expr, layout: Layout) -> Expr:
    """A derivative in the numerator layout, in the given one. Nothing within it changes."""
    return transposed(value) if gradient_fits_variable(layout) else value


def laid_out(value: Expr, layout: Layout) -> Expr:
    """A derivative that was computed in the numerator layout, and those within it, in the given layout."""
    if not gradient_fits_variable(layout):
        return value
    inner = [node for node in nodes_of(Rate, value) if node.layout != layout]
    value = substitute(value, {node: transposed(type(node)(node.of, node.by, layout)) for node in inner})
    return _transposed_down_to_derivatives(value) if inner else transposed_keeping_bracket(value)


def _transposed_down_to_derivatives(node: Expr) -> Expr:
    if node.is_scalar and not has(Rate, node):
        return node
    if isinstance(node, MatMul):
        return matmul(*map(_transposed_down_to_derivatives, reversed(node.factors)))
    if isinstance(node, (Add, Neg, Series)) or (
        isinstance(node, Mul) and sum(not a.is_scalar for a in node.factors) < 2
    ):
        return node.with_args(tuple(map(_transposed_down_to_derivatives, node.args)))
    return transposed_keeping_bracket(node)


def transposed_keeping_bracket(value: Expr) -> Expr:
    """The transpose as a person would write it: (a - b)ᵀ, but BᵀAᵀ."""
    terms = value.terms if isinstance(value, Add) and value.is_column else ()
    is_bracket = any(not isinstance(term, MatMul) for term in terms)
    if is_bracket and all(transposed_inside(term).size > term.size for term in terms):
        return transposed(value)
    return transposed_inside(value)


def fitted(value: Expr, shape: Shape) -> Expr:
    """A row as a column or a column as a row, if that is the shape wanted."""
    return value if value.shape == shape else transposed_inside(value)


def has_matrix_form(of: Expr, by: Expr) -> bool:
    """Whether the derivative has at most two indices."""
    return of.is_scalar or by.is_scalar or (of.is_vector and by.is_vector)

"""Sums, products, quotients and matrices."""

from __future__ import annotations

from collections.abc import Iterator

from derivgen.expr import Expr
from derivgen.expr.build import ONE, mul
from derivgen.expr.fold import factors_of
from derivgen.expr.nodes import (
    Add,
    Applied,
    Div,
    Dot,
    Dots,
    Inverse,
    MatMul,
    Matrix,
    MatrixPower,
    Mul,
    Neg,
    Number,
    Pow,
    Rate,
    RepeatedProduct,
    Series,
    Size,
    Transpose,
    UnknownMap,
)
from derivgen.printing import boxes
from derivgen.printing.boxes import Atom, Grid, height, literal, row
from derivgen.printing.forms.calculus import gradient
from derivgen.printing.forms.form import (
    Form,
    at_least,
    bracketed,
    fraction,
    infixed,
    juxtaposed,
    negated,
    summed,
    superscripted,
)
from derivgen.printing.forms.setter import Forms, Setter, set_by
from derivgen.printing.habits import is_stacked_reciprocal
from derivgen.printing.precedence import Level
from derivgen.printing.spelling import in_matrix_notation
from derivgen.printing.writers import to_latex, to_text


def _flattened(node: Add | Mul | MatMul) -> Iterator[Expr]:
    for arg in map(in_matrix_notation, node.args):
        if isinstance(arg, type(node)) and not _is_inner_product(arg) and not _is_scientific(arg):
            yield from _flattened(arg)
        else:
            yield arg


def _is_inner_product(node: Expr) -> bool:
    return isinstance(node, MatMul) and node.is_scalar


def _add(setter: Setter, node: Add) -> Form:
    return summed([setter.form(term) for term in _flattened(node)])


def _neg(setter: Setter, node: Neg) -> Form:
    return negated(setter.form(node.operand))


def _signed_product(setter: Setter, node: Mul | MatMul, factors: list[Expr]) -> Form | None:
    """-ab for a product whose first factor is -a."""
    first, *rest = factors
    if not isinstance(first, Neg) or isinstance(first.operand, Neg):
        return None
    return negated(setter.form(node.with_args((first.operand, *rest))))


def _is_scientific(node: Expr) -> bool:
    match node:
        case Mul((Number(digits), Pow(Number(10), Number(zeros)))):
            return 1 <= digits < 10 and isinstance(zeros, int)
    return False


def _mul(setter: Setter, node: Mul) -> Form:
    if _is_scientific(node):
        return infixed([setter.form(factor) for factor in node.factors], boxes.TIMES)
    factors = list(_flattened(node))
    if signed := _signed_product(setter, node, factors):
        return signed
    if all(factor.is_scalar and not isinstance(factor, MatMul) for factor in factors):
        return juxtaposed(list(map(setter.form, factors)), scalars=True)
    arrays = sum(not factor.is_scalar for factor in factors)
    crowded = arrays + sum(map(_is_inner_product, factors)) > 1
    groups: list[list[Form]] = [[]]
    for factor in factors:
        form = setter.form(factor)
        groups[-1].append(bracketed(form) if crowded and isinstance(factor, MatMul) else form)
        if not factor.is_scalar and len(groups) < arrays:
            groups.append([])
    if len(groups) == 1:
        return juxtaposed(groups[0], scalars=True)
    return infixed([juxtaposed(group) for group in groups], boxes.HADAMARD[setter.notation.hadamard])


def _matmul(setter: Setter, node: MatMul) -> Form:
    factors = list(_flattened(node))
    if signed := _signed_product(setter, node, factors):
        return signed
    forms: list[Form] = []
    for factor in factors:
        form = setter.form(factor)
        ends_in_scalar = isinstance(factor, Mul) and factor.factors[-1].is_scalar
        scaled = ends_in_scalar or (isinstance(factor, (Mul, Div, MatMul)) and bool(forms))
        forms.append(bracketed(form) if scaled else form)
    return juxtaposed(forms)


def _dot(setter: Setter, node: Dot) -> Form:
    return infixed([at_least(Level.APPLIED, setter.form(side)) for side in (node.left, node.right)], boxes.DOT)


def _div(setter: Setter, node: Div) -> Form:
    top, bottom = node.top, node.bottom
    if is_stacked_reciprocal(node) and not setter.habits.stacked_reciprocals:
        return superscripted(setter.form(bottom), row(boxes.SIGN, literal("1")))
    if not top.is_scalar and not bottom.is_scalar:
        forms = [setter.form(top), setter.form(bottom)]
        if not setter.habits.oslash:
            return fraction(setter.slashed, forms[0], forms[1], "fraction")
        return infixed([at_least(Level.APPLIED, form) for form in forms], boxes.OSLASH)
    is_tall = not top.is_scalar and height(setter.box(top)) > 1
    holds_rate = any(isinstance(factor, Rate) for factor in factors_of(top))
    is_ratio = isinstance(bottom, (Series, UnknownMap, Applied)) and isinstance(top, (Series, Rate))  # Σrx/Σr, ∇p/p
    if is_ratio:
        return fraction(setter.slashed, setter.form(top), setter.form(bottom), "fraction")
    if is_tall or holds_rate or (isinstance(top, MatMul) and not top.is_scalar and isinstance(bottom, (Number, Size))):
        return setter.form(mul(Div(ONE, bottom), *factors_of(top)))
    return fraction(setter.slashed, setter.form(top), setter.form(bottom), "fraction")


def _matrix(setter: Setter, node: Matrix) -> Form:
    rows = tuple(tuple(map(setter.box, entries)) for entries in node.as_rows())
    return Form(Grid(rows, "bmatrix"), Level.ATOM, "bracket", "bracket")


def _dots(setter: Setter, node: Dots) -> Form:
    count, width = node.rows_shown, node.columns_shown
    across, down, diagonal = Atom(r"\cdots", "⋯"), Atom(r"\vdots", "⋮"), Atom(r"\ddots", "⋱")
    rows = [list(map(setter.box, node.cells[r * width : (r + 1) * width])) for r in range(count)]
    if count > 1:
        rows.insert(-1, [down] * width)
    for cells in rows if width > 1 else ():
        cells.insert(-1, diagonal if cells[0] is down else across)
    return Form(Grid(tuple(map(tuple, rows)), "bmatrix"), Level.ATOM, "bracket", "bracket")


def _transpose(setter: Setter, node: Transpose) -> Form:
    operand, mark = node.operand, boxes.TRANSPOSE[setter.notation.transpose]
    if nabla := gradient(setter, operand):
        return nabla
    if isinstance(operand, Inverse) and setter.notation.transpose != "prime":
        return superscripted(setter.form(operand.operand), row(boxes.SIGN, mark))
    return superscripted(setter.form(operand), mark)


def _inverse(setter: Setter, node: Inverse) -> Form:
    return superscripted(setter.form(node.operand), row(boxes.SIGN, literal("1")))


def _matrix_power(setter: Setter, node: MatrixPower) -> Form:
    return superscripted(setter.form(node.operand), literal(str(node.exponent)))


def _repeated_product(setter: Setter, node: RepeatedProduct) -> Form:
    base, times = setter.form(node.operand), setter.small.box(node.times)
    raised = superscripted(base, times)
    if to_text(times) == "T":  # in plain text, a raised T is the transpose
        return raised._replace(box=Atom(to_latex(raised.box), to_text(raised.box).removesuffix("ᵀ") + "^T"))
    return raised


FORMS: Forms = {
    **set_by(Add, _add),
    **set_by(Neg, _neg),
    **set_by(Mul, _mul),
    **set_by(MatMul, _matmul),
    **set_by(Dot, _dot),
    **set_by(Div, _div),
    **set_by(Matrix, _matrix),
    **set_by(Dots, _dots),
    **set_by(Transpose, _transpose),
    **set_by(Inverse, _inverse),
    **set_by(MatrixPower, _matrix_power),
    **set_by(RepeatedProduct, _repeated_product),
}

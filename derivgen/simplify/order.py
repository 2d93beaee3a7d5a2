"""The order in which a textbook prints the terms of a sum that the author did not write."""

from __future__ import annotations

from derivgen.expr import SCALAR, Expr, Shape
from derivgen.expr.build import ONE
from derivgen.simplify.terms import Term


def in_reading_order(terms: list[Term], shape: Shape) -> list[Term]:
    """3x² + 2x - 1, a - b and not -b + a, A + Aᵀ, XᵀX + λI."""
    bases = {base for term in terms for base in term.factors}
    if len(bases) == 1 and next(iter(bases)).op == "symbol":
        degrees = [sum(term.factors.values()) for term in terms]
        if degrees != sorted(degrees):
            terms = sorted(terms, key=lambda term: -sum(term.factors.values()))
    if len(terms) == 2 and terms[1].coefficient > 0 and (_is_transpose_of(*terms) or _is_ridge(terms[0])):
        terms = terms[::-1]
    can_lead = terms[0].coefficient > 0 or any(map(_has_difference, terms[0].factors))
    if not can_lead and (len(terms) == 2 or shape != SCALAR):
        lead = next((k for k, term in enumerate(terms) if term.coefficient > 0), 0)
        terms = [terms[lead], *terms[:lead], *terms[lead + 1 :]]
    return terms


def _is_transpose_of(first: Term, second: Term) -> bool:
    turned = [base.args[0] for base in first.factors if base.op == "transpose"]
    return first.coefficient == second.coefficient and bool(turned) and turned == list(second.factors)


def _is_ridge(term: Term) -> bool:
    return len(term.factors) > 1 and any(base.op == "eye" for base in term.factors)


def _has_difference(node: Expr) -> bool:
    """Whether a matrix product holds a bracket such as y - Xw, which can take a minus sign in."""
    factors = [part.args[0] if part.op == "transpose" else part for part in node.args] if node.op == "matmul" else []
    return any(part.op == "add" and part.args[0] is not ONE and part.args[-1].op == "neg" for part in factors)

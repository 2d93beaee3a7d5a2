"""What derivgen asks of SymPy: the roots of scalar equations, and the factored or expanded form of a scalar."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy

from derivgen.expr import Expr
from derivgen.expr.signatures import ELEMENTWISE
from derivgen.symbolic.inward import Importer, NoCounterpartError
from derivgen.symbolic.outward import Exporter

_FORMS = {"factored": sympy.factor, "expanded": sympy.expand, "simplified": sympy.simplify}
_OPAQUE_FUNCTIONS = ("sigmoid", "softplus", "relu", "cbrt")


class Roots(NamedTuple):
    solutions: list[tuple[Expr, ...]]  # each with a value for every variable
    has_more: bool = False  # there may be solutions with no closed form
    repeats: bool = False  # the equation is periodic


def _bridge(values: Sequence[Expr], variables: Sequence[Expr] = ()) -> tuple[Exporter, Importer]:
    """To SymPy, each part that is not scalar algebra is a real unknown."""
    unknowns: dict[Expr, Any] = {}
    names = {variable.data for variable in variables}
    pending = [*variables, *values][::-1]
    while pending:
        node = pending.pop()
        is_sealed = node.op in ("unknown", "where", "compare", "max", "min") or node.data in _OPAQUE_FUNCTIONS
        if node.op in ELEMENTWISE and not (is_sealed and names.isdisjoint(node.names)):
            pending += node.args[::-1]
        elif node.op not in ("number", "constant") and node not in unknowns:
            if node.args and not names.isdisjoint(node.names):
                raise NoCounterpartError("the unknown stands inside an array")
            label = node.data if node.op in ("symbol", "size") else f"~{len(unknowns):04}"
            unknowns[node] = sympy.Symbol(label, real=True, positive=node.op == "size" or None)
    return Exporter(unknowns), Importer({each: node for node, each in unknowns.items()})


def in_form(value: Expr, form: str) -> Expr:
    export, restore = _bridge([value])
    try:
        return restore(_FORMS[form](export(value)))
    except NoCounterpartError:
        return value


def factored_numerator(value: Expr) -> Expr:
    """What must be zero for the value to be: no denominator, and no factor that never is."""
    export, restore = _bridge([value])
    top = sympy.factor(sympy.numer(sympy.together(export(value))))
    factors = [factor for factor in sympy.Mul.make_args(top) if not (factor.is_number or factor.is_positive)]
    try:
        return restore(sympy.Mul(*factors)) if factors else value
    except NoCounterpartError:
        return value


def roots(values: Sequence[Expr], variables: Sequence[Expr]) -> Roots:
    try:
        export, restore = _bridge(values, variables)
        equations, unknowns = [export(value) for value in values], [export(variable) for variable in variables]
        found = sympy.solve(equations, unknowns, dict=True, cubics=False, quartics=False)
        if not found:
            is_never = any(sympy.solveset(each, unknowns[0], sympy.Reals) is sympy.EmptySet for each in equations)
            is_linear = all(each.is_polynomial(*unknowns) for each in equations)
            return Roots([], has_more=not (is_linear or (is_never and len(unknowns) == 1)))
        repeats = len(unknowns) == 1 and bool(sympy.periodicity(equations[0], unknowns[0]))
    except (NotImplementedError, NoCounterpartError, TypeError, ValueError):  # SymPy raises all of these for "too hard"
        return Roots([], has_more=True)
    solutions = []
    for solution in found:
        try:
            solutions.append(tuple(restore(solution[unknown]) for unknown in unknowns))
        except (KeyError, NoCounterpartError):
            continue
    waves = any(each.has(sympy.sin, sympy.cos, sympy.tan) for each in equations)
    return Roots(solutions, has_more=len(solutions) < len(found) or (waves and not repeats), repeats=repeats)

"""Solves gradient = 0 by steps where it is linear in the variable: the normal equations and their kin."""

from __future__ import annotations

from typing import NamedTuple

from derivgen.check.singular_matrices import is_always_singular
from derivgen.deferred import replace
from derivgen.expr import SCALAR, Expr
from derivgen.expr.build import ONE, ZERO, compare, eye, matmul, zeros
from derivgen.expr.fold import is_zero, negative, over, plus, product, spread, substitute, terms_of, times, transposed
from derivgen.expr.nodes import Compare, Div, Eye, Inverse, MatMul, Mul, Neg, Pow, Symbol
from derivgen.expr.traverse import walk
from derivgen.methods.equalities import Lines
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Phrase, Role, phrase
from derivgen.rules.jacobians import jacobian
from derivgen.rules.sweeps import has_rule
from derivgen.simplify.expansion import expanded
from derivgen.simplify.normal.matrix_products import apart
from derivgen.simplify.normal.terms import Term
from derivgen.simplify.rewrites.factoring import common_factor


class Solved(NamedTuple):
    chain: Chain  # of equations; it has a point if the last is `variable == value`
    notes: list[Phrase]


def solved_linearly(space: Workspace, gradient: Expr, variable: Expr) -> Solved | None:
    simplifier, structure = space.simplifier, Structure(variable.names)
    if not isinstance(variable, Symbol) or structure.effort(gradient) or not structure.varies(gradient):
        return None
    terms = simplifier.tidier.terms(simplifier.tidy(expanded(gradient)))
    scale = simplifier.tidier.write(_scale(terms, structure), SCALAR)
    opened = simplifier.tidy(expanded(over(gradient, scale)))
    sides = _sides(space, opened, variable, structure)
    if sides is None:
        return None
    nothing = zeros(variable.shape)
    (left, right), constant = sides, simplifier.simplest(negative(substitute(opened, {variable: nothing})))
    left, right = (ONE if isinstance(side, Eye) else side for side in (left, right))
    if all(isinstance(each, Neg) for each in terms_of(left)):
        left, constant = plus(*map(negative, terms_of(left))), simplifier.simplest(negative(constant))
    divisors = [side for side in (left, right) if side is not ONE]
    lines = Lines(compare(gradient, "==", nothing))
    reasons = [phrase("multiply-out")] * (expanded(gradient) is not gradient) + [undoing(scale)] * (scale is not ONE)
    if reasons:
        lines.add(compare(opened, "==", nothing), *reasons)
    lines.add(compare(product(left, variable, right), "==", constant), phrase("collect-unknown", variable=variable))
    if lines.last is lines.start:
        lines.steps.clear()
    notes = taken_for_granted(space, [scale])
    for side in divisors:
        if not side.is_scalar and is_always_singular(space.problem, tuple(space.definitions.values()), side):
            return Solved(lines.chain(), [*notes, phrase("never-invertible", subject=side, variable=variable)])
    doubtful = [side for side in divisors if not side.is_scalar and taken_for_granted(space, [side])]
    if is_zero(constant) and doubtful:  # to invert would throw away the solutions that matter
        said = _of_null_space(space, lines, doubtful, variable)
        return Solved(lines.chain(), [*notes, *said])
    before, after = (inverse_of(space, side) for side in (left, right))
    value = simplifier.simplest(product(before, constant, after))
    lines.add(
        compare(variable, "==", value),
        *map(undoing, divisors) if divisors else [phrase("rearrange", Role.REARRANGES | Role.ROUTINE)],
    )
    return Solved(
        replace(lines.chain(), point=((variable, value),), boxed=True), notes + taken_for_granted(space, divisors)
    )


def _scale(terms: list[Term], structure: Structure) -> Term:
    """What the equation is divided by. The main term loses its denominator, as XᵀX/σ² does beside I/τ²."""

    def is_fixed(base: Expr) -> bool:
        return base.is_scalar and not structure.varies(base)

    shared, _ = common_factor(terms).split(is_fixed)
    moving = [each for each in terms if any(map(structure.varies, each.factors))]
    if len(moving) < 2:
        return shared
    most = max(moving, key=lambda each: sum(base.size for base in each.factors if not is_fixed(base)))
    below = {base: p for base, p in most.factors.items() if p < 0 and is_fixed(base) and isinstance(base, Symbol)}
    return Term(shared.coefficient, shared.factors | below)


def inverse_of(space: Workspace, side: Expr) -> Expr:
    """A scalar factor stays outside."""
    if side.is_scalar:
        return over(1, side)
    scalars, core = apart(space.simplifier.tidier, side)
    return times(space.simplifier.tidier.write(scalars.raised(-1), SCALAR), Inverse(core))


def _of_null_space(space: Workspace, lines: Lines, sides: list[Expr], variable: Expr) -> list[Phrase]:
    """What A x = 0 says. If A is S - λI, the lines go on to S x = λ x."""
    simplifier, terms = space.simplifier, terms_of(sides[0])
    shifts = [term for term in terms if isinstance(apart(simplifier.tidier, term)[1], Eye)]
    rest = [term for term in terms if term not in shifts]
    if variable.is_column and len(shifts) == 1 and rest and isinstance(shifts[0], Neg) != isinstance(rest[0], Neg):
        sign = 1 if isinstance(shifts[0], Neg) else -1
        weight = simplifier.tidier.write(apart(simplifier.tidier, shifts[0])[0], SCALAR)
        subject, value = (simplifier.tidy(times(by, each)) for by, each in ((sign, plus(*rest)), (-sign, weight)))
        if value.names:
            term = times(value, variable)
            del lines.steps[-1:]  # (S - λI) x = 0 would be a detour
            lines.add(compare(product(subject, variable), "==", term), phrase("to-the-right", term=term))
            return [phrase("eigenvectors", Role.EIGENVECTORS, subject=subject, value=value)]
    if len(sides) > 1:
        return []
    return [phrase("zero-or-singular", solution=compare(variable, "==", zeros(variable.shape)), subject=sides[0])]


def taken_for_granted(space: Workspace, divisors: list[Expr]) -> list[Phrase]:
    """What must be taken for granted to divide by these."""
    assumptions = space.problem.assumptions
    sure = {each.subject for each in assumptions if each.kind == "positive definite"}
    claims = [each.subject for each in assumptions if each.kind == "relation" and isinstance(each.subject, Compare)]
    sure |= {c.left for c in claims if c.relation in ("<", ">", "!=") and c.right is ZERO and c.left.is_scalar}
    notes = []
    for each in divisors:
        if each in sure or isinstance(each, Inverse) or not any(isinstance(part, Symbol) for part in walk(each)):
            continue
        match each:
            case Neg(operand):
                notes += taken_for_granted(space, [operand])
            case Mul(factors) if sum(not factor.is_scalar for factor in factors) < 2:
                notes += taken_for_granted(space, list(factors))
            case Div(top=part) | Pow(base=part) if each.args[1].is_scalar and (each.is_scalar or isinstance(each, Div)):
                notes += taken_for_granted(space, [part])
            case _:
                notes.append(phrase("if-nonzero" if each.is_scalar else "if-invertible", subject=each))
    return notes


def undoing(factor: Expr) -> Phrase:
    if isinstance(factor, Inverse):
        return phrase("multiply-by", factor=factor.operand)
    if isinstance(factor, Div) and factor.top is ONE:
        return phrase("multiply-by", factor=factor.bottom)
    return (
        phrase("divide-by", Role.DIVIDES, factor=factor) if factor.is_scalar else phrase("times-inverse", factor=factor)
    )


def _sides(space: Workspace, linear: Expr, variable: Expr, structure: Structure) -> tuple[Expr, Expr] | None:
    """A and B, where the terms that hold the variable come to A X B."""
    tidy, tidier = space.simplifier.tidy, space.simplifier.tidier
    if not all(has_rule(node) for node in walk(linear) if structure.varies(node)):
        return None
    if not variable.is_matrix:
        left = space.simplifier.simplest(jacobian(linear, variable))
        left = transposed(left) if variable.is_row else left
        scalars, core = apart(tidier, left)
        left = tidier.write(scalars, SCALAR) if isinstance(core, Eye) else left
        if is_zero(left):
            return None
        return (ONE, left) if variable.is_row else (left, ONE)
    pairs: list[tuple[Expr, Expr | None, Expr | None]] = []
    for term in filter(structure.varies, terms_of(linear)):
        scalars, core = apart(tidier, spread(term, variable.shape))
        links = list(core.factors) if isinstance(core, MatMul) else [core]
        if variable not in links:
            return None
        k, weight = links.index(variable), tidier.write(scalars, SCALAR)
        pairs.append((weight, matmul(*links[:k]) if k else None, matmul(*links[k + 1 :]) if links[k + 1 :] else None))
    rows, columns = (eye(dim) for dim in variable.shape)
    if all(before is None and after is None for _, before, after in pairs):
        return tidy(plus(*[weight for weight, _, _ in pairs])), ONE
    if len({after for _, _, after in pairs}) == 1:
        return tidy(plus(*[times(w, before or rows) for w, before, _ in pairs])), pairs[0][2] or ONE
    if len({before for _, before, _ in pairs}) == 1:
        return pairs[0][1] or ONE, tidy(plus(*[times(w, after or columns) for w, _, after in pairs]))
    return None

"""`subject to:` builds the Lagrangian and differentiates it. An author's own Lagrangian is recognised."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import ONE
from derivgen.expr.fold import factors_of, is_zero, minus, negative, plus, power, product, terms_of, times, transposed
from derivgen.expr.indices import free_letters
from derivgen.expr.nodes import Add, Compare, Diff, Entry, Neg, Norm, Series, Symbol, Trace
from derivgen.expr.signs import Signs
from derivgen.expr.traverse import free_indices, walk
from derivgen.lesson.equations.systems import Equation
from derivgen.lesson.gradients import Gradient, forms_of_derivative, turned, whole_of
from derivgen.methods.equalities import Lines
from derivgen.methods.naming.relettering import Relettering
from derivgen.methods.workspace import Workspace, assumed_symmetric
from derivgen.records import Chain, Role, Section, phrase

_MULTIPLIERS = ("lambda", "nu", "beta", "alpha", "mu", "eta", "gamma", "kappa", "rho")


def lagrangian(space: Workspace, gradients: Sequence[Gradient]) -> tuple[Section, list[Gradient], list[Equation]]:
    """The section, the Lagrangian's gradients, and the constraints with their multipliers."""
    varying, constraints, terms = space.varying([each.unknown for each in gradients]), [], []
    squared, is_misfit = [], _is_misfit(space, varying)
    for claim in space.problem.constraints:
        assert isinstance(claim, Compare)
        if varying.isdisjoint(claim.names):
            raise space.refusal("a constraint contains none of the variables", "subject to", "Write it under `assume:`")
        left, right = claim.args if varying & claim.left.names else claim.args[::-1]
        if isinstance(left, Norm) and left.order == 2 and left.operand.is_column and Signs().of(right):
            left, right = product(transposed(left.operand), left.operand), space.simplifier.tidy(power(right, 2))
            squared.append(phrase("squared-constraint", constraint=Compare(left, right, "==")))
        multiplier, term = _weighted(space, minus(left, right) if is_misfit else minus(right, left))
        constraints.append(Equation(Compare(left, right, "=="), multiplier, is_constraint=True))
        terms.append(term)
    added = plus(*terms)
    name = space.define(
        space.namer.claim("Lagr", r"\mathcal{L}" if _can_be_script(space) else r"\Lambda"), plus(space.target, added)
    )
    chains, results = [], []
    for gradient in gradients:
        chain, result = _differentiated(space, name, added, gradient)
        chains.append(chain)
        results.append(result)
    multipliers = tuple(each.unknown for each in constraints)
    note = phrase("multipliers", multipliers=multipliers, each=int(any(map(free_indices, multipliers))))
    section = Section(phrase("lagrangian"), (*squared, note), (space.definitions[name.name],), tuple(chains))
    return section, results, constraints


def _is_misfit(space: Workspace, varying: frozenset[str]) -> bool:
    """Whether it measures a distance from the data, like ‖y - Xw‖². Its constraint is added as a penalty would be."""
    function = Workspace(space.problem).inlined(space.problem.target, lambda node: node.name in varying)
    gaps = [node.terms for node in walk(function) if isinstance(node, Add) and varying & node.names]
    return bool(Signs().of(function)) and any(varying.isdisjoint(term.names) for terms in gaps for term in terms)


def _can_be_script(space: Workspace) -> bool:
    return space.namer.is_free("L") and not any(
        latex.startswith(r"\mathcal{L}") for _, latex in space.problem.notation.names
    )


def _weighted(space: Workspace, gap: Expr) -> tuple[Expr, Expr]:
    """A new multiplier, and the term that it adds."""
    indices = free_indices(gap)
    if indices and (not gap.is_scalar or any(each.first != 1 for each in indices)):
        fix = "Write it for scalars, with indices that start at 1"
        raise space.refusal("this constraint with an index cannot be given multipliers", "subject to", fix)
    letter = space.namer.letter(("Lambda", "Omega", "M") if gap.is_matrix else _MULTIPLIERS)
    if not indices:
        multiplier = Symbol(letter, gap.shape)
        if gap.is_matrix:
            return multiplier, Trace(product(transposed(multiplier), gap))
        return multiplier, product(gap, transposed(multiplier)) if gap.is_row else product(transposed(multiplier), gap)
    entry = Entry(Symbol(letter, (*[each.last for each in indices], 1)[: max(2, len(indices))]), indices)
    term = times(entry, gap)
    for index in reversed(indices):
        term = Series(term, index)
    return entry, term


def _differentiated(space: Workspace, name: Expr, added: Expr, gradient: Gradient) -> tuple[Chain, Gradient]:
    unknown, layout = gradient.unknown, gradient.rate.layout
    forms = forms_of_derivative(space, added, unknown)
    if not forms:
        raise space.refusal("the constraint has no derivative in this form", "subject to", "Ask by one entry")
    value = plus(gradient.value, forms[0])
    is_turned = gradient.symbol is not gradient.rate
    lines = Lines(Diff(name, unknown, layout))
    definition = phrase("definition", Role.ROUTINE, name=name)
    reasons = [phrase("from-lines", Role.ROUTINE, starts=(gradient.rate,))]
    if is_zero(forms[0]):
        reasons.append(phrase("not-in-constraint", variable=unknown))
    else:
        lines.add(plus(gradient.rate, Diff(_apart_from(space, added, unknown), unknown, layout)), definition)
        reasons.append(phrase("of-constraint"))
    lines.add(turned(space, value) if is_turned else value, *reasons)
    return replace(lines.chain(), boxed=not space.problem.options.solve), Gradient(
        unknown, Diff(name, unknown, layout), value
    )


def _apart_from(space: Workspace, root: Expr, unknown: Expr) -> Expr:
    """No sum keeps a letter that the unknown has."""
    return Relettering(space.namer.is_free)(root, free_letters(unknown))


def as_largest_eigenvalue(space: Workspace, solving: Sequence[Section]) -> list[Section]:
    """Where Su = λu and uᵀu = 1, the value of uᵀSu is λ."""
    problem, tidy = space.problem, space.simplifier.tidy
    found = [dict(note.slots) for each in solving for note in each.notes if Role.EIGENVECTORS in note.role]
    if len(found) != 1 or len(problem.constraints) != 1 or not isinstance(matrix := found[0]["subject"], Expr):
        return []
    u, (left, right) = problem.variables[0], problem.constraints[0].args
    lengths = (tidy(product(transposed(u), u)), tidy(power(Norm(u, 2), 2)), Norm(u, 2))
    form = product(transposed(u), matrix, u)
    is_symmetric = matrix in assumed_symmetric(problem)
    if (
        not is_symmetric
        or right is not ONE
        or tidy(left) not in lengths
        or tidy(space.body(space.target) or space.target) is not tidy(form)
    ):
        return []
    return [Section(None, (phrase("largest-eigenvalue", form=form, value=found[0]["value"]),))]


def own_constraints(space: Workspace, unknowns: Sequence[Expr]) -> list[Equation]:
    """The c = g of each term λ(c - g) of the function, where λ is an input that stands nowhere else."""
    varying, wholes = space.varying(unknowns), [whole_of(each) for each in unknowns]
    body = space.body(space.target) or space.target
    terms, found = [each.operand if isinstance(each, Neg) else each for each in terms_of(body)], []
    for term in terms:
        match factors_of(term):
            case (Symbol() as multiplier, Add() as gap) | (Add() as gap, Symbol() as multiplier):
                others = [space.inlined(each, lambda _: True) for each in (gap, *terms) if each is not term]
                moving = [each for each in gap.terms if varying & (each.names - multiplier.names)]
                fixed = [each for each in gap.terms if each not in moving]
                if multiplier not in space.problem.inputs or any(multiplier.names & each.names for each in others):
                    continue
                if moving and fixed and (multiplier in wholes or _is_multiplier_by_name(multiplier)):
                    left, right = plus(*moving), plus(*map(negative, fixed))
                    if isinstance(moving[0], Neg):
                        left, right = plus(*map(negative, moving)), plus(*fixed)
                    found.append(Equation(Compare(left, right, "=="), multiplier, is_constraint=True))
    return found if len(found) < len(terms) else []


def _is_multiplier_by_name(symbol: Symbol) -> bool:
    return symbol.name.rstrip("_0123456789") in _MULTIPLIERS

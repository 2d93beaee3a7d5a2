"""Algebra that is done before anything is differentiated, because it leaves simpler parts to differentiate."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import compare, matmul
from derivgen.expr.fold import plus, product, substitute, terms_of, times, transposed, transposed_inside
from derivgen.expr.nodes import Add, MatMul, Neg, Symbol, Transpose
from derivgen.expr.signs import is_nonnegative
from derivgen.expr.traverse import free_indices, has, nodes_of
from derivgen.methods.equalities import Lines
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace, names_in
from derivgen.records import Role, Section, phrase
from derivgen.rules.quadratic_forms import quadratic_form
from derivgen.rules.sweeps import squared_vector
from derivgen.simplify.expansion import expanded
from derivgen.simplify.logarithms import taken_apart
from derivgen.simplify.rewrites.definitions import since


def logarithms_apart(space: Workspace, variables: Sequence[Expr]) -> list[Section]:
    """Rewrites each definition that has a logarithm of a product, a quotient or a power."""
    structure, chains, named = Structure(space.varying(variables)), [], space.body(space.target) is not None

    def is_positive(node: Expr) -> bool:
        body = space.body(node)
        return is_nonnegative(node) or (body is not None and is_nonnegative(body))

    if not named and taken_apart(space.target, structure.varies, is_positive):
        space.name_target()
    shown = () if named else tuple(each for each in space.between(variables) if each.name is space.target)
    for definition in space.between(variables):
        if definition.origin != "hidden" and (steps := taken_apart(definition.body, structure.varies, is_positive)):
            lines = Lines(definition.name)
            lines.extend(steps)
            lines.extend(each for each in space.simplifier.tidying(lines.last) if Role.ROUTINE not in each.role)
            space.definitions[definition.head.name] = replace(definition, body=lines.last)
            chains.append(lines.chain())
    return [Section(phrase("logarithms-first"), (phrase("logarithms-why"),), shown, tuple(chains))] if chains else []


def squares_multiplied_out(space: Workspace, variables: Sequence[Expr]) -> list[Section]:
    """Rewrites a quadratic such as ‖Xw - y‖², so that each term is one of two standard forms."""
    structure, definitions, variable = Structure(space.varying(variables)), space.between(variables), variables[0]
    if len(variables) > 1 or len(definitions) != 1 or not (variable.is_column and space.target.is_scalar):
        return []
    (definition,) = definitions
    cores = structure.cores(definition.body)
    forms = {core: form for core in cores if (form := _as_product(core, structure, variable)) is not None}
    rest = [core for core in cores if core not in forms]
    if not forms or any(structure.effort(core) > 1 or has(Add, core) for core in rest):
        return []
    lines = Lines(definition.name)

    def show(values: dict[Expr, Expr]) -> Expr:
        return substitute(definition.body, values)

    if show(forms) is not definition.body:
        lines.add(show(forms), phrase("norm-as-product"))
    turned = {core: matmul(transposed_inside(form.args[-1]), *form.args[1:]) for core, form in forms.items()}
    mapped = next(node for node in nodes_of(MatMul, next(iter(forms.values())).args[-1]))
    lines.add(show(turned), phrase("identity", identity=compare(transposed(mapped), "==", transposed_inside(mapped))))
    opened = {core: expanded(form) for core, form in turned.items()}
    lines.add(show(opened), phrase("multiply-out"))
    joined = {core: _cross_terms_joined(space, whole, variable) for core, whole in opened.items()}
    reasons = [phrase("cross-terms", identity=identity) for _, identity in joined.values() if identity is not None]
    symmetric = [phrase("symmetric", Role.USES_SYMMETRY, subject=each) for each in space.symmetric_in(lines.last)]
    if reasons:
        lines.add(show({core: whole for core, (whole, _) in joined.items()}), *reasons[:1], *symmetric)
    space.definitions[definition.head.name] = replace(definition, body=lines.last)
    space.keeps_terms = space.problem.options.solve or space.problem.options.order > 1
    why = phrase("quadratic-why", target=space.target, variable=variable)
    return [Section(phrase("multiply-first"), (why,), chains=(lines.chain(),))]


def scalar_factor_named(space: Workspace, variables: Sequence[Expr]) -> list[Section]:
    """Rewrites xxᵀv as sx, with s = xᵀv, so that the product rule needs no rearranging."""
    structure, body = Structure(space.varying(variables)), space.body(space.target) or space.target
    if len(space.between(variables)) > 1 or not (isinstance(body, MatMul) and body.is_column) or free_indices(body):
        return []
    factors = [
        link for factor in body.factors for link in (factor.factors if isinstance(factor, MatMul) else (factor,))
    ]
    cut = next((k for k, factor in enumerate(factors) if factor.is_row), 0)
    if not cut or not all(each.is_column for each in variables):
        return []
    vector, scalar = matmul(*factors[:cut]), matmul(*factors[cut:])
    if not (structure.varies(vector) and structure.varies(scalar)):
        return []
    is_named = space.body(space.target) is not None
    space.name_target()
    own = space.definitions.pop(names_in(space.target)[0].name)
    name = space.define(space.namer.letter("scgh"), scalar)
    space.definitions[own.head.name] = replace(own, body=times(name, vector))
    lines = Lines(space.target)
    lines.add(times(scalar, vector), phrase("associative"))
    lines.add(times(name, vector), since(name, scalar))
    why = phrase("regroup-why", product=scalar, name=name, target=space.target)
    return [
        Section(None, definitions=() if is_named else (own,)),
        Section(phrase("regroup"), (why,), chains=(lines.chain(),)),
    ]


def _as_product(core: Expr, structure: Structure, variable: Expr) -> Expr | None:
    """uᵀu or uᵀBu, if u is a constant and a matrix times the variable."""
    form = quadratic_form(core, structure.varies)
    vector = form.vector if form else squared_vector(core)
    if not isinstance(vector, Add) or len(vector.terms) != 2 or len(moving := structure.moving(vector)) != 1:
        return None
    terms = [term.operand if isinstance(term, Neg) else term for term in vector.terms]
    mapped = moving[0].operand if isinstance(moving[0], Neg) else moving[0]
    if not (isinstance(mapped, MatMul) and structure.moving(mapped) == [variable] == [mapped.factors[-1]]):
        return None
    if not all(term is mapped or (isinstance(term, Symbol) and term.is_column) for term in terms):
        return None
    if form:
        return matmul(
            Transpose(vector), *(form.matrix.args if isinstance(form.matrix, MatMul) else [form.matrix]), vector
        )
    return core if isinstance(core, MatMul) else matmul(Transpose(vector), vector)


def _cross_terms_joined(space: Workspace, whole: Expr, variable: Expr) -> tuple[Expr, Expr | None]:
    """The sum with wᵀXᵀy written as yᵀXw, and that equation."""
    terms, identity = list(terms_of(whole)), None
    for k, term in enumerate(terms):
        core = term.operand if isinstance(term, Neg) else term
        if isinstance(core, MatMul) and core.factors[0] is transposed(variable) and core.factors[-1] is not variable:
            other = space.with_symmetry(product(*map(transposed, reversed(core.factors))))
            identity, terms[k] = compare(core, "==", other), substitute(term, {core: other})
    counted = [times(terms.count(term), term) for term in dict.fromkeys(terms)]
    return plus(*counted), identity

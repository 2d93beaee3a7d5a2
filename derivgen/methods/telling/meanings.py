"""A closing sentence on what a result means, where its structure shows that."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from derivgen.expr import Expr
from derivgen.expr.build import compare
from derivgen.expr.fold import factors_of, substitute, transposed
from derivgen.expr.nodes import Add, Call, Div, Entry, Inverse, MatMul, Neg, Row, Series, Symbol, Transpose
from derivgen.expr.traverse import has, nodes_of, walk
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace, array_of, names_in
from derivgen.records import Phrase, Section, phrase
from derivgen.simplify import Simplifier

_LARGEST_QUOTED = 16


def with_meaning(space: Workspace, variables: Sequence[Expr], sections: list[Section]) -> list[Section]:
    """Nothing is added where more of the lesson follows, or the work already closes with a sentence."""
    options = space.problem.options
    goes_on = options.solve or options.at or options.update or options.form or options.order > 1 or options.write_out
    if goes_on or options.detail in ("brief", "result") or not sections or not sections[-1].chains:
        return sections
    results = {c.answers: c.end for section in sections for c in section.chains if c.answers is not None}
    if len(results) != len(variables) or tuple(variables) != space.problem.variables:
        return sections
    found = next(_meanings(space, {variables[k]: results[k] for k in sorted(results)}), None)
    return [*sections, Section(None, (found,))] if found else sections


def _meanings(space: Workspace, results: dict[Expr, Expr]) -> Iterator[Phrase]:
    (variable, result), target = next(iter(results.items())), space.target
    if len(results) == 1:
        if names_in(result) == [target] and (body := space.inlined(target, lambda _: True)) is not target:
            known = Simplifier().simplest(body) if body.size <= 2 * _LARGEST_QUOTED else body
            spelled = known.function.name if isinstance(known, Call) and known.operand is variable else ""
            yield phrase("means-own-value", name=target, known="" if isinstance(body, Call) else spelled)
        yield from _if_symmetric(space, result)
    if target.is_scalar:
        errors = [list(_weighted_error(space, *each))[:1] for each in results.items()]
        if all(errors) and len({dict(each[0].slots)["error"] for each in errors}) == 1:
            yield errors[0][0]
        yield from _layers(space, results)


def _if_symmetric(space: Workspace, result: Expr) -> Iterator[Phrase]:
    for node in walk(result):
        matrix = node.terms[0] if isinstance(node, Add) and len(node.terms) == 2 else None
        if isinstance(matrix, Symbol) and node.args[1] is transposed(matrix) and result.size <= _LARGEST_QUOTED:
            value = space.simplifier.tidy(substitute(result, {transposed(matrix): matrix}))
            yield phrase("means-if-equal", condition=compare(matrix, "==", transposed(matrix)), value=value)


def _weighted_error(space: Workspace, variable: Expr, result: Expr) -> Iterator[Phrase]:
    """The result is proportional to a prediction minus a constant, as in Xᵀ(p - y)."""
    structure, factors = Structure(space.varying([array_of(variable)])), _factors(result)
    for error in factors:
        if not (isinstance(error, Add) and len(error.terms) == 2 and isinstance(error.terms[1], Neg)):
            continue
        if error in walk(*[node.bottom for node in nodes_of(Div, result)]):
            continue
        sides = sorted((error.terms[0], error.terms[1].operand), key=structure.varies)
        wanted, made = sides[0], sides[1]
        is_input = array_of(wanted) in space.problem.inputs and not structure.varies(wanted)
        is_input = is_input and not _is_operator(space, wanted) and not space.target.names <= made.names
        is_input = is_input and not array_of(wanted).names <= made.names
        is_input = is_input and not has(Inverse, made)
        is_prediction = (
            structure.varies(made) and not isinstance(made, Row) and array_of(made) is not array_of(variable)
        )
        if is_input and is_prediction and made.shape == wanted.shape and error.size <= _LARGEST_QUOTED:
            has_samples = has(Series, result) and isinstance(wanted, Entry)
            data = [each for each in factors if each in space.problem.inputs and each.is_matrix]
            is_product = len(data) == 1 and len(space.problem.variables) == 1 and len(_arrays(factors)) == 2
            adds_rows = is_product and (Transpose(data[0]) in walk(result)) == result.is_column
            rows = tuple(data) if adds_rows and variable.is_column else ()
            yield phrase("means-error", error=error, made=made, wanted=wanted, rows=rows, each=int(has_samples))


def _is_operator(space: Workspace, array: Expr) -> bool:
    """A matrix that multiplies something is no target to be matched."""
    nodes = walk(space.target, *[each.body for each in space.problem.definitions])
    return array.is_matrix and any(isinstance(node, MatMul) and array in node.factors for node in nodes)


def _arrays(factors: list[Expr]) -> list[Expr]:
    return [each for each in factors if not each.is_scalar]


def _factors(node: Expr) -> list[Expr]:
    """What the value is linear in, through products, transposes and sums over an index."""
    if isinstance(node, (Neg, Transpose, Series, Div)):
        return _factors(node.args[0])
    parts = node.factors if isinstance(node, MatMul) else factors_of(node)
    return [node] if len(parts) == 1 else [factor for part in parts for factor in _factors(part)]


def _layers(space: Workspace, results: dict[Expr, Expr]) -> Iterator[Phrase]:
    """Two or more weight matrices, each of which multiplies the input of one layer."""
    layers = [each.body for each in space.between(list(results))]
    weights = [each for each in results if each.is_matrix]
    products = [[node for node in walk(*layers) if each in node.args] for each in weights]
    is_plain = all(len(uses) == 1 and isinstance(uses[0], MatMul) and len(uses[0].factors) == 2 for uses in products)
    is_apart = is_plain and len({uses[0] for uses in products}) == len(weights) > 1
    if is_apart and all(isinstance(results[each], MatMul) and len(results[each].args) == 2 for each in weights):
        yield phrase("means-layers", weights=tuple(weights))

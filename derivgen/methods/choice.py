"""method: auto picks what a teacher would, and a method that does not suit a problem names one that does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from importlib import import_module

from derivgen.deferred import replace
from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.expr.nodes import (
    Applied,
    Compare,
    Det,
    Entry,
    Inverse,
    Matrix,
    MatrixPower,
    Member,
    Neg,
    Pow,
    Row,
    Softmax,
    Symbol,
    Where,
)
from derivgen.expr.traverse import has, nodes_of, unapplied, walk
from derivgen.methods import index_routing, planning
from derivgen.methods.layout import has_matrix_form
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import UnsuitableError, Workspace
from derivgen.records import Problem, Section
from derivgen.rules.sweeps import is_elementwise, operands

METHODS = ("rules", "chain", "backprop", "differentials", "components")
_MOST_RULES = 12  # past this, nested functions are easier to follow in named pieces

# The chain that answers for variables[k] has answers=k.
Method = Callable[[Workspace, Sequence[Expr]], list[Section]]


def work_first_order(problem: Problem, variables: Sequence[Expr]) -> tuple[str, Workspace, list[Section]]:
    method, space, sections = _chosen(problem, variables)
    results = [chain for section in sections for chain in section.chains if chain.answers is not None]
    if len(results) == 1 and not index_routing.needs_whole(problem) and index_routing.sums_rows(results[0].end):
        from derivgen.methods.components.endings.stacking import stacked

        sections += filter(None, [stacked(space, results[0])])
    return method, space, sections


def _chosen(problem: Problem, variables: Sequence[Expr]) -> tuple[str, Workspace, list[Section]]:
    if problem.relation is None and (worked := _in_indices(problem, variables)):
        return worked
    problem = _written_out(problem)
    asked, is_implicit = problem.options.method, problem.relation is not None
    if asked == "auto" and not is_implicit and (planned := planning.easiest(problem, variables, _preferred, _run)):
        return planned
    space, objection = Workspace(problem), ""
    if is_implicit:
        from derivgen.methods import implicit

        return "rules", space, implicit.work(space, variables)
    first = [_preferred(space, variables)] if asked == "auto" else [asked]
    for name in dict.fromkeys([*first, *([] if asked == "auto" else [_preferred(space, variables)]), *METHODS]):
        try:
            sections = _run(name, space, variables)
        except UnsuitableError as unsuitable:
            space, objection = Workspace(problem), objection or str(unsuitable)
            continue
        if asked in ("auto", name):
            return name, space, sections
        raise space.refusal(f"method: {asked} does not suit this problem: {objection}", "method", f"Use method: {name}")
    raise DerivgenError(f"no method suits this problem: {objection}", problem.span_of("?"))


def _in_indices(problem: Problem, variables: Sequence[Expr]) -> tuple[str, Workspace, list[Section]] | None:
    """The work in indices, which keeps the names of the author's functions, if that is the way to go."""
    asked = problem.options.method
    if asked == "auto" and index_routing.is_plain_calculus(problem):
        return None
    space = Workspace(problem, keeps_letters=True)
    is_needed = index_routing.needs_indices(problem)
    by_entry = any(not isinstance(variable, Symbol) for variable in variables)
    is_backward = (
        asked == "backprop"
        and space.target.is_scalar
        and (is_needed or by_entry or index_routing.is_in_entries(space, variables))
    )
    if asked == "auto":
        is_needed = is_needed or by_entry or index_routing.suits(space, variables)
    elif asked != "components" and not is_backward:
        if is_needed:
            cause = f"method: {asked} does not suit this problem: it can be worked only in indices"
            raise space.refusal(cause, "method", "Use method: components")
        return None
    if asked == "auto" and not is_needed:
        return None
    try:
        return "backprop" if is_backward else "components", space, _run("components", space, variables)
    except UnsuitableError:
        return None


def _written_out(problem: Problem) -> Problem:
    """The problem for a method that does not keep the names of the author's functions."""
    roots = [problem.target, *(each.body for each in problem.definitions), *filter(None, [problem.relation])]
    if not has(Applied, *roots):
        return problem
    return replace(
        problem,
        target=unapplied(problem.target),
        definitions=tuple(replace(each, body=unapplied(each.body)) for each in problem.definitions),
        relation=problem.relation and unapplied(problem.relation),
    )


def _run(name: str, space: Workspace, variables: Sequence[Expr]) -> list[Section]:
    if name != "components":
        if not all(has_matrix_form(space.target, variable) for variable in variables):
            raise UnsuitableError("the derivative has more than two indices")
        if any(not isinstance(variable, Symbol) for variable in variables):
            raise UnsuitableError("it does not differentiate by a single entry")
        if _is_shifted(space):
            raise UnsuitableError("it needs the function with the index that its definition has")
    if name not in ("rules", "components") and space.target in variables:
        raise UnsuitableError("the function is one of its own variables")
    if space.problem.given and name in ("rules", "chain"):
        raise UnsuitableError("it cannot start from a given gradient")
    if name not in ("backprop", "components") and _uses_entries_as_whole(space, variables):
        raise UnsuitableError("it cannot follow an array that is defined by its entries")
    package = "rule_by_rule" if name == "rules" else name
    method: Method = import_module(f"derivgen.methods.{package}").work  # a run needs one, and start-up counts
    return method(space, variables)


def _uses_entries_as_whole(space: Workspace, variables: Sequence[Expr]) -> bool:
    if not any(each.name.args for each in space.definitions.values()):
        return False
    bodies = [space.target, *(each.body for each in space.between(variables)), *dict(space.problem.given)]
    varying = space.varying(variables)
    wholes = [space.definition(node) for node in nodes_of(Symbol, *bodies) if node.name in varying]
    return any(each is not None and each.name.args for each in wholes)


def _is_shifted(space: Workspace) -> bool:
    """Whether the question is about y[k] or y[1], and the definition is of y[i]."""
    return isinstance(space.target, Member) and space.definitions[space.target.name].name is not space.target


def _preferred(space: Workspace, variables: Sequence[Expr]) -> str:
    target, structure = space.target, Structure(space.varying(variables))
    if any(not isinstance(variable, Symbol) or not has_matrix_form(target, variable) for variable in variables):
        return "components"
    if _is_shifted(space):
        return "components"
    if space.problem.given:
        return "backprop"
    body = space.body(target) or target
    inner = [each for each in space.between(variables) if each.name is not target]
    nodes = [node for node in walk(body, *(each.body for each in inner)) if structure.varies(node)]
    if not isinstance(body, Matrix) and any(
        isinstance(node, (Entry, Row)) and node.array in variables for node in nodes
    ):
        return "components"
    by_matrix = any(variable.is_matrix for variable in variables)
    if target.is_scalar and (by_matrix or any(each.name.is_matrix for each in inner)):
        if any(isinstance(node, (Det, Inverse, MatrixPower)) for node in nodes):
            return "differentials"
        activations = [n for n in nodes if structure.is_function(n) and not n.is_scalar and not isinstance(n, Pow)]
        return (
            "backprop"
            if inner or any(is_elementwise(n) or isinstance(n, Softmax) for n in activations)
            else "differentials"
        )
    if inner or space.problem.options.graph:
        return "chain"
    is_nested = sum(structure.is_function(n) and any(map(structure.is_function, structure.moving(n))) for n in nodes)
    return "chain" if _is_composition(structure, body) or is_nested > _MOST_RULES else "rules"


def _is_composition(structure: Structure, node: Expr) -> bool:
    """Whether, constants and sums over entries aside, this is one function of something other than a name."""
    moving = structure.moving(node)
    if isinstance(node, Matrix):
        return all(_is_composition(structure, entry) for entry in moving) and len(moving) > 1
    if len(moving) != 1 or isinstance(node, (Where, Compare)):
        return False
    if structure.is_function(node):
        inside = moving[0].operand if isinstance(moving[0], Neg) else moving[0]
        return bool(operands(inside)) and not inside.is_matrix
    return _is_composition(structure, moving[0])

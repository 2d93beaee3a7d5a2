"""method: auto plans before it writes. Each route that suits the problem is worked, and the easiest to read is kept."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from derivgen.deferred import replace
from derivgen.errors import LimitError
from derivgen.expr import Expr
from derivgen.expr.nodes import Add, Call, Det, Dot, MatMul, Mean, Norm, Softmax, Sum, Symbol, Trace, Transpose
from derivgen.expr.traverse import free_indices, walk
from derivgen.methods.preparation import logarithms_apart, scalar_factor_named, squares_multiplied_out
from derivgen.methods.structure import Structure
from derivgen.methods.telling.reading_cost import reading_cost
from derivgen.methods.workspace import UnsuitableError, Workspace
from derivgen.records import Problem, Section, phrase
from derivgen.rules.sweeps import is_elementwise, is_squared_norm, operands

Prefer = Callable[[Workspace, Sequence[Expr]], str]
Run = Callable[[str, Workspace, Sequence[Expr]], list[Section]]
Worked = tuple[str, Workspace, list[Section]]


def easiest(problem: Problem, variables: Sequence[Expr], prefer: Prefer, run: Run) -> Worked | None:
    """None leaves the choice to `prefer`."""
    space = Workspace(problem)
    if (preferred := prefer(space, variables)) == "components":
        return None
    opening = logarithms_apart(space, variables)
    if not problem.options.graph and variables[0].is_matrix:
        from derivgen.methods import determinants  # few problems need it, and start-up counts

        if determinants.suits(space, variables):
            return "rules", space, [*opening, *determinants.work(space, variables)]
    if not problem.options.graph and (expansion := squares_multiplied_out(space, variables)):
        opening, names = opening + expansion, ["rules"]
    elif not opening and _is_basic_rule(space, variables):
        names, space.by_entries = ["components"], True
    elif not problem.options.graph and (regrouping := scalar_factor_named(space, variables)):
        opening, names = opening + regrouping, ["rules"]
    elif not problem.options.graph and _needs_total_and_partial(space, variables):
        names = ["rules"]
    elif _is_sum_of_squares(space, variables):
        names = ["backprop"]
    else:
        preferred = prefer(space, variables) if opening else preferred
        first = "differentials" if _passes_through_matrix(space, variables) else preferred
        names = [first, *_rivals(space, variables, first)]
    routes: list[Worked] = []
    for k, name in enumerate(names):
        if k:
            space = Workspace(problem)
            opening = logarithms_apart(space, variables)
        try:
            routes.append((name, space, _after(opening, run(name, space, variables))))
        except UnsuitableError:
            continue
        except LimitError:
            if not routes:
                raise
    return min(routes, key=lambda route: reading_cost(route[2])) if len(routes) > 1 else next(iter(routes), None)


def _after(opening: list[Section], working: list[Section]) -> list[Section]:
    """Working that follows a section of algebra needs a heading of its own."""
    first = next((each for each in working if each.chains), None)
    if opening and first is not None and first.title is None:
        working = [replace(each, title=phrase("differentiate")) if each is first else each for each in working]
    return [*opening, *working]


def _rivals(space: Workspace, variables: Sequence[Expr], first: str) -> Iterator[str]:
    """The other methods that a teacher might use."""
    if first not in ("chain", "rules") or not space.target.is_scalar or space.problem.options.graph:
        return
    structure = Structure(space.varying(variables))
    nodes = [
        node for node in walk(space.target, *[each.body for each in space.between(variables)]) if structure.varies(node)
    ]
    has_layer = any(
        n.is_vector and structure.is_function(n) and (is_elementwise(n) or isinstance(n, Softmax)) for n in nodes
    )
    is_deep = len(space.between(variables)) > 1 or any(isinstance(n, MatMul) and n.is_vector for n in nodes)
    cores = structure.cores(space.body(space.target) or space.target)
    adds_entries = all(isinstance(core, (Sum, Mean)) for core in cores)
    has_bias = any(
        isinstance(n, Add) and n.is_vector and any(t.is_scalar and t in variables for t in n.terms) for n in nodes
    )
    if (has_bias or (has_layer and (is_deep or adds_entries))) and not any(map(free_indices, nodes)):
        yield "backprop"


def _needs_total_and_partial(space: Workspace, variables: Sequence[Expr]) -> bool:
    """Whether a scalar uses a variable both directly and through a name. The product rule needs no two kinds of d."""
    definitions = space.between(variables)
    if space.problem.given or any(each.is_matrix for each in variables):
        return False
    if not all(each.name.is_scalar and not each.name.args for each in definitions):
        return False
    for variable in variables:
        through = space.varying([variable]) - variable.names
        if any(variable.names <= each.body.names and through & each.body.names for each in definitions):
            return True
    return False


def _is_sum_of_squares(space: Workspace, variables: Sequence[Expr]) -> bool:
    """Whether it is ‖XW - Y‖², with or without a penalty. Its entries are plainer than its differential."""
    body, structure = space.body(space.target) or space.target, Structure(space.varying(variables))
    if not any(each.is_matrix for each in variables) or len(space.between(variables)) > 1 or not body.is_scalar:
        return False
    cores = structure.cores(body)
    terms = [term for core in cores for part in operands(core) for term in structure.cores(part)]
    products = [term for term in terms if isinstance(term, MatMul)]
    factors = [part.operand if isinstance(part, Transpose) else part for each in products for part in each.factors]
    is_plain = len(products) == 1 and len(set(factors)) == len(factors) == 2 and not any(each.args for each in factors)
    others = [term for term in terms if term not in products]
    return is_plain and all(map(is_squared_norm, cores)) and not any(term.args for term in others)


def _passes_through_matrix(space: Workspace, variables: Sequence[Expr]) -> bool:
    """Whether a scalar is a norm or a trace of a matrix that is made from vectors, as ‖A - xxᵀ‖² is."""
    body, structure = space.body(space.target) or space.target, Structure(space.varying(variables))
    if not body.is_scalar or len(space.between(variables)) > 1 or not all(each.is_column for each in variables):
        return False
    nodes = [node for node in walk(body) if structure.varies(node)]
    is_algebra = not any(isinstance(node, (Call, Softmax)) and not node.is_scalar for node in nodes)
    return is_algebra and any(isinstance(node, (Norm, Trace, Det)) and node.operand.is_matrix for node in nodes)


def _is_basic_rule(space: Workspace, variables: Sequence[Expr]) -> bool:
    """Whether the function is one product or norm of plain names. To cite its rule would be to assume the answer."""
    options, body = space.problem.options, space.body(space.target) or space.target
    if len(variables) > 1 or variables[0].is_scalar or len(space.between(variables)) > 1:
        return False
    if options.graph or options.detail == "full" or space.problem.given or options.order > 1:
        return False
    if options.solve or options.update:  # the rule is then only a step on the way
        return False
    body = body.operand if isinstance(body, Trace) and body.operand.args else body
    parts = [part.operand if isinstance(part, Transpose) else part for part in operands(body)]
    is_plain = len(parts) <= (3 if body.is_scalar else 2) and all(isinstance(part, Symbol) for part in parts)
    return (
        is_plain and (isinstance(body, (MatMul, Dot, Norm, Trace)) or is_squared_norm(body)) and variables[0] in parts
    )

"""`at:` works the numbers: the forward values, then each local derivative, then the result."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.check import evaluate
from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.fold import minus
from derivgen.expr.nodes import Compare, Diff, Member, Rate, Symbol, Transpose
from derivgen.expr.traverse import free_indices, walk
from derivgen.lesson.calculator import Calculator
from derivgen.lesson.positions import by_position
from derivgen.lesson.smoothness import Slopes
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Derivation, FlowGraph, Role, Section, Step, phrase


def forward_values(space: Workspace, calculator: Calculator, results: Sequence[Expr] = ()) -> list[Chain]:
    members = [node for node in walk(*results) if isinstance(node, Member)]
    needed, chains = {*space.target.names, *(member.name for member in members)}, []
    for name, definition in reversed(space.definitions.items()):
        needed |= definition.body.names if name in needed else set()
    for name, definition in space.definitions.items():
        if name in needed and definition.origin != "hidden":
            stated = Chain(definition.name, (Step(definition.body, ()),))
            for each in by_position(stated, calculator.sizes) or ():
                steps = calculator.steps(each.end, each.start)
                chains += [Chain(each.start, tuple(steps), point=calculator.point)] if steps else []
    return chains


def _is_worked(chain: Chain) -> bool:
    """A result, or the derivative of a name on the way to it."""
    subject = chain.start.operand if isinstance(chain.start, Transpose) else chain.start
    is_named = isinstance(subject, Rate) and isinstance(subject.of, (Symbol, Diff))
    is_needed = chain.name is not None or not free_indices(subject)
    return chain.answers is not None or (is_named and is_needed and bool(chain.end.names or chain.name))


def derivative_values(derivation: Derivation, calculator: Calculator, slopes: Slopes) -> list[Chain]:
    general = [chain for chain in derivation.chains if chain.kind == "equalities" and not (chain.point or chain.case)]
    last = {chain.start: chain for chain in general}
    chains, is_smooth = [], all(slopes.of(each).kind == "exists" for each in slopes.results)
    worked = [each for chain in last.values() if _is_worked(chain) for each in slopes.at_each_position(chain)]
    for chain in worked:
        is_result = chain.answers is not None
        if free_indices(chain.start):
            continue
        slope, point = slopes.of(chain), calculator.point
        if slope.kind == "exists" and not slope.is_formula:
            if is_result and slope.value.entries:
                step = calculator.as_number(slope.value, chain.start, phrase("by-limit"))
                chains.append(Chain(chain.start, (step,), point=point, boxed=True))
        elif slope.kind == "exists":
            steps = calculator.steps(chain.end, chain.name) or [Step(chain.end, (phrase("from-above", Role.ROUTINE),))]
            if (is_result and not chain.end.names) or steps[-1].value is not chain.end:
                chains.append(Chain(chain.start, tuple(steps), name=chain.name, point=point, boxed=is_result))
        # With no derivative to name, the line starts from the formula.
        elif slopes.shows_formula(chain) and (steps := calculator.steps(chain.end, chain.name)) and not is_smooth:
            chains.append(Chain(chain.end, tuple(steps), point=point, boxed=is_result))
    return chains


def worked_numbers(space: Workspace, derivation: Derivation) -> list[Section]:
    calculator, title = Calculator(space), phrase("numbers")
    if by_position(Chain(space.target, ()), calculator.sizes) is None:
        space.require_no_free_index("at")
    _require_on_curve(space, calculator)
    slopes = Slopes(space, derivation)
    if obstacle := slopes.obstacle():
        return [Section(title, (obstacle,))]
    chains = forward_values(space, calculator, derivation.results)
    notes = tuple(dict.fromkeys(note for chain in slopes.results for note in slopes.notes(chain)))
    if not any(slopes.of(each).kind == "exists" or slopes.shows_formula(each) for each in slopes.results):
        return [Section(title, notes, chains=tuple(chains))]
    chains += derivative_values(derivation, calculator, slopes)
    graphs = [figure for section in derivation.sections for figure in section.figures if isinstance(figure, FlowGraph)]
    figures = tuple(_with_numbers(graph, calculator) for graph in graphs)
    return [Section(title, notes, chains=tuple(chains), figures=figures)]


def _require_on_curve(space: Workspace, calculator: Calculator) -> None:
    relation = space.problem.relation
    if isinstance(relation, Compare):
        explicit = replace(space.problem, relation=None)
        gap = evaluate(explicit, (), minus(relation.left, relation.right), calculator.point)
        if gap.status == "undefined" or any(gap.entries):
            fix = "Give values that meet it exactly, such as `sqrt(2)` and not `1.414`"
            raise space.refusal("the point does not meet the equation", "at", fix)


def _with_numbers(graph: FlowGraph, calculator: Calculator) -> FlowGraph:
    edges = []
    for edge in graph.edges:
        label = edge.label
        has_value = label is not None and not free_indices(label) and calculator.evaluation(label).status != "undefined"
        steps = calculator.steps(label) if label is not None and has_value else []
        edges.append(replace(edge, label=steps[-1].value) if steps else edge)
    values = tuple((node, calculator.known[node]) for node in graph.nodes if node in calculator.known)
    return FlowGraph(graph.nodes, tuple(edges), values)

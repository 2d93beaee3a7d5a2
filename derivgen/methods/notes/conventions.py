"""What is said once, before the steps: the layout, the value at a kink, and where the result holds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal

from derivgen.expr import Expr
from derivgen.expr.build import ones
from derivgen.expr.functions import ABS, LN, is_call
from derivgen.expr.layouts import gradient_fits_variable
from derivgen.expr.nodes import (
    Add,
    Broadcast,
    Call,
    Compare,
    Diff,
    Extreme,
    Log,
    MatrixPower,
    Max,
    Norm,
    Partial,
    Pow,
    Rate,
    Softmax,
    Sum,
    Symbol,
)
from derivgen.expr.traverse import has, nodes_of, walk
from derivgen.methods.equalities import lines_of
from derivgen.methods.notes.conditions import conditions_of
from derivgen.methods.structure import Structure
from derivgen.methods.telling.symbols import function_sentences, notation_sentences
from derivgen.methods.workspace import Workspace, array_of, assumed_symmetric
from derivgen.printing.entry_spelling import as_stated
from derivgen.records import Phrase, Problem, Role, Section, phrase
from derivgen.rules.jacobians import is_entry_by_entry


def _sides(sections: Sequence[Section]) -> list[Expr]:
    return [side for line in lines_of(sections) for side in (line.args if _is_equation(line) else (line,))]


def _is_equation(line: Expr) -> bool:
    return isinstance(line, Compare) and line.relation == "=="


def total_sign(problem: Problem, sections: Sequence[Section]) -> Literal["d", "partial"]:
    """d for a function of one scalar, and wherever ∂ could mean either the total or the direct dependence."""
    lines = lines_of(sections)
    derivatives = set(nodes_of(Rate, *lines)) if has(Partial, *lines) else set()
    ends = {chain.start: chain.end for section in sections for chain in section.chains}
    totals = {node: Diff(node.of, node.by, node.layout) for node in derivatives if isinstance(node, Partial)}
    if any(total in derivatives and ends.get(direct) is not ends.get(total) for direct, total in totals.items()):
        return "d"
    if len(problem.variables) > 1 or problem.sign == "partial" or not isinstance(problem.variables[0], Symbol):
        return "partial"
    is_only_input = problem.variables[0].is_scalar and set(problem.inputs) <= {
        *problem.variables,
        problem.options.update,
    }
    return "d" if problem.sign == "d" or is_only_input else "partial"


def conventions_of(space: Workspace, variables: Sequence[Expr], sections: Sequence[Section]) -> tuple[Phrase, ...]:
    problem, structure = space.problem, Structure(space.varying(variables))
    needed = {each.name for each in space.between(variables)}
    bodies = [each.body for each in problem.definitions if each.name in needed or each.head.name in structure.varying]
    roots = [problem.target, *bodies, *(problem.relation.args if problem.relation else ())]
    nodes = [node for node in walk(*roots) if structure.varies(node)]
    stated = [each.body for each in as_stated([each for each in problem.definitions if each.origin != "hidden"])]
    printed = [problem.target, *(problem.relation.args if problem.relation else ()), *stated, *lines_of(sections)]
    steps = [step for section in sections for chain in section.chains for step in chain.steps]
    arrays = [array_of(variable) for variable in variables]
    symmetric = assumed_symmetric(problem)
    authored, sides = [*roots, *(each.body for each in problem.definitions)], _sides(sections)
    said = [
        *_layout(space, sections),
        *[phrase("entries-free", subject=subject) for subject in symmetric if subject in arrays],
        *notation_sentences(space, authored, sides),
        *_ones(printed),
        *_powers(nodes, printed),
        *conditions_of(space, structure, roots, steps),
        *function_sentences(space, authored, sides),
        *_kinks(structure, [node for node in nodes if not _is_excluded(node, nodes)]),
        *_softmax_axes(printed),
    ]
    return tuple(dict.fromkeys(said))


def model_conventions(problem: Problem) -> tuple[Phrase, ...]:
    """What it takes to read the definitions."""
    printed = [each.body for each in as_stated([each for each in problem.definitions if each.origin != "hidden"])]
    return (*_ones(printed), *_powers(walk(*printed), printed), *_softmax_axes(printed))


def _softmax_axes(printed: list[Expr]) -> list[Phrase]:
    axes = {node.axis for node in nodes_of(Softmax, *printed) if node.is_matrix}
    return [phrase("softmax-axis", axis=axis) for axis in (1, 0) if axis in axes]


def _layout(space: Workspace, sections: Sequence[Section]) -> Iterator[Phrase]:
    arrays = [node for node in nodes_of(Rate, *lines_of(sections)) if not node.is_scalar]
    # The Jacobian of x - μ is the same in both layouts.
    arrays = [
        n
        for n in arrays
        if not (isinstance(n.of, Add) and n.of.is_vector and is_entry_by_entry(n.of, n.by) and n.by.names <= n.of.names)
    ]
    if arrays:
        jacobians = any(not node.of.is_scalar and not node.by.is_scalar for node in arrays)
        by_matrix = any(node.by.is_matrix or (node.by.is_row and node.of.is_scalar) for node in arrays)
        gradients = any(node.of.is_scalar for node in arrays)
        if gradient_fits_variable(space.layout) and gradients and not jacobians:
            if not space.problem.notation.nabla:  # ∇ says as much
                yield phrase("gradient-shape")
            return
        yield phrase(
            f"layout-{space.layout}", jacobians=int(jacobians), gradients=int(gradients), matrices=int(by_matrix)
        )


def _ones(printed: list[Expr]) -> Iterator[Phrase]:
    """Sums along an axis and broadcasts print as products with a column of ones."""
    if has(Broadcast, *printed) or any(not node.is_scalar for node in nodes_of(Sum, *printed)):
        yield phrase("ones-column", ones=ones((2, 1)))


def _powers(nodes: list[Expr], printed: list[Expr]) -> Iterator[Phrase]:
    powers = {node for node in nodes if isinstance(node, Pow) and node.is_matrix}
    if powers and not powers.isdisjoint(walk(*printed)):
        yield phrase("both-powers" if has(MatrixPower, *printed) else "entry-powers")


def _is_excluded(node: Expr, nodes: list[Expr]) -> bool:
    """Whether this is a |u| that stands only in a logarithm or a case's condition, where its kink does not show."""
    if not is_call(node, ABS):
        return False
    return all(is_call(user, LN) or isinstance(user, (Log, Compare)) for user in nodes if node in user.args) and any(
        node in user.args for user in nodes
    )


def _kinks(structure: Structure, nodes: list[Expr]) -> Iterator[Phrase]:
    for node in nodes:
        if isinstance(node, Call) and node.function.kink:
            yield phrase("kink", Role.KINK, name=node.function.name)
        elif isinstance(node, Norm) and node.order == 1:
            yield phrase("kink", Role.KINK, name=ABS.name)
        elif isinstance(node, Extreme):
            yield phrase(
                "kink-tie" if len(structure.moving(node)) > 1 else "kink-constant",
                Role.KINK,
                name="max" if isinstance(node, Max) else "min",
            )
        elif isinstance(node, Compare):
            yield phrase("kink-cases", Role.KINK)

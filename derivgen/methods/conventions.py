"""What is said once, before the steps: the layout, the value at a kink, and where the result holds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal

from derivgen.expr import Expr
from derivgen.expr.build import ONE, ZERO, compare, ones, value_of, zeros
from derivgen.expr.functions import FUNCTIONS
from derivgen.expr.traverse import walk
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace
from derivgen.records import Phrase, Problem, Section, phrase
from derivgen.rules.sweeps import is_squared_norm
from derivgen.simplify.products import is_nonnegative

_MOST_CONDITIONS = 3
_LONGEST_CONDITION = 16


def _lines(sections: Sequence[Section]) -> list[Expr]:
    chains = [chain for section in sections for chain in section.chains]
    return [line for chain in chains for line in (chain.start, *(step.value for step in chain.steps))]


def total_sign(problem: Problem, sections: Sequence[Section]) -> Literal["d", "partial"]:
    """d for a function of one scalar, and wherever ∂ could mean either the total or the direct dependence."""
    derivatives = {(node.op, node.args) for node in walk(*_lines(sections)) if node.op in ("diff", "partial")}
    ends = {(chain.start.op, chain.start.args): chain.end for section in sections for chain in section.chains}
    both = [args for op, args in derivatives if op == "partial" and ("diff", args) in derivatives]
    if any(ends.get(("partial", args)) is not ends.get(("diff", args)) for args in both):
        return "d"
    if len(problem.variables) > 1 or problem.sign == "partial" or problem.variables[0].op != "symbol":
        return "partial"
    is_only_input = problem.variables[0].is_scalar and set(problem.inputs) <= {
        *problem.variables,
        problem.options.update,
    }
    return "d" if problem.sign == "d" or is_only_input else "partial"


def conventions_of(space: Workspace, variables: Sequence[Expr], sections: Sequence[Section]) -> tuple[Phrase, ...]:
    problem, structure = space.problem, Structure(space.varying(variables))
    needed = {each.name for each in space.between(variables)}
    bodies = [each.body for each in problem.definitions if each.name in needed or each.name.data in structure.varying]
    nodes = [node for node in walk(problem.target, *bodies) if structure.varies(node)]
    symmetric = [a.subject for a in problem.assumptions if a.kind in ("symmetric", "positive definite")]
    said = [
        *_layout(space, sections),
        *[phrase("entries-free", subject=subject) for subject in symmetric if subject in variables],
        *_ones(nodes),
        *_conditions(space, structure, nodes),
        *_kinks(structure, [node for node in nodes if not _is_excluded(node, nodes)]),
        *[phrase("softmax-axis", axis=node.data) for node in nodes if node.op == "softmax" and node.data is not None],
    ]
    return tuple(dict.fromkeys(said))


def _layout(space: Workspace, sections: Sequence[Section]) -> Iterator[Phrase]:
    arrays = [node for node in walk(*_lines(sections)) if node.op in ("diff", "partial") and not node.is_scalar]
    if arrays:
        jacobians = any(not node.args[0].is_scalar and not node.args[1].is_scalar for node in arrays)
        by_matrix = any(node.args[1].is_matrix for node in arrays)
        gradients = any(node.args[0].is_scalar for node in arrays)
        yield phrase(
            f"layout-{space.layout}", jacobians=int(jacobians), gradients=int(gradients), matrices=int(by_matrix)
        )


def _ones(nodes: list[Expr]) -> Iterator[Phrase]:
    """Sums along an axis and broadcasts print as products with a column of ones."""
    sums = any(node.op in ("sum", "mean", "softmax") and node.data is not None for node in nodes)
    if sums or any(node.op == "broadcast" for node in walk(*nodes)):
        yield phrase("ones-column", ones=ones((2, 1)))
    if any(node.op == "pow" and node.is_matrix for node in nodes):
        yield phrase("entry-powers")


def _is_excluded(node: Expr, nodes: list[Expr]) -> bool:
    """Whether this is a |u| that stands only in a logarithm or a case's condition, where its kink does not show."""
    if node.data != "abs":
        return False
    return all(user.data == "ln" or user.op in ("log", "compare") for user in nodes if node in user.args) and any(
        node in user.args for user in nodes
    )


def _kinks(structure: Structure, nodes: list[Expr]) -> Iterator[Phrase]:
    for node in nodes:
        if node.op == "call" and FUNCTIONS[node.data].kink:
            yield phrase("kink", name=node.data)
        elif node.op == "norm" and node.data == 1:
            yield phrase("kink", name="abs")
        elif node.op in ("max", "min"):
            yield phrase("kink-tie" if len(structure.moving(node)) > 1 else "kink-constant", name=node.op)
        elif node.op == "compare":
            yield phrase("kink-cases")


def _conditions(space: Workspace, structure: Structure, nodes: list[Expr]) -> Iterator[Phrase]:
    squared = {node.args[0] for node in nodes if node.op == "pow" and is_squared_norm(node)}
    in_cases = set(walk(*[case for node in nodes if node.op == "where" for case in node.args[1:]]))
    assumed = {assumption.subject for assumption in space.problem.assumptions}
    found = [_condition(structure, node) for node in nodes if node not in squared and node not in in_cases]
    conditions = [c for c in dict.fromkeys(found) if c and c not in assumed and not _plainly_holds(space, c)]
    conditions = list(dict.fromkeys(map(_plainer, conditions)))
    if len(conditions) > _MOST_CONDITIONS or any(each.size > _LONGEST_CONDITION for each in conditions):
        yield phrase("holds-in-domain")
    elif conditions:
        by_entry = any(not each.is_scalar for each in conditions)
        yield phrase("holds-where", conditions=tuple(conditions), entries=int(by_entry))
    inverted = [node.args[0] for node in nodes if node.op in ("inv", "det")]
    positive = {each.args[0].args[0] for each in conditions if each.args[0].op == "det"}
    positive |= {a.subject for a in space.problem.assumptions if a.kind == "positive definite"}
    if subjects := tuple(each for each in dict.fromkeys(inverted) if each not in positive):
        yield phrase("holds-if-invertible", subjects=subjects)


def _condition(structure: Structure, node: Expr) -> Expr | None:
    match node:
        case Expr("call", (operand,), name) if domain := FUNCTIONS[name].domain:
            return domain(operand)
        case Expr("log", (operand, _)):
            return compare(operand, ">", ZERO)
        case Expr("pow", (base, exponent)):
            value = value_of(exponent)
            if structure.varies(exponent) or (value is not None and value.denominator != 1):
                return compare(base, ">", ZERO)
        case Expr("norm", _, 2):
            return compare(node, "!=", zeros(node.shape))
    return None


def _plainer(condition: Expr) -> Expr:
    """u² > 0 and |u| > 0 say that u is not 0."""
    subject = condition.args[0]
    is_even = subject.op == "pow" and (value_of(subject.args[1]) or 1) % 2 == 0
    if condition.data == ">" and condition.args[1] is ZERO and (is_even or subject.data == "abs"):
        return compare(subject.args[0], "!=", ZERO)
    return condition


def _plainly_holds(space: Workspace, condition: Expr) -> bool:
    subject = condition.args[0]
    if not subject.names:
        return True
    return condition.data == ">" and condition.args[1] is ZERO and _is_positive(space, subject)


def _is_positive(space: Workspace, node: Expr) -> bool:
    node = space.simplifier.context.resolved(node)
    match node:
        case Expr("number" | "constant" | "size" | "softmax"):
            return node is not ZERO
        case Expr("call", _, name):
            return name in ("exp", "sigmoid", "softplus", "cosh", "sech")
        case Expr("add", (first, Expr("neg", (second,)))) if first is ONE:
            meaning = space.simplifier.context.resolved(second)
            return meaning.data == "sigmoid" or space.simplifier.is_normaliser(meaning)
        case Expr("add", terms):
            positive = [_is_positive(space, term) for term in terms]
            return any(positive) and all(p or is_nonnegative(term) for p, term in zip(positive, terms, strict=True))
        case Expr("mul" | "div" | "sum" | "mean" | "broadcast" | "transpose", parts):
            return all(_is_positive(space, part) for part in parts)
        case Expr("entry" | "row" | "series" | "pow", (part, *_)):
            return _is_positive(space, part)
        case Expr("det", (matrix,)):
            return space.simplifier.context.assumed(matrix, "positive definite") is not None
    return any(a.subject is compare(node, ">", ZERO) for a in space.problem.assumptions)

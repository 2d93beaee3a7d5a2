"""graph: true. How values flow from the variables to the target, with the local derivative on each edge."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.nodes import Entry, Named
from derivgen.expr.traverse import nodes_of, walk
from derivgen.methods.layout import has_matrix_form
from derivgen.methods.rule_by_rule.local import local_derivative, local_value
from derivgen.methods.workspace import Workspace, names_in
from derivgen.records import Definition, Edge, FlowGraph, Role, Section
from derivgen.rules.sweeps import has_rule

_LONGEST_LABEL = 16


def with_graph(space: Workspace, variables: Sequence[Expr], sections: list[Section]) -> list[Section]:
    """The graph stands with the local derivatives or the forward pass, and otherwise first."""
    graph = flow_graph(space, variables)
    for position, section in enumerate(sections):
        if section.title and Role.BESIDE_GRAPH in section.title.role:
            return [*sections[:position], replace(section, figures=(graph,)), *sections[position + 1 :]]
    return [Section(None, figures=(graph,)), *sections]


def flow_graph(space: Workspace, variables: Sequence[Expr]) -> FlowGraph:
    space.name_target()
    varying, edges = space.varying(variables), []
    definitions = space.between(variables)
    for definition in definitions:
        is_layer = definition is not definitions[-1]  # the labels and weights of a loss are no inputs
        used = [
            name
            for name in names_in(definition.body)
            if name.name in varying or (is_layer and not (name.is_scalar and space.problem.sign == "d"))
        ]
        for name in used:
            if name.name not in varying and (entries := _entries_of(name, definition.body)):
                edges += [Edge(entry, definition.name, None) for entry in entries]
                continue
            source = own.name if (own := space.definition(name)) else name  # y and y[j] are the y[i] that is defined
            is_only_use = source is name and [other.name for other in used].count(name.name) == 1
            label = _label(space, definition, name, len(used) > 1) if is_only_use else None
            edges += [Edge(source, definition.name, label)] * (source is name or source not in used)
    defined = [definition.name for definition in definitions]
    sources = [
        name for name in dict.fromkeys([*names_in_all(variables), *(e.source for e in edges)]) if name not in defined
    ]
    return FlowGraph(tuple(dict.fromkeys([*sources, *defined, space.target])), tuple(dict.fromkeys(edges)))


def _entries_of(array: Named, body: Expr) -> list[Expr]:
    return [node for node in nodes_of(Entry, body) if node.array is array]


def names_in_all(variables: Sequence[Expr]) -> list[Named]:
    return [name for variable in variables for name in names_in(variable)]


def _label(space: Workspace, definition: Definition, operand: Expr, has_others: bool) -> Expr | None:
    if not has_matrix_form(definition.name, operand):
        return None
    if not all(has_rule(node) for node in walk(definition.body) if operand.names <= node.names):
        return None
    symbol = local_derivative(space, definition, operand, has_others)
    value = space.worked.get(symbol) or space.simplifier.simplest(local_value(space, definition, operand))
    return value if value.size <= _LONGEST_LABEL else symbol

"""graph: true. One general step in full, between its neighbours, with dots for the other steps."""

from __future__ import annotations

from derivgen.deferred import replace
from derivgen.expr import Dim, Expr
from derivgen.expr.fold import times, transposed_inside
from derivgen.expr.layouts import gradient_fits_variable
from derivgen.expr.nodes import Member
from derivgen.expr.sizes import difference_of, sum_of
from derivgen.methods.layout import has_matrix_form
from derivgen.methods.recurrence.algebra import Window
from derivgen.methods.recurrence.links import Links
from derivgen.methods.recurrence.network import Network, Rule
from derivgen.records import Edge, FlowGraph
from derivgen.rules.jacobians import jacobian

_LONGEST_LABEL = 10
_MOST_LABELLED = 4  # definitions in a step
_MOST_RECEIVERS = 2  # with more, the next step is drawn as just the state that it hands on


def step_graph(network: Network) -> FlowGraph:
    steps = [rule for rule in network.steps if rule in network.active]
    heads = {rule.name: rule for rule in steps}
    edges: dict[tuple[Expr, Expr], Expr | None] = {}
    earlier: list[Expr] = []
    handed: list[tuple[Rule, Rule, Dim]] = []  # from one step to a later one, and how much later

    for rule in steps:
        inputs = {spot: uses for spot, uses in network.uses_in(rule.body).items() if network.is_running(spot.place)}
        for spot, (use, *_) in (rule.uses | inputs).items():
            if spot.name in heads and network.is_running(spot.place) and spot.place is not None:
                gap = difference_of(network.spot(heads[spot.name].head).place or 0, spot.place)
                if gap != 0:
                    earlier.append(use)
                    handed.append((heads[spot.name], rule, gap))
            edges[use, rule.head] = _label(network, rule, use) if len(steps) <= _MOST_LABELLED else None
    later = _next_step(network, handed, edges)
    before, after = (Member((network.timeline.subscript(k),), "steps") for k in (0, 1))
    edges |= {(before, node): None for node in earlier} | {(node, after): None for node in later}
    target = network.problem.target
    for rule in steps:
        losses = [
            share.user for share in network.shares(rule.head) if not share.user.is_step and share.step is not None
        ]
        if losses:  # at every step
            edges[rule.head, target] = _loss_label(network, losses, rule.head)
    edges |= {(after, target): None} if later else {}
    gaps = tuple(each for each, used in ((before, earlier), (after, later)) if used)
    inner = [*earlier, *[rule.head for rule in steps], *later, *gaps[1:], target]
    sources = [source for source, _ in edges if source not in inner and source is not before]
    nodes = dict.fromkeys([*gaps[:1], *earlier, *sources, *inner])
    return FlowGraph(tuple(nodes), tuple(Edge(*pair, label) for pair, label in edges.items()), gaps=gaps)


def _next_step(
    network: Network, handed: list[tuple[Rule, Rule, Dim]], edges: dict[tuple[Expr, Expr], Expr | None]
) -> list[Expr]:
    """Adds the edges out of the general step, and returns the nodes that they lead to."""
    if len({user for _, user, _ in handed}) > _MOST_RECEIVERS:
        states = list(dict.fromkeys(state for state, _, _ in handed))
        pairs = [(one, other, 1) for one in states for other in states if _reaches(network, one, other)]
        links = [(one.head, network.at(other.head, sum_of(network.letter, gap)), None) for one, other, gap in pairs]
        edges |= {(source, node): label for source, node, label in links}
        return list(dict.fromkeys(node for _, node, _ in links))
    found = []
    for state, user, gap in handed:
        ahead = sum_of(network.letter, gap)
        label = edges.get((network.at(state.head, difference_of(network.letter, gap)), user.head))
        found.append(network.at(user.head, ahead))
        edges[state.head, found[-1]] = label and network.at(label, ahead)
    return list(dict.fromkeys(found))


def _reaches(network: Network, state: Rule, rule: Rule) -> bool:
    """Whether a step computes the rule from the state of an earlier step."""
    inside = {network.spot(each.head): each for each in network.steps}
    return any(_reaches(network, state, inside[s]) if s in inside else s.name == state.name for s in rule.uses)


def _loss_label(network: Network, terms: list[Rule], use: Expr) -> Expr | None:
    """The slope of one step's term, where the target is a multiple of the sum of those."""
    term, *others = terms
    owner = term.owner
    if others or not owner or owner.head is not network.problem.target or list(term.uses.values()) != [[use]]:
        return None
    if len(owner.uses) > 1 or term.name in jacobian(owner.body, term.head).names:
        return None
    body = times(jacobian(owner.body, term.head), term.body)
    return _label(network, replace(term, body=body), use)


def _label(network: Network, rule: Rule, use: Expr) -> Expr | None:
    if not has_matrix_form(rule.head, use) or network.entry_indices(rule.head) or network.entry_indices(use):
        return None
    value = jacobian(rule.body, use)
    value = transposed_inside(value) if gradient_fits_variable(network.problem.options.layout) else value
    window = Window(network, [(rule, network.letter)])
    value = window.simplest(window.shortened(Links(network).laid_out(value)))
    return value if value.size <= _LONGEST_LABEL else None

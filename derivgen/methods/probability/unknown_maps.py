"""Functions with no formula. The rules know the chain rule for them; this keeps ∇ log π whole, and sets the layout."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.fold import rebuilt, substitute, transposed
from derivgen.expr.functions import LN, is_call
from derivgen.expr.layouts import Layout, gradient_fits_variable
from derivgen.expr.nodes import ArgumentRate, Diff, Entry, Symbol, UnknownMap
from derivgen.expr.traverse import nodes_of, walk
from derivgen.methods.changes import changed_definition, changed_problem, changed_section
from derivgen.methods.equalities import Lines
from derivgen.methods.finishing.lists import answers_in, renumbered
from derivgen.methods.planning import Worked
from derivgen.methods.probability.expectations import through_expectations
from derivgen.methods.probability.rewriting import (
    Solve,
    by_rules_if_possible,
    roots_of,
    turned_once,
)
from derivgen.methods.workspace import Workspace, array_of
from derivgen.records import Chain, Problem, Role, Section, phrase

_LOG = "\0log "


def with_unknown_maps(problem: Problem, variables: Sequence[Expr], plainly: Solve) -> Worked:
    outer = Workspace(problem)
    varying, options = outer.varying(variables), problem.options
    maps = [
        node
        for node in nodes_of(UnknownMap, problem.target, *[each.body for each in outer.between(variables)])
        if varying & node.names
    ]
    is_of_vectors = any(not part.is_scalar and varying & part.names for f in maps for part in (f, *f.arguments))
    if is_of_vectors:
        if options.order > 1:
            raise outer.refusal("an unknown function of a vector is differentiated only once", "order")
        if options.method == "components":
            cause = "method: components does not suit this problem: an unknown function takes a whole vector"
            raise outer.refusal(cause, "method", "Leave `method:` out")
        if any(isinstance(each, Entry) for each in variables) and problem.target.is_scalar:
            is_direct = all(
                f.is_scalar and [x for x in f.arguments if varying & x.names] == [array_of(v)]
                for f in maps
                for v in variables
            )
            if is_direct and not options.graph and outer.body(problem.target) is not None:
                return through_expectations(problem, variables, lambda inner, by: with_unknown_maps(inner, by, plainly))
            return _through_whole(problem, variables, plainly)
    logs: dict[Expr, Expr] = {}
    for node in walk(*roots_of(problem)) if options.order == 1 and not options.graph else ():
        if is_call(node, LN) and isinstance(inside := node.operand, UnknownMap) and _is_score(outer, inside, variables):
            logs[node] = UnknownMap(inside.arguments, _LOG + inside.name, inside.shape, inside.parameters, inside.given)
    inner = changed_problem(problem, lambda root: substitute(root, logs))
    # The rules need no line ∂z/∂x = ∂f/∂x, and work in indices cannot enter a function of a whole vector.
    has_entries = any(node.array in variables for node in nodes_of(Entry, *roots_of(problem)))
    suits_rules = isinstance(outer.body(problem.target), UnknownMap) or (is_of_vectors and has_entries)
    if options.method == "auto" and suits_rules:
        method, space, sections = by_rules_if_possible(inner, variables, plainly)
    else:
        method, space, sections = plainly(inner, variables)

    def restored(root: Expr) -> Expr:
        return _restored(root, space.layout)

    space.problem, space.target = problem, restored(space.target)
    space.definitions = {name: changed_definition(each, restored) for name, each in space.definitions.items()}
    sections = [changed_section(each, restored) for each in space.teller.placed(sections)]
    return method, space, [replace(each, chains=tuple(map(_truly_labelled, each.chains))) for each in sections]


def _through_whole(problem: Problem, variables: Sequence[Expr], plainly: Solve) -> Worked:
    """The derivative by an entry is that entry of the gradient."""
    arrays = list(dict.fromkeys(map(array_of, variables)))
    method, space, sections = with_unknown_maps(replace(problem, variables=tuple(arrays)), arrays, plainly)
    found, chains = answers_in(sections), []
    for position, variable in enumerate(variables):
        whole = found[arrays.index(array_of(variable))]
        value = whole.end if gradient_fits_variable(space.layout) else space.simplifier.tidy(transposed(whole.end))
        lines = Lines(space.derivative(space.target, variable))
        if isinstance(variable, Entry):
            lines.add(Entry(value, variable.indices), phrase("one-of-whole"))
        else:
            lines.add(whole.end, phrase("from-lines", Role.ROUTINE, starts=(whole.start,)))
        chains.append(lines.chain(answers=position))
    space.problem = problem
    return method, space, [*renumbered(sections, {}), Section(None, chains=tuple(chains))]


def _truly_labelled(chain: Chain) -> Chain:
    """No chain rule is at work where a derivative of the function is only written down."""
    steps, seen = [], set[Expr]()
    for step in chain.steps:
        rates = [node for node in nodes_of(ArgumentRate, step.value) if node not in seen]
        seen.update(rates)
        others = tuple(each for each in step.reasons if Role.OF_UNKNOWN not in each.role)
        if others != step.reasons and len({each.of for each in rates}) == len(rates):
            step = replace(step, reasons=others or (phrase("own-rate"),))
        steps.append(step)
    return replace(chain, steps=tuple(steps))


def _is_score(space: Workspace, node: UnknownMap, variables: Sequence[Expr]) -> bool:
    """Whether it is a density in which a variable stands only as itself, and once."""
    varying = space.varying(variables)
    moving = [each for each in node.arguments if varying & each.names]
    is_direct = all(isinstance(each, Symbol) and each in variables and space.body(each) is None for each in moving)
    return node.is_scalar and bool(node.parameters or node.given) and is_direct and len(set(moving)) == len(moving) > 0


def _restored(root: Expr, layout: Layout) -> Expr:
    done: dict[Expr, Expr] = {}

    def visit(node: Expr) -> Expr:
        if node not in done:
            done[node] = own(node)
        return done[node]

    def own(node: Expr) -> Expr:
        if isinstance(node, UnknownMap) and node.name.startswith(_LOG):
            return LN(UnknownMap(node.arguments, node.name.removeprefix(_LOG), node.shape, node.parameters, node.given))
        if isinstance(node, ArgumentRate):
            is_turned = node.layout != layout and gradient_fits_variable(layout) and not node.is_scalar
            if node.function.name.startswith(_LOG):
                rate: Expr = Diff(visit(node.of), node.function.arguments[node.position], layout)
            else:
                rate = ArgumentRate(visit(node.of), node.position, layout if is_turned else node.layout)
            return transposed(rate) if is_turned else rate
        args = tuple(map(visit, node.args))
        return turned_once(node if args == node.args else rebuilt(node, args))

    return visit(root)

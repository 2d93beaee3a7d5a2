"""Second derivatives and Hessians: the result so far is differentiated again, by the rules."""

from __future__ import annotations

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import matrix
from derivgen.expr.fold import substitute, transposed
from derivgen.expr.nodes import ArgumentRate, Diff, Entry, Extremum, Guarded, Matrix, Member, Product, Softmax, Symbol
from derivgen.expr.traverse import free_indices, has, nodes_of, walk
from derivgen.methods.equalities import Lines
from derivgen.methods.finishing.lists import answers_in, renumbered
from derivgen.methods.layout import has_matrix_form
from derivgen.methods.rule_by_rule import RuleWriter, prepare
from derivgen.methods.workspace import UnsuitableError, Workspace
from derivgen.records import Chain, Role, Section, phrase
from derivgen.simplify.expansion import expanded
from derivgen.simplify.normal.written_out import written_out


def raised_order(space: Workspace, sections: list[Section]) -> list[Section]:
    variables, as_first_worked = space.problem.variables, dict(space.definitions)
    for order in range(2, space.problem.options.order + 1):
        if all(_order_of(chain.start) >= order for chain in answers_in(sections).values()):
            continue
        from derivgen.methods.finishing.long_orders import collected_derivative

        chains: list[Chain] = []
        known = set(space.definitions)
        preface = Section(None)
        for position, before in sorted(answers_in(sections).items()):
            variable = variables[position]
            if not has_matrix_form(before.start, variable) or variable.is_matrix:
                fix = "Ask for a lower order, or for the derivative by one entry"
                raise space.refusal(f"the derivative of order {order} has more than two indices", "order", fix)
            if long := collected_derivative(space, before, variable, order):
                preface = Section(None, preface.notes + long.notes, preface.definitions + long.definitions)
                chains += [*long.chains[:-1], replace(long.chains[-1], answers=position)]
                continue
            again = (
                _by_list
                if isinstance(variable, Matrix) or (variable.is_vector and isinstance(before.end, Matrix))
                else _again
            )
            try:
                *parts, lines = again(space, before, variable)
            except UnsuitableError as unsuitable:
                raise space.refusal(f"this derivative cannot be taken again: {unsuitable}", "order") from None
            chains += [*parts, Chain(lines.start, lines.steps, answers=position)]
        named = [
            each for name, each in space.definitions.items() if name not in known and isinstance(each.body, Softmax)
        ]
        is_hessian = order == 2 and space.target.is_scalar and not any(each.is_scalar for each in variables)
        heading = phrase("derivative-of-order", order=1)
        is_plain = not any(each.title for each in sections)
        first = [replace(each, title=heading) if is_plain and not k else each for k, each in enumerate(sections)]
        title = phrase("hessian") if is_hessian else phrase("derivative-of-order", order=order)
        why = (phrase("hessian-why", variable=variables[0]),) if is_hessian and isinstance(variables[0], Symbol) else ()
        sections = [
            *renumbered(first, {}),
            Section(title, why + preface.notes, (*named, *preface.definitions), tuple(chains)),
        ]
    # Names were written out for these chains, but the first derivative's still go through them.
    space.definitions |= as_first_worked
    return sections


def _order_of(start: Expr) -> int:
    return _order_of(start.of) + 1 if isinstance(start, Diff) else 0


def _again(space: Workspace, before: Chain, variable: Expr) -> list[Chain]:
    if isinstance(variable, (Entry, Member)) or (variable.is_scalar and _lacks_rule(space, before.end, variable)):
        return _again_by_entry(space, before, variable)
    prepare(space, [variable])
    varying = space.varying([variable]) if variable.is_vector else frozenset()
    in_pieces = space.in_pieces.get(before.start)
    result = space.inlined(
        space.simplifier.tidy(in_pieces) if in_pieces else before.end,
        lambda name: name.is_matrix and name.name in varying,
    )
    for shares in [node for node in nodes_of(Softmax, result) if node.is_column]:
        if not free_indices(shares):  # its Jacobian would repeat it three times
            name = space.define(space.namer.letter("pqsa"), shares)
            space.simplifier.also_name(name, shares)
            result = substitute(result, {shares: name})
    lines = Lines(space.derivative(before.start, variable))
    lines.add(space.derivative(result, variable), phrase("from-above", Role.ROUTINE))
    parts = RuleWriter(space, variable).finish(lines)
    if in_pieces:
        space.write_out(lines, space.made_up())
        space.simplify(lines)
    _collect_mixed(space, lines)
    return [*parts, lines.chain()]


def _lacks_rule(space: Workspace, result: Expr, variable: Expr) -> bool:
    varying = space.varying([variable])
    opened = space.inlined(result, lambda name: name.name in varying)
    return any(isinstance(n, (Product, Extremum, Guarded)) and n.names & varying for n in walk(opened))


def _collect_mixed(space: Workspace, lines: Lines) -> None:
    """The chain rule reaches each mixed derivative of an unknown function twice."""

    def uses(node: Expr) -> int:
        return 1 if isinstance(node, ArgumentRate) else sum(map(uses, node.args))

    if has(ArgumentRate, lines.last):
        opened = space.simplifier.tidy(expanded(lines.last))
        if uses(opened) < uses(lines.last):
            lines.add(opened, phrase("multiply-out"), phrase("mixed-partials"))


def _again_by_entry(space: Workspace, before: Chain, variable: Expr) -> list[Chain]:
    from derivgen.methods.components import derivative_of

    if not before.end.is_scalar or not variable.is_scalar:
        raise space.refusal("a higher derivative by one entry needs a scalar function and a scalar entry", "order")
    lemmas, lines = derivative_of(space, before.start, variable, before.end)
    return [*[chain for section in lemmas for chain in section.chains], lines.chain()]


def _by_list(space: Workspace, before: Chain, variable: Expr) -> list[Chain]:
    """The Hessian of a scalar. It is symmetric, so each mixed derivative is worked once."""
    scalars, chains = (
        [row[0] for row in written_out(variable if variable.is_column else transposed(variable)) or ()],
        [],
    )
    firsts = [Chain(space.derivative(space.target, each), ()) for each in scalars]
    values: dict[tuple[int, int], Expr] = {}
    for i, (first, entry) in enumerate(zip(firsts, before.end.args, strict=True)):
        for j in range(i, len(scalars)):
            known = Lines(first.start)
            known.add(entry, phrase("from-above", Role.ROUTINE))
            chains += _again(space, known.chain(), scalars[j])
            values[i, j] = values[j, i] = chains[-1].end
    lines, positions = Lines(space.derivative(before.start, variable)), range(len(scalars))
    lines.add(
        matrix([[space.derivative(first.start, each) for each in scalars] for first in firsts]),
        phrase("hessian-entries"),
    )
    lines.add(
        matrix([[values[i, j] for j in positions] for i in positions]),
        phrase("from-above", Role.ROUTINE),
        phrase("mixed-partials"),
    )
    return [*chains, lines.chain()]

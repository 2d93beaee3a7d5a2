"""`substitute:` and `form:`, which pick the last line of each result."""

from __future__ import annotations

from derivgen.check import compare
from derivgen.deferred import replace
from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.expr.build import matrix
from derivgen.expr.fold import is_zero
from derivgen.expr.nodes import Add, Matrix
from derivgen.expr.traverse import walk
from derivgen.methods.equalities import Lines
from derivgen.methods.finishing.endings import ended_as_cases
from derivgen.methods.workspace import Workspace, names_in
from derivgen.printing import plain
from derivgen.records import Chain, Derivation, Role, phrase
from derivgen.simplify.expansion import expanded


def in_final_form(space: Workspace, derivation: Derivation) -> Derivation:
    form = space.problem.options.form
    finished = {chain.answers: _finished(space, derivation, chain) for chain in derivation.answering_chains}
    if isinstance(form, Expr) and all(chain.end is not form for chain in finished.values()):
        results = " and ".join(plain(chain.end) for chain in finished.values())
        cause = f"`{plain(form)}` is not a form of the derivative"
        raise DerivgenError(cause, space.problem.span_of("form:"), fix=f"The derivative is {results}")
    sections = [
        replace(section, chains=tuple(finished.get(chain.answers, chain) for chain in section.chains))
        for section in derivation.sections
    ]
    return replace(derivation, sections=tuple(sections))


def _finished(space: Workspace, derivation: Derivation, chain: Chain) -> Chain:
    form, lines = space.problem.options.form, Lines(chain.start)
    lines.steps = [step for step in chain.steps if Role.SPLITS_CASES not in step.role]
    _write_out(space, lines)
    lines.steps = list(ended_as_cases(lines.chain(answers=chain.answers)).steps)
    if isinstance(form, Expr):
        if compare(space.problem, derivation.definitions, chain.start, form) == "verified":
            lines.end_at(form, phrase("authors-form"))
    elif form is not None:
        value, tidy = _in_form(space, lines.last, form), space.simplifier.tidy
        same = next((step.value for step in lines.steps if tidy(step.value) is tidy(value)), None)
        if same is not None and value is not lines.last:  # the simplifier went on from this form
            lines.end_at(same, phrase("rearrange", Role.REARRANGES | Role.ROUTINE))
        lines.add(value, phrase("rearrange", Role.REARRANGES | Role.ROUTINE) if same else phrase(f"form-{form}"))
    return replace(chain, steps=tuple(lines.steps))


def _write_out(space: Workspace, lines: Lines) -> None:
    """A δ goes too, if it rests on a name that must go."""
    unwanted = set(space.problem.options.write_out)
    for name, definition in space.definitions.items():
        if definition.origin == "derivgen" and not unwanted.isdisjoint(definition.body.names):
            unwanted.add(name)
    if used := [node for node in names_in(lines.last) if node.name in unwanted]:
        value = space.simplifier.polish(space.inlined(lines.last, lambda node: node.name in unwanted))
        lines.add(value, phrase("write-out", names=tuple(used)) if len(used) <= 4 else phrase("write-out-all"))
        space.simplify(lines)


def _in_form(space: Workspace, value: Expr, form: str) -> Expr:
    if isinstance(value, Matrix):
        return matrix([[_in_form(space, entry, form) for entry in row] for row in value.as_rows()])
    if not value.is_scalar or is_zero(value):  # the simplifier has factored an array already
        return space.simplifier.tidy(expanded(value)) if form == "expanded" else value
    from derivgen.symbolic import deadline, scalar_bridge

    span = space.problem.span_of("form:")
    changed = deadline.in_time(lambda: scalar_bridge.in_form(value, form, span), f"find the {form} form", span)
    is_same = space.simplifier.tidy(changed) is space.simplifier.tidy(value)
    costs = space.simplifier.costs
    is_longer = form == "simplified" and costs[changed] >= costs[value]
    is_same = is_same or (form == "factored" and _brackets(changed) == _brackets(value))  # but for their signs
    return value if is_same or is_longer else changed


def _brackets(value: Expr) -> list[int]:
    return sorted(node.size for node in walk(value) if isinstance(node, Add))

"""The local derivative of one definition by one of its operands."""

from __future__ import annotations

from derivgen.expr import Expr
from derivgen.expr.build import ONE, ZERO
from derivgen.expr.nodes import Compare, Partial, Rate, Series, Softmax, Symbol, Where
from derivgen.expr.traverse import free_indices, replace, transform
from derivgen.methods.equalities import Lines
from derivgen.methods.layout import laid_out
from derivgen.methods.rule_by_rule import RuleWriter
from derivgen.methods.rule_by_rule.mover import local_jacobian
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import NAMED, Workspace, names_in
from derivgen.records import Chain, Definition, Role, phrase
from derivgen.rules.jacobians import is_entry_by_entry
from derivgen.rules.quadratic_forms import quadratic_form
from derivgen.rules.reasons import reasons_between
from derivgen.rules.sweeps import push

_MOST_RULES_AT_ONCE = 2


def local_derivative(space: Workspace, definition: Definition, operand: Expr, has_others: bool) -> Rate:
    """Its symbol: ∂ if other operands vary too, and are held."""
    name = definition.name
    return Partial(name, operand, space.layout) if has_others else space.derivative(name, operand)


def local_value(space: Workspace, definition: Definition, operand: Expr) -> Expr:
    body = definition.body
    bound = [each for each in free_indices(operand) if each not in free_indices(definition.name)]
    if bound:  # of a sum over i, only the term with the operand's own i changes
        change = Symbol("\0member", operand.shape)

        def own_term(node: Expr) -> Expr:
            return node.body if isinstance(node, Series) and node.index in bound and change.name in node.names else node

        body, operand = transform(push(body, {operand: change}), own_term), change
    return laid_out(local_jacobian(body, operand), space.layout)


def _is_only_path(space: Workspace, body: Expr, operand: Expr) -> bool:
    """Else the rules would follow the other paths too, and give the total derivative."""
    varying = space.varying([operand])
    return all(name is operand or name.name not in varying for name in names_in(body))


def work_locally(space: Workspace, definition: Definition, operand: Expr, start: Expr) -> list[Chain]:
    """The chain for a local derivative, after any that it refers to."""
    assert isinstance(operand, NAMED)
    lines, body = Lines(start), definition.body
    if operand.is_scalar and (known := space.precedents.recall(definition, operand)):
        lines.add(*known)
        space.worked[start] = lines.last
        return [lines.chain()]
    alone = Structure(frozenset([operand.name]))
    has_form = operand.is_column and any(quadratic_form(core, alone.varies) for core in alone.cores(body))
    is_long = operand.is_scalar and alone.effort(body) > (1 if space.full else _MOST_RULES_AT_ONCE)
    if (has_form or is_long) and not operand.args and body.is_scalar and _is_only_path(space, body, operand):
        parts = RuleWriter(space, operand).finish(lines, body)
        space.precedents.remember(definition, operand, lines.last, len(lines.steps))
        return [*parts, lines.chain()]
    value, reasons = local_value(space, definition, operand), reasons_between(body, operand)
    if isinstance(body, Softmax):
        value = replace(value, {body: definition.name})
    if isinstance(body, Softmax) and body.is_column and not definition.name.args:
        space.teller.softmax(definition.name, space.teller.letter(body.operand, "uvrs"))
    elif operand.is_vector and not operand.args:
        space.teller.derivatives_within(body, alone)
    if definition.name.is_vector and operand.is_vector and is_entry_by_entry(body, operand):
        reasons = (phrase("diagonal-jacobian"), *[reason for reason in reasons if Role.ALL_LINEAR not in reason.role])
    elif Role.ALL_LINEAR in reasons[0].role:
        reasons = (phrase("linear-in", name=definition.name, operand=operand),)
    simplifier = space.simplifier
    space.teller.before(start)
    if simplifier.tidy(value) is simplifier.tidy(body) and definition.name in simplifier.context.named.values():
        lines.add(body, *reasons)
        lines.add(definition.name, phrase("comes-back", name=definition.name))
    elif isinstance(value, Compare) and value.is_scalar:
        lines.add(Where(value, ONE, ZERO), *reasons)
        lines.add(value, phrase("indicator"))
    else:
        lines.add(simplifier.tidy(value) if alone.effort(body) < 2 else simplifier.polish(value), *reasons)
    space.simplify(lines)
    if definition.name is not space.target or operand not in space.problem.variables:
        lines.stop_before(Role.JOINS_FRACTIONS)  # the next link's factor will clear them
    if operand.is_scalar:
        space.precedents.remember(definition, operand, lines.last, len(lines.steps))
    space.worked[start] = lines.last
    return [lines.chain()]

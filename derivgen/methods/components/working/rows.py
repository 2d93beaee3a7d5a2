"""Derivatives by a whole row or vector, where the function uses it only whole."""

from __future__ import annotations

from typing import NamedTuple

from derivgen.deferred import replace as changed
from derivgen.expr import SCALAR, Expr
from derivgen.expr.fold import substitute, transposed
from derivgen.expr.layouts import Layout, gradient_fits_variable
from derivgen.expr.nodes import Diff, Guarded, Reduce, Row, Symbol
from derivgen.expr.traverse import nodes_of, unapplied, walk
from derivgen.methods.components.notation.references import is_closed, name_of, references_in, subscripts_of
from derivgen.methods.components.working.holding import Holding
from derivgen.methods.components.working.page import Page
from derivgen.methods.layout import transposed_keeping_bracket
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Phrase, Section, Step


def is_used_whole(space: Workspace, of: Expr, by: Expr) -> bool:
    """Whether all between is scalar, and the variable stands only as a column of this kind, in products and norms."""
    name, array = name_of(by), [Symbol(name_of(by))]
    between, varying = space.between(array, of), space.varying(array)
    if not by.is_column or not of.is_scalar or not all(each.name.is_scalar for each in between):
        return False
    bodies = [unapplied(body) for body in (of, *(each.body for each in between))]
    for use in references_in(*bodies):
        if name_of(use) == name:
            if use.shape != by.shape or len(subscripts_of(use)) != len(subscripts_of(by)):
                return False
        elif name_of(use) in varying and not use.is_scalar:
            return False
    inside = walk(*[node for node in walk(*bodies) if is_closed(node)])
    return not any(isinstance(node, (Reduce, Guarded)) and not varying.isdisjoint(node.names) for node in inside)


class Pool(NamedTuple):
    """A named sum or mean of rows, and the scalar that one of the rows is multiplied by in it."""

    name: Expr
    weight: Expr


def pooled(page: Page, row: Expr) -> Pool | None:
    """The one vector through which the row reaches the target, if it is a weighted sum and is used only whole."""
    space, name = page.space, name_of(row)
    if not isinstance(row, Row) or not row.is_column or name in space.target.names:
        return None
    users = [each for each in space.between([Symbol(name)]) if name in each.body.names]
    if len(users) != 1 or not isinstance(pool := users[0].name, Symbol) or pool.shape != row.shape:
        return None
    if not is_used_whole(space, space.target, pool):
        return None
    holding = Holding(page.formulas, row, [name], may_guard=False)
    body, tidier = page.letters.apart(users[0].body, row.names), space.simplifier.tidier
    term = tidier.term(tidier.quietly(holding.selected(body, {})))
    rest = term.without(row)
    if term.factors.get(row) != 1 or any(not base.is_scalar or name in base.names for base in rest.factors):
        return None
    return Pool(pool, tidier.write(rest, SCALAR))


def turned(section: Section, layout: Layout) -> Section:
    """Chains that were worked in columns, in the layout that is asked for."""
    if gradient_fits_variable(layout):
        return section

    def rates(value: Expr) -> dict[Expr, Expr]:
        found = [node for node in nodes_of(Diff, value) if node.layout != layout]
        return {node: transposed(Diff(node.of, node.by, layout)) for node in found}

    def line(value: Expr) -> Expr:
        return transposed_keeping_bracket(substitute(value, rates(value)))

    def worded(reason: Phrase) -> Phrase:
        slots = [
            (key, tuple(map(line, slot)) if key == "starts" and isinstance(slot, tuple) else slot)
            for key, slot in reason.slots
        ]
        return changed(reason, slots=tuple(slots))

    def chain(old: Chain) -> Chain:
        if not rates(old.start):
            return old
        steps = [Step(line(step.value), tuple(map(worded, step.reasons))) for step in old.steps]
        return changed(old, start=line(old.start), steps=tuple(steps))

    return changed(section, chains=tuple(map(chain, section.chains)))

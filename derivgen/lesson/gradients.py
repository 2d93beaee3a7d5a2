"""The derivatives that a lesson reads from a derivation, and the further ones that it needs."""

from __future__ import annotations

from typing import NamedTuple

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.fold import substitute, transposed
from derivgen.expr.layouts import gradient_fits_variable
from derivgen.expr.nodes import (
    ArgumentRate,
    Diff,
    Entry,
    Index,
    Inverse,
    Member,
    Rate,
    Reduce,
    Row,
    Symbol,
)
from derivgen.expr.traverse import free_indices, has, unapplied, walk
from derivgen.methods import work
from derivgen.methods.equalities import Lines
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace, assumed_symmetric
from derivgen.records import Chain, Derivation, Options, phrase
from derivgen.rules.jacobians import is_entry_by_entry


class Gradient(NamedTuple):
    unknown: Expr  # the variable, or its typical entry or row if the result is given for that
    rate: Diff  # as the derivation writes it
    value: Expr  # in the shape of the unknown

    @property
    def symbol(self) -> Expr:
        return self.rate if gradient_fits_variable(self.rate.layout) else transposed(self.rate)


def whole_of(unknown: Expr) -> Expr:
    return unknown.array if isinstance(unknown, (Entry, Row)) else unknown


def own_names(unknown: Expr) -> frozenset[str]:
    """Its name, without the letters of its indices."""
    whole = whole_of(unknown)
    return frozenset((whole.name,)) if isinstance(whole, Member) else whole.names


def gradient_of(space: Workspace, derivation: Derivation, variable: Expr, option: str) -> Gradient:
    if not space.target.is_scalar:
        raise space.refusal(f"`{option}:` needs a function whose value is a scalar", option)
    rate, value = min(_worked(space, derivation, variable), key=lambda each: each[0].by is not variable)
    return _fitted(space, rate, value)


def for_solving(space: Workspace, derivation: Derivation, variable: Expr, option: str) -> tuple[Gradient, list[Chain]]:
    """An array whose entries or rows each have an equation of their own is solved for one. The chain finds that."""
    whole = gradient_of(space, derivation, variable, option)
    if whole.unknown is not whole_of(variable) or variable.is_scalar:
        return whole, []
    varying = space.varying([variable])
    slope = space.inlined(whole.value, lambda node: node.name in varying)
    is_tied_by_entries = any(each.args and whole_of(each) is variable for each in walk(*space.problem.constraints))
    if variable.is_vector and not Structure(varying).effort(slope) and not is_tied_by_entries:
        return whole, []
    for rate, value in _worked(space, derivation, variable):
        if rate.by is not variable and stands_alone(space.inlined(value, lambda node: node.name in varying), rate.by):
            return _fitted(space, rate, value), []
    if not variable.is_vector or not is_entry_by_entry(slope, variable):
        return whole, []
    entry = Entry(variable, (Index(space.namer.letter("kjil"), variable.length),))
    lines = Lines(space.derivative(space.target, entry))
    for form in forms_of_derivative(space, space.target, entry)[:1]:
        lines.add(form, phrase("one-of-gradient", index=entry.indices[0]))
        return Gradient(entry, space.derivative(space.target, entry), form), [lines.chain()]
    return whole, []


def stands_alone(slope: Expr, unknown: Expr) -> bool:
    """Whether the slope by one entry or row holds no other, so that the Hessian has only its diagonal."""
    names = own_names(unknown)
    if unknown is whole_of(unknown):
        return True
    uses = [node for node in walk(slope) if any(arg is whole_of(unknown) for arg in node.args)]
    bound = [node.index for node in walk(slope) if isinstance(node, Reduce) and names & node.names]
    return uses == [unknown] and bool(free_indices(unknown)) and not set(bound) & set(free_indices(unknown))


def _worked(space: Workspace, derivation: Derivation, variable: Expr) -> list[tuple[Diff, Expr]]:
    """The derivatives by the variable, or by its entries or rows. The latest stands first."""
    return [
        (chain.start, chain.end)
        for chain in reversed(derivation.chains)
        if isinstance(chain.start, Diff) and not chain.point and not chain.case
        if unapplied(chain.start.of) is unapplied(space.target)  # a method may have written named functions out
        if whole_of(chain.start.by) is whole_of(variable)
    ]


def _fitted(space: Workspace, rate: Diff, value: Expr) -> Gradient:
    is_turned = not value.is_scalar and not gradient_fits_variable(rate.layout)
    return Gradient(rate.by, rate, turned(space, value) if is_turned else value)


def turned(space: Workspace, value: Expr) -> Expr:
    """Its transpose, in which a symmetric matrix stays as it is."""
    symmetric = assumed_symmetric(space.problem)
    same = {transposed(each): each for matrix in symmetric for each in (matrix, Inverse(matrix))}
    return substitute(space.simplifier.tidy(transposed(value)), same)


def forms_of_derivative(space: Workspace, of: Expr, by: Expr) -> list[Expr]:
    """The finished lines of a derivative that is worked aside, the simplest first. A gradient has the shape of `by`."""
    if any(isinstance(node, Rate) or (isinstance(node, ArgumentRate) and not node.is_scalar) for node in walk(of)):
        return []
    if isinstance(by, Row) and not of.is_scalar:  # its Hessian is that by a vector, if no other row stands there
        varying, stand_in = space.varying([by.array]), Symbol("~row", by.shape)
        opened = substitute(space.inlined(of, lambda node: node.name in varying), {by: stand_in})
        forms = forms_of_derivative(space, opened, stand_in) if by.array.names.isdisjoint(opened.names) else []
        return [substitute(each, {stand_in: by}) for each in forms]
    needed, definitions = set(of.names), []
    for name, definition in reversed(space.definitions.items()):
        if name in needed:
            needed |= definition.body.names
            definitions.append(replace(definition, origin="author"))
    used = walk(of, by, *[each.body for each in definitions])
    extra = [node for node in used if isinstance(node, Symbol) and node.name not in space.definitions]
    problem = replace(
        space.problem,
        target=of,
        variables=(by,),
        inputs=tuple(dict.fromkeys((*space.problem.inputs, *extra))),
        definitions=tuple(reversed(definitions)),
        options=Options(layout="denominator"),
        constraints=(),
    )
    if problem not in space.aside:
        space.aside[problem] = work(problem)
    worked = space.aside[problem]
    aside, (chain,) = Workspace.after(worked), worked.answering_chains
    own = {each.head.name for each in worked.definitions} - {each.head.name for each in definitions}
    if isinstance(chain.start, Diff) and chain.start.by is not by:
        return []
    lines = [step.value for step in reversed(chain.steps)]
    finished = [line for line in lines[1:] if not has(Diff, line)]
    return [aside.inlined(line, lambda node: node.name in own) for line in (*lines[:1], *finished)]

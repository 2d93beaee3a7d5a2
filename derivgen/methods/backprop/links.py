"""How one definition hands its gradient back to an operand, and the entries in which that can be seen."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import NamedTuple

from derivgen.expr import Expr
from derivgen.expr.build import compare
from derivgen.expr.fold import plus, rebuilt, terms_of, times
from derivgen.expr.nodes import Add, Broadcast, Div, Dot, Entry, Index, MatMul, Mul, Neg, Series, Symbol
from derivgen.expr.traverse import free_indices, nodes_of, walk
from derivgen.methods.entrywise import Entrywise, NoEntryFormError, Place, indices_of
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace, array_of
from derivgen.records import Definition, Phrase, Role, phrase
from derivgen.rules.jacobians import is_entry_by_entry
from derivgen.rules.reasons import reasons_between

_LETTERED = re.compile(r"_[a-z]")


class Link(NamedTuple):
    """An entry of a definition, and the entry of one operand that stands in its formula."""

    output: Expr
    formula: Expr
    entry: Expr  # or the operand itself, if that is a scalar
    place: Place  # of the operand's entry
    paths: tuple[Index, ...]  # the output's indices that the operand's entry does not fix

    def sentence(self, is_repeat: bool) -> Phrase:
        formula = () if is_repeat else (compare(self.output, "==", self.formula),)
        if self.paths:
            return phrase("link-every", formula=formula, entry=self.entry, output=self.output, indices=self.paths)
        return phrase("link-only", formula=formula, entry=self.entry, output=self.output)


def link_of(entries: Entrywise, user: Definition, name: Expr) -> Link | None:
    """None if the operand stands in the formula at several places, or the formula has no plain entries."""
    if not isinstance(name, Symbol) or name.is_scalar or not isinstance(user.name, Symbol):
        return None
    place = entries.place(user.name)
    try:
        formula = entries.at(user.body, place)
    except NoEntryFormError:
        return None
    found = [node for node in nodes_of(Entry, formula) if node.array is name]
    if len(found) != 1 or any(name in node.args and node is not found[0] for node in walk(formula)):
        return None
    own = free_indices(found[0])
    if len(own) != len(found[0].indices):
        return None
    at: Place = (own[0], own[1]) if name.is_matrix else (own[0], None) if name.is_column else (None, own[0])
    paths = tuple(index for index in indices_of(place) if index not in own)
    return Link(entries.at(user.name, place), formula, found[0], at, paths)


def spread_link(entries: Entrywise, user: Definition, name: Expr) -> Link | None:
    """The link from a scalar to an array that it enters entry by entry."""
    if not (isinstance(name, Symbol) and name.is_scalar and isinstance(user.name, Symbol)) or user.name.is_scalar:
        return None
    place = entries.place(user.name)
    try:
        return Link(entries.at(user.name, place), entries.at(user.body, place), name, (None, None), indices_of(place))
    except NoEntryFormError:
        return None


def has_lettered_name(formula: Expr) -> bool:
    """Whether a vector is called hₜ₋₁ or the like, so that a subscript for its entry would be hard to read."""
    return any(node.is_vector and _LETTERED.search(node.name) for node in nodes_of(Symbol, formula))


def rule_in_words(link: Link, user: Definition, name: Expr, gradient: Expr) -> Phrase | None:
    """For a matrix times such a vector, the sentence that takes the place of the working in entries."""
    products = [node for node in nodes_of(MatMul, user.body) if name in node.factors]
    if len(products) != 1 or len(products[0].factors) != 2 or not products[0].is_column:
        return None
    if not has_lettered_name(products[0]) or not any(term is products[0] for term in terms_of(user.body)):
        return None
    (matrix, vector), indices = products[0].factors, indices_of(link.place)
    slots = {"matrix": matrix, "vector": vector, "output": user.name, "gradient": gradient}
    if name is matrix:
        return phrase("words-matrix", row=indices[0], column=indices[-1], **slots)
    return phrase("words-vector", column=indices[0], **slots)


def rule_of(user: Definition, name: Expr) -> Hashable:
    """Equal for links that follow the same rule of arrays. It is None for one that needs no such rule."""
    if is_entry_by_entry(user.body, name):
        return None
    mixing = [n for n in nodes_of((MatMul, Dot, Broadcast), user.body) if name.names <= n.names]
    if not mixing or user.name.is_scalar:
        return None
    side = next(k for k, arg in enumerate(mixing[0].args) if name.names <= arg.names)
    return type(mixing[0]).__name__, mixing[0].is_matrix, side


def own_term(formula: Expr, entry: Expr) -> Expr | None:
    """The one term of a sum over entries that holds the entry. None if the sum stands inside a function."""
    structure = Structure(array_of(entry).names)
    moving = structure.moving(formula)
    if isinstance(formula, Series) and formula.index in entry.args:
        return own_term(formula.body, entry)
    if not any(structure.varies(node) for node in nodes_of(Series, formula)):
        return formula
    if not (isinstance(formula, (Add, Neg, Mul, Div)) and structure.is_linear_step(formula)):
        return None
    terms = {part: term for part in moving if (term := own_term(part, entry)) is not None}
    if len(terms) < len(set(moving)):
        return None
    if isinstance(formula, Add):
        return plus(*[terms[part] for part in moving])
    args = tuple(terms.get(arg, arg) for arg in formula.args)
    return times(*args) if isinstance(formula, Mul) else rebuilt(formula, args)


def local_reasons(user: Definition, name: Expr) -> tuple[Phrase, ...]:
    if not (user.name.is_scalar and name.is_scalar):
        return reasons_between(user.body, name, direction="back")
    reasons = reasons_between(user.body, name)
    return (phrase("linear-in", name=user.name, operand=name),) if Role.ALL_LINEAR in reasons[0].role else reasons


def entry_reasons(link: Link, user: Definition, name: Expr) -> tuple[Phrase, ...]:
    reasons = reasons_between(user.body, name)
    return (
        (phrase("linear-in", name=link.output, operand=link.entry),) if Role.ALL_LINEAR in reasons[0].role else reasons
    )


def entrywise_sentence(space: Workspace, link: Link, user: Definition, name: Expr) -> Phrase:
    if has_lettered_name(user.name) or has_lettered_name(name):
        return phrase("words-entrywise", name=name, output=user.name)
    rate, target = space.derivative, space.target
    rule = compare(rate(target, link.entry), "==", times(rate(target, link.output), rate(link.output, link.entry)))
    return phrase("link-entrywise", entry=link.entry, output=link.output, rule=rule)

"""A sum that leaves out the terms beyond the ends of an array is a plain sum over that array padded with zeros."""

from __future__ import annotations

from derivgen.expr import Expr
from derivgen.expr.build import size
from derivgen.expr.nodes import Compare, Entry, Guarded, Index, Member
from derivgen.expr.ranges import decided, extent_of
from derivgen.expr.traverse import nodes_of, replace, transform
from derivgen.methods.components.notation.kronecker import guarded
from derivgen.methods.components.notation.references import axes_of, name_of, references_in, subscripts_of
from derivgen.methods.components.working.page import Page, from_line
from derivgen.methods.equalities import Lines
from derivgen.printing.name_styles import conventional
from derivgen.records import Chain, Definition, Section, Step, phrase


def with_padding(page: Page, result: Lines) -> Section | None:
    space, value = page.space, result.last
    conditions = [each for node in nodes_of(Guarded, value) for each in node.conditions]
    shifted = [use for use in references_in(value) if any(each.args for each in subscripts_of(use))]
    if not conditions or len(shifted) != 1 or not isinstance(use := shifted[0], Entry):
        return None
    axes = list(zip(use.indices, axes_of(use.array), strict=True))
    inside = [bound for subscript, dim in axes for bound in _bounds(subscript, size(dim))]
    extents = [extent for subscript, _ in axes if (extent := extent_of(subscript))]
    if len(extents) != len(axes) or not all(decided(each, inside) for each in conditions):
        return None
    if not all(decided(each, conditions) for each in inside):
        return None
    taken: set[str] = set()
    letters = [page.letters.index(each if isinstance(each, Index) else dim, taken).letter for each, dim in axes]
    indices = tuple(Index(letter, last, first) for letter, (first, last) in zip(letters, extents, strict=True))
    bounds = [bound for index, (_, dim) in zip(indices, axes, strict=True) for bound in _bounds(index, size(dim))]
    latex = dict(space.problem.notation.names).get(name_of(use)) or conventional(name_of(use))
    name = space.namer.claim(f"{name_of(use)}_tilde", rf"\tilde{{{latex}}}")
    definition = Definition(Member(indices, name), guarded(Entry(use.array, indices), bounds), "derivgen")
    space.definitions[name] = definition
    plain = transform(replace(value, {use: Member(use.indices, name)}), _unguarded)
    chain = Chain(result.start, (Step(plain, (from_line(result.start),)),), boxed=True)
    return Section(None, (phrase("pad-with-zeros", array=use.array),), (definition,), (chain,))


def _bounds(subscript: Expr, last: Expr) -> tuple[Expr, Expr]:
    return Compare(size(1), subscript, "<="), Compare(subscript, last, "<=")


def _unguarded(node: Expr) -> Expr:
    return node.operand if isinstance(node, Guarded) else node

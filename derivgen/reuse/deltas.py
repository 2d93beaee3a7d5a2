"""A gradient that has been given a name keeps it, in derivgen's lines and in the author's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from derivgen.deferred import replace
from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.expr.nodes import Diff, Named
from derivgen.printing import plain
from derivgen.printing.writers import to_latex
from derivgen.records import Chain, Definition, Derivation, Problem
from derivgen.render.view import typesetter_for
from derivgen.reuse.likeness import Comparison, author_names, delta_of, made_up_names, unworked


def named_gradients(derivation: Derivation) -> Iterator[tuple[Named, Chain]]:
    """Those that it has shown."""
    for chain in () if derivation.problem.options.exercise else derivation.chains:
        if (delta := delta_of(chain)) and isinstance(chain.start, Diff) and not (chain.point or chain.case):
            yield delta, chain


def printed_deltas(derivation: Derivation) -> dict[str, Named]:
    """By the TeX of each name, which is how an author knows it."""
    setter, made_up = typesetter_for(derivation), made_up_names(derivation)
    return {to_latex(setter.box(delta)): delta for delta, _ in named_gradients(derivation) if delta.name in made_up}


def with_deltas(problem: Problem, earlier: Sequence[Derivation]) -> Problem:
    deltas, names, written = dict[Expr, Expr](), dict[str, str](), written_names(problem)
    for other in earlier:
        for delta, chain in named_gradients(other):
            rate = chain.start
            assert isinstance(rate, Diff) and chain.name
            is_free = delta.name not in author_names(problem) and rate.of is problem.target
            if is_kept := is_free and Comparison(unworked(problem), other).means_the_same(rate):
                deltas.setdefault(rate.by, chain.name)
            if is_kept or delta.name in written:
                names |= {name: tex for name, tex in other.notation.names if name == delta.name}
    notation = replace(problem.notation, names=(*names.items(), *problem.notation.names))
    return replace(problem, deltas=tuple(deltas.items()), notation=notation)


def written_names(problem: Problem) -> set[str]:
    """Those in `steps:` and `expect:` that the problem itself does not state."""
    options = problem.options
    links = [link for chain in (*options.expect, *[each.links for each in options.steps]) for link in chain]
    new = {each.name.name for each in options.steps if isinstance(each.name, Named)}
    return {name for link in links for name in link.value.names} - author_names(problem) - new


def written_deltas(problem: Problem, earlier: Sequence[Derivation]) -> list[Definition]:
    """The definitions of the earlier names that the author writes, each after those that it rests on."""
    found, wanted = list[Definition](), written_names(problem)
    for other in reversed(earlier):
        for delta, chain in named_gradients(other):
            if delta.name in wanted and not Comparison(unworked(problem), other).means_the_same(chain.start):
                cause = f"`{plain(delta)}` is a gradient in `{other.problem.options.id}`, whose model has changed here"
                span = problem.span_of("steps:" if problem.options.steps else "expect:")
                raise DerivgenError(cause, span, fix="Write the derivative in its place")
        made_up = made_up_names(other)
        for definition in reversed(other.definitions):
            if definition.head.name in wanted & made_up:
                found.append(definition)
                wanted = (wanted | (definition.body.names & made_up)) - {definition.head.name}
    return found[::-1]


def with_definitions(derivation: Derivation, definitions: Sequence[Definition]) -> Derivation:
    own = {each.head.name for each in derivation.definitions}
    return replace(
        derivation, definitions=(*derivation.definitions, *[d for d in definitions if d.head.name not in own])
    )

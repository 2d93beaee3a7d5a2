"""The ways to work a problem that may start from a known derivative, whichever method would suit it alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from derivgen.deferred import replace
from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.expr.layouts import in_order
from derivgen.expr.nodes import Diff, Entry, Symbol
from derivgen.methods import work
from derivgen.methods.equalities import Lines
from derivgen.methods.telling.citations import with_citations
from derivgen.methods.workspace import UnsuitableError, Workspace
from derivgen.records import Derivation, Problem, Role, Section, phrase
from derivgen.reuse.likeness import Comparison, unworked
from derivgen.reuse.terms import by_terms, work_by


def routes(problem: Problem, earlier: Sequence[Derivation]) -> Iterator[Derivation]:
    """The usual one comes first."""
    yield (problem.variables and by_terms(problem, earlier)) or work(problem)
    options = problem.options
    if options.method != "auto" or options.order > 1 or options.steps or options.graph or not problem.variables:
        return
    if problem.recurrence or problem.relation or not problem.target.is_scalar:
        return
    known, space = _known_variables(problem, earlier), Workspace(problem)
    arrays = [_array(each) for each in problem.variables]
    if all(isinstance(each, Entry) and isinstance(each.array, Symbol) for each in problem.variables):
        for method in ("auto", "backprop") if len(known.intersection(arrays)) == len(arrays) else ():
            with suppress(DerivgenError, UnsuitableError):
                yield _read_off(problem, work_by(replace(problem, variables=tuple(arrays)), method))
    is_on_the_way = any(each.head.name in by.names for each in space.between(arrays) for by in known)
    has_entries = any(isinstance(each, Entry) and each.array in problem.variables for each in known)
    for method in ["backprop"] * is_on_the_way + ["components"] * has_entries:
        with suppress(DerivgenError):
            yield work_by(problem, method)


def _array(variable: Expr) -> Expr:
    return variable.array if isinstance(variable, Entry) else variable


def _known_variables(problem: Problem, earlier: Sequence[Derivation]) -> set[Expr]:
    """All by which the function has been differentiated."""
    return {
        chain.start.by
        for other in earlier
        if not other.problem.options.exercise and Comparison(unworked(problem), other).means_the_same(problem.target)
        for chain in other.chains
        if isinstance(chain.start, Diff) and chain.start.of is problem.target and not (chain.point or chain.case)
    }


def _read_off(problem: Problem, whole: Derivation) -> Derivation:
    """The entries that are asked for, from the derivation of their arrays."""
    from derivgen.methods.components.notation.references import Formulas  # few problems need it

    space, chains = Workspace.after(whole), []
    gradients = dict(zip(whole.problem.variables, whole.answering_chains, strict=True))
    for position, entry in enumerate(problem.variables):
        assert isinstance(entry, Entry)
        gradient, lines = gradients[entry.array], Lines(space.derivative(problem.target, entry))
        subscripts = in_order(entry.indices[::-1], problem.options.layout)
        value = Formulas(space, [entry.array]).entry_at(gradient.end, subscripts, entry)
        cites = phrase("from-lines", Role.ROUTINE, starts=(gradient.start,))
        lines.add(
            space.simplifier.polish(value), cites, phrase("one-entry-of", Role.READS_OFF, gradient=gradient.start)
        )
        chains.append(lines.chain(answers=position))
    last = max(k for k, each in enumerate(whole.sections) if each.chains)  # what the whole gradient means is left out
    sections = [
        replace(s, chains=tuple(replace(c, answers=None) for c in s.chains)) for s in whole.sections[: last + 1]
    ]
    return replace(
        whole,
        problem=replace(whole.problem, variables=problem.variables),
        sections=tuple(with_citations([*sections, Section(phrase("read-off-entry"), chains=tuple(chains))])),
    )

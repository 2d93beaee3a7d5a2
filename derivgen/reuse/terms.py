"""A sum with a term whose derivatives are known, as a loss plus a penalty is, is differentiated term by term."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from graphlib import TopologicalSorter
from typing import Any

from derivgen.deferred import replace
from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.expr.build import ONE
from derivgen.expr.fold import factors_of, negative, plus, substitute, terms_of, times
from derivgen.expr.nodes import Div, Neg, Symbol
from derivgen.methods import work
from derivgen.methods.equalities import Lines
from derivgen.methods.telling.citations import counted_on, with_citations
from derivgen.methods.telling.reading_cost import reading_cost
from derivgen.methods.workspace import Workspace
from derivgen.records import Definition, Derivation, Problem, Role, Section, phrase
from derivgen.reuse.likeness import Comparison, made_up_names, unworked


def by_terms(problem: Problem, earlier: Sequence[Derivation]) -> Derivation | None:
    """Each term is worked as a problem of its own, so that the known ones can be cited. None if no term is known."""
    options, variables = problem.options, problem.variables
    if options.method != "auto" or options.order > 1 or options.graph or options.steps or not problem.target.is_scalar:
        return None
    if problem.given or problem.recurrence or problem.relation or not set(variables) <= set(problem.inputs):
        return None
    space = Workspace(problem)
    varying, body = space.varying(variables), space.body(problem.target) or problem.target
    known = _known_functions(problem, [each for each in earlier if each.problem.target.names <= body.names])
    terms = [term for term in terms_of(body) if term.names & varying]
    names = {term: name for term in terms for name in known if _is_multiple(term, name, varying)}
    rest = [term for term in terms if term not in names]
    if not names or any(space.varying([name]) & term.names for name in known for term in rest):
        return None
    pieces = (
        [Definition(space.define(space.namer.letter("RPQS"), plus(*rest)), plus(*rest), "derivgen")] if rest else []
    )
    weights = [(name, substitute(term, {name: ONE})) for term, name in names.items()]
    weights += [(piece.name, ONE) for piece in pieces]
    parts: list[Derivation] = []
    for name in dict(weights):
        if by := tuple(each for each in variables if name.names <= space.varying([each])):
            reserved = (*problem.reserved, *[made_up for part in parts for made_up in sorted(made_up_names(part))])
            defined = (*problem.definitions, *[replace(piece, origin="author") for piece in pieces])
            part = replace(problem, target=name, variables=by, definitions=defined, reserved=reserved)
            parts.append(work(part) if name in known else _briefest(part))
    return _added(space, weights, pieces, parts)


def _briefest(problem: Problem) -> Derivation:
    """A penalty is not the point of the problem."""
    routes = [work(problem)]
    with suppress(DerivgenError):
        routes.append(work_by(problem, "backprop"))
    return min(routes, key=lambda route: reading_cost(route.sections))


def work_by(problem: Problem, method: Any) -> Derivation:
    """By a method that the author did not ask for."""
    worked = work(replace(problem, options=replace(problem.options, method=method)))
    options = replace(worked.problem.options, method=problem.options.method)
    return replace(worked, problem=replace(worked.problem, options=options))


def _definitions(problem: Problem, pieces: list[Definition], parts: list[Derivation]) -> tuple[Definition, ...] | None:
    """Each as the part that rewrote it has it, and after those that it uses. None if two parts rewrote one."""
    stated = {each.head.name: each for each in (*problem.definitions, *pieces)}
    changed: dict[str, Definition] = {}
    for each in [each for part in parts for each in part.definitions]:
        is_changed = each.head.name not in stated or each.body is not stated[each.head.name].body
        if is_changed and changed.setdefault(each.head.name, each).body is not each.body:
            return None
    every = stated | changed
    uses = {name: [used for used in every if used in each.body.names] for name, each in every.items()}
    named = {piece.head.name for piece in pieces}
    ordered = [every[name] for name in TopologicalSorter(uses).static_order()]
    return tuple(replace(each, origin="derivgen") if each.head.name in named else each for each in ordered)


def _known_functions(problem: Problem, earlier: Sequence[Derivation]) -> list[Expr]:
    """The scalars whose derivative by one of the variables has been shown."""
    return [
        theirs.target
        for other in earlier
        if isinstance((theirs := other.problem).target, Symbol) and theirs.target is not problem.target
        if theirs.options.order == 1 and not theirs.options.exercise and set(theirs.variables) & set(problem.variables)
        if Comparison(unworked(problem), other).means_the_same(theirs.target)
    ]


def _is_multiple(term: Expr, name: Expr, varying: frozenset[str]) -> bool:
    if isinstance(term, Neg):
        return _is_multiple(term.operand, name, varying)
    if isinstance(term, Div):
        return varying.isdisjoint(term.bottom.names) and _is_multiple(term.top, name, varying)
    return [factor for factor in factors_of(term) if factor.names & varying] == [name]


def _added(
    space: Workspace, weights: list[tuple[Expr, Expr]], pieces: list[Definition], parts: list[Derivation]
) -> Derivation | None:
    problem, sections = space.problem, list[Section]()
    if (definitions := _definitions(problem, pieces, parts)) is None:
        return None
    results = {chain.start: chain.end for part in parts for chain in part.answering_chains}
    for part in parts:
        if named := tuple(piece for piece in pieces if piece.name is part.problem.target):
            known = tuple(name for name, _ in weights if name is not part.problem.target)
            sections.append(Section(phrase("other-terms"), (phrase("other-terms-why", known=known),), named))
        last = max(k for k, each in enumerate(part.sections) if each.chains)  # what a part's result means is left out
        own = [replace(s, chains=tuple(replace(c, answers=None) for c in s.chains)) for s in part.sections[: last + 1]]
        sections += counted_on([replace(each, title=None) for each in own] if named else own, sections)
    chains = []
    for position, variable in enumerate(problem.variables):
        rates = [(space.derivative(name, variable), weight) for name, weight in weights]
        rates = [(rate, weight) for rate, weight in rates if rate in results]
        if not rates:
            return None
        lines = Lines(space.derivative(problem.target, variable))
        lines.add(plus(*[_scaled(weight, rate) for rate, weight in rates]), phrase("sum", Role.UNREMARKABLE))
        filled = space.simplifier.polish(substitute(lines.last, results))
        lines.add(filled, phrase("from-lines", Role.ROUTINE, starts=tuple(rate for rate, _ in rates)))
        chains.append(lines.chain(answers=position))
    sections = with_citations([*sections, Section(phrase("add-the-terms"), chains=tuple(chains))])
    names = tuple(dict(pair for part in parts for pair in part.notation.names).items())
    return Derivation(
        problem,
        parts[-1].method,
        definitions,
        tuple(sections),
        replace(parts[0].notation, names=names),
        tuple(dict.fromkeys(sentence for part in parts for sentence in part.conventions)),
        problem.remarks,
    )


def _scaled(weight: Expr, rate: Expr) -> Expr:
    return negative(times(weight.operand, rate)) if isinstance(weight, Neg) else times(weight, rate)

"""Finds the lines of a derivation that an earlier one has shown, and starts each chain from the last of them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.nodes import Diff
from derivgen.expr.traverse import free_indices, walk
from derivgen.expr.traverse import replace as replace_parts
from derivgen.methods.telling.citations import with_citations
from derivgen.records import Chain, Citation, Derivation, Phrase, Role, Section, Step, phrase
from derivgen.render.view.keys import chain_keys, is_result, is_shown, name_key
from derivgen.reuse.deltas import named_gradients, written_names
from derivgen.reuse.likeness import Comparison, author_names, delta_of, made_up_names

_BY_CITATION = phrase("by-citation")


class _Shown(NamedTuple):
    chain: Chain
    citation: Citation


def _shown(comparison: Comparison) -> dict[Hashable, list[_Shown]]:
    """The earlier chains by subject, the last first."""
    earlier, found = comparison.earlier, dict[Hashable, list[_Shown]]()
    keyed, result = list(zip(earlier.chains, chain_keys(earlier), strict=True)), ""
    for chain, key in reversed(keyed):
        result = key if is_result(chain) else result or next((k for c, k in keyed[::-1] if is_result(c)), "")
        if is_shown(chain):
            citation = Citation(earlier.problem.options.id, key, result)
            found.setdefault(comparison.subject(chain), []).append(_Shown(chain, citation))
    return found


def with_cited_lines(derivation: Derivation, comparisons: Sequence[Comparison]) -> list[Chain]:
    """Its chains in their order. One that needs no printing at all says so in `cites`."""
    shown = [(comparison, _shown(comparison)) for comparison in comparisons]
    answer, is_a_means = last_answer(derivation), goes_on(derivation)
    chains: list[Chain] = []
    for position, chain in enumerate(derivation.chains):
        found = [each for comparison, lines in shown for each in _ways_to_cite(chain, comparison, lines)]
        best = chain if chain.is_authors else min(found, key=_length, default=chain)
        is_derivative = chain.kind == "equalities" and not chain.point
        is_asked = (chain.boxed or chain.answers is not None) and not (is_a_means and is_derivative)
        is_asked &= chain.answers is not None or position > answer
        if best.cites and len(best.steps) == 1 and (is_asked or chain.answers is not None):
            best = replace(best, cites=replace(best.cites, is_printed=is_asked))
        chains.append(best)
    return chains


def last_answer(derivation: Derivation) -> int:
    return max(position for position, chain in enumerate(derivation.chains) if chain.answers is not None)


def goes_on(derivation: Derivation) -> bool:
    """Whether the derivative is only a means to what the problem asks."""
    problem = derivation.problem
    return bool(problem.options.at or problem.options.update or problem.options.solve or problem.constraints)


def with_results_for_own_steps(derivation: Derivation, comparisons: Sequence[Comparison]) -> Derivation:
    """An author's step that puts in a derivative which was shown cites it, from a chain that is added for that."""
    found = dict[Expr, Chain]()
    results: dict[Expr, Expr] = {
        chain.start: chain.end
        for comparison in comparisons
        for chain in comparison.earlier.chains
        if isinstance(chain.start, Diff) and is_shown(chain) and not (chain.case or chain.point)
        if comparison.means_the_same(chain.start, chain.end) and not chain.end.names & made_up_names(comparison.earlier)
    }
    for chain in derivation.chains:
        results.pop(chain.start, None)

    written, rates = written_names(derivation.problem), dict[str, Expr]()
    for delta, chain in [pair for comparison in comparisons for pair in named_gradients(comparison.earlier)]:
        if delta.name in written and delta not in map(delta_of, derivation.chains):
            rates[delta.name] = chain.start
            found[chain.start] = Chain(chain.start, (Step(chain.end, (_BY_CITATION,)),), chain.name)

    def citing(chain: Chain) -> Chain:
        steps = list(chain.steps)
        for k, step in enumerate(steps[1:] if chain.is_authors else (), 1):
            gone = tuple(node for node in walk(steps[k - 1].value) if node in results and node not in walk(step.value))
            for rate in gone:
                found.setdefault(rate, Chain(rate, (Step(results[rate], (_BY_CITATION,)),)))
            gone += tuple(rates[name] for name in rates if name in steps[k - 1].value.names - step.value.names)
            if gone:
                steps[k] = replace(step, reasons=(phrase("from-lines", Role.ROUTINE, starts=gone),))
        return replace(chain, steps=tuple(steps))

    sections = [replace(each, chains=tuple(map(citing, each.chains))) for each in derivation.sections]
    if not found:
        return derivation
    return replace(derivation, sections=tuple(with_citations([Section(None, chains=tuple(found.values())), *sections])))


def _length(chain: Chain) -> tuple[int, bool, bool]:
    assert chain.cites
    return len(chain.steps), chain.cites.is_printed, chain.cites.line != chain.cites.result


def _ways_to_cite(chain: Chain, comparison: Comparison, shown: dict[Hashable, list[_Shown]]) -> Iterator[Chain]:
    others = shown.get(comparison.subject(chain), [])
    if not (others and chain.steps and comparison.means_the_same(chain.start)):
        return
    method = comparison.own.problem.options.method
    is_second_way = method not in ("auto", comparison.earlier.method)  # the author wants to see it done otherwise
    for other, citation in others:
        if is_second_way and (chain.answers is not None or other.answers is not None):
            continue
        same_layout = chain.start.is_scalar or _layout(chain) == _layout(other)
        letters = dict[Expr, Expr](zip(free_indices(other.start), free_indices(chain.start), strict=False))
        lines = [replace_parts(step.value, letters) for step in other.steps if same_layout]
        repeated = [
            k
            for k, step in enumerate(chain.steps)
            if any(comparison.alike(step.value, line) for line in lines) and comparison.means_the_same(step.value)
        ]
        last = len(chain.steps) - 1
        if last in repeated or (chain.name and same_layout and delta_of(chain) is delta_of(other)):
            yield _from(chain, last, replace(citation, is_printed=False))
        elif isinstance(chain.start, Diff) and not (is_second_way or chain.point or _is_read_off(chain)):
            yield _from(chain, last, citation, phrase("cited-rewritten" if same_layout else "cited-transposed"))
        elif repeated and chain.kind == "equalities":
            yield _from(chain, repeated[-1] + 1, citation, *chain.steps[repeated[-1] + 1].reasons)


def _is_read_off(chain: Chain) -> bool:
    return any(Role.READS_OFF in reason.role for reason in chain.steps[0].reasons)


def _layout(chain: Chain) -> str:
    return chain.start.layout if isinstance(chain.start, Diff) else ""


def _from(chain: Chain, position: int, citation: Citation, *reasons: Phrase) -> Chain:
    """The chain from one of its lines on. That line was checked against the start, as every line is."""
    first = replace(chain.steps[position], reasons=(_BY_CITATION, *reasons))
    return replace(chain, steps=(first, *chain.steps[position + 1 :]), cites=citation, continues=False)


def known_definitions(derivation: Derivation, comparisons: Sequence[Comparison]) -> dict[str, Chain]:
    """For each of derivgen's names that an earlier derivation has defined so too, the chain that cites that."""
    found: dict[str, Chain] = {}
    made_up, own = made_up_names(derivation), author_names(derivation.problem)
    for comparison in comparisons:
        earlier = comparison.earlier
        theirs = {each.head.name for section in earlier.sections for each in section.definitions} - own
        results = [key for chain, key in zip(earlier.chains, chain_keys(earlier), strict=True) if is_result(chain)]
        for each in [each for section in derivation.sections for each in section.definitions]:
            name = each.head.name
            if name in made_up & theirs and comparison.means_the_same(each.name):
                citation = Citation(earlier.problem.options.id, name_key(name), "".join(results[:1]), False)
                step = Step(each.body, (_BY_CITATION,), "verified")
                found.setdefault(name, Chain(each.name, (step,), cites=citation))
    return found

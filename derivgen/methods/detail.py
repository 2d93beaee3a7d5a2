"""`detail: brief` and `detail: result` leave lines out. Each line that stays still equals the start of its chain."""

from __future__ import annotations

from dataclasses import replace

from derivgen.expr.traverse import walk
from derivgen.records import Chain, Derivation, Section, Step, phrase

_IN_SYMBOLS = frozenset({"one-path", "vector-chain", "total-derivative", "through", "path-each-term"})
_UNTELLING = frozenset({"definition", "rearrange", "arithmetic", "from-above", "fill-in", "chain-rule", "powers"})
_MOST_REASONS = 3


def shortened(derivation: Derivation) -> Derivation:
    detail = derivation.problem.options.detail
    if detail == "brief":
        sections = [
            replace(each, notes=each.notes, chains=tuple(map(_brief, each.chains))) for each in derivation.sections
        ]
        return replace(derivation, sections=tuple(sections))
    return replace(derivation, sections=_results(derivation)) if detail == "result" else derivation


def _brief(chain: Chain) -> Chain:
    kept = chain.steps[:1] if chain.steps and chain.steps[0].rule in _IN_SYMBOLS else ()
    rest = chain.steps[len(kept) :]
    if len(rest) < 2:
        return chain
    reasons = list(dict.fromkeys(reason for step in rest for reason in step.reasons))
    telling = [reason for reason in reasons if reason.key not in _UNTELLING] or reasons[:1]
    return replace(chain, steps=(*kept, replace(rest[-1], reasons=tuple(telling[:_MOST_REASONS]))))


def _last_line(chain: Chain) -> Chain:
    steps = [Step(step.value, (phrase("result"),), step.check, step.digits) for step in chain.steps[-1:]]
    return replace(chain, steps=tuple(steps), continues=chain.continues and chain.kind == "equations")


def _results(derivation: Derivation) -> tuple[Section, ...]:
    """The boxed lines, after the δ and other names of derivgen's that they use."""
    last_answer = max(
        k for k, each in enumerate(derivation.sections) if any(c.answers is not None for c in each.chains)
    )
    needed = {name for result in derivation.results for name in result.names}
    for definition in reversed(derivation.definitions):
        needed |= definition.body.names if definition.name.data in needed and definition.origin == "derivgen" else set()
    named = [chain for chain in derivation.chains if chain.name and chain.name.data in needed and not chain.point]
    named = [chain for chain in named if chain.kind == "equalities"]
    in_chains = set(walk(*[chain.name for chain in named if chain.name]))
    made_up = [d for d in derivation.definitions if d.origin == "derivgen" and d.name not in in_chains]
    needed |= derivation.answering_chains[0].start.names
    shown = tuple(each for each in made_up if each.name.data in needed)
    first = Section(None, definitions=shown, chains=tuple(map(_last_line, (*named, *derivation.answering_chains))))
    later = [
        replace(
            each, chains=tuple(_last_line(chain) for chain in each.chains if chain.boxed or not chain.steps), figures=()
        )
        for each in derivation.sections[last_answer + 1 :]
    ]
    return (first, *later)

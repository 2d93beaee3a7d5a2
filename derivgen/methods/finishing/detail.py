"""`detail: brief` and `detail: result` leave lines out. Each line that stays still equals the start of its chain."""

from __future__ import annotations

from collections.abc import Container, Mapping

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.traverse import replace as replace_nodes
from derivgen.methods.workspace import NAMED
from derivgen.records import Chain, Definition, Derivation, Mark, Role, Section, phrase

_MOST_REASONS = 3
_LARGEST_WRITTEN_OUT = 80


def shortened(derivation: Derivation) -> Derivation:
    detail = derivation.problem.options.detail
    if detail == "brief":
        sections = [
            replace(each, notes=each.notes, chains=tuple(map(_brief, each.chains))) for each in derivation.sections
        ]
        return replace(derivation, sections=tuple(sections))
    if detail == "result" and derivation.problem.recurrence:
        return replace(derivation, sections=tuple(filter(None, map(_recurrence_results, derivation.sections))))
    return replace(derivation, sections=_results(derivation)) if detail == "result" else derivation


def _recurrence_results(section: Section) -> Section | None:
    """Every piece of a δ stays, since the results rest on them all."""
    kept = [c for c in section.chains if c.boxed or c.answers is not None or (c.name is not None and not c.point)]
    pieces = tuple(each for each in section.definitions if each.origin == "derivgen")
    return Section(None, definitions=pieces, chains=tuple(map(_last_line, kept))) if kept or pieces else None


def _brief(chain: Chain) -> Chain:
    kept = chain.steps[:1] if chain.steps and Role.STATES_PATHS in chain.steps[0].role else ()
    rest = chain.steps[len(kept) :]
    if len(rest) < 2 or any(step.said or step.mark != Mark() for step in rest):
        return chain
    reasons = list(dict.fromkeys(reason for step in rest for reason in step.reasons))
    telling = [reason for reason in reasons if Role.ROUTINE not in reason.role] or reasons[:1]
    citing = [reason for reason in reasons if "lines" in dict(reason.slots)]  # so that no line is numbered in vain
    named = tuple(dict.fromkeys([*telling[:_MOST_REASONS], *citing]))
    return replace(chain, steps=(*kept, replace(rest[-1], reasons=named)))


def _last_line(chain: Chain) -> Chain:
    steps = [replace(step, reasons=(phrase("result"),), said="") for step in chain.steps[-1:]]
    return replace(chain, steps=tuple(steps), continues=chain.continues and chain.kind == "equations")


def _results(derivation: Derivation) -> tuple[Section, ...]:
    """The boxed lines, after the δ and other names of derivgen's that they use."""
    last_answer = max(
        k for k, each in enumerate(derivation.sections) if any(c.answers is not None for c in each.chains)
    )
    later = [
        replace(
            each, chains=tuple(_last_line(chain) for chain in each.chains if chain.boxed or not chain.steps), figures=()
        )
        for each in derivation.sections[last_answer + 1 :]
    ]
    answers = [_last_line(chain) for chain in derivation.answering_chains]
    named = {
        c.name.name: _last_line(c)
        for c in derivation.chains
        if isinstance(c.name, NAMED) and not c.point and c.kind == "equalities"
    }
    made_up = {each.head.name: each for each in derivation.definitions if each.origin == "derivgen"}
    needed = _names(*answers, *[chain for each in later for chain in each.chains])
    needed |= {name for each in later for definition in each.definitions for name in definition.body.names}
    needed -= {definition.head.name for each in later for definition in each.definitions}
    for name in reversed(made_up):
        if name in needed and name in named:
            needed |= _names(named[name])
    for name, definition in reversed(made_up.items()):
        if name in needed and name not in named:
            made_up[name] = replace(definition, body=_written_out(definition.body, made_up, needed))
            needed |= made_up[name].body.names
    shown = tuple(each for name, each in made_up.items() if name in needed and name not in named)
    chains = [chain for name, chain in named.items() if name in needed and name in made_up]
    return (Section(None, definitions=shown, chains=(*chains, *answers)), *later)


def _names(*chains: Chain) -> set[str]:
    return {name for chain in chains for line in (chain.start, chain.end) for name in line.names}


def _written_out(body: Expr, made_up: Mapping[str, Definition], kept: Container[str]) -> Expr:
    """The body without the pieces that nothing else mentions, if that is short enough to read."""
    opened = body
    for name, piece in reversed(list(made_up.items())):
        if name in opened.names and name not in kept and opened.size <= _LARGEST_WRITTEN_OUT:
            opened = replace_nodes(opened, {piece.name: piece.body})
    return opened if opened.size <= _LARGEST_WRITTEN_OUT else body

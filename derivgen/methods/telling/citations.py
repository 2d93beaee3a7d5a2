"""Numbers the lines that later steps rest on, and has those steps cite them.

A method gives the reason "from-above", and the chain is found from the derivative that the step puts a value in for.
Or it gives "from-lines", with the starts of the chains in the slot `starts`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import number
from derivgen.expr.nodes import Diff, Entry, Rate, Transpose
from derivgen.expr.traverse import free_indices, walk
from derivgen.records import Chain, Phrase, Role, Section, phrase

_FROM_ABOVE = phrase("from-above", Role.ROUTINE)
_VAGUE = {_FROM_ABOVE, phrase("fill-in", Role.FILLS_IN | Role.ROUTINE)}
_MOST_CITED = 6


def with_citations(sections: Sequence[Section]) -> list[Section]:
    chains = [chain for section in sections for chain in section.chains]
    found: dict[tuple[int, int, Phrase], list[int]] = {}
    latest: dict[Expr, int] = {}  # by what a chain is about, the last that has been written
    for position, chain in enumerate(chains):
        before = chain.start
        if chain.continues and position:
            before = chains[position - 1].end
        for k, step in enumerate(chain.steps):
            for reason in step.reasons:
                starts = dict(reason.slots).get("starts")
                if isinstance(starts, tuple) or reason in _VAGUE:
                    subjects = starts if isinstance(starts, tuple) else _put_in(before, step.value, latest)
                    cited = sorted({latest[key] for key in map(topic_of, subjects) if key in latest})
                    found[position, k, reason] = cited if len(cited) <= _MOST_CITED else []
            before = step.value
        if chain.kind == "equalities" and not chain.case and not chain.point:
            latest[topic_of(chain.start)] = position
    tags = {position: chain.tag for position, chain in enumerate(chains) if chain.tag is not None}
    for position in sorted({position for cited in found.values() for position in cited} - tags.keys()):
        tags[position] = max(tags.values(), default=0) + 1

    def worded(position: int, k: int, reason: Phrase) -> Phrase:
        cited = found.get((position, k, reason))
        if not cited:
            return reason if cited is None or reason in _VAGUE else _FROM_ABOVE
        together = {
            tags[each] for other in chains[position].steps[k].reasons for each in found.get((position, k, other), ())
        }
        return phrase("by-lines", Role.ROUTINE, lines=tuple(map(number, sorted(together))))

    def numbered(position: int, chain: Chain) -> Chain:
        steps = [
            replace(step, reasons=tuple(dict.fromkeys(worded(position, k, reason) for reason in step.reasons)))
            for k, step in enumerate(chain.steps)
        ]
        return replace(chain, steps=tuple(steps), tag=tags.get(position))

    if not found:
        return list(sections)
    done = iter([numbered(position, chain) for position, chain in enumerate(chains)])
    return [replace(section, chains=tuple([next(done) for _ in section.chains])) for section in sections]


def retagged(chain: Chain, tags: Mapping[int, int]) -> Chain:
    """The chain with other numbers on itself and in its reasons. It keeps no number that `tags` lacks."""

    def citing(reason: Phrase) -> Phrase:
        lines = tuple(map(number, sorted(tags[tag] for tag in reason.cited_tags)))
        return replace(reason, slots=(("lines", lines),)) if lines else reason

    steps = tuple(replace(step, reasons=tuple(map(citing, step.reasons))) for step in chain.steps)
    return replace(chain, steps=steps, tag=tags.get(chain.tag or 0))


def counted_on(sections: Sequence[Section], before: Sequence[Section]) -> list[Section]:
    """Their lines are numbered, and cited, from where those before leave off."""
    last = max((chain.tag or 0 for each in before for chain in each.chains), default=0)
    tags = {chain.tag: chain.tag + last for each in sections for chain in each.chains if chain.tag}
    return [replace(each, chains=tuple(retagged(chain, tags) for chain in each.chains)) for each in sections]


def topic_of(start: Expr) -> Expr:
    """The same for a derivative, its transpose, and its entries under any letters."""
    if isinstance(start, Transpose):
        return topic_of(start.operand)
    if isinstance(start, Rate) and isinstance(start.of, Entry) and start.of.array.is_vector:
        by = start.by.array if isinstance(start.by, Entry) else start.by
        return start.with_args((start.of.array, by)) if by.is_vector or by.is_scalar else start
    if isinstance(start, Rate) and isinstance(start.by, Entry) and start.of.is_scalar and not free_indices(start.of):
        by = start.by
        if all(not index.args and index.names for index in by.indices) and by.array.shape[2:] == ():
            return start.with_args((start.of, by.array))
    return start


def _put_in(before: Expr, after: Expr, known: dict[Expr, int]) -> list[Expr]:
    """The derivatives that one line has and the next has not. Of nested ones, the outer counts if it is known."""
    kept, found, pending = set(walk(after)), list[Expr](), [before]
    while pending:
        node = pending.pop()
        if isinstance(node, Rate) and node not in kept and topic_of(node) in known:
            found.append(node)
        elif isinstance(node, Diff) and node is not before and isinstance(node.of, Diff):
            continue  # a mixed derivative that is known by symmetry
        elif node not in kept or isinstance(node, Diff):
            pending += node.args
    return found

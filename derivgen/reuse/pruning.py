"""Takes out the working that led only to lines which are cited."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from derivgen.expr import Expr
from derivgen.expr.build import number
from derivgen.expr.nodes import Diff, Differential, Entry, Named, Number, Rate
from derivgen.expr.traverse import walk
from derivgen.methods.telling.citations import topic_of
from derivgen.records import Chain, Derivation, Phrase, Section
from derivgen.render.view.keys import is_shown
from derivgen.reuse.citing import is_authors, known_definitions
from derivgen.reuse.likeness import Comparison, made_up_names


def pruned(whole: Derivation, chains: Sequence[Chain], comparisons: Sequence[Comparison]) -> Derivation:
    """`chains` are those of the whole derivation, each from its cited line on."""
    last_answer = max(k for k, chain in enumerate(chains) if chain.answers is not None)
    options = whole.problem.options
    wanted = [k for k, chain in enumerate(chains) if k > last_answer or chain.answers is not None]
    wanted += [k for k, chain in enumerate(chains) if not chain.cites and (chain.boxed or is_authors(chain, options))]
    needs, needed = _needs(whole.chains), set(wanted)
    for k in reversed(range(len(chains))):
        if k in needed and not chains[k].cites:
            needed |= needs[k]
        elif k in needed and is_shown(chains[k]):
            needed |= {earlier for earlier in range(k) if _is_mentioned(chains[earlier], chains[k])}
    latest = {topic_of(chains[k].start): k for k in sorted(needed) if not is_shown(chains[k]) and k <= last_answer}
    needed -= {  # an array stands for its entries
        k
        for k in needed
        if not (is_shown(chains[k]) or chains[k].tag or chains[k].case or chains[k].answers is not None)
        and latest.get(topic_of(chains[k].start), k) > k
    }
    kept = _retagged({k: chains[k] for k in sorted(needed)})
    printed = [chain for chain in kept.values() if is_shown(chain)]
    names = _names_under(whole, [line for chain in printed for line in _lines(chain)])
    known = {name: chain for name, chain in known_definitions(whole, comparisons).items() if name in names}
    recalled = (*known.values(), *[chain for k, chain in kept.items() if k <= last_answer and not is_shown(chain)])
    said = {note for each in comparisons for section in each.earlier.sections for note in section.notes}
    sections = _sections(whole, kept, names - known.keys(), said)
    return replace(whole, sections=(*[Section(None, chains=recalled)] * bool(recalled), *sections))


def _lines(chain: Chain) -> list[Expr]:
    return [chain.start, *[step.value for step in chain.steps]]


def _cited_tags(reason: Phrase) -> list[int]:
    lines = dict(reason.slots).get("lines")
    return [int(each.value) for each in lines if isinstance(each, Number)] if isinstance(lines, tuple) else []


def _is_mentioned(earlier: Chain, chain: Chain) -> bool:
    """Whether the later chain cites the earlier by its number, or writes its name or its derivative."""
    if any(earlier.tag in _cited_tags(reason) for step in chain.steps for reason in step.reasons):
        return True
    values = [step.value for step in chain.steps]
    if isinstance(earlier.name, Named) and any(earlier.name.name in line.names for line in values):
        return True
    subject = topic_of(earlier.start)
    return isinstance(subject, Rate) and any(topic_of(n) is subject for n in walk(*values) if isinstance(n, Rate))


def _function(start: Expr) -> Expr:
    inner = start.of if isinstance(start, Rate) else start.args[0] if isinstance(start, Differential) else start
    return inner.array if isinstance(inner, Entry) else inner


def _needs(chains: Sequence[Chain]) -> list[set[int]]:
    """For each chain, the earlier ones that it rests on."""
    needs: list[set[int]] = []
    topics = [topic_of(chain.start) for chain in chains]
    rates = {chain.name.name for chain in chains if isinstance(chain.name, Named) and isinstance(chain.start, Rate)}
    for k, chain in enumerate(chains):
        found = {j for j in range(k) if topics[j] is topics[k] or _is_mentioned(chains[j], chain)}
        function, first = _function(topics[k]), walk(*[step.value for step in chain.steps[:1]])
        by_chain_rule = any(
            (isinstance(node, Rate) and _function(node) is function) or (isinstance(node, Named) and node.name in rates)
            for node in first
        )
        if isinstance(topics[k], (Diff, Differential)) and not by_chain_rule:  # it starts from the function's last form
            found |= {j for j in range(k) if not isinstance(topics[j], Rate) and _function(topics[j]) is function}
        needs.append(found)
    unclaimed = set(range(len(chains) - 1)).difference(*needs)
    for k in unclaimed:  # a line that nothing names is there for the next
        needs[k + 1] |= {k} if chains[k].answers is None else set()
    return needs


def _retagged(chains: dict[int, Chain]) -> dict[int, Chain]:
    """Only the lines that are still cited have numbers, and the printed ones count from 1."""
    reasons = [reason for chain in chains.values() for step in chain.steps for reason in step.reasons]
    cited = {tag for reason in reasons for tag in _cited_tags(reason)}
    tagged = sorted((chain for chain in chains.values() if chain.tag in cited), key=lambda chain: not is_shown(chain))
    tags = {chain.tag: tag for tag, chain in enumerate(tagged, 1)}

    def worded(reason: Phrase) -> Phrase:
        lines = tuple(number(tags[tag]) for tag in _cited_tags(reason))
        return replace(reason, slots=(("lines", lines),)) if lines else reason

    def numbered(chain: Chain) -> Chain:
        steps = tuple(replace(step, reasons=tuple(map(worded, step.reasons))) for step in chain.steps)
        return replace(chain, steps=steps, tag=tags.get(chain.tag))

    return {k: numbered(chain) for k, chain in chains.items()}


def _names_under(derivation: Derivation, lines: Iterable[Expr]) -> set[str]:
    """derivgen's names in the lines, and in the definitions of those."""
    made_up = made_up_names(derivation)
    names = {name for line in lines for name in line.names} & made_up
    for definition in reversed(derivation.definitions):
        names |= definition.body.names & made_up if definition.head.name in names else set()
    return names


def _sections(whole: Derivation, kept: dict[int, Chain], names: set[str], said: set[Phrase]) -> list[Section]:
    """A sentence goes with the chain after it, and a heading passes to the first thing that stays under it."""
    made_up, last_answer = made_up_names(whole), max(k for k, chain in kept.items() if chain.answers is not None)
    goes_on = last_answer + 1 < len(whole.chains) or whole.problem.options.solve or whole.problem.options.order > 1
    sections: list[Section] = []
    position, title = 0, None
    for section in whole.sections:
        title = section.title or title
        places = range(position, position + len(section.chains))
        chains = tuple(kept[k] for k in places if k in kept and (is_shown(kept[k]) or k > last_answer))
        pieces = [each for each in section.definitions if each.head.name in made_up]
        is_named = any(each.head.name in names for each in pieces)
        is_worked = position in kept and not kept[position].cites
        definitions = tuple(
            each
            for each in section.definitions
            if each.head.name in names or (each not in pieces and (is_named or (is_worked and not pieces)))
        )
        notes = section.notes if position > last_answer or is_worked or is_named else ()
        if position <= last_answer or not goes_on:
            notes = tuple(note for note in notes if note not in said or (chains[:1] and chains[0].case))
        if notes or definitions or chains or section.figures:
            is_recalled = not (notes or definitions) and all(chain.cites and not chain.steps[1:] for chain in chains)
            heading, title = (None, title) if is_recalled and chains and position <= last_answer else (title, None)
            sections.append(Section(heading, notes, definitions, chains, section.figures))
        position += len(section.chains)
    return sections

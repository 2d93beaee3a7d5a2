"""Takes out the working that led only to lines which are cited."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.nodes import Diff, Differential, Entry, Named, Rate
from derivgen.expr.traverse import walk
from derivgen.methods.telling.citations import retagged, topic_of
from derivgen.methods.telling.symbols import function_sentences, notation_sentences
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Derivation, Phrase, Section
from derivgen.render.view.keys import is_shown
from derivgen.reuse.citing import known_definitions, last_answer
from derivgen.reuse.likeness import Comparison, delta_of, made_up_names


def pruned(whole: Derivation, chains: Sequence[Chain], comparisons: Sequence[Comparison]) -> Derivation:
    """`chains` are those of the whole derivation, each from its cited line on."""
    answer = last_answer(whole)
    wanted = [k for k, chain in enumerate(chains) if k > answer or chain.answers is not None]
    wanted += [k for k, chain in enumerate(chains) if not chain.cites and (chain.boxed or chain.is_authors)]
    needs = _needs(whole.chains)
    needed = {*wanted, *_unrelated(needs, [*wanted, *[k for k, chain in enumerate(chains) if chain.boxed]])}
    for k in reversed(range(len(chains))):
        if k in needed and not chains[k].cites:
            needed |= needs[k]
        elif k in needed and is_shown(chains[k]):
            needed |= {earlier for earlier in range(k) if _is_mentioned(chains[earlier], chains[k])}
    latest = {topic_of(chains[k].start): k for k in sorted(needed) if not is_shown(chains[k]) and k <= answer}
    needed -= {  # an array stands for its entries
        k
        for k in needed
        if _is_only_recalled(chains[k])
        and not (chains[k].tag or chains[k].case or chains[k].answers is not None)
        and latest.get(topic_of(chains[k].start), k) > k
    }
    kept = _retagged({k: chains[k] for k in sorted(needed)})
    printed = [chain for chain in kept.values() if is_shown(chain)]
    known = known_definitions(whole, comparisons)
    is_whole = not any(chain.cites for chain in chains)
    names = _names_under(whole, [line for chain in printed for line in _lines(chain)], known)
    names |= made_up_names(whole) if is_whole else set()
    known = {name: chain for name, chain in known.items() if name in names}
    recalled = (*known.values(), *[chain for k, chain in kept.items() if k <= answer and not is_shown(chain)])
    earlier = [section for each in comparisons for section in each.earlier.sections]
    said = {part for section in earlier for part in (*section.notes, *section.definitions)}
    stated = {name for used in whole.problem.used for name in used.names}
    said |= {each for each in whole.problem.definitions if each.head.name in stated}
    sections = _sections(whole, kept, names - known.keys(), said)
    sections = [*[Section(None, chains=recalled)] * bool(recalled), *sections]
    return replace(whole, sections=tuple(sections), conventions=_conventions(whole, printed))


def _is_only_recalled(chain: Chain) -> bool:
    return not is_shown(chain) or (bool(chain.cites) and len(chain.steps) == 1 and chain.name is None)


def _lines(chain: Chain) -> list[Expr]:
    return [chain.start, *[step.value for step in chain.steps]]


def _is_mentioned(earlier: Chain, chain: Chain) -> bool:
    """Whether the later chain cites the earlier by its number, or writes its name or its derivative."""
    if any(earlier.tag in reason.cited_tags for step in chain.steps for reason in step.reasons):
        return True
    values = [step.value for step in chain.steps]
    if (delta := delta_of(earlier)) and any(delta.name in line.names for line in values):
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
        rests_on_lines = by_chain_rule or any(each.cited_tags for step in chain.steps[:1] for each in step.reasons)
        if (
            isinstance(topics[k], (Diff, Differential)) and not rests_on_lines
        ):  # it starts from the function's last form
            found |= {j for j in range(k) if not isinstance(topics[j], Rate) and _function(topics[j]) is function}
        needs.append(found)
    unclaimed = set(range(len(chains) - 1)).difference(*needs)
    for k in unclaimed:  # a line that nothing names is there for the next
        needs[k + 1] |= {k} if chains[k].answers is None else set()
    return needs


def _unrelated(needs: Sequence[set[int]], wanted: Iterable[int]) -> set[int]:
    """What no result seems to rest on, even with nothing cited, is there for a reason that does not show."""
    reached = set(wanted)
    for k in reversed(range(len(needs))):
        reached |= needs[k] if k in reached else set()
    return set(range(len(needs))) - reached


def _retagged(chains: dict[int, Chain]) -> dict[int, Chain]:
    """Only the lines that are still cited have numbers, and the printed ones count from 1."""
    reasons = [reason for chain in chains.values() for step in chain.steps for reason in step.reasons]
    cited = {tag for reason in reasons for tag in reason.cited_tags}
    tagged = sorted((chain for chain in chains.values() if chain.tag in cited), key=lambda chain: not is_shown(chain))
    tags = {chain.tag or 0: tag for tag, chain in enumerate(tagged, 1)}
    return {k: retagged(chain, tags) for k, chain in chains.items()}


def _names_under(derivation: Derivation, lines: Iterable[Expr], known: Container[str]) -> set[str]:
    """derivgen's names in the lines, and in the definitions of those that are not known."""
    made_up = made_up_names(derivation)
    names = {name for line in lines for name in line.names} & made_up
    for definition in reversed(derivation.definitions):
        if definition.head.name in names and definition.head.name not in known:
            names |= definition.body.names & made_up
    return names


def _sections(whole: Derivation, kept: dict[int, Chain], names: set[str], said: Container[object]) -> list[Section]:
    """A sentence goes with the chain after it, and a heading passes to the first thing that stays under it."""
    made_up, answer = made_up_names(whole), last_answer(whole)
    sections: list[Section] = []
    position, title, dropped = 0, None, list[Phrase]()
    for section in whole.sections:
        title, in_lesson = section.title or title, position > answer
        places = [k for k in range(position, position + len(section.chains)) if k in kept]
        chains = tuple(kept[k] for k in places if is_shown(kept[k]) or k > answer)
        is_worked = any(not kept[k].cites for k in places or {position} & kept.keys())
        pieces = {each.head.name for each in section.definitions} & made_up
        keeps_all = in_lesson or bool(pieces & names) or (is_worked and not pieces)
        definitions = tuple(
            each
            for each in section.definitions
            if each.head.name in names or (keeps_all and each.head.name not in made_up and each not in said)
        )
        notes = section.notes if in_lesson or is_worked or pieces & names else ()
        notes = tuple(_standing_alone(note, dropped) for note in notes)
        if in_lesson:  # its sentences are one argument
            notes = () if all(note in said for note in notes) and not any(map(is_shown, chains)) else notes
        elif not any(chain.case for chain in chains):
            notes = tuple(note for note in notes if note not in said)
        dropped = [note for note in (*dropped, *section.notes) if note not in notes] if not notes else []
        if notes or definitions or chains or section.figures:
            is_recalled = chains and not (
                notes or definitions or in_lesson or any(c.steps[1:] or not c.cites for c in chains)
            )
            heading, title = (None, title) if is_recalled else (title, None)
            sections.append(Section(heading, notes, definitions, chains, section.figures))
        title = None if position <= answer < position + len(section.chains) else title
        position += len(section.chains)
    return sections


def _standing_alone(note: Phrase, dropped: Sequence[Phrase]) -> Phrase:
    """A sentence that leaves its formula to the one before takes it, if that one has gone."""
    formulas = [formula for each in dropped if (formula := dict(each.slots).get("formula"))]
    if dict(note.slots).get("formula") != () or not formulas:
        return note
    return replace(note, slots=tuple((dict(note.slots) | {"formula": formulas[-1]}).items()))


def _conventions(whole: Derivation, printed: Sequence[Chain]) -> tuple[Phrase, ...]:
    """Without the sentences about signs and functions that were only in what is left out."""
    problem, space = whole.problem, Workspace(whole.problem)
    stated = {name for used in problem.used for name in used.names}
    bodies = [problem.target, *[each.body for each in problem.definitions]]
    new = [problem.target, *[each.body for each in problem.definitions if each.head.name not in stated]]

    def sentences(chains: Sequence[Chain], formulas: list[Expr]) -> set[Phrase]:
        lines = [line for chain in chains for line in _lines(chain)]
        slots = [slot for chain in chains for step in chain.steps for each in step.reasons for _, slot in each.slots]
        mentioned = [*formulas, *lines, *[slot for slot in slots if isinstance(slot, Expr)]]
        return {*notation_sentences(space, bodies, lines), *function_sentences(space, mentioned, lines)}

    gone = sentences(whole.chains, new) - sentences(printed, new)
    return tuple(each for each in whole.conventions if each not in gone)

"""One change, made to every expression of a problem or of its working."""

from __future__ import annotations

from collections.abc import Callable, Container

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.records import Assumption, Chain, Definition, Phrase, Problem, Section, Slot, Step

Change = Callable[[Expr], Expr]


def changed_problem(problem: Problem, change: Change) -> Problem:
    definitions = tuple(changed_definition(each, change) for each in problem.definitions)
    return replace(problem, target=change(problem.target), definitions=definitions)


def changed_definition(definition: Definition, change: Change) -> Definition:
    return replace(definition, body=change(definition.body))


def changed_section(section: Section, change: Change) -> Section:
    return replace(
        section,
        notes=tuple(changed_phrase(each, change) for each in section.notes),
        definitions=tuple(changed_definition(each, change) for each in section.definitions),
        chains=tuple(_changed_chain(each, change) for each in section.chains),
    )


def _changed_chain(chain: Chain, change: Change) -> Chain:
    start, steps = change(chain.start), list[Step]()
    for step in chain.steps:
        value = change(step.value)
        if value is not (steps[-1].value if steps else start):
            steps.append(
                replace(step, value=value, reasons=tuple(changed_phrase(each, change) for each in step.reasons))
            )
    return replace(chain, start=start, steps=tuple(steps))


def changed_phrase(words: Phrase, change: Change, but_for: Container[str] = ()) -> Phrase:
    def filled(slot: Slot) -> Slot:
        if isinstance(slot, Assumption):
            return replace(slot, subject=change(slot.subject))
        if isinstance(slot, tuple):
            return tuple(map(change, slot))
        return change(slot) if isinstance(slot, Expr) else slot

    if not words.slots:
        return words
    return replace(words, slots=tuple((key, slot if key in but_for else filled(slot)) for key, slot in words.slots))

"""One letter, one meaning: no line sums over a letter that it also uses freely, or that an outer sum runs over."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.indices import bound_indices, free_letters, unshadowed
from derivgen.expr.nodes import Reduce
from derivgen.expr.traverse import first_letter, has
from derivgen.methods.changes import changed_phrase
from derivgen.methods.equalities import lines_of
from derivgen.methods.naming.namer import Namer
from derivgen.records import Chain, Definition, Phrase, Problem, Section


class Relettering:
    """Renames the sums that clash. A letter gives way to the same new one wherever it can."""

    def __init__(self, is_free: Callable[[str], bool]) -> None:
        self._is_free = is_free
        self.chosen: dict[str, list[str]] = {}

    def __call__(self, value: Expr, free: Iterable[str] = ()) -> Expr:
        def rename(letter: str, in_use: Container[str]) -> str:
            def fits(name: str) -> bool:
                return name not in in_use and name not in value.names

            own = self.chosen.setdefault(letter, [])
            if not any(map(fits, own)):
                taken = {name for names in self.chosen.values() for name in names}
                own.append(first_letter(lambda name: self._is_free(name) and name not in taken and fits(name)))
            return next(filter(fits, own))

        return unshadowed(value, free, rename)

    def definition(self, definition: Definition, free: Iterable[str] = ()) -> Definition:
        body = self(definition.body, free_letters(definition.name).union(free))
        return definition if body is definition.body else replace(definition, body=body)


def restated(problem: Problem) -> Problem:
    """The problem in the author's letters, but for a sum whose letter has another meaning in its own line."""
    if not bound_indices(problem.target, *(each.body for each in problem.definitions)):
        return problem
    reletter = Relettering(Namer(problem).is_free)
    definitions = tuple(map(reletter.definition, problem.definitions))
    return replace(problem, definitions=definitions, target=reletter(problem.target, free_letters(*problem.variables)))


def apart_from_question(problem: Problem, namer: Namer) -> list[Definition]:
    """The definitions, with no sum over an index of the question. The derivative can then enter every sum."""
    asked = free_letters(problem.target, *problem.variables)
    if not asked:
        return list(problem.definitions)
    reletter = Relettering(namer.is_free)
    definitions = [reletter.definition(each, asked) for each in problem.definitions]
    for letters in reletter.chosen.values():
        for letter in letters:
            namer.claim(letter)
    return definitions


def with_distinct_letters(sections: Sequence[Section], namer: Namer) -> list[Section]:
    """Writing out a name can bring its sum into a line that has the same letter already."""
    bodies = [each.body for section in sections for each in section.definitions]
    if not has(Reduce, *bodies, *lines_of(sections)):
        return list(sections)
    return [
        replace(
            section,
            definitions=tuple(map(Relettering(namer.is_free).definition, section.definitions)),
            chains=tuple(_chain(chain, namer) for chain in section.chains),
        )
        for section in sections
    ]


def _chain(chain: Chain, namer: Namer) -> Chain:
    lines = [chain.start, *(step.value for step in chain.steps)]
    if not bound_indices(*lines):
        return chain
    free, used = free_letters(*lines), {name for line in lines for name in line.names}
    reletter = Relettering(lambda name: name not in used and namer.is_free(name))

    def worded(reason: Phrase) -> Phrase:
        return changed_phrase(reason, lambda value: reletter(value, free))

    start = reletter(chain.start, free)
    steps = [replace(s, value=reletter(s.value, free), reasons=tuple(map(worded, s.reasons))) for s in chain.steps]
    return replace(chain, start=start, steps=tuple(steps))

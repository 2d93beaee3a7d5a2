"""What notes do with a derivative: its final form, a descent step, its zeros, and its value at a point."""

from __future__ import annotations

from derivgen.deferred import replace
from derivgen.lesson import depths
from derivgen.lesson.curvature import convexity
from derivgen.lesson.final_form import in_final_form
from derivgen.lesson.numbers import worked_numbers
from derivgen.lesson.solving import stationary_points
from derivgen.lesson.updates import update_step
from derivgen.methods.naming.relettering import with_distinct_letters
from derivgen.methods.telling.citations import with_citations
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Derivation, Section, phrase


def with_lesson(derivation: Derivation) -> Derivation:
    if derivation.problem.recurrence is not None:
        return depths.with_lesson(derivation)
    options, space = derivation.problem.options, Workspace.after(derivation)
    for name in filter(space.namer.is_free, space.definitions):
        space.namer.claim(name)
    derivation = in_final_form(space, derivation)
    added: list[Section] = []
    if options.at:
        own_numbers = [chain for chain in derivation.chains if chain.point and chain.kind == "equalities"]
        general = [each for each in derivation.sections if not any(chain in own_numbers for chain in each.chains)]
        derivation = replace(derivation, sections=tuple(general))
        added += [_with_own(each, own_numbers) for each in worked_numbers(space, derivation)]
    if options.update is not None:
        added.append(update_step(space, derivation, options.update))
    if options.solve or derivation.problem.constraints:
        added += stationary_points(space, derivation)
    elif options.order == 2:
        added += convexity(space, derivation)
    own = tuple(with_distinct_letters(derivation.sections, space.namer)) if options.write_out else derivation.sections
    if any(section.title for section in added) and not any(section.title for section in own):
        first = next(k for k, section in enumerate(own) if section.chains)
        own = (*own[:first], replace(own[first], title=phrase("differentiate")), *own[first + 1 :])
    notation = replace(derivation.notation, names=(*derivation.notation.names, *space.namer.latex.items()))
    definitions = tuple(space.definitions.values())
    added = with_distinct_letters(added, space.namer)
    return replace(
        derivation, sections=tuple(with_citations((*own, *added))), definitions=definitions, notation=notation
    )


def _with_own(numbers: Section, own: list[Chain]) -> Section:
    """Where `steps:` puts the numbers in, its lines take the place of derivgen's."""
    left = {chain.start: chain for chain in own}
    chains = [left.pop(chain.start, chain) for chain in numbers.chains]
    return replace(numbers, chains=(*chains, *left.values()))

"""From a problem to its derivation, not yet checked."""

from __future__ import annotations

from derivgen.deferred import replace
from derivgen.errors import DerivgenError
from derivgen.methods import probability
from derivgen.methods.choice import work_first_order
from derivgen.methods.finishing.endings import with_cases
from derivgen.methods.finishing.lists import assembled, scalars_of
from derivgen.methods.finishing.rows import with_outer_transposes
from derivgen.methods.naming.relettering import restated, with_distinct_letters
from derivgen.methods.notes.conventions import conventions_of, model_conventions, total_sign
from derivgen.methods.notes.hints import hints_for
from derivgen.methods.notes.lookalikes import lookalikes_in
from derivgen.methods.telling.citations import with_citations
from derivgen.methods.telling.meanings import with_meaning
from derivgen.records import Derivation, Problem, Remark, Section
from derivgen.rules.sweeps import NoRuleError

__all__ = ["work"]


def work(problem: Problem) -> Derivation:
    try:
        return _worked(problem)
    except NoRuleError as error:
        fix = "Write the function as a formula of its inputs, with no recurrence or unsolved equation"
        is_indirect = problem.recurrence is not None or problem.relation is not None
        raise DerivgenError(error.cause, problem.span_of("?"), fix=fix * is_indirect) from None


def _worked(problem: Problem) -> Derivation:
    if not problem.variables:
        conventions = model_conventions(problem)
        return Derivation(problem, "model", problem.definitions, (), problem.notation, conventions, problem.remarks)
    if problem.recurrence is not None:
        from derivgen.methods import recurrence  # few problems need it, and start-up counts

        return recurrence.work(problem)
    problem = restated(problem)
    variables = scalars_of(problem.variables)
    problem = probability.prepared(problem, variables)
    method, space, sections = probability.work(problem, variables, work_first_order)
    if problem.options.graph:
        from derivgen.methods.finishing.figures import with_graph

        sections = with_graph(space, variables, sections)
    sections = assembled(space, variables, sections)
    if space.problem.options.order > 1:
        from derivgen.methods.finishing.orders import raised_order

        sections = raised_order(space, sections)
    sections = _with_content(with_cases(with_outer_transposes(space, sections)))
    sections = with_meaning(space, variables, space.teller.placed(sections))
    sections = with_citations(with_distinct_letters(sections, space.namer))
    names = (*problem.notation.names, *space.namer.latex.items())
    derivation = Derivation(
        problem,
        method,
        definitions=tuple(space.definitions.values()),
        sections=tuple(sections),
        notation=replace(problem.notation, names=names, total=total_sign(problem, sections)),
        conventions=conventions_of(space, variables, sections),
    )
    return replace(derivation, remarks=_standing(derivation) + lookalikes_in(problem) + hints_for(space, derivation))


def _standing(derivation: Derivation) -> tuple[Remark, ...]:
    """The problem's remarks, but for those about an unused name that a result turns out to use."""
    used = {name for result in derivation.results for name in result.names}
    return tuple(each for each in derivation.problem.remarks if each.unused not in used)


def _with_content(sections: list[Section]) -> list[Section]:
    """A sentence may close the work, but a heading needs something under it."""
    kept: list[Section] = []
    for section in reversed(sections):
        has_sentence = bool(section.notes) and (not section.title or (bool(kept) and not kept[-1].title))
        if section.definitions or section.chains or section.figures or has_sentence:
            kept.append(section)
    return kept[::-1]

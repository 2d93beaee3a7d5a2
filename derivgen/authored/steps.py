"""`steps:`: the author's chains, checked, in place of derivgen's working."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

from derivgen.authored.reasons import Explainer, arrays_in
from derivgen.check.expectations import checked_steps
from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.nodes import Diff, Differential, Rate
from derivgen.expr.traverse import free_indices, unapplied, walk
from derivgen.expr.traverse import replace as replace_parts
from derivgen.methods import work
from derivgen.methods.finishing.figures import flow_graph
from derivgen.methods.finishing.lists import scalars_of
from derivgen.methods.notes.conventions import conventions_of, total_sign
from derivgen.methods.telling.citations import retagged, with_citations
from derivgen.methods.workspace import Workspace
from derivgen.printing import plain
from derivgen.records import Chain, Definition, Derivation, FlowGraph, Phrase, Remark, Role, Section, Step, phrase

_NEEDS = Role.CONDITIONS | Role.INVERTIBLE


def with_own_steps(worked: Derivation) -> Derivation:
    """A result that the author leaves out is worked as usual, and a chain that stops short gets its last line."""
    problem, names = worked.problem, list[Definition]()
    chains, numbers = list[Chain](), list[Chain]()
    for own in problem.options.steps:
        taken = {each.head.name for each in names}
        known = [each for each in worked.definitions if each.head.name not in taken]
        chain, at_the_point = checked_steps(replace(worked, definitions=(*known, *names)), own)
        names += (
            [Definition(own.name, chain.start if chain.case else chain.end, "derivgen")] if own.name is not None else []
        )
        chains += [chain] if chain.steps or chain.name is not None else []
        numbers += [at_the_point] if at_the_point.steps else []
    extended = replace(problem, definitions=(*problem.definitions, *names))
    space = Workspace(extended, keeps_letters=True)
    explainer = Explainer(space)
    chains = _completed([explainer.explained(chain) for chain in chains], worked)
    own_work = with_citations([Section(None, chains=tuple(chains))] if chains else [])
    if left_out := sorted({*range(len(problem.variables))} - {chain.answers for chain in chains}):
        derivation = _the_rest(replace(worked, problem=extended), left_out)
        sections = _joined(own_work, derivation.sections, space)
    else:
        derivation = _afresh(worked, space, own_work)
        sections = [*derivation.sections, *own_work]
    if numbers:
        sections.append(Section(phrase("numbers"), chains=tuple(map(explainer.with_numbers, numbers))))
    remarks = tuple(each for each in worked.remarks if each.kind != "hint")  # hints are about derivgen's working
    if left_out and not numbers:
        missing = " and ".join(f"`{plain(problem.variables[at])}`" for at in left_out)
        message = f"`steps:` does not reach the derivative by {missing}, so derivgen's own working follows"
        remarks += (Remark("hint", message, problem.span_of("steps:")),)
    return replace(derivation, problem=problem, sections=tuple(sections), remarks=remarks)


def _completed(chains: list[Chain], worked: Derivation) -> list[Chain]:
    """Each result is given in the form that was asked for, and free of derivatives."""
    space = Workspace.after(worked)
    made_up = space.made_up()
    for position, theirs in enumerate(worked.answering_chains):
        result = replace_parts(theirs.end, made_up)
        is_plain = not theirs.case and worked.problem.recurrence is None and not made_up.keys() & set(walk(result))
        at = next((at for at, chain in enumerate(chains) if chain.answers == position), None)
        if at is not None and _is_alike(chains[at].start, theirs.start):
            if is_plain and _waits(chains[at].end) and not _waits(result):
                chains[at] = _worked_out(chains[at], chains[:at] + chains[at + 1 :], result, theirs.start)
            continue
        if at is not None:
            chains[at] = replace(chains[at], answers=None)
        if is_plain and (reason := _last_move(chains, theirs.start, is_answered=at is not None)):
            start = replace_parts(theirs.start, made_up)
            chains.append(Chain(start, (Step(result, (reason,)),), answers=position))
    return chains


def _is_alike(own: Expr, theirs: Expr) -> bool:
    return own.shape == theirs.shape and len(free_indices(own)) == len(free_indices(theirs))


def _waits(line: Expr) -> bool:
    return any(isinstance(node, Rate) for node in walk(line))


def _worked_out(chain: Chain, others: Sequence[Chain], result: Expr, asked: Expr) -> Chain:
    found = {each.start: each.end for each in others if not each.case and not _waits(each.end)}
    used = tuple(node for node in walk(chain.end) if node in found and isinstance(node, Rate))
    filled = replace_parts(chain.end, {each: found[each] for each in used})
    if not _waits(filled):
        step = Step(filled, (phrase("from-lines", Role.ROUTINE, starts=used),))
    else:
        letters = dict[Expr, Expr](zip(free_indices(asked), free_indices(chain.start), strict=True))
        step = Step(replace_parts(result, letters), (phrase("work-derivatives"),))
    return replace(chain, steps=(*chain.steps, step))


def _last_move(chains: Sequence[Chain], asked: Expr, *, is_answered: bool) -> Phrase | None:
    """How the result follows from the author's lines, where they leave only that to do."""
    if not isinstance(asked, Rate):
        return None
    if is_answered:
        return phrase("gather-entries" if not free_indices(asked) else "entry-by-entry")
    for chain in chains:
        start = chain.start
        if isinstance(start, Differential) and unapplied(start.operand) is asked.of:
            return phrase("read-off-differential")
        if chain.case and isinstance(start, Rate) and arrays_in(start) == arrays_in(asked):
            return phrase("cases-in-one")
    return None


def _the_rest(worked: Derivation, positions: list[int]) -> Derivation:
    problem = worked.problem
    rest = work(replace(problem, variables=tuple(problem.variables[at] for at in positions)))

    def placed(chain: Chain) -> Chain:
        return chain if chain.answers is None else replace(chain, answers=positions[chain.answers])

    sections = [replace(each, chains=tuple(map(placed, each.chains))) for each in rest.sections]
    notation = replace(rest.notation, total=worked.notation.total)
    return replace(rest, sections=tuple(sections), notation=notation)


def _afresh(worked: Derivation, space: Workspace, sections: list[Section]) -> Derivation:
    """With nothing of derivgen's working but the conditions that it found, and the graph if that is asked for."""
    problem, variables = worked.problem, scalars_of(worked.problem.variables)
    if problem.recurrence is not None:
        graphs = tuple(figure for each in worked.sections for figure in each.figures if isinstance(figure, FlowGraph))
        return replace(worked, sections=(Section(None, figures=graphs),) if graphs else ())
    made_up = Workspace.after(worked).made_up()

    def in_own_names(sentence: Phrase) -> Phrase:
        slots = [
            (key, tuple(replace_parts(part, made_up) for part in slot) if isinstance(slot, tuple) else slot)
            for key, slot in sentence.slots
        ]
        return replace(sentence, slots=tuple(slots))

    conventions = [each for each in conventions_of(space, variables, sections) if not each.role & _NEEDS]
    conventions += [in_own_names(each) for each in worked.conventions if each.role & _NEEDS]
    drawn = []
    if problem.options.graph:
        graph, unnamed = flow_graph(space, variables), space.target is not problem.target
        drawn = [Section(None, (), tuple(space.definitions.values())[-1:] * unnamed, figures=(graph,))]
    return replace(
        worked,
        definitions=tuple(space.definitions.values()),
        sections=tuple(drawn),
        conventions=tuple(conventions),
        notation=replace(worked.notation, total=total_sign(problem, sections)),
    )


def _joined(own: Sequence[Section], theirs: Sequence[Section], space: Workspace) -> list[Section]:
    """derivgen's working after the author's. It cites what the author has shown, and numbers its own lines on."""
    first, tidy = [chain for each in own for chain in each.chains], space.simplifier.tidy
    shown = {(chain.start, tidy(unapplied(chain.end))): at for at, chain in enumerate(first) if not chain.case}
    fresh, tags = count(max((chain.tag or 0 for chain in first), default=0) + 1), dict[int, int]()

    def total(rate: Expr) -> Expr:
        return Diff(rate.of, rate.by, rate.layout) if isinstance(rate, Rate) else rate

    def repeated(chain: Chain) -> int | None:
        is_plain = chain.tag and chain.name is None and chain.answers is None and not (chain.case or chain.continues)
        return shown.get((total(chain.start), tidy(chain.end))) if is_plain else None

    chains = [chain for each in theirs for chain in each.chains]
    for at, tag in sorted((at, chain.tag) for chain in chains if chain.tag and (at := repeated(chain)) is not None):
        tags[tag] = first[at].tag or next(fresh)
        first[at] = replace(first[at], tag=tags[tag])
    tags |= {chain.tag: next(fresh) for chain in chains if chain.tag and chain.tag not in tags}

    rest = [
        replace(each, chains=tuple(retagged(c, tags) for c in each.chains if repeated(c) is None)) for each in theirs
    ]
    rest = [new for new, old in zip(rest, theirs, strict=True) if new.chains or new.figures or not old.chains]
    return [replace(each, chains=tuple(first)) for each in own] + rest

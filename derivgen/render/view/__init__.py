"""What every template gets: a derivation in words and lines, in no format yet."""

from __future__ import annotations

import itertools
import re
import zlib
from pathlib import Path
from typing import NamedTuple

from derivgen.errors import RefutedStepError
from derivgen.expr import Expr
from derivgen.expr.indices import free_letters
from derivgen.expr.nodes import Compare, Named, Sum
from derivgen.expr.traverse import walk
from derivgen.placement import ALONE, Numbered, Placement, Summary
from derivgen.printing.forms.conditions import claims
from derivgen.printing.habits import habits_of
from derivgen.printing.name_styles import with_names
from derivgen.printing.typeset import Typesetter
from derivgen.records import Chain, Derivation, FlowGraph, Notation, Section, ShapeBoxes
from derivgen.render.view.displayed_lines import Line, LineMaker
from derivgen.render.view.listing import LIBRARY_NAMES, listing_of
from derivgen.render.view.statement import Passage, restate, stated_definitions
from derivgen.render.wording import Wording
from derivgen.render.words import Formula, Piece, Words, as_text, inline, join, merged

__all__ = ["Formula", "Line", "Passage", "Piece", "SectionView", "View", "Words", "build_view", "summary_of"]


class SectionView(NamedTuple):
    number: int | None
    title: Words
    notes: Words
    groups: tuple[tuple[Line, ...], ...]  # the definitions, if any, and then each chain
    figures: tuple[FlowGraph | ShapeBoxes, ...]

    @property
    def heading(self) -> Words:
        """The title with its number and its full stop."""
        if not self.title:
            return ()
        stop = "" if self.title[-1].text.endswith((".", "?", "!", ":")) else "."
        return merged([Piece(f"{self.number}. " if self.number else ""), *self.title, Piece(stop)])


class View(NamedTuple):
    title: str
    label: str  # the author's id, or a name made from the problem; letters, digits and - _ . : alone
    statement: tuple[Passage, ...]
    conventions: Words  # the solution starts here
    sections: tuple[SectionView, ...]
    exercise: bool
    width: float | None  # the author's, in points
    notation: Notation  # for drawing figures
    wording: Wording  # `wording.say(key)` words a template's own phrases
    code: str = ""  # the listing that `code:` asks for
    code_heading: Words = ()
    heading: Words = ()  # the title, with its maths
    names: tuple[tuple[str, str], ...] = ()  # the LaTeX of each defined name, and the link to its definition
    keywords: tuple[str, ...] = ()  # the functions and rules in it, for a search

    @property
    def lines(self) -> list[Line]:
        groups = [*(passage.lines for passage in self.statement), *(g for each in self.sections for g in each.groups)]
        return [line for group in groups for line in group]


def _has_total(chain: Chain) -> bool:
    """Whether a line sums all the entries of an array, for which the printer chooses a letter."""
    return any(isinstance(node, Sum) for node in walk(chain.start, *(step.value for step in chain.steps)))


def typesetter_for(derivation: Derivation) -> Typesetter:
    problem = derivation.problem
    named = [*problem.inputs, *(d.name for d in (*problem.definitions, *derivation.definitions))]
    names = [node.name for node in named if isinstance(node, Named)]
    names += [*problem.functions, *(function.name for function in problem.own_functions)]
    summing = [chain.start for chain in derivation.chains if _has_total(chain)]
    indices = free_letters(*named, *problem.variables, *summing)
    return Typesetter(with_names(derivation.notation, names), habits_of(problem, [*names, *indices]))


def refuse_refuted(derivation: Derivation) -> None:
    if any(step.check == "refuted" for chain in derivation.chains for step in chain.steps):
        raise RefutedStepError("the derivation holds a refuted step, and is not printed")


def _is_said(case: tuple[Expr, ...], section: Section) -> bool:
    """Whether the section's own words state the case."""
    slots = [slot for phrase in (section.title, *section.notes) if phrase for _, slot in phrase.slots]
    return set(case) <= {part for slot in slots for part in (slot if isinstance(slot, tuple) else (slot,))}


def _lead_in(chain: Chain, setter: Typesetter, wording: Wording) -> Words:
    if not chain.case:
        return wording.say("frame_every_case")
    is_range = all(isinstance(test, Compare) and test.relation not in ("==", "!=") for test in chain.case)
    tests = [(inline(claim),) for claim in claims(setter.small, chain.case)]
    return wording.say("frame_range" if is_range else "frame_case", conditions=tests)


def _parts(
    section: Section, repeated: bool, setter: Typesetter, wording: Wording, maker: LineMaker
) -> list[SectionView]:
    """The section, and after it an untitled one from each place where another case or a note starts."""
    shown = [] if repeated else [d for d in section.definitions if d.origin != "hidden"]
    definitions = tuple(maker.definition(d, shaped=not d.name.is_column) for d in shown)
    title = wording(section.title) if section.title else ()
    notes = join([wording(note) for note in section.notes], " ")
    parts = [SectionView(None, title, notes, (definitions,) if definitions else (), ())]
    case = next((chain.case for chain in section.chains[:1] if _is_said(chain.case, section)), ())
    for chain in section.chains:
        if chain.case != case or chain.note:
            lead_in = _lead_in(chain, setter, wording) if chain.case != case else ()
            if parts[-1].groups:
                parts.append(SectionView(None, (), (), (), ()))
            parts[-1] = parts[-1]._replace(notes=join([parts[-1].notes, maker.words(chain.note), lead_in], " "))
        case = chain.case
        parts[-1] = parts[-1]._replace(groups=(*parts[-1].groups, tuple(maker.chain(chain))))
    parts[-1] = parts[-1]._replace(figures=section.figures)
    return parts


def _sections(
    derivation: Derivation, setter: Typesetter, wording: Wording, maker: LineMaker
) -> tuple[SectionView, ...]:
    stated = {(d.name, d.body) for d in stated_definitions(derivation.problem)}
    opening = [note.text for note in derivation.problem.options.notes if not note.name]
    views = [SectionView(None, (), maker.words(text), (), ()) for text in opening]
    for section in derivation.sections:
        repeated = not any(view.groups for view in views) and {(d.name, d.body) for d in section.definitions} <= stated
        views += [
            view
            for view in _parts(section, repeated, setter, wording, maker)
            if view.notes or view.groups or view.figures
        ]
    titled = [view for view in views if view.title]
    numbers = {id(view): number for number, view in enumerate(titled, 1) if len(titled) > 1}
    return tuple(SectionView(numbers.get(id(v)), v.title, v.notes, v.groups, v.figures) for v in views)


def safe_label(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.:-]", lambda match: f"-{ord(match[0]):x}", name)


def _numbered(view: View, numbers: tuple[str, ...]) -> View:
    count, given = itertools.count(1), iter(numbers)

    def placed(lines: tuple[Line, ...]) -> tuple[Line, ...]:
        keyed = [
            line._replace(key=str(next(count)), number=next(given, "") or line.number) if line.key else line
            for line in lines
        ]
        return tuple(line._replace(anchor=f"{view.label}:{line.key}") if line.key else line for line in keyed)

    return view._replace(sections=tuple(s._replace(groups=tuple(map(placed, s.groups))) for s in view.sections))


def summary_of(derivation: Derivation) -> Summary:
    view = build_view(derivation)
    lines = tuple(Numbered(line.key, line.anchor, line.number, line.label) for line in view.lines if line.key)
    return Summary(lines, is_exercise=view.exercise)


def build_view(derivation: Derivation, templates: Path | None = None, placement: Placement = ALONE) -> View:
    refuse_refuted(derivation)
    problem, setter = derivation.problem, typesetter_for(derivation)
    wording = Wording(setter, templates)
    maker = LineMaker(setter, wording, problem)
    library = problem.options.code
    view = View(
        title=as_text(maker.words(problem.options.title)),
        label=safe_label(problem.options.id) or f"{zlib.crc32(problem.source.encode(errors='replace')):08x}",
        statement=restate(problem, setter, wording, maker),
        conventions=join([wording(convention) for convention in derivation.conventions], " "),
        sections=_sections(derivation, setter, wording, maker),
        exercise=problem.options.exercise,
        width=problem.options.width,
        notation=setter.notation,
        wording=wording,
        code=listing_of(derivation),
        code_heading=wording.say("frame_code", library=LIBRARY_NAMES[library]) if library else (),
        heading=maker.words(problem.options.title),
    )
    return _numbered(view, placement.numbers)

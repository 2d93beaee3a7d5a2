"""What every template gets: a derivation in words and lines, in no format yet."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path

from derivgen.deferred import NamedTuple
from derivgen.errors import RefutedStepError
from derivgen.expr import Expr
from derivgen.expr.indices import free_letters
from derivgen.expr.nodes import Compare, Named, Sum
from derivgen.expr.traverse import has
from derivgen.parse.limits import deep_stack
from derivgen.placement import ALONE, Numbered, Placement, Summary
from derivgen.printing.forms.conditions import claims
from derivgen.printing.habits import habits_of
from derivgen.printing.name_styles import with_names
from derivgen.printing.typeset import Typesetter
from derivgen.records import Chain, Derivation, FlowGraph, Notation, Section, ShapeBoxes
from derivgen.render.view.conventions import says, still_to_say
from derivgen.render.view.displayed_lines import Line, LineMaker
from derivgen.render.view.finding import Finder
from derivgen.render.view.keys import is_result, is_shown, safe_label
from derivgen.render.view.listing import LIBRARY_NAMES, listing_of
from derivgen.render.view.numbering import Numbering, numbers_by_key
from derivgen.render.view.own_words import quoted_label
from derivgen.render.view.references import References
from derivgen.render.view.statement import Passage, restate, stated_definitions
from derivgen.render.wording import Wording
from derivgen.render.words import Formula, Piece, Words, as_text, inline, join, merged

__all__ = [
    "Formula",
    "Line",
    "Passage",
    "Piece",
    "SectionView",
    "View",
    "Words",
    "build_view",
    "safe_label",
    "summary_of",
]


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
    finder: Finder  # only a web page asks it
    code: str = ""  # the listing that `code:` asks for
    code_heading: Words = ()
    heading: Words = ()  # the title, with its maths

    @property
    def names(self) -> tuple[tuple[str, str], ...]:
        """The LaTeX of each defined name, and the link to its definition."""
        return self.finder.names(self.lines)

    @property
    def keywords(self) -> tuple[str, ...]:
        """The functions and rules in it, for a search."""
        return self.finder.keywords(self.lines)

    @property
    def lines(self) -> list[Line]:
        groups = [*(passage.lines for passage in self.statement), *(g for each in self.sections for g in each.groups)]
        return [line for group in groups for line in group]


def _has_total(chain: Chain) -> bool:
    """Whether a line sums all the entries of an array, for which the printer chooses a letter."""
    return has(Sum, chain.start, *[step.value for step in chain.steps])


class _Kept:
    """What has been set of a derivation. A page asks for its summary, its HTML and its LaTeX in turn."""

    def __init__(self, derivation: Derivation) -> None:
        self.derivation = derivation  # so that no other takes its id
        self.setter = _typesetter(derivation)
        self.views: dict[object, View] = {}


_MOST_KEPT = 32
_kept: dict[int, _Kept] = {}


def _kept_of(derivation: Derivation) -> _Kept:
    if len(_kept) > _MOST_KEPT:
        _kept.clear()
    return _kept.get(id(derivation)) or _kept.setdefault(id(derivation), _Kept(derivation))


def typesetter_for(derivation: Derivation) -> Typesetter:
    return _kept_of(derivation).setter


def _typesetter(derivation: Derivation) -> Typesetter:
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
    section: Section, keys: Iterator[str], repeated: bool, setter: Typesetter, wording: Wording, maker: LineMaker
) -> list[SectionView]:
    """The section, and after it an untitled one from each place where another case or a note starts."""
    shown = [] if repeated else [d for d in section.definitions if d.origin != "hidden"]
    definitions = tuple(maker.definition(d, shaped=not d.name.is_column) for d in shown)
    title = wording(section.title) if section.title else ()
    known = maker.references.recalled(section.chains, setter)
    notes = join([known, *[wording(note) for note in section.notes]], " ")
    parts = [SectionView(None, title, notes, (definitions,) if definitions else (), ())]
    case = next((chain.case for chain in section.chains[:1] if _is_said(chain.case, section)), ())
    for chain, key in zip(section.chains, keys, strict=False):
        if not is_shown(chain):
            parts[-1] = parts[-1]._replace(notes=join([parts[-1].notes, maker.words(chain.note)], " "))
            continue
        if chain.case != case or chain.note:
            lead_in = _lead_in(chain, setter, wording) if chain.case != case else ()
            if parts[-1].groups:
                parts.append(SectionView(None, (), (), (), ()))
            parts[-1] = parts[-1]._replace(notes=join([parts[-1].notes, maker.words(chain.note), lead_in], " "))
        case = chain.case
        parts[-1] = parts[-1]._replace(groups=(*parts[-1].groups, tuple(maker.chain(chain, key))))
    parts[-1] = parts[-1]._replace(figures=section.figures)
    return parts


def _sections(derivation: Derivation, setter: Typesetter, wording: Wording, maker: LineMaker) -> list[SectionView]:
    stated = {(d.name, d.body) for d in stated_definitions(derivation.problem)}
    opening = [note.text for note in derivation.problem.options.notes if not note.name]
    views = [SectionView(None, (), maker.words(text), (), ()) for text in opening]
    keys = iter(_linked_keys(derivation, maker.references))
    for section in derivation.sections:
        repeated = not any(view.groups for view in views) and {(d.name, d.body) for d in section.definitions} <= stated
        parts = _parts(section, keys, repeated, setter, wording, maker)
        views += [view for view in parts if view.notes or view.groups or view.figures]
    titled = [view for view in views if view.title]
    numbers = {id(view): number for number, view in enumerate(titled, 1) if len(titled) > 1}
    return [view._replace(number=numbers.get(id(view))) for view in views]


def _linked_keys(derivation: Derivation, references: References) -> list[str]:
    """With an id, any chain may be cited from elsewhere."""
    has_id = bool(derivation.problem.options.id)
    return [key if has_id or chain.tag or chain.name or is_result(chain) else "" for chain, key in references.keyed]


def summary_of(derivation: Derivation) -> Summary:
    """What a page needs to place it. A line's number here is the author's tag."""
    with deep_stack():
        view = _view(derivation, None, ALONE, {})
    is_model, keyed = not derivation.problem.variables, [line for line in view.lines if line.key]
    lines = tuple(Numbered(line.key, line.anchor, line.number, line.label, line.boxed or is_model) for line in keyed)
    return Summary(lines, says(derivation), is_model, view.exercise)


def build_view(derivation: Derivation, templates: Path | None = None, placement: Placement = ALONE) -> View:
    lines = _view(derivation, None, ALONE, {}).lines
    numbers = numbers_by_key(lines, placement.numbers, derivation.problem.options.number)
    quoted = [
        each
        for line in lines
        if line.label
        for each in quoted_label(line.label, numbers.get(line.key, ""), line.anchor)
    ]
    view = _view(
        derivation, templates, placement._replace(said=(), numbers=(), quoted=(*quoted, *placement.quoted)), numbers
    )
    conventions = join([view.wording(convention) for convention in still_to_say(derivation, placement.said)], " ")
    library = derivation.problem.options.code
    heading = view.wording.say("frame_code", library=LIBRARY_NAMES[library]) if library else ()
    return view._replace(conventions=conventions, code=listing_of(derivation), code_heading=heading)


def _view(derivation: Derivation, templates: Path | None, placement: Placement, numbers: Mapping[str, str]) -> View:
    """All but its conventions and its code. An author's templates may be edited, so what they give is not kept."""
    views, key = {} if templates else _kept_of(derivation).views, (placement, *numbers.items())
    if key not in views:
        views[key] = _new_view(derivation, templates, placement, numbers)
    return views[key]


def _new_view(derivation: Derivation, templates: Path | None, placement: Placement, numbers: Mapping[str, str]) -> View:
    refuse_refuted(derivation)
    problem, setter = derivation.problem, typesetter_for(derivation)
    wording = Wording(setter, templates)
    references = References(derivation, wording, placement, numbers)
    maker, placed = LineMaker(setter, wording, problem, references), Numbering(references.label, numbers)
    heading = maker.words(problem.options.title)
    return View(
        title=as_text(heading),
        label=references.label,
        statement=tuple(each._replace(lines=placed(each.lines)) for each in restate(problem, setter, wording, maker)),
        conventions=(),
        sections=tuple(
            each._replace(groups=tuple(map(placed, each.groups)))
            for each in _sections(derivation, setter, wording, maker)
        ),
        exercise=problem.options.exercise,
        width=problem.options.width,
        notation=setter.notation,
        wording=wording,
        finder=Finder(derivation, setter, references),
        heading=heading,
    )

"""What every template gets: a derivation in words and lines, in no format yet."""

from __future__ import annotations

import weakref
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from derivgen.deferred import NamedTuple
from derivgen.errors import RefutedStepError
from derivgen.expr.indices import free_letters
from derivgen.expr.nodes import Named, Sum
from derivgen.expr.traverse import has
from derivgen.parse.limits import deep_stack
from derivgen.placement import ALONE, Numbered, Placement, Summary
from derivgen.printing.habits import habits_of
from derivgen.printing.name_styles import with_names
from derivgen.printing.typeset import Typesetter
from derivgen.records import Chain, Derivation, Notation
from derivgen.render.view.conventions import says, still_to_say
from derivgen.render.view.displayed_lines import Line, LineMaker
from derivgen.render.view.finding import Finder
from derivgen.render.view.keys import safe_label
from derivgen.render.view.listing import LIBRARY_NAMES, listing_of
from derivgen.render.view.numbering import Numbering, numbers_by_key
from derivgen.render.view.own_words import quoted_label
from derivgen.render.view.references import References
from derivgen.render.view.sections import SectionView, section_views
from derivgen.render.view.statement import Passage, restate
from derivgen.render.wording import Wording
from derivgen.render.words import Formula, Piece, Words, as_text, join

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
        self._watch = weakref.ref(derivation, partial(_kept.pop, id(derivation)))  # it goes when the derivation does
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
            for each in section_views(derivation, setter, wording, maker)
        ),
        exercise=problem.options.exercise,
        width=problem.options.width,
        notation=setter.notation,
        wording=wording,
        finder=Finder(problem, derivation.definitions, setter, references),
        heading=heading,
    )

"""The working, as sections of displayed lines."""

from __future__ import annotations

from collections.abc import Iterator

from derivgen.deferred import NamedTuple
from derivgen.expr import Expr
from derivgen.expr.nodes import Compare
from derivgen.printing.forms.conditions import claims
from derivgen.printing.typeset import Typesetter
from derivgen.records import Chain, Derivation, FlowGraph, Section, ShapeBoxes
from derivgen.render.view.displayed_lines import Line, LineMaker
from derivgen.render.view.keys import is_result, is_shown
from derivgen.render.view.references import References
from derivgen.render.view.statement import stated_definitions
from derivgen.render.wording import Wording
from derivgen.render.words import Piece, Words, inline, join, merged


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


def section_views(derivation: Derivation, setter: Typesetter, wording: Wording, maker: LineMaker) -> list[SectionView]:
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

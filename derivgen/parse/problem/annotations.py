r"""The author's words about lines: notes, and the `\tag`, `\label` and reason beside a formula."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress

from derivgen.expr import Expr
from derivgen.expr.nodes import Entry, Member, Rate, Row, Symbol
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import name_of
from derivgen.parse.problem.draft import Draft
from derivgen.parse.text.faults import Fault, Place, spanning
from derivgen.parse.text.sources import Aside
from derivgen.parse.tokens.decorated_names import whole_name
from derivgen.parse.tokens.token import Token, outermost
from derivgen.records import Mark, Note, Options


class Margins:
    """Finds what stands beside each statement, and beside each link of a chain."""

    def __init__(self, draft: Draft) -> None:
        outline, self._sources = draft.outline, draft.sources
        options = [option for each in outline.options.values() for option in each]
        starts = {each.place.start for each in (*outline.expressions, *options)}
        starts |= {each.place.start for each in outline.equations} | {each.place.start for each in outline.questions}
        starts |= {each.place.start for each in outline.declarations.values()}
        for chain in [option.tokens for option in options if option.key in ("steps", "expect")]:
            cuts = [at + 1 for at, token in outermost(chain[:-1]) if token.text in ("=", ",")]
            starts |= {chain[at].start for at in (0, *cuts)}
        self._starts = sorted(starts)

    def beside(self, place: Place) -> list[Aside]:
        def owner(aside: Aside) -> int:
            return bisect_left(self._starts, aside.at) - (not aside.is_ahead)

        own = bisect_left(self._starts, place.start + 1) - 1
        return [aside for aside in self._sources.text_at(place).asides if owner(aside) == own]


def words_of(asides: list[Aside], kind: str) -> list[str]:
    return [aside.words for aside in asides if aside.kind == kind and aside.words]


def mark_of(asides: list[Aside]) -> Mark:
    return Mark("".join(words_of(asides, "tag")[-1:]), "".join(words_of(asides, "label")[-1:]))


def read_marks(draft: Draft, reading: Reading) -> tuple[tuple[str, Mark], ...]:
    """By defined name, and "?" for the question."""
    scope = reading.scope
    formulas = {key: each for key, each in scope.formulas.items() if not each.shared and each.step is None}
    places = [(name_of(d.name), formulas[key].place) for key, d in scope.definitions.items() if key in formulas]
    places += [
        (function.name, formulas[key].place) for key, function in reading.own_functions.items() if key in formulas
    ]
    places += [("?", question.place) for question in draft.questions[:1]]
    places = [(name, place) for name, place in places if not draft.outline.lineage.owner(place)]
    if not any(draft.sources.text_at(place).asides for _, place in places):
        return ()
    margins = Margins(draft)
    names = {tuple(margins.beside(place)): name for name, place in places}  # `a = b = 1` is marked once
    return tuple((name, mark) for asides, name in names.items() if (mark := mark_of(list(asides))) != Mark())


def has_own_words(draft: Draft, options: Options) -> bool:
    """Whether any prose of the author's is printed, which may use the macros."""
    return bool(options.title or options.notes or options.steps or options.uses or draft.sources.own.asides)


def read_notes(draft: Draft, reading: Reading) -> Iterator[Note]:
    for option in draft.outline.options.get("note", ()):
        *name, sentence = option.tokens
        if sentence.kind != "text" or not sentence.style:
            raise Fault("`note:` lacks its sentence", option.place, "Write it as in `note on z: $z$ is the logit.`")
        place = spanning(name) if name else sentence
        head, colon, _ = sentence.style.partition(":")
        if colon and not name and head.strip(" -") in reading.scope.identifiers.names:
            fix = f"For a note at the lines of that name, write `note on {head.strip(' -')}: ...`"
            reading.warnings[f"`{head}:` is printed as a part of the note. {fix}"] = sentence
        yield Note(sentence.style, _subject(draft, reading, name) if name else "", draft.sources.span(place))


def _subject(draft: Draft, reading: Reading, tokens: list[Token]) -> str:
    """A name, or "L/z" for a derivative. A name that the problem lacks may be one that the working brings in."""
    place = spanning(tokens)
    tokens = tokens[1:-1] if (tokens[0].text, tokens[-1].text) in (("(", ")"), ("[", "]")) else tokens
    with suppress(Fault):
        found = reading.read(draft.parse(tokens, place)).expr
        if all(names := [_array_name(part) for part in (found.args if isinstance(found, Rate) else [found])]):
            return "/".join(names)
    if name := whole_name(tokens):
        return reading.scope.meant(name).identifier
    cause = f"a note stands at a name or a derivative of the problem, and `{reading.quote(place)}` is neither"
    raise Fault(cause, place, "Write `note on z: ...` or `note on dL/dz: ...`, or just `note: ...`")


def _array_name(node: Expr) -> str:
    node = node.array if isinstance(node, (Entry, Row)) else node
    return node.name if isinstance(node, (Symbol, Member)) else ""

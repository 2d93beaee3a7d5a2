"""How a derivation cites its own lines, and what the problems that it uses have shown."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from derivgen.expr.nodes import Named
from derivgen.placement import Cited, Placement
from derivgen.printing import boxes
from derivgen.printing.typeset import Typesetter
from derivgen.records import Chain, Citation, Derivation, Phrase, Used
from derivgen.render.view.keys import anchor, chain_keys, is_shown, label_of, name_key
from derivgen.render.view.own_words import own_words
from derivgen.render.wording import Wording
from derivgen.render.words import Piece, Words, as_text, inline, join, merged

_LARGEST_RECALLED = 12  # nodes of a definition that is quicker to read again than to look up


def _letters(count: int) -> str:
    """a, b, …, z, aa."""
    return _letters((count - 1) // 26) + chr(ord("a") + (count - 1) % 26) if count else ""


class References:
    def __init__(
        self, derivation: Derivation, wording: Wording, placement: Placement, numbers: Mapping[str, str]
    ) -> None:
        """`numbers` are those of its own lines, by key."""
        self._wording, self._numbers, self.quoted = wording, numbers, placement.quoted
        self.label, self._macros = label_of(derivation.problem), derivation.problem.macros
        self._answers = [chain.cites for chain in derivation.answering_chains if chain.cites and not is_shown(chain)]
        self._goes_on = 0 < len(self._answers) == len(derivation.problem.variables)
        self._made_up = {each.head.name for each in derivation.definitions if each.origin == "derivgen"}
        self._used = {each.id: each for each in derivation.problem.used}
        self._cited = {each.id: each for each in placement.cited}
        self.keyed = list(zip(derivation.chains, chain_keys(derivation), strict=True))
        self._tagged = {chain.tag: (chain, key) for chain, key in self.keyed if chain.tag is not None}
        # Beside a page's equation numbers, (1) would be taken for one.
        self._has_letters = placement.is_numbered or bool(numbers) or any(each.numbers for each in placement.cited)
        self._local = [tag for tag, (chain, key) in self._tagged.items() if is_shown(chain) and key not in numbers]

    def tag(self, chain: Chain) -> int | str | None:
        """A line that has an equation number needs no other."""
        if chain.tag not in self._local:
            return None
        return _letters(self._local.index(chain.tag) + 1) if self._has_letters else chain.tag

    def reason(self, reason: Phrase, cites: Citation | None) -> Words:
        if cites and reason.key == "by-citation":
            return self._wording.say("cite_by", places=[self.place(cites)])
        tags = reason.cited_tags
        if not tags or not self._tagged.keys() >= set(tags):
            return self._wording(reason)
        if self._has_letters or not set(tags) <= set(self._local):
            tags.sort(key=lambda tag: is_shown(self._tagged[tag][0]))  # the earlier first
            return self._wording.say("cite_by", places=list(dict.fromkeys(map(self._line, tags))))
        linked: list[Words] = [(Piece(str(tag), str(tag), self._link(self._tagged[tag][1])),) for tag in tags]
        return self._wording.say(reason.key, lines=linked)

    def _link(self, key: str) -> str:
        return f"#{anchor(self.label, key)}"

    def _line(self, tag: int) -> Words:
        chain, key = self._tagged[tag]
        if chain.cites and not is_shown(chain):
            return self.place(chain.cites)
        return (Piece(f"({self._numbers.get(key) or self.tag(chain)})", None, self._link(key), key in self._numbers),)

    def link(self, source: str, key: str) -> str:
        cited = self._cited.get(source)
        return f"{cited.page}#{anchor(source, key)}" if cited else ""

    def definition_link(self, used: Used, name: str) -> str:
        return self.link(used.id, name_key(name, in_model=used.is_model))

    def recalled(self, chains: Sequence[Chain], setter: Typesetter) -> Words:
        """The sentences that stand for the chains that are not printed. A result that a line cites needs none."""
        by_place: dict[tuple[str, str], tuple[Words, list[Words]]] = {}
        sources = {cites.id for cites in self._answers}
        for chain in chains:
            cites = chain.cites
            if cites is None or cites.is_printed:
                continue
            if self._goes_on and (chain.answers is not None or chain.name) and cites.id in sources and not chain.point:
                continue
            if chain.tag and cites.line == cites.result and not chain.name:
                continue
            is_name = cites.line.startswith(name_key(""))
            value = (
                chain.end
                if is_name and chain.end.size <= _LARGEST_RECALLED and self._made_up.isdisjoint(chain.end.names)
                else None
            )
            sides = [setter.small.box(side) for side in (chain.name, chain.start, value) if side is not None]
            subject = inline(boxes.joined(sides, boxes.RELATIONS["=="]))._replace(link=self.link(cites.id, cites.line))
            key = "cite_form" if isinstance(chain.start, Named) and not chain.point else "cite_known"
            key = "cite_values" if value else "cite_names" if is_name else key
            place = self.place(cites)
            subjects = by_place.setdefault((key, as_text(place)), (place, []))[1]
            subjects += [] if subject.tex in [each[0].tex for each in subjects] else [(subject,)]
        said = [self._wording.say(key, place=[place], subjects=names) for (key, _), (place, names) in by_place.items()]
        return join(said, " ")

    def _has_number(self, cites: Citation) -> bool:
        return cites.id in self._cited and cites.result in dict(self._cited[cites.id].numbers)

    def place(self, cites: Citation) -> Words:
        """A line that has no number is found from the result that it leads to."""
        cited, link = self._cited.get(cites.id, Cited(cites.id)), self.link(cites.id, cites.line)
        if not self._has_number(cites):
            unnamed = self._wording.say("cite_earlier" if cited.page else "cite_above")
            return _linked(self._title(cites.id) or unnamed, link)
        number = self._on_page(cited, (self._number(cited, cites.result),))
        if cites.line == cites.result:
            return number
        return _linked(self._wording.say("cite_working", place=[number]), link)

    def starting_point(self) -> Words:
        """The sentence for a problem whose derivatives have all been shown, and nothing for any other."""
        places = {as_text(place): place for place in map(self.place, self._answers)}
        return self._wording.say("cite_go_on", places=list(places.values())) if self._goes_on else ()

    def model(self, sources: Sequence[Used]) -> Words:
        """The sentence that stands for all that these have stated."""
        places = [self._model_place(each) for each in sources]
        if all(places):
            return self._wording.say("cite_model", places=list(dict.fromkeys(places)))
        cited = self._cited.get(sources[-1].id)
        sentence = self._wording.say("cite_model_earlier" if cited and cited.page else "cite_model_above")
        return _linked(sentence, self._whole(sources[-1].id))

    def _model_place(self, used: Used) -> Words:
        cited = self._cited.get(used.id, Cited(used.id))
        numbers = [self._number(cited, key) for key, _ in cited.numbers]
        if not numbers:
            return _linked(self._title(used.id), self._whole(used.id))
        if used.is_model and len(numbers) == 2:
            return self._on_page(cited, self._wording.listed([(number,) for number in numbers]))
        if used.is_model and numbers[1:]:
            return self._on_page(cited, self._wording.say("cite_numbers", first=numbers[0], last=numbers[-1]))
        return self._on_page(cited, (numbers[0],))

    def _whole(self, source: str) -> str:
        return f"{self._cited[source].page}#{source}" if source in self._cited else ""

    def _number(self, cited: Cited, key: str) -> Piece:
        return Piece(f"({dict(cited.numbers)[key]})", None, self.link(cited.id, key), True)

    def _on_page(self, cited: Cited, number: Words) -> Words:
        if not cited.page_title:
            return number
        return self._wording.say("cite_number_on_page", number=[number], page=Piece(cited.page_title))

    def _title(self, source: str) -> Words:
        title = own_words(self._used.get(source, Used(source)).title, self._macros)
        title = title or merged([Piece(self._cited.get(source, Cited(source)).page_title)])
        return self._wording.say("cite_title", title=[title]) if title else ()


def _linked(words: Words, link: str) -> Words:
    return join([tuple(piece if piece.link or piece.tex else piece._replace(link=link) for piece in words)], "")

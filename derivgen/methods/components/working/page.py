"""The sections of a derivation while it is being written, and the tools that its chains share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.methods.components.algebra.appearance import Appearance
from derivgen.methods.components.algebra.finishing import Algebra
from derivgen.methods.components.notation.references import Formulas
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Definition, Phrase, Role, Section, phrase


class Page:
    def __init__(self, space: Workspace, variables: Sequence[Expr]) -> None:
        self.space = space
        self.formulas = Formulas(space, variables)
        self.letters = self.formulas.letters
        self.algebra = Algebra(space, self.formulas, self.introduce)
        self.sections: list[Section] = []
        self.closing: dict[Expr, list[Section]] = {}  # by the start of a chain, what follows it
        self.delta_origins: dict[Expr, Expr] = {}  # for a delta, the derivative of an entry that it came from
        self._appearance = Appearance(space, self.letters)
        self._notes: list[Phrase] = []
        self._definitions: list[Definition] = []
        self._topics: set[str] = set()

    def add(self, *chains: Chain, notes: Iterable[Phrase] = (), definitions: Iterable[Definition] = ()) -> None:
        shown = tuple(map(self._appearance.chain, chains))
        self.sections.append(Section(None, (*self._notes, *notes), (*self._definitions, *definitions), shown))
        self._notes, self._definitions = [], []
        self.sections += [each for chain in chains for each in self.closing.pop(chain.start, ())]

    def say(self, *notes: Phrase) -> None:
        """These sentences stand before whatever is added next."""
        self._notes += notes

    def is_new(self, topic: str) -> bool:
        """True the first time that it is asked."""
        is_new = topic not in self._topics
        self._topics.add(topic)
        return is_new

    def introduce(self, note: Phrase, *definitions: Definition) -> None:
        self.say(note)
        self._definitions += definitions

    @contextmanager
    def draft(self) -> Iterator[list[Section]]:
        """What is added or said meanwhile goes into the list, and not on the page."""
        kept = self.sections, self._notes, self._definitions
        self.sections, self._notes, self._definitions = [], [], []
        try:
            yield self.sections
            if self._notes or self._definitions:
                self.add()
        finally:
            self.sections, self._notes, self._definitions = kept

    def keep(self, draft: Iterable[Section]) -> None:
        for each in draft:
            if each.chains:
                self.add(*each.chains, notes=each.notes, definitions=each.definitions)
            else:
                self._notes += each.notes
                self._definitions += each.definitions

    def taken(self, title: Phrase | None = None) -> list[Section]:
        """The sections so far, under the title. The page then starts afresh."""
        sections, self.sections = self.sections, []
        return [replace(each, title=None if k else title) for k, each in enumerate(sections)]


def from_line(*starts: Expr) -> Phrase:
    return phrase("from-lines", Role.ROUTINE, starts=starts)


def citing(sources: Iterable[Expr | Phrase]) -> list[Phrase]:
    """The reasons for putting in known derivatives: each is the start of a chain above, or says itself what it is."""
    sources = list(dict.fromkeys(sources))
    starts = [each for each in sources if isinstance(each, Expr)]
    return [*([from_line(*starts)] if starts else []), *[each for each in sources if isinstance(each, Phrase)]]

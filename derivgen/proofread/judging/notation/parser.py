"""The problem language's parser, with a reader at its side who settles what a problem would have to spell out."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Literal, NamedTuple

from derivgen.parse.statements.vocabulary import Vocabulary
from derivgen.parse.syntax.parser import Parser
from derivgen.parse.syntax.tree import Node
from derivgen.parse.text.sources import Sources
from derivgen.proofread.judging.readings import Topic


class Ambiguity(NamedTuple):
    """A place that can be read in several ways. What the notes say elsewhere may reorder the options, or add one."""

    topic: Topic
    subject: str
    options: tuple[Hashable, ...]
    form: Literal["", "plain", "compound"] = ""  # of a bracket after a name


Settle = Callable[[Ambiguity], Hashable]


class NoteParser(Parser):
    def __init__(
        self,
        text: str,
        settle: Settle,
        operand: Callable[[NoteParser], Node],
        suffixed: Callable[[NoteParser, Node], Node | None],
    ) -> None:
        super().__init__(Vocabulary(), Sources(text), lambda _: operand(self), lambda _, node: suffixed(self, node))
        self.text, self._settle = text, settle
        self.settled: dict[Ambiguity, Hashable] = {}

    def ask(
        self, topic: Topic, subject: str, *options: Hashable, form: Literal["", "plain", "compound"] = ""
    ) -> Hashable:
        ambiguity = Ambiguity(topic, subject, options, form)
        if ambiguity not in self.settled:
            self.settled[ambiguity] = self._settle(ambiguity)
        return self.settled[ambiguity]

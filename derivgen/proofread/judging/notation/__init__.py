"""A side's TeX to a tree, under one reading. It shares the problem language's tokens and grammar."""

from __future__ import annotations

from collections.abc import Hashable

from derivgen.parse.syntax.grammar import parse_whole
from derivgen.parse.syntax.tree import Node
from derivgen.parse.text.faults import Fault, Stretch
from derivgen.proofread.judging.notation.operands import parse_note_operand, parse_note_suffix
from derivgen.proofread.judging.notation.parser import Ambiguity, NoteParser, Settle
from derivgen.proofread.judging.notation.tokens import tokens_of


class Trees:
    """The trees of a file's sides. A side is parsed once for each way of settling its ambiguities."""

    def __init__(self) -> None:
        self._known: dict[str, list[tuple[dict[Ambiguity, Hashable], Node | Fault]]] = {}

    def parse(self, text: str, settle: Settle) -> Node:
        """Raises Fault."""
        known = self._known.setdefault(text, [])
        found = next((tree for settled, tree in known if all(settle(each) == settled[each] for each in settled)), None)
        if found is None:
            parser = NoteParser(text, settle, parse_note_operand, parse_note_suffix)
            try:
                found = parse_whole(parser, tokens_of(text), Stretch(0, len(text)))
            except Fault as fault:
                found = fault
            known.append((parser.settled, found))
        if isinstance(found, Fault):
            raise found.with_traceback(None)
        return found

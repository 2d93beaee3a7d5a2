"""What ties a problem to others, read from its tokens alone: its `id:`, `uses:`, `number:` and `file:`."""

from __future__ import annotations

import re
from pathlib import Path

from derivgen.deferred import NamedTuple
from derivgen.errors import DerivgenError, Span
from derivgen.parse.text.faults import Fault, Stretch
from derivgen.parse.text.loading import load
from derivgen.parse.text.sources import Sources
from derivgen.parse.tokens.lexer import tokenize
from derivgen.parse.tokens.spellings import FLAGS
from derivgen.parse.tokens.token import Token


class Mention(NamedTuple):
    name: str
    span: Span


class Header(NamedTuple):
    id: Mention | None = None
    uses: tuple[Mention, ...] = ()
    number: bool | None = None  # None where the problem does not say
    file: Mention | None = None


def values_of(key: str, tokens: list[Token]) -> list[Token]:
    """The first token after each `key:`."""
    return [tokens[at + 1] for at, token in enumerate(tokens[:-1]) if token.text == f"{key}:"]


def used_ids(tokens: list[Token]) -> dict[str, Stretch]:
    """The ids after `uses:`, between commas or spaces, each with its place."""
    found: dict[str, Stretch] = {}
    for value in values_of("uses", tokens):
        for match in re.finditer(r"[^\s,\[\]\"'#]+", value.style):
            if match[0] != "and":
                found.setdefault(match[0], Stretch(value.start + match.start(), value.start + match.end()))
    return found


def scan(source: str, folder: Path | None = None) -> Header:
    """It never fails: what cannot be read is left out, and `derive` says why. `file:` is followed inside `folder`."""
    sources, tokens, filed = Sources(source), list[Token](), list[Token]()
    try:
        tokenize(sources.own, tokens)
    except Fault:
        _skim(sources, tokens)
    files = values_of("file", tokens)
    try:
        if files and folder:
            tokenize(load(files[0].style, folder, files[0], sources), filed)
    except (Fault, DerivgenError):
        pass

    def first(values: list[Token]) -> Mention | None:
        return Mention(values[0].style, sources.span(values[0])) if values and values[0].style else None

    uses = used_ids(tokens) or used_ids(filed)
    numbers = values_of("number", tokens) or values_of("number", filed)
    return Header(
        first(values_of("id", tokens) or values_of("id", filed)),
        tuple(Mention(name, sources.span(place)) for name, place in uses.items()),
        FLAGS.get(numbers[0].text.lower()) if numbers else None,
        first(files),
    )


def referenced_file(source: str) -> str | None:
    """The name after `file:`, if the problem has one."""
    file = scan(source).file
    return file.name if file else None


def _skim(sources: Sources, tokens: list[Token]) -> None:
    """Past a fault, finds an `id:` that opens a line, so that those who use it are not told that it is unknown."""
    for match in re.finditer(r"(?m)^[ \t]*id[ \t]*:[ \t]*(\w[\w.:-]*)", sources.own.content):
        tokens += [Token("option", "id:", *match.span()), Token("text", "text", *match.span(1), style=match[1])]

"""Code as runs of the few kinds that print tells apart. Pygments knows the languages."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from pygments.lexers import get_lexer_by_name
from pygments.token import Comment, Keyword, Name, Number, Operator, String, is_token_subtype
from pygments.util import ClassNotFound

# The first that holds a token gives its kind.
_KINDS = (
    (Comment.Preproc, "keyword"),
    (Comment, "comment"),
    (Keyword, "keyword"),
    (Operator.Word, "keyword"),
    (String, "string"),
    (Number, "number"),
    (Name.Function, "name"),
    (Name.Class, "name"),
    (Name.Builtin, "name"),
)
_HANG = " " * 4
_LONGEST = 100_000  # characters that are highlighted


class Run(NamedTuple):
    text: str
    kind: str = ""


def language_named(name: str) -> str:
    """Its usual name, or nothing for one that is not known."""
    try:
        return str(get_lexer_by_name(name.removeprefix("i") if name.startswith("ipython") else name).aliases[0])
    except ClassNotFound:
        return ""


def highlighted(code: str, language: str, columns: int | None = None) -> list[list[Run]]:
    """The runs of each line. A line of more than `columns` characters carries on below."""
    kinds = [""] * len(code)
    if language and len(code) <= _LONGEST:
        for start, token, text in get_lexer_by_name(language).get_tokens_unprocessed(f"{code}\n"):
            kinds[start : start + len(text)] = [
                next((kind for top, kind in _KINDS if is_token_subtype(token, top)), "")
            ] * len(text)
    lines, start = [], 0
    for line in code.split("\n"):
        hang = line[: len(line) - len(line.lstrip())][: (columns or 0) // 2] + _HANG
        pieces = textwrap.wrap(line, columns, subsequent_indent=hang, break_on_hyphens=False) if columns else [line]
        at = start
        for piece in pieces or [""]:
            text = piece.lstrip()
            at = code.index(text, at)
            marks = [""] * (len(piece) - len(text)) + kinds[at : at + len(text)]
            lines.append(_runs(zip(piece, marks, strict=True)))
            at += len(text)
        start += len(line) + 1
    return lines


def _runs(characters: Iterable[tuple[str, str]]) -> list[Run]:
    return [Run("".join(each for each, _ in run), kind) for kind, run in groupby(characters, lambda pair: pair[1])]

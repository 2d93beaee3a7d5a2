"""Which characters each engine can set."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from typing import Protocol

from derivgen.documents.handout.engines import missing_in_typst
from derivgen.render import escape_latex

Warn = Callable[[str], None]

# What LaTeX's T1 fonts have as one glyph, and so may stand in the document as itself.
_T1_LETTERS = re.compile('((?:[À-ÖØ-öø-ĥĨ-ķĹ-ľŁ-ňŊ-ťŨ-žȘ-ț«»‹›„‚‘’“”–—](?![\u0300-\u036f]))+|"|,(?=,))')
_T1_COMMANDS = {'"': r"\textquotedbl{}", ",": ",{}"}
_STAND_IN = re.compile(r"\{\[\}U\+([0-9A-F]+)\{\]\}")  # what `escape_latex` writes for a character that it lacks


def latex_text(text: str) -> str:
    runs = _T1_LETTERS.split(unicodedata.normalize("NFC", text))
    return "".join(
        _T1_COMMANDS.get(run, run) if position % 2 else escape_latex(run) for position, run in enumerate(runs)
    )


class Letters(Protocol):
    def checked(self, text: str, warn: Warn) -> str: ...


class LatexLetters:
    def checked(self, text: str, warn: Warn) -> str:
        if codes := _STAND_IN.findall(text):
            lacking = " ".join(dict.fromkeys(chr(int(code, 16)) for code in codes))
            warn(f"LaTeX's fonts lack {lacking}, so its code is printed. Typst may have it: try --engine typst")
        return text


class TypstLetters:
    def __init__(self) -> None:
        self._has_glyph: dict[str, bool] = {}

    def checked(self, text: str, warn: Warn) -> str:
        if unknown := set(text) - self._has_glyph.keys():
            self._has_glyph |= dict.fromkeys(unknown, True) | dict.fromkeys(missing_in_typst(unknown), False)
        if lacking := [character for character in dict.fromkeys(text) if not self._has_glyph[character]]:
            warn(f"no font on this machine has {' '.join(lacking)}, so an empty box is printed")
        return text


LETTERS: dict[str, Callable[[], Letters]] = {"latex": LatexLetters, "typst": TypstLetters}

"""Which of two spellings an author prefers, where the tree keeps neither. Titles, notes and comments do not count."""

from __future__ import annotations

from contextlib import suppress
from itertools import pairwise

from derivgen.deferred import NamedTuple
from derivgen.parse.text.faults import Fault
from derivgen.parse.text.sources import Text
from derivgen.parse.tokens.lexer import tokenize
from derivgen.parse.tokens.token import Token

_SIGNS_OF_ANY = ("oslash", "⊘", "sum", "|", "vert", r"\exp", ";")


class Preferences(NamedTuple):
    oslash: bool = False  # a ⊘ b, and not a fraction
    sum_word: bool = False  # sum(x), and not Σ
    bars: bool = False  # |Σ|, and never det(Σ) or abs(x)
    exp_word: bool = False  # exp(x), and not eˣ
    semicolon: bool = False  # p(x; θ), and not p(x | θ)


def preferences_in(source: str) -> Preferences:
    if not any(sign in source for sign in _SIGNS_OF_ANY):
        return Preferences()
    tokens: list[Token] = []
    with suppress(Fault):  # a stored record may hold any text
        tokenize(Text(source.removeprefix("\ufeff"), 0), tokens)
    texts = [token.text for token in tokens if token.text not in ("}", r"\left")]
    words, pairs = set(texts), set(pairwise(texts))
    has_bars = not words.isdisjoint(("|", r"\|"))
    brackets = "".join(text for text in texts if text in ("(", ")", ";", "\n"))
    return Preferences(
        oslash=r"\oslash" in words or ("./" in words and "⊘" in source),
        sum_word=("sum", "(") in pairs,
        bars=(has_bars or not words.isdisjoint((r"\vert", r"\lvert")))
        and not any("det" in word or "abs" in word for word in words),
        exp_word=r"\exp" in words and ("e", "^") not in pairs,
        semicolon="(;" in brackets and not has_bars and r"\mid" not in words,
    )

"""How a name prints: `W1` as W₁, `yhat` as ŷ, `theta` as θ, in bold if it is a vector or a matrix."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from derivgen.deferred import regex, replace
from derivgen.printing.boxes import Atom, Script
from derivgen.printing.glyphs import ACCENTS, FONTS, GREEK, SIGNS, TOKEN, take_group, to_unicode
from derivgen.records import Notation

Weight = Literal["own", "light", "bold", "arrow"]  # "own" keeps what the author wrote

_LETTERS = {
    **{name: f"\\{name}" for name in GREEK},
    "ell": r"\ell",
    "eps": r"\epsilon",
    **dict.fromkeys(["lambda_", "lam", "lambd", "lmbda"], r"\lambda"),
}
_LETTER = "|".join(sorted(_LETTERS, key=len, reverse=True)) + "|[A-Za-z]"
_DECORATED = regex(rf"({_LETTER})_?(hat|bar|tilde|star|prime)(?:_|(?=\d)|$)(.*)")
_SUBSCRIPTED = regex(r"([A-Za-z]+)(?:_|(?=\d))(\w+)")
_COMMANDS = {*GREEK, *SIGNS, *ACCENTS, *FONTS, *"_,;! "}
_LACKS_ARGUMENT = regex(rf"(?:\\(?:{'|'.join(sorted({*ACCENTS, *FONTS}))})|(?<!\\)[_^]) *(?:[}}_^]|$)")
_HEAVY = regex(r"\\(?:mathbf|boldsymbol|bm|vec|textbf)(?![A-Za-z])")
_ACCENTED = regex(r"(\\(?:hat|bar|tilde|dot|ddot|check|widehat|widetilde|overline))\{(.*)\}")
_UPRIGHT = regex(r"\\(?:mathrm|text|operatorname)\{([^{}]*)\}")


def _word(word: str, italic_up_to: int = 1) -> str:
    if word in _LETTERS:
        return _LETTERS[word]
    if len(word) <= italic_up_to or word.isdigit():
        return word
    return r"\mathrm{" + word.replace("_", r"\_") + "}"


def conventional(name: str) -> str:
    """The LaTeX of a scalar of this name."""
    if name in _LETTERS:
        return _LETTERS[name]
    if len(name) == 1:
        return name
    if match := _DECORATED.fullmatch(name):
        letter, mark, below = _word(match[1]), match[2], match[3]
        stem = {"star": f"{letter}^{{*}}", "prime": f"{letter}'"}.get(mark, f"\\{mark}{{{letter}}}")
    elif match := _SUBSCRIPTED.fullmatch(name):
        stem, below = _word(match[1]), match[2]
    else:
        return _word(name)
    parts = ",".join(_word(part, 2) for part in below.split("_") if part)
    return f"{stem}_{{{parts}}}" if parts else stem


def with_names(notation: Notation, names: Iterable[str]) -> Notation:
    """The notation, told of every name in use, so that e, σ and the rows of a matrix avoid them."""
    known = dict(notation.names)
    added = tuple((name, conventional(name)) for name in sorted(set(names) - set(known)))
    return replace(notation, names=notation.names + added)


def _join(tokens: list[str]) -> str:
    return "".join(tokens).strip()


def _lightened(stem: str) -> str:
    while match := _HEAVY.search(stem):
        rest = TOKEN.findall(stem[match.end() :])
        inner = _join(take_group(rest))
        stem = stem[: match.start()] + (_word(inner) if inner.isalpha() else inner) + _join(rest)
    return stem


def _emboldened(stem: str) -> str:
    if match := _ACCENTED.fullmatch(stem):
        return f"{match[1]}{{{_emboldened(match[2])}}}"
    if match := _UPRIGHT.fullmatch(stem):
        return rf"\mathbf{{{match[1]}}}"
    return rf"\mathbf{{{stem}}}" if stem.isalnum() else rf"\boldsymbol{{{stem}}}"


@lru_cache(maxsize=4096)
def is_formula(tex: str) -> bool:
    """Whether a display is a piece such as wᵀx or x − μ: it has an operator, or it goes on after a script."""
    tokens, after_script = TOKEN.findall(tex), False
    while tokens:
        if tokens[0] == " ":
            del tokens[0]
        elif tokens[0] in ("_", "^"):
            del tokens[0]
            take_group(tokens)
            after_script = True
        elif (token := _join(take_group(tokens))) in ("+", "-", r"\cdot") or (after_script and token.strip("'")):
            return True
    return False


@lru_cache(maxsize=4096)
def name_box(tex: str, weight: Weight) -> Script:
    """A name split into its stem and its scripts, so that an index or a power can join them."""
    if is_formula(tex):
        return Script(Atom(tex, to_unicode(tex)))
    tokens = TOKEN.findall(tex)
    parts: dict[str, list[str]] = {"": [], "_": [], "^": []}
    while tokens:
        if tokens[0] in ("_", "^"):
            mark = tokens.pop(0)
            parts[mark] += take_group(tokens)
        elif tokens[0] == "'":
            parts["^"].append(tokens.pop(0))
        elif tokens[0] == "{":
            parts[""] += ["{", *take_group(tokens), "}"]
        else:
            parts[""].append(tokens.pop(0))
    stem, below, above = map(_join, parts.values())
    if weight == "light":
        stem = _lightened(stem)
    elif weight != "own" and not _HEAVY.search(stem):
        stem = _emboldened(stem) if weight == "bold" else rf"\vec{{{stem}}}"
    if above.strip("'"):
        above = above.replace("'", r"\prime ")
    return Script(Atom(stem, to_unicode(stem)), *[Atom(s, to_unicode(s)) if s else None for s in (below, above)])


def is_safe_name(tex: str) -> bool:
    """Whether LaTeX from outside holds only letters, accents, fonts and scripts, in balanced braces."""
    depth = 0
    for token in TOKEN.findall(tex):
        depth += (token == "{") - (token == "}")
        known = (
            token[1:] in _COMMANDS if token[0] == "\\" else re.fullmatch(r"[A-Za-z0-9 _^{}()\[\]',.+*=<>|/:;!-]", token)
        )
        if depth < 0 or not known:
            return False
    return depth == 0 and bool(tex.strip(" {}")) and not _LACKS_ARGUMENT.search(tex)

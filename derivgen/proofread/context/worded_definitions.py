"""The definitions that a sentence gives in words."""

from __future__ import annotations

import re
from collections.abc import Iterator

from derivgen.proofread.context.wording import descriptions
from derivgen.proofread.formulas.derivatives import head_of, is_name

_FUNCTIONS = {
    "sigmoid|logistic function": r"\frac{1}{1 + e^{-z}}",
    "relu": r"\max(0, z)",
    "tanh": r"\tanh(z)",
}
_FUNCTION_LETTER = re.compile(r"[fghsS]|\\(?:sigma|(?:var)?phi)")
_OPERAND = re.compile(r"\s*(?:function\s+)?(?:of|applied to)\s+\$([^$=]+)\$")
_STANDS_FOR = re.compile(
    r"\b[Ww]rit(?:e|ing)\s+\$([^$=]+)\$\s+for\s+\$([^$=]+)\$\s*(?:[,.;]|and\b|$)"
    r"|\$([^$=]+)\$\s+(?:be|denotes?|stands? for|is short for)\s+\$([^$=]+)\$\s*(?:[,.;]|and\b|$)"
)
_POINT = re.compile(r"\b(?:[Aa]t|point)\s+\$(?:[A-Z]\s*=?\s*|\([xyz, ]+\)\s*=\s*)?\(([^$;]+)\)\$")
_POSES = re.compile(
    r"[\W\d]*(?:[a-z]\) *)?(?:Differentiate|(?:Find|Compute|Calculate|Determine) the derivative of)"
    r"(?: the function)?[\s:]+\$([^$=]+)\$"
)
_X = re.compile(r"(?<![a-zA-Z\\])x")
_VARIABLE = re.compile(r"(?<![a-zA-Z\\])[a-df-zA-Z]")


def defined_in(sentence: str) -> Iterator[tuple[str, str]]:
    """The two sides of each."""
    for found in _STANDS_FOR.finditer(sentence):
        name, value = filter(None, found.groups())
        if head_of(name):
            yield name, value
    for point in _POINT.findall(sentence):
        if 1 < len(values := point.split(",")) < 4 and not _VARIABLE.search(point):
            yield from zip("xyz", map(str.strip, values), strict=False)
    for name, said, rest, has_formula in descriptions(sentence):
        if not has_formula:
            yield from _named(name, said.lower(), _OPERAND.match(rest))


def posed_in(sentence: str) -> str:
    """The function that it sets out to differentiate without naming it."""
    found = _POSES.match(sentence)
    return found[1] if found and head_of(found[1])[:1] in ("", "x", "e") and _X.search(found[1]) else ""


def _named(name: str, said: str, operand: re.Match[str] | None) -> Iterator[tuple[str, str]]:
    if re.search(r"derivative|gradient|inverse|leaky", said):
        return
    if operand and is_name(name):
        if function := re.search("sigmoid|softmax|relu|tanh", said):
            yield name, rf"\operatorname{{{function[0]}}}({operand[1]})"
        elif said.endswith("cofactor") and (entry := re.fullmatch(r"(\w)_\{(\w)[ ,]*(\w)\}", operand[1])):
            matrix, row, column = entry.groups()
            yield name, rf"\det({matrix}) ({matrix}^{{-1}})_{{{column} {row}}}"
    elif not is_name(name) or _FUNCTION_LETTER.fullmatch(name):
        for spelling, formula in _FUNCTIONS.items():
            if re.search(spelling, said):
                yield f"{name.partition('(')[0].strip()}(z)", formula

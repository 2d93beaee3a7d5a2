"""What a sentence says of its names: their shapes, their kinds, and what may be assumed of them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from derivgen.proofread.formulas.derivatives import head_of, is_name

_MATHS = r"\$[^$]+\$"
_LIST = rf"{_MATHS}(?:\s*(?:,\s*and|,|and|和|、|и)\s*{_MATHS}){{0,12}}"
_QUALITIES = {
    "positive definite": r"positive[- ]definite|正定|положительно определ",
    "symmetric": r"(?<!skew-)(?<!anti-)(?<![a-z-])symmetric|covariance|对称|симметрич",
    "one-hot": r"one[- ]hot",
}
_KINDS = {
    "matrix": r"matri(?:x|ces)|矩阵|матриц\w*",
    "vector": r"vectors?|向量|вектор\w*",
    "scalar": r"scalars?|(?:real )?numbers?|标量",
    "constant": r"constants?|常数",
    "function": r"functions?|函数|функци\w*",
}
_ANY = "|".join([*_KINDS.values(), *_QUALITIES.values(), "sigmoid|logistic|softmax|relu|tanh|cofactors?"])
_SAYS_ANY = re.compile(_ANY, re.IGNORECASE)
_FILLER = (
    rf"(?:(?!(?:of|in|to|for|with|by|on|that|which|not|is|are|the|and|if|when|from|as)\b)[\w-]+,?\s+|{_MATHS}[ -]*)"
)
_SAID_AFTER = re.compile(
    rf"(?P<names>{_LIST})\s*(?:(?:is|are|be|denotes?|represents?|as)\s+(?:(?:also|both|all|just)\s+)?(?:the\s+)?|是一?个?|为|—\s*)"
    rf"(?P<said>{_FILLER}{{0,5}}(?:{_ANY})(?:,?\s+(?:and\s+)?(?:{_ANY}))*)(?![a-z])(?P<rest>[^.;,]*)",
    re.IGNORECASE,
)
_SAID_BEFORE = re.compile(
    rf"(?P<said>(?:{_MATHS}[ -]*)?(?:[\w-]+\s+){{0,3}}(?:{_ANY}))\s*(?P<names>{_LIST})", re.IGNORECASE
)
_SIZE = r"(?:\\?\w+(?:\s*[_^]\s*(?:\w|\{[^{}]*\}))*|\([^()]*\))"
_SIZES = re.compile(
    rf"\$\(?\s*({_SIZE})\s*\\times\s*({_SIZE})\s*\)?\$|\$({_SIZE})\$\s*-?\s*(?:dim|vector)"
    rf"|(?:length|size|dimension)\s*\$({_SIZE})\$"
)
_SPACE = re.compile(r"(?:\\(?:mathbb|mathbf|mathcal|mathrm|Bbb|mathds|bf|rm)\s*\{?\s*([RS])\s*\}?|\\Re\b|ℝ|([RS]))(.*)")
_LAYOUT = re.compile(r"\b(numerator|denominator)[- ]layout", re.IGNORECASE)


class Description(NamedTuple):
    name: str
    said: str
    rest: str  # the words that follow
    has_formula: bool


def names_of(tex: str) -> list[str]:
    """The names in `x, y`, `x \\in R^n` or `x = ...`. Nothing if it is no list of names."""
    subject = re.split(r"\\in\b|:?=|:|∈", tex, maxsplit=1)[0]
    names = [name.strip() for name in re.split(r",(?![^{(]*[})])", subject)]
    return names if all(map(head_of, names)) else []


def membership(names: str, space: str) -> str:
    r"""The declaration for `names \in space`, or nothing if the space is none that the language has."""
    if real := _SPACE.fullmatch(re.sub(r"^\{(.*?R\}?)\}", r"\1", space)):
        return f"{names} in {real[1] or real[2] or 'R'}{real[3]}"
    return f"{names} in {space}" if space.startswith(r"\{") else ""


def descriptions(sentence: str) -> Iterator[Description]:
    """As in "the symmetric matrix $A$" and "$u$ and $v$ are vectors of length $n$"."""
    if "$" in sentence and _SAYS_ANY.search(sentence):
        for found in (*_SAID_BEFORE.finditer(sentence), *_SAID_AFTER.finditer(sentence)):
            names = [name for maths in re.findall(r"\$([^$]+)\$", found["names"]) for name in names_of(maths)]
            rest = found.groupdict().get("rest") or sentence[found.end() :][:40] * (found.re is _SAID_BEFORE)
            yield from (Description(name, found["said"], rest, "=" in found["names"]) for name in names)


def declared_in(sentence: str) -> Iterator[tuple[str, str]]:
    """Each name with a statement about it."""
    if layout := _LAYOUT.search(sentence):
        yield "", f"layout: {layout[1].lower()}"
    for name, said, rest, _ in descriptions(sentence):
        words = re.sub(_MATHS, "", said).lower()
        for quality, spelling in _QUALITIES.items():
            if re.search(spelling, words) and is_name(name):
                yield name, f"assume: {name} {quality}"
        if statement := _kind(name, words, said + rest * bool(re.match(r"\s*(?:of|with)\b", rest))):
            yield name, statement


def _kind(name: str, words: str, said: str) -> str:
    kind = next((kind for kind, spelling in _KINDS.items() if re.search(rf"(?:{spelling})\s*$", words)), "")
    if kind in ("matrix", "vector") and is_name(name) and (sizes := _SIZES.search(said)):
        given = [size for size in sizes.groups() if size]
        if len(given) == 2 or kind == "vector":
            return "{} in R^{{{}}}".format(name, r" \times ".join(given[:1] if given[1:] == ["1"] else given))
    return f"{kind}: {name}" if kind and (kind == "function" or is_name(name)) else ""

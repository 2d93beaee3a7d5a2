"""A unit, a word, a condition or an equation number that was pasted with a formula, and reads as one more factor."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator

from derivgen.deferred import regex
from derivgen.parse.syntax.tree import Comparison, Group, Membership, NameUse, Node, Product
from derivgen.parse.text.faults import Place, Stretch
from derivgen.parse.text.sources import Sources

# In any type. Others, such as mg and mL, are as likely products of two letters.
_UNIT = regex(
    r"(?:k?m/[sh]|kg|[kMG]?Hz|mph|rad|deg|mol|ft|lbs?)(?![A-Za-z0-9_])"
    r"|(?:(?:kilo|centi|milli)?(?:met(?:er|re)|gram|second|lit(?:er|re)|joule|newton|watt|volt)"
    r"|minute|hour|day|year|mile|degree|radian|dollar|euro|unit)s\b"
)
_UNIT_AFTER_A_SPACE = regex(r"\s(?:[cmkn]m|ms|ml|yd|hrs?|secs|mins|k[WJN]|m[VA]|k?Pa|dB|USD|EUR)(?![A-Za-z0-9_])")
_UPRIGHT_UNIT = regex(r"[nmckMG]?(?:[mgslLNJWVAKC]|Pa|eV|cal|Wh)|h|hr|yr|mi|dB|USD|EUR")
_TEXT_COMMANDS = (r"\text", r"\mbox")
_PHRASE = regex(r"\\(?:text\w*|mbox)\s*\{[^{}]*[\s/]")
_LOOK_AHEAD = 40  # characters
_DRESS = regex(r"\\(?:left|right|text\w*|mathrm|mbox)\b|[{}\s]")
_NUMBER = regex(r"[(\[][1-9]\d*(?:\.\d+)?[)\]]")
# Each of these is a usual factor, unless it is set apart.
_LABEL = regex(r"[(\[](?:\d+(?:[-.]\d+)?[a-z]?|[A-Z]\d+|[a-d]|[ivx]{2,4}|i|[A-Za-z]{3,})[)\]]")


def weigh_factors(
    roots: Iterable[Node], openings: Container[int], own: Container[str], sources: Sources
) -> dict[str, Place]:
    """The warnings for these whole expressions. `openings` are where statements start, and `own` the known names."""
    warnings: dict[str, Place] = {}
    for root in roots:
        words = []
        for before, sign, factor in _neighbours(root):
            if not sign and (factor.end == root.end or before.start in openings):
                gap = sources.written(Stretch(before.end, factor.start))
                ends = [factor] * (factor.end == root.end) + [before] * (before.start in openings)
                labels = [end for end in ends if _is_label(end, gap, sources, opens=end is before)]
                warnings |= {_about_label(end, sources): end for end in labels}
                if gap and factor.end == root.end and _is_condition(factor, sources):
                    warnings[_about_condition(factor, sources)] = factor
            if isinstance(first := _first_part(factor), NameUse) and _is_prose(first, sign, own, sources):
                words.append(first)
        if word := min(words, key=lambda word: word.start, default=None):  # the rest of m/s needs no warning
            warnings.setdefault(_about_word(word, own), word)
    return warnings


def _neighbours(root: Node) -> Iterator[tuple[Node, str, Node]]:
    for node in root.walk():
        if isinstance(node, Product):
            yield from zip(node.factors, node.signs, node.factors[1:], strict=False)


def _is_label(node: Node, gap: str, sources: Sources, *, opens: bool) -> bool:
    if not isinstance(node, Group):
        return False
    written = sources.written(node)
    is_apart = gap not in ("", " ", r"\,") or written.startswith(_TEXT_COMMANDS)
    return bool((is_apart or gap) and (_LABEL if is_apart or opens else _NUMBER).fullmatch(_DRESS.sub("", written)))


def _about_label(label: Node, sources: Sources) -> str:
    cause = f"`{sources.quote(label)}` looks like an equation number, but is read as a factor"
    return rf"{cause}. Write `\tag{{...}}` for a number, or `*` for a product"


def _is_condition(node: Node, sources: Sources) -> bool:
    """The `(x > 0)` after a formula. An indicator has a 1 before it, or square brackets."""
    return isinstance(node.bare, (Comparison, Membership)) and _DRESS.sub("", sources.written(node)).startswith("(")


def _about_condition(condition: Node, sources: Sources) -> str:
    cause = f"`{sources.quote(condition)}` is read as a factor that is 1 or 0"
    return f"{cause}. Write `*` before it to say so, or `assume: {sources.quote(condition.bare)}`"


def _first_part(node: Node) -> Node:
    while node.children():
        node = node.children()[0]
    return node


def _is_prose(use: NameUse, sign: str, own: Container[str], sources: Sources) -> bool:
    """Whether a name that follows this sign in a product seems to be no part of the formula."""
    name, onward = use.name, sources.written(Stretch(use.start, use.start + _LOOK_AHEAD))
    if name.subscript or name.accents or (sign and not onward.startswith(_TEXT_COMMANDS)):
        return False
    if name.style != "upright":
        is_spaced_unit = _UNIT_AFTER_A_SPACE.match(sources.written(Stretch(use.start - 1, use.start + _LOOK_AHEAD)))
        if is_spaced_unit and name.key[1:] and name.key not in own:
            return True
        return name.key not in own and (onward[1:2].isalpha() or onward[1:2] == "/") and bool(_UNIT.match(onward))
    is_unit, is_phrase = _UPRIGHT_UNIT.fullmatch(name.letters) or _UNIT.match(name.letters), _PHRASE.match(onward)
    return bool((is_unit and is_phrase and not sign) if name.key in own else (is_unit or is_phrase))


def _about_word(word: NameUse, own: Container[str]) -> str:
    name = word.name.identifier
    fix = "write `*` before it" if word.name.key in own else f"declare `{name} in R`"
    return f"`{name}` looks like a unit or a word, but is read as a factor. Remove it, or {fix}"

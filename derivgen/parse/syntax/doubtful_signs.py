"""Signs and numbers that mean something else on paper than the arithmetic that they spell."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from itertools import pairwise

from derivgen.deferred import regex
from derivgen.parse.syntax.tree import (
    Bars,
    Group,
    NameUse,
    Node,
    NormBars,
    Numeral,
    Power,
    Product,
    Terms,
    is_numeral,
    last_factor,
)
from derivgen.parse.text.faults import Place, Stretch, between
from derivgen.parse.text.sources import Sources

_DASHES = regex(r"[-–—](?: ?[-–—]){2}|[-–—]{2} ")
_STAR_THEN_SIGN = regex(r"\* +[-+−] ")
_SCIENTIFIC = regex(r"(?!1[eE])[\d.]+e[-+−]?\d+")
_Found = Iterator[tuple[Place, str]]  # a place, and the rest of a sentence that opens with its text


def weigh_signs(nodes: Iterable[Node], own: Container[str], sources: Sources) -> dict[str, Place]:
    """`own` are the known names."""
    found: list[tuple[Place, str]] = []
    for node in nodes:
        if isinstance(node, Terms):
            found += _in_terms(node, own, sources)
        elif isinstance(node, Product):
            found += _in_product(node, own, sources)
    return {f"`{sources.quote(place)}` {said}": place for place, said in found}


def _in_terms(node: Terms, own: Container[str], sources: Sources) -> _Found:
    for before, after in pairwise(node.terms):
        onward = sources.written(Stretch(before.end, after.end))
        last = last_factor(before)
        if _DASHES.match(onward.lstrip()):
            yield after, "is read with each dash as a minus sign. Remove it, or write one sign"
        elif onward.lstrip().startswith(("+- ", "-+ ")):
            yield between(last, after), "is read as a subtraction. Derive the two signs as two problems"
        elif _is_new(last, "e", own) and onward[:1] in ("-", "−") and onward[1:2].isalnum():
            yield between(last, after), "is read as a difference. Write a power with `^`, or put spaces round the sign"


def _in_product(node: Product, own: Container[str], sources: Sources) -> _Found:
    factors = node.factors
    for at, sign in enumerate(node.signs):
        before, after = factors[at : at + 2]
        place, gap = between(before, after), sources.written(Stretch(before.end, after.start))
        if sign == "*" and _STAR_THEN_SIGN.match(sources.written(Stretch(before.end, after.end))):
            yield place, "is read as a product. A starred name is written as in `x^*`"
        elif sign:
            continue
        elif gap == " ~ ":
            yield place, "is read as a product, since `~` is a space in TeX. Write `=` or `*`"
        elif not gap and isinstance(after, Numeral) and _is_closed(before, sources):
            yield place, "is read as a product. Write `*` to say so, `^` for a power, or `_` for a subscript"
        elif not gap and isinstance(before, Numeral) and _SCIENTIFIC.fullmatch(sources.written(before)):
            yield (
                place,
                "opens with a power of ten. Write `*` after the number to say so, or else `e^(...)`",
            )
        elif at and isinstance(factors[at - 1], Numeral) and _is_new(before, "x", own) and _is_power_of_ten(after):
            yield between(factors[at - 1], after), "has a factor x. Write `*` for times, or declare `x in R`"


def _is_new(node: Node, letter: str, own: Container[str]) -> bool:
    return isinstance(node, NameUse) and node.name.key == letter and letter not in own


def _is_closed(node: Node, sources: Sources) -> bool:
    """Whether it ends in a bracket or a bar, after which a pasted script loses its height."""
    return isinstance(node, (Group, Bars, NormBars)) and sources.written(node).endswith((")", "|", "‖", "∥"))


def _is_power_of_ten(node: Node) -> bool:
    return isinstance(node, Power) and is_numeral(node.base, 10)

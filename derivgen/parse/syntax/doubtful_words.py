"""Words that the problem gives no meaning, and that are hardly the names of numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from derivgen.deferred import regex
from derivgen.parse.statements.vocabulary import Vocabulary
from derivgen.parse.syntax.tree import BuiltIn, NameUse, Node, Power, Product
from derivgen.parse.text.faults import Place
from derivgen.parse.text.sources import Sources

# As other languages spell them, as they are mistyped, and those that derivgen lacks.
_FUNCTION = regex(
    r"(?:arc|ar)?(?:c?tg|cotg|cotan|sen|senh|tgh|sh|ch|th|cth)|arc|lg|lb|ld|loge|In|Im|sinc|erfc|erfi|floor|ceil|root"
)
_JOINED_FUNCTION = regex(r"(?P<factor>[A-Za-z][0-9]?)(?P<function>(?:sin|cos|tan)h?|ln|log|exp|sqrt)(?P<rest>[a-z]?)")
_PROSE = frozenset(
    "of the so is to by see then thus hence plus minus times over squared cubed mod marks "
    "find compute evaluate differentiate derivative".split()
)


def weigh_words(nodes: Sequence[Node], vocabulary: Vocabulary, sources: Sources) -> dict[str, Place]:
    uses = [node for node in nodes if isinstance(node, NameUse)]
    keys = {use.name.key for use in uses} | vocabulary.own
    plain = [use for use in uses if not use.name.subscript]
    found: list[tuple[Node, str]] = [(use, _about_run(use.name.key, keys, vocabulary)) for use in plain]
    for node in nodes:
        if isinstance(node, Product):
            found += _in_product(node, sources)
        elif isinstance(node, Power) and _is_capital_e(node, vocabulary):
            found.append((node.base, "`E` is read as a constant of its own. Write `e`"))
        elif isinstance(node, BuiltIn) and node.word in ("Asin", "Acos", "Atan") and not node.module:
            cause = f"`{node.word}` is read as the inverse function"
            found.append((node, f"{cause}. Write `arc{node.word[1:]}` to say so, or `A {node.word[1:]}`"))
    warnings: dict[str, Place] = {}
    for node, message in found:
        if not isinstance(node, NameUse):
            warnings.setdefault(message, node)
        elif message and node.name.key not in vocabulary.own:
            warnings.setdefault(f"{message}, or declare `{node.name.identifier} in R`", node)
    return warnings


def _in_product(product: Product, sources: Sources) -> Iterator[tuple[Node, str]]:
    """With a sign on each side, as in `th * x`, any word is a name."""
    signs = ("*", *product.signs, "*")
    for at, factor in enumerate(product.factors):
        use = factor.base if isinstance(factor, Power) else factor
        if not isinstance(use, NameUse) or not (word := use.name.key)[1:] or (signs[at] and signs[at + 1]):
            continue
        if word.lower() in _PROSE:
            yield use, f"`{word}` looks like a word, but is read as a factor. Write the formula in symbols alone"
        elif not signs[at + 1] and (_FUNCTION.fullmatch(word) or sources.written(use).startswith(r"\operatorname")):
            yield use, f"`{word}` is no function that derivgen knows, so it is a factor. Write it another way"


def _about_run(word: str, keys: set[str], vocabulary: Vocabulary) -> str:
    """A name that may be several things run together."""
    letter = word[0]
    if word[2:] and (joined := _JOINED_FUNCTION.fullmatch(word)) and joined["rest"] in ("", *vocabulary.variables):
        return f"`{word}` is read as one name. Write `{' '.join(joined.groups()).strip()}`"
    is_power = len(word) == 2 and word[1] in "23456789" and (letter in vocabulary.variables or letter == "e")
    if is_power and keys.isdisjoint((f"{letter}0", f"{letter}1")):
        return f"`{word}` is read as one name. Write a power with `^`"
    return ""


def _is_capital_e(power: Power, vocabulary: Vocabulary) -> bool:
    """Mathematica's `E^x`."""
    if not (isinstance(power.base, NameUse) and power.base.name.key == "E") or "E" in vocabulary.own:
        return False
    return any(isinstance(part, NameUse) and part.name.key in vocabulary.variables for part in power.exponent.walk())

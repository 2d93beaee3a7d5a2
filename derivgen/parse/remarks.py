"""Doubts about a reading that show only once the whole problem is known."""

from __future__ import annotations

from collections.abc import Iterable

from derivgen.parse.meaning import Reader
from derivgen.parse.operands import Parser
from derivgen.parse.outline import whole_name
from derivgen.parse.source import Fault, between, nearest
from derivgen.parse.spellings import GREEK
from derivgen.parse.syntax import Node
from derivgen.parse.tokens import split_at
from derivgen.parse.vocabulary import BUILT_INS, PREFIX_FUNCTIONS

_FUNCTION_LETTERS = frozenset("f g h F G phi varphi psi Phi Gamma ell".split())


def refuse_doubtful_calls(parser: Parser, names: Iterable[Node]) -> None:
    """`a(x + 1)` is a product and `f(x)` a function. Where the name could be either, the author must say."""
    if not parser.doubts and not parser.sigmoids:
        return
    called = {id(node) for node, _ in parser.doubts}
    values = {node.data.key for node in names if id(node) not in called}
    if parser.sigmoids and "sigma" in values:
        fix = "Write `sigmoid(...)` for the function, or `sigma*(...)` for a product"
        raise Fault("`sigma` stands both for a number and for the sigmoid", parser.sigmoids[0], fix)
    vocabulary = parser.vocabulary
    for node, bracket in parser.doubts:
        name, word, inside = node.data, parser.quote(node), bracket.data
        several, alone = len(split_at(inside, ",", ";")) > 1, whole_name(inside)
        if name.key in vocabulary.own or name.key in vocabulary.dimensions or name.key in values | {"e", "pi"}:
            by_habit = alone is not None and name.key in vocabulary.defined
            if not several and not by_habit:
                continue
            if by_habit:
                fix = f"Write `{word}` for its value, `{word}*{parser.quote(bracket)}` for a product"
                fix += f", or define it as `{word}{parser.quote(bracket)} = ...`"
                raise Fault(f"`{word}` is defined without arguments", between(node, bracket), fix)
        letters = name.letters.rstrip("0123456789")
        product = f"`{word}*{parser.quote(bracket)}`"
        if len(letters) > 1 and letters not in GREEK | _FUNCTION_LETTERS:
            close = nearest(letters, sorted(BUILT_INS))
            fix = f"If it is yours, define it or add `functions: {word}`. For a product, write {product}"
            if letters[1:] in PREFIX_FUNCTIONS:
                fix = f"Did you mean `{letters[0]}*{letters[1:]}`? {fix}"
            elif close:
                fix = f"Did you mean `{close}`? {fix}"
            raise Fault(f"unknown function `{word}`", node, fix)
        if several:
            raise Fault(f"unknown function `{word}`", node, f"Define it, as in `{word}(a, b) = ...`")
        if alone or letters in _FUNCTION_LETTERS:
            fix = f"Add `functions: {word}` for an unknown function, or write {product} for a product"
            raise Fault(f"`{parser.quote(between(node, bracket))}` can be read in two ways", node, fix)


def warn_of_names(reader: Reader) -> None:
    """Declarations that nothing uses, and undeclared names that nearly match another."""
    known = {
        reader.identifiers.of(entry.name): key
        for table in (reader.declarations, reader.rules)
        for key, entry in table.items()
    }
    unused = {key for key, entry in reader.declarations.items() if key not in reader.values and not entry.shared}
    for key, declaration in reader.declarations.items():
        if key in unused:
            reader.warnings[f"`{declaration.name.identifier}` is declared, but nothing uses it"] = declaration.place
    for symbol in reader.undeclared if known else ():
        name = symbol.data
        close = next((other for other, key in known.items() if _nearly(name, other, key in unused)), None)
        if close:
            message = f"`{name}` is not declared, so it is a new scalar. Did you mean `{close}`?"
            reader.warnings[message] = reader.inputs[symbol]


def _nearly(name: str, other: str, unused: bool) -> bool:
    a, b = (text.lower().replace("_", "") for text in (name, other))
    if a == b:
        return len(a) > 1 or unused
    return min(len(a), len(b)) > 3 and a.rstrip("0123456789") != b.rstrip("0123456789") and bool(nearest(a, [b], 0.8))

"""`a(x + 1)` is a product and `f(x)` a function. Where a name could be either, the author must say."""

from __future__ import annotations

from collections.abc import Container, Iterable

from derivgen.parse.statements.vocabulary import BUILT_INS, PREFIX_FUNCTIONS
from derivgen.parse.syntax.parser import Doubt, Parser
from derivgen.parse.syntax.tree import Application, Comparison, Group, NameUse, Node, Numeral, Product
from derivgen.parse.text.faults import Fault, Place, between, nearest, spanning
from derivgen.parse.text.sources import Sources
from derivgen.parse.tokens.decorated_names import whole_name
from derivgen.parse.tokens.spellings import GREEK, VARIANT_LETTERS
from derivgen.parse.tokens.token import CLOSERS, spelling, split_at

_FUNCTION_LETTERS = frozenset("f g h F G phi varphi psi Phi Gamma ell".split())
_NO_PROBABILITY = r"Write variances and probabilities out, and an expectation as in `\mathbb{E}_{x \sim p}[...]`"


def weigh_calls(parser: Parser, names: Iterable[NameUse], arrays: Container[str]) -> dict[str, Place]:
    """Refuses what is as likely a function as a factor. Returns the warnings for what is more likely a factor."""
    if not parser.doubts and not parser.sigmoids:
        return {}
    called = {id(doubt.use) for doubt in parser.doubts}
    values = {node.name.key for node in names if id(node) not in called}
    if parser.sigmoids and "sigma" in values:
        fix = "Write `sigmoid(...)` for the function, or `sigma*(...)` for a product"
        raise Fault("`sigma` stands both for a number and for the sigmoid", parser.sigmoids[0], fix)
    known = parser.vocabulary.own | parser.vocabulary.dimensions | values | {"e", "pi"}
    warnings: dict[str, Place] = {}
    for doubt in parser.doubts:
        if doubt.use.name.key in known:
            _refuse_call_of_a_value(parser, doubt, arrays)
        elif message := _weigh(parser, doubt):
            warnings[message] = between(doubt.use, doubt.operand[-1])
    return warnings


def weigh_functions(nodes: Iterable[Node], sources: Sources) -> dict[str, Place]:
    """The warnings for `f∘g`, `(f + g)(x)`, `v(0)` and `P(x > 1)`, each of which is read as a product."""
    warnings: dict[str, Place] = {}
    for node in nodes:
        pairs = zip(node.factors, node.signs, node.factors[1:], strict=False) if isinstance(node, Product) else ()
        for before, sign, after in pairs:
            if fix := _fix_for_pair(before, sign, after):
                place = between(before, after)
                warnings[f"`{sources.quote(place)}` is read as a product. {fix}"] = place
    return warnings


def _fix_for_pair(before: Node, sign: str, after: Node) -> str:
    if sign == "∘" and _is_unapplied(before) and isinstance(after, Application):
        return "Write `⊙` to say so, or a composition as in `f(g(x))`"
    if sign or before.end != after.start or not (isinstance(after, Group) and after.bracket == "("):
        return ""
    if isinstance(before, NameUse) and isinstance(after.inner, Numeral):
        return "Write `*` to say so, or give the value a name of its own, as in `v_0`"
    if isinstance(before, NameUse) and before.name.key in ("P", "I") and isinstance(after.inner, Comparison):
        return r"Write `*` to say so, or an indicator as in `\mathbb{1}[x > 0]`"
    is_argument = isinstance(before, Group) and isinstance(after.inner, (NameUse, Numeral))
    if is_argument and any(map(_is_unapplied, before.walk())):
        return "Write `*` to say so, or give each function its argument, as in `f(x) + g(x)`"
    return ""


def _is_unapplied(node: Node) -> bool:
    return isinstance(node, Application) and not node.arguments


def _refuse_call_of_a_value(parser: Parser, doubt: Doubt, arrays: Container[str]) -> None:
    if doubt.power or doubt.operand[0].text != "(":
        return
    word, bracket = parser.quote(doubt.use), spanning(doubt.operand)
    if whole_name(doubt.operand[1:-1]) and doubt.use.name.key in parser.vocabulary.defined:
        fix = f"Write `{word}` for its value, `{word}*{parser.quote(bracket)}` for a product"
        fix += f", or define it as `{word}{parser.quote(bracket)} = ...`"
        raise Fault(f"`{word}` is defined without arguments", between(doubt.use, bracket), fix)
    inside, key = spelling(doubt.operand[1:-1]), doubt.use.name.key
    if not doubt.operand[0].spaced and (inside in parser.vocabulary.indices or (inside.isdigit() and key in arrays)):
        fix = f"Write `{word}[{inside}]` for the entry, or `{word}*{inside}` for a product"
        raise Fault(f"`{word}({inside})` can be read in two ways", between(doubt.use, bracket), fix)
    if len(split_at(doubt.operand[1:-1], ",", ";")) > 1:
        raise Fault(f"unknown function `{word}`", doubt.use, f"Define it, as in `{word}(a, b) = ...`")


def _weigh(parser: Parser, doubt: Doubt) -> str:
    """For a name that the problem gives no meaning."""
    node, opener, inside = doubt.use, doubt.operand[0], doubt.operand[1:-1]
    name = node.name
    word, whole = parser.quote(node), parser.quote(between(node, doubt.operand[-1]))
    factor = parser.quote(between(node, doubt.power[-1])) if doubt.power else word
    product = f"`{factor}*{parser.quote(between(opener, doubt.operand[-1]))}`"
    declare = f"If it is a factor, declare `{word} in R`"
    letters = name.letters.rstrip("0123456789")
    if name.style == "mathbb" or (letters == "E" and (name.style or opener.text != "(") and not doubt.power):
        raise Fault(f"`{word}` is not a name in the problem", node, f"{_NO_PROBABILITY}. {declare}")
    if letters == "D" and "".join(name.subscript) in parser.vocabulary.variables and not doubt.power:
        fix = f"Write `d/d{''.join(name.subscript)}` for the derivative. {declare}"
        raise Fault(f"`{whole}` can be read in two ways", node, fix)
    if opener.text not in CLOSERS:
        return f"`{word}` has no brackets, so it is a factor and not the function. {declare}"
    is_word = len(letters) > 1 and letters not in GREEK | VARIANT_LETTERS | _FUNCTION_LETTERS
    if is_word and not doubt.power and (opener.text == "(" or not opener.spaced):
        raise Fault(f"unknown function `{word}`", node, _fix_for_word(word, letters, product))
    if opener.text == "(" and len(split_at(inside, ",", ";")) > 1:
        raise Fault(
            f"unknown function `{word}`", node, f"Define it, as in `{word}(a, b) = ...`, or add `functions: {word}`"
        )
    is_inverse = spelling(doubt.power).strip("^{}") == "-1"
    if is_inverse and opener.text == "(" and (whole_name(inside) or letters in _FUNCTION_LETTERS | {"sigma"}):
        fix = f"The inverse of a function is not supported: write its formula. For a product, write {product}"
        raise Fault(f"`{whole}` can be read in two ways", node, fix)
    is_transpose = not {"T", "⊤"}.isdisjoint(token.text for token in doubt.power)
    is_call = whole_name(inside) or (letters in _FUNCTION_LETTERS and not doubt.power)
    if opener.text == "(" and is_call and not is_transpose:
        function = "Write `sigmoid(...)^2` for a power of the sigmoid" if name.key == "sigma" else ""
        fix = f"{function or f'Add `functions: {word}` for an unknown function'}, or write {product} for a product"
        raise Fault(f"`{whole}` can be read in two ways", node, fix)
    like_a_function = letters in _FUNCTION_LETTERS | {"E", "O", "sigma"} or name.style in ("mathcal", "upright")
    if like_a_function and not (opener.spaced or is_transpose or name.is_bold or "-" in spelling(doubt.power)):
        return f"`{whole}` is read as a product. Write {product} to say so"
    return ""


def _fix_for_word(word: str, letters: str, product: str) -> str:
    if letters in ("Var", "Cov", "Pr"):
        return _NO_PROBABILITY
    fix = f"If it is yours, define it or add `functions: {word}`. For a product, write {product}"
    if letters[1:] in PREFIX_FUNCTIONS:
        return f"Did you mean `{letters[0]}*{letters[1:]}`? {fix}"
    close = nearest(letters, sorted(BUILT_INS))
    return f"Did you mean `{close}`? {fix}" if close else fix

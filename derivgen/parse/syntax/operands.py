"""What stands between operators: numbers, names and derivatives, and the choice among all the kinds of operand."""

from __future__ import annotations

from fractions import Fraction
from typing import Literal

from derivgen.parse.limits import MAX_NUMBER_DIGITS
from derivgen.parse.statements.derivatives import read_derivative
from derivgen.parse.statements.index_letters import script_letters
from derivgen.parse.statements.vocabulary import KEYWORDS, Vocabulary, built_in
from derivgen.parse.syntax.applications import parse_application, parse_built_in, parse_library_call, parse_suffix
from derivgen.parse.syntax.brackets import (
    parse_angled,
    parse_bars,
    parse_bracketed,
    parse_environment,
    parse_fraction,
    parse_root,
    parse_script,
)
from derivgen.parse.syntax.grammar import parse_juxtaposition, parse_power, parse_term, parse_whole
from derivgen.parse.syntax.lookahead import (
    CALL_BRACKETS,
    built_in_ahead,
    is_sum_sign,
    peek_group,
    split_run,
    starts_operand,
)
from derivgen.parse.syntax.parser import Doubt, Parser, unexpected
from derivgen.parse.syntax.probability import parse_binomial, parse_probability
from derivgen.parse.syntax.reductions import as_comparison, parse_stated_condition, parse_summation
from derivgen.parse.syntax.scripts import parse_scripts
from derivgen.parse.syntax.tree import (
    BuiltIn,
    DerivativeOf,
    Filler,
    Group,
    NameUse,
    Node,
    Numeral,
    Product,
    Quoted,
    Subscripted,
    Summation,
    Transposition,
    names_used,
)
from derivgen.parse.text.faults import Fault, PastLimit, between, spanning
from derivgen.parse.text.sources import Sources
from derivgen.parse.tokens.decorated_names import plain_name, whole_name
from derivgen.parse.tokens.spellings import BINOMIALS, COMPARISONS, FRACTIONS, MODULES
from derivgen.parse.tokens.token import Cursor, Token, outermost, spelling, split_at


def new_parser(vocabulary: Vocabulary, sources: Sources) -> Parser:
    return Parser(vocabulary, sources, parse_operand, parse_suffix)


def parse_operand(parser: Parser) -> Node:
    token = parser.cursor.next
    if token.kind == "number":
        return parse_number(parser)
    if (token.text in FRACTIONS or token.text[:1] in ("d", "∂", "∇")) and (derivative := parse_derivative(parser)):
        return derivative
    if parser.differentials and (differential := parse_differential(parser)):
        return differential
    if token.is_name and token.text not in KEYWORDS:
        return parse_named(parser)
    if token.text == "[" and has_equation_ahead(parser.cursor) and (indicator := parse_indicator(parser, token)):
        return indicator
    if token.text in ("(", "[", "{", r"\{", "⟨"):
        return parse_bracketed(parser)
    if token.text in FRACTIONS:
        return parse_fraction(parser)
    if token.text in BINOMIALS:
        return parse_binomial(parser)
    if token.text in ("|", "‖") and token.style != "right":
        return parse_bars(parser)
    if token.text in (r"\sqrt", "√", "∛", "∜"):
        return parse_root(parser)
    if token.text in ("'", '"') and parser.cursor.peek(1).is_name and parser.cursor.peek(2).text == token.text:
        _, word, closer = parser.cursor.skip(3)
        return Quoted(between(token, closer), word.text)
    if token.text in ("'", '"') and (quoted := parse_quoted_indices(parser.cursor)):
        return quoted
    special = {"∑": parse_summation, "∏": parse_summation, r"\begin": parse_environment, "<": parse_angled}.get(
        token.text
    )
    if special is None:
        raise unexpected(parser)
    return special(parser)


def parse_quoted_indices(cursor: Cursor) -> Quoted | None:
    """The `"ij,jk->ik"` of `einsum`."""
    length = 1
    while cursor.peek(length).is_name or cursor.peek(length).text in (",", "->", "..."):
        length += 1
    if length == 1 or cursor.peek(length).text != cursor.next.text:
        return None
    tokens = cursor.skip(length + 1)
    return Quoted(spanning(tokens), spelling(tokens[1:-1]))


def parse_number(parser: Parser) -> Node:
    token = parser.cursor.take()
    if token.style and token.text == "1":
        return parse_indicator(parser, token) or parse_filler(parser.cursor, token, "ones")
    digits, _, exponent = token.text.lower().partition("e")
    if len(token.text) > MAX_NUMBER_DIGITS or len(digits) + abs(int(exponent or 0)) > MAX_NUMBER_DIGITS:
        raise PastLimit("this number has too many digits", MAX_NUMBER_DIGITS, token)
    is_opened = parser.cursor.next.text in ("_", "[", r"\{") or has_equation_ahead(parser.cursor)
    if token.text == "1" and is_opened and (indicator := parse_indicator(parser, token)):
        return indicator
    try:
        value = int(token.text) if token.text.isdigit() else Fraction(token.text.removesuffix("."))
    except ValueError:
        raise Fault(f"`{token.text}` is not a number", token) from None
    return Numeral(token, value)


def parse_filler(cursor: Cursor, sign: Token, of: Literal["ones", "eye"]) -> Filler:
    size = parse_script(cursor) if cursor.next.text == "_" else ""
    return Filler(between(sign, cursor.last), of, size)


def has_equation_ahead(cursor: Cursor) -> bool:
    """Whether a bracket such as `[y = k]` comes next, which can only be an indicator's."""
    if cursor.next.text not in ("(", "[", r"\{"):
        return False
    return any(token.text == "=" for _, token in outermost(peek_group(cursor)))


def parse_indicator(parser: Parser, one: Token) -> Node | None:
    """`\\mathbb{1}[x > 0]` and `1_{x > 0}`."""
    cursor = parser.cursor
    lowered = cursor.next.text == "_"
    if cursor.peek(lowered).text not in CALL_BRACKETS:
        return None
    inside = [cursor.peek(lowered + step) for step in range(cursor.group_length(lowered))]
    if not any(token.text in (*COMPARISONS, "∈", "∉") for token in as_comparison(inside[1:-1])):
        return None
    cursor.skip(lowered)
    condition = parse_stated_condition(parser, cursor.group(), one)
    return Group(between(one, cursor.last), condition, "(")


def parse_derivative(parser: Parser) -> Node | None:
    first, vocabulary = parser.cursor.next, parser.vocabulary
    if first.is_name and first.text != "d" and vocabulary.is_whole(first.text):
        return None
    if first.text in FRACTIONS and len(word := parser.cursor.peek(2).text) > 1 and word in vocabulary.own:
        return None
    derivative = read_derivative(parser.cursor, vocabulary.defined)
    if derivative is None:
        return None
    asking, parser.asking = parser.asking, True
    node = parse_whole(parser, derivative.of, first) if derivative.of else parse_differentiated(parser)
    parser.asking = asking
    for by in reversed((derivative.by or [[]]) * max(1, derivative.nabla)):
        variable = parse_whole(parser, by, first) if by else None
        node = DerivativeOf(between(derivative.place, node), node, variable)
    return node


def parse_differentiated(parser: Parser) -> Node:
    if not parser.narrow:
        return parse_term(parser)
    return parse_juxtaposition(parser) if parser.cursor.next.kind == "number" else parse_power(parser)


def parse_differential(parser: Parser) -> Node | None:
    """`dx`, `d(Ax)` and `dX^{-1}`. But `dx^T` is the transpose of dx."""
    cursor, sign = parser.cursor, parser.cursor.next
    if not sign.is_name or sign.text[0] != "d" or (sign.text != "d" and parser.vocabulary.is_whole(sign.text)):
        return None
    cursor.take()
    cursor.push([sign.cut(1)[1]] if sign.text[1:] else [])
    node = parse_power(parser)
    place = between(sign, node)
    if isinstance(node, Transposition) and node.sign[0] != "-":
        return Transposition(place, BuiltIn(place, (node.operand,), "differential"), node.sign)
    return BuiltIn(place, (node,), "differential")


def parse_primes(parser: Parser, node: Node) -> Node:
    """`y''` and `p'(q)`."""
    cursor = parser.cursor
    primes = cursor.take_while(lambda token: token.text == "'")
    is_by_name = cursor.next.text == "(" and not cursor.next.spaced and whole_name(peek_group(parser.cursor))
    variable = parse_whole(parser, cursor.group(), node) if is_by_name else None
    for _ in primes:
        node = DerivativeOf(between(node, cursor.last), node, variable)
    return node


def parse_named(parser: Parser) -> Node:
    split_run(parser.cursor, parser.vocabulary)
    cursor, token = parser.cursor, parser.cursor.next
    if token.kind == "number":
        return parse_number(parser)
    if (
        token.text in MODULES
        and cursor.peek(1).text == "."
        and token.text not in parser.vocabulary.own
        and (
            cursor.peek(2).is_name
            and cursor.peek(2).text != "T"
            and (token.text != "F" or cursor.peek(3).text in ("(", "_"))
        )
    ):
        return parse_library_call(parser)
    if token.text == "float" and cursor.peek(1).text == "(" and "float" not in parser.vocabulary.own:
        cursor.take()
        inner = parse_whole(parser, cursor.group(), token)
        return Group(between(token, cursor.last), inner, "(")
    if token.text == "softmax" and cursor.peek(1).text == "_" and "softmax" not in parser.vocabulary.own:
        return parse_softmax_over_an_index(parser)
    if special := parse_probability(parser):
        return special
    if function := built_in_ahead(parser.cursor, parser.vocabulary):
        return parse_built_in(parser, function, cursor.take())
    if token.text in ("max", "min") and cursor.peek(1).text == "_" and parser.quote(token).startswith("\\"):
        return parse_summation(parser)
    if token.text == "Pi" and cursor.peek(1).text == "_" and cursor.peek(4).text == "=":
        return parse_summation(parser)
    if token.text == "Sigma" and cursor.peek(1).text == "_" and is_sum_sign(parser.cursor, parser.vocabulary):
        return parse_summation(parser)
    if token.text == "I" and token.style and "I" not in parser.vocabulary.own:
        cursor.take()
        return parse_indicator(parser, token) or parse_filler(parser.cursor, token, "eye")
    name = parse_scripts(parser.cursor, parser.vocabulary, plain_name(cursor.take()))
    node = NameUse(between(token, cursor.last), name)
    is_indicator = name.key == "I" and "I" not in parser.vocabulary.own and has_equation_ahead(cursor)
    if is_indicator and (indicator := parse_indicator(parser, token)):
        return indicator
    if is_entry_in_round_brackets(cursor, parser.vocabulary, name.key):
        positions = tuple(part.text for part in cursor.group() if part.text != ",")
        return Subscripted(between(token, cursor.last), node, positions)
    if name.key in parser.vocabulary.functions or name.identifier in parser.vocabulary.functions:
        return parse_application(parser, node)
    if name.key in parser.primed and cursor.next.text == "'":
        return parse_primes(parser, node)
    if cursor.next.text == "(":
        inside = peek_group(parser.cursor)
        if parser.asking and name.key in parser.vocabulary.defined and all(t.is_name or t.text in ",;" for t in inside):
            cursor.group()
            return node
    note_doubt(parser, node)
    return node


def is_entry_in_round_brackets(cursor: Cursor, vocabulary: Vocabulary, key: str) -> bool:
    """The p(x) of a declared vector p, where a sum runs over x."""
    if key not in vocabulary.arrays or cursor.next.text != "(" or cursor.next.spaced:
        return False
    items = split_at(peek_group(cursor), ",")
    return all(spelling(item) in vocabulary.indices for item in items)


def parse_softmax_over_an_index(parser: Parser) -> Node:
    """`softmax_j(S_{ij})` runs over j, and `softmax_j(z)` is entry j."""
    cursor = parser.cursor
    word = cursor.take()
    letter = parse_script(cursor)
    if cursor.next.text not in CALL_BRACKETS or not letter.isalpha():
        raise Fault("expected one index, and then a bracket", word, "Write it as in `softmax_j(S_{ij})`")
    inner = parse_bracketed(parser)
    place = between(word, cursor.last)
    if any(isinstance(part, Summation) and part.place is part.term.place for part in inner.walk()):
        raise Fault("a softmax over an index cannot hold another", place, "Give the inner one a definition")
    if not any(letter in script_letters(use.name) for use in names_used(inner)):
        return Subscripted(place, BuiltIn(place, (inner,), "softmax"), (letter,))
    power = BuiltIn(place, (inner,), "exp")
    return Group(place, Product(place, (power, Summation(place, power, None, letter)), ("./",)), "{")


def note_doubt(parser: Parser, use: NameUse) -> None:
    cursor, skipped = parser.cursor, 0
    if cursor.next.text == "^":
        skipped = 1 + (cursor.group_length(1) if cursor.peek(1).text == "{" else 1 + (cursor.peek(1).text == "-"))
    following = cursor.peek(skipped)
    if following.text in ("(", "[", r"\{"):
        length = cursor.group_length(skipped)
    elif use.name.style == "mathbb" or (not skipped and built_in(use.name.key) and starts_operand(parser)):
        length = 1
    else:
        return
    ahead = [cursor.peek(distance) for distance in range(skipped + length)]
    parser.doubts.append(Doubt(use, ahead[:skipped], ahead[skipped:]))

"""What follows a function or an operand: arguments, primes, indices and attributes."""

from __future__ import annotations

import itertools
import re

from derivgen.expr.functions import FUNCTIONS
from derivgen.parse.statements.equations import given_count
from derivgen.parse.statements.positions import positions_in
from derivgen.parse.statements.vocabulary import Vocabulary, built_in
from derivgen.parse.syntax.brackets import parse_items
from derivgen.parse.syntax.grammar import juxtaposed, negated, parse_next_factor, parse_power, parse_signs, parse_whole
from derivgen.parse.syntax.libraries import KNOWN_NAMES
from derivgen.parse.syntax.lookahead import CALL_BRACKETS, function_ahead, peek_group, starts_operand
from derivgen.parse.syntax.parser import Parser, two_readings
from derivgen.parse.syntax.tree import (
    Application,
    BuiltIn,
    Items,
    LibraryConstant,
    MeanOver,
    NameUse,
    Negation,
    Node,
    Numeral,
    Power,
    Quoted,
    Subscripted,
    Transposition,
    is_built_in,
    is_numeral,
)
from derivgen.parse.syntax.unsupported_code import unknown_attribute, unknown_function
from derivgen.parse.text.faults import Fault, between, spanning
from derivgen.parse.tokens.decorated_names import whole_name
from derivgen.parse.tokens.spellings import MODULES
from derivgen.parse.tokens.token import Cursor, Token, outermost, spelling, split_at


def parse_application(parser: Parser, function: NameUse) -> Node:
    """An author's function, with its primes, power and arguments."""
    cursor = parser.cursor
    primes = len(cursor.take_while(lambda token: token.text == "'"))
    power = None
    if cursor.next.text == "^":
        length = 1 + (cursor.group_length(1) if cursor.peek(1).text == "{" else 1)
        if cursor.peek(length).text == "(":
            mark, *script = cursor.skip(length)
            text = spelling(script).strip("{}")
            if set(text) == {"'"} or (text[:1] == "(" and text[1:-1].isdigit() and len(text) < 5):
                primes += len(text) if text[0] == "'" else int(text[1:-1])
            elif text.isdigit():
                power = parse_whole(parser, script, mark)
            else:
                raise Fault("the inverse of a function is not supported", mark, "For a power, write `f(x)^n`")
    if cursor.next.text not in ("(", "[") or (cursor.next.text == "[" and cursor.next.spaced):
        return Application(between(function, cursor.last), (), function.name, primes)
    arguments, given = parse_conditional_arguments(parser)
    node = Application(between(function, cursor.last), arguments, function.name, primes, given)
    return Power(node, node, power, "each") if power else node


def parse_conditional_arguments(parser: Parser) -> tuple[list[Node], int]:
    """Those of `p(x | θ)` or `p(x; θ)`, and how many stand after the bar."""
    cursor = parser.cursor
    tokens = cursor.skip(cursor.group_length())
    inside = tokens[1:-1]
    bars = [at for at, token in outermost(inside) if token.text == "|" and token.style in ("", "sized")]
    given = given_count(inside) if len(bars) < 2 else 0
    if len(bars) == 1:
        tokens[bars[0] + 1] = tokens[bars[0] + 1].sign(",")
    cursor.push(tokens)
    return parse_items(parser, arguments=True)[0], given


def take_dotted_word(cursor: Cursor) -> Token:
    """The word after a dot, with any underscores in it."""
    word = cursor.take()
    while cursor.next.text == "_" and cursor.peek(1).is_name:
        last = cursor.skip(2)[1]
        word = word._replace(text=f"{word.text}_{last.text}", end=max(word.end, last.end))
    return word


def code_function(cursor: Cursor, word: Token) -> str:
    function = built_in(word.text) or (word.text if word.text in KNOWN_NAMES else None)
    if function is None:
        raise unknown_function(word)
    if cursor.next.text != "(":
        raise Fault(f"`{word.text}` needs its arguments in brackets", word)
    return function


def parse_library_call(parser: Parser) -> Node:
    cursor, first = parser.cursor, parser.cursor.next
    path = []
    while cursor.next.text in MODULES and cursor.peek(1).text == ".":
        path.append(cursor.skip(2)[0].text)
    word = take_dotted_word(parser.cursor)
    if word.text in ("pi", "e"):
        return LibraryConstant(between(first, word), "e" if word.text == "e" else "pi")
    if word.text == "inf":
        return Quoted(between(first, word), "inf")
    function = code_function(parser.cursor, word)
    arguments, _ = parse_items(parser, arguments=True)
    return BuiltIn(between(first, cursor.last), arguments, function, module=".".join(path), word=word.text.lower())


def parse_built_in(parser: Parser, function: str, word: Token) -> Node:
    cursor = parser.cursor
    if word.text == "sigma":
        parser.sigmoids.append(word)
        function = "sigmoid'" if cursor.accept("'") else function
    base: list[Node] = []
    power = None
    while cursor.next.text in ("_", "^"):
        mark = cursor.take()
        if mark.text == "_" and function != "log":
            raise Fault(f"`{word.text}` takes no subscript", mark, f"Write `{word.text}(a, b)`")
        if cursor.next.text in ("{", "("):
            script = parse_whole(parser, cursor.group(), mark)
        else:
            signs = parse_signs(parser.cursor)
            script = negated(
                signs,
                parse_whole(
                    parser, [cursor.take_start(len(cursor.next.text) if cursor.next.kind != "word" else 1)], mark
                ),
            )
        base, power = ([script], power) if mark.text == "_" else (base, script)
    if power and isinstance(power, Negation):
        if not is_numeral(power.operand, 1) or f"a{function}" not in FUNCTIONS:
            fix = f"Write `{word.text}(x)^({parser.quote(power)})` for the power"
            raise Fault(f"a negative power on `{word.text}` could mean its inverse", power, fix)
        function, power = f"a{function}", None
    if (
        cursor.next.text == "{"
        and cursor.peek(1).text in ("(", r"\{")
        and cursor.group_length() == cursor.group_length(1) + 2
    ):
        cursor.push(cursor.group())
    if cursor.next.text in CALL_BRACKETS:
        square = cursor.next.text == "["
        arguments, _ = parse_items(parser, arguments=True)
        if square and function == "diag" and len(arguments) > 1:
            arguments = [Items(spanning(arguments), arguments)]
    else:
        arguments = [parse_bare_argument(parser, word)]
    node = BuiltIn(between(word, cursor.last), [*arguments, *base], function, word=parser.quote(word))
    return Power(node, node, power, "each") if power else node


def parse_bare_argument(parser: Parser, word: Token) -> Node:
    """An argument without brackets runs to the next function or operator."""
    signs = parse_signs(parser.cursor) if parser.cursor.next.text == "-" and not parser.cursor.peek(1).spaced else []
    if not starts_operand(parser):
        raise Fault(
            f"`{word.text}` lacks its argument",
            word,
            f"Write `{word.text}(x)`, or declare `{word.text} in R` as a name",
        )
    closed = function_ahead(parser.cursor, parser.vocabulary) or parser.cursor.next.text in ("|", "‖")
    factors = [parse_power(parser)]
    if is_density(factors[0]):
        refuse_second_density(parser, word, factors[0])
    closed = closed or is_density(factors[0]) or isinstance(factors[0], (Application, MeanOver))
    while not closed and starts_operand(parser) and not function_ahead(parser.cursor, parser.vocabulary):
        opener = parser.cursor.next
        if parser.narrow and (opener.text in ("e", "d") or not opener.is_name) and not isinstance(factors[-1], Numeral):
            break
        factor = parse_next_factor(parser, factors[-1])
        exponential = opener.text == "e" and isinstance(factor, Power) and "e" not in parser.vocabulary.own
        if (exponential or not opener.is_name) and any(isinstance(part, NameUse) for f in factors for part in f.walk()):
            a, b = parser.quote(spanning(factors)), parser.quote(factor)
            raise two_readings(parser, word, factor, f"{word.text}({a})*{b}", f"{word.text}({a}*{b})")
        factors.append(factor)
    return negated(signs, juxtaposed(factors))


def is_density(node: Node) -> bool:
    if isinstance(node, Application):
        return bool(node.given or node.name.subscript)
    return is_built_in(node, "normal", "gammafn", "binom", "normcdf")


def refuse_second_density(parser: Parser, word: Token, first: Node) -> None:
    """`log π(a | s) R` is the logarithm times R, but `log p(x | z) p(z)` is as often that of a product."""
    cursor, second = parser.cursor, parser.cursor.next
    opener = 1 if cursor.peek(1).text != "_" else 2 + (cursor.group_length(2) if cursor.peek(2).text == "{" else 1)
    if not starts_operand(parser) or built_in(second.text):
        return
    is_call = second.is_name and cursor.peek(opener).text == "("
    inside = [cursor.peek(opener + step) for step in range(1, cursor.group_length(opener) - 1)] if is_call else []
    is_alike = is_call and isinstance(first, Application) and first.name.letters == second.text
    if is_alike or given_count(inside) or is_built_in(first, "binom", "gammafn"):
        following = parse_power(parser)
        a, b = parser.quote(first), parser.quote(following)
        raise two_readings(parser, word, following, f"{word.text}({a})*{b}", f"{word.text}({a}*{b})")


def parse_suffix(parser: Parser, node: Node) -> Node | None:
    cursor, token = parser.cursor, parser.cursor.next
    if token.kind != "sign":
        return None
    if token.text in ("'", "⊤"):
        return Transposition(between(node, cursor.take()), node, token.text)
    if token.text == "!":
        if cursor.peek(1).text == "!":
            raise Fault("a double factorial is not supported", token)
        return BuiltIn(between(node, cursor.take()), (node,), "factorial")
    if token.text == "." and cursor.peek(1).is_name and not cursor.peek(1).spaced:
        return parse_attribute(parser, node)
    if token.text == "[" and not token.spaced and not token.style and not isinstance(node, Numeral):
        inside = peek_group(parser.cursor)
        simple = all(t.is_name or t.text.isdigit() or t.text in (",", ":") for t in inside)
        single = not any(a.text not in ",:" and b.text not in ",:" for a, b in itertools.pairwise(inside))
        if (
            inside
            and not is_list_of_arrays(inside)
            and (
                (simple and single)
                or any(t.text in parser.vocabulary.indices for t in inside[:1])
                or any(t.text == "," for _, t in outermost(inside))
                or spelling(inside) == "-1"
                or looks_like_an_index(parser.vocabulary, inside)
            )
        ):
            return parse_positions(parser.cursor, node, cursor.group())
    if token.text == "_":
        tokens = cursor.argument(cursor.take())
        if spelling(tokens) == "+":
            return BuiltIn(between(node, cursor.last), (node,), "relu")
        positions = positions_in([part.text for part in tokens])
        if not positions:
            raise Fault("the subscript is empty", token)
        return Subscripted(between(node, cursor.last), node, tuple(positions))
    return None


def is_list_of_arrays(inside: list[Token]) -> bool:
    """As in `W[h_{t-1}, x_t]`."""
    items = split_at(inside, ",", ";")
    names = [whole_name(item) for item in items]
    return bool(items[1:]) and all(name and (name.subscript or name.label or name.is_bold) for name in names)


def looks_like_an_index(vocabulary: Vocabulary, inside: list[Token]) -> bool:
    """As in `x[n - 1]`, `x[1:3]` and `p[y[i]]`, which are no products."""
    if inside[0].is_name and re.fullmatch(r"_\w|_\{\w\}|\[\w\]", spelling(inside[1:])):
        return True
    letters = {*"ijklmnt", *vocabulary.indices, *vocabulary.dimensions} - vocabulary.own
    others = [
        token.text for token in inside if not token.text.isdigit() and token.text not in ("+", "-", "*", ",", "(", ")")
    ]
    return bool(others) and all(text in letters or text == ":" for text in others)


def parse_positions(cursor: Cursor, node: Node, tokens: list[Token]) -> Node:
    positions = [" ".join(token.text for token in position) for position in split_at(tokens, ",")]
    if any(not position or (":" in position and position != ":") or position[0] == "-" for position in positions):
        fix = "Write `x[i]`, `x[i + 1]`, `x[2]` or `X[i, j]`, counting from 1"
        raise Fault("an index cannot be a slice, or count from the end", between(node, cursor.last), fix)
    return Subscripted(between(node, cursor.last), node, tuple(positions))


def parse_attribute(parser: Parser, node: Node) -> Node:
    cursor = parser.cursor
    cursor.take()
    word = take_dotted_word(parser.cursor)
    if word.text in ("T", "mT"):
        return Transposition(between(node, cursor.last), node, ".T")
    if word.text == "shape" and cursor.next.text == "[":
        axis = parse_whole(parser, cursor.group(), word)
        return BuiltIn(between(node, cursor.last), (node, axis), "len", module=".", word="shape")
    if cursor.next.text != "(" and not built_in(word.text):
        raise unknown_attribute(node, word)
    function = code_function(parser.cursor, word)
    arguments, _ = parse_items(parser, arguments=True)
    return BuiltIn(between(node, cursor.last), (node, *arguments), function, module=".", word=word.text.lower())

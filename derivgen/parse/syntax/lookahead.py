"""What the next tokens are, as far as that decides how to parse them."""

from __future__ import annotations

from derivgen.parse.statements.vocabulary import KEYWORDS, LAYER_FUNCTIONS, PREFIX_FUNCTIONS, Vocabulary, built_in
from derivgen.parse.syntax.parser import Parser
from derivgen.parse.tokens.spellings import BINOMIALS, FRACTIONS, MODULES
from derivgen.parse.tokens.token import CLOSERS, Cursor, Token, split_at

CALL_BRACKETS = ("(", "[", "{", r"\{")
# Before a bracket, these are the author's own values if the problem has such.
_YIELDING = LAYER_FUNCTIONS | {"normal", "when", "expectation", "argdiff", "prod", "matprod", "binom"}
_OPENERS = frozenset(
    {"(", "[", "{", r"\{", "⟨", r"\begin", "√", "∛", "∜", "∑", "∏", "∂", "∇", r"\sqrt", *FRACTIONS, *BINOMIALS}
)


def peek_group(cursor: Cursor) -> list[Token]:
    return [cursor.peek(distance) for distance in range(1, cursor.group_length() - 1)]


def starts_operand(parser: Parser) -> bool:
    token = parser.cursor.next
    if token.kind in ("word", "name"):
        return token.text not in KEYWORDS
    if token.text in ("|", "‖"):
        closes = parser.bar == token.text or (parser.bar == "||" and parser.cursor.peek(1).text == "|")
        return token.style == "left" or (token.style != "right" and not closes)
    return token.kind == "number" or token.text in _OPENERS


def sum_index_ahead(cursor: Cursor) -> str | None:
    if cursor.peek(1).text != "_":
        return None
    return cursor.peek(3 if cursor.peek(2).text == "{" else 2).text


def repeats_sum(parser: Parser, distance: int) -> bool:
    """Whether a sum over an index in use comes up, which ends the sum that uses it."""
    if not parser.summing or parser.cursor.peek(distance).text not in ("∑", "∏"):
        return False
    skipped = parser.cursor.skip(distance)
    index = sum_index_ahead(parser.cursor)
    parser.cursor.push(skipped)
    return index in parser.summing


def is_sum_sign(cursor: Cursor, vocabulary: Vocabulary) -> bool:
    """A Greek Σ that is typed for ∑."""
    if cursor.peek(2).text == "{" and cursor.peek(4).text == "=":
        return True
    own = "Sigma" in vocabulary.own or "Sigma" in vocabulary.scripted
    return not own and sum_index_ahead(cursor) in ("i", "j", "k", "n")


def next_bar_is_double(cursor: Cursor) -> bool:
    """Tells `||x||` from `||x| - 1|`."""
    distance = 1
    while (token := cursor.peek(distance)).kind != "end" and token.text != "|":
        distance += cursor.group_length(distance) if token.text in CLOSERS else 1
    return cursor.peek(distance + 1).text == "|"


def split_run(cursor: Cursor, vocabulary: Vocabulary) -> None:
    """Replaces the run of letters that comes next by the names that it is the product of."""
    token = cursor.next
    if token.kind != "word" or len(token.text) == 1:
        return
    following, script = cursor.peek(1), cursor.peek(2)
    if following.text == "." and token.text in MODULES:
        return
    if following.text == "_" and script.kind == "word" and len(script.text) > 1:
        joined = f"{token.text}_{script.text}"
        if built_in(joined) and joined not in vocabulary.own:
            cursor.skip(3)
            cursor.push([token._replace(kind="name", text=joined, end=max(token.end, script.end))])
        if built_in(joined) or not (script.text[0] in vocabulary.indices and len(script.text) == 2):
            return
    pieces = []
    cursor.take()
    for part in vocabulary.split(token.text, following.text, _raises_to_a_name(cursor)):
        piece, token = token.cut(len(part)) if len(part) < len(token.text) else (token, token)
        pieces.append(piece._replace(kind="number" if part.isdigit() else "name"))
    cursor.push(pieces)


def _raises_to_a_name(cursor: Cursor) -> bool:
    """Whether an exponent comes next that is more than a number."""
    if cursor.next.text != "^":
        return False
    length = cursor.group_length(1) if cursor.peek(1).text in CLOSERS else 1 + (cursor.peek(1).text == "-")
    return any(token.is_name and token.text != "T" for token in cursor.ahead(1 + length))


def function_ahead(cursor: Cursor, vocabulary: Vocabulary) -> bool:
    split_run(cursor, vocabulary)
    token, following = cursor.next, cursor.peek(1)
    if not token.is_name:
        return token.text in ("∑", "∏", "√", "∛", "∜", r"\sqrt")
    if token.text in vocabulary.functions or (token.text in MODULES and following.text == "."):
        return True
    return built_in_ahead(cursor, vocabulary) is not None


def built_in_ahead(cursor: Cursor, vocabulary: Vocabulary) -> str | None:
    token, following = cursor.next, cursor.peek(1)
    if token.accents or token.text in vocabulary.functions:
        return None
    own = token.text in vocabulary.own
    if token.text == "sigma":
        primed = following.text == "'" and cursor.peek(2).text == "("
        return "sigmoid" if not own and (following.text == "(" or primed) else None
    function = built_in(token.text)
    if own and function in _YIELDING:
        return None
    if function == "delta":
        inside = [cursor.peek(step) for step in range(2, cursor.group_length(1))] if following.text == "(" else []
        return function if len(split_at(inside, ",")) == 2 else None
    if function is None or following.text == "(":
        return function
    if own or (following.text == "_" and function != "log"):
        return None
    if function in PREFIX_FUNCTIONS and (token.text.islower() or following.kind != "sign" or following.text in "^{|"):
        return function if token.text.islower() or following.kind != "end" else None
    return (
        function if following.text in CALL_BRACKETS or (token.kind == "name" and token.text in ("max", "min")) else None
    )

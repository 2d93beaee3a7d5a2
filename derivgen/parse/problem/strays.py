"""Statements that were meant as options, and would pass for mathematics."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from derivgen.deferred import regex
from derivgen.parse.statements.splitting import BLOCK_SIGNS, Statement
from derivgen.parse.text.faults import Fault, Place, between, spanning
from derivgen.parse.tokens.spellings import CODE_VALUES, OPTION_KEYS
from derivgen.parse.tokens.token import spelling

QUALITY = regex(
    r"(?:is|are)?(?:an?)?(?:(?P<definite>(?:symmetric(?:and)?)?(?:positive-?definite|s?pd)|≻0)|(?P<symmetric>symmetric)"
    r"|(?P<hot>one[-_]?hot)|(?P<sums>sums?to(?:1|one)|probability)|(?P<positive>positive)|(?P<negative>negative)"
    r"|(?P<nonnegative>non-?negative)|(?P<nonzero>non-?zero)|(?P<plain>(?:zero-?)?padded(?:withzeros)?|invertible|non-?singular|constant|real))"
    r"(?:matrix|matrices|vectors?|rows|encoded)?"
)
# Formulas do define these words. If nothing uses such a definition, it gets the usual warning.
_ORDINARY_NAMES = ("steps", "note", "update", "width", "model", "number", "uses")


def refuse_strays(statements: Sequence[Statement], quote: Callable[[Place], str]) -> None:
    _refuse_options_without_a_colon(statements, quote)
    for statement in statements:
        tokens = statement.tokens
        if statement.key == "title" and tokens and tokens[0].style in BLOCK_SIGNS:
            raise Fault("a title stands on the line of `title:`", statement.place)
        start = next((at for at, token in enumerate(tokens) if at and token.spaced), 0)
        may_be_words = start and not statement.key and tokens[0].is_name and tokens[-1].kind != "sign"
        if may_be_words and QUALITY.fullmatch(spelling(tokens[start:]).lower()):
            text = quote(statement.place)
            if not any(other.tokens[0].text == tokens[-1].text for other in statements if other.tokens):  # a name
                raise Fault(f"`{text}` is an assumption", statement.place, f"Write `assume: {text}`")


def _refuse_options_without_a_colon(statements: Sequence[Statement], quote: Callable[[Place], str]) -> None:
    """`graph true` and `order = 2`, unless the word is a name that another statement uses."""
    for statement in statements:
        if statement.key == "wrt" and statement.tokens[1:] and statement.tokens[0].text == "=":
            written = quote(between(statement.tokens[1], statement.tokens[-1]))
            raise Fault("`wrt` is an option, and needs a colon", statement.tokens[0], f"Write `wrt: {written}`")
        if statement.key or statement.tokens[0].kind != "word":
            continue
        word, *rest = statement.tokens
        key, is_equation = word.text.lower(), bool(rest) and rest[0].text == "="
        if key not in OPTION_KEYS or (is_equation and key in _ORDINARY_NAMES):
            continue
        if rest and not is_equation and (rest[0].kind == "sign" or rest[0].text == "in"):
            continue
        if any(_uses(other, word.text) for other in statements if other is not statement):
            continue
        value = rest[1:] if is_equation else rest
        if key == "code" and " ".join(token.text for token in value).lower() not in CODE_VALUES:
            continue
        written = quote(spanning(value)) if value else "true"
        raise Fault(f"`{key}` is an option, and needs a colon", word, f"Write `{key}: {written}`")


def _uses(statement: Statement, word: str) -> bool:
    """Whether it holds the word, other than as one more option without a colon."""
    texts = [token.text for token in statement.tokens]
    skipped = 0 if statement.key or "in" in texts or "∈" in texts else 1
    return word in texts[skipped:] or f"d{word}" in texts


def stray_condition(condition: Place, quote: Callable[[Place], str]) -> Fault:
    """For the `x > 0` of `y = x^3; x > 0`."""
    text = quote(condition)
    cause = f"`{text}` stands alone, so it would be the function to differentiate"
    return Fault(cause, condition, f"If it is a condition, write `assume: {text}`")


def stray_value(statement: Statement, option: Statement, quote: Callable[[Place], str]) -> Fault:
    """For the second value of `expect: a; b`."""
    value = quote(statement.place)
    fix = f"If it belongs to `{option.key}:`, write `,` in place of `;`, or repeat the key: `{option.key}: {value}`"
    fix = "If it belongs to `note:`, indent it" if option.key == "note" else fix
    return Fault(f"`{value}` stands alone, so it would be the function to differentiate", statement.place, fix)

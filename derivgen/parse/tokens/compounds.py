"""Tokens that mean something else together than apart."""

from __future__ import annotations

import re

from derivgen.parse.tokens.spellings import GREEK, MODULES, VARIANT_LETTERS
from derivgen.parse.tokens.token import Token, spelling

INCREMENT = "Delta"  # stands among the accents of the t in Δt
_LETTER = re.compile(r"[A-Za-z][0-9]*")


def with_increments(tokens: list[Token], delta_is_a_name: bool) -> list[Token]:
    """Δt as one name, unless Δ has a meaning of its own."""
    if delta_is_a_name:
        return tokens
    joined: list[Token] = []
    for token in tokens:
        if joined and _is_delta(joined[-1]) and _is_letter(token):
            delta = joined.pop()
            accents = (*token.accents, INCREMENT)
            token = token._replace(kind="name", start=delta.start, spaced=delta.spaced, accents=accents)
        joined.append(token)
    return joined


def has_lone_delta(tokens: list[Token]) -> bool:
    """Whether a Δ stands before no letter and has no subscript, as in `\\Delta in R` or `s + \\Delta`."""
    return any(
        _is_delta(token) and not (after and (_is_letter(after) or after.text == "_"))
        for token, after in zip(tokens, [*tokens[1:], None], strict=False)
    )


def _is_delta(token: Token) -> bool:
    return token.is_name and token.text == INCREMENT and not token.accents and not token.style


def _is_letter(token: Token) -> bool:
    return token.is_name and bool(token.text in GREEK or token.text in VARIANT_LETTERS or _LETTER.fullmatch(token.text))


def with_none_for_newaxis(tokens: list[Token]) -> list[Token]:
    """`np.newaxis` is another name of `None`."""
    joined: list[Token] = []
    for token in tokens:
        if token.text == "newaxis" and len(joined) > 1 and joined[-1].text == "." and joined[-2].text in MODULES:
            token = joined[-2]._replace(text="None", end=token.end)
            del joined[-2:]
        joined.append(token)
    return joined


def with_angled_labels(tokens: list[Token]) -> list[Token]:
    """`a^{<t>}` as `a^{⟨t⟩}`."""
    joined = list(tokens)
    for at in [
        at for at, token in enumerate(tokens) if token.text == "<" and spelling(tokens[max(0, at - 2) : at]) == "^{"
    ]:
        for end in (at + 2, at + 3, at + 4):
            if spelling(tokens[end : end + 2]) == ">}":
                joined[at], joined[end] = tokens[at].sign("⟨"), tokens[end].sign("⟩")
                break
    return joined


def with_double_prime(tokens: list[Token]) -> list[Token]:
    """The `"` of `y"` is two primes, unless it pairs with another."""
    quotes = [at for at, token in enumerate(tokens) if token.text == '"']
    if len(quotes) != 1 or not (at := quotes[0]) or tokens[at].spaced or not _is_letter(tokens[at - 1]):
        return tokens
    if at > 1 and tokens[at - 2].text not in ("\n", ";"):
        return tokens
    return [*tokens[:at], tokens[at].sign("'"), tokens[at].sign("'"), *tokens[at + 1 :]]


def without_leibniz_brackets(tokens: list[Token]) -> list[Token]:
    """`dy/(dx)` and `(dy)/(dx)` as `dy/dx`."""
    dropped: set[int] = set()
    for slash in [at for at, token in enumerate(tokens) if token.text == "/"]:
        below = _bracketed_differential(tokens, slash + 1, 1)
        above = _bracketed_differential(tokens, slash - 1, -1)
        if above and (below or _is_differential(tokens[slash + 1 : slash + 2])):
            dropped |= above | below
        elif below and any(_is_differential(tokens[start:slash]) for start in range(max(0, slash - 4), slash)):
            dropped |= below
    return [token for at, token in enumerate(tokens) if at not in dropped] if dropped else tokens


def _bracketed_differential(tokens: list[Token], start: int, direction: int) -> set[int]:
    """The positions of the brackets, if a differential stands in brackets from here on."""
    for end in range(start + 2 * direction, start + 6 * direction, direction):
        first, last = sorted((start, end))
        if first < 0 or last >= len(tokens) or (tokens[first].text, tokens[last].text) != ("(", ")"):
            continue
        is_call = first > 0 and tokens[first - 1].is_name and not tokens[first].spaced
        if not is_call and _is_differential(tokens[first + 1 : last]):
            return {first, last}
    return set()


def _is_differential(tokens: list[Token]) -> bool:
    """`d`, `dx`, `∂x`, `dx^2` or `d^2y`."""
    text = " ".join(token.text for token in tokens)
    match = re.fullmatch(r"(?:d|∂ ?)( ?\^ \d+ ?)?([A-Za-z]+\d*)?( \^ \d+)?", text)
    return match is not None and (not match[2] or match[2] in GREEK or bool(_LETTER.fullmatch(match[2])))

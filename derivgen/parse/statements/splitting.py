"""Tokens to statements: where one ends and the next begins."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from derivgen.deferred import NamedTuple, regex
from derivgen.parse.limits import MAX_NESTING
from derivgen.parse.text.faults import Fault, PastLimit, Stretch, between, spanning
from derivgen.parse.tokens.spellings import CHAIN_OPTIONS, COMPARISONS
from derivgen.parse.tokens.token import CLOSERS, CLOSING, Token, outermost, spelling

BLOCK_SIGNS = ("|", "|-", ">", ">-")  # with which YAML opens a text of several lines
_INFIX = frozenset({"+", "*", "/", "^", "**", "@", "·", "×", ".*", "./", "∘", "⊗", "="})
_JOINING_WORDS = frozenset({"where", "with", "and"})
_OPENING_WORDS = _JOINING_WORDS | {"let", "Let", "Where"}
_PUNCTUATION = frozenset({".", ",", "gap", '"', "`"})
_NO_FORMULA = regex(r"(?:[A-Za-z]{1,3}|\d+)(?:\.\d+)+|\*+")  # 2.1.3, A.1, Eq. 2 and *


class Statement(NamedTuple):
    key: str  # of an option; else empty
    tokens: list[Token]
    place: Stretch


class _Line:
    def __init__(self, tokens: list[Token], after: str, wrapped: bool) -> None:
        self.tokens = tokens
        self.after = after  # the separator before it
        self.wrapped = wrapped  # inside $...$ or an equation environment


def split(tokens: list[Token]) -> list[Statement]:
    joined: list[list[Token]] = []
    for line in _with_chains(_lines(tokens)):
        if joined and _continues(joined[-1], line):
            joined[-1] += line.tokens
        else:
            joined.append(line.tokens)
    statements = []
    for line_tokens in joined:
        first = line_tokens[0]
        if first.kind == "option":
            value = _trimmed(line_tokens[1:])
            statements.append(Statement(first.text[:-1], value, between(first, line_tokens[-1])))
        else:
            clauses = filter(None, map(_trimmed, _clauses(_without_tag(line_tokens))))
            statements += [Statement("", clause, spanning(clause)) for clause in clauses]
    return statements


def _lines(tokens: list[Token]) -> list[_Line]:
    """Cuts at every separator outside brackets, and checks that the brackets match."""
    lines = [_Line([], ";", False)]
    opened: list[Token] = []
    wrappers, key = 0, ""
    for token in tokens:
        text = token.text
        if token.kind == "option":
            _check_closed(opened)
            lines.append(_Line([token], ";", False))
            key = text
        elif token.kind != "sign":
            lines[-1].tokens.append(token)
        elif text == "$":
            inside = wrappers > 0
            wrappers += {r"\begin": 2, r"\end": -2}.get(token.style, -1 if wrappers % 2 else 1)
            in_option = bool(lines[-1].tokens) and lines[-1].tokens[0].kind == "option"
            if not opened and not in_option:
                if not lines[-1].tokens:
                    lines[-1].wrapped = wrappers > 0
                    is_apart = (not inside and lines[-1].after == "\n") or (inside and not wrappers)
                    lines[-1].after = ";" if is_apart else lines[-1].after
                else:
                    lines[-1].tokens.append(token.sign("gap"))
        elif text in ("\n", ";", r"\\") and not opened:
            if lines[-1].tokens or text != "\n":
                lines.append(_Line([], text, wrappers > 0))
            else:
                lines[-1].wrapped = wrappers > 0
        elif text == "&" and not opened:
            lines[-1].tokens.append(token.sign("gap"))
        elif text in (r"\\", "&", "gap") and key in CHAIN_OPTIONS and _is_in_a_plain_bracket(opened):
            continue  # a long bracket runs over several rows
        elif text != "\n":
            _match(token, opened)
            lines[-1].tokens.append(token)
    _check_closed(opened)
    return [line for line in lines if any(token.text != "gap" for token in line.tokens)]


def _is_in_a_plain_bracket(opened: list[Token]) -> bool:
    return bool(opened) and opened[-1].text in ("(", "[", r"\{") and all(each.text != r"\begin" for each in opened)


def _with_chains(lines: list[_Line]) -> Iterator[_Line]:
    """Under `steps:` and `expect:`, the rows of a block are joined, and each chain among them gets the key."""
    at = 0
    while at < len(lines):
        line, at = lines[at], at + 1
        key, *first = line.tokens
        if key.text not in CHAIN_OPTIONS:
            yield line
            continue
        rows = [[] if spelling(first) in BLOCK_SIGNS else first]
        while at < len(lines) and _is_in_block(key, rows, lines[at]):
            following, at = lines[at], at + 1
            if following.after == "\n" and following.wrapped:
                rows[-1] += following.tokens
            else:
                rows.append(following.tokens)
        chains: list[list[Token]] = []
        for row in filter(None, map(_trimmed, map(_without_tag, map(_without_empty_braces, rows)))):
            if not chains or _opens_a_chain(chains[-1], row):
                chains.append([])
            chains[-1] += row[1:] if chains[-1] and chains[-1][-1].text == row[0].text == "=" else row
        if rows[-1] and rows[-1][-1].text == "," and chains and not lines[at - 1].wrapped:
            chains[-1].append(rows[-1][-1])  # the list goes on in the next line
        yield from [_Line([key, *chain], ";", False) for chain in chains or [[]]]


def _is_in_block(key: Token, rows: list[list[Token]], line: _Line) -> bool:
    tokens = _trimmed(line.tokens)
    if line.tokens[0].kind == "option":
        return False
    if line.after == r"\\" or (line.wrapped and line.after == "\n") or not any(map(_trimmed, rows)) or not tokens:
        return True
    is_rate = key.text == "steps:" and _asks(tokens) and _states(tokens) and (line.after == "\n" or line.wrapped)
    return is_rate or (tokens[0].text == "=" and (line.after == "\n" or line.wrapped))


def _without_empty_braces(row: list[Token]) -> list[Token]:
    """TeX's `={}&` only spaces the sign."""
    empty = {at for at, pair in enumerate(pairwise(row)) if spelling(pair) == "{}" and row[at - 1].text not in "^_"}
    return [token for at, token in enumerate(row) if at not in empty and at - 1 not in empty]


def _opens_a_chain(before: list[Token], row: list[Token]) -> bool:
    if {before[-1].text, row[0].text} & {*_INFIX, "-"}:
        return False
    return _states(row) or (_asks(row) and _states(before))


def _shown(bracket: Token) -> str:
    return f"{bracket.text}{{{bracket.style}}}" if bracket.text in (r"\begin", r"\end") else bracket.text


def _closer(opener: Token) -> str:
    return _shown(opener._replace(text=CLOSERS[opener.text]))


def _match(token: Token, opened: list[Token]) -> None:
    if token.text in CLOSERS:
        opened.append(token)
        if len(opened) > MAX_NESTING:
            raise PastLimit("brackets are nested too deeply", MAX_NESTING, token, "Name an inner part")
    elif token.text in CLOSING:
        if not opened:
            raise Fault(f"this `{_shown(token)}` closes no bracket", token, "Remove it, or add the opening bracket")
        opener = opened.pop()
        if _closer(opener) != _shown(token):
            cause = f"this `{_shown(token)}` does not match the `{_shown(opener)}` before it"
            raise Fault(cause, token, f"Close that with `{_closer(opener)}` first")


def check_brackets(tokens: list[Token]) -> None:
    opened: list[Token] = []
    for token in tokens:
        _match(token, opened)
    _check_closed(opened)


def _check_closed(opened: list[Token]) -> None:
    if opened:
        opener = opened[-1]
        raise Fault(f"this `{_shown(opener)}` is never closed", opener, f"Add the missing `{_closer(opener)}`")


def _states(tokens: list[Token]) -> bool:
    """Whether the tokens hold an equation or a declaration."""
    return any(token.text in ("=", "∈", "in", "∼") for _, token in outermost(tokens))


def _asks(tokens: list[Token]) -> bool:
    texts = [token.text for token in tokens if token.text != "gap"][:8]
    if texts[0].endswith("frac"):
        return len(texts) > 2 and texts[2][0] in "d∂"
    return texts[0] in ("∇", "∂") or (texts[0][0] == "d" and "/" in texts)


def _continues(before: list[Token], line: _Line) -> bool:
    first = next(token for token in line.tokens if token.text != "gap")
    last = next(token for token in reversed(before) if token.text != "gap")
    if line.after == ";" or first.kind == "option" or last.kind == "text":
        return False
    if first.text in _INFIX:
        return True
    if before[0].kind == "option":
        return last.text == "," or (last.text in _INFIX - {"⊗", "∘", ".*"} and not _states(line.tokens))
    if last.text == "=":
        return not _asks(before) or not _states(line.tokens)
    if _states(line.tokens):
        return line.wrapped and line.after == "\n" and not _states(before) and not _asks(before)
    if last.text in _INFIX or last.text == "-":
        return True
    if first.text == "-":
        return line.wrapped or first.spaced
    return line.wrapped and line.after == "\n" and last.text not in _PUNCTUATION and not _asks(line.tokens)


def _without_tag(tokens: list[Token]) -> list[Token]:
    """An equation's number or name that is set apart, as in `y = x^2 \\quad (2)`, is no factor."""
    end = len(tokens)
    while end and tokens[end - 1].text in _PUNCTUATION:
        end -= 1
    gap = next((at for at in reversed(range(end)) if tokens[at].text == "gap"), 0)
    before, tag = _trimmed(tokens[:gap]), tokens[gap + 1 : end]
    if not before or before[-1].text in _INFIX | {"-"} or not tag or (tag[0].text, tag[-1].text) != ("(", ")"):
        return tokens
    inside = tag[1:-1]
    is_number = (len(inside) == 1 and inside[0].kind == "number") or _NO_FORMULA.fullmatch(spelling(inside))
    is_name = bool(inside) and all(token.is_name and token.style == "upright" and token.text[1:] for token in inside)
    return tokens[:gap] if is_number or is_name else tokens


def _clauses(tokens: list[Token]) -> list[list[Token]]:
    """Cuts `a = 1, b = 2` and `y = u^2 where u = 3x` in two, but not `w, x in R^n`."""
    cuts = [
        position
        for position, token in outermost(tokens)
        if token.text in (",", "gap")
        or (position and token.text in ("for", "∀") and any(later.text == "..." for later in tokens[position:][:20]))
        or (token.text in _JOINING_WORDS and tokens[position + 1 :][:1] and tokens[position + 1].text != "(")
    ]
    if not cuts:
        return [tokens]
    pieces = [tokens[a:b] for a, b in zip([0, *cuts], [*cuts, len(tokens)], strict=True) if a < b]
    clauses, complete = [pieces[0]], _is_complete(pieces[0])
    declares = [any(token.text in ("∈", "in") for _, token in outermost(piece)) for piece in pieces]
    for position, piece in enumerate(pieces[1:], 1):
        body = piece if piece[0].text in ("for", "∀") else piece[1:]
        stands_alone = bool(body) and body[0].text not in _INFIX and _is_complete(body)
        opens_list = bool(body) and piece[0].text != "gap" and True in declares[position : position + 50]
        if opens_list and not stands_alone and "..." in (token.text for token in clauses[-1][-2:] + body[:1]):
            opens_list = False  # the rest of `1, ..., n`
        if complete and (stands_alone or opens_list or (body and _names_before_equals(pieces, position))):
            clauses.append(body)
            complete = stands_alone
        else:
            clauses[-1] += piece
            complete = complete or _is_complete(piece)
    return clauses


def _names_before_equals(pieces: list[list[Token]], position: int) -> bool:
    """Whether the piece is the left side of an aligned equation, as `b` in `a &= 1, & b &= 2`."""
    following = pieces[position + 1][:2] if position + 1 < len(pieces) else []
    return [token.text for token in following] == ["gap", "="]


def _is_complete(tokens: list[Token]) -> bool:
    if not _trimmed(tokens):
        return False
    return _states(tokens) or _asks(tokens) or any(token.text in COMPARISONS for _, token in outermost(tokens))


def _trimmed(tokens: list[Token]) -> list[Token]:
    """Without alignment marks, quotes, an opening `let` and closing punctuation."""
    kept = [token for token in tokens if token.text != "gap"]
    while kept and (kept[-1].text in _PUNCTUATION or (len(kept) > 1 and kept[-1].text in _JOINING_WORDS)):
        kept.pop()
    if len(kept) > 1 and (kept[0].text in ('"', "`") or (kept[0].text in _OPENING_WORDS and kept[1].is_name)):
        del kept[0]
    return kept

"""What notes write in passing, put in the words that the later passes know."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence

from derivgen.parse.statements.index_letters import indices_in
from derivgen.parse.statements.positions import characters
from derivgen.parse.statements.splitting import Statement
from derivgen.parse.statements.vocabulary import built_in
from derivgen.parse.tokens.decorated_names import whole_name
from derivgen.parse.tokens.spellings import FRACTIONS, GREEK
from derivgen.parse.tokens.token import Cursor, Token, outermost, spelling, split_at

LISTED = "listed"  # the style of the x that stands for `x_1, ..., x_n`
Change = Callable[[list[Token], int], tuple[int, list[Token]] | None]  # how many tokens go from here, and what comes
_LONGEST = 60  # tokens of a head, or of a list with dots


def paraphrased(statements: list[Statement]) -> list[Statement]:
    """Each paraphrase is looked for only in a problem that has its sign."""
    signs = _words(statements)
    for sign, changes in (
        ("|", _set_sizes),
        ("=", _long_heads),
        ("=", _logarithms_as_heads),
        ("=", _densities_named_as_parameters),
        ("=", _inner_subscripts),
        ("'", _primed_indices),
        ("_", _letters_that_spell_greek),
    ):
        for change in list(changes(statements)) if sign in signs else ():
            statements = _changed(statements, change)
    for sign, change in (("...", _listed_entries), ("[", _bracketed_array), ("delta", _variational_sign)):
        if sign in signs:
            statements = _changed(statements, change)
    return statements


def _words(statements: list[Statement]) -> set[str]:
    return {token.text for statement in statements for token in statement.tokens}


def _changed(statements: list[Statement], change: Change) -> list[Statement]:
    done = []
    for statement in statements:
        at, tokens = 0, []
        while at < len(statement.tokens):
            count, new = change(statement.tokens, at) or (1, [statement.tokens[at]])
            tokens += new
            at += count
        done.append(statement if tokens == statement.tokens else statement._replace(tokens=tokens))
    return done


def _texts(tokens: Sequence[Token], at: int, count: int) -> list[str]:
    return [token.text for token in tokens[max(0, at) : max(0, at + count)]]


def _set_sizes(statements: list[Statement]) -> Iterator[Change]:
    """The |V| of a shape or a limit is a size, and then `i ∈ V` runs over all of it."""
    sets: dict[tuple[str, str], None] = {}
    arrays: set[tuple[str, str]] = set()
    for statement in statements:
        tokens = statement.tokens
        marks = [(at, token.text) for at, token in outermost(tokens) if token.text in ("∈", "in", "=")]
        left = marks[0][0] if marks else 0
        arrays |= {(token.text, "") for token in tokens[:left] if token.style != "mathcal"}
        for at, token in enumerate(tokens[1:-1], 1):
            is_in_shape = bool(marks) and marks[0][1] != "=" and at > left
            is_limit = _texts(tokens, at - 3, 2) == ["^", "{"] or _texts(tokens, at - 3, 2) == ["...", ","]
            if (
                token.is_name
                and _texts(tokens, at - 1, 3)[::2] == ["|", "|"]
                and (is_in_shape or (is_limit and token.text.isupper()))
            ):
                sets[token.text, token.style] = None
    for text, style in sets:

        def change(
            tokens: list[Token], at: int, text: str = text, style: str = style
        ) -> tuple[int, list[Token]] | None:
            is_barred = _texts(tokens, at, 3) == ["|", text, "|"]
            is_ranged = _texts(tokens, at, 3) in (["∈", text, "}"], ["∈", text, ","])
            if not (is_barred or is_ranged) or tokens[at + 1].style != style:
                return None
            first = tokens[at + is_ranged]
            letter = Token("name", text, first.start, tokens[at + 1 + is_barred].end, first.spaced)
            size = (
                [letter._replace(text="n"), *map(letter.sign, "_{"), letter, letter.sign("}")]
                if (text, "") in arrays
                else [letter]
            )
            return (3, size) if is_barred else (2, [tokens[at], letter.sign("["), *size, letter.sign("]")])

        yield change


def _heads(statements: list[Statement]) -> list[list[Token]]:
    """The left sides of the equations."""
    equations = [split_at(statement.tokens, "=") for statement in statements if not statement.key]
    return [left for left, *right in equations if left and right]


def _called(head: list[Token]) -> list[Token]:
    """What stands before the bracket that ends the head. It is empty for any other head."""
    opener = next((at for at, token in enumerate(head) if token.text == "("), 0)
    is_call = opener and len(head) < _LONGEST and Cursor(head[opener:], head[0]).group_length() == len(head) - opener
    return head[:opener] if is_call else []


def _long_heads(statements: list[Statement]) -> Iterator[Change]:
    """`Var(dᵀx) = …` and `J(π_θ) = …` each define one name."""
    options = _function_options(statements)
    unknown = _words(options)
    functions = {_bare(item) for option in options for item in split_at(option.tokens, ",")}
    for head in _heads(statements):
        name = _called(head)
        if name and whole_name(name) and built_in(name[0].text) in (None, "var") and name[0].text not in unknown:
            inside = head[len(name) + 1 : -1]
            items = split_at(inside, ",", ";", "|")
            is_word = name[0].style == "upright" and bool(name[0].text[1:])
            if (
                any(whole_name(item) and item[0].text in unknown and _bare(item) in functions for item in items)
                or any(token.text == "=" for token in inside)
                or (is_word and not all(map(whole_name, items)))
            ):
                yield _replacing(head, name)


def _logarithms_as_heads(statements: list[Statement]) -> Iterator[Change]:
    """`log L(θ) = …` and `log L = …` define one name, unless L has a meaning apart from its logarithm."""
    heads = _heads(statements)
    known = {head[0].text for head in heads} | _words(_function_options(statements))

    def is_one_name(head: list[Token]) -> bool:
        if function := _called(head)[1:]:
            return bool(whole_name(function)) and function[0].text not in known and not built_in(function[0].text)
        return len(head) == 2 and head[1].is_name and _stands_only_after(head[0].text, head[1].text, statements)

    logarithms = {_bare(head): head for head in heads if head[0].text in ("log", "ln") and is_one_name(head)}
    spare = [word for word in ("ell", "LL") if word not in _words(statements)]
    for head, word in zip(logarithms.values(), spare, strict=False):
        yield _replacing(head, [head[0]._replace(kind="name", text=word, style="")])


def _stands_only_after(function: str, name: str, statements: list[Statement]) -> bool:
    uses = [
        _texts(statement.tokens, at - 1, 3)
        for statement in statements
        for at, token in enumerate(statement.tokens)
        if token.text in (name, f"d{name}")
    ]
    return all(use[:1] == [function] and use[2:] not in (["_"], ["^"], ["("]) for use in uses)


def _densities_named_as_parameters(statements: list[Statement]) -> Iterator[Change]:
    """In `p(y | p) = …` the density becomes P."""
    words = _words(statements)
    for head in _heads(statements):
        word = head[0].text
        if _is_conditional(head, 0) and word in _texts(head, 2, _LONGEST) and word.upper() not in words:

            def change(tokens: list[Token], at: int, word: str = word) -> tuple[int, list[Token]] | None:
                is_call = tokens[at].text == word and _is_conditional(tokens, at)
                return (1, [tokens[at]._replace(text=word.upper())]) if is_call else None

            yield change


def _is_conditional(tokens: list[Token], at: int) -> bool:
    if _texts(tokens, at + 1, 1) != ["("]:
        return False
    return len(split_at(Cursor(tokens[at + 1 :], tokens[at]).group(), "|", ";")) == 2


def _function_options(statements: list[Statement]) -> list[Statement]:
    return [statement for statement in statements if statement.key.startswith("function")]


def _bare(tokens: Sequence[Token]) -> str:
    return spelling([token for token in tokens if token.text not in ("{", "}")])


def _replacing(old: list[Token], new: list[Token]) -> Change:
    def change(tokens: list[Token], at: int) -> tuple[int, list[Token]] | None:
        if tokens[at].text != old[0].text:
            return None
        for end in range(at + 2, min(len(tokens), at + _LONGEST) + 1):
            if tokens[end - 1].text == old[-1].text and _bare(tokens[at:end]) == _bare(old):
                first, *rest = (token._replace(start=tokens[at].start, end=tokens[end - 1].end) for token in new)
                return end - at, [first._replace(spaced=tokens[at].spaced), *rest]
        return None

    return change


def _inner_subscripts(statements: list[Statement]) -> Iterator[Change]:
    """In `μ_{φ_l} = …` the φ is part of the name, and only l can be an index."""
    for head in _heads(statements):
        if _texts(head, 1, 2) == ["_", "{"] and _texts(head, 4, 1) == ["_"]:

            def change(tokens: list[Token], at: int, word: str = head[3].text) -> tuple[int, list[Token]] | None:
                return (1, [tokens[at].sign(",")]) if _texts(tokens, at - 3, 4) == ["_", "{", word, "_"] else None

            yield change


def _primed_indices(statements: list[Statement]) -> Iterator[Change]:
    """The k' of a sum takes a letter that the problem does not have."""
    used = {
        c for statement in statements for token in statement.tokens if token.is_name for c in characters(token.text)[:3]
    }
    spare = [letter for letter in "jlmpqrsuvabc" if letter not in used]
    texts = [statement.tokens for statement in statements]
    indices = indices_in([token for tokens in texts for token in tokens])
    primed = [
        token.text
        for tokens in texts
        for at, token in enumerate(tokens)
        if _prime_length(tokens, at + 1)
        and token.is_name
        and (
            _texts(tokens, at - 3, 3) in (["∑", "_", "{"], ["∏", "_", "{"], ["max", "_", "{"])
            or (
                (token.text in indices or (indices and _is_shifted_in_body(tokens, at)))
                and _texts(tokens, at - 1, 1) in (["{"], [","])
                and "_" in _texts(tokens, at - 5, 5)
            )
        )
    ]
    for letter, other in zip(dict.fromkeys(primed), spare, strict=False):

        def change(
            tokens: list[Token], at: int, letter: str = letter, other: str = other
        ) -> tuple[int, list[Token]] | None:
            word, length = tokens[at].text, _prime_length(tokens, at + 1)
            if not (length and tokens[at].is_name and word.endswith(letter) and (word == letter or len(word) == 2)):
                return None
            return 1 + length, [
                tokens[at]._replace(text=word.removesuffix(letter) + other, end=tokens[at + length].end)
            ]

        yield change


def _is_shifted_in_body(tokens: list[Token], at: int) -> bool:
    """Whether this is the h' of `y_{h'} = … x_{h'+i}`."""
    left, *right = split_at(tokens, "=")
    shifts = [[tokens[at].text, "'", sign] for sign in "+-"]
    is_in_head = bool(right) and 2 < at < len(left) and _texts(left, 1, 2) == ["_", "{"]
    return is_in_head and any(_texts(tokens, later, 3) in shifts for later in range(len(left), len(tokens)))


def _letters_that_spell_greek(statements: list[Statement]) -> Iterator[Change]:
    """Under a sum over p or i, the subscript of `Z_{pi}` is those two letters, and not π."""
    indices = indices_in([token for statement in statements for token in statement.tokens])

    def change(tokens: list[Token], at: int) -> tuple[int, list[Token]] | None:
        token = tokens[at]
        is_pair = token.kind == "word" and len(token.text) == 2 and token.text in GREEK
        if is_pair and _texts(tokens, at - 2, 2) == ["_", "{"] and not indices.isdisjoint(token.text):
            return (1, list(token.cut(1))) if _texts(tokens, at - 3, 1) != ["∇"] else None
        return None

    yield change


def _prime_length(tokens: list[Token], at: int) -> int:
    return next((len(form) for form in ("'", "^'", "^{'}") if _texts(tokens, at, len(form)) == list(form)), 0)


def _listed_entries(tokens: list[Token], at: int) -> tuple[int, list[Token]] | None:
    """`f(x_1, ..., x_n)` is f(x)."""
    if not (
        at and tokens[at].is_name and tokens[at - 1].text in ("(", ",", ";", "|") and _texts(tokens, at + 1, 1) == ["_"]
    ):
        return None
    if "..." not in _texts(tokens, at, _LONGEST):
        return None
    word = re.escape(tokens[at].text)
    pattern = rf"{word}_1,({word}_2,)?\.\.\.,?{word}_[A-Za-z]"
    for end in range(at + 8, min(len(tokens), at + _LONGEST)):
        is_list = tokens[end].text in (")", ",", ";", "|") and re.fullmatch(pattern, _bare(tokens[at:end]))
        if is_list and _depth(tokens[:at]) > 0:
            return end - at, [
                tokens[at]._replace(kind="name", end=tokens[end - 1].end, style=tokens[at].style or LISTED)
            ]
    return None


def _depth(tokens: Sequence[Token]) -> int:
    return sum((token.text == "(") - (token.text == ")") for token in tokens)


def _bracketed_array(tokens: list[Token], at: int) -> tuple[int, list[Token]] | None:
    """`[H]_{i,j}` is H_{i,j}."""
    is_bracketed = (
        _texts(tokens, at, 4)[::2] == ["[", "]"] and _texts(tokens, at + 3, 1) == ["_"] and tokens[at + 1].is_name
    )
    if (
        not is_bracketed
        or "+" in _texts(tokens, at + 4, 2)[: 1 + (_texts(tokens, at + 4, 1) == ["{"])]
        or (at and tokens[at - 1].is_name and not tokens[at].spaced)
    ):
        return None
    return 3, [tokens[at + 1]._replace(start=tokens[at].start, end=tokens[at + 2].end, spaced=tokens[at].spaced)]


def _variational_sign(tokens: list[Token], at: int) -> tuple[int, list[Token]] | None:
    """A statement that is just δL/δx, as a built-up fraction, asks for ∂L/∂x."""
    if tokens[at].text != "delta" or tokens[0].text not in FRACTIONS or _texts(tokens, 1, 2) != ["{", "delta"]:
        return None
    below = 1 + Cursor(tokens[1:], tokens[0]).group_length()
    is_derivative = _texts(tokens, below, 2) == ["{", "delta"] and all(
        tokens[start].is_name for start in (3, below + 2)
    )
    return (1, [tokens[at].sign("∂")]) if is_derivative and at in (2, below + 1) else None

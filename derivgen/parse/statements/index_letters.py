"""Which letters are indices, and which scripts of a name they make into positions."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from derivgen.deferred import NamedTuple, replace
from derivgen.parse.statements.positions import at_commas, holds_index, positions_in
from derivgen.parse.text.faults import Fault
from derivgen.parse.tokens.decorated_names import Name, read_name
from derivgen.parse.tokens.spellings import COMPARISONS, GREEK
from derivgen.parse.tokens.token import Cursor, Token, outermost, spelling, split_at

_LONGEST_ENTRY = 40  # tokens
_PAIRED_LETTERS = frozenset("ijklmn")
_BRACKETS = {"(": ")", "[": "]", "⟨": "⟩", "⟪": "⟫"}


class SharedBounds(NamedTuple):
    """Of `1 ≤ i, j ≤ n`. Each bound has its sign, and is empty if it is left out."""

    below: list[Token]
    letters: list[str]
    above: list[Token]


def shared_bounds(subscript: list[Token]) -> SharedBounds | None:
    first, *rest = split_at(subscript, ",")
    if not rest or not (first and rest[-1]):
        return None
    below, above = first[:-1], rest[-1][1:]
    letters = [first[-1:], *rest[:-1], rest[-1][:1]]
    is_bounded = (not below or below[-1].text in ("<", "<=")) and above[1:] and above[0].text in ("<", "<=")
    signs = [token for _, token in outermost(subscript) if token.text in COMPARISONS]
    if (
        not is_bounded
        or len(signs) > 1 + bool(below)
        or not all(len(each) == 1 and each[0].is_name for each in letters)
    ):
        return None
    names = [each[0].text for each in letters]
    is_bound_a_letter = len(above) == 2 and above[1].text in names  # i, j < i
    return None if is_bound_a_letter or len(set(names)) < len(names) else SharedBounds(below, names, above)


def sum_indices(subscript: list[Token], *, paired: bool = True) -> list[str]:
    """The letters that the subscript of a ∑ can bind: those of `i=1`, `i,j`, `ij`, `i<j`, `j≠y` or `i∈S`."""
    if shared := shared_bounds(subscript):
        return shared.letters
    found: list[str] = []
    for clause in split_at(split_at(subscript, ":", "|")[0], ",", ";", r"\\"):
        left, *right = split_at(clause, "=", "∈", "in", "∉", *COMPARISONS)
        if left and left[0].text == "(" and right and not any(outermost(left)):  # (u, i) ∈ K
            found += [item[0].text for item in split_at(left[1:-1], ",") if len(item) == 1 and item[0].is_name]
        elif not right or any(token.text in ("=", "∈", "in", "∉") for token in clause):
            names = [token.text for token in left if token.is_name and len(left) == sum(t.is_name for t in left)]
            found += [c for name in names for c in (name if name.isalpha() and name not in GREEK else [name])]
        elif not found:
            letters = [side[0].text for side in (left, *right) if len(side) == 1 and side[0].is_name]
            found += letters[:1] + [letter for letter in letters[1:] if paired and letter in _PAIRED_LETTERS]
    return list(dict.fromkeys(found))


def is_reduction(tokens: list[Token], at: int) -> bool:
    text = tokens[at].text
    if text in ("Sigma", "Pi"):
        return "=" in spelling(tokens[at + 2 : at + 5])
    return text in ("∑", "∏") or (text in ("max", "min") and tokens[at + 1].text == "_" and tokens[at].kind == "name")


def indices_in(tokens: list[Token], *, paired: bool = True) -> set[str]:
    """The letters that a sum runs over. Only with `paired` do they include the j of `i<j`."""
    indices = set()
    for at, token in enumerate(tokens[:-2]):
        if token.text == "for":
            indices.add(tokens[at + 1].text)
        elif is_reduction(tokens, at):
            cursor = Cursor(tokens[at + 1 : at + 60], token)
            try:
                if cursor.accept("^"):
                    cursor.argument(token)
                if cursor.accept("_"):
                    below = cursor.group() if cursor.next.text == "(" else cursor.argument(token)
                    indices.update(sum_indices(below, paired=paired))
            except Fault:  # the parser reports it, with the whole statement in view
                continue
    return indices


def limit_letters(tokens: list[Token]) -> set[str]:
    """Whatever stands under or over the sign of a sum."""
    letters: set[str] = set()
    for at in [at for at in range(len(tokens) - 2) if is_reduction(tokens, at)]:
        cursor = Cursor(tokens[at + 1 : at + 60], tokens[at])
        with suppress(Fault):  # the parser reports it, with the whole statement in view
            while cursor.accept("_", "^"):
                limit = cursor.argument(tokens[at])
                letters.update(token.text for before, token in pairwise([tokens[at], *limit]) if before.text != "_")
    return letters


def scripted_names(tokens: Sequence[Token]) -> Iterator[tuple[Name, list[str]]]:
    """Each name such as `W_{ij}`, `W[i, j]` or `w^{(i)}_j`, with the positions in its square brackets."""
    for at, token in enumerate(tokens[:-2]):
        if not token.is_name or tokens[at + 1].text not in ("_", "^", "["):
            continue
        cursor = Cursor(tokens[at : at + _LONGEST_ENTRY], token)
        try:
            name = read_name(cursor)
            yield name, at_commas([part.text for part in cursor.group()]) if cursor.next.text == "[" else []
        except Fault:  # the parser reports it, with the whole statement in view
            continue


def raised_position(name: Name) -> tuple[Name, str]:
    """The name without the last bracket of its label, and what that holds: `W^{[l-1]}` is W at l - 1."""
    for length in (3, 5):
        if len(name.label) >= length and _BRACKETS.get(name.label[-length]) == name.label[-1]:
            return name.without(label=length), " ".join(name.label[1 - length : -1])
    return name, ""


def script_letters(name: Name) -> set[str]:
    """Whatever in its scripts could be a position, or a letter of one."""
    return {c for piece in (*name.subscript, *name.label) for c in (piece, *piece) if c.isalnum()}


def indexed(name: Name, indices: Container[str]) -> tuple[Name, tuple[str, ...]]:
    """A name without the scripts that hold indices, and their positions: `x_j^{(i)}` is x at i, j."""
    found: tuple[str, ...] = ()
    lowered, raised = raised_position(name)
    if raised and holds_index(raised, indices):
        name, found = lowered, (raised,)
    pieces = name.subscript
    for cut in () if name.is_worded else (0, *(at + 1 for at, piece in enumerate(pieces) if piece == ",")):
        positions = positions_in(pieces[cut:])
        if positions and all(holds_index(position, indices) for position in positions):
            return replace(name, subscript=pieces[: max(0, cut - 1)]), (*found, *positions)
    return name, found


def fully_indexed(name: Name) -> tuple[Name, tuple[str, ...]]:
    """As if every letter and digit of its scripts were an index. Only a round label is taken for one."""
    if name.label[-1:] in ((")",), ()):
        return indexed(name, script_letters(name))
    base, positions = indexed(replace(name, label=()), script_letters(name))
    return replace(base, label=name.label), positions

"""Superscripts that are no powers: the σ² that is a name, and the z^l of layer l. Each is put in ⟪ ⟫."""

from __future__ import annotations

import re
from collections.abc import Container, Sequence
from typing import Literal

from derivgen.deferred import NamedTuple
from derivgen.parse.statements.index_letters import indices_in
from derivgen.parse.statements.splitting import Statement
from derivgen.parse.text.faults import Fault
from derivgen.parse.tokens.spellings import GREEK
from derivgen.parse.tokens.token import CLOSERS, Cursor, Token, outermost, spelling

_VARIANCES = frozenset({"sigma", "tau", "s"})
_MARKS = ("=", "∈", "in")  # that end a left side
_LONGEST = 24  # tokens of a name with its scripts


class _Scripted(NamedTuple):
    """A name where it stands in a statement."""

    start: int
    end: int
    letters: str
    below: list[Token]  # with its `_`
    above: list[Token]  # without its `^` and braces
    rest: list[Token]  # what is left of a run of letters that the superscript was cut from
    role: Literal["", "declared", "defined", "parameter"] = ""  # on a left side

    @property
    def key(self) -> tuple[str, str]:
        return self.letters, spelling(self.below).strip("_{}")


def _scripted(tokens: Sequence[Token], start: int) -> _Scripted:
    ahead = tokens[start + 1 : start + _LONGEST]
    below: list[Token] = []
    above: list[Token] = []
    rest: list[Token] = []
    at = 0
    while at + 1 < len(ahead) and not rest:
        mark, first = ahead[at : at + 2]
        if mark.text not in ("_", "^") or (below if mark.text == "_" else above):
            break
        length = _script_length(ahead[at + 1 :])
        script = list(ahead[at + 1 : at + 1 + length])
        if not length:
            break
        if mark.text == "_":
            below = [mark, *script]
        elif first.kind == "word" and first.text[1:] and first.text not in GREEK:
            cursor = Cursor(script, first)
            above, rest = [cursor.take_start(1)], cursor.rest()
        else:
            above = script[1:-1] if first.text == "{" else script
        at += 1 + length
    word = tokens[start].text
    is_differential = word[0] == "d" and (len(word) == 2 or word[1:] in GREEK)
    letters = word[is_differential:] + "".join(tokens[start].accents)
    return _Scripted(start, start + 1 + at, letters, below, above, rest)


def _script_length(tokens: Sequence[Token]) -> int:
    if tokens[0].text != "{":
        return int(tokens[0].text not in CLOSERS and tokens[0].kind != "sign")
    depth = 0
    for length, token in enumerate(tokens, 1):
        depth += (token.text == "{") - (token.text == "}")
        if not depth:
            return length
    return 0


def _names(statement: Statement) -> list[_Scripted]:
    """Those that are not scripts themselves."""
    tokens, found, at = statement.tokens, [], 0
    marks = ((at, token.text) for at, token in outermost(tokens) if token.text in _MARKS)
    left_end, mark = (0, "") if statement.key else next(marks, (0, ""))
    while at < len(tokens):
        is_script = at and tokens[at - 1].text in ("_", "^") and tokens[max(0, at - 2)].text not in ("∇", "∂")
        if is_script or not tokens[at].is_name:
            at += 1
            continue
        name = _scripted(tokens, at)
        if name.end <= left_end and mark != "=":
            name = name._replace(role="declared")
        elif (name.start, name.end) == (0, left_end):
            name = name._replace(role="defined")
        elif name.end < left_end and tokens[left_end - 1].text == ")" and _is_later_parameter(tokens, at):
            name = name._replace(role="parameter")
        found.append(name)
        at = at + 1 if tokens[at].text in ("e", "max", "min") else name.end
    return found


def _is_later_parameter(tokens: Sequence[Token], at: int) -> bool:
    signs = ("|", ";", ",") if tokens[at].text == "sigma" else ("|", ";")
    return any(token.text in signs for token in tokens[max(0, at - _LONGEST) : at])


def _labelled(tokens: Sequence[Token], name: _Scripted, label: Sequence[Token]) -> list[Token]:
    last = name.above[-1] if name.rest else tokens[name.end - 1]
    marks = [last.sign(text) for text in ("^", "{", "⟪", "⟫", "}")]
    return [tokens[name.start], *name.below, *marks[:3], *label, *marks[3:], *name.rest]


def _rewritten(statement: Statement, changes: dict[int, tuple[int, list[Token]]]) -> Statement:
    tokens = list(statement.tokens)
    for start in sorted(changes, reverse=True):
        tokens[start : changes[start][0]] = changes[start][1]
    return statement._replace(tokens=tokens)


def _is_asked_by(statement: Statement, name: _Scripted) -> bool:
    before = spelling(statement.tokens[max(0, name.start - _LONGEST) : name.start])
    if statement.key == "wrt":
        return before[-1:] in ("", ",") and spelling(statement.tokens[name.end : name.end + 1]) in ("", ",")
    before += "d" * (statement.tokens[name.start].text[1:] == name.letters)
    is_below = re.search(r"(/|\}\{)[d∂][({]?$", before) and not re.search(r"[d∂]\^", before)
    return bool(is_below or re.search(r"[∇∂]_\{$", before))


def _is_differentiated(statement: Statement, name: _Scripted) -> bool:
    written = spelling(statement.tokens[max(0, name.start - 1) : name.start + 1])
    return written.endswith((f"d{name.letters}", f"∂{name.letters}"))


def with_squares_as_names(statements: list[Statement]) -> list[Statement]:
    """Where σ² is defined, declared or asked by, it is one name, and σ is its root."""
    uses = list(map(_names, statements))
    placed = [(statement, name) for statement, names in zip(statements, uses, strict=True) for name in names]
    squares = {
        name.key
        for statement, name in placed
        if spelling(name.above) == "2"
        and (name.role == "declared" or (name.role and name.letters in _VARIANCES) or _is_asked_by(statement, name))
    }
    if not squares:
        return statements
    defined = {name.key for _, name in placed if name.role == "defined" and not name.above}
    differentiated = {name.key for statement, name in placed if not name.above and _is_differentiated(statement, name)}
    # `s^2 = x^3; ds/dx` is an implicit equation.
    is_alone = sum(any(name.role for name in names) for names in uses) == 1
    squares -= {key for key in differentiated - defined if is_alone or key[0] != "sigma"}
    roots = defined | differentiated
    by_entries = {letters for letters, below in squares if len(below) == 1 and below.islower()}
    by_entries |= {letters for letters, below in squares if not below} - {letters for letters, _ in roots}

    def is_square(name: _Scripted) -> bool:
        return name.key in squares or (name.letters in by_entries and name.key not in roots)

    return [
        _rewritten(s, {n.start: (n.end, new) for n in names if is_square(n) and (new := _as_square(s, n, defined))})
        for s, names in zip(statements, uses, strict=True)
    ]


def _as_square(statement: Statement, name: _Scripted, defined: Container[tuple[str, str]]) -> list[Token]:
    """Empty where the name stays as it is."""
    tokens, power = statement.tokens, spelling(name.above)
    first, last = tokens[name.start], tokens[name.end - 1]
    square = _labelled(tokens, name._replace(rest=[]), [last._replace(kind="number", text="2", style="", accents=())])
    if power == "2" or (not power and name.role == "declared" and name.key not in defined):
        return square
    is_called = not name.below and spelling(tokens[name.end : name.end + 1]) in ("(", "'")
    if name.key in defined or is_called or first.text[1:] == name.letters:
        return []
    exponent = name.above
    if re.fullmatch(r"-?\d{1,3}", power) and int(power) % 2 == 0:
        exponent = [*exponent[:-1], exponent[-1]._replace(text=str(abs(int(power)) // 2))]
    else:
        root = first._replace(kind="command", text=r"\sqrt", style="", accents=())
        square = [first.sign("{")._replace(spaced=first.spaced), root, first.sign("{"), *square, *map(last.sign, "}}")]
    return [*square, *([last.sign("^"), last.sign("{"), *exponent, last.sign("}")] if power else []), *name.rest]


def _step_letter(name: _Scripted) -> str:
    """The l of z^l and z^{l+1}."""
    match = re.fullmatch(r"([A-Za-z]+)([-+]\d+)?", spelling(name.above))
    return match[1] if match and name.letters != "e" else ""


def _declared_superscripts(names: list[_Scripted], indices: Container[str]) -> set[tuple[str, str]]:
    """The Q of a declared W^Q is part of the name. Beside a declared matrix X, x^i is a row and y^i an entry."""
    declared = [name for name in names if name.role == "declared"]
    found = {(name.letters, name.above[0].text) for name in declared if len(name.above) == 1 and name.above[0].is_name}
    arrays = {name.letters for name in declared if not (name.below or name.above)} - {"E"}
    own = arrays | {name.letters for name in names if name.role == "defined"}
    raised = {(name.letters, spelling(name.above)) for name in names if spelling(name.above) in indices}
    rows = {(letters, index) for letters, index in raised if letters not in own and letters.upper() in arrays}
    samples = {index for _, index in rows | found}
    data = arrays & {"x", "y", "t"}
    return found | rows | {(letters, index) for letters, index in raised if index in samples and letters in data}


def with_raised_steps(statements: list[Statement], letters: Container[str], ends: Container[str]) -> list[Statement]:
    """Where a left side has z^l and l is among the letters that have a range, the superscripts of such names are steps.

    `ends` has the sizes at which those ranges end.
    """
    if not any(token.text in _MARKS for statement in statements for token in statement.tokens):
        return statements  # there is no left side
    uses = list(map(_names, statements))
    names = [name for each in uses for name in each if name.above]
    for statement, head in [(s, each[0]) for s, each in zip(statements, uses, strict=True) if each]:
        letter = _step_letter(head) if head.role == "defined" else ""
        if letter and letter not in letters and letter not in ends:
            places = {spelling(n.above) for n in names if n.letters == head.letters and _step_letter(n) == letter}
            if len(places) > 1:
                fix = f"If it numbers the steps, add `{letter} = 1, ..., {letter[0].upper()}`"
                raise Fault(f"the superscript `{letter}` has no range, so it would be a power", statement.place, fix)
    raised = {_step_letter(name) for name in names if name.role in ("declared", "defined")}
    families = {name.letters for name in names if _step_letter(name) in raised and _step_letter(name) in letters}
    indices = indices_in([token for statement in statements for token in statement.tokens])
    marked = _declared_superscripts([name for each in uses for name in each], indices)

    def is_step(name: _Scripted) -> bool:
        above = spelling(name.above)
        is_place = re.fullmatch(r"\d+|([A-Za-z]|ell|tau)([-+]\d+)?", above) and (above != "T" or "T" in ends)
        return (name.letters, above) in marked or (name.letters in families and bool(is_place))

    return [
        _rewritten(s, {n.start: (n.end, _labelled(s.tokens, n, n.above)) for n in each if is_step(n)})
        for s, each in zip(statements, uses, strict=True)
    ]

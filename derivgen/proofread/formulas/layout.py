"""Tells the environments and brackets that only lay a formula out from those that are part of its meaning."""

from __future__ import annotations

import re

from derivgen.parse.tokens.spellings import EQUATION_ENVIRONMENTS
from derivgen.proofread.formulas.signs import (
    CLOSING,
    CONSEQUENCES,
    DOUBT,
    GAP,
    NEW_ROW,
    OPENING,
    OPERATORS,
    RELATIONS,
    SMALL,
    Text,
    tex_of,
)

LAYOUTS = EQUATION_ENVIRONMENTS | {*"alignedat multlined subequations dmath IEEEeqnarray empheq".split()}
_GRIDS = frozenset({"array", "matrix", "cases"})  # which hold either equations or a value
_MATRICES = {"(": "pmatrix", "[": "bmatrix", "|": "vmatrix"}
_BREAKS = frozenset({NEW_ROW, "&", GAP, ",", ":", ""}) | CONSEQUENCES
_EQUATION_NUMBER = re.compile(r"[(\[]\s*(?:(?:[Ee]q\w*\.?\s*)?[\d.]+[a-z]?|[ivx]+|\*+|\\(?:star|ast|dagger))\s*[)\]]")
_SHAPE = re.compile(r"\([^()+]*\\times[^()+]*\)")


class Group(str):
    """Brackets or an environment with all that they hold, as one token."""

    tokens: list[str]

    @classmethod
    def of(cls, tokens: list[str]) -> Group:
        group = cls(tex_of(tokens) + DOUBT * any(DOUBT in token for token in tokens))
        group.tokens = tokens
        return group


def laid_flat(tokens: list[str]) -> list[str]:
    """The outermost tokens, without the layout around them. Each group that means something is one token."""
    flat: list[str] = []
    pending = _grouped(tokens)[::-1]
    while pending:
        token = pending.pop()
        if token.isspace() or token == SMALL:
            flat.append(" ")
        elif isinstance(token, Group) and (inner := _opened(token, _before(flat), _last(pending))) is not None:
            if _last(flat) == r"\{":  # the brace before a system of equations
                del flat[-1 - flat[::-1].index(r"\{") :]
            pending += reversed(inner)
        else:
            flat.append(_as_value(token, flat) if isinstance(token, Group) else token)
    return flat


def without_remarks(flat: list[str]) -> tuple[list[str], list[list[str]]]:
    r"""Takes out the remarks that stand between two equals signs, as in `a = [u = x^2] = b`."""
    solid = [
        position for position, token in enumerate(flat) if not token.isspace() and token not in ("&", NEW_ROW, GAP)
    ]
    remarks, dropped = [], set()
    for before, at, after in zip(solid, solid[1:], solid[2:], strict=False):
        group = flat[at]
        if flat[before] == flat[after] == "=" and isinstance(group, Group) and not _name(group):
            inner = group.tokens[1:-1]
            if "=" in inner or any(isinstance(token, Text) and " " in token.words.strip() for token in inner):
                remarks.append(inner)
                dropped |= {before, at}
    return [token for position, token in enumerate(flat) if position not in dropped], remarks


def _last(tokens: list[str]) -> str:
    return next((token for token in reversed(tokens) if not token.isspace()), "")


def _before(flat: list[str]) -> str:
    """The last token, or the sign that still awaits its operand."""
    solid = next((token for token in reversed(flat) if not token.isspace() and token not in ("&", GAP, NEW_ROW)), "")
    return solid if solid in RELATIONS | OPERATORS else _last(flat)


def _grouped(tokens: list[str]) -> list[str]:
    """A bracket that finds no partner stays a token of its own, as authors do lose them."""
    done: list[str] = []
    starts: list[int] = []
    for token in tokens:
        if token == "=" and _last(done) in ("&", NEW_ROW):
            while starts and done[starts[-1]] in ("(", "[", r"\{"):
                starts.pop()
        done.append(token)
        if token in OPENING or token.startswith(r"\begin{"):
            starts.append(len(done) - 1)
        elif token == "}" or token.startswith(r"\end{"):
            while starts and done[starts[-1]] in OPENING - {"{"}:
                starts.pop()
            if starts:
                _close(done, starts.pop())
        elif token in CLOSING and starts and done[starts[-1]] in OPENING - {"{"}:
            _close(done, starts.pop())
    return done


def _close(done: list[str], start: int) -> None:
    opening, *inner, closing = done[start:]
    if opening == "{" and r"\over" in inner:
        at = inner.index(r"\over")
        fraction = [r"\frac", Group.of(["{", *inner[:at], "}"]), Group.of(["{", *inner[at + 1 :], "}"])]
        if not _is_argument(_last(done[:start])):
            done[start:] = fraction
            return
        inner = fraction
    if opening in OPENING:  # a bracket may run over several rows
        inner = _without_breaks(inner) if opening != "{" and not any(part in RELATIONS for part in inner) else inner
        solid = [part for part in inner if not part.isspace()]
        if opening in _MATRICES and len(solid) == 1 and _name(solid[0]) in ("array", "matrix"):
            done[start:] = [_renamed(solid[0], _MATRICES[opening])]
            return
    done[start:] = [Group.of([opening, *inner, closing])]


def _is_argument(before: str) -> bool:
    return before in ("^", "_") or (before[:1] in ("\\", "{") and before not in OPERATORS | RELATIONS | _BREAKS)


def _without_breaks(tokens: list[str]) -> list[str]:
    kept: list[str] = []
    broken = False
    for token in tokens:
        if token in ("&", NEW_ROW):
            broken = True
        elif token.isspace() or token == GAP:
            kept.append(token)
        else:
            kept += [] if broken and token in OPERATORS and token == _last(kept) else [token]
            broken = False
    return kept


def _name(token: str) -> str:
    return token.tokens[0][7:-1] if isinstance(token, Group) and token.startswith(r"\begin{") else ""


def _renamed(group: str, name: str) -> Group:
    assert isinstance(group, Group)
    return Group.of([rf"\begin{{{name}}}", *group.tokens[1:-1], rf"\end{{{name}}}"])


def _opened(group: Group, before: str, after: str) -> list[str] | None:
    """What stands for the group, if it only lays out or sets aside what it holds."""
    inner, name = group.tokens[1:-1], _name(group)
    relates = any(token in RELATIONS for token in inner)
    starts_clause = before in _BREAKS or isinstance(before, Text)
    if name in LAYOUTS or (name in _GRIDS and relates):
        if before == r"\{" or name == "cases":
            is_system = all(row and "=" in row[: row.index("&") + 2 if "&" in row else None] for row in _rows(inner))
            return [NEW_ROW, *inner, NEW_ROW] if is_system and (starts_clause or before == r"\{") else None
        if not relates and not starts_clause:
            return _without_breaks(inner)
        return inner if name in LAYOUTS or starts_clause or before == "=" else None
    if name or after in ("^", "_"):
        return None
    has_words = any(isinstance(token, Text) and " " in token.words for token in inner)
    if group.tokens[0] == "{":
        if inner[:1] == [SMALL] and before in (GAP, "&"):
            return [r"\because", *inner]
        wraps = all(isinstance(token, Group | Text) or token.isspace() for token in inner)
        return inner if (starts_clause or before in RELATIONS) and (relates or wraps or has_words) else None
    if (
        before in (GAP, "&")
        and after in _BREAKS | {"."}
        and (_EQUATION_NUMBER.fullmatch(group) or _SHAPE.fullmatch(group))
    ):
        return []
    only_words = isinstance(_last(inner), Text) and len([token for token in inner if not token.isspace()]) == 1
    if (has_words and after in _BREAKS | {"."} and before not in RELATIONS | OPERATORS) or (
        before in (GAP, "&", ",") and (relates or only_words or r"\because" in inner)
    ):
        return [GAP, r"\because", *inner, GAP]
    return None


def _rows(tokens: list[str]) -> list[list[str]]:
    rows: list[list[str]] = [[]]
    for token in tokens:
        if token == NEW_ROW:
            rows.append([])
        elif not token.isspace():
            rows[-1].append(token)
    return [row[1:] if row[0] == "&" else row for row in rows if row]


def _last_values(cases: list[str]) -> list[str]:
    """A case whose value is worked out in place, as `0 x = 0`, stands for where that ends."""
    kept: list[str] = []
    start: int | None = 0  # of the value, while it is being read
    for token in cases:
        if token == "=" and start is not None and "&" in cases:
            del kept[start:]
            continue
        kept.append(token)
        ends_value = token in ("&", ",", GAP) or (isinstance(token, Text) and " " in token.words)
        start = len(kept) if token == NEW_ROW else None if ends_value else start
    return kept


def _as_value(group: Group, flat: list[str]) -> Group:
    """An array behind a lone brace is a choice of cases."""
    if _name(group) and _last(flat) == r"\{":
        del flat[-1 - flat[::-1].index(r"\{") :]
        group = _renamed(group, "cases")
    if _name(group) == "cases":
        return Group.of([group.tokens[0], *_last_values(group.tokens[1:-1]), group.tokens[-1]])
    return _renamed(group, "matrix") if _name(group) == "array" else group

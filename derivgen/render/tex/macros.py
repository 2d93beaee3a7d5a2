r"""The author's macros in the author's own math. They are written out, so both engines read the same formula.

The problem parser's macros cannot serve: its tokens drop the spacing and sizing that a printed formula must keep.
As in MathJax, a definition holds from its formula on, and may replace any command.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from derivgen.errors import DerivgenError, LimitError
from derivgen.render.tex.tokens import tokens_of, without_comments

_DEFINERS = frozenset({r"\newcommand", r"\renewcommand", r"\providecommand", r"\def", r"\DeclareMathOperator"})
_MOST_TOKENS = 100_000


class _Macro(NamedTuple):
    arity: int
    body: list[str]
    default: list[str] | None = None  # of an optional first argument


class Macros:
    def __init__(self, definitions: str = "") -> None:
        self._known: dict[str, _Macro] = {}
        self.expand(without_comments(definitions))

    def expand(self, latex: str) -> str:
        """The formula with its macros written out, and without its definitions."""
        pending, done, made = tokens_of(latex)[::-1], [""], 0
        while pending:
            token = pending.pop()
            if token in _DEFINERS:
                self._define(token, pending)
            elif macro := self._known.get(token):
                body = _called(macro, pending)
                pending += reversed(body)
                if (made := made + len(body) + 1) > _MOST_TOKENS:
                    raise LimitError(f"the macro {token} never stops expanding")
            else:
                runs_into_command = token.isalpha() and re.fullmatch(r"\\[a-zA-Z]+", done[-1])
                done.append(f" {token}" if runs_into_command else token)
        return "".join(done).strip()

    def _define(self, definer: str, pending: list[str]) -> None:
        star = pending.pop() if _peek(pending) == "*" else ""
        name, arity = "".join(_argument(pending)).strip(), 0
        while re.fullmatch(r"#\d", _peek(pending)):
            arity = int(pending.pop()[1])
        count = "".join(_optional(pending) or [str(arity)]).strip()
        if not re.fullmatch(r"\\.+", name) or not re.fullmatch(r"\d", count):
            raise DerivgenError(f"{definer} is not understood", fix=r"Write it as \newcommand{\norm}[1]{\|#1\|}")
        default, body = _optional(pending), _argument(pending)
        if definer == r"\DeclareMathOperator":
            body = [r"\operatorname", *star, "{", *body, "}"]
        if definer != r"\providecommand" or name not in self._known:
            self._known[name] = _Macro(int(count), body, default)


def _called(macro: _Macro, pending: list[str]) -> list[str]:
    arguments = []
    if macro.default is not None:
        given = _optional(pending)
        arguments.append(macro.default if given is None else given)
    arguments += [_argument(pending) for _ in range(macro.arity - len(arguments))]
    by_mark = {f"#{number}": argument for number, argument in enumerate(arguments, start=1)}
    return [piece for token in macro.body for piece in by_mark.get(token, [token])]


def _peek(pending: list[str]) -> str:
    while pending and pending[-1].isspace():
        pending.pop()
    return pending[-1] if pending else ""


def _optional(pending: list[str]) -> list[str] | None:
    return _group(pending, "]") if _peek(pending) == "[" else None


def _argument(pending: list[str]) -> list[str]:
    if not _peek(pending):
        raise DerivgenError("a macro lacks an argument")
    return _group(pending, "}") if pending[-1] == "{" else [pending.pop()]


def _group(pending: list[str], closing: str) -> list[str]:
    pending.pop()
    group: list[str] = []
    depth = 0
    while pending:
        token = pending.pop()
        if token == closing and not depth:
            return group
        depth += (token == "{") - (token == "}")
        group.append(token)
    raise DerivgenError(f"a macro's argument lacks its {closing}")

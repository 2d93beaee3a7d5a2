"""A formula as TeX's tokens. Readers keep them on a stack, `pending`, whose top is the next one."""

from __future__ import annotations

import re
from collections.abc import Iterable

from derivgen.errors import DerivgenError

_WORD = re.compile(r"\\[a-zA-Z]+")


def pairs(table: str) -> dict[str, str]:
    """A table written as a key and its value, then the next key, with spaces between."""
    words = table.split()
    return dict(zip(words[::2], words[1::2], strict=True))


def tokens_of(latex: str) -> list[str]:
    return re.findall(r"\\[a-zA-Z]+|\\.|##?\d|.", latex, re.DOTALL)


def joined(pieces: Iterable[str]) -> str:
    """The pieces as one text, in which no command runs into a letter after it."""
    text: list[str] = []
    for piece in filter(None, pieces):
        runs_on = text and piece[0].isalpha() and _WORD.fullmatch(text[-1], max(0, text[-1].rfind("\\")))
        text.append(f" {piece}" if runs_on else piece)
    return "".join(text)


def without_comments(latex: str) -> str:
    r"""As in MathJax, a % in \text is a sign."""
    return re.sub(
        r"(\\verb\*?([^a-zA-Z]).*?\2|\\(?:text[a-z]*|mbox)\{(?:[^{}\n]|\{[^{}\n]*\})*\}|\\.)|%.*\n?", r"\1", latex
    ).strip()


def peek(pending: list[str]) -> str:
    """The next token that is no space, or nothing at the end."""
    while pending and pending[-1].isspace():
        pending.pop()
    return pending[-1] if pending else ""


def skip(pending: list[str], token: str) -> bool:
    """Takes the token if it comes next."""
    return peek(pending) == token and bool(pending.pop())


def optional(pending: list[str], brackets: str = "[]") -> list[str] | None:
    return until(pending, [brackets[1]], brackets[0]) if skip(pending, brackets[0]) else None


def argument(pending: list[str]) -> list[str]:
    if peek(pending) in ("", "}"):
        raise DerivgenError("a command lacks an argument")
    return until(pending, ["}"]) if skip(pending, "{") else [pending.pop()]


def until(pending: list[str], closing: list[str], opening: str = "{") -> list[str]:
    """The tokens before `closing`, which is taken too. It does not count inside braces, or after an `opening`."""
    group: list[str] = []
    braces = brackets = 0
    while pending:
        if not braces and not brackets and pending[: -len(closing) - 1 : -1] == closing:
            del pending[-len(closing) :]
            return group
        group.append(token := pending.pop())
        braces += (token == "{") - (token == "}")
        if opening != "{" and not braces:
            brackets += (token == opening) - (token == closing[0])
    raise DerivgenError(f"an argument lacks its {''.join(closing)}")

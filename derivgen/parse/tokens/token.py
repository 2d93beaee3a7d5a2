"""Tokens, and a cursor that moves over them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Literal

from derivgen.deferred import NamedTuple
from derivgen.parse.text.faults import Fault, Place

# A "word" is a run of letters that may turn out to be a product; a "name" is never split.
Kind = Literal["number", "word", "name", "sign", "command", "option", "text", "end"]

# Nobody types ⟪ ⟫. They mark a bare superscript that is no power, as in the z^l of layer l.
CLOSERS = {"(": ")", "[": "]", "{": "}", r"\{": r"\}", "⟨": "⟩", "⟪": "⟫", r"\begin": r"\end"}
CLOSING = frozenset(CLOSERS.values())


class Token(NamedTuple):
    kind: Kind
    text: str
    start: int
    end: int
    spaced: bool = False  # white space stands before it
    # Of a name: bold, arrow, upright, or a LaTeX alphabet. Of a bracket: left or right. Of \begin: the environment.
    style: str = ""
    accents: tuple[str, ...] = ()

    @property
    def is_name(self) -> bool:
        return self.kind in ("word", "name")

    def sign(self, text: str) -> Token:
        """Another sign at the same place."""
        return Token("sign", text, self.start, self.end)

    def cut(self, length: int) -> tuple[Token, Token]:
        """A word or a number in two pieces."""
        middle = self.start + length if self.end - self.start == len(self.text) else None
        head, tail = self.text[:length], self.text[length:]
        return (
            self._replace(text=head, end=middle or self.end),
            Token(
                "number" if tail[0] in "0123456789." else "word",
                tail,
                middle or self.start,
                self.end,
                False,
                self.style,
            ),
        )


def outermost(tokens: Sequence[Token]) -> Iterator[tuple[int, Token]]:
    """The tokens that are inside no bracket, with their positions."""
    depth = 0
    for position, token in enumerate(tokens):
        if token.text in CLOSERS:
            depth += 1
        elif token.text in CLOSING:
            depth -= 1
        elif not depth:
            yield position, token


def split_at(tokens: Sequence[Token], *separators: str) -> list[list[Token]]:
    cuts = [position for position, token in outermost(tokens) if token.text in separators]
    if not cuts:
        return [list(tokens)]
    return [list(tokens[a + 1 : b]) for a, b in zip([-1, *cuts], [*cuts, len(tokens)], strict=True)]


def spelling(tokens: Sequence[Token]) -> str:
    return "".join(token.text for token in tokens)


class Cursor:
    """Reads tokens from the left. Past the last there is an "end" token, placed after it or else at `place`."""

    def __init__(self, tokens: Sequence[Token], place: Place) -> None:
        self._ahead = list(reversed(tokens))
        edge = tokens[-1] if tokens else place
        self._end = Token("end", "", max(edge.start, edge.end - 1), edge.end, True)
        self.last = self._end

    def __bool__(self) -> bool:
        return bool(self._ahead)

    def copy(self) -> Cursor:
        return Cursor(self._ahead[::-1], self._end)

    @property
    def next(self) -> Token:
        return self._ahead[-1] if self._ahead else self._end

    def peek(self, distance: int) -> Token:
        return self._ahead[-1 - distance] if distance < len(self._ahead) else self._end

    def ahead(self, count: int) -> list[Token]:
        """The next tokens, or as many as are left."""
        return self._ahead[: -count - 1 : -1]

    def take(self) -> Token:
        self.last = self._ahead.pop() if self._ahead else self._end
        return self.last

    def accept(self, *texts: str) -> bool:
        found = bool(self._ahead) and self._ahead[-1].text in texts
        if found:
            self.last = self._ahead.pop()
        return found

    def push(self, tokens: Sequence[Token]) -> None:
        self._ahead += reversed(tokens)

    def skip(self, count: int) -> list[Token]:
        return [self.take() for _ in range(count)]

    def rest(self) -> list[Token]:
        return self.skip(len(self._ahead))

    def take_while(self, wanted: Callable[[Token], bool]) -> list[Token]:
        taken = []
        while self and wanted(self.next):
            taken.append(self.take())
        return taken

    def take_start(self, length: int) -> Token:
        """The first characters of the next word or number."""
        if self.next.kind in ("word", "number") and len(self.next.text) > length:
            head, tail = self.take().cut(length)
            if tail.kind == "number":  # what follows its digits is a word again
                digits = len(tail.text) - len(tail.text.lstrip("0123456789."))
                self.push(tail.cut(digits) if digits < len(tail.text) else [tail])
            else:
                self.push([tail])
            self.push([head])
        return self.take()

    def group_length(self, distance: int = 0) -> int:
        """How many tokens the bracket at this distance spans, both ends counted."""
        opener = self.peek(distance)
        closer, depth = CLOSERS[opener.text], 0
        for length, position in enumerate(range(len(self._ahead) - 1 - distance, -1, -1), 1):
            text = self._ahead[position].text
            depth += (text == opener.text) - (text == closer)
            if not depth:
                return length
        raise Fault(f"this `{opener.text}` is never closed", opener, f"Add the missing `{closer}`")

    def group(self) -> list[Token]:
        """What stands inside the bracket that comes next."""
        return self.skip(self.group_length())[1:-1]

    def argument(self, command: Token) -> list[Token]:
        """A command's argument as TeX takes it: a group in braces, or one character."""
        if self.next.text == "{":
            return self.group()
        if not self or self.next.text in CLOSING or self.next.text in CLOSERS or self.next.text == "\n":
            raise Fault(f"`{command.text}` lacks an argument", command, "Put the argument in braces")
        return [self.take_start(1)]

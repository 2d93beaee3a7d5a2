"""The texts that a problem is read from, and places in them."""

from __future__ import annotations

import codecs
import re
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

from derivgen.errors import DerivgenError, LimitError, Span
from derivgen.parse.limits import MAX_CHARACTERS

_QUOTE_LENGTH = 60
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Place(Protocol):
    """A stretch of offsets. Each text of a problem has a range of offsets to itself."""

    @property
    def start(self) -> int: ...
    @property
    def end(self) -> int: ...


class Stretch(NamedTuple):
    start: int
    end: int


def between(first: Place, last: Place) -> Stretch:
    return Stretch(first.start, max(first.end, last.end))


class Fault(Exception):
    """A fault in the input, before its offsets are turned into a line and a column."""

    def __init__(self, cause: str, place: Place, fix: str = "") -> None:
        super().__init__(cause)
        self.cause, self.place, self.fix = cause, place, fix


class PastLimit(Fault):
    def __init__(self, what: str, limit: int, place: Place, fix: str = "") -> None:
        super().__init__(f"{what}: the limit is {limit:,}", place, fix)


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.7) -> str | None:
    """The choice that `word` is most likely a misspelling of."""
    from difflib import get_close_matches

    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = get_close_matches(word.lower(), by_lower_case, 1, cutoff)
    return by_lower_case[matches[0]] if matches else None


def listed(words: Iterable[str], conjunction: str = "and") -> str:
    *most, last = (f"`{word}`" for word in words)
    if len(most) > 12:
        most, last = most[:12], "more"
    return f"{', '.join(most)} {conjunction} {last}" if most else last


@dataclass(frozen=True)
class Text:
    content: str
    base: int  # the offset of its first character
    origin: str = ""  # for a text other than the problem's own: what to call it
    path: Path | None = None
    anchor: Place | None = None  # the statement that brought it in

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer(r"\r\n?|\n", self.content))]

    def span(self, place: Place) -> Span:
        offset = place.start - self.base
        line = bisect_right(self.line_starts, offset)
        return Span(line, offset - self.line_starts[line - 1] + 1, max(1, place.end - place.start))


class Sources:
    """The problem's own text, then any file, macros, declarations and defaults that it draws on."""

    def __init__(self, content: str) -> None:
        self.own = Text(content.removeprefix("\ufeff"), 0)
        self._texts = [self.own]

    def add(self, content: str, origin: str, path: Path | None = None, anchor: Place | None = None) -> Text:
        last = self._texts[-1]
        self._texts.append(Text(content, last.base + len(last.content) + 2, origin, path, anchor))
        return self._texts[-1]

    def text_at(self, place: Place) -> Text:
        return next(text for text in reversed(self._texts) if text.base <= place.start)

    def quote(self, place: Place) -> str:
        """The author's words at a place, on one line."""
        text = self.text_at(place)
        words = " ".join(text.content[place.start - text.base : place.end - text.base].split())
        return words if len(words) <= _QUOTE_LENGTH else f"{words[: _QUOTE_LENGTH - 20]} ... {words[-15:]}"

    def span(self, place: Place) -> Span:
        """The place in the problem's own text. What comes from a file is placed at its `file:` line."""
        text = self.text_at(place)
        if text is self.own:
            return text.span(place)
        return self.span(text.anchor) if text.anchor else Span()

    def error(self, fault: Fault) -> DerivgenError:
        kind = LimitError if isinstance(fault, PastLimit) else DerivgenError
        text = self.text_at(fault.place)
        if text is not self.own and text.path is None:
            cause = f"in {text.origin}, at `{self.quote(fault.place)}`: {fault.cause}"
            return kind(cause, fix=fault.fix, source=self.own.content)
        error = kind(fault.cause, text.span(fault.place), fix=fault.fix, source=text.content)
        error.path = text.path
        return error


def decode(data: bytes) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    sample = data[:400]
    if encoding == "utf-8-sig" and len(data) % 2 == 0:
        even, odd = sample[::2].count(0), sample[1::2].count(0)
        if abs(even - odd) * 4 > len(sample):
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        lines = re.split(r"\r\n?|\n", error.object[: error.start].decode(encoding, "replace"))
        raise DerivgenError(
            f"the byte 0x{error.object[error.start]:02X} is not valid {encoding.removesuffix('-sig').upper()} text",
            Span(len(lines), len(lines[-1]) + 1),
            fix="Save the file as UTF-8",
        ) from None


def load(name: str, folder: Path | None, place: Place, sources: Sources) -> Text:
    """The file that `file:` names. It must lie inside the folder, once links are followed."""
    if folder is None:
        raise Fault("`file:` needs a folder to look in, and none was given", place, "Pass `folder=`")
    try:
        path = (folder / name).resolve()
        if not path.is_relative_to(folder.resolve()):
            raise Fault(f"the file `{name}` is outside the folder that problems are read from", place)
        if not path.is_file():
            raise Fault(f"the file `{name}` does not exist", place, f"Its path counts from `{folder.resolve().name}/`")
        with path.open("rb") as file:
            data = file.read(4 * MAX_CHARACTERS + 8)
    except (OSError, ValueError, RuntimeError) as error:
        raise Fault(f"the file `{name}` cannot be read: {getattr(error, 'strerror', error)}", place) from None
    if len(data) > 4 * MAX_CHARACTERS + 4:
        raise PastLimit(f"the file `{name}` has too many characters", MAX_CHARACTERS, place)
    try:
        return sources.add(decode(data), name, path, place)
    except DerivgenError as error:
        error.path = path
        raise

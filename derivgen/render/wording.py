"""Phrases put into words by the tables in `templates/wording/`."""

from __future__ import annotations

import ast
import re
from collections.abc import Hashable, Sequence
from functools import cache, lru_cache
from pathlib import Path

from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.expr.nodes import Compare
from derivgen.printing.forms.conditions import claims
from derivgen.printing.typeset import Typesetter
from derivgen.records import Assumption, Phrase
from derivgen.render.environment import blaming, checked_folder, fill_phrase
from derivgen.render.words import Piece, Words, inline, join, literal_math, merged
from derivgen.templates import FOLDER

# While a template is filled, a private-use character stands for each slot, so that no slot is ever read as wording.
_FIRST_MARK = 0xF0000
_MARK = re.compile("([\U000f0000-\U000fffff])")
_MATH = re.compile(r"\$([^$]+)\$")
_ENTRY_START = re.compile(r'\n(?=[\w-]+ *= *["\'])')
_TESTABLE = re.compile(r"[\w ,.'-]*")


def _read(folder: Path) -> dict[str, str]:
    import tomllib  # only overrides need it

    table: dict[str, str] = {}
    for path in sorted((folder / "wording").glob("*.toml")):
        with blaming(f"the wording file {path.name}"):
            entries = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        for key, text in entries.items():
            if not isinstance(text, str):
                raise DerivgenError(
                    f"in the wording file {path.name}, {key} is not a string", fix='Write key = "words"'
                )
        table |= entries
    return table


@cache
def _shipped_text() -> str:
    """Still as TOML: a derivation uses a few of the hundreds, and parsing them all takes as long as deriving."""
    return "".join(
        f"\n{path.read_text(encoding='utf-8')}" for path in (FOLDER / "wording").iterdir() if path.suffix == ".toml"
    )


@lru_cache(maxsize=1024)
def _shipped(key: str) -> str | None:
    """Python reads these strings as TOML does, taking one in single quotes as raw. A test holds that."""
    _, found, rest = _shipped_text().partition(f"\n{key} = ")
    value = _ENTRY_START.split(rest, maxsplit=1)[0]
    return str(ast.literal_eval(f"r{value}" if value.startswith("'") else value)) if found else None


class _Listed(tuple[str, ...]):
    """A template may count or loop over the items. Printed whole, they read "a, b and c"."""

    whole: str

    def __str__(self) -> str:
        return self.whole


class Wording:
    def __init__(self, setter: Typesetter, templates: Path | None = None) -> None:
        self._setter = setter.small
        self._set: dict[Expr, Words] = {}
        self._overrides = {} if templates is None else _read(checked_folder(templates))

    def __call__(self, phrase: Phrase) -> Words:
        return self.say(phrase.key, **dict(phrase.slots))

    def say(self, key: str, /, **slots: object) -> Words:
        """Besides what a Phrase holds, a slot may be a Piece, or a list of Words."""
        text = self._overrides[key] if key in self._overrides else _shipped(key)
        if text is None:
            raise DerivgenError(f"no wording has the key {key!r}", fix="Add it to a file in the templates' wording/")
        marked: list[Words] = []
        values = {name: self._stand_in(slot, marked) for name, slot in slots.items()}
        return _restored(_outline(key, text, **values), marked)

    def listed(self, items: Sequence[Words]) -> Words:
        if len(items) < 2:
            return items[0] if items else ()
        return self.say("frame_list", first=[join(list(items[:-1]), ", ")], last=[items[-1]])

    def _words(self, slot: object) -> Words:
        if isinstance(slot, Expr):
            if slot not in self._set:
                self._set[slot] = (inline(self._setter.statement(slot)),)
            return self._set[slot]
        match slot:
            case Assumption("relation", subject):
                return self._words(subject)
            case Assumption(kind, subject):
                rows = "_rows" if subject.is_matrix and kind in ("one-hot", "sums to 1") else ""
                return self.say(f"frame_{re.sub('[ -]', '_', kind)}{rows}", subject=subject)
            case Piece():
                return (slot,)
        return (Piece(str(slot)),)

    def _stand_in(self, slot: object, marked: list[Words]) -> Hashable:
        def mark(words: Words) -> str:
            marked.append(words)
            return chr(_FIRST_MARK + len(marked) - 1)

        if isinstance(slot, int) or (isinstance(slot, str) and _TESTABLE.fullmatch(slot)):
            return slot  # templates may test these
        if isinstance(slot, Piece) or not isinstance(slot, (tuple, list)):
            return mark(self._words(slot))
        if isinstance(slot, list):
            items = slot
        elif all(isinstance(item, Compare) for item in slot):  # two bounds on one thing read as 0 < θ < 1
            items = [(inline(claim),) for claim in claims(self._setter, slot)]
        else:
            items = [self._words(item) for item in slot]
        listed = _Listed(map(mark, items))
        listed.whole = mark(self.listed(items))
        return listed


@lru_cache(maxsize=1024, typed=True)
def _outline(key: str, text: str, /, **values: Hashable) -> tuple[Piece | int | list[str], ...]:
    """A phrase's own words, the numbers of the marks among them, and each formula with marks, split at those."""
    outline: list[Piece | int | list[str]] = []
    with blaming(f"the wording of {key}"):
        filled = fill_phrase(text, values)
    for position, run in enumerate(_MATH.split(" ".join(filled.split()))):
        parts = _MARK.split(run)
        if position % 2:
            outline.append(parts if parts[1:] else literal_math(run))
        else:
            outline += [ord(part) - _FIRST_MARK if n % 2 else Piece(part) for n, part in enumerate(parts) if part]
    return tuple(outline)


def _restored(outline: Sequence[Piece | int | list[str]], marked: list[Words]) -> Words:
    pieces: list[Piece] = []
    for part in outline:
        if isinstance(part, int):
            pieces += marked[part]
        else:
            pieces.append(part if isinstance(part, Piece) else _formula(part, marked))
    return merged(pieces)


def _formula(parts: list[str], marked: list[Words]) -> Piece:
    texs: list[str | None] = []
    for position, part in enumerate(parts):
        texs += [piece.tex for piece in marked[ord(part) - _FIRST_MARK]] if position % 2 else [part]
    return literal_math("".join(f"{{{tex}}}" if n % 2 and tex else tex or "" for n, tex in enumerate(texs)))

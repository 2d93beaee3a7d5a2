"""Equation numbers and anchors, put on the lines of a view."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import count

from derivgen.render.view.displayed_lines import Line
from derivgen.render.view.keys import anchor


class Numbering:
    """Takes the lines in the order of the page. A line comes with its key in `anchor`."""

    def __init__(self, label: str, numbers: Mapping[str, str]) -> None:
        self._label, self._numbers = label, numbers
        self._seen: set[str] = set()

    def __call__(self, lines: Iterable[Line]) -> tuple[Line, ...]:
        return tuple(map(self._placed, lines))

    def _placed(self, line: Line) -> Line:
        if not (line.anchor or line.key):
            return line
        key = "" if line.anchor in self._seen else line.anchor
        if line.key and not key:
            stem = f"{line.anchor}-" if line.anchor else ""
            key = next(free for k in count(1 + bool(stem)) if (free := f"{stem}{k}") not in self._seen)
        if not key:
            return line._replace(anchor="")
        self._seen.add(key)
        number = self._numbers.get(key, line.number)
        return line._replace(anchor=anchor(self._label, key), key=line.key and key, number=number)


def numbers_by_key(lines: Sequence[Line], given: Sequence[str], wants_numbers: bool) -> dict[str, str]:
    """Those that the page gives. A derivation that stands alone counts from 1."""
    keyed, counter = [line for line in lines if line.key], count(1)
    if not given:
        given = [line.number or (str(next(counter)) if wants_numbers or line.label else "") for line in keyed]
    return {line.key: number for line, number in zip(keyed, given, strict=False) if number}

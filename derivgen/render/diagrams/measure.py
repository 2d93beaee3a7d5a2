"""How much room a formula needs, estimated from its MathML with the proportions of Computer Modern.

The estimate errs on the large side, because a browser, TeX and Typst must all fit the formula into it.
"""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

_AXIS = 0.25  # the height of a fraction's bar
_SCRIPT = 0.8  # scripts are set at 0.7, in wider letters
_SLACK = 1.06
_INVISIBLE = "\u2061\u2062\u2063\u2064"
_BRACKETS = "()[]{}|‖⟨⟩"
_BIG_OPERATORS = "∑∏"
_WIDTHS = {
    character: width
    for width, characters in (
        (0.0, _INVISIBLE),
        (0.32, "[]|.,;:!' \xa0"),
        (0.4, "()ijltι′"),
        (0.51, "0123456789{}/‖bcegorsz"),
        (0.72, "wφχψωSTFLJZ″"),
        (0.8, "+−=<>≤≥≠≈×⊙⊗⊘⊤"),
        (0.9, "mABCDEGHKNOPQRUVXYΓΔΘΛΞΠΣΦΨΩ∇‴"),
        (1.15, "MW⋯…⋱"),
        (1.45, _BIG_OPERATORS),
    )
    for character in characters
}


class Extent(NamedTuple):
    """The width, and the reach above and below the baseline."""

    width: float
    ascent: float
    descent: float

    @property
    def height(self) -> float:
        return self.ascent + self.descent

    def scaled(self, factor: float) -> Extent:
        return Extent(self.width * factor, self.ascent * factor, self.descent * factor)


def measure(mathml: str) -> Extent:
    """The extent of a `<math>` element in display style, in em."""
    width, ascent, descent = _extent(fromstring(mathml))
    return Extent(width * _SLACK + 0.1, ascent + 0.05, descent + 0.05)


def _extent(element: Element) -> Extent:
    if element.tag in ("mi", "mn", "mtext", "mo"):
        return _token(element)
    if element.tag == "mspace":
        return Extent(max(0.0, _em(element, "width", 0)), 0, 0)
    if element.tag == "mtable":
        return _table([[_extent(cell) for cell in row] for row in element])
    parts = [_extent(child) for child in element]
    match element.tag, parts:
        case "mfrac", [top, bottom]:
            ascent = top.ascent + max(0.7, top.descent + 0.42)
            return Extent(max(top.width, bottom.width) + 0.25, ascent, bottom.descent + max(0.7, bottom.ascent - 0.05))
        case "msub", [base, below]:
            return _scripts(base, below, None)
        case "msup", [base, above]:
            return _scripts(base, None, above)
        case "msubsup", [base, below, above]:
            return _scripts(base, below, above)
        case "mover", [base, _] if element.get("accent"):
            return Extent(max(base.width, 0.55), base.ascent + 0.25, base.descent)
        case (("munder" | "mover" | "munderover"), [base, *limits]):
            reach = max(limit.height for limit in limits) * _SCRIPT + 0.2
            width = max(base.width, *(limit.width * _SCRIPT for limit in limits))
            return Extent(width, base.ascent + reach * (element.tag != "munder"), base.descent + reach)
        case (("msqrt" | "mroot"), _):
            width, ascent, descent = _beside(parts)
            return Extent(width + 1.05, ascent + 0.4, descent + 0.25 * (ascent + descent > 1.2))
    row = _beside(parts)
    brackets = sum(child.tag == "mo" and (child.text or " ") in _BRACKETS for child in element)
    if brackets and row.height > 1.25:  # they may stretch: wider, and equally far on both sides of the axis
        reach = max(row.ascent - _AXIS, row.descent + _AXIS) + 0.15
        return Extent(row.width + 0.45 * brackets, reach + _AXIS, reach - _AXIS)
    return row


def _token(element: Element) -> Extent:
    text = element.text or ""
    width = math.fsum(map(_character_width, text))
    if element.tag != "mo":
        return Extent(width, 0.75, 0.25)
    if text in _BIG_OPERATORS:
        return Extent(width + 0.34, 1.0, 0.5)
    if text in _INVISIBLE:
        return Extent(0.17, 0, 0)
    space = 0.0 if text in _BRACKETS or text in "′″‴/" else 0.1 if text == "," else 0.28
    reach = _em(element, "minsize", 1.0) / 2
    return Extent(width + _em(element, "lspace", space) + _em(element, "rspace", space), reach + _AXIS, reach - _AXIS)


def _character_width(character: str) -> float:
    letter = character if character in _WIDTHS else unicodedata.normalize("NFKC", character)[0]
    width = _WIDTHS.get(letter, 1.0 if unicodedata.east_asian_width(letter) == "W" else 0.61)
    return width * 1.1 if "BOLD" in unicodedata.name(character, "") else width


def _em(element: Element, attribute: str, default: float) -> float:
    length = element.get(attribute, "")
    return 0.0 if length == "0" else float(length[:-2]) if length.endswith("em") and "rem" not in length else default


def _beside(parts: Iterable[Extent]) -> Extent:
    widths, ascents, descents = zip(Extent(0, 0, 0), *parts, strict=True)
    return Extent(math.fsum(widths), max(ascents), max(descents))


def _scripts(base: Extent, below: Extent | None, above: Extent | None) -> Extent:
    ascent, descent = base.ascent, base.descent
    if above:
        ascent = max(0.42, base.ascent - 0.33, above.descent * 0.7 + 0.12) + above.ascent * 0.7
    if below:
        descent = max(0.28 if above else 0.2, base.descent - 0.05, below.ascent * 0.7 - 0.35) + below.descent * 0.7
    width = max(script.width for script in (below, above) if script)
    return Extent(base.width + width * _SCRIPT + 0.06, max(ascent, base.ascent), max(descent, base.descent))


def _table(rows: list[list[Extent]]) -> Extent:
    columns = range(max(map(len, rows), default=0))
    width = math.fsum(max(row[column].width for row in rows if column < len(row)) + 1.0 for column in columns)
    reach = math.fsum(_beside(row).height + 0.5 for row in rows) / 2
    return Extent(width, reach + _AXIS, reach - _AXIS)

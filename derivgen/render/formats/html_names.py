"""Links from the names in a formula to their definitions."""

from __future__ import annotations

from collections.abc import Iterable
from xml.etree.ElementTree import Element, fromstring, tostring

from derivgen.render.html_math import mathml

_Shape = tuple[object, ...]


def _shape(element: Element) -> _Shape:
    return (element.tag, element.text, *map(_shape, element))


def _is_as_written(markup: str) -> bool:
    """Whether reading and writing it would give the same text."""
    return "&" not in markup and "/>" not in markup and markup.count("<") == markup.count(">")


class NameLinks:
    def __init__(self, names: Iterable[tuple[str, str]]) -> None:
        parsed = [(fromstring(mathml(tex, display=True)), link) for tex, link in names]
        self._links = {_shape(math[0]): link for math, link in parsed if len(math) == 1}
        self._letters = {f">{next(math.itertext(), '')}" for math, _ in parsed}  # with which each name starts
        self._tags = {shape[0] for shape in self._links}

    def linked(self, markup: str, but: str = "") -> str:
        """The MathML with an `href` on each name, apart from links to `but`."""
        if not self._links or (_is_as_written(markup) and not any(letter in markup for letter in self._letters)):
            return markup
        math = fromstring(markup)
        self._mark(math, but)
        return tostring(math, "unicode", short_empty_elements=False)

    def _mark(self, element: Element, but: str) -> None:
        link = self._links.get(_shape(element)) if element.tag in self._tags else None
        if link is None and element.tag == "msubsup":  # a name with a subscript, transposed or raised to a power
            link = self._links.get(("msub", None, *map(_shape, element[:2])))
        if link is None:
            # A subscript or an accent makes another name of a letter.
            is_name = element.tag in ("msub", "msubsup", "mover") and element[0].tag != "mrow"
            for child in () if is_name else element:
                self._mark(child, but)
        elif link != but:
            element.set("href", link)

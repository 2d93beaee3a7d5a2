"""The numbers that authors type by hand before an item or after an equation. One in brackets may be a factor."""

from __future__ import annotations

import re

_MARK = r"(?:\d{1,2}(?:[.-]\d{1,2})?[a-h]?|[a-h]|[ivx]{2,4}|i|[IVX]{2,4})"
_ITEM = rf"(?:[(\[]\s*{_MARK}\s*[)\]]\.?|{_MARK}\s*\.?\)|\d{{1,2}}\.(?!\s*[\d.]))"
_LEADING = re.compile(
    rf"(?:{_ITEM}|\\math(?:bf|rm)\s*\{{\s*{_ITEM}\s*\}})\s*+(?=[\w(\[{{\\])(?!\\(?:cdot|times|odot|circ|div)|_)"
)
_TRAILING = re.compile(r"(?<=[\w)\]}'|])\s+[(\[]\s*(?:\d{1,2}(?:[.-]\d{1,2})?[a-h]?|\*+)\s*[)\]]$")
_TAKES_ARGUMENT = re.compile(r"(?:\\(?:(?:arc)?(?:sin|cos|tan)h?|ln|log|exp|sigma|cdot|times)|(?<![a-z])[fgh]'*)$")


def split_item(side: str) -> tuple[str, str]:
    """The label that opens it, as in `(2)`, `b)` and `3.`, and the rest."""
    label = _LEADING.match(side)
    return (label[0], side[label.end() :]) if label else ("", side)


def without_number(side: str) -> str:
    """Without a `(2)` at its end, if a space parts that from a formula and it is no argument."""
    number = _TRAILING.search(side, max(0, len(side) - 20))
    rest = side[: number.start()] if number else side
    return side if _TAKES_ARGUMENT.search(rest) else rest

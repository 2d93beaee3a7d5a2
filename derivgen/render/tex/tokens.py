"""A formula as TeX's tokens."""

from __future__ import annotations

import re
from itertools import accumulate


def tokens_of(latex: str) -> list[str]:
    return re.findall(r"\\[a-zA-Z]+|\\.|#\d|.", latex, re.DOTALL)


def without_comments(latex: str) -> str:
    return re.sub(r"(\\.)|%.*\n?", r"\1", latex).strip()


def unbalanced(latex: str) -> bool:
    depths = [0, *accumulate((token == "{") - (token == "}") for token in tokens_of(latex))]
    return min(depths) < 0 or depths[-1] > 0

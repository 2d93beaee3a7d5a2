"""Notices a page whose formulas nothing will typeset."""

from __future__ import annotations

import re

from derivgen.documents.fences import prose_of
from derivgen.parse.prose import find_math

_RENDERER = re.compile(
    r"""<(?:script|link)\b[^>]*(?:mathjax|katex|temml|tex-(?:mml|chtml|svg))|window\.MathJax|<mjx-|class="katex\b""",
    re.I,
)
_SURELY_TEX = re.compile(r"\\[a-zA-Z]{2}|[\^_]\{|\w\^\w|\A[a-zA-Z](?:_\w)?\Z")


def raw_formula(markdown: str, page: str) -> str | None:
    """The first such formula, from the page's Markdown and its finished HTML."""
    if ("$" not in markdown and "\\" not in markdown) or _RENDERER.search(page):
        return None
    for paragraph in prose_of(markdown).split("\n\n"):
        for math in find_math(paragraph):
            if _SURELY_TEX.search(math.tex) and not re.fullmatch(r"\\(?:eq)?ref\{.*\}", math.tex):
                return " ".join(paragraph[math.start : math.end].split())[:60]
    return None

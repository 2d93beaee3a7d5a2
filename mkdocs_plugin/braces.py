"""Keeps the braces of LaTeX in a fence from neighbours that run a page through Jinja, such as mkdocs-macros."""

from __future__ import annotations

import re

from derivgen.documents.fences import find_fences, split_lines

_STAND_IN = "\ufdd0"  # a noncharacter, which Unicode sets aside for a program's inner use
_JINJA_OPENER = re.compile(r"\{(?=[{%#])")


def hide_braces(page: str) -> str:
    if not _JINJA_OPENER.search(page):
        return page
    lines = split_lines(page)
    for fence in find_fences(page, keep_indented=True):
        for number in range(fence.start, fence.end):
            lines[number] = _JINJA_OPENER.sub(_STAND_IN, lines[number])
    return "".join(lines)


def restore_braces(page: str) -> str:
    return page.replace(_STAND_IN, "{")

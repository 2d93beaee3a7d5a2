"""The tree of a page. Every dialect's way to write a thing comes to the same node."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import unescape

_SILENT = ("softbreak", "comment", "warning", "hint")
_PAIR = re.compile(r"""(?<![^\s{:,"'])(?:([#.])|([\w:-]+)\s*=\s*)(?:"([^"]*)"|'([^']*)'|([^\s}>,]+))""")


@dataclass(eq=False)
class Node:
    """
    Blocks: root, paragraph, heading, list, item, quote, term, admonition (its first child is a title, which
    follows its `kind` and number if it has that), table, row, cell, rule, code_block, group, centre, figure, caption
    and footnote.

    Within a line: text, softbreak, hardbreak, em, strong, s, u, sub, sup, code, math, link, reference, image,
    footnote_ref and span.

    Anywhere: comment, warning and hint, none of which is printed.
    """

    type: str
    line: int  # counted from 1
    content: str = ""
    attrs: dict[str, str] = field(default_factory=dict)
    children: list[Node] = field(default_factory=list)

    @property
    def display(self) -> bool:
        return "display" in self.attrs

    @property
    def text(self) -> str:
        """Without its markup. A formula counts as its TeX."""
        shown = (node for node in self.walk() if node.type in ("text", "code", "math", "softbreak"))
        return "".join(node.content or " " * (node.type == "softbreak") for node in shown).strip()

    @property
    def is_shown(self) -> bool:
        """Whether it puts something on the page."""
        if self.type in ("span", "paragraph"):
            return bool(self.shown)
        return bool(self.content.strip()) if self.type == "text" else self.type not in _SILENT

    @property
    def shown(self) -> list[Node]:
        return [child for child in self.children if child.is_shown]

    def walk(self) -> Iterator[Node]:
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(node.children)


def attributes_of(text: str) -> dict[str, str]:
    """The id, the classes and the `key=value` pairs of an attribute list or an HTML tag."""
    found: dict[str, str] = {}
    for sign, key, *spellings in _PAIR.findall(text):
        value = unescape("".join(spellings))
        if sign == ".":
            found["class"] = f"{found.get('class', '')} {value}".strip()
        else:
            found["id" if sign else key.lower()] = value
    return found


def labelled(tex: str, label: str | None) -> str:
    return f"{tex}\\label{{{label}}}" if label else tex

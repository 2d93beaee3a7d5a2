"""`prose_math`: the formulas in the prose are typeset as the derivations are.

Each gives way to a mark before Markdown can take its `_`, `*` or `|` for markup, and before arithmatex looks. A mark
that turns out to stand in code or in an attribute gets its source back.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from html import escape
from typing import Any, Literal
from xml.etree.ElementTree import Element

from markdown import Markdown
from markdown.extensions.toc import remove_fnrefs, render_inner_html, strip_tags
from markdown.util import ETX, STX, code_escape

from derivgen.documents.book import edited
from derivgen.documents.book.prose import Prose
from derivgen.documents.notices import Notice
from derivgen.render.tex import Macros

from .hosts import declare_anchor
from .prose_formulas import PageFormulas, Set, Written, find_formulas
from .stages import After, Before, OnTree

_MARK = re.compile(rf"{STX}derivgenmath(\d+){ETX}")
_MARK_OR_TAG = re.compile(rf"<[a-zA-Z][^<>{STX}]*+{STX}[^<>]*>|{_MARK.pattern}")  # a tag that may hold one
_HEADING = re.compile(r'<h([1-6])\b[^>]*\bid="([^"]*)"[^>]*>(.*?)</h\1>', re.DOTALL)
_NOT_IN_A_TITLE = re.compile(r'<a class="headerlink".*?</a>|<sup id="fnref.*?</sup>|</?a\b[^>]*>', re.DOTALL)
_MOST_WARNINGS = 20  # for one page
_site_macros = lru_cache(maxsize=4)(Macros)


class ProseMath:
    """One page's formulas. Heading ids are made of their source, titles of their text, and the page of their HTML."""

    def __init__(self, md: Markdown, macros: str, warn: Callable[[Notice], None]) -> None:
        self._md, self._macros, self._warn = md, macros, warn
        self._text = ""
        self._written: list[Written] = []
        self._set: dict[int, Set] = {}
        self._headings: dict[Element, str] = {}  # the words of each, with their marks
        self._form: Literal["mark", "source", "text", "html"] = "html"

    def register(self) -> None:
        md = self._md
        md.ESCAPED_CHARS = [*md.ESCAPED_CHARS, "$"]
        md.preprocessors.register(Before(md, self._mark), "derivgen_math", 22)  # once fenced code is gone
        stages = {
            33: self._typeset,  # after footnotes have joined the tree, and before code is highlighted
            6: self._before_contents,
            4.5: self._after_contents,
            -100: lambda _: setattr(self, "_form", "html"),  # MkDocs has read the page's title
        }
        for priority, stage in stages.items():
            md.treeprocessors.register(OnTree(md, stage), f"derivgen_math_{priority}", priority)
        md.postprocessors.register(After(md, self._fill), "derivgen_math", 15)  # once raw HTML is back

    def _mark(self, text: str) -> str:
        self._text, self._written, self._set = text, list(find_formulas(text)), {}
        marks = [(each.start, each.end, f"{STX}derivgenmath{number}{ETX}") for number, each in enumerate(self._written)]
        return edited(text, marks)

    def _typeset(self, root: Element) -> None:
        in_code = set()
        for code in root.iter("code") if self._written else ():
            if code.text:
                in_code |= set(map(int, _MARK.findall(code.text)))
                code.text = type(code.text)(_MARK.sub(lambda mark: self._as_code(int(mark[1])), code.text))
        shown = {number: each for number, each in enumerate(self._written) if number not in in_code}
        page, places = PageFormulas(_site_macros(self._macros), [*shown.values()]), Prose(self._text)
        self._set = {number: page.typeset(each) for number, each in shown.items()}
        faulty = [number for number, each in self._set.items() if each.fault]
        for number in faulty[:_MOST_WARNINGS]:
            start = shown[number].start
            opening = shown[number].source.split("\n")[0].split(r" \tag")[0]  # as the author's file has it too
            span = places.span(start, start + len(opening))
            self._warn(Notice("warning", self._set[number].fault, None, span, self._text))
        if more := len(faulty[_MOST_WARNINGS:]):
            self._warn(Notice("warning", f"{more} more formulas on this page are shown as they were typed"))
        for label in page.numbers:
            declare_anchor(self._md, label)

    def _as_code(self, number: int) -> str:
        """Its later lines lose the indentation that made its first one code."""
        each = self._written[number]
        opening = self._text[self._text.rfind("\n", 0, each.start) + 1 : each.start]
        return code_escape(each.source.replace("\n" + " " * (len(opening) - len(opening.lstrip(" "))), "\n"))

    def _before_contents(self, root: Element) -> None:
        self._form, self._headings = "mark", {}
        for element in root.iter() if self._set else ():
            is_heading = re.fullmatch("h[1-6]", str(element.tag)) and "data-toc-label" not in element.attrib
            if is_heading and _MARK.search("".join(element.itertext())):
                self._headings[element] = strip_tags(render_inner_html(remove_fnrefs(element), self._md))
        self._form = "source"

    def _after_contents(self, root: Element) -> None:
        self._form = "text"
        words = {element.get("id"): marked for element, marked in self._headings.items()}
        tokens: list[dict[str, Any]] = list(getattr(self._md, "toc_tokens", ()))
        for token in tokens if words else ():
            tokens += token["children"]
            token["name"] = self._fill(words[token["id"]]) if token["id"] in words else token["name"]
        for contents in root.iter("div") if words else ():
            for link in contents.iter("a") if "toc" in contents.get("class", "").split() else ():
                link.text = words.get(link.get("href", "")[1:], link.text)

    def _fill(self, html: str) -> str:
        def formula(number: int, form: str) -> str:
            if form == "source" or number not in self._set:
                return escape(self._written[number].source)
            return self._set[number].html if form == "html" else escape(self._set[number].text)

        def filled(match: re.Match[str]) -> str:
            if match[1]:
                return formula(int(match[1]), self._form)
            form = "source" if re.search(rf'(?:href|src)="[^"]*{STX}', match[0]) else "text"
            return _MARK.sub(lambda mark: formula(int(mark[1]), form), match[0])

        return _MARK_OR_TAG.sub(filled, html) if self._written and self._form != "mark" else html


def with_formulas(contents: Iterable[Any], html: str) -> None:
    """Gives the entries of a theme's table of contents the formulas of their headings."""
    titles = {heading[2]: heading[3] for heading in _HEADING.finditer(html) if "derivgen-math" in heading[3]}
    entries = list(contents) if titles else []
    for entry in entries:
        entries += entry.children
        if entry.id in titles:
            entry.title = _NOT_IN_A_TITLE.sub("", titles[entry.id])

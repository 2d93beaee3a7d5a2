"""The Python-Markdown extension.

Before the page is parsed, each fence gives way to a placeholder, and the prose gets its numbers. Once it is parsed, a
placeholder that turns out to stand in code gets its text back, and the others get their derivations.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

from markdown import Extension, Markdown
from markdown.util import HTML_PLACEHOLDER_RE, code_escape

from derivgen.documents.fences import Fence, find_fences
from derivgen.documents.notices import Notice
from derivgen.render.formats.html_assets import embed_assets

from .braces import hide_braces, restore_braces
from .config import extension_options
from .conversion import Conversion
from .stages import After, Before, OnTree
from .typesetter import Typesetter

__all__ = ["DerivgenExtension"]

_MAY_HAVE_NUMBERS = re.compile(r"\[\]\(|\\(?:begin|label)\b")
_PLACEHOLDER_LINE = re.compile(rf"^(.*){HTML_PLACEHOLDER_RE.pattern}$", re.MULTILINE)


class DerivgenExtension(Extension):
    """Expands `derive` fences. Its keyword arguments are the options in the manual."""

    def __init__(self, **options: Any) -> None:
        self.options = extension_options(options)
        self.typesetter: Typesetter | None = None  # the plugin lends its own; else each conversion makes one

    def extendMarkdown(self, md: Markdown) -> None:
        def start(text: str, found: list[Fence]) -> Conversion | None:
            has_maths = (self.options.prose_math or self.options.proofread) and ("$" in text or "\\" in text)
            is_needed = found or has_maths or _MAY_HAVE_NUMBERS.search(text)
            return Conversion(md, self.options, self.typesetter, text, found) if is_needed else None

        def before_macros(text: str) -> str:
            return hide_braces(text) if "macros" in md.preprocessors else text

        def with_assets(html: str) -> str:
            return embed_assets(html, indexed=True) if self.options.assets else html

        fences = _Fences(md, start)
        if self.options.prose_math:
            from .prose_math import ProseMath

            ProseMath(md, self.options.macros, fences.warn).register()
        md.preprocessors.register(Before(md, before_macros), "derivgen_braces", 35.5)  # before Zensical's macros
        md.preprocessors.register(Before(md, fences.stash), "derivgen", 28)  # after snippets, before other fences
        # After footnotes have joined the tree, and before code is highlighted.
        md.treeprocessors.register(OnTree(md, fences.fill), "derivgen", 35)
        md.treeprocessors.register(OnTree(md, fences.report), "derivgen_report", 4)  # once headings have their ids
        md.postprocessors.register(After(md, with_assets), "derivgen", 1)


class _Fences:
    """Those of the page in hand."""

    def __init__(self, md: Markdown, start: Callable[[str, list[Fence]], Conversion | None]) -> None:
        self._md, self._start = md, start
        self._conversion: Conversion | None = None
        self._stashed: dict[int, tuple[Fence, list[str]]] = {}  # by slot in the HTML stash, with its lines

    def stash(self, text: str) -> str:
        text = restore_braces(text)
        fences = find_fences(text, keep_indented=True)
        self._conversion = self._start(text, fences)
        lines = (self._conversion.numbered_text() if self._conversion else text).split("\n")
        self._stashed = {}
        result: list[str] = []
        done = 0
        for fence in fences:
            self._stashed[self._md.htmlStash.html_counter] = fence, lines[fence.start : fence.end]
            placeholder = fence.prefix + self._md.htmlStash.store("")
            result += lines[done : fence.start]
            result += [placeholder] if fence.prefix else ["", placeholder, ""]
            done = fence.end
        return "\n".join(result + lines[done:])

    def warn(self, notice: Notice) -> None:
        if self._conversion:
            self._conversion.warn(notice)

    def report(self, root: Element) -> None:
        if self._conversion:
            self._conversion.report(root)

    def fill(self, root: Element) -> None:
        if not (self._stashed and self._conversion):
            return
        for code in root.iter("code"):
            if code.text:
                code.text = type(code.text)(_PLACEHOLDER_LINE.sub(self._literal_text, code.text))
        for parent in list(root.iter()):
            if any(child.tag == "p" for child in parent):
                parent[:] = [piece for child in parent for piece in self._split_paragraph(child)]
        self._conversion.fill({slot: fence for slot, (fence, _) in self._stashed.items()})

    def _literal_text(self, match: re.Match[str]) -> str:
        if int(match[2]) not in self._stashed:
            return match[0]
        fence, lines = self._stashed.pop(int(match[2]))
        outer = len(fence.prefix) - len(match[1].replace("&gt;", ">"))  # the columns that containers have taken
        return code_escape("\n".join(line[outer:] for line in lines))

    def _split_paragraph(self, element: Element) -> list[Element]:
        """Gives each derivation a paragraph of its own, which Python-Markdown then drops: a <p> cannot hold a block."""
        if element.tag != "p" or not element.text:
            return [element]
        ours = [match for match in HTML_PLACEHOLDER_RE.finditer(element.text) if int(match[1]) in self._stashed]
        if not ours:
            return [element]
        cuts = [0, *(cut for match in ours for cut in match.span())]
        pieces = []
        for start, end in pairwise(cuts):
            if text := element.text[start:end].strip():
                pieces.append(Element("p"))
                pieces[-1].text = text
        element.text = element.text[cuts[-1] :].lstrip()
        return [*pieces, element] if element.text or len(element) else pieces

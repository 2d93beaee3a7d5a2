"""Plain functions as the stages of Python-Markdown: before a page is parsed, on its tree, and on its HTML."""

from __future__ import annotations

from collections.abc import Callable
from xml.etree.ElementTree import Element

from markdown import Markdown
from markdown.postprocessors import Postprocessor
from markdown.preprocessors import Preprocessor
from markdown.treeprocessors import Treeprocessor


class Before(Preprocessor):
    def __init__(self, md: Markdown, change: Callable[[str], str]) -> None:
        super().__init__(md)
        self._change = change

    def run(self, lines: list[str]) -> list[str]:
        return self._change("\n".join(lines)).split("\n")


class OnTree(Treeprocessor):
    def __init__(self, md: Markdown, stage: Callable[[Element], None]) -> None:
        super().__init__(md)
        self._stage = stage

    def run(self, root: Element) -> None:
        self._stage(root)


class After(Postprocessor):
    def __init__(self, md: Markdown, change: Callable[[str], str]) -> None:
        super().__init__(md)
        self._change = change

    def run(self, text: str) -> str:
        return self._change(text)

"""Markdown as sites have it: CommonMark, and what MkDocs, MyST, Quarto, Jekyll, Hugo and their like add to it.

`templating` undoes what a generator would do first, the rules extend markdown-it, and `tree` arranges the tokens.
"""

from __future__ import annotations

from functools import cache

from markdown_it import MarkdownIt
from mdit_py_plugins.deflist import deflist_plugin
from mdit_py_plugins.footnote import footnote_plugin

from derivgen.documents.markdown import block_rules, directives, inline_rules
from derivgen.documents.markdown.front_matter import front_matter
from derivgen.documents.markdown.nodes import Node
from derivgen.documents.markdown.templating import rewritten
from derivgen.documents.markdown.tree import tree_of

__all__ = ["Node", "read_markdown"]


def read_markdown(text: str) -> Node:
    """The tree of a page, less its front matter. It never fails: what cannot be read becomes a warning node."""
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    fields, end, _ = front_matter(text)
    text = "\n" * text.count("\n", 0, end) + text[end:]
    text, warnings = rewritten(text, {key: value for key, value in fields.items() if isinstance(value, str)})
    root = tree_of(_parser().parse(text))
    root.children[:0] = warnings
    return root


@cache
def _parser() -> MarkdownIt:
    markdown = MarkdownIt("commonmark", {"typographer": True, "maxNesting": block_rules.DEEPEST + 4})
    markdown.enable(["table", "strikethrough", "smartquotes"])
    markdown.use(deflist_plugin).use(footnote_plugin, inline=False, move_to_end=False)
    for rules in (block_rules, directives, inline_rules):
        rules.install(markdown)
    return markdown

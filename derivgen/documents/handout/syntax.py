"""The Markdown of a handout: CommonMark, and what MkDocs sites add to it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cache

from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock, html_block
from markdown_it.rules_inline import StateInline
from mdit_py_plugins.deflist import deflist_plugin
from mdit_py_plugins.footnote import footnote_plugin

_INDENT = 4
_ADMONITION = re.compile(r'(?:!!!|\?\?\?\+?) ?(?P<kind>[\w-]+)[\w -]*(?:"(?P<title>.*)")?\s*$')
_TAB = re.compile(r'===[!+]{0,2} +"(?P<title>.*)"\s*$')
_OPAQUE_HTML = re.compile(r"<!--|<(?:pre|script|style|svg|textarea)(?=[\s>]|$)", re.IGNORECASE)
_ENVIRONMENT = (
    r"(?P<environment>\\begin\{(?P<name>(?:align|alignat|eqnarray|equation|flalign|gather|multline)\*?)\}"
    r".*?\\end\{(?P=name)\})"
)
_DISPLAY = rf"\$\$(?P<dollars>(?:\\.|[^\\])+?)\$\$|\\\[(?P<brackets>(?:\\.|[^\\])+?)\\\]|{_ENVIRONMENT}"
_DISPLAY_MATH = re.compile(_DISPLAY, re.DOTALL)
# As in Pandoc, a dollar opens only before a non-space, and closes only after one and before no digit: "$5 and $6".
_INLINE_MATH = re.compile(
    r"\$`(?P<github>[^`]+)`\$|\$(?!\s)(?P<dollar>(?:\\.|[^\\$])+)(?<!\s)\$(?!\d)|\\\((?P<parentheses>.+?)\\\)",
    re.DOTALL,
)
_ATTRIBUTE = r"""(?:[#.][\w-]+|[\w-]+=(?:"[^"]*"|'[^']*'|[^\s}]+))"""
_ATTRIBUTES = re.compile(rf"\{{:? *{_ATTRIBUTE}(?: +{_ATTRIBUTE})* *\}}")
_LONGEST_FORMULA = 200  # lines


@cache
def parser() -> MarkdownIt:
    """Inline tokens carry `meta["line"]`, the number of lines before them in their block."""
    markdown = MarkdownIt("commonmark", {"typographer": True, "maxNesting": 100})
    markdown.enable(["table", "strikethrough", "smartquotes"])
    markdown.use(deflist_plugin).use(footnote_plugin, inline=False, move_to_end=False)
    interrupts = ["paragraph", "reference", "blockquote", "list"]
    markdown.block.ruler.at("html_block", _opaque_html, {"alt": interrupts})
    markdown.block.ruler.before("fence", "titled_block", _titled_block, {"alt": interrupts})
    markdown.block.ruler.before("table", "math_block", _math_block, {"alt": interrupts})
    markdown.inline.ruler.before("escape", "math", _math)
    markdown.inline.ruler.before("escape", "attributes", _attributes)
    for name, rule in zip(markdown.inline.ruler.get_active_rules(), markdown.inline.ruler.getRules(""), strict=True):
        if name != "text":
            markdown.inline.ruler.at(name, _noting_line(rule))
    return markdown


def attributes_of(text: str) -> dict[str, str]:
    """The id and the `key=value` pairs of an attribute list or an HTML tag."""
    pairs = re.findall(r"""(?:(#)|([\w-]+)=)(?:"([^"]*)"|'([^']*)'|([^\s}>]+))""", text)
    return {"id" if is_id else key.lower(): "".join(value) for is_id, key, *value in pairs}


def split_math(text: str) -> Iterator[tuple[str, bool]]:
    """The pieces of a line, each with whether it is math."""
    end = 0
    for match in _INLINE_MATH.finditer(text):
        yield text[end : match.start()], False
        yield _formula(match), True
        end = match.end()
    yield text[end:], False


def _noting_line(rule: Callable[[StateInline, bool], bool]) -> Callable[[StateInline, bool], bool]:
    def noting(state: StateInline, silent: bool) -> bool:
        first, start = len(state.tokens), state.pos
        matched = rule(state, silent)
        for token in state.tokens[first:]:
            if token.type != "text":
                token.meta.setdefault("line", state.src.count("\n", 0, start))
        return matched

    return noting


def _content(state: StateBlock, line: int) -> str:
    return state.src[state.bMarks[line] + state.tShift[line] : state.eMarks[line]]


def _opaque_html(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """Only HTML that holds no prose is a block. Other tags are read inline, so that Markdown inside a <div> counts."""
    return bool(_OPAQUE_HTML.match(_content(state, start))) and html_block(state, start, limit, silent)


def _titled_block(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """An admonition, a details block or a content tab: a title, then content indented by four."""
    opening = _content(state, start)
    match = _ADMONITION.match(opening) or _TAB.match(opening)
    if not match or state.is_code_block(start):
        return False
    if silent:
        return True
    indent, end = state.sCount[start] + _INDENT, start + 1
    while end < limit and (state.isEmpty(end) or state.sCount[end] >= indent):
        end += 1
    state.push("admonition_open", "div", 1).map = [start, end]
    title = state.push("inline", "", 0)
    title.content = match["kind"].capitalize() if match["title"] is None else match["title"]
    title.map, title.children = [start, start + 1], []
    outer = state.blkIndent, state.lineMax
    state.blkIndent, state.lineMax = indent, end
    state.md.block.tokenize(state, start + 1, end)
    state.blkIndent, state.lineMax = outer
    state.push("admonition_close", "div", -1)
    state.line = end
    return True


def _math_block(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """Display math on lines of its own. Taken before other rules see its lines, which may start with - or |."""
    if not _content(state, start).startswith(("$$", "\\[", "\\begin{")) or state.is_code_block(start):
        return False
    text = ""
    for line in range(start, min(limit, start + _LONGEST_FORMULA)):
        if line > start and (state.isEmpty(line) or state.sCount[line] < state.blkIndent):
            return False
        text += _content(state, line)
        if match := _DISPLAY_MATH.match(text):
            if text[match.end() :].strip():
                return False
            if not silent:
                token = state.push("math_block", "math", 0)
                token.content, token.map = _formula(match), [start, line + 1]
                state.line = line + 1
            return True
        text += "\n"
    return False


def _math(state: StateInline, silent: bool) -> bool:
    if state.src[state.pos] not in "$\\":
        return False
    display = _DISPLAY_MATH.match(state.src, state.pos, state.posMax)
    if display and display["brackets"]:
        display = None  # within a line, \[1\] is Markdown's way to write [1]
    if not (match := display or _INLINE_MATH.match(state.src, state.pos, state.posMax)):
        return False
    if not silent:
        state.push("math_display" if display else "math_inline", "math", 0).content = _formula(match)
    state.pos = match.end()
    return True


def _formula(match: re.Match[str]) -> str:
    return next(group for group in match.groups() if group)


def _attributes(state: StateInline, silent: bool) -> bool:
    """An attribute list such as `{ width=50% }`, right after a link or an image, or `{#id}` at the end of a block."""
    if not (match := _ATTRIBUTES.match(state.src, state.pos, state.posMax)):
        return False
    follows_link = not state.pending and bool(state.tokens) and state.tokens[-1].type in ("image", "link_close")
    if not (follows_link or (match.end() == len(state.src) and match[0][1:].lstrip().startswith((":", "#", ".")))):
        return False
    if not silent:
        if not follows_link:
            state.pending = state.pending.rstrip()
            state.push("attributes", "", 0)
        state.tokens[-1].meta["attributes"] = attributes_of(match[0])
    state.pos = match.end()
    return True

"""Finds the `derive` fences of a Markdown page, wherever a code fence may stand.

markdown-it-py follows the lists and quotes. The rules here add what MkDocs pages have beyond CommonMark.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from derivgen.deferred import replace
from derivgen.errors import DerivgenError, Span

if TYPE_CHECKING:
    from markdown_it import MarkdownIt
    from markdown_it.rules_block import StateBlock

__all__ = ["Fence", "find_fences", "prose_of", "split_lines"]

_INDENT = 4
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_FRONT_MATTER = re.compile(r"---[ \t]*\n[\w-]+:.*?\n(?:---|\.\.\.)[ \t]*$", re.DOTALL | re.MULTILINE)
_MARKER = re.compile(r"`{3,}(?=[^`]*$)|~{3,}")
_DERIVE = re.compile(r"[ \t]*derive(?:[ \t]*:|(?=[ \t])|$)[ \t]*")
_TITLED_BLOCK = re.compile(r"(?:!!!|\?\?\?\+?) ?\w|===[!+]{0,2} +\"")  # an admonition, details or a content tab
_FOLDED_BLOCK = re.compile(r"\?\?\?(?!\+)|===")
_LABELLED_BLOCK = re.compile(r"\[\^[^\]]+\]:[ \t]*|:[ \t]+")  # a footnote or a definition
_CODE_SPAN = re.compile(r"(?<!`)(`+)(?!`).*?(?<!`)\1(?!`)")
_NOT_PROSE = re.compile(
    r"(?<![`\\])(`+)(?!`)(?:[^\n]|\n(?![ \t>]*\r?\n))*?(?<!`)\1(?!`)"  # code, within its paragraph
    r"|<!--(?:(?!<!--).)*?-->|<code\b(?:(?!<code).)*?</code>"
)
_ANOTHER_OPENS = "Another fence opens first. End this one with a line that holds only {}"
_SHOWN_AS_TEXT = ("", "markdown", "md", "text")  # such a block may be an example of a fence
_RAW_ELEMENT = re.compile(r"<(pre|script|style|textarea)(?=[\s>]|$)", re.IGNORECASE)


@dataclass(frozen=True)
class Fence:
    """A problem and its place. It fills `split_lines(page)[start:end]`."""

    source: str
    start: int
    end: int
    prefix: str  # what stands before the opening marker, such as "> 1. "
    origins: tuple[tuple[int, int], ...]  # for each line of the source: its line in the page, and the columns before it
    closed: bool = True  # an unclosed fence is taken to be its opening line alone
    indented: bool = False  # so far inside its container that it reads as an indented code block
    folded: bool = False  # in a tab or in closed details, where a reader may not see it
    unclosed_because: str = ""

    @property
    def continuation(self) -> str:
        """The prefix that keeps further lines in the same container: "> 1. " gives ">    "."""
        return re.sub(r"[^>\t]", " ", re.sub(r"\[\^[^\]]+\]:[ \t]*", " " * _INDENT, self.prefix))

    def locate(self, span: Span) -> Span:
        """The place in the page of a place in the source."""
        line, skipped = self.origins[min(span.line, len(self.origins)) - 1]
        return replace(span, line=line, column=max(1, skipped + span.column))

    def require_closed(self) -> None:
        if not self.closed:
            fix = self.unclosed_because or "End it with a line that holds only its opening backticks or tildes"
            raise DerivgenError("this fence is never closed", fix=fix, source=self.source)


def split_lines(page: str) -> list[str]:
    """The lines as Markdown counts them, each with its line end."""
    return _LINE.findall(page)


def find_fences(page: str, *, keep_indented: bool = False) -> list[Fence]:
    """The fences of a page, in order, but for those in front matter, comments, raw HTML text or other code.

    A caller that knows which indented lines are code, as Python-Markdown does, asks to keep the indented ones.
    """
    if "derive" not in page:
        return []
    return [fence for fence in _parsed(page)["fences"] if keep_indented or not fence.indented]


def prose_of(page: str) -> str:
    """The page with spaces for its front matter, code, comments and raw HTML text, so that all else keeps its place."""
    prose = _parsed(page)["prose"]
    text = "".join(
        line if number in prose or (number - 1 in prose and not line.strip("- \t\r\n")) else _blanked(line)
        for number, line in enumerate(split_lines(page))
    )
    return _NOT_PROSE.sub(lambda match: _blanked(match[0]), text)


def _blanked(text: str) -> str:
    return re.sub(r"[^\r\n]+", lambda match: " " * len(match[0]), text)


def _parsed(page: str) -> dict[str, Any]:
    text = page.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if front_matter := _FRONT_MATTER.match(text):
        text = "\n" * front_matter[0].count("\n") + text[front_matter.end() :]
    found = {"fences": [], "prose": set(), "folded": 0, "never_closed": set()}
    parser = _parser()
    parser.block.parse(text, parser, found, [])
    return found


@cache
def _parser() -> MarkdownIt:
    from markdown_it import MarkdownIt

    parser = MarkdownIt("zero", {"maxNesting": 100}).enable(["blockquote", "fence", "hr", "list"])
    parser.block.ruler.at("fence", _fence)
    parser.block.ruler.before("paragraph", "indented_container", _indented_container)
    parser.block.ruler.at("paragraph", _other_line)
    return parser


def _content(state: StateBlock, line: int) -> str:
    return state.src[state.bMarks[line] + state.tShift[line] : state.eMarks[line]]


def _prefix(state: StateBlock, line: int) -> str:
    content_start = state.bMarks[line] + state.tShift[line]
    return state.src[state.src.rfind("\n", 0, content_start) + 1 : content_start]


def _fence(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """Skips any code fence, and records it if it is ours. As in Python-Markdown, an unclosed one hides nothing."""
    opening = _content(state, start)
    marker = _MARKER.match(opening)
    if not marker:
        return False
    indent = state.sCount[start]
    indented = indent - state.blkIndent >= _INDENT
    closing = _closing_line(state, start, limit, marker[0], indent if indented else state.blkIndent)
    derive = _DERIVE.match(opening, marker.end())
    mistake = _mistaken_end(state, start, closing or limit, marker[0]) if derive else ""
    if derive and closing and not mistake and _opens_plain_code(state, closing, limit):
        mistake = _ANOTHER_OPENS.format(marker[0])
    if closing and not derive and _swallows_ours(state, start, closing, marker[0]):
        state.env["unclosed_code"], closing = start + 1, None
    elif derive and (code := state.env.pop("unclosed_code", 0)):
        mistake = f"The code block on line {code} is not closed before it. End that block with {marker[0]}"
    closing = None if mistake else closing
    state.line = (closing or start) + 1
    if derive:
        prefix = _prefix(state, start)
        lines = [(opening[derive.end() :].rstrip(), (start + 1, len(prefix) + derive.end()))]
        for line in range(start + 1, closing or start):
            padding = " " * (state.sCount[line] - indent)
            lines.append(
                ((padding + _content(state, line)).rstrip(), (line + 1, len(_prefix(state, line)) - len(padding)))
            )
        if len(lines) > 1 and not lines[0][0]:
            del lines[0]
        source = "\n".join(text for text, _ in lines)
        origins = tuple(origin for _, origin in lines)
        closed, folded = closing is not None, state.env["folded"] > 0
        state.env["fences"].append(Fence(source, start, state.line, prefix, origins, closed, indented, folded, mistake))
    return True


def _swallows_ours(state: StateBlock, start: int, end: int, marker: str) -> bool:
    """Whether a block of code was left open, and would end at the marker that is meant for one of our fences."""
    if _content(state, start)[len(marker) :].strip() in _SHOWN_AS_TEXT:
        return False
    lines = [_content(state, line) for line in range(start + 1, end) if state.sCount[line] == state.sCount[start]]
    return any(text.startswith(marker) and _DERIVE.match(text, len(marker)) for text in lines)


def _mistaken_end(state: StateBlock, start: int, end: int, marker: str) -> str:
    """Advice, if the lines before `end` show that the fence was left open, and would end at another's marker."""
    for line in range(start, end):
        text = _content(state, line).rstrip()[len(marker) if line == start else 0 :]
        if re.fullmatch(r"`{2,}|~{2,}|'''|´´´", text):
            return f"End it with {marker}, indented as far as its first line"
        if _MARKER.match(text.lstrip("> ")):
            return _ANOTHER_OPENS.format(marker)
        if re.search(r"(?:```|~~~)$", text):
            return f"Put its closing {marker} on a line of its own"
    return ""


def _opens_plain_code(state: StateBlock, line: int, limit: int) -> bool:
    """Whether a bare marker is set like an opening: after a blank line, and with code up to a marker like an end."""
    if not state.isEmpty(line - 1) or line + 1 >= limit or state.isEmpty(line + 1):
        return False
    end = next((later for later in range(line + 1, limit) if _MARKER.match(_content(state, later))), None)
    if end is None or _content(state, end).rstrip() != _content(state, line).rstrip():
        return False
    return not state.isEmpty(end - 1) and (end + 1 >= limit or state.isEmpty(end + 1))


def _closing_line(state: StateBlock, start: int, limit: int, marker: str, least_indent: int) -> int | None:
    is_ours = _DERIVE.match(_content(state, start), len(marker))
    search = marker, least_indent, state.sCount[start], limit
    if search in state.env["never_closed"]:  # an earlier fence has looked through all these lines
        return None
    for line in range(start + 1, limit):
        if state.isEmpty(line):
            continue
        if state.sCount[line] < least_indent:
            return None
        text = _content(state, line).rstrip()
        is_marker = text.startswith(marker) and not text.strip(marker[0])
        if is_marker and state.sCount[line] < state.sCount[start] + _INDENT:
            return line
        if is_ours and text.startswith(marker):
            return None
    state.env["never_closed"].add(search)
    return None


def _indented_container(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """Enters a block whose content is indented by four, so that this indent does not read as code."""
    opening = _content(state, start)
    label = _LABELLED_BLOCK.match(opening)
    if not (label or _TITLED_BLOCK.match(opening)) or state.sCount[start] - state.blkIndent >= _INDENT:
        return False
    outer = state.blkIndent, state.tShift[start], state.sCount[start]
    state.blkIndent = state.sCount[start] + _INDENT
    state.line = start + 1
    state.level += 1
    folded = bool(_FOLDED_BLOCK.match(opening))
    state.env["folded"] += folded
    state.env["prose"].update(() if label else (start,))
    if label:  # its content starts on the same line
        state.tShift[start] += label.end()
        state.sCount[start] = state.blkIndent
    state.md.block.tokenize(state, start if label else start + 1, limit)
    state.level -= 1
    state.env["folded"] -= folded
    state.blkIndent, state.tShift[start], state.sCount[start] = outer
    return True


def _other_line(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """Skips one line, so that anything may open on the next; or all of a comment or raw element that opens here."""
    state.line = start + 1
    text = _content(state, start)
    indented = state.sCount[start] - state.blkIndent >= _INDENT
    if not (_RAW_ELEMENT.match(text) or text.startswith("<!--")) and (not indented or start - 1 in state.env["prose"]):
        state.env["prose"].add(start)
    if "<" not in text or indented:
        return True
    text = _CODE_SPAN.sub("", text).lower()
    if raw := _RAW_ELEMENT.match(text):
        terminator, rest = f"</{raw[1]}", text
    elif "<!--" in text:
        terminator, rest = "-->", text.rpartition("<!")[2]
    else:
        return True
    if terminator not in rest:
        for line in range(start + 1, limit):
            if terminator in _content(state, line).lower():
                state.line = line + 1
                break
            if state.isEmpty(line) and not text.startswith("<"):
                break  # a comment that opens inside a paragraph ends with it
    return True

"""What sites add to CommonMark's blocks, but for the directives."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager

from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock, table
from markdown_it.token import Token

from derivgen.documents.markdown.html import RAW_OPENING, TAG, is_block_tag, raw_element_end
from derivgen.parse.prose import CODE_SPAN, DISPLAY_OPENING, find_math, math_at

INTERRUPTS = ["paragraph", "reference", "blockquote", "list"]
DEEPEST = 32  # blocks inside one another, of which a list's item is two
_INDENT = 4
_ADMONITION = re.compile(r"""(?:!!!|\?\?\?\+?) ?(?P<kind>[\w-]+)(?:[\w -]*["'](?P<title>.*)["']|(?P<words>.*))\s*$""")
_TAB = re.compile(r'===[!+]{0,2} +"(?P<title>.*)"\s*$')
_DELIMITER_ROW = re.compile(r"[|: \t]*-[-|: \t]*")
_ROW = re.compile(r"\|[ <!].*\|\s*")
_BAR = re.compile(r"(?<!\\)\|")
_HIDDEN_BAR = "\ufdd0"  # a noncharacter
_SPAN_OPENING = re.compile(rf"{RAW_OPENING.pattern}|<\w+\s[^<>]*$|{DISPLAY_OPENING.pattern}|[$`]|\\.", re.IGNORECASE)
_NO_FORMULA = re.compile(r"\n[ \t]*\n[ \t]*(?:#|```|~~~|[^\W\d_]{2,},?(?: [^\W\d_]+,?){3}|[\u4e00-\u9fff]{4})")
_CONTAINER_TAG = re.compile(r"<(/?)(?:div|table|center|figure|details|[uod]l|blockquote|section|tabs)\b", re.IGNORECASE)
_TARGET = re.compile(r"\(([^\s()]+)\)=\s*$")
_ABBREVIATION = re.compile(r"\*\[(.+?)\]: *(.*)")
_TIGHT_HEADING = re.compile(r"(#{2,6}(?=[^#\s])|#(?=[A-Z\u0400-\u042f\u3040-\u9fff]))(.*?)[ #]*$")
_LONGEST_FORMULA = 200  # lines


def install(markdown: MarkdownIt) -> None:
    ruler = markdown.block.ruler
    ruler.disable("html_block")
    ruler.at("table", _table, {"alt": ["paragraph", "reference"]})
    ruler.before("table", "too_deep", _too_deep)
    ruler.before("table", "indented_html", _indented_html)
    for rule in (_titled_block, _one_line):
        ruler.before("fence", rule.__name__, rule, {"alt": INTERRUPTS})
    ruler.before("lheading", "headless_table", _headless_table)
    ruler.before("lheading", "html_line", _html_line, {"alt": INTERRUPTS})
    ruler.before("lheading", "spanning_paragraph", _spanning_paragraph)


def content(state: StateBlock, line: int) -> str:
    return state.src[state.bMarks[line] + state.tShift[line] : state.eMarks[line]]


def push(state: StateBlock, type: str, line: int, text: str = "", **attrs: str) -> Token:
    token = state.push(type, "", 1 if type.endswith("_open") else -1 if type.endswith("_close") else 0)
    token.content, token.attrs, token.map = text, dict(attrs), [line, line + 1]
    if type == "inline":
        token.children = []
    return token


@contextmanager
def inside(state: StateBlock, type: str, line: int, **attrs: str) -> Iterator[None]:
    push(state, f"{type}_open", line).attrs = dict(attrs)
    yield
    push(state, f"{type}_close", line)


def push_words(state: StateBlock, type: str, line: int, text: str, **attrs: str) -> None:
    with inside(state, type, line, **attrs):
        push(state, "inline", line, text.strip())


def push_blocks(state: StateBlock, start: int, end: int, indent: int) -> None:
    """Reads these lines as blocks, all of them, though some be indented by less."""
    outer = state.blkIndent, state.lineMax
    state.lineMax = end
    while (start := state.skipEmptyLines(start)) < end:
        state.blkIndent = min(indent, state.sCount[start])
        state.md.block.tokenize(state, start, end)
        start = max(state.line, start + 1)
    state.blkIndent, state.lineMax = outer


def _too_deep(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """A little deeper, markdown-it would drop the lines without a word."""
    if state.level >= DEEPEST:
        push(state, "warning", start, "this is nested too deeply to be read, and is printed as its source")
        push(state, "code_block", start, content(state, start))
        state.line = start + 1
    return state.level >= DEEPEST


def _titled_block(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """An admonition, a details block or a content tab: a title, then content indented by four."""
    opening = content(state, start)
    match = _ADMONITION.match(opening) or _TAB.match(opening)
    if not match or state.is_code_block(start):
        return False
    if silent:
        return True
    indent, end = state.sCount[start] + _INDENT, start + 1
    while end < limit and (state.isEmpty(end) or state.sCount[end] >= indent):
        end += 1
    title = match["title"]
    if title is None:
        title = match["kind"].capitalize() + re.sub(r"\s+(?:inline|end)\b", "", match["words"])
    with inside(state, "admonition", start):
        push_words(state, "title", start, title)
        push_blocks(state, start + 1, end, indent)
    state.line = end
    return True


def _one_line(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """MyST's (target)=, an abbreviation's meaning, and a heading with no space after its #."""
    line = content(state, start)
    match = _TARGET.match(line) or _ABBREVIATION.match(line) or _TIGHT_HEADING.match(line)
    if not match or state.is_code_block(start):
        return False
    if silent:
        return True
    if match.re is _TARGET:
        push(state, "target", start, match[1])
    elif match.re is _ABBREVIATION:
        push_words(state, "paragraph", start, f"*{match[1]}*: {match[2]}")
    else:
        push_words(state, "heading", start, match[2], level=str(len(match[1])))
    state.line = start + 1
    return True


def _table(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """A table in which a formula keeps its bars, and no cell is lost without a word."""
    if (
        start + 1 >= limit
        or "|" not in content(state, start)
        or not _DELIMITER_ROW.fullmatch(content(state, start + 1))
    ):
        return False
    columns, source, first = len(_cells(content(state, start + 1))), state.src, len(state.tokens)
    rows: dict[int, str] = {}
    for line in range(start, start + 1 if silent else limit):
        if state.isEmpty(line):
            break
        rows[line] = _with_bars_hidden(content(state, line), columns)
        if _HIDDEN_BAR in rows[line]:
            state.src = state.src[: state.eMarks[line] - len(rows[line])] + rows[line] + state.src[state.eMarks[line] :]
    matched = table(state, start, limit, silent)
    state.src = source
    for token in state.tokens[first:]:
        token.content = token.content.replace(_HIDDEN_BAR, "|")
    for line, row in rows.items():
        if matched and not silent and line < state.line and any(map(str.strip, _cells(row)[columns:])):
            push(state, "warning", line, "this row has more cells than the table's head, and the last are left out")
    return matched


def _headless_table(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """Jekyll takes rows with no line of dashes."""
    end = next((line for line in range(start, limit) if not _ROW.fullmatch(content(state, line))), limit)
    if end - start < 2 or (end < limit and "|" in content(state, end)):
        return False
    with inside(state, "table", start):
        for line in range(start, end):
            with inside(state, "row", line):
                for cell in _cells(_with_bars_hidden(content(state, line), 0)):
                    push_words(state, "cell", line, cell.replace(_HIDDEN_BAR, "|"))
    state.line = end
    return True


def _cells(row: str) -> list[str]:
    return _BAR.split(row.strip().removeprefix("|").removesuffix("|"))


def _with_bars_hidden(row: str, columns: int) -> str:
    """A lone \\| is Markdown's escape, and a pair is TeX's norm. A bare bar is a formula's if the row has too many."""
    crowded = len(_cells(row)) > columns
    formulas = [(math.start, math.end) for math in find_math(row)]
    for start, end in (*formulas, *(code.span() for code in CODE_SPAN.finditer(row))):
        part = _BAR.sub(_HIDDEN_BAR, row[start:end]) if crowded else row[start:end]
        if (start, end) in formulas and part.count("\\|") % 2 == 0:
            part = part.replace("\\|", f"\\{_HIDDEN_BAR}")
        row = row[:start] + part + row[end:]
    return row


def _indented_html(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """Inside an HTML element, indented lines are not code."""
    if not state.is_code_block(start):
        return False
    counted, depth = state.env.get("open elements", (0, 0))
    for token in state.tokens[counted:]:
        if token.type == "inline":
            for closing in _CONTAINER_TAG.findall(re.sub(r"(?s)<!--.*?-->", "", CODE_SPAN.sub("", token.content))):
                depth = max(0, depth + (-1 if closing else 1))
    state.env["open elements"] = len(state.tokens), depth
    if not depth and not (start and is_block_tag(content(state, start - 1))):
        return False
    outer, state.blkIndent = state.blkIndent, state.sCount[start]
    state.md.block.tokenize(state, start, limit)
    state.blkIndent = outer
    return True


def _html_line(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """A line that starts with a block's tag ends the paragraph before it. If it holds only tags, it starts none."""
    line = content(state, start)
    if state.is_code_block(start) or not (is_block_tag(line) or RAW_OPENING.match(line)):
        return False
    if silent:
        return not line.startswith("<!--") or "-->" not in line
    if TAG.sub("", line).strip() or RAW_OPENING.search(line):
        return False
    push_words(state, "paragraph", start, line)
    state.line = start + 1
    return True


def _spanning_paragraph(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    """A paragraph with a display or raw HTML in it, whose lines may be blank, or start with - or #."""
    terminators = state.md.block.ruler.getRules("paragraph")
    outer, state.parentType = state.parentType, "paragraph"
    is_raw = bool(RAW_OPENING.match(content(state, start)))
    line, spans = start, is_raw
    while True:
        last = _last_line_of_spans(state, line, limit)
        spans |= last > line
        line = last + 1
        if line >= limit or state.isEmpty(line) or (is_raw and content(state, last).rstrip().endswith(">")):
            break
        is_lazy = state.sCount[line] - state.blkIndent >= _INDENT or state.sCount[line] < 0
        if not is_lazy and any(rule(state, line, limit, True) for rule in terminators):
            break
        if not spans and re.fullmatch(r"(?:-+|=+)\s*", content(state, line)):
            break
    state.parentType = outer
    if spans:
        push_words(state, "paragraph", start, state.getLines(start, line, state.blkIndent, False))
        state.line = line
    return spans


def _last_line_of_spans(state: StateBlock, line: int, limit: int) -> int:
    """The line on which all that opens on this one has closed."""
    text, position = content(state, line), 0
    while opening := _SPAN_OPENING.search(text, position):
        at = opening.start()
        end = _span_end(text, at)
        if not end and (opening[0][0] == "<" or DISPLAY_OPENING.match(text, at)):
            is_raw = bool(RAW_OPENING.match(text, at))
            stop = min(limit, _line_after_raw(state, line, len(text) - at) if is_raw else line + _LONGEST_FORMULA)
            ahead = "\n".join([text, *(content(state, later) for later in range(line + 1, stop))])
            end = _span_end(ahead, at)
            span = ahead[at : end or at]
            may_be_blank = text.startswith("<") if is_raw else span[:1] != "<" and not _NO_FORMULA.search(span)
            if end and (may_be_blank or "\n\n" not in span):
                line += span.count("\n")
                text = content(state, line)
                end -= ahead.rfind("\n", 0, end) + 1
            else:
                end = None
        position = end or opening.end()
    return line


def _line_after_raw(state: StateBlock, line: int, before_end: int) -> int:
    end = raw_element_end(state.src, state.eMarks[line] - before_end, len(state.src))
    return bisect_left(state.eMarks, end) + 1 if end else line


def _span_end(text: str, at: int) -> int | None:
    if text[at] == "<":
        tag = None if RAW_OPENING.match(text, at) else TAG.match(text, at)
        return tag.end() if tag else raw_element_end(text, at, len(text))
    if code := CODE_SPAN.match(text, at):
        return code.end()
    math = math_at(text, at)
    return math.end if math else None

"""Named blocks between fences of ```, ::: or ///, as MyST, Quarto, Docusaurus, mdBook and pymdownx write them."""

from __future__ import annotations

import re
import textwrap
from dataclasses import dataclass

from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock

from derivgen.documents.markdown.block_rules import DEEPEST, INTERRUPTS, content, inside, push, push_blocks, push_words
from derivgen.documents.markdown.nodes import attributes_of, labelled

_OPENING = re.compile(r"(`{3,}(?=[^`]*$|\{[\w:-]+\})|~{3,}|:{3,}|/{3,})[ \t]*(.*?)[ \t]*$")
_NAMED = re.compile(r"\{([a-z][\w:-]*)\}\s*(.*)|([a-zA-Z][\w-]*)(?:\[(.*)\]|\s*\|\s*(.*)|\s+(.*)|(\{.*\}))?")
_OPTION = re.compile(r":?([\w-]+):(?:\s+(.*))?")
_CALLOUTS = frozenset(
    "note tip hint info important warning caution attention danger error success question failure bug abstract quote"
    " seealso todo theorem lemma corollary proposition definition example exercise solution proof remark algorithm"
    " axiom conjecture criterion observation property assumption exercise-start solution-start".split()
)
_TITLED = frozenset(
    "admonition admonish details dropdown toggle tab tab-item card grid-item-card topic sidebar".split()
)
_GROUPS = frozenset(
    "div container tab-set tabs grid grid-item margin only html define glossary columns column code-group"
    " exercise-end solution-end".split()
)
_LISTINGS = frozenset("code code-block sourcecode mermaid dot tikz".split())
_CELLS = frozenset("code-cell ipython3 python r julia ojs bash sql".split())
_CELL_OPTION = re.compile(r"^#\| *([\w-]+): *(.*)\n", re.MULTILINE)
_LEFT_OUT = frozenset(
    "toctree tableofcontents contents bibliography footbibliography raw eval-rst literalinclude include youtube".split()
)
_KIND_OF_ID = {
    "thm": "theorem",
    "lem": "lemma",
    "cor": "corollary",
    "prp": "proposition",
    "def": "definition",
    "exm": "example",
    "exr": "exercise",
}


@dataclass
class _Directive:
    name: str
    argument: str
    options: dict[str, str]
    line: int
    first: int  # of its content
    end: int


def install(markdown: MarkdownIt) -> None:
    markdown.block.ruler.before("fence", "directive", _directive, {"alt": INTERRUPTS})


def _directive(state: StateBlock, start: int, limit: int, silent: bool) -> bool:
    opening = _OPENING.match(content(state, start))
    if not opening or state.is_code_block(start) or not (head := _head(opening[1][0], opening[2])):
        return False
    closing = _closing_line(state, start, limit, opening[1])
    if closing is None and opening[1][0] in "/:" and not opening[2].startswith("{") and head[0] not in _CALLOUTS:
        return False
    if silent:
        return True
    if closing is None:
        push(state, "warning", start, f"this {opening[1]} is never closed, so it takes all that follows")
    directive = _Directive(*head, start, start + 1, limit if closing is None else closing)
    if opening[1][0] == "/" or opening[2].startswith(f"{{{directive.name}}}"):
        _read_options(state, directive, indented=opening[1][0] == "/")
    _push_directive(state, directive, is_code=opening[1][0] in "`~")
    state.line = min(limit, directive.end + 1)
    return True


def _head(sign: str, info: str) -> tuple[str, str, dict[str, str]] | None:
    """The name, the argument and the options on an opening line. None for a fence of plain code."""
    named = _NAMED.fullmatch(info.rstrip(": "))
    if sign in "`~":
        if info.split()[:1] == ["admonish"]:
            kind = re.match(r"admonish\s+(\w+)\b(?!=)", info)
            return "admonish", attributes_of(info).get("title", kind[1].capitalize() if kind else "Note"), {}
        return (named[1], named[2], {}) if named and named[1] else None
    if named:
        argument = next(filter(None, (named[2], *named.groups()[3:])), "")
        options = attributes_of(argument) if argument.startswith("{") and argument.endswith("}") else {}
        return (
            (named[1] or named[3]).lower().removeprefix("callout-"),
            options.get("title", "" if options else argument),
            options,
        )
    if sign == "/" or not info.startswith("{"):
        return None
    options = attributes_of(info)
    classes = [name.removeprefix("callout-") for name in options.get("class", "").split()]
    prefix = options.get("id", "").partition("-")[0]
    name = next((name for name in classes if name in _CALLOUTS), "figure" if prefix in ("fig", "tbl") else "div")
    return _KIND_OF_ID.get(prefix, name), options.get("title") or options.get("name", ""), options | {"pandoc": ""}


def _closing_line(state: StateBlock, start: int, limit: int, marker: str) -> int | None:
    depth, code = 1, ""
    for line in range(start + 1, limit):
        if not state.isEmpty(line) and state.sCount[line] < state.blkIndent:
            return None
        if not (fence := _OPENING.match(content(state, line))):
            continue
        if marker[0] in "`~":
            if fence[1].startswith(marker) and not fence[2] and state.sCount[line] < state.sCount[start] + 4:
                return line
        elif code or fence[1][0] in "`~":
            code = "" if code and fence[1].startswith(code) and not fence[2] else code or fence[1]
        elif fence[1][0] == marker[0]:
            depth += 1 if fence[2] else -1
            if not 0 < depth < DEEPEST:
                return None if depth else line
    return None


def _read_options(state: StateBlock, directive: _Directive, *, indented: bool) -> None:
    """Lines of `:key: value`, a block between two ---, or with pymdownx, indented lines of `key: value`."""
    dashed = directive.first < directive.end and content(state, directive.first).rstrip() == "---"
    directive.first += dashed
    key = ""
    while directive.first < directive.end:
        line = content(state, directive.first).rstrip()
        is_deeper = state.sCount[directive.first] > state.sCount[directive.line]
        option = _OPTION.fullmatch(line)
        if dashed and line == "---":
            directive.first += 1
            return
        if option and (dashed or (is_deeper if indented else line.startswith(":"))):
            key = option[1]
            directive.options[key] = (option[2] or "").strip("\"'")
        elif key and (dashed or (is_deeper and line and not line.startswith(("\\", "$")))):
            directive.options[key] += f" {line}"
        elif not dashed:
            return
        directive.first += 1


def _push_directive(state: StateBlock, directive: _Directive, *, is_code: bool) -> None:
    name, argument, options, line = (
        directive.name.removeprefix("prf:"),
        directive.argument,
        directive.options,
        directive.line,
    )
    label = options.get("label") or options.get("id") or ("" if "pandoc" in options else options.get("name", ""))
    attrs = {"id": label} if label else {}
    source = textwrap.dedent(state.getLines(directive.first, directive.end, state.blkIndent, False))

    def push_content() -> None:
        push_blocks(state, directive.first, directive.end, state.sCount[line])

    if name == "math":
        with inside(state, "paragraph", line):
            tex = f"{argument}\n{source}" if argument else source
            push(state, "math", line if argument else directive.first, labelled(tex, label), display="")
    elif name in _LISTINGS or name in _CELLS:
        language = argument if name.startswith(("code", "source")) else name
        if name in _LISTINGS or (source := _shown_code(state, directive, source)):
            title = options.get("caption", "")
            push(state, "code_block", line, source, language=language or "python", title=title, **attrs)
    elif _is_hidden(options):
        push(state, "hint", line, "this is not shown in a browser, and is left out")
    elif name in ("figure", "image", "figure-md", "table", "list-table") and not (is_code and "pandoc" in options):
        with inside(state, "figure", line, **attrs, directive=name):
            if argument and name in ("figure", "image"):
                sizes = {key: options[key] for key in ("alt", "width", "height") if key in options}
                with inside(state, "paragraph", line):
                    push(state, "image", line, src=argument, **sizes)
            elif argument and name != "figure-md":
                push_words(state, "caption", line, argument)
            push_content()
    elif name.endswith("caption"):
        with inside(state, "caption", line):
            push_content()
    elif name in ("epigraph", "pull-quote", "highlights") or name in _GROUPS:
        with inside(state, "group" if name in _GROUPS else "quote", line, **attrs):
            if "pandoc" in options and re.fullmatch(r"\S+\.[a-z]\w{1,3}", source.strip()):
                push(state, "warning", line, f"only a site can show {source.strip()}, so its name is printed")
            if name == "margin" and argument:
                push_words(state, "term", line, argument)
            push_content()
    elif name in _LEFT_OUT:
        push(state, "warning", line, f"only a site can carry out the directive {name}, so it is left out")
    elif name != "index":
        is_known = name in _CALLOUTS or name in _TITLED
        if not is_known:
            push(state, "warning", line, f"a handout does not know the directive {name}, and prints what it holds")
        kind = "" if name in _TITLED else name.removesuffix("-start").replace("seealso", "see also").capitalize()
        if (directive.name.startswith("prf:") and name != "proof") or label.partition("-")[0] in _KIND_OF_ID:
            attrs["kind"], kind = kind or name.capitalize(), ""
        with inside(state, "admonition", line, **attrs, **({"pandoc": ""} if "pandoc" in options else {})):
            push_words(state, "title", line, f"{kind}: {argument}" if kind and argument else kind or argument)
            if is_known or not is_code:
                push_content()
            elif source.strip():
                push(state, "code_block", line, source)


def _shown_code(state: StateBlock, cell: _Directive, source: str) -> str:
    """Of a notebook's cell, as much as the site shows. What is missing gets a warning."""
    options = cell.options | dict(_CELL_OPTION.findall(source))
    tags = options.get("tags", "").replace("_", "-")
    if options.get("include") == "false" or "remove-cell" in tags:
        return ""
    if options.get("echo") == "false" or re.search("(?:hide|remove)-(?:input|cell)", tags):
        push(state, "warning", cell.line, "a handout runs no code, so this cell, which hides its code, is left out")
        return ""
    push(state, "warning", cell.line, "a handout runs no code, so this cell is printed without its output")
    return _CELL_OPTION.sub("", source)


def _is_hidden(options: dict[str, str]) -> bool:
    """Quarto's content for some formats only. A handout takes what the browser gets."""
    when, unless = options.get("when-format", "html"), options.get("unless-format", "")
    applies = when.startswith("html") and not unless.startswith("html")
    is_for_formats = bool(options.keys() & {"when-format", "unless-format"})
    return is_for_formats and ("content-hidden" if applies else "content-visible") in options.get("class", "").split()

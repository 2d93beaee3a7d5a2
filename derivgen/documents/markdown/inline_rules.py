"""What sites add to a line of CommonMark: math, attribute lists, roles, references and raw HTML."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache

from markdown_it import MarkdownIt
from markdown_it.helpers import parseLinkLabel
from markdown_it.rules_inline import StateInline
from markdown_it.token import Token

from derivgen.documents.markdown.html import TAG, raw_element_end
from derivgen.documents.markdown.nodes import labelled
from derivgen.parse.prose import math_at

Rule = Callable[[StateInline, bool], bool]

_ATTRIBUTE = r"""(?:[#.][\w:.-]+|-|[\w-]+ ?= ?(?:"[^"]*"|'[^']*'|[^\s}]+))"""
_ATTRIBUTES = re.compile(rf"\{{ *{_ATTRIBUTE}(?:,? +{_ATTRIBUTE})* *\}}|\{{:[^{{}}\n]*\}}")
# In Quarto, MyST and d2l.
_EQUATION_LABEL = re.compile(r"[ \t]*\{ *#([^\s}]+)[^}\n]*\}|[ \t]*\(([\w:.-]+)\)[ \t]*(?=\n|\Z)|\s*:eqlabel:`([^`]+)`")
_ROLE = re.compile(r"(?:\{([a-z][\w:-]*)\}|:([a-z]+):)(`+)(.+?)\3(?!`)", re.DOTALL)
_STYLE_OF_ROLE = {"sub": "sub", "subscript": "sub", "sup": "sup", "superscript": "sup", "u": "u", "del": "s"}
_CODE_ROLES = "kbd code file command samp class func meth mod attr obj data exc".split()
_TEXT_ROLES = "term abbr guilabel menuselection dfn download".split()
_D2L_ROLES = "label width height eqref numref ref cite citet citep begin_tab class func mod math".split()
_QUARTO_KINDS = "eq|fig|tbl|sec|thm|lem|cor|prp|def|exm|exr|lst"
_QUARTO_REFERENCE = re.compile(rf"(\[-?)?(?<!\w)@((?i:{_QUARTO_KINDS})-[\w-]*\w)(?(1)\])")
_CITATION = re.compile(r"\[-?@[\w:.-]+[^\[\]]*\](?![(\[])")
_WIKI_LINK = re.compile(r"(?<!!)\[\[(?=[^\[\]]*[^\W\d_]{3})([^\[\]|$,]+)(?:\|([^\[\]$]+))?\]\](?![(\[])")
_IDLE_BRACKET = re.compile(r"([!^]?\[)(?:[^\[\]]{0,80}+\[){12}")
_SPACED_IMAGE = re.compile(r"""!\[([^\[\]]*)\]\(([^\s()<>"']+(?: [^\s()<>"']+)+\.\w{3,4})\)""")
_ICON = re.compile(r":(?:material|fontawesome|octicons|simple)-[\w-]+:")
_STYLES = {
    "strong": re.compile(r"(?<![\w=])==(?=[^\s=>])(.{1,300}?)(?<=[^\s=<])==(?![\w=])"),
    "u": re.compile(r"\^\^(?=[^\s^])(.{1,300}?)(?<=\S)\^\^"),
    "sup": re.compile(r"\^([A-Za-z0-9]+)\^"),
    "sub": re.compile(r"(?<!~)~([A-Za-z0-9]+)~(?!~)"),
    "code": re.compile(r"(?<![\w+])\+\+([\w-]+(?:\+[\w-]+)*)\+\+"),
}
_CJK_STRONG = re.compile(r"\*\*(?=\S)(?=[^*\n]*(?:\*\*)?[\u3000-\u9fff\uff00-\uffef])([^*\n]+)(?<=\S)\*\*")


def install(markdown: MarkdownIt) -> None:
    """Inline tokens come to carry `meta["line"]`, the number of lines before them in their block."""
    ruler = markdown.inline.ruler
    rules: dict[str, tuple[Rule, ...]] = {
        **dict.fromkeys("$\\", (_math,)),
        "@": (_reference,),
        "[": (_idle_bracket, _reference),
        **dict.fromkeys("=~+*", (_style,)),
        "{": (_role, _attributes),
        ":": (_role, _reference),
        "^": (_idle_bracket, _style, _inline_footnote),
        "!": (_idle_bracket, _spaced_image),
    }

    def by_first_character(state: StateInline, silent: bool) -> bool:
        return any(rule(state, silent) for rule in rules.get(state.src[state.pos], ()))

    ruler.before("escape", "sites", by_first_character)
    ruler.at("html_inline", _html)
    for name, active in zip(ruler.get_active_rules(), ruler.getRules(""), strict=True):
        if name != "text":
            ruler.at(name, _noting_line(active))


def _noting_line(rule: Rule) -> Rule:
    def noting(state: StateInline, silent: bool) -> bool:
        if silent:
            return rule(state, silent)
        first, start = len(state.tokens), state.pos
        matched = rule(state, silent)
        for token in state.tokens[first:]:
            if token.type != "text":
                token.meta.setdefault("line", bisect_left(_line_ends(state.src), start))
        return matched

    return noting


@lru_cache(maxsize=2)  # a block's text, and that of an image's description inside it
def _line_ends(text: str) -> list[int]:
    return [end.start() for end in re.finditer("\n", text)]


def _push(state: StateInline, type: str, content: str = "", **attrs: str) -> Token:
    token = state.push(type, "", 0)
    token.content, token.attrs = content, dict(attrs)
    return token


def _math(state: StateInline, silent: bool) -> bool:
    if not (math := math_at(state.src, state.pos, state.posMax)):
        return False
    label = _EQUATION_LABEL.match(state.src, math.end, state.posMax) if math.display else None
    if not silent:
        tex = math.tex
        if label:
            name = label[label.lastindex or 0]
            tex = f"{tex}\\tag{{{name}}}" if re.fullmatch(r"[\d.]+[a-z]?", name) else tex
            tex = labelled(tex, name)
        _push(state, "math", tex, **({"display": ""} if math.display else {}))
    state.pos = label.end() if label else math.end
    return True


def _role(state: StateInline, silent: bool) -> bool:
    """MyST's {name}`text`, and d2l's :name:`text`."""
    match = _ROLE.match(state.src, state.pos, state.posMax)
    if not match or (match[2] and match[2] not in _D2L_ROLES):
        return False
    state.pos = match.end()
    if silent:
        return True
    name, text = (match[1] or match[2]).removeprefix("py:").removeprefix("prf:"), match[4]
    titled = re.fullmatch(r"(.*?)\s*<(.+)>", text, re.DOTALL)
    title, target = titled.groups() if titled else ("", text)
    if name == "math":
        _push(state, "math", text)
    elif name in ("eq", "eqref"):
        _push(state, "math", f"\\eqref{{{target}}}")
    elif name in ("ref", "numref", "doc"):
        _push(state, "reference", title, target=target)
    elif name in ("label", "width", "height"):
        _push(state, "attributes", f'{{: {"id" if name == "label" else name}="{text}"}}')
    elif name.startswith(("cite", "footcite")):
        _citation(state, f"[{text}]")
    elif name in _STYLE_OF_ROLE:
        state.push(f"{_STYLE_OF_ROLE[name]}_open", "", 1)
        _push(state, "text", text)
        state.push(f"{_STYLE_OF_ROLE[name]}_close", "", -1)
    elif name in _CODE_ROLES:
        _push(state, "code", title or text.lstrip("~"))
    elif name != "index" or not titled or title:
        if name not in (*_TEXT_ROLES, "index"):
            _push(state, "warning", f"a handout does not know the role {name}, and prints only its text")
        _push(state, "text", title or text)
    return True


def _citation(state: StateInline, text: str) -> None:
    _push(state, "warning", f"a handout has no bibliography, so the citation {text} is printed as its key")
    _push(state, "text", text)


def _attributes(state: StateInline, silent: bool) -> bool:
    """What may be an attribute list. Whether it is one depends on where it stands, which the tree knows."""
    if not (match := _ATTRIBUTES.match(state.src, state.pos, state.posMax)):
        return False
    if "$" in match[0] and not re.search("[\"']", match[0]):
        return False
    if not silent:
        _push(state, "attributes", match[0])
    state.pos = match.end()
    return True


def _reference(state: StateInline, silent: bool) -> bool:
    """Quarto's @fig-name and [@citation], a wiki's [[page|words]], and Material's :material-icon:."""
    patterns = (_QUARTO_REFERENCE, _CITATION, _WIKI_LINK, _ICON)
    if silent and state.src[state.pos] == "[":  # or no link could hold one
        return False
    if not (match := next(filter(None, (p.match(state.src, state.pos, state.posMax) for p in patterns)), None)):
        return False
    state.pos = match.end()
    if silent:
        return True
    if match.re is _CITATION:
        _citation(state, match[0].replace("@", ""))
    elif match.re is _WIKI_LINK:
        _push(state, "reference", match[2] or match[1], target=match[1])
    elif match.re is _ICON:
        _push(state, "warning", f"the icon {match[0]} is left out")
    elif (target := match[2][0].lower() + match[2][1:]).startswith("eq-"):
        _push(state, "math", f"\\eqref{{{target}}}")
    else:
        _push(state, "reference", target=target)
    return True


def _idle_bracket(state: StateInline, silent: bool) -> bool:
    """One that so many more follow opens nothing, and markdown-it would take long to find that out."""
    if not (match := _IDLE_BRACKET.match(state.src, state.pos, state.posMax)):
        return False
    if not silent:
        state.pending += match[1]
    state.pos = match.end(1)
    return True


def _style(state: StateInline, silent: bool) -> bool:
    """The marks of pymdownx. And bold in scripts without spaces, which CommonMark refuses beside punctuation."""
    for style, pattern in (*_STYLES.items(), ("strong", _CJK_STRONG)):
        if (match := pattern.match(state.src, state.pos, state.posMax)) and match[1].count("$") % 2 == 0:
            if not silent and style == "code":
                _push(state, "code", match[1].title())
            elif not silent:
                _push_inside(state, style, *match.span(1))
            state.pos = match.end()
            return True
    return False


def _inline_footnote(state: StateInline, silent: bool) -> bool:
    """Pandoc's ^[note]."""
    if not state.src.startswith("^[", state.pos) or (end := parseLinkLabel(state, state.pos + 1)) < 0:
        return False
    if not silent:
        _push_inside(state, "footnote_ref", state.pos + 2, end)
    state.pos = end + 1
    return True


def _spaced_image(state: StateInline, silent: bool) -> bool:
    """Most Markdowns, but not CommonMark, take a space in the name of an image."""
    if not (match := _SPACED_IMAGE.match(state.src, state.pos, state.posMax)):
        return False
    if not silent:
        _push(state, "image", src=match[2], alt=match[1])
    state.pos = match.end()
    return True


def _push_inside(state: StateInline, type: str, start: int, end: int) -> None:
    limit, state.pos, state.posMax = state.posMax, start, end
    state.push(f"{type}_open", "", 1)
    state.md.inline.tokenize(state)
    state.push(f"{type}_close", "", -1)
    state.posMax = limit


def _html(state: StateInline, silent: bool) -> bool:
    """A tag, however carelessly written, or all of an element that holds no Markdown."""
    if state.src[state.pos] != "<":
        return False
    kind, end = "raw", raw_element_end(state.src, state.pos, state.posMax)
    if not end and (tag := TAG.match(state.src, state.pos, state.posMax)):
        kind, end = "tag", tag.end()
    if not end:
        return False
    if not silent:
        _push(state, kind, state.src[state.pos : end])
    state.pos = end
    return True

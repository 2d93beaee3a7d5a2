"""Raw HTML as nodes. Markdown counts inside any element, so tags arrive loose among its nodes, and are paired here."""

from __future__ import annotations

import re
from html import unescape

from derivgen.documents.markdown.nodes import Node, attributes_of

TAG = re.compile(
    r"""<(/?)([a-zA-Z][\w.-]*)((?:\s(?:"[^"<]*"|'[^'<]*'|[^<>$])*+)?/?)>|<![A-Za-z][^<>]*>|<\?xml[^<>]*>"""
)
RAW_OPENING = re.compile(r"<!--|<(pre|script|style|svg|textarea|math|head)(?=[\s>]|$)", re.IGNORECASE)


def _table(**types: str) -> dict[str, str]:
    return {tag: type for type, tags in types.items() for tag in tags.split()}


_BLOCKS = _table(
    group="div p section article main aside header footer nav dl body html tabs noscript",
    centre="center",
    figure="figure",
    caption="figcaption caption",
    admonition="details tabitem admonition",
    title="summary",
    quote="blockquote dd",
    term="dt",
    list="ul ol",
    item="li",
    table="table",
    row="tr",
    cell="td th",
    rule="hr",
    heading="h1 h2 h3 h4 h5 h6",
    ignored="thead tbody tfoot colgroup col",
)
_INLINE = _table(
    em="em i var cite dfn",
    strong="strong b mark",
    s="s del strike",
    u="u ins",
    sub="sub",
    sup="sup",
    code="code kbd tt samp",
    link="a",
    image="img",
    hardbreak="br",
    span="span font small big abbr label time picture nobr",
    embedded="iframe video audio canvas object embed",
    ignored="wbr source link meta track param",
)
_EMPTY = frozenset("br hr img embed input".split())
# The open elements that a tag ends, and those that it does not look beyond.
_ENDS = {
    "cell": (("cell",), ("table",)),
    "row": (("row",), ("table",)),
    "item": (("item",), ("list",)),
}
_DEEPEST = 20


def raw_element_end(text: str, start: int, limit: int) -> int | None:
    """Where the comment, or the element that holds no Markdown, that opens here ends."""
    if not (opening := RAW_OPENING.match(text, start, limit)):
        return None
    if not opening[1]:
        end = text.find("-->", start + 2, limit)
        return end + 3 if end >= 0 else None
    slash = "/?" if opening[1].lower() == "svg" else "/"  # only a drawing may hold another
    depth = 1
    for tag in re.compile(rf"<({slash}){opening[1]}(?:\s[^<>]*)?>", re.IGNORECASE).finditer(text, opening.end(), limit):
        depth += -1 if tag[1] else 1
        if not 0 < depth < _DEEPEST:
            return None if depth else tag.end()
    return None


def is_block_tag(text: str) -> bool:
    tag = TAG.match(text)
    return bool(tag and tag[2] and tag[2].lower() in _BLOCKS)


def raw_element(html: str, line: int) -> Node:
    if html.startswith("<!--"):
        return Node("comment", line, html[4:-3])
    head, _, rest = html.partition(">")
    name, body, attrs = re.split(r"\W", head)[1].lower(), rest.rpartition("<")[0], attributes_of(head)
    if name == "svg":
        return Node("image", line, html, {"alt": attrs.get("aria-label", "")})
    if name in ("pre", "textarea"):
        language = re.search(r"""class=["'][^"']*lang(?:uage)?-(\w+)""", html)
        code = unescape(re.sub(r"</?(?:code|span|b|i|em|strong|a)\b[^<>]*>", "", body))
        return Node("code_block", line, code, {"language": language[1] if language else attrs.get("class", "")})
    if name == "math":
        if tex := re.search(r"""<annotation encoding=["']application/x-tex["']>(.*?)</""", body, re.DOTALL):
            return Node("math", line, unescape(tex[1]), {"display": ""} if attrs.get("display") == "block" else {})
        text = Node("text", line, " ".join(unescape(re.sub(r"<[^<>]*>", " ", body)).split()))
        return Node("span", line, children=[Node("warning", line, "of MathML, only the characters are printed"), text])
    if attrs.get("type", "").startswith("math/tex"):
        tex_only = re.sub(r"%?\s*<!\[CDATA\[|%?\]\]>", "", body)
        return Node("math", line, tex_only, {"display": ""} if "display" in attrs["type"] else {})
    return (
        Node("hint", line, "a script is left out, with all that it would draw")
        if name == "script" and "mathjax" not in html.lower()
        else Node("span", line)
    )


def paired(nodes: list[Node]) -> list[Node]:
    """The nodes, with those between two tags put inside an element. An element that is never closed takes the rest."""
    top = Node("", 0)
    opened = [("", top)]
    for node in nodes:
        if node.type != "tag":
            opened[-1][1].children.append(node)
            continue
        tag = TAG.match(node.content)
        name = (tag[2] or "").lower() if tag else ""
        if not tag or not name or (_BLOCKS.get(name) or _INLINE.get(name)) == "ignored":
            continue
        if tag[1] and name != "br":
            names = [each for each, _ in opened]
            if name in names:
                del opened[len(names) - 1 - names[::-1].index(name) :]
            continue
        element = _element(name, attributes_of(tag[3]), node.line)
        _end_implied(opened, name, element.type)
        opened[-1][1].children.append(element)
        if name not in _EMPTY and not tag[3].endswith("/") and len(opened) < _DEEPEST:
            opened.append((name, element))
    return top.children


def _end_implied(opened: list[tuple[str, Node]], name: str, type: str) -> None:
    if opened[-1][0] in ("p", "dt", "dd") and name in ("p", "dt", "dd") and (name != "p" or opened[-1][0] == "p"):
        opened.pop()
    ended, bounds = _ENDS.get(type, ((), ()))
    for depth in range(len(opened) - 1, 0, -1):
        if opened[depth][1].type in bounds:
            return
        if opened[depth][1].type in ended:
            del opened[depth:]
            return


def _element(name: str, given: dict[str, str], line: int) -> Node:
    style = dict(re.findall(r"([\w-]+)\s*:\s*([^;]*[^;\s])", given.get("style", "")))
    attrs: dict[str, str] = {
        key: given[key] for key in ("id", "href", "src", "alt", "width", "height", "colspan", "rowspan") if key in given
    }
    attrs |= {key: style[key] for key in ("width", "height") if key in style}
    align = style.get("text-align") or given.get("align", "")
    node = Node(_BLOCKS.get(name) or _INLINE.get(name, ""), line, attrs=attrs)
    match node.type:
        case "":
            message = f"a handout does not know the tag <{name}>, and leaves it out. Any text inside it is kept"
            node.type, node.children = "span", [Node("warning", line, message)]
        case "embedded":
            message = f"paper cannot show this <{name}>, so a placeholder is printed"
            address = given.get("src") or given.get("data", "")
            words = Node("text", line, f"[{given.get('title') or address[:100] or name}]")
            node.type, node.children = "em", [Node("warning", line, message), words]
        case "link" if "href" not in given:
            node.type, node.attrs = "span", {"id": given.get("name") or given.get("id", "")}
        case "group" if align == "center" or "center" in given.get("class", "").split():
            node.type = "centre"
        case "group" if "figcaption" in given.get("class", "") or "caption" in given.get("class", "").split():
            node.type = "caption"
        case "admonition" if (
            title := given.get("label") or given.get("title") or given.get("value") or given.get("type")
        ):
            node.children = [Node("title", line, children=[Node("text", line, title)])]
        case "heading":
            node.attrs["level"] = name[1]
        case "list" if name == "ol":
            node.attrs["start"] = given["start"] if given.get("start", "").isdecimal() else "1"
        case "cell":
            node.attrs |= {"align": align.lower()} | ({"head": ""} if name == "th" else {})
    return node

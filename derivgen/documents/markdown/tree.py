"""From markdown-it's tokens to the tree, with all that depends on a node's neighbours."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import groupby

from markdown_it.token import Token

from derivgen.documents.markdown.html import is_block_tag, paired, raw_element
from derivgen.documents.markdown.nodes import Node, attributes_of
from derivgen.parse.prose import math_at

_TYPES = {
    "bullet_list": "list",
    "ordered_list": "list",
    "list_item": "item",
    "blockquote": "quote",
    "dl": "group",
    "dt": "term",
    "dd": "quote",
    "tr": "row",
    "th": "cell",
    "td": "cell",
    "hr": "rule",
    "fence": "code_block",
    "code_inline": "code",
    "footnote_reference": "footnote",
    "text_special": "text",
}
_HOLD_BLOCKS = frozenset("root item quote admonition cell group centre figure footnote".split())
_DEEPEST = 100
_OWN_CONTENTS = "the page's own table of contents is left out. --toc makes one"
_ALERT = re.compile(r"\[!(\w+)\][+-]?\s*")
_TASKS = {"[ ] ": r"\square", "[x] ": r"\boxtimes", "[X] ": r"\boxtimes"}
# What would be markup if it were whole, or if a handout knew it.
_UNREAD = re.compile(
    r"\$\$|\\[(\[]|(?<![\w:.])\\[a-zA-Z]{2,}|\\[a-zA-Z]{2,}\{|\$[^\s$]*[\\^][^\s$]+"
    r"|\[\^[^\[\]\s]+\]|!\[[^\[\]]*\][(\[]|\]\([^()]*[./#][^()]*\)"
    r"|\{(?:\+\+|--|~~|>>|==)|(?<![\w:]):[a-z][a-z_]{2,}:(?![\w:])"
    r"|^(?::::|///|!!!|\?\?\?|-+8<-+|\|?[ :]*---+[ :]*\|)|\*\*(?=\w)|\[\[[^\[\]\d]+\]\]"
)


def tree_of(tokens: list[Token]) -> Node:
    root = Node("root", 1, children=_nodes(tokens, 1))
    _arrange(root)
    for node in list(root.walk()):
        _refine(node)
    return root


def _nodes(tokens: list[Token], first_line: int) -> list[Node]:
    opened = [Node("", 0)]
    line, skipped = first_line, 0
    for token in tokens:
        line = token.map[0] + 1 if token.map else first_line + token.meta["line"] if "line" in token.meta else line
        if token.type.startswith(("thead", "tbody")):
            continue
        if token.nesting and (skipped or (token.nesting > 0 and len(opened) > _DEEPEST)):
            skipped += token.nesting
        elif token.nesting < 0:
            opened.pop()
        elif token.type == "inline":
            words = _nodes(token.children or [], line)
            is_bare = opened[-1].type == "cell"
            opened[-1].children += [Node("paragraph", line, children=words)] if is_bare else words
        else:
            opened[-1].children.append(node := _node(token, line))
            line += token.type.endswith("break")
            if token.nesting:
                opened.append(node)
    return opened[0].children


def _node(token: Token, line: int) -> Node:
    name = token.type.removesuffix("_open")
    node = Node(_TYPES.get(name, name), line, token.content, {key: str(value) for key, value in token.attrs.items()})
    match name:
        case "raw":
            return raw_element(token.content, line)
        case "heading" if token.tag:
            node.attrs["level"] = token.tag[1]
        case "paragraph" if token.hidden:
            node.attrs["tight"] = ""
        case "ordered_list":
            node.attrs.setdefault("start", "1")
        case "th" | "td":
            node.attrs = {"align": node.attrs.get("style", "").removeprefix("text-align:")}
            node.attrs |= {"head": ""} if name == "th" else {}
        case "image" if token.children is not None or token.content:
            node.children, node.content = _nodes(token.children or [], line), ""
            node.attrs["alt"] = node.text
        case "footnote_ref" | "footnote_reference":
            node.content = token.meta.get("label", "")
        case "code_inline":
            node.content = re.sub(r"^#![a-z]+ ", "", node.content)
        case "fence":
            language = re.match(r"[{ .]*([\w+#-]*)", token.info)
            node.attrs = {
                "language": language[1] if language else "",
                "title": attributes_of(token.info).get("title", ""),
            }
            is_display = token.info.strip() in ("{=tex}", "{=latex}") and _is_one_formula(token.content.strip())
            if node.attrs["language"] in ("math", "katex") or is_display:
                return Node("paragraph", line, children=[Node("math", line + 1, token.content, {"display": ""})])
            if token.info.startswith("{="):
                return Node("warning", line, f"this raw {token.info.strip('{=} ')} is left out")
    return node


def _is_one_formula(tex: str) -> bool:
    return tex.startswith("\\begin") and (math := math_at(tex, 0)) is not None and math.end == len(tex)


def _arrange(node: Node) -> None:
    """Pairs HTML tags, and gives each attribute list to what it describes."""
    if node.type in _HOLD_BLOCKS:
        node.children = [piece for child in node.children for piece in _split_at_blocks(child)]
    for child in node.children:
        _arrange(child)
    node.children = paired(node.children)
    if node.type in _HOLD_BLOCKS:
        _attach_to_blocks(node)
    else:
        _attach_in_line(node)


def _split_at_blocks(node: Node) -> list[Node]:
    def is_block(child: Node) -> bool:
        return child.type == "code_block" or (child.type == "tag" and is_block_tag(child.content))

    if node.type != "paragraph" or not any(map(is_block, node.children)):
        return [node]
    pieces: list[Node] = []
    for are_blocks, run in groupby(node.children, is_block):
        nodes = list(run)
        paragraph = Node("paragraph", nodes[0].line, attrs=dict(node.attrs), children=nodes)
        pieces += nodes if are_blocks else [paragraph]
    return pieces


def _attach_in_line(parent: Node) -> None:
    kept: list[Node] = []
    last = max((position for position, node in enumerate(parent.children) if node.is_shown), default=0)
    for position, node in enumerate(parent.children):
        if node.type != "attributes":
            kept.append(node)
            continue
        attrs = {key: value for key, value in attributes_of(node.content).items() if key in ("id", "width", "height")}
        before = kept[-1] if kept else Node("softbreak", 0)
        is_last = position == last
        is_marked = node.content[1:].lstrip().startswith((":", "#", "."))
        brackets = (each for each in reversed(kept) if each.type == "text" and "[" in each.content)
        if re.fullmatch(r"\{: *toc *\}", node.content):
            kept = [Node("hint", node.line, _OWN_CONTENTS)]
        elif before.type not in ("text", "softbreak"):
            before.attrs |= attrs
        elif before.content.endswith("]") and (bracket := next(brackets, None)):  # Pandoc's [span]{.class}
            before.content = before.content[:-1]
            bracket.content = "".join(bracket.content.rsplit("[", 1))
            kept.append(Node("span", node.line, attrs=attrs))
        elif node.content.startswith("{:") or (is_last and (is_marked or parent.type == "heading")):
            before.content = before.content.rstrip() if is_last else before.content
            shown = Node("", 0, children=kept).shown
            (shown[0] if [each.type for each in shown] == ["image"] else parent).attrs |= attrs
        else:
            kept.append(Node("text", node.line, node.content))
    parent.children = kept


def _attach_to_blocks(parent: Node) -> None:
    """MyST's target names the block after it, and an attribute list that stands alone names the one before."""
    for position, node in enumerate(parent.children):
        if node.type == "target":
            node.type, node.attrs, node.content = "group", {"id": node.content}, ""
            neighbours = parent.children[position + 1 :][:1]
        elif node.type == "paragraph" and not node.shown and "id" in node.attrs:
            neighbours = parent.children[:position][-1:]
        else:
            continue
        if neighbours and "id" not in neighbours[0].attrs:
            neighbours[0].attrs["id"] = node.attrs.pop("id")


def _refine(node: Node) -> None:
    shown = node.shown
    opening = next(iter(shown[0].children), None) if shown and shown[0].type == "paragraph" else None
    words = opening.content if opening and opening.type == "text" else ""
    if node.type == "quote" and opening and (alert := _ALERT.match(words)):
        _make_alert(node, opening, alert)
    elif node.type == "item" and opening and words[:4] in _TASKS:
        opening.content = words[3:]
        shown[0].children.insert(0, Node("math", node.line, _TASKS[words[:4]]))
    elif node.type == "paragraph" and len(shown) == 1 and shown[0].content.upper() == "[TOC]":
        node.children = [Node("hint", node.line, _OWN_CONTENTS)]
    elif node.type == "admonition":
        _put_title_first(node)
    elif node.type == "figure" and "directive" in node.attrs:
        _finish_figure(node)
    elif node.type == "paragraph" and len(shown) == 1 and _is_figure(shown[0]):
        node.type, node.attrs = "figure", {"id": shown[0].attrs.pop("id")}
        caption = Node("caption", node.line, children=shown[0].children)
        node.children, shown[0].children = [Node("paragraph", node.line, children=node.children), caption], []
    if node.type in _HOLD_BLOCKS:
        _caption_tables(node)
    if node.type not in ("code", "image"):
        node.children = [each for child in node.children for each in (*_unread(child), child)]


def _unread(node: Node) -> Iterator[Node]:
    if node.type == "text" and (markup := _UNREAD.search(node.content)):
        message = f"{markup[0][:40]} looks like markup, but is not understood here, and is printed as it stands"
        yield Node("warning", node.line, message)


def _is_figure(node: Node) -> bool:
    """In Quarto and d2l, the description of an image with such an id is its caption."""
    return node.type == "image" and bool(re.match(r"(?:fig|img)[-_:]", node.attrs.get("id", "")))


def _make_alert(quote: Node, opening: Node, alert: re.Match[str]) -> None:
    """GitHub's > [!NOTE], with a title of its own if the line goes on."""
    paragraph = quote.shown[0]
    opening.content = opening.content[alert.end() :]
    end = next((n for n, c in enumerate(paragraph.children) if c.type.endswith("break")), len(paragraph.children))
    title = Node("title", quote.line, children=paragraph.children[:end])
    title.children = title.children if title.shown else [Node("text", quote.line, alert[1].capitalize())]
    del paragraph.children[: end + 1]
    quote.type, quote.children = "admonition", [title, *quote.children]


def _put_title_first(admonition: Node) -> None:
    title = next((child for child in admonition.children if child.type == "title"), Node("title", admonition.line))
    title.children = [each for c in title.children for each in (c.children if c.type == "paragraph" else [c])]
    rest = [child for child in admonition.children if child is not title]
    if "pandoc" in admonition.attrs and rest and rest[0].type == "heading":
        title.children += [*[Node("text", title.line, ": ")] * bool(title.shown), *rest.pop(0).children]
    admonition.children = [title, *rest]


def _finish_figure(figure: Node) -> None:
    kind = figure.attrs["directive"]
    if kind == "list-table":
        for table in (child for child in figure.children if child.type == "list"):
            table.type = "table"
            for number, row in enumerate(table.children):
                row.type = "row"
                row.children = [cell for c in row.children for cell in (c.children if c.type == "list" else [c])]
                for cell in row.children:
                    cell.attrs = {} if number else {"head": ""}
                    cell.type = "cell"
    elif kind.startswith("figure") and len(figure.shown) > 1:
        for paragraph in figure.shown[1:]:
            if paragraph.type == "paragraph" and all(node.type != "image" for node in paragraph.walk()):
                paragraph.type = "caption"


def _caption_tables(parent: Node) -> None:
    """Pandoc's `: Caption` below a table."""
    for table, after in zip(parent.children, parent.children[1:], strict=False):
        opening = after.children[0] if table.type == "table" and after.type == "paragraph" and after.children else None
        if opening and opening.type == "text" and opening.content.startswith(": "):
            opening.content = opening.content[2:]
            caption = Node("caption", after.line, children=after.children)
            inner = Node("table", table.line, children=table.children)
            table.type, table.attrs, table.children = "figure", after.attrs, [caption, inner]
            after.attrs, after.children = {}, []

"""What stands within a line: text, emphasis, code, math, links, images and footnotes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from urllib.parse import unquote

from derivgen.documents.handout import pictures
from derivgen.documents.handout.draft import Draft, Place
from derivgen.documents.handout.images import image
from derivgen.documents.handout.pages import Page
from derivgen.documents.handout.targets import Target, Targets
from derivgen.documents.markdown import Node
from derivgen.parse.prose import split_math

_LONG_WORD = re.compile(r"([!-\u052f]{24,})")  # scripts without spaces break by their own rules
_WORD_PIECE = re.compile(r".{1,11}?(?:[^\w\u0300-\u036f]+|_)|.{1,12}[\u0300-\u036f]*")


class InlineWriter:
    """Writes the lines of one page. `write_footnote` writes the blocks of a footnote's definition."""

    def __init__(self, page: Page, draft: Draft, targets: Targets, write_footnote: Callable[[Node], str]) -> None:
        self.page, self.draft, self._targets, self._write_footnote = page, draft, targets, write_footnote
        self.line = 1  # the one in hand, for warnings
        self.width = 0.0  # of the line, in points
        self.displays = True  # whether a formula may have lines of its own here
        self.unused_footnotes = [node for node in page.tree.walk() if node.type == "footnote"]
        self._uses = Counter(node.content for node in page.tree.walk() if node.type == "footnote_ref")
        self._footnote_labels: dict[str, str] = {}
        self._mark = draft.dialect.mark

    @property
    def place(self) -> Place:
        return Place(self.page, self.line)

    def warn(self, message: str) -> None:
        self.draft.warn(self.place, message)

    def write(self, nodes: list[Node], width: float, *, displays: bool = False) -> str:
        outer = self.width, self.displays
        self.width, self.displays = width, displays
        parts = [""]
        for node in nodes:
            if part := self._piece(node):
                # Lines end as the page's do, so that a fault can be traced. An empty one would end the paragraph.
                ends_line = (
                    displays and node.type.endswith("break") and not parts[-1].endswith("\n") and parts[-1].strip()
                )
                parts.append(self.draft.traced(f"{part.rstrip()}\n", self.place) if ends_line else part)
        text = "".join(parts).strip()
        self.width, self.displays = outer
        return text

    def outline(self, heading: Node) -> str:
        """A heading for the table of contents: its text and math, with no links or footnotes."""
        if heading.type == "math":
            return self.draft.formula(heading.content, self.place)
        if heading.type in ("text", "code"):
            return self.text(heading.content)
        parts = (self.outline(node) for node in heading.children if node.type not in ("footnote_ref", "image"))
        return "".join(parts).strip() if heading.type == "heading" else "".join(parts)

    def phrase(self, text: str) -> str:
        """A line of front matter: text as itself, but for its math."""
        return "".join(
            self.draft.formula(part, self.place) if is_math else self.text(part) for part, is_math in split_math(text)
        )

    def text(self, text: str, *, code: bool = False) -> str:
        """Text as itself. A very long word, such as an address, may break."""
        escape = self.draft.dialect.code if code else self.draft.dialect.text
        return "".join(
            self._mark("long_word", pieces=[escape(piece) for piece in _WORD_PIECE.findall(part)])
            if position % 2
            else escape(part)
            for position, part in enumerate(_LONG_WORD.split(text))
        )

    def anchor(self, node: Node) -> str:
        label = self._targets.labels.get(node)
        return self._mark("anchor", label=label) if label else ""

    def numbered_name(self, node: Node) -> str:
        kind, number = self._targets.numbers[node]
        if node.type == "admonition":
            return self.text(f"{kind} {number}")
        return self.draft.dialect.words(f"handout_{kind}", number=number)

    def _piece(self, node: Node) -> str:
        return self.anchor(node) + self._node(node)

    def _inside(self, node: Node) -> str:
        outer, self.displays = self.displays, self.displays and node.type in ("span", "em", "strong")
        text = "".join(map(self._piece, node.children))
        self.displays = outer
        return text

    def _node(self, node: Node) -> str:
        self.line = node.line
        match node.type:
            case "text":
                return self.text(node.content)
            case "softbreak":
                return " "
            case "hardbreak":
                return self._mark("line_break")
            case "s" | "u":
                return "".join(self._ruled(node.type, child) for child in node.children)
            case "em" | "strong" | "sub" | "sup":
                return self._mark(node.type, body=self._inside(node))
            case "code" | "code_block":
                return self._mark("code", body=self.text(node.content, code=True) + self._inside(node))
            case "math":
                return self.draft.formula(node.content, self.place, self.width, display=node.display and self.displays)
            case "link":
                return self._link(node)
            case "reference":
                return self._reference(node)
            case "image":
                return image(node, self.draft, self.place, self.width, self.phrase)
            case "footnote_ref":
                return self._footnote(node)
            case "warning":
                self.warn(node.content)
            case "hint":
                self.draft.log.add(self.place.notice("hint", node.content))
            case "span":
                return self._inside(node)
            case _ if node.children:  # a block, where there is room only for a line
                return f"{self._inside(node)} "
        return ""

    def _ruled(self, style: str, node: Node) -> str:
        """LaTeX rules text word by word, and must not look for words in anything else."""
        body = self._inside(Node(style, node.line, children=[node]))
        if node.type == "hardbreak" or not body.strip() or any(each.type == "footnote_ref" for each in node.walk()):
            return body
        return self._mark(style, body=body if node.type == "text" else self._mark("group", body=body))

    def _link(self, link: Node) -> str:
        address, body = link.attrs["href"], self._inside(link)
        self.line = link.line
        if pictures.REMOTE.match(address):
            return self._mark("link", url=self.draft.dialect.address(address), body=body) if body else ""
        target = self._targets.at(address, self.page) or self._targets.named(unquote(address).lstrip("#"), self.page)
        if target:
            return self._mark("cross_reference", label=target.label, body=body or self._name(target, address))
        if page := self._targets.at(address.partition("#")[0], self.page):
            self.warn(f"the link to {unquote(address)} finds no such place in its page, and leads to the page's top")
            return self._mark("cross_reference", label=page.label, body=body or self.text(unquote(address)))
        self.warn(f"the link to {unquote(address)} leads outside the handout, so only its text is printed")
        return body or self.text(unquote(address))

    def _reference(self, node: Node) -> str:
        name = node.attrs["target"]
        if not (target := self._targets.named(name, self.page)):
            self.warn(f"the reference to {name} leads outside the handout, so only its name is printed")
            return self.text(node.content or f"[{name}]")
        number = str(self._targets.numbers.get(target.node, ("", ""))[1])
        words = self.text(re.sub(r"%s|\{number\}", number, node.content))
        return self._mark("cross_reference", label=target.label, body=words or self._name(target, name))

    def _name(self, target: Target, name: str) -> str:
        """The words of a link that has none."""
        node = target.node
        if node in self._targets.numbers:
            return self.numbered_name(node)
        if node.type == "math":
            return self.draft.formula(f"\\eqref{{{name.rpartition('#')[2]}}}", self.place)
        title = (
            target.page.title_heading
            if node.type == "root"
            else node.children[0]
            if node.type == "admonition"
            else node
        )
        if title and title.type in ("heading", "title"):
            return self.outline(title)
        return self.phrase(target.page.credits.get("title", name) if node.type == "root" else name)

    def _footnote(self, node: Node) -> str:
        name = node.content
        if not name:
            return self._mark("footnote", label="", body=self._inside(node))
        if name in self._footnote_labels:
            return self._mark("footnote_again", label=self._footnote_labels[name])
        self._footnote_labels[name] = f"{self._targets.labels[self.page.tree]}-note-{len(self._footnote_labels) + 1}"
        if not (definition := next((note for note in self.unused_footnotes if note.content == name), None)):
            self.warn(f"there is no footnote {name}")
            return ""
        self.unused_footnotes.remove(definition)
        body = self._write_footnote(definition)
        self.line = node.line
        return self._mark("footnote", label=self._footnote_labels[name] if self._uses[name] > 1 else "", body=body)

"""What stands on lines of its own: headings, paragraphs, lists, tables, figures, code and derivations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from derivgen.documents.handout.draft import Draft, Place
from derivgen.documents.handout.inline import InlineWriter
from derivgen.documents.handout.pages import Page, Worked
from derivgen.documents.handout.tables import COLUMN_GAP, Cell, column_widths, grid_of, is_one_line
from derivgen.documents.handout.targets import Targets
from derivgen.documents.markdown import Node
from derivgen.render.formats.shared_settings import Part
from derivgen.render.highlighting import highlighted, language_named

# The templates' measures, in points.
_INDENT = 22.0
_CODE_CHARACTER = 5.3
_DEEPEST = 4  # LaTeX nests lists no further
_CENTRED = ("table", "figure", "caption", "centre")
_DIAGRAMS = {"mermaid": "Mermaid", "dot": "Graphviz", "graphviz": "Graphviz", "plantuml": "PlantUML", "tikz": "TikZ"}


class Room(NamedTuple):
    """Where a block stands."""

    width: float
    depth: int = 0
    in_cell: bool = False
    in_note: bool = False

    @property
    def indented(self) -> Room:
        return self._replace(width=self.width - _INDENT, depth=self.depth + 1)


class PageWriter:
    def __init__(self, page: Page, draft: Draft, targets: Targets, width: float) -> None:
        self.page, self.draft = page, draft
        self.inline = InlineWriter(page, draft, targets, self._footnote)
        self._targets, self._width = targets, width
        self._unplaced = dict(page.fences)
        self._mark = draft.dialect.mark
        self._title: Node | None = None
        self._shift = 0  # from a heading's level in the page to that in the handout

    def write(self, *, title: Node | None = None, name: str = "", depth: int = 0) -> str:
        """The page, `depth` sections deep, less a heading that became the document's title. `name` heads it."""
        self._title = title
        levels = [int(node.attrs["level"]) for node in self.page.headings if node is not title]
        self._shift = depth + bool(name) + 1 - min(levels, default=1)
        top = self.inline.anchor(self.page.tree) + (self.inline.anchor(title) if title else "")
        if words := self.inline.phrase(name):
            top += "\n" + self._mark("heading", level=depth + 1, body=words, outline=words, label="")
        body = self._blocks(self.page.tree.children, Room(self._width))
        for footnote in self.inline.unused_footnotes:
            message = f"nothing refers to this footnote {footnote.content}, so it is left out"
            self.draft.warn(Place(self.page, footnote.line), message)
        for line in self._unplaced:
            self.draft.warn(Place(self.page, line), "a handout cannot place a derivation here, and leaves it out")
        return f"{top}\n{body}"

    def _blocks(self, nodes: Iterable[Node], room: Room) -> str:
        text, before = "", Node("", 0)
        for node in nodes:
            self.inline.line = node.line
            if block := self._block(node, room):
                # A display, or a tight item's own list, carries on the paragraph before it.
                is_display = node.type == "paragraph" and any(first.display for first in node.shown[:1])
                is_attached = is_display or (node.type == "list" and "tight" in before.attrs)
                gap = "" if not text else "\n" if is_attached and before.type == "paragraph" else "\n\n"
                text += gap + self.draft.traced(block, Place(self.page, node.line))
                before = node
        return text

    def _block(self, node: Node, room: Room) -> str:
        if node is self._title or node.type == "footnote":
            return ""
        if node.type == "heading":
            return self._heading(node, room)
        if node.type in ("list", "quote", "admonition") and room.depth >= _DEEPEST:
            self.inline.warn(f"a handout nests only {_DEEPEST} deep, so this is not indented further")
            parts = self._entries(node, room) if node.type == "list" else [("", self._blocks(node.children, room))]
            return self.inline.anchor(node) + "\n\n".join(f"{self.inline.text(n)} {body}".lstrip() for n, body in parts)
        if (body := self._unanchored(node, room)) is None:
            return self.inline.write([node], room.width)
        return self.inline.anchor(node) + body

    def _unanchored(self, node: Node, room: Room) -> str | None:
        """None for what is no block."""
        match node.type:
            case "paragraph":
                return self._paragraph(node, room)
            case "list":
                return self._list(node, room)
            case "quote":
                return self._mark("quote", body=self._blocks(node.children, room.indented))
            case "group" | "item" | "row" | "cell":
                return self._blocks(node.children, room)
            case "term" | "title":
                return self._mark("term", body=self.inline.write(node.children, room.width))
            case "admonition":
                title = self.inline.write(node.children[:1], room.width)
                if node in self._targets.numbers:
                    title = ": ".join(filter(None, (self.inline.numbered_name(node), title)))
                return self._mark("admonition", title=title, body=self._blocks(node.children[1:], room.indented))
            case "centre":
                body = self._blocks(node.children, room)
                is_centred = all(child.type in _CENTRED or _is_picture(child) for child in node.shown)
                return body if is_centred or room.in_cell else self._mark("figure", body=body)
            case "figure":
                return self._figure(node, room)
            case "caption":
                return self._caption(node, room)
            case "table":
                return self._table(node, room)
            case "rule":
                return self._mark("rule")
            case "code_block":
                return self._fence(node, room)
        return None

    def _footnote(self, definition: Node) -> str:
        return self._blocks(definition.children, Room(self._width, in_note=True).indented)

    def _paragraph(self, node: Node, room: Room) -> str:
        text = self.inline.write(_without_idle_breaks(node.children), room.width, displays=not room.in_cell)
        if _is_picture(node) and not room.in_cell:
            described = node.shown[0].type == "image" and self.page.is_quarto  # where a description is a caption
            return self._mark("figure", body=text) + (self._caption(node.shown[0], room) if described else "")
        before, newline, last = text.rpartition("\n")
        return text and before + newline + self.draft.traced(last, self.inline.place)

    def _heading(self, node: Node, room: Room) -> str:
        body = self.inline.write(node.children, room.width)
        if node not in self.page.headings:
            return self._mark("term", body=self.inline.anchor(node) + body)
        level = max(1, int(node.attrs["level"]) + self._shift)
        outline = self.inline.outline(node)
        return self._mark("heading", level=level, body=body, outline=outline, label=self._targets.labels[node])

    def _list(self, node: Node, room: Room) -> str:
        entries = self._entries(node, room.indented)
        paragraphs = [child for item in node.children for child in item.children if child.type == "paragraph"]
        is_tight = all("tight" in paragraph.attrs for paragraph in paragraphs)
        return self._mark("list", entries=entries, tight=is_tight) if any(body for _, body in entries) else ""

    def _entries(self, node: Node, room: Room) -> list[tuple[str, str]]:
        """A list's items with their numbers. In HTML, what stands between two items belongs to the first."""
        items: list[list[Node]] = [[]]
        for child in node.children:
            if child.type == "item" and any(each.type == "item" for each in items[-1]):
                items.append([])
            items[-1].append(child)
        numbered = enumerate(items, start=int(node.attrs.get("start", "1")[:9]))
        return [(f"{number}." * ("start" in node.attrs), self._blocks(item, room)) for number, item in numbered]

    def _figure(self, node: Node, room: Room) -> str:
        name = f"{self.inline.numbered_name(node)}: " if node in self._targets.numbers else ""
        parts = []
        for child in node.children:
            if child.type == "caption":
                parts.append(self._caption(child, room, name, above=child is node.shown[0]))
                name = ""
            else:
                parts.append(self._blocks([child], room))
        return "\n".join(filter(None, parts))

    def _caption(self, node: Node, room: Room, name: str = "", *, above: bool = False) -> str:
        words = self.inline.write(node.children, room.width)
        return self._mark("caption", body=name + words, above=above) if words else ""

    def _table(self, node: Node, room: Room) -> str:
        rows = [child for child in node.children if child.type == "row"]
        strays = [child for part in (node, *rows) for child in part.children if child.type not in ("row", "cell")]
        strays += [child for child in node.children if child.type == "cell"]
        above = [
            self._caption(stray, room, above=True) if stray.type == "caption" else self._block(stray, room)
            for stray in strays
        ]
        grid = grid_of(rows)
        if not any(grid):
            return "\n".join(filter(None, above))
        widths = column_widths(grid, room.width)
        scale = min(1, room.width / (sum(filter(None, widths)) + COLUMN_GAP * (len(widths) - 1) or 1))
        self.draft.note_scale(Place(self.page, node.line), "this table", scale, "Split its columns over several tables")
        aligns = {cell.column: _align(cell) for row in reversed(grid) for cell in row if cell.span == 1}
        cells = []
        for row, line in zip(rows, grid, strict=True):
            written = [self._cell(cell, widths, scale, room) for cell in line]
            cells.append([self.inline.anchor(row) + written[0], *written[1:]] if line[0].span == 1 else written)
            cells[-1][-1] = self.draft.traced(cells[-1][-1], Place(self.page, row.line))
        is_headed = all("head" in cell.node.attrs or not cell.node.shown for cell in grid[0])
        table = self._mark(
            "table",
            columns=[(aligns.get(column, "l"), width and width * scale) for column, width in enumerate(widths)],
            head=cells[0]
            if is_headed and any(any(child.shown for child in cell.node.children) for cell in grid[0])
            else [],
            rows=cells[is_headed:],
            nested=room.depth > 0 or room.in_cell,
            scale=round(scale, 3),
        )
        return "\n".join([*filter(None, above), table])

    def _cell(self, cell: Cell, widths: list[float | None], scale: float, room: Room) -> str:
        shares = widths[cell.column : cell.column + cell.span]
        width = sum(filter(None, shares)) + COLUMN_GAP * (cell.span - 1) if shares[0] else None
        body = self._block(cell.node, room._replace(width=width or room.width, in_cell=True))
        if body and "head" in cell.node.attrs and is_one_line(cell.node):
            body = self._mark("strong", body=body)
        if not is_one_line(cell.node) or any("&" in node.content for node in cell.node.walk()):
            body = self._mark("group", body=body)
        return (
            self._mark("wide_cell", body=body, span=cell.span, width=width and width * scale) if cell.span > 1 else body
        )

    def _fence(self, node: Node, room: Room) -> str:
        if worked := self._unplaced.pop(node.line, None):
            return self._derivation(worked, room)
        language = node.attrs.get("language", "")
        if language in _DIAGRAMS:
            self.inline.warn(f"a handout cannot draw {_DIAGRAMS[language]}, and prints its source")
        elif language == "derive":
            self.inline.warn("a fence is worked only where no other of backticks holds it, so its source is printed")
        if not (code := node.content.expandtabs(4).strip("\n").rstrip()):
            return ""
        columns, language = max(10, int((room.width - _INDENT / 2) / _CODE_CHARACTER)), language_named(language)
        lines = highlighted(code, language, columns)
        if room.in_cell or room.in_note:  # LaTeX takes no listing in an argument
            texts = ("".join(run.text for run in line).replace(" ", "\xa0") for line in lines)
            block = self._mark("line_break").join(self._mark("code", body=self.draft.dialect.code(t)) for t in texts)
        else:
            block = self.draft.dialect.code_block(lines)
        title = self.inline.phrase(node.attrs.get("title", ""))
        return f"{self._mark('term', body=title)}\n{block}" if title else block

    def _derivation(self, worked: Worked, room: Room) -> str:
        draft = self.draft

        def label_of(link: str) -> str:
            """Any line is reached at the top of its fence, so a link within one fence is no link."""
            whole = link.rpartition(":")[0]
            target = self._targets.at(link, self.page) or (whole and self._targets.at(whole, self.page))
            return target.label if target and target.page.fences.get(target.node.line) is not worked else ""

        def write(part: Part, width: float) -> str:
            with worked.source.reporting(draft.log):
                markup, scale = draft.dialect.derivation(worked, width, part, label_of)
                draft.note_scale(self.inline.place, "a line of this derivation", scale, "Name its parts")
                return markup
            return ""

        def headed(key: str, body: str) -> str:
            return self._mark("exercise", title=draft.dialect.words(key, number=draft.exercises), body=body)

        if not worked.derivation.problem.options.exercise:
            return self._mark("derivation", body=write("both", room.width))
        draft.exercises += 1
        if draft.solutions == "end":
            draft.key.append(draft.traced(headed("handout_solution", write("both", self._width)), self.inline.place))
        return headed("handout_exercise", write("both" if draft.solutions == "inline" else "question", room.width))


def _is_picture(node: Node) -> bool:
    """Whether it shows one image, perhaps inside a link, and nothing else."""
    shown = [child for child in node.shown if child.type != "hardbreak"]
    return node.type == "image" or (
        node.type in ("paragraph", "link", "span") and len(shown) == 1 and _is_picture(shown[0])
    )


def _without_idle_breaks(nodes: list[Node]) -> list[Node]:
    """One break stands for several, and none is needed at a paragraph's ends or beside a display."""
    kept: list[Node] = []
    waiting: list[Node] = []
    last: Node | None = None
    for node in nodes:
        if node.type.endswith("break") or (node.type == "text" and not node.content.strip(" ") and waiting):
            waiting.append(node)
            continue
        if node.is_shown:
            breaks = [
                each for each in waiting if each.type == "hardbreak" and last and not (last.display or node.display)
            ]
            kept += breaks[:1] or [Node("softbreak", each.line) for each in waiting[:1] if last]
            waiting, last = [], node
        kept.append(node)
    return kept


def _align(cell: Cell) -> str:
    return {"center": "c", "right": "r"}.get(cell.node.attrs.get("align", ""), "l")

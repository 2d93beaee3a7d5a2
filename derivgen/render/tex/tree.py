"""A formula as it has been read. Every spelling of one thing has become the same nodes."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

Node: TypeAlias = "Atom | Text | Group | Command | Scripts | Fenced | Table | Foreign"
Nodes: TypeAlias = "list[Node]"


@dataclass
class Atom:
    token: str  # a character, or a command without arguments
    font: str = ""  # such as "mathbb"; only a letter or a digit has one


@dataclass
class Text:
    text: str
    styles: tuple[str, ...] = ()  # such as ("textbf", "textit")


@dataclass
class Group:
    body: Nodes


@dataclass
class Command:
    name: str  # without the backslash
    arguments: list[Nodes] = field(default_factory=list)
    settings: list[str] = field(default_factory=list)  # its lengths in em, colours as RRGGBB, and delimiters
    option: Nodes | None = None


@dataclass
class Scripts:
    base: Node
    below: Nodes | None = None
    above: Nodes | None = None
    limits: str = ""  # \limits, \nolimits or nothing


@dataclass
class Fenced:
    left: str
    body: Nodes
    right: str


@dataclass
class Row:
    cells: list[Nodes] = field(default_factory=list)
    tags: list[Nodes] = field(default_factory=list)  # as printed, with their parentheses
    labels: list[str] = field(default_factory=list)
    ruled: bool = False  # above
    gap: str = ""  # more space below


@dataclass
class Table:
    kind: str  # the name of an environment that LaTeX allows anywhere in a formula
    rows: list[Row]
    columns: str = ""  # of an array or a subarray, in l c r and |
    ruled: bool = False  # below

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows)


@dataclass
class Foreign:
    """A command that is not known here, with the groups after it. A LaTeX template may define it."""

    name: str
    source: str

"""The parts of a typeset formula, common to LaTeX and Unicode."""

from __future__ import annotations

from typing import Literal, TypeAlias, final

from derivgen.deferred import NamedTuple


@final
class Atom(NamedTuple):
    tex: str
    text: str


@final
class Joint(NamedTuple):
    """What stands between two operands. A line may break before it, and then starts with `carried`."""

    tex: str
    text: str
    rank: int  # lines break at the lowest rank first
    carried: str


@final
class Row(NamedTuple):
    items: tuple[Box, ...]


@final
class Fence(NamedTuple):
    body: Box
    kind: str = "("  # a key of FENCES
    alone: Literal["left", "right"] | None = None  # only this bracket shows, as tall as the body would make it


@final
class Script(NamedTuple):
    base: Box
    below: Box | None = None
    above: Box | None = None


@final
class Stack(NamedTuple):
    """A built-up fraction."""

    top: Box
    bottom: Box


@final
class Root(NamedTuple):
    body: Box
    degree: int


@final
class Grid(NamedTuple):
    rows: tuple[tuple[Box, ...], ...]
    # A "stack" holds the conditions under a Σ, and "lines" a broken formula. The last three slice a wide matrix.
    kind: Literal["bmatrix", "cases", "binom", "stack", "lines", "first", "middle", "last"]


Box: TypeAlias = Atom | Joint | Row | Fence | Script | Stack | Root | Grid

FENCES = {
    "(": (Atom("(", "("), Atom(")", ")")),
    "[": (Atom("[", "["), Atom("]", "]")),
    "⟨": (Atom(r"\langle ", "⟨"), Atom(r"\rangle ", "⟩")),
    "|": (Atom(r"\lvert", "|"), Atom(r"\rvert", "|")),
    "‖": (Atom(r"\lVert", "‖"), Atom(r"\rVert", "‖")),
}


def _infix(tex: str, text: str, rank: int) -> Joint:
    return Joint(f" {tex} ", f" {text} ", rank, tex)


RELATIONS = {
    "<": _infix("<", "<", 0),
    "<=": _infix(r"\le", "≤", 0),
    ">": _infix(">", ">", 0),
    ">=": _infix(r"\ge", "≥", 0),
    "==": _infix("=", "=", 0),
    "!=": _infix(r"\ne", "≠", 0),
}
COMMA = Joint(", ", ", ", 0, "")
PLUS = _infix("+", "+", 1)
MINUS = _infix("-", "−", 1)
HADAMARD = {"odot": _infix(r"\odot", "⊙", 2), "otimes": _infix(r"\otimes", "⊗", 2), "circ": _infix(r"\circ", "∘", 2)}
OSLASH = _infix(r"\oslash", "⊘", 2)
DOT = _infix(r"\cdot", "·", 2)
TIMES = _infix(r"\times", "×", 3)
SLASH = Joint("/", "/", 2, "/")
# Juxtaposition: touching, apart in text alone, and apart in both.
BESIDE = Joint(" ", "", 3, r"\times")
SPACED = Joint(" ", " ", 3, r"\times")
APART = Joint(r"\,", " ", 3, r"\times")

TRANSPOSE = {"top": Atom(r"\top", "T"), "T": Atom(r"\mathsf{T}", "T"), "prime": Atom("'", "′")}
SIGN = Atom("-", "−")
SIGMA = Atom(r"\sum", "Σ")
PRODUCT = Atom(r"\prod", "∏")
MAXIMUM = Atom(r"\max", "max")
MINIMUM = Atom(r"\min", "min")
IN = _infix(r"\in", "∈", 0)
GAP = Atom(" ", " ")


def has_limits(box: Box) -> bool:
    """Whether it is a sign that has its scripts under and over it."""
    return box is SIGMA or box is PRODUCT or box is MAXIMUM or box is MINIMUM


def row(*items: Box) -> Box:
    return items[0] if len(items) == 1 else Row(items)


def joined(items: list[Box], joint: Box) -> Box:
    if len(items) == 1:
        return items[0]
    return row(*[part for item in items for part in (joint, item)][1:])


def literal(text: str) -> Atom:
    return Atom(text, text)


def is_tall(box: Box) -> bool:
    """Whether its height is above 1. Every bracket asks this of its contents, so it stops at the first tall part."""
    pending = [box]
    for part in pending:
        if type(part) is Row:
            pending += part.items
        elif type(part) is Script and not has_limits(part.base):
            pending.append(part.base)
        elif type(part) is Fence:
            pending.append(part.body)
        elif type(part) is not Atom and type(part) is not Joint and height(part) > 1:
            return True
    return False


def height(box: Box) -> int:
    """In lines of text, roughly. Brackets grow around anything above 1."""
    if type(box) is Atom or type(box) is Joint:
        return 1
    match box:
        case Row(items):
            return max(map(height, items))
        case Fence(body) | Root(body):
            return height(body)
        case Script(base):
            return 2 if has_limits(base) else height(base)
        case Stack(top, bottom):
            return height(top) + height(bottom)
        case Grid(rows):
            return sum(max(map(height, cells)) for cells in rows)

"""What an equation of the notes says: it defines a name, gives a derivative, or ties names together."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from derivgen.parse.syntax.tree import Items, Node, Power, Rows, Terms, Transposition, is_numeral
from derivgen.parse.text.faults import Fault
from derivgen.proofread.judging.notation import Trees
from derivgen.proofread.judging.notation.nodes import (
    Called,
    Differential,
    Dots,
    Label,
    Mention,
    Picked,
    Rate,
    bare_letter,
    mentions,
)
from derivgen.proofread.judging.notation.parser import Ambiguity

# "value" is `x = 2`, "square" is `σ² = ...`, and "converse" has the name on the right.
Kind = Literal["formula", "value", "square", "converse", "derivative", "relation"]


@dataclass(frozen=True, eq=False)
class Definition:
    kind: Kind
    head: Mention
    body: str
    written: str  # the head; of a relation, its other side
    line: int
    parameters: Sequence[Node] | None = None
    by: Mention | None = None  # of a derivative
    is_last: bool = False  # the body is the end of a chain, whose first side is a definition too


def _as_a_head(ambiguity: Ambiguity) -> Hashable:
    """Where a name is defined, its brackets and scripts belong to it."""
    if ambiguity.topic == "call":
        return ambiguity.form == "plain" or ambiguity.options[0]
    if ambiguity.topic == "label" and ambiguity.subject.startswith(("number", "letter")):
        return ambiguity.subject.split()[-1] not in ("sigma", "s", "r", "x", "y")
    return ambiguity.options[0]


def _tree(trees: Trees, text: str) -> Node | None:
    try:
        return trees.parse(text, _as_a_head)
    except Fault:
        return None


def definitions_in(trees: Trees, sides: tuple[str, ...], line: int) -> list[Definition]:
    first, *others = [_tree(trees, side) for side in sides]
    found = list(_defined_by(first, others, sides, line))
    last = others[-1]
    if isinstance(last, Mention) and first and not isinstance(first, Mention) and not _mentions(first, last):
        found.append(Definition("converse", last, sides[0], sides[-1], line))
    if isinstance(first, Mention) and isinstance(others[0], Rate) and others[1:]:  # δ = ∂L/∂z = ...
        found += _defined_by(others[0], others[1:], sides[1:], line)
    is_tie = first and last and len(sides) == 2 and not isinstance(first, (Mention, Rate, Differential))
    if first and last and is_tie and not any(each.kind in ("formula", "derivative") for each in found):
        named = {each.letter: each for each in (*mentions(first), *mentions(last)) if each.is_bare}
        if len(named) > 1 and not any(isinstance(part, (Rate, Called)) for part in (*first.walk(), *last.walk())):
            found += [Definition("relation", head, sides[0], sides[1], line) for head in named.values()]
    return found


def _defined_by(
    head: Node | None, bodies: list[Node | None], sides: tuple[str, ...], line: int
) -> Iterator[Definition]:
    kind: Kind = "formula"
    by, parameters = None, None
    if isinstance(head, Power) and is_numeral(head.exponent, 2):
        kind, head = "square", head.base
    elif isinstance(head, Rate) and not head.at:
        variable = head.by.bare if head.by else None
        if head.by and not isinstance(variable, Mention):
            return
        kind, by, head = "derivative", variable if isinstance(variable, Mention) else None, head.of.bare
    elif isinstance(head, Differential) and isinstance(head.of, Mention):
        head = Mention(head, head.of.name, f"d {head.of.letter}", head.of.is_bold, head.of.raised, head.of.lowered)
    elif isinstance(head, Picked) and isinstance(call := head.operand, Called):  # f(x)_i
        named = call.function
        function = Mention(head, named.name, named.letter, False, named.raised, (*named.lowered, *head.positions))
        head = Called(head, function, call.arguments)
    if isinstance(head, Called):
        if head.primes > 1 or not all(isinstance(each.bare, (Mention, Dots)) for each in head.arguments):
            return
        kind = "derivative" if head.primes else kind
        head, parameters = head.function, [each.bare for each in head.arguments]
    if not isinstance(head, Mention):
        return
    usable = [
        (at, body)
        for at, body in enumerate(bodies, 1)
        if body is None or kind == "derivative" or not _is_circular(head, body)
    ]
    for at, body in usable[-1:] if kind == "derivative" else [*usable[:1], *usable[1:][-2:]]:
        is_value = kind == "formula" and parameters is None and body and not any(map(_is_variable, body.walk()))
        is_last = at > usable[0][0]
        yield Definition("value" if is_value else kind, head, sides[at], sides[0], line, parameters, by, is_last)


def _is_variable(node: Node) -> bool:
    return isinstance(node, Mention) and node.letter not in ("e", "pi")


def _mentions(node: Node, name: Mention) -> bool:
    return any(each.letter == name.letter for each in mentions(node))


def _is_circular(head: Mention, body: Node) -> bool:
    """As in `w = w - g`, `y = y(x)` and `x = [x_1, x_2]`."""
    whole = body.bare.operand.bare if isinstance(body.bare, Transposition) else body.bare
    if isinstance(whole, (Items, Rows)) and _mentions(whole, head):
        return True
    scripts = list(map(_script, head.children()))
    return any(each.letter == head.letter and list(map(_script, each.children())) == scripts for each in mentions(body))


def _script(position: Node) -> object:
    if isinstance(position, Terms):
        return [_script(part) for part in position.walk() if not part.children()]
    return position.text if isinstance(position, Label) else bare_letter(position) or position.settings()

"""The small change that would make a failing link true. Each guess is tried before it is offered."""

from __future__ import annotations

import re
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice, pairwise
from typing import NamedTuple

from derivgen.parse.syntax.tree import (
    BuiltIn,
    Group,
    Negation,
    Node,
    Numeral,
    Power,
    Product,
    Summation,
    Terms,
    Transposition,
)
from derivgen.parse.text.faults import Fault, Place, Stretch
from derivgen.proofread.judging.evaluation.machine import Unsupported
from derivgen.proofread.judging.notation.nodes import Called, Mention, Rate, bare_letter, mentions
from derivgen.proofread.judging.trial import Link, Outcome, compared
from derivgen.proofread.judging.values.arrays import Misfit, floats

_MOST_GUESSES = 250
_MIX_UPS = {
    "sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh", "tan": "sec cot tanh", "cot": "csc tan",
    "sec": "csc tan cos", "csc": "sec cot sin", "tanh": "tan", "ln": "exp", "log": "exp", "exp": "ln",
}  # fmt: skip


class Slip(NamedTuple):
    words: str
    node: Node
    meant: Node
    text: str  # what should stand at the place
    place: Place | None = None  # if it is not the node's
    is_telling: bool = True  # no fact that went unsaid could have the same effect
    side: int = 1

    def mended(self, side: str) -> str:
        place = self.place or self.node
        text = f"{side[: place.start]}{self.text}{side[place.end :]}"
        return re.sub(r"^\s*\+\s*", "", re.sub(r"([(\[{])\s*\+\s*", r"\1", " ".join(text.split())))


def likely_slip(link: Link, outcome: Outcome) -> Slip | None:
    """Raises OutOfWork."""
    machine = outcome.machine
    assert machine is not None
    guessers = [_Guesser(link.sides[side], outcome, side) for side in (1, 0)]
    guesses = chain(guessers[0].plain(), guessers[0].factor(), guessers[0].omissions(), guessers[1].plain())
    try:
        for slip in islice(guesses, _MOST_GUESSES):
            machine.edits = {slip.node: slip.meant}
            try:
                is_likely = compared(machine, outcome.trees).status == "holds"
            except (Misfit, Unsupported, Fault):
                continue
            if is_likely and link.attempt(outcome.reading.departures, machine.edits).status == "holds":
                return slip
    finally:
        machine.edits = {}
    return None


class _Guesser:
    def __init__(self, text: str, outcome: Outcome, side: int) -> None:
        self.text, self.outcome, self.side, self.tree = text, outcome, side, outcome.trees[side]
        scripts = {part for mention in mentions(self.tree) for script in mention.children() for part in script.walk()}
        variables = {part for node in self.tree.walk() if isinstance(node, Rate) and node.by for part in node.by.walk()}
        self.nodes = [node for node in self.tree.walk() if node not in scripts and node not in variables]

    def quote(self, place: Place) -> str:
        return self.text[place.start : place.end].strip()

    def enclosed(self, node: Node) -> str:
        return f"({self.quote(node)})" if isinstance(node, (Terms, Negation)) else self.quote(node)

    def plain(self) -> Iterator[Slip]:
        kinds = (self._signs, self._numbers, self._arrays, self._functions, self._scripts, self._surplus)
        return (slip._replace(side=self.side) for kind in kinds for node in self.nodes for slip in kind(node))

    def _signs(self, node: Node) -> Iterator[Slip]:
        if node is self.tree and not isinstance(node, Negation):
            yield Slip("the sign is wrong", node, Negation(node, copy(node)), f"-{self.enclosed(node)}")
        if isinstance(node, Negation):
            is_sign = self.text[node.start] in "-−"
            words = "the sign is wrong" if node is self.tree else f"the sign of `{self.quote(node.operand)}` is wrong"
            yield Slip(words, node, node.operand, "+" + self.text[node.start + is_sign : node.end])
        for term in node.terms if isinstance(node, Terms) else ():
            if not isinstance(term, Negation):
                before = self.text[: term.start].rstrip()
                place = Stretch(len(before) - 1 if before.endswith("+") else term.start, term.end)
                words = f"the sign of `{self.quote(term)}` is wrong"
                yield Slip(words, term, Negation(term, copy(term)), f"- {self.quote(term)}", place)

    def _numbers(self, node: Node) -> Iterator[Slip]:
        if isinstance(node, Numeral) and isinstance(node.value, int):
            near = (node.value - 1, node.value + 1, node.value * 2, node.value // 2, node.value - 2, node.value + 2)
            for value in dict.fromkeys(each for each in near if each > 0):
                is_script = self.text[: node.start].endswith(("^", "_")) and value > 9
                text = f"{{{value}}}" if is_script else str(value)
                yield Slip(f"`{node.value}` should be `{value}`", node, Numeral(node, value), text)
        if isinstance(node, Power) and not isinstance(node.exponent.bare, Numeral):
            for step, sign in ((Negation(node, Numeral(node, 1)), "-"), (Numeral(node, 1), "+")):
                meant = replace(node, exponent=Terms(node, (node.exponent, step)))
                text = f"{self.quote(node.base)}^{{{self.quote(node.exponent)} {sign} 1}}"
                yield Slip(f"the exponent of `{self.quote(node)}` is off by one", node, meant, text)

    def _arrays(self, node: Node) -> Iterator[Slip]:
        machine = self.outcome.machine
        if not machine or not machine.uses_size or not machine.survey.has_arrays:
            return
        if isinstance(node, Transposition):
            yield Slip(
                f"`{self.quote(node.operand)}` should not be transposed", node, node.operand, self.quote(node.operand)
            )
        factors = node.factors if isinstance(node, Product) else node.terms if isinstance(node, Terms) else ()
        for factor in factors:
            if not isinstance(factor, (Transposition, Numeral, Negation)):
                text = (
                    self.quote(factor)
                    if "^" not in self.quote(factor) or isinstance(factor, Group)
                    else f"({self.quote(factor)})"
                )
                words = f"`{self.quote(factor)}` lacks its transpose"
                yield Slip(words, factor, Transposition(factor, copy(factor), "T"), rf"{text}^\top ")
        for at, (first, second) in enumerate(pairwise(factors) if isinstance(node, Product) else ()):
            meant = replace(node, factors=[*factors[:at], second, first, *factors[at + 2 :]])  # type: ignore[call-arg]
            text = f"{self.quote(second)} {self.text[first.end : second.start]} {self.quote(first)}"
            words = f"`{self.quote(first)}` and `{self.quote(second)}` are in the wrong order"
            yield Slip(words, node, meant, text, Stretch(first.start, second.end))

    def _functions(self, node: Node) -> Iterator[Slip]:
        if isinstance(node, BuiltIn):
            for other in _MIX_UPS.get(node.function, "").split():
                text = self.quote(node).replace(node.function, other, 1)
                yield Slip(f"`{node.function}` should be `{other}`", node, replace(node, function=other), text)
        if isinstance(node, Called) and node.primes:
            text = self.quote(node).replace("'", "", 1)
            yield Slip(f"`{self.quote(node)}` has a prime too many", node, replace(node, primes=node.primes - 1), text)
        elif isinstance(node, Called):
            text = f"{self.quote(node.function)}'{self.text[node.function.end : node.end]}"
            yield Slip(f"`{self.quote(node)}` lacks its prime", node, replace(node, primes=1), text)
        if isinstance(node, Rate) and node.by and isinstance(node.of, Mention):
            sign = r"\partial " if node.sign == "∂" else "d"
            text = rf"\frac{{{sign}{self.quote(node.by)}}}{{{sign}{self.quote(node.of)}}}"
            yield Slip(f"`{self.quote(node)}` is upside down", node, replace(node, of=node.by, by=node.of), text)
        if isinstance(node, Product) and node.signs == ("./",):
            top, bottom = node.factors
            text = rf"\frac{{{self.quote(bottom)}}}{{{self.quote(top)}}}"
            yield Slip("a fraction is upside down", node, replace(node, factors=[bottom, top]), text)

    def _scripts(self, node: Node) -> Iterator[Slip]:
        machine = self.outcome.machine
        if not isinstance(node, Mention) or not machine:
            return
        indices = {
            bare_letter(each): each
            for tree in self.outcome.trees
            for mention in mentions(tree)
            for each in mention.lowered
        }
        for at, script in enumerate(node.lowered):
            for letter, other in indices.items() if bare_letter(script) else ():
                if letter in machine.setting.indices and letter != bare_letter(script):
                    meant = replace(node, lowered=(*node.lowered[:at], other, *node.lowered[at + 1 :]))
                    yield Slip(f"`{self.quote(node)}` has the wrong index", node, meant, letter, script)
        if len(node.lowered) == 2:
            first, second = node.lowered
            text = self.quote(second) + self.text[first.end : second.start] + self.quote(first)
            meant = replace(node, lowered=(second, first))
            yield Slip(
                f"the indices of `{self.quote(node)}` are swapped", node, meant, text, Stretch(first.start, second.end)
            )

    def _surplus(self, node: Node) -> Iterator[Slip]:
        if isinstance(node, Power):
            yield Slip(f"`{self.quote(node.base)}` should have no exponent", node, node.base, self.quote(node.base))
        for term in node.terms if isinstance(node, Terms) else ():
            before = self.text[: term.start].rstrip()
            place = Stretch(len(before) - 1 if before.endswith("+") else term.start, term.end)
            words = f"the term `{self.quote(term)}` is one too many"
            yield Slip(words, term, Numeral(term, 0), "", place, not mentions(term))
        for factor in node.factors if isinstance(node, Product) else ():
            is_alone = "./" in node.signs or "/" in node.signs  # type: ignore[attr-defined]
            words = f"the factor `{self.quote(factor)}` is one too many"
            yield Slip(words, factor, Numeral(factor, 1), "1" * is_alone, is_telling=not mentions(factor))

    def factor(self) -> Iterator[Slip]:
        """A constant one."""
        left, right = map(floats, self.outcome.values)
        at = max(range(len(right)), key=lambda at: abs(right[at]))
        ratio = Fraction(left[at] / right[at]).limit_denominator(24) if right[at] and len(left) == len(right) else 0
        if ratio and max(abs(ratio.numerator), ratio.denominator) <= 120:
            size = (
                str(abs(ratio))
                if ratio.denominator == 1
                else rf"\frac{{{abs(ratio.numerator)}}}{{{ratio.denominator}}}"
            )
            meant = Product(self.tree, (Numeral(self.tree, ratio), copy(self.tree)), ("",))
            dot = r" \cdot " if self.quote(self.tree)[0].isdigit() else " "
            text = f"{'-' * (ratio < 0)}{size}{dot}{self.enclosed(self.tree)}"
            yield Slip(
                f"it is off by a factor of {ratio}", self.tree, meant, text, is_telling=bool(mentions(self.tree))
            )

    def omissions(self) -> Iterator[Slip]:
        """An inner derivative, a square, or a factor or a term that the other side has."""
        other = self.outcome.trees[0]
        machine = self.outcome.machine
        terms = dict.fromkeys(
            [self.tree, *(term for node in self.nodes if isinstance(node, Terms) for term in node.terms)]
        )
        terms |= dict.fromkeys(node.term for node in self.nodes if isinstance(node, Summation))
        by = next((node.by for node in other.walk() if isinstance(node, Rate)), None)
        variable = next(iter(machine.survey.variables), "x") if machine else "x"
        for node in self.nodes if by or any(isinstance(part, (Rate, Called)) for part in other.walk()) else ():
            inner = (
                node.base
                if isinstance(node, Power)
                else node.arguments[0]
                if isinstance(node, (BuiltIn, Called))
                else None
            )
            inner = node.exponent if isinstance(node, Power) and bare_letter(inner) == "e" else inner
            if inner and mentions(inner) and bare_letter(inner) != variable:
                meant = Product(node, (copy(node), Rate(node, inner, by, "d" if by else "'")), ("",))
                term = next(
                    (term for term in reversed(terms) if node in term.walk() and isinstance(term, Node)), self.tree
                )
                meant = replace(meant, factors=(copy(term), meant.factors[1]))
                rate = rf"\frac{{d}}{{d{variable}}}" if len(variable) == 1 else rf"\frac{{d}}{{d\{variable}}}"
                whole = self.quote(term) if isinstance(term, Negation) else self.enclosed(term)
                text = rf"{whole} \cdot {rate}({self.quote(inner.bare)})"
                yield Slip(
                    f"the chain rule's factor, the derivative of `{self.quote(inner.bare)}`, is missing",
                    term,
                    meant,
                    text,
                )
        for node in self.nodes:
            if isinstance(node, (Mention, Group, BuiltIn, Called)) and mentions(node):
                text = (
                    self.quote(node)
                    if isinstance(node, Mention) or self.quote(node)[0] in "(["
                    else f"({self.quote(node)})"
                )
                yield Slip(
                    f"`{self.quote(node)}` should be squared",
                    node,
                    Power(node, copy(node), Numeral(node, 2), "each"),
                    f"{text}^2",
                )
        for term in terms:
            for factor, name in ((2, "2"), (Fraction(1, 2), r"\frac{1}{2}")):
                body = term.operand if isinstance(term, Negation) else term
                meant = Product(body, (Numeral(body, factor), copy(body)), ("",))
                yield Slip(
                    f"`{self.quote(body)}` lacks a factor of {factor}",
                    body,
                    meant,
                    rf"{name} \cdot {self.enclosed(body)}",
                )

"""Sums, products and maxima over an index, with their ranges and conditions."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from derivgen.deferred import replace
from derivgen.parse.statements.index_letters import script_letters, shared_bounds, sum_indices
from derivgen.parse.syntax.grammar import parse_condition, parse_sum, parse_term, parse_whole
from derivgen.parse.syntax.parser import Parser
from derivgen.parse.syntax.tree import (
    Comparison,
    Loops,
    NameUse,
    Negation,
    Node,
    Numeral,
    Product,
    ReductionKind,
    Subscripted,
    Summation,
    Terms,
    is_numeral,
    names_used,
)
from derivgen.parse.text.faults import Fault, Place, between
from derivgen.parse.tokens.spellings import COMPARISONS
from derivgen.parse.tokens.token import CLOSERS, CLOSING, Token, spelling, split_at

_EXAMPLE = r"Write it as in `\sum_{i=1}^{N}`, `\sum_{j \neq y}` or `sum(x[i] for i in N)`"
_KINDS: dict[str, ReductionKind] = {"∏": "prod", "Pi": "prod", "max": "max", "min": "min"}


def shifted(node: Node, by: int) -> Node:
    """The node plus or minus 1."""
    if isinstance(node, Terms) and len(node.terms) == 2:
        first, second = node.terms
        if is_numeral(second if by < 0 else second.operand if isinstance(second, Negation) else None, 1):
            return first
    one = Numeral(node, 1)
    return Terms(node, (node, one if by > 0 else Negation(node, one)))


def parse_generator(parser: Parser, term: Node) -> Node:
    """`TERM for i in N`, with any further loops."""
    cursor, loops = parser.cursor, []
    while cursor.accept("for"):
        index = cursor.take()
        is_open = cursor.next.text in (")", "for", "if")  # the range is left to be inferred
        if not index.is_name or not (is_open or cursor.accept("in", "∈")):
            raise Fault("expected an index and its range after `for`", index, _EXAMPLE)
        loop = Summation(index, term, None, index.text)
        if cursor.next.text == "reversed" and cursor.peek(1).text == "(":
            cursor.skip(2)
            loop = replace(_with_values(parser, loop), kind="reversed matprod")
            cursor.accept(")")
        elif not is_open:
            loop = _with_values(parser, loop)
        loops.append(replace(loop, conditions=conjuncts(parse_condition(parser))) if cursor.accept("if") else loop)
    for loop in reversed(loops):
        term = replace(loop, place=between(term, cursor.last), term=term)
    return Loops(term, term, len(loops)) if loops else term


def _with_values(parser: Parser, loop: Summation) -> Summation:
    cursor = parser.cursor
    if cursor.next.text != "range" or cursor.peek(1).text != "(":
        return replace(loop, last=parse_sum(parser))
    word = cursor.take()
    bounds = [parse_whole(parser, bound, word) for bound in split_at(cursor.group(), ",")]
    if len(bounds) > 2:
        raise Fault("a range goes up in steps of 1", bounds[2], "Put the step in the subscript, as in `x[2*i]`")
    first = bounds[0] if bounds[1:] else Numeral(word, 0)
    return replace(loop, first=first, last=shifted(bounds[-1], -1), is_python_range=True)


def conjuncts(condition: Node) -> list[Node]:
    node = condition.bare
    if isinstance(node, Product) and set(node.signs) == {".*"}:
        return [part for factor in node.factors for part in conjuncts(factor)]
    return [node]


def _limit(parser: Parser, mark: Token) -> list[Token]:
    """As TeX takes it, except that a number or the name of a size needs no braces."""
    cursor, first = parser.cursor, parser.cursor.next
    if first.text in ("(", "{"):
        return cursor.group()
    is_whole = first.kind == "number" or (first.kind == "word" and first.text in parser.vocabulary.dimensions)
    tokens = [cursor.take()] if is_whole else cursor.argument(mark)
    sign, one, following = (cursor.peek(at) for at in range(3))
    if sign.text in ("+", "-") and not sign.spaced and one.text == "1" and (following.is_name or following.text == "("):
        place = between(mark, one)
        fix = f"Write `{mark.text}{{{parser.quote(between(first, one))}}}` for the limit"
        raise Fault(f"`{parser.quote(place)}` can be read in two ways", place, f"{fix}, or a space before the sign")
    return tokens


def parse_summation(parser: Parser) -> Node:
    """A ∑, which runs to the next `+` or `-`. `implicit_sums.run_on` may take it further."""
    cursor = parser.cursor
    sign = cursor.take()
    below: list[Token] = []
    last = None
    while cursor.next.text in ("_", "^"):
        mark = cursor.take()
        tokens = _limit(parser, mark)
        if mark.text == "_":
            below = tokens
        elif tokens:  # equation editors leave an empty `^{ }`
            last = parse_whole(parser, tokens, mark)
    loops = _loops(parser, below, between(sign, cursor.last))
    indices = [loop.index for loop in loops if loop.index]
    parser.summing = [*parser.summing, *indices]
    node = parse_term(parser)
    parser.summing = parser.summing[: len(parser.summing) - len(indices)]
    written = {c for use in names_used(node) for c in (use.name.key, *script_letters(use.name))}
    written |= {c for part in node.walk() if isinstance(part, Subscripted) for c in "".join(part.positions)}
    for loop in loops if loops[1:] and not last else ():
        if len(loop.index) == 1 and loop.index not in written and not (loop.last or loops[-1].conditions):
            raise Fault(f"this runs over `{loop.index}`, which has no range and which nothing uses", loop, _EXAMPLE)
    for loop in reversed(loops):
        node = replace(
            loop, place=between(sign, node), term=node, last=loop.last or last, kind=_KINDS.get(sign.text, "sum")
        )
    return node


def _loops(parser: Parser, below: list[Token], place: Place) -> list[Summation]:
    """One for each index under the sign, still without its term."""
    blank = Summation(place, Numeral(place, 0), None, "")
    if shared := shared_bounds(below):
        first = parse_whole(parser, shared.below[:-1], place) if shared.below else None
        last = parse_whole(parser, shared.above[1:], place)
        first = shifted(first, 1) if first and shared.below[-1].text == "<" else first
        last = shifted(last, -1) if shared.above[0].text == "<" else last
        return [replace(blank, index=letter, first=first, last=last) for letter in shared.letters]
    for word in (token for token in below if token.style == "upright" and token.text[1:] and token.text != "in"):
        if below[0] is word or below[below.index(word) - 1].text not in ("_", "{", "∈"):
            raise Fault("a range cannot be given in words", word, f"{_EXAMPLE}. Every second entry is `x_{{2i}}`")
    sure = sum_indices(below, paired=False)
    if below and not sure:
        raise Fault("this range names no index", place, _EXAMPLE)
    partners = tuple(c for c in sum_indices(below) if c not in sure and c in parser.vocabulary.indices)
    loops = {letter: replace(blank, index=letter, partners=partners) for letter in sure} or {"": blank}
    head, *rest = split_at(below, ":", "|")
    conditions: list[Node] = []
    waiting: list[str] = []  # the i of `i,j=1`
    clauses = split_at(head, ",", ";", r"\\")
    if any(token.text == "..." for token in head):  # i = 1, ..., n
        clauses = [head]
    for clause in filter(None, clauses):
        left, *right = split_at(clause, "=", "∈", "in")
        letters = [letter for letter in sum_indices(left, paired=False) if all(token.is_name for token in left)]
        if letters and not right:
            waiting += letters
            continue
        bounds = _bounds(parser, right[0], clause[len(left)]) if letters and len(right) == 1 else None
        if bounds:
            loops |= {c: replace(loops[c], first=bounds[0], last=bounds[1]) for c in (*waiting, *letters)}
        else:
            conditions.append(parse_stated_condition(parser, clause, clause[0]))
        waiting.clear()
    for clause in filter(None, [part for tokens in rest for part in split_at(tokens, ",")]):
        conditions.append(parse_stated_condition(parser, clause, clause[0]))
    *outer, inner = loops.values()
    if not outer and len(conditions) == 1 and not (inner.first or inner.last):
        return [_with_chain(inner, conditions[0])]
    return [*outer, replace(inner, conditions=conditions)]


def _bounds(parser: Parser, tokens: list[Token], sign: Token) -> tuple[Node, Node | None] | None:
    """Of `= 2`, `= 1, ..., n`, `∈ {1, ..., n}` or `∈ [n]`. None for a named set."""
    inside = tokens[1:-1] if sign.text != "=" and tokens and tokens[0].text in (r"\{", "{", "[") else tokens
    sides = [[item for item in split_at(side, ",") if item] for side in split_at(inside, "...")]
    if len(sides) == 2 and all(sides):
        first = parse_whole(parser, sides[0][0], sign)
        if sides[0][1:] and not (isinstance(first, Numeral) and spelling(sides[0][1]) == str(first.value + 1)):
            raise Fault("a range goes up in steps of 1", sign, "Put the step in the subscript, as in `x_{2i}`")
        return first, parse_whole(parser, sides[1][-1], sign)
    numbers = [spelling(item) for item in sides[0]]
    if (
        inside is not tokens and numbers[1:] and all(number.isdigit() and len(number) < 6 for number in numbers)
    ):  # {1, 2}
        if any(int(number) != int(numbers[0]) + at for at, number in enumerate(numbers)):
            raise Fault("a range goes up in steps of 1", sign, "Put the step in the subscript, as in `x_{2i}`")
        return Numeral(sign, int(numbers[0])), Numeral(sign, int(numbers[-1]))
    if sign.text == "=":
        return parse_whole(parser, tokens, sign), None
    return (Numeral(sign, 1), parse_whole(parser, inside, sign)) if tokens and tokens[0].text == "[" else None


def _with_chain(loop: Summation, chain: Node) -> Summation:
    """The ends of `1 ≤ i < j ≤ n` are the range, and the rest is a condition."""
    if not isinstance(chain, Comparison) or not {"<", "<="}.issuperset(chain.relations):
        return replace(loop, conditions=(chain,))

    def is_letter(node: Node) -> bool:
        return isinstance(node, NameUse) and node.name.key in (loop.index, *loop.partners)

    operands, relations = list(chain.operands), list(chain.relations)
    if not is_letter(operands[0]) and is_letter(operands[1]):
        first = operands.pop(0)
        loop = replace(loop, first=first if relations.pop(0) == "<=" else shifted(first, 1))
    if relations and not is_letter(operands[-1]) and is_letter(operands[-2]):
        last = operands.pop()
        loop = replace(loop, last=last if relations.pop() == "<=" else shifted(last, -1))
    return replace(loop, conditions=[Comparison(chain, operands, tuple(relations))] if relations else [])


def as_comparison(tokens: Sequence[Token]) -> list[Token]:
    """With `==` for each `=`, other than those of a limit such as `i=1` or a setting such as `axis=1`."""
    found, in_script = [], []  # for each open bracket
    for before, token in pairwise([tokens[0], *tokens]) if tokens else ():
        if token.text in CLOSERS:
            in_script.append(before.text in ("_", "^"))
        elif token.text in CLOSING and in_script:
            in_script.pop()
        is_setting = before.text in ("axis", "dim", "keepdims", "keepdim")
        found.append(token._replace(text="==") if token.text == "=" and not (any(in_script) or is_setting) else token)
    return found


def parse_stated_condition(parser: Parser, tokens: list[Token], place: Token) -> Node:
    """A condition in mathematical writing, where `=` compares."""
    tokens = as_comparison(tokens)
    if not any(token.text in (*COMPARISONS, "∈", "in", "∉") for token in tokens):
        raise Fault("a condition must be a comparison", tokens[0] if tokens else place, "Write it as in `x > 0`")
    return parse_whole(parser, tokens, place)

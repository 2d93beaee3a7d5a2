"""Operands that enclose others: brackets, bars, fractions, roots, sums and environments."""

from __future__ import annotations

import re

from derivgen.parse.syntax.grammar import parse_expression, parse_power, parse_sum, parse_whole
from derivgen.parse.syntax.lookahead import function_ahead, next_bar_is_double, peek_group, starts_operand
from derivgen.parse.syntax.parser import Parser, decimal_comma, two_readings, unexpected
from derivgen.parse.syntax.reductions import parse_generator, parse_stated_condition
from derivgen.parse.syntax.tree import (
    Bars,
    BuiltIn,
    Cases,
    Group,
    Items,
    Keyword,
    NameUse,
    Node,
    NormBars,
    Numeral,
    Product,
    Quoted,
    Rows,
    is_numeral,
)
from derivgen.parse.text.faults import Fault, between, spanning
from derivgen.parse.tokens.token import CLOSERS, Cursor, Token, outermost, spelling, split_at

_MATRICES = frozenset({"matrix", "bmatrix", "pmatrix", "Bmatrix", "vmatrix", "smallmatrix", "array"})
_CASE_WORDS = frozenset({"if", "for", "when", ",", ".", ";", ":"})


def parse_items(parser: Parser, *, arguments: bool = False) -> tuple[list[Node], set[str]]:
    """What the bracket that comes next holds, and the separators between the items."""
    cursor = parser.cursor
    closer = CLOSERS[cursor.take().text]
    outer, parser.bar, parser.summing = (parser.bar, parser.summing), "", []
    items: list[Node] = []
    separators = set()
    while not cursor.accept(closer):
        if arguments and [cursor.peek(at).text for at in range(4)] == ["kernel", "_", "size", "="]:
            first, _, last = cursor.skip(3)
            cursor.push([first._replace(text="kernel_size", end=last.end)])
        if arguments and cursor.next.is_name and cursor.peek(1).text == "=":
            keyword = cursor.skip(2)[0]
            value = parse_expression(parser)
            items.append(Keyword(between(keyword, cursor.last), value, keyword.text.lower()))
        else:
            items.append(parse_generator(parser, parse_expression(parser)))
        if closer == ")" and not arguments and cursor.last.text == "0" and (decimal := decimal_comma(parser.cursor)):
            raise decimal
        if cursor.accept(",", ";"):
            separators.add(cursor.last.text)
        elif cursor.next.text != closer:
            raise unexpected(parser)
    parser.bar, parser.summing = outer
    return items, separators


def parse_bracketed(parser: Parser) -> Node:
    cursor, opener = parser.cursor, parser.cursor.next
    if opener.text == r"\{" and cursor.peek(1).text == r"\begin":
        tokens = cursor.group()
        if cursor.last.style == "invisible":
            return parse_cases(parser, tokens[1:-1], opener)
        return parse_whole(parser, tokens, opener)
    if opener.text == "[" and any(token.text == ";" for _, token in outermost(peek_group(parser.cursor))):
        return parse_semicolon_rows(parser)
    items, _ = parse_items(parser)
    if not items:
        raise Fault("these brackets are empty", between(opener, cursor.last))
    if opener.text == "⟨":
        return inner_product(parser.cursor, items, opener)
    if len(items) == 1 and not (opener.text == "[" and isinstance(items[0], Items)):
        return Group(between(opener, cursor.last), items[0], opener.text)
    if opener.text not in ("[", "("):
        raise Fault("a list stands in square brackets", opener, "Write `[a, b]`")
    rows = [isinstance(item, Items) or (isinstance(item, Group) and item.bracket == "[") for item in items]
    return (Rows if all(rows) else Items)(between(opener, cursor.last), items)


def parse_semicolon_rows(parser: Parser) -> Node:
    """MATLAB's `[a, b; c, d]`."""
    opener = parser.cursor.next
    rows = [split_at(row, ",") for row in split_at(parser.cursor.group(), ";") if row]
    node = parse_matrix(parser, rows, opener)
    for cell in (cell for row in node.rows for cell in row.children()):
        if isinstance(cell, Product) and "" in cell.signs and " " in parser.quote(cell):
            raise Fault("a space in a row could part two entries or multiply them", cell, "Write `,` or `*`")
    return node


def parse_matrix(parser: Parser, rows: list[list[list[Token]]], opener: Token) -> Rows:
    if not rows:
        raise Fault("this matrix is empty", opener)
    cells = [[parse_whole(parser, cell, opener) for cell in row] for row in rows]
    return Rows(between(opener, parser.cursor.last), [Items(spanning(row), row) for row in cells])


def inner_product(cursor: Cursor, items: list[Node], opener: Token) -> Node:
    if len(items) > 2:
        return Items(between(opener, cursor.last), items)
    if len(items) != 2:
        raise Fault("an inner product has two operands", opener, r"Write `\langle a, b \rangle` or `dot(a, b)`")
    last = cursor.last
    if cursor.next.text == "_" and parse_script(cursor) != "F":
        raise Fault("only the standard inner product is supported", cursor.last, "Write `a.T @ M @ b`")
    return BuiltIn(between(opener, last), items, "inner")


def parse_angled(parser: Parser) -> Node:
    """`<a, b>`."""
    opener, outer, parser.bar = parser.cursor.take(), parser.bar, ">"
    items = [parse_sum(parser)]
    while parser.cursor.accept(","):
        items.append(parse_sum(parser))
    if not parser.cursor.accept(">"):
        raise Fault("unexpected `<`", opener)
    parser.bar = outer
    return inner_product(parser.cursor, items, opener)


def parse_script(cursor: Cursor) -> str:
    return spelling(cursor.argument(cursor.take()))


def parse_bars(parser: Parser) -> Node:
    cursor = parser.cursor
    opener = cursor.take()
    bar = opener.text
    if bar == "|" and cursor.next.text == "|" and not cursor.next.spaced and next_bar_is_double(parser.cursor):
        bar = "||"
        cursor.take()
    outer, parser.bar, parser.summing = (parser.bar, parser.summing), bar, []
    inner = parse_sum(parser)
    if not all(cursor.accept(closer) for closer in bar):
        if cursor and cursor.next.text not in CLOSERS.values():
            raise unexpected(parser)
        if parser.quote(opener) == r"\mid":
            raise Fault(
                "this bar stands in no function that the problem knows",
                opener,
                r"Define it, as in `p(x \mid a) = ...`, or add `functions: p`",
            )
        raise Fault(f"this `{bar}` is never closed", opener, f"Add the missing `{bar}`")
    parser.bar, parser.summing = outer
    if bar == "|" and cursor.next.text != "_":
        return Bars(between(opener, cursor.last), inner)
    raised = []
    if cursor.next.text == "^":  # the power may come before the subscript
        length = 1 + (cursor.group_length(1) if cursor.peek(1).text == "{" else 1)
        raised = cursor.skip(length) if cursor.peek(length).text == "_" else []
    order = parse_norm_order(parser) if cursor.next.text == "_" else None
    node = NormBars(between(opener, cursor.last), inner, order)
    cursor.push(raised)
    return node


def parse_norm_order(parser: Parser) -> Node:
    mark = parser.cursor.take()
    tokens = parser.cursor.argument(mark)
    text = re.sub(r"^(?:L|l|ell)_?(?=\d)", "", spelling(tokens))
    if text in ("1", "2"):
        return Numeral(between(mark, parser.cursor.last), int(text))
    if word := {"F": "fro", "Fro": "fro", "fro": "fro", "∞": "inf", "*": "nuc", "op": "nuc"}.get(text):
        return Quoted(between(mark, parser.cursor.last), word)
    return parse_whole(parser, tokens, mark)


def parse_fraction(parser: Parser) -> Node:
    command = parser.cursor.take()
    parts = [parse_whole(parser, parser.cursor.argument(command), command) for _ in range(2)]
    sides = [Group(part, part, "{") for part in parts]
    place = between(command, parser.cursor.last)
    return Group(place, Product(place, sides, ("./",)), "{")


def parse_root(parser: Parser) -> Node:
    cursor = parser.cursor
    sign = cursor.take()
    degree: Node = Numeral(sign, {"∛": 3, "∜": 4}.get(sign.text, 2))
    if sign.kind == "command" and cursor.next.text == "[":
        degree = parse_whole(parser, cursor.group(), sign)
    if cursor.next.text in ("(", "{"):
        inner = parse_bracketed(parser)
    elif sign.kind == "command":
        inner = parse_whole(parser, cursor.argument(sign), sign)
    else:
        inner = parse_power(parser)
        if (
            starts_operand(parser)
            and not cursor.next.spaced
            and isinstance(inner, (Numeral, NameUse))
            and cursor.next.is_name
            and not function_ahead(parser.cursor, parser.vocabulary)
        ):
            following = parse_power(parser)
            a, b = parser.quote(inner), parser.quote(following)
            raise two_readings(parser, sign, following, f"{sign.text}({a}*{b})", f"{sign.text}({a})*{b}")
    if is_numeral(degree, 2, 3):
        return BuiltIn(between(sign, cursor.last), (inner,), "sqrt" if is_numeral(degree, 2) else "cbrt")
    return BuiltIn(between(sign, cursor.last), (inner, degree), "root")


def parse_environment(parser: Parser) -> Node:
    opener = parser.cursor.next
    tokens = parser.cursor.group()
    if opener.style in ("cases", "dcases"):
        return parse_cases(parser, tokens, opener)
    if opener.style not in _MATRICES:
        raise Fault(f"unknown environment `{opener.style}`", opener, "Use `bmatrix`, `pmatrix` or `cases`")
    node = parse_matrix(parser, [split_at(row, "&") for row in split_at(tokens, r"\\") if row], opener)
    return BuiltIn(node, (node,), "det") if opener.style == "vmatrix" else node


def parse_cases(parser: Parser, tokens: list[Token], opener: Token) -> Node:
    parts: list[Node] = []
    for row in filter(None, split_at(tokens, r"\\")):
        cut = next((at for at, token in outermost(row) if token.text in ("&", "if", "otherwise")), None)
        if cut is None or len(parts) % 2:
            raise Fault("each case needs a condition", row[0], r"Write `x & x > 0 \\ 0 & \text{otherwise}`")
        parts.append(parse_whole(parser, _stripped(row[:cut]), row[0]))
        condition = _stripped([token for token in row[cut:] if token.text != "&"])
        if spelling(condition).lower() not in ("otherwise", "else", "o.w", "elsewhere"):
            parts.append(parse_stated_condition(parser, condition, row[cut]))
    if not parts:
        raise Fault("there are no cases", opener)
    return Cases(between(opener, parser.cursor.last), parts)


def _stripped(tokens: list[Token]) -> list[Token]:
    if not tokens:
        return []
    cursor = Cursor(tokens, tokens[0])
    cursor.take_while(lambda token: token.text in _CASE_WORDS)
    kept = cursor.rest()
    while kept and kept[-1].text in _CASE_WORDS:
        kept.pop()
    return kept

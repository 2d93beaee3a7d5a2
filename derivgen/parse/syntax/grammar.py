"""The operators of an expression, by precedence: a condition, a comparison, a sum, a product, a power."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.expr.nodes import Relation
from derivgen.parse.statements.vocabulary import Vocabulary
from derivgen.parse.syntax.lookahead import function_ahead, repeats_sum, starts_operand
from derivgen.parse.syntax.parser import Parser, decimal_comma, two_readings, unexpected
from derivgen.parse.syntax.tree import (
    BuiltIn,
    Cases,
    Comparison,
    Group,
    LibraryConstant,
    Membership,
    NameUse,
    Negation,
    Node,
    NormBars,
    Numeral,
    Power,
    PowerStyle,
    Product,
    Summation,
    Terms,
    Transposition,
    is_built_in,
    unsigned,
)
from derivgen.parse.text.faults import Fault, Place, between, spanning
from derivgen.parse.tokens.spellings import COMPARISONS, FRACTIONS
from derivgen.parse.tokens.token import Cursor, Token

_PRODUCTS = frozenset({"*", "/", "@", "·", "×", ".*", "./", "∘", "⊗"})
_RELATIONS: dict[str, Relation] = {"<": "<", "<=": "<=", ">": ">", ">=": ">=", "==": "==", "!=": "!="}


def parse_whole(parser: Parser, tokens: Sequence[Token], place: Place) -> Node:
    """The expression that the tokens make up, all of them."""
    outer = parser.cursor, parser.bar, parser.summing
    parser.cursor, parser.bar, parser.summing = Cursor(tokens, place), "", []
    node = parse_expression(parser)
    if parser.cursor:
        raise unexpected(parser)
    parser.cursor, parser.bar, parser.summing = outer
    return node


def parse_expression(parser: Parser) -> Node:
    node = parse_condition(parser)
    if parser.cursor.accept("if"):
        condition = parse_condition(parser)
        if not parser.cursor.accept("else"):
            raise Fault("this `if` has no `else`", condition, "Write `a if condition else b`")
        with parser:
            otherwise = parse_expression(parser)
        return Cases(between(node, otherwise), (node, condition, otherwise))
    if parser.cursor.accept(r"\choose"):
        with parser:
            below = parse_expression(parser)
        return BuiltIn(between(node, below), (node, below), "binom")
    if parser.cursor.accept(r"\over"):
        with parser:
            below = parse_expression(parser)
        return Product(between(node, below), (Group(node, node), below), ("./",))
    return node


def parse_condition(parser: Parser) -> Node:
    node = parse_comparison(parser)
    joint = ""
    while parser.cursor.next.text in ("and", "or"):
        if joint not in ("", parser.cursor.next.text):
            raise Fault("`and` and `or` need brackets where they meet", parser.cursor.next)
        joint, other = parser.cursor.take().text, parse_comparison(parser)
        if isinstance(node, (Power, Terms, Numeral)) or isinstance(other, (Power, Terms, Numeral)):
            raise Fault(f"`{joint}` joins conditions", between(node, other), "Give each function its own problem")
        both = Product(between(node, other), (node, other), (".*",))
        node = both if joint == "and" else BuiltIn(between(node, other), (node, other), "max")
    return node


def parse_comparison(parser: Parser) -> Node:
    operands, relations = [parse_sum(parser)], []
    if parser.cursor.accept("∈", "in", "∉"):
        holds, subset = parser.cursor.last.text != "∉", parse_sum(parser)
        return Membership(between(operands[0], subset), operands[0], subset, holds)
    while parser.cursor.next.text in COMPARISONS and parser.cursor.next.text != parser.bar:
        relations.append(_RELATIONS[parser.cursor.take().text])
        operands.append(parse_sum(parser))
    return Comparison(spanning(operands), operands, tuple(relations)) if relations else operands[0]


def parse_sum(parser: Parser) -> Node:
    terms = [parse_term(parser)]
    while parser.cursor.next.text in ("+", "-"):
        terms.append(parse_term(parser))
    return Terms(spanning(terms), terms) if len(terms) > 1 else terms[0]


def parse_term(parser: Parser) -> Node:
    signs = parse_signs(parser.cursor)
    factors, joints = [parse_juxtaposition(parser)], []
    while parser.cursor.next.text in _PRODUCTS and not repeats_sum(parser, 1):
        joint = parser.cursor.take()
        inner_signs = parse_signs(parser.cursor)
        factor = parse_juxtaposition(parser)
        joints.append(joint.text)
        if joint.text in ("/", "./") and isinstance(factor, Product):
            check_divisor(parser, factors[-1], joint, factor)
            factors += [negated(inner_signs, factor.factors[0]), juxtaposed(factor.factors[1:])]
            joints.append("")
        else:
            factors.append(negated(inner_signs, factor))
    node = Product(spanning(factors), factors, tuple(joints)) if joints else factors[0]
    return negated(signs, node)


def check_divisor(parser: Parser, top: Node, slash: Token, below: Product) -> None:
    """`1/2 x` and `1/N sum(...)` are a fraction times the rest. `1/2x` could be either."""
    first, second = below.factors[:2]
    apart = second.start > first.end and not slash.spaced and isinstance(top, Numeral)
    summed = isinstance(second, Summation) or is_built_in(second, "sum")
    norm = isinstance(second.base if isinstance(second, Power) else second, NormBars)
    if not (apart or summed or (norm and isinstance(top, Numeral) and isinstance(first, Numeral))):
        a, b, c = parser.quote(top), parser.quote(first), parser.quote(between(second, below))
        raise two_readings(parser, top, below, f"{a}/({parser.quote(below)})", f"({a}/{b})*{c}")


def parse_signs(cursor: Cursor) -> list[Token]:
    signs = []
    while cursor.next.text in ("+", "-"):
        signs.append(cursor.take())
    return signs


def negated(signs: list[Token], node: Node) -> Node:
    for sign in reversed(signs):
        if sign.text == "-":
            node = Negation(between(sign, node), node)
    return node


def parse_juxtaposition(parser: Parser) -> Node:
    factors = [parse_power(parser)]
    while starts_operand(parser) and not repeats_sum(parser, 0):
        factors.append(parse_next_factor(parser, factors[-1]))
    return juxtaposed(factors)


def juxtaposed(factors: Sequence[Node]) -> Node:
    if len(factors) == 1:
        return factors[0]
    return Product(spanning(factors), factors, ("",) * (len(factors) - 1))


def parse_next_factor(parser: Parser, before: Node) -> Node:
    """The next factor of a product that has no sign."""
    if parser.cursor.next.text == "{" and (decimal := decimal_comma(parser.cursor)):
        raise decimal
    opener = parser.cursor.next
    if opener.text == "|" and not opener.style and parser.cursor.peek(1).text in ("+", "-"):
        raise Fault("these bars can be paired in two ways", opener, "Write `abs(...)` for each pair")
    factor = parse_power(parser)
    left, right = parser.quote(before) if isinstance(before, (Numeral, NameUse)) else "", factor
    if left and isinstance(right, Numeral):
        cause = f"no operation stands between `{left}` and `{parser.quote(right)}`"
        raise Fault(cause, between(before, right), f"For a product, write `{left}*{parser.quote(right)}`")
    numeric = opener.text in FRACTIONS and all(isinstance(part.bare, Numeral) for part in right.bare.children())
    if isinstance(before, Numeral) and numeric:
        raise two_readings(parser, before, right, f"{left} + {parser.quote(right)}", f"{left}*{parser.quote(right)}")
    return factor


def parse_power(parser: Parser) -> Node:
    with parser:
        node = parser.operand(parser)
        while True:
            if parser.cursor.next.text in ("^", "**", ".^"):
                node = parse_superscript(parser, node)
            elif longer := parser.suffixed(parser, node):
                node = longer
            else:
                return node


def parse_superscript(parser: Parser, base: Node) -> Node:
    cursor = parser.cursor
    mark = cursor.take()
    if mark.text == "^" and (transposed := parse_transpose(parser.cursor, parser.vocabulary, base)):
        return transposed
    is_braced_plus = [cursor.peek(distance).text for distance in range(3)] == ["{", "+", "}"]
    if mark.text == "^" and (is_braced_plus or (cursor.next.text == "+" and cursor.peek(1).kind != "number")):
        fix = "Write `relu(x)` for the positive part, or a formula such as `inv(A.T @ A) @ A.T` for a pseudo-inverse"
        raise Fault("a raised `+` is not supported", between(mark, cursor.peek(2 * is_braced_plus)), fix)
    style: PowerStyle = "each" if mark.text == ".^" else "bare"
    if cursor.next.text == "{":
        opener, tokens = cursor.next, cursor.group()
        if tokens and tokens[0].text in ("∘", ".*"):
            tokens, style = tokens[1:], "each"
        exponent = parse_whole(parser, tokens, opener)
        return Power(between(base, cursor.last), base, exponent, "braced" if style == "bare" else style)
    signs = parse_signs(parser.cursor)
    exponent = negated(signs, parse_exponent(parser))
    check_exponent(parser, base, exponent)
    return Power(between(base, exponent), base, exponent, "code" if mark.text == "**" else style)


def parse_exponent(parser: Parser) -> Node:
    """One without braces. A `.T` or `'` after its number belongs to the power."""
    if parser.cursor.next.kind == "number" and parser.cursor.peek(1).text not in ("^", "**", ".^"):
        return parser.operand(parser)
    return parse_power(parser)


def check_exponent(parser: Parser, base: Node, exponent: Node) -> None:
    """`e^2x` could be e to the 2x, while `x^2y` is only ever x squared times y."""
    token = parser.cursor.next
    constant = isinstance(base, (Numeral, LibraryConstant)) or _is_constant_e(base, parser.vocabulary)
    last = unsigned(exponent)
    if not constant or token.spaced or not isinstance(last, (Numeral, NameUse)) or not starts_operand(parser):
        return
    if isinstance(last, NameUse) and (not token.is_name or function_ahead(parser.cursor, parser.vocabulary)):
        return
    following = parse_power(parser)
    a, b, c = parser.quote(base), parser.quote(exponent), parser.quote(following)
    raise two_readings(parser, base, following, f"{a}^({b}*{c})", f"{a}^{b}*{c}")


def _is_constant_e(node: Node, vocabulary: Vocabulary) -> bool:
    return isinstance(node, NameUse) and node.name.key == "e" and "e" not in vocabulary.own


def parse_transpose(cursor: Cursor, vocabulary: Vocabulary, base: Node) -> Node | None:
    """After a `^`: T, ⊤, a prime, or the -T of an inverse transpose."""
    braced = cursor.next.text == "{"
    inverse = cursor.peek(braced).text == "-"
    sign = cursor.peek(braced + inverse)
    if braced and cursor.peek(2 + inverse).text != "}":
        return None
    run = not braced and sign.kind == "word" and sign.text[0] == "T" and not vocabulary.is_whole(sign.text)
    if sign.text not in ("T", "⊤", "'") and not run:
        return None
    if sign.text[0] == "T" and (isinstance(base, Numeral) or _is_constant_e(base, vocabulary)):
        return None
    if cursor.peek(1 + inverse).text == "_" and not isinstance(base, NameUse):
        return None
    cursor.skip(braced + inverse)
    cursor.take_start(1)
    cursor.skip(braced)
    written = "⊤" if sign.style == "upright" else sign.text[0]
    return Transposition(between(base, cursor.last), base, f"-{written}" if inverse else written)

"""The operators of an expression, by precedence. `operands` has what stands between them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

from derivgen.parse.limits import MAX_NESTING
from derivgen.parse.source import Fault, PastLimit, Place, Sources, between
from derivgen.parse.spellings import COMPARISONS, FRACTIONS
from derivgen.parse.syntax import Node, call
from derivgen.parse.tokens import Cursor, Token
from derivgen.parse.vocabulary import KEYWORDS, Vocabulary

_PRODUCTS = frozenset({"*", "/", "@", "·", "×", ".*", "./", "∘", "⊗"})
_OPENERS = frozenset({"(", "[", "{", r"\{", "⟨", r"\begin", "√", "∛", "∜", "∑", "∂", "∇", r"\sqrt", *FRACTIONS})
_HINTS = {
    "=": "Write one equation in each statement; a comparison is `==`",
    ",": "Separate statements with `;`",
    "!": "Factorials are not supported",
    "...": r"Write the terms out, or use `\sum_{i=1}^n`",
    "∞": "Only finite values can be used",
    "|": r"Write `abs(x)` or `norm(x)` where bars are unclear",
    ":": "An option starts its own line",
}


class Grammar(ABC):
    """A Pratt parser whose levels are written out: a condition, a comparison, a sum, a product, a power."""

    def __init__(self, vocabulary: Vocabulary, sources: Sources) -> None:
        self.vocabulary = vocabulary
        self.quote = sources.quote
        self.cursor = Cursor([], Token("end", "", 0, 0))
        self.bar = ""  # the bar that would close the innermost bracket
        self.summing: list[str] = []  # the indices of the sums that no bracket has cut off
        self.depth = 0

    @abstractmethod
    def operand(self) -> Node: ...

    @abstractmethod
    def suffixed(self, node: Node) -> Node | None:
        """The node with the `.T`, `[i]` or the like that follows it, if any does."""

    @abstractmethod
    def sum_index_ahead(self) -> str | None: ...

    def whole(self, tokens: Sequence[Token], place: Place) -> Node:
        """The expression that the tokens make up, all of them."""
        outer = self.cursor, self.bar, self.summing
        self.cursor, self.bar, self.summing = Cursor(tokens, place), "", []
        node = self.expression()
        if self.cursor:
            raise self.unexpected()
        self.cursor, self.bar, self.summing = outer
        return node

    def unexpected(self) -> Fault:
        token, last = self.cursor.next, self.cursor.last
        if not self.cursor:
            after = f" after `{self.quote(last)}`" if last.kind != "end" else ""
            return Fault(f"an expression is missing{after}", token)
        if decimal := self.decimal_comma():
            return decimal
        return Fault(f"unexpected `{self.quote(token) or token.text}`", token, _HINTS.get(token.text, ""))

    def decimal_comma(self) -> Fault | None:
        before, comma, after = self.cursor.last, self.cursor.next, self.cursor.peek(1)
        if comma.text == "{" and self.cursor.peek(2).text == "}":
            comma, after = after, self.cursor.peek(3)
        if comma.text != "," or not (before.text.isdigit() and after.text.isdigit()) or after.spaced:
            return None
        fix = f"Write a decimal as `{before.text}.{after.text}`"
        if len(after.text) == 3:
            fix += f", and a whole number as `{before.text}{after.text}`"
        return Fault("a number cannot hold a comma", between(before, after), fix)

    def two_readings(self, first: Place, last: Place, one: str, other: str) -> Fault:
        place = between(first, last)
        return Fault(f"`{self.quote(place)}` can be read in two ways", place, f"Write `{one}` or `{other}`")

    def __enter__(self) -> Self:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise PastLimit("the expression is nested too deeply", MAX_NESTING, self.cursor.next, "Name an inner part")
        return self

    def __exit__(self, *_: object) -> None:
        self.depth -= 1

    def expression(self) -> Node:
        node = self.condition()
        if self.cursor.accept("if"):
            condition = self.condition()
            if not self.cursor.accept("else"):
                raise Fault("this `if` has no `else`", condition, "Write `a if condition else b`")
            with self:
                otherwise = self.expression()
            return Node("cases", (node, condition, otherwise), None, node, otherwise)
        if self.cursor.accept(r"\over"):
            with self:
                below = self.expression()
            return Node("product", (Node("group", (node,), None, node), below), ("./",), node, below)
        return node

    def condition(self) -> Node:
        node = self.comparison()
        joint = ""
        while self.cursor.next.text in ("and", "or"):
            if joint not in ("", self.cursor.next.text):
                raise Fault("`and` and `or` need brackets where they meet", self.cursor.next)
            joint, other = self.cursor.take().text, self.comparison()
            both = Node("product", (node, other), (".*",), node, other)
            node = both if joint == "and" else call("max", (node, other), node, other)
        return node

    def comparison(self) -> Node:
        operands, relations = [self.sum()], []
        while self.cursor.next.text in COMPARISONS and self.cursor.next.text != self.bar:
            relations.append(self.cursor.take().text)
            operands.append(self.sum())
        return Node("compare", operands, tuple(relations), operands[0], operands[-1]) if relations else operands[0]

    def sum(self) -> Node:
        terms = [self.term()]
        while self.cursor.next.text in ("+", "-"):
            terms.append(self.term())
        return Node("sum", terms, None, terms[0], terms[-1]) if len(terms) > 1 else terms[0]

    def term(self) -> Node:
        signs = self.signs()
        factors, joints = [self.juxtaposition()], []
        while self.cursor.next.text in _PRODUCTS and not self.repeats_sum(1):
            joint = self.cursor.take()
            inner_signs = self.signs()
            factor = self.juxtaposition()
            joints.append(joint.text)
            if joint.text in ("/", "./") and factor.kind == "product":
                self.check_divisor(factors[-1], joint, factor)
                factors += [self.negated(inner_signs, factor.args[0]), self.juxtaposed(factor.args[1:])]
                joints.append("")
            else:
                factors.append(self.negated(inner_signs, factor))
        node = Node("product", factors, tuple(joints), factors[0], factors[-1]) if joints else factors[0]
        return self.negated(signs, node)

    def check_divisor(self, top: Node, slash: Token, below: Node) -> None:
        """`1/2 x` and `1/N sum(...)` are a fraction times the rest. `1/2x` could be either."""
        first, second = below.args[:2]
        apart = second.start > first.end and not slash.spaced and top.kind == "number"
        summed = second.kind == "series" or (second.kind == "call" and second.data[0] == "sum")
        norm = "norm" in (second.kind, second.args[0].kind if second.kind == "power" else "")
        if not (apart or summed or (norm and top.kind == first.kind == "number")):
            a, b, c = self.quote(top), self.quote(first), self.quote(between(second, below))
            raise self.two_readings(top, below, f"{a}/({self.quote(below)})", f"({a}/{b})*{c}")

    def signs(self) -> list[Token]:
        signs = []
        while self.cursor.next.text in ("+", "-"):
            signs.append(self.cursor.take())
        return signs

    @staticmethod
    def negated(signs: list[Token], node: Node) -> Node:
        for sign in reversed(signs):
            if sign.text == "-":
                node = Node("negative", (node,), None, sign, node)
        return node

    def repeats_sum(self, distance: int) -> bool:
        """Whether a sum over an index in use comes up, which ends the sum that uses it."""
        if not self.summing or self.cursor.peek(distance).text != "∑":
            return False
        skipped = self.cursor.skip(distance)
        index = self.sum_index_ahead()
        self.cursor.push(skipped)
        return index in self.summing

    def starts_operand(self) -> bool:
        token = self.cursor.next
        if token.kind in ("word", "name"):
            return token.text not in KEYWORDS
        if token.text in ("|", "‖"):
            closes = self.bar == token.text or (self.bar == "||" and self.cursor.peek(1).text == "|")
            return token.style == "left" or (token.style != "right" and not closes)
        return token.kind == "number" or token.text in _OPENERS

    def juxtaposition(self) -> Node:
        factors = [self.power()]
        while self.starts_operand() and not self.repeats_sum(0):
            factors.append(self.adjacent(factors[-1]))
        return self.juxtaposed(factors)

    @staticmethod
    def juxtaposed(factors: Sequence[Node]) -> Node:
        if len(factors) == 1:
            return factors[0]
        return Node("product", factors, ("",) * (len(factors) - 1), factors[0], factors[-1])

    def adjacent(self, before: Node) -> Node:
        """The next factor of a product that has no sign."""
        if self.cursor.next.text == "{" and (decimal := self.decimal_comma()):
            raise decimal
        opener = self.cursor.next
        if opener.text == "|" and not opener.style and self.cursor.peek(1).text in ("+", "-"):
            raise Fault("these bars can be paired in two ways", opener, "Write `abs(...)` for each pair")
        factor = self.power()
        left, right = self.quote(before) if before.kind in ("number", "name") else "", factor
        if left and right.kind == "number":
            cause = f"no operation stands between `{left}` and `{self.quote(right)}`"
            raise Fault(cause, between(before, right), f"For a product, write `{left}*{self.quote(right)}`")
        numeric = opener.text in FRACTIONS and all(part.bare.kind == "number" for part in right.bare.args)
        if before.kind == "number" and numeric:
            raise self.two_readings(before, right, f"{left} + {self.quote(right)}", f"{left}*{self.quote(right)}")
        return factor

    def power(self) -> Node:
        with self:
            node = self.operand()
            while True:
                if self.cursor.next.text in ("^", "**", ".^"):
                    node = self.raised(node)
                elif longer := self.suffixed(node):
                    node = longer
                else:
                    return node

    def raised(self, base: Node) -> Node:
        cursor = self.cursor
        mark = cursor.take()
        if mark.text == "^" and (transposed := self.transposed(base)):
            return transposed
        style = "each" if mark.text == ".^" else "bare"
        if cursor.next.text == "{":
            opener, tokens = cursor.next, cursor.group()
            if tokens and tokens[0].text in ("∘", ".*"):
                tokens, style = tokens[1:], "each"
            exponent = self.whole(tokens, opener)
            return Node("power", (base, exponent), "braced" if style == "bare" else style, base, cursor.last)
        signs = self.signs()
        exponent = self.negated(signs, self.exponent())
        self.check_exponent(base, exponent)
        return Node("power", (base, exponent), "code" if mark.text == "**" else style, base, exponent)

    def exponent(self) -> Node:
        """One without braces. A `.T` or `'` after its number belongs to the power."""
        if self.cursor.next.kind == "number" and self.cursor.peek(1).text not in ("^", "**", ".^"):
            return self.operand()
        return self.power()

    def check_exponent(self, base: Node, exponent: Node) -> None:
        """`e^2x` could be e to the 2x, while `x^2y` is only ever x squared times y."""
        token = self.cursor.next
        constant = base.kind in ("number", "constant") or (
            base.kind == "name" and base.data.key == "e" and "e" not in self.vocabulary.own
        )
        last = exponent.args[0] if exponent.kind == "negative" else exponent
        if not constant or token.spaced or last.kind not in ("number", "name") or not self.starts_operand():
            return
        if last.kind == "name" and (not token.is_name or self.function_ahead()):
            return
        following = self.power()
        a, b, c = self.quote(base), self.quote(exponent), self.quote(following)
        raise self.two_readings(base, following, f"{a}^({b}*{c})", f"{a}^{b}*{c}")

    @abstractmethod
    def function_ahead(self) -> bool: ...

    def transposed(self, base: Node) -> Node | None:
        """After a `^`: T, ⊤, a prime, or the -T of an inverse transpose."""
        cursor = self.cursor
        braced = cursor.next.text == "{"
        inverse = cursor.peek(braced).text == "-"
        sign = cursor.peek(braced + inverse)
        if braced and cursor.peek(2 + inverse).text != "}":
            return None
        run = not braced and sign.kind == "word" and sign.text[0] == "T" and not self.vocabulary.is_whole(sign.text)
        if sign.text not in ("T", "⊤", "'") and not run:
            return None
        if sign.text[0] == "T" and (
            base.kind == "number" or (base.kind == "name" and base.data.key == "e" and "e" not in self.vocabulary.own)
        ):
            return None
        if cursor.peek(1 + inverse).text == "_" and base.kind != "name":
            return None
        cursor.skip(braced + inverse)
        cursor.take_start(1)
        cursor.skip(braced)
        written = "⊤" if sign.style == "upright" else sign.text[0]
        return Node("transpose", (base,), f"-{written}" if inverse else written, base, cursor.last)

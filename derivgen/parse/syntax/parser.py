"""The state of the parser, and the faults that any part of it can meet."""

from __future__ import annotations

from collections.abc import Callable

from derivgen.deferred import NamedTuple
from derivgen.parse.limits import MAX_NESTING
from derivgen.parse.statements.vocabulary import Vocabulary
from derivgen.parse.syntax.tree import NameUse, Node
from derivgen.parse.text.faults import Fault, PastLimit, Place, between
from derivgen.parse.text.sources import Sources
from derivgen.parse.tokens.token import Cursor, Token

_HINTS = {
    "=": "Write one equation in each statement; a comparison is `==`",
    ",": "Separate statements with `;`",
    "∼": r"Say how an outcome is drawn under an expectation, as in `\mathbb{E}_{x \sim p}[...]`",
    "...": r"Write the terms out, or use `\sum_{i=1}^n`",
    "∂": "Write a derivative as `∂f/∂x` or `∂/∂x (...)`",
    "∞": "Only finite values can be used",
    "|": r"Write `abs(x)` or `norm(x)` where bars are unclear",
    ":": "An option starts its own line",
}


class Doubt(NamedTuple):
    """A name that was taken as a factor, and could be a function. Which it is shows once every statement is read."""

    use: NameUse
    power: list[Token]  # between the name and its operand
    operand: list[Token]  # a whole bracket, or the first token of anything else


class Parser:
    """Where the parsing of a problem's expressions stands, and what it has noticed.

    Operators hold operands and operands hold expressions, so `grammar` reaches operands through the two functions here.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        sources: Sources,
        operand: Callable[[Parser], Node],
        suffixed: Callable[[Parser, Node], Node | None],
    ) -> None:
        self.vocabulary = vocabulary
        self.quote = sources.quote
        self.operand = operand
        self.suffixed = suffixed  # the node with the `.T`, `[i]` or the like that follows it, if any does
        self.cursor = Cursor([], Token("end", "", 0, 0))
        self.bar = ""  # the bar that would close the innermost bracket
        self.summing: list[str] = []  # the indices of the sums that no bracket has cut off
        self.depth = 0
        self.asking = False  # in a question, `L(w)` is just L
        self.primed: set[str] = set()  # in an answer, the scalars on which a prime is a derivative
        self.narrow = False  # a d/dx, or a function with no bracket, takes as little as it can
        self.differentials = False  # `dx` is one
        self.draws: list[list[Token]] = []  # the statements such as `x ∼ p`
        self.has_normal_cdf = False  # then φ is the normal density
        self.doubts: list[Doubt] = []
        self.sigmoids: list[Token] = []

    def __enter__(self) -> None:
        """One level deeper."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise PastLimit("the expression is nested too deeply", MAX_NESTING, self.cursor.next, "Name an inner part")

    def __exit__(self, *_: object) -> None:
        self.depth -= 1


def unexpected(parser: Parser) -> Fault:
    token, last = parser.cursor.next, parser.cursor.last
    if not parser.cursor:
        after = f" after `{parser.quote(last)}`" if last.kind != "end" else ""
        return Fault(f"an expression is missing{after}", token)
    if decimal := decimal_comma(parser.cursor):
        return decimal
    if token.text == last.text == "/":
        return Fault("`//` is not supported", between(last, token), "Write `/` to divide, or `#` to start a comment")
    if token.text == "|" and parser.cursor.peek(1).text == "_":
        return Fault("a bar cannot give the point", token, "Write it as in `at: x = 2`")
    return Fault(f"unexpected `{parser.quote(token) or token.text}`", token, _HINTS.get(token.text, ""))


def decimal_comma(cursor: Cursor) -> Fault | None:
    before, comma, after = cursor.last, cursor.next, cursor.peek(1)
    if comma.text == "{" and cursor.peek(2).text == "}":
        comma, after = after, cursor.peek(3)
    if comma.text != "," or not (before.text.isdigit() and after.text.isdigit()) or after.spaced:
        return None
    fix = f"Write a decimal as `{before.text}.{after.text}`"
    if len(after.text) == 3:
        fix += f", and a whole number as `{before.text}{after.text}`"
    return Fault("a number cannot hold a comma", between(before, after), fix)


def two_readings(parser: Parser, first: Place, last: Place, one: str, other: str) -> Fault:
    place = between(first, last)
    return Fault(f"`{parser.quote(place)}` can be read in two ways", place, f"Write `{one}` or `{other}`")

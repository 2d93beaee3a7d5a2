"""What the author has named, which decides how a run of letters is read."""

from __future__ import annotations

import re

from derivgen.deferred import field, mutable
from derivgen.expr.functions import FUNCTIONS
from derivgen.expr.nodes import NAMED_OPERATIONS
from derivgen.parse.tokens.decorated_names import Name
from derivgen.parse.tokens.spellings import FUNCTION_ALIASES, GREEK

# These may stand before an argument without brackets, and inside a run of letters such as `xsinx`.
PREFIX_FUNCTIONS = frozenset([*FUNCTIONS, *"log log2 log10 det tr diag softmax".split()])
WINDOW_FUNCTIONS = frozenset("conv1d conv2d convolve correlate max_pool1d max_pool2d avg_pool1d avg_pool2d".split())
LAYER_FUNCTIONS = WINDOW_FUNCTIONS | {"einsum", "concat", "embedding"}
BUILT_INS = PREFIX_FUNCTIONS.union(NAMED_OPERATIONS, LAYER_FUNCTIONS) | frozenset(
    "max min where sum mean logsumexp dot outer inv matpow norm eye ones zeros diff partial differential delta pow "
    "square log1p expm1 matmul multiply divide add subtract inner transpose clip log_softmax logsigmoid array "
    "logdet var std ones_like zeros_like reciprocal rsqrt logaddexp hypot solve len leaky_relu silu gelu "
    "prod matprod when swapaxes permute binom normal lgamma expectation argdiff".split()
)
KEYWORDS = frozenset({"for", "in", "if", "else", "and", "or", "otherwise"})
# Short words that code uses as names, and that nobody means as a product of their letters.
_ABBREVIATIONS = frozenset(
    "eps lam lmb sig err res out inp tmp val num den pos neg reg mse nll acc avg obj act".split()
)
_UNIT = re.compile(r"[A-Za-z][0-9]*")


def built_in(word: str) -> str | None:
    """The built-in function that a word names, in any letter case."""
    lower = word.lower()
    name = FUNCTION_ALIASES.get(lower, lower)
    return name if name in BUILT_INS and word != "Delta" else None


@mutable
class Vocabulary:
    """Sets of names, each by its key."""

    own: set[str] = field(default_factory=set)  # declared, defined, asked about, or a parameter
    defined: set[str] = field(default_factory=set)
    functions: set[str] = field(default_factory=set)  # unknown, or defined with parameters
    arrays: set[str] = field(default_factory=set)  # declared so
    variables: set[str] = field(default_factory=set)
    indices: set[str] = field(default_factory=set)
    dimensions: set[str] = field(default_factory=set)
    scripted: set[str] = field(default_factory=set)  # the letters of own names that have a subscript or a label
    labelled: set[str] = field(default_factory=set)  # and of those that have a label
    lone: set[str] = field(default_factory=set)  # the words that stand somewhere with no bracket after them
    asked_scripted: set[str] = field(default_factory=set)

    def add(self, name: Name, *, variable: bool = False) -> None:
        self.own.add(name.key)
        if not name.is_plain:
            self.own.add(name.identifier)
        if name.subscript or name.label:
            self.scripted.add(name.letters)
        if name.label:
            self.labelled.add(name.letters)
        if variable:
            self.variables.add(name.key)
            if name.subscript or name.label:
                self.asked_scripted.add(name.letters)

    def is_whole(self, word: str) -> bool:
        return word in self.own or word in GREEK or word in self.dimensions or word in KEYWORDS or bool(built_in(word))

    def split(self, word: str, following: str, has_named_exponent: bool) -> list[str]:
        """The names that a run of letters is the product of; `following` is the token after it."""
        scripted = following in ("_", "^")
        if len(word) == 1 or self.is_whole(word) or (scripted and word in self.scripted):
            return [word]
        if parts := self._known_parts(word, following):
            return parts
        if word in _ABBREVIATIONS:
            return [word]
        units = _UNIT.findall(word)
        is_exponential = has_named_exponent and units[-1] == "e"  # Ce^{kt}
        if len(units) == 2 and (is_exponential or all(unit[1:] for unit in units)):  # or w1x1
            return units
        if len(units) <= 3 and self.dimensions.issuperset(units):  # HW beside the sizes H and W
            return units
        if len(units) <= 3 and (
            not self.variables.isdisjoint(units) or (scripted and units[-1] in self.asked_scripted)
        ):
            return units
        return [word]

    def _known_parts(self, word: str, following: str) -> list[str] | None:
        best: dict[int, list[str]] = {len(word): []}
        for start in reversed(range(len(word))):
            for end in sorted(best, reverse=True):
                part, rest = word[start:end], best[end]
                if self._is_part(part, rest, following) and (start not in best or len(rest) + 1 < len(best[start])):
                    best[start] = [part, *rest]
        return best.get(0)

    def _is_part(self, part: str, rest: list[str], following: str) -> bool:
        if part in self.own or part in GREEK:
            return not (rest and rest[0].isdigit())
        if part.isdigit():
            return bool(rest) and not rest[0].isdigit()
        if not rest and ((part == "e" and following == "^") or (part in self.scripted and following in ("_", "^"))):
            return True
        if not rest and following == "_" and len(part) == 1 and self.indices:
            return True
        # `sqrtt(t)` is a misspelling, not the root of t times t.
        if built_in(part) not in PREFIX_FUNCTIONS:
            return not rest and following == "(" and part in BUILT_INS
        return not rest or following != "(" or bool(built_in(rest[-1]))

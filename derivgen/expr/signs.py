"""What is sure of the sign of every entry of an expression, wherever it has a value."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from derivgen.deferred import NamedTuple
from derivgen.expr.build import ONE, ZERO, add, value_of
from derivgen.expr.fold import terms_of
from derivgen.expr.functions import Sign
from derivgen.expr.node import Expr
from derivgen.expr.nodes import (
    Add,
    Applied,
    Broadcast,
    Call,
    Compare,
    Constant,
    Det,
    Div,
    Entry,
    Extremum,
    Guarded,
    Kronecker,
    Maximum,
    Mean,
    Minimum,
    Mul,
    Neg,
    Norm,
    Number,
    Ones,
    Pow,
    Product,
    Relation,
    Row,
    Series,
    Size,
    Softmax,
    Sum,
    Transpose,
    Within,
)
from derivgen.expr.ranges import is_at_most


class Signs:
    """This goes by form alone. What knows a problem's names and assumptions overrides the first four methods."""

    def meaning(self, node: Expr) -> Expr:
        """What a name stands for."""
        return node

    def tidy(self, node: Expr) -> Expr:
        return node

    def is_given(self, subject: Expr, relation: Relation, bound: Expr) -> bool:
        return False

    def is_definite(self, matrix: Expr) -> bool:
        return False

    def of(self, node: Expr) -> Sign:
        meaning = self.meaning(node)
        if self.is_given(node, ">", ZERO) or (meaning is not node and self.is_given(meaning, ">", ZERO)):
            return Sign.POSITIVE
        rule = SIGNS.get(type(meaning))
        return rule(self, meaning) if rule else Sign.UNKNOWN

    def proves(self, condition: Compare) -> bool:
        subject, bound = condition.left, condition.right
        if self.is_given(subject, condition.relation, bound):
            return True
        if bound is ZERO and condition.relation == "!=":
            return self.is_nonzero(subject)
        return bound is ZERO and condition.relation == ">" and self.of(subject) is Sign.POSITIVE

    def is_nonzero(self, node: Expr) -> bool:
        if self.is_given(node, "!=", ZERO) or self.is_given(node, "<", ZERO):
            return True
        meaning = self.meaning(node)
        # A constant factor of a divisor is not 0, or the function would have no value at all.
        if meaning is not node and all(not part.names or self.is_nonzero(part) for part in nonzero_factors(meaning)):
            return True
        return self.of(node) is Sign.POSITIVE

    def is_below_one(self, node: Expr) -> bool:
        """An axis that is summed along is taken to have more than one entry."""
        node = self.tidy(self.meaning(node))
        match node:
            case Entry() | Row():
                return self.is_below_one(node.array)
            case Applied():
                return self.is_below_one(node.value)
            case Call():
                return node.function.below_one
            case Div():
                return self._is_part_of(node.top, node.bottom)
        return isinstance(node, Softmax)

    def _is_part_of(self, part: Expr, whole: Expr) -> bool:
        """Whether the whole is a sum of positive things, of which the part is one."""
        whole = whole.operand if isinstance(whole, Broadcast) else whole
        if isinstance(whole, Sum):
            return whole.operand is part and self.of(part) is Sign.POSITIVE
        rest = [term for term in terms_of(whole) if term is not part]
        return 0 < len(rest) < len(terms_of(whole)) and bool(self.of(part)) and self.of(add(*rest)) is Sign.POSITIVE


def _weakest(signs: Signs, node: Expr) -> Sign:
    found = Sign.POSITIVE
    for arg in node.args:
        if not (found := min(found, signs.of(arg))):
            break
    return found


def _sum(signs: Signs, node: Add) -> Sign:
    if (part := taken_from_one(node)) is not None:
        return Sign.POSITIVE if signs.is_below_one(part) else Sign.UNKNOWN
    found = Sign.NONNEGATIVE
    for term in node.terms:
        if not (sign := signs.of(term)):
            return sign
        found = max(found, sign)
    return found


def _power(signs: Signs, node: Pow) -> Sign:
    exponent = value_of(node.exponent)
    return signs.of(node.base) or (Sign.NONNEGATIVE if exponent is not None and exponent % 2 == 0 else Sign.UNKNOWN)


def _call(signs: Signs, node: Call) -> Sign:
    return max(node.function.sign, signs.of(node.operand)) if node.function.is_root else node.function.sign


def _number(_: Signs, node: Number) -> Sign:
    return Sign.POSITIVE if node.value else Sign.NONNEGATIVE


def _entry(signs: Signs, node: Entry | Row) -> Sign:
    return signs.of(node.array)


def _series(signs: Signs, node: Series) -> Sign:
    """The range from 2 to n may be empty."""
    return min(
        signs.of(node.body), Sign.POSITIVE if is_at_most(node.index.first, node.index.last) else Sign.NONNEGATIVE
    )


def _applied(signs: Signs, node: Applied) -> Sign:
    return Sign.POSITIVE if node.name in ("normal", "binom") else signs.of(node.value)


def _guarded(signs: Signs, node: Guarded) -> Sign:
    return min(signs.of(node.operand), Sign.NONNEGATIVE)


def _of_terms(signs: Signs, node: Product | Extremum) -> Sign:
    return signs.of(node.body.operand if isinstance(node.body, Guarded) else node.body)


def _determinant(signs: Signs, node: Det) -> Sign:
    return Sign.POSITIVE if signs.is_definite(node.operand) else Sign.UNKNOWN


# Nothing is known of a kind that has no entry.
SIGNS: dict[type[Expr], Callable[[Signs, Any], Sign]] = {
    **dict.fromkeys((Constant, Size, Ones, Softmax), lambda *_: Sign.POSITIVE),
    **dict.fromkeys((Norm, Compare, Kronecker, Within), lambda *_: Sign.NONNEGATIVE),
    **dict.fromkeys((Mul, Div, Sum, Mean, Broadcast, Transpose), _weakest),
    **dict.fromkeys((Product, Maximum, Minimum), _of_terms),
    Applied: _applied,
    Guarded: _guarded,
    Number: _number,
    Add: _sum,
    Pow: _power,
    Call: _call,
    Entry: _entry,
    Row: _entry,
    Series: _series,
    Det: _determinant,
}
_BY_FORM = Signs()


def is_nonnegative(node: Expr) -> bool:
    return bool(_BY_FORM.of(node))


def taken_from_one(node: Expr) -> Expr | None:
    """The s of 1 - s."""
    if isinstance(node, Add) and len(node.terms) == 2 and node.terms[0] is ONE and isinstance(node.terms[1], Neg):
        return node.terms[1].operand
    return None


def zero_factors(node: Expr) -> list[Expr]:
    """The parts that make a product 0 where they are. A fraction is one part."""
    if isinstance(node, (Mul, Neg, Transpose, Broadcast)):
        return [part for factor in node.args for part in zero_factors(factor)]
    if isinstance(node, Call) and node.function.is_root:
        return zero_factors(node.operand)
    return zero_factors(node.base) if isinstance(node, Pow) else [node]


def nonzero_factors(node: Expr) -> Iterator[Expr]:
    """It is not 0 where none of these is."""
    for part in zero_factors(node):
        yield from nonzero_factors(part.top) if isinstance(part, Div) else (part,)


class ClaimedSign(NamedTuple):
    subject: Expr
    side: int  # 1 if it is never negative, and -1 if it is never positive


def claimed_signs(claim: Expr) -> Iterator[ClaimedSign]:
    """x ≥ 2 and 0 < x both put x on the positive side."""
    if isinstance(claim, Compare) and claim.relation not in ("==", "!="):
        greater = 1 if ">" in claim.relation else -1
        for subject, bound, side in ((claim.left, claim.right, greater), (claim.right, claim.left, -greater)):
            if (limit := value_of(bound)) is not None and limit * side >= 0:
                yield ClaimedSign(subject, side)

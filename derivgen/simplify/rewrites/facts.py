"""Rewrites that rest on something known: an assumption, a sum that must be 0 or 1, the case that holds."""

from __future__ import annotations

from collections.abc import Iterator

from derivgen.expr import SCALAR, Expr
from derivgen.expr.build import ONE, compare, ones, zeros
from derivgen.expr.domains import deciding_operand, on_side
from derivgen.expr.fold import is_zero, rebuilt, substitute, times, total, transposed
from derivgen.expr.nodes import (
    Add,
    AlongAxis,
    Axis,
    Compare,
    Elementwise,
    Inverse,
    MatrixPower,
    Mean,
    Softmax,
    Sum,
    Transpose,
    Where,
)
from derivgen.expr.signs import claimed_signs
from derivgen.expr.traverse import nodes_of, walk
from derivgen.records import Assumption, Phrase, Role, phrase
from derivgen.simplify.normal.terms import Term
from derivgen.simplify.rewrites.context import Context, Move
from derivgen.simplify.rewrites.definitions import as_softmax

_DEEPEST_DEFINITION = 3


def symmetry(context: Context, root: Expr) -> Iterator[Move]:
    for assumption in context.assumptions:
        if assumption.kind in ("symmetric", "positive definite") and assumption.subject.names <= root.names:
            subject = assumption.subject
            same = [
                n
                for n in walk(root)
                if n is subject or (isinstance(n, (Inverse, MatrixPower)) and n.operand is subject)
            ]
            value = substitute(root, {transposed(node): node for node in same})
            if value is not root:
                yield Move(value, phrase("symmetric", Role.USES_SYMMETRY, subject=subject), shown=True, forced=True)


def known_sums(context: Context, root: Expr) -> Iterator[Move]:
    """A sum with a known value goes first, so that no algebra is spent on what then drops out."""
    for node in nodes_of((Sum, Mean), root):
        for move in _known_sum(context, node) if isinstance(node, Sum) else _known_mean(context, node):
            yield Move(substitute(root, {node: move.value}), move.reason, forced=True)


def _known_sum(context: Context, node: Sum) -> Iterator[Move]:
    """The entries of a one-hot vector or a softmax add up to 1, and those of a centred vector to 0."""
    operand, axis = node.operand, node.axis
    rows = operand.is_vector or axis != 0
    assumption = context.assumed(operand, "one-hot", "sums to 1") if rows else None
    meaning = as_softmax(context.resolved(operand)) or context.resolved(operand)
    along: Axis = meaning.axis if isinstance(meaning, Softmax) and not assumption else 1
    if (assumption or isinstance(meaning, Softmax)) and (operand.is_vector or axis in (along, None)):
        each = ONE if operand.is_vector else ones(total(operand, along).shape)
        what = "vector" if operand.is_vector or along is None else "rows" if along else "columns"
        reason = phrase("sums-to-one", subject=operand, what=what, kind=assumption.kind if assumption else "softmax")
        yield Move(each if each.shape == node.shape else total(each), reason)
    elif _has_mean(context, operand, _DEEPEST_DEFINITION) and is_zero(
        _summed(context, operand, axis, _DEEPEST_DEFINITION)
    ):
        yield Move(zeros(node.shape), phrase("centred", subject=operand))


def _has_mean(context: Context, node: Expr, depth: int) -> bool:
    for part in walk(node):
        body = context.body_of(part) if depth else None
        if isinstance(part, (Mean, Sum)) or (body is not None and _has_mean(context, body, depth - 1)):
            return True
    return False


def _summed(context: Context, operand: Expr, axis: Axis, depth: int) -> Expr:
    """The sum taken term by term, looking into the names that stand as whole factors."""
    tidier = context.tidier
    parts = []
    for term in tidier.terms(operand):
        part = tidier.quietly(total(tidier.write(term, operand.shape), axis))
        for _ in range(depth):
            linear = [base for base, power in tidier.term(part).factors.items() if power == 1]
            linear = [base.operand if isinstance(base, Transpose) else base for base in linear]
            inside = {base: base.operand if isinstance(base, Sum) else base for base in linear}
            opened = {
                base: _summed(context, body, base.axis, depth - 1) if isinstance(base, Sum) else body
                for base, name in inside.items()
                if (body := name if isinstance(name, Add) and isinstance(base, Sum) else context.body_of(name))
                is not None
            }
            part = tidier.quietly(substitute(part, opened))
        parts += tidier.terms(part)
    return tidier.write_sum(parts, total(operand, axis).shape)


def _sign_known(context: Context, node: Expr) -> tuple[int, Assumption] | None:
    for assumption in context.assumptions:
        for claim in claimed_signs(assumption.subject):
            if context.tidier.quietly(claim.subject) is node:
                return claim.side, assumption
    return None


def assumed_sign(context: Context, root: Expr) -> Iterator[Move]:
    """With x > 0 assumed, |x| is x and 1[x > 0] is 1."""
    if not any(assumption.kind == "relation" for assumption in context.assumptions):
        return
    for node in walk(root):
        operand = deciding_operand(node)
        if operand is not None and (known := _sign_known(context, operand)):
            value = substitute(root, {node: on_side(node, known[0])})
            yield Move(value, phrase("assumed", Role.USES_ASSUMPTION, assumption=known[1]), forced=True)


def within_case(context: Context, node: Expr) -> Iterator[Move]:
    """Beside the factor 1[z > 0], max(0, z) is z; and beside max(0, z), that factor changes nothing."""
    tidier = context.tidier
    whole = tidier.term(node)
    for condition in whole.factors:
        if not isinstance(condition, Compare) or condition.relation not in ("<", ">"):
            continue
        if (operand := deciding_operand(condition)) is None:
            continue
        sign = 1 if (condition.relation == ">") == (condition.left is operand) else -1
        rest = whole.without(condition)
        for base, power in rest.factors.items():
            meaning = context.resolved(base)
            if power > 0 and deciding_operand(meaning) is operand and is_zero(on_side(meaning, -sign)):
                yield Move(tidier.write(rest, node.shape), phrase("zero-elsewhere", factor=base))
        for reason, value in _in_case(context, tidier.write(rest, node.shape), operand, sign, condition):
            yield Move(times(value, condition), reason)


def _in_case(context: Context, node: Expr, operand: Expr, sign: int, condition: Expr) -> Iterator[tuple[Phrase, Expr]]:
    changed: list[Expr] = []

    def visit(part: Expr) -> Expr:
        if deciding_operand(part) is operand:
            changed.append(part)
            return on_side(part, sign)
        if not isinstance(part, Elementwise) or (part.is_scalar and not condition.is_scalar):
            return part
        return rebuilt(part, tuple(map(visit, part.args)))

    value = visit(node)
    if changed:
        equation = compare(changed[0], "==", on_side(changed[0], sign))
        yield (
            phrase("within-case", identity=equation, condition=condition)
            if equation.size < 9
            else phrase("active-case"),
            value,
        )


def into_cases(context: Context, node: Expr) -> Iterator[Move]:
    """A product with one factor that has cases is worked case by case."""
    tidier = context.tidier
    whole = tidier.term(node)
    cases = [base for base, power in whole.factors.items() if isinstance(base, Where) and power == 1]
    if len(cases) == 1 and cases[0].condition.shape in (SCALAR, node.shape):
        rest: Term = whole.without(cases[0])
        branches = [
            tidier.write(tidier.times(rest, tidier.term(case)), node.shape)
            for case in (cases[0].then, cases[0].otherwise)
        ]
        yield Move(Where(cases[0].condition, *branches), phrase("each-case"), opening=True)


def _known_mean(context: Context, node: AlongAxis) -> Iterator[Move]:
    whole = total(node.operand, node.axis)
    for move in _known_sum(context, whole) if isinstance(whole, Sum) else ():
        share = context.tidier.write(context.tidier.term(node).without(whole), SCALAR)
        yield move._replace(value=times(move.value, share))

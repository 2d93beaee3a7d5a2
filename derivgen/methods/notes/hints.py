"""Tells the author of an assumption that would shorten the result. A hint is never printed in the page."""

from __future__ import annotations

from collections.abc import Iterator

from derivgen.expr import Expr
from derivgen.expr.functions import EXP, is_call
from derivgen.expr.nodes import Inverse, LogSumExp, Softmax, Sum, Symbol, Transpose
from derivgen.expr.traverse import has, walk
from derivgen.methods.workspace import Workspace, count_uses
from derivgen.records import Assumption, Derivation, Remark
from derivgen.simplify import Simplifier

_LARGEST_TRIED = 120


def hints_for(space: Workspace, derivation: Derivation) -> tuple[Remark, ...]:
    problem, hints = space.problem, []
    named = [chain.end for chain in derivation.chains if chain.name is not None]
    values = [value for value in (*named, *derivation.results) if value.size <= _LARGEST_TRIED]
    for subject, assumption in dict.fromkeys(_candidates(space, values)):
        touched = [value for value in values if subject.name in value.names]
        assuming = Simplifier((), (*problem.assumptions, assumption), touched)
        if any(
            count_uses(assuming.simplest(value), subject) < count_uses(assuming.tidy(value), subject)
            for value in touched
        ):
            claim = f"{subject.name} {assumption.kind}"
            message = f"if {claim.replace(' ', ' is ', 1)}, add `assume: {claim}` for a shorter result"
            hints.append(Remark("hint", message, problem.span_of("?")))
    is_turned = any(isinstance(each, Transpose) and each.is_row and each.operand.args for each in derivation.results)
    if is_turned and space.target.is_scalar and "layout:" not in dict(problem.spans):
        message = "the result is a row; add `layout: denominator` to get a column, with no transpose"
        hints.append(Remark("hint", message, problem.span_of("?")))
    return tuple(hints)


def _candidates(space: Workspace, values: list[Expr]) -> Iterator[tuple[Symbol, Assumption]]:
    if not has((Transpose, Sum), *values):
        return
    problem = space.problem
    stated = {assumption.subject for assumption in problem.assumptions}
    # Only the weights of logarithms of shares are likely to be labels, and those shares are made of exponentials.
    has_exponentials = any(
        isinstance(node, (Softmax, LogSumExp)) or is_call(node, EXP)
        for node in walk(problem.target, *(each.body for each in problem.definitions))
    )
    for node in walk(*values):
        if not isinstance(node, (Transpose, Sum)):
            continue
        subject = node.operand.operand if isinstance(node.operand, Inverse) else node.operand
        if isinstance(subject, Symbol) and subject in problem.inputs and subject not in stated:
            if isinstance(node, Transpose) and subject.shape[0] == subject.shape[1]:
                yield subject, Assumption("symmetric", subject)
            elif isinstance(node, Sum) and has_exponentials and subject not in problem.variables:
                yield subject, Assumption("one-hot", subject)

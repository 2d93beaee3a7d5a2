"""Says once what a symbol means, where a student could not be expected to know it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from derivgen.expr import Expr
from derivgen.expr.build import ONE, ZERO, compare
from derivgen.expr.fold import minus, negative, over, plus, power, times
from derivgen.expr.functions import EXP, LN, RELU, SIGMOID, SOFTPLUS, calls_of
from derivgen.expr.nodes import (
    Call,
    Compare,
    Diag,
    Diagonal,
    Guarded,
    Index,
    Kronecker,
    Max,
    Mul,
    Number,
    Rate,
    Reduce,
    Size,
    Symbol,
    Where,
)
from derivgen.expr.traverse import has, nodes_of, walk
from derivgen.methods.workspace import Workspace
from derivgen.records import Phrase, phrase


def function_sentences(space: Workspace, authored: Sequence[Expr], lines: Sequence[Expr]) -> Iterator[Phrase]:
    """`authored` are the formulas of the problem, and `lines` the two sides of every step."""
    varying = space.varying(space.problem.variables)
    functions = {node.function for node in nodes_of(Call, *authored) if not varying.isdisjoint(node.names)}
    at = Symbol(space.namer.spare("tusva"))
    if SIGMOID in functions or calls_of(SIGMOID, *[rate.of for rate in nodes_of(Rate, *lines)]):
        below = plus(1, EXP(negative(at)))
        yield phrase(
            "symbol-sigmoid",
            formula=compare(SIGMOID(at), "==", over(1, below)),
            raw=over(EXP(negative(at)), power(below, 2)),
            slope=times(SIGMOID(at), minus(ONE, SIGMOID(at))),
        )
    if SOFTPLUS in functions:
        yield phrase("symbol-softplus", formula=compare(SOFTPLUS(at), "==", LN(plus(1, EXP(at)))), slope=SIGMOID(at))
    if RELU in functions:
        yield phrase("symbol-relu", formula=compare(RELU(at), "==", Max(ZERO, at)), at=at)


def notation_sentences(space: Workspace, authored: Sequence[Expr], lines: Sequence[Expr]) -> Iterator[Phrase]:
    """For the notation that derivgen brings in."""
    if _has_hadamard(lines) and not _has_hadamard(authored):
        yield phrase("symbol-hadamard", sign=space.problem.notation.hadamard)
    if has(Diag, *lines) and not has(Diag, *authored):
        vector = Symbol(space.namer.spare("vuasr"), (2, 1))
        yield phrase("symbol-diag", matrix=Diag(vector), vector=vector)
    if has(Diagonal, *lines):
        yield phrase("symbol-diagonal", vector=Diagonal(Symbol(space.namer.spare("MYSC"), (2, 2))))
    if _has_indicator(lines) and not _has_indicator(authored):
        yield phrase("symbol-indicator")


def _has_hadamard(roots: Sequence[Expr]) -> bool:
    products = [node for node in nodes_of(Mul, *roots) if not node.is_scalar]
    return any(sum(not factor.is_scalar for factor in node.factors) > 1 for node in products)


def _has_indicator(roots: Sequence[Expr]) -> bool:
    nodes = walk(*roots) if has((Kronecker, Guarded, Compare), *roots) else []
    users = [node for node in nodes if not isinstance(node, (Where, Guarded))]
    deltas = [node for node in nodes if isinstance(node, Kronecker)]
    is_spelled_out = any(not isinstance(side, (Index, Number, Size)) for node in deltas for side in node.args)
    factors = [arg for node in nodes if not isinstance(node, Reduce) for arg in node.args if isinstance(arg, Guarded)]
    return is_spelled_out or bool(factors) or any(isinstance(arg, Compare) for node in users for arg in node.args)

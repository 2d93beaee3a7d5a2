"""Brings a scalar that is linear in differentials to the form tr(Gᵀ dX), one named identity at a time."""

from __future__ import annotations

from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

from derivgen.expr import Expr
from derivgen.expr.build import ONE, eye, matmul
from derivgen.expr.fold import negative, over, plus, product, spread, times, transposed, transposed_inside
from derivgen.expr.nodes import (
    Add,
    Broadcast,
    Diag,
    Diagonal,
    Differential,
    Div,
    Dot,
    MatMul,
    MatrixPower,
    Mean,
    Mul,
    Neg,
    Series,
    Sum,
    Symbol,
    Trace,
    Transpose,
    Where,
)
from derivgen.expr.traverse import has, nodes_of
from derivgen.rules.sweeps import operands, pull, rule_of


class Summand(NamedTuple):
    """A scalar weight times a scalar that holds a differential."""

    weight: Expr
    core: Expr

    @property
    def value(self) -> Expr:
        return times(self.weight, self.core)

    @property
    def links(self) -> list[Expr]:
        """The factors of a core that is a matrix product or the trace of one."""
        inside = self.core.operand if isinstance(self.core, Trace) else self.core
        return _links(inside) if isinstance(self.core, (Trace, MatMul, Differential)) else []

    @property
    def settled(self) -> Differential | None:
        """The differential that stands alone at the right end, if one does."""
        links = self.links
        return links[-1] if links and isinstance(links[-1], Differential) else None

    @property
    def change(self) -> Differential:
        """The same, of a term that is known to be settled."""
        change = self.settled
        assert change is not None
        return change

    @property
    def front(self) -> Expr:
        """All that stands before the last link, the weight included."""
        *front, last = self.links
        return product(self.weight, *front or [eye(last.shape[0])])


def changes(node: Expr) -> bool:
    return has(Differential, node)


def _links(node: Expr) -> list[Expr]:
    return [link for arg in node.factors for link in _links(arg)] if isinstance(node, MatMul) else [node]


def closed(links: list[Expr]) -> Expr:
    """The trace of a product, which a scalar does without."""
    whole = matmul(*links)
    return whole if whole.is_scalar else Trace(whole)


def paired(gradient: Expr, change: Expr, weight: Expr = ONE) -> list[Summand]:
    """The sum of the products of matching entries."""
    if change.is_scalar:
        return summands(change, times(weight, gradient))
    front = transposed_inside(gradient) if not isinstance(gradient, Add) else transposed(gradient)
    return summands(closed([front, change]), weight)


def summands(node: Expr, weight: Expr = ONE) -> list[Summand]:
    """The terms of a scalar, with signs and scalar factors outside their traces."""
    moving = [arg for arg in node.args if changes(arg)]
    if isinstance(node, Add):
        return [summand for term in moving for summand in summands(term, weight)]
    if isinstance(node, Neg):
        return summands(node.operand, negative(weight))
    if isinstance(node, Mul):
        return summands(moving[0], times(weight, *[arg for arg in node.factors if arg is not moving[0]]))
    if isinstance(node, Div):
        return summands(node.top, over(weight, node.bottom))
    links = Summand(weight, node).links
    for k, link in enumerate(links if not isinstance(node, Differential) else ()):
        scalar, array = _apart(link)
        if scalar is not ONE:
            rest = closed([*links[:k], array, *links[k + 1 :]])
            return summands(scalar, times(weight, rest)) if changes(scalar) else summands(rest, times(weight, scalar))
    links = _as_powers(links)
    return [Summand(weight, closed(links) if links else node)] if changes(node) else []


def _apart(link: Expr) -> tuple[Expr, Expr]:
    if isinstance(link, Neg):
        return negative(1), link.operand
    if isinstance(link, Div) and link.bottom.is_scalar:
        return over(1, link.bottom), link.top
    if isinstance(link, Mul):
        scalars, arrays = ([arg for arg in link.factors if arg.is_scalar == kind] for kind in (True, False))
        return times(*scalars), times(*arrays)
    return ONE, link


def _moving(summand: Summand) -> tuple[list[Expr], int]:
    links = summand.links
    return links, next((k for k, link in enumerate(links) if changes(link)), -1)


Rewritten = tuple[str, list[Summand]] | None


def _split(summand: Summand) -> Rewritten:
    links, k = _moving(summand)
    if k < 0 or not isinstance(bracket := links[k], Add):
        return None
    terms = [spread(term, bracket.shape) for term in bracket.terms]
    parts = [part for term in terms for part in summands(closed([*links[:k], term, *links[k + 1 :]]), summand.weight)]
    return "trace-linear" if isinstance(summand.core, Trace) else "multiply-out", parts


def _transpose_whole(summand: Summand) -> Rewritten:
    links, k = _moving(summand)
    if k < 0 or not isinstance(links[k], Transpose):
        return None
    whole = closed([transposed(link) for link in reversed(links)])
    return "trace-transpose" if isinstance(summand.core, Trace) else "scalar-transpose", summands(whole, summand.weight)


def _rotate(summand: Summand) -> Rewritten:
    links, k = _moving(summand)
    if k in (-1, len(links) - 1):
        return None
    if not isinstance(summand.core, Trace) and links[k].is_column:  # what follows a column is a scalar
        return "scalars-commute", [Summand(times(summand.weight, matmul(*links[k + 1 :])), closed(links[: k + 1]))]
    if not isinstance(summand.core, Trace) and links[k].is_matrix:
        return "own-trace", [Summand(summand.weight, closed([*links[k + 1 :], *links[: k + 1]]))]
    return "trace-cyclic", [Summand(summand.weight, closed(_as_powers([*links[k + 1 :], *links[: k + 1]])))]


def _as_powers(links: list[Expr]) -> list[Expr]:
    """X X is X², and so is each other run of one matrix."""
    counted = [(link.operand, link.exponent) if isinstance(link, MatrixPower) else (link, 1) for link in links]
    runs = [(base, sum(count for _, count in run)) for base, run in groupby(counted, key=lambda pair: pair[0])]
    return [base if count == 1 else MatrixPower(base, count) for base, count in runs]


def _within_series(summand: Summand) -> Rewritten:
    """The term of a sum over samples is turned before the differential leaves the sum."""
    series = summand.core
    if not isinstance(series, Series) or len(terms := summands(series.body)) != 1:
        return None
    if not (turned := _transpose_whole(terms[0]) or _rotate(terms[0])):
        return None
    return turned[0], [summand._replace(core=Series(plus(*[term.value for term in turned[1]]), series.index))]


def _move_across(summand: Summand) -> Rewritten:
    """Any other linear operation moves from the differential to the factor in front, as its adjoint."""
    if summand.settled is not None:
        return None
    links = summand.links
    node = links[-1] if links else summand.core
    gradient = transposed_inside(summand._replace(weight=ONE).front) if links else ONE
    if isinstance(node, Diag) and links:
        return "diag-across", paired(Diagonal(summand._replace(weight=ONE).front), node.operand, summand.weight)
    if isinstance(node, Series):  # its term may use the index, so it cannot leave the sum on its own
        sources = nodes_of(Differential, node)
        pulled: list[tuple[Expr, Expr]] = [(pull(node, gradient, source), source) for source in sources]
    else:
        if isinstance(node, Sum) and node.is_scalar and isinstance(node.operand, Add):
            terms = [Sum(spread(term, node.operand.shape), node.axis) for term in node.operand.terms]
            return "term-by-term", summands(plus(*terms), summand.weight)
        pulled = [_pulled(node, gradient, k) for k, operand in enumerate(operands(node)) if changes(operand)]
        if isinstance(node, (Sum, Mean)) and node.is_scalar and isinstance(pulled[0][1], (Mul, Div)):
            above, inside = pulled[0]
            pulled = [_pulled(inside, above, k) for k, operand in enumerate(inside.args) if changes(operand)]
    parts = [part for front, change in pulled for part in paired(front, change, summand.weight)]
    return _identity_for(node), parts


def _pulled(node: Expr, gradient: Expr, position: int) -> tuple[Expr, Expr]:
    stand_in = Symbol("\0operand", node.args[position].shape)
    alone = node.with_args((*node.args[:position], stand_in, *node.args[position + 1 :]))
    return pull(alone, gradient, stand_in), node.args[position]


def _identity_for(node: Expr) -> str:
    if isinstance(node, (Sum, Mean, Dot)) and node.is_scalar:
        return "sum-as-trace" if node.args[0].is_matrix else "sum-as-product"
    if isinstance(node, Series) and isinstance(node.body, Trace):
        return "trace-linear"
    if isinstance(node, (Mul, Div)):
        return "hadamard-across" if node.is_matrix else "hadamard-across-vectors"
    if isinstance(node, (Broadcast, Sum, Mean)):
        return "repeat-across" if isinstance(node, Broadcast) else "sum-across"
    own: dict[type[Expr], str] = {Series: "term-by-term", Where: "cases", Add: "back-add"}
    return own.get(type(node)) or f"back-{rule_of(type(node)).topic}"


TURNS = (_transpose_whole, _rotate, _within_series)
# The first that applies to any term is applied to all that it fits.
IDENTITIES: tuple[Callable[[Summand], Rewritten], ...] = (_split, *TURNS, _move_across)

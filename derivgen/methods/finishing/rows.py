"""A row that is the transpose of an element-wise formula is written with one transpose, on the outside."""

from __future__ import annotations

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.fold import transposed
from derivgen.expr.nodes import Div, Mul, Transpose
from derivgen.expr.traverse import nodes_of
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Section, Step, phrase

_MOST_TRANSPOSED = 2


def with_outer_transposes(space: Workspace, sections: list[Section]) -> list[Section]:
    return [replace(each, chains=tuple(_turned(space, chain) for chain in each.chains)) for each in sections]


def _turned(space: Workspace, chain: Chain) -> Chain:
    if chain.answers is None or not chain.end.is_row or not _is_cluttered(chain.end):
        return chain
    row = transposed(space.simplifier.tidy(transposed(chain.end)))
    if _transposed_vectors(row) >= _transposed_vectors(chain.end):
        return chain
    return replace(chain, steps=(*chain.steps, Step(row, (phrase("transpose-outside"),))))


def _transposed_vectors(line: Expr) -> int:
    return isinstance(line, Transpose) * line.is_row + sum(
        [_transposed_vectors(a) for a in line.args if not a.is_scalar]
    )


def _is_cluttered(line: Expr) -> bool:
    products = [node for node in nodes_of((Mul, Div), line) if node.is_row]
    is_elementwise = any(sum(not arg.is_scalar for arg in node.args) > 1 for node in products)
    return is_elementwise or _transposed_vectors(line) > _MOST_TRANSPOSED

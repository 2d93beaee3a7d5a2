"""A derivation's results as SymPy expressions in the problem's inputs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from derivgen.expr import Expr
from derivgen.expr.traverse import transform, walk
from derivgen.methods.components.gather import gathered
from derivgen.methods.components.indices import Indexer
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace
from derivgen.records import Derivation
from derivgen.symbolic.outward import Exporter


def results_of(derivation: Derivation, symbols: Mapping[Expr, Any]) -> tuple[Any, ...]:
    space, export = Workspace.after(derivation), Exporter(symbols)

    def without_array_sum(node: Expr) -> Expr:
        """SymPy's matrix expressions have no sum over an index."""
        if node.op != "series" or node.is_scalar:
            return node
        names = frozenset(part.data for part in walk(node) if part.op == "symbol")
        indexer = Indexer(Structure(names | node.names), space.namer.is_free, (node,))
        place = indexer.place(node)
        return gathered(indexer.form(node, place), place)

    written_out = [space.inlined(result, lambda _: True) for result in derivation.results]
    return tuple(export(transform(result, without_array_sum)) for result in written_out)

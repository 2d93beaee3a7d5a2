"""A gradient that is a sum over the rows of a matrix is also given as one matrix product."""

from __future__ import annotations

from derivgen.expr.indices import free_letters
from derivgen.expr.nodes import Member, Row, Series, Symbol
from derivgen.expr.traverse import has, nodes_of
from derivgen.methods.components.endings.arrays import as_entries, is_clean
from derivgen.methods.components.notation.gather import in_products
from derivgen.methods.components.notation.indexer import Indexer
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Section, Step, phrase


def stacked(space: Workspace, result: Chain) -> Section | None:
    value = result.end
    if free_letters(result.start) or not value.is_vector:
        return None
    arrays = as_entries(space, value)
    indexer = Indexer(Structure(arrays.names), space.namer.is_free, (arrays,))
    place = indexer.place(arrays)
    whole = in_products(indexer.form(arrays, place), place)
    whole = whole and space.simplifier.tidy(whole)
    if whole is None or not is_clean(whole) or has(Series, whole):
        return None
    if space.simplifier.costs[whole] > space.simplifier.costs[value]:
        return None
    members = [node for node in nodes_of(Member, value) if node.is_scalar and len(node.indices) == 1]
    vectors = [node for node in nodes_of(Symbol, whole) if any(node.name == m.name for m in members)]
    matrices = dict.fromkeys(node.array for node in nodes_of(Row, value))
    note = phrase("rows-stacked", matrices=tuple(matrices), vectors=tuple(vectors))
    line = Step(whole, (phrase("rows-as-product"),))
    return Section(None, (note,), chains=(Chain(result.start, (line,), boxed=True),))

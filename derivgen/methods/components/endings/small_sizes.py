"""Where the sizes are small numbers, a result by entries is also shown with its sums written out."""

from __future__ import annotations

from itertools import product

from derivgen.expr import Expr
from derivgen.expr.build import ZERO, matrix, size
from derivgen.expr.fold import plus, rebuilt, transposed
from derivgen.expr.layouts import gradient_fits_variable
from derivgen.expr.nodes import Diff, Entry, Guarded, Index, Kronecker, Reduce, Series
from derivgen.expr.sizes import written
from derivgen.expr.traverse import free_indices, has, nodes_of
from derivgen.methods.components.working.page import Page, from_line
from derivgen.records import Chain, Step, phrase

_MOST_TERMS = 36  # in one entry, before those that fall outside are left out
_MOST_CELLS = 12
_LARGEST_CELL = 50


def add_written_out(page: Page, result: Chain) -> None:
    """The whole array if it is small, and otherwise its first entry and one from the middle."""
    start, indices = result.start, free_indices(result.start)
    sums = nodes_of(Reduce, result.end)
    if not sums or not all(isinstance(node, Series) for node in sums) or not isinstance(start, Diff):
        return
    if not isinstance(start.by, Entry) or start.by.indices != indices or not _is_small(indices, sums):
        return

    def at(value: Expr, place: tuple[int, ...]) -> Expr:
        return _unrolled(page, page.letters.moved(value, dict(zip(indices, map(size, place), strict=True))))

    places = list(product(*map(_values, indices)))
    above = from_line(start)
    if len(places) <= _MOST_CELLS and len(start.by.array.shape) == 2:
        cells = [at(result.end, place) for place in places]
        if all(map(_is_plain, cells)):
            width = len(_values(indices[1])) if len(indices) == 2 else 1
            whole = matrix([cells[k : k + width] for k in range(0, len(cells), width)])
            whole = whole if whole.shape == start.by.array.shape else transposed(whole)
            whole = whole if gradient_fits_variable(start.layout) else transposed(whole)
            line = Step(whole, (above,))
            page.add(Chain(Diff(start.of, start.by.array, start.layout), (line,)), notes=[phrase("all-written-out")])
            return
    chosen = dict.fromkeys((places[0], tuple(_values(index)[len(_values(index)) // 2] for index in indices)))
    chains = [Chain(at(start, place), (Step(at(result.end, place), (above,)),)) for place in chosen]
    if all(_is_plain(chain.end, _MOST_TERMS * 4) for chain in chains):
        page.add(*chains, notes=[phrase("some-written-out")])


def _values(index: Index) -> range:
    return range(written(index.first), written(index.last) + 1)


def _is_small(indices: tuple[Index, ...], sums: list[Reduce]) -> bool:
    summed, terms = dict.fromkeys(node.index for node in sums), 1
    if not all(isinstance(end, int) for index in (*indices, *summed) for end in (index.first, index.last)):
        return False
    for index in summed:
        terms *= len(_values(index))
    return terms <= _MOST_TERMS and all(len(_values(index)) <= _MOST_TERMS for index in indices) and len(indices) <= 2


def _is_plain(value: Expr, largest: int = _LARGEST_CELL) -> bool:
    return value.size <= largest and not has((Guarded, Kronecker), value)


def _unrolled(page: Page, node: Expr) -> Expr:
    if isinstance(node, Series):
        terms = [page.letters.moved(node.body, {node.index: size(k)}) for k in _values(node.index)]
        return plus(ZERO, *[_unrolled(page, term) for term in terms])
    args = tuple(_unrolled(page, arg) for arg in node.args)
    return node if args == node.args else rebuilt(node, args)

"""Places in a family: t - 1, l + 1, T. A place is a size in which the letters of indices stand as names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from derivgen.deferred import regex
from derivgen.expr.build import size
from derivgen.expr.node import Expr
from derivgen.expr.nodes import Index, Reduce, Size
from derivgen.expr.sizes import Dim, names_in, product_of, size_at, sum_of
from derivgen.expr.subscripts import affine
from derivgen.expr.traverse import replace

_BY_STEP = regex(r"(\w+)\[(.+)\]")
_TERM = regex(r"([+-]?)([\w*]+)")


def place_of(position: Expr) -> Dim | None:
    """None if the subscript is not affine."""
    form = affine(position)
    return None if form is None else form.at({index: index.letter for index, _ in form.strides})


def subscript_at(place: Dim, indices: Iterable[Index] = ()) -> Expr:
    return replace(size(place), {Size(index.letter): index for index in indices})


def width_at(stem: str, place: Dim) -> str:
    """The name of a size that differs by step: n[l-1]."""
    return f"{stem}[{str(place).replace(' ', '')}]"


def width_parts(name: str) -> tuple[str, Dim] | None:
    """The stem and the place of a size that differs by step."""
    found = _BY_STEP.fullmatch(name)
    if found is None:
        return None
    terms = [
        product_of(-1 if sign == "-" else 1, *[int(part) if part.isdigit() else part for part in term.split("*")])
        for sign, term in _TERM.findall(found[2])
    ]
    return found[1], sum_of(*terms)


def size_at_step(dim: Dim, moves: Mapping[Dim, Dim]) -> Dim:
    if isinstance(dim, int):
        return moves.get(dim, dim)
    parts = {name: found for name in names_in(dim) if (found := width_parts(name))}
    widths: dict[Dim, Dim] = {name: width_at(stem, size_at(place, moves)) for name, (stem, place) in parts.items()}
    return size_at(dim, {**moves, **{name: moves.get(width, width) for name, width in widths.items()}})


def at_step(root: Expr, moves: Mapping[Dim, Dim], indices: Iterable[Index] = ()) -> Expr:
    """The tree with letters and sizes moved to other places, in its subscripts and in its sizes alike.

    `indices` are those whose letters the new places use. A sum over a moved letter keeps it.
    """
    indices = tuple(indices)
    done: dict[Expr, Expr] = {}

    def visit(node: Expr) -> Expr:
        if node not in done:
            done[node] = moved(node)
        return done[node]

    def moved(node: Expr) -> Expr:
        if isinstance(node, Reduce) and node.index.letter in moves:
            return at_step(node, {old: new for old, new in moves.items() if old != node.index.letter}, indices)
        form = affine(node) if node.is_scalar else None
        place = place_of(node) if form is not None else None
        if form is not None and place is not None and any(name in moves for name in names_in(place)):
            others = [visit(index) for index, _ in form.strides if index.letter not in moves]
            return subscript_at(size_at_step(place, moves), [*indices, *(i for i in others if isinstance(i, Index))])
        if isinstance(node, Size):
            return size(size_at_step(node.name, moves))
        return node.with_sizes(lambda dim: size_at_step(dim, moves), tuple([visit(arg) for arg in node.args]))

    return visit(root)

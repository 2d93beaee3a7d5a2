"""Sizes at which the author's subscripts stay inside their arrays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product

from derivgen.check.running.trial_sizes import Sizes, indexed, last_of
from derivgen.deferred import NamedTuple, replace
from derivgen.expr import Dim, Expr
from derivgen.expr.nodes import Compare, Entry, Guarded, Index, Member, Row, Where
from derivgen.expr.sizes import difference_of, names_in, sum_of, terms_of_size
from derivgen.expr.subscripts import affine
from derivgen.expr.traverse import walk
from derivgen.records import Problem

_MOST_ADJUSTMENTS = 2000  # of one named size by 1


class Fit(NamedTuple):
    margins: tuple[Dim, ...] = ()  # each is at least 1: the n − 2m + 1 of x[2i], for x in R^n and i up to m
    counts: tuple[str, ...] = ()  # of strides: each is the largest that the margins allow, as that m is
    lengths: tuple[str, ...] = ()  # of the axes that they step along, as that n is
    ranges: tuple[Dim, ...] = ()  # how many values each index has


def rooms(subscript: Expr, first: Dim, last: Dim) -> Iterator[Dim]:
    """How far it stays from each end of an axis, at the ends of its own indices."""
    form = affine(subscript)
    positions: list[Dim] = [1, last_of(subscript)] if last_of(subscript) else []
    if form is not None:
        ends = [((index, index.first), (index, index.last)) for index, _ in form.strides]
        positions = [form.at(dict(corner)) for corner in product(*ends)]
    for position in positions:
        yield from (difference_of(position, first), difference_of(last, position))


def fit_of(problem: Problem, heads: Mapping[str, tuple[Expr, ...]]) -> Fit:
    """Only the author's subscripts count. Sizes are not bent to suit a line that is being checked."""
    given = {gradient for _, gradient in problem.given}
    stated = {dim for each in problem.inputs if each not in given and not last_of(each) for dim in each.shape}
    margins: dict[Dim, None] = {}
    counts: dict[str, None] = {}
    lengths: dict[str, None] = {}
    for subscript, first, last in _unguarded_subscripts(problem, heads):
        if last_of(subscript) == last and first == 1 and not isinstance(subscript, Index):
            continue
        if isinstance(subscript, Index) and (subscript.first, subscript.last) == (first, last):
            continue
        mixed = [room for room in rooms(subscript, first, last) if _has_both_signs(room)]
        margins |= {sum_of(room, 1): None for room in mixed}
        form = affine(subscript)
        for index, stride in form.strides if form is not None and mixed else ():
            if stride != 1 and isinstance(index.last, str) and index.last not in stated:
                counts[index.last] = None
                lengths |= {last: None} if isinstance(last, str) else {}
    for assumption in problem.assumptions:
        margins |= dict.fromkeys(margins_of(assumption.subject))
    nodes = walk(problem.target, *[part for each in problem.definitions for part in (each.name, each.body)])
    ranges = dict.fromkeys(node.count for node in nodes if isinstance(node, Index) and names_in(node.count))
    return Fit(tuple(margins), tuple(counts), tuple(lengths), tuple(ranges))


def margins_of(condition: Expr) -> list[Dim]:
    """What is at least 1 where a bound on sizes, such as T ≥ 2, holds."""
    if not isinstance(condition, Compare) or condition.names or condition.relation[0] not in "<>":
        return []
    left, right = affine(condition.left), affine(condition.right)
    if left is None or right is None:
        return []
    low, high = (left, right) if condition.relation[0] == "<" else (right, left)
    margin = sum_of(difference_of(high.offset, low.offset), len(condition.relation) - 1)
    return [margin] if names_in(margin) else []


def _has_both_signs(room: Dim) -> bool:
    """Or, as in 9 − 2m, has only a constant to take from."""
    terms = terms_of_size(room)
    return any(count < 0 for names, count in terms if names) and any(count > 0 for _, count in terms)


def _unguarded_subscripts(problem: Problem, heads: Mapping[str, tuple[Expr, ...]]) -> Iterator[tuple[Expr, Dim, Dim]]:
    pending = [problem.target, *[each.body for each in problem.definitions]][::-1]
    seen = set(pending)
    while pending:
        node = pending.pop()
        if isinstance(node, (Entry, Row)):
            yield from [(subscript, 1, dim) for dim, subscript in indexed(node)]
        elif isinstance(node, Member):
            pairs = zip(heads.get(node.name, ()), node.indices, strict=False)
            yield from [(subscript, head.first, head.last) for head, subscript in pairs if isinstance(head, Index)]
        if not isinstance(node, (Guarded, Where)):
            new = [arg for arg in node.args if arg.args and arg not in seen]
            seen.update(new)
            pending += new


def meeting(sizes: Sizes, floors: Mapping[Dim, int]) -> Sizes | None:
    """Moves one named size at a time, up if that helps. One that had to come down does not go up again."""
    sizes, lowered = replace(sizes, of=dict(sizes.of)), set()
    for _ in range(_MOST_ADJUSTMENTS):
        short = next((dim for dim, least in floors.items() if sizes[dim] < least), None)
        if short is None:
            return sizes
        moves = [(name, 1) for name in names_in(short) if name in sizes.of and name not in lowered]
        moves += [(name, -1) for name in names_in(short) if sizes.of.get(name, 0) > floors.get(name, 1)]
        for name, step in moves:
            if _with(sizes, name, step)[short] > sizes[short]:
                sizes.of[name] += step
                if step < 0:
                    lowered.add(name)
                break
        else:
            return None
    return None


def largest(sizes: Sizes, floors: Mapping[Dim, int], fit: Fit) -> Sizes:
    """With as many strides as fit. In every other draw, the axes have one more entry for them to leave over."""

    def holds(trial: Sizes) -> bool:
        return all(trial[dim] >= least for dim, least in floors.items())

    for name in fit.lengths if sizes.draw % 2 else ():
        sizes = longer if holds(longer := _with(sizes, name, 1)) else sizes
    for name in fit.counts:
        for _ in range(_MOST_ADJUSTMENTS):
            if not holds(more := _with(sizes, name, 1)):
                break
            sizes = more
    return sizes


def _with(sizes: Sizes, name: str, step: int) -> Sizes:
    return replace(sizes, of=sizes.of | {name: sizes.of[name] + step})

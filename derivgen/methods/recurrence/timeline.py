"""Runs of steps, and their order. The depth is taken to be large, and what a small one would upset is noted."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from derivgen.expr import Dim, Expr
from derivgen.expr.build import compare
from derivgen.expr.families import at_step, subscript_at
from derivgen.expr.nodes import Guarded, Index, Reduce
from derivgen.expr.ranges import is_at_most
from derivgen.expr.sizes import difference_of, names_in, size_at, sum_of, written

_LARGE = 10**9
_PAST_SMALL = 13  # depths
_MOST_APART = 4  # a longer run of steps is given by one general line


class Run(NamedTuple):
    """Both ends are included."""

    first: Dim
    last: Dim

    @property
    def is_single(self) -> bool:
        return self.first == self.last

    def moved(self, by: Dim) -> Run:
        return Run(sum_of(self.first, by), sum_of(self.last, by))


def run_of(index: Index) -> Run:
    return Run(index.first, index.last)


class Timeline:
    """`held` are the free indices of the target, such as the t of ∂L_t/∂W. Each is a place well before the end."""

    def __init__(self, steps: Index, held: Sequence[Index]) -> None:
        self._steps, self.held = steps, tuple(held)
        self._least: dict[str, int] = {}
        self._compared: set[tuple[Run, Run, Run | None]] = set()

    def rank(self, place: Dim, small: dict[Dim, Dim] | None = None) -> int:
        """Its number at a large depth, or at a small one."""
        if isinstance(place, int) and not self.held:
            return place
        values: dict[Dim, Dim] = dict.fromkeys(names_in(place), _LARGE)
        for index in self.held:
            last = size_at(index.last, small or {})
            values[index.letter] = last if isinstance(last, int) and last != index.last else _LARGE // 2
        first, last = self._steps.first, self._steps.last
        if self.held and not small and isinstance(place, int) and isinstance(first, int) and isinstance(last, int):
            return place + _LARGE * (2 * place > first + last)  # the end of a written depth comes after the held index
        return written(size_at(place, values | (small or {})))

    def common(self, one: Run, other: Run) -> Run | None:
        run = Run(max(one.first, other.first, key=self.rank), min(one.last, other.last, key=self.rank))
        return run if self.rank(run.first) <= self.rank(run.last) else None

    def hull(self, runs: Iterable[Run]) -> Run:
        firsts, lasts = zip(*runs, strict=True)
        return Run(min(firsts, key=self.rank), max(lasts, key=self.rank))

    def parts(self, whole: Run, runs: Iterable[Run]) -> list[Run]:
        """The whole, cut wherever one of the runs starts or ends. The last part comes first."""
        inside = [part for run in runs if (part := self.common(whole, run))]
        cuts = dict.fromkeys(cut for run in (whole, *inside) for cut in (run.first, sum_of(run.last, 1)))
        found = []
        for first, after in pairwise(sorted(cuts, key=self.rank)):
            count = difference_of(after, first)
            if isinstance(count, int) and count <= _MOST_APART and names_in(first):
                found += [Run(first, first).moved(k) for k in range(count)]
            else:
                found.append(Run(first, sum_of(after, -1)))
        return found[::-1]

    def covers(self, run: Run, part: Run, within: Run | None = None) -> bool:
        """Whether the part lies in the run. Steps that a small depth takes out of `within` do not count."""
        answer = self.common(run, part) == part
        if (run, part, within) not in self._compared:
            self._compared.add((run, part, within))
            self._note_small_depths(run, part, within, answer)
        return answer

    def _note_small_depths(self, run: Run, part: Run, within: Run | None, answer: bool) -> None:
        ends = (*run, *part, *(within or ()))
        for name in dict.fromkeys(name for end in ends for name in names_in(end)):
            for depth in self._depths(name):
                first, last, low, high, *bounds = [self.rank(end, {name: depth}) for end in ends]
                low, high = (max(low, bounds[0]), min(high, bounds[1])) if bounds else (low, high)
                agrees = first <= low and high <= last if answer else max(low, first) > min(high, last)
                if low <= high and not agrees:
                    self._least[name] = max(self._least.get(name, 0), depth + 1)

    def surely_covers(self, run: Run, part: Run) -> bool:
        """At every depth."""
        widest = run_of(self.index_over("", part)[0])
        return is_at_most(run.first, widest.first) and is_at_most(widest.last, run.last)

    def _depths(self, name: str) -> list[int]:
        """The small values of a size or a held index at which there is a step."""
        for index in self.held:
            if index.letter == name:
                after = min(_PAST_SMALL, index.last + 1) if isinstance(index.last, int) else _PAST_SMALL
                return list(range(self.rank(index.first), after))
        depths = range(0 if name in names_in(self._steps.last) else 1, _PAST_SMALL)  # t = 0, …, T allows T = 0
        return [depth for depth in depths if self.rank(self._steps.count, {name: depth}) > 0]

    def least_depths(self) -> tuple[Expr, ...]:
        """What the decisions so far took for granted, such as T ≥ 2."""
        return tuple(compare(self.subscript(name), ">=", self.subscript(least)) for name, least in self._least.items())

    def subscript(self, place: Dim, *indices: Index) -> Expr:
        return subscript_at(place, (*self.held, *indices))

    def at(self, value: Expr, letter: str, place: Dim, *indices: Index) -> Expr:
        return at_step(value, {letter: place}, (*self.held, *indices))

    def conditions(self, index: Index, part: Run) -> tuple[Expr, ...]:
        """What keeps the index in a part of its range."""
        if part == run_of(index):
            return ()
        if part.is_single:
            return (compare(index, "==", self.subscript(part.first)),)
        found = []
        if part.first != index.first:
            found.append(compare(index, ">=", self.subscript(part.first)))
        if part.last != index.last:
            after = sum_of(part.last, 1)
            is_end = isinstance(after, str) or after == index.last
            found.append(compare(index, "<" if is_end else "<=", self.subscript(after if is_end else part.last)))
        return tuple(found)

    def case(self, index: Index, part: Run, within: Run | None) -> tuple[Expr, ...]:
        """Under which a line about the part holds. That about a single step has its place in it, and no index."""
        return self._exists(part.first, within or part) if part.is_single else self.conditions(index, part)

    def _exists(self, place: Dim, within: Run) -> tuple[Expr, ...]:
        """The condition on which there is a step T - 1."""
        for name in names_in(place):
            missing = [k for k in self._depths(name) if self.rank(place, {name: k}) < self.rank(within.first)]
            if missing:
                return (compare(self.subscript(name), ">=", self.subscript(missing[-1] + 1)),)
        return ()

    def index_over(self, letter: str, run: Run) -> tuple[Index, tuple[Expr, ...]]:
        """An index for the run. An end that is itself an index becomes a condition."""
        ends = list(run)
        for index in self.held:
            ends = [size_at(end, {index.letter: bound}) for end, bound in zip(ends, run_of(index), strict=True)]
        wide = Index(letter, ends[1], ends[0])
        tests = [compare(wide, ">=", self.subscript(run.first))] * (run.first != wide.first)
        tests += [compare(wide, "<=", self.subscript(run.last))] * (run.last != wide.last)
        return wide, tuple(tests)

    def reduced(self, kind: type[Reduce], body: Expr, letter: str, run: Run) -> Expr:
        """The sum or the product of the body, as its letter goes through the run."""
        index, tests = self.index_over(letter, run)
        body = self.at(body, letter, letter, index)
        return kind(Guarded(body, tests) if tests else body, index)

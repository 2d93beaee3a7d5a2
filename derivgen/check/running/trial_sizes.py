"""Numbers for the named sizes, at which a tape is compiled."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from math import prod
from typing import Literal, cast

from derivgen.deferred import field, frozen, replace
from derivgen.expr import Dim, Expr
from derivgen.expr.families import width_at, width_parts
from derivgen.expr.nodes import Compare, Entry, Index, Kronecker, Number, Row, Size, Symbol, Within
from derivgen.expr.resize import resized, sizes_fixed_by
from derivgen.expr.sizes import size_at
from derivgen.records import Bindings, Definition, Problem

# A large written size, such as 784, is tried at small stand-ins. An identity that holds at every size holds at 784,
# and the number 784 in it may be read in any of these ways: "numbers" shrinks it with the size; "sizes" leaves it;
# "all but means" leaves it, and lets a mean still divide by it.
Shrinking = Literal["numbers", "all but means", "sizes", "nothing"]

Indices = tuple[tuple[str, int], ...]  # the position of each index in force

PLAIN_DRAWS = 4  # of labels; after these, every class occurs
_WIDTHS = (2, 3, 4)


@frozen
class Sizes:
    of: dict[Dim, int] = field(default_factory=dict)  # a written size that is missing here is itself
    positions: dict[tuple[Dim, int], int] = field(default_factory=dict)  # stand-ins for large constant indices
    shrinking: Shrinking = "nothing"
    are_tied: bool = False  # there is a polynomial size, a shifted subscript, or a range that is not a whole axis
    draw: int = 0  # which values the labels and the subsets take
    is_finer: bool = False  # an integral has more nodes, to show how far off the first is
    is_shallow: bool = False  # so small that a line may be about an entry or a step that is not there
    differ_by_step: bool = False  # some size is named like n[l-1]
    step: Indices = ()  # the positions at which such a size is read

    def __getitem__(self, dim: Dim) -> int:
        if isinstance(dim, int):
            return self.of.get(dim, dim)
        if isinstance(dim, str):
            return self.of[dim] if dim in self.of else self._width(dim)
        return sum([count * prod([self[name] for name in names]) for names, count in dim.terms])

    def _width(self, name: str) -> int:
        """Of a step. Neighbours differ, and it is the largest where the step is not known."""
        parts = width_parts(name)
        assert parts is not None, name
        family, position = parts[0], size_at(parts[1], {**self.of, **dict(self.step)})
        if not isinstance(position, int):
            return max(_WIDTHS)
        return self.of.get(width_at(family, position)) or _WIDTHS[(position + self.draw + sum(family.encode())) % 3]

    def at(self, indices: Indices) -> Sizes:
        return replace(self, step=(*self.step, *indices)) if self.differ_by_step else self

    def range_of(self, index: Index) -> range:
        return range(self[index.first], self[index.last] + 1)

    def everywhere(self, indices: Sequence[Index]) -> list[Indices]:
        places = list(product(*[[(index.letter, k) for k in self.range_of(index)] for index in indices]))
        return [at for at in places if self.fits(indices, at)] if self.differ_by_step else places

    def fits(self, indices: Sequence[Index], at: Indices) -> bool:
        """Whether each index is in its range, which may be as wide as the step that another picks."""
        return all(k in self.at(at).range_of(index) for index, (_, k) in zip(indices, at, strict=True))


def differs_by_step(dim: Dim) -> bool:
    return isinstance(dim, str) and dim.endswith("]")


def sizes_at(point: Bindings) -> dict[Dim, Dim]:
    """Those that the point gives, or that its values have. The width of one step stays a name."""
    given = {name.name: int(x.value) for name, x in point if isinstance(name, Size) and isinstance(x, Number)}
    return {dim: count for dim, count in (sizes_fixed_by(point) | given).items() if not differs_by_step(dim)}


def at_sizes(
    problem: Problem, definitions: Sequence[Definition], point: Bindings
) -> tuple[Problem, Sequence[Definition], Bindings]:
    """All three at the sizes of the point."""
    sizes = sizes_at(point)
    if not sizes:
        return problem, definitions, point
    point = tuple((resized(name, sizes), resized(x, sizes)) for name, x in point if not isinstance(name, Size))
    return *changed(problem, definitions, lambda node: resized(node, sizes)), point


def changed(
    problem: Problem, definitions: Sequence[Definition], change: Callable[[Expr], Expr]
) -> tuple[Problem, Sequence[Definition]]:
    """With a change of sizes made to all that the checker reads."""

    def fixed(each: Definition) -> Definition:
        return replace(each, name=change(each.name), body=change(each.body))

    recurrence = problem.recurrence
    problem = replace(
        problem,
        target=change(problem.target),
        variables=tuple(map(change, problem.variables)),
        inputs=tuple(map(change, problem.inputs)),
        definitions=tuple(map(fixed, problem.definitions)),
        assumptions=tuple(replace(each, subject=change(each.subject)) for each in problem.assumptions),
        constraints=tuple(map(change, problem.constraints)),
        recurrence=recurrence and replace(recurrence, index=cast(Index, change(recurrence.index))),
    )
    return problem, tuple(map(fixed, definitions))


def indexed(node: Entry | Row | Kronecker | Compare | Within) -> list[tuple[Dim, Expr]]:
    """Its subscripts, each with the size of the axis that it runs along."""
    if isinstance(node, (Kronecker, Compare)):
        dim = next(filter(None, map(last_of, node.args)), 1)
        return [(dim, node.left), (dim, node.right)]
    if isinstance(node, Within):
        return [(node.subset.length, node.position)]
    if isinstance(node, Row):
        return [(node.array.shape[0], node.index)]
    dims = (node.array.length,) if len(node.indices) == 1 else node.array.shape
    return list(zip(dims, node.indices, strict=True))


def last_of(subscript: Expr) -> Dim:
    """The last value of an index or a label, and 0 for anything else."""
    whole = subscript.array if isinstance(subscript, Entry) else subscript
    return whole.labels if isinstance(whole, Symbol) else subscript.last if isinstance(subscript, Index) else 0

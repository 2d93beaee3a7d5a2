"""Numbers for the dimensions, and positions for the free indices."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from random import Random
from typing import Literal

from derivgen.expr import Dim, Expr

# A large written size, such as 784, is tried at small stand-ins. An identity that holds at every size holds at 784,
# and the number 784 in it may be read in any of these ways: "numbers" shrinks it with the size; "sizes" leaves it;
# "all but means" leaves it, and lets a mean still divide by it.
Shrinking = Literal["numbers", "all but means", "sizes", "nothing"]

_POOLS = ((3, 4, 2, 5, 6), (4, 2, 3, 6, 5))
_LARGEST_PLAIN = 8  # a written size or index above this gets a small stand-in
_MOST_ASSIGNMENTS = 16


@dataclass(frozen=True)
class Sizes:
    of: dict[Dim, int] = field(default_factory=dict)  # a written size that is missing here is itself
    positions: dict[tuple[Dim, int], int] = field(default_factory=dict)  # stand-ins for large constant indices
    shrinking: Shrinking = "nothing"

    def __getitem__(self, dim: Dim) -> int:
        return self.of[dim] if isinstance(dim, str) else self.of.get(dim, dim)


class Survey:
    """What some expressions ask of their dimensions."""

    def __init__(self, roots: Iterable[Expr]) -> None:
        self.has_indices = self.has_dots = False
        self._dims: dict[Dim, None] = {}
        self._constants: dict[Dim, set[int]] = {}
        self._explicit: set[Dim] = {1}
        pending = list(dict.fromkeys(roots))[::-1]
        seen = set(pending)
        while pending:
            node = pending.pop()
            self._note(node)
            for arg in node.args:
                if arg not in seen:
                    seen.add(arg)
                    pending.append(arg)
        self.large = [d for d in self._dims if isinstance(d, int) and d > _LARGEST_PLAIN and d not in self._explicit]
        self.named = [dim for dim in self._dims if isinstance(dim, str)]

    def _note(self, node: Expr) -> None:
        op = node.op
        if node.shape != (1, 1):
            self._dims[node.shape[0]] = self._dims[node.shape[1]] = None
        if op == "size":
            self._dims[node.data] = None
        elif op == "index":
            self.has_indices = True
            self._dims[node.data[1]] = None
        elif op == "matrix":
            self._explicit.update(node.shape)
        elif op == "dots":
            self.has_dots = True
            for dim in node.shape:
                self._constants.setdefault(dim, set()).update((1, 2))
        elif op in ("entry", "row", "delta"):
            for dim, index in indexed(node):
                if index.op == "number":
                    self._constants.setdefault(dim, set()).add(index.data)

    def choices(self, shrinking: Shrinking) -> Iterator[Sizes]:
        """Sizes to try, best first. The later ones serve functions such as inv(XᵀX), which need m ≥ n."""
        dims: list[Dim] = [*self.named, *(() if shrinking == "nothing" else self.large)]
        count = len(dims)
        plans = [[pool[(k + turn * (k // 5)) % 5] for k in range(count)] for turn, pool in enumerate(_POOLS)]
        rising = [2 + k % 5 for k in range(count)]
        plans += [rising, rising[::-1], [3] * count]
        for plan in dict.fromkeys(map(tuple, plans)):
            sizes = Sizes(shrinking=shrinking)
            for dim, size in zip(dims, plan, strict=True):
                constants = sorted(self._constants.get(dim, set()) - {dim})
                position = 1
                for constant in constants:
                    position = constant if constant <= _LARGEST_PLAIN else position + 1
                    sizes.positions[dim, constant] = position
                sizes.of[dim] = size + position - 1
                if isinstance(dim, int):
                    sizes.positions[dim, dim] = sizes.of[dim]
            yield sizes


def indexed(node: Expr) -> list[tuple[Dim, Expr]]:
    """The indices of an entry, a row or a Kronecker delta, each with the dimension that it runs over."""
    if node.op == "delta":
        dim = next((arg.data[1] for arg in node.args if arg.op == "index"), 1)
        return [(dim, arg) for arg in node.args]
    whole, *indices = node.args
    dims = (whole.length,) if node.op == "entry" and len(indices) == 1 else whole.shape
    return list(zip(dims, indices, strict=False))


def assignments(indices: Sequence[Expr], sizes: Sizes) -> list[tuple[tuple[str, int], ...]]:
    """Positions for free indices: all of them if they are few, else some for each way in which they can be equal."""
    names = [index.data[0] for index in indices]
    limits = [sizes[index.data[1]] for index in indices]
    chosen = list(product(*[range(1, limit + 1) for limit in limits])) if prod(limits) <= _MOST_ASSIGNMENTS else []
    if not chosen:
        random, dims = Random(0), [index.data[1] for index in indices]
        kinds: dict[tuple[int, ...], list[tuple[int, ...]]] = {}
        for draw in range(200):
            positions = tuple(1 + int(random.random() * min(limit, 2 + draw % 7)) for limit in limits)
            pairs = list(zip(dims, positions, strict=True))
            kinds.setdefault(tuple(map(pairs.index, pairs)), []).append(positions)
        share = max(1, _MOST_ASSIGNMENTS // len(kinds))
        chosen = [p for kind in list(kinds.values())[:_MOST_ASSIGNMENTS] for p in list(dict.fromkeys(kind))[:share]]
    return [tuple(zip(names, positions, strict=True)) for positions in chosen]

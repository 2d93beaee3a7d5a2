"""Expressions compiled to a flat list of instructions. Equal computations share one slot, and so one value."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from derivgen.check.kernels import KERNELS, Kernel, Size, cost_of
from derivgen.check.work import Budget

_MOVABLE = ("input", "name", "bound")
_COMPILING_COST = 150


class Program(NamedTuple):
    """Slots to compute, in order. One with no kernel keeps its value."""

    steps: list[tuple[int, Kernel | None]]
    cost: int


class Tape:
    """Parallel lists, by slot. A slot comes after its operands."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.ops: list[str] = []
        self.args: list[tuple[int, ...]] = []
        self.data: list[Any] = []
        self.sizes: list[Size] = []
        self.kernels: list[Kernel | None] = []
        self.costs: list[int] = []
        self.depths: list[int] = []  # how many derivatives are nested in it
        self.sources: list[int] = []  # a bit for each input and name that it depends on
        self.inputs: list[int] = []
        self.nudges: dict[Any, Any] = {}  # what the first derivatives by one coordinate share
        self._bits: dict[int, int] = {}
        self._slots: dict[tuple[Any, ...], int] = {}

    def emit(
        self, op: str, args: tuple[int, ...], data: Any, size: Size, kernel: Kernel | None = None, order: int = 0
    ) -> int:
        """The slot of an operation. A derivative brings its own kernel, and its order."""
        key = (op, args, data, size)
        slot = self._slots.get(key)
        if slot is not None:
            return slot
        slot = len(self.ops)
        sizes, sources, depth = [], 0, 0
        for arg in args:
            sizes.append(self.sizes[arg])
            sources |= self.sources[arg]
            if self.depths[arg] > depth:
                depth = self.depths[arg]
        cost = cost_of(op, sizes, size, data)
        self.budget.spend(_COMPILING_COST + cost)
        if op in _MOVABLE:
            self._bits[slot] = bit = 1 << len(self._bits)
            sources = bit if op == "bound" else sources | bit
        if op == "input":
            self.inputs.append(slot)
        elif kernel is None:
            kernel = KERNELS[op](args, sizes, data)
        self._slots[key] = slot
        self.ops.append(op)
        self.args.append(args)
        self.data.append(data)
        self.sizes.append(size)
        self.kernels.append(kernel)
        self.costs.append(cost)
        self.depths.append(depth + order)
        self.sources.append(sources)
        return slot

    def count(self, slot: int) -> int:
        rows, columns = self.sizes[slot]
        return rows * columns

    def is_movable(self, slot: int) -> bool:
        return slot in self._bits

    def program(self, slots: Iterable[int]) -> Program:
        steps = [(slot, self.kernels[slot]) for slot in slots]
        return Program(steps, sum([self.costs[slot] for slot, _ in steps]))

    def needed_by(self, roots: Iterable[int]) -> list[int]:
        """The roots and all that they are computed from, in order."""
        seen = set(roots)
        pending = list(seen)
        while pending:
            for arg in self.args[pending.pop()]:
                if arg not in seen:
                    seen.add(arg)
                    pending.append(arg)
        self.budget.spend(4 * len(seen))
        return sorted(seen)

    def between(self, moved: Collection[int], *targets: int, through: int | None = None) -> Program:
        """What to recompute for the targets when some inputs or names move.

        With `through`, that is the only name whose definition is followed. The others are held.
        """
        mask = 0
        for slot in moved:
            mask |= self._bits[slot]
        seen = {target for target in targets if self.sources[target] & mask}
        pending, kept = list(seen), set()
        while pending:
            slot = pending.pop()
            held = through is not None and slot != through and self.ops[slot] == "name"
            args = [] if held or self.ops[slot] == "bound" else [a for a in self.args[slot] if self.sources[a] & mask]
            if not args:
                kept.add(slot)
            for arg in args:
                if arg not in seen:
                    seen.add(arg)
                    pending.append(arg)
        self.budget.spend(10 * len(seen))
        steps = [(slot, None if slot in kept else self.kernels[slot]) for slot in sorted(seen)]
        return Program(steps, sum([self.costs[slot] for slot in seen]))

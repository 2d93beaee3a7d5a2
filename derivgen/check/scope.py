"""Compiles expressions onto a tape, for one set of definitions and sizes. Series and members are written out."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

from derivgen.check.differences import Coordinate, Derivative, Differential, Root
from derivgen.check.kernels import Size
from derivgen.check.sizes import Sizes, indexed
from derivgen.check.tape import Tape
from derivgen.errors import DerivgenError
from derivgen.expr import Dim, Expr
from derivgen.expr.build import add, neg
from derivgen.records import Bindings, Definition, Problem

Indices = tuple[tuple[str, int], ...]  # the position of each index in force
Key = tuple[Expr, Indices]


class Scope:
    def __init__(
        self,
        tape: Tape,
        sizes: Sizes,
        problem: Problem,
        definitions: Iterable[Definition],
        point: Bindings = (),
        *,
        implicit: bool = True,
    ) -> None:
        self.tape, self.sizes, self.problem = tape, sizes, problem
        self._bound = {name.data: value for name, value in point}
        self._definitions: dict[str, dict[tuple[int | None, ...], Definition]] = {}
        definitions = tuple(definitions)
        for definition in definitions:
            fixed = tuple(arg.data if arg.op == "number" else None for arg in definition.name.args)
            self._definitions.setdefault(definition.name.data, {})[fixed] = definition
        self._slots: dict[Key, int] = {}
        if implicit and problem.relation is not None:
            self._solve(problem.relation, Scope(tape, sizes, problem, definitions, point, implicit=False))

    def _solve(self, relation: Expr, explicit: Scope) -> None:
        """Makes the target the function that the relation defines."""
        tape, target = self.tape, self.problem.target
        guess = explicit.slot(target)
        residual = explicit.slot(add(relation.args[0], neg(relation.args[1])))
        root = tape.emit("root", (residual, guess), None, (1, 1), Root(tape, residual, guess))
        self._slots[target, ()] = tape.emit("name", (root,), target.data, (1, 1))

    def compile_definitions(self) -> None:
        """In the author's order, so that each input's slot comes just before the layer that uses it."""
        for definition in self.problem.definitions:
            if not definition.name.args:
                self.slot(definition.name)

    def slot(self, root: Expr, indices: Indices = ()) -> int:
        slots, goal = self._slots, _key(root, indices)
        found = slots.get(goal)
        if found is not None:
            return found
        pending: list[tuple[Key, list[Key] | None]] = [(goal, None)]
        while pending:
            key, parts = pending.pop()
            node = key[0]
            if parts is None:
                if key in slots:
                    continue
                self.tape.budget.spend(40)
                parts = self._parts(*key)
                missing = [(part, None) for part in reversed(parts) if part not in slots]
                if missing:
                    pending.append((key, parts))
                    pending += missing
                    continue
            args = tuple([slots[part] for part in parts])
            size = (1, 1) if node.shape == (1, 1) else (self.sizes[node.shape[0]], self.sizes[node.shape[1]])
            special = COMPILERS.get(node.op)
            slots[key] = special(self, key, args, size) if special else self.tape.emit(node.op, args, node.data, size)
        return slots[goal]

    def expression(self, slot: int) -> Expr | None:
        """An expression that was compiled to the slot."""
        return next((node for (node, _), found in self._slots.items() if found == slot), None)

    def _parts(self, node: Expr, indices: Indices) -> list[Key]:
        """What must have a slot before the node can."""
        op, operands = node.op, node.args
        if op in ("symbol", "member"):
            return self._bodies(node, indices)
        if op == "series":
            name, dim = operands[1].data
            self.tape.budget.spend(100 * self.sizes[dim])
            outer = tuple(pair for pair in indices if pair[0] != name)
            return [_key(operands[0], (*outer, (name, k + 1))) for k in range(self.sizes[dim])]
        if op in ("entry", "row", "dots"):
            operands = operands[:1]
        elif op == "delta":
            operands = ()
        elif op == "differential":
            operands = (*operands, *self.problem.variables)
        elif op == "diff" and operands[1].is_scalar:
            operands = (_repeated(node)[0], operands[1])
        return [_key(arg, indices) for arg in operands] if indices else [(arg, ()) for arg in operands]

    def _bodies(self, node: Expr, indices: Indices) -> list[Key]:
        if node.data in self._bound:
            return [(self._bound[node.data], ())]
        cases = self._definitions.get(node.data)
        if cases is None:
            return []
        if () in cases:
            return [(cases[()].body, ())]
        general = next(iter(cases.values())).name.args
        if node.args:
            dims = [arg.data[1] if arg.op == "index" else 1 for arg in general]
            positions = tuple(self._position(dim, arg, indices) for dim, arg in zip(dims, node.args, strict=True))
            definition = cases.get(positions) or cases.get((None,) * len(positions))
            if definition is None:
                return []
            names = [
                (arg.data[0], k) for arg, k in zip(definition.name.args, positions, strict=True) if arg.op == "index"
            ]
            return [_key(definition.body, tuple(names))]
        # An indexed definition used whole is the vector or matrix of its members.
        member = Expr("member", general, node.data, (1, 1))
        ranges = [[(arg.data[0], k + 1) for k in range(self.sizes[arg.data[1]])] for arg in general]
        return [(member, assignment) for assignment in product(*ranges)]

    def _position(self, dim: Dim, index: Expr, indices: Indices) -> int:
        """Counted from 1."""
        if index.op == "number":
            position: int = self.sizes.positions.get((dim, index.data), index.data)
            return position
        if index.op == "size":
            return self.sizes[index.data]
        for name, position in indices:
            if name == index.data[0]:
                return position
        raise DerivgenError(f"the index {index.data[0]} has no value here", self.problem.span_of("?"))

    def _named(self, key: Key, args: tuple[int, ...], size: Size) -> int:
        node, indices = key
        label = (node.data, *[self._position(1, arg, indices) for arg in node.args]) if node.args else node.data
        if len(args) > 1:
            args = (self.tape.emit("matrix", args, None, size),)
        return self.tape.emit("bound" if node.data in self._bound else "name" if args else "input", args, label, size)

    def _number(self, value: Any) -> int:
        return self.tape.emit("number", (), value, (1, 1))

    def _written(self, key: Key, *_: Any) -> int:
        value = key[0].data
        return self._number(self.sizes.of.get(value, value) if self.sizes.shrinking == "numbers" else value)

    def _filled(self, key: Key, _: tuple[int, ...], size: Size) -> int:
        op, (rows, columns) = key[0].op, size
        self.tape.budget.spend(4 * rows * columns)
        pattern = [int(op == "ones" or (op == "eye" and r == c)) for r in range(rows) for c in range(columns)]
        return self.tape.emit("filled", (), tuple(pattern), size)

    def _gathered(self, key: Key, args: tuple[int, ...], size: Size) -> int:
        node, indices = key
        (rows, columns), width = size, self.tape.sizes[args[0]][1]
        self.tape.budget.spend(4 * rows * columns)
        if node.op == "transpose":
            positions = [c * width + r for r in range(rows) for c in range(columns)]
        elif node.op == "broadcast":
            positions = [r if width == 1 else c for r in range(rows) for c in range(columns)]
        else:
            first, *second = [self._position(dim, index, indices) - 1 for dim, index in indexed(node)]
            if node.op == "row":
                positions = list(range(first * width, (first + 1) * width))
            else:
                positions = [first * width + second[0] if second else first]
        return self.tape.emit("gather", args, tuple(positions), size)

    def _delta(self, key: Key, *_: Any) -> int:
        first, second = [self._position(dim, index, key[1]) for dim, index in indexed(key[0])]
        return self._number(int(first == second))

    def _mean(self, key: Key, args: tuple[int, ...], size: Size) -> int:
        axis, count = key[0].data, 1
        for dim in key[0].args[0].shape if axis is None else (key[0].args[0].shape[axis],):
            count *= dim if self.sizes.shrinking == "all but means" and isinstance(dim, int) else self.sizes[dim]
        return self.tape.emit("mean", args, (axis, count), size)

    def _matmul(self, _: Key, args: tuple[int, ...], __: Size) -> int:
        tape, result = self.tape, args[0]
        for factor in args[1:]:
            result = tape.emit("matmul", (result, factor), None, (tape.sizes[result][0], tape.sizes[factor][1]))
        return result

    def _unknown(self, key: Key, args: tuple[int, ...], size: Size) -> int:
        name, primes = key[0].data
        offset = self.tape.emit("input", (), (name, "offset"), (1, 1))
        known = self.problem.functions
        which = known.index(name) if name in known else len(known) + sum(name.encode()) % 8
        return self.tape.emit("unknown", (*args, offset), (which, primes), size)

    def _coordinates(self, slot: int) -> list[Coordinate]:
        """For each entry of a variable, the entry of an input or a name that it is."""
        tape = self.tape
        if tape.is_movable(slot):
            tape.budget.spend(4 * tape.count(slot))
            return [(slot, position) for position in range(tape.count(slot))]
        if tape.ops[slot] not in ("gather", "matrix"):
            raise DerivgenError("a derivative must be by a name or an entry", self.problem.span_of("?"))
        inner = [coordinate for arg in tape.args[slot] for coordinate in self._coordinates(arg)]
        return inner if tape.ops[slot] == "matrix" else [inner[position] for position in tape.data[slot]]

    def _derivative(self, key: Key, args: tuple[int, ...], size: Size) -> int:
        node, tape, (of, by) = key[0], self.tape, args
        order = _repeated(node)[1] if node.op == "diff" and node.args[1].is_scalar else 1
        coordinates, count = self._coordinates(by), tape.count(of)
        tape.budget.spend(4 * size[0] * size[1])
        if count == 1 or len(coordinates) == 1:
            rows, columns = tape.sizes[by if count == 1 else of]
            flipped = node.data == "numerator" if count == 1 else node.data != "numerator" and order % 2 == 1
        else:
            rows, columns, flipped = len(coordinates), count, node.data == "numerator"
        places = [c * rows + r if flipped else r * columns + c for r in range(rows) for c in range(columns)]
        through = None
        if node.op == "partial":
            through = of
            while tape.ops[through] == "gather":
                through = tape.args[through][0]
        kernel = Derivative(tape, of, coordinates, places, order, through)
        return tape.emit(node.op, args, (flipped, order), size, kernel, order)

    def _differential(self, _: Key, args: tuple[int, ...], size: Size) -> int:
        tape = self.tape
        coordinates = list(dict.fromkeys(c for variable in args[1:] for c in self._coordinates(variable)))
        rates = tape.emit("input", (), ("d", "rates"), (len(coordinates), 1))
        kernel = Differential(tape, args[0], coordinates, rates)
        return tape.emit("differential", (*args, rates), None, size, kernel, 1)


def _key(node: Expr, indices: Indices) -> Key:
    return node, tuple([pair for pair in indices if pair[0] in node.names]) if indices else ()


def _repeated(node: Expr) -> tuple[Expr, int]:
    """What is differentiated by one variable several times over, and how many times."""
    of, order = node.args[0], 1
    while of.op == "diff" and of.args[1] is node.args[1] and of.data == node.data:
        of, order = of.args[0], order + 1
    return of, order


# The operations that are not just one kernel on the slots of their operands.
COMPILERS: dict[str, Callable[[Scope, Key, tuple[int, ...], Size], int]] = {
    **dict.fromkeys(("symbol", "member"), Scope._named),
    **dict.fromkeys(("ones", "zeros", "eye"), Scope._filled),
    **dict.fromkeys(("transpose", "broadcast", "entry", "row"), Scope._gathered),
    **dict.fromkeys(("diff", "partial"), Scope._derivative),
    "size": lambda scope, key, *_: scope._number(scope.sizes[key[0].data]),
    "index": lambda scope, key, *_: scope._number(scope._position(1, *key)),
    "series": lambda scope, _, args, size: scope.tape.emit("add", args, None, size),
    "dots": lambda scope, _, args, size: args[0],
    "number": Scope._written,
    "delta": Scope._delta,
    "mean": Scope._mean,
    "matmul": Scope._matmul,
    "unknown": Scope._unknown,
    "differential": Scope._differential,
}

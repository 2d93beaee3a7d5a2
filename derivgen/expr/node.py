"""The expression node.

A tree is exactly what is printed: `a - b` is add(a, neg(b)), and a third is div(1, 3). Nodes are interned, so equal
trees are one object and compare in constant time. They hash by address: never let the order of a set of them show.
"""

from __future__ import annotations

from typing import Any, NoReturn
from weakref import WeakValueDictionary

Dim = int | str
# Always (rows, columns): a scalar is (1, 1), a vector (n, 1), a row (1, n).
Shape = tuple[Dim, Dim]
SCALAR: Shape = (1, 1)

NAMED_OPS = frozenset({"symbol", "member", "index"})
_interned: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()


class Expr:
    """An operation, its operands, its fixed data and its shape. `signatures` lists the operations."""

    __slots__ = ("__weakref__", "args", "data", "names", "op", "shape", "size")
    __match_args__ = ("op", "args", "data")

    op: str
    args: tuple[Expr, ...]
    data: Any
    shape: Shape
    size: int  # nodes, counting a shared one each time that it is printed
    names: frozenset[str]  # the symbols, members and indices that occur, bound indices too

    def __new__(cls, op: str, args: tuple[Expr, ...], data: Any, shape: Shape) -> Expr:
        key = (op, args, data, shape)
        node = _interned.get(key)
        if node is None:
            node = object.__new__(cls)
            size, names = 1, frozenset((data[0] if op == "index" else data,)) if op in NAMED_OPS else _NO_NAMES
            for arg in args:
                size += arg.size
                if not arg.names <= names:
                    names = names | arg.names if names else arg.names
            _set(node, "op", op)
            _set(node, "args", args)
            _set(node, "data", data)
            _set(node, "shape", shape)
            _set(node, "size", size)
            _set(node, "names", names)
            _interned[key] = node
        return node

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("expressions are immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        return Expr, (self.op, self.args, self.data, self.shape)

    def __repr__(self) -> str:
        if self.op in ("symbol", "number", "size", "constant"):
            return str(self.data)
        data = [] if self.data is None else [repr(self.data)]
        return f"{self.op}({', '.join([*data, *map(repr, self.args)])})"

    @property
    def is_scalar(self) -> bool:
        return self.shape == SCALAR

    @property
    def is_column(self) -> bool:
        return self.shape[0] != 1 and self.shape[1] == 1

    @property
    def is_row(self) -> bool:
        return self.shape[0] == 1 and self.shape[1] != 1

    @property
    def is_vector(self) -> bool:
        return (self.shape[0] == 1) != (self.shape[1] == 1)

    @property
    def is_matrix(self) -> bool:
        return 1 not in self.shape

    @property
    def length(self) -> Dim:
        """The number of entries of a vector or a row."""
        return self.shape[1] if self.shape[0] == 1 else self.shape[0]


_set = object.__setattr__
_NO_NAMES: frozenset[str] = frozenset()

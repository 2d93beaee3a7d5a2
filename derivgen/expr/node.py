"""What every expression has, whatever its kind. `nodes` has the kinds.

A tree is exactly what is printed: `a - b` is Add(a, Neg(b)), and a third is Div(1, 3). Nodes are interned, so equal
trees are one object and compare in constant time. They hash by address: never let the order of a set of them show.
"""

from __future__ import annotations

from _thread import RLock  # as `threading` has it, which is slow to load
from collections.abc import Callable
from itertools import count
from typing import Any, ClassVar, NoReturn, Self, dataclass_transform
from weakref import ref

from derivgen.errors import DerivgenError
from derivgen.expr.sizes import SCALAR, Dim, Shape

_Key = tuple[type, tuple[Any, ...]]


class _Held(ref[Any]):
    __slots__ = ("key",)
    key: _Key


_interned: dict[_Key, _Held] = {}  # a WeakValueDictionary is slower, and nodes are made all the time
_interning = RLock()
_class_numbers = count()
_set = object.__setattr__
_NO_NAMES: frozenset[str] = frozenset()
_ONE_OPERAND, _MANY_OPERANDS = ("Expr", "Index"), "tuple[Expr, ...]"


def _forget(dead: _Held, table: dict[_Key, _Held] = _interned, lock: RLock = _interning) -> None:
    """It has its own hold on the table and the lock, as nodes still die while Python clears the modules at exit."""
    with lock:
        if table.get(dead.key) is dead:
            del table[dead.key]


class ShapeError(DerivgenError):
    """Operands that do not fit their operation. The parser rewords it with the author's text and place."""

    def __init__(self, kind: type[Expr], operands: tuple[Expr, ...]) -> None:
        shapes = " and ".join(" x ".join(map(str, operand.shape)) for operand in operands)
        super().__init__(f"the shapes {shapes} do not fit the operation {kind.__name__.lower()}")


@dataclass_transform(frozen_default=True, eq_default=False)
class Expr:
    """A subclass lists its fields as a dataclass does: single operands, then any tuple of operands, then settings."""

    __slots__ = ("__weakref__", "args", "free", "is_scalar", "kinds", "names", "settings", "shape", "size")

    args: tuple[Expr, ...]  # the operands in order, for code that treats every kind alike
    settings: tuple[object, ...]  # the fields that are not operands
    shape: Shape
    is_scalar: bool
    size: int  # nodes, counting a shared one each time that it is printed
    names: frozenset[str]  # the symbols, members and indices that occur, bound indices too
    free: tuple[Any, ...]  # of Index nodes: what `traverse.free_indices` gives
    kinds: int  # the `bit` of each class that it or any part of it is an instance of

    takes_any_rank: ClassVar[bool] = False  # else its operands have two axes
    bit: ClassVar[int] = 0  # each class has its own

    _bits: ClassVar[int] = 0  # with those of its families
    _fields: ClassVar[dict[str, str]] = {}  # with their annotations
    _singles: ClassVar[int] = 0
    _has_tuple: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        cls.bit = 1 << next(_class_numbers)
        cls._bits = sum(family.bit for family in cls.__mro__ if issubclass(family, Expr))
        own = cls.__annotations__
        cls._fields = cls._fields | {name: kind for name, kind in own.items() if not kind.startswith("ClassVar")}
        cls._singles = sum(kind in _ONE_OPERAND for kind in cls._fields.values())
        cls._has_tuple = _MANY_OPERANDS in cls._fields.values()
        type.__setattr__(cls, "__match_args__", tuple(cls._fields))  # mypy forbids assigning it

    def __new__(cls, *values: Any, **named: Any) -> Self:
        if named or len(values) != len(cls._fields):
            values = cls._completed(values, named)
        key = (cls, values)
        held = _interned.get(key)
        known: Self | None = None if held is None else held()
        if known is not None:
            return known
        node = object.__new__(cls)
        node._fill(values)
        own = _Held(node, _forget)
        own.key = key
        with _interning:  # another thread may have made it meanwhile
            known = _interned.setdefault(key, own)()
            if known is None:
                _interned[key], known = own, node
        return known

    @classmethod
    def _completed(cls, values: tuple[Any, ...], named: dict[str, Any]) -> tuple[Any, ...]:
        rest = list(cls._fields)[len(values) :]
        if len(values) > len(cls._fields) or not set(named) <= set(rest):
            raise TypeError(f"{cls.__name__} has the fields {', '.join(cls._fields)}")
        return (*values, *[named[name] if name in named else getattr(cls, name) for name in rest])

    def _fill(self, values: tuple[Any, ...]) -> None:
        for name, value in zip(self._fields, values, strict=True):
            _set(self, name, value)
        singles = self._singles
        args = (values[:singles] + values[singles]) if self._has_tuple else values[:singles]
        _set(self, "args", args)
        _set(self, "settings", values[singles + self._has_tuple :])
        size, names, kinds = 1, self.own_names(), self._bits
        free: tuple[Any, ...] = ()
        for arg in args:
            if len(arg.shape) > 2 and not self.takes_any_rank:
                raise ShapeError(type(self), args)
            size += arg.size
            kinds |= arg.kinds
            if arg.free and arg.free != free:
                free = tuple(dict.fromkeys(free + arg.free)) if free else arg.free
            if not arg.names <= names:
                names = names | arg.names if names else arg.names
        shape = self.result_shape()
        if shape is None:
            raise ShapeError(type(self), args)
        _set(self, "shape", shape)
        _set(self, "is_scalar", shape == SCALAR)
        _set(self, "size", size)
        _set(self, "names", names)
        _set(self, "kinds", kinds)
        _set(self, "free", self.left_free(free))

    def result_shape(self) -> Shape | None:
        """The shape that the fields give, or None if they do not fit."""
        raise NotImplementedError

    def own_names(self) -> frozenset[str]:
        return _NO_NAMES

    def left_free(self, inside: tuple[Any, ...]) -> tuple[Any, ...]:
        """Its free indices, given those of its operands."""
        return inside

    @property
    def linear_in(self) -> tuple[int, ...]:
        """The positions in `args` of the operands that it is linear in, each with the others held."""
        return ()

    def with_args(self, args: tuple[Expr, ...]) -> Self:
        """The same operation on other operands, with nothing folded."""
        return self if args == self.args else self._of(args, self.settings)

    def with_sizes(self, change: Callable[[Dim], Dim], args: tuple[Expr, ...]) -> Self:
        """The same, with each size that it states changed too."""
        if not self.settings:
            return self.with_args(args)
        kinds = list(self._fields.values())[self._singles + self._has_tuple :]
        settings: tuple[Any, ...] = self.settings
        changed = [
            change(value) if kind == "Dim" else tuple(map(change, value)) if kind == "Shape" else value
            for kind, value in zip(kinds, settings, strict=True)
        ]
        return self._of(args, tuple(changed))

    @classmethod
    def _of(cls, args: tuple[Expr, ...], settings: tuple[object, ...]) -> Self:
        if cls._has_tuple:
            return cls.__new__(cls, *args[: cls._singles], args[cls._singles :], *settings)
        return cls.__new__(cls, *args, *settings)

    def is_like(self, other: Expr) -> bool:
        """Whether it is the same operation, whatever the operands."""
        return type(self) is type(other) and self.settings == other.settings

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("expressions are immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, name) for name in self._fields)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, (*self.args, *self.settings)))})"

    @property
    def is_column(self) -> bool:
        return self.shape[0] != 1 and self.shape[1:] == (1,)

    @property
    def is_row(self) -> bool:
        return self.shape[0] == 1 and self.shape[1] != 1 and len(self.shape) == 2

    @property
    def is_vector(self) -> bool:
        return (self.shape[0] == 1) != (self.shape[1] == 1) and len(self.shape) == 2

    @property
    def is_matrix(self) -> bool:
        return 1 not in self.shape and len(self.shape) == 2

    @property
    def length(self) -> Dim:
        """The number of entries of a vector or a row."""
        return self.shape[1] if self.shape[0] == 1 else self.shape[0]

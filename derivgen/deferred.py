"""Stand-ins for `dataclass(frozen=True)`, `NamedTuple` and `re.compile`, for the modules that every derivation loads.

The standard ones compile code, annotations and patterns at import, which would take a fifth of a short run.
"""

from __future__ import annotations

import re
from collections import namedtuple
from copy import copy
from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields, make_dataclass
from inspect import Parameter, Signature
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar, cast, dataclass_transform

Kind = TypeVar("Kind", bound=type[Any])


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: Kind) -> Kind:
    """A frozen dataclass whose methods are closures. A field's default is a value, and there is no `__post_init__`."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # or dataclass works out a signature
    own = fields(dataclass(cls, init=False, repr=False, eq=False))
    cls.__dataclass_params__.frozen = True  # for subclasses
    names = [each.name for each in own]
    defaults = {each.name: each.default for each in own if each.default is not MISSING}
    left_after = [frozenset(names[count:]) for count in range(len(names) + 1)]
    compared = attrgetter(*[each.name for each in own if each.compare])

    def initialise(self: Any, /, *values: object, **named: object) -> None:
        state = self.__dict__
        state.update(defaults)
        state.update(zip(names, values))  # noqa: B905
        state.update(named)
        if len(state) != len(names) or len(values) > len(names) or not left_after[len(values)].issuperset(named):
            standard = make_dataclass(cls.__name__, [(each.name, each.type, copy(each)) for each in own])
            standard(*values, **named)  # raises Python's own TypeError

    vars(initialise)["__signature__"] = _signature(own)

    def equals(self: object, other: object) -> Any:
        if self is other:
            return True
        return compared(self) == compared(other) if type(other) is type(self) else NotImplemented

    def hashed(self: object) -> int:
        return hash(compared(self))

    def shown(self: object) -> str:
        parts = [f"{each.name}={getattr(self, each.name)!r}" for each in own if each.repr]
        return f"{type(self).__qualname__}({', '.join(parts)})"

    def assign(self: Any, name: str, value: object) -> None:
        if type(self) is cls or name in names:
            raise FrozenInstanceError(f"cannot assign to field {name!r}")
        object.__setattr__(self, name, value)

    def delete(self: Any, name: str) -> None:
        if type(self) is cls or name in names:
            raise FrozenInstanceError(f"cannot delete field {name!r}")
        object.__delattr__(self, name)

    methods = {"init": initialise, "eq": equals, "hash": hashed, "repr": shown, "setattr": assign, "delattr": delete}
    for name, method in methods.items():
        setattr(cls, f"__{name}__", method)
    return cls


def _signature(own: tuple[Field[Any], ...]) -> Signature:
    parameters = [Parameter("self", Parameter.POSITIONAL_OR_KEYWORD)]
    for each in own:
        default = Parameter.empty if each.default is MISSING else each.default
        parameters.append(Parameter(each.name, Parameter.POSITIONAL_OR_KEYWORD, default=default, annotation=each.type))
    return Signature(parameters, return_annotation=None)


class _MakesNamedTuples(type):
    def __new__(mcs, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> Any:
        if not bases:
            return super().__new__(mcs, name, bases, body)
        names = list(body.get("__annotations__", ()))
        made = namedtuple(name, names, defaults=[body.pop(each) for each in names if each in body])  # type: ignore[misc]
        for key, value in body.items():
            setattr(made, key, value)
        return made


if TYPE_CHECKING:
    from typing import NamedTuple as NamedTuple
else:

    class NamedTuple(metaclass=_MakesNamedTuples):
        """For modules with `from __future__ import annotations`. mypy sees the standard one, and checks its use."""


class _Uncompiled:
    def __init__(self, source: str, flags: int) -> None:
        self.pattern, self._flags = source, flags

    def __getattr__(self, name: str) -> object:
        found = self.__dict__[name] = getattr(re.compile(self.pattern, self._flags), name)
        return found


def regex(source: str, flags: int = 0) -> re.Pattern[str]:
    """Compiled when one of its methods is first used. The functions of `re` do not take it."""
    return cast("re.Pattern[str]", _Uncompiled(source, flags))

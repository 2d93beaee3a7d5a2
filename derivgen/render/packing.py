"""Records to JSON values and back. The dataclasses' own fields and annotations say what is written and accepted."""

from __future__ import annotations

import math
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.printing.names import is_safe_name
from derivgen.records import Derivation, Notation, Options, Step
from derivgen.render.node_table import NodeTable, is_name, read_nodes

_HIGHEST_ORDER = 100


@cache
def _defaults(kind: Any) -> tuple[tuple[str, Any], ...]:
    return tuple((field.name, field.default) for field in fields(kind))


def pack(derivation: Derivation) -> dict[str, Any]:
    """Fields at their default are left out, so a record stays readable when a later version adds one."""
    table = NodeTable()

    def packed(value: Any) -> Any:
        if isinstance(value, Expr):
            return {"node": table.number(value)}
        if isinstance(value, tuple):
            return [packed(item) for item in value]
        if value is None or isinstance(value, str | int | float):
            return value
        kind: Any = Derivation if isinstance(value, Derivation) else type(value)
        return {name: packed(item) for name, default in _defaults(kind) if (item := getattr(value, name)) != default}

    return {"derivation": packed(derivation), "nodes": table.rows}


class _MisfitError(Exception):
    def __init__(self, path: str, cause: str) -> None:
        super().__init__(f"{path} {cause}")
        self.depth = len(path)


@cache
def _annotations(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind)


def _fault(record: object) -> str | None:
    """What the annotations cannot say."""
    match record:
        case Notation(names=names) if not all(is_name(name) and is_safe_name(tex) for name, tex in names):
            return "has a name whose LaTeX is not allowed"
        case Step(reasons=()):
            return "has no reason"
        case Options(order=order) if not 1 <= order <= _HIGHEST_ORDER:
            return "has an impossible order"
    return None


class _Reader:
    def __init__(self, nodes: list[Expr]) -> None:
        self._nodes = nodes

    def read(self, data: Any, kind: Any, path: str) -> Any:
        origin, parts = get_origin(kind), get_args(kind)
        if origin in (Union, UnionType):
            return self._either(data, parts, path)
        if origin is tuple and isinstance(data, list):
            kinds = parts[:1] * len(data) if parts[-1] is Ellipsis else parts
            if len(kinds) == len(data):
                return tuple(self.read(item, kinds[n], f"{path}[{n}]") for n, item in enumerate(data))
        elif kind is Expr:
            if isinstance(data, dict) and type(data.get("node")) is int and 0 <= data["node"] < len(self._nodes):
                return self._nodes[data["node"]]
        elif is_dataclass(kind) and isinstance(data, dict):
            return self._record(data, kind, path)
        elif (
            (origin is Literal and any(type(data) is type(part) and data == part for part in parts))
            or (kind is float and (type(data) is int or (type(data) is float and math.isfinite(data))))
            or (kind in (str, int, bool, NoneType) and type(data) is kind)
        ):
            return data
        raise _MisfitError(path, "has a value of the wrong kind")

    def _either(self, data: Any, kinds: tuple[Any, ...], path: str) -> Any:
        misfits = []
        for kind in kinds:
            try:
                return self.read(data, kind, path)
            except _MisfitError as misfit:
                misfits.append(misfit)
        raise max(misfits, key=lambda misfit: misfit.depth)

    def _record(self, data: dict[str, Any], kind: Any, path: str) -> Any:
        values = {}
        for name, default in _defaults(kind):
            if name in data:
                values[name] = self.read(data[name], _annotations(kind)[name], f"{path}.{name}")
            elif default is MISSING:
                raise _MisfitError(path, f"lacks the field {name}")
        record = kind(**values)
        if fault := _fault(record):
            raise _MisfitError(path, fault)
        return record


def unpack(data: object) -> Derivation:
    if not isinstance(data, dict) or not isinstance(data.get("nodes"), list):
        raise DerivgenError("the record is damaged: it has no list of nodes")
    try:
        derivation: Derivation = _Reader(read_nodes(data["nodes"])).read(
            data.get("derivation"), Derivation, "derivation"
        )
    except _MisfitError as misfit:
        raise DerivgenError(f"the record is damaged: {misfit}") from None
    return derivation

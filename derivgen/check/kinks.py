"""Finds the values on a tape whose sign chooses between branches."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from derivgen.check.tape import Tape
from derivgen.expr.functions import FUNCTIONS

_ROOTS_AND_LOGS = ("sqrt", "cbrt", "ln")
_INVERSES = ("asin", "acos", "atan", "asec", "acsc", "acot", "acosh")


def switches(tape: Tape, slots: Iterable[int]) -> list[int]:
    """For each kink or jump among the slots, a slot that is 0 there."""
    found = []
    for slot in slots:
        op, args = tape.ops[slot], tape.args[slot]
        if op in ("max", "min", "compare"):
            if tape.sources[slot] and not tape.depths[slot]:
                found += [_gap(tape, first, second) for k, first in enumerate(args) for second in args[:k]]
        elif (op == "call" and FUNCTIONS[tape.data[slot]].kink) or (op == "norm" and tape.data[slot] == 1):
            found.append(_unclipped(tape, args[0]))
    return [slot for slot in dict.fromkeys(found) if tape.sources[slot] and not tape.depths[slot]]


def clipped(tape: Tape, slot: int) -> int | None:
    """The z of ReLU(z) or max(0, z)."""
    if tape.ops[slot] == "call" and tape.data[slot] == "relu":
        return tape.args[slot][0]
    if tape.ops[slot] == "max":
        others = [arg for arg in tape.args[slot] if not _is_zero(tape, arg)]
        if len(others) == 1:
            return others[0]
    return None


def hidden_signs(tape: Tape, slots: Iterable[int]) -> list[int]:
    """Bases and factors under a root or a logarithm, where a rewrite can lose a sign: √(u²) is not u."""
    found: list[int] = []
    for slot in slots:
        if is_root_or_log(tape, slot) and not tape.depths[slot]:
            found += _factors(tape, tape.args[slot][0], 3)
    return [slot for slot in dict.fromkeys(found) if tape.sources[slot]]


def has_branches(tape: Tape) -> bool:
    return any(
        is_root_or_log(tape, slot) or (op == "call" and tape.data[slot] in _INVERSES)
        for slot, op in enumerate(tape.ops)
    )


def is_root_or_log(tape: Tape, slot: int) -> bool:
    op = tape.ops[slot]
    if op == "pow":
        exponent = tape.args[slot][1]
        exponent = tape.args[exponent][0] if tape.ops[exponent] == "neg" else exponent
        return not (tape.ops[exponent] == "number" and isinstance(tape.data[exponent], int))
    return op == "log" or (op == "call" and tape.data[slot] in _ROOTS_AND_LOGS)


def _factors(tape: Tape, slot: int, levels: int) -> Iterator[int]:
    slot = _unnamed(tape, slot)
    op = tape.ops[slot]
    if levels and op in ("mul", "div", "pow"):
        for arg in tape.args[slot][: 1 if op == "pow" else None]:
            yield _unnamed(tape, arg)
            yield from _factors(tape, arg, levels - 1)


def _unnamed(tape: Tape, slot: int) -> int:
    while tape.ops[slot] == "name":
        slot = tape.args[slot][0]
    return slot


def _unclipped(tape: Tape, slot: int) -> int:
    """ReLU(z) leaves 0 where z crosses it."""
    slot = _unnamed(tape, slot)
    inner = clipped(tape, slot)
    return slot if inner is None else _unclipped(tape, inner)


def _is_zero(tape: Tape, slot: int) -> bool:
    op = tape.ops[slot]
    return (op == "number" and tape.data[slot] == 0) or (op == "filled" and not any(tape.data[slot]))


def _gap(tape: Tape, first: int, second: int) -> int:
    if _is_zero(tape, first) or _is_zero(tape, second):
        return _unclipped(tape, second if _is_zero(tape, first) else first)
    first, second = sorted((_unnamed(tape, first), _unnamed(tape, second)))
    size = max(tape.sizes[first], tape.sizes[second])
    return tape.emit("add", (first, tape.emit("neg", (second,), None, tape.sizes[second])), None, size)

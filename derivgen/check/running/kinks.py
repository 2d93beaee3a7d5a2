"""Finds the values on a tape whose sign chooses between branches."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from derivgen.check.running.instructions import ADD, NEGATE, Defined, Gather, Instruction, Lead, Pattern, Waves
from derivgen.check.running.tape import Tape
from derivgen.check.running.traits import ONE_BRANCH, calls, domain_edge
from derivgen.expr.build import ZERO
from derivgen.expr.functions import RELU
from derivgen.expr.nodes import (
    Add,
    Call,
    Compare,
    Constant,
    Div,
    Extreme,
    Extremum,
    Log,
    Max,
    Maximum,
    Mul,
    Neg,
    Norm,
    Number,
    Pow,
    Sum,
)

_KEEPING_SIGN = (Add, Mul, Div, Sum, Gather, Defined)


def switches(tape: Tape, slots: Iterable[int]) -> list[int]:
    """For each kink or jump among the slots, a slot that is 0 there."""
    found = []
    for slot in sorted(set(tape.slots_of(Extreme, Compare, Call, Norm)).intersection(slots)):
        op, args = tape.ops[slot], tape.args[slot]
        if isinstance(op, (Extreme, Compare)):
            if tape.sources[slot] and not tape.depths[slot]:
                found += [_gap(tape, first, second) for k, first in enumerate(args) for second in args[:k]]
        elif has_kink_at_zero(op):
            found.append(_unclipped(tape, args[0]))
    return [slot for slot in dict.fromkeys(found) if tape.sources[slot] and not tape.depths[slot]]


def edges(tape: Tape, slots: Sequence[int]) -> list[int]:
    """For each kink, pole or end of a domain among the slots, a slot that is 0 there."""
    found = switches(tape, slots)
    for slot in slots:
        op, args = tape.ops[slot], tape.args[slot]
        if isinstance(op, Div):
            found.append(args[1])
        elif is_root_or_log(tape, slot) or (isinstance(op, Pow) and isinstance(tape.ops[args[1]], Neg)):
            found.append(args[0])
        elif isinstance(op, Norm):
            found.append(slot)
        elif end := domain_edge(op):
            upper = tape.emit(Number(end), (), (1, 1))
            found += [_gap(tape, args[0], each) for each in (upper, tape.emit(NEGATE, (upper,), (1, 1)))]
    return found


def end_leads(tape: Tape) -> list[int]:
    """For each maximum or minimum, how far its first and its last term are from the best of the others."""
    found = []
    for slot in [slot for slot in tape.slots_of(Extremum) if not tape.depths[slot]]:
        op, args = tape.ops[slot], tape.args[slot]
        for term, rest in ((args[0], args[1:]), (args[-1], args[:-1])) if len(args) > 2 else ():
            found.append(_gap(tape, term, tape.emit(op, rest, tape.sizes[slot])))
    return [slot for slot in found if tape.sources[slot]]


def ties(tape: Tape, slots: Iterable[int]) -> list[int]:
    """For each maximum or minimum over an index, a slot that is 0 where two terms attain it."""
    found, extrema = [], [slot for slot in slots if isinstance(tape.ops[slot], Extremum)]
    inner = {arg for slot in extrema for arg in tape.args[slot] if type(tape.ops[arg]) is type(tape.ops[slot])}
    for slot in extrema:
        if slot not in inner and tape.sources[slot]:
            op = tape.ops[slot]
            terms = tuple(_contenders(tape, slot, type(op)))
            found += [tape.emit(Lead(isinstance(op, Maximum)), terms, tape.sizes[slot])] if len(terms) > 1 else []
    return found


def _contenders(tape: Tape, slot: int, kind: type) -> dict[int, None]:
    """The terms of a maximum, and of those in it."""
    slot = _unnamed(tape, slot)
    if type(tape.ops[slot]) is not kind:
        return {slot: None}
    return {term: None for arg in tape.args[slot] for term in _contenders(tape, arg, kind)}


def is_attained(tape: Tape, node: Compare, left: int, right: int) -> bool:
    """Whether it asks if a term is the maximum or the minimum."""
    for extreme, term in ((left, right), (right, left)):
        op = tape.ops[_unnamed(tape, extreme)]
        if isinstance(op, Extremum):
            return node.relation in ("==", "!=") or _unnamed(tape, term) in _contenders(tape, extreme, type(op))
    return False


def has_kink_at_zero(op: Instruction) -> bool:
    """Whether it is not smooth where an entry of its one operand is 0."""
    return (isinstance(op, Call) and op.function.kink) or (isinstance(op, Norm) and op.order == 1)


def clipped(tape: Tape, slot: int) -> int | None:
    """The z of ReLU(z) or max(0, z)."""
    if calls(tape.ops[slot], RELU):
        return tape.args[slot][0]
    if isinstance(tape.ops[slot], Max):
        others = [arg for arg in tape.args[slot] if not _is_zero(tape, arg)]
        if len(others) == 1:
            return others[0]
    return None


def hidden_signs(tape: Tape) -> list[int]:
    """Bases and factors under a root or a logarithm, where a rewrite can lose a sign: √(u²) is not u."""
    found: list[int] = []
    for slot in roots_and_logs(tape):
        if not tape.depths[slot]:
            found += _factors(tape, tape.args[slot][0], 3)
    return [slot for slot in dict.fromkeys(found) if tape.sources[slot]]


def never_negative(tape: Tape, known: Iterable[int]) -> set[int]:
    """The slots that no point can make negative, as their form shows, given some that are known not to be."""
    found = set(known)
    for slot, (op, args) in enumerate(zip(tape.ops, tape.args, strict=True)):
        if isinstance(op, _KEEPING_SIGN):
            is_sure = found.issuperset(args)
        elif isinstance(op, Pow):
            power = tape.ops[args[1]]
            is_sure = args[0] in found or (isinstance(power, Number) and power.value % 2 == 0)
        elif isinstance(op, Call):
            is_sure = bool(op.function.sign)
        else:
            is_sure = isinstance(op, (Number, Constant)) or (isinstance(op, Waves) and op.is_positive)
        if is_sure:
            found.add(slot)
    return found


def has_branches(tape: Tape) -> bool:
    return bool(roots_and_logs(tape)) or any(calls(tape.ops[slot], *ONE_BRANCH) for slot in tape.slots_of(Call))


def roots_and_logs(tape: Tape) -> list[int]:
    return [slot for slot in tape.slots_of(Pow, Log, Call) if is_root_or_log(tape, slot)]


def is_root_or_log(tape: Tape, slot: int) -> bool:
    op = tape.ops[slot]
    if isinstance(op, Pow):
        exponent = tape.args[slot][1]
        power = tape.ops[tape.args[exponent][0] if isinstance(tape.ops[exponent], Neg) else exponent]
        return not (isinstance(power, Number) and isinstance(power.value, int))
    return isinstance(op, Log) or domain_edge(op) == 0


def _factors(tape: Tape, slot: int, levels: int) -> Iterator[int]:
    slot = _unnamed(tape, slot)
    op = tape.ops[slot]
    if levels and isinstance(op, (Mul, Div, Pow)):
        for arg in tape.args[slot][: 1 if isinstance(op, Pow) else None]:
            yield _unnamed(tape, arg)
            yield from _factors(tape, arg, levels - 1)


def _unnamed(tape: Tape, slot: int) -> int:
    while isinstance(tape.ops[slot], Defined):
        slot = tape.args[slot][0]
    return slot


def _unclipped(tape: Tape, slot: int) -> int:
    """ReLU(z) leaves 0 where z crosses it."""
    slot = _unnamed(tape, slot)
    inner = clipped(tape, slot)
    return slot if inner is None else _unclipped(tape, inner)


def _is_zero(tape: Tape, slot: int) -> bool:
    op = tape.ops[slot]
    return op is ZERO or (isinstance(op, Pattern) and not any(op.bits))


def _gap(tape: Tape, first: int, second: int) -> int:
    if _is_zero(tape, first) or _is_zero(tape, second):
        return _unclipped(tape, second if _is_zero(tape, first) else first)
    first, second = sorted((_unnamed(tape, first), _unnamed(tape, second)))
    size = max(tape.sizes[first], tape.sizes[second])
    return tape.emit(ADD, (first, tape.emit(NEGATE, (second,), tape.sizes[second])), size)

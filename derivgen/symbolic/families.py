"""Solutions that repeat: joins those that are evenly spaced, and finds the integers that their conditions allow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy

from derivgen.symbolic.known_signs import Condition

_MOST_LISTED = 12


class Family(NamedTuple):
    """A value for each unknown. It is one point unless it holds a counter."""

    values: tuple[Any, ...]
    conditions: tuple[Condition, ...] = ()
    is_doubtful: bool = False  # it lies on a kink, so that only a limit can tell

    def at(self, counter: Any, count: Any) -> Family:
        conditions = tuple(Condition(gap.subs(counter, count), relation) for gap, relation in self.conditions)
        return Family(tuple(each.subs(counter, count) for each in self.values), conditions, self.is_doubtful)


def _step(value: Any, counter: Any) -> Any:
    """By how much it rises with each count, or None unless that is always the same. SymPy differentiates slowly."""
    if any(each.has(counter) for each in value.atoms(sympy.Function)):
        return None
    step = value.diff(counter)
    return None if step == 0 or step.has(counter) else step


def _shift(family: Family, other: Family, counter: Any) -> Any:
    """What to put for the counter to get the other's values, if it counts equal steps."""
    for value, wanted in zip(family.values, other.values, strict=True):
        if (step := _step(value, counter)) is not None:
            count = sympy.expand((wanted - value.subs(counter, 0)) / step)
            moved = family.at(counter, count).values
            return count if all(sympy.expand(a - b) == 0 for a, b in zip(moved, other.values, strict=True)) else None
    return None


def _covers(family: Family, other: Family, counters: Sequence[Any]) -> bool:
    if family.values == other.values:
        return set(family.conditions) <= set(other.conditions)
    shifts = [] if family.conditions or family.is_doubtful else [_shift(family, other, each) for each in counters]
    return any(shift is not None and shift.is_integer for shift in shifts)


def distinct(families: Sequence[Family], counters: Sequence[Any]) -> list[Family]:
    kept: list[Family] = []
    for family in families:
        if not any(_covers(each, family, counters) for each in kept):
            kept = [*(each for each in kept if not _covers(family, each, counters)), family]
    return kept


def joined(families: Sequence[Family], counters: Sequence[Any]) -> list[Family]:
    """π/4 + 2πk and 5π/4 + 2πk are π/4 + πk."""
    kept = distinct(families, counters)
    for counter in counters:
        for family in list(kept):
            if family not in kept or any(gap.has(counter) for gap, _ in family.conditions):
                continue
            alike = [(_shift(family, each, counter), each) for each in kept if each[1:] == family[1:]]
            places = {(at - counter) % 1: each for at, each in alike if at is not None and (at - counter).is_Rational}
            for parts in range(len(places), 1, -1):
                if all(sympy.Rational(k, parts) in places for k in range(parts)):
                    gone = [places[sympy.Rational(k, parts)] for k in range(parts)]
                    kept = [*(each for each in kept if each not in gone), family.at(counter, counter / parts)]
                    break
        kept = [_from_zero(each, counter) for each in kept]
    return distinct(kept, counters)


def _from_zero(family: Family, counter: Any) -> Family:
    """Counted so that the first member that is not negative is at 0."""
    value = next((each for each in family.values if each.has(counter)), sympy.S.Zero)
    if (step := _step(value, counter)) is None:
        return family
    if step.could_extract_minus_sign():
        return _from_zero(family.at(counter, -counter), counter)
    start = sympy.expand(value.subs(counter, 0) / step)
    return family.at(counter, counter - sympy.floor(start if start.is_number else start.as_coeff_Add()[0]))


def counted(family: Family, counter: Any) -> list[Family]:
    """With its conditions on the counter as bounds, or as a list of points if they are few."""
    low, high, rest = -sympy.oo, sympy.oo, []
    for condition in family.conditions:
        gap, relation = condition
        if gap.free_symbols != {counter} or (slope := _step(gap, counter)) is None:
            rest.append(condition)
            continue
        edge = sympy.simplify(-gap.subs(counter, 0) / slope)
        if relation == "!=":
            rest += [Condition(counter - edge, "!=")] if edge.is_Integer else []
        elif slope > 0:
            low = max(low, sympy.ceiling(edge) if relation == ">=" else sympy.floor(edge) + 1)
        else:
            high = min(high, sympy.floor(edge) if relation == ">=" else sympy.ceiling(edge) - 1)
    if high - low < _MOST_LISTED:
        return [family._replace(conditions=tuple(rest)).at(counter, count) for count in range(low, high + 1)]
    bounds = [Condition(gap, ">=") for gap in (counter - low, high - counter) if gap.is_finite]
    return [family._replace(conditions=(*bounds, *rest))]

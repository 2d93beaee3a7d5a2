"""Random values for the inputs, of both signs and several scales, that satisfy the assumptions on their form."""

from __future__ import annotations

from collections.abc import Mapping
from math import copysign
from random import Random

from derivgen.check.running.reals import Value, entries
from derivgen.check.running.tape import Tape
from derivgen.deferred import NamedTuple


class Style(NamedTuple):
    low: float
    high: float
    sign: int = 0  # of every entry of a vector or matrix; 0 mixes them


STYLES = (
    Style(0.3, 1.5),
    Style(0.3, 1.5, -1),
    Style(0.1, 0.9, 1),
    Style(0.1, 0.9),
    Style(1.2, 4.0),
    Style(1.2, 4.0),
    Style(0.01, 0.09),
    Style(0.01, 0.09),
    # Only for functions with branches, whose slips may show only far out.
    Style(5.0, 30.0),
    Style(5.0, 30.0),
)
# Over the first eight styles, any two scalars take all four pairs of signs, and the first three all eight triples.
_SIGN_PATTERNS = (1, 3, 5, 7, 2, 4, 6)


class RandomInputs:
    def __init__(self, tape: Tape, forms: Mapping[int, set[str]], random: Random) -> None:
        self.tape, self.random = tape, random
        self.forms = forms  # the kinds of assumption on each slot

    def point(self, number: int) -> dict[int, Value]:
        style, point, scalars = STYLES[number], {}, 0
        for slot in self.tape.inputs:
            if self.tape.sizes[slot] == (1, 1):
                odd = (number & _SIGN_PATTERNS[scalars % 7]).bit_count() % 2
                point[slot] = self.draw(slot, Style(style.low, style.high, -1 if odd else 1))
                scalars += 1
            else:
                point[slot] = self.draw(slot, style)
        return point

    def draw(self, slot: int, style: Style) -> Value:
        count, random = self.tape.count(slot), self.random.random
        self.tape.budget.spend(20 + 6 * count)
        low, width, sign = style.low, style.high - style.low, style.sign
        numbers = [(low + width * random()) * (sign or (1 if random() < 0.5 else -1)) for _ in range(count)]
        return self.conform(slot, numbers if count > 1 else numbers[0])

    def rounded(self, slot: int, value: Value, places: int) -> Value:
        """To so many decimal places, but not to 0, where kinks tend to be. Rounding would spoil most assumed forms."""
        if self.forms.get(slot, set()) - {"symmetric"}:
            return value
        numbers = [round(x, places) or copysign(10.0**-places, x) for x in entries(value)]
        return numbers if len(numbers) > 1 else numbers[0]

    def conform(self, slot: int, value: Value) -> Value:
        """The value, changed to have the assumed form exactly, in floats and so in any precision."""
        forms = self.forms.get(slot)
        if not forms:
            return value
        rows, columns = self.tape.sizes[slot]
        numbers = entries(value)
        if "positive definite" in forms:
            numbers = _positive_definite(numbers, rows)
        elif "symmetric" in forms:
            numbers = [numbers[min(r, c) * rows + max(r, c)] for r in range(rows) for c in range(rows)]
        if forms & {"one-hot", "sums to 1"}:
            width = columns if columns > 1 else rows
            share = _one_hot if "one-hot" in forms else _shares
            numbers = [x for start in range(0, len(numbers), width) for x in share(numbers[start : start + width])]
        return numbers if len(numbers) > 1 else numbers[0]


def _positive_definite(numbers: list[float], count: int) -> list[float]:
    rows = [numbers[start : start + count] for start in range(0, len(numbers), count)]
    ridge = max(map(abs, numbers)) ** 2 / 2
    return [
        sum(map(float.__mul__, first, second)) / count + ridge * (first is second) for first in rows for second in rows
    ]


def _one_hot(line: list[float]) -> list[float]:
    hot = line.index(max(line))
    return [float(position == hot) for position in range(len(line))]


def _shares(line: list[float]) -> list[float]:
    """Multiples of 2⁻⁴⁰, so that their sum has no rounding error."""
    total = sum(map(abs, line)) or 1.0
    shares = [int(abs(x) / total * 2**40) / 2**40 for x in line[1:]]
    return [1 - sum(shares), *shares]

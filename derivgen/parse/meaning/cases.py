"""A value by cases, which must leave no value out."""

from __future__ import annotations

from itertools import product

from derivgen.expr import Expr
from derivgen.expr.nodes import Compare, Max, Mul
from derivgen.expr.traverse import walk
from derivgen.parse.meaning.broadcasting import where
from derivgen.parse.meaning.indices.conditions import read_branches
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value
from derivgen.parse.syntax.tree import Cases
from derivgen.parse.text.faults import Fault

_MOST_CONDITIONS = 8  # distinct comparisons, in cases whose cover is checked


def read_cases(reading: Reading, node: Cases) -> Value:
    parts = read_branches(reading, node)
    if len(parts) % 2 == 0:
        if not _cover([part.expr for part in parts[1::2]]):
            raise Fault("these cases leave some values out", node, r"End them with `\text{otherwise}`")
        parts.pop()
    value = parts.pop()
    while parts:
        condition, then = parts.pop(), parts.pop()
        value = where(reading, condition, then, value, node)
    return value


def _cover(conditions: list[Expr]) -> bool:
    """Whether one of the conditions holds however each pair of compared values is ordered."""
    tests = [node for node in walk(*conditions) if isinstance(node, Compare)]
    pairs = list({frozenset(test.args): test.args for test in tests}.values())
    if all(test.relation == "==" for test in tests):  # y = 1 or y = 0: the author knows what y can be
        return True

    def holds(node: Expr, above: dict[tuple[Expr, ...], bool]) -> bool:
        if not isinstance(node, Compare):
            return isinstance(node, (Mul, Max)) and (all if isinstance(node, Mul) else any)(
                holds(arg, above) for arg in node.args
            )
        greater = above[node.args] if node.args in above else not above[node.args[::-1]]
        return node.relation == "!=" or node.relation[0] == (">" if greater else "<")

    return len(pairs) <= _MOST_CONDITIONS and all(
        any(holds(condition, dict(zip(pairs, order, strict=True))) for condition in conditions)
        for order in product((False, True), repeat=len(pairs))
    )

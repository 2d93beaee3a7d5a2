"""Which reading a call of a built-in name gets. The rare ones load on first use, as start-up counts."""

from __future__ import annotations

from typing import cast

from derivgen.deferred import replace
from derivgen.expr.nodes import (
    Guarded,
    Kronecker,
)
from derivgen.parse.meaning.calls.call_arguments import arguments_by_name, read_operands
from derivgen.parse.meaning.calls.library_calls import read_call
from derivgen.parse.meaning.indices.conditions import read_condition
from derivgen.parse.meaning.indices.indexing import match_positions
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value
from derivgen.parse.statements.vocabulary import LAYER_FUNCTIONS
from derivgen.parse.syntax.dialect import is_array_call
from derivgen.parse.syntax.reductions import conjuncts
from derivgen.parse.syntax.tree import (
    BuiltIn,
    Loops,
    MeanOver,
    Node,
    ReductionKind,
    Summation,
)
from derivgen.parse.text.faults import Fault


def read_any_call(reading: Reading, node: BuiltIn) -> Value:
    function = node.function
    if node.module and function in ("normal", "when", "expectation", "argdiff", "matprod"):
        raise Fault(f"`{node.word}` is not supported in code", node, "Write its formula out")
    if is_array_call(node) and node.module != "." and function in ("diff", "partial", "differential", "delta"):
        return read_call(reading, node)
    if function in ("diff", "partial", "differential"):
        from derivgen.parse.meaning.rates import read_rate

        return read_rate(reading, function, node)
    if function == "delta":
        left, right = (value.expr for value in read_operands(reading, node, "i j"))
        match_positions(reading, left, right, node)
        return Value(Kronecker(left, right), node)
    if function in LAYER_FUNCTIONS:
        from derivgen.parse.meaning.calls.layers import read_layer

        return read_layer(reading, node)
    if function == "normal":
        from derivgen.parse.meaning.probability import read_normal

        return read_normal(reading, node)
    if function == "binom":
        from derivgen.parse.meaning.probability import binomial

        n, k = read_operands(reading, node, "n k")
        return binomial(reading, n, k, node)
    if function == "expectation":
        from derivgen.parse.meaning.probability import read_expectation

        found = arguments_by_name(node, "x outcome density")
        return read_expectation(reading, MeanOver(node, found["x"], found["outcome"], found["density"]))
    if function == "argdiff":
        from derivgen.parse.meaning.rates import read_argument_rate

        return read_argument_rate(reading, node)
    if function == "when":
        found = arguments_by_name(node, "condition x")
        conditions = tuple(part for each in conjuncts(found["condition"]) for part in read_condition(reading, each))
        outer_conditions, reading.scope.conditions = reading.scope.conditions, reading.scope.conditions + conditions
        operand = reading.read(found["x"])
        reading.scope.conditions = outer_conditions
        return Value(Guarded(operand.expr, conditions), node, operand.kept)
    loops = node.arguments[0].bare if len(node.arguments) == 1 else None
    if function in ("prod", "matprod", "max", "min") and isinstance(loops, Loops):
        return reading.read(_of_kind(loops.sums, function, loops.count))._replace(place=node)
    if function in ("prod", "matprod"):
        raise Fault(f"`{function}` runs over an index", node, f"Write it as in `{function}(x[i] for i in n)`")
    if function in ("max", "min", "amax", "amin", "reduce_max", "reduce_min"):
        from derivgen.parse.meaning.calls.layers import extreme_entry

        if entry := extreme_entry(reading, node):
            return entry
    if function == "ln":
        reading.habits.setdefault("natural_log", "ln")
    outer, reading.reducing = reading.reducing, reading.reducing or function in ("sum", "mean")
    value = read_call(reading, node)
    reading.reducing = outer
    return value


def _of_kind(loop: Node, function: str, count: int) -> Node:
    if not count or not isinstance(loop, Summation):
        return loop
    kind = loop.kind if function == "matprod" and loop.kind != "sum" else cast("ReductionKind", function)
    return replace(loop, kind=kind, term=_of_kind(loop.term, function, count - 1))

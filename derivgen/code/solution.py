"""The function `solution`."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.code.body import Line
from derivgen.code.graph import terms
from derivgen.code.graph.arrays import Array, axes_of, axis, stacked
from derivgen.code.lowering import Lowering
from derivgen.code.module import FORWARD, Module
from derivgen.code.points import Solved, array_of, stationary_points
from derivgen.code.question import word_for
from derivgen.deferred import replace
from derivgen.expr import nodes as n


def _summary(module: Module, solved: Sequence[Solved], counters: Sequence[n.Symbol]) -> str:
    if counters:
        return f"Where the gradient is zero, for any whole {', '.join(module.names.of(k.name) for k in counters)}."
    if solved[0].is_coupled:
        return "For each variable, where its gradient is zero while the others are held."
    if solved[0].is_update:
        return "One update: where the gradient is zero while what uses the old values is held."
    whose = "the Lagrangian's" if module.problem.constraints else "the"
    return f"Where {whose} gradient is zero" + (": each array has an entry for each point." if solved[1:] else ".")


def _lines(module: Module, solved: Sequence[Solved], lower: Lowering) -> list[Line]:
    each_point = [Lowering(replace(lower.scope, definitions=each.definitions)) for each in solved]
    symbols, results = solved[0].symbols, []
    for variable in map(array_of, module.variables):
        if variable in symbols:
            axes = axes_of(variable.shape)
            values = [at.whole(each.symbols[variable], axes) for at, each in zip(each_point, solved, strict=True)]
            name, value = module.names.of(symbols[variable].name), stacked(values, axis("point", len(solved)))
        else:
            name, value = module.names.of(("open", variable), word_for(variable, "x") + "_best"), Array(terms.NOTHING)
        results.append(Line(name, value, FORWARD, is_result=True))
    lines = module.defined(each_point[0], list(symbols.values()))
    names = [each.name for each in results]
    return [*[replace(line, part=FORWARD) for line in lines if line.name not in names], *results]


def solution(module: Module) -> str:
    points = stationary_points(module.derivation) if module.problem.recurrence is None else []
    if not points:
        return "# The derivation gives no formula for a point where the gradient is zero."
    solved = [Solved(point, module.definitions) for point in points]
    found = {array_of(unknown) for point in points for unknown in point}
    used = module.inputs_in([value for point in points for value in point.values()])
    stated = module.inputs_in([module.problem.target, *module.outputs, *module.variables, *module.problem.constraints])
    # A variable with no formula stays a parameter if another's uses it. A multiplier with one is never a parameter.
    dropped = found | (set(map(array_of, module.variables)) - set(used))
    dropped -= set(stated) if solved[0].is_update else set()
    inputs = list(dict.fromkeys([*module.inputs, *[each for each in stated if each in used]]))
    counters = [each for each in used if each not in inputs and each not in found]
    for array, symbol in solved[0].symbols.items():
        module.names.of(symbol.name, word_for(array, "x") + "_best" * solved[0].is_update)

    def written() -> str:
        parameters = [each for each in inputs if each not in dropped] + counters
        lower, summary = Lowering(module.scope), _summary(module, solved, counters)
        return module.function(
            "solution", parameters, lambda lower: _lines(module, solved, lower), lower, summary, always_tuple=True
        )

    source = written()
    # As in the other functions, a size is no parameter if an input gives it.
    lacking = {each.setting for each in module.signatures["solution"] if each.op == "size"}
    if shaped := next((each for each in inputs if each in dropped and lacking & set(each.shape)), None):
        dropped.remove(shaped)
        return written()
    return source

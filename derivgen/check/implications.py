"""Whether one scalar equation holds wherever another does. It is tried at zeros of the first, found by search."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.check.judging.claims import Claim, ClaimChecker
from derivgen.check.running.budget import WORK_LIMIT, Budget
from derivgen.check.running.parts import sides_of
from derivgen.deferred import replace
from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.expr.build import ZERO, size
from derivgen.expr.fold import minus, plus, times
from derivgen.expr.nodes import Compare, Rate, Symbol
from derivgen.expr.traverse import free_indices, reindexed, walk
from derivgen.records import Definition, Problem

_DISTANCE = Symbol("distance")


def first_false_line(
    problem: Problem, definitions: Sequence[Definition], first: Expr, lines: Sequence[Expr]
) -> int | None:
    """Its position. One input moves along a random direction, as far as makes the first equation hold."""
    ends: dict[Expr, Expr] = {index: size(index.first) for each in (first, *lines) for index in free_indices(each)}
    residual = reindexed(minus(*sides_of(first)), ends)
    fixed = {name for each in problem.assumptions if each.kind != "relation" for name in each.subject.names}
    movers = [
        each
        for each in problem.inputs
        if isinstance(each, Symbol) and each.name in residual.names - fixed and not each.labels and len(each.shape) == 2
    ]
    if not movers or problem.relation is not None or any(isinstance(node, Rate) for node in walk(first, *lines)):
        return None
    mover = min(movers, key=lambda each: not any(each.name in variable.names for variable in problem.variables))
    start, direction = Symbol(f"{mover.name} at first", mover.shape), Symbol("direction", mover.shape)
    moved = replace(
        problem,
        target=_DISTANCE,
        inputs=(*[each for each in problem.inputs if each is not mover], start, direction, _DISTANCE),
        definitions=(Definition(mover, plus(start, times(_DISTANCE, direction))), *problem.definitions, *definitions),
        relation=Compare(residual, ZERO, "=="),
    )
    # The sampler keeps a point's values smooth, so a zero outside the function's domain or on its edge claims nothing.
    function = problem.target
    inside = () if free_indices(function) else ((Symbol("the function", function.shape), function),)
    claims = [Claim(*sides_of(reindexed(line, ends))) for line in lines]
    try:
        evidence = ClaimChecker(moved, (), inside, Budget(WORK_LIMIT // 24)).weigh(claims)
    except DerivgenError:
        return None
    return next((k for k, each in enumerate(evidence) if each.verdict == "refuted"), None)

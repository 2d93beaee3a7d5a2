"""The right side that would be true, where no small change gives it. derivgen works it out, as it would a problem."""

from __future__ import annotations

import re

from derivgen.errors import DerivgenError
from derivgen.proofread.judging.blame.doubts import has_derivative
from derivgen.proofread.judging.evaluation.machine import OutOfWork, Work
from derivgen.proofread.judging.trial import Link, Outcome
from derivgen.proofread.judging.values.arrays import floats
from derivgen.proofread.judging.wording import number, shapes_of

_WORK = 20_000
_LONGEST = 400  # characters in a problem
_PRIMED = re.compile(r"(\w|\\\w+|\(.*\))\s*'\s*(?:\((\w)\))?")


def true_side(link: Link, outcome: Outcome, start: str) -> str:
    """`start` is the first side of the chain that equals the link's left side."""
    machine = outcome.machine
    if machine is None or not machine.drawn:
        return number(outcome.values[0])
    tree = link.setting.likeliest(start)
    if tree is None or not has_derivative(tree):
        return ""
    used = Link(link.setting, start, start, Work(_WORK))
    try:
        definitions = [f"{each.written} = {each.body}" for each in used.attempt(outcome.reading.departures).used]
        for declarations in ((), shapes_of(machine)) if len(floats(outcome.values[0])) == 1 else (shapes_of(machine),):
            found = _derived([*declarations, *reversed(definitions), _as_question(start)])
            check = Link(link.setting, link.sides[0], found, Work(_WORK))
            if 0 < len(found) <= _LONGEST // 2 and check.attempt(outcome.reading.departures).status == "holds":
                return found
    except OutOfWork:
        pass
    return ""


def _as_question(side: str) -> str:
    primed = _PRIMED.fullmatch(side.strip())
    return rf"\frac{{d}}{{d{primed[2] or 'x'}}} {primed[1]}" if primed else side


def _derived(statements: list[str]) -> str:
    from derivgen.api import derive  # few runs need the engine, and start-up counts
    from derivgen.expr.traverse import replace
    from derivgen.printing import latex

    source = "\n".join(statements)
    if len(source) > _LONGEST:
        return ""
    try:
        derivation = derive(source, detail="result")
    except DerivgenError:
        return ""
    result, own = derivation.results[0], {each.name for each in derivation.problem.definitions}
    for definition in reversed(derivation.definitions):  # the author does not know the names that it gave to parts
        result = result if definition.name in own else replace(result, {definition.name: definition.body})
    return latex(result)

"""An unknown function with the step in its name, such as g^[l], is another function at each step."""

from __future__ import annotations

import re
from typing import Literal

from derivgen.deferred import replace
from derivgen.expr import Dim, Expr
from derivgen.expr.nodes import Unknown, UnknownMap
from derivgen.expr.sizes import sum_of
from derivgen.expr.traverse import transform
from derivgen.printing.name_styles import conventional
from derivgen.records import Problem, Scripts

_KINDS: dict[str, Literal["super", "round", "square", "angle"]] = {
    "": "super",
    "(": "round",
    "[": "square",
    "\\langle": "angle",
}


def with_functions_by_step(problem: Problem) -> Problem:
    """The problem with the step of each such function in its node, where it can move, and no longer in its name."""
    assert problem.recurrence is not None
    letter, names = problem.recurrence.index.letter, dict(problem.notation.names)
    place = rf"{re.escape(conventional(letter))}\s*([+-]\s*\d+)?"
    pattern = re.compile(rf"(.+)([_^])\{{?([(\[]|\\langle|)\s*{place}\s*(?:[)\]]|\\rangle)?\s*\}}?")
    places: dict[str, Dim] = {}
    scripts = list(problem.notation.scripts)
    for name in problem.functions:
        if found := pattern.fullmatch(names.get(name) or conventional(name)):
            names[name], places[name] = found[1], sum_of(letter, int((found[4] or "0").replace(" ", "")))
            scripts.append(Scripts(name, "sub" if found[2] == "_" else _KINDS[found[3]]))

    def placed(node: Expr) -> Expr:
        if isinstance(node, Unknown) and node.name in places:
            return Unknown(node.operand, node.name, node.primes, (places[node.name],))
        if isinstance(node, UnknownMap) and node.name in places:
            return UnknownMap(node.arguments, node.name, node.shape, node.parameters, node.given, (places[node.name],))
        return node

    if not places:
        return problem
    definitions = tuple(replace(each, body=transform(each.body, placed)) for each in problem.definitions)
    notation = replace(problem.notation, names=tuple(names.items()), scripts=tuple(scripts))
    return replace(problem, definitions=definitions, notation=notation)

"""Refuses a function that is defined nowhere."""

from __future__ import annotations

from derivgen.check.arithmetic import entries
from derivgen.check.claims import survey_of
from derivgen.check.report import quoted
from derivgen.check.sampling import Sampler
from derivgen.check.scope import Scope
from derivgen.check.tape import Tape
from derivgen.check.work import Budget
from derivgen.errors import DerivgenError, LimitError
from derivgen.records import Problem


def check_problem(problem: Problem) -> None:
    """Raises DerivgenError unless some point satisfies the assumptions and gives the function a value."""
    budget, survey = Budget(), survey_of(problem)
    try:
        for salt, sizes in enumerate(survey.choices("sizes")):
            scope = Scope(Tape(budget), sizes, problem, problem.definitions)
            scope.compile_definitions()
            sampler = Sampler(scope, salt=salt)
            if next(sampler.machines(range(8)), None) is not None:
                return
    except LimitError as error:
        raise LimitError(error.cause, problem.span_of("?"), fix=error.fix, source=problem.source) from None
    raise _refusal(scope, sampler)


def _refusal(scope: Scope, sampler: Sampler) -> DerivgenError:
    assert sampler.search.last_fault is not None
    (fault, machine), tape, problem = sampler.search.last_fault, scope.tape, scope.problem
    op, source = tape.ops[fault.slot], problem.source
    if fault.rank[0] >= len(sampler.search.required):
        cause = "the domain is empty: no point was found that satisfies the assumptions and gives the function a value"
        return DerivgenError(cause, problem.span_of("assume:"), source=source)
    if op == "root":
        return DerivgenError(
            "the domain is empty: no point was found on the curve", problem.span_of("?"), source=source
        )
    names = [slot for slot in sampler.search.slots if slot > fault.slot and tape.ops[slot] == "name"]
    label = next((tape.data[slot] for slot in names if fault.slot in tape.needed_by([slot])), "?")
    span = problem.span_of(label if isinstance(label, str) else label[0])
    node = scope.expression(fault.slot)
    text = "the function" if node is None else quoted(node)
    gauge = entries(machine.values[fault.gauge])[fault.position]
    if op in ("div", "pow") and gauge == 0:
        return DerivgenError(f"{text} divides by zero", span, source=source)
    if machine.overflowed or op not in ("call", "pow", "log", "inv"):
        return LimitError(f"{text} is too large to compute with", span, source=source)
    if op == "inv":
        return DerivgenError(f"the domain is empty: the matrix in {text} is singular", span, source=source)
    fix = "derivgen works with real numbers"
    return DerivgenError(
        f"the domain is empty: no point was found where {text} has a value", span, fix=fix, source=source
    )

"""Everything that a derivation claims, checked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from derivgen.check.curvature import curvatures
from derivgen.check.judging.claims import Claim, ClaimChecker
from derivgen.check.named_functions import uses_of_functions
from derivgen.check.reporting.disagreement import disagreement, quoted
from derivgen.check.running.budget import WORK_LIMIT, Budget
from derivgen.check.running.parts import undifferentiated
from derivgen.check.sampling.sampler import regular_matrix
from derivgen.check.sizing.fitting import margins_of
from derivgen.check.solutions import (
    equation_claims,
    is_qualified,
    multiplied_out,
    solution_verdict,
    whole_solution_claims,
)
from derivgen.deferred import replace
from derivgen.errors import DerivgenError, LimitError, RefutedStepError
from derivgen.expr import Expr
from derivgen.expr.build import ZERO
from derivgen.expr.nodes import Compare, Det, Diff, Differential, Entry, Symbol
from derivgen.expr.traverse import free_indices, walk
from derivgen.records import Assumption, Bindings, Chain, Definition, Derivation, Problem, Role, Verdict

Place = tuple[int, int] | None  # the chain and the step whose verdict rests on a claim
_REPORT_IT = "This is a bug in derivgen: please report it"


def compare(problem: Problem, definitions: Sequence[Definition], left: Expr, right: Expr) -> Verdict:
    """Whether `right` equals `left` wherever that and the author's function are defined."""
    return ClaimChecker(problem, definitions).weigh([Claim(left, right)])[0].verdict


def holds_rounded(problem: Problem, definitions: Sequence[Definition], exact: Expr, rounded: Expr) -> bool:
    """Whether rounding its numbers to `digits:` accounts for all the difference, at the point of `at:`."""
    claim = Claim(exact, rounded, digits=problem.options.digits)
    return ClaimChecker(problem, definitions, problem.options.at).weigh([claim])[0].verdict != "refuted"


def check_derivation(derivation: Derivation) -> Derivation:
    """The derivation with a verdict on each step. A refuted one raises RefutedStepError."""
    problem, chains, budget = derivation.problem, derivation.chains, Budget()
    unprinted = (*_rewritings(derivation), *uses_of_functions(derivation))
    by_point: dict[tuple[Bindings, bool], list[tuple[Claim, Place]]] = {
        ((), False): [(claim, None) for claim in unprinted]
    }
    doubted: set[Place] = set()
    lower = _lower_orders(chains)
    for number, chain in enumerate(chains):
        if is_qualified(chain):
            verdict = solution_verdict(problem, derivation.definitions, chain)
            if verdict == "refuted":
                cause = f"derivgen's own solution {quoted(chain.end)} is false"
                raise RefutedStepError(cause, problem.span_of("solve:"), fix=_REPORT_IT, source=problem.source)
            doubted |= {(number, k) for k in range(len(chain.steps)) if verdict != "verified"}
            continue
        _check_implied(derivation, chain)
        for claim, step in _claims(problem, chain):
            if number in lower and claim.left is chain.start:
                claim = claim._replace(left=chain.start.with_args((chains[lower[number]].end, *chain.start.args[1:])))
            by_point.setdefault((chain.point, chain.is_authors), []).append(
                (claim._replace(case=chain.case), (number, step) if chain.steps else None)
            )
    stages = [
        chain.point for chain in chains if chain.kind == "equations" and chain.point and len(problem.variables) > 1
    ]
    for (point, is_authors), cases in by_point.items():
        meant = as_written(derivation) if is_authors else derivation
        claims = [claim for claim, _ in cases]
        # Each stage of a system has the whole function to sample again. There are no more of them than unknowns.
        evidence = checker_for(meant, point, Budget() if point in stages else budget).weigh(claims) if cases else []
        for (claim, place), each in zip(cases, evidence, strict=True):
            if each.counterexample is not None:
                rule = f" (by the rule {chains[place[0]].steps[place[1]].rule})" if place else ""
                reason = disagreement(each.counterexample, claim.left, claim.right, ("the left", "the right"))
                raise RefutedStepError(
                    f"derivgen's own step {quoted(claim.left)} = {quoted(claim.right)}{rule} is false: {reason}",
                    problem.span_of("?"),
                    fix=f"{_REPORT_IT}. Another method: may avoid it",
                    source=problem.source,
                )
            if each.verdict != "verified":
                doubted.add(place)
    for number, earlier in lower.items():
        if (earlier, len(chains[earlier].steps) - 1) in doubted:
            doubted |= {(number, k) for k in range(len(chains[number].steps))}
    _check_whole_solutions(derivation)
    _check_curvatures(derivation, budget)
    if doubted:
        _require_invertible(derivation)
    marked = iter([_marked(chain, number, doubted) for number, chain in enumerate(chains)])
    sections = [
        replace(section, chains=tuple([next(marked) for _ in section.chains])) for section in derivation.sections
    ]
    return replace(derivation, sections=tuple(sections))


def as_written(derivation: Derivation) -> Derivation:
    """A method may have rewritten the author's definitions, but the author's derivatives are about them as written."""
    own = {each.name: each for each in derivation.problem.definitions}
    return replace(derivation, definitions=tuple(own.get(each.name, each) for each in derivation.definitions))


def checker_for(derivation: Derivation, point: Bindings = (), budget: Budget | None = None) -> ClaimChecker:
    """It tries no point where a matrix is singular that the derivation says it takes to be invertible."""
    matrices = [] if point else _taken_as_invertible(derivation)
    stated: list[Expr] = [Compare(Det(each), ZERO, "!=") for each in matrices]
    stated += [each for each in _said(derivation, Role.CONDITIONS) if margins_of(each)]
    assumptions = (*derivation.problem.assumptions, *[Assumption("relation", each) for each in stated])
    problem = replace(derivation.problem, assumptions=assumptions, variables=_changing(derivation))
    return ClaimChecker(problem, derivation.definitions, point, budget)


def _changing(derivation: Derivation) -> tuple[Expr, ...]:
    """Differentials hold a variable whose own is never written: its derivative is found in another way."""
    variables = derivation.problem.variables
    lines = [step.value for chain in derivation.chains for step in chain.steps] if len(variables) > 1 else []
    changes = {name for node in walk(*lines) if isinstance(node, Differential) for name in node.names}
    return tuple(each for each in variables if changes & each.names) or variables


def question(problem: Problem, position: int) -> Expr:
    """The derivative that is asked for. Raises ShapeError if it has more than two indices."""
    asked = problem.target
    for _ in range(problem.options.order):
        asked = Diff(asked, problem.variables[position], problem.options.layout)
    return asked


def _lower_orders(chains: Sequence[Chain]) -> dict[int, int]:
    """For a chain about a third or higher derivative, that of the one before, whose result it is checked against.

    A difference of high order needs many more digits than a row of first differences.
    """
    lower, latest = {}, dict[Expr, int]()
    for number, chain in enumerate(chains):
        start = chain.start
        if chain.kind == "equalities" and chain.steps and not (chain.point or chain.case or free_indices(start)):
            if isinstance(start, Diff) and isinstance(start.of, Diff) and start.of in latest:
                lower[number] = latest[start.of]
            latest[start] = number
    return {number: earlier for number, earlier in lower.items() if earlier in lower}


def _check_implied(derivation: Derivation, chain: Chain) -> None:
    """Any scalar is a multiple of any other, so the claims about such equations with no point say nothing."""
    if chain.kind != "equations" or chain.point or not chain.steps or not chain.start.is_scalar:
        return
    from derivgen.check.implications import first_false_line

    problem, lines = derivation.problem, [step.value for step in chain.steps]
    false = first_false_line(problem, derivation.definitions, chain.start, lines)
    if false is not None:
        cause = f"derivgen's own step {quoted(lines[false])} does not follow from {quoted(chain.start)}"
        raise RefutedStepError(cause, problem.span_of("solve:"), fix=_REPORT_IT, source=problem.source)


def _check_whole_solutions(derivation: Derivation) -> None:
    """No printed line rests on these claims, so they get a small budget of their own."""
    problem, budget = derivation.problem, Budget(WORK_LIMIT // 10)
    for point, claims in whole_solution_claims(problem, derivation.chains):
        try:
            evidence = checker_for(derivation, point, budget).weigh(claims)
        except LimitError:
            return
        for claim, each in zip(claims, evidence, strict=True):
            if each.verdict == "refuted":
                cause = f"at derivgen's own solution, {quoted(claim.left)} is not {quoted(claim.right)}"
                raise RefutedStepError(cause, problem.span_of("solve:"), fix=_REPORT_IT, source=problem.source)


def _check_curvatures(derivation: Derivation, budget: Budget) -> None:
    for curvature in curvatures(derivation):
        conditions = tuple([Assumption("relation", each) for each in curvature.conditions])
        checker = checker_for(derivation, curvature.point, budget).assuming(conditions)
        if any(each.verdict == "refuted" for each in checker.weigh(curvature.claims())):
            problem, sign = derivation.problem, "negative" if curvature.is_upward else "positive"
            cause = f"derivgen's own claim that {quoted(curvature.subject)} is never {sign} is false"
            raise RefutedStepError(cause, problem.span_of("solve:"), fix=_REPORT_IT, source=problem.source)


def _said(derivation: Derivation, role: Role) -> list[Expr]:
    """What the conventions with this role list."""
    slots = [slot for sentence in derivation.conventions if role in sentence.role for _, slot in sentence.slots]
    return [part for slot in slots if isinstance(slot, tuple) for part in slot]


def _taken_as_invertible(derivation: Derivation) -> list[Expr]:
    return [*_said(derivation, Role.INVERTIBLE), *filter(None, map(regular_matrix, _said(derivation, Role.CONDITIONS)))]


def _require_invertible(derivation: Derivation) -> None:
    """A result that rests on the inverse of a aᵀ holds nowhere."""
    problem = derivation.problem
    for matrix in _taken_as_invertible(derivation):
        from derivgen.check.singular_matrices import is_always_singular

        if is_always_singular(problem, derivation.definitions, matrix):
            cause = f"the steps need the inverse of {quoted(matrix)}, which is singular at every point tried"
            raise DerivgenError(cause, problem.span_of("?"), source=problem.source)


def _marked(chain: Chain, number: int, doubted: set[Place]) -> Chain:
    steps = [
        replace(step, check="inconclusive" if (number, k) in doubted else "verified")
        for k, step in enumerate(chain.steps)
    ]
    return replace(chain, steps=tuple(steps))


def _rewritings(derivation: Derivation) -> Iterator[Claim]:
    bodies = {each.name: each.body for each in derivation.definitions}
    for each in derivation.problem.definitions:
        if bodies.get(each.name, each.body) is not each.body:
            yield Claim(each.name, each.name, original=True)


def _claims(problem: Problem, chain: Chain) -> Iterator[tuple[Claim, int]]:
    """Each claim of a chain, with the step that it bears on."""
    if chain.kind == "equations":
        yield from equation_claims(chain)
        return
    if chain.name is not None and chain.kind != "update":
        yield Claim(chain.start, chain.name), 0
    digits = None
    for k, step in enumerate(chain.steps):
        digits = step.digits or digits  # what equals a rounded line is rounded too
        yield Claim(chain.start, multiplied_out(step.value) if digits else step.value, digits=digits), k
    if chain.answers is not None:
        last = len(chain.steps) - 1
        if _starts_with_the_question(problem, chain):
            yield Claim(question(problem, chain.answers), chain.end, original=True, digits=digits), last
            return
        yield Claim(chain.start, chain.end, original=True, digits=digits), last
        function, subject = undifferentiated(problem.target), chain.start
        while isinstance(subject, (Diff, Entry)):
            subject = subject.of if isinstance(subject, Diff) else subject.array
        if isinstance(subject, Symbol) and subject.shape == function.shape and not free_indices(function):
            yield Claim(function, subject, original=True), last


def _starts_with_the_question(problem: Problem, chain: Chain) -> bool:
    """Else it is about a typical entry of what is asked, or uses other letters."""
    assert chain.answers is not None
    letters, order = free_indices(chain.start), problem.options.order
    if not letters:
        return True
    asked = free_indices(problem.target) + free_indices(problem.variables[chain.answers])
    return order == 1 and letters == asked and chain.start.args[1:] == (problem.variables[chain.answers],)

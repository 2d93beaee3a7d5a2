"""The stationary points of a function of scalars. Algebra or a scan proposes them, and the checker decides."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from derivgen import check
from derivgen.check.evaluation import unmet
from derivgen.check.root_scan import BITS, scanned_roots
from derivgen.check.slopes import slope_at
from derivgen.check.solutions import members, solution_verdict
from derivgen.deferred import replace
from derivgen.errors import LimitError
from derivgen.expr import Expr
from derivgen.expr.build import ZERO, compare, matrix, number, value_of, zeros
from derivgen.expr.fold import negative
from derivgen.expr.nodes import Add, Call, Div, Mul, Neg, Symbol
from derivgen.expr.traverse import transform, walk
from derivgen.lesson.calculator import as_rounded, is_decimal, plainly, rounded
from derivgen.lesson.domain import domain_of
from derivgen.methods.finishing.lists import scalars_of
from derivgen.methods.workspace import Workspace
from derivgen.records import Assumption, Bindings, Chain, Phrase, Problem, Role, Step, Verdict, phrase
from derivgen.simplify.expansion import expanded
from derivgen.symbolic import deadline
from derivgen.symbolic.roots import DIGITS, Roots, Solution, roots

_MOST_SCANNED = 6  # besides 0


class ScalarEquations:
    def __init__(self, space: Workspace, gradients: Sequence[Expr], variables: Sequence[Expr]) -> None:
        self._space, self._gradients, self._variables = space, gradients, variables
        self._problem, self._definitions = space.problem, tuple(space.definitions.values())
        self._formula = matrix([list(gradients)])
        self._slopes = matrix([[space.derivative(space.target, each) for each in variables]])
        self._by_limit: set[Solution] = set()  # those at which the formula fails
        self._scanned: list[Solution] = []
        self._has_kink = False
        varying, open_names = space.varying(variables), space.varying(self._problem.inputs)
        self._written_out = varying | (space.definitions.keys() - open_names)  # a name for a number is no parameter
        claims = [each.subject for each in self._problem.assumptions if each.kind == "relation"]
        self._assumed = [each for each in claims if each.names & varying]
        self._domain = domain_of(self._opened(space.target), [self._opened(each) for each in claims], variables)

    def _opened(self, node: Expr) -> Expr:
        return self._space.inlined(node, lambda named: named.name in self._written_out)

    def working(self) -> tuple[list[Phrase], list[Chain]]:
        found = self._candidates()
        verdicts = {each: self._verdict(each) for each in found.solutions}
        kept = [each for each, verdict in verdicts.items() if verdict == "verified"]
        is_complete = found.is_complete and "inconclusive" not in verdicts.values()
        if not is_complete and len(self._variables) == 1:
            kept = self._with_scanned(kept)
            is_complete = found.is_monotonic and len(kept) == 1
        regions = [each for each in kept if not self._point(each)]
        points = [each for each in kept if each not in regions]
        taken = [phrase("if-nonzero", subject=tuple(found.divisors))] if found.divisors else []
        where = (*self._assumed, *self._domain.chosen)
        if not kept and is_complete:
            return [*taken, phrase("never-zero-where", conditions=where) if where else phrase("never-zero")], []
        if not kept:
            has_parameter = any(self._opened(each).names - _names_of(self._variables) for each in self._gradients)
            return [
                phrase("no-closed-form" if has_parameter or len(self._variables) > 1 else "none-found", Role.UNSOLVED)
            ], []
        notes = [phrase("only-where", conditions=where)] * bool(where) + taken
        for each in regions:
            notes.append(phrase("zero-where", conditions=each.conditions) if each.conditions else phrase("always-zero"))
        if points and all(map(self._repeats, points)):
            notes.append(phrase("solutions-repeat"))
        notes += [phrase("kinks-left-out")] * self._has_kink
        if self._problem.options.detail == "result":  # it prints no reasons, and a solution needs its terms
            notes += [note for each in points for note in self._terms_as_notes(each)]
        notes += [phrase("only-one")] * (is_complete and found.is_monotonic)
        notes += [phrase("other-solutions")] * (not is_complete)
        return notes, self._chains(points, found.numerator, is_complete and not regions) if points else []

    def _candidates(self) -> Roots:
        values, domain = [self._opened(each) for each in self._gradients], self._domain
        counters = [Symbol(self._space.namer.letter("kmnjl")) for _ in self._variables]
        return deadline.in_time(
            lambda: roots(values, self._variables, domain.bounds, domain.kinks, counters),
            "solve the equation",
            self._problem.span_of("solve:"),
        )

    def _point(self, solution: Solution) -> Bindings:
        return tuple(pair for pair in zip(self._variables, solution.values, strict=True) if pair[0] is not pair[1])

    def _repeats(self, solution: Solution) -> bool:
        """Whether it steps evenly through all integers."""
        names = _names_of(solution.counters)
        moving = [node for node in walk(*solution.values) if node.args and node.names & names]
        is_even = all(
            isinstance(n, (Add, Neg, Mul)) or (isinstance(n, Div) and not n.bottom.names & names) for n in moving
        )
        return bool(names) and is_even and not any(each.names & names for each in solution.conditions)

    def _verdict(self, solution: Solution) -> Verdict:
        """It is "refuted" only if it is known to be no stationary point."""
        problem, definitions, point = self._problem, self._definitions, self._point(solution)
        try:
            if not point:
                more = [Assumption("relation", each) for each in solution.conditions]
                narrowed = replace(problem, assumptions=(*problem.assumptions, *more))
                verdict = check.compare(narrowed, definitions, self._formula, zeros(self._formula.shape))
                return "verified" if verdict == "verified" else "inconclusive"
            status = check.evaluate(problem, definitions, self._space.target, point).status
            if status == "undefined" or unmet(problem, definitions, point):
                return "refuted"
            if (status == "kink" or solution.is_doubtful) and (verdict := self._on_kink(solution)) != "verified":
                return verdict
            verdict = solution_verdict(
                problem, definitions, self._chain(solution, phrase("rearrange", Role.REARRANGES | Role.ROUTINE))
            )
        except LimitError:
            return "inconclusive"
        return "inconclusive" if verdict == "refuted" and status == "free" else verdict

    def _on_kink(self, solution: Solution) -> Verdict:
        """There the formula is only a convention, and the limit of the difference quotient decides."""
        if solution.is_rounded:  # its point is only beside the kink
            return "inconclusive"
        verdicts: set[Verdict] = set()
        terms = self._point(solution), solution.counters, solution.conditions
        for problem, point in members(self._problem, self._definitions, *terms):
            for variable, formula in zip(self._variables, self._gradients, strict=True):
                slope = slope_at(
                    problem, self._definitions, self._space.derivative(self._space.target, variable), ZERO, point
                )
                if slope.kind == "unclear":
                    verdicts.add("inconclusive")
                elif slope.kind != "exists" or not slope.is_formula:
                    self._has_kink |= slope.kind in ("corner", "jump", "infinite")
                    verdicts.add("refuted")
                    break
                elif not (found := check.evaluate(problem, self._definitions, formula, point).entries) or any(found):
                    self._by_limit.add(solution)
            else:
                verdicts.add("verified")
        return verdicts.pop() if len(verdicts) == 1 else "inconclusive"

    def _number(self, solution: Solution, count: int = 0) -> Fraction | None:
        at = tuple((each, number(count)) for each in solution.counters)
        return next(iter(check.evaluate(self._problem, self._definitions, solution.values[0], at).entries), None)

    def _with_scanned(self, kept: list[Solution]) -> list[Solution]:
        families = [each for each in kept if each.counters]
        if not all(map(self._repeats, families)):  # a scan could not tell a new root from one of theirs
            return kept
        known = [self._number(each, count) for each in kept for count in (range(-20, 21) if each.counters else [0])]
        reach = min(
            (abs(self._number(each, side) or Fraction(0)) for each in families for side in (-20, 20)), default=None
        )
        for x in scanned_roots(self._problem, self._definitions, self._gradients[0], self._variables[0]):
            is_enough = sum(each.values != (ZERO,) for each in self._scanned) >= _MOST_SCANNED
            if is_enough or (reach is not None and abs(x) > reach):
                break
            if all(y is None or abs(x - y) * 10**12 > abs(x) for y in known):
                exact = [Solution((number(near),)) for near in [plainly(x, BITS - 30)] if near is not None]
                close = Solution((number(rounded(x, DIGITS), decimal=True),), is_rounded=True)
                self._scanned += [each for each in (*exact, close) if self._verdict(each) == "verified"][:1]
        return sorted([*kept, *self._scanned], key=lambda each: self._number(each) or 0) if self._scanned else kept

    def _chain(self, solution: Solution, reason: Phrase, *before: Step) -> Chain:
        point, digits = self._point(solution), self._problem.options.digits if solution.is_rounded else None
        free = tuple(x for x, value in zip(self._variables, solution.values, strict=True) if x is value)
        names, values = (matrix([[pair[side] for pair in point]]) for side in (0, 1))
        reasons = [reason, *[phrase("found-numerically")] * (solution in self._scanned)]
        reasons += [phrase("any-value", variables=free)] * bool(free)
        ranges = tuple(each for each in solution.conditions if each.names & _names_of(solution.counters))
        others = tuple(each for each in solution.conditions if each not in ranges)
        reasons += [phrase("any-integer", counters=solution.counters, conditions=ranges)] * bool(solution.counters)
        reasons += [phrase("provided", conditions=others)] * bool(others)
        if digits:
            reasons.append(phrase("rounded", digits=digits))
            values = transform(values, lambda node: _shortened(node, digits))
        elif any(map(is_decimal, walk(self._formula))):  # as the author writes numbers
            values = matrix([[x if (exact := value_of(x)) is None else number(exact, decimal=True) for _, x in point]])
        step = Step(compare(names, "==", values), tuple(reasons), digits=digits)
        start = self._slopes if solution in self._by_limit else self._formula
        return Chain(compare(start, "==", zeros(start.shape)), (*before, step), None, "equations", point, boxed=True)

    def _terms_as_notes(self, solution: Solution) -> list[Phrase]:
        notes = [phrase("integers", counters=solution.counters)] * bool(solution.counters)
        stated = self._chain(solution, phrase("result")).end
        return notes + [phrase("solution-needs", solution=stated, conditions=solution.conditions)] * bool(
            solution.conditions
        )

    def _chains(self, points: Sequence[Solution], numerator: Expr | None, is_complete: bool) -> list[Chain]:
        count = len(points)
        reasons = [
            phrase("solution", number=k, count=count, variable=matrix([[x for x, _ in self._point(each)]]))
            if is_complete
            else phrase("found-solution", number=k, count=count)
            for k, each in enumerate(points, 1)
        ]
        chains = [replace(self._chain(*pair), continues=True) for pair in zip(points, reasons, strict=True)]
        if count == 1 and len(chains[0].point) > 1 and not points[0].is_rounded:
            chains = _one_by_one(chains[0], self._problem)
        if len(self._variables) > 1 or points[0] in self._by_limit:
            return [*[Chain(compare(each, "==", ZERO), (), kind="equations") for each in self._gradients], *chains]
        first = self._chain(points[0], reasons[0])
        if numerator and not self._by_limit and self._is_plainer(numerator):
            factored = self._chain(
                points[0], reasons[0], Step(compare(numerator, "==", ZERO), (phrase("zero-factors"),))
            )
            first = factored if solution_verdict(self._problem, self._definitions, factored) == "verified" else first
        return [first, *chains[1:]]

    def _is_plainer(self, numerator: Expr) -> bool:
        formula, tidy = self._formula, self._space.simplifier.tidy
        if self._problem.options.detail in ("brief", "result") or numerator in self._variables:
            return False
        opened = tidy(expanded(formula)) if isinstance(numerator, Add) else tidy(formula)
        if tidy(numerator) in (opened, tidy(negative(opened)), tidy(formula), tidy(negative(formula))):
            return False
        old, new = ({node.function for node in walk(each) if isinstance(node, Call)} for each in (formula, numerator))
        return new <= old and numerator.size <= formula.size * (2 if isinstance(numerator, Mul) else 1)


def _one_by_one(chain: Chain, problem: Problem) -> list[Chain]:
    """A line for each unknown of a single solution. A multiplier is no result."""
    (step,), asked = chain.steps, scalars_of(problem.variables)
    return [
        replace(
            chain,
            steps=(
                Step(compare(x, "==", value), (phrase("solution", number=1, count=1, variable=x), *step.reasons[1:])),
            ),
            boxed=x in asked,
        )
        for (x, _), value in zip(chain.point, step.value.args[1].args, strict=True)
    ]


def _names_of(symbols: Sequence[Expr]) -> set[str]:
    return {name for each in symbols for name in each.names}


def _shortened(node: Expr, digits: int) -> Expr:
    return as_rounded(Fraction(node.value), digits) if is_decimal(node) else node

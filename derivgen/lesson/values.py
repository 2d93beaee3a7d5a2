"""The value of an expression at the author's point: exact where that is short, and otherwise rounded."""

from __future__ import annotations

from decimal import ROUND_HALF_EVEN, Context
from fractions import Fraction

from derivgen.check import Evaluation, evaluate
from derivgen.expr import Expr
from derivgen.expr.build import matrix, number
from derivgen.expr.resize import resized, sizes_fixed_by
from derivgen.expr.traverse import replace, walk
from derivgen.methods.workspace import Workspace
from derivgen.records import Step, phrase

_LARGEST_DENOMINATOR = 10_000
_LONGEST_FILLED_IN = 70
_LONGEST_CLOSED_FORM = 14
_LONGEST_CARRIED = 5  # a longer closed form goes on into later lines as a decimal


class Calculator:
    def __init__(self, space: Workspace) -> None:
        self._space = space
        self.point = space.problem.options.at
        self._sizes = sizes_fixed_by(self.point)
        self._digits = space.problem.options.digits
        self._decimals = any(isinstance(n.data, Fraction) for _, value in self.point for n in walk(value))
        self.known = dict(self.point)  # the number that each name prints as
        self._rounded: set[Expr] = set()

    def evaluation(self, node: Expr) -> Evaluation:
        return evaluate(self._space.problem, tuple(self._space.definitions.values()), node, self.point)

    def steps(self, formula: Expr, name: Expr | None = None) -> list[Step]:
        """From a formula to its value. With a name, later lines use that value for it."""
        used = [node for node in walk(formula) if node in self.known]
        digits = self._digits if self._rounded.intersection(used) else None
        numbers = {resized(node, self._sizes): self.known[node] for node in used}
        filled = replace(resized(formula, self._sizes), numbers)
        found = self.evaluation(formula)
        steps = []
        is_legible = filled.size <= _LONGEST_FILLED_IN and not any(n.op in ("entry", "row") for n in walk(filled))
        if used and (is_legible or found.status == "free"):
            steps.append(Step(filled, (phrase("put-in"),), digits=digits))
        if found.status == "free":
            steps += [] if digits else self._space.simplified(filled)
        elif found.entries:
            steps += self._worked_out(filled, found.entries, digits is None and is_legible)
        steps = [
            step
            for step, before in zip(steps, [formula, *(s.value for s in steps)], strict=False)
            if step.value is not before
        ]
        if name is not None and found.entries:
            self._remember(name, steps or [Step(formula, ())])
        return steps

    def _remember(self, name: Expr, steps: list[Step]) -> None:
        short = [s for s in steps[1:] if s.digits is None and s.value.is_scalar and s.value.size <= _LONGEST_CARRIED]
        chosen = short[-1] if short else steps[-1]
        self.known[name] = chosen.value
        if chosen.digits is not None:
            self._rounded.add(name)

    def _worked_out(self, filled: Expr, entries: tuple[Fraction, ...], has_closed_form: bool) -> list[Step]:
        exact = [_plainly(entry) for entry in entries]
        if None not in exact:
            cells = [number(entry, decimal=self._decimals) for entry in exact if entry is not None]
            return [Step(_arranged(cells, filled), (phrase("work-out"),))]
        closed = self._space.simplifier.tidy(filled)
        is_shown = has_closed_form and closed.size <= _LONGEST_CLOSED_FORM and not closed.names
        cells = [number(_rounded(entry, self._digits), decimal=True) for entry in entries]
        rounded = Step(_arranged(cells, filled), (phrase("rounded", digits=self._digits),), digits=self._digits)
        return [Step(closed, (phrase("work-out"),)), rounded] if is_shown else [rounded]


def _plainly(value: Fraction) -> Fraction | None:
    """The small fraction or short decimal that 30 digits of a value agree with."""
    for near in (value.limit_denominator(_LARGEST_DENOMINATOR), _rounded(value, 8)):
        if abs(near - value) <= abs(value) / 10**26:
            return near
    return None


def _rounded(value: Fraction, digits: int) -> Fraction:
    return Fraction(Context(prec=digits, rounding=ROUND_HALF_EVEN).divide(value.numerator, value.denominator))


def _arranged(cells: list[Expr], like: Expr) -> Expr:
    width = int(like.shape[1])
    return matrix([cells[start : start + width] for start in range(0, len(cells), width)])

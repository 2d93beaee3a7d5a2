"""What can be said of each derivative at the author's point. A formula that fails there proves nothing."""

from __future__ import annotations

from derivgen.check import evaluate
from derivgen.check.evaluation import unmet
from derivgen.check.slopes import Slope, slope_at
from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.fold import minus
from derivgen.expr.nodes import Compare, Diff, Matrix
from derivgen.expr.resize import sizes_fixed_by
from derivgen.expr.traverse import free_indices
from derivgen.lesson.positions import by_position
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Derivation, Phrase, Role, phrase

_PLAIN = Slope("exists", is_formula=True, has_formula=True)


class Slopes:
    def __init__(self, space: Workspace, derivation: Derivation) -> None:
        self._space, self._derivation = space, derivation
        self._problem, self._definitions = space.problem, tuple(space.definitions.values())
        self._point = space.problem.options.at
        self._found: dict[Chain, Slope] = {}
        self.results = [each for chain in derivation.answering_chains for each in self.at_each_position(chain)]

    def at_each_position(self, chain: Chain) -> list[Chain]:
        return by_position(chain, sizes_fixed_by(self._point)) or [chain]

    def _status(self, node: Expr) -> str:
        """Of a node with free indices, the worst at any position."""
        found = {
            evaluate(self._problem, self._definitions, each.start, self._point).status
            for each in self.at_each_position(Chain(node, ()))
        }
        return min(found, key=("undefined", "kink", "free", "smooth").index)

    def obstacle(self) -> Phrase | None:
        """Why no number can be worked at this point."""
        if self._status(self._space.target) == "undefined" and self._problem.relation is None:
            return phrase("outside-domain")
        if broken := unmet(self._problem, self._definitions, self._point):
            return phrase("breaks-assumption", assumption=broken[0])
        is_outside = any(self.of(chain).kind == "outside" for chain in self.results)
        return phrase("outside-domain") if is_outside else None

    def of(self, chain: Chain) -> Slope:
        if chain not in self._found:
            self._found[chain] = self._examined(chain)
        return self._found[chain]

    def _examined(self, chain: Chain) -> Slope:
        function = self._status(self._space.target)
        if free_indices(chain.start):
            return _PLAIN if function != "kink" else Slope("unclear")
        formula = self._status(chain.end)
        if function == "smooth" and formula == "smooth":
            return _PLAIN
        if isinstance(self._problem.relation, Compare):
            return self._on_curve(self._problem.relation, function, formula)
        if isinstance(chain.start, Matrix):  # a table is not examined entry by entry
            return Slope("unclear", has_formula=formula != "undefined") if function != "free" else _PLAIN
        return slope_at(self._problem, self._definitions, chain.start, chain.end, self._point)

    def _on_curve(self, relation: Compare, function: str, formula: str) -> Slope:
        """The tangent is vertical where the equation changes with the variable, and not with the function."""
        if formula != "undefined" and function != "undefined":
            return Slope("unclear", has_formula=True) if function == "kink" else _PLAIN
        explicit, gap = replace(self._problem, relation=None), minus(relation.left, relation.right)
        by = (self._problem.variables[0], self._problem.target)
        across, along = (slope_at(explicit, (), self._space.derivative(gap, x), gap, self._point) for x in by)
        is_vertical = (
            across.kind == along.kind == "exists" and any(across.value.entries) and not any(along.value.entries)
        )
        return Slope("infinite" if is_vertical else "unclear")

    def shows_formula(self, chain: Chain) -> bool:
        """Whether the formula's value is worth giving, though it is not known to be a derivative."""
        slope = self.of(chain)
        if not chain.end.names:
            return False
        if slope.kind in ("corner", "jump"):
            return slope.has_formula and any(Role.KINK in each.role for each in self._derivation.conventions)
        return slope.is_formula if slope.kind == "one-sided" else slope.kind == "unclear" and slope.has_formula

    def notes(self, chain: Chain) -> list[Phrase]:
        slope, derivative, is_shown = self.of(chain), chain.start, self.shows_formula(chain)
        for _ in range(self._problem.options.order - slope.order):
            derivative = derivative.of if isinstance(derivative, Diff) else derivative
        match slope.kind:
            case "exists":
                return [] if slope.is_formula else [phrase("formula-does-not-apply", derivative=derivative)]
            case "infinite" if slope.order == 1 == len(self._problem.variables) and derivative.is_scalar:
                return [phrase("no-derivative-there")]
            case "infinite":
                return [phrase("slope-not-finite", derivative=derivative)]
            case "corner" if is_shown and slope.order == 1:
                return [phrase("at-kink")]
            case "corner" | "jump":
                return [phrase(f"at-{slope.kind}", derivative=derivative), *[phrase("by-convention")] * is_shown]
            case "one-sided":
                return [phrase("at-edge")]
        if free_indices(chain.start) or (slope.has_formula and not is_shown):
            return [phrase("not-known")]
        return [phrase("maybe-no-derivative") if is_shown else phrase("formula-has-no-value", derivative=chain.start)]

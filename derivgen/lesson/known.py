"""What is sure about signs and smoothness wherever the author's function has a value."""

from __future__ import annotations

from collections.abc import Iterable

from derivgen.expr import Expr
from derivgen.expr.build import ZERO, Rational
from derivgen.expr.domains import kink_of, needs_of
from derivgen.expr.fold import minus, times
from derivgen.expr.functions import Sign
from derivgen.expr.nodes import Compare, Det, Entry, Extremum, Index, Inverse, Mul, Norm, Pow, Relation, Where
from derivgen.expr.signs import Signs, claimed_signs, nonzero_factors
from derivgen.expr.traverse import free_indices, reindexed, unapplied, walk
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace
from derivgen.rules.sweeps import operands


class Known(Signs):
    def __init__(self, space: Workspace, variables: Iterable[Expr]) -> None:
        self._space = space
        self._structure = Structure(varying := space.varying(variables))
        self.function = function = unapplied(space.inlined(space.target, lambda node: node.name in varying))
        self._operations = self._differentiated(function)
        self.needs = [need.condition for node in self._operations for need in needs_of(node)]
        self._positive: set[Expr] = set()
        self._nonnegative: set[Expr] = set()
        self._nonzero: set[Expr] = set()
        for each in space.problem.assumptions:
            self._assume(each.subject, each.kind)
        self.provided: set[Expr] = set()  # positive at a solution, since an equation gave that as a root
        self.levels: list[Expr] = []  # taken not to be 0, so that no factor of a product that equals one is
        for left, right in (each.args for each in space.problem.constraints):
            if isinstance(left, Mul) and left.is_scalar and right is not ZERO and not self._structure.varies(right):
                self._nonzero |= set(map(self._typical, nonzero_factors(left)))
                self.levels.append(right)
        if Where not in map(type, walk(function)):  # a case's needs hold only in that case
            for node in walk(function):
                for need in needs_of(node):
                    if need.condition.relation == "!=" and need.condition.right is ZERO and not need.has_edge:
                        self._nonzero |= set(map(self._typical, nonzero_factors(need.condition.left)))
                    # A constant base with an open exponent may be negative.
                    if need.condition.relation == ">" and (need.kind != "power" or self._structure.varies(node)):
                        self._note_positive(minus(need.condition.left, need.condition.right))

    def _differentiated(self, root: Expr) -> list[Expr]:
        found, seen = [root], {root}
        for node in found:
            found += [
                each for each in dict.fromkeys(operands(node)) if each not in seen and self._structure.varies(each)
            ]
            seen.update(operands(node))
        return found

    def _assume(self, claim: Expr, kind: str) -> None:
        if kind in ("one-hot", "subset"):
            self._nonnegative.add(claim)
        for subject, side in claimed_signs(claim) if kind == "relation" else ():
            if isinstance(claim, Compare):
                is_strict = "=" not in claim.relation or ZERO not in claim.args
                (self._positive if is_strict else self._nonnegative).add(self._typical(times(side, subject)))

    def _note_positive(self, node: Expr) -> None:
        self._positive.add(self._typical(node))
        self._positive.add(self._typical(self.positive_factor(node)))

    def positive_factor(self, node: Expr) -> Expr:
        """What is positive just where the node is: its one factor of unknown sign, or else itself."""
        term = self._space.simplifier.tidier.term(self.tidy(node))
        open_factors = [b for b, p in term.factors.items() if p % 2 and self.of(b) is not Sign.POSITIVE]
        return open_factors[0] if term.coefficient > 0 and len(open_factors) == 1 else node

    def _typical(self, node: Expr) -> Expr:
        """One spelling for θ, θ_j and θ_k."""
        indices = free_indices(node)
        if isinstance(node, Entry) and node.indices == indices and all(map(Index.covers, indices, node.array.shape)):
            return node.array
        return self.tidy(reindexed(node, {each: each.lettered(f"~{k}") for k, each in enumerate(indices)}))

    def meaning(self, node: Expr) -> Expr:
        body = self._space.body(node)
        return node if body is None else self.meaning(body)

    def tidy(self, node: Expr) -> Expr:
        return self._space.simplifier.tidy(node)

    def is_given(self, subject: Expr, relation: Relation, bound: Expr) -> bool:
        if bound is ZERO and relation == "!=" and self._typical(subject) in self._nonzero:
            return True
        return bound is ZERO and relation in (">", "!=") and self._typical(subject) in self._positive

    def is_definite(self, matrix: Expr) -> bool:
        matrix = matrix.operand if isinstance(matrix, Inverse) else matrix
        return any(a.kind == "positive definite" and a.subject is matrix for a in self._space.problem.assumptions)

    def of(self, node: Expr) -> Sign:
        if isinstance(node, Pow) and super().of(node) and self.is_nonzero(node.base):
            return Sign.POSITIVE
        return super().of(node) or (Sign.NONNEGATIVE if self._typical(node) in self._nonnegative else Sign.UNKNOWN)

    def can_divide_by(self, base: Expr, power: Rational) -> bool:
        return power < 0 or self.is_nonzero(base)

    @property
    def is_smooth(self) -> bool:
        return not any(
            kink_of(node) is not None or isinstance(node, (Where, Extremum, Norm)) for node in self._operations
        )

    @property
    def has_convex_domain(self) -> bool:
        """Whether each need is met everywhere, or cuts the space along a plane."""
        if any(isinstance(node, (Inverse, Det)) for node in self._operations):
            return False
        return all(not self._structure.varies(each) or self._is_convex(each) for each in self.needs)

    def _is_convex(self, need: Compare) -> bool:
        if need.relation == "!=":
            parts = filter(self._structure.varies, nonzero_factors(need.left))
            return need.right is ZERO and all(self.of(each) is Sign.POSITIVE for each in parts)
        if need.relation != ">":
            return False
        bases = self._space.simplifier.tidier.term(self.tidy(need.left)).factors
        return self._is_half_space(need.left) or all(map(self._is_half_space, filter(self._structure.varies, bases)))

    def _is_half_space(self, positive: Expr) -> bool:
        is_cut = not self._structure.effort(positive) and self.of(positive) is Sign.POSITIVE
        return is_cut or Signs().of(positive) is Sign.POSITIVE

"""What must have a slot before a node can. What a condition on subscripts leaves out has none."""

from __future__ import annotations

from collections.abc import Iterable

from derivgen.check.running import rates
from derivgen.check.running.budget import Budget
from derivgen.check.running.names import Key, Names
from derivgen.check.running.parts import membership
from derivgen.check.running.positions import Positions
from derivgen.check.running.trial_sizes import Indices
from derivgen.expr import Expr
from derivgen.expr import nodes as n
from derivgen.expr.traverse import has
from derivgen.records import Problem

_INDICATORS = (n.Kronecker, n.Compare, n.Within)


class Operands:
    def __init__(self, problem: Problem, names: Names, positions: Positions, budget: Budget) -> None:
        self._problem, self._names, self._positions, self._budget = problem, names, positions, budget
        self._indicators: dict[n.Mul, list[Expr]] = {}

    def of(self, node: Expr, indices: Indices) -> Iterable[Key]:
        names = self._names
        if isinstance(node, n.Mul):
            return names.keys(self._factors(node, indices), indices)
        if isinstance(node, n.Symbol):
            return () if self._positions.is_discrete(node) else names.of_symbol(node, indices)
        if isinstance(node, n.Member):
            part = names.as_part(node, indices)
            return names.of_member(node, indices) if part is None else [names.key(part, indices)]
        if isinstance(node, n.Reduce):
            return self._terms(node, indices)
        return names.keys(self._operands(node, indices), indices) if node.args else ()

    def _factors(self, node: n.Mul, indices: Indices) -> tuple[Expr, ...]:
        if node not in self._indicators:
            self._indicators[node] = [f for f in node.args if isinstance(f, _INDICATORS) and self._is_settled(f)]
        for indicator in self._indicators[node]:
            if not self._positions.value(indicator, indices):
                return ()
        return node.args

    def _operands(self, node: Expr, indices: Indices) -> tuple[Expr, ...]:
        positions = self._positions
        if isinstance(node, (n.Entry, n.Row, n.Dots, n.Applied)):
            return node.args[:1]
        if isinstance(node, n.Guarded):
            still_open = self._open_conditions(node, indices)
            return () if still_open is None else (node.operand, *still_open)
        if isinstance(node, _INDICATORS) and (self._is_settled(node) or isinstance(node, n.Kronecker)):
            return ()
        if isinstance(node, n.Within):
            return (membership(node),)
        if isinstance(node, n.Where) and self._is_settled(node.condition):
            return (node.then if positions.value(node.condition, indices) else node.otherwise,)
        if isinstance(node, n.Differential):
            return node.operand, *self._problem.variables
        if isinstance(node, n.Diff):
            return rates.repeated(node)[0], node.by
        if isinstance(node, n.ArgumentRate):
            return node.of, *node.function.arguments
        if isinstance(node, n.RepeatedProduct):
            return (node.operand,)
        return () if isinstance(node, n.Expectation) else node.args

    def _is_settled(self, condition: Expr) -> bool:
        """Whether subscripts alone decide it."""
        return self._positions.is_known(condition) and (bool(condition.names) or has(n.Size, condition))

    def _open_conditions(self, node: n.Guarded, indices: Indices) -> list[Expr] | None:
        """Those that depend on the inputs, or None if one of the others fails."""
        positions, still_open = self._positions, []
        for condition in node.conditions:
            if not positions.is_known(condition):
                still_open.append(condition)
            elif not positions.value(condition, indices):
                return None
        return still_open

    def _terms(self, node: n.Reduce, indices: Indices) -> list[Key]:
        letter, body, positions = node.index.letter, node.body, self._positions.sizes.at(indices).range_of(node.index)
        self._budget.spend(30 * len(positions))
        outer = tuple(pair for pair in indices if pair[0] != letter)
        terms = []
        for k in positions:
            at, term = (*outer, (letter, k)), body
            while isinstance(term, n.Guarded) and (still_open := self._open_conditions(term, at)) == []:
                term = term.operand
            if isinstance(term, n.Guarded):
                if still_open is None:
                    continue
                if not isinstance(node, n.Series):
                    raise self._positions.refusal("a condition on a product or a maximum must compare subscripts")
            terms.append(self._names.key(term, at))
        return terms

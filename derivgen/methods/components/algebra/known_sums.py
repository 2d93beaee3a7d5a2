"""Sums whose value is known: probabilities add up to 1, and deviations from the mean to 0."""

from __future__ import annotations

from derivgen.expr import Expr
from derivgen.expr.build import ONE, ZERO, compare, size, value_of
from derivgen.expr.fold import plus, substitute, terms_of, times
from derivgen.expr.nodes import Add, Index, Series, Softmax, Sum
from derivgen.expr.traverse import free_indices, has, walk
from derivgen.methods.components.algebra.likeness import Likeness
from derivgen.methods.components.notation.references import Formulas, axes_of, reference, references_in
from derivgen.methods.workspace import Workspace
from derivgen.records import Phrase, Step, phrase
from derivgen.simplify.normal.terms import merged

_DEEPEST_DEFINITION = 3


class KnownSums:
    def __init__(self, space: Workspace, formulas: Formulas, likeness: Likeness) -> None:
        self._space, self._formulas, self._likeness = space, formulas, likeness
        self._tidier = likeness.tidier

    def steps(self, line: Expr) -> list[Step]:
        """The lines that put in the first known sum of a tidy line, after splitting it off if need be."""
        for node in walk(line):
            if isinstance(node, Series):
                if found := self._value(node):
                    return [Step(substitute(line, {node: found[0]}), (found[1],))]
                parts = self._split(node)
                if any(isinstance(each, Series) and self._value(each) for part in parts for each in walk(part)):
                    split = substitute(line, {node: plus(*parts)})
                    return [Step(split, (phrase("sum-apart"),)), *self.steps(split)]
        return []

    def is_share(self, entry: Expr, index: Index) -> bool:
        """Whether it is the entry of a name whose definition makes the entries add up to 1."""
        is_defined = entry.is_scalar and self._formulas.of(entry) is not None
        return is_defined and self._total(entry, index, _DEEPEST_DEFINITION) is ONE

    def _split(self, node: Series) -> list[Expr]:
        tidier = self._tidier
        term = tidier.term(node.body)
        for base, power in term.factors.items():
            if isinstance(base, Add) and power == 1:
                parts = [merged((term.without(base), each)) for each in tidier.terms(base)]
                return [tidier.quietly(Series(tidier.write(each, node.shape), node.index)) for each in parts]
        return []

    def _value(self, node: Series) -> tuple[Expr, Phrase] | None:
        if not node.is_scalar or not (reference(node.body) or isinstance(node.body, Add)):
            return None
        if (kind := self.assumed(node.body, node.index)) is not None:
            return ONE, phrase("assumed-total", identity=compare(node, "==", ONE), kind=kind)
        total = self._total(node.body, node.index, _DEEPEST_DEFINITION)
        if total is ZERO:
            return ZERO, phrase("deviations-cancel", identity=compare(node, "==", ZERO))
        if total is not None and value_of(total) is not None:
            return total, phrase("known-total", identity=compare(node, "==", total))
        return None

    def assumed(self, entry: Expr, index: Index) -> str | None:
        found = reference(entry)
        if (
            not found
            or found.subscripts[-1:] != (index,)
            or any(index in free_indices(s) for s in found.subscripts[:-1])
        ):
            return None
        for each in self._space.problem.assumptions:
            subject = reference(each.subject)
            if each.kind in ("one-hot", "sums to 1") and subject and subject.name == found.name:
                return each.kind if index.covers(axes_of(each.subject)[-1]) else None
        return None

    def _total(self, body: Expr, index: Index, depth: int) -> Expr | None:
        """The sum, with the names in it written out, if it is linear in them."""
        tidier, parts = self._tidier, []
        for term in tidier.terms(tidier.quietly(body)):
            outside, inside = term.split(lambda base: index not in free_indices(base))
            running = tidier.write(inside, (1, 1))
            total: Expr | None = None
            if not inside.factors:
                total = size(index.count)
            elif self.assumed(running, index):
                total = ONE
            elif isinstance(running, Add):
                total = self._total(running, index, depth)
            elif depth and (formula := self._meaning(running)) is not None:
                total = self._total(formula, index, depth - 1)
            parts.append(times(tidier.write(outside, (1, 1)), total or Series(running, index)))
        whole = self._collected(plus(*parts))
        if value_of(whole) is None and depth:
            sums = {each: self._meaning(each) for each in references_in(whole) if index not in free_indices(each)}
            means = {name: value for name, value in sums.items() if value and has(Series, value)}
            for name, value in means.items():
                if value_of(opened := self._collected(substitute(whole, {name: value}))) is not None:
                    return opened
        return whole

    def _collected(self, value: Expr) -> Expr:
        tidy = self._tidier.quietly
        return tidy(self._likeness.with_same_letters(plus(*terms_of(tidy(value)))))

    def _meaning(self, node: Expr) -> Expr | None:
        """The formula of a name, in entries even if the name is a constant."""
        formula = self._formulas.of(node)
        is_open = formula is None or not has((Softmax, Sum), formula)
        return formula if formula is None or is_open else self._formulas.fully_opened(formula)

"""Equal and unequal subscripts are worked apart, and only then put together with a delta."""

from __future__ import annotations

from collections.abc import Callable

from derivgen.deferred import replace as changed
from derivgen.expr import Expr
from derivgen.expr.build import compare
from derivgen.expr.fold import minus, plus, times
from derivgen.expr.nodes import Index, Kronecker, Where
from derivgen.expr.traverse import reindexed, replace
from derivgen.methods.changes import changed_phrase
from derivgen.methods.components.algebra.finishing import SPLIT
from derivgen.methods.components.notation.kronecker import Conditions, guarded, settled
from derivgen.methods.components.notation.letters import Letters, letters_in
from derivgen.methods.components.working.page import Page
from derivgen.methods.equalities import Lines
from derivgen.records import Chain, Phrase, Step, phrase

# The lines for the derivative of a name, from its formula, where the conditions hold.
Work = Callable[[Expr, Expr, Conditions], Lines]


def by_cases(
    page: Page, work: Work, of: Expr, formula: Expr, pair: tuple[Expr, Expr], note: Phrase, *, is_result: bool
) -> Lines:
    """`pair` has the function's subscript and the variable's. Only a result may be left as two cases."""
    letters, algebra, (subscript, index) = page.letters, page.algebra, pair
    same, different = compare(subscript, "==", index), compare(subscript, "!=", index)
    formula = letters.apart(formula, letters_in(subscript, index))
    # The first case is worked at the variable's own subscript, and then set in that of the function.
    worked = work(_put(letters, of, subscript, index), _put(letters, formula, subscript, index), ())
    equal, unequal = _renamed(letters, worked.chain(), index, subscript), work(of, formula, (different,)).chain()
    if page.space.problem.options.order > 1:  # on the way to a second derivative, the reader can split a fraction
        equal, unequal = _without_splitting(equal), _without_splitting(unequal)
    page.add(changed(equal, case=(same,)), changed(unequal, case=(different,)), notes=[note])
    extra = algebra.simplest(minus(equal.end, _put(letters, unequal.end, index, subscript)))
    joined = algebra.simplest(plus(times(Kronecker(subscript, index), extra), unequal.end))
    lines, costs = Lines(unequal.start), algebra.simplifier.costs
    if costs[joined] <= costs[equal.end] + costs[unequal.end]:
        lines.add(joined, phrase("cases-in-one"))
    elif is_result:
        lines.add(Where(same, equal.end, unequal.end), phrase("cases-together"))
    else:
        parts = guarded(unequal.end, [different]), times(Kronecker(subscript, index), equal.end)
        lines.add(plus(*parts), phrase("cases-in-one"))
    return lines


def _without_splitting(chain: Chain) -> Chain:
    kept = [step for step in chain.steps[:-1] if step.reasons != (SPLIT,)]
    return changed(chain, steps=(*kept, *chain.steps[-1:]))


def _put(letters: Letters, value: Expr, old: Expr, new: Expr) -> Expr:
    """The value with one subscript, an index or a label, in place of another."""
    return letters.moved(value, {old: new}) if isinstance(old, Index) else settled(replace(value, {old: new}))


def _renamed(letters: Letters, chain: Chain, old: Expr, new: Expr) -> Chain:
    def moved(value: Expr) -> Expr:
        return reindexed(letters.apart(value, letters_in(new)), {old: new})

    def worded(reason: Phrase) -> Phrase:
        return changed_phrase(reason, moved, but_for=["starts"])

    steps = [Step(moved(step.value), tuple(map(worded, step.reasons))) for step in chain.steps]
    return changed(chain, start=moved(chain.start), steps=tuple(steps))

"""The small change that would make a failing link true. Each guess is tried before it is offered."""

from __future__ import annotations

from fractions import Fraction
from itertools import chain, islice

from derivgen.parse.text.faults import Fault
from derivgen.proofread.judging.blame.doubts import is_far_fetched
from derivgen.proofread.judging.blame.guesses import Guesser, Slip
from derivgen.proofread.judging.evaluation.machine import Circle, Unsupported
from derivgen.proofread.judging.setting.indices import have_other_indices
from derivgen.proofread.judging.setting.survey import subject_of
from derivgen.proofread.judging.trial import Link, Outcome, compared
from derivgen.proofread.judging.values.arrays import Misfit, floats

_MOST_GUESSES = 250
_LARGEST_FACTOR = 24


def constant_factor(outcome: Outcome) -> Fraction | None:
    """A simple one by which the right side is off, at a point where the sides are no plain numbers."""
    if outcome.status != "fails" or not all(outcome.reads) or is_far_fetched(outcome):
        return None
    left, right = map(floats, outcome.values)
    at = max(range(len(right)), key=lambda at: abs(right[at]))
    if len(left) != len(right) or abs(right[at]) < 1e-9:
        return None
    ratio = Fraction(left[at] / right[at]).limit_denominator(_LARGEST_FACTOR)
    is_exact = all(abs(a - float(ratio) * b) < 1e-9 * abs(right[at]) for a, b in zip(left, right, strict=True))
    return ratio if is_exact and 0 < abs(ratio.numerator) <= _LARGEST_FACTOR else None


def likely_slip(link: Link, outcome: Outcome) -> Slip | None:
    """Raises OutOfWork."""
    left, right = (Guesser(link, outcome.trees, side) for side in (0, 1))
    if outcome.status == "misfit":
        guesses = chain(right.misplaced_arrays(), left.misplaced_arrays())
    elif not (ratio := constant_factor(outcome)) and have_other_indices(link.setting, outcome.trees):
        guesses = chain(right.wrong_indices())
    else:
        factor = right.factor(ratio) if ratio else ()
        omissions = right.omissions(is_plainly_read=not outcome.reading.departures)
        on_the_left = () if subject_of(outcome.trees[0]) else left.plain()
        guesses = chain(right.plain(), factor, omissions, on_the_left, right.plain(are_telling=False))
    for slip in islice(guesses, _MOST_GUESSES):
        edits = {slip.node: slip.meant}
        if _may_mend(outcome, slip) and link.attempt(outcome.reading.departures, edits).status == "holds":
            return slip
    return None


def _may_mend(outcome: Outcome, slip: Slip) -> bool:
    """Tried at the point that failed, where every name has its value already."""
    if outcome.machine is None:
        return True
    outcome.machine.edits = {slip.node: slip.meant}
    try:
        return compared(outcome.machine, outcome.trees).status == "holds"
    except (Misfit, Unsupported, Fault, Circle):
        return False
    finally:
        outcome.machine.edits = {}

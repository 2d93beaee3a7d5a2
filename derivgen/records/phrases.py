"""Words for the reader, and what each does."""

from __future__ import annotations

from enum import Flag, auto

from derivgen.deferred import field, frozen
from derivgen.expr import Expr
from derivgen.expr.nodes import Number
from derivgen.records.problem import Assumption

Slot = Expr | Assumption | str | int | tuple[Expr, ...]


class Role(Flag):
    """What a phrase does. Decisions read this, and never the key, which only finds the words.

    Give it where the phrase is made, the same for each use of a key: `phrase("cancel", Role.CANCELS)`. Ask with
    `Role.CANCELS in reason.role`, or `in step.role` for a step's first reason. A record does not store roles, so what
    renders a derivation cannot use them.
    """

    NONE = 0

    # What a line does.
    ROUTINE = auto()  # `detail: brief` names other reasons in its place
    REARRANGES = auto()  # changes only order and spelling, and so can merge with the next line
    MOVES_SIGN = auto()  # takes a minus into a bracket, and so can merge with either neighbour
    CANCELS = auto()
    JOINS_FRACTIONS = auto()  # over a common denominator
    STATES_PATHS = auto()  # the chain rule in symbols
    FILLS_IN = auto()  # puts values in for such symbols, in their order
    READS_OFF = auto()  # takes one entry of a known gradient
    TURNS_TRACE = auto()  # rotates or transposes a product
    SPLITS_CASES = auto()  # sets a finished result as two cases
    USES_SYMMETRY = auto()  # of the slot `subject`
    USES_ASSUMPTION = auto()  # the slot `assumption`
    DIVIDES = auto()  # by the scalar in the slot `factor`

    # Which kind of rule a reason cites.
    OF_ITSELF = auto()  # dx/dx
    OF_CONSTANT = auto()
    DROPS_CONSTANT = auto()  # a constant term
    SCALES = auto()  # a constant factor stays
    ALL_LINEAR = auto()  # no rule is worth a name
    UNREMARKABLE = auto()  # not named among others
    PLAIN_SUM = auto()  # named only if no other rule is
    ENTERS_SERIES = auto()
    OF_UNKNOWN = auto()  # of a function with no formula
    SUMS_COPIES = auto()  # the gradient of what was broadcast

    # What a convention or a heading says.
    KINK = auto()  # the value that is taken at a kink
    INVERTIBLE = auto()  # the matrices in the slot `subjects` have inverses
    CONDITIONS = auto()  # the result holds where those in the slot `conditions` do
    BESIDE_GRAPH = auto()  # the graph stands under this heading
    CURVES_UP = auto()  # the second derivative or Hessian in the slot `subject` is never negative, under `conditions`
    CURVES_DOWN = auto()  # or never positive
    UNSOLVED = auto()  # no solution was found, though there may be one
    EIGENVECTORS = auto()  # the solutions are those of the slot `subject`
    AT_SOLUTION = auto()  # that is said only of the last solution so far


@frozen
class Phrase:
    """Words for the reader: a key in `templates/wording/`, and what fills that template's slots."""

    key: str
    slots: tuple[tuple[str, Slot], ...] = ()
    role: Role = field(default=Role.NONE, compare=False, repr=False)

    @property
    def cited_tags(self) -> list[int]:
        """The `tag` of each chain that it cites."""
        lines = dict(self.slots).get("lines")
        return [int(each.value) for each in lines if isinstance(each, Number)] if isinstance(lines, tuple) else []


def phrase(key: str, role: Role = Role.NONE, /, **slots: Slot) -> Phrase:
    return Phrase(key, tuple(slots.items()), role)

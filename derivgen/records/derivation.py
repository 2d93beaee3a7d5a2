"""What is worked out: steps in chains, chains in sections."""

from __future__ import annotations

from typing import Literal

from derivgen.deferred import frozen
from derivgen.expr import Expr
from derivgen.expr.layouts import Layout
from derivgen.records.phrases import Phrase, Role
from derivgen.records.problem import Bindings, Definition, Mark, Notation, Problem, Remark

Verdict = Literal["unchecked", "verified", "refuted", "inconclusive"]


@frozen
class Step:
    """A line that equals the one before. Its rule is the key of its first reason, and its role that reason's."""

    value: Expr
    reasons: tuple[Phrase, ...]
    check: Verdict = "unchecked"
    digits: int | None = None  # rounded to this many significant digits, and printed after ≈
    said: str = ""  # the author's words beside it
    mark: Mark = Mark()

    @property
    def rule(self) -> str:
        return self.reasons[0].key if self.reasons else ""

    @property
    def role(self) -> Role:
        return self.reasons[0].role if self.reasons else Role.NONE


@frozen
class Citation:
    """Where a used problem has shown a line."""

    id: str
    line: str  # the key of that line
    result: str  # that of the result which it leads to; for a result, its own
    is_printed: bool = True  # else the chain is not shown again, and later lines cite it


@frozen
class Chain:
    """`start = step = step ...`, after `name =` if it has a name (δ₂ = ∂L/∂z₂ = ...).

    An "update" prints as `name ← start = ...`. In "equations" every line is an "==" that holds, on a row of its own.
    """

    start: Expr
    steps: tuple[Step, ...]
    name: Expr | None = None
    kind: Literal["equalities", "update", "equations"] = "equalities"
    point: Bindings = ()  # it holds only where these input symbols have these values
    boxed: bool = False
    answers: int | None = None  # the last step is the result for `problem.variables[answers]`; implies boxed
    # The chain before this one has the same start. This one carries on from its last line, under a new heading.
    continues: bool = False
    case: tuple[Expr, ...] = ()  # conditions as in a Guarded: it holds where its free indices meet them all
    tag: int | None = None  # its last line is numbered, so that a reason can cite it
    note: str = ""  # the author's sentence above it
    cites: Citation | None = None  # its first step comes from there
    is_authors: bool = False  # from `steps:`. Its derivatives are about the author's definitions as written

    @property
    def end(self) -> Expr:
        return self.steps[-1].value if self.steps else self.start


@frozen
class Edge:
    source: Expr
    target: Expr
    label: Expr | None  # the local derivative


@frozen
class FlowGraph:
    """How values flow from the variables to the target."""

    nodes: tuple[Expr, ...]  # each after those that flow into it
    edges: tuple[Edge, ...]
    values: Bindings = ()  # numbers to print in the nodes
    gaps: tuple[Expr, ...] = ()  # nodes that stand for many steps, and are drawn as dots


@frozen
class ShapeBoxes:
    """`product = factor factor ...`, each drawn as a box of its shape."""

    product: Expr
    factors: tuple[Expr, ...]


@frozen
class Section:
    """A heading and what stands under it, in the order of these fields."""

    title: Phrase | None
    notes: tuple[Phrase, ...] = ()  # whole sentences
    definitions: tuple[Definition, ...] = ()  # those that are not scalars print with their shape
    chains: tuple[Chain, ...] = ()
    figures: tuple[FlowGraph | ShapeBoxes, ...] = ()


@frozen
class Derivation:
    problem: Problem
    method: str
    # Every name that a step may use: derivgen's, and the author's rewritten in them. Each after those that it uses.
    definitions: tuple[Definition, ...]
    sections: tuple[Section, ...]
    notation: Notation = Notation()  # the problem's, with the method's additions
    conventions: tuple[Phrase, ...] = ()  # sentences said once, after the problem: layout, kinks, conditions
    remarks: tuple[Remark, ...] = ()  # the problem's and the method's

    @property
    def layout(self) -> Layout:
        return self.problem.options.layout

    @property
    def chains(self) -> tuple[Chain, ...]:
        return tuple(chain for section in self.sections for chain in section.chains)

    @property
    def answering_chains(self) -> tuple[Chain, ...]:
        """For each variable asked about, the chain whose start is the question and whose end is the result."""
        found = {chain.answers: chain for chain in self.chains if chain.answers is not None}
        return tuple(found[position] for position in sorted(found))

    @property
    def results(self) -> tuple[Expr, ...]:
        return tuple(chain.end for chain in self.answering_chains)

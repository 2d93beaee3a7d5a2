"""The frozen records that pass between the stages: a Problem goes in, and a Derivation comes out."""

from __future__ import annotations

from dataclasses import field
from enum import Flag, auto
from typing import Literal

from derivgen.deferred import frozen
from derivgen.errors import Span
from derivgen.expr import Dim, Expr
from derivgen.expr.layouts import Layout as Layout
from derivgen.expr.nodes import Applied, Index, Member, Named, Number, Symbol

Verdict = Literal["unchecked", "verified", "refuted", "inconclusive"]
Bindings = tuple[tuple[Expr, Expr], ...]


@frozen
class Definition:
    """`name = body`. The name is a symbol, or a member whose indices the body may use."""

    name: Expr
    body: Expr
    # "hidden" is never printed: `given: dL/dY = G` stands for a hidden L = sum(G*Y), so that steps can be checked.
    origin: Literal["author", "derivgen", "hidden"] = "author"
    parameters: tuple[Expr, ...] = ()  # the x of a printed head f(x)

    @property
    def head(self) -> Named:
        """The name, as the kind of node that it is."""
        assert isinstance(self.name, (Symbol, Member))
        return self.name


@frozen
class Assumption:
    """A fact about an input symbol. For a "relation" such as x > 0, the subject is the whole comparison.

    "one-hot" and "sums to 1" hold for a vector, or for each row of a matrix. A "subset" is the set of a Within.
    """

    kind: Literal["symmetric", "positive definite", "one-hot", "sums to 1", "relation", "subset"]
    subject: Expr
    is_stated: bool = True  # by the author; otherwise the working needs it, and it is a condition of the result


@frozen
class Scripts:
    """How the author writes the entries, rows or members of one name."""

    name: str
    first: Literal["sub", "super", "round", "square", "angle"] = "sub"  # of x_i, x^i, x^(i), x^[i] or x^⟨i⟩
    row: str = ""  # the LaTeX of a row's letter, where that is not the array's: the x of X
    entry: str = ""  # and of an entry's
    commas: bool = False  # K_{f,c}, even where K_{fc} would be clear
    origins: tuple[Dim, ...] = ()  # where the author starts counting each axis, if not at 1: the first entry is w_0


@frozen
class Notation:
    """How expressions print."""

    # (name, LaTeX) where the author's decorations or `display:` differ from the convention; already safe to typeset.
    # The printer adds bold or an arrow to a vector or matrix whose LaTeX has none, and drops it from an entry.
    names: tuple[tuple[str, str], ...] = ()
    natural_log: Literal["ln", "log"] = "ln"
    hadamard: Literal["odot", "otimes", "circ"] = "odot"
    vectors: Literal["bold", "arrow", "plain"] = "bold"
    transpose: Literal["top", "T", "prime"] = "top"
    total: Literal["d", "partial"] = "d"  # the sign of `diff`; the method chooses it
    nabla: bool = False  # the question was asked with ∇
    scripts: tuple[Scripts, ...] = ()


@frozen
class Mark:
    """The author's \\tag and \\label on a line."""

    tag: str = ""  # text, which may hold $maths$
    label: str = ""


@frozen
class Note:
    """The author's own sentence, which may hold $maths$."""

    text: str
    name: str = ""  # it stands at the lines of this quantity, or of the derivative "L/z"; or else before the working
    span: Span = field(default=Span())


@frozen
class Link:
    """One expression in the author's `expect:` or `steps:` chain."""

    value: Expr
    span: Span
    said: str = ""  # the author's words beside it
    mark: Mark = Mark()
    boxed: bool = False
    other: Expr | None = None  # a second reading, in which `d/dx (u) v` is u'v


@frozen
class OwnChain:
    """The author's `a = b = c`. It gives the result for one variable, or else it is about its own first link."""

    links: tuple[Link, ...]
    answers: int | None = None
    name: Expr | None = None  # the δ of `δ = ∂L/∂z = ...`, which the chain brings in
    case: tuple[Expr, ...] = ()  # as in a Chain


@frozen
class Options:
    method: Literal["auto", "rules", "chain", "components", "differentials", "backprop"] = "auto"
    layout: Layout = "numerator"  # with the default worked out
    order: int = 1
    expect: tuple[tuple[Link, ...], ...] = ()  # one chain for each result, in order
    at: Bindings = ()  # input symbols and their constant values
    digits: int = 4  # significant digits where `at` cannot be exact
    update: Expr | None = None  # the learning rate
    solve: bool = False
    form: Literal["factored", "expanded", "simplified"] | Expr | None = None
    keep: tuple[str, ...] = ()  # from `substitute:`, the names that results keep
    write_out: tuple[str, ...] = ()  # and those that they write out
    title: str = ""
    id: str = ""
    detail: Literal["result", "brief", "normal", "full"] = "normal"
    graph: bool = False
    exercise: bool = False
    width: float | None = None  # of the printed line, in TeX points
    code: Literal["numpy", "torch"] | None = None  # the library of the listing under the derivation
    update_rule: Literal["descent", "ascent", "newton"] = "descent"  # Newton's step with no rate has `update` 1
    number: bool = False
    steps: tuple[OwnChain, ...] = ()  # in the author's order
    notes: tuple[Note, ...] = ()
    uses: tuple[str, ...] = ()  # the ids that it names


@frozen
class Remark:
    """A warning or a hint for the author. It is never printed in the page."""

    kind: Literal["warning", "hint"]
    message: str
    span: Span


@frozen
class Recurrence:
    """Families over one range, in which a member uses earlier ones.

    A member of a family is a Member with one subscript. The step is the Definition whose name has the index: h[t], or
    x[n + 1]. A start is a Definition whose name has a number, or else such a Member among the inputs. A family of
    inputs is among them with the index. A size that differs by step has its subscript in its name: "n[l-1]", "n[0]".
    """

    index: Index
    families: tuple[str, ...]  # the defined ones, in the order in which a step computes them


@frozen
class Used:
    """A problem that is used, directly or not, and what it has stated of this one."""

    id: str
    title: str = ""
    is_model: bool = False
    names: tuple[str, ...] = ()  # inputs, definitions and functions, and "==" for the relation
    assumptions: tuple[Assumption, ...] = ()


@frozen
class Problem:
    """What the author asked, as understood. With no variables it is a model, and asks nothing."""

    source: str
    target: Expr  # a defined symbol, or the bare EXPR of `d/dx EXPR`
    variables: tuple[Expr, ...]  # each a symbol or member (input or defined), an entry, a row, or a column of symbols
    inputs: tuple[Expr, ...] = ()  # the symbols that have no definition: declared ones first
    definitions: tuple[Definition, ...] = ()  # each after those that it uses
    functions: tuple[str, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    given: Bindings = ()  # (Y, G) for each `given: dL/dY = G`; G has the shape of Y
    relation: Expr | None = None  # an "==" that defines the input symbol `target` implicitly
    sign: Literal["d", "partial"] | None = None  # how the author wrote the question; None for `wrt:` or no question
    options: Options = Options()
    notation: Notation = Notation()
    remarks: tuple[Remark, ...] = ()
    spans: tuple[tuple[str, Span], ...] = ()  # by defined name, by "key:" for an option, and "?" for the question
    own_functions: tuple[Applied, ...] = ()  # each that the author defines, at its own parameters
    constraints: tuple[
        Expr, ...
    ] = ()  # each an "==" from `subject to:`; one with a free index holds for all its values
    recurrence: Recurrence | None = None
    macros: str = ""  # the \newcommand lines in force, for the maths in a title or a note
    marks: tuple[tuple[str, Mark], ...] = ()  # by defined name, and "?" for the question
    # Where it has an id, what a problem that uses it must read beside its source: its "file", and defaults by key.
    texts: tuple[tuple[str, str], ...] = ()
    used: tuple[Used, ...] = ()  # each after those that it uses
    reserved: tuple[str, ...] = ()  # names that mean something else in those
    deltas: Bindings = ()  # each name whose gradient has a name in those, with that name

    def span_of(self, key: str) -> Span:
        spans = dict(self.spans)
        return spans.get(key) or spans.get("?") or Span()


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

"""What the author asked, as understood."""

from __future__ import annotations

from typing import Literal

from derivgen.deferred import field, frozen
from derivgen.errors import Span
from derivgen.expr import Dim, Expr
from derivgen.expr.layouts import Layout
from derivgen.expr.nodes import Applied, Index, Member, Named, Symbol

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
    unused: str = field(default="", compare=False, repr=False)  # the definition that it calls unused; not stored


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
    # Each an "==" from `subject to:`. One with a free index holds for all its values.
    constraints: tuple[Expr, ...] = ()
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

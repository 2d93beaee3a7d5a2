"""What the statements say of each name, before any expression has a shape."""

from __future__ import annotations

from derivgen.deferred import NamedTuple
from derivgen.expr import Dim
from derivgen.parse.names.identifiers import Identifiers
from derivgen.parse.statements.declarations import Declaration
from derivgen.parse.statements.functions import UnknownFunction
from derivgen.parse.syntax.dialect import Dialect
from derivgen.parse.syntax.tree import NameUse, Node, Summation
from derivgen.parse.text.faults import Place
from derivgen.parse.tokens.decorated_names import Name


class Formula(NamedTuple):
    """A definition, still as syntax."""

    name: Name
    body: Node
    place: Place
    parameters: tuple[Name, ...] = ()
    indices: tuple[str, ...] = ()
    shared: bool = False
    given: int = 0  # how many of the parameters stand after a bar
    written: Name | None = None  # the head with its indices, where they are scripts
    step: Dim | None = None  # of a family's member that is defined apart, as the start is

    @property
    def key(self) -> str:
        """`L_i` and `L` are two names."""
        if self.step is not None:
            return member_key(self.name, self.step)
        return f"{self.name.key}[]" if self.indices else self.name.key


def member_key(family: Name, step: Dim) -> str:
    return f"{family.key}[{step}]"


class NameTable:
    """Each table goes by the keys of names. Later passes only read it."""

    def __init__(self) -> None:
        self.formulas: dict[str, Formula] = {}
        self.declarations: dict[str, Declaration] = {}
        self.dimensions: dict[str, Dim] = {}  # the letters that are sizes, by identifier
        self.renamed: dict[Dim, Dim] = {}  # the sizes that are written otherwise than they are called
        self.ranges: dict[str, tuple[Dim, Dim]] = {}  # of the letters that a statement gives one
        self.indices: set[str] = set()  # the letters that are indices somewhere
        self.labels: dict[str, Dim] = {}  # the names that are declared as labels, each with its last value
        self.families: dict[str, tuple[Declaration, tuple[str, ...]]] = {}  # of inputs, each with its positions
        self.family_sizes: dict[str, Dim] = {}  # how many members, where a declaration says
        self.step_letter = ""  # the index of the recurrence, if there is one
        self.steps: dict[str, int] = {}  # its defined families, each with the 1 of x_{n+1} = ...
        self.first_step: int | None = None  # the one after the stated starts
        self.range_source: Summation | None = None  # the sum that gives it its range, where no statement does
        self.width_names: dict[str, Name] = {}  # one spelling of each size that differs by step
        self.starts: dict[str, Declaration] = {}  # by `member_key`
        self.rates: list[Formula] = []  # the families that name a derivative, as δ^l does
        self.functions: dict[str, UnknownFunction] = {}
        self.variables: set[str] = set()  # declared or asked by, and so able to be a function's parameter
        self.densities: set[str] = set()  # the functions that an outcome is drawn from
        self.words: set[str] = set()  # every name that the author has written, without its scripts
        self.has_high_rank = False  # an array may have more than two axes
        self.subsets: set[str] = set()  # the S of `i ∈ S`, and the C of `i ∈ C_k`
        self.padded: set[str] = set()  # the arrays that are 0 beyond their ends
        self.bold: set[str] = set()
        self.implied: dict[str, tuple[Dim | None, ...]] = {}  # as `x_i in R^d` implies X; None is an open size
        self.identifiers = Identifiers()
        self.asked_letters: set[str] = set()  # those in the scripts of the variables
        self.loose_indices: set[str] = set()  # in the text of a step, letters that may be indices outside brackets
        self.uses: list[NameUse] = []
        self.has_two_pi = False  # the π of 2π is the constant, even beside an array of that name
        self.has_arrows = False
        self.dialect = Dialect()

    def meant(self, name: Name) -> Name:
        is_own = name.key in self.formulas or name.key in self.declarations
        return name if is_own or not name.is_plain else self.identifiers.meant(name)

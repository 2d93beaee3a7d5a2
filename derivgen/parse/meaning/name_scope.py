"""What the names stand for at one point of a reading."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, count

from derivgen.expr import Dim, Expr, Shape
from derivgen.expr.indices import free_letters
from derivgen.expr.nodes import Entry, Index, Member, Symbol
from derivgen.expr.subscripts import Affine
from derivgen.expr.traverse import first_letter, free_indices, walk
from derivgen.parse.limits import MAX_NESTING
from derivgen.parse.meaning.value import Value, name_of
from derivgen.parse.names.name_table import Formula, NameTable
from derivgen.parse.shapes.inference import Survey
from derivgen.parse.statements.declarations import shape_with
from derivgen.parse.syntax.tree import Node, names_used
from derivgen.parse.text.faults import Fault, PastLimit, Place
from derivgen.parse.text.sources import Sources
from derivgen.parse.tokens.decorated_names import Name
from derivgen.records import Definition, Scripts


class Scope:
    def __init__(self, table: NameTable, survey: Survey, sources: Sources) -> None:
        self.quote = sources.quote
        self.formulas, self.declarations, self.bold = table.formulas, table.declarations, table.bold
        self.table, self.loose_indices = table, table.loose_indices
        self.survey, self.sizes, self.identifiers = survey, survey.findings.sizes, survey.findings.identifiers
        self.dimensions = {name: self.sizes.resolved(dim) for name, dim in table.dimensions.items()}
        self.dimensions |= {letter: letter for letter in self.sizes.letters}

        self.values: dict[str, Value] = {}
        self.inputs: dict[Symbol, Place] = {}
        self.input_names: dict[str, Name] = {}  # by identifier
        self.undeclared: dict[Symbol, Name] = {}
        self.definitions: dict[str, Definition] = {}
        self.used: set[str] = set()  # the keys of the formulas that a statement other than their own has called on

        self.own_letters: set[str] = set()  # of the names that the author did not give
        # Arrays by their general entry, yet to be defined.
        self.unnamed: dict[Expr, tuple[tuple[Index, ...], Expr]] = {}
        self.outcomes: dict[str, Place] = {}  # the inputs that an expectation draws, by identifier
        self.member_inputs: dict[Member, Place] = {}  # starts, and families at their index
        # At the general step: the families that name a derivative, and all in a step's text.
        self.rates: dict[str, Member] = {}
        self.step: Index | None = None  # of the recurrence
        self.look_backs: dict[str, int] = {}  # how far, by family
        self.guesses: list[tuple[Name, Dim, list[Dim], Place]] = []  # the sizes that earlier members were taken to have
        self.guessed_ranks: dict[str, int] = {}
        self.member_uses: list[tuple[Name, Affine, tuple[Expr, ...], bool, Place]] = []

        self.arguments_of: dict[str, Value] = {}  # of the author's function that is being written out
        self.indices: dict[str, Index] = {}
        self.conditions: tuple[Expr, ...] = ()  # those of the sums around
        self.is_in_cases = False  # the conditions are those of a case, whose value is worked out in other cases too
        self.unranged: dict[Index, list[tuple[Expr, Dim]]] = {}  # the subscripts of each, with the sizes of their axes
        self.unstated: dict[Index, Hashable] = {}  # those that take their range from an axis, with their owners
        self.shifted: set[Index] = set()  # those that stand in a computed subscript
        self.open_axes: list[tuple[Affine, Dim, tuple[str, int]]] = []  # subscripts on axes that have no size yet
        self.compared: list[tuple[Dim, Dim]] = []  # the ends of ranges that are equal, if nothing else settles them
        self.has_numbered_entry = False
        self.rebased: set[Index] = set()  # written from 0 to n - 1, and taken from 1 to n
        self.scripts: dict[str, Scripts] = {}
        self.hiding_sums: dict[tuple[int, str], Place] = {}  # by the depth of `entered`, and the letter they reuse
        self.free_indices: dict[str, Index] | None = None  # None where every index must be bound
        self.known_indices: dict[str, Index] = {}  # in the text of a step, those that the problem leaves free
        self.question = 0  # each may use a free letter for another axis
        self.is_verbatim = False  # the text is a step's, whose subscripts need no check
        self.closed = False  # no new input may appear
        self.entered: list[str] = []  # the keys of the formulas that are being read, outermost first

    def is_input(self, symbol: Expr) -> bool:
        if isinstance(symbol, Member):
            is_defined = any(name_of(d.name) == symbol.name for d in self.definitions.values())
            return any(
                each.name == symbol.name and (not is_defined or each.indices == symbol.indices)
                for each in self.member_inputs
            )
        return isinstance(symbol, Symbol) and symbol.name in self.input_names

    def is_apart(self, name: Name) -> bool:
        """Whether the name has a value of its own beside its entries, as L has beside L_i."""
        declaration = self.declarations.get(name.key)
        return name.key in self.formulas or bool(declaration and (not declaration.dims or name.key in self.table.steps))

    def is_own(self, name: Name) -> bool:
        return name.key in self.values or name.key in self.formulas or name.key in self.declarations

    def is_inferred(self, name: Name) -> bool:
        return self.survey.axes_of(name.key) is not None

    def meant(self, name: Name) -> Name:
        return name if self.is_own(name) or not name.is_plain else self.identifiers.meant(name)

    def shape_of(self, name: Name) -> Shape:
        if name.key in self.declarations:
            return tuple(map(self.sizes.resolved, self.declarations[name.key].shape))
        if name.is_increment and name.without_delta.key in self.declarations:
            return self.shape_of(name.without_delta)
        dims = self.survey.axes_of(name.key)
        if dims is None and name.key in self.bold:
            dims = (None, None) if name.letters[0].isupper() else (None,)
        sizes = [dim or self.sizes.of((name.key, axis)) for axis, dim in enumerate(dims or ())]
        return shape_with(sizes)

    def labels_of(self, name: Name) -> Dim:
        """The last value that a label can have, and 0 for any other name."""
        is_found = name.key in self.survey.findings.labels
        return self.table.labels.get(name.key) or (self.sizes.of(("labels", name.key)) if is_found else 0)

    def is_by_entries(self, name: Name) -> bool:
        return f"{name.key}[]" in self.formulas or f"{name.key}[]" in self.values

    def rows_of(self, base: Name) -> Name | None:
        """The declared or defined matrix X whose rows are written x_i."""
        upper = base.capital
        if upper.key != base.key and f"{upper.key}[]" in self.formulas:
            return upper if len(self.formulas[f"{upper.key}[]"].indices) > 1 else None
        if upper.key == base.key or not (self.is_own(upper) or self.is_inferred(upper)):
            return None
        shape = self.values[upper.key].expr.shape if upper.key in self.values else self.shape_of(upper)
        return None if 1 in shape else upper

    def reached(self, *roots: Expr) -> Iterator[Expr]:
        """Every node of the expressions, and of the definitions that they rest on."""
        bodies: dict[str, list[Expr]] = {}
        for definition in self.definitions.values():
            bodies.setdefault(name_of(definition.name), []).append(definition.body)
        pending = list(roots)
        while pending:
            for node in walk(pending.pop()):
                yield node
                if isinstance(node, (Symbol, Member)) and node.name in bodies:
                    pending += bodies.pop(node.name)

    def undeclared_in(self, expr: Expr) -> str | None:
        """A name that is a scalar only for want of a declaration, where the expression holds no array."""
        name = None
        for node in self.reached(expr) if self.undeclared else ():
            if not node.is_scalar:
                return None
            name = name or (node.name if isinstance(node, Symbol) and node in self.undeclared else None)
        return name

    def take_for_sample(self, expr: Expr) -> None:
        """The undeclared x_i of `w^T x_i` is a vector: a row of a matrix, and not an entry of a vector."""
        if isinstance(expr, Entry) and isinstance(expr.array, Symbol) and not self.closed:
            name = self.input_names.get(expr.array.name)
            if name and self.survey.axes_of(name.key) == (None,) and name.key not in self.bold:
                self.survey.note_sample(name.key)

    @contextmanager
    def inside(self, formula: Formula, arguments: dict[str, Value], place: Place) -> Iterator[None]:
        """Reads the body of a definition, which sees no index and no argument of its caller."""
        if formula.key in self.entered:
            cycle = [self.formulas[key].name.identifier for key in self.entered[self.entered.index(formula.key) :]]
            uses = ", which uses ".join(f"`{name}`" for name in [*cycle[1:], cycle[0]])
            fix = "Give each new value a name of its own"
            raise Fault(f"the definitions are circular: `{cycle[0]}` uses {uses}", place, fix)
        if len(self.entered) > MAX_NESTING:
            raise PastLimit("definitions are nested too deeply", MAX_NESTING, place)
        outer = self.arguments_of, self.indices, self.free_indices, self.closed
        self.arguments_of, self.indices, self.free_indices = arguments, {}, None
        self.entered.append(formula.key)
        self.note_use(formula, place)
        yield
        self.entered.pop()
        self.arguments_of, self.indices, self.free_indices, self.closed = outer

    def note_use(self, formula: Formula, place: Place) -> None:
        if place is not formula.place:
            self.used.add(formula.key)

    def bound_index(self, letter: str, first: Dim, last: Dim, series: Node) -> Index:
        """The index of a sum. In `f(x_i)`, a sum over i inside f takes another letter, and leaves the x_i alone."""
        passed = free_letters(*[value.expr for value in self.arguments_of.values()])
        in_use = passed | free_letters(*[index for key, index in self.indices.items() if key != letter])
        return Index(self.unused_letter(in_use, series) if letter in in_use else letter, last, first)

    def unused_letter(self, in_use: Container[str], around: Node) -> str:
        roots = [around, *[formula.body for formula in self.formulas.values()]]
        written = {use.name.key for root in roots for use in names_used(root)} | set(self.dimensions)
        return first_letter(lambda name: not (name in in_use or name in written or self.is_own(Name(name))))

    def unused_letter_among(self, letters: str) -> str:
        """For a name that the author did not give. Failing those letters, the first with a number."""
        taken = {
            *self.table.words,
            *self.own_letters,
            *self.dimensions,
            *self.table.indices,
            *(self.free_indices or ()),
        }
        letter = next(name for name in chain(letters, (f"{letters[0]}{k}" for k in count(1))) if name not in taken)
        self.own_letters.add(letter)
        return letter

    def require_indices_seen(self, letters: Sequence[str], term: Expr) -> None:
        """An inner sum may reuse a letter. If that leaves the outer index with no use, it is a slip."""
        for letter in letters:
            inner = self.hiding_sums.pop((len(self.entered), letter), None)
            if inner is not None and self.indices[letter] not in free_indices(term):
                raise Fault(f"the index `{letter}` is already in use here", inner, "Give the inner sum another letter")

"""Syntax to expressions: the meaning of each kind of syntax."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from derivgen.deferred import regex
from derivgen.expr import SCALAR, build
from derivgen.expr.families import place_of, width_at
from derivgen.expr.functions import ABS, EXP
from derivgen.expr.nodes import (
    Add,
    Constant,
    Det,
    Diff,
    Index,
    Mul,
    Neg,
    Sum,
    Symbol,
    UnknownMap,
)
from derivgen.parse.meaning.broadcasting import compared, each, each_of_one
from derivgen.parse.meaning.calls.aggregates import norm_of
from derivgen.parse.meaning.calls.dispatch import read_any_call
from derivgen.parse.meaning.definitions import value_of_formula
from derivgen.parse.meaning.indices.conditions import read_membership, under_indicators
from derivgen.parse.meaning.indices.implicit_sums import repeated_indices, run_on
from derivgen.parse.meaning.indices.indexing import entry_of, match_positions
from derivgen.parse.meaning.indices.subscripts import label_in, subscript_of
from derivgen.parse.meaning.lookup import name_at, scripted_entry, value_of_name
from derivgen.parse.meaning.misfits import says
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.operators import matrix_power, multiply, raise_to, transpose_in_code, transpose_of
from derivgen.parse.meaning.reading import Reading, Steps
from derivgen.parse.meaning.value import Value, is_square
from derivgen.parse.names.name_table import NameTable
from derivgen.parse.shapes.inference import Survey
from derivgen.parse.statements.written_sizes import size
from derivgen.parse.syntax.tree import (
    Application,
    Bars,
    BuiltIn,
    Cases,
    Comparison,
    DerivativeOf,
    Filler,
    Group,
    Items,
    LibraryConstant,
    Loops,
    MeanOver,
    Membership,
    NameUse,
    Negation,
    Node,
    NormBars,
    Numeral,
    Power,
    Product,
    Rows,
    Subscripted,
    Summation,
    Terms,
    Transposition,
    is_numeral,
    unsigned,
)
from derivgen.parse.text.faults import Fault
from derivgen.parse.text.sources import Sources
from derivgen.parse.tokens.decorated_names import Name

_ALL_ROWS = regex(r"(\w+ \. a)?range \( [^,]+ \)")


def new_reading(table: NameTable, survey: Survey, sources: Sources, steps: Steps) -> Reading:
    return Reading(Scope(table, survey, sources), table.dialect, steps, meaning_of, value_of_formula)


def meaning_of(reading: Reading, node: Node) -> Value:
    if reading.scope.table.has_high_rank:
        from derivgen.parse.meaning.calls.high_rank import with_any_rank  # few problems need it, and start-up counts

        return with_any_rank(reading, node, meaning_in_two_axes)
    return meaning_in_two_axes(reading, node)


def meaning_in_two_axes(reading: Reading, node: Node) -> Value:
    match node:
        case NameUse():
            return value_of_name(reading, node.name, node)
        case Numeral():
            return Value(build.number(node.value, decimal=True), node)
        case Product() if (summed := repeated_indices(reading, node)) is not node:
            return reading.read(summed)
        case Product() if guarded := under_indicators(reading, node):
            return guarded
        case Product():
            return read_product(reading, node)
        case Group():
            return reading.read_unnamed(node.inner)._replace(place=node)
        case Terms():
            terms = summands(reading, run_on(reading, node))
            return each(reading, Add, terms, node) if terms[1:] else terms[0]
        case BuiltIn():
            return read_any_call(reading, node)
        case Power() if is_exponential(reading.scope, node):
            return each_of_one(EXP, reading.read(node.exponent), node)
        case Power():
            return raise_to(reading, reading.read(node.base), reading.read(node.exponent), node.style, node)
        case Negation():
            return each_of_one(Neg, reading.read(node.operand), node)
        case Transposition():
            return raised_to_t(reading, node)
        case Application():
            from derivgen.parse.meaning.own_functions import read_application

            return read_application(reading, node)
        case Comparison():
            return read_comparison(reading, node)
        case MeanOver():
            from derivgen.parse.meaning.probability import read_expectation

            return read_expectation(reading, node)
        case Membership():
            return read_membership(reading, node)
        case Subscripted():
            return read_subscripted(reading, node)
        case Summation():
            from derivgen.parse.meaning.indices.reductions import read_summation

            return read_summation(reading, node)
        case Items() | Rows():
            return read_written_out(reading, node)
        case Bars():
            return read_bars(reading, node)
        case NormBars():
            return norm_of(reading, reading.read(node.inner), {"ord": node.order} if node.order else {}, node)
        case Cases():
            from derivgen.parse.meaning.cases import read_cases

            return read_cases(reading, node)
        case DerivativeOf():
            from derivgen.parse.meaning.rates import read_rate

            return read_rate(reading, "diff", node)
        case Filler():
            return read_filler(reading.scope, node)
        case LibraryConstant():
            return Value(Constant(node.name), node)
        case Loops():
            raise Fault("a `for` stands only inside `sum(...)` or `mean(...)`", node)
    raise Fault(f"unexpected `{reading.quote(node)}`", node)


def read_product(reading: Reading, node: Product) -> Value:
    pairs = zip((node, *node.factors), node.factors, strict=False)
    nodes = [LibraryConstant(each, "pi") if is_two_pi(reading.scope, before, each) else each for before, each in pairs]
    factors = beside_fillers(reading, nodes)
    if reading.in_code:
        reading.cautions.warn_of_flat_transposes(node, factors)
    refuse_raised_t(reading, node, factors)
    loose = [isinstance(factor, Product) for factor in node.factors]
    return multiply(reading, factors, node.signs, loose)._replace(place=node)


def read_subscripted(reading: Reading, node: Subscripted) -> Value:
    whole = node.operand
    if isinstance(whole, NameUse) and whole.name.key in reading.scope.table.width_names and not node.positions[1:]:
        step = place_of(subscript_of(reading, node.positions[0], node))
        return Value(build.size(width_at(whole.name.key, 0 if step is None else step)), node)
    if len(node.positions) == 2 and _ALL_ROWS.fullmatch(node.positions[0]):
        from derivgen.parse.meaning.calls.layers import entry_of_each_row

        labels = value_of_name(reading, Name(node.positions[1]), node)
        return entry_of_each_row(reading, reading.read(whole), labels, node)
    if is_lookup(reading.scope, node):
        from derivgen.parse.meaning.calls.layers import lookup

        labels = value_of_name(reading, Name(node.positions[0]), node)
        return lookup(reading, reading.read(whole), labels, node)
    if isinstance(whole, NameUse) and not (whole.name.subscript and scripted_entry(reading, whole.name, whole)):
        return name_at(reading, whole.name, node.positions, node)
    return entry_of(reading, reading.read(whole), node.positions, node)


def is_exponential(scope: Scope, node: Power) -> bool:
    """Beside entries such as e_{ij}, a bare e to a power that is no number is still Euler's."""
    is_e = isinstance(node.base, NameUse) and node.base.name.key == "e" and not isinstance(node.exponent.bare, Numeral)
    return is_e and (scope.is_by_entries(Name("e")) or "e" in scope.table.families) and "e" not in scope.arguments_of


def is_two_pi(scope: Scope, before: Node, node: Node) -> bool:
    """Beside weights such as π_k, the π of 2π is still the constant."""
    if not (is_numeral(before, 2) and isinstance(node, NameUse) and node.name.key == "pi" and not node.name.is_bold):
        return False
    shape = scope.values["pi"].expr.shape if "pi" in scope.values else scope.shape_of(node.name)
    return scope.table.has_two_pi and (scope.is_by_entries(node.name) or shape != SCALAR)


def is_lookup(scope: Scope, node: Subscripted) -> bool:
    """`E[t]`, where t is a whole array."""
    declaration = scope.declarations.get(node.positions[0])
    is_index = node.positions[0] in scope.indices or node.positions[0] in (scope.free_indices or ())
    return bool(
        declaration.dims
        if declaration
        else node.positions[0] in scope.table.labels and node.positions[0] in scope.table.implied
    ) and not (node.positions[1:] or is_index or scope.free_indices is not None)


def read_comparison(reading: Reading, node: Comparison) -> Value:
    tests = []
    for relation, sides in zip(node.relations, pairwise(map(reading.read, node.operands)), strict=True):
        exprs = [side.expr for side in sides]
        is_of_positions = all(isinstance(expr, Index) or label_in(expr) for expr in exprs)
        if relation in ("==", "!=") and is_of_positions and any(isinstance(expr, Index) for expr in exprs):
            match_positions(reading, exprs[0], exprs[1], node)
        tests.append(compared(reading, sides[0], relation, sides[1], node))
    return each(reading, Mul, tests, node) if tests[1:] else tests[0]


def is_identity(scope: Scope, name: Name) -> bool:
    """Whether it is an `I` that the problem gives no other meaning, in a problem that has matrices."""
    if name.letters != "I" or name.label or scope.is_own(name) or scope.is_own(name.without(subscript=True)):
        return False
    return any(not value.expr.is_scalar for value in scope.values.values()) or any(
        len(declaration.dims) == 2 for declaration in scope.declarations.values()
    )


def beside_fillers(reading: Reading, nodes: Sequence[Node]) -> list[Value]:
    return [
        read_filler(reading.scope, Filler(node, "eye", "".join(node.name.subscript)))
        if isinstance(node, NameUse) and is_identity(reading.scope, node.name)
        else reading.read(node)
        for node in nodes
    ]


def summands(reading: Reading, node: Terms) -> list[Value]:
    terms = beside_fillers(reading, [unsigned(term) for term in node.terms])
    array = next((term for term in terms if not term.expr.is_scalar), None)
    for term, value in zip(node.terms, terms, strict=True):
        call = unsigned(term).bare
        function = reading.scope.table.functions.get(call.name.key) if isinstance(call, Application) else None
        if array and function and not function.gives and isinstance(value.expr, UnknownMap):
            cause = f"`{reading.quote(call)}` is one scalar, beside `{reading.quote(array.place)}`"
            fix = f"State what it takes and gives, as in `functions: {function.name.identifier}: R^n x R -> R^n`"
            raise Fault(cause, call, fix)
    if (
        reading.in_code
        and all(isinstance(term.bare, Comparison) for term in node.terms[:2])
        and not all(term.expr.is_scalar for term in terms[:2])
    ):
        raise Fault("in code, `+` between comparisons of arrays means `or`", node, "Write `1.0*(a > b)` for a number")
    return [
        value._replace(expr=Neg(value.expr)) if isinstance(term, Negation) else value
        for term, value in zip(node.terms, terms, strict=True)
    ]


def read_filler(scope: Scope, node: Filler) -> Value:
    written = node.size
    dim = scope.dimensions.get(written) or (size(written, node) if written.isdigit() else scope.sizes.of(node.start))
    return Value(build.eye(dim) if node.of == "eye" else build.ones((dim, 1)), node)


def refuse_raised_t(reading: Reading, node: Product, factors: Sequence[Value]) -> None:
    """Before another array, `x^t` and `x^H` are more often transposes than powers."""
    for at, (factor, sign) in enumerate(zip(node.factors, node.signs, strict=False)):
        if not isinstance(factor, Power) or factor.style not in ("bare", "braced") or sign not in ("", "·"):
            continue
        letter, base = reading.quote(factor.exponent), reading.quote(factor.base)
        is_undeclared = letter in ("t", "H") and Symbol(letter) in reading.scope.undeclared
        if is_undeclared and not (factors[at].expr.is_scalar or factors[at + 1].expr.is_scalar):
            fix = f"Write `{base}^T` for the transpose, or `{base}.^{letter}` for the power of each entry"
            raise Fault(f"`{reading.quote(factor)}` can be read in two ways", factor, fix)


def raised_to_t(reading: Reading, node: Transposition) -> Value:
    scope = reading.scope
    base, sign = reading.read(node.operand), node.sign
    letter = Name("T")
    if (
        base.expr.is_scalar
        and sign[-1] == "T"
        and sign != ".T"
        and (scope.is_own(letter) or "T" in scope.dimensions or "T" in scope.indices)
    ):
        exponent = value_of_name(reading, letter, node)
        return raise_to(reading, base, each_of_one(Neg, exponent, node) if sign[0] == "-" else exponent, "bare", node)
    scope.take_for_sample(base.expr)
    if sign == ".T" and reading.in_code:
        return transpose_in_code(scope, base, node)
    if sign == "'" and base.expr.is_scalar and all(part.is_scalar for part in scope.reached(base.expr)):
        if reading.layout and reading.variable and reading.variable.is_scalar:  # in an answer, (uv)'
            return Value(Diff(base.expr, reading.variable, reading.layout), node)
        name = reading.quote(base.place)
        fix = f"For an unknown function, add `functions: {name}`. For a transpose, declare `{name} in R^n`"
        raise Fault(
            f"a prime cannot stand here: {says(scope, base)}", node, fix if isinstance(base.expr, Symbol) else ""
        )
    if sign[0] == "-":
        base = matrix_power(reading, base, -1, node)
    return transpose_of(scope, base, node)


def read_written_out(reading: Reading, node: Items | Rows) -> Value:
    rows = [row.children() for row in node.rows] if isinstance(node, Rows) else [(item,) for item in node.items]
    entries = [[reading.read(cell) for cell in row] for row in rows]
    column = [row[0] for row in entries if len(row) == 1 and row[0].expr.shape[1:] == (1,)]
    is_stacked = len(column) == len(entries) > 1 and not (reading.in_code or reading.scope.free_indices is not None)
    if is_stacked and not all(value.expr.is_scalar for value in column):
        from derivgen.parse.meaning.calls.layers import joined

        return joined(reading, column, 0, node)
    for row, written in zip(entries, node.children(), strict=True):
        if len(row) != len(entries[0]):
            raise Fault(f"this row has {len(row)} entries, and the first has {len(entries[0])}", written)
        for entry in row:
            if not entry.expr.is_scalar:
                cause = f"the entries of a list must be scalars, but {says(reading.scope, entry)}"
                raise Fault(cause, entry.place, "To join arrays, write `concat(a, b, axis=...)`")
    return Value(build.matrix([[entry.expr for entry in row] for row in entries]), node, isinstance(node, Rows))


def read_bars(reading: Reading, node: Bars) -> Value:
    inner = reading.read(node.inner)
    if isinstance(node.inner, NameUse) and node.inner.name.key in reading.scope.table.subsets:
        return Value(Sum(inner.expr), node)
    if inner.expr.is_scalar or reading.reducing or (reading.scope.closed and not reading.scope.formulas):
        return each_of_one(ABS, inner, node)
    if is_square(inner.expr):
        return Value(Det(inner.expr), node)
    x = reading.quote(inner.place)
    fix = f"Write `norm({x})` for its length, or `abs({x})` for the size of each entry"
    raise Fault(f"`{reading.quote(node)}` can be read in two ways", node, fix)

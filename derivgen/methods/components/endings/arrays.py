"""A derivative that was asked by a whole array is put together from its general entry."""

from __future__ import annotations

from math import prod

from derivgen.expr import Expr
from derivgen.expr.build import ONE, compare, matrix, size
from derivgen.expr.fold import spread
from derivgen.expr.layouts import in_order
from derivgen.expr.nodes import (
    Add,
    Broadcast,
    Diff,
    Div,
    Entry,
    Eye,
    Index,
    Kronecker,
    Matrix,
    Member,
    Ones,
    Row,
    Series,
    Softmax,
    Sum,
    Symbol,
)
from derivgen.expr.sizes import written
from derivgen.expr.traverse import free_indices, has, nodes_of, replace, transform, walk
from derivgen.methods.components.notation.gather import gathered, in_products
from derivgen.methods.components.notation.indexer import CORNER, Place, entry_of
from derivgen.methods.components.notation.kronecker import at_position
from derivgen.methods.components.notation.references import axes_of, name_of
from derivgen.methods.components.notation.tables import table
from derivgen.methods.components.working.forward import Forward
from derivgen.methods.components.working.page import Page, from_line
from derivgen.methods.equalities import Lines
from derivgen.methods.layout import has_matrix_form
from derivgen.methods.workspace import Workspace
from derivgen.records import Phrase, Role, Section, Step, phrase

_MOST_WORKED_ONE_BY_ONE = 16


def arranged(space: Workspace, variable: Expr, of_place: Place, by_place: Place) -> Place:
    """Which position runs down the rows of the derivative, and which along its columns."""
    target = space.target
    if target.is_scalar or variable.is_scalar:
        place = (by_place[1], by_place[0]) if target.is_scalar else of_place
    else:
        place = (of_place[target.is_row], by_place[variable.is_row])
    row, column = in_order(place, space.layout)
    return row, column


def as_entries(space: Workspace, value: Expr) -> Expr:
    """The value with each member as an entry or a row of the array of them all."""

    def entry(node: Expr) -> Expr:
        if isinstance(node, Entry) and isinstance(node.array, Row):
            return Entry(node.array.array, (node.array.index, *node.indices))
        definition = space.definition(node)
        if not isinstance(node, Member) or definition is None:
            return node
        indices = [each for each in definition.name.args if isinstance(each, Index) and each.first == 1]
        dims = (*[each.last for each in indices], *axes_of(node))
        if len(indices) != len(node.indices) or len(dims) > 2 or node.is_row:
            return node
        array = Symbol(node.name, (*dims, 1)[:2])
        return Entry(array, node.indices) if node.is_scalar else Row(array, node.indices[0])

    return transform(value, entry)


def _is_unit(node: Expr) -> bool:
    return isinstance(node, Row) and isinstance(node.array, Eye)


def is_clean(whole: Expr) -> bool:
    """Whether a teacher would print it: no vector is repeated or summed by ones, and no array divides another."""
    for node in walk(whole):
        if isinstance(node, Broadcast) or (isinstance(node, Ones) and node.is_matrix):
            return False
        if isinstance(node, Add) and node.is_matrix and any(term.is_scalar and term is not ONE for term in node.terms):
            return False
        if isinstance(node, Div) and not node.bottom.is_scalar:
            return False
        if (isinstance(node, Sum) and node.axis is not None) or (
            _is_unit(node) and not isinstance(node.args[1], Symbol)
        ):
            return False
    return True


def clean_form(page: Page, entry: Expr, place: Place, *, in_rows: bool) -> Expr | None:
    """The array as products, if that is clean. An author who sums over rows gets a sum over rows."""
    space = page.space
    for keeps_sums in (True, False) if in_rows else (False, True):
        whole = in_products(entry if keeps_sums else as_entries(space, entry), place, keeps_sums=keeps_sums)
        whole = whole or (in_products(as_entries(space, entry), place, keeps_sums=True) if keeps_sums else None)
        if whole is not None and is_clean(whole := space.simplifier.tidy(whole)):
            return whole
    return None


def gathering(page: Page, start: Expr, entry: Lines, place: Place, whole: Expr | None, *, is_shown: bool) -> Lines:
    """From the question to the array. `is_shown` lays the entries out first."""
    space, lines = page.space, Lines(start)
    has_names = whole is None
    whole = whole or space.simplifier.tidy(
        gathered(_with_named_sums(page, as_entries(space, entry.last), place), place)
    )

    def at(value: Expr, *positions: Expr) -> Expr:
        return at_position(value, {old: new for old, new in zip(place, positions, strict=True) if old is not ONE})

    # Whether j + 1 = k holds in a cell can depend on the size that the dots hide.
    is_shown = is_shown and not any(side.args for node in nodes_of(Kronecker, entry.last) for side in node.args)
    values = table(whole, lambda row, column: space.simplifier.tidy(at(entry.last, row, column))) if is_shown else None
    above = from_line(entry.start)
    if values is not None:
        symbols = table(start, lambda row, column: at(entry.start, row, column))
        if symbols is not None and not (isinstance(start, Diff) and start.by.is_matrix):
            lines.add(symbols, phrase("entries-laid-out"))
        lines.add(values, above)
    for unit in [node for node in walk(whole) if _is_unit(node) and not free_indices(node)][: page.is_new("unit")]:
        page.say(phrase("unit-is", unit=unit, place=unit.args[1]))
    is_product = not has(Series, whole)
    reasons = _products_in(space, entry.last, place) if is_product and not has_names else []
    lines.add(whole, *reasons or [phrase("gathered", kind="matrix" if whole.is_matrix else "vector")])
    finish(space, lines)
    lines.steps = [Step(transform(step.value, _with_ones), step.reasons) for step in lines.steps]
    return lines


def _with_ones(node: Expr) -> Expr:
    """A sum that is taken from every entry of a vector is written with the vector of ones."""
    if not isinstance(node, Add) or not node.is_vector:
        return node
    has_sum = [term.is_scalar and has((Series, Sum), term) for term in node.terms]
    return Add(
        tuple(spread(term, node.shape) if chosen else term for term, chosen in zip(node.terms, has_sum, strict=True))
    )


def _products_in(space: Workspace, entry: Expr, place: Place) -> list[Phrase]:
    """Says of each sum which product it is an entry of."""
    sums = nodes_of(Series, entry)
    found = []
    for node in [each for each in sums if not any(each in walk(other.body) for other in sums)]:
        free = tuple(each for each in place if each in free_indices(node))
        array = in_products(as_entries(space, node), (free[0], free[1] if free[1:] else ONE)) if free else None
        if array is not None and is_clean(array := space.simplifier.tidy(array)):
            found.append(phrase("entry-of-product", sum=node, places=free, array=array))
    return found if len(found) <= 2 else []


def _with_named_sums(page: Page, entry: Expr, place: Place) -> Expr:
    """In a matrix, a sum that is the same all along a row or a column is an entry of a vector, which gets a name."""
    space, names, made = page.space, dict[Expr, Expr](), []
    sums = nodes_of(Series, entry) if ONE not in place else []
    for node in sums:
        free = free_indices(node)
        is_outermost = not any(node in walk(other.body) for other in sums)
        if is_outermost and len(free) == 1 and free[0] in place and (vector := in_products(node, (free[0], ONE))):
            name = space.define(space.namer.letter("abcuv"), space.simplifier.tidy(vector))
            made.append(space.definitions[name.name])
            names[node] = Entry(name, free)
    if names:
        page.introduce(
            phrase("name-sums", sums=tuple(compare(name, "==", node) for node, name in names.items())), *made
        )
    return replace(entry, names)


def write_out_pieces(space: Workspace, lines: Lines) -> None:
    """A softmax that was given a name on the way is written as the author wrote it."""
    made_up = space.made_up().items()
    space.write_out(
        lines, {name: body for name, body in made_up if isinstance(body, Softmax) and name is not space.target}
    )


def finish(space: Workspace, lines: Lines) -> None:
    write_out_pieces(space, lines)
    space.simplify(lines)


def is_written_out(space: Workspace, variable: Expr) -> bool:
    """Whether the author speaks of single entries of arrays that are small enough to go through."""
    dims = (*space.target.shape, *variable.shape)
    if len(dims) > 4 or not has_matrix_form(space.target, variable) or not all(isinstance(dim, int) for dim in dims):
        return False
    nodes = list(walk(space.target, *(each.body for each in space.between([variable]))))
    body = space.body(space.target)
    is_list = body is not None and isinstance(body, Matrix)
    by_number = any(
        isinstance(n, Entry) and n.array is variable and not free_indices(n) and not n.indices[0].names for n in nodes
    )
    return (is_list or by_number) and 1 < prod(map(written, dims)) <= _MOST_WORKED_ONE_BY_ONE


def one_by_one(page: Page, variable: Expr, position: int) -> list[Section]:
    space = page.space
    cells: dict[Place, Lines] = {}
    for by_place in _places(variable):
        forward = Forward(page, entry_of(variable, by_place), space.varying([Symbol(name_of(variable))]))
        for of_place in _places(space.target):
            lines = forward.work(entry_of(space.target, of_place))
            cells[arranged(space, variable, of_place, by_place)] = lines
            page.add(lines.chain())
    lines = Lines(space.derivative(space.target, variable))
    rows, columns = (range(1, written(dim) + 1) for dim in lines.start.shape)
    grid = [[cells[size(i), size(j)] for j in columns] for i in rows]
    lines.add(matrix([[cell.start for cell in row] for row in grid]), phrase("entries-laid-out"))
    lines.add(matrix([[cell.last for cell in row] for row in grid]), phrase("from-above", Role.ROUTINE))
    finish(space, lines)
    return [*page.taken(phrase("each-entry")), Section(phrase("gather"), chains=(lines.chain(answers=position),))]


def _places(array: Expr) -> list[Place]:
    if array.is_scalar:
        return [CORNER]
    return [(size(i + 1), size(j + 1)) for i in range(written(array.shape[0])) for j in range(written(array.shape[1]))]

"""What a name stands for: an input, a definition, a size, an index, or an entry of an array."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr import SCALAR, Dim, Expr, build
from derivgen.expr.build import PI, E
from derivgen.expr.nodes import Eye, Symbol
from derivgen.expr.sizes import names_in
from derivgen.expr.subscripts import affine
from derivgen.parse.limits import MAX_AXES
from derivgen.parse.meaning.definitions import value_of_formula
from derivgen.parse.meaning.indices.by_entries import member_at, note_scripts, whole_array
from derivgen.parse.meaning.indices.indexing import entry_of, kronecker
from derivgen.parse.meaning.indices.subscripts import free_index, may_be_label
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.steps.families import defined_member, input_member, rate_member
from derivgen.parse.meaning.value import Value, name_of
from derivgen.parse.names.families import as_member
from derivgen.parse.shapes.open_sizes import holds_open
from derivgen.parse.statements.index_letters import fully_indexed, indexed
from derivgen.parse.statements.positions import holds_index, is_nested, letters_in, positions_in
from derivgen.parse.statements.written_sizes import SIZE_EXAMPLE, size, within_limits
from derivgen.parse.syntax.tree import NameUse, Node
from derivgen.parse.text.faults import Fault, Place, listed, nearest
from derivgen.parse.tokens.decorated_names import Name

_USUAL_INDICES = ("i", "j", "k")


def value_of_name(reading: Reading, name: Name, place: Place) -> Value:
    scope = reading.scope
    key = name.key
    if key in scope.arguments_of:
        return scope.arguments_of[key]._replace(place=place)
    if key in scope.indices:
        return Value(scope.indices[key], place)
    if member := member_named(reading, name, place):
        return member
    scripted = (name.subscript or name.label) and name.identifier not in (*scope.dimensions, *scope.table.renamed)
    if scripted and (element := scripted_entry(reading, name, place)):
        return element
    name = scope.meant(name)
    if name.key in scope.formulas:
        return value_of_formula(reading, scope.formulas[name.key], place)
    if name.key in scope.values:
        return scope.values[name.key]._replace(place=place)
    if scope.is_by_entries(name) and not scope.is_apart(name):
        return Value(whole_array(scope, head_of(reading, name, place), place), place)
    if name.key not in scope.declarations and (value := built_in_name(scope, name, place)):
        return value
    return new_input(scope, name, place)


def member_named(reading: Reading, name: Name, place: Place) -> Value | None:
    """The member of a family that a name stands for. In a question, the W of `wrt: W` is that of the general step."""
    scope, table = reading.scope, reading.scope.table
    families = {*table.steps, *table.families, *scope.rates}
    if not families or scope.is_own(name) or name.identifier in table.renamed:
        return None
    if name.key in families and name.identifier not in scope.dimensions:
        letter = table.families[name.key][1][0].split()[0] if name.key in table.families else table.step_letter
        if scope.free_indices is None:
            raise Fault(f"`{name.identifier}` has one value for each `{letter}`, and needs its index", place)
        return name_at(reading, name, (letter,), place)
    found = as_member(name, families)
    if found is None:
        return None
    family, positions = found
    known = {*scope.indices, *scope.dimensions, *map(str, table.renamed), *table.indices, *table.labels}
    is_free = scope.free_indices is not None and len(positions[0]) < 2 + 4 * (" " in positions[0])
    if not (is_free or all(known.issuperset(letters_in(position, known)) for position in positions[:1])):
        return None
    value = name_at(reading, family, positions, place)
    note_scripts(scope, value.expr, name, family)
    return value


def built_in_name(scope: Scope, name: Name, place: Place) -> Value | None:
    key = name.key
    if name.identifier in scope.table.renamed and key not in scope.bold:
        return Value(build.size(scope.table.renamed[name.identifier]), place)
    if name.identifier in scope.dimensions and key not in scope.bold:
        return Value(build.size(scope.dimensions[name.identifier]), place)
    if key in ("e", "pi") and key not in scope.bold and not scope.is_inferred(name):
        return Value(E if key == "e" else PI, place)
    if scope.closed and name.letters == "I" and not (name.accents or name.label or name.subscript[1:]):
        written = "".join(name.subscript)
        dim = scope.dimensions.get(written) or (size(written, place) if written.isdigit() else None)
        return Value(build.eye(dim or scope.sizes.of(place.start)), place)
    if scope.free_indices and key in scope.free_indices:
        return Value(scope.free_indices[key], place)
    return None


def new_input(scope: Scope, name: Name, place: Place) -> Value:
    declaration = scope.declarations.get(name.key)
    if scope.closed and not declaration and scope.free_indices is not None and name.key in scope.loose_indices:
        return Value(free_index(scope, name.key), place)
    if scope.closed and not declaration:
        known = [*(symbol.name for symbol in scope.inputs), *(name_of(d.name) for d in scope.definitions.values())]
        known = list(dict.fromkeys([*known, *[member.name for member in scope.member_inputs]]))
        close = nearest(name.identifier, known, 0.6)
        if scope.table.steps and name.letters == "delta":
            fix = r"Define it, as in `\delta^l = \frac{\partial C}{\partial z^l}`"
            raise Fault(f"`{scope.quote(place)}` is not a name in the problem", place, fix)
        fix = f"Did you mean `{close}`?" if close else f"Its names are {listed(known)}" if known else ""
        raise Fault(f"`{scope.quote(place)}` is not a name in the problem", place, fix)
    symbol = Symbol(scope.identifiers.of(name), scope.shape_of(name), scope.labels_of(name))
    scope.inputs[symbol], scope.input_names[symbol.name] = place, name
    if not declaration and symbol.is_scalar and not symbol.labels:
        scope.undeclared[symbol] = name
    scope.values[name.key] = Value(symbol, place, bool(declaration and len(declaration.dims) == 2))
    return scope.values[name.key]


def head_of(reading: Reading, name: Name, place: Place) -> Expr:
    """The left side of a definition by entries."""
    scope, key = reading.scope, f"{name.key}[]"
    return (value_of_formula(reading, scope.formulas[key], place) if key in scope.formulas else scope.values[key]).expr


def unit_vector(reading: Reading, name: Name, place: Place) -> Value | None:
    """In an answer, e_y has 1 at y and 0 elsewhere."""
    scope, base = reading.scope, name.without(subscript=True)
    positions = positions_in(name.subscript)
    is_taken = scope.is_own(name) or scope.is_own(base) or scope.is_by_entries(base) or "e" in scope.table.families
    if base.key != "e" or not scope.closed or scope.entered or is_taken or scope.rows_of(base) or len(positions) != 1:
        return None
    return entry_of(reading, Value(Eye((scope.sizes.of(place.start),) * 2), place), positions, place)


def scripted_entry(reading: Reading, name: Name, place: Place) -> Value | None:
    """The entry or row that a name with scripts stands for: `x_i`, `W_{12}`, `x^{(i)}`."""
    scope = reading.scope
    if unit := unit_vector(reading, name, place):
        return unit
    base, positions = indexed(name, set(scope.indices))
    if (
        not positions and (scope.is_own(name) or scope.is_by_entries(name) or name.key in scope.rates)
    ) or name.key in scope.declarations:
        return None
    # in the text of a record, a name such as w_j is whole
    if positions and scope.is_own(name) and name.key not in scope.formulas and not scope.undeclared:
        return None
    if not positions or base.subscript:
        whole = name.without(subscript=True)
        if name.subscript and name.label and (scope.is_own(whole) or scope.is_by_entries(whole)):
            loose, found = fully_indexed(replace(name, label=()))
            loose = replace(loose, label=name.label)  # the (1) of b^{(1)}_i is part of the name
        else:
            loose, found = fully_indexed(name)
        if found and scripts_pick_an_entry(reading, loose, found, name):
            base, positions = loose, found
    if not positions:
        return None
    if base.key == "delta" and len(positions) == 2 and not scope.is_own(base) and "delta[]" not in scope.formulas:
        return kronecker(reading, positions, place)
    sample = name.label != base.label
    is_row = name.is_bold and not name.letters[0].isupper()
    value = name_at(reading, base, positions, place, is_row=is_row, sample=sample)
    note_scripts(scope, value.expr, name, base)
    return value


def scripts_pick_an_entry(reading: Reading, base: Name, positions: tuple[str, ...], written: Name) -> bool:
    """Whether scripts that no sum binds still pick an entry, and do not make a name of their own."""
    scope = reading.scope
    if any(f"{base.key}[]" in known for known in (scope.formulas, scope.definitions, scope.values)):
        return True
    free = scope.free_indices is not None
    if base.key == "delta" and free and len(positions) == 2 and not scope.is_own(base):
        return not (all if scope.closed else any)(position.isdigit() for position in positions)
    if base.key == "delta" and len(positions) == 2 and not scope.is_own(base):
        return any(position in scope.indices for position in positions) and _can_pick(reading, positions)
    if not scope.is_own(base) and not scope.is_inferred(base) and (matrix := scope.rows_of(base)):
        is_lettered = positions[0][0].isalpha() or not all(map(str.isdigit, positions))
        if is_lettered and len(positions) <= max(2, len(scope.shape_of(matrix))):
            return free or _can_pick(reading, positions)
    if not scope.is_own(base) and base.key not in scope.bold and not scope.is_inferred(base):
        return False
    is_wide = base.key in scope.declarations and len(scope.declarations[base.key].dims) > 1
    if (base.key in scope.formulas and base.key in scope.entered) or (written.is_bold and not (free or is_wide)):
        return False
    whole = (
        value_of_name(reading, base, scope.formulas[base.key].place).expr.shape if base.key in scope.formulas else None
    )
    shape = whole or (scope.values[base.key].expr.shape if base.key in scope.values else scope.shape_of(base))
    shape = reading.survey.current(shape)
    if all(position.isdigit() for position in positions):
        count = 1 if shape != SCALAR and 1 in shape else len(positions)
        fits = shape != SCALAR and (1 in shape or len(positions) == len(shape)) and written.label == base.label
        origins, scope.has_numbered_entry = scope.survey.findings.origins, scope.has_numbered_entry or fits
        from_zero = any(array == scope.identifiers.of(base) for array, _ in origins)
        return fits and (from_zero or "0" not in positions[:count]) and not written.is_bold
    first_size = next((dim for dim in shape if dim != 1), None)
    if len(positions) == 1 and first_size and scope.dimensions.get(positions[0]) == first_size:
        return written.label == base.label  # x_n is the last entry
    axes = len(shape) if len(shape) > 2 else 2 - shape.count(1)
    count = len(positions) - (axes == 1 and positions[0].isdigit())  # x_{2i}
    return 0 < count <= axes and (free or _can_pick(reading, positions))


def _can_pick(reading: Reading, positions: Sequence[str]) -> bool:
    """Whether each position has a value, but for one at most, which is then a label."""
    scope = reading.scope
    known = {*scope.indices, *scope.dimensions, *map(str, scope.table.renamed), *scope.arguments_of}
    loose = [
        position
        for position in positions
        if position not in _USUAL_INDICES
        and not holds_index(position, scope.indices)
        and not (known.issuperset(letters_in(position, known)) and (" " in position or len(positions) > 1))
        and position not in scope.table.labels
        and position not in scope.arguments_of
    ]
    if len(loose) != 1:
        return not loose
    return is_nested(loose[0]) or may_be_label(scope, loose[0])


def name_at(
    reading: Reading, base: Name, positions: Sequence[str], place: Place, *, is_row: bool = False, sample: bool = False
) -> Value:
    """A name at some positions. An array that nobody declared gets the shape that they call for."""
    scope = reading.scope
    base = scope.meant(base)
    if base.key in scope.table.steps:
        return defined_member(reading, base, positions, place)
    if base.key in scope.table.families:
        return input_member(reading, base, positions, place)
    if base.key in scope.rates:
        return rate_member(reading, base, positions, place)
    if scope.is_by_entries(base) and base.key not in scope.arguments_of:
        return member_at(reading, head_of(reading, base, place), positions, place)
    if base.key in scope.arguments_of:
        return entry_of(reading, scope.arguments_of[base.key], positions, place)
    declaration = scope.declarations.get(base.key)
    own = base.key in scope.formulas or declaration or (base.key in scope.values and not scope.undeclared)
    if sample and declaration and len(declaration.dims) == 1:
        index = scope.indices.get(positions[0])
        dim = declaration.dims[0]
        fits = not index or scope.sizes.equate(index.last, dim) or set(names_in(index.last)) & set(names_in(dim))
        is_row = len(positions) == 2 or not fits
    elif declaration and declaration.shape != SCALAR:
        index = scope.indices.get(positions[0])
        is_row = (
            is_row
            and 1 in declaration.shape
            and not (index and index.last == declaration.dims[0] and not scope.rows_of(base))
        )
    elif len(scope.table.implied.get(base.key, ())) > 1:
        is_row = False
    is_row = is_row or base.key in reading.survey.findings.samples
    if is_row or not (own or len(scope.table.implied.get(base.key, ())) > 1):
        comes_late = base.capital.key in reading.survey.consulted
        if matrix := scope.rows_of(base):
            if scope.is_by_entries(matrix):
                return name_at(reading, matrix, positions, place)
            whole, index = value_of_name(reading, matrix, place), scope.indices.get(positions[0])
            is_column = index and not positions[1:] and whole.expr.shape[0] != index.last == whole.expr.shape[1]
            is_column = is_column and not holds_open(whole.expr.shape[0])
            return entry_of(reading, whole, (":", *positions) if is_column else positions, place)
        if is_row and base.key not in scope.formulas:
            axes = (None, declaration.dims[0] if declaration else None)
            reading.survey.note_array(matrix_for(scope, base, place).key, axes, comes_late=comes_late)
            return name_at(reading, base, positions, place, is_row=is_row, sample=sample)
    if not (own or scope.closed or base.key in scope.bold) and len(positions) <= MAX_AXES:
        comes_late = base.key in reading.survey.consulted  # before the next line consults it
        if not scope.is_inferred(base):
            reading.survey.note_array(base.key, (None,) * len(positions), comes_late=comes_late)
            scope.values.pop(base.key, None)  # the scalar that it was taken for
    return entry_of(reading, value_of_name(reading, base, place), positions, place)


def matrix_for(scope: Scope, row: Name, place: Place) -> Name:
    upper = row.capital
    if upper.key == row.key or scope.is_own(upper) or upper.identifier in scope.dimensions or scope.is_inferred(upper):
        fix = "Declare a matrix, as in `X in R^(N x d)`, and write its rows as `X[i]`"
        raise Fault(f"`{scope.quote(place)}` stands for a row of a matrix that is not declared", place, fix)
    return upper


def read_dimension(reading: Reading, node: Node) -> Dim:
    node = node.bare
    if isinstance(node, NameUse) and node.name.identifier in reading.scope.dimensions:
        return reading.scope.dimensions[node.name.identifier]
    form = affine(reading.read(node).expr)
    if form is None or form.strides:
        raise Fault("a size is made of names and whole numbers, with `+`, `-` and products", node, SIZE_EXAMPLE)
    if isinstance(form.offset, int) and form.offset < 1:
        raise Fault("a size cannot be 0" if form.offset == 0 else "a size cannot be negative", node)
    return within_limits(form.offset, node)

"""Positions to subscripts: indices, whole numbers, sizes, arithmetic on them, and labels."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import NamedTuple
from derivgen.expr import Dim, Expr, build
from derivgen.expr.nodes import Add, Entry, Index, Mul, Neg, Symbol
from derivgen.expr.ranges import is_at_most
from derivgen.expr.sizes import difference_of, names_in, sum_of
from derivgen.expr.subscripts import Affine, affine
from derivgen.parse.meaning.indices.ranges import ends, guards, outside, overhangs, stated_range
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.shapes.descriptions import shown
from derivgen.parse.shapes.open_sizes import holds_open, is_open
from derivgen.parse.statements.positions import at_commas, characters, group_end, is_nested
from derivgen.parse.statements.written_sizes import whole_number
from derivgen.parse.syntax.tree import NameUse, Node, Subscripted
from derivgen.parse.text.faults import Fault, Place
from derivgen.parse.tokens.decorated_names import Name

_FORMS = "A subscript is a label, or a sum of indices and sizes such as `2(i - 1) + k`"


class Axis(NamedTuple):
    size: Dim
    array: str = ""  # its identifier, if it is an input or a whole definition
    number: int = 0
    first: Dim | None = None  # of a definition by entries


def from_affine(form: Affine) -> Expr:
    terms: list[Expr] = []
    for index, stride in form.strides:
        falls = is_at_most(stride, 0)
        factor = difference_of(0, stride) if falls else stride
        term = index if factor == 1 else Mul((build.size(factor), index))
        terms.append(Neg(term) if falls else term)
    offset = build.size(form.offset)
    if form.offset != 0 or not terms:
        terms += offset.terms if isinstance(offset, Add) else [offset]
    return build.add(*sorted(terms, key=lambda term: isinstance(term, Neg)) if isinstance(terms[0], Neg) else terms)


def moved(subscript: Expr, by: Dim) -> Expr:
    form = affine(subscript)
    return subscript if by == 0 or form is None else from_affine(form.plus(Affine(by)))


def may_be_label(scope: Scope, letter: str) -> bool:
    """Whether a letter that nothing binds can be an input that picks an entry."""
    name = Name(letter)
    if letter in scope.table.labels or letter in scope.survey.findings.labels:
        return True
    known = scope.values.get(letter)
    if known and isinstance(known.expr, Symbol) and known.expr.labels:
        return True
    is_taken = letter in scope.table.indices or letter in scope.dimensions or letter in scope.formulas
    is_array = scope.is_by_entries(name) or scope.shape_of(name) != (1, 1)
    return len(letter) == 1 and letter.islower() and not (is_taken or is_array or scope.closed)


def free_index(scope: Scope, letter: str) -> Index:
    assert scope.free_indices is not None
    if scope.step and letter == scope.step.letter:
        return scope.free_indices.setdefault(letter, scope.step)
    if letter in scope.free_indices:
        return scope.free_indices[letter]
    first, last = stated_range(scope, letter, ("free", letter, scope.question)) or (
        1,
        scope.sizes.of(("free", letter, scope.question)),
    )
    if letter in scope.known_indices:
        scope.compared.append((last, scope.known_indices[letter].last))
    return scope.free_indices.setdefault(letter, Index(letter, last, first))


def subscript_of(reading: Reading, position: str, place: Place, example: Dim = "n") -> Expr:
    """What a position says, before it is fitted to an axis."""
    scope, pieces = reading.scope, position.split()
    if is_nested(position):
        return _nested(reading, pieces, place)
    if not pieces[1:] and not position.isdigit() and not _is_known(scope, position):
        if position in scope.arguments_of:
            return scope.arguments_of[position].expr
        is_asked = scope.free_indices is not None and not (position in scope.values or position in scope.table.labels)
        if not is_asked and may_be_label(scope, position):
            return reading.read(NameUse(place, Name(position))).expr
    subscript = _sum(scope, pieces, place, example)
    if affine(subscript) is None:
        raise Fault(f"`{''.join(pieces)}` cannot be a subscript", place, _FORMS)
    return subscript


def _is_known(scope: Scope, word: str) -> bool:
    return word in scope.indices or word in (scope.free_indices or ()) or word in scope.dimensions


def _nested(reading: Reading, pieces: Sequence[str], place: Place) -> Expr:
    """`y_i`, `y^{(i)}` or `y[i]`."""
    letters, mark, *rest = pieces
    script = tuple(rest[1:-1] if rest[0] == "{" else rest)
    node: Node = NameUse(place, Name(letters, subscript=script) if mark == "_" else Name(letters, label=script))
    if mark == "[":
        node = Subscripted(place, NameUse(place, Name(letters)), tuple(at_commas(rest[:-1])))
    return reading.read(node).expr


def _sum(scope: Scope, pieces: Sequence[str], place: Place, example: Dim) -> Expr:
    terms: list[Expr] = []
    factors: list[Expr] = []
    at, negated = 0, False
    while at <= len(pieces):
        piece, end = pieces[at] if at < len(pieces) else "+", max(at + 1, group_end(pieces, at))
        if piece in ("+", "-") and (factors or (at == 0 and pieces)):
            terms += [Neg(build.mul(*factors)) if negated else build.mul(*factors)] if factors else []
            factors, negated = [], piece == "-"
        elif piece in ("(", "{"):
            factors.append(_sum(scope, pieces[at + 1 : end - 1], place, example))
        elif piece.isdigit():
            factors.append(build.number(whole_number(piece, place)))
        elif "".join(pieces[at : at + 3]) in scope.dimensions and pieces[at + 1 : at + 2] == ["_"]:
            factors, end = [*factors, build.size(scope.dimensions["".join(pieces[at : at + 3])])], at + 3
        elif piece.isalnum():
            is_whole = _is_known(scope, piece) or piece in scope.table.renamed or not pieces[1:] or not piece.isalpha()
            factors += [
                _letter(scope, letter, place, example) for letter in ([piece] if is_whole else characters(piece))
            ]
        elif piece not in ("*", "·") or not factors:
            raise Fault(f"`{''.join(pieces)}` cannot be a subscript", place, _FORMS)
        at = end
    return build.add(*terms)


def _letter(scope: Scope, letter: str, place: Place, example: Dim) -> Expr:
    if letter in scope.indices:
        return scope.indices[letter]
    if letter in (scope.free_indices or ()):
        return free_index(scope, letter)
    if letter in scope.dimensions or letter in scope.table.renamed:
        return build.size(scope.dimensions.get(letter) or scope.table.renamed[letter])
    if scope.free_indices is not None and letter not in scope.table.labels:
        return free_index(scope, letter)
    fix = f"Sum over it, as in `sum(... for {letter} in {shown(example)})`, or put it on the left: `v[{letter}] = ...`"
    raise Fault(f"nothing gives the index `{letter}` a value", place, fix)


def label_in(expr: Expr) -> Symbol | None:
    """The input that would have to be a label, if the expression is a subscript."""
    whole = expr.array if isinstance(expr, Entry) else expr
    return whole if isinstance(whole, Symbol) and expr.is_scalar else None


def is_label(expr: Expr) -> bool:
    label = label_in(expr)
    return bool(label and label.labels)


def fit_label(scope: Scope, expr: Expr, dim: Dim, place: Place) -> None:
    label = label_in(expr)
    if label is None or not (label.labels or (scope.is_input(label) and not scope.closed)):
        raise Fault(f"the subscript of `{scope.quote(place)}` is neither an index nor a label", place, _FORMS)
    if not label.labels:
        scope.survey.findings.labels.add(scope.input_names[label.name].key)
        scope.survey.distrust_the_rest()
    elif not scope.sizes.equate(label.labels, dim) and not is_at_most(label.labels, dim):
        runs = f"`{label.name}` runs to {shown(scope.sizes.resolved(label.labels))}"
        cause = f"{runs}, but in `{scope.quote(place)}` it stands where the size is {shown(scope.sizes.resolved(dim))}"
        raise Fault(cause, place, "Use one letter for both sizes, or swap the indices")


def read_position(reading: Reading, position: str, axis: Axis, place: Place) -> tuple[Expr, list[Expr]]:
    """The subscript, counted from 1, and any conditions under which it is inside an array that is padded with zeros."""
    scope = reading.scope
    origin = _origin(scope, axis)
    dim = scope.sizes.resolved(axis.size)
    is_free = scope.free_indices is not None
    if is_free and origin != 1 and position.isalpha() and not _is_known(scope, position):
        scope.survey.findings.ranges["free", position, scope.question] = origin, sum_of(dim, origin, -1)
    if origin != 1 and position in scope.indices and scope.indices[position] in scope.unstated:
        scope.survey.findings.ranges[scope.unstated[scope.indices[position]]] = origin, sum_of(dim, origin, -1)
        scope.survey.distrust_the_rest()
    if is_free and position.isalpha() and position not in scope.indices and scope.dimensions.get(position, dim) != dim:
        written: Expr = build.size(scope.dimensions[position]) if scope.is_verbatim else free_index(scope, position)
    else:
        written = subscript_of(reading, position, place, dim)
    if affine(written) is None:
        if origin != 1:
            raise Fault(f"labels count from 1, but `{axis.array}` is counted from {origin}", place)
        fit_label(scope, written, dim, place)
        return written, []
    subscript = moved(written, difference_of(1, origin))
    form = affine(subscript)
    assert form
    if not form.strides:
        _fit_constant(reading, form.offset, axis._replace(size=dim), place)
        return subscript, []
    if scope.rebased and (not isinstance(subscript, Index) or origin != 1):
        keep_zero(scope)
    name = scope.identifiers.names.get(axis.array)
    is_padded = name is not None and name.key in scope.table.padded
    if unranged := [index for index, _ in form.strides if index in scope.unranged]:
        for index in unranged if not (is_padded or scope.is_in_cases) or subscript in unranged else ():
            scope.unranged[index].append((subscript, dim))
        return subscript, []
    if isinstance(subscript, Index) and subscript.first == 1 and not holds_open(dim):
        scope.sizes.equate(subscript.last, dim)
    if holds_open(dim):
        scope.open_axes.append((form, dim, (axis.array if axis.first is None else "", axis.number)))
        if isinstance(subscript, Index) and subscript.first == 1 and subscript not in scope.shifted:
            scope.sizes.equate(subscript.last, dim)
        return subscript, []
    if holds_open(highest := ends(scope, form)[1]) and is_free and len(form.strides) == 1:
        scope.sizes.equate(highest, dim)
    if scope.is_verbatim:
        return subscript, []
    if is_padded or (scope.closed and not scope.entered and not isinstance(written, Index)):
        return subscript, guards(scope, subscript, dim)
    _fit_inside(scope, written, form, axis._replace(size=dim), place)
    if not scope.is_in_cases:
        return subscript, []
    conditions, scope.conditions = scope.conditions, ()
    needed, scope.conditions = guards(scope, subscript, dim), conditions
    return subscript, needed


def _origin(scope: Scope, axis: Axis) -> Dim:
    return scope.survey.findings.origins.get((axis.array, axis.number), 1) if axis.first is None else axis.first


def keep_zero(scope: Scope) -> None:
    """A sum from 0 was taken for one from 1, and that now shows."""
    scope.survey.findings.counts_from_zero = True
    scope.survey.distrust_the_rest()


def _fit_constant(reading: Reading, value: Dim, axis: Axis, place: Place) -> None:
    reading.scope.has_numbered_entry = True
    if is_at_most(value, 0):
        first = "x_1" if reading.dialect.is_python else "x[1]"
        raise Fault("entries are counted from 1", place, f"The first entry of `x` is `{first}`")
    if is_open(axis.size) and not isinstance(value, int):
        return
    is_other_size = isinstance(value, str) and value != axis.size and not reading.scope.is_verbatim
    if is_other_size or is_at_most(sum_of(axis.size, 1), value):
        raise Fault(f"there is no entry {value}: the size is {shown(axis.size)}", place)


def _fit_inside(scope: Scope, written: Expr, form: Affine, axis: Axis, place: Place) -> None:
    dim, origin = axis.size, _origin(scope, axis)
    lowest, highest = ends(scope, form)
    low, high = overhangs(scope, form, dim, surely=True)
    if low and origin == 1 and axis.array and axis.first is None and not scope.closed:
        from_zero = lowest == 0 and any(index.first == 0 for index, _ in form.strides)
        fits = from_zero and not overhangs(scope, form.plus(Affine(1)), dim, surely=True)[1]
        if fits or sum_of(difference_of(highest, lowest), 1) == dim:
            if not from_zero:
                fault = outside(scope, form, dim, origin, place, axis.array)
                scope.survey.findings.overhangs[axis.array, axis.number] = fault
            note_origin(scope, (axis.array, axis.number), lowest)
            return
    is_unrelated = not isinstance(highest, int) and set(names_in(highest)).isdisjoint(names_in(dim))
    if isinstance(written, Index) and is_unrelated:  # more likely a slip than a part of the array
        runs = shown(scope.sizes.resolved(written.last))
        cause = f"`{written.letter}` runs to {runs}, but in `{scope.quote(place)}` it stands where the size is"
        raise Fault(f"{cause} {shown(dim)}", place, "Use one letter for both sizes, or swap the indices")
    if low or high:
        earlier = scope.survey.findings.overhangs.get((axis.array, axis.number))
        raise earlier or outside(scope, form, dim, origin, place, axis.array)


def note_origin(scope: Scope, axis: tuple[str, int], origin: Dim) -> None:
    scope.survey.findings.origins[axis] = origin
    keep_zero(scope)


def check_counting(scope: Scope) -> None:
    """Beside a numbered entry, it matters where a sum starts."""
    if scope.rebased and scope.has_numbered_entry and not scope.table.dialect.is_python:
        keep_zero(scope)


def settle_open_axes(scope: Scope) -> None:
    """An array that nobody declared reaches just as far as its subscripts do."""
    check_counting(scope)
    uses, scope.open_axes = scope.open_axes, []
    for _, size, axis in uses:
        if not holds_open(scope.sizes.resolved(size)) or scope.survey.is_misled:
            continue
        spans = [ends(scope, form) for form, other, _ in uses if other == size]
        lowest = next((low for low, _ in spans if all(is_at_most(low, other) for other, _ in spans)), 1)
        highest = next((high for _, high in spans if all(is_at_most(other, high) for _, other in spans)), spans[0][1])
        if is_at_most(lowest, 0) and axis[0] and axis not in scope.survey.findings.origins and not scope.conditions:
            note_origin(scope, axis, lowest)
        else:
            scope.sizes.equate(size, highest)
    for first, second in scope.compared:
        scope.sizes.equate(first, second)

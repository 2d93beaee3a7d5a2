"""`at:`, the numbers at which a derivative is worked."""

from __future__ import annotations

from derivgen.expr import Dim, Expr, build
from derivgen.expr.fold import spread, transposed
from derivgen.expr.nodes import (
    Matrix,
    Member,
    Size,
    Symbol,
)
from derivgen.expr.sizes import size_at
from derivgen.parse.limits import MAX_WORKED_SIZE
from derivgen.parse.meaning.misfits import misfit
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value, name_of
from derivgen.parse.problem.draft import Draft
from derivgen.parse.problem.option_values import require_input, value_of
from derivgen.parse.text.faults import Fault, PastLimit, Place, spanning
from derivgen.parse.tokens.token import split_at
from derivgen.records import Bindings


def read_point(draft: Draft, reading: Reading) -> Bindings:
    point: dict[Expr, Expr] = {}
    for item in draft.outline.items("at"):
        *names, numbers = split_at(item, "=")
        if not names or not numbers:
            raise Fault("expected a name and its value", spanning(item), "Write it as in `at: x = 2, w = [1, -1]`")
        given = value_of(draft, reading, numbers, spanning(item))
        if given.expr.names:
            raise Fault("a value in `at:` holds only numbers", given.place)
        for name in names:
            subject = value_of(draft, reading, name, spanning(item))
            pairs = [(subject, given)]
            if (
                isinstance(subject.expr, Matrix)
                and isinstance(given.expr, Matrix)
                and subject.expr.shape == given.expr.shape
            ):
                pairs = [
                    (subject._replace(expr=a), given._replace(expr=b))
                    for a, b in zip(subject.expr.entries, given.expr.entries, strict=True)
                ]
            for symbol, value in pairs:
                if isinstance(symbol.expr, Size):
                    point[symbol.expr] = _count(value)
                    continue
                require_input(reading, symbol, "`at:`")
                _require_labels(symbol, value)
                if symbol.expr in point:
                    raise Fault(f"`{name_of(symbol.expr)}` is given two values", symbol.place)
                point[symbol.expr] = _fitted(reading, symbol, value)
    if point:
        _require_one_size_each(point, draft.outline.options["at"][-1].place)
    return tuple(point.items())


def _count(value: Value) -> Expr:
    number = build.value_of(value.expr)
    if not isinstance(number, int) or number < 1:
        raise Fault("a size is a whole number from 1", value.place)
    if number > MAX_WORKED_SIZE:
        raise PastLimit("this size is too large to work with numbers", MAX_WORKED_SIZE, value.place)
    return value.expr


def _require_labels(symbol: Value, value: Value) -> None:
    if isinstance(symbol.expr, Symbol) and symbol.expr.labels:
        numbers = map(build.value_of, value.expr.entries if isinstance(value.expr, Matrix) else [value.expr])
        if not all(isinstance(number, int) and number > 0 for number in numbers):
            raise Fault(f"`{symbol.expr.name}` is a label, so its values are whole numbers from 1", value.place)


def _fitted(reading: Reading, symbol: Value, value: Value) -> Expr:
    name, expr = symbol.expr, value.expr
    if len(name.shape) > 2:
        raise Fault("`at:` cannot give an array with more than two axes", symbol.place, "Work one channel by itself")
    if expr.is_scalar and all(isinstance(dim, int) for dim in name.shape):
        return spread(expr, name.shape)
    if name.is_vector and expr.is_vector and name.is_row != expr.is_row:
        expr = transposed(expr)
    if any(isinstance(a, int) and a != b for a, b in zip(name.shape, expr.shape, strict=True)) or expr.is_scalar:
        fix = "Write a vector as `[1, -1]` and a matrix as `[[1, 2], [3, 4]]`"
        if name.is_scalar:
            fix = f"Declare its shape, as in `{name_of(name)} in R^n`"
        raise misfit(reading.scope, "the value does not fit", symbol, value, fix)
    return expr


def _require_one_size_each(point: dict[Expr, Expr], place: Place) -> None:
    sizes: dict[Dim, tuple[object, str]] = {}
    for symbol, value in point.items():
        assert isinstance(symbol, (Size, Symbol, Member))
        pairs = (
            [(symbol.name, build.value_of(value))]
            if isinstance(symbol, Size)
            else zip(symbol.shape, value.shape, strict=True)
        )
        for dim, count in pairs:
            earlier, other = sizes.setdefault(dim, (count, symbol.name))
            if earlier != count:
                cause = f"the value of `{other}` makes {dim} = {earlier}, but that of `{symbol.name}` makes it {count}"
                raise Fault(cause, place)
    counts: dict[Dim, Dim] = {
        dim: fixed for dim, (fixed, _) in sizes.items() if isinstance(dim, str) and isinstance(fixed, int)
    }
    for dim, (given, name) in sizes.items():
        if isinstance(wanted := size_at(dim, counts), int) and wanted != given:
            raise Fault(f"the other values make {dim} = {wanted}, but that of `{name}` makes it {given}", place)
    for symbol, value in point.items():
        last = size_at(symbol.labels, counts) if isinstance(symbol, Symbol) else 0
        numbers = [build.value_of(entry) or 0 for entry in (value.entries if isinstance(value, Matrix) else [value])]
        if last and isinstance(last, int) and max(numbers) > last:
            raise Fault(f"`{name_of(symbol)}` is a label from 1 to {last}, and cannot be {max(numbers)}", place)

"""Formulas to definitions."""

from __future__ import annotations

from derivgen.expr import Expr
from derivgen.expr.nodes import Member, Symbol
from derivgen.parse.meaning.indices.by_entries import bind_head, note_scripts, require_declared_shape
from derivgen.parse.meaning.indices.lowered import as_entries, named, whole_of
from derivgen.parse.meaning.indices.ranges import inferring
from derivgen.parse.meaning.misfits import says
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.steps.families import guess_higher, identifier_of, is_step, member_dims, step_of_head
from derivgen.parse.meaning.value import Value, check_size, name_of
from derivgen.parse.names.name_table import Formula
from derivgen.parse.shapes.descriptions import described
from derivgen.parse.text.faults import Fault, PastLimit, Place
from derivgen.records import Definition


def value_of_formula(reading: Reading, formula: Formula, place: Place) -> Value:
    scope = reading.scope
    scope.note_use(formula, place)
    if formula.key not in scope.values:
        with scope.inside(formula, {}, place):
            step = step_of_head(reading, formula)
            letters = formula.indices[len(scope.indices) :]
            with inferring(scope, bind_head(scope, formula, letters), formula.place):
                body = _body(reading, formula)
            scope.require_indices_seen(letters, body.expr)
            subscripts = [*filter(None, [step]), *[scope.indices[letter] for letter in letters]]
            if body.expr in scope.unnamed and not subscripts:
                define_by_entries(scope, formula, body)
            else:
                define(scope, formula, tuple(subscripts), named(scope, body))
        rank = scope.guessed_ranks.get(formula.name.key) if is_step(scope, formula) else None
        if rank is not None and rank < len(member_dims(scope.values[formula.key].expr)):
            guess_higher(scope, [formula.name.key])
    return scope.values[formula.key]._replace(place=place)


def _body(reading: Reading, formula: Formula) -> Value:
    try:
        body = reading.read_unnamed(formula.body)
        return as_entries(reading.scope, body) if len(body.expr.shape) > 2 else body
    except Fault as fault:
        if not isinstance(fault, PastLimit) and formula.name.key in reading.scope.table.steps:
            guess_higher(reading.scope, [key for key, rank in reading.scope.guessed_ranks.items() if not rank])
        raise


def define_by_entries(scope: Scope, formula: Formula, body: Value) -> None:
    """The array of a convolution or the like takes the name that the author gives it."""
    indices, entry = scope.unnamed[body.expr]
    _require_declared(scope, formula, body)
    name = scope.identifiers.of(formula.name)
    scope.definitions[formula.key] = Definition(Member(indices, name), entry)
    scope.values[formula.key] = Value(whole_of(name, body.expr.shape), formula.place, body.kept)


def _require_declared(scope: Scope, formula: Formula, body: Value) -> None:
    declaration, shape = scope.declarations.get(formula.key), body.expr.shape
    if not declaration or declaration.shared:
        return
    if len(declaration.shape) != len(shape) or not all(map(scope.survey.fit, declaration.shape, shape)):
        cause = f"`{formula.name.identifier}` is declared as {described(declaration.shape)}, but {says(scope, body)}"
        raise Fault(cause, body.place, "Mend the definition, or remove the declaration")


def define(scope: Scope, formula: Formula, subscripts: tuple[Expr, ...], body: Value) -> None:
    shape = body.expr.shape
    declaration = None if subscripts else scope.declarations.get(formula.key)
    _require_declared(scope, formula, body)
    check_size(body)
    if len(subscripts) > 1 and body.expr.is_matrix and formula.name.key not in scope.table.steps:
        fix = "Every vector is a column, the rows of a matrix too. Write a dot product as `p_u^T q_i`"
        raise Fault(f"an entry is a scalar, but {says(scope, body)}", body.place, fix)
    if subscripts:
        name: Expr = Member(subscripts, identifier_of(scope, formula.name), shape)
        note_scripts(scope, name, formula.written, formula.name)
        require_declared_shape(scope, formula, name)
    else:
        name = Symbol(scope.identifiers.of(formula.name), shape)
    used = {
        name_of(symbol): symbol
        for symbol in (scope.values[p.key].expr for p in formula.parameters if p.key in scope.values)
    }
    parameters = tuple(used.values()) if len(used) == len(formula.parameters) else ()
    scope.definitions[formula.key] = Definition(name, body.expr, parameters=parameters)
    is_kept = body.kept or bool(declaration and len(declaration.dims) == 2)
    scope.values[formula.key] = Value(name, formula.place, is_kept)

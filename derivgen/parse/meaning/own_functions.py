"""Calls of the author's functions, defined or unknown."""

from __future__ import annotations

from collections.abc import Mapping

from derivgen.expr import SCALAR, Expr, Shape, build
from derivgen.expr.indices import free_letters, unshadowed
from derivgen.expr.nodes import Applied, Index, Symbol
from derivgen.expr.traverse import replace, unapplied, walk
from derivgen.parse.meaning.broadcasting import each
from derivgen.parse.meaning.definitions import value_of_formula
from derivgen.parse.meaning.indices.subscripts import label_in
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.unknown_functions import read_unknown
from derivgen.parse.meaning.value import Value
from derivgen.parse.names.name_table import Formula
from derivgen.parse.shapes.descriptions import described
from derivgen.parse.syntax.tree import (
    Application,
    BuiltIn,
    DerivativeOf,
    NameUse,
    Node,
    Numeral,
    Product,
    Transposition,
    names_used,
)
from derivgen.parse.text.faults import Fault, PastLimit
from derivgen.parse.tokens.decorated_names import Name


def read_application(reading: Reading, node: Application) -> Value:
    scope = reading.scope
    name, primes = node.name, node.primes
    name = scope.meant(name)
    formula = scope.formulas.get(name.key)
    if scope.is_verbatim and (known := reading.own_functions.get(scope.identifiers.of(name))):
        return known_at(reading, known, node)
    if formula is None:
        return read_unknown(reading, name, node)
    if primes:
        return derivative_of_own(reading, formula, primes, node)
    written = [argument.name.key if isinstance(argument, NameUse) else None for argument in node.arguments]
    keys = [parameter.key for parameter in formula.parameters]
    is_at_parameters = written == keys and scope.arguments_of.keys().isdisjoint(keys) and not scope.indices
    if not node.arguments or (is_at_parameters and formula.key not in scope.table.densities):
        value = value_of_formula(reading, formula, node)
        if node.arguments and reading.keeps_calls and isinstance(value.expr, Symbol):
            shown = tuple(reading.read(argument).expr for argument in node.arguments)
            return value._replace(expr=Applied(value.expr, shown, value.expr.name, formula.given))
        return value
    if len(node.arguments) != len(keys):
        head = f"{name.identifier}({', '.join(parameter.identifier for parameter in formula.parameters)})"
        raise Fault(f"`{reading.quote(node)}` does not match the definition of `{head}`", node)
    arguments = dict(zip(keys, map(reading.read, node.arguments), strict=True))
    each_entry = entry_by_entry(reading, formula, arguments, node)
    value = each_entry or body_of(reading, formula, arguments, node)
    require_no_stale_name(scope, formula, value, arguments, node)
    passed = [reading.up_to_date(argument).expr for argument in arguments.values()]
    if formula.key not in reading.own_functions and not scope.closed:
        shapes = [SCALAR if each_entry else argument.shape for argument in passed]
        reading.own_functions[formula.key] = at_parameters(reading, formula, shapes, passed, node)
    applied = Applied(value.expr, tuple(passed), scope.identifiers.of(formula.name), formula.given)
    return Value(applied if formula.key in reading.own_functions else value.expr, node, value.kept)


def known_at(reading: Reading, function: Applied, node: Application) -> Value:
    """In the text of a step, the formula is known only at its parameters."""
    values = [reading.read(argument) for argument in node.arguments]
    if len(values) != len(function.arguments):
        raise Fault(f"`{function.name}` takes {len(function.arguments)} arguments", node)
    passed = dict(zip(function.arguments, values, strict=True))
    if all(parameter.is_scalar == value.expr.is_scalar for parameter, value in passed.items()):
        for parameter, value in passed.items():
            if not all(map(reading.survey.fit, parameter.shape, value.expr.shape)):
                raise Fault(f"`{function.name}` cannot take {described(value.expr.shape)}", value.place)
        body = replace(
            function.value, {parameter: reading.up_to_date(value).expr for parameter, value in passed.items()}
        )
    else:
        body = on_each_entry(reading, unapplied(function.value), passed, node).expr
    return Value(function.with_args((body, *[reading.up_to_date(value).expr for value in values])), node)


def on_each_entry(reading: Reading, body: Expr, arguments: Mapping[Expr, Value], node: Node) -> Value:
    done, names = dict(arguments), frozenset().union(*[parameter.names for parameter in arguments])
    for part in walk(body):
        if part not in done and part.args and not names.isdisjoint(part.names):
            done[part] = each(reading, part.with_args, [done.get(arg, Value(arg, node)) for arg in part.args], node)
    return done.get(body, Value(body, node))


def at_parameters(reading: Reading, formula: Formula, shapes: list[Shape], passed: list[Expr], node: Node) -> Applied:
    """The function as its definition has it."""
    scope = reading.scope
    parameters: list[Expr] = []
    for name, shape, argument in zip(formula.parameters, shapes, passed, strict=True):
        label = label_in(argument)
        labels = argument.last if isinstance(argument, Index) else label.labels if label else 0
        parameters.append(Symbol(scope.identifiers.of(name), shape, labels))
    arguments = {name.key: Value(symbol, node) for name, symbol in zip(formula.parameters, parameters, strict=True)}
    warnings = dict(reading.warnings)
    body = body_of(reading, formula, arguments, node)
    for message in set(reading.warnings) - set(warnings):
        del reading.warnings[message]
    return Applied(body.expr, tuple(parameters), scope.identifiers.of(formula.name), formula.given)


def body_of(reading: Reading, formula: Formula, arguments: dict[str, Value], node: Node) -> Value:
    with reading.scope.inside(formula, arguments, node):
        return reading.read(formula.body)


def entry_by_entry(reading: Reading, formula: Formula, arguments: dict[str, Value], node: Node) -> Value | None:
    """A function of numbers, such as `s(z) = z σ(z)`, on arrays of one shape. None for any other call."""
    scope = reading.scope
    arrays = [name for name in formula.parameters if not arguments[name.key].expr.is_scalar]
    if (
        len({arguments[name.key].expr.shape for name in arrays}) != 1
        or any(names_an_array(scope, name) for name in arrays)
        or any(isinstance(part, Transposition) for part in formula.body.walk())
        or (arguments[arrays[0].key].expr.is_vector and _has_dot_product(formula.body))
    ):
        return None
    entries: dict[Symbol, Name] = {Symbol(f"{name.identifier}#{len(scope.entered)}"): name for name in arrays}
    numbers = {name.key: Value(entry, node) for entry, name in entries.items()}
    state = scope.arguments_of, scope.indices, scope.free_indices, scope.closed, reading.depth, reading.reducing
    entered, warnings = list(scope.entered), dict(reading.warnings)
    scope.undeclared |= entries  # so that whatever needs an array refuses them
    try:
        body = body_of(reading, formula, arguments | numbers, node).expr
    except PastLimit:
        raise
    except Fault:
        if reading.survey.is_provisional:  # the fault may be no real one
            reading.survey.distrust_the_rest()
        scope.arguments_of, scope.indices, scope.free_indices, scope.closed, reading.depth, reading.reducing = state
        scope.entered, body = entered, build.ZERO
    finally:
        for entry in entries:
            del scope.undeclared[entry]
    body = unapplied(body)
    done: dict[Expr, Value] = {entry: arguments[name.key] for entry, name in entries.items()}
    passed = free_letters(*[value.expr for value in done.values()])
    body = unshadowed(body, passed, lambda _, in_use: scope.unused_letter(in_use, node))
    parts = [part for part in walk(body) if any(entry.name in part.names for entry in entries)]
    if not parts or not all(part.is_scalar for part in parts):
        reading.warnings.clear()
        reading.warnings.update(warnings)
        return None
    return on_each_entry(reading, body, done, node)


def _has_dot_product(body: Node) -> bool:
    """`u·v` is meant for vectors, while `z·σ(z)` and `2·z` are not."""
    return any(
        sign == "·"
        and not any(isinstance(part, (BuiltIn, Application, Numeral)) for side in sides for part in side.walk())
        for node in body.walk()
        if isinstance(node, Product)
        for sign, *sides in zip(node.signs, node.factors, node.factors[1:], strict=False)
    )


def names_an_array(scope: Scope, parameter: Name) -> bool:
    declaration = scope.declarations.get(parameter.key)
    return bool(declaration.dims) if declaration else parameter.is_bold or parameter.letters[0].isupper()


def require_no_stale_name(
    scope: Scope, formula: Formula, value: Value, arguments: dict[str, Value], node: Node
) -> None:
    """In `u = x^2; f(x) = sin(u)`, the u of `f(2)` would keep the old x."""
    changed = {
        scope.values[key].expr
        for key, new in arguments.items()
        if key in scope.values and scope.values[key].expr is not new.expr
    }
    used = [use.name for use in names_used(formula.body) if use.name.key not in arguments]
    for name in used if changed else ():
        if name.key in scope.definitions and not changed.isdisjoint(scope.reached(scope.definitions[name.key].body)):
            cause = f"`{formula.name.identifier}` is given other arguments here, but its `{name.identifier}` is not"
            raise Fault(cause, node, f"Define `{name.identifier}` with parameters too")


def derivative_of_own(reading: Reading, formula: Formula, primes: int, node: Application) -> Value:
    """The `f'(x)` or `f'(g(x))` of an answer: the derivative of f at a name, by that name."""
    by = node.arguments[0] if node.arguments else NameUse(node, formula.parameters[0])
    argument = reading.read(by).expr
    if len(formula.parameters) != 1 or node.arguments[1:] or not isinstance(argument, Symbol) or argument.is_matrix:
        fix = "Write the derivative out, or give its argument a name with a definition"
        raise Fault("the derivative of a defined function can be taken only at a name", node, fix)
    value: Node = Application(node, (by,), formula.name, 0)
    for _ in range(primes):
        is_entry_by_entry = not argument.is_scalar and reading.read(value).expr.shape == argument.shape
        value = DerivativeOf(node, value, by)
        value = BuiltIn(node, (value,), "diag") if is_entry_by_entry else value
    return reading.read(value)

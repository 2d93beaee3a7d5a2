"""`given:`, the gradients that arrive from later layers."""

from __future__ import annotations

from derivgen.expr import Expr, Shape, build
from derivgen.expr.nodes import Dot, Entry, Index, Member, Row, Series, Sum, Symbol
from derivgen.expr.sizes import difference_of
from derivgen.parse.meaning.broadcasting import each_of_two
from derivgen.parse.meaning.calls.aggregates import reduced
from derivgen.parse.meaning.indices.by_entries import note_scripts, whole_array
from derivgen.parse.meaning.indices.subscripts import moved
from derivgen.parse.meaning.lookup import value_of_name
from derivgen.parse.meaning.misfits import says
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.steps.families import member_dims
from derivgen.parse.meaning.value import Value, indices_of, name_of
from derivgen.parse.problem.draft import Draft, subject_key
from derivgen.parse.shapes.descriptions import described
from derivgen.parse.statements.declarations import shape_with
from derivgen.parse.statements.derivatives import read_derivative
from derivgen.parse.statements.index_letters import indexed
from derivgen.parse.syntax.tree import NameUse, Node, Subscripted
from derivgen.parse.text.faults import Fault, Place, spanning
from derivgen.parse.tokens.decorated_names import Name, whole_name
from derivgen.parse.tokens.token import Cursor, spelling, split_at
from derivgen.records import Bindings, Definition

_EXAMPLE = "Write it as in `given: dL/dY = G`"


def read_upstream(draft: Draft, reading: Reading) -> tuple[Bindings, Expr | None]:
    """The gradients that `given:` names, and the hidden loss that has them."""
    scope = reading.scope
    given: dict[Expr, Expr] = {}
    losses: dict[str, Name] = {}
    for item in draft.outline.items("given"):
        left, *right = split_at(item, "=")
        place, cursor = spanning(item), Cursor(left, item[0])
        derivative = read_derivative(cursor, {spelling(left[:1])[1:], *scope.formulas})
        loss = derivative and whole_name(derivative.of or cursor.rest())
        if not derivative or not loss or len(right) != 1 or len(derivative.by) != 1 or cursor:
            raise Fault("`given:` names an upstream gradient", place, _EXAMPLE)
        output, letters = _output(reading, draft.parse(derivative.by[0], place))
        written = whole_name(right[0])
        name = _gradient_name(NameUse(place, written) if written else draft.parse(right[0], place), letters)
        for taken in (loss, name):
            if taken.key in scope.formulas or (taken is name and scope.is_by_entries(taken)):
                raise Fault(f"`{taken.identifier}` is defined, so it cannot stand in `given:`", place, "Use a new name")
        if not isinstance(output.expr, (Symbol, Member)) or scope.is_input(output.expr) or output.expr in given:
            raise Fault("`given:` takes one gradient for each defined name", output.place, "Define the layer's output")
        gradient = upstream_gradient(reading, name, output.expr.shape, place)
        if len(gradient.shape) != len(output.expr.shape) or not all(
            map(reading.survey.fit, gradient.shape, output.expr.shape)
        ):
            cause = f"`{name.identifier}` is {described(gradient.shape)}, but {says(scope, output)}"
            raise Fault(cause, place, "An upstream gradient has the shape of its variable, and needs no declaration")
        if letters:
            note_scripts(scope, gradient, written, name)
        given[output.expr], losses[loss.key] = gradient, loss
        if len(losses) > 1 or loss.key in scope.values:
            raise Fault("the upstream gradients must be those of one new name", place)
    if not given:
        return (), None
    (loss,) = losses.values()
    if draft.asked and subject_key(draft.asked) != loss.key:
        raise Fault(f"with `given:`, the question must be about `{loss.identifier}`", draft.asked)
    terms = [_pairing(reading, output, gradient, draft.place) for output, gradient in given.items()]
    target = Symbol(scope.identifiers.of(loss))
    scope.definitions[loss.key] = Definition(target, build.add(*terms), "hidden")
    scope.values[loss.key] = Value(target, draft.place)
    return tuple(given.items()), target


def _output(reading: Reading, node: Node) -> tuple[Value, tuple[str, ...]]:
    """The whole array, where `given:` speaks of its general entry or row, and the letters of that."""
    scope = reading.scope
    scope.free_indices = {}
    value = reading.read(node)
    letters, scope.free_indices = tuple(scope.free_indices), None
    part = value.expr
    if not letters:
        return value, ()
    subscripts = part.indices if isinstance(part, (Entry, Member)) else part.args[1:]
    if not all(isinstance(index, Index) for index in subscripts) or len(subscripts) != len(letters):
        raise Fault("`given:` names the gradient of every entry", node, "Write it as in `given: dL/dy_i = g_i`")
    if isinstance(part, Member) and scope.step and scope.step.letter in letters:
        if part.indices != (scope.step,):
            raise Fault("`given:` names the gradient of a whole step", node, "Write it as in `given: dL/dh_t = g_t`")
        return value._replace(expr=Symbol(part.name, shape_with([scope.step.count, *member_dims(part)]))), letters
    if isinstance(part, Member):
        return value._replace(expr=whole_array(scope, part, node)), letters
    return value._replace(expr=part.args[0]), letters


def _gradient_name(node: Node, letters: tuple[str, ...]) -> Name:
    name, positions = None, letters
    if isinstance(node, NameUse):
        name, positions = indexed(node.name, letters)
    elif isinstance(node, Subscripted) and isinstance(node.operand, NameUse):
        name, positions = node.operand.name, node.positions
    if name is None:
        raise Fault("`given:` names an upstream gradient", node, _EXAMPLE)
    if positions != letters:
        raise Fault("the two sides must have the same indices", node, "Write it as in `given: dL/dy_i = g_i`")
    return name


def _pairing(reading: Reading, output: Expr, gradient: Expr, place: Place) -> Expr:
    """The sum of the products of their entries."""
    scope = reading.scope
    heads = [d.name for d in scope.definitions.values() if name_of(d.name) == name_of(output)]
    head = max(heads, key=lambda each: len(indices_of(each)))
    if not isinstance(head, Member) or isinstance(output, Member):
        product = each_of_two(reading, build.mul, Value(gradient, place), Value(output, place), place)
        return reduced(Sum, product.expr, None)
    indices = indices_of(head)
    subscripts = tuple(moved(index, difference_of(1, index.first)) for index in indices)
    for axis, index in enumerate(indices):
        if index.first != 1:
            scope.survey.findings.origins[name_of(gradient), axis] = index.first
    total: Expr
    if head.is_scalar:
        total = build.mul(gradient if gradient.is_scalar else Entry(gradient, subscripts), head)
    else:
        row, member = (reading.up_to_date(Value(each, place)).expr for each in (Row(gradient, subscripts[0]), head))
        total = Dot(row, member)
    for index in reversed(indices):
        total = Series(total, index)
    return total


def upstream_gradient(reading: Reading, name: Name, shape: Shape, place: Place) -> Expr:
    """It has the shape of its variable, unless the problem has given it one."""
    arrays = reading.survey.findings.arrays
    earlier, arrays[name.key] = arrays.pop(name.key, None), shape
    gradient = value_of_name(reading, name, place).expr
    del arrays[name.key]  # no finding: the next reading must not see it before this point
    if earlier is not None:
        arrays[name.key] = earlier
    if isinstance(gradient, Symbol):
        reading.scope.undeclared.pop(gradient, None)
    return gradient

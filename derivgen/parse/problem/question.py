"""What is differentiated, and by what."""

from __future__ import annotations

from derivgen.deferred import replace
from derivgen.expr import Expr, build
from derivgen.expr.functions import SQRT, is_call
from derivgen.expr.nodes import Compare, Diff, Entry, Matrix, Member, Row, Size, Symbol
from derivgen.expr.traverse import free_indices
from derivgen.expr.traverse import replace as replace_in
from derivgen.parse.meaning.broadcasting import compared
from derivgen.parse.meaning.misfits import says
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value, check_size, name_of
from derivgen.parse.problem.draft import Draft
from derivgen.parse.syntax.tree import Node
from derivgen.parse.text.faults import Fault, between, listed, nearest
from derivgen.parse.tokens.decorated_names import Name
from derivgen.parse.tokens.token import spelling
from derivgen.records import Definition


class NoQuestion(Fault):
    """Nothing is asked, and no question is evident. The problem may be a model."""


def read_relation(reading: Reading, sides: list[Node]) -> Expr | None:
    values = [reading.read(side) for side in sides]
    for value in values:
        if not value.expr.is_scalar:
            fix = "Write a definition as `name = expression`"
            raise Fault(f"an implicit equation relates scalars, but {says(reading.scope, value)}", value.place, fix)
    return Compare(values[0].expr, values[1].expr, "==") if values else None


def stated_target(draft: Draft, reading: Reading, node: Node, relation: Expr | None) -> Expr:
    scope = reading.scope
    before = set(scope.input_names)
    value = reading.read(node)
    check_size(value)
    own = [name_of(definition.name) for definition in scope.definitions.values()]
    leibniz = any(q.of and q.by and q.of[-1].start < q.by[0][0].start for q in draft.questions)
    if (
        scope.is_input(value.expr) and relation is None and name_of(value.expr) not in before and (own or leibniz)
    ) and all(spelling(by) != draft.sources.quote(node) for question in draft.questions for by in question.by):
        close = nearest(name_of(value.expr), own, 0.6) or "".join(own[-1:])
        fix = f"Did you mean `{close}`?" if close else f"Add `{name_of(value.expr)} = ...`"
        raise Fault(f"`{draft.sources.quote(node)}` is not defined", node, fix)
    return value.expr


def read_variables(
    draft: Draft, reading: Reading, asked: list[Node], target: Expr | None, relation: Expr | None
) -> tuple[Expr, ...]:
    scope = reading.scope
    if not asked:
        return (only_variable(draft, scope, target, relation),)
    known = [value.expr.name for value in scope.values.values() if isinstance(value.expr, (Symbol, Member))]
    variables: list[Expr] = []
    shared = dict(scope.free_indices or {})
    for node in asked:
        before = len(scope.inputs)
        scope.free_indices, scope.question = dict(shared), len(variables)
        value = reading.read(node.bare)
        if not isinstance(value.expr, (Symbol, Member, Entry, Row, Matrix)) and value.expr.names and target is not None:
            value = named_piece(reading, value, target)
        parts = value.expr.entries if isinstance(value.expr, Matrix) and value.expr.is_vector else (value.expr,)
        for part in parts:
            whole = part.array if isinstance(part, (Entry, Row)) else part
            if not isinstance(whole, (Symbol, Member)) or parts.count(part) > 1:
                fix = "Give it a name with a definition, and ask by that name"
                if isinstance(part, Size):
                    fix = "It is the size of an array"
                raise Fault(f"`{draft.sources.quote(node)}` is not a variable", node, fix)
            if isinstance(whole, Symbol) and whole.labels:
                raise Fault(f"`{whole.name}` is a label, which has only whole values", node, "Ask by another name")
        if len(scope.inputs) > before and known:
            new = list(scope.inputs)[-1].name
            close = nearest(new, known, 0.8)
            if close and close.lower() == new.lower():
                raise Fault(f"`{new}` does not occur in the problem", node, f"Did you mean `{close}`?")
        reading.indices_asked.append(scope.free_indices)
        if value.expr in variables:
            raise Fault(f"`{draft.sources.quote(node)}` is asked about twice", node)
        variables.append(build.matrix([[part] for part in parts]) if parts[1:] else value.expr)
    scope.free_indices = {letter: index for each in reading.indices_asked[::-1] for letter, index in each.items()}
    return tuple(variables)


def with_earlier_derivatives(draft: Draft, reading: Reading, target: Expr, variables: tuple[Expr, ...]) -> Expr:
    """∂²f/∂z_i ∂z_j is the derivative of ∂f/∂z_j by z_i."""
    for question in [question for question in draft.questions if question.first_by]:
        by = reading.read(draft.parse(question.first_by, question.place)).expr
        if variables[1:] or not all(isinstance(each, (Entry, Member)) and each.is_scalar for each in (by, *variables)):
            fix = "Ask for the Hessian, which holds it: `wrt: [x, y]` with `order: 2`"
            raise Fault("a mixed derivative is asked for by itself, and by two entries of arrays", question.place, fix)
        reading.indices_asked[0] = dict(reading.scope.free_indices or {})
        target = Diff(target, by)
    return target


def named_piece(reading: Reading, piece: Value, target: Expr) -> Value:
    """A derivative by wᵀx is one by a name that stands for it everywhere."""
    scope, written = reading.scope, reading.quote(piece.place)
    if is_call(piece.expr, SQRT) and "sqrt" not in written and "√" not in written:
        fix = f"Ask by `{written}^2`, or write `{written}` in its place on the left sides"
        raise Fault(f"`{written}^2` is one name in this problem, so `{written}` is no variable", piece.place, fix)
    if piece.expr not in scope.reached(target) or free_indices(piece.expr) or piece.expr is target:
        fix = "Give it a name with a definition, write the function with that name, and ask by it"
        raise Fault(f"`{written}` is not a variable, and does not stand whole in the function", piece.place, fix)
    letter = scope.unused_letter_among("uzsavq")
    symbol = reading.pieces[piece.expr] = Symbol(scope.identifiers.of(Name(letter)), piece.expr.shape)
    definitions, scope.definitions = scope.definitions, {}
    for key, definition in definitions.items():
        body = replace_in(definition.body, {piece.expr: symbol})
        if body is not definition.body:
            scope.definitions.setdefault(letter, Definition(symbol, piece.expr))
        scope.definitions[key] = replace(definition, body=body)
    scope.definitions.setdefault(letter, Definition(symbol, piece.expr))
    scope.values[letter] = Value(symbol, piece.place)
    rest = [replace_in(target, reading.pieces), *[d.body for key, d in scope.definitions.items() if key != letter]]
    if shared := sorted(name for name in piece.expr.names if any(name in part.names for part in rest)):
        message = f"`{shared[0]}` also stands outside `{written}`, and is held constant there"
        reading.warnings[f"{message}. Give `{written}` a name with a definition to say so"] = piece.place
    return piece._replace(expr=symbol)


def read_constraints(draft: Draft, reading: Reading) -> tuple[Expr, ...]:
    """An index that nothing binds is free: the constraint holds for each of its values."""
    scope, found = reading.scope, []
    asked = scope.free_indices
    for sides in draft.constraints:
        scope.free_indices = {}
        left, right = map(reading.read, sides)
        found.append(compared(reading, left, "==", right, between(*sides)).expr)
    scope.free_indices = asked
    return tuple(found)


def only_variable(draft: Draft, scope: Scope, target: Expr | None, relation: Expr | None) -> Expr:
    root = relation or target
    assert root is not None
    upstream = {name for d in scope.definitions.values() if d.origin == "hidden" for name in d.body.names}
    free = [s for s in dict.fromkeys(scope.reached(root)) if scope.is_input(s) and name_of(s) not in upstream]
    free = [*[s for s in free if not isinstance(s, Member)], *scope.member_inputs]
    sets = {scope.identifiers.of(name) for name in scope.input_names.values() if name.key in scope.table.subsets}
    free = [s for s in free if not (isinstance(s, Symbol) and (s.labels or s.name in {*sets, *scope.outcomes}))]
    free = [symbol for symbol in free if relation is None or symbol is not target]
    head = next((d.parameters for d in scope.definitions.values() if d.name is target), ())
    if len(head) == 1 or len(free) == 1:
        return head[0] if len(head) == 1 else free[0]
    if head and all(symbol.is_scalar for symbol in head) and any(question.nabla for question in draft.questions):
        return build.matrix([[symbol] for symbol in head])
    if not free:
        raise NoQuestion("there is no variable to differentiate by", draft.place, "Name one, as in `wrt: x`")
    names = [name_of(symbol) for symbol in head or free]
    fix = f"Add `wrt: {names[0]}`, or `wrt: {', '.join(names[:4])}` for several"
    if relation is not None:
        fix = f"Ask as in `d{names[-1]}/d{names[0]}`"
    raise NoQuestion(f"the variable is not stated, and could be {listed(names, 'or')}", draft.place, fix)


def implicit_target(
    draft: Draft, scope: Scope, relation: Expr, target: Expr | None, variables: tuple[Expr, ...]
) -> Expr:
    assert draft.outline.relation
    others = [s for s in dict.fromkeys(scope.reached(relation)) if scope.is_input(s) and s not in variables]
    if target in others or (target is None and len(others) == 1):
        found = target or others[0]
        if not all(each.is_scalar and isinstance(each, Symbol) for each in (found, *variables)):
            raise Fault("implicit differentiation is for scalars", draft.outline.relation.place)
        return found
    fix = "Write a definition as `name = expression`. For implicit differentiation, ask as in `dy/dx`"
    raise Fault("the left side of this equation is not a name", draft.outline.relation.place, fix)

"""The rules applied across a whole expression: forwards for changes, backwards for gradients."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.expr.build import ONE, TWO, ZERO, zeros
from derivgen.expr.fold import is_zero, plus, rebuilt, spread, times, total
from derivgen.expr.nodes import (
    Add,
    Applied,
    ArgumentRate,
    Call,
    Div,
    Dot,
    Elementwise,
    Entry,
    Guarded,
    Index,
    Kronecker,
    MatMul,
    Matrix,
    Maximum,
    Member,
    Minimum,
    Mul,
    Neg,
    Norm,
    Pow,
    Product,
    Reduce,
    Row,
    Series,
    Symbol,
    Transpose,
    Where,
    Within,
)
from derivgen.expr.traverse import free_indices, replace
from derivgen.rules.arrays import ARRAY_RULES, ArrayRule, inner
from derivgen.rules.elementwise import change_of

_ONLY_IN_INDICES: dict[type[Expr], str] = {
    Product: "a product over an index",
    Maximum: "a maximum over an index",
    Minimum: "a minimum over an index",
    Guarded: "a term with a condition on its index",
}
_PLAIN = {Add, Neg, Mul, Div, Call}  # the usual kinds, none of which can be a squared norm


def squared_vector(node: Expr) -> Expr | None:
    """The u of ‖u‖², u · u or uᵀu. These have a rule of their own, since ‖u‖ has no derivative at 0 and they have."""
    if type(node) is Dot:
        return node.right if node.left is node.right else None
    if type(node) is MatMul and node.is_scalar and len(node.factors) == 2:
        left, right = node.factors
        return right if isinstance(left, Transpose) and left.operand is right else None
    if type(node) is Pow and node.exponent is TWO and isinstance(node.base, Norm) and node.base.order == 2:
        return node.base.operand
    return None


def is_squared_norm(node: Expr) -> bool:
    return squared_vector(node) is not None


def squared_norm_like(node: Expr, operand: Expr) -> Expr:
    """The squared norm of another operand, spelled as this one is: ‖u‖², u · u or uᵀu."""
    if isinstance(node, Pow):
        return Pow(Norm(operand, 2), TWO)
    return node.with_args((operand if isinstance(node, Dot) else Transpose(operand), operand))


def operands(node: Expr) -> tuple[Expr, ...]:
    """What a node's derivative is written in."""
    if not node.args or type(node) in _PLAIN:
        return node.args
    if isinstance(node, (Entry, Row, Reduce, Guarded, Applied)):
        return node.args[:1]
    if isinstance(node, ArgumentRate):
        return node.function.arguments
    vector = squared_vector(node)
    return (vector,) if vector else () if isinstance(node, (Member, Within, Kronecker)) else node.args


def is_elementwise(node: Expr) -> bool:
    return isinstance(node, Elementwise) and not is_squared_norm(node)


def has_rule(node: Expr) -> bool:
    """False for a product or a maximum over an index, and for the other kinds that only some methods work."""
    return not operands(node) or isinstance(node, Elementwise) or type(node) in ARRAY_RULES


class NoRuleError(DerivgenError):
    """The rules of arrays met something that only the work in indices can differentiate."""


def rule_of(kind: type[Expr]) -> ArrayRule[Any]:
    if kind not in ARRAY_RULES:
        part = _ONLY_IN_INDICES.get(kind, "a part of the function")
        raise NoRuleError(f"{part} can be worked only in indices, and this problem cannot")
    return ARRAY_RULES[kind]


def push_once(node: Expr, changes: tuple[Expr, ...]) -> Expr:
    """The change of a node, from the change of each of its `operands`; ZERO for one that is held."""
    if all(map(is_zero, changes)):
        return zeros(node.shape)
    if is_squared_norm(node):
        return times(2, inner(operands(node)[0], changes[0]))
    if isinstance(node, Elementwise):
        return change_of(node, changes)
    if isinstance(node, Matrix):
        return node.with_args(changes)
    push = rule_of(type(node)).push or _push_linear
    return plus(*[push(node, k, change) for k, change in enumerate(changes) if not is_zero(change)])


def _push_linear(node: Expr, position: int, change: Expr) -> Expr:
    assert position in node.linear_in
    return rebuilt(node, (*node.args[:position], change, *node.args[position + 1 :]))


def dependence(sources: Iterable[Expr]) -> Callable[[Expr], bool]:
    """A test of whether a node is, or is built from, one of the sources. Definitions are not looked into."""
    known = dict.fromkeys(sources, True)

    def depends(node: Expr) -> bool:
        answer = known.get(node)
        if answer is None:
            answer = known[node] = any([depends(arg) for arg in operands(node)])  # noqa: C419 (no generator: deep trees)
        return answer

    return depends


def push(root: Expr, changes: Mapping[Expr, Expr]) -> Expr:
    """The change of the root when the given nodes change as stated, and all else is held."""
    done = dict(changes)
    depends = dependence(changes)

    def visit(node: Expr) -> Expr:
        if node not in done:
            done[node] = push_once(node, tuple([visit(arg) for arg in operands(node)])) if depends(node) else ZERO
        return done[node]

    return spread(visit(root), root.shape)


def pull(root: Expr, gradient: Expr, source: Expr) -> Expr:
    """The gradient by `source`, in its shape, from the gradient by the root. All else is held."""
    depends = dependence([source])

    def visit(node: Expr, above: Expr) -> Expr:
        if node is source:
            return above
        if not depends(node) or is_zero(above):
            return zeros(source.shape)
        if is_squared_norm(node):
            return visit(operands(node)[0], times(2, above, operands(node)[0]))
        if isinstance(node, Where) and node.condition.is_scalar:  # a branch may be undefined where it is not taken
            cases = [
                visit(case, above if case.shape == node.shape else total(above)) for case in (node.then, node.otherwise)
            ]
            return Where(node.condition, *cases)
        if isinstance(node, Elementwise):
            slopes = [(part, _slope_by(node, part, inputs)) for inputs in [_inputs(node)] for part in inputs]
            return plus(*[visit(part, _fitted(times(above, slope), part)) for part, slope in slopes])
        back = rule_of(type(node)).pull
        if isinstance(node, Series):
            return _summed(node.index, source, above, lambda outside: visit(node.body, back(node, 0, outside)))
        return plus(*[visit(arg, back(node, k, above)) for k, arg in enumerate(operands(node)) if depends(arg)])

    def _inputs(node: Expr) -> list[Expr]:
        """What a run of element-wise operations of one shape starts from. The run is differentiated as a whole."""
        found: dict[Expr, None] = {}
        seen, pending = set(), list(node.args[::-1])
        while pending:
            part = pending.pop()
            if part not in seen and depends(part):
                seen.add(part)
                if (
                    part is not source
                    and is_elementwise(part)
                    and part.shape == node.shape
                    and not isinstance(node, Add)
                ):
                    pending += part.args[::-1]
                else:
                    found[part] = None
        return list(found)

    return visit(root, gradient)


def _slope_by(node: Expr, part: Expr, inputs: list[Expr]) -> Expr:
    if isinstance(node, Add):
        return spread(plus(*[ONE for term in node.terms if term is part]), node.shape)
    return push(node, {other: ONE if other is part else ZERO for other in inputs})


def _fitted(gradient: Expr, operand: Expr) -> Expr:
    """A scalar that was spread over an array collects the gradient of every entry."""
    return total(gradient) if operand.is_scalar else gradient


def _summed(index: Index, source: Expr, above: Expr, term_gradient: Callable[[Expr], Expr]) -> Expr:
    if index in free_indices(source):
        return term_gradient(above)  # only the term with the source's own index holds it
    if index in free_indices(above):  # an outer use of the same letter must not be captured
        stand_in, fresh = Symbol("\0above", above.shape), index.lettered(_unused(index.letter, above))
        return Series(replace(replace(term_gradient(stand_in), {index: fresh}), {stand_in: above}), fresh)
    term = term_gradient(above)
    return term if is_zero(term) else Series(term, index)


def _unused(name: str, node: Expr) -> str:
    return next(candidate for k in range(1, len(node.names) + 2) if (candidate := f"{name}{k}") not in node.names)

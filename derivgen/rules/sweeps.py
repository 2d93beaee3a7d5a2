"""The rules applied across a whole expression: forwards for changes, backwards for gradients."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from derivgen.expr import Expr, make
from derivgen.expr.build import ONE, TWO, ZERO, zeros
from derivgen.expr.fold import is_zero, plus, rebuilt, spread, times, total
from derivgen.expr.signatures import ELEMENTWISE, with_args
from derivgen.expr.traverse import free_indices, replace
from derivgen.records import Phrase, phrase
from derivgen.rules.arrays import ARRAY_RULES, inner
from derivgen.rules.elementwise import change_of, rule_name


def is_squared_norm(node: Expr) -> bool:
    """‖u‖² has a rule of its own, because ‖u‖ has no derivative at 0 and its square has."""
    if node.op == "dot":
        return node.args[0] is node.args[1]
    if node.op == "matmul":
        return (
            node.is_scalar
            and len(node.args) == 2
            and node.args[0].op == "transpose"
            and node.args[0].args[0] is node.args[1]
        )
    return node.op == "pow" and node.args[1] is TWO and node.args[0].op == "norm" and node.args[0].data == 2


def squared_norm_like(node: Expr, operand: Expr) -> Expr:
    """The squared norm of another operand, spelled as this one is: ‖u‖², u · u or uᵀu."""
    if node.op == "pow":
        return with_args(node, (with_args(node.args[0], (operand,)), TWO))
    return with_args(node, (operand if node.op == "dot" else make("transpose", (operand,)), operand))


def operands(node: Expr) -> tuple[Expr, ...]:
    """What a node's derivative is written in."""
    if is_squared_norm(node):
        return node.args[0].args if node.op == "pow" else node.args[1:]
    return () if node.op == "member" else node.args[:1] if node.op in ("entry", "row", "series") else node.args


def is_elementwise(node: Expr) -> bool:
    return node.op in ELEMENTWISE and not is_squared_norm(node)


def push_once(node: Expr, changes: tuple[Expr, ...]) -> Expr:
    """The change of a node, from the change of each of its `operands`; ZERO for one that is held."""
    if all(map(is_zero, changes)):
        return zeros(node.shape)
    if is_squared_norm(node):
        return times(2, inner(operands(node)[0], changes[0]))
    if node.op in ELEMENTWISE:
        return change_of(node, changes)
    if node.op == "matrix":
        return make("matrix", changes, node.data)
    push = ARRAY_RULES[node.op].push or _push_linear
    return plus(*[push(node, k, change) for k, change in enumerate(changes) if not is_zero(change)])


def _push_linear(node: Expr, position: int, change: Expr) -> Expr:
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
        if node.op == "series":
            return _summed(node.args[1], source, above, lambda outside: visit(node.args[0], outside))
        if node.op == "where" and node.args[0].is_scalar:  # a branch may be undefined where it is not taken
            cases = [visit(case, above if case.shape == node.shape else total(above)) for case in node.args[1:]]
            return make("where", (node.args[0], *cases))
        if node.op in ELEMENTWISE:
            slopes = [(part, _slope_by(node, part, inputs)) for inputs in [_inputs(node)] for part in inputs]
            return plus(*[visit(part, _fitted(times(above, slope), part)) for part, slope in slopes])
        back = ARRAY_RULES[node.op].pull
        return plus(*[visit(arg, back(node, k, above)) for k, arg in enumerate(operands(node)) if depends(arg)])

    def _inputs(node: Expr) -> list[Expr]:
        """What a run of element-wise operations of one shape starts from. The run is differentiated as a whole."""
        found: dict[Expr, None] = {}
        seen, pending = set(), list(node.args[::-1])
        while pending:
            part = pending.pop()
            if part not in seen and depends(part):
                seen.add(part)
                if part is not source and is_elementwise(part) and part.shape == node.shape and node.op != "add":
                    pending += part.args[::-1]
                else:
                    found[part] = None
        return list(found)

    return visit(root, gradient)


def _slope_by(node: Expr, part: Expr, inputs: list[Expr]) -> Expr:
    if node.op == "add":
        return spread(plus(*[ONE for term in node.args if term is part]), node.shape)
    return push(node, {other: ONE if other is part else ZERO for other in inputs})


def _fitted(gradient: Expr, operand: Expr) -> Expr:
    """A scalar that was spread over an array collects the gradient of every entry."""
    return total(gradient) if operand.is_scalar else gradient


def _summed(index: Expr, source: Expr, above: Expr, term_gradient: Callable[[Expr], Expr]) -> Expr:
    if index in free_indices(source):
        return term_gradient(above)  # only the term with the source's own index holds it
    if index in free_indices(above):  # an outer use of the same letter must not be captured
        stand_in = Expr("symbol", (), "\0above", above.shape)
        fresh = Expr("index", (), (_unused(index.data[0], above), index.data[1]), index.shape)
        return make("series", (replace(replace(term_gradient(stand_in), {index: fresh}), {stand_in: above}), fresh))
    term = term_gradient(above)
    return term if is_zero(term) else make("series", (term, index))


def _unused(name: str, node: Expr) -> str:
    return next(candidate for k in range(1, len(node.names) + 2) if (candidate := f"{name}{k}") not in node.names)


_UNREMARKABLE = frozenset({"sum", "difference", "constant-multiple", "jacobian-transpose", "back-transpose"})
_PLAIN_SUMS = frozenset({"jacobian-series", "back-series", "back-sum", "back-mean", "jacobian-entry"})
_MOST_REASONS = 3


def reason_for(node: Expr, depends: Callable[[Expr], bool], direction: str = "jacobian") -> Phrase:
    """The rule for the outermost operation. The direction, "jacobian" or "back", words the rules of arrays."""
    if is_squared_norm(node):
        return phrase(f"{direction}-squared-norm")
    if node.op in ELEMENTWISE:
        return rule_name(node, tuple(map(depends, node.args)))
    if node.op == "broadcast":
        return phrase(f"{direction}-broadcast", across="columns" if node.args[0].is_column else "rows")
    if node.op in ("matmul", "dot") and sum(map(depends, node.args)) > 1:
        return phrase("product")
    return phrase(f"{direction}-{'dot' if node.op == 'matmul' and node.is_scalar else node.op}")


def reasons_between(root: Expr, *sources: Expr, direction: str = "jacobian") -> tuple[Phrase, ...]:
    """The rules worth naming on the way from the root to the sources, outermost first."""
    depends = dependence(sources)
    found: dict[Phrase, None] = {}
    seen, pending, is_scaled = set(sources), [root], False
    while pending:
        node = pending.pop()
        if node not in seen and depends(node):
            seen.add(node)
            found[reason_for(node, depends, direction)] = None
            is_scaled = is_scaled or node.op in ("mul", "div")
            spreads = [arg for arg in node.args if arg.is_scalar and depends(arg)]
            if direction == "back" and is_elementwise(node) and spreads and not node.is_scalar:
                found[phrase("back-scalar")] = None
            pending += operands(node)[::-1]
    if not found:
        return (phrase("itself" if root in sources else "constant"),)
    notable = [reason for reason in found if reason.key not in _UNREMARKABLE]
    notable = [reason for reason in notable if reason.key not in _PLAIN_SUMS] or notable
    # A sum that a broadcast causes is the part that readers miss, so it is always named.
    spared = [reason for reason in notable[_MOST_REASONS:] if reason.key in ("back-broadcast", "back-scalar")]
    plain = "linear" if direction != "back" else "back-times" if is_scaled else "back-add"
    return tuple(
        notable[:_MOST_REASONS] + spared or [phrase("jacobian-transpose" if root.op == "transpose" else plain)]
    )

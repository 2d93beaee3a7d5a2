"""Results use the author's names where that is shorter, and write a name out where something then cancels."""

from __future__ import annotations

from collections.abc import Iterator

from derivgen.expr import Expr
from derivgen.expr.build import compare, matmul
from derivgen.expr.fold import beside, minus, negative, substitute, transposed, transposed_inside
from derivgen.expr.functions import EXP, SIGMOID, SQRT, is_call
from derivgen.expr.nodes import (
    Add,
    ArgumentRate,
    Broadcast,
    Div,
    Entry,
    Kronecker,
    MatMul,
    Member,
    Mul,
    Named,
    Neg,
    Pow,
    Row,
    Softmax,
    Sum,
)
from derivgen.expr.subscripts import affine
from derivgen.expr.traverse import nodes_of, walk
from derivgen.records import Phrase, Role, phrase
from derivgen.simplify.normal.terms import merged, single
from derivgen.simplify.rewrites.context import Context, Move

_LARGEST_QUOTED = 12
_LARGEST_WRITTEN_OUT = 25


def since(name: Expr, value: Expr) -> Phrase:
    """A short definition is quoted, and a long one referred to."""
    if value.size > _LARGEST_QUOTED:
        return phrase("definition", Role.ROUTINE, name=name)
    return phrase("identity", identity=compare(name, "==", value))


def cited(context: Context, name: Named) -> Phrase:
    definition = context.definitions.get(name.name)
    return since(definition.name, definition.body) if definition else phrase("definition", Role.ROUTINE, name=name)


def outside_subscripts(root: Expr, replacements: dict[Expr, Expr]) -> Expr:
    """With m = n - 1, x[n - 1] stays: a name is no subscript."""
    if not replacements:
        return root
    subscripts = [part for node in nodes_of((Entry, Row, Member, Kronecker), root) for part in node.args]
    kept = [part for part in subscripts if part.args and affine(part)]
    kept += nodes_of(ArgumentRate, root)  # ∂f/∂x needs its f, and not a name for it
    return substitute(root, replacements | {part: part for part in kept})


def use_names(context: Context, root: Expr) -> Iterator[Move]:
    if not context.named:
        return
    tidier = context.tidier
    sums = [(value, name) for value, name in context.named.items() if isinstance(value, Add)]
    found: dict[Named, dict[Expr, Expr]] = {}
    for node in walk(root):
        if (name := context.named.get(node)) is not None:
            found.setdefault(name, {})[node] = name
        elif isinstance(node, Add):
            for value, name in sums:
                if value.names <= node.names and (shorter := _with_name(context, node, value, name)) is not None:
                    found.setdefault(name, {})[node] = shorter
    yield from _mirrored_sigmoids(context, root)
    for name, runs in named_products(context, root).items():
        found[name] = runs | found.get(name, {})
    for name, replacements in found.items():
        yield Move(tidier.quietly(outside_subscripts(root, replacements)), cited(context, name))


def _mirrored_sigmoids(context: Context, root: Expr) -> Iterator[Move]:
    """If y is σ(u), then σ(-u) is 1 - y."""
    for node in [each for each in walk(root) if is_call(each, SIGMOID) and each not in context.named]:
        mirrored = SIGMOID(context.tidier.quietly(negative(node.args[0])))
        if (name := context.named.get(mirrored)) is not None:
            value = substitute(root, {minus(1, node): name, node: minus(1, name)})
            yield Move(value, phrase("identity", identity=compare(node, "==", minus(1, name))))


def named_products(context: Context, root: Expr) -> dict[Named, dict[Expr, Expr]]:
    """For each name of a matrix product, the longer products that have it as a run of factors, with the name put in."""
    products = [(value, name) for value, name in context.named.items() if isinstance(value, MatMul) and not name.args]
    found: dict[Named, dict[Expr, Expr]] = {}
    for node in nodes_of(MatMul, root) if products else ():
        for value, name in [(value, name) for value, name in products if not value.is_scalar]:
            for run, short in ((value.args, name), (transposed_inside(value).args, transposed(name))):
                for k in range(len(node.args) - len(run) + 1):
                    if node.args[k : k + len(run)] == run:
                        found.setdefault(name, {})[node] = matmul(*node.args[:k], short, *node.args[k + len(run) :])
    return found


def _with_name(context: Context, node: Expr, value: Expr, name: Expr) -> Expr | None:
    """The sum, with a name in place of those of its terms that make up the name's value or its negative."""
    tidier = context.tidier
    terms = {(term.coefficient, term.monomial): term for term in tidier.terms(node)}
    for sign in (1, -1):
        wanted = [(sign * term.coefficient, term.monomial) for term in tidier.terms(value)]
        if all(key in terms for key in wanted):
            parts = [
                single(name).scaled(sign) if k == wanted[0] else t for k, t in terms.items() if k not in wanted[1:]
            ]
            return tidier.write_sum(parts, node.shape)
    return None


def solve_for_factor(context: Context, root: Expr) -> Iterator[Move]:
    """If x̂ = (x - μ)/s, then x - μ may be written s·x̂; if p = eᶻ/Σeᶻ, then eᶻ may be written pΣeᶻ."""
    tidier = context.tidier
    known: list[tuple[Expr, Named | Softmax]] = [
        (value, name) for value, name in context.named.items() if isinstance(value, (Mul, Div, Neg))
    ]
    for node in nodes_of(Sum, root):
        if is_call(node.operand, EXP):
            softmax = Softmax(node.operand.operand, node.axis)
            ratio = merged((tidier.term(node.operand), single(beside(node, softmax), -1)))
            known.append((tidier.write(ratio, softmax.shape), context.named.get(softmax, softmax)))
    present = set(walk(root)) if known else set()
    for value, name in known:
        whole = tidier.term(value)
        for base, power in whole.factors.items():
            others = whole.without(base)
            # No other factor of the numerator may end up in a denominator: it might be 0.
            is_safe = others.coefficient and not any(b.names and p > 0 for b, p in others.factors.items())
            if base in present and base.args and abs(power) == 1 and base.shape == name.shape and is_safe:
                solved = merged((single(name), others.raised(-1))).raised(int(power))
                kept = {other: other for other in others.factors}
                changed = outside_subscripts(root, {**kept, **_sums_kept(kept), base: tidier.write(solved, base.shape)})
                if _divides(name, tidier.quietly(changed)) and not _divides(name, root):
                    continue
                reason = cited(context, name) if not isinstance(name, Softmax) else phrase("softmax")
                yield Move(changed, reason, opening=any(other in present for other in others.factors))


def _divides(name: Expr, line: Expr) -> bool:
    return name in walk(*[node.bottom for node in nodes_of(Div, line)])


def _sums_kept(factors: dict[Expr, Expr]) -> dict[Expr, Expr]:
    return {factor.operand: factor.operand for factor in factors if isinstance(factor, Broadcast)}


def as_softmax(value: Expr) -> Expr | None:
    """The softmax that a tidy value spells out, if it does."""
    if isinstance(value, Div) and is_call(value.top, EXP):
        below = value.bottom.operand if isinstance(value.bottom, Broadcast) else value.bottom
        if isinstance(below, Sum) and below.operand is value.top:
            return Softmax(value.top.operand, below.axis)
    return None


def write_out(context: Context, root: Expr) -> Iterator[Move]:
    """2x/u with u = x² is 2/x."""
    if root.names.isdisjoint(context.definitions):
        return
    for node in walk(root):
        if not isinstance(node, Named) or (body := context.body_of(node)) is None:
            continue
        if node is root or body.size > _LARGEST_WRITTEN_OUT:
            continue
        is_algebraic = isinstance(body, (Add, Mul, Div, Pow, Neg)) or is_call(body, SQRT, EXP)
        if (is_algebraic and body.names & root.names) or not body.names:
            value = substitute(root, {node: body, negative(node): negative(body)})
            yield Move(value, cited(context, node), shown=True, opening=True)

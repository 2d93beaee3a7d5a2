"""Numbers, and the operations that act entry by entry."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

from derivgen.code.functions import BY_OTHERS
from derivgen.code.graph import terms
from derivgen.code.graph.arrays import Array, counting, entrywise, size, without
from derivgen.code.graph.logarithms import logarithm
from derivgen.code.graph.products import Product, computed, of, plus, steadied, times
from derivgen.code.graph.terms import Term
from derivgen.code.lowering import guards
from derivgen.code.lowering.state import Lowering, Table
from derivgen.code.lowering.subscripts import compares_subscripts, holds
from derivgen.deferred import replace
from derivgen.expr import nodes as n
from derivgen.expr.build import TWO, E, value_of


def _entrywise(operation: Callable[..., Term]) -> Callable[[Lowering, Any], Product]:
    return lambda lower, node: of(entrywise(operation, *map(lower.array, node.args)))


def _div(lower: Lowering, node: n.Div) -> Product:
    below = lower(node.bottom)
    if len(below.factors) > 1 and not (lower.guards or below.divisors or below.deltas or below.brackets):
        apart = times(lower(node.top), Product(divisors=below.factors, is_negative=below.is_negative))
        if steadied(apart) != apart:
            return steadied(apart)
    return steadied(times(lower(node.top), Product(divisors=(guards.harmless(lower, computed(below)),))))


def _pow(lower: Lowering, node: n.Pow) -> Product:
    base, exponent = node.base, node.exponent
    if base is E:
        return of(entrywise(lambda u: terms.call("exp", u), lower.array(exponent)))
    if isinstance(base, n.Norm) and base.order == 2 and exponent is TWO:
        operand = base.operand
        return lower(n.Dot(operand, operand) if operand.is_vector else n.Sum(n.Pow(operand, TWO)))
    value, below = value_of(exponent), lower(base)
    if isinstance(value, int) and value < 0:
        return lower(n.Div(n.Number(1), n.Pow(base, n.Number(-value))))
    if len(below.divisors) == 1 and below == Product(divisors=below.divisors) and isinstance(value, int):
        return Product(divisors=(entrywise(terms.power, below.divisors[0], lower.array(exponent)),))
    array = computed(below) if isinstance(value, int) else guards.harmless(lower, computed(below))
    return of(entrywise(terms.power, array, lower.array(exponent)))


def _call(lower: Lowering, node: n.Call) -> Product:
    name = node.function.name
    if name in BY_OTHERS:
        return lower(BY_OTHERS[name](node.operand))
    operand = lower.array(node.operand)
    if name in ("ln", "sqrt"):
        operand = guards.harmless(lower, operand)
    return of(operand.holding(logarithm(operand.term) if name == "ln" else terms.call(name, operand.term)))


def _log(operand: Term, base: Term) -> Term:
    return terms.divide(logarithm(operand), logarithm(base))


def _extreme(op: str, left: Term, right: Term) -> Term:
    left, right = sorted((left, right), key=lambda term: term.kind == "number")
    if op == "max" and right == terms.ZERO:
        return terms.call("relu", left)
    return Term(op, (terms.tensor(left), terms.real(right)), max(left.rank, right.rank))


def _compare(lower: Lowering, node: n.Compare) -> Product:
    if compares_subscripts(node):
        return of(holds(lower, node))

    def compared(left: Term, right: Term) -> Term:
        left = terms.tensor(left) if right.kind == "number" else terms.real(left)
        return Term("compare", (left, terms.real(right)), max(left.rank, right.rank), node.relation, "truth")

    return of(entrywise(compared, lower.array(node.left), lower.array(node.right)))


def _where(lower: Lowering, node: n.Where) -> Product:
    if guards.is_of_subscripts(node.condition):
        return guards.either(lower, node)
    condition, branches = lower.array(node.condition), [lower(node.then), lower(node.otherwise)]
    outside = Product()
    for k in (0, 1):
        if branches[1 - k].is_zero:
            # An input with more axes than the condition is finite on both sides, and a sum may then use `@`.
            wide = [a for a in branches[k].factors if a.term.op == "input" and without(a.axes, condition.axes)]
            outside = Product(tuple(wide), deltas=branches[k].deltas)
            branches[k] = replace(
                branches[k], factors=tuple(a for a in branches[k].factors if a not in wide), deltas=()
            )
            break
    return times(of(entrywise(terms.chosen, condition, *map(computed, branches))), outside)


def _add(lower: Lowering, node: n.Add) -> Product:
    cases = [(term.operand, term.conditions) for term in node.terms if isinstance(term, n.Guarded)]
    whole = guards.side_by_side(lower, cases) if len(cases) == len(node.terms) else None
    return whole or plus([lower(term) for term in node.terms])


TABLE: Table = {
    n.Number: lambda _, node: of(Array(terms.literal(node.value))),
    n.Constant: lambda _, node: of(Array(Term("constant", (), 0, node.name, "number"))),
    n.Size: lambda _, node: of(Array(size(node.name))),
    n.Index: lambda _, node: of(counting(node)),
    n.Add: _add,
    n.Neg: lambda lower, node: lower(node.operand).negated(),
    n.Mul: lambda lower, node: reduce(times, map(lower, node.factors)),
    n.Div: _div,
    n.Pow: _pow,
    n.Call: _call,
    n.Log: _entrywise(_log),
    n.Max: _entrywise(lambda left, right: _extreme("max", left, right)),
    n.Min: _entrywise(lambda left, right: _extreme("min", left, right)),
    n.Compare: _compare,
    n.Where: _where,
}

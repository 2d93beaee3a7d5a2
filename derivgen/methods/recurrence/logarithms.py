"""The logarithm of a softmax is differentiated by the scores directly, and that of a product as a sum."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace as changed
from derivgen.expr import Expr
from derivgen.expr.families import at_step, place_of
from derivgen.expr.fold import minus, spread
from derivgen.expr.functions import LN, is_call
from derivgen.expr.nodes import Entry, Guarded, LogSumExp, Member, Named, Product, Series, Softmax
from derivgen.expr.sizes import difference_of
from derivgen.expr.traverse import free_indices, transform
from derivgen.records import Definition
from derivgen.simplify.rewrites.definitions import as_softmax


def with_logarithms_apart(definitions: Sequence[Definition]) -> list[Definition]:
    def meaning(node: Expr) -> Expr:
        own = [each for each in definitions if isinstance(node, Named) and each.head.name == node.name]
        for each in own:
            if each.name is node:
                return each.body
        if len(own) != 1 or not isinstance(node, Member) or len(indices := free_indices(own[0].name)) != 1:
            return node
        place, head = place_of(node.indices[0]), place_of(own[0].name.args[0])
        if place is None or head is None or len(node.indices) != 1:
            return node
        letter = indices[0].letter
        return at_step(own[0].body, {letter: difference_of(place, difference_of(head, letter))}, free_indices(node))

    def apart(node: Expr) -> Expr:
        if not is_call(node, LN):
            return node
        if isinstance(node.operand, Product) and not isinstance(node.operand.body, Guarded):
            return Series(apart(LN(node.operand.body)), node.operand.index)
        entry = node.operand if isinstance(node.operand, Entry) else None
        shares = meaning(entry.array if entry else node.operand)
        shares = as_softmax(shares) or shares
        if not isinstance(shares, Softmax) or (entry and not shares.is_vector):
            return node
        scores, normaliser = shares.operand, LogSumExp(shares.operand, shares.axis if shares.is_matrix else None)
        if entry:
            return minus(Entry(scores, entry.indices), normaliser)
        return minus(scores, normaliser if normaliser.is_scalar else spread(normaliser, scores.shape))

    return [changed(each, body=transform(each.body, apart)) for each in definitions]

"""The letters of indices, as a reader meets them."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable

from derivgen.expr.node import Expr
from derivgen.expr.nodes import (
    Index,
    Reduce,
)
from derivgen.expr.traverse import free_indices, nodes_of, reindexed


def free_letters(*roots: Expr) -> frozenset[str]:
    return frozenset(position.letter for root in roots for position in free_indices(root))


def bound_indices(*roots: Expr) -> list[Index]:
    """The indices of the sums, outermost first."""
    return list(dict.fromkeys(node.index for node in reversed(nodes_of(Reduce, *roots[::-1]))))


def unshadowed(root: Expr, free: Iterable[str], rename: Callable[[str, Container[str]], str]) -> Expr:
    """The same value, in which no sum runs over a letter that is free, or that a sum around it runs over.

    `rename` is given a letter and those that are in use there, and returns a letter that the tree does not have.
    """
    done: dict[tuple[Expr, frozenset[str]], Expr] = {}
    letters = {position.letter for position in bound_indices(root)}

    def visit(node: Expr, in_use: frozenset[str]) -> Expr:
        if letters.isdisjoint(node.names):
            return node
        if (node, in_use) not in done:
            args = node.args
            if isinstance(node, Reduce):
                term, bound = node.body, node.index
                if bound.letter in in_use:
                    bound = bound.lettered(rename(bound.letter, in_use))
                    term = reindexed(term, {node.index: bound})
                args = visit(term, in_use | {bound.letter}), bound
            else:
                args = tuple([visit(arg, in_use) for arg in args])
            done[node, in_use] = node.with_args(args)
        return done[node, in_use]

    return visit(root, free_letters(root).union(free)) if letters else root

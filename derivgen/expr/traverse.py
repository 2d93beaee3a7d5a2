"""Walks over expressions. A tree is a DAG, so each visits a shared node once.

Binding is handled here, once: nothing that `replace` or `reindexed` puts into a Reduce is captured by its index.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import TypeVar

from derivgen.expr.node import Expr
from derivgen.expr.nodes import (
    Applied,
    Index,
    Reduce,
)

LETTERS = "ijklpqrstuv"
Build = Callable[[Expr, tuple[Expr, ...]], Expr]
_ANY_KIND = -1  # every bit
Kind = TypeVar("Kind", bound=Expr)


def walk(*roots: Expr) -> list[Expr]:
    """Every distinct node, operands first, from left to right."""
    return _holding(_ANY_KIND, roots)


def _holding(bits: int, roots: tuple[Expr, ...]) -> list[Expr]:
    """The distinct nodes that have a part of one of these kinds, operands first."""
    done: dict[Expr, None] = {}
    parents: list[tuple[Expr, Iterator[Expr]]] = []
    rest = iter(roots)
    while True:
        for node in rest:
            if node.kinds & bits and node not in done:
                if node.args:
                    parents.append((node, rest))
                    rest = iter(node.args)
                    break
                done[node] = None
        else:
            if not parents:
                return list(done)
            node, rest = parents.pop()
            done[node] = None


def has(kind: type[Expr] | tuple[type[Expr], ...], *roots: Expr) -> bool:
    """Whether any node is of this kind. It takes no walk."""
    bits = _bits_of(kind)
    for root in roots:  # noqa: SIM110  (a generator would cost more than the question)
        if root.kinds & bits:
            return True
    return False


def nodes_of(kind: type[Kind] | tuple[type[Kind], ...], *roots: Expr) -> list[Kind]:
    """Those of this kind, in the order of `walk`. A part that has none is not entered."""
    holders = _holding(_bits_of(kind), roots)
    return [node for node in holders if isinstance(node, kind)] if holders else []


def _bits_of(kind: type[Expr] | tuple[type[Expr], ...]) -> int:
    if not isinstance(kind, tuple):
        return kind.bit
    bits = 0
    for each in kind:
        bits |= each.bit
    return bits


def transform(root: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """The tree rebuilt from the leaves up, with `change` applied to each rebuilt node."""
    done: dict[Expr, Expr] = {}

    def visit(node: Expr) -> Expr:
        result = done.get(node)
        if result is None:
            result = done[node] = change(
                node.with_args(tuple([visit(arg) for arg in node.args])) if node.args else node
            )
        return result

    return visit(root)


def replace(root: Expr, replacements: Mapping[Expr, Expr], build: Build = Expr.with_args) -> Expr:
    """The tree with the outermost matches replaced. A replacement is not searched again.

    An index that a match and its replacement both have, as in v[i] -> x[i]^2, is that of the place where it stands.
    """
    if not replacements:
        return root
    done = dict(replacements)

    def visit(node: Expr) -> Expr:
        result = done.get(node)
        if result is None:
            if isinstance(node, Reduce) and (captured := _captured(node, replacements)):
                args: tuple[Expr, ...]
                move: dict[Expr, Expr] = {node.index: _fresh(node.index, root, replacements)}
                inside = {reindexed(old, move): reindexed(new, move) for old, new in replacements.items()} | captured
                args = replace(reindexed(node.body, move), inside, build), move[node.index]
            else:
                args = tuple([visit(arg) for arg in node.args])
            result = done[node] = node if args == node.args else build(node, args)
        return result

    return visit(root)


def _captured(node: Reduce, replacements: Mapping[Expr, Expr]) -> dict[Expr, Expr]:
    """The replacements that would bring the letter of its index into its body, from outside."""
    if node.index in replacements:  # it is renamed together with its uses
        return {}
    letter = node.index.letter
    return {
        old: new
        for old, new in replacements.items()
        if letter in new.names and letter not in old.names and _is_free(letter, new) and old in walk(node.body)
    }


def _is_free(letter: str, root: Expr) -> bool:
    return any(index.letter == letter for index in free_indices(root))


def _fresh(index: Index, root: Expr, replacements: Mapping[Expr, Expr]) -> Index:
    taken = root.names.union(*[new.names for new in replacements.values()])
    return index.lettered(first_letter(lambda letter: letter not in taken))


def first_letter(is_free: Callable[[str], bool]) -> str:
    return next(name for group in (LETTERS, (f"i{k}" for k in count(1))) for name in group if is_free(name))


def reindexed(root: Expr, positions: Mapping[Expr, Expr], build: Build = Expr.with_args) -> Expr:
    """The tree with free indices replaced. Those that a Reduce binds stay."""
    letters = {letter for old in positions for letter in old.names}
    done = dict(positions)

    def visit(node: Expr) -> Expr:
        if node not in done:
            if letters.isdisjoint(node.names):
                return node
            args = inside(node) if isinstance(node, Reduce) else tuple([visit(arg) for arg in node.args])
            done[node] = node if args == node.args else build(node, args)
        return done[node]

    def inside(node: Reduce) -> tuple[Expr, Expr]:
        free = free_indices(node)
        moves: dict[Expr, Expr] = {old: new for old, new in positions.items() if old in free}
        if any(node.index.letter in new.names for new in moves.values()):
            moves[node.index] = _fresh(node.index, root, moves)
        return reindexed(node.body, moves, build), moves.get(node.index, node.index)

    return visit(root)


def free_indices(root: Expr) -> tuple[Index, ...]:
    """The indices that no Reduce binds, in order of appearance."""
    return root.free


def unapplied(root: Expr) -> Expr:
    """The tree with each named function written out."""
    if not has(Applied, root):
        return root
    return transform(root, lambda node: node.value if isinstance(node, Applied) else node)

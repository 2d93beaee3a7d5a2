"""What a rewrite is, and what it may know about the problem."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from derivgen.deferred import NamedTuple
from derivgen.expr import Expr
from derivgen.expr.indices import bound_indices
from derivgen.expr.nodes import Add, Call, Named, Unknown
from derivgen.expr.traverse import nodes_of, reindexed
from derivgen.records import Assumption, Definition, Phrase, Step
from derivgen.simplify.cost import Costs
from derivgen.simplify.normal.tidier import Tidier


class Move(NamedTuple):
    """An equal expression to put in place of a node. It is kept only if, once tidied, it reads more easily."""

    value: Expr
    reason: Phrase
    shown: bool = False  # it gets a line of its own before it is tidied
    opening: bool = False  # it may lose at first, so further moves are tried before it is judged
    forced: bool = False  # it is kept even if nothing is saved; only for a move that none undoes
    before: tuple[Step, ...] = ()  # lines that lead up to it


class Context:
    """The problem's names and assumptions, and the tidier that has seen its expressions."""

    def __init__(
        self, definitions: Sequence[Definition], assumptions: Sequence[Assumption], written: Sequence[Expr] = ()
    ) -> None:
        roots = [*written, *(definition.body for definition in definitions)]
        self.tidier = Tidier(roots)
        self.costs = Costs()
        self.assumptions = tuple(assumptions)
        self.definitions = {each.name.name: each for each in definitions if isinstance(each.name, Named)}
        self.named: dict[Expr, Named] = {}  # a tidy value -> the name that results may use for it
        # The author's own brackets and functions are rewritten only as part of something larger.
        self.authored = {self.tidier.quietly(node) for node in nodes_of((Add, Call, Unknown), *roots)}

    def body_of(self, node: Expr) -> Expr | None:
        """What a name stands for, tidied."""
        definition = self.definitions.get(node.name) if isinstance(node, Named) else None
        if definition is None or len(definition.name.args) != len(node.args):
            return None
        if definition.name is node:
            return self.tidier.quietly(definition.body)
        if any(bound.letter in node.names for bound in bound_indices(definition.body)):
            return None
        return self.tidier.quietly(reindexed(definition.body, dict(zip(definition.name.args, node.args, strict=True))))

    def resolved(self, node: Expr) -> Expr:
        """The node itself or, for a name, what it stands for."""
        body = self.body_of(node)
        return node if body is None else self.resolved(body)

    def assumed(self, subject: Expr, *kinds: str) -> Assumption | None:
        return next((a for a in self.assumptions if a.subject is subject and a.kind in kinds), None)


# It is given only nodes of the kinds that it is listed under.
Rewrite = Callable[[Context, Any], Iterator[Move]]

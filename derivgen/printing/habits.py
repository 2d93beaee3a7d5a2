"""What is printed only for an author who writes it, and what the rest of the problem leaves clear."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection

from derivgen.deferred import NamedTuple
from derivgen.expr import Expr
from derivgen.expr.build import ONE
from derivgen.expr.nodes import Det, Div, Sum, UnknownMap
from derivgen.expr.traverse import nodes_of, walk
from derivgen.parse.tokens.preferences import preferences_in
from derivgen.printing.entry_spelling import EntryWriter
from derivgen.records import Definition, Problem


class Habits(NamedTuple):
    oslash: bool = False  # a ⊘ b, and not a fraction
    sum_word: bool = False  # sum(x), and not Σ
    stacked_reciprocals: bool = False  # 1/(a/b), and not (a/b)⁻¹
    reused: frozenset[str] = frozenset()  # unknown functions that ∂f/∂x would not place, as they have several uses
    det_bars: bool = False  # |Σ|, and not det(Σ)
    exp_word: bool = False  # exp(x), and not eˣ
    arguments: tuple[tuple[Expr, Expr], ...] = ()  # g and z, where the author defines g(z)
    semicolon: bool = False  # p(x; θ), and not p(x | θ)
    own_delta: bool = False  # δ is a name, and so cannot be Kronecker's
    letters: frozenset[str] = frozenset()  # names and free indices, which the index of a Σ must avoid

    def with_sum_signs(self, root: Expr, taken: frozenset[str] = frozenset()) -> Expr:
        """The tree with each sum of all entries as a Σ over a letter that is not taken, unless the author has sum()."""
        if self.sum_word or not any(node.is_scalar for node in nodes_of(Sum, root)):
            return root
        done: dict[Expr, Expr] = {}

        def visit(node: Expr) -> Expr:
            if isinstance(node, Sum) and node.is_scalar:
                series = EntryWriter(taken | self.letters | root.names).total(node.operand)
                return self.with_sum_signs(series, taken | root.names)
            if node not in done:
                done[node] = node.with_args(tuple(map(visit, node.args)))
            return done[node]

        return visit(root)


def is_stacked_reciprocal(node: Expr) -> bool:
    return isinstance(node, Div) and node.top is ONE and node.is_scalar and isinstance(node.bottom, Div)


def _is_of_one(definition: Definition) -> bool:
    return definition.name.is_scalar and len(definition.parameters) == 1


def habits_of(problem: Problem, letters: Collection[str] = ()) -> Habits:
    nodes = walk(problem.target, *[definition.body for definition in problem.definitions])
    uses = Counter(node.name for node in nodes if isinstance(node, UnknownMap))
    preferred = preferences_in(problem.source)
    return Habits(
        oslash=preferred.oslash,
        sum_word=preferred.sum_word,
        stacked_reciprocals=any(map(is_stacked_reciprocal, nodes)),
        reused=frozenset(name for name, count in uses.items() if count > 1),
        det_bars=preferred.bars and any(isinstance(node, Det) for node in nodes),
        exp_word=preferred.exp_word,
        arguments=tuple((each.name, each.parameters[0]) for each in problem.definitions if _is_of_one(each)),
        semicolon=preferred.semicolon,
        own_delta=any(name.startswith("delta") and not name[5:6].islower() for name in letters),
        letters=frozenset(letters),
    )

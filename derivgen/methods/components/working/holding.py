"""Which parts of a formula hold the entry that is varied, and under what condition on their subscripts."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

from derivgen.expr import Expr
from derivgen.expr.build import ZERO
from derivgen.expr.fold import plus, rebuilt
from derivgen.expr.nodes import Add, Applied, Compare, Div, Extremum, Guarded, Index, Mul, Neg, Reduce, Series
from derivgen.expr.ranges import conditions_to_reach, decided, early_ends
from derivgen.expr.subscripts import label_count, solved_for
from derivgen.expr.traverse import walk
from derivgen.methods.components.notation.kronecker import Conditions, guarded, settled
from derivgen.methods.components.notation.references import Formulas, name_of, reference, subscripts_of

# One place where the entry may occur: the subscripts there, each with the entry's own that it must equal.
Way = tuple[tuple[Expr, Expr], ...]


class Holding:
    def __init__(self, formulas: Formulas, by: Expr, varying: Iterable[str], *, may_guard: bool = True) -> None:
        self._formulas = formulas
        self.by = by
        self.name = name_of(by)
        self.varying = set(varying)
        self.may_guard = may_guard  # else a sum is left whole where the term that holds the entry may be out of range
        self._pins: dict[str, dict[int, Expr]] = {}
        self._decided = cache(decided)  # each line asks of the same few pairs of subscripts

    def ways(self, node: Expr, known: Conditions = ()) -> list[Way]:
        if self.varying.isdisjoint(node.names):
            return []
        if found := reference(node):
            if found.name == self.name:
                way = tuple(zip(found.subscripts, subscripts_of(self.by), strict=False))
            else:
                way = tuple((found.subscripts[k], own) for k, own in self.pins(found.name).items() if node.is_scalar)
            return [] if any(self._decided(Compare(a, b, "=="), known) is False for a, b in way) else [way]
        if isinstance(node, Reduce):
            inside = self.ways(node.body, known)
            ways = [tuple(pair for pair in way if node.index.letter not in pair[0].names) for way in inside]
        elif isinstance(node, Guarded):
            ways = self.ways(node.operand, known + node.conditions)
        else:
            ways = [
                way for arg in node.args[: 1 if isinstance(node, Applied) else None] for way in self.ways(arg, known)
            ]
        return list(dict.fromkeys(ways))

    def pins(self, name: str) -> dict[int, Expr]:
        """The subscripts of a defined name that must be the varied entry's own, or else it does not change."""
        if name not in self._pins:
            head = self._formulas.head(name)
            general = {
                each: each.lettered(f"#{k}") for k, each in enumerate(subscripts_of(head)) if isinstance(each, Index)
            }
            use = self._formulas.letters.moved(head, dict(general.items()))
            found = self.pinned(self._formulas.of(use, self.by) or ZERO, general.values())
            self._pins[name] = {k: found[each] for k, each in enumerate(subscripts_of(use)) if each in found}
        return self._pins[name]

    def pinned(self, node: Expr, indices: Iterable[Index]) -> dict[Expr, Expr]:
        """The value that each of these indices must have for the node to hold the entry, where there is just one."""
        ways = self.ways(node)
        shared = [pair for pair in ways[0] if all(pair in way for way in ways)] if ways else []
        return {
            index: own
            for index in indices
            for subscript, own in shared
            if subscript is index and not conditions_to_reach(index, own, whole_axis=True)
        }

    def linear_operands(self, node: Expr, known: Conditions = ()) -> list[Expr] | None:
        """The operands that hold the entry, if the node is linear in them."""
        if not isinstance(node, (Add, Neg, Mul, Div, Series, Guarded)):
            return None
        if isinstance(node, (Series, Guarded)):
            return [node.args[0]]
        moving = [arg for arg in node.args if self.ways(arg, known)]
        is_curved = (isinstance(node, Mul) and len(moving) > 1) or (isinstance(node, Div) and node.bottom in moving)
        return None if is_curved else moving

    def is_curved(self, node: Expr) -> bool:
        """Whether the derivative takes a rule other than those for sums and constant factors."""
        moving = self.linear_operands(node)
        return (
            not reference(node) and not isinstance(node, Extremum)
            if moving is None
            else any(map(self.is_curved, moving))
        )

    def selected(self, node: Expr, kept: dict[Expr, None], known: Conditions = ()) -> Expr:
        """The formula without the terms that do not hold the entry. `kept` gains i = j for each sum that is cut."""
        if not self.ways(node, known):
            return ZERO
        moving = self.linear_operands(node, known)
        if moving is None:
            return node
        if isinstance(node, Guarded):
            return guarded(self.selected(node.operand, kept, known + node.conditions), node.conditions, known)
        is_sum = isinstance(node, Add)
        node = rebuilt(node, tuple(self.selected(a, kept, known) if is_sum or a in moving else a for a in node.args))
        series = node.operand if isinstance(node, Neg) else node
        if is_sum or not isinstance(series, Series) or (terms := self._terms(series, kept, known)) is None:
            return node
        return terms if series is node else rebuilt(node, (terms,))

    def _terms(self, node: Series, kept: dict[Expr, None], known: Conditions) -> Expr | None:
        index, values = node.index, dict[Expr, None]()
        for way in self.ways(node.body, known):
            value = next(filter(None, (solved_for(index, *pair) for pair in way)), None)
            if value is None:
                return None
            if not any(decided(Compare(value, other, "==")) for other in values):
                if any(decided(Compare(value, other, "!=")) is not True for other in values):
                    return None  # the two might be one term
                values[value] = None
        is_whole = index.last not in early_ends(walk(node))
        needs = {value: conditions_to_reach(index, value, whole_axis=is_whole) for value in values}
        if not self.may_guard and any(needs.values()):
            return None
        kept.update(dict.fromkeys(Compare(index, value, "==") for value in values))
        terms = [guarded(self._formulas.letters.moved(node.body, {index: v}), needs[v]) for v in values]
        return settled(plus(*terms), known, shifts=any(needs.values()))

    def deciding_pair(self, formula: Expr) -> tuple[Expr, Expr] | None:
        """The two subscripts, if a function in the formula holds the entry in one more place when they are equal."""
        pairs: dict[tuple[Expr, Expr], None] = {}

        def visit(node: Expr, bound: frozenset[str]) -> None:
            if (moving := self.linear_operands(node)) is not None:
                for part in moving:
                    visit(part, bound | {node.index.letter} if isinstance(node, Series) else bound)
                return
            ways = self.ways(node)
            for subscript, own in [pair for way in ways for pair in way if any(pair not in other for other in ways)]:
                if bound.isdisjoint(subscript.names) and subscript is not own:
                    pairs[subscript, own] = None

        visit(formula, frozenset())
        if len(pairs) != 1:
            return None
        ((subscript, own),) = pairs
        if not isinstance(own, Index):
            return None
        is_alike = own.lettered(subscript.letter) is subscript if isinstance(subscript, Index) else False
        return (subscript, own) if is_alike or own.covers(label_count(subscript)) else None

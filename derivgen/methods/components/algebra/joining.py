"""Sums that are the same under another letter, by symmetry or on two halves of a range become one."""

from __future__ import annotations

from itertools import combinations

from derivgen.expr import Expr
from derivgen.expr.build import compare
from derivgen.expr.fold import substitute
from derivgen.expr.indices import free_letters
from derivgen.expr.nodes import Add, Compare, Guarded, Index, Kronecker, Mul, Series
from derivgen.expr.ranges import decided
from derivgen.expr.subscripts import label_count
from derivgen.expr.traverse import nodes_of, replace, walk
from derivgen.methods.components.algebra.likeness import Likeness
from derivgen.methods.components.notation.kronecker import settled, unguarded
from derivgen.methods.components.notation.references import Formulas, name_of, references_in, subscripts_of
from derivgen.methods.workspace import Workspace, assumed_symmetric
from derivgen.records import Phrase, Role, Step, phrase
from derivgen.simplify import Simplifier
from derivgen.simplify.normal.terms import Term, merged, single


def with_labels_put_in(line: Expr) -> list[Step]:
    """Beside the factor 1[y = k], the label y is k."""
    for node in nodes_of(Mul, line):
        for factor in node.factors:
            for label, value in (factor.args, factor.args[::-1]) if isinstance(factor, Kronecker) else ():
                if label_count(label) and isinstance(value, Index) and value.covers(label_count(label)):
                    others = [each if each is factor else replace(each, {label: value}) for each in node.factors]
                    if tuple(others) != node.factors:
                        reason = phrase("label-is", same=compare(label, "==", value))
                        return [Step(substitute(line, {node: settled(Mul(tuple(others)))}), (reason,))]
    return []


class Joiner:
    def __init__(self, space: Workspace, formulas: Formulas, simplifier: Simplifier, likeness: Likeness) -> None:
        self._space, self._formulas, self._likeness = space, formulas, likeness
        self._simplifier, self._tidier = simplifier, simplifier.tidier

    def steps(self, line: Expr) -> list[Step]:
        """The next line for a tidy one, if there is any."""
        if found := self._by_symmetry(line):
            return [found]
        for node in walk(line):
            terms = self._tidier.terms(node) if isinstance(node, Add) else []
            for first, second in combinations(terms, 2):
                if joined := self._joined(first, second):
                    rest = [joined[0] if each is first else each for each in terms if each is not second]
                    return [Step(substitute(line, {node: self._tidier.write_sum(rest, node.shape)}), (joined[1],))]
        return []

    def _by_symmetry(self, line: Expr) -> Step | None:
        """Where a symmetric array stands both ways round, the fixed subscript goes first."""
        free = free_letters(line)
        sides: dict[str, dict[Expr, bool]] = {}
        for use in references_in(line):
            fixed = [each.names <= free for each in subscripts_of(use)]
            if use.is_scalar and fixed in ([True, False], [False, True]):
                sides.setdefault(name_of(use), {})[use] = fixed[0]
        for name, uses in sides.items():
            turned = {use: self._turned(use) for use, is_in_order in uses.items() if not is_in_order}
            if turned and len(turned) < len(uses) and (reason := self._symmetry(name, *next(iter(turned.items())))):
                return Step(substitute(line, turned), (reason,))
        return None

    @staticmethod
    def _turned(use: Expr) -> Expr:
        return use.with_args((*use.args[:-2], *use.args[:-3:-1]))

    def _symmetry(self, name: str, use: Expr, turned: Expr) -> Phrase | None:
        for each in assumed_symmetric(self._space.problem):
            if each.names == {name}:
                return phrase("symmetric", Role.USES_SYMMETRY, subject=each)
        definition = self._space.definitions.get(name)
        heads = subscripts_of(self._formulas.head(name)) if definition else ()
        if len(use.args) < 2 or len({(i.first, i.last) for i in heads if isinstance(i, Index)}) != 1:
            return None
        keys = [self._likeness.key(self._simplifier.tidy(f)) for f in map(self._formulas.of, (use, turned)) if f]
        return (
            phrase("identity", identity=compare(use, "==", turned)) if len(keys) == 2 and keys[0] == keys[1] else None
        )

    def _sum_in(self, term: Term) -> Series | None:
        sums = [base for base, power in term.factors.items() if isinstance(base, Series) and power == 1]
        return sums[0] if len(sums) == 1 else None

    def _joined(self, first: Term, second: Term) -> tuple[Term, Phrase] | None:
        one, other = self._sum_in(first), self._sum_in(second)
        if one is None or other is None or one.shape != other.shape:
            return None
        index = one.index
        if (
            other.index.lettered(index.letter) is not index
            or first.without(one).factors != second.without(other).factors
        ):
            return None
        if index is not other.index and index.letter in free_letters(other):
            return None
        moved = self._formulas.letters.moved(other.body, {other.index: index})
        (body, conditions), (other_body, other_conditions) = unguarded(one.body), unguarded(moved)
        ratio = self._sign_between(body, other_body)
        if ratio is None:
            return None
        if all(decided(a, other_conditions) for a in conditions) and all(
            decided(b, conditions) for b in other_conditions
        ):
            total = Term(first.coefficient + ratio * second.coefficient, first.factors)
            return total, phrase("same-sum")
        if first.coefficient == ratio * second.coefficient and (apart := _either_side(conditions, other_conditions)):
            whole = self._tidier.quietly(Series(Guarded(body, (_about(index, apart),)), index))
            return merged((first.without(one), self._tidier.term(whole))), phrase("either-side")
        return None

    def _sign_between(self, first: Expr, second: Expr) -> int | None:
        """1 or -1 if the two terms are the same but for brackets that are the other way round."""
        tidier, key = self._tidier, self._likeness.key
        one, other = (tidier.term(tidier.quietly(each)) for each in (first, second))
        known = {key(base) for base in one.factors}
        parts = [Term(other.coefficient, {})]
        for base, power in other.factors.items():
            is_turned = isinstance(base, Add) and isinstance(power, int) and key(base) not in known
            parts.append(
                single(tidier.opposite(base)).scaled(-1).raised(int(power)) if is_turned else single(base, power)
            )
        other = merged(parts)
        if self._likeness.powers(one) != self._likeness.powers(other):
            return None
        return 1 if one.coefficient == other.coefficient else -1 if one.coefficient == -other.coefficient else None


def _either_side(first: tuple[Expr, ...], second: tuple[Expr, ...]) -> Compare | None:
    """j ≠ k, for j < k and j > k."""
    match first, second:
        case (Compare(left, right, "<" | ">") as one,), (Compare() as other,):
            opposite = Compare(right, left, one.relation)
            if decided(opposite, second) and decided(other, [opposite]):
                return Compare(left, right, "!=")
    return None


def _about(index: Index, condition: Compare) -> Compare:
    return Compare(index, condition.left, "!=") if condition.right is index else condition

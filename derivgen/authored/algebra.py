"""Names the algebra between two equal expressions. A name is given only where that move takes one to the other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator

from derivgen import check
from derivgen.expr import SCALAR, Expr
from derivgen.expr.build import ONE, compare, size, value_of
from derivgen.expr.fold import factors_of, plus, substitute, terms_of, times, transposed_inside
from derivgen.expr.nodes import (
    Add,
    Div,
    Dot,
    Entry,
    Index,
    Kronecker,
    MatMul,
    Mul,
    Named,
    Neg,
    Pow,
    Rate,
    Series,
    Trace,
    Transpose,
)
from derivgen.expr.traverse import free_indices, reindexed, transform, unapplied, walk
from derivgen.methods.workspace import Workspace, names_in, substitution
from derivgen.records import Phrase, Role, phrase
from derivgen.simplify.expansion import expanded
from derivgen.simplify.logarithms import taken_apart
from derivgen.simplify.normal.terms import Term
from derivgen.simplify.rewrites.definitions import since
from derivgen.simplify.simplifier import LINE_REWRITES, REWRITES

_LARGEST_SPREAD, _LARGEST_QUOTED = 80, 14
Reasons = tuple[Phrase, ...]
SIMPLIFY = phrase("arithmetic", Role.ROUTINE | Role.UNREMARKABLE)
RESPELT = phrase("")  # the same but for its spelling, which needs no word
_REARRANGE = phrase("reorder", Role.ROUTINE | Role.UNREMARKABLE)


def _differences(before: Expr, after: Expr) -> list[tuple[Expr, Expr]]:
    """The pair, after the ever smaller parts in which alone the two differ."""
    pairs = [(before, after)]
    if type(before) is type(after) and isinstance(before, (Add, Mul)):
        old, new = Counter(before.args) - Counter(after.args), Counter(after.args) - Counter(before.args)
        joined = plus if isinstance(before, Add) else times
        if old and new and old.total() < len(before.args):
            return _differences(joined(*old.elements()), joined(*new.elements())) + pairs
    elif before.args and before.is_like(after) and len(before.args) == len(after.args):
        changed = [(old, new) for old, new in zip(before.args, after.args, strict=True) if old is not new]
        return _differences(*changed[0]) + pairs if len(changed) == 1 else pairs
    return pairs


def _unlettered(root: Expr) -> Expr:
    """Each sum's index is named by how many sums it holds inside one another."""

    def depth(node: Expr) -> int:
        return isinstance(node, Series) + max(map(depth, node.args), default=0)

    def renamed(node: Expr) -> Expr:
        if not isinstance(node, Series):
            return node
        index = node.index.lettered(f"~{depth(node)}")
        return Series(reindexed(node.body, {node.index: index}), index)

    return transform(unapplied(root), renamed)


def _count(kind: type[Expr], node: Expr) -> int:
    return isinstance(node, kind) + sum(_count(kind, arg) for arg in node.args if not isinstance(node, Rate))


def _inside_sums(node: Expr) -> int:
    """How many names stand under a sum and do not have its index."""
    sums = [each for each in walk(node) if isinstance(each, Series)]
    return sum(
        isinstance(part, (Named, Entry)) and part.is_scalar and each.index not in free_indices(part)
        for each in sums
        for part in walk(each.body)
    )


def _outer_terms(node: Expr) -> int:
    return len(terms_of(node.operand if isinstance(node, Neg) else node))


def _fractions(node: Expr) -> int:
    """How many of its terms have a denominator that holds a name."""
    unsigned = [term.operand if isinstance(term, Neg) else term for term in terms_of(node)]
    return sum(any(isinstance(f, Div) and f.bottom.names for f in factors_of(term)) for term in unsigned)


class Algebra:
    def __init__(self, space: Workspace) -> None:
        self._space, self._simplifier = space, space.simplifier

    def tidy(self, node: Expr) -> Expr:
        return self._simplifier.tidy(unapplied(node))

    def is_same(self, one: Expr, other: Expr) -> bool:
        """But for order, arithmetic, cancelling and the letters of their sums."""
        return self.tidy(_unlettered(one)) is self.tidy(_unlettered(other))

    def multiplied_out(self, node: Expr) -> Expr:
        return self.tidy(_unlettered(self._spread(node)))

    def between(self, before: Expr, after: Expr) -> Reasons:
        tests: list[Callable[[Expr, Expr], Reasons]] = [self._turned, self._tidied, self._substituted, self._logarithms]
        tests += [self._totals, self._regrouped, self._rewritten, self._simplified]
        pairs = [pair for pair in _differences(unapplied(before), unapplied(after)) if pair[0].shape == pair[1].shape]
        found = next((found for old, new in pairs for test in tests if (found := test(old, new))), ())
        return found or (self._quoted(*pairs[0]) if pairs[1:] else ())

    def _quoted(self, old: Expr, new: Expr) -> Reasons:
        """A small part has changed, by an identity that has no name here."""
        space = self._space
        if old.size + new.size > _LARGEST_QUOTED or not (old.args or new.args):
            return ()
        holds = check.compare(space.problem, tuple(space.definitions.values()), old, new) == "verified"
        return (phrase("identity", identity=compare(old, "==", new)),) * holds

    def _totals(self, old: Expr, new: Expr) -> Reasons:
        """A sum over an index that is assumed to be 1."""
        for node in walk(old):
            if isinstance(node, Series) and isinstance(node.body, Entry) and node.body.indices[-1] is node.index:
                fact = self._simplifier.context.assumed(node.body.array, "one-hot", "sums to 1")
                if fact and self.is_same(substitute(old, {node: ONE}), new):
                    return (phrase("assumed-total", identity=compare(node, "==", ONE), kind=fact.kind),)
        return ()

    def _turned(self, old: Expr, new: Expr) -> Reasons:
        """A trace cycled, or a transpose moved."""
        if isinstance(old, Trace) and isinstance(new, Trace) and isinstance(old.operand, MatMul):
            factors = old.operand.factors
            if isinstance(new.operand, MatMul) and new.operand.factors in [
                factors[k:] + factors[:k] for k in range(1, len(factors))
            ]:
                return (phrase("trace-cyclic", Role.TURNS_TRACE),)
        if isinstance(old, Trace) and isinstance(new, Trace):
            is_turned = new.operand in (Transpose(old.operand), transposed_inside(old.operand))
            return (phrase("trace-transpose", Role.TURNS_TRACE),) * is_turned
        if isinstance(new, Trace) and new.operand is old:
            return (phrase("scalar-trace"),)
        if isinstance(old, MatMul) and old.is_scalar and MatMul(tuple(map(transposed_inside, old.args[::-1]))) is new:
            return (phrase("scalar-transpose"),)
        for whole, parts in ((old, new), (new, old)):
            if isinstance(whole, Transpose) and isinstance(whole.operand, MatMul):
                return (phrase("transpose-product"),) * (transposed_inside(whole.operand) is parts)
        return ()

    def _tidied(self, old: Expr, new: Expr) -> Reasons:
        if not self.is_same(old, new):
            return ()
        done, undone = (self._simplifier.tidier.explained(each)[1] for each in (old, new))
        named = [event for event in done if event not in undone and Role.UNREMARKABLE not in event.role]
        if named and new.size <= old.size:
            return tuple(named[:2])
        if _inside_sums(new) < _inside_sums(old):
            return (phrase("out-of-sums"),)
        if Counter(old.args) == Counter(new.args) and old.is_like(new):
            return (_REARRANGE,)
        return (SIMPLIFY,) if new.size < old.size else (RESPELT,)

    def _substituted(self, old: Expr, new: Expr) -> Reasons:
        """Names written out, or put in."""
        for short, long in ((old, new), (new, old)):
            kept = set(names_in(long))
            bodies = {name: body for name in names_in(short) if (body := self._space.body(name)) is not None}
            for chosen in ({n: body for n, body in bodies.items() if n not in kept}, bodies):
                if chosen and self.is_same(self._space.inlined(short, chosen.__contains__), long):
                    if short is old:
                        return (substitution(dict[Expr, Expr](chosen.items())),)
                    return tuple(since(name, body) for name, body in chosen.items())
        return ()

    def _logarithms(self, old: Expr, new: Expr) -> Reasons:
        """The check has shown that the line holds, so what stands under a logarithm may be taken as positive."""
        before, after = (taken_apart(each, is_positive=lambda _: True) for each in (old, new))
        if not self.is_same(before[-1].value if before else old, after[-1].value if after else new):
            return ()
        done, left = (Counter(each for step in steps for each in step.reasons) for steps in (before, after))
        return tuple(done - left)[:2] or ((phrase("logarithms"),) if left - done else ())

    def _regrouped(self, old: Expr, new: Expr) -> Reasons:
        """Both come to the same once brackets are multiplied out and sums are split."""
        if self.multiplied_out(old) is not self.multiplied_out(new):
            return ()
        terms, sums, fractions = (
            measure(new) - measure(old) for measure in (_outer_terms, lambda n: _count(Series, n), _fractions)
        )
        if _count(Kronecker, new) < _count(Kronecker, old):
            return (phrase("kronecker"),)
        if sums:
            return (
                (phrase("sum-apart" if sums > 0 else "join-series"),)
                if _count(Series, old) * _count(Series, new)
                else ()
            )
        if _inside_sums(new) < _inside_sums(old) and self._brackets(new) == self._brackets(old):
            return (phrase("out-of-sums"),)
        if isinstance(old, Div) and isinstance(old.top, Add) and terms > 0:
            return (phrase("sigmoid-split"),)
        if isinstance(new, Div) and terms < 0 and _fractions(old) > 1:
            return (phrase("join-fractions", Role.JOINS_FRACTIONS),)
        brackets = self._brackets(new) - self._brackets(old)
        if brackets < 0 and terms >= 0:
            return (phrase("multiply-out"),)
        return (phrase("factor"),) if brackets > 0 and terms <= 0 and fractions <= 0 else ()

    def _brackets(self, node: Expr) -> int:
        """How many sums stand as a factor, or under a power or a transpose."""
        if isinstance(node, Div):
            return self._brackets(node.top)
        if not isinstance(node, (Add, Neg, Mul, MatMul, Dot, Pow, Transpose, Series, Trace)):
            return 0
        inner = sum(isinstance(arg, Add) for arg in node.args) * (not isinstance(node, (Add, Series, Trace)))
        return inner + sum(map(self._brackets, node.args))

    def _summed(self, term: Expr, index: Index) -> Expr:
        """The sum of a product over an index, with the factors outside that do not have it."""
        tidier = self._simplifier.tidier
        whole = tidier.term(self.tidy(term))
        inside = {base: power for base, power in whole.factors.items() if index in free_indices(base)}
        if not term.is_scalar:
            return Series(term, index)
        total = Series(tidier.write(Term(1, inside), SCALAR), index) if inside else size(index.count)
        return times(tidier.write(whole.without(*inside), SCALAR), total)

    def _spread(self, node: Expr) -> Expr:
        def opened(part: Expr) -> Expr:
            if isinstance(part, Pow) and isinstance(part.base, Add) and (count := value_of(part.exponent)) in (2, 3):
                return expanded(Mul((part.base,) * int(count or 0)))
            if isinstance(part, Series):
                return plus(*[self._summed(term, part.index) for term in terms_of(expanded(self.tidy(part.body)))])
            return part

        return expanded(self.tidy(expanded(transform(node, opened)))) if node.size < _LARGEST_SPREAD else node

    def _moves(self, line: Expr) -> Iterator[tuple[Expr, Phrase]]:
        """What each of the simplifier's rewrites makes of a tidy line."""
        context = self._simplifier.context
        for rewrite in LINE_REWRITES:
            yield from [(move.value, move.reason) for move in rewrite(context, line)]
        for node in walk(line):
            for rewrite in REWRITES.get(type(node), ()):
                yield from [(substitute(line, {node: move.value}), move.reason) for move in rewrite(context, node)]

    def _rewritten(self, old: Expr, new: Expr) -> Reasons:
        """One rewrite. Only an identity is also read backwards."""
        for value, reason in self._moves(self.tidy(old)):
            if self.is_same(value, new):
                return (reason,)
        for value, reason in self._moves(self.tidy(new)):
            if "identity" in dict(reason.slots) and self.is_same(value, old):
                return (reason,)
        return ()

    def _simplified(self, old: Expr, new: Expr) -> Reasons:
        """A line on the simplifier's own way."""
        reasons: list[Phrase] = []
        for step in self._simplifier.steps(old):
            reasons += [each for each in step.reasons if not each.role & (Role.UNREMARKABLE | Role.REARRANGES)]
            if self.is_same(step.value, new):
                named = tuple(dict.fromkeys(reasons))
                return named if 0 < len(named) < 3 else (SIMPLIFY,)
        return ()

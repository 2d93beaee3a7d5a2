"""The normal form that every line is kept in: one fraction a term, like terms collected, brackets left shut."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from fractions import Fraction

from derivgen.expr import SCALAR, Dim, Expr, Shape
from derivgen.expr.build import ONE, ZERO, add, zeros
from derivgen.expr.fold import is_zero, spread
from derivgen.expr.functions import ABS, EXP, SQRT, is_call
from derivgen.expr.nodes import (
    Add,
    Applied,
    Broadcast,
    Call,
    Differential,
    Div,
    Dots,
    Guarded,
    Matrix,
    Mean,
    Member,
    Mul,
    Neg,
    Number,
    Pow,
    Rate,
)
from derivgen.expr.ranges import early_ends
from derivgen.expr.traverse import has, walk
from derivgen.records import Phrase, Role, phrase
from derivgen.simplify.normal import function_values, matrix_products, products, reductions
from derivgen.simplify.normal.protocol import Rule, Tidying
from derivgen.simplify.normal.term_order import in_reading_order
from derivgen.simplify.normal.terms import Monomial, Term, exact, merged
from derivgen.simplify.normal.written_out import entry_by_entry

_ARITHMETIC = phrase("arithmetic", Role.ROUTINE | Role.UNREMARKABLE)

_LEFT_ALONE = (Rate, Differential, Dots, Member, Applied)


class Tidier:
    """Tidies the expressions of one problem.

    Equal sums and products are always written as they were first seen. So the author's order survives, and two
    spellings of one value become one node.
    """

    def __init__(self, written: Iterable[Expr] = ()) -> None:
        written = list(written)
        nodes = walk(*written)
        self.decimals = any(isinstance(node, Number) and isinstance(node.value, Fraction) for node in nodes)
        # An author who writes x/2 beside 0.04 keeps the half as a fraction.
        self.divisors = {n.bottom.value for n in nodes if isinstance(n, Div) and isinstance(n.bottom, Number)}
        self.means = has(Mean, *written)
        self.summands: dict[Expr, Expr] = {}  # for each spelling of a dot product, the vector whose entries it sums
        self.being_transposed: set[Expr] = set()  # the sums whose transpose is being taken outside
        self.early_ends: set[Dim] = early_ends(nodes)
        self._forms: dict[Hashable, Expr] = {}
        self._tidied: dict[Expr, tuple[Expr, tuple[Phrase, ...]]] = {}
        self._terms: dict[Expr, Term] = {}
        self._opposites: dict[Expr, Expr] = {}
        self._events: list[Phrase] = []
        self.keeps_order = True
        for root in written:
            self.tidy(root)
        self.keeps_order = False

    @property
    def work(self) -> int:
        return len(self._tidied) + len(self._forms)

    def tidy(self, node: Expr) -> Expr:
        if not node.args:
            return node
        known = self._tidied.get(node)
        if known is None:
            outer, self._events = self._events, []
            result = self._tidy(node)
            known = self._tidied[node] = result, tuple(dict.fromkeys(self._events)) if result is not node else ()
            self._tidied.setdefault(result, (result, ()))
            self._events = outer
        if known[1]:
            self._events += known[1]
        return known[0]

    def explained(self, node: Expr) -> tuple[Expr, tuple[Phrase, ...]]:
        """The tidy form, and what was done on the way that a reader would want named."""
        return self.quietly(node), self._tidied[node][1] if node.args else ()

    def quietly(self, node: Expr) -> Expr:
        noted = len(self._events)
        result = self.tidy(node)
        del self._events[noted:]
        return result

    def note(self, event: Phrase) -> None:
        self._events.append(event)

    def first_form(self, key: Hashable, form: Expr) -> Expr:
        return self._forms.setdefault(key, form)

    def term(self, node: Expr) -> Term:
        """A tidy expression as one term. A sum is a single base."""
        term = self._terms.get(node)
        if term is None:
            term = self._terms[node] = products.read(self, node)
        return term

    def terms(self, node: Expr) -> list[Term]:
        return list(map(self.term, node.terms)) if type(node) is Add else [] if is_zero(node) else [self.term(node)]

    def times(self, *terms: Term) -> Term:
        return products.settled(self, merged(terms, self.note))

    def write(self, term: Term, shape: Shape) -> Expr:
        if term.coefficient < 0:
            return Neg(self.write(term.scaled(-1), shape))
        key = (term.coefficient, term.monomial, shape)
        form = self._forms.get(key)
        if form is None:
            form = matrix_products.special_product(self, term, shape) or products.write(self, term, shape)
            form = self._forms.setdefault(key, form)
        return form

    def write_sum(self, terms: Iterable[Term], shape: Shape) -> Expr:
        collected: dict[Monomial, Term] = {}
        for term in self._opened(terms):
            monomial = term.monomial
            before = collected.get(monomial)
            if before is not None:
                self.note(phrase("collect") if monomial else _ARITHMETIC)
                term = Term(exact(before.coefficient + term.coefficient), before.factors)
            collected[monomial] = term
        kept = [term for term in collected.values() if term.coefficient]
        if len(kept) < 2:
            return self.write(kept[0] if kept else Term(0, {}), shape)
        key = (
            frozenset((term.coefficient, monomial) for monomial, term in collected.items() if term.coefficient),
            shape,
        )
        return self._forms.get(key) or self._forms.setdefault(key, self._new_sum(kept, shape))

    def write_each(self, terms: list[Term], shape: Shape) -> Expr:
        """The terms side by side, not collected."""
        parts = [self.write(t, SCALAR if all(b.is_scalar for b in t.factors) else shape) for t in terms]
        whole = add(*parts) if parts else ZERO
        return whole if whole.shape == shape else self.write(self.term(whole), shape)

    def opposite(self, node: Expr) -> Expr:
        if node in self._opposites:
            return self._opposites[node]
        noted = len(self._events)
        kept, self.keeps_order = self.keeps_order, False  # the author did not write this sum
        terms = [term.scaled(-1) for term in self.terms(node)]
        opposite = self.write_sum(sorted(terms, key=lambda term: term.coefficient < 0), node.shape)
        self.keeps_order = kept
        if len(self._events) == noted:  # else it must note those again
            self._opposites[node] = opposite
        return opposite

    def _opened(self, terms: Iterable[Term]) -> list[Term]:
        """Brackets with nothing but a sign in front are dropped."""
        opened: list[Term] = []
        for term in terms:
            base = next(iter(term.factors)) if len(term.factors) == 1 and abs(term.coefficient) == 1 else None
            inside = matrix_products.terms_inside(self, base) if base is not None and term.factors[base] == 1 else None
            opened += [term] if inside is None else [part.scaled(term.coefficient) for part in inside]
        return opened

    def _new_sum(self, terms: list[Term], shape: Shape) -> Expr:
        special = matrix_products.special_sum(self, terms, shape)
        if special is not None:
            return special
        return self.write_each(terms if self.keeps_order else in_reading_order(terms, shape), shape)

    def _tidy(self, node: Expr) -> Expr:
        if isinstance(node, _LEFT_ALONE):
            return node
        node = node.with_args(tuple([self.tidy(arg) for arg in node.args]))
        if Matrix in map(type, node.args) and (written := entry_by_entry(self, node)):
            return written
        if (value := function_values.plain_value(self, node)) is not None:
            return spread(value, node.shape)
        rule = TIDIERS.get(type(node))
        return rule(self, node) if rule else node


def _sum(tidier: Tidying, node: Add) -> Expr:
    return tidier.write_sum([term for part in node.terms for term in tidier.terms(part)], node.shape)


def _product(tidier: Tidying, node: Mul) -> Expr:
    return tidier.write(tidier.times(*map(tidier.term, node.factors)), node.shape)


def _guarded(_: Tidying, node: Guarded) -> Expr:
    """A condition on numbers alone has become 0 or 1."""
    if any(map(is_zero, node.conditions)):
        return zeros(node.shape)
    still_open = tuple(condition for condition in node.conditions if condition is not ONE)
    return Guarded(node.operand, still_open) if still_open else node.operand


def _quotient(tidier: Tidying, node: Div) -> Expr:
    return tidier.write(tidier.times(tidier.term(node.top), products.raised(tidier, node.bottom, -1)), node.shape)


def _as_term(tidier: Tidying, node: Expr) -> Expr:
    term = tidier.times(tidier.term(node))
    if any(is_call(base, ABS) for base in term.factors) and not any(is_call(part, ABS) for part in walk(node)):
        tidier.note(phrase("root-of-square"))
    return tidier.write(term, node.shape)


def _call(tidier: Tidying, node: Call) -> Expr:
    return _as_term(tidier, node) if node.function in (SQRT, EXP) else node


# A kind with no entry only has its operands tidied.
TIDIERS: dict[type[Expr], Rule] = {
    Add: _sum,
    Mul: _product,
    Div: _quotient,
    Guarded: _guarded,
    Neg: _as_term,
    Pow: _as_term,
    Broadcast: _as_term,
    Call: _call,
    **matrix_products.TIDIERS,
    **reductions.TIDIERS,
}

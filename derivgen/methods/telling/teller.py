"""States a rule in a sentence where it is first used, with the reason that it holds."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress

from derivgen.deferred import replace
from derivgen.expr import Dim, Expr
from derivgen.expr.build import TWO, compare
from derivgen.expr.fold import minus, negative, over, plus, power, product, substitute, times, transposed
from derivgen.expr.functions import EXP, LN, SQRT
from derivgen.expr.layouts import Layout
from derivgen.expr.nodes import (
    Det,
    Diag,
    Diff,
    Differential,
    Div,
    Dot,
    Entry,
    Index,
    Inverse,
    LogSumExp,
    MatMul,
    Mean,
    Mul,
    Norm,
    Pow,
    Series,
    Softmax,
    Sum,
    Symbol,
    Trace,
)
from derivgen.expr.traverse import nodes_of, walk
from derivgen.methods.entrywise import Entrywise, NoEntryFormError
from derivgen.methods.layout import fitted, laid_out
from derivgen.methods.naming.namer import Namer
from derivgen.methods.structure import Structure
from derivgen.records import Phrase, Section, phrase
from derivgen.rules.jacobians import is_entry_by_entry
from derivgen.rules.quadratic_forms import quadratic_form
from derivgen.rules.sweeps import is_elementwise, operands, squared_norm_like, squared_vector

_LARGEST_QUOTED = 16


def _equal(left: Expr, right: Expr) -> Expr:
    return compare(left, "==", right)


class Teller:
    """Collects the sentences for the section that is being written. None is said twice in a derivation."""

    def __init__(self, namer: Namer, layout: Layout) -> None:
        self._namer = namer
        self._layout = layout
        self._entries = Entrywise(namer)
        self._said: set[Hashable] = set()
        self._pending: list[Phrase] = []
        self._placed: dict[Expr, list[Phrase]] = {}
        self._general: set[Expr] = set()  # the letters that stand for any value
        self._lettered: set[frozenset[str]] = set()  # those of them that a sentence has used

    def before(self, start: Expr) -> None:
        """What has been said since the last call stands before the first chain with this start."""
        self._placed.setdefault(start, []).extend(self._pending)
        self._pending = []

    def placed(self, sections: Sequence[Section]) -> list[Section]:
        """The sections with those sentences in them. Each is a paragraph of its own."""
        done: list[Section] = []
        for section in sections:
            if not any(self._placed.get(chain.start) for chain in section.chains):
                done.append(section)
                continue
            done.append(replace(section, chains=(), figures=()))
            for chain in section.chains:
                for note in self._placed.pop(chain.start, ()):
                    if done[-1].notes or done[-1].chains or done[-1].definitions:
                        done.append(Section(None))
                    done[-1] = replace(done[-1], notes=(note,))
                done[-1] = replace(done[-1], chains=(*done[-1].chains, chain))
            done[-1] = replace(done[-1], figures=section.figures)
        return done

    def say(self, sentence: Phrase, topic: Hashable = None) -> None:
        if self.is_new(topic or sentence):
            self._pending.append(sentence)

    def is_new(self, topic: Hashable) -> bool:
        """True the first time that it is asked."""
        is_new = topic not in self._said
        self._said.add(topic)
        return is_new

    def letter(self, value: Expr, candidates: str) -> Expr:
        """The value if it is a name, and otherwise a letter that stands for any value of its shape."""
        if isinstance(value, Symbol):
            return value
        self._general.add(letter := Symbol(self._namer.spare(candidates), value.shape))
        return letter

    def pair(self, *candidates: str, shape: tuple[Dim, Dim] = (1, 1)) -> tuple[Expr, Expr]:
        """Two letters that belong together."""
        free = (each for each in candidates if all(self._namer.spare(letter) == letter for letter in each))
        first, second = list(next(free, "")) or [self._namer.spare(letter) for letter in candidates[0]]
        return Symbol(first, shape), Symbol(second, shape)

    def derivatives_within(self, root: Expr, structure: Structure) -> None:
        """The rules for arrays that a derivative taken in one line rests on."""
        inside_square = set[Expr]()
        for node in reversed(walk(root)):
            is_summed = root.is_scalar and is_elementwise(node)  # so no Jacobian of it shows
            if structure.varies(node) and node not in inside_square and not is_summed:
                self.derivative(node, structure)
            if squared_vector(node) is not None:
                inside_square.update(arg for arg in node.args if isinstance(arg, Norm))

    def derivative(self, node: Expr, structure: Structure) -> tuple[Phrase, ...]:
        """The rule for the node's outermost operation, if that mixes the entries of a column.

        Returns the reason that says what the letters of the rule stand for here, if it needs one.
        """
        moving, meanings = structure.moving(node), dict[Expr, Expr]()

        def letter(value: Expr, candidates: str = "uvrs") -> Expr:
            meanings[found := self.letter(value, candidates)] = value
            return found

        pending = len(self._pending)
        if (form := quadratic_form(node, structure.varies)) is not None:
            self._quadratic(letter(form.vector), letter(form.matrix, "BMCS"))
        elif squared_vector(node) is not None and moving[0].is_column:
            self._squared_norm(node, letter(moving[0]))
        elif isinstance(node, Norm) and node.order == 2 and node.operand.is_column:
            self._norm(letter(node.operand))
        elif isinstance(node, Softmax) and node.is_column:
            self.softmax(letter(node, "pqsa"), letter(node.operand))
        elif isinstance(node, LogSumExp) and node.operand.is_column:
            self._log_sum_exp(letter(node.operand))
        elif isinstance(node, (Sum, Mean)) and node.operand.is_column:
            self._total(node, structure)
        elif node.is_vector and is_elementwise(node) and not structure.is_combination(node):
            if all(part.is_vector for part in moving):
                self.say(phrase("rule-diagonal"))
        elif isinstance(node, (MatMul, Dot)) and len(moving) == 1 and moving[0].is_vector:
            rest = product(*[arg for arg in node.args if arg is not moving[0]])
            if node.is_scalar and moving[0] in (node.args[0], node.args[-1]):
                self._dot(letter(fitted(rest, (rest.length, 1)), "acbq"), letter(fitted(moving[0], (rest.length, 1))))
            elif node.is_column and node.args[-1] is moving[0]:
                self._linear_map(letter(rest, "BMCS"), letter(moving[0]))
        values = tuple(_equal(name, value) for name, value in meanings.items() if name is not value)
        is_short = sum(value.size for value in values) <= _LARGEST_QUOTED
        letters = {name.names for name, value in meanings.items() if name is not value}
        if len(self._pending) > pending:
            self._lettered |= letters
        return (phrase("with-values", values=values),) if values and is_short and letters <= self._lettered else ()

    def product_rule(self, node: Mul | Div, structure: Structure, *, is_split: bool) -> None:
        """States the rule, and says which part is which."""
        parts = structure.moving(node)
        if len(parts) == 2:
            is_second = not self._said.isdisjoint(("rule-product", "rule-quotient"))
            first, second = self.pair(*("uv", "gh", "pq", "rs")[is_second:])
            key = "rule-product" if isinstance(node, Mul) else "rule-quotient"
            self.say(
                phrase(
                    key,
                    split=int(is_split),
                    u=first,
                    v=second,
                    parts=(_equal(first, parts[0]), _equal(second, parts[1])),
                ),
                key,
            )

    def scaled_vector(self, vector: Expr, variable: Expr) -> None:
        """The product rule for a scalar times a column, both of which vary."""
        scalar, column = Symbol(self._namer.spare("scgh")), Symbol(self._namer.spare("vugh"), vector.shape)
        whole, entry = times(scalar, column), Entry(column, (self._entries.index(vector.length),))
        value = plus(times(scalar, Diff(column, variable)), product(column, Diff(scalar, variable)))
        rule = _equal(Diff(whole, variable, self._layout), laid_out(value, self._layout))
        self.say(phrase("rule-scaled", scalar=scalar, vector=column, entry=times(scalar, entry), rule=rule), "scaled")

    def dot_product(self, vector: Expr, variable: Expr) -> None:
        """The product rule for two columns, both of which vary."""
        left, right = self.pair("uv", "gh", "pq", shape=(vector.length, 1))
        index = self._entries.index(vector.length)
        whole, terms = product(transposed(left), right), times(Entry(left, (index,)), Entry(right, (index,)))
        value = plus(*[product(transposed(a), Diff(b, variable)) for a, b in ((left, right), (right, left))])
        rule = _equal(Diff(whole, variable, self._layout), laid_out(value, self._layout))
        self.say(phrase("rule-dot-product", formula=_equal(whole, Series(terms, index)), rule=rule), "dot-product")

    def outer_product(self, vector: Expr, variable: Expr) -> None:
        scalar, column = Symbol(self._namer.spare("scgh")), self.letter(vector, "vugh")
        own = self._entries.index(vector.length)
        entry, by = Entry(column, (own,)), Entry(variable, (self._entries.index(variable.length, [own]),))
        slope = times(entry, Diff(scalar, by, self._layout))
        self.say(phrase("rule-outer", scalar=scalar, vector=column, entry=times(scalar, entry), slope=slope), "outer")

    def _rate(self, of: Expr, by: Expr, value: Expr) -> tuple[Expr, ...]:
        """The rule, unless it is in the author's letters, since then the next line says just that."""
        is_general = any(node in self._general for node in walk(of))
        return (_equal(Diff(of, by, self._layout), laid_out(value, self._layout)),) if is_general else ()

    def _one_entry(self, vector: Expr, bound: Index) -> Expr:
        return Entry(vector, (self._entries.index(vector.length, [bound]),))

    def _dot(self, weights: Expr, vector: Expr) -> None:
        whole, index = product(transposed(weights), vector), self._entries.index(vector.length)
        formula = _equal(whole, Series(times(Entry(weights, (index,)), Entry(vector, (index,))), index))
        entry, weight = self._one_entry(vector, index), self._one_entry(weights, index)
        rule = self._rate(whole, vector, transposed(weights))
        self.say(phrase("rule-dot", constant=weights, formula=formula, entry=entry, slope=weight, rule=rule), Dot)

    def _linear_map(self, matrix: Expr, vector: Expr) -> None:
        whole = product(matrix, vector)
        row, column = self._entries.place(matrix)
        if row is not None and column is not None:
            bound = self._entries.index(vector.length, (row, column))
            entry, slope = Entry(vector, (column,)), Entry(matrix, (row, column))
            formula = Series(times(Entry(matrix, (row, bound)), Entry(vector, (bound,))), bound)
            rule = self._rate(whole, vector, matrix)
            sentence = phrase("rule-map", row=row, whole=whole, formula=formula, entry=entry, slope=slope, rule=rule)
            self.say(sentence, MatMul)

    def _squared_norm(self, node: Expr, vector: Expr) -> None:
        whole, index = squared_norm_like(node, vector), self._entries.index(vector.length)
        entry = self._one_entry(vector, index)
        formula = _equal(whole, Series(power(Entry(vector, (index,)), 2), index))
        rule = self._rate(whole, vector, times(2, transposed(vector)))
        self.say(phrase("rule-squares", formula=formula, entry=entry, slope=times(2, entry), rule=rule), "squares")

    def about_norm(self, node: Norm) -> list[Phrase]:
        """The sentence that derives the rule, the first time, for a method that places its own sentences."""
        earlier = len(self._pending)
        if node.order == 2 and node.operand.is_column:
            self._norm(self.letter(node.operand, "uvrs"))
        said, self._pending = self._pending[earlier:], self._pending[:earlier]
        return said

    def _norm(self, vector: Expr) -> None:
        whole, index = Norm(vector, 2), self._entries.index(vector.length)
        entry = self._one_entry(vector, index)
        formula = _equal(whole, SQRT(Series(power(Entry(vector, (index,)), 2), index)))
        rule = self._rate(whole, vector, over(transposed(vector), whole))
        self.say(
            phrase("rule-norm", formula=formula, entry=entry, slope=over(times(2, entry), times(2, whole)), rule=rule),
            Norm,
        )

    def _total(self, node: Sum | Mean, structure: Structure) -> None:
        vectors = [part for part in nodes_of(Symbol, node) if structure.varies(part)]
        if len(vectors) == 1 and is_entry_by_entry(node.operand, vectors[0]):
            entry = self._one_entry(vectors[0], self._entries.index(vectors[0].length))
            with suppress(NoEntryFormError):
                self.say(phrase("rule-total", formula=self._entries.at(node), entry=entry), Sum)

    def _log_sum_exp(self, vector: Expr) -> None:
        index = self._entries.index(vector.length)
        entry, total = self._one_entry(vector, index), Series(EXP(Entry(vector, (index,))), index)
        formula = _equal(LogSumExp(vector), LN(total))
        slope = over(EXP(entry), total)
        self.say(
            phrase("rule-log-sum-exp", formula=formula, entry=entry, slope=slope, shares=Softmax(vector)), LogSumExp
        )

    def _quadratic(self, vector: Expr, matrix: Expr) -> None:
        whole, (i, j) = product(transposed(vector), matrix, vector), self._entries.place(matrix)
        if i is None or j is None:
            return
        k = self._entries.index(vector.length, (i, j))
        terms = times(Entry(vector, (i,)), Entry(matrix, (i, j)), Entry(vector, (j,)))
        left = Series(times(Entry(matrix, (k, j)), Entry(vector, (j,))), j)
        right = Series(times(Entry(matrix, (i, k)), Entry(vector, (i,))), i)
        both = plus(matrix, transposed(matrix))
        rule = self._rate(whole, vector, product(transposed(vector), both))
        sentence = phrase(
            "rule-quadratic",
            formula=_equal(whole, Series(Series(terms, j), i)),
            entry=Entry(vector, (k,)),
            slope=plus(left, right),
            column=product(both, vector),
            place=k,
            rule=tuple(substitute(each, {transposed(both): both}) for each in rule),
        )
        self.say(sentence, "quadratic")

    def softmax(self, shares: Expr, scores: Expr) -> None:
        first = self._entries.index(scores.length)
        second = self._entries.index(scores.length, [first])
        bound = self._entries.index(scores.length, [first, second])
        share, other = Entry(shares, (first,)), Entry(shares, (second,))
        score, beside = Entry(scores, (first,)), Entry(scores, (second,))
        below, top = Symbol(self._namer.spare("SZDN")), EXP(score)
        sentence = phrase(
            "rule-softmax",
            formula=_equal(share, over(top, Series(EXP(Entry(scores, (bound,))), bound))),
            below=below,
            own=Diff(share, score, self._layout),
            own_raw=over(minus(times(top, below), times(top, top)), power(below, 2)),
            own_value=minus(share, power(share, 2)),
            other=Diff(share, beside, self._layout),
            other_raw=negative(over(times(top, EXP(beside)), power(below, 2))),
            other_value=negative(times(share, other)),
            different=compare(second, "!=", first),
            jacobian=minus(Diag(shares), product(shares, transposed(shares))),
        )
        self.say(sentence, Softmax)

    def differential(self, node: Expr, change_of: Callable[[Expr], Expr] = Differential) -> None:
        """The rule for the differential of the node's outermost operation."""
        if (inner := squared_vector(node)) is not None and inner.is_column:
            vector = self.letter(inner, "uvrs")
            square, change = product(transposed(vector), vector), change_of(vector)
            terms = plus(product(transposed(change), vector), product(transposed(vector), change))
            rule = _equal(change_of(Pow(Norm(vector, 2), TWO)), times(2, product(transposed(vector), change)))
            self.say(phrase("rule-d-length", square=square, terms=terms, rule=rule), "d-length")
        if not operands(node) or not (matrix := self.letter(operands(node)[0], "MUBS")).is_matrix:
            return
        change, inverse = change_of(matrix), Inverse(matrix) if isinstance(node, (Det, Inverse)) else matrix
        if isinstance(node, Inverse):
            both = plus(product(change, inverse), product(matrix, change_of(inverse)))
            rule = _equal(change_of(inverse), negative(product(inverse, change, inverse)))
            self.say(phrase("rule-d-inverse", product=product(matrix, inverse), both=both, rule=rule), Inverse)
        elif isinstance(node, Det):
            i, j = self._entries.place(matrix)
            assert i is not None and j is not None
            rule = _equal(change_of(Det(matrix)), times(Det(matrix), Trace(product(inverse, change))))
            cofactor = times(Det(matrix), Entry(inverse, (j, i)))
            sentence = phrase(
                "rule-d-det", det=Det(matrix), row=i, entry=Entry(matrix, (i, j)), cofactor=cofactor, rule=rule
            )
            self.say(sentence, Det)
        elif squared_vector(node) is not None:
            whole = squared_norm_like(node, matrix)
            formula = _equal(whole, Trace(product(transposed(matrix), matrix)))
            rule = _equal(change_of(whole), times(2, Trace(product(transposed(matrix), change))))
            self.say(
                phrase(
                    "rule-d-squares",
                    terms=plus(*[Trace(product(transposed(a), b)) for a, b in ((change, matrix), (matrix, change))]),
                    formula=formula,
                    rule=rule,
                ),
                "d-squares",
            )

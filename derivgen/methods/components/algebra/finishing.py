"""The lines that end a chain: deltas are solved, names found again, known sums put in, and the rest simplified."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from derivgen.expr import SCALAR, Expr
from derivgen.expr.build import compare, number
from derivgen.expr.fold import over, rebuilt, times
from derivgen.expr.functions import EXP, is_call
from derivgen.expr.nodes import Add, Applied, Div, Extremum, Guarded, Member, Mul, Neg, Norm, Reduce, Series, Size
from derivgen.expr.traverse import free_indices, has, nodes_of, replace, walk
from derivgen.methods.changes import changed_phrase
from derivgen.methods.components.algebra.joining import Joiner, with_labels_put_in
from derivgen.methods.components.algebra.known_sums import KnownSums
from derivgen.methods.components.algebra.likeness import Likeness
from derivgen.methods.components.algebra.recognition import Known, Recogniser
from derivgen.methods.components.notation.collapsing import Collapser
from derivgen.methods.components.notation.kronecker import unguarded
from derivgen.methods.components.notation.references import Formulas, name_of, reference, references_in
from derivgen.methods.equalities import Lines
from derivgen.methods.workspace import Workspace, named_like
from derivgen.records import Definition, Phrase, Role, Step, phrase
from derivgen.simplify import Simplifier
from derivgen.simplify.normal.terms import UNIT, Term
from derivgen.simplify.normal.tidier import Tidier
from derivgen.simplify.rewrites.factoring import common_factor

SPLIT = phrase("sigmoid-split")
_MOST_ROUNDS = 7
_LARGEST_QUOTED = 14
_LARGEST_NAMED = 200
_LARGEST_SEARCHED = 600  # a longer line is only simplified


class Algebra:
    def __init__(self, space: Workspace, formulas: Formulas, introduce: Callable[[Phrase, Definition], None]) -> None:
        self._space, self._formulas, self._introduce = space, formulas, introduce
        authored = [each.body for each in space.definitions.values() if each.origin == "author"]
        # It knows no names: in indices, they are found whatever the letters.
        self.simplifier = Simplifier((), space.problem.assumptions, [space.target, *authored])
        self.likeness = Likeness(self.simplifier.tidier, formulas)
        self._recognised = Recogniser(self.simplifier, self.likeness, formulas.letters)
        self.sums = KnownSums(space, formulas, self.likeness)
        self._joiner = Joiner(space, formulas, self.simplifier, self.likeness)
        self._names = list(self._usable_names())

    def _usable_names(self) -> Iterator[Known]:
        space, options = self._space, self._space.problem.options
        own = reference(space.target)
        # A matrix takes its letters first, so that a vector of its column sums has the same j.
        for name, definition in sorted(space.definitions.items(), key=lambda each: not each[1].name.is_matrix):
            if definition.origin == "hidden" or name in options.write_out or definition.body.size > _LARGEST_NAMED:
                continue
            head = self._formulas.head(name)
            formula = self._formulas.of(head)
            if formula and (not (own and own.name == name) or name in options.keep or self._comes_back(formula)):
                yield Known(head, formula)

    def _comes_back(self, formula: Expr) -> bool:
        """Whether the derivative of a function is best written in the function's own name."""
        if not isinstance(formula, Div):
            return isinstance(formula, Extremum)
        below = walk(formula.bottom, *filter(None, map(self._formulas.of, references_in(formula.bottom))))
        return any(isinstance(part, (Reduce, Norm)) or is_call(part, EXP) for part in below)

    def finish(self, lines: Lines, own: Known | None = None, *, may_guard: bool = True, may_name: bool = False) -> None:
        """`own` is what is being differentiated. With `may_name`, probabilities that have no name get one."""
        self._collapse(lines, may_guard)
        if lines.steps:
            lines.settle(self._out_of_guards(lines.last))
        if own is not None:
            self._as_own_sigmoid(lines, own)
        for _ in range(_MOST_ROUNDS):
            before = self._space.within_limits(lines.last)
            if before.size > _LARGEST_SEARCHED:
                self._extend(lines, self.simplifier.steps(before))
                return
            names = [own, *self._names] if own and not reference(own.name) else self._names
            alike = self.likeness.with_same_letters(before)
            tidy = self.simplifier.tidy(alike)
            found = self.sums.steps(tidy)
            # What drops out need not be named first. But tidying joins exponentials, which then match no name.
            if not found or any(is_call(node, EXP) for node in walk(before)):
                if self._recognise(lines, names) or (may_name and self._name_shares(lines)):
                    continue
                found = with_labels_put_in(tidy) or found or self._joiner.steps(tidy)
            if found:
                self._extend(lines, [*self.simplifier.tidying(alike), *found])
                lines.settle(self.simplifier.polish(lines.last))
                continue
            if (flat := self._under_one_factor(tidy)) is not None:
                lines.add(flat, phrase("factor"))
                return
            self._extend(lines, self.simplifier.steps(alike))
            if lines.last is before:
                break
        self._factor(lines)

    def simplest(self, value: Expr) -> Expr:
        lines = Lines(value)
        self.finish(lines)
        return lines.last

    def _out_of_guards(self, node: Expr) -> Expr:
        """A number stands before an indicator, where it can cancel."""
        if isinstance(node, (Add, Neg, Mul, Div)):
            args = tuple(map(self._out_of_guards, node.args))
            return node if args == node.args else rebuilt(node, args)
        term = self.likeness.term(node.operand) if isinstance(node, Guarded) else UNIT
        if not isinstance(node, Guarded) or abs(term.coefficient) in (0, 1):
            return node
        rest = self.simplifier.tidier.write(Term(1, term.factors), node.shape)
        return times(number(term.coefficient), Guarded(rest, node.conditions))

    def _collapse(self, lines: Lines, may_guard: bool) -> None:
        collapser = Collapser(self._formulas.letters.letter_for, self.simplifier.tidier.early_ends, may_guard=may_guard)
        value = collapser(lines.last)
        if collapser.solutions:
            lines.add(self.simplifier.polish(value), phrase("terms-left", terms=tuple(collapser.solutions)))

    def _under_one_factor(self, line: Expr) -> Expr | None:
        """Three or four terms over one denominator, some divided by a size too: (γ/ms)(m g - Σg - x̂ Σg x̂)."""
        tidier = self.simplifier.tidier
        closed = tidier.terms(line) if line.is_scalar and isinstance(line, Add) else []
        opened = [part for term in closed for part in _opened(tidier, term)]
        return self._with_one_factor(opened) or self._with_one_factor(closed)

    def _with_one_factor(self, terms: list[Term]) -> Expr | None:
        tidier = self.simplifier.tidier
        if not 3 <= len({term.monomial for term in terms}) == len(terms) <= 4:
            return None
        sizes: dict[Expr, int] = {
            b: -1 for term in terms for b, power in term.factors.items() if isinstance(b, Size) and power == -1
        }
        common = common_factor(terms)
        if not sizes or not any(power < 0 and base not in sizes for base, power in common.factors.items()):
            return None
        outside = Term(common.coefficient, {**common.factors, **sizes})
        inside = [tidier.times(term, outside.raised(-1)) for term in terms]
        if sum(any(power < 0 for power in term.factors.values()) for term in inside) > 1:
            return None
        inside.sort(key=lambda term: (term.coefficient < 0, len(term.factors)))
        return Mul((tidier.write(outside, SCALAR), tidier.write_each(inside, SCALAR)))

    def _factor(self, lines: Lines) -> None:
        """p - p² is no longer than p(1 - p), but says less."""
        tidier = self.simplifier.tidier
        terms = tidier.terms(self.simplifier.tidy(lines.last))
        common = common_factor(terms) if len(terms) == 2 and lines.last.is_scalar else UNIT
        if any(reference(base) and name_of(base) in self._space.definitions for base in common.factors):
            rest = tidier.write_sum([tidier.times(term, common.raised(-1)) for term in terms], SCALAR)
            factored = self.simplifier.tidy(times(tidier.write(common, SCALAR), rest))
            if len(lines.steps) > 1 and self.simplifier.tidy(lines.steps[-2].value) is factored:
                lines.steps.pop()  # it was multiplied out for nothing
            else:
                lines.add(factored, phrase("factor"))

    @staticmethod
    def _extend(lines: Lines, steps: Sequence[Step]) -> None:
        """A line that only reorders the one before, or moves a sign, takes its place."""
        for step in steps:
            if step.role & (Role.REARRANGES | Role.MOVES_SIGN) and lines.steps:
                lines.settle(step.value)
            else:
                lines.add(step.value, *step.reasons)

    def _recognise(self, lines: Lines, names: Sequence[Known]) -> bool:
        value, used = self._recognised(lines.last, names)
        if not used or value is lines.last:
            return False
        if self._recognised.has_entered_sum:
            spelled = replace(value, {each.name: each.value for each in used})
            lines.add(self._formulas.letters.apart(spelled, ()), phrase("into-the-sum"))
        elif (split := self._split(lines.last, self.simplifier.polish(value), used)) is not None:
            lines.add(split, SPLIT)
        lines.add(self.simplifier.polish(value), *map(_cited, used[:2]))
        return True

    def _split(self, line: Expr, named: Expr, used: Sequence[Known]) -> Expr | None:
        """A fraction with a sum on top, taken apart so that each quotient that is about to be named can be seen."""
        if not (isinstance(line, Div) and isinstance(line.top, Add)):
            return None
        totals = [each for each in references_in(line) if name_of(each) in self.likeness.abbreviations]
        short = {self.likeness.key(each): each for each in totals}
        quotients: dict[Expr, Expr] = {}
        for use in references_in(named):
            if any(reference(each.name) and name_of(each.name) == name_of(use) for each in used):
                value = self._formulas.of(use, named)
                if not isinstance(value, Div):
                    return None
                quotients[use] = Div(value.top, short.get(self.likeness.key(value.bottom), value.bottom))
        is_hidden = not set(quotients.values()) <= set(walk(line))
        return replace(named, quotients) if is_hidden else None

    def _as_own_sigmoid(self, lines: Lines, own: Known) -> None:
        """The simplifier knows that e⁻ᶻ/(1 + e⁻ᶻ)² is h(1 - h), if it is told of h at this very place."""
        brackets = [part.bottom for part in nodes_of(Div, own.value) if isinstance(part.bottom, Add)]
        if not any(is_call(term, EXP) for bracket in brackets for term in bracket.terms):
            return
        stand_in = named_like("\0own", own.name)
        simplifier = Simplifier([Definition(stand_in, own.value)], self._space.problem.assumptions)
        simplifier.allow_names([stand_in])
        steps = simplifier.steps(lines.last)

        def named(value: Expr) -> Expr:
            return replace(value, {stand_in: own.name})

        if steps and stand_in.name in steps[-1].value.names:
            for step in steps:
                reasons = tuple(changed_phrase(each, named) for each in step.reasons)
                self._extend(lines, [Step(named(step.value), reasons)])

    def _name_shares(self, lines: Lines) -> bool:
        """A positive term over the sum of all such terms is a probability, and gets a name."""
        terms = [self.likeness.term(node) for node in nodes_of(Div, lines.last)]
        for total in dict.fromkeys(base for term in terms for base, power in term.factors.items() if power < 0):
            if not isinstance(total, Series) or not _is_weight(weight := unguarded(total.body)[0]):
                continue
            share = over(weight, self._formulas.letters.apart(total, [total.index.letter]))
            if self._recognised(lines.last, [Known(named_like("\0share", share), share)])[1]:
                letters = "rwq" if has(Applied, total) else "pqsw"
                indices = (*free_indices(total), total.index)
                name = Member(indices, self._space.namer.letter(letters))
                self._space.definitions[name.name] = Definition(name, share, "derivgen")
                self._introduce(phrase("name-shares"), self._space.definitions[name.name])
                self._names.append(Known(name, share))
                return self._recognise(lines, self._names)
        return False

    def name_total(self, total: Series) -> Expr:
        """A name for the sum that something is divided by, which the quotient rule would write three times."""
        key, space = self.likeness.key(self.simplifier.tidy(total)), self._space
        for each in sorted(self.likeness.abbreviations):
            if self.likeness.key(space.definitions[each].name) == key:
                return space.definitions[each].name
        name = space.define(space.namer.letter("SZDC"), total)
        self.likeness.abbreviations.add(name.name)
        self._introduce(phrase("name-total"), space.definitions[name.name])
        return name


def _opened(tidier: Tidier, term: Term) -> list[Term]:
    """The term with its first bracket multiplied out."""
    bracket = next((base for base, power in term.factors.items() if isinstance(base, Add) and power == 1), None)
    return [term] if bracket is None else [tidier.times(term.without(bracket), part) for part in tidier.terms(bracket)]


def _cited(known: Known) -> Phrase:
    """A short definition is quoted, and a long one referred to."""
    if known.value.size > _LARGEST_QUOTED or isinstance(known.name, Applied):
        return phrase("definition", Role.ROUTINE, name=known.name)
    return phrase("identity", identity=compare(known.name, "==", known.value))


def _is_weight(term: Expr) -> bool:
    return not isinstance(term, (Add, Guarded)) and any(is_call(p, EXP) or isinstance(p, Applied) for p in walk(term))

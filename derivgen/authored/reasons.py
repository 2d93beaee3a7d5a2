"""The reason for one of the author's lines, found from what became of the derivatives in the line before."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from derivgen.authored.algebra import RESPELT, SIMPLIFY, Algebra, Reasons
from derivgen.deferred import replace
from derivgen.expr import Expr, ShapeError
from derivgen.expr.build import ONE, compare
from derivgen.expr.fold import minus
from derivgen.expr.nodes import (
    Add,
    Applied,
    Diff,
    Differential,
    Entry,
    MatMul,
    Matrix,
    Named,
    Neg,
    Partial,
    Rate,
    Row,
    Series,
    Transpose,
)
from derivgen.expr.traverse import free_indices, reindexed, transform, unapplied, walk
from derivgen.expr.traverse import replace as replace_parts
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Definition, Phrase, Role, phrase
from derivgen.rules.quadratic_forms import quadratic_form
from derivgen.rules.reasons import reason_for
from derivgen.rules.sweeps import NoRuleError, is_elementwise, push

_CHAIN_RULE = phrase("chain-rule", Role.ROUTINE)
_UNKNOWN = phrase("")  # among the rules, it means that some move has no name
_MOST_REASONS = 3
_GOES_WITHOUT_SAYING = Role.UNREMARKABLE | Role.PLAIN_SUM | Role.ALL_LINEAR | Role.DROPS_CONSTANT
_LONGEST = 300  # operations in a line that is compared with the next


def _pending(line: Expr) -> list[Expr]:
    """The derivatives and differentials in a line. Of nested ones, the inner counts if the outer is not of a name."""
    found, queue = list[Expr](), [line]
    for node in queue:
        if isinstance(node, (Rate, Differential)):
            found.append(node)
        else:
            queue += [arg for arg in node.args if arg not in queue]
    return found


def _array(node: Expr) -> Expr | str:
    node = node.array if isinstance(node, (Entry, Row)) else node
    return node.name if isinstance(node, Named) else node


def arrays_in(rate: Expr) -> tuple[Expr | str, ...]:
    """What a derivative is of and by, whatever their subscripts."""
    return tuple(map(_array, rate.args))


def _relettered(series: Series, later: Sequence[Expr], rate: Expr) -> Expr:
    """The term of a sum, with the letter that later expressions use for its index."""
    own, taken = series.index, {*free_indices(rate), *free_indices(series)}
    used = [at for each in later for at in free_indices(each) if at not in taken and at.lettered(own.letter) is own]
    return reindexed(series.body, {own: used[0]}) if used and own not in used else series.body


class Explainer:
    """Explains the author's chains in their order, since a line may rest on an earlier chain."""

    def __init__(self, space: Workspace) -> None:
        self._space = space
        self._algebra = Algebra(space)
        self._found: dict[tuple[Expr | str, ...], Chain] = {}
        self._in_cases: set[tuple[Expr | str, ...]] = set()
        self._rates = {name: each for name, each in space.definitions.items() if isinstance(each.body, Rate)}
        for by, delta in space.problem.deltas:
            if isinstance(delta, Named):
                self._rates.setdefault(delta.name, Definition(delta, space.derivative(space.problem.target, by)))

    def explained(self, chain: Chain) -> Chain:
        lines = [self._as_rates(line) for line in (chain.start, *(step.value for step in chain.steps))]
        steps = [
            step if step.said else replace(step, reasons=self._reasons(before, after))
            for (before, after), step in zip(pairwise(lines), chain.steps, strict=True)
        ]
        subscripts = [at for side in chain.start.args for at in free_indices(side)]
        if chain.case or len(set(subscripts)) < len(subscripts):
            self._in_cases.add(arrays_in(chain.start))
        elif isinstance(chain.start, (Rate, Differential)):
            self._found[arrays_in(chain.start)] = chain
        if isinstance(chain.name, Named) and isinstance(chain.start, Rate):
            self._rates[chain.name.name] = Definition(chain.name, chain.start)
        return replace(chain, steps=tuple(steps))

    def _as_rates(self, line: Expr) -> Expr:
        """With ∂L/∂z for the δ that names it."""

        def meant(node: Expr) -> Expr:
            named = self._rates.get(node.name) if isinstance(node, Named) else None
            if named is None or len(named.name.args) != len(node.args):
                return node
            return reindexed(named.body, dict(zip(named.name.args, node.args, strict=True)))

        return transform(line, meant) if self._rates else line

    def with_numbers(self, chain: Chain) -> Chain:
        values = tuple(compare(name, "==", value) for name, value in chain.point)
        first = replace(chain.steps[0], reasons=(phrase("substitute", values=values),) * (len(values) < 3))
        return replace(chain, steps=(first, *chain.steps[1:]))

    def _reasons(self, before: Expr, after: Expr) -> Reasons:
        if before is after or max(before.size, after.size) > _LONGEST:
            return ()
        try:
            old, new = _pending(before), _pending(after)
            gone, come = [each for each in old if each not in new], [each for each in new if each not in old]
            reasons = self._moves(before, after, gone, come) if gone else self._algebra.between(before, after)
        except (ShapeError, NoRuleError):  # a form that the rules do not take apart
            return ()
        named = [each for each in dict.fromkeys(reasons) if each is not RESPELT]
        for minor in (Role.OF_ITSELF | Role.OF_CONSTANT, _GOES_WITHOUT_SAYING):
            if len(named) > 2 or minor & Role.OF_ITSELF:
                named = [each for each in named if not each.role & minor or each is SIMPLIFY] or named
        if len(named) <= _MOST_REASONS:
            return tuple(named)
        return (phrase("work-derivatives"),) if gone[1:] else (named[0], *[_CHAIN_RULE] * (_CHAIN_RULE in named[1:]))

    def _moves(self, before: Expr, after: Expr, gone: list[Expr], come: list[Expr]) -> Reasons:
        """Nothing, unless every derivative that has gone and every one that has come is accounted for."""
        if isinstance(before, Rate) and isinstance(before.by, Matrix) and isinstance(after, Matrix) and come:
            return (phrase("gradient-entries"),) * before.of.is_scalar
        if rewritten := self._inside(before, after, gone, come):
            return rewritten
        reasons, cited, reached = list[Phrase](), list[Expr](), set[Expr]()
        for rate in gone:
            if self._space.problem.recurrence:  # its members differ by step, which the rules below do not follow
                onward = [each for each in come if each.args[0] is rate.args[0] and rate.args[0] is self._space.target]
                return (_CHAIN_RULE,) if onward and not gone[1:] else ()
            if arrays_in(rate) in self._in_cases and not come:
                reasons.append(phrase("from-cases"))
            elif self._is_given(rate):
                reasons.append(phrase("given"))
            elif earlier := self._earlier(rate):
                cited.append(earlier.start)
                reached |= {each for each in come if arrays_in(each) in map(arrays_in, _pending(earlier.end))}
            elif links := self._path(rate, _pending(after)):
                reasons.append(_CHAIN_RULE)
                reached |= set(links)
            else:
                reasons += self._rules(
                    rate, [each for each in _pending(after) if each.args[1:] == rate.args[1:]], reached
                )
        if not reached >= set(come) or _UNKNOWN in reasons:
            return self._split(before, after, gone[0]) if len(come) > len(gone) else ()
        reasons += [phrase("from-lines", Role.ROUTINE, starts=tuple(cited))] if cited else []
        if not (come or cited or self._space.problem.given) and not self._is_just_the_rules(before, after, gone):
            reasons.append(SIMPLIFY)
        return tuple(reasons)

    def _is_given(self, rate: Expr) -> bool:
        problem = self._space.problem
        return any(arrays_in(rate) == (_array(problem.target), _array(name)) for name, _ in problem.given)

    def _earlier(self, rate: Expr) -> Chain | None:
        """The chain that found this derivative, or all its entries."""
        chain = self._found.get(arrays_in(rate))
        if chain is None or chain.start is rate:
            return chain
        is_numbered = any(isinstance(side, (Entry, Row)) and not free_indices(side) for side in chain.start.args)
        return None if is_numbered else chain

    def _split(self, before: Expr, after: Expr, rate: Expr) -> Reasons:
        """Where the lines are alike, but for constants, once the signs of differentiation are taken away."""
        old, new = (
            replace_parts(line, {each: self._opened(each.args[0]) for each in _pending(line)})
            for line in (before, after)
        )
        if self._algebra.is_same(old, new):
            return (phrase("term-by-term", Role.PLAIN_SUM),)
        is_alike = not self._structure(rate).varies(self._algebra.multiplied_out(minus(old, new)))
        has_brackets = any(isinstance(arg, Add) for node in walk(old) for arg in node.args)
        return (*[phrase("multiply-out")] * has_brackets, phrase("term-by-term", Role.PLAIN_SUM)) if is_alike else ()

    def _inside(self, before: Expr, after: Expr, gone: list[Expr], come: list[Expr]) -> Reasons:
        """Where the lines differ only in how they write what is to be differentiated."""
        if not come or len({each.args[1:] for each in (*gone, *come)}) > 1:
            return ()
        structure = self._structure(gone[0])
        if len(gone) == len(come):
            pairs = [(old.args[0], new.args[0]) for old, new in zip(gone, come, strict=True)]
            swapped = replace_parts(before, dict(zip(gone, come, strict=True)))
            if all(old.shape == new.shape for old, new in pairs) and self._algebra.is_same(swapped, after):
                found = [self._rewriting(old, new, gone[0]) for old, new in pairs]
                if all(found):
                    return tuple(reason for each in found for reason in each)
        if len(gone) == len(come) == 1:  # and perhaps a constant factor has moved out
            old, new = (structure.cores(self._opened(each[0].args[0])) for each in (gone, come))
            if len(old) == 1 and old[0].shape == come[0].args[0].shape and old != new:
                return self._rewriting(old[0], come[0].args[0], gone[0])
        return ()

    def _opened(self, node: Expr) -> Expr:
        return self._space.body(node) or node

    def _rewriting(self, old: Expr, new: Expr, rate: Expr) -> Reasons:
        structure = self._structure(rate)
        if isinstance(old, Rate) and (earlier := self._earlier(old)) and self._algebra.is_same(earlier.end, new):
            return (phrase("from-lines", Role.ROUTINE, starts=(earlier.start,)),)
        if (body := self._space.body(old)) is not None:
            further = () if self._algebra.is_same(body, new) else self._rewriting(body, new, rate)
            is_told = further or self._algebra.is_same(body, new)
            return (phrase("definition", Role.ROUTINE, name=old), *further) if is_told else ()
        if reasons := self._algebra.between(old, new):
            return reasons
        for series in [each for each in walk(old) if isinstance(each, Series)]:
            for at in free_indices(rate.args[-1]) if isinstance(rate, Rate) else ():
                if self._algebra.is_same(replace_parts(old, {series: reindexed(series.body, {series.index: at})}), new):
                    return (phrase("own-term"),)
        moving = [term for term in old.args if structure.varies(term)] if isinstance(old, Add) else []
        if moving and len(moving) < len(old.args):
            rest = old.with_args(tuple(moving)) if moving[1:] else moving[0]
            reasons = () if rest is new else self._algebra.between(rest, new)
            if reasons or rest is new:
                return (phrase("constant-term", Role.DROPS_CONSTANT), *[r for r in reasons if r != SIMPLIFY])
        return ()

    def _structure(self, rate: Expr) -> Structure:
        if isinstance(rate, Partial):  # the other operands are held
            return Structure(frozenset(map(str, arrays_in(rate))))
        by = rate.args[1:] or self._space.problem.variables
        return Structure(self._space.varying([each.array if isinstance(each, (Entry, Row)) else each for each in by]))

    def _path(self, rate: Expr, others: Sequence[Expr]) -> list[Expr]:
        """The derivatives that make up a chain rule for this one, if one of them is by a quantity on its way."""
        if not isinstance(rate, Rate) or isinstance(rate.by, Matrix):
            return []
        structure, (of, by) = self._structure(rate), arrays_in(rate)
        between = [e for e in others if isinstance(e, Rate) and arrays_in(e)[1] != by and structure.varies(e.by)]
        starts = any(arrays_in(each)[0] == of for each in between)
        return [e for e in others if isinstance(e, Rate) and (e in between or arrays_in(e)[1] == by)] if starts else []

    def _rules(self, rate: Expr, stops: Sequence[Expr], reached: set[Expr]) -> Iterator[Phrase]:
        """The rules on the way down from what was differentiated to the variable, or to what still is."""
        structure, tidy = self._structure(rate), self._algebra.tidy
        waiting = {tidy(form): each for each in stops for form in (self._opened(each.args[0]), each.args[0])}
        variables = {_array(each) for each in rate.args[1:] or self._space.problem.variables}
        root = rate.args[0]
        if _array(root) in variables or not structure.varies(root):
            yield phrase("itself", Role.OF_ITSELF) if structure.varies(root) else phrase("constant", Role.OF_CONSTANT)
            return
        queue, is_linear = [(root, False)], True
        for node, is_inner in queue:
            bare = node.operand if isinstance(node, Transpose) else node
            if stop := waiting.get(tidy(node)) or waiting.get(tidy(bare)):
                reached.add(stop)
            if _array(bare) in variables or not structure.varies(node):
                continue
            is_shift = isinstance(node, Add) and {*map(_array, structure.moving(node))} <= variables
            if is_inner and (stop or not is_shift):
                yield _CHAIN_RULE
            if stop:
                continue
            if isinstance(node, (Named, Applied)) or (isinstance(node, (Entry, Row)) and not node.array.args):
                body = node.value if isinstance(node, Applied) else self._space.body(node)
                body = self._space.body(node.array) if isinstance(node, (Entry, Row)) else body
                if body is None:
                    yield _UNKNOWN  # an implicit function, or a member of a recurrence
                parts = [] if body is None else [body]
            elif isinstance(node, Diff):
                earlier = self._earlier(node)
                yield from [] if earlier else [_UNKNOWN]
                parts = [earlier.end] if earlier else []
            elif not stops and not node.args[0].is_scalar and (form := quadratic_form(node, structure.varies)):
                is_linear, parts = False, [form.vector]
                yield phrase("quadratic-form")
            else:
                is_linear, parts = is_linear and structure.is_linear_step(node), structure.moving(node)
                if isinstance(node, Series):  # the next line may sum over another letter
                    parts = [_relettered(node, [each.args[0] for each in stops], rate)]
                yield from self._rule(node, structure, names_all=bool(stops))
            is_function = structure.is_function(node) and not isinstance(node, (Named, Applied, Diff))
            queue += [(part, is_function) for part in parts if (part, is_function) not in queue]
            if len(queue) > _LONGEST:
                yield _UNKNOWN
                return
        if is_linear and not stops:
            yield phrase("linear", Role.ALL_LINEAR)

    def _rule(self, node: Expr, structure: Structure, *, names_all: bool) -> Iterator[Phrase]:
        """A linear step is named only where the line shows it."""
        if isinstance(node, Series) and names_all:
            yield phrase("term-by-term", Role.PLAIN_SUM)
        elif isinstance(node, Add) and len(structure.moving(node)) == 1:
            yield from [phrase("constant-term", Role.DROPS_CONSTANT)] * names_all
        elif isinstance(node, Neg):
            return
        elif not structure.is_linear_step(node) or (names_all and is_elementwise(node)):
            yield reason_for(node, structure.varies)
        elif names_all and isinstance(node, MatMul):
            yield phrase("constant-multiple", Role.SCALES | Role.UNREMARKABLE)
        elif names_all:
            yield phrase("linear", Role.ALL_LINEAR)

    def _written_out(self, node: Expr, but: Expr) -> Expr:
        return self._space.inlined(node, lambda name: name is not but)

    def _is_just_the_rules(self, before: Expr, after: Expr, gone: list[Expr]) -> bool:
        """False where the line is seen to go further than the rules take it."""
        worked: dict[Expr, Expr] = {}
        for rate in gone:
            if not isinstance(rate, Diff) or not rate.is_scalar or rate.by.args or free_indices(rate):
                return True
            body = unapplied(self._written_out(rate.of, rate.by))
            if _pending(body) or any(isinstance(node, (Entry, Row)) for node in walk(body)):
                return True
            worked[rate] = push(body, {rate.by: ONE})
        opened = [self._space.inlined(line, lambda _: True) for line in (replace_parts(before, worked), after)]
        return self._algebra.is_same(*opened)

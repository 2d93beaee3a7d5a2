"""The text of a function that has loops. Only what a result needs is kept."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import groupby

from derivgen.code.body import Body
from derivgen.code.graph import terms
from derivgen.code.graph.arrays import axes_of, size
from derivgen.code.graph.terms import Term, terms_in
from derivgen.code.line_breaks import INDENT
from derivgen.code.lowering import Lowering, Scope
from derivgen.code.names import Names
from derivgen.code.spelling import Speller
from derivgen.code.steps.families import Span
from derivgen.code.steps.members import Members
from derivgen.code.steps.plan import Branch, Loop, Loops, Plan, Put, Statement, Text, puts_in
from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr import nodes as n
from derivgen.expr.sizes import difference_of, sum_of, terms_of_size
from derivgen.expr.subscripts import affine


def _words(line: str) -> list[str]:
    return re.findall(r"(?<![\w.])[A-Za-z_]\w*", re.sub(r'"[^"]*"|#.*|\w+=(?!=)', "", line))


def live_names(lines: Iterable[str], results: Iterable[str]) -> set[str]:
    """What the results are computed from. A loop or a branch is needed by every line in it."""
    uses: dict[str, set[str]] = {}
    heads: list[list[str]] = []
    for line in lines:
        depth, words = (len(line) - len(line.lstrip())) // len(INDENT), _words(line)
        if words and words[0] in ("for", "if"):
            heads[depth:] = [words]
        elif words and words[0] != "else":
            uses.setdefault(words[0], set()).update(words * (not line.endswith("{}")), *heads[:depth])
    live: set[str] = set()
    pending = list(results)
    while pending:
        if (name := pending.pop()) not in live:
            live.add(name)
            pending += uses.get(name, ())
    return live


def pruned(statements: Sequence[Statement], is_live: Container[str]) -> tuple[Statement, ...]:
    kept: list[Statement] = []
    for each in statements:
        if isinstance(each, Loop):
            kept += [replace(each, body=body)] if (body := pruned(each.body, is_live)) else []
        elif isinstance(each, Branch):
            then, otherwise = pruned(each.then, is_live), pruned(each.otherwise, is_live)
            kept += [replace(each, then=then, otherwise=otherwise)] if then or otherwise else []
        elif each.name in is_live:
            kept.append(each)
    return tuple(kept)


def range_of(span: Span, spell: Speller, descends: bool | None = False) -> str:
    ends = [spell(size(span[0]))] * (span[0] != 0) + [spell(size(sum_of(span[1], 1)))]
    return f"reversed(range({', '.join(ends)}))" if descends else f"range({', '.join(ends)})"


class Writer:
    def __init__(
        self, plan: Plan, scope: Scope, library: str, names: Names, like: Term | None, forward: Container[str]
    ) -> None:
        self.plan, self.scope, self.library, self.names, self.like = plan, scope, library, names, like
        self.forward = forward
        self.spell = Speller(library, names, {}, like)
        self.used: list[Term] = []
        self.finished: dict[str, None] = {}  # the families that have all their members
        self.known: dict[Term, str] = {}  # outside every loop

    def write(self, statements: Sequence[Statement]) -> list[str]:
        return self._block(statements, {}, self.known, 0)

    def _block(self, statements: Sequence[Statement], loops: Loops, known: dict[Term, str], depth: int) -> list[str]:
        lines: list[str] = []

        def inside(body: Sequence[Statement], loops: Loops) -> list[str]:
            return [INDENT + line for line in self._block(body, loops, dict(known), depth + 1) or ["pass"]]

        for are_puts, run in groupby(statements, lambda each: isinstance(each, Put)):
            if are_puts:
                lines += self._puts(list(puts_in(list(run))), loops, known, depth)
                continue
            for each in run:
                if isinstance(each, Text):
                    lines.append(each.line)
                elif isinstance(each, Loop):
                    steps = range_of(each.span, self.spell, each.descends)
                    lines.append(f"for {self.names.size(each.variable)} in {steps}:")
                    lines += inside(each.body, {**loops, each.variable: each.span})
                    if not depth:
                        self.finished |= dict.fromkeys(put.name for put in puts_in(each.body) if put.place)
                elif isinstance(each, Branch):
                    lines += [f"if {' and '.join(map(self._test, each.conditions))}:", *inside(each.then, loops)]
                    lines += ["else:", *inside(each.otherwise, loops)] if each.otherwise else []
        return lines

    def _test(self, condition: Expr) -> str:
        """With the step alone on the left: t < T - 1."""
        left, right = map(affine, condition.args)
        assert isinstance(condition, n.Compare) and left and right
        shift = dict(terms_of_size(left.offset)).get((), 0) if not isinstance(left.offset, int) else 0
        sides = tuple(size(difference_of(side.offset, shift)) for side in (left, right))
        return self.spell(Term("compare", sides, 0, condition.relation, "truth"))

    def _puts(self, puts: Sequence[Put], loops: Loops, known: dict[Term, str], depth: int) -> list[str]:
        members = Members(self.plan, loops, self.forward)
        lower = Lowering(replace(self.scope, members=members))
        statements, kept = [], list[Mapping[Term, str]]()
        for put in puts:
            # A width may have two names, as n[k] and n[l] have where k is l.
            own = {label.letter: label for label in axes_of(put.value.shape)}
            value = lower.whole(put.value, tuple(own.get(label.letter, label) for label in put.axes))
            if self.spell.is_torch and put.operator == "=" and put.is_final:
                value = value.holding(terms.tensor(value.term))
            for step in list(members.steps):
                for name in self.finished:
                    members.formula(lower, name, step)
            place = ", ".join(":" if each is None else self.spell(size(each)) for each in put.place)
            target = self.names.of(put.name) + f"[{place}]" * bool(place)
            stays = put.is_final and (not put.place or put.name in self.plan.families.places)
            statements.append((f"{target} {put.operator}", value, stays))
            kept.append({term: self.spell(place) for term, place in members.kept.items()})
            self.used += terms_in([value.term])
        body = Body(self.library, self.names, self.like, lower.shaped())
        body.known |= known
        body.indent = INDENT * (1 + depth)
        body.write_in_turn(statements, kept)
        changing = {Term("input", (), len(put.axes), put.name) for put in puts if not put.is_final}
        known |= {term: text for term, text in body.known.items() if changing.isdisjoint(terms_in([term]))}
        return body.text

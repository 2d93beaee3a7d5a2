"""Where the result holds. A list of conditions is printed only if it leaves nothing out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from derivgen import check
from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.expr.build import ZERO, value_of
from derivgen.expr.domains import needs_of
from derivgen.expr.fold import is_zero
from derivgen.expr.functions import ABS, is_call
from derivgen.expr.indices import free_letters
from derivgen.expr.nodes import Compare, Det, Index, Inverse, Norm, Pow, Relation, Size, Where
from derivgen.expr.ranges import is_at_most
from derivgen.expr.signs import Signs, nonzero_factors
from derivgen.expr.traverse import has
from derivgen.methods.naming.relettering import Relettering
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace
from derivgen.printing import plain
from derivgen.printing.entry_spelling import for_one_entry
from derivgen.records import Assumption, Phrase, Role, Step, phrase
from derivgen.rules.sweeps import operands
from derivgen.simplify.poles import new_poles

_MOST_CONDITIONS = 3
_LONGEST_CONDITION = 16


def conditions_of(
    space: Workspace, structure: Structure, roots: Sequence[Expr], steps: Sequence[Step]
) -> Iterator[Phrase]:
    """`roots` are the author's formulas."""
    nodes = _parts(structure, roots, in_cases=True)
    everywhere = _parts(structure, roots, in_cases=False) if has(Where, *roots) else nodes
    facts = _Facts(space)
    for node in nodes:
        _require_a_rule(space, structure, node)
    needed = [c for node in everywhere for c in _smooth_where(structure, node)]
    relied_on = [c for step in steps for reason in step.reasons for c in _relied_on(reason)]
    relied_on += [Compare(base, ZERO, "!=") for base in new_poles(roots, [step.value for step in steps])]
    implicit = [a.subject for a in space.problem.assumptions if not a.is_stated and isinstance(a.subject, Compare)]
    conditions = facts.still_open([*implicit, *needed, *relied_on])
    # That a denominator is not 0 goes without saying, unless other conditions are said.
    is_whole = True
    if conditions:
        defined = [c for node in everywhere for c in _defined_where(node) if structure.varies(c)]
        conditions += facts.still_open(defined)
        in_cases = [node for node in nodes if node not in everywhere]
        is_whole = not facts.still_open(
            [c for node in in_cases for c in (*_smooth_where(structure, node), *_defined_where(node))]
        )
    if not is_whole or len(conditions) > _MOST_CONDITIONS or any(c.size > _LONGEST_CONDITION for c in conditions):
        yield phrase("holds-in-domain")
        implied = _Facts(space)
        implied.still_open(needed)
        conditions = implied.still_open([*implicit, *relied_on])
        if conditions:
            yield phrase("holds-only-where", Role.CONDITIONS, conditions=tuple(conditions))
    elif conditions:
        free, reletter = free_letters(*conditions), Relettering(space.namer.is_free)
        by_entry = bool(free) or not all(each.is_scalar for each in conditions)
        yield phrase(
            "holds-where",
            Role.CONDITIONS,
            conditions=tuple(for_one_entry(reletter(c, free)) for c in conditions),
            entries=int(by_entry),
        )
    inverted = [node.operand for node in nodes if isinstance(node, (Inverse, Det))]
    regular = {each.left.operand for each in conditions if isinstance(each.left, Det) and each.right is ZERO}
    regular |= {a.subject for a in space.problem.assumptions if a.kind == "positive definite"}
    if subjects := tuple(each for each in dict.fromkeys(inverted) if each not in regular):
        yield phrase("holds-if-invertible", Role.INVERTIBLE, subjects=subjects)


def _parts(structure: Structure, roots: Sequence[Expr], *, in_cases: bool) -> dict[Expr, None]:
    """The operations that are differentiated, inner ones first. The norm in ‖u‖² is not one of them."""
    found: dict[Expr, None] = {}

    def visit(node: Expr) -> None:
        if node not in found and structure.varies(node):
            for part in (node.condition,) if isinstance(node, Where) and not in_cases else operands(node):
                visit(part)
            found[node] = None

    for root in roots:
        visit(root)
    return found


def _smooth_where(structure: Structure, node: Expr) -> Iterator[Compare]:
    """What a reader must be told. Of a constant base or exponent, its author knows."""
    for need in needs_of(node):
        if need.kind == "domain" or (need.kind in ("base", "power") and structure.varies(node.args[1])):
            yield need.condition


def _require_a_rule(space: Workspace, structure: Structure, node: Expr) -> None:
    """Refuses 0ˣ and √(x - x), whose rules hold nowhere."""
    for condition in _smooth_where(structure, node):
        subject, bound = condition.left, condition.right
        subject = (
            subject.operand if subject is node and isinstance(subject, Norm) else subject
        )  # a norm is 0 where its operand is
        meaning = space.inlined(space.simplifier.context.resolved(subject), lambda name: not structure.varies(name))
        values, limit = _constant_entries(space, space.simplifier.tidy(meaning)), value_of(bound)
        if limit is not None and any(x == limit or (condition.relation == ">" and x < limit) for x in values):
            needs = f" {condition.relation} ".join(map(plain, condition.args))
            cause = f"the rule for {plain(node)} needs {needs}, which holds nowhere"
            raise DerivgenError(cause, space.problem.span_of("?"), fix="If that part is constant, write its value")


def _constant_entries(space: Workspace, node: Expr) -> Sequence[int | Fraction]:
    """Empty unless it is made of numbers alone."""
    value = 0 if is_zero(node) else value_of(node)
    if value is not None:
        return [value]
    return () if node.names else check.evaluate(space.problem, (), node, ()).entries


def _defined_where(node: Expr) -> Iterator[Compare]:
    """What goes without saying, unless other conditions are said."""
    for need in needs_of(node):
        if need.kind == "pole":
            yield from _nonzero(need.condition.left)
        elif need.kind == "power" and isinstance(node, Pow) and not _counts(node.exponent):
            yield need.condition


def _counts(exponent: Expr) -> bool:
    return isinstance(exponent, Size) or (isinstance(exponent, Index) and is_at_most(0, exponent.first))


def _nonzero(node: Expr) -> list[Compare]:
    return [Compare(factor, ZERO, "!=") for factor in nonzero_factors(node)]


def _relied_on(reason: Phrase) -> Iterator[Compare]:
    """What a step takes for granted: a divisor is not 0, and x ≥ 0 does not put x on the kink."""
    slots = dict(reason.slots)
    if Role.DIVIDES in reason.role and isinstance(factor := slots["factor"], Expr):
        yield from _nonzero(factor)
    elif Role.USES_ASSUMPTION in reason.role and isinstance(assumption := slots["assumption"], Assumption):
        claim = assumption.subject
        if isinstance(claim, Compare) and claim.relation in ("<=", ">=") and ZERO in claim.args:
            yield Compare(claim.left, claim.right, "<" if claim.relation == "<=" else ">")


class _Facts(Signs):
    """What is assumed, what has been said, and what plainly follows."""

    def __init__(self, space: Workspace) -> None:
        self._context = space.simplifier.context
        stated = [each.subject for each in space.problem.assumptions if each.is_stated]
        self._known = {self._key(each) for each in stated if isinstance(each, Compare)}

    def still_open(self, conditions: Sequence[Compare]) -> list[Compare]:
        """Those that must be said. From here on they are known."""
        found = []
        for condition in conditions:
            plain = _plainer(condition)
            if condition.left.names and not self.proves(condition) and not self.proves(plain):
                found.append(plain)
                self._known |= {self._key(condition), self._key(plain)}
        return found

    def meaning(self, node: Expr) -> Expr:
        return self._context.resolved(node)

    def tidy(self, node: Expr) -> Expr:
        return self._context.tidier.quietly(node)

    def is_given(self, subject: Expr, relation: Relation, bound: Expr) -> bool:
        return (self.tidy(subject), relation, bound) in self._known

    def is_definite(self, matrix: Expr) -> bool:
        return self._context.assumed(matrix, "positive definite") is not None

    def _key(self, condition: Compare) -> tuple[Expr, Relation, Expr]:
        """What a name stands for is known only in its tidy form."""
        return self.tidy(condition.left), condition.relation, condition.right


def _plainer(condition: Compare) -> Compare:
    """u² > 0 and |u| > 0 say that u is not 0."""
    subject = condition.left
    if condition.relation == ">" and condition.right is ZERO:
        if isinstance(subject, Pow) and (value_of(subject.exponent) or 1) % 2 == 0:
            return Compare(subject.base, ZERO, "!=")
        if is_call(subject, ABS):
            return Compare(subject.operand, ZERO, "!=")
    return condition

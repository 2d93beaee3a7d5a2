"""Minimum, maximum or convex: said where the second derivative shows it, and otherwise not at all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from derivgen.deferred import replace
from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.expr.build import ZERO, compare, value_of
from derivgen.expr.fold import over, substitute
from derivgen.expr.indices import free_letters
from derivgen.expr.nodes import Compare, Diff, Entry, Matrix, Series
from derivgen.expr.traverse import free_indices, walk
from derivgen.lesson.definiteness import Bend, Definiteness
from derivgen.lesson.gradients import Gradient, forms_of_derivative, stands_alone, whole_of
from derivgen.lesson.known import Known
from derivgen.lesson.numeric_points import by_numbers, kind_of_matrix
from derivgen.methods.equalities import Lines
from derivgen.methods.probability.sum_names import SumNames
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace
from derivgen.records import Bindings, Chain, Derivation, Phrase, Role, Section, phrase
from derivgen.simplify.unknowns import Algebra

_LARGEST_GRADIENT = 120
_MOST_GIVEN = 2


def convexity(space: Workspace, derivation: Derivation) -> list[Section]:
    """For a derivation that ends in a second derivative."""
    (variable, *others), chain = space.problem.variables, derivation.answering_chains[0]
    if others or not space.target.is_scalar or free_indices(chain.start) or space.problem.relation is not None:
        return []
    if not set(variable.args if isinstance(variable, Matrix) else [variable]) <= set(space.problem.inputs):
        return []
    study = _Study(space, variable)
    found = study.everywhere([step.value for step in reversed(chain.steps) if Diff not in map(type, walk(step.value))])
    if found is None or (found[1].given and not found[1].by_squares):
        return []
    bend = found[1]
    verdict = phrase(
        "is-convex", target=space.target, variable=variable, up=int(bend.side > 0), strict=int(bend.is_strict)
    )
    return [Section(None, (*_why(bend, found[0]), verdict))]


def kind_of_points(
    space: Workspace,
    derivation: Derivation,
    gradients: Sequence[Gradient],
    constraints: Sequence[Compare],
    solutions: Sequence[Chain],
) -> list[Section]:
    """What the stationary points are, at which these boxed chains end."""
    points = list(dict.fromkeys(each.point for each in solutions))
    if any(each.value.size > _LARGEST_GRADIENT or each.unknown.is_matrix for each in gradients):
        return []
    try:
        if len(gradients) == 1 and (found := _of_one(space, derivation, gradients[0], constraints, points)):
            return found
        if constraints:
            return []
        return by_numbers(space, gradients, solutions) or _in_stages(space, derivation, gradients, points)
    except DerivgenError:  # the second derivative was not asked for, so that it is too hard is no error
        return []


class _Second(NamedTuple):
    chain: Chain  # it has a point if the sign is known only there
    bend: Bend
    is_shown: bool  # the derivation has it already


def _second(space: Workspace, derivation: Derivation, gradient: Gradient, point: Bindings) -> _Second | None:
    """The second derivative by one unknown, if it has one sign everywhere, or else at the point."""
    unknown, varying = gradient.unknown, space.varying([whole_of(gradient.unknown)])
    if not stands_alone(space.inlined(gradient.value, lambda node: node.name in varying), unknown):
        return None
    study, asked = _Study(space, unknown), Diff(gradient.rate, unknown, gradient.rate.layout)
    shown = [chain.end for chain in derivation.chains if chain.start is asked and not chain.point][-1:]
    forms = [*shown, *forms_of_derivative(space, gradient.value, unknown)]
    forms += [study.split(form) for form in forms[:1] if form.is_scalar]
    if found := study.everywhere(forms):
        lines = Lines(asked)
        lines.add(found[0], phrase("differentiate-again"))
        return _Second(lines.chain(), found[1], found[0] in shown)
    local = study.at_solution(asked, forms, point)
    return _Second(replace(local[0].chain(), point=point), local[1], False) if local else None


def is_best_of_all(space: Workspace, gradients: Sequence[Gradient], sections: Sequence[Section]) -> bool:
    """Whether a local extremum that these sections show is global, if there is no other stationary point.

    On an interval it is. Variables that are found earlier must bend one way everywhere, whatever the last one is.
    """
    chains = [chain for each in sections for chain in each.chains]
    is_local = any(Role.AT_SOLUTION in note.role for each in sections for note in each.notes)
    known = Known(space, [whole_of(each.unknown) for each in gradients[-1:]])
    is_last = bool(chains) and chains[-1].start.args[1] is gradients[-1].unknown
    return is_local and is_last and not any(each.point for each in chains[:-1]) and known.has_convex_domain


def _of_one(
    space: Workspace,
    derivation: Derivation,
    gradient: Gradient,
    constraints: Sequence[Compare],
    points: Sequence[Bindings],
) -> list[Section]:
    unknown, structure = gradient.unknown, Structure(space.varying([whole_of(gradient.unknown)]))
    is_curved = any(structure.effort(space.inlined(side, lambda _: True)) for each in constraints for side in each.args)
    if is_curved or (constraints and not space.problem.constraints):
        return []
    second = _second(space, derivation, gradient, points[0] if len(points) == 1 and not constraints else ())
    if second is None:
        return []
    chain, bend, is_shown = second
    if chain.point:
        verdict = phrase("is-local", up=int(bend.side > 0))
    else:
        slots = {"up": int(bend.side > 0), "strict": int(bend.is_strict), "constrained": int(bool(constraints))}
        verdict = phrase("is-extreme", target=space.target, variable=whole_of(unknown), found=len(points[:1]), **slots)
    working = Section(phrase("curvature", scalar=int(unknown.is_scalar)), chains=(chain,))
    return [*[working] * (not is_shown), Section(None, (*_why(bend, chain.end, bool(chain.point)), verdict))]


def _in_stages(
    space: Workspace, derivation: Derivation, gradients: Sequence[Gradient], points: Sequence[Bindings]
) -> list[Section]:
    """Where each equation alone fixes its unknown, as with μ and then σ², the Hessian there is diagonal."""
    point, by_unknown = max(points, key=len, default=()), {each.unknown: each for each in gradients}
    unknowns, stages = [unknown for unknown, _ in point], [point[: k + 1] for k in range(len(point))]
    if len(point) < 2 or set(unknowns) != set(by_unknown) or any(each not in points for each in stages):
        return []
    chains, bends = [], []
    for position, (unknown, value) in enumerate(point):
        later = space.varying([whole_of(each) for each in unknowns[position + 1 :]])
        second = _second(space, derivation, by_unknown[unknown], point)
        # The solution for a vector took its Hessian to be invertible, which makes a semidefinite one definite.
        if second is None or (unknown.is_scalar and not second.bend.is_strict) or later & value.names:
            return []
        chains.append(second.chain)
        bends.append(second.bend)
    if len({each.side for each in bends}) > 1:
        return []
    up = int(bends[0].side > 0)
    role = (Role.CURVES_UP if up else Role.CURVES_DOWN) | Role.AT_SOLUTION
    notes = [
        phrase(
            "one-sign",
            role,
            rate=chain.start,
            subject=chain.end,
            conditions=_needed(bend),
            up=up,
            first=int(chain is chains[0]),
            scalar=int(chain.end.is_scalar),
        )
        for chain, bend in zip(chains, bends, strict=True)
    ]
    notes += [phrase("no-mixed-terms", earlier=tuple(unknowns[:-1]), last=unknowns[-1]), phrase("is-local", up=up)]
    return [Section(phrase("curvatures"), chains=tuple(chains)), Section(None, tuple(notes))]


def _needed(bend: Bend) -> tuple[Expr, ...]:
    return tuple(compare(each, ">" if bend.is_strict else ">=", ZERO) for each in bend.given)


def _why(bend: Bend, second: Expr, is_local: bool = False) -> Iterator[Phrase]:
    yield phrase(
        "sign-of-second",
        (Role.CURVES_UP if bend.side > 0 else Role.CURVES_DOWN) | (Role.AT_SOLUTION if is_local else Role.NONE),
        subject=second,
        conditions=_needed(bend),
        local=int(is_local),
        scalar=int(second.is_scalar),
        up=int(bend.side > 0),
        strict=int(bend.is_strict),
    )
    if bend.by_squares:
        yield phrase("by-squares")


class _Study:
    def __init__(self, space: Workspace, unknown: Expr) -> None:
        self._space, self._unknown = space, unknown
        self._known = Known(space, [whole_of(unknown)])
        varies = Structure(space.varying([whole_of(unknown)])).varies
        self._algebra = Algebra(space.simplifier, varies)
        self._definiteness = Definiteness(space.simplifier, self._known, varies)

    def split(self, form: Expr) -> Expr:
        """With the unknown outside the sums, and those named as the solution names them."""
        return SumNames(self._space).in_names(self._algebra.split(form))

    def _bend(self, form: Expr) -> Bend | None:
        if isinstance(form, Matrix):
            entries = [value_of(each) for each in form.entries]
            numbers = [Fraction(each) for each in entries if each is not None]
            kind = kind_of_matrix(numbers, form.rows) if len(numbers) == len(entries) else None
            return Bend(1 if kind == "minimum" else -1, True) if kind in ("minimum", "maximum") else None
        bend = self._definiteness.of(self._space.simplifier.tidy(form))
        return bend if bend and len(bend.given) <= _MOST_GIVEN else None

    def everywhere(self, forms: Sequence[Expr]) -> tuple[Expr, Bend] | None:
        if not self._known.is_smooth or not self._known.has_convex_domain:
            return None
        found = [(form, bend) for form in forms if (bend := self._bend(form))]
        return min(
            found,
            key=lambda each: (len(each[1].given), len(free_letters(*each[1].given))),
            default=None,
        )

    def at_solution(self, asked: Expr, forms: Sequence[Expr], point: Bindings) -> tuple[Lines, Bend] | None:
        unknown, simplifier = self._unknown, self._space.simplifier
        value = dict(point).get(unknown)
        if not forms or value is None or not value.names or not unknown.is_scalar or not self._known.is_smooth:
            return None
        swaps = [(unknown, value)]
        for base, power in simplifier.tidier.term(value).factors.items():
            if power == 1 and isinstance(base, Series):  # v = S/n is better used as S = n v
                swaps.insert(0, (base, simplifier.tidy(over(unknown, simplifier.tidy(over(value, base))))))
        for form in forms:
            for old, new in swaps:
                there = simplifier.simplest(substitute(simplifier.tidy(form), {old: new}))
                if (
                    (bend := self._bend(there))
                    and bend.is_strict
                    and all(isinstance(x, (Entry, Series)) for x in bend.given)
                ):
                    lines = Lines(asked)
                    lines.add(form, phrase("differentiate-again"))
                    lines.add(there, phrase("at-solution", value=compare(old, "==", new)))
                    return lines, bend
        return None

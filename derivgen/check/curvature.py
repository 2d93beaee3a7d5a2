"""Sentences that call a point a minimum or a maximum, or a function convex or concave."""

from __future__ import annotations

from collections.abc import Iterator

from derivgen.check.judging.claims import Claim
from derivgen.deferred import NamedTuple
from derivgen.expr import Expr
from derivgen.expr.functions import ABS
from derivgen.expr.nodes import Dot, MatMul, Neg, Symbol
from derivgen.records import Bindings, Derivation, Role

_DIRECTIONS = 2  # the sampler also steers each towards the other sign


class Curvature(NamedTuple):
    subject: Expr  # a second derivative, or a Hessian
    is_upward: bool
    point: Bindings
    conditions: tuple[Expr, ...]

    def claims(self) -> list[Claim]:
        """That it has that sign, in each of some random directions."""
        subject, bends = self.subject, [self.subject]
        if subject.is_matrix:
            directions = [Symbol(f"direction {k + 1}", (subject.shape[1], 1)) for k in range(_DIRECTIONS)]
            bends = [Dot(each, MatMul((subject, each))) for each in directions]
        return [Claim(ABS(bend), bend if self.is_upward else Neg(bend)) for bend in bends]


def curvatures(derivation: Derivation) -> Iterator[Curvature]:
    solution: Bindings = ()
    for section in derivation.sections:
        for chain in section.chains:
            solution = chain.point if chain.kind == "equations" and chain.point else solution
        for note in section.notes:
            if note.role & (Role.CURVES_UP | Role.CURVES_DOWN):
                slots = dict(note.slots)
                subject, conditions = slots["subject"], slots.get("conditions", ())
                assert isinstance(subject, Expr) and isinstance(conditions, tuple)
                point = solution if Role.AT_SOLUTION in note.role else ()
                yield Curvature(subject, Role.CURVES_UP in note.role, point, conditions)

"""What a reader is told once: what a Kronecker delta is, and what is taken to hold of a maximum."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import compare
from derivgen.expr.nodes import Extremum, Index, Kronecker, Maximum, Number, Size
from derivgen.expr.traverse import walk
from derivgen.methods.components.working.page import Page
from derivgen.methods.workspace import Workspace
from derivgen.records import Phrase, Role, Section, phrase


def with_delta_explained(page: Page, sections: Sequence[Section]) -> list[Section]:
    """A delta that prints as an indicator is explained with the other indicators."""
    if page.space.namer.has_stem("delta"):
        return list(sections)
    for k, section in enumerate(sections):
        for node in walk(*[step.value for chain in section.chains for step in chain.steps]):
            if isinstance(node, Kronecker) and all(isinstance(side, (Index, Number, Size)) for side in node.args):
                same, origin = compare(node.left, "==", node.right), page.delta_origins.get(node)
                note = (
                    phrase("delta-of-entries", rate=origin, delta=node, same=same)
                    if origin
                    else phrase("delta-is", delta=node, same=same)
                )
                return [*sections[:k], replace(section, notes=(*section.notes, note)), *sections[k + 1 :]]
    return list(sections)


def about_extremes(space: Workspace, variables: Sequence[Expr]) -> list[Phrase]:
    varying = space.varying(variables)
    nodes = walk(space.target, *(each.body for each in space.between(variables)))
    kinds = dict.fromkeys(isinstance(n, Maximum) for n in nodes if isinstance(n, Extremum) and varying & n.names)
    return [phrase("no-tie", Role.KINK, name="max" if is_maximum else "min") for is_maximum in kinds]

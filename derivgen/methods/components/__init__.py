"""method: components. One entry is differentiated by one entry or row, and the entries are gathered if they can be."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.expr import Expr
from derivgen.expr.functions import EXP, SIGMOID, TANH, is_call
from derivgen.expr.nodes import Call, Diff, MatMul, Matrix, Neg, Softmax, Symbol, Unknown
from derivgen.expr.traverse import free_indices, has, walk
from derivgen.methods import pieces
from derivgen.methods.components.notation.references import name_of, reference
from derivgen.methods.components.questions import Questions
from derivgen.methods.components.working.devices import about_extremes, with_delta_explained
from derivgen.methods.components.working.forward import Forward
from derivgen.methods.components.working.page import Page
from derivgen.methods.components.working.rows import turned
from derivgen.methods.equalities import Lines
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace
from derivgen.records import Role, Section, phrase

__all__ = ["derivative_of", "work"]

_BULKY = 8


def work(space: Workspace, variables: Sequence[Expr]) -> list[Section]:
    arrays = [Symbol(name_of(variable)) for variable in variables]
    opened = space.varying(arrays) - {array.name for array in arrays}
    space.inline(lambda name: name.name in opened and isinstance(space.body(name), Matrix) and name is not space.target)
    is_bare = not reference(space.target) and not free_indices(space.target) and not isinstance(space.target, Diff)
    if is_bare or not (space.target.is_scalar or space.definition(space.target)):
        space.name_target()
    pieces.name_pieces(
        space, arrays, lambda _, __, part: isinstance(part, Softmax), lambda p: not free_indices(p), "pqs"
    )
    if space.problem.given or (space.target.is_scalar and len(space.between(arrays)) > 1):
        pieces.name_pieces(space, arrays, _is_pre_activation, lambda part: not free_indices(part), "zaus")
    is_second = isinstance(space.target, Diff) or space.problem.options.order > 1
    why = (phrase("bulky-why"),) if is_second and _name_bulky_arguments(space, arrays) else ()
    made_up = tuple(each for each in space.definitions.values() if each.origin == "derivgen")
    page = Page(space, variables)
    page.say(*about_extremes(space, arrays))
    sections = Questions(page, variables).sections()
    return with_delta_explained(page, [Section(None, why, made_up), *sections])


def _is_pre_activation(structure: Structure, node: Expr, operand: Expr) -> bool:
    """The Wx of σ(Wx), whose sum would else be written wherever the activation is."""
    return isinstance(node, (Call, Softmax, Unknown)) and not node.is_scalar and has(MatMul, operand)


def _name_bulky_arguments(space: Workspace, arrays: Sequence[Expr]) -> bool:
    """Names the yθᵀx of exp(-yθᵀx), which a second derivative would copy several times on every line."""
    structure = Structure(space.varying(arrays))
    nodes = walk(*(each.body for each in space.between(arrays)))
    inner = [node.operand for node in nodes if is_call(node, EXP, SIGMOID, TANH) and node.is_scalar]
    unsigned = [each.operand if isinstance(each, Neg) else each for each in inner if structure.varies(each)]
    bulky = {each for each in unsigned if each.size >= _BULKY and structure.effort(each) <= 1}
    return pieces.name_pieces(space, arrays, lambda *_: True, bulky.__contains__, "zuvs")


def derivative_of(space: Workspace, of: Expr, by: Expr, formula: Expr | None = None) -> tuple[list[Section], Lines]:
    """The lemmas, and then the lines, for a scalar by a scalar, an entry or a row. `formula` is an equal form of it."""
    page = Page(space, [by])
    forward = Forward(page, by, space.varying([Symbol(name_of(by))]))
    formula = formula and page.formulas.in_entries(page.letters.apart(formula, by.names))
    page.add(forward.work(of, formula, phrase("from-above", Role.ROUTINE), is_top=True).chain())
    *lemmas, last = with_delta_explained(page, [turned(each, space.layout) for each in page.taken()])
    lines = Lines(last.chains[0].start)
    lines.extend(last.chains[0].steps)
    return [*lemmas, Section(None, last.notes)] if last.notes else lemmas, lines

"""method: backprop. The forward pass, a δ for each intermediate that needs one, and the parameters' gradients."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.functions import LN, is_call
from derivgen.expr.nodes import Call, Div, Dot, MatMul, Softmax
from derivgen.expr.traverse import walk
from derivgen.methods import pieces
from derivgen.methods.backprop.backward import BackwardPass
from derivgen.methods.structure import Structure
from derivgen.methods.telling.routes import route_sentences
from derivgen.methods.workspace import UnsuitableError, Workspace
from derivgen.records import Phrase, Role, Section, phrase
from derivgen.simplify.rewrites.definitions import as_softmax


def work(space: Workspace, variables: Sequence[Expr]) -> list[Section]:
    if not space.target.is_scalar:
        raise UnsuitableError("it starts from a scalar loss, and this function is not a scalar")
    space.inline_shifted_members()
    space.name_target()
    alone = len([each for each in space.between(variables) if each.origin != "hidden"]) == 1
    policy = _layers_of_one_formula if alone else _pre_activations
    made_names = pieces.name_pieces(space, variables, policy, lambda _: True, pieces.LAYER_LETTERS)
    named = space.simplifier.context.named
    for each in space.between(variables):  # an activation keeps its name, now that its argument has one too
        if isinstance(each.body, (Call, Softmax, Div)) and (each.origin == "derivgen" or each.name in named.values()):
            space.simplifier.also_name(each.head, each.body)
    shown = tuple(each for each in space.between(variables) if each.origin != "hidden")
    shown = shown if any(each.origin == "derivgen" for each in shown) else ()
    backward = BackwardPass(space, variables)
    inner, results = backward.intermediates(), backward.results()
    route = route_sentences(space, variables, backwards=True) if inner else ()
    forward = (phrase("forward-names"),) if made_names else ()
    first, second, third = _titles(space, variables)
    return [
        Section(first, forward, definitions=shown),
        *_under(second, route, inner),
        *_under(third if inner or shown else None, (), results),
    ]


def _titles(space: Workspace, variables: Sequence[Expr]) -> tuple[Phrase, Phrase, Phrase]:
    """One function of one piece is no network, and has no passes."""
    problem, definitions = space.problem, space.between(variables)
    if len(definitions) == 2 and problem.options.method == "auto" and not problem.given and not problem.options.graph:
        return phrase("name-pieces"), phrase("outer-first"), phrase("chain-them")
    return phrase("forward-pass", Role.BESIDE_GRAPH), phrase("backward-pass"), phrase("gradients", count=len(variables))


def _under(title: Phrase | None, notes: tuple[Phrase, ...], sections: list[Section]) -> list[Section]:
    """The sections under one heading. One that has nothing to say joins the one before."""
    joined: list[Section] = []
    for section in sections:
        if not joined:
            joined.append(replace(section, title=title, notes=(*notes, *section.notes)))
        elif section.notes:
            joined.append(section)
        else:
            joined[-1] = replace(joined[-1], chains=(*joined[-1].chains, *section.chains))
    return joined


def _pre_activations(structure: Structure, node: Expr, operand: Expr) -> bool:
    """The Wx + b of tanh(Wx + b), and a softmax with what it is taken of."""
    if isinstance(operand, Softmax) or isinstance(node, Softmax):
        return True
    if isinstance(node, Div) and node.is_vector and operand is node.bottom and operand.is_scalar:
        return not (as_softmax(node) or all(part.is_scalar for part in walk(operand)))  # the ‖x‖ of x/‖x‖
    if not pieces.function_arguments(structure, node, operand):
        return False
    is_activation = structure.is_function(operand) and any(_is_layer(structure, part) for part in walk(operand))
    return is_activation or any(_is_layer(structure, core) for core in structure.cores(operand))


def _is_layer(structure: Structure, node: Expr) -> bool:
    return isinstance(node, (MatMul, Dot)) and structure.varies(node)


def _layers_of_one_formula(structure: Structure, node: Expr, operand: Expr) -> bool:
    is_activation = (
        isinstance(node, MatMul) and not (node.is_scalar and is_call(operand, LN)) and structure.is_function(operand)
    )
    return is_activation or _pre_activations(structure, node, operand)

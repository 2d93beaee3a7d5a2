"""Names the intermediate values of a function that the author wrote in one piece."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import repeat

from derivgen.deferred import replace as changed
from derivgen.expr import Expr
from derivgen.expr.build import matrix, size
from derivgen.expr.nodes import (
    Add,
    Broadcast,
    Call,
    Compare,
    Dot,
    Entry,
    MatMul,
    Matrix,
    Max,
    Mean,
    Neg,
    Norm,
    Row,
    Series,
    Softmax,
    Sum,
    Symbol,
    Trace,
    Transpose,
    Where,
)
from derivgen.expr.traverse import free_indices, replace, walk
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace, named_like, names_in
from derivgen.records import Definition
from derivgen.rules.sweeps import is_squared_norm, operands, squared_norm_like

LAYER_LETTERS = "zuvspq"
# (the structure, an operation, one of its operands) -> whether that operand gets a name
Policy = Callable[[Structure, Expr, Expr], bool]


def function_arguments(structure: Structure, node: Expr, operand: Expr) -> bool:
    """What a teacher names: the u of sin(u), but not a bare -x."""
    is_signed_name = isinstance(operand, Neg) and not operands(operand.operand)
    return structure.is_function(node) and not isinstance(node, (Where, Compare)) and not is_signed_name


def every_operation(structure: Structure, node: Expr, operand: Expr) -> bool:
    """One operation a piece, as in the paper. Constant factors and terms come along."""
    if isinstance(node, (Where, Compare, Matrix)):
        return False
    if structure.is_function(node):
        return True
    if len(structure.moving(node)) < 2:
        return False
    return not structure.is_linear_step(node) or any(map(structure.is_function, _spine(structure, operand)))


def reduced_operands(structure: Structure, node: Expr, operand: Expr) -> bool:
    """The u of sum(u) or of A u, for a function that has no other pieces."""
    return isinstance(node, (Sum, Mean, MatMul, Dot, Series, Trace))


def _spine(structure: Structure, node: Expr) -> list[Expr]:
    """The node, and what it is a constant multiple or a product of."""
    return [node, *(part for operand in structure.moving(node) for part in _spine(structure, operand))]


def name_pieces(
    space: Workspace,
    variables: Sequence[Expr],
    policy: Policy,
    may_name: Callable[[Expr], bool],
    letters: str = "uvwstpqr",
) -> bool:
    """Rewrites the definitions between the variables and the target in new names. Says whether it made any."""
    structure = Structure(space.varying(variables))
    found: dict[Expr, None] = {}
    owners: dict[str, list[Expr]] = {}
    definitions = [each for each in space.between(variables) if each.origin != "hidden"]
    chosen: dict[Expr, None] = {}
    for definition in definitions:
        _collect(structure, definition.body, lambda n, o: may_name(o) and policy(structure, n, o), chosen, set())
    for definition in definitions:  # a piece is defined before its first use, wherever it was chosen
        owners[definition.head.name] = [node for node in walk(definition.body) if node in chosen and node not in found]
        found |= dict.fromkeys(owners[definition.head.name])
    heads = dict(zip(found, map(named_like, _names(space, list(found), letters), found), strict=True))
    rewritten: dict[str, Definition] = {}
    for name, definition in space.definitions.items():
        for piece in owners.get(name, ()):
            rewritten[heads[piece].name] = Definition(heads[piece], _in_names(piece, heads), "derivgen")
        rewritten[name] = changed(definition, body=_in_names(definition.body, heads)) if name in owners else definition
    space.definitions = rewritten
    return bool(found)


def _collect(
    structure: Structure, node: Expr, is_piece: Callable[[Expr, Expr], bool], found: dict[Expr, None], seen: set[Expr]
) -> None:
    if node in seen or isinstance(node, (Where, Compare)):  # a case may be undefined where it is not taken
        return
    seen.add(node)
    for operand in structure.moving(node):
        _collect(structure, operand, is_piece, found, seen)
        core = operand
        while isinstance(core, (Transpose, Broadcast)) or (
            isinstance(core, Neg) and Add in (type(node), type(core.operand))
        ):
            core = core.operand
        if operands(core) and not isinstance(core, (Entry, Row)) and is_piece(node, core):
            found[core] = None


def _in_names(body: Expr, heads: Mapping[Expr, Expr]) -> Expr:
    if is_squared_norm(body):
        return squared_norm_like(body, replace(operands(body)[0], heads))
    return body.with_args(tuple(replace(arg, heads) for arg in body.args))


def _names(space: Workspace, pieces: list[Expr], letters: str) -> list[str]:
    if any(map(free_indices, pieces)) and len(pieces) <= 4:  # a number beside an index is hard to read
        return [space.namer.letter("uvrstpq" if k or len(pieces) < 3 else "zuvrstpq") for k in range(len(pieces))]
    by_kind = {
        own: [p for p in pieces if _own_letters(p, letters) == own]
        for own in map(_own_letters, pieces, repeat(letters))
    }
    names = {own: iter(_numbered(space, group, own)) for own, group in by_kind.items()}
    return [next(names[_own_letters(piece, letters)]) for piece in pieces]


def _own_letters(piece: Expr, letters: str) -> str:
    """Probabilities have letters of their own, and in a network so have activations and residuals."""
    if isinstance(piece, Softmax):
        return "pqas"
    if letters == LAYER_LETTERS and not piece.is_scalar:
        if isinstance(piece, Add) and isinstance(piece.terms[-1], Neg):
            return "rsuv"
        return "ahsg" if isinstance(piece, (Call, Max)) else letters
    return "snuv" if letters == LAYER_LETTERS and isinstance(piece, Norm) else letters


def _numbered(space: Workspace, pieces: list[Expr], letters: str) -> list[str]:
    matrices = sum(piece.is_matrix for piece in pieces)
    upper = iter(space.namer.numbered(letters.upper(), matrices))
    lower = iter(space.namer.numbered(letters, len(pieces) - matrices))
    return [next(upper if piece.is_matrix else lower) for piece in pieces]


def name_inner_list(space: Workspace, variables: Sequence[Expr]) -> bool:
    """[ln(x²), sin(3x)] becomes [ln(g₁), sin(g₂)] with g = [x², 3x]."""
    definition = space.definition(space.target)
    structure = Structure(space.varying(variables))
    if definition is None or not isinstance(definition.body, Matrix) or not definition.body.is_vector:
        return False
    inner: dict[Expr, None] = {}
    for entry in definition.body.entries:
        while structure.is_linear_step(entry) and len(structure.moving(entry)) == 1:
            entry = structure.moving(entry)[0]
        if structure.is_function(entry) and not isinstance(entry, Where):
            inner |= dict.fromkeys(part for part in structure.moving(entry) if part.is_scalar and operands(part))
    if len(inner) < 2 or any(free_indices(name) for name in names_in(definition.body)):
        return False
    head = Symbol(space.namer.letter("guvw"), (len(inner), 1))
    entries: dict[Expr, Expr] = {part: Entry(head, (size(k + 1),)) for k, part in enumerate(inner)}
    outer = changed(definition, body=replace(definition.body, entries))
    both = [Definition(head, matrix([[part] for part in inner]), "derivgen"), outer]
    ordered = [new for old in space.definitions.values() for new in (both if old is definition else [old])]
    space.definitions = {each.head.name: each for each in ordered}
    return True

"""When a problem is worked in indices, and when its result may stay in them."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.expr import Expr
from derivgen.expr.functions import EXP, is_call
from derivgen.expr.nodes import (
    Add,
    AlongAxis,
    Applied,
    Constant,
    Diff,
    Div,
    Elementwise,
    Entry,
    Guarded,
    Index,
    Member,
    Number,
    Reduce,
    Row,
    Series,
    Softmax,
    Symbol,
    Within,
)
from derivgen.expr.subscripts import label_count
from derivgen.expr.traverse import free_indices, nodes_of, walk
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace
from derivgen.records import Problem


def is_plain_calculus(problem: Problem) -> bool:
    """Whether it has only scalars, and the operations of a first course."""
    written = [part for each in problem.definitions for part in (each.name, each.body)]
    return all(
        isinstance(node, (Symbol, Number, Constant, Elementwise)) and node.is_scalar and not label_count(node)
        for node in walk(problem.target, *problem.variables, *written)
    )


def needs_indices(problem: Problem) -> bool:
    """Whether it has anything that matrix algebra cannot say."""
    written = [part for each in problem.definitions for part in (each.name, each.body)]
    if isinstance(problem.target, Diff) or any(isinstance(each, Row) for each in problem.variables):
        return True
    members = {each.head.name for each in problem.definitions if each.name.args}
    if any(members & output.names for output, _ in problem.given):
        return True
    for node in walk(problem.target, *problem.variables, *written):
        if isinstance(node, Symbol) and node.name in members:  # an array that is known only by its entries
            return True
        if isinstance(node, (Guarded, Within)) or len(node.shape) > 2 or label_count(node):
            return True
        if (isinstance(node, Reduce) and not isinstance(node, Series)) or (isinstance(node, Index) and node.first != 1):
            return True
        if isinstance(node, (Entry, Row, Member)) and _is_partial(node):
            return True
    return False


def _is_partial(node: Entry | Row | Member) -> bool:
    """Whether a subscript is shifted, or runs over only a part of its axis."""
    subscripts = node.args if isinstance(node, Member) else node.args[1:]
    if any(each.args and each.names for each in subscripts):
        return True
    if isinstance(node, Member):
        return False
    dims = (node.array.length,) if isinstance(node, Entry) and len(subscripts) == 1 else node.array.shape
    return any(isinstance(each, Index) and not each.covers(dim) for each, dim in zip(subscripts, dims, strict=False))


def is_in_entries(space: Workspace, variables: Sequence[Expr]) -> bool:
    """Whether a name on the way is defined by its entries, and uses those of a variable."""
    between = space.between(variables)
    uses = nodes_of(Entry, *(each.body for each in between))
    return any(each.name.args for each in between) and any(
        node.array in variables and free_indices(node) for node in uses
    )


def suits(space: Workspace, variables: Sequence[Expr]) -> bool:
    """Whether a teacher would work in indices where matrices could do."""
    structure = Structure(space.varying(variables))
    bodies = [space.target, *(each.body for each in space.between(variables))]
    nodes = [node for node in walk(*bodies) if structure.varies(node)]
    if any(isinstance(node, Symbol) and (own := space.definition(node)) and own.name.args for node in nodes):
        return True
    is_plain = all(each.is_scalar for each in (space.target, *variables)) and not space.problem.options.graph
    if is_plain and not needs_whole(space.problem) and any(map(_is_own_sigmoid, nodes)):
        return True  # only this method keeps the name of the author's function
    has_sums = any(isinstance(node, Series) for node in nodes)
    if space.target.is_scalar and has_sums:
        curved = [node for node in nodes if structure.is_function(node) or isinstance(node, Div)]
        is_nested = any(
            isinstance(part, Series)
            for node in curved
            for arg in structure.moving(node)
            for part in walk(arg)
            if not isinstance(node, Div) or arg is node.bottom
        )
        if is_nested or any(
            isinstance(node, (Applied, Entry, Row)) and structure.varies(node.args[0]) for node in nodes
        ):
            return True
    return space.target.is_scalar and _normalises(space, structure, nodes) and not needs_whole(space.problem)


def _is_own_sigmoid(node: Expr) -> bool:
    """Whether it is the author's g(z), with an exponential in its denominator. Its derivative is best written in g."""
    if not (isinstance(node, Applied) and len(node.arguments) == 1 and isinstance(node.value, Div)):
        return False
    return isinstance(node.value.bottom, Add) and any(is_call(term, EXP) for term in node.value.bottom.terms)


def _normalises(space: Workspace, structure: Structure, nodes: Sequence[Expr]) -> bool:
    """Whether a matrix is divided by something that was summed along one of its axes, as in batch norm."""
    divisors = [node.bottom for node in nodes if isinstance(node, Div) and node.is_matrix]
    opened = [space.inlined(each, lambda name: not name.is_matrix) for each in divisors if structure.varies(each)]
    return any(
        not isinstance(node, Softmax) and node.axis is not None and structure.varies(node)
        for node in nodes_of(AlongAxis, *opened)
    )


def sums_rows(result: Expr) -> bool:
    """Whether it adds up multiples of the rows of a matrix."""
    sums = [node for node in nodes_of(Series, result) if node.is_vector]
    return any(isinstance(part, Row) and part.index is node.index for node in sums for part in walk(node))


def needs_whole(problem: Problem) -> bool:
    """Whether something carries on from the result that can use only the whole array."""
    options = problem.options
    return bool(options.at or options.update or options.solve or options.order > 1 or options.form)


def may_stay_in_entries(problem: Problem) -> bool:
    """A problem that matrices can state has an array for its result."""
    options = problem.options
    return needs_indices(problem) and not (options.solve or options.order > 1 or options.form)

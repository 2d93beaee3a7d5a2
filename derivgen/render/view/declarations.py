"""What the restated problem says of its inputs: their spaces, their rows, and the functions that have no formula."""

from __future__ import annotations

from collections.abc import Set

from derivgen.expr import Expr
from derivgen.expr.nodes import Entry, Index, Named, Row, Symbol, UnknownMap, Within
from derivgen.expr.sizes import Dim
from derivgen.expr.traverse import first_letter, walk
from derivgen.printing import boxes
from derivgen.printing.boxes import Atom, Box
from derivgen.printing.forms.applications import head_of
from derivgen.printing.typeset import Typesetter
from derivgen.records import Problem
from derivgen.render.words import Words, counted, inline, space

_IN = Atom(r" \in ", " ∈ ")
_REALS = Atom(r"\mathbb{R}", "ℝ")
_SUBSET = Atom(r" \subseteq ", " ⊆ ")


def _written(problem: Problem) -> list[Expr]:
    """The nodes of all that the author wrote."""
    bodies = [definition.body for definition in problem.definitions if definition.origin != "hidden"]
    return walk(*bodies, problem.target, *problem.variables)


def _sets(problem: Problem) -> list[Expr]:
    return [node.subset for node in _written(problem) if isinstance(node, Within)]


def _whole_numbers(setter: Typesetter, last: Dim) -> Box:
    return boxes.row(Atom(r"\{", "{"), counted(setter, 1, last), Atom(r"\}", "}"))


def _label(problem: Problem, labels: Symbol) -> Expr:
    """y, or y_i as the author first uses it."""
    if labels.is_scalar:
        return labels
    uses = [node for node in _written(problem) if isinstance(node, Entry) and node.array is labels]
    axes = (labels.length,) if labels.is_vector else labels.shape
    letters: list[str] = []
    for _ in axes:
        letters.append(first_letter(lambda letter: letter not in letters and letter != labels.name))
    general = (use for use in uses if all(isinstance(at, Index) for at in use.indices))
    return next(general, Entry(labels, tuple(map(Index, letters, axes))))


def declarations(problem: Problem, setter: Typesetter, known: Set[str]) -> list[Words]:
    """One for each space that inputs lie in: x, y ∈ ℝⁿ."""
    subsets = [each.subject for each in problem.assumptions if each.kind == "subset"]
    by_space: dict[Box, list[Box]] = {}
    for symbol in [each for each in problem.inputs if not (isinstance(each, Named) and each.name in known)]:
        if isinstance(symbol, Symbol) and symbol in subsets:
            subset = next((use for use in _sets(problem) if symbol in (use, *use.args)), symbol)
            where = boxes.row(_SUBSET, _whole_numbers(setter, subset.length))
            by_space.setdefault(where, []).append(setter.subset(subset))
        elif isinstance(symbol, Symbol) and symbol.labels:
            where = boxes.row(_IN, _whole_numbers(setter, symbol.labels))
            by_space.setdefault(where, []).append(setter.box(_label(problem, symbol)))
        elif not symbol.is_scalar:
            by_space.setdefault(boxes.row(_IN, space(setter, symbol.shape)), []).append(setter.box(symbol))
        elif not (problem.variables or problem.definitions):  # a model that only declares
            by_space.setdefault(boxes.row(_IN, _REALS), []).append(setter.box(symbol))
    return [(inline(boxes.row(boxes.joined(names, boxes.COMMA), where)),) for where, names in by_space.items()]


def used_rows(problem: Problem, known: Set[str]) -> list[Row]:
    """A use of a row of each input matrix whose rows the author writes, as x_i for X."""
    rows: dict[Expr, Row] = {}
    sets = _sets(problem)
    earlier = walk(*[each.body for each in problem.definitions if each.head.name in known])
    explained = {node.array for node in earlier if isinstance(node, Row)}
    for node in _written(problem):
        if isinstance(node, Row) and node.array in problem.inputs and node.index.names and node not in sets:
            rows.setdefault(node.array, node)
    return [row for array, row in rows.items() if array not in explained]


def unknown_functions(problem: Problem, setter: Typesetter, known: Set[str]) -> list[Words]:
    maps = {node.name: node for node in reversed(_written(problem)) if isinstance(node, UnknownMap)}
    heads = [
        head_of(setter, maps[name]) if name in maps else setter.name(name)
        for name in problem.functions
        if name not in known
    ]
    return list(dict.fromkeys((inline(head),) for head in heads))

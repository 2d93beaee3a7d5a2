"""wrt: [x, y]. Each scalar is worked as a variable of its own, and the results are set side by side."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import matrix, size
from derivgen.expr.fold import plus, product, transposed
from derivgen.expr.nodes import Entry, Matrix, Symbol
from derivgen.expr.sizes import written
from derivgen.methods.equalities import Lines
from derivgen.methods.layout import fitted, laid_out_whole
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Role, Section, phrase
from derivgen.rules.arrays import unit
from derivgen.simplify.normal.written_out import written_out


def scalars_of(variables: Sequence[Expr]) -> list[Expr]:
    """The variables, with each list opened."""
    return list(
        dict.fromkeys(part for each in variables for part in (each.entries if isinstance(each, Matrix) else [each]))
    )


def answers_in(sections: Sequence[Section]) -> dict[int, Chain]:
    return {chain.answers: chain for section in sections for chain in section.chains if chain.answers is not None}


def renumbered(sections: Sequence[Section], positions: dict[int, int]) -> list[Section]:
    """The sections, with the answers at other positions. One that is not listed is an answer no longer."""

    def moved(chain: Chain) -> Chain:
        return chain if chain.answers is None else replace(chain, answers=positions.get(chain.answers))

    return [replace(section, chains=tuple(map(moved, section.chains))) for section in sections]


def assembled(space: Workspace, scalars: Sequence[Expr], sections: list[Section]) -> list[Section]:
    variables = space.problem.variables
    if list(variables) == list(scalars):
        return sections
    if space.target.is_matrix:
        raise space.refusal("a matrix by a list has more than two indices", "wrt", "Leave out the list's brackets")
    results = {scalars[position]: chain.end for position, chain in answers_in(sections).items()}
    alone = {scalars.index(each): position for position, each in enumerate(variables) if not isinstance(each, Matrix)}
    chains = [
        _side_by_side(space, each, [results[part] for part in each.entries]).chain(answers=position)
        for position, each in enumerate(variables)
        if isinstance(each, Matrix)
    ]
    title = phrase("gradient-of-list" if space.target.is_scalar else "jacobian-of-list")
    return [*renumbered(sections, alone), Section(title, chains=tuple(chains))]


def _side_by_side(space: Workspace, variable: Matrix, results: list[Expr]) -> Lines:
    target, lines = space.target, Lines(space.derivative(space.target, variable))
    columns = [fitted(result, (target.length, 1)) for result in results]
    entries = [written_out(space.simplifier.tidy(column)) for column in columns]

    if None in entries:  # a vector of unknown length has no entries to write out
        units = [transposed(unit(variable.length, size(k + 1))) for k in range(len(columns))]
        lines.add(laid_out_whole(plus(*map(product, columns, units)), space.layout), phrase("column-by-column"))
        return lines
    rows = [[column[k][0] for column in entries if column] for k in range(written(target.length))]
    if isinstance(target, (Symbol, Matrix)) or target.is_scalar:
        parts = (
            [target] if target.is_scalar else target.args or [Entry(target, (size(k + 1),)) for k in range(len(rows))]
        )
        symbols = [[space.derivative(part, scalar) for scalar in variable.entries] for part in parts]
        key = "gradient-entries" if target.is_scalar else "jacobian-entries"
        lines.add(laid_out_whole(matrix(symbols), space.layout), phrase(key, layout=space.layout))
    lines.add(laid_out_whole(matrix(rows), space.layout), phrase("from-above", Role.ROUTINE))
    return lines

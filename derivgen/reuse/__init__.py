"""A derivation after those that it uses: what they have shown is cited, and not shown again.

The problem is worked and checked whole, by whichever method suits it. Its lines are then compared with the earlier
ones, so no method knows of citing, and a cited line is true whatever became of the earlier derivation.

likeness  whether a name or a line means here what it meant there
citing    finds the lines that were shown
pruning   takes out the working that led only to those
terms     plans a sum so that its known terms can be cited
routes    offers other ways to work it, which may leave less to print
deltas    keeps the names that gradients were given
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from derivgen.deferred import replace
from derivgen.expr.nodes import Symbol
from derivgen.records import Derivation, Problem, Used
from derivgen.render.view.keys import is_shown
from derivgen.reuse.citing import with_cited_lines, with_results_for_own_steps
from derivgen.reuse.deltas import printed_deltas, with_definitions, with_deltas, written_deltas
from derivgen.reuse.likeness import Comparison, author_names
from derivgen.reuse.pruning import pruned
from derivgen.reuse.routes import routes

__all__ = ["cited", "printed_deltas", "worked_after"]

_MOST_RENAMINGS = 6


def worked_after(
    problem: Problem, earlier: Sequence[Derivation], finish: Callable[[Derivation], Derivation]
) -> Derivation:
    """The whole derivation, which knows what the others have stated, and gives none of their names another meaning.

    `finish` adds what follows the derivative.
    """

    def worked(reserved: set[str]) -> Derivation:
        prepared = replace(problem, reserved=tuple(sorted(reserved)))
        usual, *others = routes(prepared, earlier)
        best = min([usual, *others], key=lambda route: _printed_lines(route, earlier)) if others else usual
        return with_definitions(finish(with_definitions(best, written)), written)

    problem, written = with_deltas(problem, earlier), written_deltas(problem, earlier)
    reserved = {name for each in earlier for name in author_names(each.problem)} - author_names(problem)
    derivation = worked(reserved)
    for _ in range(_MOST_RENAMINGS):
        if not (clashes := {name for each in earlier for name in Comparison(derivation, each, problem).clashes()}):
            break
        reserved |= clashes
        derivation = worked(reserved)
    if problem.options.steps:
        derivation = with_results_for_own_steps(derivation, _comparisons(derivation, earlier))
    told = {remark.message for each in earlier for remark in each.remarks}
    remarks = tuple(each for each in derivation.remarks if each in problem.remarks or each.message not in told)
    used = tuple(_statements(derivation, earlier, problem))
    return replace(derivation, problem=replace(derivation.problem, used=used), remarks=remarks)


def cited(derivation: Derivation, earlier: Sequence[Derivation]) -> Derivation:
    """The checked derivation without what the others have shown."""
    if not derivation.sections:
        return derivation
    comparisons = _comparisons(derivation, earlier)
    return pruned(derivation, with_cited_lines(derivation, comparisons), comparisons)


def _printed_lines(route: Derivation, earlier: Sequence[Derivation]) -> int:
    """A line that only restates an earlier one counts twice."""
    return sum(len(chain.steps) + bool(chain.cites) for chain in cited(route, earlier).chains if is_shown(chain))


def _comparisons(derivation: Derivation, earlier: Sequence[Derivation]) -> list[Comparison]:
    """A solution that may stay closed has shown nothing."""
    return [Comparison(derivation, each) for each in earlier if each.sections and not each.problem.options.exercise]


def _statements(derivation: Derivation, earlier: Sequence[Derivation], as_read: Problem) -> Iterator[Used]:
    """Each name and assumption belongs to the first that stated it so."""
    problem = derivation.problem
    unsaid = {each.name for each in problem.inputs if isinstance(each, Symbol) and each.is_scalar and not each.labels}
    names = sorted(author_names(problem) - unsaid) + ["=="] * (problem.relation is not None)
    assumptions = [each for each in problem.assumptions if each.is_stated]
    for other in earlier:
        comparison, options = Comparison(derivation, other, as_read), other.problem.options
        theirs = tuple(name for name in names if comparison.states(name))
        assumed = tuple(each for each in assumptions if comparison.assumes(each))
        names = [name for name in names if name not in theirs]
        assumptions = [each for each in assumptions if each not in assumed]
        yield Used(options.id, options.title, not other.problem.variables, theirs, assumed)

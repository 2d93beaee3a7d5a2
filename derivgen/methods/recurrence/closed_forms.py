"""δ written out from its recurrence, as a product or a power, or as a sum of those."""

from __future__ import annotations

from typing import NamedTuple

from derivgen.expr import Dim, Expr
from derivgen.expr.build import compare, zeros
from derivgen.expr.families import place_of
from derivgen.expr.fold import is_zero, product, substitute, times
from derivgen.expr.nodes import Guarded, Index, Member, RepeatedProduct, Series
from derivgen.expr.sizes import difference_of, sum_of
from derivgen.expr.traverse import nodes_of, walk
from derivgen.methods.recurrence.algebra import Window
from derivgen.methods.recurrence.backward import Backward, constants_apart
from derivgen.methods.recurrence.network import Rule
from derivgen.methods.recurrence.products import over_steps
from derivgen.methods.recurrence.timeline import Run
from derivgen.records import Phrase, phrase
from derivgen.rules.jacobians import jacobian


class Closed(NamedTuple):
    solved: Rule
    factor: Expr
    following: Expr  # the δ of the next step
    last: Expr  # and of the last
    value: Expr
    filled: Expr  # with the value of the last δ
    is_telling: bool  # the recurrence is linear, or the question is how far a gradient carries

    def why(self, unit: str) -> Phrase:
        sums = int(self.last not in walk(self.value))
        return phrase("steps-closed-why", delta=self.following, factor=self.factor, sums=sums, unit=unit)


def closed_form(backward: Backward) -> Closed | None:
    """Where one δ, a scalar or a column, is a factor times the next δ, plus perhaps a term of its own."""
    network, letter = backward.network, backward.network.letter
    looped = [rule for rule in backward.steps if rule in backward.by_cases and rule.name in backward.deltas]
    if len(looped) != 1 or not network.problem.target.is_scalar:
        return None
    (rule,) = looped
    pieces = backward.work_steps(rule)
    if [piece.run.is_single for piece in pieces] != [True, False] or network.entry_indices(rule.head):
        return None
    (last, general), names = pieces, set(backward.deltas.values())
    following = network.at(backward.delta_of(rule.head), sum_of(letter, 1))
    value = _in_one_delta(backward, rule, general.lines.last)
    used = {node for node in nodes_of(Member, value) if node.name in names}
    if following.shape[1] != 1 or used != {following}:
        return None
    window = Window(network, [(rule, letter)], names)
    factor = window.simplest(jacobian(value, following))
    extra = window.tidy(substitute(value, {following: zeros(following.shape)}))
    end, last_delta = last.run.first, backward.delta_of(last.subject)
    if is_zero(extra):
        closed = product(_across(backward, factor, end), last_delta)
    elif window.tidy(network.at(extra, end)) is window.tidy(last.lines.last) and not network.timeline.held:
        source = Index(network.spare_letter(), end, network.index.first)
        outside, inside = constants_apart(extra, letter)
        term = product(_across(backward, factor, source.letter, source), network.at(inside, source.letter, source))
        closed = times(outside, Series(Guarded(term, (compare(source, ">=", network.index),)), source))
    else:
        return None
    states = {each.name for each in network.steps}
    is_asked = bool(network.timeline.held) or any(network.spot(each).name in states for each in network.variables)
    filled = substitute(closed, {last_delta: last.lines.last})
    return Closed(rule, factor, following, last_delta, closed, filled, is_asked or letter not in factor.names)


def _across(backward: Backward, factor: Expr, until: Dim, *indices: Index) -> Expr:
    """The factors that carry a gradient from a later step back to the general one."""
    network = backward.network
    indices = (network.index, *indices)
    if network.letter not in factor.names:
        return RepeatedProduct(factor, network.timeline.subscript(difference_of(until, network.letter), *indices))
    inner = network.index.lettered(network.spare_letter(factor, *indices))
    run, moved = Run(sum_of(network.letter, 1), until), network.at(factor, difference_of(inner.letter, 1), inner)
    if factor.size < moved.size:  # the factor is of the earlier step, and so the index follows that
        run, moved = run.moved(-1), network.at(factor, inner.letter, inner)
    return over_steps(network, moved, inner, run, indices, descends=False)


def _in_one_delta(backward: Backward, own: Rule, value: Expr) -> Expr:
    """The value with the δ of the quantities inside a step written out."""
    inner = {backward.deltas[r.name]: r for r in backward.steps if r is not own and r.name in backward.deltas}
    for _ in inner:
        uses = [node for node in nodes_of(Member, value) if node.name in inner and (not node.args[1:])]
        bodies = {use: backward.work_steps(inner[use.name])[0].lines.last for use in uses}
        moved = {use: backward.network.at(body, place_of(use.indices[0]) or 0) for use, body in bodies.items()}
        value = substitute(value, dict[Expr, Expr](moved.items()))
    return value

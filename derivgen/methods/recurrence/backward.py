"""The gradient, carried back through the last step and then through a general one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from derivgen.expr import Dim, Expr
from derivgen.expr.build import ONE, zeros
from derivgen.expr.fold import factors_of, negative, plus, times
from derivgen.expr.nodes import Broadcast, Diff, Eye, Index, Member, Named, Neg, Series, Sum, Symbol
from derivgen.expr.sizes import difference_of, names_in, size_at, sum_of
from derivgen.expr.traverse import free_indices, nodes_of, reindexed, walk
from derivgen.methods.changes import changed_phrase
from derivgen.methods.equalities import Lines
from derivgen.methods.recurrence.algebra import Window
from derivgen.methods.recurrence.links import Link, Links
from derivgen.methods.recurrence.naming import Names, carriers
from derivgen.methods.recurrence.network import Network, Rule, Share, whole_of
from derivgen.methods.recurrence.timeline import Run, run_of
from derivgen.records import Definition, Phrase, Role, Step, phrase

_LARGEST_UNNAMED = 24
_FEWEST_AROUND_GENERAL = 6  # written steps, so that those near the start are not those near the end
_MOST_INLINE = 2  # shares that one line writes out


class Piece(NamedTuple):
    """The gradient by a member, over a run of steps. `general` has it with the index, even for a single step."""

    run: Run
    subject: Expr
    lines: Lines
    shares: tuple[Share, ...]
    delta: Expr | None = None


class Backward:
    def __init__(self, network: Network, names: Names) -> None:
        self.network, self.links, self._names = network, Links(network), names
        self.timeline = network.timeline
        if self.timeline.held and isinstance(count := network.own.count, int) and count < _FEWEST_AROUND_GENERAL:
            cause = f"{count} steps are too few for a question about a general one"
            raise network.refusal(cause, "Write a number for its index, or a letter for the depth")
        self.steps = [rule for rule in reversed(network.steps) if rule in network.active]
        self.carriers = carriers(network)
        self._shares = {rule: network.shares(rule.head) for rule in self.steps}
        self.parts = self.timeline.parts(
            run_of(network.index), [s.when for shares in self._shares.values() for s in shares if s.when]
        )
        self.by_cases: list[Rule] = []
        named = self._choose()
        self.deltas = names.deltas([rule.name for rule in named])
        self.pieces: dict[Rule, list[Piece]] = {}
        self.fixed: dict[Rule, tuple[Lines, Expr | None]] = {}
        self.definitions: list[Definition] = []

    def run_of(self, rule: Rule) -> Run:
        run = self.network.active[rule]
        assert run is not None
        return run

    def _choose(self) -> list[Rule]:
        """Finds the steps that have cases, and returns those whose gradient gets a δ."""
        network, named = self.network, []
        asked = {whole_of(each).name for each in network.variables if network.step_index(each)}
        for rule in self.steps:
            shares, run = self._shares[rule], self.run_of(rule)
            has_cases = any(s.when and (common := self.timeline.common(s.when, run)) and common != run for s in shares)
            if has_cases or any(s.user in self.by_cases and s.user not in named for s in shares):
                self.by_cases.append(rule)
            inside = [other for other in self.steps if network.spot(other.head) in rule.uses]
            is_needed_again = len(rule.uses) > 1 or not inside or len(self._shares.get(inside[0], ())) > _MOST_INLINE
            is_long = rule in self.carriers or rule in self.by_cases
            if (is_long and (is_needed_again or rule.name in asked)) or self._names.is_named_by_author(rule.name):
                named.append(rule)
        for rule in reversed(self.steps):  # what a case rests on at the same step is worked before it, in that case
            users = [s.user for s in self._shares[rule] if s.step == network.letter and rule in self.by_cases]
            self.by_cases += [user for user in users if user in self.carriers and user not in self.by_cases]
        return named

    def work_steps(self, rule: Rule) -> list[Piece]:
        if rule not in self.pieces:
            whole = self.run_of(rule)
            runs = [run for part in self.parts if (run := self.timeline.common(part, whole))]
            self.pieces[rule] = [self._piece(rule, run) for run in (runs if rule in self.by_cases else [whole])]
        return self.pieces[rule]

    def _piece(self, rule: Rule, run: Run) -> Piece:
        network = self.network
        assert rule.run is not None
        subject = network.at(rule.head, run.first) if run.is_single else rule.head
        pairs = zip(network.shares(subject), self._shares[rule], strict=True)
        shares = [
            share for share, general in pairs if not general.when or self.timeline.covers(general.when, run, rule.run)
        ]
        lines = self.lines(subject, shares, run, rule)
        delta = self._delta(subject, self.deltas[rule.name]) if rule.name in self.deltas else None
        if delta is not None and self.timeline.held:
            # The ends of its pieces would hold the target's index, which no range can.
            general = Definition(self.delta_of(rule.head), self.links.symbol(rule.head), "derivgen")
            self.definitions += [general] * (general not in self.definitions)
        elif delta is not None:
            index = Index(network.letter, run.last, run.first)
            head, body = (self.timeline.at(each, network.letter, network.letter, index) for each in (delta, lines.last))
            self.definitions.append(Definition(head, body, "derivgen"))
        return Piece(run, subject, lines, tuple(shares), delta)

    def delta_of(self, member: Expr) -> Expr:
        return self._delta(member, self.deltas[whole_of(member).name])

    def _delta(self, subject: Expr, name: str) -> Expr:
        shape = self.links.symbol(subject).shape
        return Member(subject.indices, name, shape) if isinstance(subject, Member) else Symbol(name, shape)

    def work_fixed(self, rule: Rule) -> tuple[Lines, Expr | None]:
        """The lines for something that is defined once, and its δ if it gets one."""
        if rule not in self.fixed:
            lines = self.lines(rule.head, self.network.shares_at(rule.head))
            has_sum = any(node.index.letter == self.network.letter for node in nodes_of(Series, lines.last))
            is_member = rule.name in self.deltas
            delta = None
            if rule.total is None and (is_member or has_sum or lines.last.size > _LARGEST_UNNAMED):
                delta = self._delta(
                    rule.head, self.deltas[rule.name] if is_member else self._names.lone_delta(rule.name)
                )
                self.definitions.append(Definition(delta, lines.last, "derivgen"))
            self.fixed[rule] = lines, delta
        return self.fixed[rule]

    def is_seed(self, rule: Rule) -> bool:
        return rule is self.network.seed

    def gradient(self, share: Share, head: Expr, run: Run | None) -> tuple[Expr, Expr]:
        """The gradient by a user, as a line first writes it and as it is then put in."""
        network, user = self.network, share.user
        if self.is_seed(user):
            return self.links.seed(), self.links.seed()
        if user.is_step and user.name in self.deltas:
            delta = self._delta(head, self.deltas[user.name])
            return delta, delta
        if user.is_step:
            place = network.letter if share.step is None else share.step
            indices = [index for index in free_indices(head)[:1] if index.letter in names_in(place)]
            moving = [index.letter for index in indices if index not in self.timeline.held]
            ends = [size_at(place, dict.fromkeys(moving, end)) for end in run or self.run_of(user)]
            piece = self._piece_at(user, Run(*ends))
            value, known = (network.at(each, place, *indices) for each in (piece.lines.last, piece.subject))
        else:
            lines, named = self.work_fixed(user)
            value, known = named or lines.last, user.head
        own = network.entry_indices(known if user.total is None else user.head)
        if user.total is None:
            value = reindexed(value, dict(zip(own, network.entry_indices(head), strict=True)))
        is_silent = user.total is not None or self.is_given(user) or (not user.is_step and self.fixed[user][1])
        return value if is_silent or self.is_plain(value) else self.links.symbol(head), value

    def is_plain(self, gradient: Expr) -> bool:
        """Whether it is too plain for a line of its own: the 1/T by one term of a mean loss."""
        return isinstance(gradient, Eye) or (
            gradient.is_scalar and not any(isinstance(n, Named) for n in walk(gradient))
        )

    def is_given(self, rule: Rule) -> bool:
        return rule.is_hidden or any(rule.head is of for of, _ in self.network.problem.given)

    def cases_of(self, share: Share) -> list[Run]:
        """The runs in which a share has one formula. A user with no δ brings its own cases."""
        if (
            share.when is None
            or share.step is None
            or share.user not in self.by_cases
            or share.user.name in self.deltas
        ):
            return [share.when] if share.when else []
        offset = difference_of(share.when.first, self.run_of(share.user).first)
        return [piece.run.moved(offset) for piece in self.work_steps(share.user)]

    def _piece_at(self, rule: Rule, here: Run) -> Piece:
        pieces = self.work_steps(rule)
        if len(pieces) == 1:
            return pieces[0]
        return next(piece for piece in pieces if self.timeline.covers(piece.run, here, rule.run))

    def window(self, shares: Sequence[Share], subject: Expr, own: Rule | None = None) -> Window:
        network, place = self.network, self.network.spot(subject).place
        steps = [(s.user, network.letter if s.step is None else s.step) for s in shares if s.user.run]
        if own is not None and place is not None:
            steps.append((own, difference_of(place, difference_of(network.spot(own.head).place or 0, network.letter))))
        return Window(network, steps, self.deltas.values())

    def lines(self, subject: Expr, shares: Sequence[Share], run: Run | None = None, own: Rule | None = None) -> Lines:
        """The sum of what the users hand back. A use at every step brings a sum over the steps."""
        lines = Lines(self.links.symbol(subject))
        if not shares:
            lines.add(zeros(lines.start.shape), phrase("constant", Role.OF_CONSTANT))
            return lines
        window = self.window(shares, subject, own)
        groups: dict[tuple[Run, Dim] | None, list[Share]] = {}
        for share in shares:
            is_summed = share.step is None and share.user.run is not None
            groups.setdefault((self.run_of(share.user), share.user.shift) if is_summed else None, []).append(share)
        worked = {key: self._terms(subject, group, run, window) for key, group in groups.items()}
        for k in range(max(len(each.steps) for each in worked.values())):
            values = [self.summed(each.steps[min(k, len(each.steps) - 1)].value, key) for key, each in worked.items()]
            reasons = [
                changed_phrase(reason, partial(self._within_sum, over=key))
                for key, each in worked.items()
                for step in each.steps[k : k + 1]
                for reason in step.reasons
            ]
            lines.add(plus(*values), *reasons)
        outside = [self.summed(each.last, key, factored=True) for key, each in worked.items()]
        lines.settle(plus(*outside))
        return lines

    def _terms(self, subject: Expr, shares: Sequence[Share], run: Run | None, window: Window) -> Lines:
        links = [self.links.link(share, subject, window) for share in shares]
        known = [self.gradient(share, link.head, run) for share, link in zip(shares, links, strict=True)]
        lines = Lines(Symbol("\0start", self.links.symbol(subject).shape))

        def line(terms: Sequence[Expr], which: int) -> Expr:
            parts = zip(terms, links, known, strict=True)
            return plus(*[self.links.filled(term, link.head, pair[which]) for term, link, pair in parts])

        if any(link.paths for link in links):
            through = next(link.head for link in links if link.paths)
            why = self._reasons(shares, links) if links[1:] else (phrase("steps-chain", Role.STATES_PATHS, count=1),)
            if self.network.entry_indices(through) and not links[1:]:
                why = (phrase("path-each-term", Role.STATES_PATHS, source=subject, through=through),)
            parts = [
                self.links.filled(each.paths or each.term, each.head, pair[0])
                for each, pair in zip(links, known, strict=True)
            ]
            lines.add(
                plus(*[part if each.paths else window.polished(part) for each, part in zip(links, parts, strict=True)]),
                *why,
            )
        terms = [link.term for link in links]
        stated = [each for link in links if link.paths for each in link.reasons]
        lines.add(window.polished(line(terms, 0)), *(stated or self._reasons(shares, links)))
        symbols = {whole_of(link.head).name for link, pair in zip(links, known, strict=True) if pair[0] is not pair[1]}
        starts = tuple(n for n in nodes_of(Diff, lines.last) if whole_of(n.by).name in symbols)
        if starts:
            lines.add(window.polished(line(terms, 1)), phrase("steps-put-in", Role.ROUTINE, gradients=starts))
        window.simplify(lines)
        while lines.steps[1:] and _repeats_a_sum(lines.steps[0].value) and not _repeats_a_sum(lines.last):
            first, second = lines.steps[:2]
            lines.steps[:2] = [Step(second.value, (*first.reasons, *second.reasons))]
        return lines

    def _reasons(self, shares: Sequence[Share], links: Sequence[Link]) -> tuple[Phrase, ...]:
        if len(links) == 1:
            user = shares[0].user
            return (phrase("given"),) if user.is_hidden else links[0].reasons
        owners = [share.user.owner or share.user for share in shares]
        heads = [
            link.head if share.user is owner else owner.head
            for share, link, owner in zip(shares, links, owners, strict=True)
        ]
        named = [head for head, owner in zip(heads, owners, strict=True) if not self.is_seed(owner)]
        return (phrase("steps-paths", direct=int(len(named) < len(links)), users=tuple(dict.fromkeys(named))),)

    def summed(self, term: Expr, over: tuple[Run, Dim] | None, *, factored: bool = False) -> Expr:
        """The sum runs as the author's index does."""
        if over is None:
            return term
        (run, shift), network = over, self.network
        if run.is_single:
            return network.at(term, run.first)
        if factored:
            outside, inside = constants_apart(term, network.letter)
            return times(outside, self.summed(inside, over))
        run = run.moved(difference_of(0, shift))
        return self.timeline.reduced(Series, self.as_written(term, shift), network.letter, run)

    def _within_sum(self, value: Expr, over: tuple[Run, Dim] | None) -> Expr:
        if over is None or over[0].is_single:
            return self.summed(value, over)
        return self.as_written(value, over[1])

    def as_written(self, value: Expr, shift: Dim) -> Expr:
        return self.network.at(value, sum_of(self.network.letter, shift))


def _repeats_a_sum(line: Expr) -> bool:
    """Y 𝟏 𝟏ᵀ, which is not shown if the next line knows its value."""
    return any(isinstance(node.operand, Sum) for node in nodes_of(Broadcast, line))


def constants_apart(term: Expr, letter: str) -> tuple[Expr, Expr]:
    """The scalar factors that can leave a sum over the letter, and the rest."""
    if isinstance(term, Neg):
        outside, inside = constants_apart(term.operand, letter)
        return negative(outside), inside
    fixed = [factor for factor in factors_of(term) if factor.is_scalar and letter not in factor.names]
    rest = [factor for factor in factors_of(term) if factor not in fixed]
    return (times(*fixed), times(*rest)) if fixed and rest else (ONE, term)

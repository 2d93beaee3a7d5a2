"""Simplifies lines about a few neighbouring steps. To the simplifier, each member is a name of its own."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from derivgen.deferred import replace as changed
from derivgen.expr import Dim, Expr
from derivgen.expr.families import at_step, place_of
from derivgen.expr.nodes import Member, Mul, Row, Symbol
from derivgen.expr.traverse import free_indices, replace, transform, walk
from derivgen.methods.changes import changed_phrase
from derivgen.methods.equalities import Lines
from derivgen.methods.recurrence.network import Network, Rule
from derivgen.methods.workspace import Workspace
from derivgen.records import Assumption, Definition, Phrase, Step


class Window:
    """The definitions that hold at some steps. Each is given with a rule that is known to be in use there."""

    def __init__(self, network: Network, steps: Iterable[tuple[Rule, Dim]], deltas: Iterable[str] = ()) -> None:
        self._network, self._deltas = network, frozenset(deltas)
        self._families = network.families | self._deltas
        self._members: dict[str, Member] = {}
        self._sums = {total: symbol for symbol, total in network.sums.items()}
        pairs = [(rule.head, rule.body) for rule in network.rules if rule.run is None and not rule.is_hidden]
        indices = [*network.timeline.held, *(i for each in network.variables for i in free_indices(each)[:1])]
        self._indices = [index for index in indices if index.letter != network.letter]
        places: dict[Dim, None] = {}
        for known, place in steps:
            run = network.active.get(known) or known.run
            places[place] = None
            for rule in network.steps:
                if run and rule.run and network.timeline.surely_covers(rule.run, run):
                    pairs.append((self._at(rule.head, place), self._at(rule.body, place)))
        definitions = [Definition(self.flat(head), self.flat(body)) for head, body in dict.fromkeys(pairs)]
        problem = network.problem
        assumptions = [changed(a, subject=self.flat(s)) for a in problem.assumptions for s in self._spread(a, places)]
        target = problem.target if isinstance(problem.target, Symbol) else Symbol("\0target")
        self.space = Workspace(
            changed(
                problem,
                target=target,
                variables=(),
                definitions=tuple(_each_after_its_parts(definitions)),
                assumptions=tuple(assumptions),
                recurrence=None,
            )
        )

    def _at(self, value: Expr, place: Dim) -> Expr:
        return self._network.at(value, place, *self._indices)

    def _spread(self, assumption: Assumption, places: Iterable[Dim]) -> list[Expr]:
        """What is assumed of y[t] holds at every step."""
        network, subject = self._network, assumption.subject
        if assumption.kind in ("one-hot", "sums to 1") and subject.is_matrix and isinstance(subject, Symbol):
            steps = [network.timeline.subscript(place, network.index, *self._indices) for place in places]
            return [subject, *[Row(subject, step) for step in steps]]
        if network.own.letter not in subject.names:
            return [subject]
        indices = [network.index, *self._indices]
        return [at_step(subject, {network.own.letter: place}, indices) for place in places]

    def flat(self, value: Expr) -> Expr:
        def named(node: Expr) -> Expr:
            if not isinstance(node, Member) or node.name not in self._families:
                return node
            name = f"{node.name}[{place_of(node.indices[0])}]"
            self._members.setdefault(name, node)
            return Member(node.indices[1:], name, node.shape) if node.indices[1:] else Symbol(name, node.shape)

        return transform(replace(value, self._sums), named)

    def restored(self, value: Expr) -> Expr:
        def member(node: Expr) -> Expr:
            if not isinstance(node, (Symbol, Member)) or node.name not in self._members:
                return node
            model = self._members[node.name]
            return Member((model.indices[0], *node.args), model.name, node.shape)

        return replace(transform(transform(value, member), self._weights_first), self._network.sums)

    def _weights_first(self, node: Expr) -> Expr:
        """w δ, and not δ w."""
        if not isinstance(node, Mul) or not any(isinstance(f, Member) and f.name in self._deltas for f in node.factors):
            return node
        return Mul(tuple(sorted(node.factors, key=lambda f: not f.is_scalar or not self._families.isdisjoint(f.names))))

    def worded(self, reason: Phrase) -> Phrase:
        return changed_phrase(reason, self.restored)

    def shortened(self, value: Expr) -> Expr:
        """In the author's names, with no step of its own."""
        simplifier = self.space.simplifier
        return self.restored(simplifier.polish(simplifier.in_names(self.flat(value))))

    def tidy(self, value: Expr) -> Expr:
        return self.restored(self.space.simplifier.tidy(self.flat(value)))

    def simplest(self, value: Expr) -> Expr:
        return self.restored(self.space.simplifier.simplest(self.flat(value)))

    def polished(self, value: Expr) -> Expr:
        return self.restored(self.space.simplifier.polish(self.flat(value)))

    def simplify(self, lines: Lines) -> None:
        flat = Lines(Symbol("\0start", lines.start.shape))
        flat.steps = [Step(self.flat(lines.last), lines.steps[-1].reasons)]
        self.space.simplify(flat)
        lines.steps.pop()
        lines.extend(Step(self.restored(step.value), tuple(map(self.worded, step.reasons))) for step in flat.steps)


def _each_after_its_parts(definitions: Sequence[Definition]) -> list[Definition]:
    waiting = {each.head.name: each for each in definitions}
    ordered: list[Definition] = []

    def place(name: str) -> None:
        if (each := waiting.pop(name, None)) is not None:
            for node in walk(each.body):
                if isinstance(node, (Symbol, Member)):
                    place(node.name)
            ordered.append(each)

    for each in definitions:
        place(each.head.name)
    return ordered

"""A recurrence as a graph: which definitions lie between the variables and the target, and who uses whom, and when."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from derivgen.errors import DerivgenError
from derivgen.expr import Dim, Expr
from derivgen.expr.families import place_of
from derivgen.expr.nodes import Entry, Index, Member, Named, Rate, Reduce, Row, Series, Symbol
from derivgen.expr.sizes import difference_of, names_in, sum_of
from derivgen.expr.traverse import first_letter, free_indices, has, nodes_of, replace, walk
from derivgen.methods.naming.namer import Namer
from derivgen.methods.recurrence.timeline import Run, Timeline, run_of
from derivgen.printing import plain
from derivgen.records import Definition, Problem


class Spot(NamedTuple):
    """A name, and for a member of a family its place."""

    name: str
    place: Dim | None


@dataclass(eq=False)
class Rule:
    """A definition. With a run it holds at each of those steps, and so does the term of a sum over steps."""

    head: Expr
    body: Expr  # with a symbol for each sum over steps
    run: Run | None = None
    shift: Dim = 0  # the author's index is this much less than the running one
    is_hidden: bool = False
    total: Expr | None = None  # the sum that the head is a symbol for
    owner: Rule | None = None  # of such a sum
    uses: dict[Spot, list[Expr]] = field(default_factory=dict)  # of what varies

    @property
    def is_step(self) -> bool:
        return self.run is not None and self.total is None

    @property
    def is_named(self) -> bool:
        """Whether a reader knows its head."""
        return not self.name.startswith("\0")

    @property
    def name(self) -> str:
        assert isinstance(self.head, Named)
        return self.head.name


class Share(NamedTuple):
    """One use of a quantity. With no step, the user has it at every step that it has, or has no steps."""

    user: Rule
    use: Spot
    step: Dim | None
    when: Run | None  # where the quantity's own index must be, or its place if it has no index


def is_gradient_name(definition: Definition) -> bool:
    """The author's δ, defined as a derivative."""
    return has(Rate, definition.body)


def whole_of(node: Expr) -> Named:
    while isinstance(node, (Entry, Row)):
        node = node.array
    assert isinstance(node, Named)
    return node


def stepped_names(problem: Problem, definitions: Sequence[Definition]) -> frozenset[str]:
    assert problem.recurrence is not None
    letter = problem.recurrence.index.letter
    heads = [each.name for each in definitions if isinstance(each.name, Member)]
    inputs = [each.name for each in problem.inputs if isinstance(each, Member)]
    stepped = [head.name for head in heads if letter in head.indices[0].names]
    stepped += [each.head.name for each in definitions if each.origin == "derivgen" and len(each.name.args) == 1]
    return frozenset([*problem.recurrence.families, *inputs, *stepped])


class Network:
    def __init__(self, problem: Problem, definitions: Sequence[Definition], namer: Namer) -> None:
        assert problem.recurrence is not None
        self.problem, self.namer, self.own = problem, namer, problem.recurrence.index
        self.families = stepped_names(problem, definitions)
        self._data = self._arrays_by_step(definitions)
        self.variables = tuple(map(self._asked, problem.variables))
        self._data &= {whole_of(each).name for each in self.variables}
        place = self._subscript(problem.target) if isinstance(problem.target, (Member, Entry)) else None
        self.timeline = Timeline(self.own, free_indices(place) if place is not None else ())
        self.letter = self._running_letter()
        self.sums: dict[Expr, Expr] = {}
        self.rules = self._rules(definitions)
        self.seed = next((r for r in self.rules if r.head is problem.target and not r.head.args), self.rules[-1])
        self.index = self._running_index()
        for rule in self.rules:
            rule.head, rule.body = self.at(rule.head, self.letter), self.at(rule.body, self.letter)
        self.varying = self._varying()
        for rule in self.rules:
            rule.uses = {spot: nodes for spot, nodes in self.uses_in(rule.body).items() if spot.name in self.varying}
        self.steps = self._in_order([rule for rule in self.rules if rule.is_step])
        self.active: dict[Rule, Run | None] = {}  # the rules on a path to the target, with the steps at which they are
        self._find_active()

    def refusal(self, cause: str, fix: str = "", key: str = "?") -> DerivgenError:
        return DerivgenError(cause, self.problem.span_of(key), fix=fix)

    def at(self, value: Expr, place: Dim, *indices: Index) -> Expr:
        """The value with the running index at a place."""
        return self.timeline.at(value, self.letter, place, self.index, *indices)

    def is_running(self, place: Dim | None) -> bool:
        return place is not None and self.letter in names_in(place)

    def _arrays_by_step(self, definitions: Sequence[Definition]) -> set[str]:
        """The arrays, such as X, that are used only a row at a time, as x_t."""
        nodes = walk(*[each.body for each in definitions])
        rows = [n for n in nodes if isinstance(n, (Row, Entry)) and self.own.letter in n.args[1].names]
        rows = [row for row in rows if place_of(row.args[1]) is not None]
        found = {node.array for node in rows if isinstance(node.array, Symbol)}
        found -= {arg for node in nodes if not isinstance(node, (Row, Entry)) for arg in node.args}
        return {each.name for each in found}

    def _asked(self, variable: Expr) -> Expr:
        """A question by a whole family, or by an array with a row for each step, is answered for one step."""
        if not isinstance(variable, Symbol):
            return variable
        heads = [*self.problem.inputs, *[each.name for each in self.problem.definitions]]
        for head in heads:
            if isinstance(head, Member) and head.name == variable.name and self.own in free_indices(head):
                return head
        if variable.name not in self._data or len(variable.shape) > 2:
            return variable
        index = Index(self.own.letter, variable.shape[0])
        return Entry(variable, (index,)) if variable.is_vector else Row(variable, index)

    def _subscript(self, node: Expr) -> Expr | None:
        """The subscript that says at which step it is."""
        whole = whole_of(node)
        if isinstance(whole, Member):
            return whole.indices[0] if whole.name in self.families else None
        while isinstance(node, (Row, Entry)) and whole.name in self._data:
            if node.array is whole:
                return node.args[1]
            node = node.array
        return None

    def spot(self, node: Expr) -> Spot:
        subscript = self._subscript(node)
        place = None if subscript is None else place_of(subscript)
        if subscript is not None and place is None:
            raise self.refusal(f"the step of {plain(node)} is not a whole number of steps from an index or an end")
        return Spot(whole_of(node).name, place)

    def step_index(self, node: Expr) -> Index | None:
        """The free index that says at which step it is, unless the target has it too."""
        subscript = self._subscript(node)
        found = () if subscript is None else free_indices(subscript)
        return next((i for i in found if all(i.letter != held.letter for held in self.timeline.held)), None)

    def entry_indices(self, node: Expr) -> tuple[Expr, ...]:
        """The subscripts besides the step."""
        if isinstance(node, Member):
            return node.indices[node.name in self.families :]
        if not isinstance(node, (Entry, Row)):
            return ()
        is_by_step = isinstance(node.array, Symbol) and node.array.name in self._data
        return (*self.entry_indices(node.array), *node.args[1 + is_by_step :])

    def uses_in(self, body: Expr) -> dict[Spot, list[Expr]]:
        found: dict[Spot, list[Expr]] = {}
        for node in walk(body):
            is_data = (
                isinstance(node, (Row, Entry)) and isinstance(node.array, Symbol) and node.array.name in self._data
            )
            if is_data or (isinstance(node, Named) and node.name not in self._data):
                found.setdefault(self.spot(node), []).append(node)
        return found

    def _running_letter(self) -> str:
        if all(index.letter != self.own.letter for index in self.timeline.held):
            return self.own.letter
        return self.fresh_letter()

    def spare_letter(self, *beside: Expr, wanted: str = "ksrmji") -> str:
        """For a sum or a product within one line."""

        def is_free(name: str) -> bool:
            return self.namer.is_free(name) and all(name not in each.names for each in beside)

        return next(filter(is_free, wanted), None) or first_letter(is_free)

    def fresh_letter(self, wanted: str = "ksrmji") -> str:
        letter = next(filter(self.namer.is_free, wanted), None) or first_letter(self.namer.is_free)
        return self.namer.claim(letter)

    def _rules(self, definitions: Sequence[Definition]) -> list[Rule]:
        steps = [each for each in definitions if self._index_of(each) is not None]
        looks_on = any(
            isinstance(ahead := difference_of(spot.place, self.spot(each.name).place or 0), int) and ahead > 0
            for each in steps
            for spot in self.uses_in(each.body)
            if spot.place is not None and any(spot.name == other.head.name for other in steps)
        )
        rules: list[Rule] = []
        for each in definitions:
            index = self._index_of(each)
            if index is None:
                rules += self._fixed(Rule(each.name, each.body, is_hidden=each.origin == "hidden"))
                continue
            # Members are worked place by place, so that x[n + 1] = f(x[n]) has its δ[n], unless one uses a later place.
            shift = 0 if looks_on else difference_of(self.spot(each.name).place or 0, index.letter)
            head, body = (self._run_by(part, index, shift) for part in (each.name, each.body))
            if any(self.is_over_steps(node) for node in walk(each.body)):
                cause = f"the step {plain(each.name)} has a sum or a product over other steps"
                raise self.refusal(cause, "Give that sum a recurrence of its own", each.head.name)
            rules.append(Rule(head, body, run_of(index).moved(shift), shift))
        target = self.problem.target
        if not any(rule.head is target and isinstance(target, Symbol) for rule in rules):
            rules += self._fixed(Rule(Symbol("\0target", target.shape), target))
        return rules

    def _index_of(self, definition: Definition) -> Index | None:
        subscript = self._subscript(definition.name)
        return None if subscript is None else next(iter(free_indices(subscript)), None)

    def _run_by(self, value: Expr, index: Index, shift: Dim) -> Expr:
        running = index.lettered(self.letter)
        return self.timeline.at(value, index.letter, difference_of(self.letter, shift), running)

    def is_over_steps(self, node: Expr) -> bool:
        if not isinstance(node, Reduce):
            return False
        places = [spot.place for spot in self.uses_in(node.body) if spot.place is not None]
        return any(node.index.letter in names_in(place) for place in places)

    def _fixed(self, rule: Rule) -> list[Rule]:
        """The rule, after one for the term of each of its sums over steps."""
        found: list[Rule] = []
        symbols: dict[Expr, Expr] = {}
        rule.body = _steps_outermost(rule.body, self)
        for node in walk(rule.body):
            if not isinstance(node, Reduce) or not self.is_over_steps(node):
                continue
            if not isinstance(node, Series) or any(map(self.is_over_steps, walk(node.body))):
                cause = f"derivgen cannot follow the steps into {plain(node)}"
                fix = "Write it as one sum over the steps, or give it a recurrence of its own"
                raise self.refusal(cause, fix, rule.name)
            name, outer = f"\0sum{len(self.sums)}", free_indices(node)
            symbols[node] = Member(outer, name, node.shape) if outer else Symbol(name, node.shape)
            self.sums[symbols[node]] = node
            term = self._run_by(node.body, node.index, 0)
            found.append(Rule(symbols[node], term, run_of(node.index), 0, rule.is_hidden, node, rule))
        rule.body = replace(rule.body, symbols)
        return [*found, rule]

    def _running_index(self) -> Index:
        run = self.timeline.hull([rule.run for rule in self.rules if rule.run and rule.is_step] or [run_of(self.own)])
        return Index(self.letter, run.last, run.first)

    def _varying(self) -> frozenset[str]:
        names = {whole_of(each).name for each in self.variables}
        while more := {rule.name for rule in self.rules if not names.isdisjoint(rule.body.names)} - names:
            names |= more
        return frozenset(names)

    def _in_order(self, steps: list[Rule]) -> list[Rule]:
        """Each after those that it uses at the same step."""
        ordered: list[Rule] = []
        while steps:
            waiting = {self.spot(rule.head) for rule in steps}
            ready = next((rule for rule in steps if waiting.isdisjoint(rule.uses)), None)
            if ready is None:
                raise self.refusal(f"{plain(steps[0].head)} is defined by way of itself", key=steps[0].name)
            ordered.append(ready)
            steps = [rule for rule in steps if rule is not ready]
        return ordered

    def shares(self, subject: Expr) -> list[Share]:
        """Every use of it on the way to the target. If it has an index for its step, `when` is about that index."""
        return list(self._shares(self.spot(subject), self.step_index(subject)))

    def _shares(self, spot: Spot, index: Index | None) -> Iterator[Share]:
        for user in reversed(self.rules):
            if user not in self.active:
                continue
            run = self.active[user]
            for use in user.uses:
                if use.name != spot.name:
                    continue
                if spot.place is None or use.place is None:
                    yield Share(user, use, None, None)
                    continue
                offset = 0 if index is None else difference_of(index.letter, spot.place)
                if run is None or not self.is_running(use.place):
                    yield Share(user, use, None, Run(use.place, use.place).moved(offset))
                    continue
                back = difference_of(use.place, self.letter)
                if not isinstance(back, int):
                    cause = f"{plain(user.uses[use][0])} is not a fixed number of steps from its user"
                    raise self.refusal(cause, key=(user.owner or user).name)
                yield Share(user, use, difference_of(spot.place, back), run.moved(sum_of(back, offset)))

    def shares_at(self, subject: Expr) -> list[Share]:
        """Of something that is at no step, or at a fixed one."""
        place = self.spot(subject).place
        here = None if place is None else Run(place, place)
        return [s for s in self.shares(subject) if not (s.when and here) or self.timeline.covers(s.when, here)]

    def _find_active(self) -> None:
        """A run that still grows after every rule has had its turns is carried round a cycle, back to the start."""
        timeline = self.timeline
        self.active[self.seed] = None
        turn, before = 0, None
        while before != self.active:
            turn, before = turn + 1, dict(self.active)
            for rule in reversed(self.rules):
                if not rule.uses and not (rule.is_step and rule.name in self.varying):
                    continue
                if not rule.is_step or rule.run is None:
                    place = self.spot(rule.head).place
                    here = None if place is None else Run(place, place)
                    if any(not (s.when and here) or timeline.common(s.when, here) for s in self.shares(rule.head)):
                        self.active[rule] = rule.run
                    continue
                runs = [run for s in self.shares(rule.head) if (run := timeline.common(s.when or rule.run, rule.run))]
                if runs:
                    run, known = timeline.hull(runs), self.active.get(rule)
                    grows = known is not None and turn > len(self.rules) + 1 and run != known
                    self.active[rule] = Run(rule.run.first, run.last) if grows else timeline.hull([run, known or run])
        for rule, run in self.active.items():
            if run and rule.run:
                timeline.covers(rule.run, run)


def _steps_outermost(body: Expr, network: Network) -> Expr:
    """Σ_j Σ_t becomes Σ_t Σ_j."""
    swaps: dict[Expr, Expr] = {
        node: Series(Series(node.body.body, node.index), node.body.index)
        for node in nodes_of(Series, body)
        if isinstance(node.body, Series) and node.body.index.letter == network.own.letter
    }
    return replace(body, swaps)

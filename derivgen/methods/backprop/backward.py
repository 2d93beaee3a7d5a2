"""The backward pass: each name's gradient, from those of the definitions that use it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import ONE, compare, ones, zeros
from derivgen.expr.fold import plus, substitute, times, total, transposed
from derivgen.expr.nodes import Add, Call, Max, Mul, Named, Partial, Softmax, Sum, Symbol
from derivgen.expr.traverse import walk
from derivgen.methods.backprop.deltas import delta_names
from derivgen.methods.backprop.flow import Flow
from derivgen.methods.backprop.links import (
    Link,
    entry_reasons,
    entrywise_sentence,
    link_of,
    local_reasons,
    own_term,
    rule_in_words,
    rule_of,
    spread_link,
)
from derivgen.methods.backprop.softmax import SoftmaxLink, softmax_in, weights_of_logarithms
from derivgen.methods.backprop.working import Working
from derivgen.methods.entrywise import Entrywise, NoEntryFormError, needs_entries, summed_over
from derivgen.methods.equalities import Lines
from derivgen.methods.layout import as_gradient
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace, array_of, named_like, summed
from derivgen.records import Definition, Phrase, Role, Section, Step, phrase
from derivgen.rules.jacobians import is_entry_by_entry
from derivgen.rules.reasons import reasons_between
from derivgen.rules.sweeps import pull, push
from derivgen.simplify.rewrites.definitions import since

_LARGEST_WRITTEN_OUT = 24
_MOST_PATHS = 4  # that are told one by one
_FROM_ABOVE = phrase("from-above", Role.ROUTINE)


class BackwardPass:
    """Gradients are computed in the shape of their variable, whatever the layout."""

    def __init__(self, space: Workspace, variables: Sequence[Expr]) -> None:
        self._space = space
        self._variables = variables
        self._entries = Entrywise(space.namer)
        self._flow = Flow(space, variables)
        # The slope of an activation is written in its output.
        inner = [each for each in self._flow.forward if each.name is not space.target]
        self._masks: dict[Expr, Expr] = {
            each.body: each.name for each in inner if isinstance(each.body, (Call, Softmax))
        }
        self._gradients: dict[Expr, Expr] = {space.target: ONE}  # a δ, or a value that needs no name
        self._deltas: dict[Expr, Expr] = {}
        self._delta_name = delta_names(
            space, [each for each in self._flow.branching if not self._flow.is_statistic(each)]
        )
        self._named_before = {name: delta for name, delta in space.problem.deltas if name in self._flow.users}
        for delta in self._named_before.values():
            space.namer.claim(*delta.names)
        self._spelled: list[Expr | None] = []  # for each gradient so far, the output that it wrote in entries
        self._shown: dict[Hashable, Expr] = {}  # each rule that has been shown, with the name that it was shown for

    def intermediates(self) -> list[Section]:
        names = [each.head for each in reversed(self._flow.forward) if each.name is not self._space.target]
        sections = [section for name in names for section in self._intermediate(name)]
        added = tuple(name for name in reversed(names) if self._gradients[name] is ONE)
        if added and sections:
            note = phrase("only-added", names=added, target=self._space.target)
            sections[0] = replace(sections[0], notes=(note, *sections[0].notes))
        return sections

    def results(self) -> list[Section]:
        sections = []
        for position, variable in enumerate(self._variables):
            if variable in self._gradients:
                working, gradient = Working(Lines(self._symbol(variable))), self._gradients[variable]
                working.lines.add(self._deltas.get(gradient, gradient), _FROM_ABOVE)
            else:
                working = self._work(variable)
            self._in_authors_names(working.lines)
            entry = [working.by_entry.chain()] if working.by_entry else []
            ending = self._space.answered(working.lines, variable, position)
            sections += [
                *working.before,
                Section(None, tuple(working.notes), chains=(*working.chains, *entry, *ending)),
            ]
        return sections

    def _in_authors_names(self, lines: Lines) -> None:
        """A short result does without the names that derivgen gave to sums and products."""
        space = self._space
        made_up = {each.name: each.body for each in self._flow.forward if each.origin == "derivgen"}
        bodies = {name: body for name, body in made_up.items() if not isinstance(body, (Call, Softmax, Max))}
        if len(self._variables) == 1 and len(self._deltas) == 1 and not self._named_before:  # nothing else needs the δ
            bodies |= {delta: substitute(value, bodies) for delta, value in self._deltas.items()}
        written = substitute(lines.last, bodies)
        if (
            written is not lines.last
            and written.size <= _LARGEST_WRITTEN_OUT
            and not any(node in bodies or isinstance(node, Sum) for node in walk(written))
        ):
            if len(lines.steps) > 2 and isinstance(lines.last, Mul) and isinstance(lines.steps[-2].value, Add):
                lines.steps.pop()  # with the names written out, the common factor would only nest brackets
            space.write_out(lines, bodies)
            space.simplify(lines)

    def _symbol(self, name: Expr) -> Expr:
        return as_gradient(self._space.derivative(self._space.target, name), self._space.layout)

    def _intermediate(self, name: Named) -> list[Section]:
        space, working = self._space, self._work(name)
        lines, delta = working.lines, None
        value = lines.last
        is_silent = (
            [user.origin for user in self._flow.users[name]] == ["hidden"] or value is ONE or self._is_fused(name)
        )
        earlier = self._named_before.get(name)
        if not is_silent and (earlier or self._flow.needs_delta(name, value)):
            delta = named_like(earlier.name if isinstance(earlier, Symbol) else self._delta_name(name), lines.start)
            space.definitions[delta.name] = Definition(delta, value, "derivgen")
            if not (self._deltas or earlier):
                working.notes.append(phrase("delta-named", delta=delta, gradient=lines.start))
            self._deltas[delta] = value
        self._gradients[name] = delta or value
        if is_silent:
            return []
        if working.by_entry and needs_entries(value):
            last = [working.by_entry.chain(name=delta and self._entries.at(delta, working.place))]
        else:
            last = [*([working.by_entry.chain()] if working.by_entry else []), lines.chain(name=delta)]
        return [*working.before, Section(None, tuple(working.notes), chains=(*working.chains, *last))]

    def _is_fused(self, name: Expr) -> bool:
        """Whether this is a softmax whose logarithms are taken apart, so that its own gradient is never needed."""
        definition, users = self._space.definition(name), self._flow.users.get(name, [])
        softmax = softmax_in(definition) if definition else None
        if softmax is None or len(users) != 1 or self._flow.users[softmax.operand] != [definition]:
            return False
        return name not in self._variables and weights_of_logarithms(users[0], name) is not None

    def _work(self, name: Expr) -> Working:
        users, working = self._flow.users.get(name, []), Working(Lines(self._symbol(name)))
        self._spelled.append(None)
        if not users:
            working.lines.add(zeros(name.shape), phrase("constant", Role.OF_CONSTANT))
        elif len(users) > 1:
            self._by_paths(working, name, users)
        elif (softmax := softmax_in(users[0])) is not None:
            self._by_softmax(working, SoftmaxLink(self._space, self._entries, users[0].name, softmax))
        else:
            self._by_link(working, name, users[0])
        return working

    def _known(self, name: Expr) -> Expr:
        """Its gradient as a line first writes it: a δ, 1, or the symbol of one that is put in next."""
        gradient = self._gradients[name]
        is_given = gradient in dict(self._space.problem.given).values() and isinstance(gradient, Symbol)
        return gradient if gradient in self._deltas or gradient is ONE or is_given else self._symbol(name)

    def _share(self, user: Definition, name: Expr, gradient: Expr) -> Expr:
        """What a definition hands back to one of its operands."""
        simplifier, stand_in = self._space.simplifier, named_like(f"\0{user.head.name}", user.name)
        share = simplifier.polish(simplifier.in_names(pull(user.body, ONE if gradient is ONE else stand_in, name)))
        share = summed(substitute(share, self._masks), user.name, name, self._space.target)
        return substitute(share, {stand_in: gradient})

    def _fill_in(self, lines: Lines, users: Sequence[Definition], more: dict[Expr, Expr] | None = None) -> None:
        known = {self._known(user.name): self._gradients[user.name] for user in users} | (more or {})
        values = {symbol: value for symbol, value in known.items() if symbol is not value}
        is_given = all(value in dict(self._space.problem.given).values() for value in values.values())
        values |= {transposed(symbol): transposed(value) for symbol, value in values.items()}
        if values:
            filled = self._space.simplifier.polish(substitute(lines.last, values))
            lines.add(filled, phrase("given") if is_given else _FROM_ABOVE)
        self._space.simplify(lines)

    def _reasons(self, user: Definition, name: Expr) -> tuple[Phrase, ...]:
        if (like := self._shown.get(rule_of(user, name))) is not None and like is not name:
            return (phrase("same-rule", like=like, formula=compare(user.name, "==", user.body)),)
        is_masked = isinstance(user.body, Call) and user.body in self._masks
        if is_masked and user.body in walk(push(user.body, {name: ones(name.shape)})):
            return (*reasons_between(user.body, name), since(user.name, user.body))
        if self._share(user, name, marker := Symbol("\0gradient", user.name.shape)) is marker:
            return (phrase("back-added", name=name, user=user.name),)
        return local_reasons(user, name)

    def _by_link(self, working: Working, name: Expr, user: Definition) -> None:
        """The name has one user."""
        space, lines, known = self._space, working.lines, self._known(user.name)
        share, reasons = self._share(user, name, known), self._reasons(user, name)
        if user.name.is_scalar and known is not ONE and name.is_scalar and not name.args and not user.name.args:
            lines.add(times(known, self._local(user, name)), phrase("chain-through", Role.STATES_PATHS, name=user.name))
            share = self._share(user, name, self._gradients[user.name])
            lines.add(
                share,
                *reasons,
                *([] if known in self._deltas else [phrase("from-lines", Role.ROUTINE, starts=(known,))]),
            )
            space.simplify(lines)
            return
        if spread := self._spread(working, user, name):
            lines.add(spread[0], phrase("chain-rule", Role.ROUTINE))
            return self._fill_in(lines, [], dict([spread]))
        link, rule = link_of(self._entries, user, name), rule_of(user, name)
        if (
            link
            and share is not known
            and is_entry_by_entry(user.body, name)
            and Structure(name.names).effort(user.body) == 0
        ):
            slope = space.simplifier.tidy(push(link.formula, {link.entry: ONE}))
            reasons = (phrase("identity", identity=compare(space.derivative(link.output, link.entry), "==", slope)),)
        if link and is_entry_by_entry(user.body, name) and Structure(name.names).effort(user.body) > 1:
            with suppress(NoEntryFormError):
                return self._by_slope(working, link, user, name)
        lines.add(share, *reasons)
        self._fill_in(lines, [user])
        if link is None or user.origin == "hidden":
            return
        try:
            if user.name.is_scalar:
                self._own_term(working, link, user, reasons)
            elif rule not in self._shown and (words := rule_in_words(link, user, name, known)):
                working.notes.append(words)
            elif needs_entries(*[step.value for step in lines.steps]) or (rule and rule not in self._shown):
                self._through_entries(working, link, share, reasons, is_new=bool(rule and rule not in self._shown))
            elif is_entry_by_entry(user.body, name) and share is not known and "entrywise" not in self._shown:
                self._shown["entrywise"] = name
                working.notes.append(entrywise_sentence(space, link, user, name))
        except NoEntryFormError:
            return
        if rule:
            self._shown.setdefault(rule, name)

    def _sentence(self, working: Working, link: Link) -> Phrase:
        self._spelled[-1] = link.output
        return link.sentence(is_repeat=not working.notes and link.output in self._spelled[-2:-1])

    def _slope(self, working: Working, link: Link, user: Definition, name: Expr) -> Expr:
        """Adds the chain for the slope of one entry of the user, and returns the array of those slopes."""
        space, place = self._space, self._entries.place(user.name)
        first = Step(space.simplifier.polish(push(user.body, {name: ONE})), entry_reasons(link, user, name))
        lines = Lines(space.derivative(link.output, link.entry))
        known = space.precedents.recall(user, name)
        steps = [Step(known[0], (known[1],))] if known else [first, *space.simplified(first.value)]
        space.precedents.remember(user, name, steps[-1].value, len(steps))
        for step in steps:
            lines.add(self._entries.at(step.value, place), *step.reasons)
        working.chains.append(lines.chain())
        return steps[-1].value

    def _spread(self, working: Working, user: Definition, name: Expr) -> tuple[Expr, Expr] | None:
        """For a scalar that enters every entry of its user: the chain rule in symbols, and its value."""
        space, link = self._space, spread_link(self._entries, user, name)
        # Where it also reaches the user through another name, its slope here is not the whole derivative.
        if link is None or (space.varying([name]) - name.names) & user.body.names:
            return None
        try:
            slopes = self._slope(working, link, user, name)
        except NoEntryFormError:
            return None
        working.notes.append(self._sentence(working, link))
        rates = times(space.derivative(space.target, link.output), space.derivative(link.output, name))
        return summed_over(rates, link.paths), total(times(self._gradients[user.name], slopes))

    def _by_slope(self, working: Working, link: Link, user: Definition, name: Expr) -> None:
        """The user applies a formula to each entry, whose slope is worth working on its own."""
        space, slopes = self._space, self._slope(working, link, user, name)
        working.notes.append(phrase("link-elementwise", entry=link.entry, output=link.output))
        cited = phrase("from-lines", Role.ROUTINE, starts=(working.chains[-1].start,))
        working.lines.add(times(self._known(user.name), slopes), phrase("chain-each"), cited)
        self._fill_in(working.lines, [user])
        if needs_entries(*[step.value for step in working.lines.steps]):
            lines = Lines(space.derivative(space.target, link.entry))
            for step in working.lines.steps:
                lines.add(self._entries.at(step.value, link.place), *step.reasons)
            working.gather(lines, link.place, working.lines.last)

    def _local(self, user: Definition, name: Expr) -> Expr:
        space = self._space
        is_alone = len(self._flow.operands[user.head]) == 1 or self._flow.users[name] == [user]
        return as_gradient(
            space.derivative(user.name, name) if is_alone else Partial(user.name, name, space.layout), space.layout
        )

    def _own_term(self, working: Working, link: Link, user: Definition, reasons: tuple[Phrase, ...]) -> None:
        """Of a loss that adds up over entries, one term holds the entry."""
        space, term = self._space, own_term(link.formula, link.entry)
        if term is None or self._gradients[user.name] is not ONE:
            return
        lines = Lines(space.derivative(space.target, link.entry))
        if Structure(array_of(link.entry).names).effort(term) > 1 or space.full:
            lines.add(space.derivative(term, link.entry), phrase("own-term", entry=link.entry))
        rules = reasons_between(term, link.entry)
        slope = space.simplifier.in_names(push(term, {link.entry: ONE}))
        if array_of(link.entry) not in self._variables:  # the next link would only undo a common denominator
            working.lines.stop_before(Role.JOINS_FRACTIONS)
        first, *rest = working.lines.steps
        lines.add(
            self._entries.at(first.value, link.place) if needs_entries(first.value) else space.simplifier.polish(slope),
            *rules,
        )
        for step in rest:
            lines.add(self._entries.at(step.value, link.place), *step.reasons)
        working.notes.append(phrase("link-term", formula=compare(link.output, "==", link.formula), entry=link.entry))
        working.gather(lines, link.place, working.lines.last)

    def _through_entries(
        self, working: Working, link: Link, share: Expr, reasons: tuple[Phrase, ...], is_new: bool
    ) -> None:
        space, at, steps = self._space, self._entries.at, working.lines.steps
        lines, slope = Lines(space.derivative(space.target, link.entry)), space.derivative(link.output, link.entry)
        chained = summed_over(times(space.derivative(space.target, link.output), slope), link.paths)
        values = [at(step.value, link.place) for step in steps]
        lines.add(chained, phrase("chain-rule", Role.ROUTINE))
        stays = needs_entries(*[step.value for step in steps]) and not is_new
        local = space.simplifier.tidy(push(own_term(link.formula, link.entry) or link.formula, {link.entry: ONE}))
        is_plain = is_new and local.size < 9 and own_term(link.formula, link.entry) is not None
        lines.add(values[0], *([phrase("identity", identity=compare(slope, "==", local))] if is_plain else reasons))
        working.notes.append(self._sentence(working, link))
        if stays:
            for value, step in zip(values[1:], steps[1:], strict=True):
                lines.add(value, *step.reasons)
            working.gather(lines, link.place, working.lines.last)
        else:
            working.gather(lines, link.place, share)
            working.lines.extend(steps[1:])

    def _by_paths(self, working: Working, name: Expr, users: list[Definition]) -> None:
        """Each user hands back one term."""
        space, terms, locals_ = self._space, [], dict[Expr, Expr]()
        named = tuple(user.name for user in users if user.name is not space.target)
        working.notes.append(
            phrase("paths-through", name=name, target=space.target, users=named, direct=len(users) - len(named))
            if len(users) <= _MOST_PATHS
            else phrase("paths-many", name=name, target=space.target, count=len(users))
        )
        for user in users:
            known, rule = self._known(user.name), rule_of(user, name)
            if user.name is space.target:
                terms.append(self._share(user, name, ONE))
                working.notes.append(phrase("path-direct", share=terms[-1]))
                continue
            if user.name.is_scalar and not (user.name.args or name.args) and user.origin != "hidden":
                own = Lines(self._local(user, name))
                own.add(self._share(user, name, ONE), *local_reasons(user, name))
                space.simplify(own)
                working.chains.append(own.chain())
                locals_[own.start] = own.last
                terms.append(times(known, own.start))
                continue
            if spread := self._spread(working, user, name):
                locals_[spread[0]] = spread[1]
                terms.append(spread[0])
                continue
            terms.append(self._share(user, name, known))
            entry: tuple[Expr, ...] = ()
            if rule and rule not in self._shown and (link := link_of(self._entries, user, name)):
                self._shown[rule] = name
                working.notes.append(self._sentence(working, link))
                with suppress(NoEntryFormError):
                    entry = (self._entries.at(terms[-1], link.place),)
            if len(users) <= _MOST_PATHS and user.origin != "hidden":
                working.notes.append(phrase("path-gives", user=user.name, share=terms[-1], entry=entry))
        working.lines.add(plus(*terms), phrase("add-paths", Role.STATES_PATHS))
        self._fill_in(working.lines, users, locals_)

    def _by_softmax(self, working: Working, link: SoftmaxLink) -> None:
        space, shares = self._space, link.shares
        if self._is_fused(shares):
            (user,) = self._flow.users[shares]
            weights = weights_of_logarithms(user, shares)
            assert weights is not None
            try:
                sentence, lines, whole = link.of_logarithms(times(self._gradients[user.name], weights))
            except NoEntryFormError:
                return self._by_link(working, link.scores, self._flow.users[link.scores][0])
            if (opened := link.opened(user)) is not None:
                note = phrase("log-softmax-first", loss=user.name, shares=shares, scores=link.scores)
                working.before.append(Section(None, (note,), chains=(opened.chain(),)))
            working.notes.append(sentence)
            return working.gather(lines, link.place, space.simplifier.polish(whole))
        gradient = self._gradients[shares]
        sentence, lines = link.by_cases(gradient if isinstance(gradient, Symbol) else self._symbol(shares))
        working.notes.append(sentence)
        working.gather(lines, link.place, link.whole(gradient))
        if needs_entries(gradient) and (steps := space.simplified(whole := working.lines.last)):
            working.lines.settle(steps[-1].value)
            cited = phrase("from-lines", Role.ROUTINE, starts=(self._symbol(shares),))
            with suppress(NoEntryFormError):
                for step in (Step(whole, (cited,)), *steps):
                    lines.add(self._entries.at(step.value, link.place), *step.reasons)
        return None

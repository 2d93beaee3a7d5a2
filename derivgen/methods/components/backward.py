"""Backpropagation in indices: the gradient by each name is a sum over the entries that use it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import ONE, ZERO, compare
from derivgen.expr.fold import plus, substitute, times
from derivgen.expr.nodes import Call, Diff, Entry, Kronecker, Member, Partial, Rate, Reduce, Symbol
from derivgen.expr.traverse import free_indices, has, nodes_of
from derivgen.methods import index_routing
from derivgen.methods.components.endings.arrays import clean_form
from derivgen.methods.components.endings.blocks import add_blocks
from derivgen.methods.components.endings.padding import with_padding
from derivgen.methods.components.endings.windows import about_windows, by_window
from derivgen.methods.components.notation.kronecker import summed
from derivgen.methods.components.notation.letters import letters_in
from derivgen.methods.components.notation.references import name_of, references_in, subscripts_of
from derivgen.methods.components.working.forward import Forward
from derivgen.methods.components.working.logarithms import without_logarithms
from derivgen.methods.components.working.page import Page, citing
from derivgen.methods.equalities import Lines
from derivgen.printing.entry_spelling import as_stated
from derivgen.printing.name_styles import conventional
from derivgen.records import Chain, Definition, Phrase, Role, Section, Step, phrase

_LARGEST_UNNAMED = 9  # a longer gradient that goes into a sum, or down several paths, gets a name
_LARGEST_USED_ONCE = 26  # the same, where there is only one variable
_LARGEST_PUT_IN = 70  # that by an activation or a mean is put in up to this length, for something then cancels
_LARGEST_QUOTED = 20
_LARGEST_WRITTEN_OUT = 32

Sources = tuple[Expr | Phrase, ...]


class _Gradient(NamedTuple):
    entry: Expr
    value: Expr
    sources: Sources = ()


class _Path(NamedTuple):
    """What one user of a name adds to the gradient by that name."""

    user: Expr
    stated: Expr  # the chain rule in symbols
    filled: Expr
    sources: Sources = ()
    formula: Expr = ZERO  # of the user
    gradient: Expr = ZERO  # by the user
    local: Expr = ZERO  # the derivative of the user


class Backward:
    def __init__(self, page: Page, variables: Sequence[Expr]) -> None:
        self._page, self._formulas, self._space = page, page.formulas, page.space
        space, names = self._space, {name_of(each) for each in variables}
        self._loss, self._is_given = space.target, bool(space.problem.given)
        arrays = [Symbol(name) for name in sorted(names)]
        self._varying = space.varying(arrays)
        self._uses = {each.head.name: each.body.names for each in space.between(arrays)}
        stated = as_stated([each for each in space.problem.definitions if each.origin != "hidden"])
        self._stated = {name_of(each.name) for each in stated if each.name.is_scalar}  # the reader has their entries
        self._variables = sorted(names)
        self._bars: dict[str, str] = {}  # by the name of a gradient, what it is the gradient by
        self._values: dict[str, _Gradient] = {}  # and what it stands for
        self._gradients: dict[str, _Gradient] = {}
        self._opened: Expr | None = None  # the loss, if a name under a logarithm is written out in it
        formula = None if self._is_given else self._formulas.of(self._loss)
        steps = without_logarithms(page, formula, names, self._varying) if formula else []
        if formula and steps and (formula.names - steps[-1].value.names) & self._varying:
            self._opened = steps[-1].value
            self._leave_out_unused(self._opened)

    def _leave_out_unused(self, loss: Expr) -> None:
        needed = {name_of(self._loss)}
        self._uses[name_of(self._loss)] = loss.names
        for each in reversed(list(self._uses)):
            if each in needed:
                needed |= self._uses[each]
            else:
                del self._uses[each]

    def depth(self) -> int:
        """How many names stand between the variables and the loss."""
        return len(self._uses) - 1

    def close(self) -> None:
        """The partial derivatives of the loss are those of the form that was differentiated."""
        if self._opened is not None:
            name = name_of(self._loss)
            self._space.definitions[name] = replace(self._space.definitions[name], body=self._opened)

    def _users(self, name: str) -> list[str]:
        return [user for user, used in self._uses.items() if name in used and user != name][::-1]

    def _above(self, name: str) -> set[str]:
        found = {name}
        for user, used in self._uses.items():
            found |= {user} if found & used else set()
        return found - {name}

    def work(self, entry: Expr) -> Lines:
        """The lines for the gradient by one entry. All that they need goes on the page."""
        if self.depth() > 1 and self._page.is_new("plan"):
            self._page.say(phrase("work-back", loss=self._loss))
        needed = self._above(name_of(entry)) - {name_of(self._loss)}
        for name in reversed(self._uses):
            if name in needed and name not in self._gradients:
                self._gradients[name] = self._intermediate(name)
        lines = self._lines(entry)
        self._write_out(lines)
        return lines

    def _write_out(self, lines: Lines) -> None:
        """A result is given in the author's names alone, if it is then still short, and no other needs the name."""
        uses = [each for each in references_in(lines.last) if name_of(each) in self._bars]
        bodies = {each: self._meaning(each, letters_in(lines.start, lines.last)) for each in uses}
        value = substitute(lines.last, bodies)
        others = [self._above(each) for each in self._variables if each != name_of(lines.start.args[1])]
        is_shared = any(self._bars[name_of(use)] in names for use in uses for names in others)
        if uses and not is_shared and self._bars.keys().isdisjoint(value.names) and value.size <= _LARGEST_WRITTEN_OUT:
            lines.add(self._page.algebra.simplifier.polish(value), phrase("write-out", names=tuple(uses)))

    def _given(self, entry: Expr) -> Expr:
        """The share of the gradient that the author gives."""
        parts = []
        for output, gradient in self._space.problem.given:
            if name_of(output) == name_of(entry):
                own, subscripts = subscripts_of(output), subscripts_of(entry)
                subscripts = subscripts if own else self._formulas.counted(name_of(entry), subscripts, -1)
                moved = self._page.letters.moved(gradient, dict(zip(own, subscripts, strict=False)))
                parts.append(self._formulas.entry_at(moved, subscripts[len(own) :]))
        return plus(ZERO, *parts)

    def _intermediate(self, name: str) -> _Gradient:
        page, entry = self._page, self._formulas.head(name)
        if self._is_given and self._users(name) == [name_of(self._loss)]:
            return _Gradient(entry, self._given(entry))
        lines = self._lines(entry)
        largest = _LARGEST_UNNAMED if len(self._variables) > 1 else _LARGEST_USED_ONCE
        largest = _LARGEST_PUT_IN if self._is_passed_on(name) else largest
        if lines.last.size <= largest:
            page.add(lines.chain())
            add_blocks(page, name, lines, self._users)
            return _Gradient(entry, lines.last, (lines.start,))
        bar = self._named(entry, lines.last)
        if page.is_new("bar"):
            page.say(phrase("bar-meaning", name=bar, gradient=lines.start))
        page.add(lines.chain(name=bar))
        add_blocks(page, name, lines, self._users)
        return _Gradient(entry, bar)

    def _is_passed_on(self, name: str) -> bool:
        """Whether it is an activation of one other name, or a sum over an array that it then meets again."""
        formula = self._formulas.of(self._formulas.head(name)) or ZERO
        sources = self._uses[name] & self._varying
        if has(Reduce, formula):
            return any(sources & self._uses[user] for user in self._above(name))
        uses = [each for each in references_in(formula) if name_of(each) in sources]
        return (
            len(uses) == 1
            and uses[0].is_scalar
            and len(subscripts_of(uses[0])) == len(subscripts_of(self._formulas.head(name)))
        )

    def _named(self, entry: Expr, value: Expr) -> Expr:
        space, name = self._space, name_of(entry)
        stem, script = _split_script(dict(space.problem.notation.names).get(name) or conventional(name))
        bar = space.namer.claim(f"{name}_bar", rf"\bar{{{stem}}}{script}")
        self._bars[bar] = name
        indices = subscripts_of(entry)
        whole = None
        if len(indices) in (1, 2) and not index_routing.needs_indices(space.problem):
            whole = clean_form(self._page, value, (indices[0], (*indices, ONE)[1]), in_rows=False)
        if whole is None:
            head: Expr = Member(indices, bar) if indices else Symbol(bar)
            space.definitions[bar] = Definition(head, value, "derivgen")
        else:  # a result in matrices then rests on matrices alone
            space.definitions[bar] = Definition(Symbol(bar, whole.shape), whole, "derivgen")
            head = Entry(space.definitions[bar].name, indices)
        self._values[bar] = _Gradient(head, value)
        return head

    def _meaning(self, use: Expr, taken: set[str]) -> Expr:
        known = self._values[name_of(use)]
        moves = dict(zip(subscripts_of(known.entry), subscripts_of(use), strict=True))
        return self._page.letters.moved(known.value, moves, taken)

    def _lines(self, entry: Expr) -> Lines:
        page, name, loss = self._page, name_of(entry), self._loss
        users, lines = self._users(name), Lines(self._rate(loss, entry))
        if not users:
            lines.add(ZERO, phrase("constant", Role.OF_CONSTANT))
            return lines
        if users == [name_of(loss)] and not self._is_given:
            forward = Forward(page, entry, self._space.varying([Symbol(name)]))
            lines = forward.work(
                loss, forward.formula(loss), phrase("definition", Role.ROUTINE, name=loss), is_top=True
            )
            if (
                len(lines.steps) > 2
                and Role.ROUTINE in lines.steps[0].role
                and "terms" in dict(lines.steps[1].reasons[0].slots)
            ):
                forward.skip_definition(lines)
            return lines
        paths = [self._direct(entry) if user == name_of(loss) else self._path(entry, user) for user in users]
        if len(paths) > 1:
            through = tuple(path.user for path in paths if path.user is not loss)
            page.say(
                phrase(
                    "reaches-through", variable=entry, loss=loss, users=through, direct=int(len(through) < len(paths))
                )
            )
            reason = phrase("add-the-ways", Role.STATES_PATHS)
        elif isinstance(paths[0].stated, Reduce):
            if self.depth() == 1 and page.is_new("plan"):
                indices = tuple(each for each in free_indices(paths[0].user) if each not in free_indices(entry))
                page.say(phrase("shares-over", variable=entry, loss=loss, user=paths[0].user, indices=indices))
            reason = phrase("path-through-each", Role.STATES_PATHS, through=paths[0].user)
        elif paths[0].user is loss:
            reason = phrase("given")
        else:
            reason = phrase("only-path", Role.STATES_PATHS, through=paths[0].user, variable=entry)
        lines.add(plus(*[path.stated for path in paths]), reason)
        sources = citing(source for path in paths for source in path.sources)
        rates = [slot for each in sources for key, slot in each.slots if key == "identity" and isinstance(slot, Expr)]
        if len(paths) > 1 and rates:  # the margin has no room for them all
            page.say(phrase("direct-effects", rates=tuple(rates)))
            sources = [each for each in sources if "identity" not in dict(each.slots)]
        lines.add(
            plus(*[path.filled for path in paths]), *sources[:2] or [phrase("fill-in", Role.FILLS_IN | Role.ROUTINE)]
        )
        page.algebra.finish(lines)
        if len(paths) == 1 and name in self._variables and (closing := self._about_windows(paths[0], lines)):
            page.closing[lines.start] = closing
        return lines

    def _about_windows(self, path: _Path, lines: Lines) -> list[Section]:
        name, chains = name_of(lines.start.args[1]), []
        for use, term in by_window(path.formula, name, path.local).items():
            if not {*free_indices(path.user), *free_indices(term)} <= set(free_indices(use)):
                continue  # each window feeds several outputs, as in a layer with many filters
            value = self._page.algebra.simplest(times(path.gradient, term))
            line = Step(value, (phrase("own-window", user=path.user),))
            chains.append(Chain(self._rate(self._loss, use), (line,)))
        sentence = phrase("one-window", entry=Symbol(name)) if chains else about_windows(path.formula, name, lines.last)
        padded = with_padding(self._page, lines) if sentence and not chains else None
        return [*filter(None, [padded]), Section(None, (sentence,), chains=tuple(chains))] if sentence else []

    def _rate(self, of: Expr, by: Expr, *, is_total: bool = True) -> Rate:
        return (Diff if is_total else Partial)(of, by, self._space.layout)

    def _direct(self, entry: Expr) -> _Path:
        """What the loss takes from the entry itself."""
        if self._is_given:
            return _Path(self._loss, self._given(entry), self._given(entry))
        forward = Forward(self._page, entry, {name_of(entry), name_of(self._loss)}, may_guard=False)
        formula = self._page.letters.apart(self._opened or forward.formula(self._loss), letters_in(entry))
        rate = self._rate(self._loss, entry, is_total=False)
        return _Path(self._loss, rate, *self._local(forward, rate, formula))

    def _path(self, entry: Expr, user: str) -> _Path:
        page, name = self._page, name_of(entry)
        forward = Forward(page, entry, {name, user}, may_guard=False)
        head = forward.lemmas.general(self._formulas.head(user)).head
        self._show_entries(user)
        rate = self._rate(head, entry, is_total=self._uses[user].isdisjoint(self._above(name)))
        value, sources = self._local(forward, rate, formula := forward.formula(head))
        indices = [each for each in free_indices(head) if each not in free_indices(entry)]
        above = self._gradients[user]
        moves = dict(zip(subscripts_of(above.entry), subscripts_of(head), strict=True))
        gradient = page.letters.moved(above.value, moves, letters_in(entry))
        filled = times(gradient, page.letters.apart(value, letters_in(entry, head)))
        stated = summed(times(self._rate(self._loss, head), rate), *indices)
        return _Path(head, stated, summed(filled, *indices), above.sources + sources, formula, gradient, value)

    def _show_entries(self, name: str) -> None:
        """A definition that the author gave for the whole array is written in entries, once."""
        head = self._formulas.head(name)
        is_whole = not self._space.definitions[name].name.is_scalar and name not in self._stated
        if is_whole and self._page.is_new(f"entries of {name}"):
            self._page.say(phrase("in-entries-it-is", formula=compare(head, "==", self._formulas.of(head) or head)))

    def _local(self, forward: Forward, rate: Rate, formula: Expr) -> tuple[Expr, Sources]:
        """The derivative of a user by the entry. It gets lines of its own only if there is something to see in them."""
        page, is_total = self._page, isinstance(rate, Diff)
        with page.draft() as draft:
            is_hard = forward.holding.deciding_pair(formula) is not None
            lines = (
                forward.work(rate.of, formula, phrase("definition", Role.ROUTINE, name=rate.of))
                if is_hard
                else forward.briskly(rate.of, formula)
            )
        value = lines.last
        if draft and is_total:
            page.keep(draft)
            page.add(lines.chain())
            return value, (rate,)
        page.keep(replace(each, notes=(), chains=()) for each in draft if each.definitions)
        # The other lines of a partial derivative would be read as total ones.
        steps = [step for step in lines.steps if is_total or not has(Rate, step.value)]
        is_curved = forward.holding.is_curved(formula)
        if not draft and is_curved and (len(steps) > 1 or isinstance(formula, Call) or value.size > _LARGEST_QUOTED):
            page.add(Chain(rate, tuple(steps)))
            return value, (rate,)
        shifts = [
            compare(n.left, "==", n.right) for n in nodes_of(Kronecker, value) if n.left.args and has(Reduce, value)
        ]
        if shifts:
            return value, (phrase("enters-where", variable=rate.by, user=rate.of, conditions=tuple(shifts)),)
        if value.size <= _LARGEST_QUOTED:
            return value, (phrase("identity", identity=compare(rate, "==", value)),)
        return value, (phrase("factor-in", variable=rate.by, user=rate.of),)


def _split_script(latex: str) -> tuple[str, str]:
    cut = min((latex.index(mark) for mark in "_^" if mark in latex), default=len(latex))
    is_whole = latex[:cut].count("{") == latex[:cut].count("}")
    return (latex[:cut], latex[cut:]) if is_whole else (latex, "")

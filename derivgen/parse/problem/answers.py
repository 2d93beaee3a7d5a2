"""The author's own chains: `steps:`, `expect:`, and what follows the `=` of a question."""

from __future__ import annotations

from contextlib import suppress

from derivgen.deferred import regex, replace
from derivgen.expr import Expr, Shape, ShapeError
from derivgen.expr.fold import transposed
from derivgen.expr.nodes import Compare, Diff, Differential, Entry, Member, Named, Row, Symbol
from derivgen.expr.traverse import free_indices, unapplied, walk
from derivgen.parse.limits import MAX_OWN_STEPS
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value
from derivgen.parse.problem.annotations import Margins, mark_of, words_of
from derivgen.parse.problem.draft import Draft
from derivgen.parse.statements.derivatives import read_derivative
from derivgen.parse.statements.index_letters import fully_indexed
from derivgen.parse.syntax.dialect import is_array_call
from derivgen.parse.syntax.tree import Items, is_built_in
from derivgen.parse.text.faults import Fault, PastLimit, Place, between, spanning
from derivgen.parse.tokens.decorated_names import Name, whole_name
from derivgen.parse.tokens.token import Cursor, Token, split_at
from derivgen.records import Link, Mark, OwnChain

_CASE = regex(r"(?i)\(?(?:(?:if|for|when|case|where) )?\$?([a-z]) ?(=|\\neq?|≠|!=) ?([a-z])\$?\)?[.,:]?")
Sides = list[list[Token]]


def _whole(node: Expr) -> Expr | str:
    """The same for an array, its entries and its members."""
    node = node.array if isinstance(node, (Entry, Row)) else unapplied(node)
    return node.name if isinstance(node, Named) else node


def by_position(chains: tuple[OwnChain, ...], count: int) -> tuple[tuple[Link, ...], ...]:
    """For each variable up to the last that has an answer, its links. The other chains follow."""
    answers = {chain.answers: chain.links for chain in chains if chain.answers is not None}
    others = [chain.links for chain in chains if chain.answers is None]
    return (*[answers.get(at, ()) for at in range(count if others else max(answers, default=-1) + 1)], *others)


class AnswerReader:
    def __init__(self, draft: Draft, reading: Reading, target: Expr, variables: tuple[Expr, ...], order: int) -> None:
        self.draft, self.outline, self.reading, self.scope = draft, draft.outline, reading, reading.scope
        self.target, self.variables, self.order = target, variables, order
        self.margins = Margins(draft)
        self.new_names: set[str] = set()
        for name in self.scope.input_names.values():  # so that `bx` is b times x
            self.outline.vocabulary.own.add(name.key)

    def chains(self, key: str) -> tuple[OwnChain, ...]:
        """In the author's order. Of several that start with one question, the last gives its result."""
        self.reading.keeps_calls = key == "steps"
        chains = self.after_questions() if key == "expect" else []
        items = self.items(key)
        for sides in items:
            place = between(sides[0][0], sides[-1][-1])
            taken = {chain.answers: at for at, chain in enumerate(chains) if chain.answers is not None}
            free = [at for at in range(len(self.variables)) if at not in taken]
            name = self.new_name(sides) if key == "steps" else None
            sides = sides[1:] if name else sides
            self.draft.parser.differentials = self.starts_with_a_differential(sides)
            first = self.links(sides[:1], (free or [0])[0])[0].value
            may_stand_apart = bool(name) or (len(sides) > 1 and (key == "steps" or len(items) > 1))
            position = self.position(first, free, may_stand_apart, len(sides) > 1)
            if position is None and not may_stand_apart and not self.is_about_a_rate(first):
                cause = f"there are more answers in `{key}:` than the {len(self.variables)} asked for"
                raise Fault(cause, place, "Write one for each variable, and a chain as `a = b = c`")
            links = self.links(sides, position or 0, fit=position is not None)
            chain = OwnChain(links, position, self.define(name, links, place) if name else None, self.case(links))
            if chain.case:  # which is said above the chain
                links = tuple(replace(link, said="") if _CASE.fullmatch(link.said) else link for link in links)
                chain = replace(chain, links=links, answers=None)
            elif position in taken:
                chains[taken[position]] = replace(chains[taken[position]], answers=None)
            chains.append(chain)
        self.reading.keeps_calls = self.draft.parser.differentials = False
        return tuple(chains)

    def after_questions(self) -> list[OwnChain]:
        chains, position = [], 0
        for question in self.outline.questions:
            if question.answer:
                chains.append(OwnChain(self.links(_sides(list(question.answer)), position, fit=True), position))
            position += len(question.by)
        return chains

    def items(self, key: str) -> list[Sides]:
        """The option's chains. The commas of `<a, b>` part none, and a row that repeats its left side goes on."""
        found: list[list[Token]] = []
        for item in self.outline.items(key):
            last = split_at(found[-1], "=")[-1] if found else []
            if last and last[0].text == "<" and last[-1].text != ">" and item[0].start > last[-1].start:
                found[-1] += [item[0].sign(","), *item]
            else:
                found.append(item)
        for side in [side for item in found for side in _sides(item)][MAX_OWN_STEPS:][:1]:
            raise PastLimit(f"`{key}:` has too many lines", MAX_OWN_STEPS, side[0], "Split it over several problems")
        items: list[Sides] = []
        for sides in map(_sides, found):
            is_again = items and items[-1][1:] and [t.text for t in items[-1][0]] == [t.text for t in sides[0]]
            if is_again and sides[1:] and not any(_CASE.fullmatch(self.said(side)) for side in items[-1] + sides):
                items[-1] += sides[1:]
            else:
                items.append(sides)
        return items

    def position(self, first: Expr, free: list[int], may_stand_apart: bool, is_chain: bool) -> int | None:
        """Of the variable whose result a chain gives, judged by its first link."""
        if is_chain and self.is_about_a_rate(first):
            return None
        of, by, order = first, first, 0
        while isinstance(of, Diff):
            by, of, order = of.by, of.of, order + 1
        alike = [at for at, each in enumerate(self.variables) if order and _whole(each) == _whole(by)]
        exact = [at for at in alike if self.is_variable(by, at)]
        if not may_stand_apart:
            return next(iter([at for at in exact if at in free] or free), None)
        if order and _whole(of) == _whole(self.target):
            letters = [*free_indices(of), *free_indices(by)]
            is_general = len(set(letters)) == len(letters) and (exact or (free_indices(by) and len(alike) == 1))
            return (exact or alike)[0] if alike and is_general and order == self.order else None
        if isinstance(first, Differential) or isinstance(unapplied(of), (Named, Entry)):
            return None
        if order and self.outline.relation:  # of one side of an implicit equation
            return None
        return next((at for at in (alike if order else free) if at in free), None)

    def is_about_a_rate(self, first: Expr) -> bool:
        """Whether it is the author's recurrence for δ, or for a derivative by a member that is not asked for."""
        if isinstance(first, Diff) and self.scope.table.steps:
            return isinstance(first.by, Member) and first.by not in self.variables and not self.scope.is_input(first.by)
        return isinstance(first, Member) and any(first.name == rate.name for rate in self.scope.rates.values())

    def is_variable(self, expr: Expr, position: int) -> bool:
        first, second = (
            self.reading.up_to_date(Value(each, self.draft.place)) for each in (expr, self.variables[position])
        )
        return first.expr is second.expr

    def starts_with_a_differential(self, sides: Sides) -> bool:
        """`df = ...`, after which every d is one."""
        first, vocabulary = sides[0][0], self.outline.vocabulary
        is_d = first.text[1:] in vocabulary.defined or (first.text == "d" and len(sides[0]) > 1)
        if not (sides[1:] and first.text[0] == "d" and is_d) or first.text in vocabulary.own:
            return False
        return read_derivative(Cursor(sides[0], first), vocabulary.defined) is None

    def new_name(self, sides: Sides) -> Name | None:
        """The δ of `δ = ∂L/∂z = ...`."""
        name = whole_name(sides[0]) if sides[1:] else None
        if name is None or self.scope.table.steps:
            return None
        is_rate = read_derivative(Cursor(sides[1], sides[1][0]), self.outline.vocabulary.defined)
        if not is_rate and (len(sides[0][0].text) > 1 and sides[0][0].kind == "word" and sides[0][0].text[0] == "d"):
            return None
        known = [name, self.scope.meant(name), fully_indexed(name)[0]]
        is_known = any(self.scope.is_own(each) or self.scope.is_by_entries(each) for each in known)
        return None if is_known or self.scope.rows_of(known[-1]) else name

    def define(self, name: Name, links: tuple[Link, ...], place: Place) -> Expr:
        value, (base, letters) = links[0].value, fully_indexed(name)
        free = {index.letter: index for index in free_indices(value)}
        head: Named
        if not free:
            head = Symbol(self.scope.identifiers.of(name), value.shape)
        elif sorted(letters) == sorted(free):
            name = base
            head = Member(tuple(free[letter] for letter in letters), self.scope.identifiers.of(name), value.shape)
        else:
            raise Fault(f"the name needs the indices of its value: {', '.join(free)}", place)
        self.scope.values[f"{name.key}[]" if free else name.key] = Value(head, place)
        self.outline.vocabulary.add(name)
        self.new_names.add(head.name)
        return head

    def case(self, links: tuple[Link, ...]) -> tuple[Expr, ...]:
        """What `&& \\text{if } i \\neq j` says of two free indices."""
        free = {index.letter: index for index in free_indices(links[0].value)}
        for match in [_CASE.fullmatch(link.said) for link in links]:
            if match and {match[1], match[3]} <= free.keys():
                return (Compare(free[match[1]], free[match[3]], "==" if match[2] == "=" else "!="),)
        return ()

    def said(self, side: list[Token]) -> str:
        return "; ".join(words_of(self.margins.beside(side[0]), "reason"))

    def links(self, sides: Sides, position: int, *, fit: bool = False) -> tuple[Link, ...]:
        """To fit them is to give an `I` or a bold 1 that nothing else gives a size that of the derivative."""
        self.reading.variable = self.variables[position]
        if self.reading.indices_asked[1:]:
            self.scope.free_indices, self.scope.question = dict(self.reading.indices_asked[position]), position
        links: list[Link] = []
        for side in sides:
            shape = self.shape(position) if fit or not links else links[0].value.shape
            value, *others = self.readings(side, shape)
            for own, wanted in zip(value.expr.shape, shape if shape and (fit or links) else (), strict=False):
                self.reading.survey.fit(own, wanted)
            self.refuse_rate_by_a_new_name(value)
            asides, span = self.margins.beside(side[0]), self.draft.sources.span(value.place)
            is_boxed, other = any(aside.kind == "box" for aside in asides), others[0].expr if others else None
            links.append(Link(value.expr, span, self.said(side), mark_of(asides), is_boxed, other))
        if links[1:] and isinstance(links[0].value, (Diff, Named)):  # a left side has no line of its own
            first, second = links[:2]
            mark = first.mark if second.mark == Mark() else second.mark
            links[1] = replace(second, said=second.said or first.said, mark=mark)
            links[0] = replace(first, said="", mark=Mark())
        return tuple(links)

    def readings(self, tokens: list[Token], shape: Shape | None) -> list[Value]:
        """`d/dx (u) v` and `sin x (u)` each have two. The values will tell which is meant."""
        try:
            wide = self.link(tokens, shape, narrow=False)
        except Fault as fault:
            with suppress(Fault):
                return [self.link(tokens, shape, narrow=True)]
            raise fault from None
        if any(isinstance(node, Diff) and node.of.args for node in walk(wide.expr)):
            with suppress(Fault):
                narrow = self.link(tokens, shape, narrow=True)
                return [wide] if narrow.expr is wide.expr else [wide, narrow]
        return [wide]

    def link(self, tokens: list[Token], shape: Shape | None, *, narrow: bool) -> Value:
        node = self.draft.parse(tokens, spanning(tokens), narrow=narrow)
        pair = node.arguments if tokens[0].text in ("⟨", "<") and is_built_in(node, "inner") else ()
        if pair and all(self.reading.read(item).expr.is_scalar for item in pair):
            node = Items(node, pair)
        value = self.reading.read(node)
        # Brackets round a list say neither row nor column, and nor does an array with one axis.
        is_code = self.reading.dialect.is_code(node, False) or any(map(is_array_call, node.walk()))
        has_one_axis = isinstance(node, Items) or (is_code and self.has_one_axis(value))
        if has_one_axis and shape is not None and shape[value.expr.is_row] == 1:
            return value._replace(expr=transposed(value.expr))
        return value

    def refuse_rate_by_a_new_name(self, value: Value) -> None:
        for node in walk(value.expr) if self.new_names else ():
            if isinstance(node, Diff) and (name := _whole(node.by)) in self.new_names:
                fix = f"Define `{name}` with the problem, and write the function in terms of it"
                raise Fault(f"nothing depends on `{name}`, which only `steps:` defines", value.place, fix)

    def has_one_axis(self, value: Value) -> bool:
        """A row comes from `.T`, which leaves one axis as it is, unless the problem has vectors with two."""
        if value.expr.is_row and not value.kept:
            return not any(each.kept and each.expr.is_vector for each in self.scope.values.values())
        return value.is_flat

    def shape(self, position: int) -> Shape | None:
        """Of a result. None if it has more than two indices."""
        assert self.reading.layout
        derivative = self.target
        try:
            for _ in range(self.order):
                derivative = Diff(derivative, self.variables[position], self.reading.layout)
        except ShapeError:
            return None
        return derivative.shape


def _sides(tokens: list[Token]) -> Sides:
    sides = split_at(tokens, "=")
    if not all(sides[1:]):
        raise Fault("`=` needs an expression on each side", spanning(tokens))
    return list(filter(None, sides))

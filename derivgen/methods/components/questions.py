"""Each question in turn: which entry or row to differentiate by, in which direction, and in what form to end."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from derivgen.deferred import replace as changed
from derivgen.expr import Expr
from derivgen.expr.build import ONE, ZERO, compare
from derivgen.expr.fold import substitute, times
from derivgen.expr.indices import bound_indices, free_letters
from derivgen.expr.nodes import Diff, Entry, Index, Kronecker, Row, Symbol, Where
from derivgen.expr.sizes import difference_of, sum_of
from derivgen.expr.subscripts import Affine
from derivgen.expr.traverse import free_indices, has, nodes_of
from derivgen.methods import index_routing
from derivgen.methods.components.backward import Backward
from derivgen.methods.components.endings import arrays
from derivgen.methods.components.endings.meanings import meaning_of
from derivgen.methods.components.endings.small_sizes import add_written_out
from derivgen.methods.components.endings.windows import add_ends
from derivgen.methods.components.notation.gather import gathered
from derivgen.methods.components.notation.indexer import CORNER, Place
from derivgen.methods.components.notation.kronecker import at_position
from derivgen.methods.components.notation.letters import letters_in
from derivgen.methods.components.notation.references import (
    axes_of,
    name_of,
    place_in,
    reference,
    references_in,
    subscripts_of,
)
from derivgen.methods.components.working.forward import Forward
from derivgen.methods.components.working.lemmas import Lemma
from derivgen.methods.components.working.page import Page, from_line
from derivgen.methods.components.working.rows import Pool, is_used_whole, pooled, turned
from derivgen.methods.equalities import Lines
from derivgen.methods.layout import has_matrix_form
from derivgen.records import Role, Section, phrase


class Questions:
    def __init__(self, page: Page, variables: Sequence[Expr]) -> None:
        self._page, self._space, self._variables = page, page.space, variables
        space, options = self._space, page.space.problem.options
        self._is_asked_for = options.method == "components"
        self._order = options.order if tuple(variables) == space.problem.variables and space.target.is_scalar else 1
        self._backward: Backward | None = None
        self._lemmas: dict[Hashable, Lemma] = {}
        is_loss = space.target.is_scalar and isinstance(space.target, Symbol) and space.body(space.target) is not None
        if is_loss and name_of(space.target) not in map(name_of, variables):
            backward = Backward(page, variables)
            is_deep = (
                backward.depth() > (len(variables) == 1)
                and options.order == 1
                and not any(map(self._by_row, variables))
            )
            if space.problem.given or options.method == "backprop" or is_deep:
                self._backward = backward

    def sections(self) -> list[Section]:
        sections: list[Section] = []
        for position, variable in enumerate(self._variables):
            parts = self._answer(variable, position)
            if len(self._variables) > 1:
                parts = [changed(each, title=None) for each in parts]
                parts[0] = changed(parts[0], title=phrase("by-variable", variable=variable))
            sections += parts
        if self._backward:
            self._backward.close()
        return sections

    def _by_row(self, variable: Expr) -> Expr | None:
        """The column to differentiate by, if the variable need not be taken apart into entries."""
        if variable.is_scalar or self._backward or self._space.problem.options.order > 1 or len(variable.shape) > 2:
            return None
        if self._space.by_entries and not subscripts_of(variable):
            return None
        row = variable
        if variable.is_matrix:
            row = Row(variable, self._page.formulas.usual_subscripts(variable, self._taken(variable))[0])
        return row if is_used_whole(self._space, self._space.target, row) else None

    def _taken(self, variable: Expr) -> set[str]:
        return letters_in(variable) | free_letters(self._space.target)

    def _answer(self, variable: Expr, position: int) -> list[Section]:
        page, space, target = self._page, self._space, self._space.target
        if not self._backward and arrays.is_written_out(space, variable):
            return arrays.one_by_one(page, variable, position)
        is_free = self._order == 1 and not space.problem.given and space.problem.options.method == "auto"
        if is_free and (pool := pooled(page, variable)):
            return self._through_pool(variable, pool, position)
        if (row := self._by_row(variable)) is not None and (
            row is variable or index_routing.may_stay_in_entries(space.problem)
        ):
            lines = self._planned(target, row, is_result=True)
            if row is not variable:
                page.say(phrase("given-by-rows", variable=variable))
            self._close(lines)
            page.add(lines.chain(answers=position))
            return [turned(each, space.layout) for each in page.taken()]
        taken = self._taken(variable)
        of_indices = self._subscripts(target, taken, is_variable=False)
        by_indices = self._subscripts(variable, taken, is_variable=True)
        if (counted := self._as_author_counts(variable, by_indices)) is not None:
            return self._in_entries(self._first(target, counted), position)
        of, by = self._entry(target, of_indices), self._entry(variable, by_indices)
        lines = self._first(of, by)
        if not of_indices and not by_indices:
            return self._by_scalar(lines, by, position)
        if len(variable.shape) > 2 or len(target.shape) > 2 or not has_matrix_form(target, variable):
            page.say(*[phrase("more-indices")][: page.is_new("by entries")])
            return self._in_entries(lines, position)
        place = arrays.arranged(space, variable, place_in(target, of_indices), place_in(variable, by_indices))
        start: Expr = space.derivative(target, variable)
        if self._order == 2 and variable.is_column:
            other = page.letters.index(by_indices[0], taken)
            lines = self._again(lines, self._entry(variable, (other,)))
            start, place = space.derivative(start, variable), (by_indices[0], other)
        return self._whole(start, lines, place, position)

    def _through_pool(self, variable: Expr, pool: Pool, position: int) -> list[Section]:
        """By the sum of the rows first, and then by one row, which only scales that."""
        page, space = self._page, self._space
        page.say(phrase("pool-first", variable=variable, pool=pool.name, target=space.target))
        inner = self._planned(space.target, pool.name, is_result=False)
        page.add(inner.chain())
        lines = Lines(Diff(space.target, variable, "denominator"))
        lines.add(
            times(pool.weight, inner.start),
            phrase("only-path", Role.STATES_PATHS, variable=variable, through=pool.name),
        )
        lines.add(times(pool.weight, inner.last), from_line(inner.start))
        self._close(lines)
        page.add(
            lines.chain(answers=position),
            notes=[phrase("pool-weight", variable=variable, pool=pool.name, weight=pool.weight)],
        )
        return [turned(each, space.layout) for each in page.taken()]

    def _subscripts(self, array: Expr, taken: set[str], *, is_variable: bool) -> tuple[Index, ...]:
        page = self._page
        if array.is_scalar:
            return ()
        if not reference(array):
            return tuple(page.letters.index(dim, taken) for dim in axes_of(array))
        avoided: set[str] = set()
        if is_variable and not self._backward and array.is_vector:
            # The sums keep their letters, and i is kept for them, as in the paper.
            written = [each.body for each in self._space.definitions.values()]
            avoided = {"i"} | {each.letter for each in bound_indices(self._space.target, *written)}
        chosen = page.formulas.usual_subscripts(array, taken | avoided)
        taken.update(each.letter for each in chosen)
        return chosen

    def _as_author_counts(self, variable: Expr, indices: tuple[Index, ...]) -> Expr | None:
        """The general entry of an array that is counted from 0, if the result may be given by entries."""
        problem = self._space.problem
        origins = next((each.origins for each in problem.notation.scripts if each.name == name_of(variable)), ())
        if len(origins) != len(indices) or set(origins) <= {1} or not self._space.target.is_scalar:
            return None
        if not index_routing.may_stay_in_entries(problem):
            return None
        uses = [
            each
            for each in references_in(*(each.body for each in problem.definitions))
            if name_of(each) == name_of(variable)
        ]
        taken, subscripts = self._taken(variable) | letters_in(*indices), []
        for axis, (index, origin) in enumerate(zip(indices, origins, strict=True)):
            like = Index(index.letter, sum_of(index.last, origin, -1), origin)
            own = [each for use in uses for s in subscripts_of(use)[axis : axis + 1] for each in free_indices(s)]
            if len(own) == 1 and own[0] is like.lettered(own[0].letter) and own[0].letter not in taken:
                like = self._page.letters.index(own[0], taken)
            subscripts.append(Affine(difference_of(1, origin), ((like, 1),)).written())
        return Entry(variable, tuple(subscripts))

    def _entry(self, array: Expr, indices: tuple[Index, ...]) -> Expr:
        return self._page.formulas.spelled(Entry(array, indices)) if indices else array

    def _forward(self, by: Expr) -> Forward:
        forward = Forward(self._page, by, self._space.varying([Symbol(name_of(by))]))
        forward.lemmas.known = self._lemmas
        return forward

    def _first(self, of: Expr, by: Expr) -> Lines:
        if isinstance(of, Diff):
            return self._again(self._first(of.of, of.by), by)
        if self._backward:
            return self._backward.work(by)
        is_result = of is self._space.target and by in self._variables and self._order == 1
        return self._planned(of, by, is_result=is_result)

    def _planned(self, of: Expr, by: Expr, *, is_result: bool) -> Lines:
        """Lemmas come first, and so a sentence says why they are needed."""
        page, forward = self._page, self._forward(by)
        with page.draft() as draft:
            lines = forward.work(of, is_top=True, is_result=is_result)
        if (through := forward.lemmas.subjects) and reference(of):
            page.say(phrase("lemmas-first", of=of, variable=by, through=tuple(through)))
        page.keep(draft)
        return lines

    def _again(self, lines: Lines, by: Expr) -> Lines:
        page = self._page
        page.add(lines.chain())
        page.say(phrase("again-by", variable=by))
        formula = page.letters.apart(lines.last, letters_in(by))
        return self._forward(by).work(lines.start, formula, from_line(lines.start), is_top=True)

    def _by_scalar(self, lines: Lines, by: Expr, position: int) -> list[Section]:
        space = self._space
        for _ in range(1, self._order):
            lines = self._again(lines, by)
        written = [space.problem.target, *(each.body for each in space.problem.definitions if each.origin == "author")]
        if not bound_indices(*written) and not self._backward:
            whole = space.simplifier.tidy(gathered(lines.last, CORNER))
            if arrays.is_clean(whole) and space.simplifier.costs[whole] <= space.simplifier.costs[lines.last]:
                lines.add(whole, phrase("without-indices"))
        arrays.write_out_pieces(space, lines)
        return self._in_entries(lines, position)

    def _close(self, lines: Lines) -> None:
        page = self._page
        if (meaning := meaning_of(lines.last, page.algebra.sums)) and page.is_new(repr(meaning)):
            page.closing.setdefault(lines.start, [Section(None, (meaning,))])

    def _in_entries(self, lines: Lines, position: int) -> list[Section]:
        result = lines.chain(answers=position)
        self._close(lines)
        self._page.add(result)
        add_ends(self._page, result)
        if not self._space.problem.options.at and index_routing.needs_indices(self._space.problem):
            add_written_out(self._page, result)
        return self._page.taken()

    def _whole(self, start: Expr, lines: Lines, place: Place, position: int) -> list[Section]:
        page, problem = self._page, self._space.problem
        in_rows = has(Row, *(each.body for each in problem.definitions))
        whole = arrays.clean_form(page, lines.last, place, in_rows=in_rows)
        if whole is None and index_routing.may_stay_in_entries(problem):
            page.say(*[phrase("given-by-entries", gradient=start)][: page.is_new("by entries")])
            return self._in_entries(lines, position)
        is_shown = (self._is_asked_for and whole is not None) or (self._is_asked_for and not in_rows)
        entry = Lines(lines.start)
        entry.extend(lines.steps)
        if self._is_asked_for and ONE not in place and not self._space.target.is_scalar:
            self._split_diagonal(lines, place)
        page.add(changed(lines.chain(), boxed=whole is None and not is_shown))
        first = page.taken(phrase("one-entry"))
        page.add(arrays.gathering(page, start, entry, place, whole, is_shown=is_shown).chain(answers=position))
        return [*first, *page.taken(phrase("gather"))]

    def _split_diagonal(self, lines: Lines, place: Place) -> None:
        """The line that tells the diagonal from the rest, where nothing stands off it."""
        first, second = free_indices(lines.start)[-2:]
        deltas = [node for node in nodes_of(Kronecker, lines.last) if set(node.args) == set(place)]
        simplest = self._page.algebra.simplifier.simplest
        if deltas and not any(chain.case for section in self._page.sections for chain in section.chains):
            on, off = at_position(lines.last, {second: first}), substitute(lines.last, dict.fromkeys(deltas, ZERO))
            same = compare(first, "==", second)
            reason = phrase("split-diagonal", same=same, different=compare(first, "!=", second))
            lines.add(Where(same, simplest(on), simplest(off)), reason)

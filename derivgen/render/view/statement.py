"""The problem, restated as it was understood."""

from __future__ import annotations

from derivgen.deferred import NamedTuple
from derivgen.expr import Expr, ShapeError
from derivgen.expr.build import compare
from derivgen.expr.fold import transposed
from derivgen.expr.layouts import gradient_fits_variable
from derivgen.expr.nodes import Compare, Diff, Div, Reduce, Size
from derivgen.expr.resize import resized, sizes_fixed_by
from derivgen.expr.traverse import free_indices, walk
from derivgen.printing import boxes
from derivgen.printing.boxes import Box, height
from derivgen.printing.entry_spelling import as_stated
from derivgen.printing.spelling import is_name
from derivgen.printing.typeset import Typesetter
from derivgen.records import Definition, Problem
from derivgen.render.view.declarations import declarations, unknown_functions, used_rows
from derivgen.render.view.displayed_lines import Line, LineMaker
from derivgen.render.view.keys import name_key
from derivgen.render.wording import Wording
from derivgen.render.words import Words, inline, join, values_of

_LARGEST_INLINE = 14  # nodes


class Passage(NamedTuple):
    """A paragraph, and the lines displayed after it. Either may be empty."""

    words: Words
    lines: tuple[Line, ...] = ()


def stated_definitions(problem: Problem) -> tuple[Definition, ...]:
    return tuple(definition for definition in problem.definitions if definition.origin != "hidden")


def _question(problem: Problem, variable: Expr) -> Expr:
    asked = problem.target
    for _ in range(problem.options.order):
        asked = Diff(asked, variable, problem.options.layout)
    return asked


def _around_step(problem: Problem) -> tuple[list[Definition], list[Definition], list[Definition]]:
    """The definitions that a recurrence starts from, those of its step, and those that use it."""
    parts: tuple[list[Definition], list[Definition], list[Definition]] = [], [], []
    recurrence = problem.recurrence
    later = set(recurrence.families if recurrence else ())
    for definition in stated_definitions(problem):
        if recurrence and recurrence.index in free_indices(definition.name):
            parts[1].append(definition)
        elif definition.head.name not in later and not later.isdisjoint(definition.body.names):
            parts[2].append(definition)
        else:
            parts[0].append(definition)
            continue
        later.add(definition.head.name)
    return parts


def _given(problem: Problem, setter: Typesetter, of: Expr, gradient: Expr) -> Box:
    if len(of.shape) > 2:
        return boxes.joined([setter.partial(problem.target, of), setter.box(gradient)], boxes.RELATIONS["=="])
    layout = problem.options.layout
    gradient = gradient if gradient_fits_variable(layout) else transposed(gradient)
    return setter.statement(compare(Diff(problem.target, of, layout), "==", gradient))


def _is_brief(definition: Definition) -> bool:
    is_flat = not any(isinstance(node, (Div, Compare, Reduce)) for node in walk(definition.body))
    return definition.name.is_scalar and not definition.parameters and is_flat


def _as_result(line: Line) -> Line:
    """A model's definition can have a number."""
    key = line.anchor.removeprefix(name_key(""))
    return line._replace(key=key or "?", anchor=key)


def restate(problem: Problem, setter: Typesetter, wording: Wording, maker: LineMaker) -> tuple[Passage, ...]:
    statement = _Statement(problem, setter, wording, maker)
    statement.say_inputs()
    statement.say_definitions()
    statement.say_conditions()
    if not problem.variables:
        return tuple(passage._replace(lines=tuple(map(_as_result, passage.lines))) for passage in statement.passages())
    statement.say_tasks()
    return statement.passages()


class _Statement:
    """Gathers sentences into a passage, until lines are displayed."""

    def __init__(self, problem: Problem, setter: Typesetter, wording: Wording, maker: LineMaker) -> None:
        self._problem, self._setter, self._wording, self._maker = problem, setter, wording, maker
        self._known = {name for used in problem.used for name in used.names}
        self._starting_point = maker.references.starting_point()
        self._passages: list[Passage] = []
        self._sentences: list[Words] = []

    def passages(self) -> tuple[Passage, ...]:
        if self._sentences:
            self._display([])
        return tuple(self._passages)

    def _say(self, key: str, **slots: object) -> None:
        self._sentences.append(self._wording.say(f"frame_{key}", **slots))

    def _display(self, lines: list[Line]) -> None:
        self._passages.append(Passage(join(self._sentences, " "), tuple(lines)))
        self._sentences.clear()

    def _fit_inline(self, exprs: list[Expr]) -> bool:
        return all(e.size <= _LARGEST_INLINE and height(self._setter.small.statement(e)) == 1 for e in exprs)

    def say_inputs(self) -> None:
        problem, known = self._problem, self._known
        if self._starting_point:
            self._sentences.append(self._starting_point)
        elif sources := [used for used in problem.used if used.names or used.assumptions]:
            self._sentences.append(self._maker.references.model(sources))
        if shapes := declarations(problem, self._setter, known):
            self._say("shapes", shapes=shapes)
        if rows := used_rows(problem, known):
            self._say(
                "rows", rows=[self._wording.say("frame_row", row=row, index=row.index, array=row.array) for row in rows]
            )
        if functions := unknown_functions(problem, self._setter, known):
            self._say("function" if len(functions) == 1 else "functions", functions=functions)

    def say_definitions(self) -> None:
        problem, known = self._problem, self._known
        before, step, after = ([each for each in part if each.head.name not in known] for part in _around_step(problem))
        lines = [self._maker.function(function) for function in problem.own_functions if function.name not in known]
        only = before[0] if len(before) == 1 and problem.variables and not (lines or step or self._sentences) else None
        if only and _is_brief(only) and only.head.name not in dict(problem.marks) and self._fit_inline([only.body]):
            self._say("let_inline", definition=compare(only.name, "==", only.body))
        elif lines or before:
            self._say("define" if self._sentences else "let")
            self._display([*lines, *map(self._maker.definition, as_stated(before))])
        if problem.recurrence and step:
            self._say("for_each_step", range=inline(values_of(self._setter, problem.recurrence.index)))
            self._display([self._maker.definition(definition, ranged=False) for definition in step])
        if after:
            self._say("then" if step else "define")
            self._display([self._maker.definition(definition) for definition in after])

    def say_conditions(self) -> None:
        problem, known = self._problem, self._known
        if "==" in known and problem.variables:
            self._say("implicit_known", target=problem.target, variables=problem.variables)
        elif problem.relation is not None and "==" not in known:
            self._say("implicit" if problem.variables else "let", target=problem.target, variables=problem.variables)
            self._display([self._maker.equation(problem.relation)])
        assumed = [each for used in problem.used for each in used.assumptions]
        stated = [each for each in problem.assumptions if each.is_stated and each not in assumed]
        if assumptions := tuple(each for each in stated if each.kind != "subset"):
            self._say("assume", assumptions=assumptions)
        if problem.given and not problem.target.names <= known:
            # The author gives the upstream gradient in the shape of its variable, whatever the layout.
            self._say("given", given=[(inline(_given(problem, self._setter.small, *pair)),) for pair in problem.given])

    def say_tasks(self) -> None:
        problem, options, is_known = self._problem, self._problem.options, bool(self._starting_point)
        try:
            questions = [_question(problem, variable) for variable in problem.variables]
        except ShapeError:  # with more than two indices, the derivative has no symbol
            questions = []
        if is_known and questions:  # only what follows from the derivative is asked for
            pass
        elif not questions:
            self._say("differentiate", target=problem.target, variables=problem.variables)
        elif is_name(problem.target):
            self._say("find", questions=tuple(questions))
        elif options.order == 1 and self._fit_inline([problem.target]) and not isinstance(problem.target, Compare):
            self._say("differentiate", target=problem.target, variables=problem.variables)
        else:
            self._say("find_displayed")
            self._display([self._maker.alone(question) for question in questions])
        sizes = sizes_fixed_by(options.at)
        if point := [
            compare(name if isinstance(name, Size) else resized(name, sizes), "==", value) for name, value in options.at
        ]:
            if self._fit_inline(point):
                self._say(
                    "at_known" if is_known and questions else "at", point=tuple(point), questions=tuple(questions)
                )
            else:
                self._say(
                    "at_known_displayed" if is_known and questions else "at_displayed", questions=tuple(questions)
                )
                self._display([self._maker.equation(binding) for binding in point])
        if options.update is not None:
            self._say(
                "update" if options.update_rule == "descent" else f"update_{options.update_rule}", rate=options.update
            )
        if problem.constraints:
            self._say(
                "solve_constrained_known" if is_known else "solve_constrained",
                target=problem.target,
                constraints=problem.constraints,
            )
        elif options.solve and is_known and questions:
            self._say("solve_known", questions=tuple(questions))
        elif options.solve:
            self._say("solve" if len(problem.variables) == 1 else "solve_all")

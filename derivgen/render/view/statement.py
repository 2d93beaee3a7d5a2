"""The problem, restated as it was understood."""

from __future__ import annotations

from collections.abc import Iterable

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
    passages: list[Passage] = []
    sentences: list[Words] = []
    options = problem.options

    def say(key: str, **slots: object) -> None:
        sentences.append(wording.say(f"frame_{key}", **slots))

    def display(lines: list[Line]) -> None:
        passages.append(Passage(join(sentences, " "), tuple(lines)))
        sentences.clear()

    def fit_inline(exprs: list[Expr]) -> bool:
        return all(e.size <= _LARGEST_INLINE and height(setter.small.statement(e)) == 1 for e in exprs)

    known = {name for used in problem.used for name in used.names}
    assumed = [each for used in problem.used for each in used.assumptions]

    def new(definitions: Iterable[Definition]) -> list[Definition]:
        return [each for each in definitions if each.head.name not in known]

    if is_known := maker.references.starting_point():
        sentences.append(is_known)
    elif sources := [used for used in problem.used if used.names or used.assumptions]:
        sentences.append(maker.references.model(sources))
    if shapes := declarations(problem, setter, known):
        say("shapes", shapes=shapes)
    if rows := used_rows(problem, known):
        say("rows", rows=[wording.say("frame_row", row=row, index=row.index, array=row.array) for row in rows])
    if functions := unknown_functions(problem, setter, known):
        say("function" if len(functions) == 1 else "functions", functions=functions)
    before, step, after = map(new, _around_step(problem))
    lines = [maker.function(function) for function in problem.own_functions if function.name not in known]
    only = before[0] if len(before) == 1 and problem.variables and not (lines or step or sentences) else None
    if only and _is_brief(only) and only.head.name not in dict(problem.marks) and fit_inline([only.body]):
        say("let_inline", definition=compare(only.name, "==", only.body))
    elif lines or before:
        say("define" if sentences else "let")
        display([*lines, *map(maker.definition, as_stated(before))])
    if problem.recurrence and step:
        say("for_each_step", range=inline(values_of(setter, problem.recurrence.index)))
        display([maker.definition(definition, ranged=False) for definition in step])
    if after:
        say("then" if step else "define")
        display([maker.definition(definition) for definition in after])
    if "==" in known and problem.variables:
        say("implicit_known", target=problem.target, variables=problem.variables)
    elif problem.relation is not None and "==" not in known:
        say("implicit" if problem.variables else "let", target=problem.target, variables=problem.variables)
        display([maker.equation(problem.relation)])
    stated = [each for each in problem.assumptions if each.is_stated and each not in assumed]
    if assumptions := tuple(each for each in stated if each.kind != "subset"):
        say("assume", assumptions=assumptions)
    if problem.given and not problem.target.names <= known:
        # The author gives the upstream gradient in the shape of its variable, whatever the layout.
        say("given", given=[(inline(_given(problem, setter.small, *pair)),) for pair in problem.given])
    if not problem.variables:
        if sentences:
            display([])
        return tuple(passage._replace(lines=tuple(map(_as_result, passage.lines))) for passage in passages)
    try:
        questions = [_question(problem, variable) for variable in problem.variables]
    except ShapeError:  # with more than two indices, the derivative has no symbol
        questions = []
    if is_known and questions:  # only what follows from the derivative is asked for
        pass
    elif not questions:
        say("differentiate", target=problem.target, variables=problem.variables)
    elif is_name(problem.target):
        say("find", questions=tuple(questions))
    elif options.order == 1 and fit_inline([problem.target]) and not isinstance(problem.target, Compare):
        say("differentiate", target=problem.target, variables=problem.variables)
    else:
        say("find_displayed")
        display([maker.alone(question) for question in questions])
    sizes = sizes_fixed_by(options.at)
    if point := [
        compare(name if isinstance(name, Size) else resized(name, sizes), "==", value) for name, value in options.at
    ]:
        if fit_inline(point):
            say("at_known" if is_known and questions else "at", point=tuple(point), questions=tuple(questions))
        else:
            say("at_known_displayed" if is_known and questions else "at_displayed", questions=tuple(questions))
            display([maker.equation(binding) for binding in point])
    if options.update is not None:
        say("update" if options.update_rule == "descent" else f"update_{options.update_rule}", rate=options.update)
    if problem.constraints:
        say(
            "solve_constrained_known" if is_known else "solve_constrained",
            target=problem.target,
            constraints=problem.constraints,
        )
    elif options.solve and is_known and questions:
        say("solve_known", questions=tuple(questions))
    elif options.solve:
        say("solve" if len(problem.variables) == 1 else "solve_all")
    if sentences:
        display([])
    return tuple(passages)

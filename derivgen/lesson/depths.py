"""The lesson for a recurrence. `at:` runs it forwards and then backwards at the depth that the point gives."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.errors import DerivgenError, LimitError
from derivgen.expr import Dim, Expr
from derivgen.expr.build import value_of
from derivgen.expr.nodes import Member, Size, Symbol
from derivgen.expr.resize import sizes_fixed_by
from derivgen.expr.traverse import free_indices, walk
from derivgen.lesson.calculator import Calculator
from derivgen.lesson.unrolled import OpenSizeError, Unrolled
from derivgen.lesson.updates import update_step
from derivgen.methods.workspace import Workspace
from derivgen.records import Chain, Definition, Derivation, Phrase, Problem, Role, Section, Step, phrase

_DEEPEST = 50
_MOST_SHOWN = 40  # values on the way; past this, only the results are printed


def with_lesson(derivation: Derivation) -> Derivation:
    problem = derivation.problem
    options = problem.options
    _refuse_unsuited(problem)
    numbers = _numbers(derivation) if options.at else None
    added = numbers.sections() if numbers else []
    if options.update is not None:
        step = _update(derivation, options.update)
        added.append(replace(step, chains=(*step.chains, *(numbers.updates(step.chains) if numbers else ()))))
    return replace(derivation, sections=(*derivation.sections, *added))


def _update(derivation: Derivation, rate: Expr) -> Section:
    """The general step, for the variables as the results have them."""
    problem, answers = derivation.problem, derivation.answering_chains
    variables = tuple(chain.start.args[1] for chain in answers)
    general = replace(
        problem, target=answers[0].start.args[0], variables=variables, options=replace(problem.options, at=())
    )
    results = Section(None, chains=tuple(replace(chain, case=()) for chain in answers))
    step = update_step(Workspace(general), replace(derivation, problem=general, sections=(results,)), rate)
    return replace(
        step, chains=tuple(replace(new, case=old.case) for new, old in zip(step.chains, answers, strict=True))
    )


def _refuse_unsuited(problem: Problem) -> None:
    options = problem.options
    asked = {
        "solve": options.solve,
        "subject to": problem.constraints,
        "form": options.form,
        "substitute": options.write_out,
        "update": options.update is not None and options.update_rule == "newton",
    }
    for option in [name for name, is_asked in asked.items() if is_asked]:
        what = "Newton's step" if option == "update" else f"`{option}:`"
        cause = f"{what} needs the derivative as one formula, and this one is found by a recurrence"
        raise DerivgenError(cause, problem.span_of(f"{option}:"), fix="Write a few steps out, each with its own name")


def _numbers(derivation: Derivation) -> _Numbers:
    problem = derivation.problem
    sizes: dict[Dim, Dim] = sizes_fixed_by(problem.options.at)
    for name, value in problem.options.at:
        if isinstance(name, Size) and isinstance(count := value_of(value), int):
            sizes[name.name] = count
    try:
        return _Numbers(derivation, sizes)
    except OpenSizeError as error:
        cause = f"`at:` needs a value for `{error}`, to write the steps out"
        raise DerivgenError(cause, problem.span_of("at:"), fix=f"Add one, such as `{error} = 3`") from None


class _Numbers:
    def __init__(self, derivation: Derivation, sizes: dict[Dim, Dim]) -> None:
        problem = self._problem = derivation.problem
        assert problem.recurrence is not None
        self._derivation = derivation
        self._unrolled = unrolled = Unrolled(derivation.definitions, problem.options.at, sizes)
        depth = unrolled.number(problem.recurrence.index.count, {})
        self._require_fit(depth)
        target = unrolled.plain(problem.target, {})
        self._forward = len(unrolled.definitions)
        self._results = [
            (unrolled.at(chain.start, values), unrolled.plain(chain.end, values))
            for chain in derivation.answering_chains
            for values in unrolled.everywhere(free_indices(chain.start), {})
            if unrolled.holds(chain.case, values)
        ]
        for variable in [chain.start.args[1] for chain in derivation.answering_chains]:
            for values in unrolled.everywhere(free_indices(variable), {}):
                unrolled.plain(variable, values)  # an update needs its value, even if no result does
        roots = [target, *[each.body for each in unrolled.definitions], *[value for _, value in self._results]]
        defined = {each.name for each in unrolled.definitions}
        inputs = [node for node in walk(*roots) if isinstance(node, Symbol) and node not in defined]
        plain = replace(
            problem,
            target=target,
            variables=tuple(inputs[:1]),
            inputs=tuple(inputs),
            definitions=tuple(replace(each, origin="derivgen") for each in unrolled.definitions),
            assumptions=(),
            given=(),
            recurrence=None,
            options=replace(problem.options, at=tuple(unrolled.point.items())),
        )
        self._calculator = Calculator(Workspace(plain), problem.options.update)
        self._status = self._calculator.evaluation(target).status

    def _require_fit(self, depth: int) -> None:
        problem, span = self._problem, self._problem.span_of("at:")
        if depth > _DEEPEST:
            raise LimitError(f"`at:` works at most {_DEEPEST} steps, and this is {depth}", span)
        least = [c for each in self._derivation.conventions if Role.CONDITIONS in each.role for c in _conditions(each)]
        if depth < 1 or any(self._unrolled.holds([each], {}) is False for each in least):
            raise DerivgenError("the point has too few steps for the general formulas", span)
        if free_indices(problem.target):
            letter = free_indices(problem.target)[0].letter
            fix = f"Ask about the last step, or write a number for `{letter}`"
            raise DerivgenError(f"`at:` needs a value for the index `{letter}`", span, fix=fix)

    def sections(self) -> list[Section]:
        if self._status == "undefined":
            raise DerivgenError("the function has no value at this point", self._problem.span_of("at:"))
        definitions = self._unrolled.definitions
        if len(definitions) > _MOST_SHOWN:
            self._calculator.known.clear()
            definitions = []
        forward = [chain for each in definitions[: self._forward] if each.body.names for chain in self._value(each)]
        backward = [chain for each in definitions[self._forward :] for chain in self._value(each)]
        results = [self._result(*pair) for pair in self._results]
        parts = (("steps-forwards", forward), ("steps-backwards", backward), ("steps-results", results))
        sections = [Section(None, (phrase(key),) if definitions else (), chains=tuple(c)) for key, c in parts if c]
        kink = (phrase("steps-on-kink"),) if self._status == "kink" else ()
        return [replace(sections[0], title=phrase("numbers"), notes=(*kink, *sections[0].notes)), *sections[1:]]

    def updates(self, general: Sequence[Chain]) -> list[Chain]:
        """The new value of each variable, where the point gives all that it needs."""
        unrolled, found = self._unrolled, []
        for chain in general if self._status == "smooth" else ():
            assert chain.name is not None
            for values in unrolled.everywhere(free_indices(chain.name), {}):
                value = unrolled.plain(chain.end, values)
                if self._calculator.evaluation(value).entries:
                    start, name = (unrolled.at(each, values) for each in (chain.start, chain.name))
                    found.append(Chain(start, self._steps(value), name, "update", self._problem.options.at, boxed=True))
        return found

    def _steps(self, formula: Expr, name: Expr | None = None) -> tuple[Step, ...]:
        steps = self._calculator.steps(formula, name)
        return tuple(replace(step, value=self._unrolled.restored(step.value)) for step in steps)

    def _value(self, definition: Definition) -> list[Chain]:
        steps = self._steps(definition.body, definition.name)
        if definition.origin == "hidden" or definition.name not in self._calculator.known:
            return []
        if isinstance(self._unrolled.restored(definition.name), Member) and definition.body.size <= _MOST_SHOWN:
            steps = (Step(self._unrolled.restored(definition.body), (phrase("steps-at-step"),)), *steps)
        if not steps:
            return []
        return [Chain(self._unrolled.restored(definition.name), steps, point=self._problem.options.at)]

    def _result(self, question: Expr, value: Expr) -> Chain:
        """On a kink there is no derivative to name, so the line starts from the formula."""
        formula, steps = self._unrolled.restored(value), self._steps(value)
        if self._status == "kink":
            return Chain(formula, steps, point=self._problem.options.at, boxed=True)
        if value.size <= _MOST_SHOWN or not steps:
            steps = (Step(formula, (phrase("steps-written-out"),)), *steps)
        return Chain(question, steps, point=self._problem.options.at, boxed=True)


def _conditions(sentence: Phrase) -> tuple[Expr, ...]:
    found = dict(sentence.slots)["conditions"]
    return found if isinstance(found, tuple) else ()

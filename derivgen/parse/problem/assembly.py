"""A draft to a Problem."""

from __future__ import annotations

from typing import Any

from derivgen.deferred import replace
from derivgen.errors import Span
from derivgen.expr import Expr
from derivgen.expr.indices import free_letters
from derivgen.expr.nodes import Member
from derivgen.expr.traverse import replace as replace_in
from derivgen.parse.meaning.constructs import new_reading
from derivgen.parse.meaning.definitions import value_of_formula
from derivgen.parse.meaning.indices.by_entries import all_scripts
from derivgen.parse.meaning.indices.subscripts import check_counting, settle_open_axes
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.reading import Reading, Steps
from derivgen.parse.meaning.value import indices_of, name_of
from derivgen.parse.problem.annotations import has_own_words, read_marks
from derivgen.parse.problem.assumptions import read_assumptions
from derivgen.parse.problem.doubtful_subscripts import check_subscripts
from derivgen.parse.problem.draft import Draft
from derivgen.parse.problem.expression_options import read_options
from derivgen.parse.problem.models import is_model, model_options, read_model
from derivgen.parse.problem.origins import (
    keep_size_letters,
    remarks_of,
    with_origins,
    without_unneeded,
)
from derivgen.parse.problem.plain_options import display
from derivgen.parse.problem.question import (
    NoQuestion,
    implicit_target,
    read_constraints,
    read_relation,
    read_variables,
    stated_target,
    with_earlier_derivatives,
)
from derivgen.parse.problem.remarks import (
    unused_formulas,
    warn_of_constants,
    warn_of_names,
    warn_of_operator,
    warn_of_square_below,
    warn_of_unused_formulas,
)
from derivgen.parse.shapes.inference import Findings, Survey, infer
from derivgen.parse.shapes.open_sizes import is_open
from derivgen.parse.statements.outline import Outline
from derivgen.parse.text.faults import Fault
from derivgen.parse.text.sources import Sources
from derivgen.records import Bindings, Notation, Problem


def assemble(outline: Outline, sources: Sources) -> Problem:
    draft = Draft(outline, sources)
    as_model = is_model(draft)
    try:
        try:
            problem = _inferred(draft, bool(as_model))
        except NoQuestion:
            if as_model is not None:
                raise
            problem = _inferred(draft, True)
    except Fault as fault:
        fault.cause = with_origins(draft, fault.cause, fault.place)
        raise
    return without_unneeded(draft, problem)


def _inferred(draft: Draft, as_model: bool) -> Problem:
    outline, steps = draft.outline, Steps()

    def read(survey: Survey) -> Problem | None:
        return read_problem(draft, new_reading(draft.table, survey, draft.sources, steps), as_model)

    def name_open_sizes(findings: Findings, problem: Problem) -> None:
        first = [dim for variable in problem.variables for dim in variable.shape[::-1]]
        taken = {*findings.identifiers.names, *draft.table.dimensions, *outline.vocabulary.indices}
        taken |= free_letters(problem.target, *problem.variables)
        keep_size_letters(outline.lineage, problem, findings.sizes, taken)
        depth = draft.table.step_letter.upper()
        if (
            problem.recurrence
            and is_open(findings.sizes.resolved(problem.recurrence.index.last))
            and depth not in taken
        ):
            findings.sizes.equate(problem.recurrence.index.last, depth)
            findings.sizes.letters.append(depth)
        findings.sizes.name_the_rest(first, taken | set(findings.sizes.letters))

    _, problem = infer(draft.table, read, name_open_sizes)
    return problem


def read_problem(draft: Draft, reading: Reading, as_model: bool = False) -> Problem | None:
    """None if the survey is misled, and nothing that it could go on to find would count."""
    scope = reading.scope
    sides, asked = draft.sides, draft.asked_by
    reading.warnings |= draft.doubts
    last = draft.last_formula
    for formula in [each for each in draft.formulas_in_order if not (as_model and each.parameters)]:
        value_of_formula(reading, formula, formula.place)
        if reading.survey.is_misled:
            return None
    check_counting(scope)
    recurrence = None
    if scope.table.steps:
        from derivgen.parse.meaning.steps.recurrence import close_recurrence

        recurrence = close_recurrence(reading)
    if reading.survey.is_misled:
        return None
    relation = read_relation(reading, sides)
    given, target = _upstream(draft, reading)
    scope.free_indices = {}
    if as_model:
        last_value = read_model(draft, reading)
        target = target or last_value
    elif target is None and draft.asked:
        target = stated_target(draft, reading, draft.asked, relation)
    elif target is None and relation is None:
        if last is None:
            fix = "Write an expression such as `d/dx sin(x^2)`, or a definition such as `y = x^2`"
            raise NoQuestion("there is nothing to differentiate", draft.place, fix)
        target = value_of_formula(reading, last, last.body).expr
        scope.free_indices = {index.letter: index for index in indices_of(target)}
    variables = () if as_model else read_variables(draft, reading, asked, target, relation)
    if target is not None:
        target = with_earlier_derivatives(draft, reading, target, variables)
    constraints = read_constraints(draft, reading)
    if target is not None and reading.pieces:
        target, constraints = (
            replace_in(target, reading.pieces),
            tuple(replace_in(each, reading.pieces) for each in constraints),
        )
    if relation is not None and not as_model:
        target = implicit_target(draft, scope, relation, target, variables)
    assert target is not None
    settle_open_axes(scope)
    if reading.survey.is_misled:
        return None
    if recurrence:
        from derivgen.parse.meaning.steps.recurrence import check_ranges

        check_ranges(reading)
    scope.closed = True
    read_rates(reading)
    function = target if relation is None else relation
    parameters = {name.key for formula in scope.formulas.values() for name in formula.parameters}
    upstream = {scope.identifiers.names[name_of(gradient)].key for _, gradient in given}
    check_subscripts(reading, draft.outline, [function, *variables], parameters | upstream)
    if draft.asked and unused_formulas(scope, draft.sources):
        draft.refuse_stray_value()
    if scope.outcomes:
        from derivgen.parse.meaning.probability import require_outcomes_drawn

        require_outcomes_drawn(scope, function, dict(zip(variables, [*asked, draft.place], strict=False)))
    warn_of_names(reading, draft.outline.vocabulary.variables, draft.outline.lineage.owner)
    warn_of_constants(reading, [function, *constraints], dict(zip(variables, [*asked, draft.place], strict=False)))
    warn_of_operator(reading, draft.questions)
    warn_of_square_below(reading, draft.questions)
    assumptions = tuple(read_assumptions(draft, reading))
    options = model_options(draft, reading) if as_model else read_options(draft, reading, target, variables)
    settle_open_axes(scope)
    if not as_model:
        warn_of_unused_formulas(reading, draft.sources)
    declared = [scope.values[key].expr for key in scope.declarations if key in scope.values]
    inputs = dict.fromkeys([*declared, *scope.inputs, *scope.member_inputs])
    unknown = [
        scope.identifiers.of(f.name)
        for key, f in draft.outline.functions.items()
        if key in reading.applications or as_model
    ]
    return Problem(
        source=draft.sources.own.content,
        target=target,
        variables=variables,
        inputs=tuple(each for each in inputs if scope.is_input(each) and name_of(each) not in scope.outcomes),
        definitions=tuple(scope.definitions.values()),
        functions=tuple(dict.fromkeys([*unknown, *reading.maps])),
        assumptions=assumptions,
        given=given,
        relation=relation,
        sign=next((question.sign for question in draft.questions if question.sign), None),
        options=options,
        notation=read_notation(draft, reading),
        remarks=remarks_of(draft, reading.warnings, reading.unused),
        spans=find_spans(draft, scope),
        constraints=constraints,
        recurrence=recurrence,
        own_functions=tuple(reading.own_functions.values()),
        macros=draft.sources.macros * has_own_words(draft, options),
        marks=read_marks(draft, reading),
        texts=tuple(draft.sources.kept) if options.id else (),
    )


def _upstream(draft: Draft, reading: Reading) -> tuple[Bindings, Expr | None]:
    if "given" not in draft.outline.options:
        return (), None
    from derivgen.parse.problem.upstream import read_upstream  # few problems need it, and start-up counts

    return read_upstream(draft, reading)


def read_rates(reading: Reading) -> None:
    """`δ^l = ∂C/∂z^l` names a gradient for `expect:`. It has the shape of its variable."""
    scope = reading.scope
    for formula in scope.table.rates:
        reading.layout = "denominator"
        head = value_of_formula(reading, formula, formula.place).expr
        assert isinstance(head, Member)
        scope.rates[formula.name.key] = head
    reading.layout = None


def read_notation(draft: Draft, reading: Reading) -> Notation:
    identifiers = reading.scope.identifiers
    names, styles = display(draft.outline, identifiers)
    own = {identifier: tex for identifier, name in identifiers.names.items() if (tex := name.latex_as(identifier))}
    fields: dict[str, Any] = {**({"vectors": "arrow"} if draft.table.has_arrows else {}), **reading.habits, **styles}
    nabla = any(question.nabla for question in draft.questions)
    return replace(Notation(tuple((own | names).items()), nabla=nabla, scripts=all_scripts(reading.scope)), **fields)


def find_spans(draft: Draft, scope: Scope) -> tuple[tuple[str, Span], ...]:
    places = {
        name_of(d.name): scope.formulas[key].place
        for key, d in scope.definitions.items()
        if key in scope.formulas and scope.formulas[key].step is None
    }
    places |= {f"{key}:": options[-1].place for key, options in draft.outline.options.items()}
    return tuple((key, draft.sources.span(place)) for key, place in {**places, "?": draft.place}.items())

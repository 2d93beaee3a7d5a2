"""A problem that asks nothing states a model, for others to use."""

from __future__ import annotations

from derivgen.expr import Expr
from derivgen.expr.build import ZERO
from derivgen.parse.meaning.definitions import value_of_formula
from derivgen.parse.meaning.lookup import value_of_name
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.problem.annotations import read_notes
from derivgen.parse.problem.draft import Draft
from derivgen.parse.problem.plain_options import choice
from derivgen.parse.statements.inheritance import asks_by_option
from derivgen.parse.text.faults import Fault
from derivgen.parse.tokens.spellings import FLAGS
from derivgen.records import Options

_OF_A_MODEL = ("title", "id", "width", "number", "layout")


def is_model(draft: Draft) -> bool | None:
    """None where it is one unless the variable to differentiate by is evident, as the x of `f = x^2` is."""
    outline = draft.outline
    option = next(reversed(outline.options.get("model", ())), None)
    word = choice(option, [*FLAGS, "auto"], "Write `true`, `false` or `auto`") if option else ""
    has_relation = outline.relation is not None and not ("id" in draft.settings or outline.lineage.ancestors)
    if outline.questions or outline.expressions or outline.is_continued or has_relation or asks_by_option(outline):
        if option and FLAGS.get(word) and option not in outline.shared_options:
            raise Fault("a model asks nothing", option.place, "Put the question in another problem, with `uses:`")
        return False
    if word in FLAGS:
        return FLAGS[word]
    if outline.lineage.ancestors:
        return True
    return None if word or "id" in draft.settings else False


def read_model(draft: Draft, reading: Reading) -> Expr:
    """Reads what no definition has called on, and gives the last value."""
    scope, table = reading.scope, draft.table
    for formula in table.formulas.values():
        if formula.parameters and not formula.shared and formula.key not in scope.used:
            value_of_formula(reading, formula, formula.place)
    for key, declaration in table.declarations.items():
        if not declaration.shared and key not in table.formulas and not scope.is_by_entries(declaration.name):
            value_of_name(reading, declaration.name, declaration.place)
    outline, owner = draft.outline, draft.outline.lineage.owner
    stated = [each.place for each in table.formulas.values() if not each.shared]
    stated += [each.place for each in outline.declarations.values() if not each.shared]
    stated += [outline.relation.place] if outline.relation else []
    options = [each for key in ("functions", "assume", "given") for each in outline.options.get(key, ())]
    if all(map(owner, stated)) and all(each in outline.shared_options for each in options):
        if outline.lineage.ancestors:
            place = outline.lineage.ancestors[outline.lineage.direct[0]].place
            raise Fault("the problem asks nothing, and adds nothing to what it uses", place, "Ask as in `wrt: x`")
        fix = "Write an expression such as `d/dx sin(x^2)`, or a definition such as `y = x^2`"
        raise Fault("there is nothing to differentiate", draft.place, fix)
    return next((definition.name for definition in reversed(scope.definitions.values())), ZERO)


def model_options(draft: Draft, reading: Reading) -> Options:
    """The defaults that say how to differentiate do not apply."""
    settings = {key: value for key, value in draft.settings.items() if key in _OF_A_MODEL}
    settings = {"layout": "denominator"} | settings  # for `given:`, whose gradient has the shape of its variable
    return Options(**settings, notes=tuple(read_notes(draft, reading)), uses=draft.outline.lineage.direct)

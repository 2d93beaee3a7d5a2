"""The options that depend on the problem's own names and shapes."""

from __future__ import annotations

from typing import Any

from derivgen.expr import Expr, build
from derivgen.expr.layouts import Layout
from derivgen.expr.nodes import (
    Entry,
    Row,
)
from derivgen.parse.limits import MAX_ORDER
from derivgen.parse.meaning.lookup import value_of_name
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import name_of
from derivgen.parse.problem.annotations import read_notes
from derivgen.parse.problem.answers import AnswerReader, by_position
from derivgen.parse.problem.draft import Draft
from derivgen.parse.problem.option_values import value_of
from derivgen.parse.problem.origins import admit_deltas, kept_layout
from derivgen.parse.problem.plain_options import words
from derivgen.parse.shapes.descriptions import described
from derivgen.parse.text.faults import Fault, PastLimit, spanning
from derivgen.parse.tokens.decorated_names import Name, whole_name
from derivgen.parse.tokens.token import spelling, split_at
from derivgen.records import Bindings, Options

_UPDATE_RULES = {
    **dict.fromkeys(["descent", "descend"], "descent"),
    **dict.fromkeys(["ascent", "ascend"], "ascent"),
    "newton": "newton",
}
_OPTIMISERS = frozenset("adam adamw adamax nadam adagrad adadelta rmsprop momentum nesterov sgd gd bfgs lbfgs".split())


def read_options(draft: Draft, reading: Reading, target: Expr, variables: tuple[Expr, ...]) -> Options:
    scope = reading.scope
    layout = _chosen_layout(draft, scope, target, variables)
    keep, write_out = _substitution(draft, reading)
    fields: dict[str, Any] = {
        "at": _point(draft, reading),
        **_update(draft, reading),
        "form": _form(draft, reading),
    }
    reading.layout = layout
    order = _chosen_order(draft)
    scalars = {key: value.expr for key, value in scope.values.items() if value.expr.is_scalar}
    draft.parser.primed = {key for key, expr in scalars.items() if key in scope.formulas or expr is target}
    admit_deltas(draft, scope)
    answers = AnswerReader(draft, reading, target, variables, order)
    steps, expect = answers.chains("steps"), by_position(answers.chains("expect"), len(variables))
    fields |= {"layout": layout, "order": order, "expect": expect, "steps": steps}
    fields["uses"] = draft.outline.lineage.direct
    fields["notes"] = tuple(read_notes(draft, reading))
    return Options(**(draft.settings | fields), keep=keep, write_out=write_out)


def _point(draft: Draft, reading: Reading) -> Bindings:
    if "at" not in draft.outline.options:
        return ()
    from derivgen.parse.problem.point import read_point  # few problems need it, and start-up counts

    return read_point(draft, reading)


def _chosen_layout(draft: Draft, scope: Scope, target: Expr, variables: tuple[Expr, ...]) -> Layout:
    if "layout" in draft.settings:
        chosen: Layout = draft.settings["layout"]
        return chosen
    wide = {scope.values[key].expr for key, d in scope.declarations.items() if len(d.dims) == 2 and key in scope.values}
    wholes = [variable.array if isinstance(variable, (Entry, Row)) else variable for variable in variables]
    by_matrix = any(whole in wide or whole.is_matrix or len(whole.shape) > 2 for whole in wholes)
    by_matrix |= bool(scope.table.steps) and target.is_scalar and not all(whole.is_scalar for whole in wholes)
    backwards = (
        by_matrix
        or bool(scope.rates)
        or kept_layout(draft.outline.lineage)
        or draft.settings.get("method") == "backprop"
        or any(q.nabla for q in draft.questions)
    )
    return "denominator" if backwards else "numerator"


def _chosen_order(draft: Draft) -> int:
    orders = {question.order for question in draft.questions if question.order > 1 or question.sign}
    stated = draft.settings.get("order", 1)
    is_own = "order" in draft.settings and draft.outline.options["order"][-1] not in draft.outline.shared_options
    if len(orders) > 1 or (is_own and orders - {1, stated}):
        raise Fault("the problem asks for derivatives of different orders", draft.place, "Give each its own problem")
    order: int = max(orders - {1}, default=stated)
    if order > MAX_ORDER:
        raise PastLimit("the order is too high", MAX_ORDER, draft.place)
    return order


def _update(draft: Draft, reading: Reading) -> dict[str, Any]:
    """The fields of Options that `update:` sets: a learning rate, a rule such as `ascent`, or both."""
    for option in draft.outline.options.get("update", ())[-1:]:
        if words(option.tokens) in ("false", "no", "off"):
            return {}
        free = [token for token in option.tokens if token.is_name and token.text not in reading.scope.values]
        rules = [_UPDATE_RULES[token.text.lower()] for token in free if token.text.lower() in _UPDATE_RULES]
        if len(set(rules)) > 1:
            raise Fault("`update:` takes one rule", option.place, "Choose `descent`, `ascent` or `newton`")
        spare = {*_UPDATE_RULES, "gradient", "with", "rate", "step"} if rules else {"true", "yes", "on"}
        parts = split_at([t for t in option.tokens if not (t in free and t.text.lower() in spare)], ",")
        tokens, *others = [part for part in parts if part] or [[]]
        if others:
            raise Fault(
                "`update:` takes one learning rate", spanning(others[0]), "Write it as in `update: ascent, alpha`"
            )
        if words(tokens) in _OPTIMISERS and tokens[0] in free:
            message = f"`{spelling(tokens)}` is read as a learning rate, and the step is plain gradient descent"
            reading.warnings[f"{message}. Write `update: eta`, or `ascent` or `newton`"] = spanning(tokens)
        rule = rules[0] if rules else "descent"
        if rule == "newton" and not tokens:
            return {"update": build.ONE, "update_rule": rule}
        name = whole_name(tokens) if tokens else Name("eta")
        reading.scope.closed = False
        rate = value_of_name(reading, name, option.place) if name else value_of(draft, reading, tokens, option.place)
        reading.scope.closed = True
        if not rate.expr.is_scalar:
            raise Fault(f"a learning rate is a scalar, but this is {described(rate.expr.shape)}", rate.place)
        return {"update": rate.expr, "update_rule": rule}
    return {}


def _form(draft: Draft, reading: Reading) -> Any:
    for option in draft.outline.options.get("form", ())[-1:]:
        word = words(option.tokens)
        for form in ("factored", "expanded", "simplified"):
            if word in (form, form[:-2], {"factored": "factorised", "simplified": "simplify"}.get(form)):
                return form
        if option.tokens[0].is_name and len(option.tokens) == 1 and len(word) > 4 and word not in reading.scope.values:
            fix = "Choose `factored`, `expanded` or `simplified`, or write the expression that you want"
            raise Fault(f"`{word}` is not a value of `form:`", option.tokens[0], fix)
        return value_of(draft, reading, option.tokens, option.place).expr
    return None


def _substitution(draft: Draft, reading: Reading) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names to keep, and those to write out."""
    every = [
        name_of(definition.name) for definition in reading.scope.definitions.values() if definition.origin == "author"
    ]
    keeps: dict[str, bool] = {}
    for option in draft.outline.options.get("substitute", ()):
        keep = False
        for item in filter(None, split_at(option.tokens, ",", "and")):
            while (
                item[1:]
                and item[1].spaced
                and item[0].text in ("keep", "write", "out", "expand", "all", "but", "except")
            ):
                keep = item[0].text in ("keep", "but", "except")
                keeps |= dict.fromkeys(every, False) if item[0].text == "all" else {}
                item = item[1:]
            if words(item) in ("all", "true", "yes", "none", "false", "no"):
                keeps |= dict.fromkeys(every, keep != (words(item) in ("none", "false", "no")))
                continue
            name = whole_name(item)
            name = name and reading.scope.meant(name)
            definition = name and (
                reading.scope.definitions.get(name.key) or reading.scope.definitions.get(f"{name.key}[]")
            )
            if not definition:
                fix = "Write `substitute: u, v` to write names out, `substitute: keep z`, `all` or `none`"
                raise Fault(f"`{reading.quote(spanning(item))}` is not a defined name", spanning(item), fix)
            keeps[name_of(definition.name)] = keep
    return tuple(name for name in keeps if keeps[name]), tuple(name for name in keeps if not keeps[name])

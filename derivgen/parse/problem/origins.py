"""What a problem has from elsewhere: from the problems that it uses, and from the shared declarations."""

from __future__ import annotations

import re

from derivgen.deferred import regex, replace
from derivgen.expr import Expr
from derivgen.expr.layouts import Layout
from derivgen.expr.nodes import Named
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.value import Value, name_of
from derivgen.parse.names.dependencies import formulas_used
from derivgen.parse.problem.draft import Draft
from derivgen.parse.shapes.open_sizes import OpenSizes, is_open
from derivgen.parse.statements.index_letters import fully_indexed, indexed
from derivgen.parse.statements.lineage import Lineage
from derivgen.parse.syntax.tree import names_used
from derivgen.parse.text.faults import Place, listed
from derivgen.parse.text.sources import Sources
from derivgen.parse.tokens.decorated_names import whole_name
from derivgen.parse.tokens.lexer import tokenize
from derivgen.parse.tokens.markup import interpret
from derivgen.parse.tokens.token import split_at
from derivgen.records import Problem, Remark

_OF_SHAPES = regex(r"\b(?:vector|matrix|matrices|array|shape|size|row|column|entries|axis|axes)s?\b")


def with_origins(draft: Draft, message: str, place: Place) -> str:
    """A message about shapes, which then says where those were declared that the author cannot see in the problem."""
    table, sources = draft.table, draft.sources
    if not _OF_SHAPES.search(message):
        return message
    uses = [use for use in table.uses if place.start <= use.start < place.end]
    seen: set[str] = set()
    for use in uses:  # it grows
        for formula in formulas_used(table, use, table.indices):
            uses += names_used(formula.body) if formula.key not in seen else ()
            seen.add(formula.key)
    wholes = [indexed(use.name, table.indices)[0] for use in uses]
    keys = {name.key for name in (*[use.name for use in uses], *wholes, *[whole.capital for whole in wholes])}
    keys |= set(re.findall(r"`(\w+)`", message))
    by_origin: dict[str, list[str]] = {}
    for key, declaration in draft.outline.declarations.items():
        text = sources.text_at(declaration.place)
        if key in keys and (declaration.shared or text.owner) and not (declaration.shared and key in table.formulas):
            by_origin.setdefault(text.origin, []).append(declaration.name.identifier)
    said = [
        f"The {'shapes' if names[1:] else 'shape'} of {listed(names)} {'come' if names[1:] else 'comes'} from {origin}"
        for origin, names in by_origin.items()
    ]
    return ". ".join([message.removesuffix("."), *said]) if said else message


def remarks_of(draft: Draft, warnings: dict[str, Place], unused: dict[str, str]) -> tuple[Remark, ...]:
    """What a used problem has been told, or need not use, is not said again."""
    lineage = draft.outline.lineage
    told = [remark.message for ancestor in lineage.ancestors.values() for remark in ancestor.problem.remarks]
    remarks = []
    for message, place in warnings.items():
        owner = lineage.owner(place)
        if not (owner and any(message in each for each in told)):
            said = f"in `{owner}`: " * bool(owner) + with_origins(draft, message, place)
            remarks.append(Remark("warning", said, draft.sources.span(place), unused.get(message, "")))
    return tuple(remarks)


def keep_size_letters(lineage: Lineage, problem: Problem, sizes: OpenSizes, taken: set[str]) -> None:
    """A size that nobody declared keeps the letter that a used problem gave it."""
    shapes = {name_of(each): each.shape for ancestor in lineage.ancestors.values() for each in ancestor.problem.inputs}
    for each in problem.inputs:
        for dim, letter in zip(each.shape, shapes.get(name_of(each), ()), strict=False):
            if is_open(sizes.resolved(dim)) and isinstance(letter, str) and letter not in {*taken, *sizes.letters}:
                sizes.equate(dim, letter)
                sizes.letters.append(letter)


def kept_layout(lineage: Lineage) -> Layout | None:
    """Where a used problem gave each gradient the shape of its variable, its followers do so too."""
    asked = [ancestor.problem for ancestor in lineage.ancestors.values() if ancestor.problem.variables]
    return "denominator" if asked and asked[-1].options.layout == "denominator" else None


def admit_deltas(draft: Draft, scope: Scope) -> None:
    """`steps:` and `expect:` may write the δ of a used problem, unless the name is the author's own here."""
    outline = draft.outline
    if not ("steps" in outline.options or "expect" in outline.options or any(q.answer for q in outline.questions)):
        return
    heads = [whole_name(split_at(item, "=")[0]) for item in outline.items("steps")]
    for tex, delta in outline.lineage.deltas.items():
        name = whole_name(interpret(tokenize(Sources(tex).own)))
        name = fully_indexed(name)[0] if name and delta.args else name
        if name and not scope.is_own(name) and name.key not in {*scope.values, *[h.key for h in heads if h]}:
            scope.values[f"{name.key}[]" if delta.args else name.key] = Value(delta, draft.place)
            outline.vocabulary.add(name)


def without_unneeded(draft: Draft, problem: Problem) -> Problem:
    """The problem without those of the used problems' names that have no bearing on it."""
    options, owner = problem.options, draft.outline.lineage.owner
    if not draft.outline.lineage.ancestors:
        return problem
    own = {formula.name.identifier for formula in draft.table.formulas.values() if not owner(formula.place)}
    own |= {each.name.identifier for each in draft.outline.declarations.values() if not owner(each.place)}
    roots = [*problem.variables, *problem.constraints, problem.relation, options.update, options.form]
    roots += [link.value for chain in options.expect for link in chain]
    roots += [link.value for chain in options.steps for link in chain.links]
    roots += [part for pair in (*options.at, *problem.given) for part in pair]
    roots += [problem.target] if problem.variables else [*problem.inputs, *[each.name for each in problem.definitions]]
    needed = {name for root in roots if isinstance(root, Expr) for name in root.names}
    needed |= {*own, *options.keep, *options.write_out}
    families = set(problem.recurrence.families if problem.recurrence else ())
    size = 0
    while size < len(needed):
        size = len(needed)
        needed |= families if needed & families else set()
        for definition in reversed(problem.definitions):
            needed |= definition.body.names if definition.head.name in needed else set()
    named = {name_of(each) for each in (*problem.inputs, *[each.name for each in problem.definitions])}
    function = {problem.target.name} if isinstance(problem.target, Named) else set()
    for definition in problem.definitions:  # a result may be easier to read in such a name
        if definition.body.names & named <= needed - function and definition.head.name not in families:
            needed.add(definition.head.name)
    return replace(
        problem,
        inputs=tuple(each for each in problem.inputs if name_of(each) in needed),
        definitions=tuple(each for each in problem.definitions if each.head.name in needed),
        assumptions=tuple(each for each in problem.assumptions if each.subject.names & named <= needed),
        recurrence=problem.recurrence if needed & families else None,
    )

"""The statements of used problems count as if they were written first. These are the exceptions.

A later definition takes the place of an earlier one, and a question is taken over only by a problem that needs one.
"""

from __future__ import annotations

from derivgen.parse.statements.equations import Equation
from derivgen.parse.statements.outline import Outline, Question
from derivgen.parse.text.faults import Fault
from derivgen.parse.tokens.token import spelling, split_at

# An option that has no sense without a derivative.
_ASKING = frozenset(
    {"order", "expect", "steps", "at", "update", "solve", "form", "substitute", "subject to", "method", "graph", "code"}
    | {"detail", "digits", "exercise"}
)


def asks_by_option(found: Outline) -> bool:
    own = [key for key, options in found.options.items() if options and options[-1] not in found.shared_options]
    return not _ASKING.isdisjoint(own)


def inherit(found: Outline) -> None:
    if found.lineage.ancestors:
        for first, second in found.rivals:
            if found.declarations[first.name.key] is first:
                found.lineage.refuse_rivals(first.name.identifier, "declare", first.place, second.place)
        _keep_latest_definitions(found)
        _take_question(found)
        _take_upstream(found)


def _head(equation: Equation) -> tuple[str, ...]:
    """A family and each start of it are defined apart, and so are `L_i` and `L`."""
    if equation.name is None:
        return ("",)
    return (equation.name.key, *[index if index.isdigit() else "" for index in equation.indices[:1]])


def _keep_latest_definitions(found: Outline) -> None:
    lineage, by_head = found.lineage, dict[tuple[str, ...], list[Equation]]()
    for equation in found.equations:
        if not equation.shared:
            by_head.setdefault(_head(equation), []).append(equation)
    dropped = []
    for rivals in by_head.values():
        latest = [each for each in rivals if not any(lineage.replaces(other.place, each.place) for other in rivals)]
        first, name = latest[0], spelling(latest[0].left)
        if len(latest) < len(rivals) and not first.indices and name in [token.text for token in first.right]:
            cause = f"`{name}` takes the place of the `{name}` of `{lineage.owner(rivals[0].place)}`, and cannot use it"
            raise Fault(cause, first.place, "Give the new value a name of its own")
        for other in latest[1:]:
            if spelling(other.right) != spelling(first.right):
                lineage.refuse_rivals(name, "define", first.place, other.place)
        dropped += [each for each in rivals if each is not first and lineage.owner(each.place)]
    found.equations = [each for each in found.equations if not any(each is other for other in dropped)]


def _take_question(found: Outline) -> None:
    """What the problem leaves open of its question, the last used problem that asks one supplies."""
    owner = found.lineage.owner
    theirs, subjects = found.earlier_questions, found.earlier_expressions
    has_subject = bool(found.expressions) or any(question.of for question in found.questions)
    defines = any(not (each.shared or owner(each.place)) for each in found.equations)
    states = defines or any(not (each.shared or owner(each.place)) for each in found.declarations.values())
    askers = [name for name, ancestor in found.lineage.ancestors.items() if ancestor.problem.variables]
    is_model = not (found.questions or has_subject or asks_by_option(found)) and (states or "model" in _own(found))
    if is_model or not askers:
        return
    found.is_continued = True
    wants_variables = not any(question.by for question in found.questions)
    wants_subject = not (has_subject or _adds_a_name(found))
    for name in reversed(askers):
        questions = [question._replace(answer=()) for question in theirs if owner(question.place) == name]
        stated = [statement for statement in subjects if owner(statement.place) == name]
        for option in found.held if wants_variables and wants_subject else ():
            if option.key in ("order", "method") and owner(option.place) == name and option.key not in _own(found):
                found.options[option.key] = [option]
        if wants_subject:
            found.expressions += stated
        for question in questions:
            of, by = question.of if wants_subject else [], question.by if wants_variables else []
            if of and by and "order" not in _own(found):
                found.questions.append(question)
            elif of or by:
                found.questions.append(Question(of, by, question.place, nabla=question.nabla and bool(by)))
        ancestor = found.lineage.ancestors[name]
        wants_variables &= not any(question.by for question in questions) and bool(ancestor.uses)
        wants_subject &= not (stated or any(question.of for question in questions)) and bool(ancestor.uses)
        wants_subject &= all(owner(equation.place) != name for equation in found.equations)


def _own(found: Outline) -> set[str]:
    owner, shared = found.lineage.owner, found.shared_options
    return {key for key, options in found.options.items() if options[-1] not in shared and not owner(options[-1].place)}


def _adds_a_name(found: Outline) -> bool:
    """Whether the problem ends in a definition that no used one builds on, which is then its function."""
    owner = found.lineage.owner
    own = [each for each in found.equations if not (each.shared or owner(each.place))]
    used = {token.text for each in found.equations if owner(each.place) for token in each.right}
    return bool(own) and own[-1].left[0].text not in used


def _take_upstream(found: Outline) -> None:
    """`given:` holds as long as the question is about its loss."""
    given = [option for option in found.held if option.key == "given"]
    if not given or "given" in found.options:
        return
    last = found.lineage.owner(given[-1].place)
    given = [option for option in given if found.lineage.owner(option.place) == last]
    words = {token.text.removeprefix("d") for token in split_at(given[0].tokens, "=")[0]}
    outputs = {token.text for equation in found.equations for token in equation.left}
    subjects = [spelling(question.of) for question in found.questions if question.of]
    if not (found.expressions or _adds_a_name(found)) and set(subjects) <= words - outputs:
        found.options["given"] = given

"""The statements of used problems count as if they were written first. These are the exceptions.

A later definition takes the place of an earlier one, and a question is taken over only by a problem that needs one.
"""

from __future__ import annotations

from contextlib import suppress

from derivgen.parse.statements.equations import Equation
from derivgen.parse.statements.outline import Outline
from derivgen.parse.statements.questions import Question
from derivgen.parse.text.faults import Fault
from derivgen.parse.tokens.decorated_names import read_name
from derivgen.parse.tokens.token import Cursor, Token, spelling, split_at

# An option that has no sense without a derivative.
_ASKING = frozenset(
    {"order", "expect", "steps", "at", "update", "solve", "form", "substitute", "subject to", "method", "graph", "code"}
    | {"detail", "digits", "exercise"}
)
_LONGEST_NAME = 20  # tokens


def asks_by_option(found: Outline) -> bool:
    return not _ASKING.isdisjoint(_stated(found))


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
    """What the problem leaves open of its question, the last used problem that says it supplies."""
    owner, ancestors, own = found.lineage.owner, found.lineage.ancestors, _stated(found)
    has_subject = bool(found.expressions) or any(question.of for question in found.questions)
    places = [each.place for each in found.equations if not each.shared]
    places += [each.place for each in found.declarations.values() if not each.shared]
    asks = found.questions or has_subject or asks_by_option(found)
    if not asks and (not all(map(owner, places)) or "model" in own):
        return
    wants_variables = not any(question.by for question in found.questions)
    wants_subject = not (has_subject or _adds_a_name(found))
    for name in reversed(ancestors):
        found.is_continued |= bool(ancestors[name].problem.variables)
        questions = [
            question._replace(answer=()) for question in found.earlier_questions if owner(question.place) == name
        ]
        stated = [statement for statement in found.earlier_expressions if owner(statement.place) == name]
        found.expressions += stated if wants_subject else []
        for option in found.held if wants_variables and wants_subject else ():
            if option.key in ("order", "method") and owner(option.place) == name and option.key not in _stated(found):
                found.options[option.key] = [option]
        for question in questions:
            of, by = question.of if wants_subject else [], question.by if wants_variables else []
            if of and by and "order" not in own:
                found.questions.append(question)
            elif of or by:
                found.questions.append(Question(of, by, question.place, nabla=question.nabla))
        wants_variables &= not any(question.by for question in questions)
        wants_subject &= not (stated or any(question.of for question in questions) or _adds_a_name(found, name))


def _stated(found: Outline) -> set[str]:
    """The options that do not come from the defaults."""
    return {key for key, options in found.options.items() if options[-1] not in found.shared_options}


def _adds_a_name(found: Outline, source: str = "") -> bool:
    """Whether a problem ends in a definition that no other builds on, which is then its function."""
    owner = found.lineage.owner
    own = [each for each in found.equations if not each.shared and owner(each.place) == source]
    others = [each for each in found.equations if not each.shared and owner(each.place) != source]
    used = {key for each in others for key in _names_in(each.right)}
    return bool(own) and own[-1].name is not None and own[-1].name.key not in used


def _names_in(tokens: list[Token]) -> set[str]:
    """The keys of the names, with their scripts and without."""
    keys = set[str]()
    for at in [at for at, token in enumerate(tokens) if token.is_name]:
        with suppress(Fault):
            name = read_name(Cursor(tokens[at : at + _LONGEST_NAME], tokens[at]))
            keys |= {name.key, name.without(subscript=True).key, name.without(subscript=True, label=3).key}
    return keys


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

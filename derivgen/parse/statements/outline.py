"""What each statement is, found before any expression is read: only then is it known how letters group."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

from derivgen.expr.sizes import names_in
from derivgen.parse.limits import MAX_DEFINITIONS
from derivgen.parse.statements.declarations import Declaration, declarations
from derivgen.parse.statements.equations import Equation, equations_of
from derivgen.parse.statements.functions import UnknownFunction
from derivgen.parse.statements.lineage import Lineage
from derivgen.parse.statements.paraphrases import paraphrased
from derivgen.parse.statements.questions import Question, question_in
from derivgen.parse.statements.raised_names import with_raised_steps, with_squares_as_names
from derivgen.parse.statements.ranges import Range, read_range
from derivgen.parse.statements.splitting import Statement
from derivgen.parse.statements.vocabulary import Vocabulary
from derivgen.parse.text.faults import Fault, PastLimit, nearest, spanning
from derivgen.parse.text.sources import Sources
from derivgen.parse.tokens.decorated_names import Name, whole_name
from derivgen.parse.tokens.spellings import CODE_VALUES, FLAGS, OPTION_KEYS
from derivgen.parse.tokens.token import Token, outermost, spelling, split_at

_REPEATABLE = frozenset(
    {"wrt", "functions", "assume", "given", "expect", "at", "display", "substitute", "macros", "subject to"}
    | {"steps", "note"}
)
_OPTION_ALIASES = {
    "function": "functions",
    "assumptions": "assume",
    "assumption": "assume",
    "macro": "macros",
    "constraint": "subject to",
    "constraints": "subject to",
}


class Outline:
    def __init__(self, lineage: Lineage) -> None:
        self.options: dict[str, list[Statement]] = {}
        self.declarations: dict[str, Declaration] = {}
        self.ranges: dict[str, Range] = {}  # by letter
        self.size_names: dict[str, Name] = {}  # those in declarations and ranges, by identifier
        self.equations: list[Equation] = []
        self.questions: list[Question] = []
        self.expressions: list[Statement] = []
        self.after_option: list[tuple[Statement, Statement]] = []  # each with the option before it
        self.relation: Equation | None = None
        self.functions: dict[str, UnknownFunction] = {}
        self.draws: list[Statement] = []  # each as `x ∼ p`
        self.shared_options: list[Statement] = []  # those that come from the defaults
        self.vocabulary = Vocabulary()
        self.lineage = lineage
        self.held: list[Statement] = []  # the used problems' options, which may not hold
        self.earlier_questions: list[Question] = []  # and their questions
        self.earlier_expressions: list[Statement] = []
        self.rivals: list[tuple[Declaration, Declaration]] = []  # of one name, in two used problems
        self.is_continued = False  # it takes over what it leaves open of such a question
        self.tokens: list[Token] = []  # of all its statements

    def note_ranges(self, ranges: dict[str, Range]) -> None:
        for letter, values in ranges.items():
            earlier = self.ranges.setdefault(letter, values)
            if self.lineage.replaces(values.place, earlier.place):
                self.ranges[letter] = values
            elif earlier[:2] != values[:2]:
                raise Fault(f"`{letter}` is given two ranges", values.place, "Use another letter for one of them")

    def items(self, key: str) -> list[list[Token]]:
        """The values of an option between its commas."""
        return [item for option in self.options.get(key, ()) for item in split_at(option.tokens, ",") if item]


def outline(
    own: list[Statement],
    shared: list[Statement],
    lineage: Lineage | None = None,
    inherit: Callable[[Outline], None] = lambda _: None,
) -> Outline:
    """`inherit` settles what holds of the used problems' statements, once it is known what each is."""
    found = Outline(lineage or Lineage(Sources("")))
    plain = paraphrased([*own, *shared])
    own, shared = plain[: len(own)], plain[len(own) :]
    stepping = []
    for statement in [*own, *shared]:
        if not statement.key and (ranges := read_range(statement.tokens, found.size_names)):
            found.note_ranges(ranges)
            stepping.append(statement)
    own, shared = ([statement for statement in part if statement not in stepping] for part in (own, shared))
    marked = with_squares_as_names([*own, *shared])
    marked = with_raised_steps(
        marked, found.ranges, {name for values in found.ranges.values() for name in names_in(values.last)}
    )
    own, shared = marked[: len(own)], marked[len(own) :]
    others: list[tuple[Statement, bool]] = []
    for statement, is_shared in [*((s, False) for s in own), *((s, True) for s in shared)]:
        if statement.key and not is_shared and found.lineage.owner(statement.place):
            found.held.append(statement)
            continue
        if statement.key:
            _option(found, statement, is_shared)
            continue
        marks = [(at, t.text) for at, t in outermost(statement.tokens) if t.text in ("in", "∈", "=", "for", "∼")]
        if marks and marks[0][1] == "∼":
            found.draws.append(statement)
        elif marks and marks[0][1] in ("in", "∈"):
            _declare(found, declarations(statement.tokens, marks[0][0], is_shared, found.size_names))
        else:
            others.append((statement, is_shared))
    heads = [equations_of(statement, is_shared) for statement, is_shared in others]
    defined = {equation.name.key for equations in heads for equation in equations if equation.name}
    for (statement, is_shared), equations in zip(others, heads, strict=True):
        if not is_shared and (question := question_in(statement, defined, found.declarations)):
            found.questions.append(question)
        elif equations:
            found.equations += equations
        elif is_shared:
            raise Fault("only shapes, definitions and options can be shared", statement.place)
        else:
            found.expressions.append(statement)
    for before, statement in pairwise(own):
        if before.key in _REPEATABLE and statement in found.expressions:
            found.after_option.append((statement, before))
    if len(found.equations) > MAX_DEFINITIONS:
        raise PastLimit("there are too many definitions", MAX_DEFINITIONS, found.equations[MAX_DEFINITIONS].place)
    for option in [*[each for each in found.held if each.key == "wrt"], *found.options.get("wrt", ())]:
        found.questions.append(
            Question([], [item for item in split_at(option.tokens, ",", "and") if item], option.place)
        )
    _set_aside_earlier(found)
    _ask_as_in_steps(found, defined)
    inherit(found)
    _find_relation(found)
    found.tokens = [token for statement in [*own, *shared] for token in statement.tokens]
    return found


def _option(found: Outline, statement: Statement, is_shared: bool) -> None:
    key = _OPTION_ALIASES.get(statement.key, statement.key)
    if key not in OPTION_KEYS:
        names_a_library = any(token.text.lower() in CODE_VALUES for token in statement.tokens)
        close = nearest(key, [each for each in OPTION_KEYS if each != "code" or names_a_library])
        close = None if close == "model" and spelling(statement.tokens).lower() not in FLAGS else close
        fix = f"Did you mean `{close}`?" if close else f"The options are {', '.join(OPTION_KEYS)}"
        if statement.tokens and statement.tokens[0].text == "R":
            fix = "A shape is declared as `x in R^n`"
        raise Fault(f"unknown option `{key}`", statement.place, fix)
    if not statement.tokens and key != "macros":
        raise Fault(f"`{key}:` lacks its value", statement.place)
    earlier = found.options.setdefault(key, [])
    if is_shared:
        if earlier and earlier[-1] not in found.shared_options and key not in ("functions", "assume", "display"):
            return
        found.shared_options.append(statement)
        earlier.insert(sum(option in found.shared_options for option in earlier), statement)
    elif earlier and key not in _REPEATABLE:
        raise Fault(f"`{key}:` is given twice", statement.place, "Remove one of them")
    else:
        earlier.append(statement)


def _declare(found: Outline, declared: list[Declaration]) -> None:
    for declaration in declared:
        earlier = found.declarations.setdefault(declaration.name.key, declaration)
        if earlier.shared or (not declaration.shared and found.lineage.replaces(declaration.place, earlier.place)):
            found.declarations[declaration.name.key] = declaration
        elif earlier.shape != declaration.shape and not declaration.shared:
            if found.lineage.owner(declaration.place):
                found.rivals.append((earlier, declaration))
                continue
            cause = f"`{declaration.name.identifier}` is declared twice, with different shapes"
            raise Fault(cause, declaration.place, "Remove one of the declarations")


def _set_aside_earlier(found: Outline) -> None:
    owner = found.lineage.owner
    found.earlier_questions = [question for question in found.questions if owner(question.place)]
    found.earlier_expressions = [statement for statement in found.expressions if owner(statement.place)]
    found.questions = [question for question in found.questions if not owner(question.place)]
    found.expressions = [statement for statement in found.expressions if not owner(statement.place)]


def _ask_as_in_steps(found: Outline, defined: set[str]) -> None:
    """The author's chains say how the question is written, and what it is if nothing else asks one."""
    asked = []
    for item in found.items("steps"):
        for side in filter(None, split_at(item, "=")[:2]):
            with suppress(Fault):
                question = question_in(Statement("", side, spanning(side)), defined, found.declarations)
                if question and question.of and not defined & {*map(spelling, question.by)}:
                    asked.append(question)
                    break
    if asked and not found.questions and not found.expressions:
        used = {token.text for equation in found.equations for token in equation.right}
        last = [each for each in asked if each.of[0].text not in used][-1:] or asked[-1:]
        same = [each for each in asked if (spelling(each.of), each.order) == (spelling(last[0].of), last[0].order)]
        found.questions += {"".join(map(spelling, each.by)): each for each in same}.values()
    elif asked:
        sign, nabla = asked[-1].sign, asked[-1].nabla
        found.questions[:] = [each if each.sign else each._replace(sign=sign, nabla=nabla) for each in found.questions]


def _find_relation(found: Outline) -> None:
    """Takes out the equation that defines nothing by itself, as in `x^2 + y^2 = 1; dy/dx`."""
    own = [equation for equation in found.equations if not equation.shared]
    for equation in own:
        if not equation.left or not equation.right:
            raise Fault("`=` needs an expression on each side", equation.place)
    relations = [equation for equation in own if not equation.name]
    subject = whole_name(found.questions[0].of) if found.questions else None
    has_members = subject and any(e.name and e.name.letters == subject.key and e.name.label for e in own)  # L^{(t)}
    if subject and not (relations or has_members) and "given" not in found.options and len(subject.key) == 1:
        heads = [equation for equation in own if equation.name and equation.name.key == subject.key]
        if heads:
            relations = [e for e in heads[:1] if not e.parameters and _mentions(e.right, subject.key, alone=True)]
        elif [subject.key] != list(map(spelling, found.questions[0].by)):
            relations = [e for e in own if _mentions(e.left + e.right, subject.key, alone=False)][-1:]
    for relation in relations:
        if any(e.place == relation.place and e.name for e in own if e is not relation):
            raise Fault("a definition has only one right side", relation.place, "Keep one, and remove the others")
    if len(relations) > 1:
        fix = "Write each definition as `name = expression`, one to a statement"
        raise Fault("the left side of this equation is not a name", relations[-1].place, fix)
    if relations:
        found.relation = relations[0]
        found.equations.remove(relations[0])


def _mentions(tokens: list[Token], letter: str, *, alone: bool) -> bool:
    following = [*(token.text for token in tokens[1:]), ""]
    return any(
        token.is_name
        and not token.accents
        and after != "_"
        and (token.text == letter or (not alone and len(token.text) <= 3 and letter in token.text))
        for token, after in zip(tokens, following, strict=True)
    )

"""Statements that ask for a derivative."""

from __future__ import annotations

from collections.abc import Container, Sequence
from typing import Literal

from derivgen.deferred import NamedTuple
from derivgen.parse.limits import MAX_ORDER
from derivgen.parse.statements.derivatives import read_derivative
from derivgen.parse.statements.splitting import Statement
from derivgen.parse.text.faults import Fault, Place, spanning
from derivgen.parse.tokens.decorated_names import whole_name
from derivgen.parse.tokens.token import Cursor, Token, spelling, split_at


class Question(NamedTuple):
    of: list[Token]  # empty for the last definition
    by: list[list[Token]]  # empty for the only variable
    place: Place
    sign: Literal["d", "partial"] | None = None
    order: int = 1
    nabla: bool = False
    answer: Sequence[Token] = ()  # what the author wrote after `=`
    first_by: Sequence[Token] = ()  # the z_j of ∂²f/∂z_i ∂z_j


def question_in(statement: Statement, defined: set[str], declared: Container[str]) -> Question | None:
    asked, *answers = split_at(statement.tokens, "=")
    if not asked:
        return None
    answer = statement.tokens[len(asked) + 1 :]
    if asked[-1].text == "?":
        asked = asked[:-1]
    answer = [] if spelling(answer) == "?" else answer
    cursor = Cursor(asked, statement.place)
    if cursor.next.text in ("diff", "grad") and cursor.peek(1).text == "(" and cursor.next.text not in defined:
        return _called_question(cursor, statement.place, answer)
    if cursor.next.text in defined or cursor.next.text in declared:
        derivative = None if cursor.next.text != "d" else read_derivative(cursor, defined)
    else:
        derivative = read_derivative(cursor, defined)
    if derivative is None:
        return _primed(asked, statement.place, answer, defined | ({"y"} if not answers else set()))
    if derivative.of and cursor:
        if not derivative.certain and spelling(derivative.of) not in defined:
            return None
        raise Fault("a question asks for one derivative and nothing more", cursor.next, "Write `dy/dx` by itself")
    sign: Literal["d", "partial"] = "partial" if derivative.nabla or any(t.text == "∂" for t in asked[:3]) else "d"
    by, order = derivative.by, derivative.nabla
    if not order:
        while not derivative.of and len(by) <= MAX_ORDER:  # d/dx d/dx f
            trial = cursor.copy()
            inner = read_derivative(trial, defined)
            if inner is None or inner.nabla or (inner.of and trial):
                break
            cursor, by, derivative = trial, by + inner.by, inner
        names = dict.fromkeys(map(spelling, by))
        if len(by) == len(names) == 2 and all(any(token.text in ("_", "[") for token in each) for each in by):
            return Question(derivative.of or cursor.rest(), by[:1], statement.place, sign, 1, False, answer, by[1])
        if len(names) > 1:
            fix = f"Ask for the Hessian, which holds it: `wrt: [{', '.join(names)}]` with `order: 2`"
            raise Fault("a mixed derivative cannot be asked for by itself", statement.place, fix)
        by, order = by[:1], len(by)
    return Question(derivative.of or cursor.rest(), by, statement.place, sign, order, bool(derivative.nabla), answer)


def _called_question(cursor: Cursor, place: Place, answer: list[Token]) -> Question:
    """`diff(f, x)` and `diff(f, x, 2)`, as in SymPy and MATLAB."""
    word = cursor.take()
    of, *by = split_at(cursor.group(), ",")
    order = int(by.pop()[0].text) if len(by) == 2 and spelling(by[1]).isdigit() and len(spelling(by[1])) < 9 else 0
    if cursor or not of or not all(by) or len(set(map(spelling, by))) > 1:
        raise Fault(f"`{word.text}` takes an expression and one variable", place, f"Write `{word.text}(f, x)`")
    return Question(of, by[:1], place, None, order or len(by) or 1, word.text == "grad", answer)


def _primed(asked: list[Token], place: Place, answer: list[Token], defined: set[str]) -> Question | None:
    """`y'` and `f''(x)`."""
    at = next((at for at, token in enumerate(asked) if token.text == "'"), 0)
    name = whole_name(asked[:at])
    if name is None or name.key not in defined:
        return None
    cursor = Cursor(asked[at:], place)
    order = len(cursor.take_while(lambda token: token.text == "'"))
    by = [cursor.group()] if cursor.next.text == "(" else []
    if cursor:
        return None
    if by and not whole_name(by[0]):
        fix = f"Write `{name.identifier}'` and give the point as in `at: x = 2`"
        raise Fault("a derivative is asked for at a variable", spanning(asked), fix)
    return Question(asked[:at], by, place, "d", order, False, answer)

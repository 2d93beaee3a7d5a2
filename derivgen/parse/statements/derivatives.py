"""The notations for a derivative: `dy/dx`, `d/dx`, `\\frac{\\partial^2 f}{\\partial x^2}`, `∇_w`."""

from __future__ import annotations

from collections.abc import Container, Sequence

from derivgen.deferred import NamedTuple
from derivgen.parse.limits import MAX_ORDER
from derivgen.parse.text.faults import Fault, PastLimit, Stretch, between, spanning
from derivgen.parse.tokens.decorated_names import read_name
from derivgen.parse.tokens.spellings import FRACTIONS, GREEK
from derivgen.parse.tokens.token import CLOSERS, Cursor, Token, spelling, split_at

_LONGEST = 60  # tokens looked at for the form with a slash
_OPERAND_SIGNS = frozenset({*CLOSERS, *"∑∏‖|⟨<√-+"})  # those that an operand can start with


class Derivative(NamedTuple):
    of: list[Token]  # empty for an operator, which acts on what follows
    by: list[list[Token]]  # one for each differentiation; for ∇, the variables in its subscript
    place: Stretch
    nabla: int = 0  # the order of a ∇
    certain: bool = True  # it cannot be a quotient of names that start with d


def read_derivative(cursor: Cursor, defined: Container[str]) -> Derivative | None:
    """Takes the derivative that comes next, if one does."""
    first = cursor.next
    if first.text == "∇":
        return _nabla(cursor)
    if first.text == "∂" and (cursor.peek(1).text == "_" or _is_power_before_subscript(cursor)):
        lowered = _nabla(cursor)
        return lowered._replace(by=lowered.by * lowered.nabla, nabla=0)
    if first.text in FRACTIONS:
        return _fraction(cursor, defined) if cursor.peek(1).text == "{" and _starts(cursor.peek(2)) else None
    return _slashed(cursor, defined) if _starts(first) else None


def _is_power_before_subscript(cursor: Cursor) -> bool:
    return cursor.peek(1).text == "^" and cursor.peek(5 if cursor.peek(2).text == "{" else 3).text == "_"


def _starts(token: Token) -> bool:
    return token.text == "∂" or (token.is_name and token.text[0] == "d" and token.text not in GREEK)


def _take_d(cursor: Cursor) -> bool:
    token = cursor.next
    if not _starts(token) or token.text[1:2].isdigit():
        return False
    cursor.take()
    if len(token.text) > 1:
        cursor.push([token.cut(1)[1]._replace(accents=token.accents)])
    return True


def _order(cursor: Cursor) -> int:
    if cursor.next.text != "^":
        return 1
    mark = cursor.take()
    text = spelling(cursor.group() if cursor.next.text == "{" else [cursor.take()])
    if not text.isdigit() or not text.strip("0"):
        raise Fault("the order of a derivative must be a whole number", mark, "Write it as in `d^2y/dx^2`")
    if len(text) > 4 or int(text) > MAX_ORDER:
        raise PastLimit("the order is too high", MAX_ORDER, mark)
    return int(text)


def _variable(cursor: Cursor, *, entry: bool) -> list[Token]:
    """The tokens of one name, with its scripts and perhaps its `[i, j]`."""
    if cursor.next.text == "{" and cursor.peek(1).is_name and spelling([cursor.peek(2), cursor.peek(3)]) == "}_":
        cursor.push(cursor.group())  # {Z}_i
    ahead = cursor.ahead(_LONGEST)
    if cursor.next.text in ("{", "[", "("):
        return cursor.skip(cursor.group_length())
    if not cursor.next.is_name:
        return []
    trial = Cursor(ahead, cursor.next)
    read_name(trial)
    if trial.next.text == "[" and not trial.next.spaced and (entry or _is_entry_before_an_operand(trial.copy())):
        trial.group()
    return cursor.skip(max(1, len(ahead) - len(trial.rest())))


def _is_entry_before_an_operand(cursor: Cursor) -> bool:
    """Tells `d/dw[k] sum(w)` from `d/dx[x^2]`."""
    if not any(cursor.peek(distance).text == "]" for distance in (2, 4)):
        return False
    is_index = all(
        text.isdigit() or text in tuple("ijklmnpqrc") for text in map(spelling, split_at(cursor.group(), ","))
    )
    return is_index and bool(cursor) and (cursor.next.kind != "sign" or cursor.next.text in _OPERAND_SIGNS)


def _below(cursor: Cursor, order: int, *, entry: bool) -> list[list[Token]] | None:
    variables: list[list[Token]] = []
    while len(variables) < order and _take_d(cursor):
        variable = _variable(cursor, entry=entry)
        if not variable:
            return None
        transposed = [cursor.peek(1).text, cursor.peek(2).text]
        if order > 1 and cursor.next.text == "^" and not {"T", "⊤"}.isdisjoint(transposed):  # ∂x ∂xᵀ
            cursor.argument(cursor.take())
        variables += [variable] * _order(cursor)
    if variables and len(variables) != order:
        raise Fault("the orders above and below the line differ", cursor.last, "Write it as in `d^2y/dx^2`")
    return variables or None


def _is_subject(tokens: list[Token], defined: Container[str]) -> bool:
    """Whether what follows a `d` is something to differentiate, and not the rest of a word such as `dist`."""
    if not tokens or tokens[0].kind != "word" or tokens[0].spaced:
        return not tokens or tokens[0].kind != "sign" or tokens[0].text in _OPERAND_SIGNS - {*"+-<"}
    word = tokens[0].text
    return len(word.rstrip("0123456789")) == 1 or word in GREEK or word in defined or spelling(tokens) in defined


def _fraction(cursor: Cursor, defined: Container[str]) -> Derivative | None:
    above = cursor.group_length(1)
    if cursor.peek(1 + above).text != "{" or not _starts(cursor.peek(2 + above)):
        return None
    tokens = cursor.ahead(1 + above + cursor.group_length(1 + above))
    top, bottom = Cursor(tokens[2:above], tokens[0]), Cursor(tokens[above + 2 : -1], tokens[0])
    certain = tokens[2].text == "∂" or tokens[2].style == "upright"
    if not _take_d(top) or (not certain and bottom.next.text == "d" and not bottom.peek(1).is_name):
        return None
    order = _order(top)
    of = top.rest()
    by = _below(bottom, order, entry=True) if certain or _is_subject(of, defined) else None
    if by is None or bottom:
        return None
    cursor.skip(len(tokens))
    return Derivative(of, by, spanning(tokens), certain=certain or not of)


def _slashed(cursor: Cursor, defined: Container[str]) -> Derivative | None:
    first = cursor.next
    ahead = cursor.ahead(_LONGEST)
    slash = next((at for at, token in enumerate(ahead[:-1]) if token.text == "/" and _starts(ahead[at + 1])), None)
    if slash is None:
        return None
    top, bottom = Cursor(ahead[:slash], first), Cursor(ahead[slash + 1 :], first)
    certain = first.text == "∂"
    if not _take_d(top) or (top.next.text == "^" and not spelling(ahead[2:4]).lstrip("{")[:1].isdigit()):
        return None
    if not certain and bottom.next.text == "d" and not bottom.peek(1).is_name:
        return None
    order = _order(top)
    if top.next.text in CLOSERS and _left_open(ahead[:slash]):
        return None
    of = _variable(top, entry=True)
    if of and top.next.text == "(" and ahead[slash - 1].text == ")":
        of += top.rest()
    if top or not (certain or _is_subject(of, defined)):
        return None
    by = _below(bottom, order, entry=bool(of))
    if by is None:
        return None
    remaining = bottom.rest()
    cursor.skip(len(ahead))
    cursor.push(remaining)
    return Derivative(of, by, between(first, by[-1][-1]), certain=certain or not of)


def _nabla(cursor: Cursor) -> Derivative:
    first = cursor.take()
    order = _order(cursor)
    by: list[list[Token]] = []
    if cursor.accept("_"):
        if cursor.next.text == "{":
            by = split_at(cursor.group(), ",")
        else:  # in `∇_wL` the subscript is one letter
            whole = cursor.peek(1).spaced or cursor.peek(1).text == "_" or cursor.next.text in GREEK
            by = [[cursor.take() if whole and cursor.peek(1).kind != "end" else cursor.take_start(1)]]
            while cursor.next.text == "_":
                by[0] += cursor.skip(2)
        if not all(variable and variable[0].kind != "end" for variable in by):
            raise Fault(f"`{first.text}` lacks its variable", first, f"Write it as in `{first.text}_w L`")
    order = max(order, _order(cursor))
    return Derivative([], by, between(first, cursor.last), nabla=order)


def _left_open(tokens: Sequence[Token]) -> int:
    return sum([token.text in CLOSERS for token in tokens]) - sum([token.text in CLOSERS.values() for token in tokens])

"""The author's `\\newcommand` macros."""

from __future__ import annotations

from derivgen.deferred import NamedTuple
from derivgen.parse.limits import MAX_MACRO_CALLS, MAX_TOKENS
from derivgen.parse.text.faults import Fault, PastLimit, Stretch, between
from derivgen.parse.tokens.token import Cursor, Token, spelling

_DEFINERS = frozenset({r"\newcommand", r"\renewcommand", r"\providecommand", r"\def", r"\DeclareMathOperator"})
_EXAMPLE = r"Write it as `\newcommand{\norm}[1]{\|#1\|}`"


class Macro(NamedTuple):
    arity: int
    body: list[Token]
    default: list[Token] | None = None  # of an optional first argument
    place: Stretch | None = None  # of its definition


def take_definitions(tokens: list[Token], macros: dict[str, Macro]) -> list[Token]:
    """The tokens without their macro definitions, which are added to `macros`."""
    if not any(token.text in _DEFINERS for token in tokens):
        return tokens
    cursor, kept = Cursor(tokens, tokens[0]), []
    while cursor:
        token = cursor.take()
        if token.text not in _DEFINERS:
            kept.append(token)
            continue
        cursor.accept("*")
        name = cursor.argument(token)
        if len(name) != 1 or name[0].kind != "command":
            raise Fault(f"`{token.text}` needs the name of a command", token, _EXAMPLE)
        macro = _definition(cursor, token)._replace(place=between(token, cursor.last))
        if token.text != r"\providecommand" or name[0].text not in macros:
            macros[name[0].text] = macro
    return kept


def _definition(cursor: Cursor, definer: Token) -> Macro:
    arity, default = len(cursor.take_while(lambda token: token.text.startswith("#"))), None
    if cursor.next.text == "[":
        count = spelling(cursor.group())
        if count not in tuple("0123456789"):
            raise Fault("a macro takes from 0 to 9 arguments", cursor.last, _EXAMPLE)
        arity = int(count)
        default = cursor.group() if arity and cursor.next.text == "[" else None
    cursor.accept("\n")
    body = [token for token in cursor.argument(definer) if token.text != "\n"]
    for token in body:
        if token.text.startswith("#") and int(token.text[1]) > arity:
            raise Fault(f"the macro has no argument `{token.text}`", token, _EXAMPLE)
    if definer.text == r"\DeclareMathOperator":
        body = [definer._replace(text=r"\operatorname"), definer.sign("{"), *body, definer.sign("}")]
    return Macro(arity, body, default)


def expand(tokens: list[Token], macros: dict[str, Macro]) -> list[Token]:
    """The tokens with every macro written out. What a macro gives is placed at its call."""
    if not macros or not tokens:
        return tokens
    cursor, done = Cursor(tokens, tokens[0]), []
    calls, made = 0, len(tokens)
    while cursor:
        call = cursor.take()
        macro = macros.get(call.text)
        if macro is None:
            done.append(call)
            continue
        arguments = []
        if macro.default is not None:
            arguments.append(cursor.group() if cursor.next.text == "[" else macro.default)
        arguments += [cursor.argument(call) for _ in range(macro.arity - len(arguments))]
        pieces = [arguments[int(t.text[1]) - 1] if t.text.startswith("#") else [t] for t in macro.body]
        calls, made = calls + 1, made + sum(map(len, pieces))
        if calls > MAX_MACRO_CALLS:
            raise PastLimit(f"the macro `{call.text}` expands too many times", MAX_MACRO_CALLS, call)
        if made > MAX_TOKENS:
            raise PastLimit(f"the macro `{call.text}` expands to too many symbols", MAX_TOKENS, call)
        end = max(call.end, cursor.last.end)
        body = [token._replace(start=call.start, end=end) for piece in pieces for token in piece]
        cursor.push([body[0]._replace(spaced=call.spaced), *body[1:]] if body else [])
    return done

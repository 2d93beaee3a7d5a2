"""LaTeX markup to meaning: spacing and sizing go, and fonts and accents become marks on the names under them."""

from __future__ import annotations

from derivgen.expr.functions import FUNCTIONS
from derivgen.parse.limits import MAX_NAME_LENGTH, MAX_NESTING
from derivgen.parse.text.faults import Fault, PastLimit, nearest
from derivgen.parse.tokens import spellings
from derivgen.parse.tokens.spellings import ACCENTS, FONTS, GREEK, SIGNS, VARIANT_LETTERS
from derivgen.parse.tokens.token import Cursor, Token, spelling

_OPERATOR_NAMES = frozenset(
    [*FUNCTIONS, *spellings.FUNCTION_ALIASES, *"log max min det tr Tr diag softmax ReLU".split()]
) - {"div"}
_DISCARDED = frozenset(r"\label \tag \hspace \vspace \phantom \vphantom \hphantom \color \textcolor".split())
_TRANSPARENT = frozenset(
    r"\ensuremath \mathop \mathbin \mathrel \mathord \mathopen \mathclose \smash \substack".split()
)
_BRACED = frozenset({r"\boxed", r"\underbrace", r"\overbrace"})
_PAIRED = {r"\norm": "‖", r"\abs": "|"}
_KEPT = spellings.FRACTIONS | spellings.BINOMIALS | {r"\sqrt", r"\over", r"\choose"}
_UNSUPPORTED = {
    r"\int": "Integrals are not supported",
    r"\lim": "Limits are not supported",
    r"\pm": "Derive the two signs as two problems",
    r"\approx": "Write `=`",
    **dict.fromkeys([r"\si", r"\SI", r"\unit"], "Leave units out"),
}
_DEEPEST_MARKUP = 20


def interpret(tokens: list[Token], depth: int = 0) -> list[Token]:
    if not any(token.kind == "command" for token in tokens):
        return tokens
    if depth > _DEEPEST_MARKUP:
        raise PastLimit("fonts and accents are nested too deeply", _DEEPEST_MARKUP, tokens[0])
    cursor, done = Cursor(tokens, tokens[0]), []
    spaced, switches = False, 0
    while cursor:
        token = cursor.take()
        if token.text == "{" and cursor.next.text in spellings.FONT_SWITCHES:
            switches += 1
            if switches > MAX_NESTING * 10:
                raise PastLimit("too many font switches", MAX_NESTING * 10, token)
            font = cursor.take()
            cursor.push([font._replace(text=spellings.FONT_SWITCHES[font.text], spaced=token.spaced), token])
            continue
        made = _command(token, cursor, depth) if token.kind == "command" else [token]
        if made:
            done += [made[0]._replace(spaced=True), *made[1:]] if spaced or token.spaced else made
        spaced = not made and token.text != r"\!"
    return done


def _command(token: Token, cursor: Cursor, depth: int) -> list[Token]:
    text, word = token.text, token.text[1:]
    if text in SIGNS:
        if SIGNS[text] == r"\\" and cursor.next.text == "[" and spelling([cursor.peek(2)]) in ("pt", "mm", "ex", "em"):
            cursor.group()
        return [token._replace(kind="sign", text=SIGNS[text])]
    if text in _KEPT:
        return [token]
    if text in FONTS or text in ACCENTS:
        return _marked(token, cursor, depth)
    if (word in GREEK or word in VARIANT_LETTERS or word in _OPERATOR_NAMES) and (
        text not in _PAIRED or cursor.next.text != "{"
    ):
        return [token._replace(kind="name", text=word)]
    if text in spellings.SPACING:
        return []
    if text in spellings.SIZES:
        return _sized(token, cursor)
    if text in spellings.SIDED_BARS:
        bar, side = spellings.SIDED_BARS[text]
        return [token._replace(kind="sign", text=bar, style=side)]
    if text in (r"\begin", r"\end"):
        return _environment(token, cursor)
    if text in _DISCARDED:
        cursor.accept("*")
        cursor.argument(token)
        return []
    if text in _TRANSPARENT:
        return interpret(cursor.argument(token), depth + 1)
    if text in _BRACED:
        inner = interpret(cursor.argument(token), depth + 1)
        if text != r"\boxed" and cursor.accept("_", "^"):
            cursor.argument(token)
        return inner
    if text in _PAIRED:
        cursor.accept("*")
        inner, bar = interpret(cursor.argument(token), depth + 1), _PAIRED[text]
        return [token.sign(bar)._replace(style="left"), *inner, cursor.last.sign(bar)._replace(style="right")]
    if text == r"\underset":
        below, sign = (interpret(cursor.argument(token), depth + 1) for _ in range(2))
        return [*sign, token.sign("_"), token.sign("{"), *below, cursor.last.sign("}")]
    if text == r"\#":  # the count of what it stands before
        cursor.take_while(lambda each: each.text in spellings.SPACING)
        counted = [cursor.take()]
        counted += [token.sign("{"), *cursor.argument(token), cursor.last.sign("}")] if counted[0].text in FONTS else []
        below = interpret(counted, depth + 1)
        return [token._replace(kind="name", text="n"), token.sign("_"), token.sign("{"), *below, cursor.last.sign("}")]
    if text in (r"\Pr", r"\E"):
        return [token._replace(kind="name", text=word, style="mathbb" if word == "E" else "upright")]
    if text in (r"\R", r"\reals", r"\Reals"):
        return [token._replace(kind="name", text="R", style="mathbb")]
    raise _unknown(token)


def _unknown(token: Token) -> Fault:
    if token.text in _UNSUPPORTED:
        return Fault(f"`{token.text}` cannot be used here", token, _UNSUPPORTED[token.text])
    known = [*SIGNS, *FONTS, *ACCENTS, *sorted(_KEPT), *(f"\\{name}" for name in sorted(GREEK | _OPERATOR_NAMES))]
    close = nearest(token.text, known, 0.8)
    fix = f"Did you mean `{close}`?" if close else r"If it is a macro of yours, give its `\newcommand` with `macros:`"
    return Fault(f"unknown command `{token.text}`", token, fix)


def _sized(size: Token, cursor: Cursor) -> list[Token]:
    bracket = cursor.take()
    text = spellings.SIDED_BARS.get(bracket.text, (SIGNS.get(bracket.text, bracket.text),))[0]
    text = {"<": "⟨", ">": "⟩"}.get(text, text)
    side = "left" if size.text.endswith(("left", "l")) else "right" if size.text.endswith(("right", "r")) else "sized"
    if text == ".":
        return [Token("sign", r"\}", size.start, bracket.end, style="invisible")] if side == "right" else []
    if text not in ("(", ")", "[", "]", r"\{", r"\}", "⟨", "⟩", "|", "‖", "/"):
        raise Fault(f"`{size.text}` must stand before a bracket", size)
    if text == "|" and cursor.next.text == size.text and cursor.peek(1).text == "|":
        text, bracket = "‖", cursor.skip(2)[-1]
    return [Token("sign", text, size.start, bracket.end, size.spaced, side)]


def _environment(token: Token, cursor: Cursor) -> list[Token]:
    name = spelling(cursor.argument(token)).rstrip("*")
    if token.text == r"\begin" and name in ("array", "alignat") and cursor.next.text == "{":
        cursor.group()
    if name in spellings.EQUATION_ENVIRONMENTS:
        return [token.sign("$")._replace(style=token.text, end=cursor.last.end)]
    return [token._replace(kind="sign", style=name, end=max(token.end, cursor.last.end))]


def _marked(command: Token, cursor: Cursor, depth: int) -> list[Token]:
    cursor.accept("*")
    argument = cursor.argument(command)
    while len(argument) < _DEEPEST_MARKUP and argument and (argument[-1].text in FONTS or argument[-1].text in ACCENTS):
        following = cursor.argument(argument[-1])  # as in \hat\mathbf{y}
        argument += [command.sign("{"), *following, command.sign("}")] if len(following) != 1 else following
    inner = [token for token in interpret(argument, depth + 1) if token.text not in ("$", "\n")]
    if not inner:
        return []
    end = max(command.end, cursor.last.end)
    style = FONTS.get(command.text)
    if style is None:
        if not inner[0].is_name or (len(inner) > 1 and inner[1].text not in ("_", "^")):
            raise Fault(f"`{command.text}` must stand on one name", command, r"Write it as in `\hat{y}`")
        inner[0] = inner[0]._replace(kind="name", accents=(*inner[0].accents, ACCENTS[command.text]))
    elif style == "upright":
        inner = _upright(inner)
    else:
        scripts = {position + 1 for position, token in enumerate(inner) if token.text in ("_", "^")}
        inner = [
            token._replace(style=style) if token.is_name and position not in scripts else token
            for position, token in enumerate(inner)
        ]
        if len(inner) == 1 and inner[0].kind == "number":
            inner[0] = inner[0]._replace(style=style)
    inner[0] = inner[0]._replace(start=command.start, spaced=command.spaced or inner[0].spaced)
    inner[-1] = inner[-1]._replace(end=end)
    return inner


def _upright(tokens: list[Token]) -> list[Token]:
    """Upright letters are one name, even with underscores between them."""
    text = spelling(tokens)
    if (
        (len(tokens) > 2 and all(t.is_name or t.text == "_" for t in tokens) and not any(t.spaced for t in tokens[1:]))
        and text.lower() in ("log_softmax", "leaky_relu")
        and len(text) <= MAX_NAME_LENGTH
    ):
        tokens = [tokens[0]._replace(text=text)]
    return [t._replace(kind="name", style=t.style or "upright") if t.kind == "word" else t for t in tokens]

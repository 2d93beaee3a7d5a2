"""The symbols of math mode, by their commands and by their characters, and the files of definitions beside them."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from functools import cache
from html import unescape
from importlib.resources import files
from typing import NamedTuple

from math_core import LatexError, LatexToMathML

from derivgen.render.tex.macros import Macros
from derivgen.render.tex.tokens import pairs, tokens_of
from derivgen.render.tex.tree import Atom, Command, Node


class Symbol(NamedTuple):
    character: str
    kind: str  # TeX's class: ord, op, bin, rel, open, close, punct or inner


def data(name: str) -> str:
    return (files(__package__) / "data" / name).read_text("utf-8")


@cache
def definitions(name: str) -> Macros:
    return Macros(data(f"{name}.tex"))


def _listed() -> dict[str, Symbol]:
    tables = tomllib.loads(data("symbols.toml"))
    return {f"\\{name}": Symbol(sign, kind) for kind, table in tables.items() for name, sign in pairs(table).items()}


_SIGNS = {"ord": '/|.@"`', "bin": "+-*", "rel": "=<>:", "open": "([", "close": ")]!?", "punct": ",;"}
SYMBOLS = {
    **{sign: Symbol({"-": "−", "*": "∗"}.get(sign, sign), kind) for kind, signs in _SIGNS.items() for sign in signs},
    **{f"\\{sign}": Symbol(sign, "ord") for sign in "#$%&_"},
    r"\{": Symbol("{", "open"),
    r"\}": Symbol("}", "close"),
    r"\|": Symbol("‖", "ord"),
    **_listed(),
}
DELIMITERS = {token for token, symbol in SYMBOLS.items() if symbol.character in "()[]{}|‖⟨⟩⌊⌋⌈⌉⌜⌝⌞⌟⎰⎱⟮⟯⟦⟧⦃⦄/\\↑↓↕⇑⇓⇕"}
FUNCTIONS = (
    """arccos arcsin arctan arg cos cosh cot coth csc deg dim exp hom ker lg ln log sec sin sinh tan tanh""".split()
)
LIMIT_FUNCTIONS = "det gcd inf lim liminf limsup max min Pr sup".split()
# In em.
SPACES = {r"\!": -1 / 6, r"\,": 1 / 6, r"\:": 2 / 9, r"\;": 5 / 18, "\\ ": 1 / 3, r"\quad": 1.0, r"\qquad": 2.0}

COMMANDS = {symbol.character: token for token, symbol in reversed(SYMBOLS.items()) if not symbol.character.isascii()}
_SPELLINGS = {
    **COMMANDS,
    **{greek: rf"\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)},
    **pairs(r"""
        ″ ''  ‴ '''  ° {}^\circ  ≔ :=  ≕ =:  ∷ ::  ∶ :  ‼ !!  ∹ -:  ⩴ ::=  ϴ \Theta  ≟ \stackrel?=
        ≝ \stackrel{\mathrm{def}}=  ≙ \stackrel\wedge=  ≚ \stackrel\vee=  ≛ \stackrel\star=  ≞ \stackrel{\mathrm{m}}=
        ≘ \stackrel\frown=  ο o  · \cdot  • \bullet  ∆ \Delta  µ \mu  – -  ‐ -  ’ '  ′ '  ℎ h  ⊥ \perp
    """),
    "\xa0": "~",
    "\u2009": r"\,",
    "\u2003": r"\quad",
    "\u3000": r"\quad",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0305\u0306\u0307\u0308\u030a\u030c\u20d7\u0338",
        "grave acute hat tilde bar bar breve dot ddot mathring check vec not".split(),
        strict=True,
    )
)
_FONTS = {
    "DOUBLE-STRUCK": "mathbb",
    "SCRIPT": "mathcal",
    "FRAKTUR": "mathfrak",
    "BLACK-LETTER": "mathfrak",
    "SANS-SERIF": "mathsf",
    "MONOSPACE": "mathtt",
    "BOLD ITALIC": "boldsymbol",
    "BOLD": "mathbf",
}


def kind_of(node: Node) -> str:
    """TeX's class of the node, as far as a symbol decides it."""
    if isinstance(node, Command) and node.name in ("overset", "underset", "not", "boldsymbol", "textcolor"):
        return kind_of(inner[0]) if len(inner := node.arguments[-1]) == 1 else "ord"
    return SYMBOLS[node.token].kind if isinstance(node, Atom) and node.token in SYMBOLS else "ord"


def is_operator(node: Node) -> bool:
    if isinstance(node, Atom):
        symbol = SYMBOLS.get(node.token)
        return symbol.kind == "op" if symbol else node.token[1:].isalpha() and node.token not in SPACES
    return isinstance(node, Command) and node.name in ("mathop", "operatorname", "operatorname*", "sideset")


def spelled(pending: list[str]) -> bool:
    """If the top of the stack is a character that TeX has a spelling for, such as ≤ or ℝ or ², puts that there."""
    character = pending[-1]
    if len(pending) > 1 and pending[-2] in _ACCENTS and character not in "{}":
        pending[-2:] = ["}", character, "{", f"\\{_ACCENTS[pending[-2]]}"]
        return True
    if len(character) > 1 or character.isascii():
        return False
    form, plain = _form(character), unicodedata.normalize("NFKC", character)
    if character in _SPELLINGS:
        tex = _SPELLINGS[character]
    elif form in ("<super>", "<sub>"):
        while len(pending) > 1 and _form(pending[-2]) == form:
            pending.pop()
            plain += unicodedata.normalize("NFKC", pending[-1])
        tex = f"{'^' if form == '<super>' else '_'}{{{plain}}}"
    elif form == "<font>":
        font = next((font for word, font in _FONTS.items() if word in unicodedata.name(character)), "mathnormal")
        tex = rf"\{font}{{{plain}}}"
    elif form == "<fraction>" and plain[-1].isdigit():
        tex = r"\tfrac{" + plain.replace("⁄", "}{") + "}"
    elif form == "<wide>" and plain in "()[]+-=<>,.:;!?|/":
        tex = plain
    elif character.isspace() or unicodedata.category(character) == "Cf" or "\ufe00" <= character <= "\ufe0f":
        tex = ""
    elif len(parts := unicodedata.normalize("NFD", character)) == 2 and parts[1] == "\u0338":
        tex = parts
    else:
        return False
    pending[-1:] = reversed(tokens_of(tex))
    return True


def _form(token: str) -> str:
    return unicodedata.decomposition(token).partition(" ")[0] if len(token) == 1 else ""


@cache
def rare_symbol(command: str) -> str:
    """The character of a symbol that only other LaTeX packages have, or nothing."""
    text = unescape(re.sub(r"<[^>]*>", "", asked_of_math_core(command)))
    return text if len(text) == 1 and not text.isascii() else ""


def asked_of_math_core(latex: str) -> str:
    try:
        return LatexToMathML().convert_with_local_state(latex, displaystyle=False)
    except LatexError:
        return ""

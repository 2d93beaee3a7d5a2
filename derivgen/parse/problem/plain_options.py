"""The options whose values are words and numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from derivgen.parse.limits import MAX_DIGITS, MAX_ORDER
from derivgen.parse.names.identifiers import Identifiers
from derivgen.parse.statements.outline import Outline
from derivgen.parse.statements.splitting import Statement
from derivgen.parse.text.faults import Fault, PastLimit, Place, listed, nearest, spanning
from derivgen.parse.tokens.decorated_names import Name, read_name, whole_name
from derivgen.parse.tokens.spellings import CODE_VALUES, FLAGS
from derivgen.parse.tokens.token import Cursor, Token, spelling, split_at

_CHOICES = {
    "method": ("auto", "rules", "chain", "components", "differentials", "backprop"),
    "layout": ("numerator", "denominator"),
    "detail": ("result", "brief", "normal", "full"),
}
_SYNONYMS = {"backpropagation": "backprop", "chainrule": "chain", "differential": "differentials"}
_POINTS = {"pt": 1.0, "bp": 72.27 / 72, "mm": 72.27 / 25.4, "cm": 72.27 / 2.54, "in": 72.27, "em": 10.0, "": 1.0}
_NARROWEST, _WIDEST = 72.0, 5000.0
_STYLES = {
    "hadamard": {".*": "odot", "odot": "odot", "⊗": "otimes", "otimes": "otimes", "∘": "circ", "circ": "circ"},
    "vectors": {"bold": "bold", "arrow": "arrow", "arrows": "arrow", "plain": "plain"},
    "transpose": {"⊤": "top", "top": "top", "t": "T", "'": "prime", "prime": "prime"},
    "natural_log": {"ln": "ln", "log": "log"},
}
_DISPLAY_SIGNS = {"∂": r"\partial ", "∇": r"\nabla ", "'": "'"}


def words(tokens: Sequence[Token]) -> str:
    return spelling([token for token in tokens if token.text not in ('"', "`")]).strip("'").lower()


def plain_settings(outline: Outline) -> dict[str, Any]:
    """Fields of Options."""
    found: dict[str, Any] = {}
    for key, statements in outline.options.items():
        option = statements[-1]
        if key in _CHOICES:
            found[key] = choice(option, _CHOICES[key])
        elif key in ("graph", "exercise", "solve", "number"):
            own_number = r". For a number of your own, put `\tag{...}` after a formula" * (key == "number")
            found[key] = FLAGS[choice(option, list(FLAGS), f"Write `true` or `false`{own_number}")]
        elif key == "code":
            found[key] = CODE_VALUES[choice(option, list(CODE_VALUES), "Write `numpy`, `torch` or `false`")]
        elif key in ("order", "digits"):
            found[key] = _count(option, MAX_ORDER if key == "order" else MAX_DIGITS)
        elif key in ("title", "id", "width"):
            if option.tokens[1:]:
                raise Fault(f"unexpected text after the value of `{key}:`", option.tokens[1])
            text = option.tokens[0].style
            found[key] = _width(text, option.tokens[0]) if key == "width" else text
            if key == "id" and not re.fullmatch(r"\w[\w.:-]{0,99}", text):
                raise Fault("an id holds only letters, digits, `-`, `_`, `.` and `:`", option.tokens[0])
    return found


def _value_place(option: Statement) -> Place:
    return spanning(option.tokens)


def choice(option: Statement, choices: Sequence[str], fix: str = "") -> str:
    word = words(option.tokens).removesuffix("layout")
    word = _SYNONYMS.get(word, word)
    if word not in choices:
        close = nearest(word, choices)
        fix = fix or (f"Did you mean `{close}`? " if close else "") + f"Choose {listed(choices, 'or')}"
        raise Fault(f"`{word}` is not a value of `{option.key}:`", _value_place(option), fix)
    return word


def _count(option: Statement, limit: int) -> int:
    text = words(option.tokens)
    if not text.isdigit() or not text.strip("0") or any(token.spaced for token in option.tokens[1:]):
        raise Fault(f"`{option.key}:` takes a whole number from 1", _value_place(option))
    if len(text) > 9 or int(text) > limit:
        raise PastLimit(f"`{option.key}:` is too high", limit, _value_place(option))
    return int(text)


def _width(text: str, place: Place) -> float:
    match = re.fullmatch(r"([0-9]{1,6}\.?[0-9]*) *([a-z]*)", text.lower())
    if not match or match[2] not in _POINTS:
        raise Fault(f"`{text}` is not a length", place, "Write it as in `8cm`, `3.5in` or `240pt`")
    points = float(match[1]) * _POINTS[match[2]]
    if not _NARROWEST <= points <= _WIDEST:
        raise Fault(f"a width must be from {_NARROWEST:.0f}pt to {_WIDEST:.0f}pt", place, "Write it as in `8cm`")
    return points


def display(outline: Outline, identifiers: Identifiers) -> tuple[dict[str, str], dict[str, str]]:
    """The LaTeX of names, and other fields of Notation."""
    names, styles = {}, {}
    for item in outline.items("display"):
        *left, right = split_at(item, "=", "as", "->", ":")
        place = spanning(item)
        field = {"log": "natural_log", "product": "hadamard"}.get(words(left[0]), words(left[0])) if left else ""
        if not left or field in _STYLES:
            word = spelling(right).strip('"^{}').lower()
            field = field or next((field for field, values in _STYLES.items() if word in values), "")
            if word not in _STYLES.get(field, ()):
                fix = r"Write `NAME = \delta^{[2]}`, or one of `otimes`, `circ`, `arrows`, `plain`, `T` and `prime`"
                raise Fault(f"`{spelling(right)}` is not a notation", place, fix)
            styles[field] = _STYLES[field][word]
        elif (name := whole_name(left[0])) and len(left) == 1 and right:
            name = identifiers.meant(name)
            names[identifiers.of(name) if name in identifiers else name.identifier] = _latex(right)
        else:
            raise Fault("expected a name and how it prints", place, r"Write it as in `display: dS = \delta^{[2]}`")
    return names, styles


def _latex(tokens: list[Token]) -> str:
    """Rebuilt from names and a few signs, so that nothing else reaches TeX."""
    cursor = Cursor([token for token in tokens if token.text != '"'], tokens[0])
    parts: list[str] = []
    while cursor or not parts:
        if cursor.next.text in _DISPLAY_SIGNS:
            parts.append(_DISPLAY_SIGNS[cursor.take().text])
            continue
        name: Name = read_name(cursor)
        if cursor.next.text == "^" and not name.label:
            name = name.with_any_label(cursor)
        parts.append(f"{name.typeset(weighted=True)} ")
    return "".join(parts).strip()

"""The arguments that are no formulas: lengths, colours and an array's columns."""

from __future__ import annotations

import re
from contextlib import suppress

from derivgen.errors import DerivgenError
from derivgen.render.tex.symbols import asked_of_math_core
from derivgen.render.tex.tokens import argument, optional, peek, tokens_of

_POINTS = {"pt": 1, "em": 10, "rem": 10, "ex": 4.31, "mu": 10 / 18, "px": 0.75, "bp": 1.004, "pc": 12, "sp": 2**-16}
_POINTS |= {"mm": 2.845, "cm": 28.45, "in": 72.27, "dd": 1.07, "cc": 12.84, "nd": 1.067, "nc": 12.8}
LENGTH = re.compile(rf"\s*([-+]?)\s*(\d+[.,]?\d*|[.,]\d+)\s*({'|'.join(_POINTS)})\s*")
_LONGEST = 100  # em
_MOST_COLUMNS = 100


def length(pending: list[str]) -> str:
    """Takes a length, with braces or without, and gives it in em of 10-point type."""
    text = "".join(argument(pending)) if peek(pending) == "{" else ""
    if found := LENGTH.match(text or "".join(pending[:-40:-1])):
        if not text:
            del pending[-len(found[0]) :]
        em = min(_LONGEST, float(found[2].replace(",", ".")) * _POINTS[found[3]] / 10)
        return f"{round(-em if found[1] == '-' else em, 3):g}em"
    raise DerivgenError("a length such as 2em is missing")


def colour(name: str, model: str = "") -> str:
    """As RRGGBB. A name that a browser does not know gives black, as it does there."""
    name = name.strip()
    if model in ("rgb", "RGB", "gray"):
        with suppress(ValueError, OverflowError):
            parts = [round(float(part) * (1 if model == "RGB" else 255)) for part in name.split(",")]
            if len(parts := parts * (3 if model == "gray" else 1)) == 3:
                return bytes(parts).hex().upper()
        raise DerivgenError(f"{name} is no colour in the model {model}")
    if digits := re.fullmatch(r"#?([0-9A-F]{6})|#([0-9A-F]{3})", name.upper()):
        return digits[1] or "".join(digit * 2 for digit in digits[2])
    if not name.islower() and (dvips := re.search(r"#(\w{6})", asked_of_math_core(rf"\color{{{name}}}x"))):
        return dvips[1]
    from webcolors import name_to_hex

    with suppress(ValueError):
        return str(name_to_hex(name))[1:].upper()
    return "000000"


def columns(specification: list[str]) -> str:
    """In l, c, r and |. What else LaTeX takes there changes only the spacing."""
    pending, found = specification[::-1], ""
    while peek(pending) and len(found) + len(pending) < 10 * _MOST_COLUMNS:
        match token := pending.pop():
            case "l" | "c" | "r" | "|" | ":":
                found += token.replace(":", "|")
            case "p" | "m" | "b" | "@" | ">" | "<" | "!":
                argument(pending)
                found += "l" * token.isalpha()
            case "*" if (count := "".join(argument(pending)).strip()).isdecimal():
                pending += argument(pending)[::-1] * min(int(count[:4]), _MOST_COLUMNS)
    return found


def raw_option(pending: list[str], allowed: str = ".*") -> str:
    """Takes an optional argument as text, unless it is not of the allowed form and so belongs to the formula."""
    if peek(pending) == "[" and re.match(rf"\[\s*(?:{allowed})\s*\]", "".join(pending[:-200:-1]), re.DOTALL):
        return "".join(optional(pending) or ()).strip()
    return ""


def length_in(text: str) -> str:
    return length(tokens_of(text)[::-1])

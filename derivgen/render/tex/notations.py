r"""The small languages inside MathJax's TeX, as plain TeX: chemistry, diagrams, proof trees, frames and codes."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from derivgen.errors import DerivgenError
from derivgen.render.tex.literals import raw_option
from derivgen.render.tex.tokens import argument, joined, pairs, peek, skip, tokens_of, until

_REACTIONS = {
    "<=>": "xrightleftharpoons",
    "<-->": "xtofrom",
    "<->": "xleftrightarrow",
    "->": "xrightarrow",
    "<-": "xleftarrow",
}
_PREMISES = {  # how many each rule of a proof tree has
    f"\\{name}": count
    for count, names in enumerate(
        ["AxiomC AXC", "UnaryInfC UIC", "BinaryInfC BIC", "TrinaryInfC TIC", "QuaternaryInfC"]
    )
    for name in names.split()
}
_LABELS = {r"\LeftLabel": 0, r"\LL": 0, r"\RightLabel": 1, r"\RL": 1}
_ENCLOSURES = pairs("""
    updiagonalstrike cancel  updiagonalarrow cancel  downdiagonalstrike bcancel  horizontalstrike sout  top overline
    bottom underline  circle textcircled  radical sqrt  actuarial angl  phasorangle phase
""")
_ALONE = {"+": "+", "-": "-", "=": "=", "v": r"\downarrow", "^": r"\uparrow", "*": r"\cdot"}
_BRACED = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_WORD = re.compile(rf"(?:\$[^$]*\$|{_BRACED}|(?<=[>\]-])\[[^]]*\]|\S)+")
_PART = re.compile(
    rf"""(?P<math>\$[^$]*\$) | (?P<text>{_BRACED}) | (?P<command>\\[a-zA-Z]+)
    | (?P<script>[_^](?:{_BRACED}|\d*[+-](?![A-Za-z\d])|-?\d+|[A-Za-z]+))
    | (?P<charge>[+-](?=$|\)|\([a-z]+\)$)) | (?P<count>\d+) | (?P<letters>[A-Za-z]+)
    | (?P<bond>[-=\#]) | (?P<dot>[*.]\d*) | (?P<sign>[][(),;/])""",
    re.VERBOSE,
)


def _chemistry(pending: list[str], *, units: bool) -> str:
    """Formulas, charges, isotopes and reactions; or quantities. Whatever else mhchem has is refused."""
    words = _WORD.findall(joined(argument(pending)))
    return "{" + (r"\,".join(map(_quantity, words)) if units else " ".join(map(_species, words))) + "}"


def _quantity(word: str) -> str:
    if word[0].isdigit() or word[0] in "+-.":
        return re.sub(r"[eE]([-+]?\d+)", r"\\cdot10^{\1}", word).replace(",", "{,}")
    powers = re.sub(r"(?<=[a-zA-Z])\^?(-?\d+)", r"^{\1}", word)
    return r"\mathrm{" + re.sub(r"[.*]", r"{\\cdot}", powers).replace("//", "/") + "}"


def _species(word: str) -> str:
    if arrow := re.fullmatch(rf"({'|'.join(_REACTIONS)})(?:\[(.*?)\])?(?:\[(.*?)\])?", word):
        return rf"\{_REACTIONS[arrow[1]]}[\ce{{{arrow[3] or ''}}}]{{\ce{{{arrow[2] or ''}}}}}"
    if word in _ALONE:
        return _ALONE[word]
    amount = re.split(r"(?<![\d./])(?![\d./])|(?=[^\d./])", word, maxsplit=1)[0] if word[0].isdigit() else ""
    tex, at = amount and rf"{amount}\,", len(amount)
    while at < len(word):
        if not (part := _PART.match(word, at)):
            raise DerivgenError(rf"{word} in \ce is not understood")
        text, at = part[0], part.end()
        tex += {
            "math": f"{{{text[1:-1]}}}",
            "text": rf"\text{text}",
            "script": f"{text[0]}{{{text[1:]}}}",
            "charge": f"^{{{text}}}",
            "count": f"_{{{text}}}",
            "letters": rf"\mathrm{{{text}}}",
            "bond": "{" + text.replace("#", r"\equiv") + "}",
            "dot": rf"\cdot {text[1:]}\,",
        }.get(part.lastgroup or "", f"{text} ")
    return f"{{{tex}}}"


def _diagram(tokens: list[str]) -> str:
    """An array whose objects and upright arrows stand in every other column."""
    pending, cells = tokens[::-1], []
    while peek(pending):
        if not skip(pending, "@"):
            cells += ["{", *argument(pending), "}"] if pending[-1] == "{" else [pending.pop()]
            continue
        kind = "".join(argument(pending))
        first, second = (joined(until(pending, [kind])) if kind in "<>AV" else "" for _ in range(2))
        if kind in "<>":
            cells.append(rf"&\x{'left' if kind == '<' else 'right'}arrow[{{{second}}}]{{\quad {first}\quad}}&")
        elif kind in "AV|":
            arrow = {"A": r"\uparrow", "V": r"\downarrow", "|": r"\|"}[kind]
            cells.append(rf"\mathllap{{\scriptstyle {first}}}\Big{arrow}\mathrlap{{\scriptstyle {second}}}&&")
        elif kind in "=.":
            cells.append(r"&\xlongequal{\qquad}&" if kind == "=" else "&&")
        else:
            raise DerivgenError(f"@{kind} is no arrow of a diagram")
    return r"\begin{array}{c}" + re.sub(r"&+(?=\\\\|$)", "", joined(cells)) + r"\end{array}"


def _proof_tree(tokens: list[str]) -> str:
    """Each rule as a fraction. Whatever else bussproofs has is refused."""
    pending, trees, labels = tokens[::-1], list[str](), ["", ""]
    while peek(pending):
        command = pending.pop()
        if command not in _LABELS and not 0 <= _PREMISES.get(command, -1) <= len(trees):
            raise DerivgenError(f"{command} in a proof tree is not understood")
        text = rf"\text{{{joined(argument(pending))}}}"
        if command in _LABELS:
            labels[_LABELS[command]] = text
        elif count := _PREMISES[command]:
            premises = r"\qquad ".join(trees[-count:])
            trees[-count:], labels = [rf"{labels[0]}\dfrac{{{premises}}}{{{text}}}{labels[1]}"], ["", ""]
        else:
            trees.append(text)
    return r"\qquad ".join(trees)


def _enclosed(pending: list[str]) -> str:
    marks, _ = re.findall("[a-z]+", joined(argument(pending))), raw_option(pending)
    return _inside([f"\\{_ENCLOSURES.get(mark, 'boxed')}" for mark in marks], pending)


def _padded(pending: list[str]) -> str:
    """With its background and its border."""
    settings = [part.strip() for part in re.split("[,;]", raw_option(pending))]
    colours = [re.fullmatch(r"(?:background(?:-color)?:\s*)?(#\w+|[a-zA-Z]+)", setting) for setting in settings]
    border = [r"\boxed"] * any(setting.startswith("border") for setting in settings)
    return _inside([*border, *(rf"\shaded{{{colour[1]}}}" for colour in colours if colour)], pending)


def _inside(commands: list[str], pending: list[str]) -> str:
    return "".join(f"{command}{{" for command in commands) + f"{{{joined(argument(pending))}}}" + "}" * len(commands)


def _character(pending: list[str]) -> str:
    """The character with this code: decimal, or marked as hexadecimal, octal or literal."""
    while raw_option(pending):
        pass
    if peek(pending) == "{":
        pending += reversed([*argument(pending), r"\relax"])
    if not (
        code := re.match(r"""(?:0?x|")([\dA-Fa-f]{1,5})|'([0-7]{1,6})|`\\?(.)|(\d{1,6})""", "".join(pending[:-10:-1]))
    ):
        raise DerivgenError("the code of a character is missing")
    del pending[-len(tokens_of(code[0])) :]
    character = code[3] or chr(int(code[code.lastindex or 0], 16 if code[1] else 8 if code[2] else 10))
    if not character.isprintable():
        raise DerivgenError(f"it has the character U+{ord(character):04X}")
    if character in "#$%&_{}\\":
        return r"\backslash " if character == "\\" else f"\\{character}"
    return rf"\text{{{character}}}" if character.isascii() else character


# Each takes its arguments from the pending tokens.
REWRITTEN: dict[str, Callable[[list[str]], str]] = {
    "ce": partial(_chemistry, units=False),
    "pu": partial(_chemistry, units=True),
    "enclose": _enclosed,
    "bbox": _padded,
    "char": _character,
    "unicode": _character,
}
OWN_ENVIRONMENTS = {"CD": _diagram, "prooftree": _proof_tree}

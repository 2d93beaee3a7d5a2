"""Finds the formulas in prose, as sites write them. Prices stay prices."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

__all__ = ["CODE_SPAN", "DISPLAY_OPENING", "Math", "find_math", "math_at", "split_math"]

_ENVIRONMENTS = (
    r"(?:align(?:at|ed|edat)?|d?array|d?r?cases|CD|displaymath|eqnarray|equation|flalign|gather(?:ed)?|multline|split"
    r"|(?:[pbBvV]|small)?matrix)\*?"
)
CODE_SPAN = re.compile(r"(?<!`)(`+)(?!`)(?:[^\n]|\n(?![ \t]*\n))*?(?<!`)\1(?!`)")
DISPLAY_OPENING = re.compile(rf"\$\$|\\\\?\[|\\begin\{{{_ENVIRONMENTS}\}}")
_BODY = r"(?:\\[a-z]*(?:text|box)[a-z]*\{[^{}]*\}|\\.|[^\\$])++"  # \text{if $x > 0$} may hold dollars
_FORMS = {
    kind: re.compile(pattern, re.DOTALL)
    for kind, pattern in {
        "dollars": r"\$\$(?P<tex>(?:\\.|[^\\$]|\$(?!\$))++)\$\$",
        "github": r"\$`(?P<tex>[^`]+)`\$",
        "dollar": rf"\$(?P<tex>{_BODY})\$",
        "parentheses": r"\\\((?P<tex>(?:\\[^()]|[^\\])++)\\\)",
        "brackets": r"\\\[(?P<tex>(?:\\[^\[\]]|[^\\])++)\\\]",
        "doubled parentheses": r"\\\\\((?P<tex>(?:(?!\\\\[()]).)++)\\\\\)",
        "doubled brackets": r"\\\\\[(?P<tex>(?:\\\\\\\\|(?!\\\\[\[\]]).)++)\\\\\]",
        "definition": r"(?<![^\n])(?P<tex>\\(?:(?:re)?newcommand|def|DeclareMath\w+)\b[^\n]*\})(?=[ \t]*(?:\n|\Z))",
        "reference": r"(?P<tex>\\(?:eq)?ref\{[^{}\n]+\})",
    }.items()
}
_BEGIN = re.compile(rf"\\begin\{{({_ENVIRONMENTS})\}}")
_STOP = re.compile(r"[$\\`]")
_SIGN_OF_TEX = re.compile(r"\\[a-zA-Z{|]|[\^=]|_[{\\]|\b[a-zA-Z]_\w")
_WORD = re.compile(r"[^\W\d_]{2}|[\u3000-\u9fff]")
_OWN_LINES = re.compile(r"\\\\|\\(?:tag|label|newline)\b|\\begin\{(?:align|eqnarray|equation|gather|multline)")
_AFTER_A_DISPLAY = re.compile(r"[ \t.,;:，。]*(?:\{[#:.][^\n]*\}|\([\w:.-]+\)|</?\w+[^\n]*>)?[ \t]*(?:\n|\Z)")
_BEFORE_A_DISPLAY = re.compile(r"(?:[ \t>]|</?\w[^<>]*>)*+")
_LONGEST_IN_A_SENTENCE = 90  # characters of TeX between $$ and $$
_DEEPEST = 8  # environments of one name
_LONGEST = 20_000  # characters


class Math(NamedTuple):
    """A formula that fills `text[start:end]`, with its delimiters. Its TeX keeps its line ends."""

    start: int
    end: int
    tex: str
    display: bool
    tex_start: int


def math_at(text: str, start: int, end: int | None = None) -> Math | None:
    """The formula that opens exactly here, and closes before `end`."""
    if text[start] not in "$\\":
        return None
    end = min(len(text) if end is None else end, start + _LONGEST)
    if begin := _BEGIN.match(text, start, end):
        return _environment(text, begin, end)
    for kind, form in _FORMS.items():
        if not (match := form.match(text, start, end)):
            continue
        tex, display = match["tex"], kind in ("dollars", "brackets", "doubled brackets")
        if kind == "dollar" and not _is_formula(tex, text[match.end() : match.end() + 1]):
            return None
        if kind.endswith("brackets") and not (_stands_alone(text, match) or _SIGN_OF_TEX.search(tex)):
            return None  # within a line, \[1\] is Markdown's way to write [1]
        if kind == "dollars" and not _stands_alone(text, match):  # as on Jekyll's sites
            display = (
                len(tex) > _LONGEST_IN_A_SENTENCE or tex.rstrip(" ").endswith("\n") or bool(_OWN_LINES.search(tex))
            )
        return Math(start, match.end(), _unescaped(tex, kind.startswith("doubled")), display, match.start("tex"))
    return None


def find_math(text: str) -> Iterator[Math]:
    """The formulas of a paragraph, but for those in `code`."""
    position = 0
    while stop := _STOP.search(text, position):
        position = stop.start()
        if math := math_at(text, position):
            yield math
            position = math.end
        elif code := CODE_SPAN.match(text, position):
            position = code.end()
        else:
            position += 2 if stop[0] == "\\" else 1


def split_math(text: str) -> Iterator[tuple[str, bool]]:
    """The pieces of a line, each with whether it is math."""
    end = 0
    for math in find_math(text):
        yield text[end : math.start], False
        yield math.tex, True
        end = math.end
    yield text[end:], False


def _environment(text: str, begin: re.Match[str], end: int) -> Math | None:
    depth = 0
    for mark in re.compile(rf"\\(begin|end)\{{{re.escape(begin[1])}\}}").finditer(text, begin.start(), end):
        depth += 1 if mark[1] == "begin" else -1
        if depth > _DEEPEST:
            break
        if not depth:
            return Math(begin.start(), mark.end(), _unescaped(text[begin.start() : mark.end()]), True, begin.start())
    return None


def _is_formula(tex: str, following: str) -> bool:
    """Pandoc's rule takes dollars that hug their content and precede no digit. Others need to look like TeX."""
    if re.search(r"\n[ \t]*\n", tex) or ("`" in tex and "\\text" not in tex):
        return False
    if re.fullmatch(r"[\d.,]+(?: [^\W\d_]{2,},?)+ [\d.,]+", tex):  # "$6, or 7$"
        return False
    if tex == tex.strip() and not following.isdigit():
        return True
    if re.match(r"\d[\d.,]*[kKM]?[ ,.;)]+[^\W\d_]{2}", tex):  # "$5 for x^2, or $"
        return False
    if _SIGN_OF_TEX.search(tex):
        return True
    if following.isdigit() or not any(each.isalnum() or "∀" <= each <= "⋿" for each in tex):
        return False
    is_padded = tex[0].isspace() and tex[-1].isspace()
    is_one_name = " " not in tex.strip() and (is_padded or (tex[0] == " " and tex.isascii() and tex[1:].isalnum()))
    return is_one_name or (not _WORD.search(tex) and (is_padded or not tex[0].isdigit()))


def _stands_alone(text: str, match: re.Match[str]) -> bool:
    line_start = text.rfind("\n", 0, match.start()) + 1
    return bool(
        _BEFORE_A_DISPLAY.fullmatch(text, line_start, match.start()) and _AFTER_A_DISPLAY.match(text, match.end())
    )


def _unescaped(tex: str, doubled: bool = False) -> str:
    """Where Markdown reads a formula before the renderer does, its author escapes \\, _ and *."""
    if doubled or "\\" * 4 in tex or (r"\\{" in tex and r"\\}" in tex):
        tex = re.sub(r"\\\\\\\\|\\\\\\(?=\s)|\\(\\[^\s&\\\[]|[_*<>()])", lambda escape: escape[1] or "\\\\", tex)
    kept = r"\\\\|\\(?:text|mathrm|mathtt|operatorname)[a-z]*\{[^{}]*\}"
    return re.sub(rf"({kept})|\\(\*|_(?=[{{\\]|[^\W_](?![^\W_])))", lambda escape: escape[1] or escape[2], tex)

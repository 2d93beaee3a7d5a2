"""What the formats share to print a derivation's code: its place, and lines that fit and are still Python."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from derivgen.deferred import NamedTuple, regex
from derivgen.render.environment import fill
from derivgen.render.view import View

_CHARACTER_POINTS = 4.4  # of the typewriter type in `code.tex` and `code.typ`, with a little to spare
_LINES_KEPT_WHOLE = 10
_HANG = " " * 4
_CONTINUED = " \\"
_TOKEN = regex(r'"[^"]*"|\d[\w.]*|\w+|.')
_OPERATOR = regex(r" [-+*/@] ")


def fill_with_code(name: str, templates: Path | None, /, *, view: View, **context: object) -> str:
    """A derivation's template, filled in. If an override takes no notice of the code, the code follows it."""
    text = fill(name, templates, view=view, **context)
    if not (templates and view.code and context["solution"]):
        return text
    if text != fill(name, templates, view=view._replace(code=""), **context):
        return text
    code = fill(str(PurePosixPath(name).with_stem("code")), templates, view=view, alone=True, **context)
    return f"{text.rstrip()}\n\n{code}"


class Paragraph(NamedTuple):
    """Lines of code between blank ones, and where a page may break."""

    lines: list[str]
    breakable: bool
    holds_on: bool  # imports are no place to end a page


def code_paragraphs(code: str, points: float) -> list[Paragraph]:
    parts = re.split(r"\n\n+", "\n".join(fitted_code(code, int(points / _CHARACTER_POINTS))))
    return [
        Paragraph(part.split("\n"), part.count("\n") >= _LINES_KEPT_WHOLE, part.startswith(("import ", "from ")))
        for part in parts
    ]


def code_runs(code: str, points: float) -> dict[str, Sequence[tuple[str, str]]]:
    """For each line of `code_paragraphs`, its pieces with their kinds."""
    from derivgen.render.highlighting import highlighted

    lines = fitted_code(code, int(points / _CHARACTER_POINTS))
    return dict(zip(lines, highlighted("\n".join(lines), "python"), strict=True))


def fitted_code(code: str, columns: int) -> list[str]:
    """The code's lines, none longer than `columns`. Only a name that is longer than a line is cut."""
    lines: list[str] = []
    depth, in_docstring = 0, False
    for line in code.split("\n"):
        text = line.lstrip()
        indent = line.removesuffix(text)
        if in_docstring or text.startswith('"""'):
            in_docstring ^= text.count('"""') == 1
            lines += _prose(text, indent, columns) or [""]
            continue
        statement, _, comment = text.partition("#")
        if len(line) <= columns:
            lines.append(line)
        else:
            lines += _prose(comment.strip(), f"{indent}# ", columns)
            lines += _broken(statement.rstrip(), indent, depth, columns)
        depth += _opened(statement)
    return lines


def _prose(text: str, lead: str, columns: int) -> list[str]:
    return [lead + line for line in textwrap.wrap(text, max(columns - len(lead), 8), break_on_hyphens=False)]


def _opened(text: str) -> int:
    return sum((token in ("(", "[", "{")) - (token in (")", "]", "}")) for token in _TOKEN.findall(text))


def _broken(statement: str, indent: str, depth: int, columns: int) -> list[str]:
    lines, lead = [], indent
    while len(statement) > (room := max(columns - len(lead), 8)):
        cut = _best_cut(statement, room - len(_CONTINUED))
        head, statement = statement[:cut].rstrip(), statement[cut:].lstrip()
        depth += _opened(head)
        lines.append(lead + head + ("" if depth else _CONTINUED))
        lead = indent + _HANG
    return [*lines, lead + statement] if statement else lines


def _best_cut(statement: str, room: int) -> int:
    """The last of the outermost places: before an operator or after a comma if there is one, and not too early."""
    places, depth = [], 0
    for token in _TOKEN.finditer(statement):
        at = token.start()
        if at > room:
            break
        depth += _opened(token[0])
        if at and token[0] == " ":
            is_joint = bool(_OPERATOR.match(statement, at)) or statement[at - 1] == ","
            places.append((at >= room // 3, is_joint, -depth, at))
        elif token[0] in ("(", "[") and at < room:
            places.append((at >= room // 3, False, -depth, at + 1))
        elif at and token[0] == "." and statement[at + 1 : at + 2].isalpha():
            places.append((False, False, -room, at))  # inside a dotted name, if all else fails
    return max(places)[-1] if places else room

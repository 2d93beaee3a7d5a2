"""A formula's tree as portable TeX, and what LaTeX needs besides to set that."""

from __future__ import annotations

import re
from functools import cache
from itertools import groupby

from derivgen.deferred import replace
from derivgen.render.tex.commands import ACCENTS, MATH_STYLES, SIGNATURES
from derivgen.render.tex.symbols import SPACES, data, is_operator, kind_of
from derivgen.render.tex.tables import FENCES
from derivgen.render.tex.tokens import joined
from derivgen.render.tex.tree import Atom, Command, Fenced, Foreign, Group, Node, Nodes, Row, Scripts, Table, Text

# Web renderers disagree on escapes within \text, so these signs stand outside it.
_OUTSIDE_TEXT = {sign: f"\\{sign}" for sign in "#$%&_{}"} | {sign: f"{{{sign}}}" for sign in "<>|"}
_OUTSIDE_TEXT |= {"\\": r"\backslash", "^": r"\hat{\ }", "~": r"{\sim}"}
_TIGHT = {"array", *FENCES}
_DOUBLED = {r"\llbracket": ("[", "["), r"\rrbracket": ("]", "]"), r"\lBrace": (r"\{", "|"), r"\rBrace": ("|", r"\}")}


def to_tex(nodes: Nodes) -> str:
    pieces: list[str] = []
    for font, group in groupby(nodes, lambda node: node.font if isinstance(node, Atom) else ""):
        run = list(group)
        for node in [] if font else run:
            is_spaced = kind_of(node) in ("bin", "rel") and bool(pieces) and pieces[-1] != " "
            pieces += [" "] * is_spaced + [_node(node)] + [" "] * (is_spaced or (not pieces and kind_of(node) == "rel"))
        pieces += [f"\\{font}{{{joined(map(_node, run))}}}"] if font else []
    return joined(pieces[:-1] if pieces[-1:] == [" "] else pieces)


def row_tex(row: Row) -> str:
    r"""A [ or a * at its start would belong to the \\ or the \begin before it."""
    return re.sub(r"^(?=[*[])", "{}", " & ".join(map(to_tex, row.cells)))


def row_end(row: Row) -> str:
    return rf" \\[{row.gap}] " if row.gap else r" \\ "


def opening(kind: str, width: int) -> str:
    return rf"\begin{{{kind}}}" + (f"{{{(width + 1) // 2}}}" if kind.startswith(("alignat", "alignedat")) else "")


def _node(node: Node) -> str:
    match node:
        case Atom(token):
            return token
        case Text():
            return _text(node)
        case Group([Atom(_, font) as first, *rest]) if font and all(getattr(n, "font", "") == font for n in rest):
            return to_tex([first, *rest])
        case Group(body):
            return f"{{{to_tex(body)}}}"
        case Command():
            return _command(node)
        case Scripts():
            return _scripts(node)
        case Fenced(left, body, right):
            return _fenced(left, to_tex(body), right)
        case Table():
            return _table(node)
        case Foreign(_, source):
            return source


def _text(node: Text) -> str:
    def styled(run: str) -> str:
        for style in node.styles or ["text"]:
            run = f"\\{style}{{{run}}}"
        return run

    runs = filter(None, re.split(r"([#$%&_{}<>|\\^~])", node.text))
    return joined(_OUTSIDE_TEXT.get(run) or styled(run) for run in runs)


def _fenced(left: str, body: str, right: str) -> str:
    if left in _DOUBLED or right in _DOUBLED:  # no font of LaTeX's own can stretch them
        (outer_left, left), (right, outer_right) = _DOUBLED.get(left, (left, ".")), _DOUBLED.get(right, (".", right))
        return _fenced(outer_left, rf"\!{_fenced(left, body, right)}\!", outer_right)
    return joined([r"\left", left, body, r"\right", right])


def _scripts(node: Scripts) -> str:
    base = node.base
    tex = to_tex([base])
    if isinstance(base, Command) and base.name in ACCENTS and "\\" in tex[1:]:
        tex = f"{{{tex}}}"  # amsmath takes the scripts of an accent on an accent as double
    elif not tex or tex in SPACES:
        tex += "{}"
    limits = node.limits if is_operator(base) else ""
    scripts = [f"{mark}{{{to_tex(s)}}}" for mark, s in (("_", node.below), ("^", node.above)) if s is not None]
    return joined([tex, limits, *scripts])


def _command(node: Command) -> str:
    name, arguments = node.name, [to_tex(argument) for argument in node.arguments]
    braced = "".join(f"{{{argument}}}" for argument in arguments)
    if name in MATH_STYLES:
        return joined([f"\\{name}", *arguments])
    if SIGNATURES.get(name) == "d" and node.settings == ["."]:
        return "{}"
    if SIGNATURES.get(name) == "d":
        return r"\!".join(f"\\{name}{end}" for end in _DOUBLED.get(node.settings[0], node.settings))
    match name:
        case "textcolor":
            coloured = rf"\textcolor{{#{node.settings[0]}}}{braced}"
            return rf"\math{kind_of(node)}{{{coloured}}}" if kind_of(node) in ("bin", "rel") else coloured
        case "shaded":
            return rf"\colorbox{{#{node.settings[0]}}}{_boxed(arguments)}"
        case "raised":
            return rf"\raisebox{{{node.settings[0]}}}{_boxed(arguments)}"
        case "mathreflectbox":
            return rf"\reflectbox{_boxed(arguments)}"
        case "textcircled":
            return rf"\text{{\textcircled{{$\scriptstyle {arguments[0]}$}}}}"
        case "not" if len(node.arguments[0]) == 1 and isinstance(node.arguments[0][0], Atom):
            return joined([r"\not", *arguments])
        case "not":
            return rf"\cancel{braced}"
        case "sideset":
            return r"\sideset" + braced.replace("{{}", "{")
        case "operatorname" | "operatorname*":
            plain = re.sub(r"\\mathrm\{(\w+)\}", r"\1", arguments[0]).replace(" - ", "-")
            if re.fullmatch(r"(?:[a-zA-Z0-9-]|\\[,:; ])+", plain):
                return f"\\{name}{{{plain}}}"
            return rf"\mathop{{{{}}{arguments[0]}}}" + r"\nolimits" * (name == "operatorname")
    option = "" if node.option is None else f"[{{{to_tex(node.option)}}}]"
    settings = "".join(f"{{{'' if setting == '.' else setting}}}" for setting in node.settings)
    return f"\\{name}{option}{settings}{braced}"


def _boxed(arguments: list[str]) -> str:
    return f"{{${arguments[0] or '{}'}$}}"


def _table(table: Table) -> str:
    texts, rows = [row_tex(row) for row in table.rows], []
    for row, tex, below in zip(table.rows, texts, [*texts[1:], ""], strict=True):
        if not row.gap and table.kind in _TIGHT and "frac" in tex + below:  # LaTeX would let them touch
            row = replace(row, gap="1em" if "dfrac" in tex or "displaystyle" in tex else "0.4em")
        rows += [r"\hline " * row.ruled + tex, row_end(row)]
    rows[-1] = f"{rows[-1]}\\hline" if table.ruled else ""
    columns = f"{{{table.columns}}}" if table.kind.endswith("array") else ""
    return f"{opening(table.kind, table.width)}{columns}{''.join(rows)}\\end{{{table.kind}}}"


@cache
def _lacking() -> dict[str, str]:
    lines = [line for line in data("for_latex.tex").splitlines() if line[0] != "%"]
    return {re.findall(r"\\\w+", line)[1]: line for line in lines}


def definitions_for(tex: str) -> list[str]:
    """The lines that define what the TeX uses and a plain LaTeX may lack."""
    needed, texts = set[str](), [tex]
    while texts:
        found = {*re.findall(r"\\[a-zA-Z]+", texts.pop())} & _lacking().keys() - needed
        needed |= found
        texts += [_lacking()[name] for name in found]
    return [line for name, line in _lacking().items() if name in needed]

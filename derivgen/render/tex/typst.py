"""A formula's tree as Typst math. Every character is written out escaped, so none can become Typst code."""

from __future__ import annotations

import re
import unicodedata

from derivgen.errors import DerivgenError
from derivgen.render.tex.commands import ACCENTS, ARROWS, MATH_STYLES, SIZES, SPANS
from derivgen.render.tex.symbols import LIMIT_FUNCTIONS, SPACES, SYMBOLS, is_operator, kind_of
from derivgen.render.tex.tables import FENCES
from derivgen.render.tex.tree import Atom, Command, Fenced, Foreign, Group, Node, Nodes, Row, Scripts, Table, Text

DISPLAY, INLINE, SCRIPT, SMALLEST = range(4)
_STYLES = ["display", "inline", "script", "sscript"]
_TEXT_FONTS = '("New Computer Modern", ..(text.font,).flatten().slice(1))'  # in place of the math font
_BETWEEN = "/**/"  # a space would be printed beside text
_NOTHING = 'class("normal", "")'
_KINDS = {
    "op": "large",
    "bin": "binary",
    "rel": "relation",
    "open": "opening",
    "close": "closing",
    "punct": "punctuation",
}
_FONTS = {"mathrm": "upright(%s)", "mathbf": "bold(upright(%s))", "mathit": "italic(%s)", "mathsf": "sans(upright(%s))"}
_FONTS |= {"mathtt": "mono(%s)", "mathcal": "cal(%s)", "mathscr": "scr(%s)", "mathbb": "bb(%s)", "mathfrak": "frak(%s)"}
_TEXT_STYLES = {"textbf": "bold", "textit": "italic", "textsf": "sans", "texttt": "mono"}
_TEXT_SETTINGS = {"textbf": 'weight: "bold", ', "textit": 'style: "italic", '}
_CANCELS = {"cancel": "", "bcancel": ", inverted: #true", "xcancel": ", cross: #true", "sout": ", angle: #90deg"}
_FRAMES = {
    "boxed": "stroke: 0.4pt, inset: 3pt",
    "angl": "stroke: (top: 0.4pt, right: 0.4pt), inset: (top: 1pt, right: 1pt)",
    "textcircled": "stroke: 0.4pt, radius: 50%, inset: 2pt",
    "shaded": 'fill: rgb("{}"), inset: 3pt',
}
_OVERLAPS = {"mathrlap": 0.0, "mathclap": 0.5, "mathllap": 1.0, "vphantom": 0.0}  # the share that hangs to the left
_MODULI = {"bmod": 'class("binary", "mod")', "mod": '#h(0.7em)"mod"#h(0.33em)%s', "pod": r"#h(0.5em)/**/\(%s/**/\)"}
_MODULI["pmod"] = _MODULI["pod"].replace("%s", '"mod"#h(0.33em)/**/%s')


def typst_string(text: str) -> str:
    return '"' + re.sub(r'[\\"\x00-\x1f]', lambda match: f"\\u{{{ord(match[0]):x}}}", text) + '"'


def to_typst(nodes: Nodes, style: int = DISPLAY) -> str:
    """Without the dollars. A box forgets the style around it, so that is followed here."""
    pieces, before = [], "open"
    for node, after in zip(nodes, [*nodes[1:], None], strict=False):
        kind, following = "op" if is_operator(node) else kind_of(node), kind_of(after) if after else "close"
        if node == Atom(r"\dots") and following in ("bin", "rel", "op"):  # as amsmath does
            node = Atom(r"\cdots")
        math = _node(node, style)
        if kind == "bin" and (
            before not in ("ord", "close", "inner") or (after and following in ("rel", "close", "punct"))
        ):
            kind, math = "ord", _classed("ord", math)  # a sign, as TeX decides it
        is_bar = isinstance(node, Command) and node.name.endswith("frac") and following == "ord"
        pieces.append(math + "#h(0.15em)" * is_bar)
        is_space = getattr(node, "token", "") in SPACES or getattr(node, "name", "") == "hspace"
        before = before if is_space else kind
    return _BETWEEN.join(pieces) or _NOTHING


def _whole_height(math: str) -> str:
    """Code for an inline equation that takes its full height. Otherwise it may reach into the lines beside it."""
    return f'text(top-edge: "bounds", bottom-edge: "bounds", ${math}$)'


def _classed(kind: str, math: str) -> str:
    return f'class("{_KINDS.get(kind, "normal")}", {math})'


def _node(node: Node, style: int) -> str:
    match node:
        case Atom(token, font):
            return _FONTS[font] % _atom(token) if font else _atom(token)
        case Text():
            return _text(node)
        case Group([Atom() as atom]) if kind_of(atom) == "ord" and not is_operator(atom):
            return _node(atom, style)
        case Group(body):
            return _classed("ord", to_typst(body, style))
        case Command():
            return _command(node, style)
        case Scripts():
            return _scripts(node, style)
        case Fenced(left, body, right):
            return _fenced(left, to_typst(body, style), right)
        case Table():
            left, right = FENCES.get(node.kind, (".", "."))
            return _table(node) if left == right == "." else _fenced(left, _table(node), right)
        case Foreign(name):
            raise DerivgenError(f"{name} is not defined", fix="Give it with --macros")


def _escaped(character: str) -> str:
    if len(character) > 1:
        return f"#symbol({typst_string(character)})"
    return character if character.isascii() and character.isalnum() else f"\\u{{{ord(character):x}}}"


def _atom(token: str) -> str:
    if token in SPACES:
        return f"#h({SPACES[token]:.3f}em)"
    if not (symbol := SYMBOLS.get(token)):
        name = re.sub("(?<=lim)(?=[is])", "\u2009", token[1:])
        return f'op("{name}", limits: #{str(token[1:] in LIMIT_FUNCTIONS).lower()})' if name else _escaped(token)
    if symbol.kind == "op" or symbol.character.isalpha():
        return _escaped(symbol.character)
    math = _classed(symbol.kind, _escaped(symbol.character))
    return f"op({math})" if symbol.kind == "inner" else math


def _text(node: Text) -> str:
    string = typst_string(node.text.replace("\xa0", " "))
    if max(node.text, default="") > "\x7f":  # math mode would not join the letters of every script
        settings = "".join(_TEXT_SETTINGS.get(name, "") for name in node.styles)
        return f"#box(context text({settings}font: {_TEXT_FONTS}, {typst_string(node.text.replace(' ', chr(0xA0)))}))"
    for name in node.styles or [""]:
        string = f"{_TEXT_STYLES.get(name, 'upright')}({string})"
    return string if "textit" in node.styles or not node.styles else f"upright({string})"


def _delimiter(token: str, kind: str) -> str:
    return _NOTHING if token == "." else _classed(kind, _escaped(SYMBOLS[token].character))


def _fenced(left: str, math: str, right: str) -> str:
    return f"lr({_BETWEEN.join([_delimiter(left, 'open'), math, _delimiter(right, 'close')])})"


def _attached(base: str, style: int, **scripts: Nodes | None) -> str:
    smaller = max(SCRIPT, min(SMALLEST, style + 1))
    return f"attach({base}{''.join(f', {at}: {to_typst(nodes, smaller)}' for at, nodes in scripts.items() if nodes)})"


def _scripts(node: Scripts, style: int) -> str:
    base, math = node.base, _node(node.base, style)
    is_brace = isinstance(base, Command) and base.name in SPANS and not base.name.endswith("line")
    if is_brace or (is_operator(base) and node.limits == r"\limits"):
        return _attached(f"limits({math})", style, b=node.below, t=node.above)
    if is_operator(base) and not node.limits:
        return _attached(math, style, b=node.below, t=node.above)
    return _attached(math, style, br=node.below, tr=node.above)


def _box(nodes: Nodes, style: int) -> str:
    return _whole_height(f"{_STYLES[style]}({to_typst(nodes, style)})")


def _command(node: Command, style: int) -> str:
    name, settings = node.name, node.settings
    first = node.arguments[0] if node.arguments else []
    if name in MATH_STYLES:
        return f"{_STYLES[MATH_STYLES.index(name)]}({to_typst(first, MATH_STYLES.index(name))})"
    if name.endswith(("frac", "binom")):
        return _fraction(node, style)
    if name in ARROWS:
        arrow = f"limits(stretch({_escaped(ARROWS[name])}, size: #(100% + 0.8em)))"
        return _classed("rel", _attached(arrow, style, t=first, b=node.option))
    if name.rstrip("lrm") in SIZES:
        kind = {"l": "open", "r": "close", "m": "rel"}.get(name[-1], "ord")
        return _classed(kind, f"stretch({_delimiter(settings[0], 'open')}, size: #{SIZES[name.rstrip('lrm')]}em)")
    if name in _FRAMES:
        return f"#box({_FRAMES[name].format(*settings)}, {_box(first, DISPLAY if name == 'boxed' else style)})"
    if name in _OVERLAPS:
        shown, share = "hide(it)" if name == "vphantom" else "it", _OVERLAPS[name]
        spaces = f"h(-{share} * width) + {shown} + h(-{1 - share} * width)"
        return f"#context {{ let it = box({_box(first, style)}); let width = measure(it).width; {spaces} }}"
    match name:
        case "overset" | "underset":
            place = {"t" if name == "overset" else "b": first}
            return _classed(kind_of(node), _attached(f"limits({to_typst(node.arguments[1], style)})", style, **place))
        case "mathchoice":
            return to_typst(node.arguments[style], style)
        case "sideset":
            left, right = (
                next((n for n in side if isinstance(n, Scripts)), Scripts(node)) for side in node.arguments[:2]
            )
            base = to_typst(node.arguments[2], style)
            corners = _attached(base, style, bl=left.below, tl=left.above, br=right.below, tr=right.above)
            return f"op({corners}, limits: #true)"
        case "raised":
            return f"#box(move(dy: -({settings[0]}), {_box(first, style)}))"
        case "mathreflectbox":
            return f"#box(scale(x: -100%, {_box(first, style)}))"
        case "hphantom":
            return f"#context h(measure({_box(first, style)}).width)"
        case "hspace":
            return f"#h({settings[0]})"
        case "rule":
            return f"#box(width: {settings[0].lstrip('-')}, height: {settings[1].lstrip('-')}, fill: black)"
        case "middle":
            return (
                _NOTHING if settings == ["."] else _classed("ord", f"mid({_escaped(SYMBOLS[settings[0]].character)})")
            )
    return _wrapped(node, to_typst(first, style), style)


def _wrapped(node: Command, math: str, style: int) -> str:
    """A command of one argument, which is `math`."""
    name = node.name
    if name in ACCENTS:
        return f"accent({math}, {typst_string(ACCENTS[name])})"
    if name in SPANS:
        return f"{name}({math})"
    if name in _CANCELS:
        return f"cancel({math}{_CANCELS[name]})"
    if name in _MODULI:
        return _MODULI[name].replace("%s", math)
    match name:
        case "operatorname" | "operatorname*" | "mathop":
            hyphenated = math.replace(_atom("-"), '"-"') if name != "mathop" else math
            return f"op({hyphenated}, limits: #{str(name != 'operatorname').lower()})"
        case "sqrt":
            return f"root({to_typst(node.option, SMALLEST)}, {math})" if node.option else f"sqrt({math})"
        case "boldsymbol":
            return f"bold({math})"
        case "textcolor":
            return f'#text(fill: rgb("{node.settings[0]}"), ${math}$)'
        case "phantom":
            return f"#hide(${math}$)"
        case "phase":
            return f"angle{_BETWEEN}underline({math})"
        case "not":
            return _classed(
                kind_of(node), _negated(node.arguments[0]) or f"cancel({math}, angle: #20deg, length: #1em)"
            )
    return _classed(name.removeprefix("math"), math)  # \mathrel and the like, and \smash


def _negated(nodes: Nodes) -> str:
    """The struck sign, if Unicode has it as one character."""
    symbol = SYMBOLS.get(nodes[0].token) if len(nodes) == 1 and isinstance(nodes[0], Atom) else None
    struck = unicodedata.normalize("NFC", f"{symbol.character}\u0338") if symbol else ""
    return _escaped(struck) if len(struck) == 1 else ""


def _fraction(node: Command, style: int) -> str:
    left, right, thickness, chosen = node.settings or (
        ("(", ")", "0", "") if "binom" in node.name else (".", ".", "", "")
    )
    own = int(chosen) if chosen in tuple("0123") else {"d": DISPLAY, "t": INLINE}.get(node.name[0], style)
    inner = min(SMALLEST, own + 1)
    top, bottom = (to_typst(part, inner) for part in node.arguments)
    if not re.fullmatch(r"[0.]+[a-z]*", thickness):
        math = f"frac({top}, {bottom})"
    elif (left, right) == ("(", ")"):
        math, left, right = f"binom({top}, {bottom})", ".", "."
    else:
        math = f"mat(delim: #none, row-gap: #0.2em, {_STYLES[inner]}({top}); {_STYLES[inner]}({bottom}))"
    math = math if left == right == "." else _fenced(left, math, right)
    return math if own == style else f"{_STYLES[own]}({math})"


def cell_typst(table: Table, cell: Nodes, column: int, style: int = DISPLAY) -> str:
    """As in amsmath, the right half of a pair begins with an empty atom, so that its sign has space before it."""
    return to_typst([Group([]), *cell] if table.kind.startswith("aligned") and column % 2 else cell, style)


def _table(table: Table) -> str:
    """A matrix without brackets. In a cell, & after the content aligns it right, and before it left."""
    is_paired = table.kind.startswith("aligned")
    style = DISPLAY if is_paired or table.kind == "gathered" else SCRIPT if table.kind[0] == "s" else INLINE
    aligns = "rl" * table.width if is_paired else "ll" if table.kind == "cases" else table.columns.replace("|", "")
    if "|" in table.columns or table.ruled or any(row.ruled for row in table.rows):
        return _ruled_table(table, aligns.ljust(table.width, "c"), style)
    rows = []
    for row in table.rows:
        cells = []
        for column, cell in enumerate(_filled(table, row)):
            gap = "wide " if table.kind == "aligned" and column and not column % 2 else ""
            math = f"{gap}{_STYLES[style]}({cell_typst(table, cell, column, style)})"
            cells.append({"l": f"&{math}", "r": f"{math}&"}.get(aligns[column : column + 1], math))
        rows.append(", ".join(cells))
    options = ["delim: #none", *["column-gap: #0em"] * is_paired]
    if style != INLINE:
        options.append("row-gap: #0.7em" if style == DISPLAY else "row-gap: #0.1em, column-gap: #0.4em")
    margin = "#h(0.3em)" * (table.kind in ("array", "cases"))
    return f"{margin * (table.kind == 'array')}mat({', '.join(options)}, {'; '.join(rows)}){margin}"


def _filled(table: Table, row: Row) -> list[Nodes]:
    return row.cells + [[]] * (table.width - len(row.cells))


def _ruled_table(table: Table, aligns: str, style: int) -> str:
    """A grid, since the rules of a matrix stick out of its frame. The matrix around it centres it on the axis."""
    across = [at for at, ruled in enumerate([*(row.ruled for row in table.rows), table.ruled]) if ruled]
    down = [len(table.columns[:at].replace("|", "")) for at, sign in enumerate(table.columns) if sign == "|"]
    rules = [f"grid.hline(y: {at}, stroke: 0.4pt)" for at in across]
    rules += [f"grid.vline(x: {min(at, table.width)}, stroke: 0.4pt)" for at in down]
    cells = [
        f"box(height: 1em, baseline: 0.25em) + box({_box(c, style)})" for r in table.rows for c in _filled(table, r)
    ]
    sides = "".join({"l": "left", "r": "right"}.get(side, "center") + " + horizon, " for side in aligns)
    grid = f"grid(columns: {table.width}, align: ({sides}), inset: (x: 0.5em, y: 0.2em), {', '.join(rules + cells)})"
    return f"mat(delim: #none, #box(text(dir: ltr, {grid})))"

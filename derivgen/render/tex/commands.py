"""The commands that stay in a formula's tree, and what each takes."""

from __future__ import annotations

from derivgen.errors import DerivgenError
from derivgen.render.tex.symbols import FUNCTIONS, LIMIT_FUNCTIONS, SPACES, SYMBOLS, kind_of
from derivgen.render.tex.tokens import pairs
from derivgen.render.tex.tree import Command, Group, Nodes

# Each with its combining character.
ACCENTS = pairs("""
    grave \u0300 acute \u0301 hat \u0302 widehat \u0302 tilde \u0303 widetilde \u0303 bar \u0304 breve \u0306 dot \u0307
    ddot \u0308 dddot \u20db ddddot \u20dc mathring \u030a check \u030c widecheck \u030c vec \u20d7 utilde \u0330
    overrightarrow \u20d7 overleftarrow \u20d6 overleftrightarrow \u20e1 overleftharpoon \u20d0 overrightharpoon \u20d1
    underrightarrow \u20ef underleftarrow \u20ee underleftrightarrow \u034d
""")
TEXT_ACCENTS = pairs("""
    ` \u0300 ' \u0301 ^ \u0302 ~ \u0303 = \u0304 u \u0306 . \u0307 " \u0308 r \u030a H \u030b v \u030c c \u0327
""")
TEXT_LETTERS = pairs("i ı  j ȷ  o ø  O Ø  l ł  L Ł  ae æ  AE Æ  oe œ  OE Œ  ss ß")
ARROWS = pairs("""
    xrightarrow → xleftarrow ← xleftrightarrow ↔ xRightarrow ⇒ xLeftarrow ⇐ xLeftrightarrow ⇔ xmapsto ↦ xlongequal =
    xhookrightarrow ↪ xhookleftarrow ↩ xtwoheadrightarrow ↠ xtwoheadleftarrow ↞ xtofrom ⇄ xrightleftharpoons ⇌
    xleftrightharpoons ⇋ xrightharpoonup ⇀ xrightharpoondown ⇁ xleftharpoonup ↼ xleftharpoondown ↽
""")
SPANS = [f"{side}{shape}" for side in ("over", "under") for shape in ("line", "brace", "bracket", "paren")]
CLASSES = [f"math{kind}" for kind in "ord op bin rel open close punct inner".split()]
SIZES = {"big": 1.2, "Big": 1.8, "bigg": 2.4, "Bigg": 3.0}  # of a delimiter, in em
MATH_STYLES = ["displaystyle", "textstyle", "scriptstyle", "scriptscriptstyle"]
FONTS = {f"math{font}" for font in "rm bf it sf tt cal scr bb frak normal".split()}
STYLES = {"emph", *(f"text{style}" for style in ",rm,sf,tt,bf,md,it,up,normal".split(","))}
_INFIXES = {"over": "frac", "choose": "binom", "abovewithdelims": "genfrac"}

# m is a formula, o an optional one, u one in upright letters, l a length, c a colour, d a delimiter, r plain text, and
# x an option that is left out.
SIGNATURES = {
    **dict.fromkeys([*ACCENTS, *SPANS, *CLASSES], "m"),
    **dict.fromkeys("boldsymbol boxed not phantom hphantom vphantom mathllap mathrlap mathclap".split(), "m"),
    **dict.fromkeys("cancel bcancel xcancel sout pmod pod mod mathreflectbox textcircled angl phase".split(), "m"),
    **dict.fromkeys("frac dfrac tfrac binom dbinom tbinom overset underset".split(), "mm"),
    **dict.fromkeys([*ARROWS, "sqrt"], "om"),
    **dict.fromkeys([size + side for size in SIZES for side in ("", "l", "r", "m")], "d"),
    **dict.fromkeys([*MATH_STYLES, "over", "choose", "bmod"], ""),
    **pairs("""
        middle d  operatorname u  genfrac ddrrmm  abovewithdelims ddl  sideset mmm  mathchoice mmmm  color c
        textcolor cm  shaded cm  hspace l  rule xll  smash xm  raised lm
    """),
}
_FUNCTIONS = {f"\\{name}" for name in FUNCTIONS + LIMIT_FUNCTIONS}


def is_symbol(token: str) -> bool:
    return token in SYMBOLS or token in SPACES or token in _FUNCTIONS


def restyled(styles: tuple[str, ...], command: str) -> tuple[str, ...]:
    r"""The styles of text inside a command such as \textbf."""
    command = ("textup" if "textit" in styles else "textit") if command == "emph" else command
    family = {"textsf", "texttt"}
    undone = {"textmd": {"textbf"}, "textup": {"textit"}, "textnormal": {*styles}, "textrm": family}
    kept = {*styles} - (family if command in family else undone.get(command, set()))
    return tuple(sorted(kept | ({command} & {"textbf", "textit", *family})))


def with_infix(nodes: Nodes) -> Nodes:
    r"""A cell in which \over has taken what stands on its two sides, and each switch what follows it."""
    infixes = [(at, node) for at, node in enumerate(nodes) if isinstance(node, Command) and node.name in _INFIXES]
    if not infixes:
        return _with_switches(nodes)
    if len(infixes) > 1:
        raise DerivgenError(r"it has two of \over and the like in one group", fix="Add braces")
    at, infix = infixes[0]
    sides = [_with_switches(nodes[:at]), _with_switches(nodes[at + 1 :])]
    return [Command(_INFIXES[infix.name], sides, infix.settings and [*infix.settings, ""])]


def _with_switches(nodes: Nodes) -> Nodes:
    """Each run between switches stands in the colour and the style that are in force there."""
    done: Nodes = []
    run, colour, style = done, list[str](), ""
    for node, after in zip(nodes, [*nodes[1:], Group([])], strict=False):
        if not (isinstance(node, Command) and node.name in ("color", *MATH_STYLES) and not node.arguments):
            run.append(node)
            continue
        colour, style = (node.settings, style) if node.name == "color" else (colour, node.name)
        is_spaced = kind_of(after) == "rel" or (kind_of(after) == "bin" and done)
        run = [Group([])] if colour and is_spaced else []  # a colour's group would take the space from its first sign
        coloured: Nodes = [Command("textcolor", [run], colour)] if colour else run
        done += [Command(style, [coloured])] if style else coloured
    return done

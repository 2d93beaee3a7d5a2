"""Which characters each engine can set, and what is said of the others."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator

from derivgen.documents.handout.languages import SCRIPTS, fonts_for, script_of
from derivgen.render import escape_latex
from derivgen.render.tex.symbols import COMMANDS

# What LaTeX's T1 fonts have as one glyph, and so may stand in the document as itself.
_T1_LETTERS = re.compile('((?:[À-ÖØ-öø-ĥĨ-ķĹ-ľŁ-ňŊ-ťŨ-žȘ-ț«»‹›„‚‘’“”–—](?![\u0300-\u036f]))+|"|,(?=,))')
_T1_COMMANDS = {'"': r"\textquotedbl{}", ",": ",{}"}
_UNSEEN = re.compile("[\xad\u200b\u200d\u200e\u200f\u2060\ufe0e\ufe0f\ufeff]")
_STAND_IN = re.compile(r"\{\[\}U\+([0-9A-F]+)\{\]\}")  # what `escape_latex` writes for a character that it lacks
_SHOWN = 8  # characters in a warning


def latex_text(text: str) -> str:
    runs = enumerate(_T1_LETTERS.split(unicodedata.normalize("NFC", _UNSEEN.sub("", text))))
    return "".join(_T1_COMMANDS.get(run, run) if position % 2 else escape_latex(run) for position, run in runs)


def with_own_characters(tex: str) -> tuple[str, list[str]]:
    """The document with the author's characters in place of their codes, and which those are."""
    tex = _STAND_IN.sub(_as_symbol, tex)
    lacking = sorted({character for code in _STAND_IN.findall(tex) if (character := chr(int(code, 16))) >= "\xa0"})
    return _STAND_IN.sub(lambda code: own if (own := chr(int(code[1], 16))) >= "\xa0" else code[0], tex), lacking


def _as_symbol(code: re.Match[str]) -> str:
    command = COMMANDS.get(chr(int(code[1], 16)))
    return rf"\ensuremath{{{command}}}" if command else code[0]


def needs_system_fonts(text: str) -> bool:
    """Typst's own have Arabic only as a typewriter writes it."""
    return bool(fonts_for(text, "") or _undrawable(text, system_fonts=False))


def missing_in_typst(text: str) -> list[str]:
    """The characters that no font has."""
    return _undrawable(_undrawable(text, system_fonts=False), system_fonts=True)


def _undrawable(characters: Iterable[str], *, system_fonts: bool) -> list[str]:
    """Typst draws an empty box without a word, unless it is asked for PDF/A. Then it names the line of each."""
    unusual = sorted({c for c in characters if c > "\u017f" and not c.isspace() and unicodedata.category(c) != "Cf"})
    if not unusual:
        return []
    import typst

    source = "".join(f"{character}\n\n" for character in unusual)
    try:
        typst.compile(source.encode(), pdf_standards="a-2b", timestamp=0, ignore_system_fonts=not system_fonts)
    except typst.TypstError as error:
        return sorted({unusual[int(line) // 2] for line in re.findall(r"\.typ:(\d+):", error.diagnostic)})
    return []


def complaints(lacking: Iterable[str], engine: str) -> Iterator[tuple[list[str], str]]:
    """One warning for all the characters that have the same remedy."""
    groups: dict[str, list[str]] = defaultdict(list)
    for character in lacking:
        groups[_font_to_install(character) if engine == "typst" else ""].append(character)
    for advice, characters in groups.items():
        shown = " ".join(c if c.isprintable() else f"U+{ord(c):04X}" for c in characters[:_SHOWN])
        shown += f" and {len(characters) - _SHOWN:,} more characters" if characters[_SHOWN:] else ""
        if engine == "typst":
            yield characters, f"no font on this machine has {shown}, so empty boxes are printed{advice}"
        else:
            yield characters, f"LaTeX's fonts lack {shown}, so their codes are printed. Use --engine typst for a PDF"


def _font_to_install(character: str) -> str:
    if script := SCRIPTS.get(script_of(character)):
        font, package = re.sub("(?<=CJK) ..", "", script.font), script.package
    elif unicodedata.category(character) == "So":
        font, package = "Noto Color Emoji", "fonts-noto-color-emoji"
    elif character.isalpha():
        font, package = f"Noto Sans {script_of(character).title()}".replace(" Latin", ""), "fonts-noto-core"
    else:
        return ""
    return f". Install the font {font} (on Debian: {package})"

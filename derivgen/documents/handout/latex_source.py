"""What a LaTeX document needs for its formulas and its characters, whichever template frames it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from derivgen.documents.handout.engines import BEGIN_DOCUMENT
from derivgen.documents.handout.languages import script_of
from derivgen.documents.handout.letters import with_own_characters
from derivgen.render.tex.latex import definitions_for

# mathrsfs.sty may be there without its font, with which scrload.tex comes. Euler's script always is.
_SCRIPT_FONT = (
    r"\ifdefined\mathscr\else\IfFileExists{scrload.tex}{\usepackage{mathrsfs}}"
    r"{\DeclareMathAlphabet{\mathscr}{U}{eus}{m}{n}}\fi "
)
# Where LaTeX has Cyrillic, a letter that the current font lacks is taken from there.
_CYRILLIC = (
    r"\IfFileExists{t2aenc.def}{\usepackage[T2A,T1]{fontenc}\DeclareFontFamilySubstitution{T2A}{lmr}{cmr}"
    r"\DeclareFontFamilySubstitution{T2A}{lmtt}{cmtt}\def\TextSymbolUnavailable{\UseTextSymbol{T2A}}}{}"
)
# A character that no package has defined prints as its code, and the log says so.
_AS_CODE = (
    r"\def\ascode#1#2{\ifcsname u8:\detokenize{#1}\endcsname\else\wlog{derivgen lacks #2}"
    r"\DeclareUnicodeCharacter{#2}{{[}U+#2{]}\allowbreak}\fi}"
)


def latex_source(text: str, more: Sequence[str] = ()) -> str:
    """The document with those additions. They take no line of their own, so that TeX's line numbers stay true."""
    text, lacking = with_own_characters(text)
    additions = [*[_SCRIPT_FONT] * (r"\mathscr" in text), *definitions_for(text), *more]
    if lacking:
        cyrillic = _CYRILLIC * ("CYRILLIC" in map(script_of, lacking))
        codes = "".join(rf"\ascode{{{character}}}{{{ord(character):04X}}}" for character in lacking)
        additions.append(rf"\ifdefined\pdftexversion {cyrillic}{_AS_CODE}{codes}\fi ")
    return text.replace(BEGIN_DOCUMENT, "".join(additions) + BEGIN_DOCUMENT, 1)


def declared_as_codes(log: str) -> list[str]:
    return [chr(int(code, 16)) for code in re.findall(r"^derivgen lacks (\w+)$", log, re.MULTILINE)]

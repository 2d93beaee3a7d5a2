"""A page's language, which decides its hyphenation, its direction and the fonts that it prefers."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

from derivgen.render.tex.tokens import pairs


class Script(NamedTuple):
    language: str  # the one that is meant unless some letters say otherwise
    font: str  # the one to install
    package: str = "fonts-noto-core"  # Debian's
    others: tuple[str, ...] = ()  # what macOS and Windows have


_CJK = "fonts-noto-cjk"
# By the first word of a letter's Unicode name.
SCRIPTS = {
    "CYRILLIC": Script("ru", "Noto Serif"),
    "GREEK": Script("el", "Noto Serif"),
    "HIRAGANA": Script("ja", "Noto Serif CJK JP", _CJK, ("Noto Sans CJK JP", "Hiragino Mincho ProN", "Yu Mincho")),
    "HANGUL": Script("ko", "Noto Serif CJK KR", _CJK, ("Noto Sans CJK KR", "AppleMyungjo", "Malgun Gothic")),
    "CJK": Script("zh", "Noto Serif CJK SC", _CJK, ("Noto Sans CJK SC", "Songti SC", "SimSun")),
    "ARABIC": Script("ar", "Noto Naskh Arabic", others=("Amiri", "Geeza Pro", "Times New Roman")),
    "HEBREW": Script("he", "Noto Serif Hebrew", others=("Times New Roman",)),
    "DEVANAGARI": Script("hi", "Noto Serif Devanagari", others=("Kohinoor Devanagari", "Nirmala UI")),
    **{
        name.upper(): Script(language, f"Noto Serif {name}")
        for name, language in pairs("""
            Armenian hy  Bengali bn  Ethiopic am  Georgian ka  Gujarati gu  Gurmukhi pa  Kannada kn  Khmer km  Lao lo
            Malayalam ml  Myanmar my  Sinhala si  Tamil ta  Telugu te  Thai th  Tibetan bo
        """).items()
    },
}
_SAME_SCRIPT = {"KATAKANA": "HIRAGANA", "IDEOGRAPHIC": "CJK", "FULLWIDTH": "CJK", "HALFWIDTH": "CJK", "BOPOMOFO": "CJK"}
# Letters that tell a language from the others of its script. The first that is frequent enough decides.
_TELLING = {
    "ru": {"uk": "іїєґ", "sr": "ђћџ"},
    "ar": {"ur": "ٹڈڑے", "fa": "پچژگیک"},
    "en": pairs("""
        vi ơưđạảấầậếềệốồộợ  tr ğış  pl łąęż  cs řěů  hu őű  ro ășț  pt ãõ  sv å  da øæ  de ßäöü  fr êçœîû  it òì
        es ñ¿íóá
    """),
}
# The names of LaTeX's hyphenation patterns.
TEX_PATTERNS = pairs("""
    en english  de ngerman  fr french  es spanish  it italian  pt portuguese  nl dutch  pl polish  cs czech  sk slovak
    tr turkish  hu hungarian  ro romanian  sv swedish  da danish  fi finnish  nb bokmal  ca catalan  id indonesian
""")
_FREQUENT = 0.002  # of the letters
_FEWEST = 5
_MAIN_SHARE = 0.2  # pages in other scripts are full of Latin terms


def script_of(character: str) -> str:
    name = "CJK" if "\u3000" <= character <= "\u303f" else re.split("[ -]", unicodedata.name(character, ""))[0]
    return _SAME_SCRIPT.get(name, name)


def language_of(text: str, declared: str = "") -> str:
    """Two letters, as declared in a form such as pt-BR, or else as the text suggests."""
    if found := re.fullmatch(r"([a-z]{2})(?:[-_]\w+)*", declared.strip().lower()):
        return found[1]
    letters = Counter(filter(str.isalpha, text.lower()))
    scripts = Counter[str]()
    for letter, times in letters.items():
        scripts[script_of(letter)] += times
    main = max(SCRIPTS, key=scripts.__getitem__)
    if main == "CJK" and scripts["HIRAGANA"] * 10 > scripts["CJK"]:
        main = "HIRAGANA"
    weight = 3 if SCRIPTS[main].package == _CJK else 1  # one such character says as much as three letters
    is_main = scripts[main] >= _FEWEST - 2 and scripts[main] * weight >= _MAIN_SHARE * letters.total()
    language = SCRIPTS[main].language if is_main else "en"
    for other, telling in _TELLING.get(language, {}).items():
        if sum(letters[letter] for letter in telling) >= max(_FEWEST, _FREQUENT * letters.total()):
            return other
    return language


def fonts_for(text: str, language: str) -> list[str]:
    """The families to try after the document's own, with those of the language first."""
    names = {script_of(character) for character in set(text) if character > "\u052f"}
    scripts = [script for name, script in SCRIPTS.items() if name in names or script.language == language]
    scripts.sort(key=lambda script: script.language != language)
    families = [family for script in scripts for family in (script.font, *script.others) if family != "Noto Serif"]
    return list(dict.fromkeys(families))


def is_latin(language: str) -> bool:
    others = {script.language for script in SCRIPTS.values()}
    return language not in {*others, *_TELLING["ru"], *_TELLING["ar"], "bg", "be", "kk", "mk", "mr", "ne"}

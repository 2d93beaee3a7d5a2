"""Characters to tokens. Plain text, Unicode and LaTeX come out in one alphabet."""

from __future__ import annotations

import re
import unicodedata

from derivgen.deferred import regex
from derivgen.parse.limits import MAX_CHARACTERS, MAX_NAME_LENGTH, MAX_NOTES, MAX_TOKENS
from derivgen.parse.text.faults import Fault, PastLimit, Stretch
from derivgen.parse.text.sources import Text
from derivgen.parse.tokens.spellings import ACCENTS, CODE_VALUES, LETTERS, OPTION_KEYS, SIGNS
from derivgen.parse.tokens.token import Kind, Token

_TOKEN = regex(
    r"""(?P<space>(?:[^\S\r\n\u2028\u2029]|[\u200b-\u200f\u2060-\u2064\ufeff\u00ad]|~(?!=)|\\[ \t]|\\(?=[\r\n]))+)
      | (?P<newline>\r\n?|[\n\u2028\u2029])
      | (?P<number>(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?(?:\.(?=[ \t]*[-+),\]]|[ \t]+[*/]))?)
      | (?P<word>[A-Za-z](?:[A-Za-z0-9](?![\u0300-\u036f\u20d7]))*)
      | (?P<command>\\(?:[A-Za-z]+|[^\r\n]))
      | (?P<sign>\*\*|\.[*/^']|[<>=!~:]=|->|\$\$|\.\.\.?|[-+*/^@()\[\]{}<>=|,;:.'"_&?$!`])
      | (?P<comment>[#%])
      | (?P<other>.)""",
    re.VERBOSE | re.DOTALL,
)
_OPTION = regex(r"([A-Za-z][A-Za-z_-]*)[^\S\r\n]*[:：](?!=)")
_SUBJECT_TO = regex(r"(?:subject[ _-]to\b|s\.t\.)[^\S\r\n]*:?", re.IGNORECASE)
_DRAWN = regex(r"~ *(?:\\mathcal *\{N\}|𝒩|N|[Nn]ormal) *(?:\\left)?\(")
_REST_OF_LINE = regex(r"[^\r\n]*")
_MACRO_DEFINITION = regex(r"\\(?:(?:re)?newcommand|providecommand|def)\b")
_QUOTED = regex(r"""\s*(?:"([^"]*)"|“([^”]*)”|'([^']*)'|‘([^’]*)’)(?=\s*(?:$|[;#]))""")
# A title is prose: a `;` ends it only before another statement, and a `#` only where it reads as a comment.
_STATEMENT = r"$|[^\s;=]+\s*=|d\w*/d|[\w, ]+ in R\b|[∇∂]|\\frac|note (?:on|at|for) [^:;]+:"
_TITLE_END = regex(rf";\s*(?:{_STATEMENT}|[A-Za-z]+\s*:)|\s#\s+\w")
_NEXT_OPTION = regex(rf";\s*(?:{'|'.join(OPTION_KEYS)}|note (?:on|at|for) [^:;]+)\s*:")
_STATEMENT_AFTER = regex(rf";\s*(?:{_STATEMENT})|{_NEXT_OPTION.pattern}")
_NAMED_NOTE = regex(r"[Nn]ote(?:[ \t\xa0]+(?:on|at|for)\b)?(?=[ \t\xa0(\[]([^:;=\r\n]{1,100}):(?!=))")
_MAY_HAVE_ASIDES = regex(r"\\(?:tag|label)|(?i:steps|expect)")
_VALUE_END = regex(r"[;#]")
_CODE_OPTION = regex(rf"code\W+(?:{'|'.join(CODE_VALUES)})\b", re.IGNORECASE)
_VERBATIM_OPTIONS = frozenset({"title", "id", "file", "width", "uses"})
_SCRIPTS = {"<super>": "^", "<sub>": "_"}
_ALPHABETS = (("BOLD", "bold"), ("DOUBLE-STRUCK", "mathbb"), ("SCRIPT", "mathcal"), ("FRAKTUR", "mathfrak"))
_OWN_SIGNS = frozenset(SIGNS.values()) | set("√∛∜+-=()[]<>,;:|/*^!?")


def tokenize(text: Text, into: list[Token] | None = None) -> list[Token]:
    """After a fault, `into` holds the tokens before it."""
    if len(text.content) > MAX_CHARACTERS:
        raise PastLimit("the problem has too many characters", MAX_CHARACTERS, Stretch(text.base, text.base + 1))
    return _Lexer(text, [] if into is None else into).run()


def _without_maths(line: str) -> str:
    """With letters in the place of its formulas, whose `;` ends nothing."""
    if ";" not in line or ("$" not in line and "\\(" not in line):
        return line
    from derivgen.parse.prose import find_math  # few problems need it, and start-up counts

    letters = list(line)
    for math in find_math(line):
        letters[math.start : math.end] = "x" * (math.end - math.start)
    return "".join(letters)


class _Lexer:
    def __init__(self, text: Text, tokens: list[Token]) -> None:
        self.content, self.base = text.content, text.base
        self.position = 0
        self.tokens = tokens
        self.spaced = True
        self.in_macro = False
        self.braces = 0
        self.asides = None
        if _MAY_HAVE_ASIDES.search(text.content):
            from derivgen.parse.tokens.asides import AsideReader  # few problems need it, and start-up counts

            self.asides = AsideReader(text)
        self.notes = 0
        self.note_colon = -1  # where the name of `note on NAME:` ends

    def run(self) -> list[Token]:
        while match := _TOKEN.match(self.content, self.position):
            start, self.position = match.span()
            kind, text = match.lastgroup, match.group()
            if start == self.note_colon:
                self.sentence()
            elif self.asides and not self.in_macro and (end := self.asides.skipped(text, start, self.tokens)):
                self.position = end
                if text in (r"\overset", r"\stackrel"):
                    self.emit("sign", "=", start)
                self.spaced = True
            elif kind == "space":
                if "~" in text and _DRAWN.match(self.content, start + text.index("~")):
                    self.emit("sign", "∼", start)
                self.spaced = True
            elif kind == "word":
                self.word(text, start)
            elif kind == "number":
                self.emit("number", text.replace("−", "-"), start)
            elif kind == "sign":
                self.braces += (text == "{") - (text == "}")
                self.emit("sign", SIGNS.get(text, text), start)
            elif kind == "newline":
                self.emit("sign", "\n", start)
                self.spaced = self.content[self.position : self.position + 1] in (" ", "\t")
                self.in_macro = self.in_macro and self.braces > 0
            elif kind == "command":
                self.in_macro = self.in_macro or bool(_MACRO_DEFINITION.match(text))
                self.emit("command", text, start)
            elif kind == "comment":
                self.comment(text, start)
            else:
                self.character(text, start)
            if len(self.tokens) > MAX_TOKENS:
                raise PastLimit("the problem has too many symbols", MAX_TOKENS, self.tokens[-1])
        return self.tokens

    def emit(self, kind: Kind, text: str, start: int, style: str = "") -> None:
        self.tokens.append(Token(kind, text, self.base + start, self.base + self.position, self.spaced, style))
        self.spaced = False

    def here(self, start: int) -> Stretch:
        return Stretch(self.base + start, self.base + self.position)

    def rest_of_line(self) -> str:
        match = _REST_OF_LINE.match(self.content, self.position)
        return match.group() if match else ""

    def word(self, text: str, start: int) -> None:
        if len(text) > MAX_NAME_LENGTH:
            raise PastLimit("this name has too many letters", MAX_NAME_LENGTH, self.here(start))
        before = self.tokens[-1].text if self.tokens else "\n"
        option = _OPTION.match(self.content, start) if before in ("\n", ";") or self.spaced else None
        key = option[1].lower() if option else ""
        is_key = key in OPTION_KEYS and (key != "code" or _CODE_OPTION.match(self.content, start))
        if constraint := _SUBJECT_TO.match(self.content, start) if before in ("\n", ";") or self.spaced else None:
            self.position = constraint.end()
            self.emit("option", "subject to:", start)
        elif not option and before in ("\n", ";") and (note := _NAMED_NOTE.match(self.content, start)):
            self.position, self.note_colon = note.end(), note.end(1)
            self.emit("option", "note:", start)
        elif option and (is_key or before in ("\n", ";")):
            self.position = option.end()
            if key != "derive":  # the opening of a fence, pasted with its problem
                self.emit("option", f"{key}:", start)
            if key == "note":
                self.sentence()
            elif key in _VERBATIM_OPTIONS:
                self.verbatim(_TITLE_END if key == "title" else _VALUE_END)
        elif text.lower() == "wrt" and self.content[self.position : self.position + 1] == " ":
            self.emit("option", "wrt:", start)
        else:
            self.emit("word", text, start)

    def verbatim(self, ending: re.Pattern[str]) -> None:
        line, start = self.rest_of_line(), self.position
        if quoted := _QUOTED.match(line):
            value, length = quoted[quoted.lastindex or 1], quoted.end()
        else:
            end = ending.search(_without_maths(line))
            length = end.start() if end else len(line)
            value = line[:length]
        self.position += length
        # The value is kept in `style`, so that it is never taken for a sign.
        self.emit("text", "text", start + min(length, len(line) - len(line.lstrip())), value.strip())

    def sentence(self) -> None:
        """A note runs to the end of its line, and on over the lines that are indented further."""
        self.notes += 1
        if self.notes > MAX_NOTES:
            raise PastLimit("there are too many notes", MAX_NOTES, self.tokens[-1])
        if not re.search(r"[\r\n]", self.content.strip()):  # there, statements share the line
            self.verbatim(_STATEMENT_AFTER)
            return
        opening = self.content[max(self.content.rfind(end, 0, self.position) for end in "\r\n") + 1 : self.position]
        indent = len(opening) - len(opening.lstrip())
        self.verbatim(_NEXT_OPTION)
        more = re.compile(rf"(?:(?:\r\n?|\n)[ \t]{{{indent + 1},}}(?!(?:{'|'.join(OPTION_KEYS)}):)\S[^\r\n]*)+")
        if match := more.match(self.content, self.position):
            self.position, first = match.end(), self.tokens[-1]
            words = f"{'' if first.style in ('|', '>') else first.style} {match[0]}"
            self.tokens[-1] = first._replace(style=" ".join(words.split()), end=self.base + self.position)

    def comment(self, mark: str, start: int) -> None:
        line = self.rest_of_line()
        if mark == "#" and self.in_macro and line[:1] in tuple("123456789"):
            self.position += 1
            self.emit("command", f"#{line[0]}", start)
            return
        opens_line = not self.tokens or self.tokens[-1].text == "\n"
        if mark == "%" and not opens_line and "\\" not in self.content:
            raise Fault("`%` is not an operation", self.here(start), "Start a comment with `#`")
        self.position += len(line)

    def character(self, character: str, start: int) -> None:
        """Anything outside ASCII."""
        tag, _, _ = unicodedata.decomposition(character).partition(" ")
        plain = unicodedata.normalize("NFKD", character)
        if character in ACCENTS or character == "\u20d7":
            self.accent(character, start)
        elif character in SIGNS or character in LETTERS:
            self.simple(character, start)
        elif character in "″‴":
            for _ in plain:
                self.emit("sign", "'", start)
        elif tag in _SCRIPTS:
            self.script(tag, start)
        elif tag == "<fraction>" and plain[-1].isdigit():
            self.emit("command", r"\frac", start)
            for digits in plain.split("⁄"):
                self.emit("sign", "{", start)
                self.emit("number", digits, start)
                self.emit("sign", "}", start)
        elif len(plain) == 2 and plain[1] in ACCENTS:
            self.simple(plain[0], start)
            self.accent(plain[1], start)
        else:
            name = unicodedata.name(character, "") if tag == "<font>" else ""
            style = next((style for word, style in _ALPHABETS if word in name), "")
            self.simple(plain if tag and len(plain) == 1 else character, start, style)

    def simple(self, character: str, start: int, style: str = "") -> None:
        if character in LETTERS:
            self.emit("name", LETTERS[character], start, style)
        elif character in SIGNS or character in _OWN_SIGNS:
            self.emit("sign", SIGNS.get(character, character), start)
        elif character.isascii() and character.isalnum():
            last = self.tokens[-1] if self.tokens and not self.spaced else None
            kind: Kind = "number" if character.isdigit() else "word"
            if last and last.kind == kind and last.style == style and not last.accents and len(last.text) < 16:
                self.tokens[-1] = last._replace(text=last.text + character, end=self.base + self.position)
            else:
                self.emit(kind, character, start, style)
        else:
            shown = f"`{character}` " if character.isprintable() else ""
            described = f"U+{ord(character):04X} {unicodedata.name(character, '')}".strip()
            fix = "Names are written in Latin or Greek letters" if character.isalpha() else ""
            raise Fault(f"the character {shown}({described}) has no meaning here", self.here(start), fix)

    def accent(self, mark: str, start: int) -> None:
        if not self.tokens or not self.tokens[-1].is_name:
            raise Fault("this accent stands on no letter", self.here(start))
        letter = self.tokens[-1]._replace(kind="name", end=self.base + self.position)
        if mark in ACCENTS:
            self.tokens[-1] = letter._replace(accents=(*letter.accents, ACCENTS[mark]))
        else:
            self.tokens[-1] = letter._replace(style="arrow")

    def script(self, tag: str, start: int) -> None:
        """A run of raised or lowered characters, as `^{...}` or `_{...}`."""
        while self.position < len(self.content):
            if not unicodedata.decomposition(self.content[self.position]).startswith(tag):
                break
            self.position += 1
        self.emit("sign", _SCRIPTS[tag], start)
        self.emit("sign", "{", start)
        for character in unicodedata.normalize("NFKD", self.content[start : self.position]):
            self.simple(character, start)
        self.emit("sign", "}", start)

r"""What an author writes beside a formula: a `\tag`, a `\label`, a box, and in a chain the reason for a line."""

from __future__ import annotations

import re

from derivgen.parse.limits import MAX_ASIDES
from derivgen.parse.text.faults import PastLimit, Stretch
from derivgen.parse.text.sources import Aside, Text
from derivgen.parse.tokens.spellings import CHAIN_OPTIONS, GREEK
from derivgen.parse.tokens.token import Token

_TEXT = r"\\(?:text(?:rm|it|sf|bf|normal|tt)?|mbox|emph)\s*(?=\{)"
_DRESS = r"\\(?:[,;:! ]|q?quad\b|(?:small|footnotesize|scriptsize|scriptstyle|left|right|[bB]igg?[lr]?)\b)|~"
_DRESS += r"|\\(?:hspace\*?|(?:text)?color)\s*\{[^{}]*\}"
_GAP = re.compile(r"(?:&|\\q?quad\b|\\hspace\*?\{[^{}]*\}|\\[,;: ]|[~ \t])+")
_OPENS_WITH_WORDS = re.compile(rf"(?:{_DRESS}|[\s(\[{{|]|\\(?:Left|left)arrow\b)*(?:{_TEXT}|\\because\b)")
_ROW_END = re.compile(r"\\\\|\\(?:end|tag|label|nonumber|notag)\b|\\[\])]|\\.|\$\$?|[{}&%;\r\n]")
_PIECE = re.compile(rf"(?P<words>{_TEXT})|(?P<dress>{_DRESS})|\\[A-Za-z]+|\\?.", re.DOTALL)
_OVER_EQUALS = re.compile(r"\s*(?:\{\s*=\s*\}|=)")
_INNER_BLOCK = re.compile(r"\s*\\begin\{(aligned|split|gathered|alignedat)\}")
_FORMULA_END = re.compile(r"\\\\|\\end\b|\$\$|\\\]|\Z")
_OPENS_ROW = re.compile(r"(?:\A|\\\\(?:\[\w+\])?|\\begin\{[^{}]*\}|\$\$|\\\[|:)[\s&]*\Z")
_LEADS_ON = re.compile(
    r"\\(?:implies|therefore|(?:Long)?[Rr]ightarrow)\b|[∴⇒⟹]"
    rf"|{_TEXT}\{{\s*(?i:so|and|then|thus|hence|therefore|where|similarly)[\s,:]*\}}"
    rf"|(?P<case>{_TEXT}\{{\s*(?i:if|for|when|case)\b[^:&\n]{{1,40}}):\s*\}}?"
)
_BROKEN_BRACKET = re.compile(r"\s*\.(?=\s*(?:\\no(?:number|tag)\s*)?\\\\(?:(?!\\\\).)*?\\left\s*\.)", re.DOTALL)
_MATRIX = re.compile(r"\{(?:\w*matrix|\w*cases|array)")
_BEGIN = re.compile(r"\\begin\{[^{}]*\}\s*\Z")
_CHAIN_GOES_ON = re.compile(
    r"(?:\s|\$\$|\\\[|\\begin\{[^{}]*\}){0,200}(?:[=&∂∇]|d\w*/d|\\(?:partial|nabla|d?frac\{\s*(?:d|\\partial)))"
)
_STOPS = " ,.;:"
_LOOK_BACK, _LONGEST = 200, 2000  # characters


def _group(content: str, start: int) -> tuple[str, int] | None:
    """What stands in the braces that open here, and where they end."""
    opening, depth = re.compile(r"\*?\s*\{").match(content, start), 1
    for match in (
        re.compile(r"\\.|[{}]", re.DOTALL).finditer(content, opening.end(), start + _LONGEST) if opening else ()
    ):
        depth += (match[0] == "{") - (match[0] == "}")
        if opening and not depth:
            return content[opening.end() : match.start()], match.end()
    return None


def _plain(words: str) -> str:
    """TeX's text as Markdown would have it. Its maths stays between its dollars."""
    parts = re.split(r"((?<!\\)\$.*?(?<!\\)\$|\\\(.*?\\\))", words, flags=re.DOTALL)
    for at in range(0, len(parts), 2):
        text = re.sub(rf"{_TEXT}\{{([^{{}}]*)\}}", r"\1", parts[at])
        parts[at] = re.sub(r"\\([%&#_{}])", r"\1", re.sub(r"~|\\[ ,;]", " ", text))
    return "".join(parts)


def as_words(tex: str) -> str:
    r"""`\text{since } x > 0` as `since $x > 0$`."""
    if "\\" not in tex and ("=" not in tex or re.search(r"[A-Za-z]{2} +[A-Za-z]{2}", tex)):
        return " ".join(tex.split())
    said, maths, position = "", "", 0
    while match := _PIECE.match(tex, position):
        words = _group(tex, match.end()) if match["words"] else None
        if words and (" " in words[0] or not tex[words[1] :].lstrip().startswith(("_", "^", "("))):
            said, maths, position = said + _in_dollars(maths) + _plain(words[0]), "", words[1]
        else:
            maths, position = maths + (" " if match["dress"] else match[0]), match.end()
    return re.sub(r"(?<=\() | (?=[),.;:])", "", " ".join((said + _in_dollars(maths)).split()))


def _in_dollars(maths: str) -> str:
    """Stops, and brackets that pair with none, belong to the words around."""

    def is_unpaired(end: str, ends: str, others: str) -> bool:
        return end in ends and maths.count(end) > maths.count(others[ends.index(end)])

    before = after = ""
    while maths and (maths[0] in _STOPS or is_unpaired(maths[0], "([{", ")]}")):
        before, maths = before + maths[0].strip("{"), maths[1:]
    while maths and (maths[-1] in _STOPS or is_unpaired(maths[-1], ")]}", "([{")):
        maths, after = maths[:-1], maths[-1].strip("}") + after
    return f"{before} ${maths}$ {after}" if maths else before + after


def _ends_a_term(token: Token) -> bool:
    if token.kind == "command":
        return token.text[1:] in GREEK or token.text in (r"\top", r"\}", r"\|", r"\rangle", r"\rVert", r"\rvert")
    return token.is_name or token.kind == "number" or token.text in tuple(")]}'|‖⟩!.,")


class AsideReader:
    """Each method takes an aside that starts at a place, if one does, and says where the formula goes on."""

    def __init__(self, text: Text) -> None:
        self.content, self.base, self.found = text.content, text.base, text.asides
        self.found.clear()
        self._tried = 0
        self._in_chain = False  # of `steps:` or `expect:`
        self._blocks = self._matrices = 0  # open displays, and open environments in which `&` parts entries

    def skipped(self, text: str, start: int, before: list[Token]) -> int | None:
        """The lexer offers each piece of text in turn."""
        end, last = start + len(text), before[-1] if before else None
        self._follow_chain(text, end, last)
        if after := self._command(text, start, end):
            return after
        if not (self._in_chain and last) or self._matrices:
            return None
        follows_a_term = _ends_a_term(last) and not _BEGIN.search(self.content, max(0, start - 30), start)
        return (self._reason(start) if follows_a_term else None) or self._lead_in(start)

    def _follow_chain(self, text: str, end: int, last: Token | None) -> None:
        """Only in a chain are the words after a formula its reason. Elsewhere they may be `for l = 1, ..., L`."""
        if last and last.kind == "option":
            self._in_chain = last.text in CHAIN_OPTIONS
        if text in (r"\begin", r"\end") and _MATRIX.match(self.content, end):
            self._matrices += 1 if text == r"\begin" else -1
        elif text in (r"\begin", r"\[", r"\end", r"\]"):
            self._blocks += 2 if text in (r"\begin", r"\[") else -2
        elif text == "$$":
            self._blocks ^= 1
        elif text == ";":
            self._in_chain = False
        elif text[0] in "\r\n" and not self._blocks and last and last.kind != "option":
            is_open = last.text in ("=", ",", r"\\")
            self._in_chain &= is_open or bool(_CHAIN_GOES_ON.match(self.content, end))

    def _count(self, start: int) -> None:
        self._tried += 1
        if self._tried > MAX_ASIDES:
            place = Stretch(self.base + start, self.base + start + 1)
            raise PastLimit("there are too many tags, labels and reasons", MAX_ASIDES, place)

    def _command(self, command: str, start: int, end: int) -> int | None:
        if self._in_chain and command == r"\right" and (broken := _BROKEN_BRACKET.match(self.content, end)):
            return broken.end()  # the bracket closes in a later row
        kinds = (r"\tag", r"\label", r"\boxed", *([r"\intertext", r"\overset", r"\stackrel"] if self._in_chain else []))
        if command not in kinds:
            return None
        self._count(start)
        if (group := _group(self.content, end)) is None:
            return None
        inner, after = group
        if command == r"\boxed":
            self.found.append(Aside("box", "", self.base + after - 1))
            return None
        if command in (r"\overset", r"\stackrel"):
            equals = _OVER_EQUALS.match(self.content, after)
            if equals:
                self.found.append(Aside("reason", as_words(inner), self.base + equals.end(), is_ahead=True))
            return equals.end() if equals else None
        if command == r"\label":
            self.found.append(Aside("label", inner.strip(), self._anchor(start, after)))
        else:
            words = " ".join(_plain(inner).split())
            self.found.append(Aside("tag" if command == r"\tag" else "reason", words, self._anchor(start, after)))
        return after

    def _reason(self, start: int) -> int | None:
        r"""After a whole expression: a gap and then words, or `&&` and the rest of the row."""
        gap = _GAP.match(self.content, start)
        if gap is None or not gap[0].strip():
            return None
        has_words, has_column = _OPENS_WITH_WORDS.match(self.content, gap.end()), gap[0].count("&") > 1
        if not has_words and not has_column:
            return None
        self._count(start)
        depth, end = 0, min(len(self.content), start + _LONGEST)
        for match in _ROW_END.finditer(self.content, gap.end(), end):
            depth += (match[0] == "{") - (match[0] == "}")
            if depth < 0 or (not depth and not re.fullmatch(r"\}|\\[^\\\])]", match[0])):
                end = match.start()
                break
        written = self.content[gap.end() : end].strip()
        is_wide = "&" in gap[0] or "quad" in gap[0] or "hspace" in gap[0]
        is_phrase = re.search(rf"{_TEXT}\{{\s*(?:\(|[^{{}}]*\w +\w)", written)
        is_function = re.match(rf"{_TEXT}\{{\s*\w+\s*\}}\s*(?:\\left)?[(_^\[]", written)  # \text{tr}(A)
        if not (has_column or is_phrase or (is_wide and not is_function)):
            return None
        if not has_words and (written[:1] in ("", "=", "+", "-") or self.content[end : end + 1] == "&"):
            return None
        self.found.append(Aside("reason", as_words(written), self.base + start))
        return end

    def _lead_in(self, start: int) -> int | None:
        r"""Before a chain: a word such as "so", which goes, or a case such as `\text{if } i = j:`."""
        match = _LEADS_ON.match(self.content, start)
        if match and match["case"]:
            words = as_words(match["case"] + "}" * match[0].endswith("}"))
            self.found.append(Aside("reason", words, self.base + start, is_ahead=True))
        return match.end() if match else None

    def _anchor(self, start: int, end: int) -> int:
        """What opens a row or a whole block is about its last line."""
        if not _OPENS_ROW.search(self.content[max(0, start - _LOOK_BACK) : start]) or self._closes_a_block(end):
            return self.base + start
        block = _INNER_BLOCK.match(self.content, end)
        ending = re.compile(rf"\\end\{{{block[1]}\}}|\Z") if block else _FORMULA_END
        match = ending.search(self.content, end)
        assert match
        return self.base + match.start()

    def _closes_a_block(self, position: int) -> bool:
        return bool(re.compile(r"[ \t]*(?:\Z|\s*\\end\b)").match(self.content, position))

"""What a page's prose has to do with numbers: its citations, its numbered displays and its headings."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple
from urllib.parse import unquote

from derivgen.documents.fences import prose_of, split_lines
from derivgen.errors import Span
from derivgen.parse.prose import Math, find_math

_EMPTY_LINK = re.compile(
    r"""(?<![!\\\]])\[ ?\]\([ \t]*<?((?![a-z]+:|//)[^\s()<>#]*)#([^\s()<>]+)>?(?:[ \t]+"[^"\n]*")?[ \t]*\)"""
)
_REFERENCE = re.compile(r"\\{1,2}(eqref|ref)\{([^{}\s]+)\}")
_PARAGRAPH = re.compile(r"(?:^[ \t>]*[^\s>].*\n?)+", re.MULTILINE)
_ENVIRONMENT = re.compile(
    r"(\\{1,2})begin\{((?:equation|multline|align|alignat|flalign|gather|eqnarray)\*?)\}(.*?)\1end\{\2\}", re.DOTALL
)
_CLOSING = re.compile(r"(?:\$\$|\\{1,2}\])\Z")
LABEL_AFTER = re.compile(r"[ \t]*(?:\{#(eq[\w:.-]*)\}|\(([a-zA-Z][\w:.-]+)\))[ \t]*\r?$", re.MULTILINE)
_NO_ROW = re.compile(r"\*?(?:\[[^\[\]]*\])?")  # what follows a last \\
_ROW_MARK = re.compile(r"\\(?:begin|end|newline|cr)\b|\\\\|\\.|[{}]", re.DOTALL)
_TAG = re.compile(r"\\tag\*?\s*\{((?:[^{}]|\{[^{}]*\})*)\}")
LABEL = re.compile(r"\\label\s*\{([^{}]*)\}")
_UNNUMBERED = re.compile(r"\\(?:notag|nonumber)\b")
_HEADING = re.compile(r"^[ \t>]*(#{1,6})[ \t]+(\S.*)|^(\w.*)\n(=+|-+)[ \t\r]*$", re.MULTILINE)
_ATTRIBUTES = re.compile(r"\{:?[ \t]*[#.][^{}]*\}$")
_TITLE = re.compile(r"\ufeff?---\s*\n(?:(?!---).*\n)*?title:[ \t]*[\"']?(.*?)[\"']?\s*\n")


class Citation(NamedTuple):
    start: int
    end: int
    page: str  # as written, and empty for this one
    anchor: str
    command: str = ""  # "ref" or "eqref", whose anchor is a label
    in_maths: bool = False


class Display(NamedTuple):
    """A row of displayed mathematics that has a number."""

    end: int  # where a \tag would go
    tag: str = ""  # the author's
    label: str = ""
    backslash: str = "\\"  # doubled on pages that write them so


class Heading(NamedTuple):
    level: int
    text: str


class Prose:
    """Places are offsets in the page's text."""

    def __init__(self, text: str) -> None:
        self._text = re.sub(r"\r(?!\n)", "\n", text)

    @cached_property
    def _masked(self) -> str:
        return prose_of(self._text)

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *accumulate(map(len, split_lines(self._text)))]

    def span(self, start: int, end: int) -> Span:
        line = bisect_right(self._line_starts, start)
        return Span(line, start - self._line_starts[line - 1] + 1, end - start)

    @cached_property
    def citations(self) -> list[Citation]:
        if "[](" not in self._text and "[ ](" not in self._text and "ref{" not in self._text:
            return []
        found = [Citation(*m.span(), unquote(m[1]), unquote(m[2])) for m in _EMPTY_LINK.finditer(self._masked)]
        for math in self._formulas if "ref{" in self._text else ():
            for match in _REFERENCE.finditer(self._masked, math.start, math.end):
                if _REFERENCE.fullmatch(math.tex.strip()):
                    found.append(Citation(math.start, math.end, "", match[2], match[1]))
                else:
                    found.append(Citation(*match.span(), "", match[2], match[1], in_maths=True))
        return found

    @cached_property
    def _formulas(self) -> list[Math]:
        return [
            math._replace(start=math.start + at, end=math.end + at, tex_start=math.tex_start + at)
            for paragraph in _PARAGRAPH.finditer(self._masked)
            for at in [paragraph.start()]
            for math in find_math(paragraph[0])
        ]

    @cached_property
    def displays(self) -> list[Display]:
        if not re.search(r"\\(?:begin|tag|label)\b|\$\$[ \t]*[({]", self._text):
            return []
        return [row for math in self._formulas if math.display for row in self._numbered(math)]

    def _numbered(self, math: Math) -> Iterator[Display]:
        matches = _ENVIRONMENT.finditer(self._masked, math.start, math.end)
        if environments := [match for match in matches if not _is_open(self._masked[math.start : match.start()])]:
            for match in environments:
                yield from self._rows(*match.span(3), match[2], match[1])
        elif math.tex_start > math.start and (closing := _CLOSING.search(self._masked, math.tex_start, math.end)):
            backslash = "\\\\" if self._masked.startswith("\\\\", math.start) else "\\"
            after = LABEL_AFTER.match(self._masked, math.end)
            for row in self._rows(math.tex_start, closing.start(), "equation" if after else "", backslash):
                yield row._replace(label=after[1] or after[2]) if after else row

    def _rows(self, start: int, end: int, environment: str, backslash: str) -> Iterator[Display]:
        body = re.sub(r"(?<!\\)%.*", lambda comment: " " * len(comment[0]), self._masked[start:end])
        if len(backslash) > 1 or "\\" * 4 in body:  # read them as single ones, and keep every offset
            body = re.sub(r"(\\{4})|\\\\", lambda run: "\\\\  " if run[1] else " \\", body)
        cuts, depth = [0], 0
        if environment.rstrip("*") not in ("", "equation", "multline"):
            for mark in _ROW_MARK.finditer(body):
                depth += (mark[0] in ("{", "\\begin")) - (mark[0] in ("}", "\\end"))
                cuts += mark.span() if mark[0] in ("\\\\", r"\newline", r"\cr") and not depth else ()
        cuts.append(len(body))
        for first, last in zip(cuts[::2], cuts[1::2], strict=True):
            row = body[first:last].rstrip(" \t\r\n>")
            tag, label = _TAG.search(row), LABEL.search(row)
            wants_number = (label or environment[-1:] not in ("", "*")) and not _UNNUMBERED.search(row)
            if tag or (wants_number and not _NO_ROW.fullmatch(row)):
                yield Display(start + first + len(row), tag[1] if tag else "", label[1] if label else "", backslash)

    @cached_property
    def headings(self) -> dict[str, Heading]:
        """By the id that each has in a site."""
        from markdown.extensions.toc import slugify, unique

        found: dict[str, Heading] = {}
        taken: set[str] = set()
        for match in _HEADING.finditer(self._masked):
            text = self._text[slice(*match.span(2 if match[1] else 3))].strip().rstrip("#").strip()
            given = re.search(r"#([^\s{}]+)", attributes[0]) if (attributes := _ATTRIBUTES.search(text)) else None
            text = re.sub(r"[*`]|<[^<>]+>|\[|\](?:\([^()]*\))?", "", _ATTRIBUTES.sub("", text)).strip()
            level = len(match[1]) if match[1] else 1 + (match[4][0] == "-")
            found.setdefault(given[1] if given else unique(slugify(text, "-"), taken), Heading(level, text))
        return found

    @property
    def title(self) -> str:
        if given := _TITLE.match(self._text):
            return given[1]
        return next((heading.text for heading in self.headings.values() if heading.level == 1), "")


def citations_in(problem: str) -> list[Citation]:
    """Those in a problem's text, but for its comments."""
    text = re.sub(r"(?m)^[ \t]*[#%].*", lambda comment: " " * len(comment[0]), problem)
    links = [Citation(*m.span(), unquote(m[1]), unquote(m[2])) for m in _EMPTY_LINK.finditer(text)]
    return links + [Citation(*m.span(), "", m[2], m[1]) for m in _REFERENCE.finditer(text)]


def _is_open(tex: str) -> bool:
    """Whether it ends inside an environment, where no row can have a number."""
    return len(re.findall(r"\\begin\{(?!subequations)", tex)) > tex.count("\\end{")

"""From a file to the verdicts on its links."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from derivgen.documents.notices import Notice, describe_bug
from derivgen.errors import Span
from derivgen.proofread.chains import ChainReader, Found
from derivgen.proofread.context.sentences import Sentence, Sentences
from derivgen.proofread.files.pieces import Comment, Piece
from derivgen.proofread.files.preambles import Preambles, setting_text
from derivgen.proofread.judging import Judge
from derivgen.proofread.records import Judgement, Verdict
from derivgen.render.tex.macros import Macros

LATEX_SUFFIXES = (".tex", ".ltx", ".latex")
SUFFIXES = (".md", ".markdown", ".mdx", ".qmd", ".rmd", ".ipynb", *LATEX_SUFFIXES)
_DOUBTED = "it fails as read, but its braces, gaps or cancelled terms could be read otherwise"


class Link(NamedTuple):
    place: Span
    verdict: Verdict
    message: str
    comment: str = ""  # to paste before it, in the file's own syntax


class Proofread(NamedTuple):
    links: list[Link]
    faults: list[Notice]  # in `derive:` comments


class Reading:
    """The chains of one file. Raises DerivgenError if it is not of the kind that its name says."""

    def __init__(self, text: str, path: Path | None = None, defaults: Mapping[str, object] = {}) -> None:
        self._line_starts = [0, *(end.end() for end in re.finditer(r"\r\n?|\n", text))]
        known = Macros()
        Preambles(path, known).learn(setting_text(defaults.get("macros")))
        self.reader = ChainReader(self.span_of)
        if declarations := setting_text(defaults.get("declarations")):
            self.reader.take_comment(Comment(declarations, [0] * (len(declarations) + 1), known))
            self.reader.faults.clear()  # a site's declarations serve its fences too, which report their faults
        self.sentences = Sentences(_pieces(text, path, known))

    def span_of(self, offset: int) -> Span:
        line = max(1, bisect_right(self._line_starts, offset))
        return Span(line, offset - self._line_starts[line - 1] + 1)

    def chains(self) -> Iterator[Found]:
        for sentence, following in pairwise([*self.sentences.all, Sentence()]):
            yield from self.reader.read(sentence, following.text)


def proofread(text: str, path: Path | None = None, defaults: Mapping[str, object] = {}) -> Proofread:
    """`path` tells the kind of file, and where the files that it names are. Without one, the text is Markdown.

    `defaults` may hold `macros` and `declarations`, as for a problem.
    """
    reading, judge = Reading(text, path, defaults), Judge()
    template = "% derive: {}" if _is_latex(path) else "<!-- derive: {} -->"
    links = [
        Link(place, judgement.verdict, judgement.message, template.format("; ".join(judgement.missing)))
        if judgement.missing
        else Link(place, judgement.verdict, judgement.message)
        for found in reading.chains()
        for place, judgement in _judged(found, judge)
    ]
    for places, cause in reading.sentences.unread:
        links += [Link(reading.span_of(at), "unchecked", f"this formula cannot be read: {cause}") for at in places]
    faults = [Notice("error", message, path, reading.span_of(at), text) for message, at in reading.reader.faults]
    return Proofread(sorted(links, key=lambda link: (link.place.line, link.place.column)), faults)


def _judged(found: Found, judge: Judge) -> Iterator[tuple[Span, Judgement]]:
    try:
        judgements = judge.judge(found.chain)
    except Exception as error:  # one chain never stops the run
        judgements = [Judgement("unchecked", describe_bug(error))] * len(found.chain.places)
    for place, judgement, doubtful, optional in zip(found.chain.places, judgements, *found[1:], strict=True):
        if judgement.verdict == "confirmed" or not optional:
            yield place, Judgement("unchecked", _DOUBTED) if doubtful and judgement.verdict == "false" else judgement


def _is_latex(path: Path | None) -> bool:
    return bool(path and path.suffix.lower() in LATEX_SUFFIXES)


def _pieces(text: str, path: Path | None, macros: Macros) -> Iterator[Piece]:
    """Each kind loads only its own reader."""
    if _is_latex(path):
        from derivgen.proofread.files.latex import latex_pieces

        return latex_pieces(text, path, macros)
    if path and path.suffix.lower() == ".ipynb":
        from derivgen.proofread.files.notebooks import notebook_pieces

        return notebook_pieces(text, macros)
    from derivgen.proofread.files.markdown import markdown_pieces

    return markdown_pieces(text, range(len(text) + 1), macros)

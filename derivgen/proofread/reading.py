"""From a file to its chains."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path

from derivgen.errors import Span
from derivgen.proofread.chains import ChainReader, Found
from derivgen.proofread.context.sentences import Sentence, Sentences
from derivgen.proofread.files.pieces import Comment, Piece
from derivgen.proofread.files.preambles import Preambles, setting_text
from derivgen.render.tex.macros import Macros

LATEX_SUFFIXES = (".tex", ".ltx", ".latex")
SUFFIXES = (".md", ".markdown", ".mdx", ".qmd", ".rmd", ".ipynb", *LATEX_SUFFIXES)


class Reading:
    """The chains of one file. Raises DerivgenError if it is not of the kind that its name says."""

    def __init__(self, text: str, path: Path | None = None, defaults: Mapping[str, object] = {}) -> None:
        self._line_starts = [0, *(end.end() for end in re.finditer(r"\r\n?|\n", text))]
        known = Macros()
        Preambles(path, known).learn(setting_text(defaults.get("macros")))
        self.reader = ChainReader(self.span_of)
        if declarations := setting_text(defaults.get("declarations")):
            self.reader.take_comment(Comment(declarations, [0] * (len(declarations) + 1), known))
        # They are not the file's, and a site's declarations may hold what only its fences understand.
        self.faults_in_defaults, self.reader.faults = self.reader.faults, []
        self.sentences = Sentences(_pieces(text, path, known))

    def span_of(self, offset: int) -> Span:
        line = max(1, bisect_right(self._line_starts, offset))
        return Span(line, offset - self._line_starts[line - 1] + 1)

    def chains(self) -> Iterator[Found]:
        for sentence, following in pairwise([*self.sentences.all, Sentence()]):
            yield from self.reader.read(sentence, following.text)


def is_latex(path: Path | None) -> bool:
    return bool(path and path.suffix.lower() in LATEX_SUFFIXES)


def _pieces(text: str, path: Path | None, macros: Macros) -> Iterator[Piece]:
    """Each kind loads only its own reader."""
    if is_latex(path):
        from derivgen.proofread.files.latex import latex_pieces

        return latex_pieces(text, path, macros)
    if path and path.suffix.lower() == ".ipynb":
        from derivgen.proofread.files.notebooks import notebook_pieces

        return notebook_pieces(text, macros)
    from derivgen.proofread.files.markdown import markdown_pieces

    return markdown_pieces(text, range(len(text) + 1), macros)

"""The author's own words: a title, a note, a tag or a reason, with $maths$ in them."""

from __future__ import annotations

import re
from collections.abc import Iterator

from derivgen.errors import DerivgenError, Span
from derivgen.printing.glyphs import to_unicode
from derivgen.records import Problem, Remark
from derivgen.render.words import Piece, Words, merged

Labels = tuple[tuple[str, str, str], ...]  # as in a Placement


def own_words(text: str, macros: str = "", faults: list[str] | None = None, labels: Labels = ()) -> Words:
    """A formula that cannot be set stays as it was typed, and `faults` is told why."""
    text = " ".join(text.split())
    if "$" not in text and "\\" not in text:
        return merged([Piece(text)])
    from derivgen.parse.prose import find_math  # few problems need these, and start-up counts
    from derivgen.render.tex import Macros, read_formula

    pieces, end = list[Piece](), 0
    for math in find_math(text):
        pieces.append(Piece(text[end : math.start].replace(r"\$", "$")))
        end, typed = math.end, text[math.start : math.end]
        if reference := re.fullmatch(r"\\(eq)?ref\{(.*)\}", math.tex.strip()):
            cited = [(f"({n})" if reference[1] else n, f"#{at}") for label, n, at in labels if label == reference[2]]
            pieces.append(Piece(cited[0][0], link=cited[0][1]) if cited else Piece(typed))
            continue
        try:
            own = read_formula(math.tex, Macros(macros))
            pieces.append(Piece(to_unicode(own.tex), own.tex.strip(), latex=own.latex.strip(), mathml=own.mathml))
        except DerivgenError as error:
            pieces.append(Piece(typed))
            if faults is not None:
                faults.append(f"`{typed}` is shown as it was typed: {error.cause}")
    return merged([*pieces, Piece(text[end:].replace(r"\$", "$"))])


def doubts_about_words(problem: Problem) -> Iterator[Remark]:
    options = problem.options
    texts: list[tuple[str, Span]] = [(options.title, problem.span_of("title:"))]
    texts += [(note.text, note.span) for note in options.notes]
    texts += [(link.said, link.span) for chain in options.steps for link in chain.links]
    for text, span in texts:
        faults: list[str] = []
        own_words(text, problem.macros, faults)
        yield from [Remark("warning", fault, span) for fault in faults]

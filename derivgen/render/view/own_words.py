"""The author's own words: a title, a note, a tag or a reason, with $maths$ in them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from derivgen.deferred import regex
from derivgen.errors import DerivgenError, Span
from derivgen.placement import Quoted
from derivgen.printing.glyphs import to_unicode
from derivgen.records import Problem, Remark
from derivgen.render.words import Piece, Words, merged

_LINK = regex(r"(\[\]\([^()]*\))")
_REFERENCE = regex(r"\\(?:eq)?ref\{[\w:./+ -]+\}")


def quoted_label(label: str, number: str, anchor: str) -> list[Quoted]:
    texts = {"eqref": f"({number})", "ref": number}
    return [Quoted(f"\\{command}{{{label}}}", ((text, f"#{anchor}"),)) for command, text in texts.items()]


def own_words(text: str, macros: str = "", faults: list[str] | None = None, quoted: Sequence[Quoted] = ()) -> Words:
    """A formula that cannot be set stays as it was typed, and `faults` is told why."""
    text = " ".join(text.split())
    if "$" not in text and "\\" not in text:
        return merged(_prose(text, quoted))
    from derivgen.parse.prose import find_math  # few problems need these, and start-up counts
    from derivgen.render.tex import Macros, read_formula

    pieces, end, known = list[Piece](), 0, None
    for math in find_math(text):
        pieces += _prose(text[end : math.start], quoted)
        end, typed = math.end, text[math.start : math.end]
        if _REFERENCE.fullmatch(command := math.tex.strip()):
            first, *rest = _cited(command, quoted) or [Piece(typed)]
            pieces += [first._replace(latex=command), *rest]
            continue
        try:
            known = known or Macros(macros)
            own = read_formula(math.tex, known.copy())
            pieces.append(Piece(to_unicode(own.tex), own.tex.strip(), latex=own.latex.strip(), mathml=own.mathml))
        except DerivgenError as error:
            pieces.append(Piece(typed))
            if faults is not None:
                faults.append(f"`{typed}` is shown as it was typed: {error.cause}")
    return merged([*pieces, *_prose(text[end:], quoted)])


def _prose(text: str, quoted: Sequence[Quoted]) -> list[Piece]:
    parts = _LINK.split(text) if "[](" in text else [text]
    return [piece for part in parts for piece in _cited(part, quoted) or [Piece(part.replace(r"\$", "$"))]]


def _cited(typed: str, quoted: Sequence[Quoted]) -> list[Piece]:
    pieces = next((each.pieces for each in quoted if each.typed == typed), ())
    return [Piece(text, None, link, bool(link) and text[0] + text[-1] == "()") for text, link in pieces if text]


def doubts_about_words(problem: Problem) -> Iterator[Remark]:
    options = problem.options
    texts: list[tuple[str, Span]] = [(options.title, problem.span_of("title:"))]
    texts += [(note.text, note.span) for note in options.notes]
    texts += [(link.said, link.span) for chain in options.steps for link in chain.links]
    for text, span in texts:
        faults: list[str] = []
        own_words(text, problem.macros, faults)
        yield from [Remark("warning", fault, span) for fault in faults]

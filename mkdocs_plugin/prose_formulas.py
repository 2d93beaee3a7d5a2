"""The formulas in a page's prose, as HTML. They share its macros and its labels."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape
from typing import TYPE_CHECKING, NamedTuple

from derivgen.documents.book.prose import LABEL_AFTER
from derivgen.errors import DerivgenError
from derivgen.parse.prose import CODE_SPAN, math_at
from derivgen.printing.glyphs import to_unicode
from derivgen.render.html_math import formula_html
from derivgen.render.tex import Macros, read_formula
from derivgen.render.view.own_words import own_words
from derivgen.render.words import as_text

if TYPE_CHECKING:
    from derivgen.render.tex.formula import Line

# What may hold a dollar that opens no formula: raw text, a comment, a tag, an address.
_STOP = re.compile(
    r"(?P<skipped><(?P<raw>script|style|pre|code|kbd|samp|textarea|math)\b.*?(?:</(?P=raw)\s*>|\Z)|<!--.*?(?:-->|\Z)"
    r"|</?[a-z][\w-]*(?:\s+[\w:-]+=(?:\"[^\"]*\"|'[^']*')|\s+markdown)*\s*/?>|\]\([^()\s]*\)|\b(?:https?|ftp)://[^\s<>()\[\]]+)"
    r"|[$\\`]",
    re.DOTALL | re.IGNORECASE,
)
# No formula runs over a closing tag, another fence, a heading or the next item of a list.
_BREAK = re.compile(r"</[a-z]+>|\x02|\n#+ |\n\n+[ \t]*[A-Z][a-z]+ [a-z]+ [a-z]+")
_NEXT_ITEM = re.compile(r"\n[ \t>]*(?:[*|]|\d+\.) ")
_QUOTES = re.compile(r"[ \t>]*")
_REFERENCE = re.compile(r"\s*\\(eq)?ref\{([^{}]+)\}\s*")
_LABEL = re.compile(r"\\label\b")


class Written(NamedTuple):
    """A formula as it stands in the page."""

    start: int
    end: int
    source: str  # with its delimiters
    tex: str
    display: bool


class Set(NamedTuple):
    html: str
    text: str  # where there can be no markup
    fault: str = ""


def find_formulas(text: str) -> Iterator[Written]:
    """In Markdown whose fenced code is gone."""
    position = 0
    while stop := _STOP.search(text, position):
        start, position = stop.start(), stop.end() + (stop[0] == "\\")
        if stop["skipped"]:
            continue
        math = math_at(text, start)
        if math and not _BREAK.search(math.tex) and (math.display or not _NEXT_ITEM.search(math.tex)):
            quotes = _QUOTES.match(text, text.rfind("\n", 0, start) + 1) if "\n" in math.tex else None
            depth = quotes[0].count(">") if quotes else 0
            tex, position = re.sub(rf"\n(?:[ \t]*>){{0,{depth}}}", "\n", math.tex), math.end
            if math.display and (label := LABEL_AFTER.match(text, position)):
                tex, position = rf"{tex}\label{{{label[1] or label[2]}}}", label.end()
            yield Written(start, position, text[start:position], tex, math.display)
        elif code := CODE_SPAN.match(text, start):
            position = code.end()


class PageFormulas:
    def __init__(self, macros: Macros, formulas: list[Written]) -> None:
        self._macros = macros.copy()
        self.numbers: dict[str, str] = {}  # by label. A formula may refer to a later one
        ahead = macros.copy()
        for each in formulas if any(_LABEL.search(each.tex) for each in formulas) else ():
            if each.display or "def" in each.tex or "command" in each.tex or "Declare" in each.tex:
                try:
                    rows = read_formula(each.tex, ahead, display=True).rows
                except DerivgenError:  # said when its turn comes
                    continue
                self.numbers |= {label: row.tag or "" for row in rows for label in row.labels}

    def typeset(self, written: Written) -> Set:
        """In the page's order, as a formula may define macros for later ones."""
        try:
            if reference := _REFERENCE.fullmatch(written.tex):
                return self._link(reference[2].strip(), in_brackets=bool(reference[1]))
            return self._formula(written)
        except DerivgenError as error:
            kind = "derivgen-unset derivgen-block" if written.display else "derivgen-unset"
            shown = f'<span class="derivgen-math {kind}"><code>{escape(written.source)}</code></span>'
            return Set(shown, written.source, f"this formula is shown as it was typed: {error.message}")

    def _number(self, label: str) -> str:
        if not self.numbers.get(label):
            raise DerivgenError(f"no numbered formula on this page has the label {label}")
        return _plain(self.numbers[label])

    def _link(self, label: str, *, in_brackets: bool) -> Set:
        text = f"({self._number(label)})" if in_brackets else self._number(label)
        return Set(f'<a href="#{escape(label)}">{escape(text)}</a>', text)

    def _formula(self, written: Written) -> Set:
        formula = read_formula(written.tex, self._macros, display=written.display, references=self.numbers)
        for label in formula.cited:
            self._number(label)
        if not formula.tex.strip():  # it only defines macros
            return Set("", "")
        rows, text = formula.rows, to_unicode(formula.tex)
        if not written.display:
            return Set(formula_html(formula.tex, formula.mathml), text)
        if len(rows) > 1 and any(row.tag or row.labels for row in rows):
            return Set(formula_html(formula.tex, _numbered_rows(rows, formula.environment), block=True), text)
        tag, anchor = _bracketed(rows[0].tag), "".join(rows[0].labels[:1])
        return Set(formula_html(formula.tex, formula.mathml, block=True, tag=tag, anchor=anchor), text)


def _plain(tag: str) -> str:
    return as_text(own_words(tag))


def _bracketed(tag: str | None) -> str:
    return f"({_plain(tag)})" if tag else ""


def _numbered_rows(rows: list[Line], environment: str) -> str:
    """Browsers do not number the rows of MathML, so these are the cells of a grid."""
    columns, cells = max(len(row.cells) for row in rows), []
    for row in rows:
        for at, tex in enumerate([*row.cells, *[""] * (columns - len(row.cells))]):
            side = "center" if environment == "gathered" else ("end", "start")[at % 2]
            markup = read_formula("{}" * (at % 2) + tex, display=True).mathml if tex.strip() else ""
            cells.append(f'<span class="derivgen-cell-{side}" style="grid-column:{at + 2}">{markup}</span>')
        anchor = f' id="{escape(row.labels[0])}"' if row.labels else ""
        cells.append(f'<span class="derivgen-number"{anchor}>{escape(_bracketed(row.tag))}</span>')
    return f'<span class="derivgen-rows" style="--derivgen-columns:{columns}">{"".join(cells)}</span>'

r"""Writes numbers into a page's prose: `[](#ID)` becomes `[(3)](#ID)`, and a numbered display gets its `\tag`."""

from __future__ import annotations

import re
from pathlib import Path
from urllib.parse import quote

from derivgen.documents.book.chapters import Chapter
from derivgen.documents.book.numbering import Counter, Target
from derivgen.documents.book.prose import Citation
from derivgen.documents.files import is_page
from derivgen.documents.inputs import note_input
from derivgen.documents.notices import Notice
from derivgen.errors import DerivgenError
from derivgen.parse.text.faults import nearest
from derivgen.records import Notation

_UNKNOWN = "(??)"
_MATHS = re.compile(r"(\$[^$]+\$|\\\(.+?\\\))")


class Citer:
    def __init__(self, book: Counter, chapter: Chapter, *, maths: bool) -> None:
        self.notices: list[Notice] = []
        self._book, self._chapter, self._maths = book, chapter, maths

    def edits(self, *, tag_displays: bool) -> list[tuple[int, int, str]]:
        """What to put between which offsets. No edit changes the count of lines."""
        numbering = self._book.numbering(self._chapter)
        edits = [(each.start, each.end, text) for each in self._chapter.prose.citations if (text := self._cite(each))]
        if tag_displays or numbering.has_numbered_results:
            for display, number in numbering.displays.items():
                if not display.tag:
                    edits.append((display.end, display.end, f" {display.backslash}tag{{{number}}}"))
        return sorted(edits)

    def _cite(self, citation: Citation) -> str:
        if citation.command:
            return self._reference(citation)
        try:
            page = self._page(citation)
            numbering = self._book.numbering(page)
            if target := numbering.targets.get(citation.anchor) or numbering.labels.get(citation.anchor):
                return self._link(citation, page, target)
            if heading := page.prose.headings.get(citation.anchor):
                return _link(_escaped(heading.text), citation.page, citation.anchor)
            if any(self._book.outcome(entry).error for entry in page.ids.get(citation.anchor.rpartition(":")[0], ())):
                return _UNKNOWN
            raise DerivgenError(
                f"nothing {f'in {citation.page}' if citation.page else 'on this page'} has the id {citation.anchor}",
                fix=self._suggestion(citation.anchor, page),
            )
        except DerivgenError as error:
            self._warn(citation, error.message)
            return _UNKNOWN

    def _page(self, citation: Citation) -> Chapter:
        chapter, shelf = self._chapter, self._book.shelf
        if not citation.page:
            # An excerpt or a docstring is only a part of its page.
            is_here = citation.anchor in self._book.numbering(chapter).targets
            whole = None if is_here or not chapter.path else shelf.readable(chapter.path)
            return whole if whole and citation.anchor in self._book.numbering(whole).targets else chapter
        folder = chapter.path.parent if chapter.path else chapter.folder
        folder = chapter.settings.docs if citation.page.startswith("/") else folder
        path = Path(folder or "", citation.page.lstrip("/"))
        if not (folder and "\0" not in citation.page and is_page(path) and (page := shelf.readable(path))):
            raise DerivgenError(f"there is no page {citation.page}", fix="Name its Markdown file, from this page")
        note_input(path)
        return chapter if page.place == chapter.place else page

    def _link(self, citation: Citation, page: Chapter, target: Target) -> str:
        if target.numbers:
            text = _escaped(_listed(target.numbers))
            link = _link(text, citation.page, target.anchor) if target.entry else text
            return link if page.place == self._chapter.place else self._on_page(link, page)
        assert target.entry
        outcome = self._book.outcome(target.entry)
        if outcome.error:
            return _UNKNOWN
        title = outcome.title
        if not title:
            self._warn(
                citation, f"{target.entry.id} has no number or title to print. Add `number: true` or `title:` to it"
            )
        elif _MATHS.search(title) and not self._maths and (derivation := self._book.derivation(target.entry)):
            from derivgen.render.view import build_view
            from derivgen.render.words import as_text

            title = as_text(build_view(derivation).heading)
        return _link(_escaped(title or target.entry.id), citation.page, target.anchor)

    def _on_page(self, number: str, page: Chapter) -> str:
        """Each page counts from 1, so a number on another needs that page's name."""
        from derivgen.printing.typeset import Typesetter
        from derivgen.render.wording import Wording
        from derivgen.render.words import Piece

        wording = Wording(Typesetter(Notation()), self._chapter.settings.templates)
        words = wording.say("cite_number_on_page", number=Piece(number, number), page=Piece(page.title))
        return "".join(piece.tex or _escaped(piece.text) for piece in words)

    def _reference(self, citation: Citation) -> str:
        r"""An \eqref to a line of a fence. Those to a display in the prose are left to whatever typesets it."""
        numbering = self._book.numbering(self._chapter)
        target = numbering.labels.get(citation.anchor) or numbering.targets.get(
            citation.anchor.removeprefix("derivgen:")
        )
        if not (target and target.entry and target.numbers):
            return ""
        text = target.numbers[0] if citation.command == "ref" else f"({target.numbers[0]})"
        if citation.in_maths:
            return rf"\text{{{text}}}"
        return _link(_escaped(text), "", target.anchor)

    def _suggestion(self, anchor: str, page: Chapter) -> str:
        if elsewhere := self._book.shelf.with_id(anchor, page):
            return f"Did you mean {elsewhere[0].chapter.name_from(self._chapter)}#{anchor}?"
        known = [*self._book.numbering(page).targets]
        if results := [name for name in known if name.startswith(anchor.rpartition(":")[0] + ":")]:
            return f"Use {', '.join(results)}"
        close = nearest(anchor, known)
        return f"Did you mean {close}?" if close else ""

    def _warn(self, citation: Citation, message: str) -> None:
        chapter = self._chapter
        span = chapter.prose.span(citation.start, citation.end)
        self.notices.append(Notice("warning", message, chapter.path, span, chapter.text))


def _listed(numbers: tuple[str, ...]) -> str:
    shown = [f"({number})" for number in numbers]
    is_run = all(map(str.isdecimal, numbers)) and all(int(n) == int(numbers[0]) + k for k, n in enumerate(numbers))
    return f"{shown[0]}–{shown[-1]}" if is_run and numbers[1:] else ", ".join(shown)


def _link(text: str, page: str, anchor: str) -> str:
    return f"[{text}]({quote(page)}#{quote(anchor, safe=':')})"


def _escaped(text: str) -> str:
    """Words as Markdown. Maths stays as it is, unless it could be taken for a tag."""
    parts = _MATHS.split(re.sub(r"\s+", " ", text))
    parts[::2] = [re.sub(r"[\\`*_\[\]<>&|{}~^$]", lambda sign: f"&#{ord(sign[0])};", part) for part in parts[::2]]
    parts[1::2] = [part.replace("<", r"\lt ").replace(">", r"\gt ") for part in parts[1::2]]
    return "".join(parts)

r"""Writes numbers into a page's prose: `[](#ID)` becomes `[(3)](#ID)`, and a numbered display gets its `\tag`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import quote

from derivgen.documents.book.chapters import Chapter, Entry
from derivgen.documents.book.numbering import Counter, Target
from derivgen.documents.book.prose import Citation, Prose
from derivgen.documents.files import is_page
from derivgen.documents.inputs import note_input
from derivgen.documents.notices import Notice
from derivgen.errors import DerivgenError
from derivgen.parse.text.faults import nearest
from derivgen.placement import Quoted
from derivgen.records import Notation

_UNKNOWN = "(??)"
_MATHS = re.compile(r"(\$[^$]+\$|\\\(.+?\\\))")
_SPECIAL_IN_TEX = re.compile(r"[\\{}$%#&_^~]")
_SLOT = "\ufffc"


class _BrokenError(DerivgenError):
    """The fence that is cited has an error, which is reported there."""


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

    def in_fence(self, entry: Entry, address: Callable[[Chapter], str] | None) -> Iterator[Quoted]:
        """What its own citations print. With no `address`, all pages are one document, which counts for itself."""
        for typed, citation in {entry.text[each.start : each.end]: each for each in entry.citations}.items():
            try:
                page, target = self._find(citation)
            except DerivgenError as error:
                if self._chapter.is_page:  # a file of its own may go into a document that has the label
                    is_own = citation.end <= len(entry.problem) and entry.problem == entry.source.problem
                    span = Prose(entry.problem).span(citation.start, citation.end) if is_own else None
                    self.notices.append(Notice("warning", error.message, span=span))
                continue
            is_here = page.place == self._chapter.place or not address
            start = address(page) if address and not is_here else ""
            anchors = dict(zip(target.numbers, target.lines or [target.anchor], strict=False))
            parts = _numbers(target, citation) or [(self._name(page, target, maths=False), None)]
            pieces = [(text, f"{start}#{anchors.get(at or '', target.anchor)}" * (at != "")) for text, at in parts]
            before, after = self._around(page) if target.numbers and not is_here else ("", "")
            yield Quoted(typed, ((before, ""), *pieces, (after, "")))

    def _cite(self, citation: Citation) -> str:
        try:
            page, target = self._find(citation)
        except DerivgenError as error:
            if citation.command:  # it is left to whatever typesets it
                return ""
            if not isinstance(error, _BrokenError):
                self._warn(citation, error.message)
            return _UNKNOWN
        is_here = page.place == self._chapter.place
        if citation.command and is_here and not target.entry:
            return ""
        path = citation.page or ("" if is_here else page.name_from(self._chapter))
        if not target.numbers:
            if target.entry and not self._book.outcome(target.entry).title:
                fix = "Add `number: true` or `title:` to it"
                self._warn(citation, f"{target.entry.id} has no number or title to print. {fix}")
            return _link(_escaped(self._name(page, target, maths=self._maths)), path, target.anchor)
        text = "".join(text for text, _ in _numbers(target, citation))
        before, after = ("", "") if is_here else self._around(page)
        if citation.in_maths:
            return rf"\text{{{_SPECIAL_IN_TEX.sub('', before)}{text}{_SPECIAL_IN_TEX.sub('', after)}}}"
        link = _link(_escaped(text), path, target.anchor) if target.entry else _escaped(text)
        return _escaped(before) + link + _escaped(after)

    def _find(self, citation: Citation) -> tuple[Chapter, Target]:
        page, anchor = self._page(citation), citation.anchor
        numbering = self._book.numbering(page)
        if citation.command:
            target = numbering.labels.get(anchor) or numbering.targets.get(anchor.removeprefix("derivgen:"))
            if not (target and target.numbers):
                raise DerivgenError(f"no numbered line has the label {anchor}")
            return page, target._replace(numbers=target.numbers[:1])
        target = numbering.targets.get(anchor) or numbering.labels.get(anchor)
        entries = [target.entry] if target and target.entry else page.ids.get(anchor.rpartition(":")[0], [])
        if any(self._book.outcome(entry).error for entry in entries):
            raise _BrokenError(f"{anchor} is in a fence that has an error")
        if not target and anchor not in page.prose.headings:
            where = f"in {citation.page}" if citation.page else "on any page"
            raise DerivgenError(f"nothing {where} has the id {anchor}", fix=self._suggestion(anchor, page))
        return page, target or Target(anchor)

    def _page(self, citation: Citation) -> Chapter:
        chapter, shelf = self._chapter, self._book.shelf
        if not citation.page:
            return self._holder(citation.anchor)
        folder = chapter.path.parent if chapter.path else chapter.folder
        folder = chapter.settings.docs if citation.page.startswith("/") else folder
        path = Path(folder or "", citation.page.lstrip("/"))
        if not (folder and "\0" not in citation.page and is_page(path) and (page := shelf.readable(path))):
            raise DerivgenError(f"there is no page {citation.page}", fix="Name its Markdown file, from this page")
        note_input(path)
        return chapter if page.place == chapter.place else page

    def _holder(self, anchor: str) -> Chapter:
        """This page if it has the anchor, and else the one other page that has."""
        chapter, shelf = self._chapter, self._book.shelf
        if chapter.holds(anchor):
            return chapter
        whole = shelf.readable(chapter.path) if chapter.path else None  # an excerpt is only a part of its page
        found = [whole] if whole and whole.holds(anchor) else shelf.holders(anchor, chapter)
        if found[1:]:
            pages = [each.name_from(chapter) for each in found]
            cause = f"{anchor} is ambiguous: it is in {' and '.join(pages[:3])}"
            raise DerivgenError(cause, fix=f"Write []({pages[0]}#{anchor})")
        for page in found:
            note_input(page.place or "")
        return next(iter(found), chapter)

    def _name(self, page: Chapter, target: Target, *, maths: bool) -> str:
        """Of what has no number."""
        if not target.entry:
            return page.prose.headings[target.anchor].text
        title = self._book.outcome(target.entry).title
        if _MATHS.search(title) and not maths and (derivation := self._book.derivation(target.entry)):
            from derivgen.render.view import build_view
            from derivgen.render.words import as_text

            return as_text(build_view(derivation).heading)
        return title or target.entry.id

    def _around(self, page: Chapter) -> tuple[str, str]:
        """Each page counts from 1, so a number on another needs these words before and after it."""
        from derivgen.printing.typeset import Typesetter
        from derivgen.render.wording import Wording
        from derivgen.render.words import Piece, as_text

        wording = Wording(Typesetter(Notation()), self._chapter.settings.templates)
        words = wording.say("cite_number_on_page", number=Piece(_SLOT, _SLOT), page=Piece(page.title))
        before, _, after = as_text(words).partition(_SLOT)
        return before, after

    def _suggestion(self, anchor: str, page: Chapter) -> str:
        if elsewhere := self._book.shelf.holders(anchor, page):
            return f"Did you mean {elsewhere[0].name_from(self._chapter)}#{anchor}?"
        known = [*self._book.numbering(page).targets]
        if results := [name for name in known if name.startswith(anchor.rpartition(":")[0] + ":")]:
            return f"Use {', '.join(results)}"
        close = nearest(anchor, [*known, *(name for scope in self._book.shelf.scopes(page) for name in scope.ids)])
        return f"Did you mean {close}?" if close else ""

    def _warn(self, citation: Citation, message: str) -> None:
        chapter = self._chapter
        span = chapter.prose.span(citation.start, citation.end)
        self.notices.append(Notice("warning", message, chapter.path, span, chapter.text))


def _numbers(target: Target, citation: Citation) -> list[tuple[str, str | None]]:
    """Each as it is printed and as it is, and between them the signs, which are no number."""
    numbers = target.numbers
    is_run = all(map(str.isdecimal, numbers)) and all(int(n) == int(numbers[0]) + k for k, n in enumerate(numbers))
    shown = (numbers[0], numbers[-1]) if is_run and numbers[1:] else numbers
    parts: list[tuple[str, str | None]] = []
    for number in shown:
        parts += [("–" if is_run else ", ", ""), (number if citation.command == "ref" else f"({number})", number)]
    return parts[1:]


def _link(text: str, page: str, anchor: str) -> str:
    return f"[{text}]({quote(page)}#{quote(anchor, safe=':')})"


def _escaped(text: str) -> str:
    """Words as Markdown. Maths stays as it is, unless it could be taken for a tag."""
    parts = _MATHS.split(re.sub(r"\s+", " ", text))
    parts[::2] = [re.sub(r"[\\`*_\[\]<>&|{}~^$]", lambda sign: f"&#{ord(sign[0])};", part) for part in parts[::2]]
    parts[1::2] = [part.replace("<", r"\lt ").replace(">", r"\gt ") for part in parts[1::2]]
    return "".join(parts)

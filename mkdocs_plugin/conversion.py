"""One page on its way through Python-Markdown: its chapter, its derivations, and what its author is told."""

from __future__ import annotations

import logging
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element

from markdown import Markdown

from derivgen.documents.book import Entry, edited
from derivgen.documents.fences import Fence
from derivgen.documents.notices import DocumentError, Notice
from derivgen.errors import Span

from .config import ExtensionOptions, make_typesetter
from .highlighting import highlighted
from .hosts import current_page, declare_anchor
from .originals import Originals, page_reader
from .typesetter import Site, Typesetter

# MkDocs and ProperDocs both show this logger's messages, and count its warnings under --strict.
log = logging.getLogger("mkdocs.plugins.derivgen")


@cache  # once is enough
def _advise_watching(config: Path) -> None:
    cause = "pages take numbers and models from other files, and Zensical's cache misses a change to those"
    log.warning("%s: hint: %s. List the docs folder under `watch`, or build with --clean", config.name, cause)


class Conversion:
    def __init__(
        self, md: Markdown, options: ExtensionOptions, typesetter: Typesetter | None, text: str, fences: list[Fence]
    ) -> None:
        self._md, self._options = md, options
        self._page = page = current_page(md)
        if typesetter is None:
            typesetter = make_typesetter(options, md, page.project_dir / page.config_name)
            folder = page.project_dir / options.folder if options.folder else page.docs_dir
            typesetter.open(Site(page.docs_dir, folder, urls=page.urls()), page_reader(md))
        self._typesetter, self._book = typesetter, typesetter.book
        self._originals = Originals(md, page, fences)
        self._chapter = self._book.shelf.page(page.path, text, [fence for fence in fences if not fence.indented])
        self._edits, self._prose_notices = self._prose_edits()
        self._slots: dict[Entry, int] = {}  # in the HTML stash
        self._notices: dict[Entry, list[Notice]] = {}

    def _prose_edits(self) -> tuple[list[tuple[int, int, str]], list[Notice]]:
        return self._book.edits(self._chapter, tag_displays=self._options.prose_math, maths=self._options.prose_math)

    def warn(self, notice: Notice) -> None:
        """Of something in the prose."""
        self._prose_notices.append(notice._replace(path=self._page.path))

    def numbered_text(self) -> str:
        return edited(self._chapter.text, self._edits)

    def fill(self, fences: dict[int, Fence]) -> None:
        """Puts a derivation in each of these slots of the stash."""
        if [*fences.values()] != [entry.source.fence for entry in self._chapter.entries]:
            self._recount([*fences.values()])
        for slot, entry in zip(fences, self._chapter.entries, strict=True):
            html, self._notices[entry] = self._typesetter.typeset(entry, self._page.url)
            self._slots[entry] = slot
            self._md.htmlStash.rawHtmlBlocks[slot] = highlighted(html, self._md)
            for anchor in self._book.anchors(entry):
                declare_anchor(self._md, anchor)

    def _recount(self, fences: list[Fence]) -> None:
        """Python-Markdown and CommonMark disagree on which indented lines are code."""
        self._chapter = self._book.shelf.page(self._page.path, self._chapter.text, fences)
        if self._prose_edits()[0] != self._edits:
            message = "a fence is indented unlike the text around it, so the numbers in the prose are off. Line it up"
            self._prose_notices.append(Notice("warning", message, self._page.path))

    def report(self, root: Element) -> None:
        """Logs all that is to be said, and shows the warnings in a preview."""
        headings = {element.get("id", "") for element in root.iter()} if self._chapter.ids else ()
        for entry, notice in self._book.clashes(self._chapter, headings):
            self._notices.get(entry, []).append(notice)
        faults = []
        for entry, notices in self._notices.items():
            placed = [self._placed(notice, entry) for notice in notices]
            faults += self._log(placed)
            if box := self._warnings(placed):
                self._md.htmlStash.rawHtmlBlocks[self._slots[entry]] += box  # type: ignore[operator]
        if self._options.proofread:
            self._prose_notices += self._typesetter.proofread(self._chapter)
        self._prose_notices += self._stale_numbers()
        in_prose = [self._named(self._originals.find_in_prose(n) if n.span else n) for n in self._prose_notices]
        faults += self._log(in_prose)
        if box := self._warnings(in_prose):
            root.insert(0, Element("p"))
            root[0].text = self._md.htmlStash.store(box)
        if faults and (self._options.strict or self._page.needs_exception):
            raise DocumentError("the build is strict, and these fences have faults:\n" + "\n".join(faults))

    def _stale_numbers(self) -> list[Notice]:
        """Warnings that a number which passes between pages may be wrong."""
        page, chapter, book = self._page, self._chapter, self._book
        if page.may_go_stale and chapter.links_out:
            _advise_watching(page.project_dir / page.config_name)
        if not (chapter.ids and page.path and (in_file := book.shelf.readable(page.path))):
            return []
        here, there = book.numbering(chapter).targets, book.numbering(in_file).targets
        if all(here[name].numbers == there[name].numbers for name in here.keys() & there.keys()):
            return []
        message = "a macro or a plugin adds numbered lines to this page, so other pages cite it by the wrong numbers"
        notice = Notice("warning", f"{message}. Write them in the page, or in a snippet", page.path)
        return [notice] if book.shelf.is_cited(in_file) else []

    def _placed(self, notice: Notice, entry: Entry) -> Notice:
        if notice.path is None and entry.source.fence:
            path, fence = self._originals.find(entry.source.fence)
            notice = notice._replace(path=path, span=fence.locate(notice.span or Span()))
        return self._named(notice)

    def _named(self, notice: Notice) -> Notice:
        return notice._replace(path=Path(self._page.name_of(notice.path)), source="")

    def _log(self, notices: list[Notice]) -> list[str]:
        """Returns those that fail a strict build."""
        for notice in notices:
            log.log(logging.INFO if notice.severity == "hint" else logging.WARNING, "%s", str(notice))
        return [str(notice) for notice in notices if notice.severity != "hint"]

    def _warnings(self, notices: list[Notice]) -> str:
        messages = [str(notice) for notice in notices if notice.severity == "warning"]
        if not (messages and self._typesetter.shows_warnings):
            return ""
        from derivgen.render.formats.html import render_warnings

        return render_warnings(messages, templates=self._typesetter.settings.templates)

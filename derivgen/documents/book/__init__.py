"""Pages whose problems use and cite each other. The site and every command work through one `Book`.

prose      finds the citations, numbered displays and headings of a page
chapters   reads the files, and says which problem an id means
workshop   derives each problem after those that it uses, by way of the cache
numbering  counts down a page
citing     writes the numbers into the prose
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

from derivgen.documents.book.chapters import Chapter, Entry, Shelf
from derivgen.documents.book.citing import Citer
from derivgen.documents.book.numbering import Counter
from derivgen.documents.book.workshop import located
from derivgen.documents.files import sources_under
from derivgen.documents.notices import DocumentError, Log, Notice
from derivgen.documents.problems import Settings
from derivgen.placement import Cited, Placement

__all__ = ["Book", "Chapter", "Entry", "Shelf", "open_book"]

Edit = tuple[int, int, str]


class Book(Counter):
    def placement(
        self, entry: Entry, address: Callable[[Chapter], str] | None = None, *, as_one: bool = False
    ) -> Placement:
        """`address` gives the link to another page; by default, its path. `as_one` makes all pages one document."""
        chapter, cited = entry.chapter, []
        address = None if as_one else address or (lambda other: quote(other.name_from(chapter)))
        for used in self.ancestors(entry):
            if self.shelf.is_shown(other := used.chapter):
                lines = zip(self.outcome(used).summary.lines, self.numbering(other).numbers[used], strict=True)
                numbers = tuple((line.key, number) for line, number in lines if number)
                if address and other.place != chapter.place:
                    cited.append(Cited(used.id, address(other), numbers, other.title))
                else:
                    cited.append(Cited(used.id, "", numbers))
        numbering = self.numbering(chapter)
        is_numbered = numbering.has_numbered_results or bool(numbering.displays)
        quoted = tuple(Citer(self, chapter, maths=False).in_fence(entry, address))
        return Placement(numbering.said[entry], numbering.numbers[entry], tuple(cited), is_numbered, quoted)

    def notices(self, entry: Entry) -> list[Notice]:
        citer = Citer(self, entry.chapter, maths=False)
        if not self.outcome(entry).error:
            list(citer.in_fence(entry, None))
        return [*super().notices(entry), *citer.notices]

    def anchors(self, entry: Entry) -> list[str]:
        """Those by which the prose may cite it or its lines."""
        lines = self.outcome(entry).summary.lines
        return [*([entry.id] if entry.id else []), *(line.anchor for line in lines if entry.id or line.label)]

    def edits(
        self, chapter: Chapter, *, tag_displays: bool = False, maths: bool = True
    ) -> tuple[list[Edit], list[Notice]]:
        """What writes the numbers into the page's text, and warnings of what it cites in vain.

        Displays are tagged where results have numbers too, or with `tag_displays`. `maths` lets a title keep its TeX.
        """
        citer = Citer(self, chapter, maths=maths)
        return citer.edits(tag_displays=tag_displays), citer.notices

    def clashes(self, chapter: Chapter, headings: Collection[str]) -> Iterator[tuple[Entry, Notice]]:
        """Warnings of ids and labels that are not the only ones of their name on the page."""
        for entry, label in self.numbering(chapter).repeated_labels:
            yield entry, Notice("warning", f"the label {label} is used twice on this page")
        for name, entries in chapter.ids.items():
            for position, entry in enumerate(entries):
                span = entry.header.id.span if entry.header.id else None
                if position:
                    yield entry, Notice("warning", f"the id {name} is used earlier on this page")
                elif name in headings:
                    message = f"the id {name} is a heading's too, so a link to it may lead there. Choose another"
                    yield entry, located(Notice("warning", message, span=span), entry)

    def work(self, chapters: Sequence[Chapter], log: Log, activity: str = "deriving") -> None:
        """Derives all their problems, and logs what is to be said of them and of the prose."""
        for entry in log.track([entry for chapter in chapters for entry in chapter.entries], activity):
            for notice in self.notices(entry):
                log.add(entry.source.placed(notice))
        for chapter in chapters:
            for entry, notice in self.clashes(chapter, chapter.prose.headings if chapter.ids else ()):
                log.add(entry.source.placed(notice))
            for notice in self.edits(chapter)[1]:
                log.add(notice)


def edited(text: str, edits: Iterable[Edit]) -> str:
    pieces, done = [], 0
    for start, end, new in sorted(edits):
        pieces += [text[done:start], new]
        done = end
    return "".join([*pieces, text[done:]])


def open_book(
    paths: Iterable[Path], settings: Settings, log: Log, *, shows_only_these: bool = False
) -> tuple[Book, list[Chapter]]:
    """The book of these files and folders, and each of its files once. One that cannot be read is logged."""
    files = [file for path in paths for file in sources_under(path)]
    book, chapters = Book(Shelf(settings, files, shows_only_these=shows_only_these)), dict[Chapter, None]()
    for file in files:
        try:
            chapters[book.shelf.chapter(file)] = None
        except DocumentError as error:
            log.add(error.notice)
    return book, list(chapters)

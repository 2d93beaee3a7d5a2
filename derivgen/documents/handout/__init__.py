"""Whole pages as one LaTeX document or PDF.

`pages` reads each page, `blocks` and `inline` write it in one of the `dialects`, and `engines` compiles the result.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from derivgen.documents.handout.blocks import PageWriter
from derivgen.documents.handout.dialects import DIALECTS
from derivgen.documents.handout.draft import Draft, Place
from derivgen.documents.handout.engines import choose_engine
from derivgen.documents.handout.inline import plain_text
from derivgen.documents.handout.pages import Page, read_page
from derivgen.documents.handout.typesetting import typeset
from derivgen.documents.notices import DocumentError, Log
from derivgen.documents.problems import Settings
from derivgen.records import Derivation

__all__ = ["Design", "make_pdf", "make_tex"]

LINE_WIDTHS = {"a4": 430, "a5": 335, "letter": 440, "legal": 440}  # in TeX points

WorkedPage = tuple[Page, dict[int, Derivation]]


class Design(NamedTuple):
    paper: str = "a4"
    toc: bool = False
    solutions: str = "end"
    title: str | None = None
    template: Path | None = None


def make_tex(paths: Sequence[Path], design: Design, settings: Settings, log: Log, folder: Path) -> bytes:
    """A LaTeX document that will stand in `folder`. Like `make_pdf`, it gives no bytes once the log has an error."""
    pages = _work(paths, settings, log)
    return _write(pages, design, settings, log, "latex", folder)[0].encode() if pages else b""


def make_pdf(paths: Sequence[Path], design: Design, settings: Settings, log: Log, engine: str, seconds: float) -> bytes:
    choose_engine(engine)  # before the pages are derived
    pages = _work(paths, settings, log)
    write = partial(_write, pages, design, settings, folder=None)
    return typeset(write, engine, log, seconds, design.template) if pages else b""


def _work(paths: Sequence[Path], settings: Settings, log: Log) -> list[WorkedPage]:
    """The pages with their derivations, or nothing if any has a fault."""
    pages: list[WorkedPage] = []
    for path in {os.path.abspath(path): path for path in paths}.values():
        try:
            pages.append((read_page(path, log), {}))
        except DocumentError as error:
            log.add(error.notice)
    fences = [(start, source, worked) for page, worked in pages for start, source in page.sources.items()]
    for start, source, worked in log.track(fences, "deriving"):
        if derivation := source.derive(settings, log):
            worked[start] = derivation
    return [] if log.count("error") else pages


def _write(
    pages: list[WorkedPage], design: Design, settings: Settings, log: Log, engine: str, folder: Path | None
) -> tuple[str, list[Place | None], Draft]:
    width = LINE_WIDTHS[design.paper]
    dialect = DIALECTS[engine](settings.for_file(pages[0][0].path))
    draft = Draft(dialect, log, design.solutions, folder)
    writers = [PageWriter(page, number, draft, worked, width) for number, (page, worked) in enumerate(pages, start=1)]
    first = writers[0]
    credits = {key: text for writer in reversed(writers) for key, text in writer.page.credits.items()}
    credits |= {key: first.page.credits.get(key, "") for key in ("title", "subtitle")}
    credits["title"] = design.title or credits["title"]

    # A lone page's only top heading is its title.
    heading = first.title_heading if len(writers) == 1 else None
    if heading and credits["title"] not in ("", plain_text(heading)):
        heading = None
    fields = {key: first.inline.phrase(credits.get(key, "")) for key in ("title", "subtitle", "author", "date")}
    if heading:
        credits["title"], fields["title"] = plain_text(heading), first.inline.write(heading.children[0], width)

    parts = [writer.write(title=heading, headed=writer is not first) for writer in writers]
    if draft.key:
        words = dialect.words("handout_solutions")
        parts += [dialect.mark("page_break"), dialect.mark("heading", level=1, body=words, outline=words, label="")]
    document = dialect.document(
        design.template,
        body="\n\n".join([*parts, *draft.key]),
        paper=design.paper,
        width=width,
        toc=dialect.words("handout_contents") if design.toc else "",
        plain_title=dialect.metadata(credits["title"]),
        plain_author=dialect.metadata(credits.get("author", "")),
        **{key: text and draft.traced(text, Place(first.page, 1)) for key, text in fields.items()},
    )
    return *draft.finish(document), draft

"""Whole pages as one LaTeX document or PDF.

`course` lists a site's pages, `pages` reads each, `blocks` and `inline` write it in one of the `dialects`,
and `typesetting` compiles the result.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from derivgen.documents.handout.blocks import PageWriter
from derivgen.documents.handout.course import Part, is_config, read_course, title_of_name
from derivgen.documents.handout.dialects import DIALECTS
from derivgen.documents.handout.draft import Draft, Place
from derivgen.documents.handout.engines import choose_engine
from derivgen.documents.handout.languages import fonts_for
from derivgen.documents.handout.pages import Page, read_pages
from derivgen.documents.handout.targets import Targets
from derivgen.documents.handout.typesetting import tex_of, typeset
from derivgen.documents.markdown import Node
from derivgen.documents.notices import Log
from derivgen.documents.problems import Settings

__all__ = ["Design", "make_pdf", "make_tex"]

LINE_WIDTHS = {"a4": 430, "a5": 335, "letter": 440, "legal": 440}  # in TeX points


class Contents(NamedTuple):
    parts: list[Part]
    pages: dict[Path, Page]
    credits: dict[str, str] | None  # a site's


class Design(NamedTuple):
    paper: str = "a4"
    toc: bool = False
    solutions: str = "end"
    title: str | None = None
    template: Path | None = None


def make_tex(paths: Sequence[Path], design: Design, settings: Settings, log: Log, folder: Path) -> bytes:
    """A LaTeX document that will stand in `folder`. Like `make_pdf`, it gives no bytes once the log has an error."""
    if not (contents := _work(paths, settings, log)):
        return b""
    return tex_of(partial(_write, contents, design, settings, folder=folder), log, design.template)


def make_pdf(paths: Sequence[Path], design: Design, settings: Settings, log: Log, engine: str, seconds: float) -> bytes:
    choose_engine(engine)  # before the pages are derived
    if not (contents := _work(paths, settings, log)):
        return b""
    return typeset(partial(_write, contents, design, settings, folder=None), engine, log, seconds, design.template)


def _work(paths: Sequence[Path], settings: Settings, log: Log) -> Contents | None:
    """The pages with their derivations, or nothing if any has a fault."""
    courses = {path: read_course(path, log) for path in paths if is_config(path)}
    listed = [part for path in paths for part in (courses[path].parts if path in courses else [Part(path)])]
    first = {os.path.abspath(part.path): part for part in reversed(listed) if part.path}
    parts = [part for part in listed if not part.path or first[os.path.abspath(part.path)] is part]
    pages = read_pages([part.path for part in parts if part.path], settings, log)
    credits = next((course.credits for course in courses.values()), None)
    for page in pages.values():
        page.credits.setdefault("language", (credits or {}).get("language", ""))
    return Contents(parts, pages, credits) if pages else None


def _credits(contents: Contents, title: str | None) -> tuple[dict[str, str], Node | None]:
    """What heads the handout, and the page's heading that becomes its title."""
    first, *others = pages = list(contents.pages.values())
    credits = {key: text for page in reversed(pages) for key, text in page.credits.items()}
    credits |= {key: first.credits.get(key, "") for key in ("title", "subtitle")}
    credits = credits if contents.credits is None else dict(contents.credits)
    credits["title"] = title = title or credits.get("title", "")
    if others or contents.credits is not None or not first.headings:
        return credits, None
    # A lone page's only top heading is its title, and so is a first one that repeats it.
    heading = first.headings[0]
    if heading.text == title or (first.title_heading and not title):
        return credits | {"title": heading.text}, heading
    return credits, None


def _write(
    contents: Contents, design: Design, settings: Settings, log: Log, engine: str, folder: Path | None
) -> tuple[str, Draft]:
    width, pages = LINE_WIDTHS[design.paper], list(contents.pages.values())
    dialect = DIALECTS[engine](settings.for_file(pages[0].path))
    draft, targets = Draft(dialect, log, design.solutions, folder), Targets()
    for page in pages:
        targets.declare(page)
    writers = {page: PageWriter(page, draft, targets, width) for page in pages}
    first, is_site = writers[pages[0]], contents.credits is not None
    credits, heading = _credits(contents, design.title)
    fields = {key: first.inline.phrase(credits.get(key, "")) for key in ("title", "subtitle", "author", "date")}
    if heading:
        fields["title"] = first.inline.write(heading.children, width)

    def headed(words: str, depth: int) -> str:
        return dialect.mark("heading", level=depth + 1, body=words, outline=words, label="")

    body: list[str] = []
    for part in log.track(contents.parts, "writing"):
        if part.opens_page and (body or design.toc):
            body.append(dialect.mark("page_break"))
        if not part.path:
            body.append(headed(first.inline.phrase(part.title), part.depth))
            continue
        page = contents.pages[part.path]
        name = part.title or page.credits.get("title", title_of_name(page.path.stem) if is_site else "")
        is_named = not page.title_heading and (
            is_site or page is not first.page or (name != credits["title"] and bool(pages[1:]))
        )
        written = writers[page].write(title=heading, name=name if is_named else "", depth=part.depth)
        body.append(draft.in_language(page.language) + written)
    if draft.key:
        body += [dialect.mark("page_break"), headed(dialect.words("handout_solutions"), 0)]
    document = dialect.document(
        design.template,
        body="\n\n".join([*body, *draft.key]),
        language=pages[0].language,
        fonts=fonts_for(
            " ".join([credits["title"], *(part.title for part in contents.parts), *(page.text.text for page in pages)]),
            pages[0].language,
        ),
        paper=design.paper,
        width=width,
        toc=dialect.words("handout_contents") if design.toc else "",
        plain_title=dialect.metadata(credits["title"]),
        plain_author=dialect.metadata(credits.get("author", "")),
        **{key: text and draft.traced(text, Place(first.page, 1)) for key, text in fields.items()},
    )
    return document, draft

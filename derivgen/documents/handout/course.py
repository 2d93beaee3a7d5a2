"""The pages of a whole site, in the order and the sections of its navigation."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from derivgen.documents.files import is_page, read_text, sources_under
from derivgen.documents.handout.pictures import REMOTE
from derivgen.documents.notices import DocumentError, Log, Notice, Severity
from derivgen.documents.site import mapping, read_config
from derivgen.errors import Span

_CONFIG_SUFFIXES = (".yml", ".yaml", ".toml")
_MOST_PARTS = 5000
_DEEPEST = 20


class Part(NamedTuple):
    """A page, or with no path, the heading of a section."""

    path: Path | None
    title: str = ""
    depth: int = 0
    opens_page: bool = False


class Course(NamedTuple):
    parts: list[Part]
    credits: dict[str, str]  # the title, subtitle and author, as a page's front matter has them


def is_config(path: Path) -> bool:
    return path.suffix.lower() in _CONFIG_SUFFIXES


def read_course(path: Path, log: Log) -> Course:
    config, text = read_config(path), read_text(path)
    docs = path.parent / str(config.get("docs_dir", "docs"))
    if not config.keys() & {"site_name", "nav", "docs_dir"}:
        raise DocumentError("this is no configuration of MkDocs or Zensical: it has no site_name. Name the pages", path)
    if not os.path.isdir(docs):
        raise DocumentError(f"the site's docs_dir, {docs}, is not a folder", path)

    def say(severity: Severity, message: str, about: str) -> None:
        found = re.search(rf"(?m)^[^#\n]*?(?<![\w/.-]){re.escape(about)}", text)
        log.add(Notice(severity, message, path, Span(text.count("\n", 0, found.end()) + 1) if found else None))

    pages = _pages_under(docs, config)
    nav = config.get("nav")
    parts = []
    for part in _listed(nav, docs, 0, say) if isinstance(nav, list | dict) and nav else _by_folder(pages, docs):
        parts.append(part._replace(opens_page=not part.depth))
        if len(parts) > _MOST_PARTS:
            raise DocumentError(f"a handout holds at most {_MOST_PARTS} pages and sections", path)
    listed = {os.path.abspath(part.path) for part in parts if part.path}
    if not listed:
        raise DocumentError(f"the site has no page in {docs}", path)
    if others := [page.relative_to(docs).as_posix() for page in pages if os.path.abspath(page) not in listed]:
        names = ", ".join(others[:5]) + (f" and {len(others) - 5} more" if others[5:] else "")
        say("hint", f"pages that are not in the nav are left out: {names}", "nav")
    keys = {"title": "site_name", "subtitle": "site_description", "author": "site_author"}
    credits = {field: value for field, key in keys.items() if isinstance(value := config.get(key), str)}
    language = mapping(config.get("theme")).get("language")
    return Course(
        _without_empty_sections(parts), credits | ({"language": language} if isinstance(language, str) else {})
    )


def _listed(nav: object, docs: Path, depth: int, say: Callable[[Severity, str, str], None]) -> Iterator[Part]:
    entries = nav if isinstance(nav, list) else [nav]
    for title, item in (
        pair for entry in entries for pair in (entry.items() if isinstance(entry, dict) else [("", entry)])
    ):
        if isinstance(item, list | dict) and depth >= _DEEPEST:
            raise DocumentError(f"the nav is nested more than {_DEEPEST} deep")
        elif isinstance(item, list | dict):
            yield Part(None, title, depth)
            yield from _listed(item, docs, depth + 1, say)
        elif REMOTE.match(name := str(item)):
            say("hint", f"the link to {name} is no page of the site, and is left out", name)
        elif not os.path.isfile(page := docs / name.lstrip("/")):
            say(
                "warning",
                f"the nav names {name or title}, but {docs} has no such page, so it is left out",
                name or title,
            )
        elif not is_page(page):
            say("warning", f"{name} is not Markdown, and is left out", name)
        else:
            yield Part(page, title, depth)


def _pages_under(docs: Path, config: dict[str, object]) -> list[Path]:
    """As MkDocs has them: a folder's index first, then its pages, then its folders."""
    from mkdocs.config.config_options import PathSpec

    patterns = "\n".join(["/templates/", *(str(config.get(key, "")) for key in ("exclude_docs", "draft_docs"))])
    excluded = PathSpec().validate(patterns)
    pages = [page for page in sources_under(docs) if is_page(page) and not excluded.match_file(page.relative_to(docs))]
    return sorted(pages, key=lambda page: (page.parent.parts, page.stem not in ("index", "README"), page.name))


def _by_folder(pages: list[Path], docs: Path) -> Iterator[Part]:
    opened: set[tuple[str, ...]] = set()
    for page in pages:
        folders = page.relative_to(docs).parent.parts
        for depth, folder in enumerate(folders):
            if folders[: depth + 1] not in opened:
                opened.add(folders[: depth + 1])
                yield Part(None, title_of_name(folder), depth)
        yield Part(page, "", len(folders))


def title_of_name(name: str) -> str:
    words = name.replace("-", " ").replace("_", " ")
    return words.capitalize() if words.islower() else words


def _without_empty_sections(parts: list[Part]) -> list[Part]:
    kept: list[Part] = []
    for part in reversed(parts):
        if part.path or (kept and kept[-1].depth > part.depth):
            kept.append(part)
    return kept[::-1]

"""The places in a handout that links and references lead to, and the numbers of its figures and theorems."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from markdown.extensions.toc import slugify, slugify_unicode, unique

from derivgen.documents.files import PAGE_SUFFIXES
from derivgen.documents.handout.pages import Page
from derivgen.documents.markdown import Node
from derivgen.documents.markdown.includes import project_of

_INDEX_NAMES = ("index", "README", "_index")
_EQUATION_LABEL = re.compile(r"\\label\{([^{}]+)\}")


class Target(NamedTuple):
    label: str  # in the document
    page: Page
    node: Node


class Targets:
    """All pages are declared before any is written, so that each can link to the others."""

    def __init__(self) -> None:
        self.labels: dict[Node, str] = {}  # a page's root stands for its top
        self.numbers: dict[Node, tuple[str, int]] = {}  # each with its kind: "figure", "table", or such as "Lemma"
        self._anchors: dict[Page, dict[str, Target]] = {}
        self._pages: dict[Path, Page] = {}  # by their paths without a suffix
        self._spelled: set[str] = set()
        self._counts = Counter[str]()

    def declare(self, page: Page) -> None:
        fences = {line: worked.anchors for line, worked in page.fences.items()}
        self._anchors[page] = {}
        stem = Path(os.path.abspath(page.path)).with_suffix("")
        self._pages[stem] = page
        if stem.name in _INDEX_NAMES:
            self._pages.setdefault(stem.parent, page)
        self._add(page, page.tree, [""])
        taken = {anchor for anchors in fences.values() for anchor in anchors}
        for node in page.tree.walk():
            names = [node.attrs["id"]] if node.attrs.get("id") else []
            kind = node.attrs.get("kind", "")
            if node.type == "heading":  # as MkDocs and GitHub name it
                spellings = (
                    slugify_unicode(node.text, "-"),
                    re.sub(r"[^\w -]", "", node.text.lower()).replace(" ", "-"),
                )
                names += [*([] if names else [unique(slugify(node.text, "-"), taken)]), *filter(None, spellings)]
            elif node.type == "code_block":
                names += fences.get(node.line, [])
            elif node.type == "math":
                names += _EQUATION_LABEL.findall(node.content)
            elif node.type == "figure" and names and any(child.type == "caption" for child in node.children):
                kind = "table" if any(child.type == "table" for child in node.children) else "figure"
            if kind:
                self._counts[kind] += 1
                self.numbers[node] = kind, self._counts[kind]
            self._add(page, node, names)

    def _add(self, page: Page, node: Node, names: Iterable[str]) -> None:
        for name in names:
            if node not in self.labels:
                spelling = re.sub(r"[^A-Za-z0-9:-]", "-", f"page{len(self._anchors)}:{name}")
                self.labels[node] = unique(spelling, self._spelled)
            self._anchors[page].setdefault(name, Target(self.labels[node], page, node))

    def named(self, name: str, here: Page) -> Target | None:
        """What a reference means. Its name holds in all pages, or is that of a page."""
        found = (self._anchors[page].get(name) for page in (here, *self._anchors))
        return next(filter(None, found), None) or self.at(name, here)

    def at(self, address: str, here: Page) -> Target | None:
        name, _, anchor = map(unquote, address.partition("#"))
        name = name.partition("?")[0]
        page = next(filter(None, map(self._pages.get, _spellings(name, here))), None) if name else here
        return self._anchors[page].get(anchor) if page else None


def _spellings(name: str, here: Page) -> Iterator[Path]:
    for path in places_of(name, here.path):
        yield path
        if path.suffix in (*PAGE_SUFFIXES, ".html"):
            yield path.with_suffix("")


def places_of(address: str, page: Path) -> Iterator[Path]:
    """Where an address may lead: from the page, from the folder that a site makes of it, or from the site's root."""
    page, project = Path(os.path.abspath(page)), project_of(page)
    folders = [] if address.startswith("/") else [page.parent, page.with_suffix("")]
    folders += [folder for folder in page.parents if folder.is_relative_to(project)] if not folders else []
    for folder in folders:
        yield Path(os.path.normpath(folder / address.lstrip("/")))

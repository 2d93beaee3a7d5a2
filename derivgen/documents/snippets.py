r"""One LaTeX file for each problem, for \input."""

from __future__ import annotations

import hashlib
import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from derivgen.documents.book import Book, Chapter
from derivgen.documents.files import read_bytes
from derivgen.documents.notices import Log
from derivgen.documents.problems import Source
from derivgen.records import Derivation
from derivgen.render import render
from derivgen.render.view import safe_label

_MARK = "% Written by derivgen."
_SIGNATURE = re.compile(rf"{re.escape(_MARK)}|\\label\{{derivgen:[^}}]*\}}")


def make_snippets(book: Book, chapters: Sequence[Chapter], log: Log) -> dict[str, str]:
    """The snippets by their file names."""
    snippets: dict[str, str] = {}
    owners: dict[str, tuple[Source, Derivation]] = {}  # in lower case, as some file systems do not tell the two apart
    book.work(chapters, log)
    for entry in (entry for chapter in chapters for entry in chapter.entries):
        source = entry.source
        if not (derivation := book.derivation(entry)):
            continue
        given = derivation.problem.options.id
        name = _file_stem(given) if given else _stable_name(source)
        owner, owned = owners.setdefault(name.lower(), (source, derivation))
        if owner is source:
            with source.reporting(log):
                snippets[f"{name}.tex"] = render(
                    derivation,
                    "latex",
                    templates=entry.chapter.settings.templates,
                    label=given or name,
                    placement=book.placement(entry, as_one=True),
                )
        elif owned.sections != derivation.sections or (given and owner.fence and source.fence):
            other = owner.notice("error", "")
            place = f"{other.path}:{other.span.line}" if other.span else other.path
            cause = f"the id {given} is taken" if given else f"its snippet would be {name}.tex, a name that is taken"
            span = derivation.problem.span_of("id:") if given else None
            log.add(source.notice("error", f"{cause} by {place}. Give one of them another id:", span))
    return snippets


def marked(snippet: str) -> str:
    """The snippet with the first line by which derivgen knows its own files. An author's template may lack it."""
    return snippet if snippet.startswith(_MARK) else f"{_MARK}\n{snippet}"


def may_replace(path: Path, snippet: str) -> bool:
    """Whether the snippet can be written here with no loss of the author's work."""
    path = Path(os.path.realpath(path))
    old = read_bytes(path).decode("utf-8-sig", "replace") if os.path.isfile(path) else ""
    if not old or old.startswith(_MARK):
        return True
    if snippet.startswith(_MARK) or r"\begin{document}" in old:
        return False
    # A stored snippet from the author's template may have no mark. It then has the same text, or the same label.
    return old == snippet or any(signature in old for signature in _SIGNATURE.findall(snippet))


def _stable_name(source: Source) -> str:
    """A fence's name depends on its page's name and its own text, so it lasts when fences around it come and go."""
    stem = unicodedata.normalize("NFKD", source.path.stem if source.path else "")
    stem = _file_stem(re.sub(r"[\s\u0300-\u036f]+", lambda gap: "-" * gap[0].isspace(), stem))
    if not source.fence:
        return stem
    words = "\n".join(" ".join(line.split()) for line in source.problem.split("\n") if line.strip())
    return f"{stem}-{hashlib.sha256(words.encode()).hexdigest()[:8]}"


def _file_stem(name: str) -> str:
    return re.sub(r"^\.|:", "-", safe_label(name))

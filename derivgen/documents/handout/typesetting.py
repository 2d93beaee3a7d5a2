"""From pages to a PDF: which engine sets them, and what is done when it finds a fault."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from derivgen.documents.handout.draft import Draft, Place
from derivgen.documents.handout.engines import MissingPackageError, choose_engine, is_installed, run_latex, run_typst
from derivgen.documents.notices import Log, Notice

Write = Callable[[Log, str], tuple[str, list[Place | None], Draft]]  # the pages, for the engine named


def typeset(write: Write, engine: str, log: Log, seconds: float, template: Path | None) -> bytes:
    try:
        return _compile(write, choose_engine(engine), log, seconds, template)
    except MissingPackageError as error:
        if engine != "auto" or not is_installed("typst"):
            raise
        log.add(Notice("hint", f"{error.notice.message}. Typst makes this PDF instead"))
        return _compile(write, "typst", log, seconds, template)


def _compile(write: Write, engine: str, log: Log, seconds: float, template: Path | None) -> bytes:
    document, places, draft = write(log, engine)
    if log.count("error"):
        return b""
    log.status(f"typesetting with {draft.dialect.title}")
    with TemporaryDirectory(prefix="derivgen-") as name:
        folder = Path(name)
        (folder / f"main{draft.dialect.suffix}").write_bytes(document.encode())
        for copy, image in draft.images.items():
            (folder / copy).write_bytes(image)
        for severity, message, line in (run_latex if engine == "latex" else run_typst)(folder, seconds):
            for copy in draft.images:
                if copy in message and not line:
                    line = document[: document.index(copy)].count("\n") + 1
            place = places[min(line, len(places)) - 1] if line else None
            log.add(place.notice(severity, message) if place else Notice(severity, message, template))
        return b"" if log.count("error") else (folder / "main.pdf").read_bytes()

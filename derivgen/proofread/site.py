"""Proofreading a page while its site is built."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path

from derivgen.documents.cache import Store, code_fingerprint, digest
from derivgen.documents.notices import Notice
from derivgen.errors import Span


def notices_for(text: str, path: Path | None, defaults: Mapping[str, object], store: Store) -> list[Notice]:
    """A warning for each false link and each faulty comment of a Markdown page."""
    key = digest("proofread", code_fingerprint(), text, repr([defaults.get(k) for k in ("macros", "declarations")]))
    if (stored := store.get(key)) is None:
        stored = json.dumps(_findings(text, defaults))
        store.put(key, stored)
    return [Notice("warning", message, path, Span(line, column), text) for message, line, column in json.loads(stored)]


def _findings(text: str, defaults: Mapping[str, object]) -> list[tuple[str, int, int]]:
    from derivgen.proofread.links import proofread  # a cached page loads none of it

    links, faults = proofread(text, None, defaults)
    found = [(f"false: {link.message}", link.place) for link in links if link.verdict == "false"]
    found += [(fault.message, fault.span or Span()) for fault in faults]
    return [(message, place.line, place.column) for message, place in found]

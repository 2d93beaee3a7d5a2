"""The pieces of a Jupyter notebook, placed in its JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator

from derivgen.errors import DerivgenError, Span
from derivgen.proofread.files.markdown import markdown_pieces
from derivgen.proofread.files.pieces import PARAGRAPH, Piece
from derivgen.render.tex.macros import Macros

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"(?P<key>\s*:)?')
_CHARACTER = re.compile(r"\\u[dD][89abAB]..\\u[dD][c-fC-F]..|\\u....|\\.|.", re.DOTALL)
_MAGIC = re.compile(r"\s*%%(?:latex|markdown)\b")


def notebook_pieces(text: str, macros: Macros) -> Iterator[Piece]:
    literals: list[re.Match[str]] = []

    def numbered(string: re.Match[str]) -> str:
        """Python's reader gives no places, so each text goes through it as its number."""
        if string["key"]:
            return string[0]
        literals.append(string)
        return f'"{len(literals) - 1}"'

    _loaded(text)
    for cell in _cells(_loaded(_STRING.sub(numbered, text))):
        lines = cell.get("source", cell.get("input", []))
        numbers = [cell.get("cell_type"), *(lines if isinstance(lines, list) else [lines])]
        if not all(isinstance(number, str) for number in numbers):
            raise DerivgenError("this is no notebook: a cell lacks its cell_type, or its source is not text")
        kind, *strings = (literals[int(str(number))] for number in numbers)
        source = "".join(json.loads(string[0]) for string in strings)
        if kind[0] == '"markdown"' or (kind[0] == '"code"' and _MAGIC.match(source)):
            places = [each.start() for s in strings for each in _CHARACTER.finditer(text, s.start() + 1, s.end() - 1)]
            yield from markdown_pieces(source, [*places, *places[-1:]] or [0], macros)
        yield PARAGRAPH


def _loaded(text: str) -> object:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise DerivgenError(f"this notebook is not JSON: {error.msg}", Span(error.lineno, error.colno)) from None
    except (RecursionError, ValueError):
        raise DerivgenError("this notebook is not JSON that can be read") from None


def _cells(notebook: object) -> list[dict[str, object]]:
    """Before version 4, the cells stood in worksheets."""
    sheets = notebook.get("worksheets", [notebook]) if isinstance(notebook, dict) else None
    if isinstance(sheets, list) and all(isinstance(s, dict) and isinstance(s.get("cells"), list) for s in sheets):
        cells = [cell for sheet in sheets for cell in sheet["cells"]]
        if all(isinstance(cell, dict) for cell in cells):
            return cells
    raise DerivgenError("this is no notebook: it has no list of cells")

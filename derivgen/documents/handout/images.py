"""A page's image in the document: which file the engine reads, and how large it is printed."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from urllib.parse import unquote

from derivgen.documents.handout import pictures
from derivgen.documents.handout.draft import Draft, Place
from derivgen.documents.handout.pages import Page
from derivgen.documents.inputs import note_input
from derivgen.documents.markdown import Node
from derivgen.errors import DerivgenError

_POINTS = {"": pictures.POINTS_PER_PIXEL, "px": pictures.POINTS_PER_PIXEL, "pt": 1, "em": 10, "cm": 28.45, "in": 72.27}
_TALLEST = 0.85  # of a picture, as a part of the line's width


def image(node: Node, draft: Draft, place: Place, line: float, phrase: Callable[[str], str]) -> str:
    """Its markup for a `line` of so many points, or its description, which `phrase` writes."""
    address = node.attrs.get("src", "")
    name = "<svg>" if node.content else unquote(address)[: 20 if address.startswith("data:") else 80]
    if address.endswith(("#only-dark", "#gh-dark-mode-only")):
        draft.log.add(place.notice("hint", f"{name} is for dark screens, and is left out"))
        return ""
    stand_in = draft.dialect.mark("placeholder", body=phrase(node.attrs.get("alt") or _file_name(address) or name))
    message = f"the image {name} is replaced by its description"
    try:
        file, picture = _picture(node, address, draft, place.page)
    except DerivgenError as error:
        draft.warn(place, f"{message}: {error.message}")
        return stand_in
    if picture and picture.loss:
        draft.warn(place, f"paper cannot show all of the image {name}: {picture.loss}")
    width = _length(line, node.attrs.get("width", ""))
    if picture and picture.width and picture.aspect:
        height = None if "%" in node.attrs.get("height", "") else _length(line, node.attrs.get("height", ""))
        width = width or (height * picture.aspect if height else picture.width)
        width = min(width, _TALLEST * max(line, 335) * picture.aspect)
    markup = draft.dialect.mark("image", file=file, width=width and max(1, min(width, line)))
    return draft.fallible(markup, stand_in, place, message)


def _length(line: float, given: str) -> float | None:
    size = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?(%|px|pt|em|cm|in|)", given.strip())
    return size and float(size[1]) * (line / 100 if size[2] == "%" else _POINTS[size[2]])


def _picture(node: Node, address: str, draft: Draft, page: Page) -> tuple[str, pictures.Picture | None]:
    """The name by which the document finds an image."""
    is_latex, path = draft.dialect.name == "latex", None
    if node.content or address.startswith("data:"):
        data = pictures.standalone_svg(node.content) if node.content else pictures.embedded(address)
    else:
        note_input(path := pictures.picture_file(address, page.text.origin(node.line).path, page.path))
        if is_latex and (twin := pictures.twin_for_latex(path)):
            note_input(path := twin)
            if draft.beside is not None:
                return _named_from(draft.beside, twin), None
        data = pictures.content_of(path)
    picture = pictures.picture_of(data, svg=not is_latex or draft.beside is not None)
    if draft.beside is None:
        name = f"image-{sha256(picture.data).hexdigest()[:16]}{picture.suffix}"
        draft.images[name] = picture.data
        return name, picture
    if (
        not path
        or picture.data != data
        or picture.suffix == ".svg"
        or path.suffix.lower() not in pictures.LATEX_SUFFIXES
    ):
        fix = "Put a PDF or PNG of the same name beside it, or make a PDF"
        raise DerivgenError(f"a .tex file reads only {' '.join(pictures.LATEX_SUFFIXES)}", fix=fix)
    return _named_from(draft.beside, path), picture


def _file_name(address: str) -> str:
    return "" if address.startswith("data:") else unquote(address).partition("?")[0].rpartition("/")[2][:80]


def _named_from(folder: Path, path: Path) -> str:
    name = Path(os.path.relpath(path, folder)).as_posix()
    if re.search(r'[%#{}\\"^]', name):
        raise DerivgenError("LaTeX cannot name a file with % # { } \\ ^ or a quote in its path")
    return name

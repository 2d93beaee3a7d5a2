"""Finds a page's pictures, tells their kind by their content, and converts those that an engine cannot read."""

from __future__ import annotations

import os
import re
import warnings
from base64 import b64decode
from collections.abc import Iterator
from html.entities import html5
from importlib.util import find_spec
from io import BytesIO
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from urllib.parse import unquote, unquote_to_bytes
from xml.parsers import expat

from derivgen.documents.files import read_bytes
from derivgen.documents.handout.targets import places_of
from derivgen.documents.markdown.includes import project_of
from derivgen.documents.notices import DocumentError
from derivgen.errors import DerivgenError

REMOTE = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]+:|//")
LATEX_SUFFIXES = (".pdf", ".png", ".jpg", ".jpeg")
POINTS_PER_PIXEL = 0.75

_SUFFIXES = (".svg", *LATEX_SUFFIXES)
_FORMATS = ("PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF", "ICO")  # none of which Pillow hands to another program
_SVG = re.compile(
    rb"(?:\xef\xbb\xbf|\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(?:\[.*?\])?\s*>)*+<(?:\w+:)?svg\b", re.DOTALL
)
_MOST_PIXELS = 40_000_000
_ORIENTATION = 0x0112
_SVG_ALONE = '#set page(width: auto, height: auto, margin: 0pt, fill: none)\n#set document(date: none)\n#image("a.svg")'


class Picture(NamedTuple):
    data: bytes
    suffix: str
    width: float | None = None  # in points, as a browser shows it; None if the file says
    aspect: float | None = None  # width over height
    loss: str = ""  # what of it paper does not show


def picture_file(address: str, written_in: Path, page: Path) -> Path:
    """One in an included file is looked for from the page, as a site does, and then from that file."""
    if REMOTE.match(address):
        raise DerivgenError("a handout is made without the network", fix="Save the image beside the page")
    name = unquote(re.split("[#?]", address)[0]).removesuffix(".*").replace("\\", "/")
    paths = chain(_candidates(name, page), _candidates(name, written_in))
    if not (path := next(filter(os.path.isfile, paths), None)):
        raise DerivgenError("there is no such file")
    return path


def _candidates(name: str, page: Path) -> Iterator[Path]:
    project = project_of(page)
    in_project = [project / folder / name.lstrip("/") for folder in ("static", "public", "")]
    # The first folder of an address from the root may be the site's own, on its host.
    shortened = places_of("/" + name[1:].partition("/")[2], page) if name.startswith("/") else ()
    for path in (*places_of(name, page), Path(page.parent, name), *in_project, *shortened):
        yield path
        yield from (Path(f"{path}{suffix}") for suffix in _SUFFIXES if not path.suffix)


def twin_for_latex(path: Path) -> Path | None:
    """The author's own PDF or PNG of a picture that LaTeX cannot read."""
    twins = (path.with_suffix(suffix) for suffix in LATEX_SUFFIXES if path.suffix.lower() not in LATEX_SUFFIXES)
    return next(filter(os.path.isfile, twins), None)


def content_of(path: Path) -> bytes:
    try:
        return read_bytes(path)
    except DocumentError as error:
        raise DerivgenError(error.notice.message) from None


def embedded(address: str) -> bytes:
    """The content of a data: address."""
    head, _, body = address.partition(",")
    try:
        return b64decode(unquote(body) + "==") if head.endswith(";base64") else unquote_to_bytes(body)
    except ValueError:
        raise DerivgenError("its data is broken") from None


def standalone_svg(html: str) -> bytes:
    """An <svg> element of a page as a file, for which XML's stricter rules hold."""
    head, _, rest = html.partition(">")
    head = re.sub(
        r"""(\s[\w:-]+=)([^\s"'>]+)(?=(?:[^"]*"[^"]*")*[^"]*$)""", r'\1"\2"', head.replace("viewbox", "viewBox")
    )
    for name, space in (("xmlns", "2000/svg"), ("xmlns:xlink", "1999/xlink")):
        head += "" if f"{name}=" in head else f' {name}="http://www.w3.org/{space}"'

    def numeric(entity: re.Match[str]) -> str:
        return "".join(f"&#{ord(each)};" for each in html5.get(entity[1] or "", entity[0]))

    return re.sub(r"&(?!#)(\w+;)?", numeric, f"{head}>{rest}").encode()


def picture_of(data: bytes, *, svg: bool) -> Picture:
    """As a PDF, PNG or JPEG, or an SVG if the engine reads it."""
    if b"%PDF-" in data[:1024]:
        if b"%%EOF" not in data[-2048:]:
            raise DerivgenError("the PDF is cut short")
        return Picture(data, ".pdf")
    if _SVG.match(data):
        return _drawing(data, svg=svg)
    return _raster(data)


def _drawing(data: bytes, *, svg: bool) -> Picture:
    try:
        expat.ParserCreate().Parse(data, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise DerivgenError(f"the SVG is broken ({error})") from None
    loss = "the HTML inside it may be missing" if b"<foreignObject" in data else ""
    if re.search(rb"<image\b[^<>]*href=[\"'](?!data:)", data):
        raise DerivgenError("the SVG takes in another file")
    if svg:
        return Picture(data, ".svg", loss=loss)
    if not find_spec("typst"):
        raise DerivgenError("LaTeX reads no SVG", fix="Put a PDF or PNG of the same name beside it, or install Typst")
    import typst

    with TemporaryDirectory(prefix="derivgen-") as folder:
        Path(folder, "a.svg").write_bytes(data)
        Path(folder, "a.typ").write_bytes(_SVG_ALONE.encode())
        is_latin = not re.search(rb"[\xd4-\xe1\xe3-\xf4]", data)  # or else Typst's own fonts will not do
        try:
            pdf = typst.compile(os.path.join(folder, "a.typ"), root=folder, ignore_system_fonts=is_latin)
        except typst.TypstError as error:
            raise DerivgenError(f"the SVG is broken ({error.message})") from None
    assert isinstance(pdf, bytes)
    return Picture(pdf, ".pdf", loss=loss)


def _raster(data: bytes) -> Picture:
    from PIL import Image, ImageOps, UnidentifiedImageError

    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(BytesIO(data), formats=_FORMATS)
            if image.width * image.height > _MOST_PIXELS:
                raise Image.DecompressionBombError
            image.load()
            loss = "only its first frame is printed" if getattr(image, "is_animated", False) else ""
            suffix = {"PNG": ".png", "JPEG": ".jpg", "MPO": ".jpg"}.get(image.format or "")
            if not suffix or image.getexif().get(_ORIENTATION, 1) != 1:
                upright, output = ImageOps.exif_transpose(image) or image, BytesIO()
                suffix = suffix or ".png"
                upright.convert("RGBA" if suffix == ".png" else "RGB").save(
                    output, "PNG" if suffix == ".png" else "JPEG"
                )
                data, size = output.getvalue(), upright.size
            else:
                size = image.size
    except UnidentifiedImageError:
        raise DerivgenError("it is no PNG, JPEG, GIF, WebP, BMP, TIFF, SVG or PDF") from None
    except Image.DecompressionBombError:
        raise DerivgenError(f"it has more than {_MOST_PIXELS // 1_000_000} million pixels") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise DerivgenError(f"the file is broken ({error})") from None
    return Picture(data, suffix, size[0] * POINTS_PER_PIXEL, size[0] / size[1], loss)

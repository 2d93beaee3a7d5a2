"""Finding and reading the author's files, and writing ours."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from derivgen.documents.notices import DocumentError
from derivgen.errors import DerivgenError
from derivgen.parse import decode

PAGE_SUFFIXES = (".md", ".markdown", ".qmd", ".mdx")
PROBLEM_SUFFIX = ".derive"
_SOURCE_SUFFIXES = (*PAGE_SUFFIXES, PROBLEM_SUFFIX)
_MOST_MEGABYTES = 50
_MOST_LINES = 100_000  # of a page that is read word by word


def is_page(path: Path) -> bool:
    return path.suffix.lower() in PAGE_SUFFIXES


def is_source(path: Path, suffixes: tuple[str, ...] = _SOURCE_SUFFIXES) -> bool:
    return path.name.lower().endswith(suffixes) and not path.name.startswith(".")


def sources_under(path: Path, suffixes: tuple[str, ...] = _SOURCE_SUFFIXES) -> Iterator[Path]:
    """The file itself, or the files of these kinds in a folder and those below it, in sorted order."""
    if not path.is_dir():
        yield path
        return
    for folder, subfolders, names in os.walk(path):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith(".") and name != "node_modules")
        yield from (file for name in sorted(names) if is_source(file := Path(folder, name), suffixes))


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > _MOST_MEGABYTES * 1_000_000:
            raise DocumentError(f"it is too large: the limit is {_MOST_MEGABYTES} MB", path)
        return path.read_bytes()
    except FileNotFoundError:
        raise DocumentError(f"no such file{_suggestion(path)}", path) from None
    except OSError as error:
        raise DocumentError(f"cannot read it: {error.strerror}", path) from None


def decoded(data: bytes, path: Path | None) -> str:
    try:
        return decode(data)
    except DerivgenError as error:
        raise DocumentError(error.message, path, error.span) from None


def read_text(path: Path) -> str:
    return decoded(read_bytes(path), path)


def excess_of_lines(count: int) -> str:
    """Why a page of so many lines is refused, or nothing."""
    return f"it has too many lines: the limit is {_MOST_LINES:,}. Split it" if count > _MOST_LINES else ""


def _suggestion(path: Path) -> str:
    from difflib import get_close_matches

    try:
        names = sorted(os.listdir(path.parent))
    except OSError:
        return ""
    close = get_close_matches(path.name, names, n=1, cutoff=0.75) or [n for n in names if Path(n).stem == path.name]
    return f". Did you mean {path.parent / close[0]}?" if close else ""


def write_bytes(path: Path, data: bytes) -> bool:
    """Replaces the file in one move, so that no reader sees half of it. Returns False if it had these bytes already."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device, which must not be replaced
            path.write_bytes(data)
        elif path.exists() and path.read_bytes() == data:
            return False
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise DocumentError(f"cannot write it: {error.strerror}", path) from None
    return True


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".derivgen-{os.urandom(8).hex()}.tmp")
    try:
        draft.write_bytes(data)
        with suppress(FileNotFoundError):
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)

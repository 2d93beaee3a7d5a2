"""A folder of texts by key. It can only save time: whatever goes wrong with it reads as a miss."""

from __future__ import annotations

import hashlib
import os
import sys
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import derivgen
from derivgen.documents.files import write_bytes
from derivgen.documents.notices import DocumentError
from derivgen.templates import FOLDER

__all__ = ["Cache", "Store", "code_fingerprint", "digest", "folder_fingerprint"]

_SUFFIX = ".entry"
_UNUSED_SECONDS = 7 * 24 * 3600
_LIBRARIES = ("jinja2", "math-core", "mpmath", "sympy")  # those that shape a derivation's output


def digest(*parts: str | bytes) -> str:
    result = hashlib.sha256()
    for part in parts:
        data = part.encode("utf-8", "surrogatepass") if isinstance(part, str) else part
        result.update(b"%d:%b" % (len(data), data))
    return result.hexdigest()


def folder_fingerprint(folder: Path) -> str:
    """A digest of the names and contents of all that is in a folder, but for hidden and compiled files."""
    parts: list[str | bytes] = []
    for parent, subfolders, names in os.walk(folder, followlinks=True):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith((".", "__pycache__")))
        for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            with suppress(OSError):
                parts += [path.relative_to(folder).as_posix(), path.read_bytes()]
    return digest(*parts)


@cache
def code_fingerprint() -> str:
    """A digest of derivgen and its libraries. It is taken once, as a process keeps the code that it has loaded."""
    folders = (Path(derivgen.__file__).parent, FOLDER, FOLDER.parent / "mkdocs_plugin")
    return digest(sys.version, *map(version, _LIBRARIES), *map(folder_fingerprint, folders))


class Cache:
    """Keys are digests. Each entry is written in one move and carries a checksum, so builds may share the folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._used: set[str] = set()

    def get(self, key: str) -> str | None:
        self._used.add(key)
        try:
            checksum, _, data = self._path(key).read_bytes().partition(b"\n")
        except OSError:
            return None
        return data.decode() if checksum == digest(key, data).encode() else None

    def put(self, key: str, text: str) -> None:
        self._used.add(key)
        data = text.encode()
        with suppress(DocumentError, OSError):
            if not self.folder.exists():
                write_bytes(self.folder / ".gitignore", b"*\n")
            write_bytes(self._path(key), digest(key, data).encode() + b"\n" + data)

    def prune(self, keep: Collection[str] = ()) -> None:
        """Removes the entries that were not asked for and are over a week old."""
        deadline = time.time() - _UNUSED_SECONDS
        with suppress(OSError):
            for path in self.folder.glob(f"*{_SUFFIX}"):
                if path.stem not in self._used and path.stem not in keep and path.stat().st_mtime < deadline:
                    path.unlink()

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}{_SUFFIX}"


class Store:
    """What one build has made or read, in front of the cache that it may have."""

    def __init__(self, folder: Path | None) -> None:
        self.memory: dict[str, str] = {}
        self.pending: dict[str, Callable[[], None]] = {}  # for what another process is making: how to wait for it
        self._cache = Cache(folder) if folder else None

    def get(self, key: str) -> str | None:
        if collect := self.pending.pop(key, None):
            collect()
        if key not in self.memory and self._cache and (text := self._cache.get(key)):
            self.memory[key] = text
        return self.memory.get(key)

    def put(self, key: str, text: str) -> None:
        self.memory[key] = text
        if self._cache:
            self._cache.put(key, text)

    def close(self) -> None:
        self.pending.clear()
        if self._cache:
            self._cache.prune(keep=self.memory)

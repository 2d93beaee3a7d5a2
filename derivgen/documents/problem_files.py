"""Which file a page means by `file: NAME`."""

from __future__ import annotations

import os
import re
from pathlib import Path

from derivgen.parse import referenced_file

__all__ = ["anchor_file"]


def anchor_file(source: str, page_folder: Path, root: Path) -> tuple[str, Path | None]:
    """The source with its `file:` named from the root, and that file. The name is tried beside the page first.

    With no such file inside the root, the source stays as it is, and the parser says what is wrong.
    """
    name = referenced_file(source) if "file" in source else None
    if not name or "\0" in name:
        return source, None
    root = Path(os.path.realpath(root))
    for folder in (page_folder, root):
        path = Path(os.path.realpath(folder / name))
        if path.is_relative_to(root) and os.path.isfile(path):
            if folder == root or os.path.isabs(name):
                return source, path
            option = re.search(rf"\bfile\s*:\s*[\"']?({re.escape(name)})", source)
            if option:
                return source[: option.start(1)] + path.relative_to(root).as_posix() + source[option.end(1) :], path
    return source, None

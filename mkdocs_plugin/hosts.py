"""What the program that runs Python-Markdown can tell about the page."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from markdown import Markdown
from mkdocs.structure.files import File, Files


@dataclass(frozen=True)
class Page:
    """The page being converted. Plain Python-Markdown knows nothing of it."""

    path: Path | None = None
    docs_dir: Path | None = None
    project_dir: Path = Path()
    needs_exception: bool = False  # the build is strict, and its host does not count logged warnings
    config_name: str = "the extension's options"
    urls: Callable[[], dict[str, str]] = dict  # of all pages by their files, unless the host resolves links itself
    url: str | None = None  # where this text will stand, which for an excerpt is another page
    may_go_stale: bool = False  # its host keeps it as it is when only other files change

    def name_of(self, path: Path | None) -> str:
        """A file as MkDocs names it in its own messages: from the docs folder."""
        if path is None:
            return "<markdown>"
        try:
            return Path(os.path.relpath(os.path.realpath(path), os.path.realpath(self.docs_dir or "."))).as_posix()
        except ValueError:  # on another drive
            return str(path)


def current_page(md: Markdown) -> Page:
    host: Any
    if "relpath" in md.treeprocessors:  # MkDocs and ProperDocs
        host = md.treeprocessors["relpath"]
        docs_dir = Path(host.config.docs_dir)
        path = Path(host.file.abs_src_path or docs_dir / host.file.src_uri)
        config = Path(host.config.config_file_path or "mkdocs.yml")
        return Page(
            path,
            docs_dir,
            config.parent,
            config_name=config.name,
            urls=lambda: urls_of(host.files, docs_dir),
            url=host.file.url,
        )
    if "rendering_context" in md.preprocessors:  # Zensical
        host = md.preprocessors["rendering_context"]
        project_dir = Path(host.config["root_dir"])
        docs_dir = project_dir / host.config["docs_dir"]
        # Zensical keeps its command's flags out of the configuration that extensions see.
        is_strict = bool(host.config.get("strict")) or not {"--strict", "-s"}.isdisjoint(sys.argv)
        is_watched = any(docs_dir.is_relative_to(project_dir / path) for path in host.config.get("watch") or ())
        name = "zensical.toml" if (project_dir / "zensical.toml").is_file() else "mkdocs.yml"
        return Page(docs_dir / host.page.path, docs_dir, project_dir, is_strict, name, may_go_stale=not is_watched)
    return Page()


def path_of(file: File, docs_dir: Path) -> str:
    return file.abs_src_path or str(docs_dir / file.src_uri)


def urls_of(files: Files, docs_dir: Path) -> dict[str, str]:
    return {path_of(file, docs_dir): file.url for file in files if file.is_documentation_page()}


def declare_anchor(md: Markdown, anchor: str) -> None:
    """Tells the host's link checker of an id, which it cannot see inside stashed HTML."""
    for processor in md.treeprocessors:
        if hasattr(processor, "present_anchor_ids"):
            processor.present_anchor_ids.add(anchor)

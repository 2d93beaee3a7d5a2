"""The site that a file belongs to, so that a page gives the same derivations in print as on the web."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple

from derivgen.documents.files import read_text
from derivgen.documents.notices import DocumentError
from derivgen.errors import Span

_CONFIG_NAMES = ("zensical.toml", "mkdocs.yml", "mkdocs.yaml", "properdocs.yml", "properdocs.yaml")
_YAML_NULLS = ("~", "null", "Null", "NULL")


class Site(NamedTuple):
    docs: Path
    defaults: dict[str, object]
    templates: Path | None
    folder: Path  # where `file:` looks


def site_of(file: Path, known: dict[Path, list[Site]]) -> Site | None:
    """The nearest site that uses derivgen and has the file in its docs folder. `known` saves reading one twice."""
    file = Path(os.path.abspath(file))
    for folder in file.parents:
        if folder not in known:
            configs = [folder / name for name in _CONFIG_NAMES if os.path.isfile(folder / name)]
            known[folder] = [site for config in configs if (site := _read(config))]
        for site in known[folder]:
            if file.is_relative_to(site.docs):
                return site
    return None


def _read(path: Path) -> Site | None:
    text = read_text(path)
    if "derivgen" not in text:
        return None
    if path.suffix == ".toml":
        config = _from_toml(text, path)
        entries = _mapping(config.get("markdown_extensions"))  # Zensical runs no plugin
    else:
        config = _from_yaml(text, path)
        entries = _mapping(config.get("markdown_extensions")) | _mapping(config.get("plugins"))
    if "derivgen" not in entries:
        return None
    options = {key: value for key, value in _mapping(entries["derivgen"]).items() if value and value not in _YAML_NULLS}
    defaults = _mapping(options.get("defaults"))
    for key in ("macros", "declarations"):
        if lines := options.get(key):
            defaults[key] = "\n".join(map(str, lines)) if isinstance(lines, list) else lines
    docs = Path(os.path.abspath(path.parent / str(config.get("docs_dir", "docs"))))
    templates, folder = (path.parent / str(options[key]) if key in options else None for key in ("templates", "folder"))
    return Site(docs, defaults, templates, folder or docs)


def _from_toml(text: str, path: Path) -> dict[str, object]:
    import tomllib

    try:
        config = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        span = Span(int(at[1]), int(at[2])) if (at := re.search(r"line (\d+), column (\d+)", place)) else None
        raise DocumentError(f"the site's configuration is not TOML: {cause}", path, span, text) from None
    return _mapping(config.get("project", config))


def _from_yaml(text: str, path: Path) -> dict[str, object]:
    import yaml

    try:
        return _mapping(yaml.load(text, yaml.BaseLoader))  # which reads every tag, !!python too, as plain text
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        span = Span(mark.line + 1, mark.column + 1) if mark else None
        raise DocumentError("the site's configuration is not YAML", path, span, text) from None


def _mapping(value: object) -> dict[str, object]:
    """A site takes a mapping, or a list of names and one-entry mappings."""
    if isinstance(value, list):
        return {
            key: item
            for entry in value
            for key, item in _mapping({entry: ""} if isinstance(entry, str) else entry).items()
        }
    return dict(value) if isinstance(value, dict) else {}

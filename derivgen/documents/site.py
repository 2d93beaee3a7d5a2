"""The MkDocs site that a file belongs to, so that a page gives the same derivations in print as on the web."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from derivgen.documents.files import read_text
from derivgen.documents.notices import DocumentError
from derivgen.errors import Span

_CONFIG_NAMES = ("mkdocs.yml", "mkdocs.yaml", "properdocs.yml", "properdocs.yaml")


class Site(NamedTuple):
    docs: Path
    defaults: dict[str, object]
    templates: Path | None


def site_of(file: Path, known: dict[Path, Site | None]) -> Site | None:
    """The nearest site that uses derivgen and has the file in its docs folder. `known` saves reading one twice."""
    file = Path(os.path.abspath(file))
    for folder in file.parents:
        if folder not in known:
            configs = [folder / name for name in _CONFIG_NAMES if os.path.isfile(folder / name)]
            known[folder] = _read(configs[0]) if configs else None
        if (site := known[folder]) and file.is_relative_to(site.docs):
            return site
    return None


def _read(path: Path) -> Site | None:
    text = read_text(path)
    if "derivgen" not in text:
        return None
    import yaml

    try:
        config = yaml.load(text, yaml.BaseLoader)  # which reads every tag, !!python too, as plain text
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        span = Span(mark.line + 1, mark.column + 1) if mark else None
        raise DocumentError("the site's configuration is not YAML", path, span, text) from None
    config = _mapping(config)
    entries = _mapping(config.get("markdown_extensions")) | _mapping(config.get("plugins"))
    if "derivgen" not in entries:
        return None
    options = _mapping(entries["derivgen"])
    defaults = _mapping(options.get("defaults"))
    for key in ("macros", "declarations"):
        if lines := options.get(key):
            defaults[key] = "\n".join(map(str, lines)) if isinstance(lines, list) else lines
    templates = path.parent / str(options["templates"]) if options.get("templates") else None
    return Site(Path(os.path.abspath(path.parent / str(config.get("docs_dir", "docs")))), defaults, templates)


def _mapping(value: object) -> dict[str, object]:
    """MkDocs takes a mapping, or a list of names and one-entry mappings."""
    if isinstance(value, list):
        return {
            key: item
            for entry in value
            for key, item in _mapping({entry: ""} if isinstance(entry, str) else entry).items()
        }
    return dict(value) if isinstance(value, dict) else {}

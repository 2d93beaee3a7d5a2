"""The site that a file belongs to, so that a page gives the same derivations in print as on the web."""

from __future__ import annotations

import os
import re
from pathlib import Path

from derivgen.deferred import NamedTuple
from derivgen.documents.files import read_text
from derivgen.documents.notices import DocumentError
from derivgen.errors import Span

CONFIG_NAMES = ("zensical.toml", "mkdocs.yml", "mkdocs.yaml", "properdocs.yml", "properdocs.yaml")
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
            configs = [folder / name for name in CONFIG_NAMES if os.path.isfile(folder / name)]
            known[folder] = [site for config in configs if (site := _read(config))]
        for site in known[folder]:
            if file.is_relative_to(site.docs):
                return site
    return None


def read_config(path: Path, heirs: tuple[str, ...] = ()) -> dict[str, object]:
    """A site's configuration, on top of the one that it inherits. Every value of YAML is text."""
    try:
        config = (_from_toml if path.suffix == ".toml" else _from_yaml)(read_text(path), path)
    except RecursionError:
        raise DocumentError("the site's configuration is nested too deeply", path) from None
    if not isinstance(parent := config.pop("INHERIT", None), str):
        return config
    if (itself := os.path.realpath(path)) in heirs:
        raise DocumentError("INHERIT runs in a circle", path)
    return _merged(read_config(path.parent / parent, (*heirs, itself)), config)


def _merged(base: dict[str, object], own: dict[str, object]) -> dict[str, object]:
    return base | {
        key: _merged(inherited, value)
        if isinstance(inherited := base.get(key), dict) and isinstance(value, dict)
        else value
        for key, value in own.items()
    }


def _read(path: Path) -> Site | None:
    text = read_text(path)
    if "derivgen" not in text and "INHERIT" not in text:
        return None
    try:
        config = read_config(path)
    except DocumentError:
        if "derivgen" in text:
            raise
        return None
    entries = mapping(config.get("markdown_extensions"))
    if path.suffix != ".toml":  # Zensical runs no plugin
        entries |= mapping(config.get("plugins"))
    if "derivgen" not in entries:
        return None
    options = {key: value for key, value in mapping(entries["derivgen"]).items() if value and value not in _YAML_NULLS}
    defaults = mapping(options.get("defaults"))
    for key in ("macros", "declarations"):
        if lines := options.get(key):
            defaults[key] = "\n".join(map(str, lines)) if isinstance(lines, list) else lines
    if "declarations" in defaults:
        defaults["declared_in"] = path.name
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
    return mapping(config.get("project", config))


def _from_yaml(text: str, path: Path) -> dict[str, object]:
    import yaml

    try:
        return mapping(yaml.load(text, yaml.BaseLoader))  # which reads every tag, !!python too, as plain text
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        span = Span(mark.line + 1, mark.column + 1) if mark else None
        cause = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise DocumentError(f"the site's configuration is not YAML: {cause}", path, span, text) from None


def mapping(value: object) -> dict[str, object]:
    """A site takes a mapping, or a list of names and one-entry mappings."""
    if isinstance(value, list):
        return {
            key: item
            for entry in value
            for key, item in mapping({entry: ""} if isinstance(entry, str) else entry).items()
        }
    return dict(value) if isinstance(value, dict) else {}

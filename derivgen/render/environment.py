"""Jinja, loaded only when a template is needed. A folder of overrides comes before the templates that ship."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from derivgen.errors import DerivgenError
from derivgen.render import escaping
from derivgen.render.simple_templates import filled_simply
from derivgen.render.words import as_text
from derivgen.templates import FOLDER

if TYPE_CHECKING:
    from jinja2 import Environment, Template

# Braces and # are TeX's own.
_TEX_DELIMITERS = {
    "block_start_string": "((*",
    "block_end_string": "*))",
    "variable_start_string": "(((",
    "variable_end_string": ")))",
    "comment_start_string": "((=",
    "comment_end_string": "=))",
}


def checked_folder(templates: Path) -> Path:
    if not Path(templates).is_dir():
        raise DerivgenError(f"the templates folder {templates} does not exist")
    return Path(templates).resolve()


@cache
def _environment(templates: Path | None, tex: bool) -> Environment:
    import jinja2

    settings: dict[str, Any] = _TEX_DELIMITERS if tex else {}
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([FOLDER] if templates is None else [templates, FOLDER]),
        autoescape=jinja2.select_autoescape(["html"], default_for_string=False),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
        optimized=False,
        **settings,
    )
    environment.filters.update(tex=escaping.latex_words, markdown=escaping.markdown_words, text=as_text)
    return environment


def environment(templates: Path | None = None, *, tex: bool = False) -> Environment:
    """With `tex`, the delimiters are ((( ))), ((* *)) and ((= =)). Overrides are read afresh, as they may be edited."""
    return _environment(None, tex) if templates is None else _environment.__wrapped__(checked_folder(templates), tex)


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """A template is the author's program, and may raise anything."""
    try:
        yield
    except DerivgenError:
        raise
    except Exception as error:
        line = getattr(error, "lineno", None)
        place = f" on its line {line}" if line else ""
        raise DerivgenError(f"{what} fails{place}: {str(error).rstrip('.')}") from error


@cache
def _shipped(name: str) -> str:
    return Path(FOLDER, name).read_text(encoding="utf-8")


@lru_cache(maxsize=1024)
def _compiled(text: str) -> Template:
    return environment().from_string(text)


def fill_phrase(text: str, slots: Mapping[str, object]) -> str:
    filled = filled_simply(text, slots)
    return _compiled(text).render(slots) if filled is None else filled


def fill(name: str, templates: Path | None, /, **context: object) -> str:
    """The template of this name, such as "latex/derivation.tex", filled in."""
    with blaming(f"the template {name}"):
        if templates is None and name.endswith(".txt") and (text := filled_simply(_shipped(name), context)):
            return text
        return environment(templates, tex=name.endswith(".tex")).get_template(name).render(context)

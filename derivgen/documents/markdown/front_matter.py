"""The YAML or TOML at the top of a page."""

from __future__ import annotations

import re
import tomllib
from typing import NamedTuple

import yaml

from derivgen.errors import DerivgenError, Span

_YAML = re.compile(
    r"\s*?---[ \t]*\n(?:(?=\n*[\w#-][^\n]*[:\n])(.*?\n))??(?:---|\.\.\.)[ \t]*$", re.DOTALL | re.MULTILINE
)
_TOML = re.compile(r"\+\+\+[ \t]*\n(.*?\n)\+\+\+[ \t]*$", re.DOTALL | re.MULTILINE)
_FIELD = re.compile(r"^(\w+): +([^\s\[{|>](?:.*\S)?)", re.MULTILINE)


class FrontMatter(NamedTuple):
    fields: dict[str, object]
    end: int = 0  # in the page's text
    fault: DerivgenError | None = None  # then the fields are those that stand on one line


def front_matter(text: str) -> FrontMatter:
    """Every value of YAML stays text, so that `date: 2024.10` is printed as it was typed."""
    if match := _TOML.match(text):
        try:
            return FrontMatter(tomllib.loads(match[1]), match.end())
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            return FrontMatter({}, match.end(), DerivgenError(f"the front matter is not TOML: {error}", Span()))
    if not (match := _YAML.match(text)):
        return FrontMatter({})
    try:
        fields = yaml.load(match[1] or "{}", yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        span = Span(mark.line + 1 + text.count("\n", 0, match.start(1)), mark.column + 1) if mark else Span()
        message = f"the front matter is not YAML: {error.problem}. Put a value that has : or # or \\ in single quotes"
        lines = {key: value.strip("\"'") for key, value in _FIELD.findall(match[1])}
        return FrontMatter(lines, match.end(), DerivgenError(message, span))
    except (yaml.YAMLError, RecursionError):
        return FrontMatter({}, match.end(), DerivgenError("the front matter is not YAML", Span()))
    return FrontMatter(fields, match.end()) if isinstance(fields, dict) else FrontMatter({})

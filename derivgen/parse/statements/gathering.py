"""The statements of a problem, gathered from its own text, its file and the defaults."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from derivgen.errors import DerivgenError
from derivgen.parse.statements.splitting import Statement, split
from derivgen.parse.text.faults import Fault, Stretch, nearest
from derivgen.parse.text.loading import load
from derivgen.parse.text.sources import Sources, Text
from derivgen.parse.tokens.compounds import (
    has_lone_delta,
    with_angled_labels,
    with_increments,
    with_none_for_newaxis,
    without_leibniz_brackets,
)
from derivgen.parse.tokens.lexer import tokenize
from derivgen.parse.tokens.macro_expansion import Macro, expand, take_definitions
from derivgen.parse.tokens.markup import interpret
from derivgen.parse.tokens.spellings import OPTION_KEYS
from derivgen.parse.tokens.token import Token

_VERBATIM = ("title", "id", "width")


def _file_option(tokens: list[Token]) -> Token | None:
    named = [tokens[at + 1] for at, token in enumerate(tokens) if token.text == "file:"]
    if named[1:]:
        raise Fault("`file:` is given twice", named[1], "Remove one of them")
    return named[0] if named else None


def gather(
    sources: Sources, defaults: Mapping[str, object], folder: Path | None
) -> tuple[list[Statement], list[Statement]]:
    """The problem's own statements, and those that it shares with others."""
    macros: dict[str, Macro] = {}
    if defaults.get("macros"):
        take_definitions(tokenize(sources.add(_macro_text(defaults["macros"]), "the macros")), macros)
    own = [tokenize(sources.own)]
    if name := _file_option(own[0]):
        if not name.style:
            raise Fault("`file:` lacks its value", name)
        own.insert(0, tokenize(load(name.style, folder, name, sources)))
        if inner := _file_option(own[0]):
            raise Fault("a file cannot name another file", inner)
    given = {key: value for key, value in defaults.items() if key != "macros" and value not in (None, "", [], (), {})}
    shared = [tokenize(_default_text(key, value, sources)) for key, value in given.items() if key not in _VERBATIM]
    texts = [take_definitions(tokens, macros) for tokens in (*shared, *own)]
    sources.macros = "\n".join(sources.written(macro.place) for macro in macros.values() if macro.place)
    texts = [without_leibniz_brackets(with_none_for_newaxis(interpret(expand(tokens, macros)))) for tokens in texts]
    texts = list(map(with_angled_labels, texts))
    delta_is_a_name = any(map(has_lone_delta, texts))
    statements = [split(with_increments(tokens, delta_is_a_name)) for tokens in texts]
    common = [statement for part in statements[: len(shared)] for statement in part]
    common += [_verbatim(key, given[key], sources) for key in _VERBATIM if key in given]
    *filed, typed = statements[len(shared) :]
    overridden = {statement.key for statement in typed} - {"", "assume", "functions", "display"}
    return [*(s for part in filed for s in part if s.key not in overridden), *typed], common


def _verbatim(key: str, value: object, sources: Sources) -> Statement:
    text = sources.add(str(value), f"the default for `{key}`")
    place = Stretch(text.base, text.base + len(text.content))
    return Statement(key, [Token("text", "text", *place, style=" ".join(text.content.split()))], place)


def _default_text(key: str, value: object, sources: Sources) -> Text:
    if key == "declarations":
        return sources.add(_spelled(value, "\n"), "the shared declarations")
    if key not in OPTION_KEYS or key == "file":
        close = nearest(key, [*OPTION_KEYS, "declarations"])
        fix = f"Did you mean `{close}`?" if close and close != key else ""
        raise DerivgenError(f"`{key}` is not an option that can have a default", fix=fix)
    lines = re.split(r"[\r\n]+", _spelled(value, ", ").strip())
    return sources.add("\n".join(f"{key}: {line}" for line in lines), f"the default for `{key}`")


def _spelled(value: object, joint: str) -> str:
    """A Python value as an author would type it."""
    if isinstance(value, Mapping):
        return joint.join(f"{key} = {_literal(item)}" for key, item in value.items())
    return joint.join(map(_literal, value)) if isinstance(value, list | tuple) else str(value)


def _literal(value: object) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    return f"[{', '.join(map(_literal, value))}]" if isinstance(value, list | tuple) else str(value)


def _macro_text(value: object) -> str:
    """`\\newcommand` lines, from those or from a table of names and bodies as MathJax and KaTeX take it."""
    if not isinstance(value, Mapping):
        return _spelled(value, "\n")
    lines = []
    for name, entry in value.items():
        body = str(entry[0] if isinstance(entry, list | tuple) and entry else entry)
        arity = max(re.findall(r"#([1-9])", body), default=0)
        lines.append("\\newcommand{\\%s}[%s]{%s}" % (str(name).removeprefix("\\"), arity, body))  # noqa: UP031
    return "\n".join(lines)

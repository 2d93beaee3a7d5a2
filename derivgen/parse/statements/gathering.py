"""The statements of a problem, gathered from its own text, its file and the defaults."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from derivgen.errors import DerivgenError
from derivgen.parse.limits import MAX_TOKENS
from derivgen.parse.statements.header import used_ids, values_of
from derivgen.parse.statements.lineage import Ancestor, Lineage
from derivgen.parse.statements.splitting import Statement, split
from derivgen.parse.text.faults import Fault, PastLimit, Stretch, nearest
from derivgen.parse.text.loading import load
from derivgen.parse.text.sources import Sources, Text
from derivgen.parse.tokens.compounds import (
    has_lone_delta,
    with_angled_labels,
    with_double_prime,
    with_increments,
    with_none_for_newaxis,
    without_leibniz_brackets,
)
from derivgen.parse.tokens.lexer import tokenize
from derivgen.parse.tokens.macro_expansion import Macro, expand, take_definitions
from derivgen.parse.tokens.markup import interpret
from derivgen.parse.tokens.spellings import OPTION_KEYS
from derivgen.parse.tokens.token import Token
from derivgen.records import Problem

_VERBATIM = ("title", "id", "width")
_APART = ("macros", "declared_in")  # `declared_in` names the place of the `declarations`, for messages
# Of a used problem's options, these hold as defaults do, and these are kept with its plain statements.
_LASTING = frozenset({"assume", "assumption", "assumptions", "function", "functions", "display", "layout"})
_HANDED_ON = frozenset({"", "wrt", "order", "method", "given"})


def _file_option(tokens: list[Token]) -> Token | None:
    named = [tokens[at + 1] for at, token in enumerate(tokens) if token.text == "file:"]
    if named[1:]:
        raise Fault("`file:` is given twice", named[1], "Remove one of them")
    return named[0] if named else None


def gather(
    sources: Sources,
    defaults: Mapping[str, object],
    folder: Path | None,
    lineage: Lineage | None = None,
    known: Sequence[Problem] = (),
) -> tuple[list[Statement], list[Statement]]:
    """The problem's own statements, after those of the problems that it uses, and those that it shares with others.

    `lineage` learns which of the `known` problems it uses.
    """
    macros: dict[str, Macro] = {}
    if defaults.get("macros"):
        text = sources.keep("macros", sources.add(_macro_text(defaults["macros"]), "the macros"))
        take_definitions(tokenize(text), macros)
    own = [tokenize(sources.own)]
    if name := _file_option(own[0]):
        if not name.style:
            raise Fault("`file:` lacks its value", name)
        own.insert(0, tokenize(sources.keep("file", load(name.style, folder, name, sources))))
        if inner := _file_option(own[0]):
            raise Fault("a file cannot name another file", inner)
    lineage = lineage or Lineage(sources)
    ids = [token.style for tokens in own for token in values_of("id", tokens)]
    if (named := used_ids(own[-1]) or used_ids(own[0])) or known:
        lineage.trace(named, known, "".join(ids[-1:]))
    elif empty := values_of("uses", own[-1]):
        raise Fault("`uses:` lacks its value", empty[0], "Write the `id:` of another problem on this line, with no `#`")
    given = {key: value for key, value in defaults.items() if key not in _APART and value not in (None, "", [], (), {})}
    origin = str(defaults.get("declared_in") or "the shared declarations")
    texts = [_default_text(key, value, sources, origin) for key, value in given.items() if key not in _VERBATIM]
    shared = [*map(tokenize, texts), *_earlier_defaults(sources, lineage, macros)]
    groups = [shared, *[_earlier_texts(sources, ancestor) for ancestor in lineage.ancestors.values()], own]
    shared = groups[0] = [take_definitions(tokens, macros) for tokens in shared]
    for group in groups[1:]:  # a later problem's macros do not change an earlier one's text
        group[:] = [take_definitions(tokens, macros) for tokens in group]
        group[:] = [_interpreted(tokens, macros) for tokens in group]
    shared[:] = [_interpreted(tokens, macros) for tokens in shared]
    sources.macros = "\n".join(sources.written(macro.place) for macro in macros.values() if macro.place)
    delta_is_a_name = any(has_lone_delta(tokens) for group in groups for tokens in group)
    parts = [[split(with_increments(tokens, delta_is_a_name)) for tokens in group] for group in groups]
    common = [statement for part in parts[0] for statement in part]
    common += [_verbatim(key, given[key], sources) for key in _VERBATIM if key in given]
    earlier = [statement for part in parts[1:-1] for statement in _merged(part)]
    if sum(len(statement.tokens) for statement in earlier) > MAX_TOKENS:
        place = lineage.ancestors[lineage.direct[-1]].place
        raise PastLimit("the problems that it uses have too many symbols", MAX_TOKENS, place)
    common += [statement for statement in earlier if statement.key in _LASTING]
    return [*[statement for statement in earlier if statement.key in _HANDED_ON], *_merged(parts[-1])], common


def _interpreted(tokens: list[Token], macros: dict[str, Macro]) -> list[Token]:
    tokens = with_double_prime(interpret(expand(tokens, macros)))
    return with_angled_labels(without_leibniz_brackets(with_none_for_newaxis(tokens)))


def _merged(texts: list[list[Statement]]) -> list[Statement]:
    """The statements of a problem's file, if it has one, and then those of its own text, whose options win."""
    *filed, typed = texts
    overridden = {statement.key for statement in typed} - {"", "assume", "functions", "display"}
    return [*(s for part in filed for s in part if s.key not in overridden), *typed]


def _earlier_texts(sources: Sources, ancestor: Ancestor) -> list[list[Token]]:
    problem = ancestor.problem
    contents = [*[content for kind, content in problem.texts if kind == "file"], problem.source]
    name = problem.options.id
    return [tokenize(sources.add(content, f"`{name}`", None, ancestor.place, name)) for content in contents]


def _earlier_defaults(sources: Sources, lineage: Lineage, macros: dict[str, Macro]) -> list[list[Token]]:
    """The defaults that the used problems had, and this one has not."""
    found = []
    for name, ancestor in lineage.ancestors.items():
        for kind, content in ancestor.problem.texts:
            if kind != "file" and (kind, content) not in sources.kept:
                tokens = tokenize(sources.keep(kind, sources.add(content, f"`{name}`", None, ancestor.place)))
                tokens = take_definitions(tokens, macros)
                found += [] if kind == "macros" else [tokens]
    return found


def _verbatim(key: str, value: object, sources: Sources) -> Statement:
    text = sources.add(str(value), f"the default for `{key}`")
    place = Stretch(text.base, text.base + len(text.content))
    return Statement(key, [Token("text", "text", *place, style=" ".join(text.content.split()))], place)


def _default_text(key: str, value: object, sources: Sources, origin: str) -> Text:
    if key == "declarations":
        return sources.keep(key, sources.add(_spelled(value, "\n"), origin))
    if key not in OPTION_KEYS or key in ("file", "uses"):
        close = nearest(key, [*OPTION_KEYS, "declarations"])
        fix = f"Did you mean `{close}`?" if close and close != key else ""
        raise DerivgenError(f"`{key}` is not an option that can have a default", fix=fix)
    lines = re.split(r"[\r\n]+", _spelled(value, ", ").strip())
    text = sources.add("\n".join(f"{key}: {line}" for line in lines), f"the default for `{key}`")
    return sources.keep(key, text) if key in _LASTING - {"layout"} else text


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

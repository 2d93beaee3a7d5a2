"""Fills a template that needs little of Jinja, which takes ten times as long to load as a short problem to derive.

It knows `if`, `for`, names, calls, comparisons, lists, `|length` and `|join`. On meeting anything else it gives up,
and Jinja fills the whole template, or says what is wrong with it.
"""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, TypeAlias

# With the white space that Jinja drops: at a `-`, before a statement on its line, and the line's end after it.
_TAG = re.compile(r"(?ms)(?:\s*\{%-|^[ \t]*\{%|\{%)\s*(\w+)(.*?)(?:-%\}\s*|%\}\n?)|\{\{(.*?)\}\}|\Z")
_COMPARISONS: dict[type[ast.cmpop], Callable[[Any, Any], object]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.Gt: operator.gt,
}

# A part is text, an expression, or a statement with its body and its `else`.
_Part: TypeAlias = "str | ast.expr | tuple[ast.expr | ast.comprehension, list[_Part], list[_Part]]"


class _NotSimpleError(Exception):
    pass


def filled_simply(template: str, names: Mapping[str, object]) -> str | None:
    """What Jinja would give, or None."""
    parts = _parsed(template)
    try:
        return None if parts is None else _filled(parts, names)
    except _NotSimpleError:
        return None


@lru_cache(maxsize=1024)
def _parsed(template: str) -> list[_Part] | None:
    try:
        parts, ending, _ = _block(_tokens(template))
    except (_NotSimpleError, SyntaxError, ValueError):
        return None
    return None if ending else parts


def _tokens(template: str) -> Iterator[tuple[str, str]]:
    start = 0
    for tag in _TAG.finditer(template):
        text, start = template[start : tag.start()], tag.end()
        if "{#" in text or "{%" in text or "{{" in text or "\\" in tag[0].replace("\\\\", ""):
            raise _NotSimpleError
        yield "", text
        if tag[0]:
            yield (tag[1], tag[2]) if tag[1] else ("{{", tag[3])


def _block(tokens: Iterator[tuple[str, str]]) -> tuple[list[_Part], str, str]:
    """The parts up to a tag that opens nothing, and that tag's word and the rest of it."""
    parts: list[_Part] = []
    for word, rest in tokens:
        if not word:
            parts.append(rest)
        elif word == "{{":
            parts.append(_expression(rest))
        elif word == "include":  # not simple, but only if it is reached
            parts.append(ast.Yield())
        elif word in ("if", "for"):
            parts.append(_statement(word, rest, tokens))
        else:
            return parts, word, rest
    return parts, "", ""


def _statement(word: str, head: str, tokens: Iterator[tuple[str, str]]) -> _Part:
    test = _expression(head if word == "if" else f"_ for {head}")
    body, ending, rest = _block(tokens)
    otherwise: list[_Part] = []
    if (word, ending) == ("if", "elif"):
        return test, body, [_statement(word, rest, tokens)]
    if (word, ending, rest.strip()) == ("if", "else", ""):
        otherwise, ending, rest = _block(tokens)
    if ending != f"end{word}" or rest.strip():
        raise _NotSimpleError
    match test:
        case ast.GeneratorExp(generators=[loop]) if word == "for":
            return loop, body, otherwise
    return test, body, otherwise


def _expression(source: str) -> ast.expr:
    return ast.parse(f"({source})", mode="eval").body


def _filled(parts: list[_Part], names: Mapping[str, object]) -> str:
    texts = []
    for part in parts:
        if isinstance(part, str):
            texts.append(part)
        elif not isinstance(part, tuple):
            texts.append(str(_value(part, names)))
        elif isinstance(part[0], ast.comprehension):
            texts += [_filled(part[1], inner) for inner in _rounds(part[0], names)]
        else:
            texts.append(_filled(part[1] if _value(part[0], names) else part[2], names))
    return "".join(texts)


def _rounds(loop: ast.comprehension, names: Mapping[str, object]) -> Iterator[Mapping[str, object]]:
    if not isinstance(loop.target, ast.Name):
        raise _NotSimpleError
    rounds = [{**names, loop.target.id: item} for item in _value(loop.iter, names)]
    rounds = [inner for inner in rounds if all(_value(test, inner) for test in loop.ifs)]
    for done, inner in enumerate(rounds):
        yield {**inner, "loop": SimpleNamespace(revindex=len(rounds) - done, last=done + 1 == len(rounds))}


def _value(node: ast.expr, names: Mapping[str, object]) -> Any:
    match node:
        case ast.Name(name) if name in names:
            return names[name]
        case ast.Constant(str() | int() as value):
            return value
        case ast.BinOp(operand, ast.BitOr(), ast.Name("length")):
            return len(_value(operand, names))
        case ast.Compare(left, [sign], [right]) if type(sign) in _COMPARISONS:
            return _COMPARISONS[type(sign)](_value(left, names), _value(right, names))
        case ast.UnaryOp(ast.Not(), operand):
            return not _value(operand, names)
        case ast.BoolOp(sign, [left, right]):
            first = _value(left, names)
            return first if bool(first) == isinstance(sign, ast.Or) else _value(right, names)
        case ast.IfExp(test, body, otherwise):
            return _value(body if _value(test, names) else otherwise, names)
        case ast.Attribute(operand, name) if hasattr(owner := _value(operand, names), name):
            return getattr(owner, name)
        case ast.Call(function, arguments, []):
            return _value(function, names)(*[_value(each, names) for each in arguments])
        case ast.BinOp(operand, ast.BitOr(), ast.Call(ast.Name("join"), [ast.Constant(str(separator))], [])):
            return separator.join(map(str, _value(operand, names)))
        case ast.Subscript(operand, ast.Constant(int(at))) if at < len(items := _value(operand, names)):
            return items[at]
        case ast.Dict(keys, values) if all(keys):
            return {_value(key, names): _value(each, names) for key, each in zip(keys, values, strict=True) if key}
        case ast.List(items):
            return [_value(each, names) for each in items]
    raise _NotSimpleError

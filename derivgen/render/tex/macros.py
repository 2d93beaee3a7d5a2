r"""The author's macros in the author's own math. They are written out, so every engine reads the same formula.

The problem parser's macros cannot serve: its tokens drop the spacing and sizing that a printed formula must keep.
As in MathJax, a definition holds from its formula on, and may replace any command.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from derivgen.errors import DerivgenError, LimitError
from derivgen.render.tex.tokens import argument, joined, optional, peek, skip, tokens_of, until, without_comments

_MOST_TOKENS = 100_000
_ABSENT = r"\NoValue"  # stands for an optional argument or a star that was not given
_TESTS = re.compile(r"\\If(Boolean|Value|NoValue)(TF|T|F)")

Parameter = Callable[[list[str]], list[str]]  # takes one argument from the pending tokens


class _Macro(NamedTuple):
    parameters: list[Parameter]
    body: list[str]
    opening: tuple[str, ...] = ()  # the tokens that must follow its name


class _Original(str):
    r"""A command as it was before any macro took its name, which is what \let keeps."""


class Macros:
    def __init__(self, definitions: str = "") -> None:
        self._known: dict[str, _Macro] = {}
        self._endless: dict[str, _Macro] = {}
        self.colours: dict[str, str] = {}  # from \definecolor
        self.packages: set[str] = set()  # from \require
        self.expand(without_comments(definitions))

    def copy(self) -> Macros:
        twin = Macros()
        twin._known, twin.colours, twin.packages = {**self._known}, {**self.colours}, {*self.packages}
        twin._endless = self._endless
        return twin

    def give_up(self, token: str) -> LimitError:
        """If the macro calls itself, its later uses are refused at once, as each would spend a whole budget."""
        if (macro := self._known.get(token)) and token in macro.body:
            self._endless[token] = macro
        return LimitError(f"the macro {token} never stops expanding")

    def is_plain(self, token: str) -> bool:
        """Whether the token is a macro without arguments, whose body is no command that takes some."""
        return bool((macro := self._known.get(token)) and not macro.parameters and len(macro.body) > 1)

    def expand(self, latex: str) -> str:
        """The formula with its macros written out, and without its definitions."""
        return joined(self.expanded(tokens_of(latex))).strip()

    def expanded(self, tokens: list[str]) -> list[str]:
        pending, done, made = tokens[::-1], [], 0
        while pending:
            token, before = pending[-1], len(pending)
            if not self.step(pending):
                done.append(pending.pop())
            elif (made := made + max(0, len(pending) - before) + 10) > _MOST_TOKENS:
                raise self.give_up(token)
        return done

    def step(self, pending: list[str]) -> bool:
        """Takes a definition off the top of the stack, or expands a macro there once. False if there is neither."""
        token = pending[-1]
        if token[0] != "\\" or isinstance(token, _Original):
            return False
        if token in (r"\begin", r"\end") and (name := self._environment(pending)):
            pending += reversed(_called(self._known[name], pending))
        elif macro := self._known.get(token):
            if self._endless.get(token) is macro:
                raise self.give_up(token)
            pending.pop()
            pending += reversed(_called(macro, pending))
        elif define := _DEFINERS.get(token):
            define(self, pending.pop(), pending)
        elif test := _TESTS.fullmatch(token):
            pending.pop()
            holds = (argument(pending) == [_ABSENT]) == (test[1] == "NoValue")
            branches = {branch: argument(pending) for branch in test[2]}
            pending += reversed(branches.get("T" if holds else "F", []))
        else:
            return False
        return True

    def _environment(self, pending: list[str]) -> str:
        r"""If the top is \begin or \end of an environment defined here, takes that and gives its macro's name."""
        if not (found := re.match(r"\\\w+\s*\{([^{}]+)\}", "".join(pending[:-40:-1]))):
            return ""
        if (name := f"{pending[-1]}{{{found[1]}}}") not in self._known:
            return ""
        pending.pop()
        argument(pending)
        return name

    def _command(self, definer: str, pending: list[str]) -> None:
        skip(pending, "*")
        name = _name(definer, pending)
        macro = _Macro(_counted(definer, pending), argument(pending))
        if definer != r"\providecommand" or name not in self._known:
            self._known[name] = macro

    def _document_command(self, definer: str, pending: list[str]) -> None:
        name, letters = _name(definer, pending), argument(pending)[::-1]
        parameters: list[Parameter] = []
        while peek(letters):
            match letter := letters.pop():
                case "m":
                    parameters.append(argument)
                case "s" | "t":
                    parameters.append(partial(_flag, "*" if letter == "s" else "".join(argument(letters))))
                case "o" | "O" | "g" | "d":
                    brackets = "{}" if letter == "g" else "[]"
                    brackets = "".join(argument(letters) + argument(letters)) if letter == "d" else brackets
                    parameters.append(partial(_given, brackets, argument(letters) if letter == "O" else [_ABSENT]))
                case _:
                    raise DerivgenError(f"{definer} has an argument of the kind {letter}, which is not understood")
        self._known[name] = _Macro(parameters, argument(pending))

    def _def(self, definer: str, pending: list[str]) -> None:
        name = _name(definer, pending)
        delimiters: list[list[str]] = [[]]  # what follows the name, and each parameter
        while peek(pending) not in ("{", ""):
            if re.fullmatch(r"#\d", token := pending.pop()):
                delimiters.append([])
            else:
                delimiters[-1].append(token)
        parameters: list[Parameter] = [partial(until, closing=end) if end else argument for end in delimiters[1:]]
        body = self.expanded(argument(pending)) if definer in (r"\edef", r"\xdef") else argument(pending)
        self._known[name] = _Macro(parameters, body, tuple(delimiters[0]))

    def _let(self, definer: str, pending: list[str]) -> None:
        name = _name(definer, pending)
        skip(pending, "=")
        meaning = "".join(argument(pending))
        self._known[name] = self._known.get(meaning) or _Macro([], [_Original(meaning)])

    def _operator(self, definer: str, pending: list[str]) -> None:
        star, name = ["*"] * skip(pending, "*"), _name(definer, pending)
        self._known[name] = _Macro([], [_Original(r"\operatorname"), *star, "{", *argument(pending), "}"])

    def _paired(self, definer: str, pending: list[str]) -> None:
        name, left, right = _name(definer, pending), joined(argument(pending)), joined(argument(pending))
        body = rf"\IfBooleanTF#1{{\left{left} #3\right{right}}}{{\mathopen{{#2{left}}}#3\mathclose{{#2{right}}}}}"
        self.expand(rf"\NewDocumentCommand{name}{{sO{{}}m}}{{{body}}}")

    def _new_environment(self, definer: str, pending: list[str]) -> None:
        name = "".join(argument(pending))
        self._known[rf"\begin{{{name}}}"] = _Macro(_counted(definer, pending), argument(pending))
        self._known[rf"\end{{{name}}}"] = _Macro([], argument(pending))


_DEFINERS: dict[str, Callable[[Macros, str, list[str]], None]] = {
    f"\\{name}": define
    for names, define in {
        "newcommand renewcommand providecommand DeclareRobustCommand": Macros._command,
        "NewDocumentCommand RenewDocumentCommand DeclareDocumentCommand": Macros._document_command,
        "def gdef edef xdef": Macros._def,
        "let": Macros._let,
        "DeclareMathOperator": Macros._operator,
        "DeclarePairedDelimiter DeclarePairedDelimiters": Macros._paired,
        "newenvironment renewenvironment": Macros._new_environment,
        "global long": lambda *_: None,
    }.items()
    for name in names.split()
}


def _not_understood(definer: str) -> DerivgenError:
    return DerivgenError(f"{definer} is not understood", fix=r"Write it as \newcommand{\norm}[1]{\|#1\|}")


def _name(definer: str, pending: list[str]) -> str:
    name = "".join(argument(pending)).strip()
    if not re.fullmatch(r"\\.+|[a-zA-Z]+", name):
        raise _not_understood(definer)
    return name if name[0] == "\\" else f"\\{name}"  # MathJax does without the backslash


def _counted(definer: str, pending: list[str]) -> list[Parameter]:
    """The parameters that `[2][default]` declares."""
    count = "".join(optional(pending) or ["0"]).strip()
    if not re.fullmatch(r"\d", count):
        raise _not_understood(definer)
    parameters: list[Parameter] = [argument] * int(count)
    if (default := optional(pending)) is not None:
        parameters[:1] = [partial(_given, "[]", default)]
    return parameters


def _flag(token: str, pending: list[str]) -> list[str]:
    return [token] if skip(pending, token) else [_ABSENT]


def _given(brackets: str, default: list[str], pending: list[str]) -> list[str]:
    given = optional(pending, brackets)
    return default if given is None else given


def _called(macro: _Macro, pending: list[str]) -> list[str]:
    if not all(skip(pending, token) for token in macro.opening):
        raise DerivgenError(f"a macro lacks the {''.join(macro.opening)} of its definition")
    by_mark = {f"#{number}": take(pending) for number, take in enumerate(macro.parameters, start=1)}
    if sum(len(by_mark.get(token, ())) for token in macro.body) > _MOST_TOKENS:
        raise LimitError("a macro never stops expanding")
    inner = {f"##{number}": [f"#{number}"] for number in range(1, 10)}  # of a definition within the body
    return [piece for token in macro.body for piece in by_mark.get(token, inner.get(token, [token]))]

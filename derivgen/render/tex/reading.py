"""Reads TeX as MathJax and KaTeX do. Most of their commands are in `data/synonyms.tex`, and come down to a few."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from derivgen.errors import DerivgenError, LimitError
from derivgen.render.tex import literals, tables
from derivgen.render.tex.commands import (
    FONTS,
    SIGNATURES,
    STYLES,
    TEXT_ACCENTS,
    TEXT_LETTERS,
    is_symbol,
    restyled,
    with_infix,
)
from derivgen.render.tex.macros import Macros
from derivgen.render.tex.notations import OWN_ENVIRONMENTS, REWRITTEN
from derivgen.render.tex.symbols import DELIMITERS, definitions, is_operator, rare_symbol, spelled
from derivgen.render.tex.tokens import argument, joined, optional, peek, skip, tokens_of, until, without_comments
from derivgen.render.tex.tree import Atom, Command, Fenced, Foreign, Group, Node, Nodes, Row, Scripts, Table, Text

_MOST_STEPS = 60_000
_LONGEST = 20_000
_MOST_CELLS = 5_000
_DEEPEST = 40
_ROW_END = "\\\\"
_ENDS = frozenset({"", "}", "&", "$", _ROW_END, r"\end", r"\right", r"\)"})
_UNEXPECTED = {"": "its braces do not match", "}": "its braces do not match", "$": "it has a $ inside it"}
_MISSING = {
    "$": "a $ in its text is not closed",
    r"\right": r"a \left lacks its \right",
    r"\end": r"an \end is missing",
}
_LIGATURES = {"---": "—", "--": "–", "``": "“", "''": "”"}
_ALPHABETS = {"mathcal": "[A-Z]", "mathscr": "[A-Z]", "mathbb": "[A-Za-z0-9]", "mathfrak": "[A-Za-z0-9]"}
_BOLD_OR_PLAIN = r"[A-Za-z0-9]|\\(?:Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Upsilon|Phi|Psi|Omega)"


class Reader:
    """Reads one formula. The author's macros come before the `synonyms`, which name files in `data/`."""

    def __init__(self, latex: str, macros: Macros, references: Mapping[str, str], synonyms: Sequence[str]) -> None:
        if len(latex) > _LONGEST:
            raise LimitError(f"it has more than {_LONGEST:,} characters")
        self.foreign: list[Foreign] = []
        self.cited: list[str] = []  # the labels that it refers to
        self._pending = tokens_of(unicodedata.normalize("NFC", without_comments(latex)))[::-1]
        self._macros, self._references, self._synonyms = macros, references, synonyms
        self._font = ""
        self._text: tuple[str, ...] | None = None  # the styles, in text mode
        self._rows: list[Row] = []  # those that are open
        self._fenced: list[int] = []  # the depths at which \middle may stand
        self._steps = self._depth = 0

    def read(self) -> Nodes:
        return tables.environment("equation", self._table(""))

    def _next(self) -> str:
        """The next token, with macros expanded. In math mode it is no space."""
        pending = self._pending
        while pending and (self._text is not None or peek(pending)):
            token, before = pending[-1], len(pending)
            if not (self._expand() if token[0] == "\\" else self._text is None and spelled(pending)):
                return token
            self._steps += 5 + max(0, len(pending) - before)
            if self._steps > _MOST_STEPS:
                raise self._macros.give_up(token)
        return ""

    def _expand(self) -> bool:
        pending = self._pending
        if pending[-1][1:].isalpha() and len(pending) > 1 and pending[-2].isspace():
            command = pending.pop()  # a space after a word only ends it
            peek(pending)
            pending.append(command)
        if self._macros.step(pending):
            return True
        pending[-1] = str(pending[-1])
        names = [*(["physics"] * ("physics" in self._macros.packages)), *self._synonyms]
        return any(definitions(name).step(pending) for name in names)

    @contextmanager
    def _scope(self) -> Iterator[None]:
        outer = self._font, self._text
        if (depth := self._depth) >= _DEEPEST:
            raise LimitError(f"it nests more than {_DEEPEST} deep")
        self._depth += 1
        yield
        (self._font, self._text), self._depth = outer, depth

    def _table(self, closing: str, *, text_cells: bool = False) -> Table:
        """The rows up to `closing`, which is taken."""
        table, end = Table("", []), _ROW_END
        while end == _ROW_END:
            self._rows.append(row := Row())
            end = "&"
            while end == "&":
                with self._scope():
                    self._text = () if text_cells and row.cells else self._text
                    row.cells.append(self._cell())
                end = self._pending.pop() if self._pending else ""
            table.rows.append(self._rows.pop())
            if end == _ROW_END and self._pending[-1:] == ["*"]:
                self._pending.pop()
            if end == _ROW_END and (gap := literals.raw_option(self._pending, literals.LENGTH.pattern)):
                row.gap = literals.length_in(gap)
        if end != closing:
            unexpected = _UNEXPECTED.get(end, f"it has {end} with nothing to close")
            raise DerivgenError(unexpected if end == "$" else _MISSING.get(closing, unexpected))
        if len(table.rows) * table.width > _MOST_CELLS:
            raise LimitError(f"a table in it has more than {_MOST_CELLS:,} cells")
        while len(table.rows) > 1 and tables.is_blank(table.rows[-1]):
            table.ruled |= table.rows.pop().ruled
        return table

    def _until(self, closing: str) -> Nodes:
        """What stands before `closing`. A row's tag may be given from inside a group."""
        if self._text is not None:
            return self._words(closing)
        table = self._table(closing)
        if len(table.rows) == 1:
            self._rows[-1].tags += table.rows[0].tags
            self._rows[-1].labels += table.rows[0].labels
            table.rows[0].tags, table.rows[0].labels = [], []
        return tables.environment("equation", table)

    def _words(self, closing: str) -> Nodes:
        nodes: Nodes = []
        with self._scope():
            while True:
                nodes += self._cell()
                if (end := self._pending.pop() if self._pending else "") == closing:
                    return nodes
                if end not in ("&", _ROW_END):
                    raise DerivgenError(_UNEXPECTED["}"])
                nodes.append(Text("&" if end == "&" else " ", self._text or ()))

    def _cell(self) -> Nodes:
        nodes: Nodes = []
        while (token := self._next()) not in _ENDS or (token == "$" and self._text is not None):
            if self._text is None and token in ("^", "_", "'", r"\limits", r"\nolimits"):
                self._script(nodes)
                continue
            for node in self._item():
                last = nodes[-1] if nodes else None
                if isinstance(node, Text) and isinstance(last, Text) and last.styles == node.styles:
                    last.text += node.text
                else:
                    nodes.append(node)
        return with_infix(nodes)

    def _script(self, nodes: Nodes) -> None:
        if not nodes or not isinstance(scripts := nodes[-1], Scripts):
            is_switch = (
                nodes
                and isinstance(nodes[-1], Command)
                and not nodes[-1].arguments
                and "big" not in nodes[-1].name.lower()
            )
            nodes.append(scripts := Scripts(nodes.pop() if nodes and not is_switch else Group([])))
        token = self._pending.pop()
        if token[0] == "\\":
            scripts.limits = token
        elif token == "_" and scripts.below is None:
            scripts.below = self._argument(whole_macro=False)
        elif token != "_" and all(node == Atom(r"\prime") for node in scripts.above or ()):
            above = [Atom(r"\prime")] if token == "'" else self._argument(whole_macro=False)
            scripts.above = [*(scripts.above or ()), *above]
        else:
            raise DerivgenError(f"it has a double {'sub' if token == '_' else 'super'}script", fix="Add braces")

    def _argument(self, *, whole_macro: bool = True) -> Nodes:
        if whole_macro and self._macros.is_plain(peek(self._pending)):
            return self._nodes([self._pending.pop()])
        peek(self._pending)
        if (token := self._next()) in _ENDS or (token in "^_" and self._text is None):
            raise DerivgenError("a command or a script lacks its argument")
        if skip(self._pending, "{"):
            return self._until("}")
        with self._scope():
            return [Atom(r"\prime")] if self._text is None and skip(self._pending, "'") else with_infix(self._item())

    def _nodes(self, tokens: list[str]) -> Nodes:
        self._pending += ["}", *reversed(tokens)]
        return self._until("}")

    def _in_text(self, command: str = "text") -> Nodes:
        with self._scope():
            self._text = restyled(self._text or (), command)
            return self._argument()

    def _item(self) -> Nodes:
        token = self._pending.pop()
        if token == "{":
            body = self._until("}")
            return [Group(body)] if self._text is None else body
        if self._text is not None and token in ("$", r"\("):
            with self._scope():
                self._text, self._font = None, ""
                return [Group(self._until("$" if token == "$" else r"\)"))]
        if self._text is not None and (token[0] != "\\" or token[1:] in tuple("#$%&_{} ")):
            return [Text(self._letter(token), self._text)]
        if token[0] == "\\" and not is_symbol(token):
            return self._command(token[1:])
        if token[0] == "#":
            self._pending += reversed(token[1:])
        return [self._atom({"#": r"\#", "~": "\\ "}.get(token[0], token))]

    def _letter(self, token: str) -> str:
        if token.isspace():
            peek(self._pending)
            return " "
        for typed, letter in _LIGATURES.items():
            if token == typed[0] and self._pending[: -len(typed) : -1] == list(typed[1:]):
                del self._pending[1 - len(typed) :]
                return letter
        return {"~": "\xa0", "\\ ": "\xa0"}.get(token, token.removeprefix("\\"))

    def _atom(self, token: str) -> Node:
        if len(token) == 1 and not token.isascii() and unicodedata.category(token)[0] in "LMP":
            return Text(token, ("textbf",) * (self._font == "mathbf"))
        has_font = self._font and re.fullmatch(_ALPHABETS.get(self._font, _BOLD_OR_PLAIN), token)
        return Atom(token, self._font if has_font else "")

    def _command(self, name: str) -> Nodes:
        pending = self._pending
        if name == "middle" and self._fenced[-1:] != [self._depth]:
            name = "big"
        if name in SIGNATURES:
            return [self._signed(name)]
        if name in FONTS:
            with self._scope():
                self._text, self._font = None, name.removesuffix("mathnormal")
                return [Group(self._argument())]
        if name in ("rm", "bf", "it", "sf", "tt", "cal", "scr"):
            self._font, self._text = f"math{name}", self._text if self._text is None else restyled((), f"text{name}")
            return []
        if name in STYLES:
            words = self._in_text(name)
            return words if len(words) == 1 or self._text is not None else [Group(words)]
        if name in TEXT_LETTERS and self._text is not None:
            return [Text(TEXT_LETTERS[name], self._text)]
        if name in TEXT_ACCENTS and (self._text is not None or not name.isalpha()):  # in math, \v is someone's macro
            letter = "".join(argument(pending)).replace(r"\i", "i").replace(r"\j", "j") or "\xa0"
            return [Text(unicodedata.normalize("NFC", letter + TEXT_ACCENTS[name]), self._text or ())]
        return self._special(name)

    def _signed(self, name: str) -> Command:
        command = Command(f"{name}*" if name == "operatorname" and skip(self._pending, "*") else name)
        for kind in SIGNATURES[name]:
            match kind:
                case "m":
                    command.arguments.append(self._argument())
                case "u":
                    with self._scope():
                        self._text, self._font = None, "mathrm"
                        command.arguments.append(self._argument())
                case "o":
                    option = optional(self._pending)
                    command.option = self._nodes(option) if option else None
                case "x":
                    literals.raw_option(self._pending)
                case "l":
                    skip(self._pending, "*")
                    command.settings.append(literals.length(self._pending))
                case "c":
                    command.settings.append(self._colour())
                case "d":
                    command.settings.append(self._delimiter(name))
                case "r":
                    command.settings.append(self._raw())
        if name in ("overset", "underset") and len(base := command.arguments[1]) == 1 and is_operator(base[0]):
            return Command("mathop", [[command]])  # it keeps the space of an operator, as on the web
        return command

    def _special(self, name: str) -> Nodes:
        pending, row = self._pending, self._rows[-1]
        match name:
            case "left":
                with self._scope():
                    self._text = None
                    self._fenced.append(self._depth + 1)
                    fenced = Fenced(self._delimiter(name), self._until(r"\right"), self._delimiter("right"))
                    self._fenced.pop()
                    return [fenced]
            case "begin":
                return self._environment(self._raw())
            case "hline":
                row.ruled = True
            case "label":
                row.labels.append(self._raw())
            case "tag":
                left, right = ("", "") if skip(pending, "*") else "()"
                with self._scope():
                    self._text = ()
                    row.tags.append(self._nodes([*left, *argument(pending), *right]))
            case "ref":
                self.cited.append(label := self._raw())
                pending += reversed([r"\text", "{", *tokens_of(self._references.get(label, "??")), "}"])
            case "definecolor":
                key, model = self._raw(), self._raw()
                self._macros.colours[key] = literals.colour(self._raw(), model)
            case "require":
                self._macros.packages.add(self._raw())
            case "verb":
                skip(pending, "*")
                return [Text("".join(until(pending, argument(pending)[:1])).replace(" ", "\xa0"), ("texttt",))]
            case _ if rewrite := REWRITTEN.get(name):
                pending += reversed(tokens_of(rewrite(pending)))
            case _ if name.isspace():
                pending.append("\\ ")
            case _ if character := rare_symbol(f"\\{name}"):
                pending.append(character)
            case _:
                return [self._foreign(f"\\{name}")]
        return []

    def _raw(self) -> str:
        return joined(argument(self._pending)).strip()

    def _colour(self) -> str:
        model, name = literals.raw_option(self._pending), self._macros.expand(self._raw())
        return self._macros.colours.get(name) or literals.colour(name, model)

    def _delimiter(self, command: str) -> str:
        if peek(self._pending) == "{":
            self._pending += reversed(argument(self._pending) or ["."])
        token = self._pending.pop() if self._next() else ""
        token = {"<": r"\langle", ">": r"\rangle", r"\mid": "|", r"\parallel": r"\|"}.get(token, token)
        if token != "." and token not in DELIMITERS:
            raise DerivgenError(f"\\{command} needs a bracket or a dot after it")
        return token

    def _environment(self, written: str) -> Nodes:
        pending, name = self._pending, written.removesuffix("*")
        if notation := OWN_ENVIRONMENTS.get(written):
            pending += reversed(tokens_of(notation(until(pending, tokens_of(rf"\end{{{written}}}")))))
            return []
        if name not in tables.ENVIRONMENTS:
            return [self._foreign(rf"\begin{{{written}}}", tokens_of(rf"\end{{{written}}}"))]
        columns = literals.raw_option(pending, "[lcr]") if written.endswith("matrix*") else ""
        literals.raw_option(pending, "[tbc]" if name in ("array", "aligned", "alignedat", "gathered") else "(?!)")
        if name in tables.WITH_COLUMNS:
            columns = literals.columns(argument(pending))
        elif name in tables.PAIRED:
            argument(pending)
        with self._scope():
            self._text = None
            table = self._table(r"\end", text_cells=name == "textcases")
        if (closed := self._raw()) != written:
            raise DerivgenError(rf"\begin{{{written}}} ends with \end{{{closed}}}")
        table.columns = columns
        return tables.environment(name, table)

    def _foreign(self, name: str, closing: list[str] | None = None) -> Foreign:
        pending = self._pending
        tokens = [name, *(until(pending, closing) + closing if closing else ["*"] * skip(pending, "*"))]
        while not closing and (peek(pending) == "{" or (pending[-1:] == ["["] and "]" in pending[-100:])):
            brackets = "{}" if pending[-1] == "{" else "[]"
            tokens += [brackets[0], *(optional(pending, brackets) or ()), brackets[1]]
        self.foreign.append(Foreign(name, joined([name, *self._macros.expanded(tokens[1:])])))
        return self.foreign[-1]

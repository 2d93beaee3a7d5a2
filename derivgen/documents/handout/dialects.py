"""What differs between a LaTeX handout and a Typst one. The markup itself is in each one's `markup.toml`."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from pathlib import Path
from urllib.parse import quote

from derivgen.documents.files import read_text
from derivgen.documents.handout.letters import latex_text
from derivgen.documents.handout.maths.markup import Fitted
from derivgen.documents.handout.pages import Worked
from derivgen.documents.notices import DocumentError
from derivgen.documents.problems import Settings
from derivgen.printing.typeset import Typesetter
from derivgen.records import Notation
from derivgen.render.environment import blaming, environment, fill
from derivgen.render.formats.latex import render_latex
from derivgen.render.formats.shared_settings import Part
from derivgen.render.formats.typst import escape_typst, render_typst, typst_runs
from derivgen.render.highlighting import Run
from derivgen.render.typst_math import typst_string
from derivgen.render.wording import Wording
from derivgen.render.words import as_text
from derivgen.templates import FOLDER

_CODE_COMMANDS = {"'": r"\textquotesingle{}", "`": r"\textasciigrave{}", " ": "\\ "}


class Dialect(ABC):
    name: str
    title: str
    suffix: str

    def __init__(self, settings: Settings) -> None:
        self.settings, self._templates = settings, settings.templates
        self._jinja = environment(settings.templates, tex=self.name == "latex")
        self._compiled = cache(self._jinja.from_string)
        self._wording = Wording(Typesetter(Notation()), settings.templates)
        self._markup: dict[str, str] = {}
        for folder in filter(None, (FOLDER, settings.templates)):
            if (path := folder / self.name / "markup.toml").is_file():
                with blaming(f"the template {path}"):
                    self._markup |= tomllib.loads(read_text(path))

    def mark(self, key: str, /, **slots: object) -> str:
        with blaming(f"the entry {key} of {self.name}/markup.toml"):
            return self._compiled(self._markup[key]).render(slots)

    def words(self, key: str, /, **slots: object) -> str:
        return self.text(as_text(self._wording.say(key, **slots)))

    def document(self, template: Path | None, /, **slots: object) -> str:
        if template is None:
            return fill(f"{self.name}/handout{self.suffix}", self._templates, **slots)
        frame = read_text(template)
        with blaming(f"the template {template}"):
            document = self._jinja.from_string(frame).render(slots)
        if str(slots["body"]) not in document:
            slot = f"{self._jinja.variable_start_string} body {self._jinja.variable_end_string}"
            raise DocumentError(f"this template has no place for the pages. Put {slot} where they go", template)
        return document

    def code(self, text: str) -> str:
        return self.text(text)

    @abstractmethod
    def text(self, text: str) -> str: ...

    @abstractmethod
    def code_block(self, lines: list[list[Run]]) -> str: ...

    @abstractmethod
    def address(self, url: str) -> str: ...

    @abstractmethod
    def metadata(self, text: str) -> str:
        """Text for the PDF's properties."""

    @abstractmethod
    def derivation(self, worked: Worked, width: float, part: Part, labels: Callable[[str], str]) -> Fitted: ...


class Latex(Dialect):
    name, title, suffix = "latex", "LaTeX", ".tex"

    def document(self, template: Path | None, /, **slots: object) -> str:
        definitions = fill("latex/handout-blocks.tex", self._templates).rstrip()
        start = re.compile(r"^[^%\n]*?(?=\\begin\{document\})", re.MULTILINE)
        return start.sub(lambda before: f"{before[0]}{definitions}\n", super().document(template, **slots), count=1)

    def text(self, text: str) -> str:
        return latex_text(text)

    def code(self, text: str) -> str:
        return "".join(_CODE_COMMANDS.get(run) or self.text(run) for run in re.split(r"(['`]| (?= ))", text))

    def code_block(self, lines: list[list[Run]]) -> str:
        def spelled(match: re.Match[str]) -> str:
            return re.sub(r"\$(.*?)\$", r"\\(\1\\)", self.code(match[0]))  # in alltt, $ is no longer math

        def written(run: Run) -> str:
            text = re.sub(r"[\\{}'`]|[^ -~]+", spelled, run.text)
            return self.mark("code_run", kind=run.kind, body=text) if run.kind else text

        return self.mark("code_block", body="\n".join("".join(map(written, line)) for line in lines))

    def address(self, url: str) -> str:
        return re.sub(r"[%#&]", r"\\\g<0>", quote(url, safe="%#&/:?=@+,;!*'()"))

    def metadata(self, text: str) -> str:
        return re.sub(
            r"[ -~]+", lambda run: self.text(run[0]), "".join(filter(str.isprintable, " ".join(text.split())))
        )

    def derivation(self, worked: Worked, width: float, part: Part, labels: Callable[[str], str]) -> Fitted:
        snippet = render_latex(
            worked.derivation,
            templates=self._templates,
            part=part,
            width=width,
            label="",
            placement=worked.placement,
            labels=labels,
            highlight=True,
        )
        return Fitted(re.sub(r"\A%.*\n", "", snippet).rstrip(), 1)  # a wide row runs over, and LaTeX says so


class Typst(Dialect):
    name, title, suffix = "typst", "Typst", ".typ"

    def document(self, template: Path | None, /, **slots: object) -> str:
        definitions = (fill(f"typst/handout-{part}.typ", self._templates) for part in ("math", "blocks"))
        return "\n".join([*definitions, super().document(template, **slots)])

    def text(self, text: str) -> str:
        return escape_typst(unicodedata.normalize("NFC", text))

    def code_block(self, lines: list[list[Run]]) -> str:
        code = "\n".join("".join(run.text for run in line) for line in lines)
        return self.mark("code_block", body=typst_string(code), runs=typst_runs(lines))

    def address(self, url: str) -> str:
        return typst_string(url)

    def metadata(self, text: str) -> str:
        return typst_string(text)

    def derivation(self, worked: Worked, width: float, part: Part, labels: Callable[[str], str]) -> Fitted:
        scales = [1.0]
        markup = render_typst(
            worked.derivation,
            templates=self._templates,
            part=part,
            width=width,
            placement=worked.placement,
            labels=labels,
            on_shrinking=scales.append,
        )
        return Fitted(markup, min(scales))


DIALECTS: dict[str, Callable[[Settings], Dialect]] = {"latex": Latex, "typst": Typst}

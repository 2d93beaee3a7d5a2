"""A page with the files that it includes written out, and the way back from each line to its own file.

pymdownx's --8<--, mdBook's {{#include}}, Quarto's {{< include >}}, Jekyll's include_relative and MyST's {include}.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from derivgen.deferred import replace
from derivgen.documents.files import excess_of_lines, read_text
from derivgen.documents.notices import DocumentError, Notice
from derivgen.documents.site import CONFIG_NAMES, mapping, read_config
from derivgen.errors import DerivgenError, Span

_PROJECT_FILES = (
    *CONFIG_NAMES,
    *"_config.yml _quarto.yml myst.yml book.toml hugo.toml hugo.yaml config.toml .git".split(),
    *("docusaurus.config.js", "docusaurus.config.ts"),
)
_SNIPPET = re.compile(r"""([ \t]*)(;*)-+8<-+(?:[ \t]+(["'])(.+)\3)?[ \t]*""")
_SECTION = re.compile(r"(?<![;-])-+8<-+[ \t]+\[ *(start|end) *: *([\w-]+) *\]|\bANCHOR(_END)?: *([\w-]+)")
_BESIDE = re.compile(
    r"([ \t]*)(?:\{\{ *#(?:rustdoc_)?include +(\S+?) *\}\}|\{\{< *include +\"?(.+?)\"? *>\}\}"
    r"|\{%-? *include_relative +(\S+) *-?%\}|(`{3,}|:{3,})\{include\} +(\S+))[ \t]*"
)
_PART = re.compile(r"(.*?)(?::(?P<lines>[-\d:,]*)|:(?P<section>[a-zA-Z][\w-]*))?")
_DEEPEST = 20
_MOST_FILES = 1000
_MOST_CHARACTERS = 2_000_000


class Origin(NamedTuple):
    path: Path
    text: str  # of the whole file
    line: int
    indent: int = 0  # that the include added


@dataclass
class WholeText:
    """The page at `path`, as its site would read it."""

    path: Path
    lines: list[str] = field(default_factory=list)
    origins: list[Origin] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "\n".join(self.lines)

    def origin(self, line: int) -> Origin:
        return self.origins[min(line, len(self.origins)) - 1]

    def located(self, notice: Notice) -> Notice:
        """A notice about a line of the whole, in the file that has this line."""
        if not notice.span:
            return notice
        origin = self.origin(notice.span.line)
        span = replace(notice.span, line=origin.line, column=max(1, notice.span.column - origin.indent))
        return notice._replace(path=origin.path, span=span, source=notice.source and origin.text)


def project_of(page: Path) -> Path:
    """The folder of its site or repository; or else the current one, if it holds the page; or else the page's own."""
    page = Path(os.path.abspath(page))
    marked = (folder for folder in page.parents if any(os.path.exists(folder / name) for name in _PROJECT_FILES))
    return next(marked, Path.cwd() if page.is_relative_to(Path.cwd()) else page.parent)


def whole_text(path: Path) -> WholeText:
    includer = _Includer(WholeText(path))
    includer.add(path, "", "", ())
    return includer.whole


class _Includer:
    def __init__(self, whole: WholeText) -> None:
        self.whole = whole
        self._files = self._characters = 0

    def add(self, path: Path, part: str, indent: str, includers: tuple[tuple[str, str], ...]) -> None:
        text = read_text(path).replace("\r\n", "\n").replace("\r", "\n")
        self._characters += len(text) * (1 + part.count(",")) if includers else 0  # ranges of lines may overlap
        self._require_room(len(includers))
        if cause := excess_of_lines(len(self.whole.lines) + text.count("\n")):
            raise _TooMuchError(cause, self.whole.path)
        includers = (*includers, (os.path.realpath(path), part))
        in_block, closing = False, ""
        for number, line in _chosen(text.removesuffix("\n") if includers[1:] else text, part):
            snippet, beside = _SNIPPET.fullmatch(line), _BESIDE.fullmatch(line)
            if closing:  # the options of MyST's directive
                closing = "" if line.strip() == closing else closing
            elif snippet and not snippet[2] and not snippet[4]:
                in_block = not in_block
            elif in_block and line.strip().startswith("; "):
                continue
            elif (in_block and line.strip()) or (snippet and not snippet[2]) or beside:
                name = beside[beside.lastindex or 0] if beside else snippet[4] if snippet else line.strip()
                closing = (beside and beside[5]) or ""
                lead = indent + line[: len(line) - len(line.lstrip())]
                self._include(name, Origin(path, text, number), lead, includers, is_beside=bool(beside))
            else:
                self.whole.lines.append(indent + (line.replace(";", "", 1) if snippet else line))
                self.whole.origins.append(Origin(path, text, number, len(indent)))
        if in_block:
            self.whole.notices.append(Notice("warning", "a block of includes that --8<-- opens is never closed", path))
        if not self.whole.origins:
            self.whole.lines, self.whole.origins = [""], [Origin(path, text, 1)]

    def _require_room(self, depth: int) -> None:
        if self._files > _MOST_FILES or self._characters > _MOST_CHARACTERS or depth > _DEEPEST:
            most = f"{_MOST_FILES} files and {_MOST_CHARACTERS:,} characters, {_DEEPEST} deep"
            raise _TooMuchError(f"a page may include at most {most}", self.whole.path)

    def _include(
        self, name: str, at: Origin, indent: str, includers: tuple[tuple[str, str], ...], *, is_beside: bool
    ) -> None:
        self._files += 1
        self._require_room(len(includers))
        named = _PART.fullmatch(name)
        file, part = (named[1], named["lines"] or named["section"] or "") if named else (name, "")
        if is_beside and part.isdecimal():  # to mdBook, one line; to pymdownx, all from it on
            part = f"{part}:{part}"
        try:
            path = self._find(file, at.path.parent, is_beside=is_beside)
            if (os.path.realpath(path), part) in includers:
                raise DerivgenError("it includes itself")
            self.add(path, part, indent, includers)
        except _TooMuchError:
            raise
        except (DerivgenError, DocumentError) as error:
            cause = error.message if isinstance(error, DerivgenError) else error.notice.message
            self.whole.notices.append(Notice("warning", f"{name} is not included: {cause}", at.path, Span(at.line)))

    def _find(self, name: str, beside: Path, *, is_beside: bool) -> Path:
        if re.match(r"[a-z]+://", name):
            raise DerivgenError("a handout is made without the network")
        project = project_of(self.whole.path)
        folders = [beside, project] if is_beside else [*_base_paths(project), project, beside]
        paths = [folder / name.lstrip("/") for folder in folders] + [Path(name)] * os.path.isabs(name)
        if not (path := next(filter(os.path.isfile, paths), None)):
            raise DerivgenError("there is no such file")
        if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(project)):
            raise DerivgenError(f"it is outside the project's folder, {os.path.relpath(project)}")
        return path if self.whole.path.is_absolute() else Path(os.path.relpath(path))


class _TooMuchError(DocumentError):
    """It ends the work on the page, where another fault only leaves one file out."""


def _base_paths(project: Path) -> Iterator[Path]:
    for config in (project / name for name in CONFIG_NAMES if os.path.isfile(project / name)):
        extensions = mapping(read_config(config).get("markdown_extensions"))
        options = extensions.get("pymdownx.snippets") or mapping(extensions.get("pymdownx")).get("snippets")
        given = mapping(options).get("base_path", [])
        for folder in map(str, given if isinstance(given, list) else [given]):
            docs = str(read_config(config).get("docs_dir", "docs"))
            yield project / folder.replace("$config_dir", ".").replace("$docs_dir", docs)


def _chosen(text: str, part: str) -> list[tuple[int, str]]:
    """The numbered lines of a section, of some ranges such as 1:3,8:, or of all. A section's marks are not shown."""
    lines = list(enumerate(text.split("\n"), start=1))
    marks = {number: mark for number, line in lines if (mark := _SECTION.search(line))}
    if part[:1].isalpha():
        ends = [number for number, mark in marks.items() if part in (mark[2], mark[4])]
        if not ends:
            raise DerivgenError(f"it has no section {part}")
        lines = lines[ends[0] : ends[1] - 1 if ends[1:] else None]
    elif part:
        ranges = [re.fullmatch(r"(-?\d{1,9})?:?(-?\d{1,9})?", each) for each in part.split(",")]
        if not all(ranges):
            raise DerivgenError(f"{part} is no range of lines")
        bounds = [(int(each[1] or 1), int(each[2] or 0)) for each in ranges if each]
        lines = [line for first, last in bounds for line in lines[first - (first > 0) : last or None]]
    return [(number, line) for number, line in lines if number not in marks or (marks[number][4] and not part)]

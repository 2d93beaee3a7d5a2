"""What each command does. A command imports the heavy parts that it alone needs."""

from __future__ import annotations

import os
import re
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from derivgen.api import Derivation
from derivgen.cli.arguments import UsageError
from derivgen.cli.console import Console, as_utf8
from derivgen.deferred import regex
from derivgen.documents.files import decoded, is_page, read_bytes, read_text, sources_under, write_bytes
from derivgen.documents.inputs import is_input, note_input
from derivgen.documents.notices import Notice
from derivgen.documents.problems import Settings, Source
from derivgen.errors import DerivgenError
from derivgen.parse import parse_problem
from derivgen.parse.tokens.spellings import OPTION_KEYS
from derivgen.render import render

_FORMAT_OF_SUFFIX = {
    ".txt": "text",
    ".tex": "latex",
    ".md": "markdown",
    ".markdown": "markdown",
    ".html": "html",
    ".htm": "html",
    ".json": "json",
    ".py": "numpy",
}
# A bad value of one of these is a wrong call. The other options speak of the names in one problem.
_FOR_ANY_PROBLEM = (
    "method",
    "layout",
    "detail",
    "graph",
    "exercise",
    "solve",
    "number",
    "order",
    "digits",
    "width",
    "code",
)
# A problem without brackets never ends in a dot and a word, but for np.pi and its like.
_FILE_NAME = regex(r"[^;\n]*\.derive|[\w./\\:~-]+\.(?!pi$)[a-z]{2,}", re.IGNORECASE)


def derive(arguments: Namespace, console: Console) -> None:
    format = arguments.format or _format_of(arguments.output)
    settings = _settings(arguments)
    source = _source(arguments.problem)
    if not (derivation := _derived(source, settings, console)):
        return
    options = {"markdown": {"math": arguments.math}, "html": {"standalone": True}}.get(format, {})
    text = ""
    with source.reporting(console):
        if format in ("numpy", "torch"):
            text = derivation.to_code("torch" if format == "torch" else "numpy")
        else:
            text = render(derivation, format, templates=settings.for_file(source.path).templates, **options)
    _deliver(f"{text.rstrip()}\n".encode(), arguments.output, console)


def expand(arguments: Namespace, console: Console) -> None:
    from derivgen.documents.expand import expand_page

    path = None if arguments.page == "-" else Path(arguments.page)
    settings = _settings(arguments)
    data = read_bytes(path) if path else _read_stdin()
    _deliver(expand_page(data, path, settings, console, math=arguments.math), arguments.output, console)


def snippets(arguments: Namespace, console: Console) -> None:
    from derivgen.documents.book import open_book
    from derivgen.documents.snippets import make_snippets, marked, may_replace

    book, chapters = open_book(arguments.paths, _settings(arguments), console, shows_only_these=True)
    files = make_snippets(book, chapters, console)
    targets = {arguments.directory / name: text for name, text in files.items()}
    _protect(targets)
    for path, text in targets.items():
        if not may_replace(path, text):
            fix = "Move it away, or give the problem another id:"
            console.add(
                Notice("error", f"derivgen did not write this file, and a snippet would replace it. {fix}", path)
            )
    if not console.failed:
        written = sum(write_bytes(path, marked(text).encode()) for path, text in targets.items())
        console.summary(f"{_count(len(files), 'snippet')} in {arguments.directory}: {written} written")


def handout(arguments: Namespace, console: Console) -> None:
    from derivgen.documents.handout import Design, make_pdf, make_tex

    suffix = arguments.output.suffix.lower()
    if suffix not in (".pdf", ".tex"):
        raise UsageError(f"a handout is a .pdf or a .tex file, and {arguments.output} is neither")
    engine = _engine(arguments, suffix)
    pages = [page for path in arguments.pages for page in sources_under(path) if page == path or is_page(page)]
    if not pages:
        raise UsageError(f"there is no Markdown page in {arguments.pages[0]}")
    title = arguments.title and as_utf8(arguments.title)
    design = Design(arguments.paper, arguments.toc, arguments.solutions, title, arguments.template)
    if suffix == ".tex":
        data = make_tex(pages, design, _settings(arguments), console, arguments.output.parent)
    else:
        data = make_pdf(pages, design, _settings(arguments), console, engine, arguments.timeout)
    _deliver(data, arguments.output, console)


def check(arguments: Namespace, console: Console) -> None:
    from derivgen.documents.book import open_book

    book, chapters = open_book(arguments.paths, _settings(arguments), console)
    book.work(chapters, console, "checking")
    problems = sum(len(chapter.entries) for chapter in chapters)
    faults = f"{_count(console.count('error'), 'error')}, {_count(console.count('warning'), 'warning')}"
    console.summary(f"{_count(problems, 'problem')} checked: {faults}")


def proofread(arguments: Namespace, console: Console) -> None:
    from derivgen.cli.proofreading import proofread_files

    proofread_files(arguments, _settings(arguments), console)


COMMANDS: dict[str, Callable[[Namespace, Console], None]] = {
    command.__name__: command for command in (derive, expand, snippets, handout, check, proofread)
}


def _settings(arguments: Namespace) -> Settings:
    defaults: dict[str, object] = {key: as_utf8(value) for key, value in arguments.defaults}
    if defaults:
        try:
            parse_problem(
                "d/dx x^2",
                {key: value for key, value in defaults.items() if key in _FOR_ANY_PROBLEM or key not in OPTION_KEYS},
            )
        except DerivgenError as error:
            raise UsageError(error.message) from None
    if arguments.macros:
        defaults["macros"] = "\n".join(
            as_utf8(text) if text.lstrip().startswith("\\") else read_text(Path(text)) for text in arguments.macros
        )
    if arguments.declare:
        defaults["declarations"] = as_utf8("\n".join(arguments.declare))
    return Settings(defaults, arguments.templates, arguments.folder)


def _derived(source: Source, settings: Settings, console: Console) -> Derivation | None:
    if not re.search(r"(?i)(?:uses|file)\s*:", source.text):
        return source.derive(settings, console)
    from derivgen.documents.book import Book, Shelf

    book = Book(Shelf(settings if source.path else settings.inside(Path()), [], shows_only_these=True))
    chapter = book.shelf.add(book.shelf.problem(source.path, source.text))
    book.work([chapter], console)
    return book.derivation(chapter.entries[0])


def _source(argument: str) -> Source:
    if argument == "-":
        return Source(decoded(_read_stdin(), None))
    is_file = os.path.exists(argument) and not os.path.isdir(argument)
    if not (is_file or ("." in argument and _FILE_NAME.fullmatch(argument)) or os.path.isfile(f"{argument}.derive")):
        return Source(as_utf8(argument))
    path = Path(argument)
    if is_page(path):
        raise UsageError(f"derive takes one problem. For a page, use: derivgen expand {argument}")
    return Source(read_text(path), path)


def _format_of(output: Path | None) -> str:
    suffix = output.suffix.lower() if output else ""
    if suffix == ".pdf":
        raise UsageError("derive writes no PDF. Put the problem in a fence of a page, and use derivgen handout")
    if suffix and suffix not in _FORMAT_OF_SUFFIX:
        fix = "Add --format, or use .txt .tex .md .html .json or .py"
        raise UsageError(f"the extension {suffix} names no format. {fix}")
    return _FORMAT_OF_SUFFIX.get(suffix, "text")


def _engine(arguments: Namespace, output_suffix: str) -> str:
    """The one engine that --engine, the output and the template all allow, or "auto"."""
    wanted = {arguments.engine} - {"auto"}
    if output_suffix == ".tex":
        wanted.add("latex")
    if arguments.template:
        wanted.add("typst" if ".typ" in arguments.template.suffixes else "latex")
    if len(wanted) > 1:
        raise UsageError("a .tex output or template needs --engine latex, and a .typ template needs --engine typst")
    return wanted.pop() if wanted else "auto"


def _read_stdin() -> bytes:
    with suppress(OSError):  # a stream in memory has no descriptor
        note_input(sys.stdin.fileno())
    return sys.stdin.buffer.read()


def _protect(outputs: Iterable[Path]) -> None:
    """Called once all has been read, and before anything is written."""
    for output in outputs:
        if is_input(output):
            raise UsageError(f"{output} is an input, and would be overwritten")


def _deliver(data: bytes, output: Path | None, console: Console) -> None:
    file = None if str(output) == "-" else output
    _protect([file] if file else [])
    if console.failed:
        return
    if file:
        write_bytes(file, data)
    else:
        console.result(data)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"

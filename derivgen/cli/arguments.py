"""The grammar of the command line."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from derivgen import __version__
from derivgen.deferred import regex

FORMATS = ("text", "latex", "markdown", "html", "json", "numpy", "torch")
_OPTION_FLAGS = {
    "method": ("auto", "rules", "chain", "components", "differentials", "backprop"),
    "layout": ("numerator", "denominator"),
    "detail": ("result", "brief", "normal", "full"),
    "code": ("numpy", "torch", "none"),
}
_SHORT_FLAG = regex(rf"-[fhoqs]?|-f(?:{'|'.join(FORMATS)})|-o[\w./~-]+\.\w+")
_TAKES_NO_VALUE = ("-q", "--quiet", "--strict", "--number", "-h", "--help")


class UsageError(Exception):
    """A wrong call that only shows once the arguments are looked at together."""


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    """The arguments. Their `parser` is the command's own, and their `defaults` the options given as (key, value)."""
    arguments, unknown = _parser(words).parse_known_args(_with_negative_problem_last(words))
    if unknown:
        split_problem = arguments.command == "derive" and not unknown[0].startswith("--")
        advice = ". Put the whole problem in quotes" if split_problem else ""
        arguments.parser.error(f"unrecognized arguments: {' '.join(unknown)}{advice}")
    arguments.defaults += [
        (key, value) for key in (*_OPTION_FLAGS, "width", "number") if (value := getattr(arguments, key, None))
    ]
    return arguments


def _with_negative_problem_last(words: Sequence[str]) -> list[str]:
    """Moves a problem such as -x^2 behind `--`, where argparse does not take it for a flag."""
    if words and words[0] == "derive" and "--" not in words:
        for position, word in enumerate(words[1:], start=1):
            before = words[position - 1]
            is_value = before.startswith("-") and "=" not in before and before not in _TAKES_NO_VALUE
            if word.startswith("-") and not (word.startswith("--") or is_value or _SHORT_FLAG.fullmatch(word)):
                return [*words[:position], *words[position + 1 :], "--", word]
    return list(words)


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """With only the command that the words start with, if they do. Adding to it is slow, and measures the terminal."""
    unmeasured = partial(argparse.HelpFormatter, width=80)
    parser = argparse.ArgumentParser(
        formatter_class=unmeasured,
        prog="derivgen",
        description="Writes step-by-step derivations of derivatives, and checks every line.",
        epilog='Try: derivgen derive "d/dx sin(x^2)". Exit status: 0, 1 for a fault in the input, 2 for a wrong call.',
    )
    parser.add_argument("--version", action="version", version=f"derivgen {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    known = (
        ("derive", "work out one problem", _derive),
        ("expand", "write a Markdown page with its fences worked out", _expand),
        ("snippets", "write one .tex file for each fence or .derive file", _snippets),
        ("handout", "make a PDF or a LaTeX document of Markdown pages", _handout),
        ("check", "derive everything, report every fault and write nothing", _paths),
        ("proofread", "check the derivations written by hand in Markdown, LaTeX and notebooks", _proofread),
    )
    for name, summary, add_own_arguments in [each for each in known if each[0] in words[:1]] or known:
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description, formatter_class=unmeasured)
        command.set_defaults(parser=command)
        if name in words:
            add_own_arguments(command)
            if name != "proofread":
                _common(command)
        command.formatter_class = argparse.HelpFormatter
    parser.formatter_class = argparse.HelpFormatter
    return parser


def _derive(command: argparse.ArgumentParser) -> None:
    command.add_argument("problem", metavar="PROBLEM|FILE|-", help="the problem, a file that holds it, or - for stdin")
    command.add_argument("-f", "--format", choices=FORMATS, help="default: by the extension of -o, or else text")
    _markdown_output(command)


def _expand(command: argparse.ArgumentParser) -> None:
    command.add_argument("page", metavar="PAGE.md", help="the page, or - for stdin")
    _markdown_output(command)


def _markdown_output(command: argparse.ArgumentParser) -> None:
    command.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: stdout")
    command.add_argument(
        "--math",
        choices=("dollars", "github"),
        default="dollars",
        help="display math in Markdown: $$ blocks (default) or GitHub's math fences",
    )


def _paths(command: argparse.ArgumentParser) -> None:
    command.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="pages, .derive files, or folders of them")


def _snippets(command: argparse.ArgumentParser) -> None:
    _paths(command)
    command.add_argument("-d", "--directory", type=Path, required=True, metavar="DIR", help="where the files go")


def _handout(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("pages", nargs="+", type=Path, metavar="PAGE.md", help="the pages in order, folders of them, or mkdocs.yml")
    add("-o", "--output", type=Path, required=True, metavar="FILE", help="a .pdf or .tex file")
    add("--engine", choices=("auto", "latex", "typst"), default="auto", help="default: one that can set the text")
    add("--paper", choices=("a4", "a5", "letter", "legal"), default="a4", type=str.lower, help="default: a4")
    add("--toc", action="store_true", help="add a table of contents")
    add(
        "--solutions",
        choices=("none", "end", "inline"),
        default="end",
        help="where the solutions of exercises go (default: end)",
    )
    add("--title", metavar="TEXT", help="default: the first page's title")
    add("--template", type=Path, metavar="FILE", help="your own .tex or .typ frame for the document")
    add("--timeout", type=_seconds, default=120.0, metavar="SECONDS", help="the engine's time limit (default: 120)")


def _proofread(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    command.set_defaults(defaults=[], templates=None, folder=None)
    command.epilog = "Exit status: 0, 1 if a link is false or a file or a comment has a fault, 2 for a wrong call."
    add("paths", nargs="+", type=Path, metavar="PATH", help=".md, .tex and .ipynb files, or folders of them")
    add("-f", "--format", choices=("text", "json"), default="text", help="default: text")
    add("--all", action="store_true", help="list every link, the confirmed ones too")
    _shared_statements(add)
    add("--strict", action="store_true", help="fail for an unchecked link too")
    add("-q", "--quiet", action="store_true", help="print only the false links and the count")


def _shared_statements(add: Callable[..., object]) -> None:
    add("--macros", action="append", default=[], metavar="TEXT|FILE", help="\\newcommand lines, or a file of them")
    add("--declare", action="append", default=[], metavar="TEXT", help='shared statements, such as "w, x in R^n"')


def _common(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("defaults for every problem", "A problem's own statements win.").add_argument
    for key, choices in _OPTION_FLAGS.items():
        add(f"--{key}", choices=choices, type=str.lower)
    add("--number", action="store_const", const="true", help="give each result an equation number")
    add("--width", metavar="LENGTH", help="of a printed line, such as 8cm")
    add(
        "-s",
        "--set",
        action="append",
        default=[],
        dest="defaults",
        type=_option,
        metavar="KEY=VALUE",
        help="any other option, such as graph=true",
    )
    _shared_statements(add)
    add = command.add_argument_group("other options").add_argument
    add("--templates", type=_folder, metavar="DIR", help="a folder of templates and wording that override derivgen's")
    add("--folder", type=_folder, metavar="DIR", help="where file: looks (default: beside the file that asks)")
    add("--strict", action="store_true", help="treat warnings as errors")
    add("-q", "--quiet", action="store_true", help="print errors only")


def _option(text: str) -> tuple[str, str]:
    if not (match := re.fullmatch(r"\s*(\w+)\s*[=:]\s*(.+)", text, re.DOTALL)):
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    return match[1].lower(), match[2]


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return Path(text)


def _seconds(text: str) -> float:
    if not re.fullmatch(r"\d{1,6}(\.\d+)?", text) or not float(text):
        raise argparse.ArgumentTypeError(f"{text} is not a number of seconds above 0")
    return float(text)

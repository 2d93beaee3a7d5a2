"""The macros in a site's MathJax or KaTeX configuration. A script is searched for plain data, and never run."""

from __future__ import annotations

import os
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from derivgen.documents.files import read_text
from derivgen.documents.notices import DocumentError, Log, Notice
from derivgen.documents.site import CONFIG_NAMES, mapping, read_config
from derivgen.errors import DerivgenError, Span
from derivgen.render.tex import Macros
from derivgen.render.tex.tokens import without_comments

_LARGEST = 200_000  # bytes; a larger script is a library, and no configuration
_MOST_ENTRIES = 20_000  # aliases can make a configuration endless
_MOST_FILES = 200  # of a theme
_OTHER_CONFIGS = ("_config.yml", "_quarto.yml", "myst.yml", "hugo.toml", "hugo.yaml", "config.toml", "conf.py")
_THEME_FOLDERS = ("_includes", "_layouts", "assets/js", "layouts", "static/js", "_static")  # of Jekyll, Hugo and Sphinx
_TOKEN = re.compile(
    r"""//[^\n]*|/\*.*?\*/|(String\.raw`[^`]*`|r"[^"]*"|r'[^']*'|(["'`])(?:\\.|(?!\2)[^\\])*\2|[\w$]+|\S)""", re.DOTALL
)
_MACROS = re.compile(r"""^(?![ \t]*//).*?\b[Mm]acros["']?\s*[:=]\s*(?=\{)""", re.MULTILINE)
_PHYSICS = re.compile(r"""["'](?:\[tex\]/)?physics(?:\.js)?["']""")
_NAMED_FILE = re.compile(r"[\w./-]+\.(?:js|html)\b")
_HIDDEN_FORMULA = re.compile(
    r"(?:\$\$?|\\[([])\s*(\\(?:g?def|(?:re)?newcommand|DeclareMath).*?)(?:\$|\\[)\]])", re.DOTALL
)
_PAGE_PART = re.compile(r"^(```|~~~).*?^\1|(<script\b.*?</script>)|\n", re.DOTALL | re.MULTILINE)
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|(.))", re.DOTALL)


class SiteMacros:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._seen: set[Path] = set()

    def define(self, page: Path, macros: Macros) -> bool:
        """Defines those of the page's own scripts and of its site. False if that has been done."""
        if page in self._seen:
            return False
        self._seen.add(page)
        configs = _nearest_configs(Path(os.path.abspath(page)))
        scripts = _site_scripts(configs) if configs and configs[0] not in self._seen else []
        self._seen.update(configs)
        for script in [*scripts, page]:
            with suppress(DocumentError):
                self._read(script, macros, is_page=script == page)
        return True

    def _read(self, path: Path, macros: Macros, *, is_page: bool) -> None:
        text = read_text(path)
        entries = list(_from_yaml(path)) if path.name in ("_config.yml", "myst.yml") else []
        if is_page:
            text = "".join(map(_script_or_lines, _PAGE_PART.finditer(text)))
        if re.search("mathjax|katex|renderMathInElement", text, re.IGNORECASE):
            entries += _from_script(text)
            macros.packages |= {"physics"} if _PHYSICS.search(text) else set()
        for name, parts, line in entries:
            try:
                macros.expand(_definition(name.removeprefix("\\"), parts))
            except DerivgenError as error:
                self._log.add(Notice("hint", f"the macro {name} is left out: {error.cause}", path, Span(line)))
        for formula in _HIDDEN_FORMULA.findall(text) if path.suffix == ".html" else ():
            with suppress(DerivgenError):
                macros.expand(without_comments(formula))


def _script_or_lines(match: re.Match[str]) -> str:
    return match[2] or "\n" * match[0].count("\n")


def _nearest_configs(page: Path) -> list[Path]:
    for folder in page.parents:
        if configs := [folder / name for name in (*CONFIG_NAMES, *_OTHER_CONFIGS) if os.path.isfile(folder / name)]:
            return configs
    return []


def _site_scripts(configs: list[Path]) -> list[Path]:
    """The files of a site in which its math may be configured."""
    folder = configs[0].parent
    scripts, themes = list(configs), [folder / name for name in _THEME_FOLDERS]
    for path in configs:
        config = _config(path) if path.suffix in (".yml", ".yaml") or path.name in CONFIG_NAMES else {}
        own_theme = mapping(config.get("theme")).get("custom_dir")
        themes += [folder / str(own_theme)] if own_theme else []
        names = [name.lstrip("/") for name in _NAMED_FILE.findall(" ".join(_texts(config)))]
        scripts += [base / name for name in names for base in (folder / str(config.get("docs_dir", "docs")), folder)]
    for theme in themes:
        scripts += sorted(path for path in theme.rglob("*") if path.suffix in (".html", ".js"))[:_MOST_FILES]
    return [path for path in dict.fromkeys(scripts) if os.path.isfile(path) and path.stat().st_size <= _LARGEST]


def _config(path: Path) -> dict[str, object]:
    try:
        return read_config(path)
    except DocumentError:
        return {}


def _entries(config: dict[str, object]) -> Iterator[tuple[str, object]]:
    """Its keys and values at any depth. An item of a list has no key."""
    pending = deque(config.items())
    for _ in range(_MOST_ENTRIES):
        if not pending:
            return
        yield (entry := pending.popleft())
        value = entry[1]
        pending += (
            value.items() if isinstance(value, dict) else [("", v) for v in value] if isinstance(value, list) else []
        )


def _texts(config: dict[str, object]) -> list[str]:
    return [value for _, value in _entries({**config, "nav": ""}) if isinstance(value, str)]


def _from_yaml(path: Path) -> Iterator[tuple[str, list[str], int]]:
    """Jupyter Book has them under `macros`, and MyST under `math`."""
    for key, value in _entries(_config(path)):
        for name, body in value.items() if key in ("macros", "Macros", "math") and isinstance(value, dict) else ():
            if isinstance(body, str | list) and (key != "math" or name[:1] == "\\"):
                yield name, list(map(str, body)) if isinstance(body, list) else [body], 1


def _from_script(text: str) -> Iterator[tuple[str, list[str], int]]:
    """Each entry's name, its strings and numbers, and its line. One that is code has no parts."""
    for start in _MACROS.finditer(text):
        depth, entry = 0, list[re.Match[str]]()
        for token in (token for token in _TOKEN.finditer(text, start.end()) if token[1]):
            depth += (token[1] in "{[(") - (token[1] in "}])")
            if (depth == 1 and token[1] == ",") or not depth:
                if len(entry) > 2 and entry[1][1] == ":":
                    values = [value[1] for value in entry[2:] if value[1] not in "[],"]
                    yield _string(entry[0][1]), _parts(values), text.count("\n", 0, entry[0].start()) + 1
                entry = []
            elif token.start() > start.end():
                entry.append(token)
            if not depth:
                break


def _parts(values: list[str]) -> list[str]:
    parts: list[str] = []
    for before, value in zip(["", *values], values, strict=False):
        if value != "+" and not (value[-1] in "\"'`" or value.isdecimal()):
            return []
        if value != "+":
            parts.append((parts.pop() if before == "+" and parts else "") + _string(value))
    return parts


def _string(token: str) -> str:
    if raw := re.fullmatch(r"(?:String\.raw|r)[\"'`](.*).", token, re.DOTALL):
        return raw[1]
    return _ESCAPE.sub(lambda m: chr(int(m[1], 16)) if m[1] else m[2], token[1:-1]) if token[0] in "\"'`" else token


def _definition(name: str, parts: list[str]) -> str:
    """MathJax gives the number of arguments, and perhaps the first one's default. KaTeX counts the marks."""
    if not parts or not re.fullmatch(r"[a-zA-Z]+|.", name):
        raise DerivgenError("it is not plain data")
    body, *rest = parts
    options = rest[:2] or [max(re.findall(r"#(\d)(?![\da-fA-F]{2})", body), default="0")]
    return rf"\renewcommand{{\{name}}}{''.join(f'[{option}]' for option in options)}{{{body}}}"

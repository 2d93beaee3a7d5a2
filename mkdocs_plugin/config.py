"""The options of the plugin and of the extension. MkDocs checks their types, and the parser their meaning."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from markdown import Markdown
from mkdocs.config import config_options as option
from mkdocs.config.base import BaseConfigOption, Config, ConfigErrors, ConfigWarnings, ValidationError

from derivgen.errors import DerivgenError
from derivgen.parse import parse_problem
from derivgen.render.html_math import MathStyle

from .typesetter import Settings, Typesetter

# The other options speak of the names in one problem.
_SITE_WIDE = "code detail digits display exercise form functions graph layout method number order".split()
_PROBE = "d/dprobe probe^2"


class Statements(BaseConfigOption[str]):
    """Text, or a list of its lines."""

    def run_validation(self, value: object) -> str:
        lines = value if isinstance(value, list) else [value or ""]
        if not all(isinstance(line, str) for line in lines):
            raise ValidationError(f"Expected text or a list of texts, but received: {value!r}")
        return "\n".join(map(str, lines))


class Count(option.Type[int]):
    def run_validation(self, value: object) -> int:
        if type(value) is not int or value < 0:
            raise ValidationError(f"Expected a whole number from 0, but received: {value!r}")
        return value


class SharedOptions(Config):
    defaults = option.Type(dict, default={})
    macros = Statements()
    declarations = Statements()
    templates = option.Optional(option.Type(str))
    math = option.Choice(("auto", "mathml"), default="auto")
    prose_math = option.Type(bool, default=False)
    copy_button = option.Type(bool, default=True)
    proofread = option.Type(bool, default=False)
    cache_dir = option.Type(str, default=".cache/plugin/derivgen")

    def validate(self) -> tuple[ConfigErrors, ConfigWarnings]:
        errors, warnings = super().validate()
        advice = "It is an option of a fence. For the whole site, put it under `defaults:`"
        return errors, [(key, f"{cause}. {advice}" if key in _SITE_WIDE else cause) for key, cause in warnings]


class PluginOptions(SharedOptions):
    cache = option.Type(bool, default=True)
    workers = Count(int, default=0)


class ExtensionOptions(SharedOptions):
    cache = option.Type(bool, default=False)
    assets = option.Type(bool, default=True)
    folder = option.Optional(option.Type(str))
    strict = option.Type(bool, default=False)


class OptionsError(DerivgenError):
    """An option in the site's configuration cannot be used."""

    def __str__(self) -> str:
        return f"derivgen option {self.message}"


def extension_options(given: dict[str, Any]) -> ExtensionOptions:
    options = ExtensionOptions()
    options.load_dict({key: str(value) if isinstance(value, Path) else value for key, value in given.items()})
    errors, warnings = options.validate()
    for key, cause in [*errors, *warnings]:
        raise OptionsError(f"'{key}': {cause}")
    return options


def make_typesetter(
    options: PluginOptions | ExtensionOptions, md: Markdown, config_file: Path, *, is_instant: bool = False
) -> Typesetter:
    project_dir = config_file.parent
    templates = (project_dir / options.templates).absolute() if options.templates else None
    if templates and not templates.is_dir():
        raise OptionsError(f"'templates': there is no folder {templates}")
    math = MathStyle() if options.math == "mathml" or options.prose_math else _math_style_of(md)
    if is_instant and math.kind == "script":  # instant navigation would run the TeX as JavaScript
        math = MathStyle()
    settings = Settings({**_defaults(options), "declared_in": config_file.name}, templates, math, options.copy_button)
    return Typesetter(settings, project_dir / options.cache_dir if options.cache else None)


def _defaults(options: SharedOptions) -> dict[str, object]:
    """What every problem starts from. Each is tried here, so that a fault shows once and not at every fence."""
    for key in options.defaults:
        if key not in _SITE_WIDE:
            raise OptionsError(f"'defaults': {key} cannot be set for a whole site", fix=f"Use {', '.join(_SITE_WIDE)}")
    defaults: dict[str, object] = {}
    for key, value in {"macros": options.macros, "declarations": options.declarations, **options.defaults}.items():
        if value != "":
            defaults[key] = value
            try:
                parse_problem(_PROBE, defaults)
            except DerivgenError as error:
                name = f"defaults.{key}" if key in _SITE_WIDE else key
                raise OptionsError(f"'{name}': {error.message}") from None
    return defaults


def _math_style_of(md: Markdown) -> MathStyle:
    for extension in md.registeredExtensions:
        if type(extension).__name__ == "ArithmatexExtension":
            if extension.getConfig("generic"):
                opening, closing = extension.getConfig("tex_inline_wrap")
                return MathStyle("delimited", opening, closing)
            return MathStyle("script")
    return MathStyle()

"""The MkDocs plugin: it switches the extension on, and adds what only a whole site can have."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markdown import Markdown
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.livereload import LiveReloadServer
from mkdocs.plugins import BasePlugin, CombinedEvent, event_priority
from mkdocs.structure.files import Files, InclusionLevel
from mkdocs.structure.nav import Navigation
from mkdocs.structure.pages import Page
from mkdocs.utils import copy_file, get_relative_url

from derivgen.documents.files import PROBLEM_SUFFIX, read_text
from derivgen.documents.notices import DocumentError
from derivgen.render.formats.html_assets import ASSETS, link_assets

from .braces import hide_braces, restore_braces
from .config import OptionsError, PluginOptions, make_typesetter
from .conversion import log
from .extension import DerivgenExtension
from .hosts import path_of, urls_of
from .originals import page_reader
from .raw_math import raw_formula
from .typesetter import Site, Typesetter
from .workers import start_workers

if TYPE_CHECKING:
    from concurrent.futures import Executor

__all__ = ["DerivgenPlugin"]

_FIRST, _LAST = 100, -100
_ASSETS_URL = "assets/derivgen"
_WORK_START, _WORK_END = '<section class="derivgen-work"', "</section>"
_WORK_STAND_IN = "<!--derivgen-->"


class DerivgenPlugin(BasePlugin[PluginOptions]):  # type: ignore[no-untyped-call]
    _typesetter: Typesetter | None = None
    _workers: Executor | None = None
    _needs_assets = _may_hint = False
    _is_serving = _is_dirty = False
    _works: list[str]  # what is kept from the search index of the page in hand

    def on_startup(self, *, command: str, dirty: bool) -> None:
        self._is_serving, self._is_dirty = command == "serve", dirty

    def on_config(self, config: MkDocsConfig) -> None:
        md = _markdown_with("arithmatex", config)
        try:
            config_file = Path(config.config_file_path or "mkdocs.yml")
            self._typesetter = make_typesetter(self.config, md, config_file, is_instant=_is_instant(config))
        except OptionsError as error:
            raise PluginError(str(error)) from None
        self._typesetter.shows_warnings = self._is_serving
        self._needs_assets = False
        has_renderer = md.registeredExtensions and config.extra_javascript  # arithmatex, and a script of any name
        self._may_hint = not (self.config.prose_math or has_renderer)
        extension = DerivgenExtension(
            assets=False, proofread=self.config.proofread, prose_math=self.config.prose_math, macros=self.config.macros
        )
        extension.typesetter = self._typesetter
        # In place, as mkdocstrings may hold this list already. Coming last, it replaces any other of its kind.
        config.markdown_extensions.append(extension)  # type: ignore[arg-type]

    @event_priority(_LAST)  # a blog's posts are among the pages only from here on
    def on_nav(self, nav: Navigation, /, *, config: MkDocsConfig, files: Files) -> None:
        if not self._typesetter:
            return
        docs = Path(config.docs_dir)
        is_shown = InclusionLevel.is_in_serve if self._is_serving else InclusionLevel.is_included
        pages = {Path(path_of(file, docs)): file for file in files.documentation_pages(inclusion=is_shown)}
        problems = {Path(path_of(file, docs)): file for file in files if file.src_uri.lower().endswith(PROBLEM_SUFFIX)}
        read = page_reader(
            _markdown_with("snippets", config),
            lambda path: pages[path].content_string if path in pages else read_text(path),
        )
        texts = {}
        for path in sorted([*pages, *problems]):
            with suppress(OSError, ValueError, DocumentError):  # reported when the page's turn comes
                texts[path] = read(path)
        book = self._typesetter.open(Site(docs, docs, texts, urls_of(files, docs)))
        chapters = [book.shelf.chapter(path) for path in pages if path in texts]
        for chapter in chapters:
            # A fence with an id may come to be used on another page, and so to be a model.
            if self._is_dirty and chapter.path and (chapter.ids or chapter.links_out):
                pages[chapter.path].is_modified = lambda: True  # type: ignore[method-assign]
        self._workers = start_workers(self._typesetter, chapters, self.config.workers)

    @event_priority(_FIRST)
    def _hide_braces(self, markdown: str, /, **_: Any) -> str:
        return hide_braces(markdown)

    @event_priority(_LAST)
    def _restore_braces(self, markdown: str, /, **_: Any) -> str:
        return restore_braces(markdown)

    on_page_markdown = CombinedEvent(_hide_braces, _restore_braces)

    # Search plugins read the page's content during this event, and the theme reads it afterwards.
    @event_priority(_FIRST)
    def _hide_formulas(self, context: Any, /, *, page: Page, **_: Any) -> None:
        first, *others = (page.content or "").split(_WORK_START)
        pieces = [each.partition(_WORK_END) for each in others]
        self._works = [_WORK_START + work + end for work, end, _ in pieces]
        if self._works:
            page.content = _WORK_STAND_IN.join([first, *(after for _, _, after in pieces)])

    @event_priority(_LAST)
    def _restore_formulas(self, context: Any, /, *, page: Page, **_: Any) -> None:
        if self._works:
            works = iter(self._works)
            page.content = re.sub(_WORK_STAND_IN, lambda _: next(works, ""), page.content or "")

    @event_priority(_LAST)
    def _typeset_contents(self, context: Any, /, *, page: Page, **_: Any) -> None:
        if self.config.prose_math:
            from .prose_math import with_formulas

            with_formulas(page.toc, page.content or "")

    on_page_context = CombinedEvent(_hide_formulas, _restore_formulas, _typeset_contents)

    @event_priority(_FIRST)  # before a minifier drops the quotes and tags that are looked for here
    def on_post_page(self, output: str, /, *, page: Page, config: MkDocsConfig) -> str:
        if self._may_hint and (formula := raw_formula(page.markdown or "", output)):
            self._may_hint = False
            hint = "%s: hint: nothing on this site typesets %s. Set `prose_math: true` under the derivgen plugin"
            log.info(hint, page.file.src_uri, formula)
        linked = link_assets(output, get_relative_url(_ASSETS_URL, page.url), always=_is_instant(config))
        self._needs_assets |= linked != output
        return linked

    @event_priority(_FIRST)  # before plugins that pack or print the finished site
    def on_post_build(self, *, config: MkDocsConfig) -> None:
        if self._needs_assets:
            for asset in sorted(ASSETS.iterdir()):
                own = Path(config.docs_dir, _ASSETS_URL, asset.name)
                copy_file(str(own if own.is_file() else asset), str(Path(config.site_dir, _ASSETS_URL, asset.name)))
        if self._typesetter:
            log.debug("derivgen: derived %d fences that were not in the cache", self._typesetter.book.derived)
        self._close()

    def on_build_error(self, *, error: Exception) -> None:
        self._close()

    def _close(self) -> None:
        if self._workers:
            self._workers.shutdown(cancel_futures=True)
        self._workers = None
        if self._typesetter:
            self._typesetter.cache.close()

    def on_serve(self, server: LiveReloadServer, /, *, config: MkDocsConfig, builder: Callable[..., Any]) -> None:
        # MkDocs watches the docs folder itself, and with it every .derive file.
        if self._typesetter and self._typesetter.settings.templates:
            server.watch(str(self._typesetter.settings.templates))


def _is_instant(config: MkDocsConfig) -> bool:
    return "navigation.instant" in (config.theme.get("features") or ())


def _markdown_with(extension: str, config: MkDocsConfig) -> Markdown:
    """One that has only this of the site's extensions."""
    chosen = [name for name in config.markdown_extensions if extension in repr(name).lower()]
    return Markdown(extensions=chosen, extension_configs=config.mdx_configs)

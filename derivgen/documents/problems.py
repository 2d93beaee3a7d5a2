"""The problems in an author's files, and their derivations, with every notice placed in the file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from derivgen.deferred import NamedTuple
from derivgen.documents.notices import Log, Notice, Severity, describe_bug, notice_of
from derivgen.errors import DerivgenError, Span

if TYPE_CHECKING:
    from derivgen.api import Derivation
    from derivgen.documents.fences import Fence
    from derivgen.documents.site import Site


class Settings:
    """What holds for every problem of a run. It comes on top of what a file's own site says."""

    def __init__(
        self,
        defaults: Mapping[str, object] = {},
        templates: Path | None = None,
        folder: Path | None = None,
        docs: Path | None = None,
    ) -> None:
        self.defaults = defaults
        self.templates = templates
        self.folder = folder  # `file:` reads inside it alone
        self.docs = docs  # the site's pages, once its settings are among these
        self._sites: dict[Path, list[Site]] = {}

    def inside(self, folder: Path) -> Settings:
        """For a text that stands in no file."""
        return Settings(self.defaults, self.templates, self.folder or folder)

    def for_file(self, path: Path | None) -> Settings:
        if self.docs or not path:
            return self
        from derivgen.documents.site import site_of  # a problem on the command line has none, and start-up counts

        if not (site := site_of(path, self._sites)):
            return self
        defaults = {**site.defaults, **self.defaults}
        for key in ("macros", "declarations"):
            if key in site.defaults and key in self.defaults:
                defaults[key] = f"{site.defaults[key]}\n{self.defaults[key]}"
        if "declarations" in self.defaults:
            defaults.pop("declared_in", None)
        return Settings(defaults, self.templates or site.templates, self.folder or site.folder, site.docs)


class Source(NamedTuple):
    """A problem and where it stands: in a fence of a page, in a file of its own, or in neither."""

    text: str  # of the whole file
    path: Path | None = None
    fence: Fence | None = None

    @property
    def problem(self) -> str:
        return self.fence.source if self.fence else self.text

    def notice(self, severity: Severity, message: str, span: Span | None = None) -> Notice:
        """A notice about a place in the problem, or about all of it."""
        if self.fence:
            span = self.fence.locate(span) if span else Span(self.fence.start + 1, len(self.fence.prefix) + 1)
        return Notice(severity, message, self.path, span or (Span() if self.path else None), self.text)

    def placed(self, notice: Notice) -> Notice:
        """A notice with no path of its own has its span in the problem."""
        if not notice.path:
            return self.notice(notice.severity, notice.message, notice.span)
        is_near = not (self.path and self.path.is_absolute()) and notice.path.is_relative_to(Path.cwd())
        return notice._replace(path=notice.path.relative_to(Path.cwd())) if is_near else notice

    @contextmanager
    def reporting(self, log: Log) -> Iterator[None]:
        """Logs what goes wrong in the block as an error in this problem, and carries on."""
        try:
            yield
        except DerivgenError as error:
            log.add(self.placed(notice_of(error)))
        except Exception as error:
            log.add(self.notice("error", describe_bug(error)))

    def derive(self, settings: Settings, log: Log) -> Derivation | None:
        """The derivation of a problem that stands alone, or None once the reason has been logged."""
        from derivgen.api import derive

        settings = settings.for_file(self.path)
        with self.reporting(log):
            if self.fence:
                self.fence.require_closed()
            derivation = derive(self.problem, folder=settings.folder or Path(), uses=(), **settings.defaults)
            for remark in derivation.remarks:
                log.add(self.notice(remark.kind, remark.message, remark.span))
            return derivation
        return None

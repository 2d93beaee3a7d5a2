"""Errors that name their place and cause."""

from __future__ import annotations

from pathlib import Path

from derivgen.deferred import frozen

_QUOTE_WIDTH = 100


@frozen
class Span:
    """A place in the author's text. Lines and columns count from 1."""

    line: int = 1
    column: int = 1
    length: int = 1
    # For what comes from `file:`, the place above is that of the option, and these say where in the file it is.
    file: str = ""  # as `file:` names it
    inside: Span | None = None


class DerivgenError(Exception):
    """The base of all errors: a cause, where it is, and perhaps a fix."""

    def __init__(self, cause: str, span: Span | None = None, *, fix: str = "", source: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.span = span or Span()
        self.fix = fix
        self.source = source
        self.path: Path | None = None  # set where the fault is inside the file that `file:` names

    @property
    def line(self) -> int:
        return self.span.line

    @property
    def column(self) -> int:
        return self.span.column

    @property
    def message(self) -> str:
        """The cause and the fix on one line, for logs that state the place themselves."""
        return f"{self.cause}. {self.fix}" if self.fix else self.cause

    @property
    def pointer(self) -> str:
        """The faulty line with carets beneath, or nothing if the source is unknown."""
        lines = self.source.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        if self.line > len(lines) or not lines[self.line - 1].strip():
            return ""
        skipped = max(0, self.column - 1 - _QUOTE_WIDTH * 2 // 3)
        text = "".join(c if c.isprintable() else " " for c in lines[self.line - 1][skipped : skipped + _QUOTE_WIDTH])
        indent = self.column - 1 - skipped
        return f"    {text}\n    {' ' * indent}{'^' * max(1, min(self.span.length, len(text) - indent))}"

    def __str__(self) -> str:
        file = f"{self.path.name}, " if self.path else ""
        return f"{file}line {self.line}, column {self.column}: {self.message}\n{self.pointer}".rstrip()


class LimitError(DerivgenError):
    """The problem needs more work than the limits in the manual allow."""


class RefutedStepError(DerivgenError):
    """The checker refuted one of derivgen's own steps. That is a bug in derivgen, and the step is never printed."""

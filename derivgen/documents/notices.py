"""What the author is told about a file: errors, warnings and hints, each with its place."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, TypeVar

from derivgen.deferred import NamedTuple
from derivgen.errors import DerivgenError, Span

Severity = Literal["error", "warning", "hint"]
Item = TypeVar("Item")


class Notice(NamedTuple):
    severity: Severity
    message: str
    path: Path | None = None
    span: Span | None = None
    source: str = ""  # the text that the span counts in; its faulty line is quoted

    def __str__(self) -> str:
        if self.path and self.span:
            place = f"{self.path}:{self.span.line}:{self.span.column}"
        elif self.span:
            place = f"derivgen: line {self.span.line}, column {self.span.column}"
        else:
            place = str(self.path or "derivgen")
        label = "" if self.severity == "error" else f"{self.severity}: "
        pointer = DerivgenError("", self.span, source=self.source).pointer
        return f"{place}: {label}{self.message}\n{pointer}".rstrip()


class DocumentError(Exception):
    """A fault that ends the work on a file, or the whole run."""

    def __init__(self, message: str, path: Path | None = None, span: Span | None = None, source: str = "") -> None:
        self.notice = Notice("error", message, path, span, source)
        super().__init__(str(self.notice))


class Log:
    """Collects the notices of one run. The command line's subclass also prints them, and shows progress."""

    def __init__(self, *, strict: bool = False) -> None:
        self.notices: list[Notice] = []
        self.strict = strict

    @property
    def failed(self) -> bool:
        return bool(self.count("error") or (self.strict and self.count("warning")))

    def add(self, notice: Notice) -> None:
        self.notices.append(notice)

    def count(self, severity: Severity) -> int:
        return sum(notice.severity == severity for notice in self.notices)

    def status(self, text: str) -> None:
        """Says what is being worked on."""

    def track(self, items: Sequence[Item], activity: str) -> Iterator[Item]:
        for done, item in enumerate(items):
            self.status(f"{activity} {done + 1}/{len(items)}")
            yield item


def notice_of(error: DerivgenError) -> Notice:
    return Notice("error", error.message, error.path, error.span, error.source)


def describe_bug(error: Exception) -> str:
    return f"derivgen failed, through no fault of the input ({type(error).__name__}: {error}). Please report it"

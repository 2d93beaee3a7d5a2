"""The terminal: results on standard output, notices and progress on standard error, all in UTF-8."""

from __future__ import annotations

import io
import os
import sys
import time

from derivgen.documents.notices import Log, Notice

_SECONDS_BEFORE_PROGRESS = 0.5
_ERASE_LINE = "\r\x1b[K"


class Console(Log):
    def __init__(self, *, quiet: bool = False, strict: bool = False) -> None:
        super().__init__(strict=strict)
        self._quiet = quiet
        self._started = time.monotonic()
        self._showing_status = False
        self.refuted = False  # the result itself says that the input is wrong

    @property
    def failed(self) -> bool:
        return self.refuted or super().failed

    def add(self, notice: Notice) -> None:
        super().add(notice)
        if not self._quiet or notice.severity == "error" or (self.strict and notice.severity == "warning"):
            self._print(f"{notice}\n")

    def status(self, text: str) -> None:
        if not self._quiet and time.monotonic() - self._started >= _SECONDS_BEFORE_PROGRESS and sys.stderr.isatty():
            self._print(text)
            self._showing_status = True

    def summary(self, text: str) -> None:
        if not self._quiet:
            self._print(f"{text}\n")

    def result(self, data: bytes) -> None:
        self.erase_status()
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()

    def erase_status(self) -> None:
        if self._showing_status:
            self._showing_status = False
            self._print(_ERASE_LINE)

    def _print(self, text: str) -> None:
        self.erase_status()
        sys.stderr.write(text)
        sys.stderr.flush()


def use_utf8() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def as_utf8(argument: str) -> str:
    """An argument as it was typed, where an ASCII locale has left its UTF-8 undecoded."""
    undecoded = any("\udc80" <= character <= "\udcff" for character in argument)
    return os.fsencode(argument).decode("utf-8", "replace") if undecoded else argument

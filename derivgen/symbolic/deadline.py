"""SymPy has no bound on its own work, so it runs under a time limit."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from derivgen.errors import LimitError, Span

SECONDS = 20.0


class _OutOfTime(BaseException):
    """Not an Exception, which SymPy would catch, to carry on towards another answer."""


@contextmanager
def time_limit(task: str, span: Span) -> Iterator[None]:
    """Works in any thread and on any system, which signals do not."""
    end, before, has_run_out = time.monotonic() + SECONDS, sys.getprofile(), False

    def watch(*_: object) -> None:
        nonlocal has_run_out
        if time.monotonic() > end:
            has_run_out = True
            raise _OutOfTime

    try:
        try:
            sys.setprofile(watch)
            yield
        finally:
            sys.setprofile(before)
    except _OutOfTime:
        pass
    if has_run_out:
        raise LimitError(f"SymPy did not {task} within {SECONDS:g} seconds", span, fix="Leave this option out")

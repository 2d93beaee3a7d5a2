"""SymPy has no bound on its own work, so it runs under a time limit."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import TypeVar

from derivgen.errors import LimitError, Span

SECONDS = 20.0
Result = TypeVar("Result")


class _OutOfTime(BaseException):
    """Not an Exception, which SymPy would catch, to carry on towards another answer."""


def in_time(job: Callable[[], Result], task: str, span: Span) -> Result:
    """A profile hook works in any thread and on any system, which signals do not."""
    end, before, has_run_out = time.monotonic() + SECONDS, sys.getprofile(), False

    def watch(*_: object) -> None:
        nonlocal has_run_out
        if time.monotonic() > end:
            has_run_out = True
            raise _OutOfTime

    try:
        try:
            sys.setprofile(watch)
            result = job()
        finally:
            sys.setprofile(before)
        if not has_run_out:
            return result
    except _OutOfTime:
        sys.setprofile(before)
    raise LimitError(f"SymPy did not {task} within {SECONDS:g} seconds", span, fix="Leave this option out")

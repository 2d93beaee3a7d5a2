"""The files that a run reads, so that it writes over none of them.

The parser, Jinja and the site's configuration each open files of their own. Python tells an audit hook of every one,
so no reader has to remember to report.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

_inputs: ContextVar[set[str | bytes | int]] = ContextVar("inputs")


def recording_inputs() -> AbstractContextManager[None]:
    _listen()
    return _own_record()


def only_searching() -> AbstractContextManager[None]:
    """What is opened here is no input. A page that is merely searched may be the output of the last run."""
    return _own_record()


@contextmanager
def _own_record() -> Iterator[None]:
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(file: str | bytes | Path | int) -> None:
    """For a file that the result depends on though it is not opened by name, given as a path or a descriptor."""
    if (inputs := _inputs.get(None)) is not None:
        inputs.add(file if isinstance(file, int) else os.fspath(file))


def is_input(path: Path) -> bool:
    """Whether writing here would replace a file that has been read, under this name or any other."""
    target = os.path.realpath(path)
    if not os.path.isfile(target):
        return False
    for file in _inputs.get():
        with suppress(OSError, ValueError):
            if os.path.samefile(file, target):
                return True
    return False


@cache  # a hook cannot be removed, so one serves every run
def _listen() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int) and not arguments[2] & os.O_WRONLY:
            note_input(arguments[0])

    sys.addaudithook(hook)

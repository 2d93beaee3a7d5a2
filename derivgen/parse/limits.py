"""The limits on input. They count work and never time, so every machine gives the same outcome."""

from __future__ import annotations

import sys
from _thread import allocate_lock
from collections.abc import Iterator
from contextlib import contextmanager

MAX_CHARACTERS = 100_000
MAX_TOKENS = 50_000  # after macros are expanded
MAX_MACRO_CALLS = 10_000
MAX_NESTING = 250  # brackets, functions and exponents inside one another
MAX_DEPTH = 500  # operations inside one another, in one expression
MAX_OPERATIONS = 50_000  # in one expression, with the author's functions written out
MAX_READING_STEPS = 150_000  # pieces of syntax given a meaning, counting those that are read again
MAX_DEFINITIONS = 1_000
MAX_OWN_STEPS = 120  # links in `steps:`, and in `expect:`
MAX_NOTES = 100
MAX_ASIDES = 1_000  # tags, labels, boxes and reasons
MAX_USED = 100  # problems that one uses, directly or not
MAX_NAME_LENGTH = 64
MAX_NUMBER_DIGITS = 400  # of a number as written, and of a power of numbers
MAX_DIMENSION = 100_000
MAX_AXES = 8  # of an array, and indices of a definition
MAX_BOUND_INDICES = 16  # in force at one place, of sums, products and the left side
MAX_CONDITIONS = 16  # under one sum or product
MAX_EXPECTATIONS = 200  # as written, so with those of `steps:`
MAX_CONSTRAINTS = 20
MAX_FAMILIES = 40  # definitions in one step of a recurrence
MAX_LOOK_BACK = 8  # steps between a member of a recurrence and one that it uses
MAX_WORKED_SIZE = 50  # a size or depth that `at:` gives
MAX_JOINED = 8  # arrays in one concatenation
MAX_SIZE_TERMS = 24  # terms and factors of one size
MAX_MATRIX_POWER = 100
MAX_ORDER = 20
MAX_DIGITS = 30  # of `digits:`

_STACK_FRAMES = 20 * MAX_NESTING


class _SharedLimit:
    """Python has one recursion limit for all threads. The first user raises it, and the last puts it back."""

    def __init__(self) -> None:
        self._lock = allocate_lock()
        self._users = 0
        self._before = 0

    def enter(self) -> None:
        with self._lock:
            if not self._users:
                self._before = sys.getrecursionlimit()
            self._users += 1
            sys.setrecursionlimit(max(sys.getrecursionlimit(), _STACK_FRAMES))

    def leave(self) -> None:
        with self._lock:
            self._users -= 1
            # A limit that the host program has set meanwhile stays.
            if not self._users and sys.getrecursionlimit() == _STACK_FRAMES:
                sys.setrecursionlimit(self._before)


_limit = _SharedLimit()


@contextmanager
def deep_stack() -> Iterator[None]:
    """Room for the recursion that the limits above allow, which is more than Python's default. Uses may overlap."""
    _limit.enter()
    try:
        yield
    finally:
        _limit.leave()

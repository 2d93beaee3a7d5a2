"""The limits on input. They count work and never time, so every machine gives the same outcome."""

from __future__ import annotations

import sys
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
MAX_NAME_LENGTH = 64
MAX_NUMBER_DIGITS = 400  # of a number as written, and of a power of numbers
MAX_DIMENSION = 100_000
MAX_MATRIX_POWER = 100
MAX_ORDER = 20
MAX_DIGITS = 30  # of `digits:`

_STACK_FRAMES = 20 * MAX_NESTING


@contextmanager
def deep_stack() -> Iterator[None]:
    """Room for the recursion that the limits above allow, which is more than Python's default."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, _STACK_FRAMES))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)

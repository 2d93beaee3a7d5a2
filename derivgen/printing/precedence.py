"""How tightly each printed form binds. An operand that binds less tightly than its place asks for is bracketed."""

from __future__ import annotations

from enum import IntEnum


class Level(IntEnum):
    SUM = 1  # a + b
    SIGNED = 2  # -a
    INFIX = 3  # a ⊙ b, a · b, cases
    SLASHED = 4  # a/b on one line
    PRODUCT = 5  # ab, Σ a
    APPLIED = 6  # sin x, dX, a built-up fraction
    POWER = 7  # a², aᵀ
    ATOM = 8  # a, (a + b), f(a)


# The loosest form that may stand unbracketed in each place.
TERM = Level.INFIX
INFIX_OPERAND = Level.PRODUCT
FACTOR = Level.PRODUCT
SLASH_TOP = Level.PRODUCT
SLASH_BOTTOM = Level.POWER
SUMMAND = Level.SLASHED
DIFFERENTIATED = Level.APPLIED
BASE = Level.ATOM

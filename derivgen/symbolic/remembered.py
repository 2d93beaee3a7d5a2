"""What the search for roots asks about the same expression many times. SymPy's own cache keeps the answers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy

from derivgen.symbolic import effort

factored: Callable[[Any], Any] = sympy.cacheit(sympy.factor)
length: Callable[[Any], Any] = sympy.cacheit(sympy.count_ops)
terms_in: Callable[[Any], int] = sympy.cacheit(effort.terms_in)

"""The numeric checker. It evaluates both sides of every step, and knows no rule of differentiation."""

from importlib import import_module
from typing import TYPE_CHECKING

from derivgen.check.derivation import check_derivation, compare, holds_rounded
from derivgen.check.empty_domain import check_problem

if TYPE_CHECKING:
    from derivgen.check.evaluation import Evaluation, evaluate

__all__ = [
    "Evaluation",
    "check_derivation",
    "check_problem",
    "compare",
    "evaluate",
    "holds_rounded",
]


def __getattr__(name: str) -> object:
    """Few problems need a value at a point, and start-up counts."""
    if name in ("Evaluation", "evaluate"):
        return getattr(import_module("derivgen.check.evaluation"), name)
    raise AttributeError(f"module 'derivgen.check' has no attribute {name!r}")

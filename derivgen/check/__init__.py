"""The numeric checker. It evaluates both sides of every step, and knows no rule of differentiation."""

from importlib import import_module
from typing import TYPE_CHECKING

from derivgen.check.derivation import check_derivation, compare, holds_rounded
from derivgen.check.empty_domain import check_problem

if TYPE_CHECKING:
    from derivgen.check.evaluation import Evaluation, evaluate
    from derivgen.check.expectations import check_expectations

__all__ = [
    "Evaluation",
    "check_derivation",
    "check_expectations",
    "check_problem",
    "compare",
    "evaluate",
    "holds_rounded",
]
_LOADED_LATE = {"Evaluation": "evaluation", "evaluate": "evaluation", "check_expectations": "expectations"}


def __getattr__(name: str) -> object:
    """Few problems need these, and start-up counts."""
    if name in _LOADED_LATE:
        return getattr(import_module(f"derivgen.check.{_LOADED_LATE[name]}"), name)
    raise AttributeError(f"module 'derivgen.check' has no attribute {name!r}")

"""The numeric checker. It evaluates both sides of every step, and knows no rule of differentiation."""

from derivgen.check.derivation import check_derivation, compare, holds_rounded
from derivgen.check.empty_domain import check_problem
from derivgen.check.evaluation import Evaluation, evaluate

__all__ = [
    "Evaluation",
    "check_derivation",
    "check_problem",
    "compare",
    "evaluate",
    "holds_rounded",
]

"""The author's spellings are kept, and only formulas show them."""

import pytest

from derivgen.parse import parse_problem
from derivgen.printing.habits import Habits, habits_of

SQUARE = "A in R^(n x n); wrt: A; "
ARRAYS = "u, v in R^n; wrt: u; "


@pytest.mark.parametrize(
    ("habit", "kept", "usual"),
    [
        ("oslash", ARRAYS + r"y = u \oslash v", ARRAYS + "y = u ./ v"),
        ("oslash", ARRAYS + "y = u ⊘ v", ARRAYS + "y = u ./ v"),
        ("sum_word", ARRAYS + r"y = \text{sum}\left(u\right)", ARRAYS + r"y = \sum_i (u_i)"),
        ("det_bars", SQUARE + r"y = \log |A|", SQUARE + r"y = \det A + |A_{11}|"),
        ("exp_word", r"y = \exp(x)", r"y = \exp(x) + \mathrm{e}^x"),
        ("semicolon", "p(x; t) = t x; L = p(x; t); dL/dt", r"p(x, t) = (t \; x); L = p(x, t); dL/dt"),
    ],
)
def test_a_habit_shows_in_formulas_alone(habit, kept, usual):
    prose = r"the determinant, \exp, e^x, sum(x), \oslash, p(x; t) and |A|"
    for around in ("", f"\ntitle: {prose}", f"\nnote: {prose}", f"\n# {prose}"):
        assert getattr(habits_of(parse_problem(kept + around)), habit)
        assert getattr(habits_of(parse_problem(usual + around)), habit) == getattr(Habits(), habit)

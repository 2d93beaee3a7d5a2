import pytest

from derivgen.check import check_problem
from derivgen.errors import DerivgenError
from derivgen.parse import parse_problem


@pytest.mark.parametrize(
    ("source", "words", "line"),
    [
        ("d/dx ln(-1 - x^2)", "domain is empty", 1),
        ("u = x^2\nv = asin(2 + u)\ny = u*v", "asin(2 + u)", 2),
        ("d/dx sqrt(x - 2) + sqrt(1 - x)", "domain is empty", 1),
        ("u = x - x\ny = 1/u", "divides by zero", 2),
        ("x in R^n\nf = tr(inv(outer(x, x)))", "singular", 2),
        ("y = ln(x)\nassume: x < 0", "assumptions", 2),
        ("x^2 + y^2 = -1; dy/dx", "curve", 1),
    ],
)
def test_a_function_with_no_domain_is_refused(source, words, line):
    with pytest.raises(DerivgenError) as raised:
        check_problem(parse_problem(source))
    assert words in raised.value.cause
    assert raised.value.line == line


@pytest.mark.parametrize(
    "source",
    [
        "d/dx ln(ln(ln(x)))",
        "d/dx sqrt(x - 1000000)",
        "d/dx sqrt(x - 7) + sqrt(7.01 - x)",
        "d/dx acos(x + 40)",
        "d/dx exp(5000 + x^2)",
        "y = sqrt(b^2 - 4*a*c)*ln(-a)*ln(-c); wrt: b",
        "p, y in R^n; L = -sum(y*ln(p) + (1 - y)*ln(1 - p)); wrt: p",
        "X in R^(m x n); w in R^n; b in R^m; f = -sum(ln(b - X @ w)); wrt: w",
        "X in R^(m x n); f = ln(det(X @ X.T)); wrt: X",
        "X in R^(m x n); f = ln(det(X.T @ X)); wrt: X",
        "assume: x > 100, x < 101; y = x^2",
    ],
)
def test_a_domain_that_is_hard_to_hit_is_found(source):
    assert check_problem(parse_problem(source)) is None

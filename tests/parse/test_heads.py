"""Left sides that are more than a name."""

import pytest

from derivgen.parse import parse_problem
from derivgen.printing import plain


def defined(source):
    return [f"{plain(each.name)} = {plain(each.body)}" for each in parse_problem(source).definitions]


@pytest.mark.parametrize("question", ["wrt: p", r"\frac{\partial \log L}{\partial p}"])
def test_a_logarithm_on_the_left_is_one_name(question):
    assert defined(rf"\log L = k \log p; {question}") == ["ell = k*ln(p)"]


@pytest.mark.parametrize("question", ["dy/dx", r"\frac{dy}{dx}", "y'"])
def test_it_stays_an_implicit_equation_where_the_name_is_asked_about(question):
    assert plain(parse_problem(rf"\log y = x^2; {question}").relation.left) == "ln(y)"


def test_a_primed_index_on_the_left_takes_a_free_letter():
    source = r"x in R^n; w in R^K; y_{h'} = \sum_{i=1}^K w_i x_{h'+i-1}; L = \sum_k y_k^2; wrt: w"
    assert defined(source)[0] == "y[j] = sum(w[i]*x[j + i - 1] for i in K)"


def test_two_logarithms_as_heads_are_two_names():
    source = r"\log L(t) = t^2; \log M(t) = 3t; J = \log L(t) + \log M(t); dJ/dt"
    assert defined(source) == ["ell = t^2", "LL = 3*t", "J = ell + LL"]

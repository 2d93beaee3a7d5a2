"""Undoing a function gives a solution only for the values that the function takes."""

import pytest

import derivgen
from derivgen.printing import plain


def solved(source):
    derivation = derivgen.derive(source, solve=True)
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}
    solutions = [plain(each.end) for each in derivation.chains if each.kind == "equations" and each.boxed]
    return solutions, " ".join(derivation.to_text().split())


@pytest.mark.parametrize(
    "source",
    [
        "x in R^n; f = sum(exp(x)); wrt: x",
        "x in R^n; f = sum(2^x + x); wrt: x",
        "x in R^n; f = sum(softplus(x)); wrt: x",
        "x in R^n; f = sum(x^(3/2) + x); wrt: x",
        "x, a in R^n; f = norm(x - a); wrt: x",
        "X in R^(n x n); f = ln(det(X)); wrt: X",
    ],
)
def test_an_equation_that_no_point_meets_has_no_solution(source):
    solutions, text = solved(source)
    assert not solutions and "there is no stationary point" in text


@pytest.mark.parametrize(
    "source",
    [
        "f = x + x*ln(y^2 - 4); wrt: x, y",
        "f = exp(x + x*asin(y)); wrt: x, y",
        "f = x*(y + 4*atan(y)); wrt: x, y",
        "x, a in R^n; f = dot(a, sigmoid(x + c)); wrt: x",
    ],
)
def test_a_dead_end_after_a_division_denies_no_solution(source):
    solutions, text = solved(source)
    assert not solutions and "No solution in closed form was found" in text


def test_squaring_says_what_must_be_positive():
    solutions, text = solved("x, a in R^n; f = sum(sqrt(x) - a*x); wrt: x")
    assert solutions == ["(x[i] == (1/(2*a[i]))^2)"] and "square both sides; if aᵢ > 0" in text


def test_a_multiplier_that_must_be_positive_has_one_root():
    solutions, text = solved("x in R^n; f = sum(sqrt(x)); wrt: x; subject to: sum(x) = 1")
    assert solutions == ["(x[i] == 1/n)"] and "if λ > 0" in text and "negative root" not in text

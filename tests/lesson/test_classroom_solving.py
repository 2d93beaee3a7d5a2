"""Solving reads as it does in class: elimination, centred sums, coordinate steps, and what kind of point it is."""

import numpy as np
import pytest
import sympy

import derivgen
from derivgen.check.solutions import solution_verdict
from derivgen.expr.build import compare
from derivgen.expr.fold import times
from derivgen.records import Chain, Step
from derivgen.symbolic.effort import terms_in

SAMPLES = r"x, y \in \mathbb{R}^n; "
DESIGN = r"X \in \mathbb{R}^{n \times p}; w \in \mathbb{R}^p; y \in \mathbb{R}^n; "
SHARES = r"a \in \mathbb{R}^K; r \in \mathbb{R}^{n \times K}; Q = \sum_i \sum_k r_{ik} \log a_k; wrt: a_k"
COORDINATE = DESIGN + r"J = \|y - Xw\|^2; wrt: w_j"


def solved(source):
    derivation = derivgen.derive(f"{source}\nsolve: true")
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}
    return derivation


def words(source):
    text = solved(source).to_text()
    return " ".join(text.translate(dict.fromkeys(map(ord, "┌─┐└┘│"))).split())


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (r"A = 2\pi r h + 2\pi r^2; wrt: r, h; subject to: \pi r^2 h = V", ["h = 2r", "r = ∛(V/(2π))", "take V not"]),
        ("U = x^a y^b; wrt: x, y; subject to: x + y = m", ["x = am/(a + b)", "y = bm/(a + b)"]),
        (
            "P = t^9 (1 - t)^4; wrt: t",
            ["t = 0 the derivative is positive on both", "9/13 the derivative turns from positive to negative"],
        ),
        (DESIGN + r"l = -n \log s - \|y - Xw\|^2/s; wrt: w, s", ["negative definite", "the maximum overall"]),
        (SAMPLES + r"l = \sum_i (a \log x_i - \log \Gamma(a)); wrt: a", ["ψ is the derivative of log Γ"]),
        ("f = x^3 + y^3 - 3 x y; wrt: x, y", ["y = x²", "3x⁴ − 3x = 0", "[6, −3; −3, 6] at x = 1 and y = 1"]),
        (SAMPLES + r"J = \sum_i (y_i - a - b x_i)^2; wrt: a, b", ["(xᵢ − x̄)(yᵢ − ȳ))/(Σᵢ₌₁ⁿ (xᵢ − x̄)²)"]),
        (SHARES + "\nsubject to: \\sum_k a_k = 1\nassume: sum(r, axis=1) = 1", ["λ = n swap", "(1/n) Σᵢ₌₁ⁿ rᵢₖ"]),
        (DESIGN + r"J = \|y - Xw\|^2; wrt: w; subject to: \|w\|^2 = t", ["(XᵀX + λI)⁻¹Xᵀy"]),
        (DESIGN + r"J = -\|y - Xw\|^2/s - \|w\|^2/t; wrt: w", ["(XᵀX + (s/t)I)⁻¹Xᵀy"]),
        (
            SAMPLES + r"l = \sum_i \log \mathcal{N}(x_i \mid \mu, \sigma^2); wrt: \mu, \sigma^2",
            ["the maximum overall", "likelihood estimate"],
        ),
        (SAMPLES + r"L = \prod_i t e^{-t x_i}; wrt: t", ["its maximum", "same point serves for L"]),
        (
            SAMPLES + r"l = \sum_i (x_i \log t + (1 - x_i) \log(1 - t)) + (a - 1) \log t + (b - 1) \log(1 - t); wrt: t",
            ["If k + a − 1 > 0", "its maximum"],
        ),
    ],
)
def test_what_is_said(source, said):
    text = words(source)
    assert [each for each in said if each not in text] == []


def test_coupled_variables_are_not_classified_one_at_a_time():
    """Each second derivative is positive, but the point is a saddle if c > 2."""
    assert "minimum" not in words("f = x^2 + c x y + y^2 + x; wrt: x, y")


def test_a_local_maximum_is_not_called_global_across_a_pole():
    assert "overall" not in words(SAMPLES + r"f = -\sum_i x_i^2/t^2 - \sum_i y_i^2/t; wrt: t")


def test_a_coordinate_step_zeroes_the_derivative_by_its_entry():
    module = {}
    exec(solved(COORDINATE).to_code(), module)
    random = np.random.default_rng(0)
    X, w, y = random.normal(size=(5, 3)), random.normal(size=3), random.normal(size=5)
    (best,) = module["solution"](X=X, w=w, y=y)
    for j in range(3):
        assert X[:, j] @ (y - X @ np.where(np.arange(3) == j, best, w)) == pytest.approx(0, abs=1e-12)


def test_a_wrong_coordinate_step_is_refuted():
    derivation = solved(COORDINATE)
    (chain,) = [each for each in derivation.chains if each.kind == "equations"]
    entry, value = chain.end.args
    wrong = Chain(chain.start, (Step(compare(entry, "==", times(2, value)), ()),), kind="equations", boxed=True)
    assert solution_verdict(derivation.problem, derivation.definitions, wrong) == "refuted"


@pytest.mark.parametrize("formula", ["(x + y + 1)**6 + x", "1/(x + 1) + y/(x - 1)**2", "(x - 1)*(x - 2)*(x - 3) + 1"])
def test_the_terms_are_counted_without_multiplying_out(formula):
    value = sympy.sympify(formula)
    true = len(sympy.Add.make_args(sympy.expand(sympy.numer(sympy.together(value)))))
    assert true <= terms_in(value) <= 2 * true


@pytest.mark.parametrize(
    "source",
    ["f = (x + a + b + c)^12 + (x - a b)^9; wrt: x", "f = x^4 y + y^4 z + z^4 x - x y z + x^2 + z; wrt: x, y, z"],
)
def test_sympy_is_not_set_a_hopeless_task(source):
    assert "No solution in closed form was found" in derivgen.derive(f"{source}; solve: true").to_text()


EXPECTED = r"m \in \mathbb{R}^d; s \in \mathbb{R}^d" + "\nfunctions: f: \\mathbb{R}^d \\to \\mathbb{R}\n"


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (
            EXPECTED + r"z = m + s \odot e_1; L = \mathbb{E}_{e_1 \sim \mathcal{N}(0, I)}[f(z)]; wrt: s",
            "(∂f/∂z) ⊙ e₁ᵀ]",
        ),
        ("functions: f, x, y\nz = f(x(t), y(t)); wrt: t", "(∂f/∂x) x′(t) + (∂f/∂y) y′(t)"),
        ("functions: f, x, y\nz = f(x(t), y(t)); wrt: t; order: 2", "2 x′(t) (∂²f/∂y∂x) y′(t)"),
        ("functions: p_t, R\nJ = \\mathbb{E}_{a \\sim p_t}[R(a) - b]; wrt: t", "The baseline b does not depend on a"),
    ],
)
def test_unknown_functions(source, said):
    assert said in " ".join(derivgen.derive(source).to_text().split())


def test_a_covariance_that_classes_share_is_verified():
    derivation = derivgen.derive(
        r"X in R^(N x D); \mu in R^(K x D); \Sigma in R^(D x D); Y in R^(N x K);"
        r" l = -\sum_n \sum_k Y_{nk} (\log |\Sigma| + (x_n - \mu_k)^T \Sigma^{-1} (x_n - \mu_k));"
        r" assume: \Sigma positive definite; assume: Y one-hot; wrt: \mu_k, \Sigma; solve: true"
    )
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}

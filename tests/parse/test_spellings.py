"""Every ordinary spelling means what the plain one does."""

import re
from pathlib import Path

import pytest

import derivgen
from derivgen.check import compare
from derivgen.parse import decode, parse_expression, parse_problem

REFERENCE = (Path(__file__).parents[2] / "site/docs/reference/language.md").read_text(encoding="utf-8")
SHAPES = re.search(r"```text\n(.*)\n```", REFERENCE)[1]
SETTING = parse_problem(f"{SHAPES}; y = x + t + sum(M @ A @ B @ (u + v)); wrt: x")


def table(heading):
    rows = re.search(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", REFERENCE, re.MULTILINE)[1]
    return [re.findall("`([^`]+)`", row) for row in rows.splitlines()]


def meaning(text):
    return parse_problem(f"{SHAPES}; result = {text}; wrt: x").definitions[-1].body


@pytest.mark.parametrize(("typed", "plain"), table("LaTeX") + table("code") + table("calculator and Unicode"))
def test_the_spellings_in_the_manual(typed, plain):
    assert compare(SETTING, (), parse_expression(plain, SETTING), meaning(typed)) == "verified"


@pytest.mark.parametrize(("refused", "one", "other"), table("refused"))
def test_two_readings_are_refused_and_each_can_be_spelled(refused, one, other):
    with pytest.raises(derivgen.DerivgenError, match="Write"):
        meaning(refused)
    assert compare(SETTING, (), meaning(one), meaning(other)) == "refuted"


LOSS = "X in R^(N x d); w in R^d; y in R^N"
PROBLEMS = [
    ("d/dx sin(x^2)", r"\frac{\mathrm{d}}{\mathrm{d}x} \sin\!\bigl(x^{2}\bigr)"),
    ("d/dx sin(x^2)", r"\[ \frac{d}{dx} \sin(x^2). \]"),
    ("d/dx sin(x^2)", "\ufeff# notes\r\n\r\nd/dx\u00a0SIN(x²)\t\r\n"),
    ("y = x^3", r"\begin{equation} y = x^3, \label{eq:a} \end{equation}"),
    ("y = x^3; method: chain", "y = x**3\nMETHOD: “Chain”"),
    ("y = ln(abs(x))", r"y = \ln \left| x \right|"),
    ("L = (w*x - t)^2; wrt: w", "L = (wx − t)²; ∂L/∂w"),
    ("y = x^2", r"\newcommand{\sq}[1]{{#1}^2} y = \sq{x}"),
    (
        f"{LOSS}; L = norm(X @ w - y)^2; wrt: w; layout: denominator",
        r"X \in \mathbb{R}^{N \times d}; w \in \mathbb{R}^d; y \in \mathbb{R}^N; $L = \|Xw - y\|^2$; \nabla_w L",
    ),
    (f"{LOSS}; L = mean((X @ w - y)^2); wrt: w", f"{LOSS}; L = ((X.dot(w) - y)**2).mean(); dL/dw"),
    (
        f"{LOSS}; L = sum((w.T @ X[i] - y[i])^2 for i in N); wrt: w",
        r"w in R^d; L = \sum_{i=1}^N (w^T x^{(i)} - y^{(i)})^2; dL/dw",
    ),
    (
        f"{LOSS}; L = sum((X[i].T @ w - y[i])^2 for i in N); wrt: w",
        r"w in R^d; L = \sum_{i=1}^N (x_i^\top w - y_i)^2; dL/dw",
    ),
    ("w, x in R^n; y = dot(w, x); wrt: w", r"y = \mathbf{w} \cdot \bm{x}; wrt: w"),
]


@pytest.mark.parametrize(("plain", "typed"), PROBLEMS)
def test_a_whole_problem_gives_the_same_steps(plain, typed):
    def steps(source):
        return [[step.value for step in chain.steps] for chain in derivgen.derive(source).chains]

    assert steps(typed) == steps(plain)


def test_decorations_are_kept():
    latex = derivgen.derive(r"\hat y = \sigma(W^{[1]} \bar x); wrt: W^{[1]}").to_latex()
    assert all(name in latex for name in (r"\hat{y}", "W^{[1]}", r"\bar{x}"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings(encoding):
    assert decode("d/dθ θ²".encode(encoding)).lstrip("\ufeff") == "d/dθ θ²"


@pytest.mark.parametrize(
    ("source", "words"),
    [("W1 in R^(m x n); x in R^n; y = w1*sum(W1 @ x); wrt: x", ["w1", "W1"]), ("v in R^n; y = x^2; wrt: x", ["`v`"])],
)
def test_a_near_miss_and_an_unused_declaration_get_a_warning(source, words):
    (warning,) = derivgen.derive(source).remarks
    assert warning.kind == "warning"
    assert all(word in warning.message for word in words)

"""Minimum, maximum and convex are said only where they are true."""

import math
from random import Random

import pytest

import derivgen
from derivgen.printing import plain
from tests.lesson.test_solving import random_function, value

DATA = "X in R^(N x d); w in R^d; y in R^N"
LOGISTIC = f"{DATA}; p = sigmoid(X @ w); L = -sum(y*ln(p) + (1 - y)*ln(1 - p)); wrt: w"


def verdicts(derivation):
    notes = [note for section in derivation.sections for note in section.notes]
    return [
        (note.key, dict(note.slots))
        for note in notes
        if note.key in ("is-extreme", "is-local", "point-is", "is-convex")
    ]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (f"{DATA}; L = norm(X @ w - y)^2; wrt: w; solve: true", "convex in w, and this is a minimum"),
        (
            f"{DATA}; L = norm(X @ w - y)^2 + c*norm(w)^2; wrt: w; solve: true",
            "If c > 0, then the Hessian is positive definite",
        ),
        (f"{LOGISTIC}; solve: true", "any solution is a minimum"),
        (f"{LOGISTIC}; order: 2", "So L is convex in w."),
        ("z in R^n; L = logsumexp(z); wrt: z; order: 2", "positive semidefinite"),
        ("l = 9 ln(t) + 4 ln(1 - t); solve: true", "this is its maximum"),
        ("d/dx a*x^2 + x; assume: a < 0; solve: true", "this is its maximum"),
        ("x in R^n; l = -n/2*ln(v) - sum(x^2)/(2v); wrt: v; solve: true", "this is a local maximum"),
        ("f = x^2 - y^2; wrt: x, y; solve: true", "saddle point"),
        ("y = x^3 - 3x; solve: true", "At solution 1 the second derivative is negative, so that is a local maximum"),
    ],
)
def test_what_is_said(source, words):
    assert words in " ".join(derivgen.derive(source).to_text().split())


@pytest.mark.parametrize(
    "source",
    [
        "y = x^3; solve: true",
        "y = 1/x^2; order: 2",  # positive on each side of a gap
        "y = x^2 - abs(x); order: 2",
        "A in R^(n x n); x in R^n; f = x.T @ A @ x; wrt: x; order: 2",
        f"{DATA}; L = norm(sigmoid(X @ w) - y)^2; wrt: w; solve: true",
        "x in R^n; f = sum(x[i]^2 for i in n) - 3*sum(x[i] for i in n)^2; wrt: x[k]; solve: true",
    ],
)
def test_nothing_is_said_where_the_form_does_not_show_it(source):
    assert verdicts(derivgen.derive(source)) == []


def compare_with_values(seed):
    """How many claims were made."""
    text = random_function(Random(seed))
    derivation = derivgen.derive(f"y = {text}; solve: true")
    points = [chain.point[0][1] for chain in derivation.chains if chain.boxed and chain.point]
    for key, slots in verdicts(derivation) if points else ():
        x = value(plain(points[max(slots.get("number", 0) - 1, 0)]))
        side = 1 if slots.get("up") or slots.get("kind") == "minimum" else -1
        for other in [k / 7 for k in range(-40, 41)] if key == "is-extreme" else [x - 1e-4, x + 1e-4]:
            rise = side * (value(text, x=other) - value(text, x=x))
            assert math.isnan(rise) or rise > -1e-9, (text, key, other)
    return len(verdicts(derivation))


def test_claims_agree_with_the_values_of_random_functions():
    assert sum(map(compare_with_values, range(8))) >= 3


def test_nothing_is_said_where_convexity_rests_on_the_sign_of_a_vector():
    text = derivgen.derive("y, b in R^n; J = dot(y, b^2); ∇_b J; order: 2").to_text()
    assert "2 diag(y)" in text
    assert "convex" not in text

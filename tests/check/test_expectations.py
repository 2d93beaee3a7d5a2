"""`expect:` compares by value, and names the likely slip."""

import pytest

import derivgen

QUADRATIC = "A in R^(n x n); x in R^n; f = x.T @ A @ x; wrt: x"


@pytest.mark.parametrize(
    "source",
    [
        "d/dx sin(x)^2; expect: 2 sin(x) cos(x) = sin(2x)",
        "f = x^2*y; wrt: x, y; expect: 2xy; expect: x^2",
        f"{QUADRATIC}; expect: x.T @ (A + A.T)",
        "d/dx sqrt(x^2); assume: x > 0; expect: 1",
        "d/dx sin(x^2); at: x = 2; expect: -2.615",
        "w in R^n; f = dot(w, w); at: w = [1, 2]; ∇_w f; expect: [2, 4]",
    ],
)
def test_a_right_answer_passes(source):
    assert derivgen.derive(source).results


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("d/dx cos(x); expect: sin(x)", "sign"),
        ("d/dx x^3; expect: x^2", "factor"),
        ("d/dx sin(x^2); expect: cos(x^2)", "inner"),
        (f"{QUADRATIC}; expect: (A + A.T) @ x", "layout"),
        (f"{QUADRATIC}; expect: 2*x.T @ A", "symmetric"),
        ("d/dx sqrt(x^2); expect: 1", "x > 0"),
        ("d/dx x^2*x; expect: 2x*x + x^2 = 2x^2 + x^2 = 4x^2", "= 4*x^2 is false"),
        ("d/dx x^2; expect: 3x", "at x = "),
        ("W in R^(128 x 784); x in R^784; L = mean(W @ x); ∇_x L; expect: W.T @ ones(128)/784", "not be confirmed"),
    ],
)
def test_a_wrong_one_is_an_error(source, words):
    with pytest.raises(derivgen.DerivgenError) as caught:
        derivgen.derive(source)
    assert words in caught.value.message

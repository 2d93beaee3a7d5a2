"""Bad input gets its place and its cause."""

import pytest

import derivgen


@pytest.mark.parametrize(
    ("source", "line", "column", "words"),
    [
        ("", 1, 1, "empty"),
        ("y = x^2\nz = sin(y", 2, 8, "("),
        ("y = x +", 1, 7, "+"),
        ("y = sinn(x)", 1, 5, "sin"),
        ("y = a*x^2", 1, 1, "wrt"),
        ("y = x^2\nmethod: chian", 2, 9, "chain"),
        ("y = x^2\nordr: 2", 2, 1, "order"),
        ("a = b + x\nb = a\nwrt: x", 1, 5, "circular"),
        ("y = x/0", 1, 7, "zero"),
        ("y = ln(-1 - x^2)", 1, 1, "domain"),
        ("A in R^(m x n); x in R^m\ny = A @ x; wrt: x", 2, 5, "A.T"),
        ("u in R^m; v in R^n\ny = u + v; wrt: u", 2, 5, "shapes"),
        ("y = x^2\nassume: {i=}", 2, 12, "unexpected `}`"),
        ("w, x in R^n\ndot(w, x) = 1; dx/dw", 2, 1, "scalars"),
        (r"y = \int x", 1, 5, r"\int"),
        ("y = __import__('os')", 1, 5, ""),
        ("x in R^n; y = x^2\nmethod: backprop", 2, 1, "method: rules"),
        ("W in R^(m x n); x in R^n; L = sum(tanh(W @ x)); wrt: W\nmethod: rules", 2, 1, "method: backprop"),
    ],
)
def test_the_place_and_the_cause(source, line, column, words):
    with pytest.raises(derivgen.DerivgenError) as caught:
        derivgen.derive(source)
    assert (caught.value.line, caught.value.column) == (line, column)
    assert words in caught.value.message


def test_a_shape_error_names_both_operands_and_their_shapes():
    with pytest.raises(derivgen.DerivgenError) as caught:
        derivgen.derive("W in R^(m x n); v in R^m; y = W @ v; wrt: v")
    assert all(part in caught.value.message for part in ("`W`", "`v`", "m x n", "W.T"))

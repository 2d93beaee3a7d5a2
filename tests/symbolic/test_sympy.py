"""SymPy in and out."""

import pytest
import sympy

import derivgen
from tests.benchmarks.speed import gallery_problems

x, y, n = sympy.symbols("x y n")
A, v = sympy.MatrixSymbol("A", n, n), sympy.MatrixSymbol("v", n, 1)


@pytest.mark.parametrize(
    "function",
    [
        sympy.sin(x**2) / (1 - x),
        sympy.sqrt(x) * sympy.exp(-x / 2) + 0.25 * x**3,
        sympy.log(x, 2) ** sympy.Rational(3, 2),
        sympy.Piecewise((x**2, x > 1), (-x, True)),
        sympy.atan(x * y) + x**y,
    ],
)
def test_a_scalar_goes_in_and_its_derivative_comes_out(function):
    (result,) = derivgen.derive(function, wrt=x).to_sympy()
    at = {x: 1.7, y: 0.4}
    assert float(result.subs(at)) == pytest.approx(float(function.diff(x).subs(at)))


def test_results_are_in_the_callers_own_symbols():
    rate, xy = sympy.Symbol(r"\eta", positive=True), sympy.Symbol("xy", real=True)
    derivation = derivgen.derive(rate * xy**2, wrt=[xy, rate])
    assert derivation.to_sympy() == (2 * rate * xy, xy**2)
    assert "η > 0" in derivation.to_text()


def test_a_derivative_an_equation_a_matrix_and_an_unknown_function():
    f = sympy.Function("f")
    assert derivgen.derive(sympy.Derivative(x**4, x, 2)).to_sympy() == (12 * x**2,)
    assert "dy/dx" in derivgen.derive(sympy.Eq(y, x**2)).to_text()
    assert derivgen.derive(sympy.Matrix([x**2, y * x]), wrt=x).to_sympy() == (sympy.Matrix([2 * x, y]),)
    assert derivgen.derive(f(x) ** 2).to_sympy() == (2 * f(x) * f(x).diff(x),)


def test_matrix_symbols():
    assert derivgen.derive(v.T * A * v, wrt=v, layout="denominator").to_sympy()[0].doit() == (A + A.T) * v
    assert derivgen.derive(sympy.log(sympy.Determinant(A))).to_sympy()[0].doit() == A.T**-1
    assert derivgen.derive(sympy.Trace(A**2)).to_sympy()[0].doit() == 2 * A.T


@pytest.mark.needs("numpy")
def test_a_result_is_ready_for_lambdify():
    import numpy

    source = "X in R^(N x d); w in R^d; y in R^N; L = sum((y[i] - tanh(dot(w, X[i])))^2 for i in N); ∇_w L"
    (result,) = derivgen.derive(source).to_sympy()
    rows, columns = sympy.symbols("N d")
    inputs = [sympy.MatrixSymbol(*each) for each in (("X", rows, columns), ("w", columns, 1), ("y", rows, 1))]
    data, weights, labels = numpy.arange(6.0).reshape(3, 2) / 5, numpy.array([[1.0], [-0.5]]), numpy.ones((3, 1))
    value = sympy.lambdify([*inputs, rows, columns], result, "numpy")(data, weights, labels, 3, 2)
    output = numpy.tanh(data @ weights)
    assert numpy.allclose(value, 2 * data.T @ ((output - labels) * (1 - output**2)))


@pytest.mark.parametrize("problem", gallery_problems())
def test_the_whole_gallery_converts_with_its_shapes(problem):
    derivation = derivgen.derive(problem)
    for ours, theirs in zip(derivation.results, derivation.to_sympy(), strict=True):
        assert tuple(map(str, theirs.shape)) == tuple(map(str, ours.shape))


@pytest.mark.parametrize(
    ("source", "words"),
    [(sympy.gamma(x), "gamma"), (sympy.I * x, "ImaginaryUnit"), (sympy.Symbol("a; b") * 2, "name"), (3.5, "float")],
)
def test_what_has_no_counterpart_is_refused(source, words):
    with pytest.raises(derivgen.DerivgenError, match=words):
        derivgen.derive(source)

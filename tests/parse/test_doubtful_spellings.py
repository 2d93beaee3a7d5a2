"""Course notes leave out brackets and lose the height of scripts. Such a formula is read rightly, or not in silence."""

import pytest

from derivgen import DerivgenError
from derivgen.parse import parse_problem
from tests.parse.test_doubtful_factors import warnings_of
from tests.parse.test_readings import reading

IN_N = "x in R^n; wrt: x; f = "
F_AND_G = "f(x) = x^2; g(x) = sin x; h(x) = "


@pytest.mark.parametrize(
    ("source", "marked", "words", "mended"),
    [
        ("d/dx x^1/2", "x^1/2", "exponent ends with `x^1`", "d/dx x^(1/2)"),
        ("d/dx 3x^-2/3", "x^-2/3", "exponent ends", "d/dx 3(x^-2)/3"),
        ("d/dx e^-x^2/2", "e^-x^2/2", "exponent ends", "d/dx e^(-x^2/2)"),
        ("d/dt e^-t/tau", "e^-t/tau", "exponent ends", "d/dt e^-t / tau"),
        ("d/dp p^y (1-p)^1-y", "(1-p)^1-y", "exponent ends", "d/dp p^y (1-p)^(1-y)"),
        ("d/dp p^k (1-p)^n-k", "(1-p)^n-k", "exponent ends", "d/dp p^k (1-p)^n - k"),
        ("d/dx n x^n-1", "x^n-1", "exponent ends", "d/dx n x^{n-1}"),
        (r"d/dx \sin 1/x", r"\sin 1/x", r"argument ends with `\sin 1`", r"d/dx \sin(1/x)"),
        (r"d/dx \sin^2 \pi x/L", r"\sin^2 \pi x/L", "argument ends", r"d/dx (\sin^2 \pi x)/L"),
        (r"d/dp p \log p/q", r"\log p/q", "argument ends", r"d/dp p \log(p/q)"),
        ("d/dx sin 2*pi*x", "sin 2*pi", "argument ends", "d/dx sin(2*pi*x)"),
        ("d/dp log 1-p", "log 1-p", "argument ends", "d/dp log(1-p)"),
        (r"d/dx \ln{x}^2", r"\ln{x}^2", "argument ends", r"d/dx (\ln{x})^2"),
        (r"d/dx \sin{2}x", r"\sin{2}x", "argument ends", r"d/dx \sin{2x}"),
        ("d/dx 1/1+e^-x", "1/1+e^-x", "denominator ends", "d/dx 1/(1+e^-x)"),
        (IN_N + r"\sum_i (x_i+1 - x_i)^2", "x_i+1", "subscript ends", IN_N + r"\sum_i (x_{i+1} - x_i)^2"),
        ("d/dx tg x", "tg", "no function that derivgen knows", "tg in R; d/dx tg x"),
        ("d/dx sen^2 x", "sen", "no function", "d/dx sin^2 x"),
        ("d/dx arc tan(x)", "arc", "no function", "d/dx arctan(x)"),
        ("d/dx In x", "In", "no function", "d/dx ln x"),
        (r"d/dx \operatorname{Si} x", r"\operatorname{Si}", "no function", "d/dx Si x"),
        ("d/dx of x^2", "of", "looks like a word", "d/dx x^2"),
        ("d/dx x squared", "squared", "looks like a word", "squared in R; d/dx x squared"),
        ("d/dx sin x + bcosx", "bcosx", "Write `b cos x`", "d/dx sin x + b cos x"),
        ("d/dt Asin(wt)", "Asin(wt)", "inverse function", "d/dt A sin(wt)"),
        ("d/dx E^x", "E", "constant of its own", "E in R; d/dx E^x"),
        ("d/dx 3x2 + 2x", "x2", "one name", "d/dx 3x^2 + 2x"),
        ("d/dx e2x", "e2", "one name", "d/dx e^(2x)"),
        ("d/dx (x + 1)2", "(x + 1)2", "read as a product", "d/dx (x + 1)*2"),
        (IN_N + "||x||2", "||x||2", "read as a product", IN_N + "||x||_2"),
        ("d/dx 4e-2x", "4e-2x", "power of ten", "d/dx 4e-2*x"),
        ("d/dx 1/(1 + e-x)", "e-x", "difference", "d/dx 1/(1 + e - x)"),
        ("d/dt 3 x 10^8 t", "3 x 10^8", "factor x", "d/dt 3 * 10^8 t"),
        ("d/dx x +- 2", "x +- 2", "two signs", "d/dx x + -2"),
        ("y = x^2 --- (1)", "--- (1)", "each dash", "y = x^2"),
        ("d/dx (x* - x)^2", "x* - x", "starred name", "d/dx (x^* - x)^2"),
        ("y ~ x^2; wrt: x", "y ~ x^2", "space in TeX", "y = x^2"),
        (F_AND_G + "f∘g", "f∘g", "composition", F_AND_G + "f(g(x))"),
        (F_AND_G + "(f + g)(x)", "(f + g)(x)", "each function its argument", F_AND_G + "(f + g)(x + 1)"),
        ("d/dt v(0) + t", "v(0)", "name of its own", "d/dt v_0 + t"),
        ("d/dx x I(x > 1)", "I(x > 1)", "indicator", r"d/dx x \mathbb{I}(x > 1)"),
        ("y = x^4; dy/dx^2", "dy/dx^2", "first derivative by `x^2`", "y = x^4; wrt: x^2"),
        ("y = x^2 (x > 0)", "(x > 0)", "assume: x > 0", "y = x^2 * (x > 0)"),
        (r"y = x^2 \quad (0 < x < 1)", "(0 < x < 1)", "1 or 0", r"y = x^2 \, [0 < x < 1]"),
    ],
)
def test_warned_of_until_it_is_mended(source, marked, words, mended):
    ((place, message),) = warnings_of(source)
    assert place == marked
    assert words in message
    assert warnings_of(mended) == []


@pytest.mark.parametrize(
    "function",
    r"""x^2/2 + x^3/3; e^x/2; e^-x/x; x^n-1; a e^x-1; x**2/2; sin x/x; \ln x/\ln 2; x \ln 2/k; \ln 2 \cdot 2^x
    \sin\theta \cdot x; \sin{(x)}^2; \sin{\left(x \right)}^2; \sqrt{x}^2; \sin^2{x}; th*x + lb; x times2; x + x1 + x2
    x + x_2; 1e-3x; x \mathbb{1}(x > 0); x*-x; asin(x); x/E^2""".replace("\n", ";").split(";"),
)
def test_a_usual_spelling_gets_no_warning(function):
    assert warnings_of(f"d/dx {function}") == []


@pytest.mark.parametrize(
    ("source", "meant"),
    [
        ("d/dt Ce^{kt}", "d/dt C e^{kt}"),
        ("d/dx c1e^x + c2e^-x", "d/dx c1 e^x + c2 e^-x"),
        ("d/dx x Re^{0.8}", "Re in R; d/dx x Re^{0.8}"),
        ("w2 = 2b; y = w1x1 + w2x2; wrt: b", "w2 = 2b; y = w1 x1 + w2 x2; wrt: b"),
        (r"wrt: x; f = \sum_{i=1}^10 x_i", r"wrt: x; f = \sum_{i=1}^{10} x_i"),
    ],
)
def test_it_is_read_as_it_is_meant(source, meant):
    assert reading(parse_problem(source)).rpartition("|")[0] == reading(parse_problem(meant)).rpartition("|")[0]


@pytest.mark.parametrize(
    ("source", "words"),
    [(IN_N + r"\sum_{i=1}^n-1 x_i", "two ways"), ("d/dx x^2 and x^3", "joins conditions")],
)
def test_refused(source, words):
    with pytest.raises(DerivgenError, match=words):
        parse_problem(source)


@pytest.mark.parametrize(("source", "order"), [('y = x^3; y"', 2), ("f(x) = x^3\nf”(x)", 2), ('"y = x^3; y"', 1)])
def test_a_lone_double_quote_is_two_primes(source, order):
    assert parse_problem(source).options.order == order

"""What `at:` says of a point is true."""

from fractions import Fraction
from random import Random

import pytest

import derivgen
from derivgen.expr.build import value_of
from derivgen.printing import plain


def worked(source):
    section = derivgen.derive(source).sections[-1]
    assert {step.check for chain in section.chains for step in chain.steps} <= {"verified"}
    return [chain for chain in section.chains if chain.boxed], [note.key for note in section.notes]


@pytest.mark.parametrize(
    ("source", "value", "is_exact"),
    [
        ("d/dx exp(x); at: x = 60", "1.142*10^26", False),
        ("d/dx 2^x; at: x = 64", "1.279*10^19", False),
        ("d/dx x + exp(-x); at: x = 500", "1", False),
        ("d/dx softplus(x); at: x = 100", "1", False),
        ("d/dx x^3; at: x = 123456789", "45724736250571563", True),
        ("d/dx -cos(x); at: x = pi/6", "1/2", True),
    ],
)
def test_a_number_is_exact_only_if_it_is(source, value, is_exact):
    ((chain,), _) = worked(source)
    assert (plain(chain.end), chain.steps[-1].digits is None) == (value, is_exact)


def test_a_saturated_slope_is_not_zero():
    assert "7.661 \N{MULTIPLICATION SIGN} 10⁻¹⁷⁴" in derivgen.derive("y = tanh(x); at: x = 200").to_text()


@pytest.mark.parametrize(
    ("source", "values", "notes"),
    [
        ("y = x*abs(x); at: x = 0", ["0"], []),
        ("y = relu(x)^2; at: x = 0", ["0"], []),
        ("y = abs(x^2); at: x = 0", ["0"], []),
        ("y = where(abs(x) < 1, x^2/2, abs(x) - 1/2); at: x = 1", ["1"], []),
        ("w in R^n; f = norm(w)^3; wrt: w; at: w = [0, 0]", ["[[0, 0]]"], []),
        (r"f = \sum_{k=1}^3 x^k; df/dx; at: x = 0", ["1"], []),
        ("y = relu(x) - relu(-x); at: x = 0", ["1"], ["formula-does-not-apply"]),
        (
            "A in R^(2 x 2); f = det(A); wrt: A; at: A = [[1, 2], [2, 4]]",
            ["[[4, -2], [-2, 1]]"],
            ["formula-does-not-apply"],
        ),
        ("y = abs(sin(x)); at: x = pi", ["0"], ["at-kink"]),
        ("y = relu(3x - 0.3); at: x = 0.1", ["0"], ["at-kink"]),
        ("d/dx a*abs(x); at: x = 0", ["0"], ["at-kink"]),
        ("w in R^n; f = norm(w); wrt: w; at: w = [0, 0]", [], ["at-corner"]),
        ("y = x*abs(x); order: 2; at: x = 0", ["0"], ["at-corner", "by-convention"]),
        ("y = sign(x); at: x = 0", [], ["at-jump"]),
        ("y = x^(3/2); at: x = 0", ["0"], ["at-edge"]),
        ("y = where(x == 0, 0, x*sin(1/x)); at: x = 0", ["0"], ["maybe-no-derivative"]),
        ("f = sqrt(x) + y^2; wrt: x, y; at: x = 0, y = 1", ["2"], ["slope-not-finite"]),
        ("f = sqrt(1 - x^2 - y^2); wrt: x; at: x = 0.6, y = 0.8", [], ["no-derivative-there"]),
        ("d/dx a*ln(x); at: x = -1", [], ["outside-domain"]),
        ("x^2 + y^2 = 25; dy/dx; at: x = 5, y = 0", [], ["no-derivative-there"]),
        ("x^3 + y^3 = 6x*y; dy/dx; at: x = 0, y = 0", [], ["formula-has-no-value"]),
        ("y = abs(x); assume: x > 0; at: x = -1", [], ["breaks-assumption"]),
        ("S in R^(2 x 2); assume: S positive definite; f = tr(S); at: S = [[1, 2], [2, 1]]", [], ["breaks-assumption"]),
    ],
)
def test_a_point_where_a_rule_may_fail(source, values, notes):
    chains, said = worked(source)
    assert ([plain(chain.end) for chain in chains], said) == (values, notes)


def compare_with_a_limit(seed):
    """Whether there is a derivative. These functions are exact in fractions."""
    random = Random(seed)
    at = random.choice(["0", "1", "0.1", "-2"])
    parts = ["abs(U)", "relu(U)", "relu(-U)", "U", "max(U, 2*U)", "min(U, U^2)", "abs(U^2)", "x", "(x + 1)"]
    terms = ["*".join(random.choices(parts, k=random.randint(1, 2))) for _ in range(random.randint(1, 3))]
    text = " + ".join(f"{random.choice([-2, -1, 1, 2])}*{term}" for term in terms).replace("U", "(3*x - 3*(A))")
    names = {"relu": lambda u: max(u, 0), "A": Fraction(at)}
    step = Fraction(1, 10**30)
    ahead, here, behind = (eval(text.replace("^", "**"), names | {"x": names["A"] + h}) for h in (step, 0, -step))
    right, left = (ahead - here) / step, (here - behind) / step
    chains, notes = worked(f"y = {text.replace('A', at)}; at: x = {at}")
    exists = abs(right - left) < 1e-20
    assert exists != bool({"at-kink", "at-corner"} & set(notes)), text
    assert not exists or abs(value_of(chains[0].end) - right) < 1e-20, text
    return exists


def test_kinks_agree_with_a_limit_in_fractions():
    assert 5 <= sum(map(compare_with_a_limit, range(30))) <= 25


def test_a_rounded_second_derivative_is_verified():
    derivation = derivgen.derive("f = x^2*y*z + exp(x*y); wrt: [x, y, z]; order: 2; at: x = 1.5, y = 2.25, z = -3")
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}

from dataclasses import replace

import mpmath
import pytest
import sympy

import derivgen
from derivgen.check import check_derivation
from derivgen.errors import RefutedStepError
from derivgen.expr.fold import times

x = sympy.Symbol("x")


@pytest.mark.parametrize(
    ("function", "order", "most_bytes"),
    [
        ("exp(sin(x))/(1+x^2)", 6, 16_000),
        ("tan(x)", 20, 25_000),
        ("sqrt(1+x^2)", 7, 12_000),
        ("(1+x^2)^20*sin(x)", 5, 14_000),
        ("x^x", 5, 12_000),
    ],
)
def test_a_high_order_is_short_and_every_line_is_verified(function, order, most_bytes):
    derivation = derivgen.derive(f"d/dx {function}", order=order)
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}
    assert len(derivation.to_latex()) < most_bytes
    (result,) = derivation.to_sympy()
    point = sympy.Rational(3, 4)
    ours = result.subs(dict.fromkeys(result.free_symbols, point)).evalf(30)
    with mpmath.workdps(60):
        reference = mpmath.diff(sympy.lambdify(x, sympy.sympify(function), "mpmath"), mpmath.mpf(3) / 4, order)
    assert float(ours) == pytest.approx(float(reference), rel=1e-9)


def test_the_bracket_of_a_long_result_is_named_and_a_shared_number_stands_outside():
    text = derivgen.derive("d/dx sqrt(1+x^2)", order=6).to_text()
    assert "We write P₅ for the bracket in the last result." in text
    assert "−15(4x³ − 3x)/(1 + x²)^(9/2)" in text


@pytest.mark.parametrize("wrong", range(2, 5))
def test_a_false_line_at_any_order_is_refuted(wrong):
    derivation = derivgen.derive("d/dx sin(2*x)", order=4)
    sections = list(derivation.sections)
    *parts, chain = sections[wrong - 1].chains
    doubled = replace(chain, steps=(*chain.steps[:-1], replace(chain.steps[-1], value=times(2, chain.end))))
    sections[wrong - 1] = replace(sections[wrong - 1], chains=(*parts, doubled))
    with pytest.raises(RefutedStepError):
        check_derivation(replace(derivation, sections=tuple(sections)))

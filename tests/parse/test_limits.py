"""Real use stays inside the limits, and what lies past them is refused. limits.py in benchmarks/ times both."""

import pytest

import derivgen
from tests.benchmarks.limits import PAST, WITHIN


@pytest.mark.parametrize("name", WITHIN)
def test_large_real_problems_work(name):
    derivation = derivgen.derive(WITHIN[name])
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}
    assert r"\boxed" in derivation.to_latex()


@pytest.mark.parametrize("name", PAST)
def test_past_a_limit_there_is_a_clear_refusal(name):
    with pytest.raises(derivgen.DerivgenError, match=r"limit|too (large|long|high|deep)"):
        derivgen.derive(PAST[name])


def test_an_equation_of_a_vast_degree_is_searched_and_not_factored():
    text = derivgen.derive("d/dx x^99999 + 3 x^2 - x; solve: true").to_text()
    assert "−0.9999" in text
    assert "There may be other solutions" in text

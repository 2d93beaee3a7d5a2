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

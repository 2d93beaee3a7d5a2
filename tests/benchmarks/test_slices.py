"""A short slice of each campaign."""

import pytest

from tests.benchmarks import random_derivations, same_bytes
from tests.benchmarks.random_problems import random_problems


@pytest.mark.needs("numpy")
def test_planted_errors_are_refuted():
    from tests.benchmarks import planted_errors

    campaign = planted_errors.run(120)
    assert campaign.misses == []
    assert campaign.refuted.total() >= 120


def test_random_problems_derive_by_every_method():
    tally, stories = random_derivations.run(random_problems(30))
    assert stories == []
    assert tally["verified"] > 120


def test_the_output_is_the_same_in_every_run():
    assert same_bytes.differing(18) == []

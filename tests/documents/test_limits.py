"""Files that are past a limit. limits.py in benchmarks/ times the same refusals."""

import os

import pytest

from tests.benchmarks.limits import PAST_IN_FILES, measure


@pytest.mark.skipif(not hasattr(os, "wait4"), reason="needs a Unix")
@pytest.mark.parametrize("name", PAST_IN_FILES)
def test_past_a_limit_the_author_is_told(name, tmp_path):
    run = PAST_IN_FILES[name]
    said = measure(run, tmp_path).said
    assert run.says in said
    assert "Traceback" not in said

"""What the fuzzers of the parser and of the proofreader share."""

import time

from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st


@st.composite
def mutated(draw, samples, pieces):
    """A real input with a few stretches replaced, which reaches deeper than noise does."""
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + "".join(draw(st.lists(pieces, max_size=3))) + text[start + draw(st.integers(0, 6)) :]
    return text


def try_inputs(check, inputs, examples, start):
    """Returns how many were tried."""

    @seed(start)
    @settings(max_examples=examples, deadline=None, database=None, suppress_health_check=list(HealthCheck))
    @given(inputs)
    def passes(each):
        tried.append(each)
        check(each)

    tried = []
    passes()
    return len(tried)


def keep_fuzzing(fuzz, seconds):
    """Each round has the next seed. Returns how many inputs were tried."""
    end, rounds, inputs = time.monotonic() + seconds, 0, 0
    while time.monotonic() < end:
        rounds += 1
        inputs += fuzz(2000, rounds)
    return inputs

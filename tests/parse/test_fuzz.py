from tests.parse.fuzz import fuzz


def test_a_short_slice_of_the_fuzzer():
    assert fuzz(400, start=0) >= 400

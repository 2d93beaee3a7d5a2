import derivgen


def test_a_definition_is_not_called_unused_where_the_result_uses_it():
    used, idle = (derivgen.derive(f"s = {body}; d/dx sigmoid(x)") for body in ("sigmoid(x)", "x^3"))
    assert "s" in used.results[0].names
    assert not used.remarks
    assert [each.message for each in idle.remarks] == ["`s` is defined, but nothing uses it"]

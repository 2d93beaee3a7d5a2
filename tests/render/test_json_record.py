import json
import random
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import pytest

from derivgen.errors import DerivgenError
from derivgen.expr.nodes import Symbol
from derivgen.expr.sizes import Polynomial
from derivgen.records import Chain, Derivation, Notation, Section
from derivgen.render import FORMATS, render
from derivgen.render.record import SCHEMA, from_dict, to_dict
from derivgen.render.record.codec import pack, unpack
from derivgen.render.record.fields import DERIVATION
from derivgen.render.record.node_table import OPERATIONS

# Stored records. They are never written again: a new field or operation gets a new file.
STORED = sorted((Path(__file__).parent / "fixtures").glob("version-*.json"))


def test_the_fields_that_other_programs_read(lesson):
    record = to_dict(lesson())
    assert (record["version"], record["method"], record["layout"]) == (1, "chain", "denominator")
    assert record["definitions"][1] == {"name": "L", "text": "z^2", "latex": "z^{2}", "origin": "author"}
    assert record["results"] == [{"text": "2*z*x", "latex": r"2 z \mathbf{x}", "shape": ["n"]}]
    (step,) = record["sections"][2]["chains"][0]["steps"]
    assert (step["rule"], step["reason"], step["check"]) == ("frame_symmetric", "x is symmetric", "inconclusive")


@pytest.mark.parametrize(("shape", "listed"), [((1, 1), []), ((3, 1), [3]), ((1, "n"), [1, "n"]), (("m", 2), ["m", 2])])
def test_shapes(lesson, shape, listed):
    section = Section(None, chains=(Chain(Symbol("a", shape), (), answers=0),))
    assert to_dict(replace(lesson(), sections=(section,)))["results"][0]["shape"] == listed


def test_a_restored_record_is_equal_and_renders_to_the_same_bytes(illustrated):
    restored = from_dict(json.loads(render(illustrated, "json")))
    assert restored == illustrated
    assert [render(restored, format) for format in FORMATS] == [render(illustrated, format) for format in FORMATS]


@pytest.mark.needs("jsonschema")
def test_records_fit_the_schema(illustrated):
    from jsonschema import Draft202012Validator

    schema = json.loads(SCHEMA.read_text())
    Draft202012Validator.check_schema(schema)
    validator, record = Draft202012Validator(schema), to_dict(illustrated)
    validator.validate(record)
    for path in STORED:
        validator.validate(json.loads(path.read_text(encoding="utf-8")))
    del record["results"][0]["text"]
    assert not validator.is_valid(record)


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_a_stored_record_is_still_read(path):
    kept = json.loads(path.read_text(encoding="utf-8"))
    restored = from_dict(kept)
    assert [result["text"] for result in to_dict(restored)["results"]] == [result["text"] for result in kept["results"]]
    assert json.dumps(to_dict(restored)["record"]) == json.dumps(kept["record"])  # as text, so that order counts
    assert all(render(restored, format) for format in FORMATS)


@pytest.fixture(scope="module")
def stored():
    return [json.loads(path.read_text(encoding="utf-8")) for path in STORED]


def test_every_operation_is_in_a_stored_record(stored):
    assert {row[0] for data in stored for row in data["record"]["nodes"]} == {
        operation.name for operation in OPERATIONS
    }


def types_in(annotation):
    yield annotation
    if get_origin(annotation) is not Literal:
        for part in get_args(annotation):
            yield from types_in(part)


def fields_under(kind):
    """(class, field, annotation), for this class and all that it can hold."""
    for name, annotation in get_type_hints(kind).items():
        yield kind, name, annotation
        for part in filter(is_dataclass, types_in(annotation)):
            yield from fields_under(part) if part not in (Polynomial, kind) else ()  # a size is stored whole


def records_in(value):
    if is_dataclass(value):
        yield value
        value = tuple(getattr(value, field.name) for field in fields(value))
    for part in value if isinstance(value, tuple) else ():
        yield from records_in(part)


def test_every_field_is_read_from_a_stored_record(stored):
    """A field that the codec does not know stays at its default. Add it to `fields`, and a record that sets it."""
    records = [record for data in stored for record in records_in(from_dict(data))]
    read = {(type(r), field.name) for r in records for field in fields(r) if getattr(r, field.name) != field.default}
    not_stored = ("role", "unused")
    assert read == {(kind, name) for kind, name, _ in fields_under(Derivation) if name not in not_stored}


def with_field(value, kind, name, word):
    if isinstance(value, tuple):
        return tuple(with_field(part, kind, name, word) for part in value)
    if not is_dataclass(value):
        return value
    parts = {field.name: with_field(getattr(value, field.name), kind, name, word) for field in fields(value)}
    return replace(value, **parts | ({name: word} if type(value) is kind else {}))


def test_every_word_that_a_field_allows_is_restored(stored):
    derivations = [from_dict(data) for data in stored]
    for kind, name, annotation in dict.fromkeys(fields_under(Derivation)):
        holder = next(each for each in derivations if kind in map(type, records_in(each)))
        for word in [word for part in types_in(annotation) if get_origin(part) is Literal for word in get_args(part)]:
            changed = with_field(holder, kind, name, word)
            assert unpack(pack(changed, DERIVATION)[1], DERIVATION) == changed


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "not a derivgen record"),
        ({"version": 3, "record": {}}, "version 3"),
        ({"version": 1, "record": {"nodes": [], "derivation": {}}}, "lacks the field problem"),
        ({"version": 1, "record": {"nodes": [["neg", [0]]]}}, "not an earlier node"),
        ({"version": 1, "record": {"nodes": [["symbol", [], r"\input"]]}}, "node 0"),
        ({"version": 1, "record": {"nodes": [["symbol", [], "v", ["n", 1]], ["det", [0]]]}}, "do not fit"),
        (
            {"version": 1, "record": {"nodes": [["symbol", [], "x"], *(["add", [n, n]] for n in range(60))]}},
            "too large",
        ),
    ],
)
def test_a_bad_record_is_refused(data, cause):
    with pytest.raises(DerivgenError, match=cause):
        from_dict(data)


@pytest.mark.parametrize("tex", [r"\input{x}", "a}", "{a", "$a", "a%", "^^5cinput", "", r"\hat", "a_", "a_{1}_{2}^{"])
def test_latex_in_a_name_is_checked(lesson, tex):
    with pytest.raises(DerivgenError, match="not allowed"):
        from_dict(to_dict(lesson()) | {"record": _with_name(lesson, tex)})


def _with_name(lesson, tex):
    record = to_dict(replace(lesson(), notation=Notation(names=(("w", "v"),))))["record"]
    record["derivation"]["notation"]["names"][0][1] = tex
    return record


def places(data):
    for key in range(len(data)) if isinstance(data, list) else data:
        yield data, key
        if isinstance(data[key], list | dict):
            yield from places(data[key])


def test_damage_anywhere_gives_an_error_or_a_record_that_prints(illustrated):
    rng, text, refused = random.Random(0), render(illustrated, "json"), 0
    for _ in range(300):
        data = json.loads(text)
        holder, key = rng.choice(list(places(data["record"])))
        holder[key] = rng.choice([None, 0, 1, 3, -1, 2.5, True, "x", "add", "", [], {}, [0], {"node": 0}, {"node": 5}])
        try:
            restored = from_dict(data)
            assert all(render(restored, format) for format in ("text", "latex", "json"))
        except DerivgenError:
            refused += 1
    assert refused > 150

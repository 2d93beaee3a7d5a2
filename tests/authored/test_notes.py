"""`note:` and `title:`: the author's own words."""

import pytest

from derivgen import Derivation, DerivgenError, derive
from derivgen.printing import plain
from derivgen.render import render
from derivgen.render.view import build_view
from derivgen.render.words import Piece, as_text

NEURON = "z = wx + b\na = sigmoid(z)\nL = (a - t)^2\nwrt: w, b\n"


@pytest.mark.parametrize(
    "sentence",
    [
        "First this; then: that # and 50% more",
        "It costs $5, or $10 with tax.",
        "Set a = 1; b = 2 follows.",
        "π ≈ 3 — 好",
    ],
)
def test_a_sentence_survives(sentence):
    assert build_view(derive(f"note: {sentence}\nd/dx x^2")).sections[0].notes == (Piece(sentence),)


def test_a_note_goes_on_over_indented_lines():
    derivation = derive("  note: One,\n    and two.\n  note: Three.\n  y = x^2")
    assert [note.text for note in derivation.problem.options.notes] == ["One, and two.", "Three."]


def test_on_one_line_a_statement_ends_it():
    derivation = derive("note: With $a; b = c$ in it; y = x^3; note on y: Two; order: 2")
    assert [note.text for note in derivation.problem.options.notes] == ["With $a; b = c$ in it", "Two"]
    assert derivation.problem.options.order == 2


@pytest.mark.parametrize(
    ("key", "start"),
    [
        ("note on z", "diff(L, z)"),
        ("note w", "diff(L, w)"),
        ("note(b)", "diff(L, b)"),
        ("note at da/dz", "diff(a, z)"),
        (r"note for \frac{\partial z}{\partial b}", "partial(z, b)"),
    ],
)
def test_a_named_note_stands_above_its_lines(key, start):
    derivation = derive(f"{NEURON}{key}: Look.")
    assert [plain(chain.start) for chain in derivation.chains if chain.note] == [start]
    assert derivation.to_text().count("Look.") == 1


def test_a_note_outlives_the_lines_that_detail_drops():
    assert as_text(build_view(derive(f"{NEURON}detail: result\nnote on a: Look.")).sections[0].notes) == "Look."


def test_a_model_has_notes():
    assert "The logit." in derive("z = wx + b\nmodel: true\nnote on z: The logit.").to_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("note on q: Look.", "no line is about `q`"),
        ("note on t: Look.", "no line is about `t`"),
        ("note on dz/dx: Look.", "no line is about `dz/dx`"),
        ("note on w + b: Look.", "is neither"),
        ("note:", "lacks its sentence"),
    ],
)
def test_a_note_with_no_place(line, message):
    with pytest.raises(DerivgenError, match=message) as caught:
        derive(NEURON + line)
    assert caught.value.span.line == 5


def test_maths_takes_the_macros_even_from_a_record():
    derivation = derive("title: On $\\half x^2$\nnote: As $\\half$ says.\nd/dx x^2", macros={"half": r"\frac{1}{2}"})
    view = build_view(Derivation.from_json(derivation.to_json()))
    assert view.title == "On (1/2)x²"
    assert view.heading[1].tex.startswith(r"\frac{1}{2}")
    assert [piece.tex for piece in view.sections[0].notes] == [None, r"\frac{1}{2}", None]


@pytest.mark.parametrize(
    ("format", "maths", "forbidden"),
    [
        ("html", "<mi>β</mi>", "<b>"),
        ("latex", r"\beta", r"\input{"),
        ("markdown", r"\beta", "<b>"),
        ("text", "β", r"\beta"),
    ],
)
def test_every_format_sets_the_maths_and_keeps_text_as_text(format, maths, forbidden):
    words = r"$\beta$ <b> \input{x}"
    for source in (f"title: {words}\nd/dx x^2", f"note: {words}\nd/dx x^2", f"note on x: {words}\nd/dx x^2"):
        output = render(derive(source), format)
        assert maths in output
        assert forbidden not in output


def test_a_bad_formula_is_shown_as_typed_with_a_warning():
    derivation = derive("d/dx x^2\nnote: See $\\input{secret}$.")
    assert [(each.kind, each.span.line) for each in derivation.remarks] == [("warning", 2)]
    assert r"$\input{secret}$" in derivation.to_text()
    assert r"\input{" not in derivation.to_latex()


def test_the_limit():
    with pytest.raises(DerivgenError, match="too many notes"):
        derive("note: a; " * 5000 + "y = x^2")


def test_the_words_are_still_names():
    assert plain(derive("steps = 3x\nnote = steps^2\nwrt: x").problem.target) == "note"


@pytest.mark.parametrize("space", ["\xa0", "\t"])
def test_any_space_may_stand_before_a_notes_name(space):
    derivation = derive(f"z = 2 x\nL = sin(z)\nwrt: x\nnote{space}on{space}z:{space}Twice.")
    assert [note.text for note in derivation.problem.options.notes] == ["Twice."]

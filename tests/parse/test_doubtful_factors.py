"""A unit or an equation number that comes with a pasted formula is never a factor in silence."""

import pytest

from derivgen import DerivgenError
from derivgen.parse import parse_problem


def warnings_of(source):
    """Each with the text that it marks, for a problem on one line."""
    remarks = parse_problem(source).remarks
    return [(source[each.span.column - 1 :][: each.span.length], each.message) for each in remarks]


@pytest.mark.parametrize(
    ("source", "name"),
    [
        (r"d/dx 3x \text{ m/s}", "m"),
        (r"d/dx 3x\,\mathrm{m\,s^{-1}}", "m"),
        (r"d/dx 3x \ {\rm km/h}", "km"),
        (r"d/dx 3x \quad [\text{kg}]", "kg"),
        (r"d/dx 3x \cdot \text{m/s}", "m"),
        (r"d/dx 3x/\text{s}", "s"),
        (r"d/dx \sin x \mbox{ cm}^2", "cm"),
        (r"d/dx 3x \text{ apples per day}", "apples"),
        (r"d/dx 3x \text{widgets/day}", "widgets"),
        (r"y = 3 \text{ N} \cdot x + 2; dy/dx", "N"),
        (r"d/ds 3s^2 \text{ s}", "s"),
        ("d/dx 3x m/s", "m"),
        ("d/dx 3x metres", "metres"),
        ("d/dx 3x cm", "cm"),
        ("d/dx 3x^2 mm^2 + 1", "mm"),
    ],
)
def test_a_unit_gets_one_warning(source, name):
    ((marked, message),) = warnings_of(source)
    assert name in marked
    assert message.startswith(f"`{name}` looks like a unit or a word, but is read as a factor")


@pytest.mark.parametrize(
    ("source", "label"),
    [
        ("d/dx x^2  (2)", "(2)"),
        ("y = x + 3 (2)", "(2)"),
        ("y = sin(x)\t(2.1)", "(2.1)"),
        ("x^2 + y^2 = 1   (3); dy/dx", "(3)"),
        ("(2)  y = x^2; dy/dx", "(2)"),
        ("(a) y = x^2; dy/dx", "(a)"),
        ("y = x^2 + 1 [3]", "[3]"),
        (r"y = \sum_i x v_i^2 \; (4); wrt: x", "(4)"),
        (r"y = x^2 \quad (2a); dy/dx", "(2a)"),
        (r"y = x^2 \qquad (ii); dy/dx", "(ii)"),
        (r"y = x^2 \hspace{1cm} [3-1]", "[3-1]"),
        (r"y = x^2 \text{ (2)}", r"\text{ (2)}"),
    ],
)
def test_an_equation_number_gets_one_warning(source, label):
    ((marked, message),) = warnings_of(source)
    assert marked == label
    assert "looks like an equation number, but is read as a factor" in message


@pytest.mark.parametrize("label", [r"\quad (2.1.3)", r"\quad (A.1)", r"\qquad (*)", r"\hfill (2)", r"\eqno(2)"])
def test_a_number_that_tex_sets_apart_is_dropped(label):
    problem = parse_problem(f"y = x^2 {label}")
    assert (problem.definitions, problem.remarks) == (parse_problem("y = x^2").definitions, ())


@pytest.mark.parametrize(
    "source",
    [
        r"m, s in R; d/dx 3x \mathrm{m}/\mathrm{s}",
        r"m in R; d/dx 3x m/s",
        r"d/ds 3s^2 * \text{ s}",
        r"d/dx x \, \text{lr} + 2 \mathrm{e}^x",
        r"d/dx x/\mathrm{N}",
        "d/dh 2 mg h",
        "d/dx 3cm x",
        "d/dm 3 cm",
        "cm in R; d/dx 3x cm",
        "d/dx x^2(2) + x^2 * (2)",
        "d/dx x^2 (2) + 1",
        "d/dx (2) x",
        "d/dx x (0.5)",
        "d/dx x^2 (2a)",
        r"d/dx x  (2\pi)",
        "d/dx (2x + 1)^3; expect: 3(2x + 1)^2 (2)",
    ],
)
def test_a_factor_gets_none(source):
    assert warnings_of(source) == []


def test_the_commands_of_siunitx_are_refused_by_name():
    with pytest.raises(DerivgenError, match="Leave units out"):
        parse_problem(r"d/dx 3x \si{m/s}")

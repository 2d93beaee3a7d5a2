import re
import subprocess

import pytest

import derivgen
from derivgen.expr import build as b
from derivgen.expr.functions import COS, SIN, SQRT
from derivgen.expr.nodes import Diff, Div, Neg, Pow, Symbol, Transpose, Where
from derivgen.printing.breaking import latex_lines, screen_lines, text_lines
from derivgen.printing.typeset import Typesetter
from derivgen.printing.widths import columns
from derivgen.printing.writers import to_latex, to_text
from derivgen.records import Chain, Derivation, Notation, Problem, Section, Step, phrase
from derivgen.render import render

x, y = Symbol("x"), Symbol("y")


def polynomial(degree):
    return b.add(*[b.mul(b.number(k + 10), Pow(x, b.number(k))) for k in range(2, degree + 2)])


def nested(depth):
    return SIN(nested(depth - 1)) if depth else x


AWKWARD = {
    "sum": polynomial(60),
    "product": b.mul(*[COS(b.add(x, b.number(k))) for k in range(1, 30)]),
    "bracket": Pow(polynomial(30), b.TWO),
    "fraction": Div(polynomial(14), polynomial(12)),
    "vast fraction": b.mul(Div(polynomial(50), polynomial(40)), x),
    "root": SQRT(polynomial(30)),
    "exponent": Pow(x, polynomial(30)),
    "nested": nested(60),
    "number": b.number(7**200),
    "cases": Where(b.compare(polynomial(12), ">", b.ZERO), polynomial(20), polynomial(3)),
    "row": b.matrix([[polynomial(6), polynomial(20), polynomial(5)]]),
    "transposed row": Transpose(b.matrix([[polynomial(6), polynomial(7), polynomial(5)]])),
    "matrix": b.matrix([[polynomial(3 + r + c) for c in range(4)] for r in range(3)]),
    "many columns": b.matrix([[b.number(100 * r + c) for c in range(30)] for r in range(2)]),
}


def broken(expr, width):
    return [to_latex(line).strip() for line in latex_lines(Typesetter(Notation()).box(expr), width)]


def test_a_sum_breaks_before_an_operator_outside_brackets():
    term = SIN(b.add(x, y))
    assert broken(b.add(term, term, Neg(term)), 125) == [r"\sin(x + y) + \sin(x + y)", r"{}- \sin(x + y)"]


def test_a_broken_product_says_that_it_multiplies():
    assert all(line.startswith(r"{}\times") for line in broken(AWKWARD["product"], 200)[1:])


def test_brackets_that_span_lines_have_a_fixed_size():
    lines = broken(AWKWARD["bracket"], 200)
    assert lines[0].startswith(r"\bigl(")
    assert lines[-1].endswith(r"\bigr)^{2}")


def test_a_vast_fraction_has_its_parts_named():
    first, *legend = broken(AWKWARD["vast fraction"], 300)
    assert first == r"\frac{P_{1}}{P_{2}} x"
    assert legend[0].startswith(r"\text{where }P_{1} = 12 x^{2} + ")
    assert any(line.startswith(r"\text{and }P_{2} = ") for line in legend)


@pytest.mark.parametrize("name", AWKWARD)
def test_text_fits_its_columns(name):
    assert max(map(columns, text_lines(Typesetter(Notation()).small.box(AWKWARD[name]), 60))) <= 60


def test_breaking_text_loses_nothing(expressions):
    for seed in range(60):
        box = Typesetter(Notation()).small.box(expressions(seed).any(4))
        lines = text_lines(box, 70)
        if "∛" not in to_text(box):  # a root that is too wide becomes a power
            assert re.sub("[ ×]", "", "".join(lines)) == to_text(box).replace(" ", "")


@pytest.mark.needs("pdflatex")
@pytest.mark.parametrize("width", [345, 229])
def test_nothing_runs_into_the_margin(width, expressions, tmp_path):
    values = [*AWKWARD.values(), *(expressions(seed).any(4) for seed in range(60))]
    reasons = (phrase("frame_solve"), phrase("frame_update", rate=x))
    chains = [
        Chain(Diff(y if n % 4 else polynomial(n % 13 + 2), x), (Step(value, reasons[: 1 + n % 2]),), boxed=boxed)
        for n, value in enumerate(values)
        for boxed in (False, True)
    ]
    derivation = Derivation(Problem("", y, (x,)), "rules", (), (Section(None, chains=tuple(chains)),))
    (tmp_path / "page.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath,amssymb}}\textwidth={width}pt\begin{{document}}"
        f"\n{render(derivation, 'latex', width=width)}\\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120)
    assert run.returncode == 0, run.stdout[-1500:]
    assert re.findall(r"Overfull \\hbox.*", run.stdout) == []


def test_a_matrix_on_a_very_narrow_line():
    assert "bmatrix" in derivgen.derive("f = exp(-x^2 - y^2); wrt: [x, y]; order: 2; width: 4cm").to_markdown()


def test_brackets_that_share_a_line_are_a_pair_and_others_grow_with_a_broken_fraction():
    fraction = Div(polynomial(9), y)
    (whole,) = broken(SIN(fraction), 200)
    assert whole.startswith(r"\sin\left(\frac{\begin{aligned}")
    first, *_, last = broken(SIN(b.add(fraction, polynomial(6))), 200)
    assert r"\left(\vphantom{\frac{\begin{aligned}" in first
    assert last.endswith(r"\right)")


@pytest.mark.parametrize("name", AWKWARD)
def test_on_a_screen_nothing_is_named(name):
    lines = screen_lines(Typesetter(Notation()).box(AWKWARD[name]), 150)
    assert "P" not in "".join(map(to_latex, lines))

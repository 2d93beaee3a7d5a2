"""Each kind of file gives its formulas, with their macros, at their exact places."""

import json
import re
from pathlib import Path

import pytest

from derivgen import DerivgenError
from derivgen.proofread.reading import Reading


def read(text, name="notes.md", **defaults):
    chains = [found.chain for found in Reading(text, Path(name), defaults).chains()]
    for place in (place for chain in chains for place in chain.places):
        assert re.split(r"\r\n?|\n", text)[place.line - 1][place.column - 1] in "=\\"
    return chains


def texts(text, name="notes.md", **defaults):
    return [re.sub(r"\s", "", "=".join(chain.sides)) for chain in read(text, name, **defaults)]


def places(text, name="notes.md"):
    return [(place.line, place.column) for chain in read(text, name) for place in chain.places]


def notebook(*cells):
    cells = [{"cell_type": kind, "source": source} for kind, source in cells]
    return json.dumps({"cells": cells, "nbformat": 4}, indent=1)


@pytest.mark.parametrize(
    "text",
    [
        "So $f'(x) = 2x$.",
        "So $ f'(x) = 2x $.",
        r"So \(f'(x) = 2x\).",
        r"So \\(f'(x) = 2x\\).",
        "\\[\nf'(x) = 2x\n\\]",
        "```math\nf'(x) = 2x\n```",
        "```{math}\nf'(x) = 2x\n```",
        "> 1. $$\n>    f'(x)\n>    = 2x\n>    $$",
        "!!! note\n\n    $$f'(x) = 2x$$",
        "\\begin{equation}\nf'(x) = 2x\n\\end{equation}",
        "It costs $5, and `$g'(x) = 1$` is code. $f'(x) = 2x$ <!-- $h'(x) = 1$ -->\n\n```\n$$g'(x) = 1$$\n```",
        "![](https://latex.codecogs.com/svg.latex?f'(x)=2x)",
    ],
)
def test_markdown_in_each_spelling(text):
    assert texts(text) == ["f'(x)=2x"]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_places_in_markdown(end):
    text = "---\ntitle: a = b\n---\né = $f'(x) = 1$, $f'(x) = 1$\n\n$$\n\\sum_{i=1}^n f'(x)\n\t= 2 =\n= 3\n$$\n"
    assert places(text.replace("\n", end)) == [(4, 12), (4, 25), (8, 2), (8, 6)]


def test_backslashes_that_were_doubled_for_markdown():
    assert texts(r"$\\nabla f = \\frac{1}{x}$") == [r"\nablaf=\frac{1}{x}"]


def test_places_in_a_notebook_are_those_of_its_json():
    text = notebook(
        ("code", ["# $g'(x) = 1$"]), ("markdown", ["é 😀 $$\\nabla f\n", "= 1$$"]), ("markdown", "$y' = 2$")
    )
    lines = text.split("\n")
    assert [lines[line - 1][column - 1 :] for line, column in places(text, "a.ipynb")] == ['= 1$$"', '= 2$"']


def test_a_notebook_shares_macros_between_cells_and_reads_latex_cells():
    text = notebook(("markdown", [r"$\def\two{2}$"]), ("code", ["%%latex\n", r"$$f'(x) = \two x$$"]))
    assert texts(text, "a.ipynb") == ["f'(x)=2x"]


@pytest.mark.parametrize(
    ("text", "cause"), [('{"cells": [', "not JSON"), ("[]", "no list of cells"), ('{"cells": [{}]}', "cell_type")]
)
def test_a_faulty_notebook_is_refused(text, cause):
    with pytest.raises(DerivgenError, match=cause):
        read(text, "a.ipynb")


@pytest.mark.parametrize(
    "text",
    [
        "% $g'(x) = 1$\n50\\% of $f'(x) = 2x$ \\verb|$g'(x) = 1$|",
        "\\iffalse $g'(x) = 1$ \\fi \\begin{verbatim}\n$g'(x) = 1$\n\\end{verbatim} $$f'(x) = 2x$$",
        "\\begin{align*}\nf'(x) % = 1\n% a line of comment\n&= 2x\n\\end{align*}",
        r"\[ f'(x) = 2x \quad \text{for $x > 0$} \] \end{document} $g'(x) = 1$",
        r"\newcommand{\be}{\begin{equation}} \def\ee{\end{equation}} \be f'(x) = 2x \ee",
        r"\newenvironment{eq}{\[}{\]} \begin{eq} f'(x) = 2x \end{eq}",
        r"\newcommand{\cut}[1]{} \cut{$g'(x) = 1$} \newcommand{\twice}[1][x]{2#1} $f'(x) = \twice$",
        r"\let\same= = \def\fp{f'} \renewcommand{\cdot}{\mathchar8705} $\fp(x) = 2x$",
        "$x never closed\n\n$f'(x) = 2x$",
        r"\def\loop{\loop\loop} $\loop$ \newcommand{ $f'(x) = 2x$",
    ],
)
def test_latex(text):
    assert texts(text, "a.tex") == ["f'(x)=2x"]


def test_an_equals_sign_from_a_macro_stands_at_its_use():
    assert places("\\def\\eq{&=}\n\\begin{align}\nf'(x)\n  \\eq 1\n\\end{align}", "a.tex") == [(4, 3)]


def test_macros_come_from_inputs_packages_and_the_main_file(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "main.tex").write_text(r"\documentclass{book}\usepackage{amsmath,own}\begin{document}\input{parts/one}")
    (tmp_path / "own.sty").write_text(
        r"\def\@hidden#1{}\DeclareMathOperator{\sg}{sign}\input{more}\RequirePackage{own}"
    )
    (tmp_path / "more.tex").write_text("%\\def\\fp{g'}\n\\newcommand{\\fp}{f'}")
    (tmp_path / "parts" / "near.tex").write_text(r"\def\z{x}")
    text = r"\input near $\fp(x) = \sg(\z)$"
    assert texts(text, tmp_path / "parts" / "one.tex") == [r"f'(x)=\operatorname{sign}(x)"]


@pytest.mark.parametrize(
    ("head", "macros"),
    [
        ("", r"\newcommand{\tw}[1]{2#1}"),
        ("", {"tw": ["2#1", 1]}),
        (r"$\newcommand{\tw}[1]{2#1}$", ""),
        (r"\newcommand{\tw}[1]{2#1}", ""),
        (r"<!-- derive: \newcommand{\tw}[1]{2#1} -->", ""),
        ("---\nmath:\n  '\\tw': '2#1'\n---", ""),
        ('<script>MathJax = {tex: {macros: {tw: ["2#1", 1]}}}</script>', ""),
    ],
)
def test_macros_of_a_page(head, macros):
    assert texts(f"{head}\n\n$f'(x) = \\tw{{x}}$", macros=macros) == ["f'(x)=2x"]

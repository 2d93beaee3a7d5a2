"""Handouts compiled by both engines, and read back."""

import re
import subprocess
import unicodedata
from pathlib import Path

import pytest

from derivgen.documents.handout import LINE_WIDTHS, engines

EVERYTHING = Path(__file__).with_name("everything.md")
DOCS = Path(__file__).parent.parent.parent / "site/docs"


@pytest.fixture
def handout(cli, write, engine):
    return lambda markdown, *words: cli("handout", write("a.md", markdown), "-o", "a.pdf", "--engine", engine, *words)


@pytest.mark.parametrize("paper", ["a4", "a5"])
def test_every_piece_of_markdown_prints_as_itself_inside_the_margins(cli, engine, read_pdf, paper):
    assert cli("handout", EVERYTHING, "-o", "a.pdf", "--engine", engine, "--paper", paper, "--toc") == (0, "", "")
    pdf = read_pdf("a.pdf")
    for text in (
        "Costs: 100% & a_b #1 \\ {x} for Zoë, θ and",
        "Łukasz Müller, José Ñandú 2024.10 Contents",
        "Specials: % & _ # $ \\ { } ~ ^ < > | @ * / -- --- + = ; [a] (b) and prices of $5 and $6.",
        "é è ê ë ñ ç ø ß å ő ą ž İ þ.",
        "α β γ θ λ Σ",
        "code_with $pecials\\{}'\"",
        "# 100% of {a_b} \\n $ 'q' `t` -- θ é",
        "From a table.",
        "See (1).",
        "50% of a_b & θ",
        "Solution to exercise 1",
    ):
        assert text.replace(" ", "") in pdf.text
    assert "comment" not in pdf.text
    assert sum(len(page.images) for page in pdf.pages) == 1
    assert pdf.past_the_margin(LINE_WIDTHS[paper]) == []
    assert pdf.document.metadata["Author"] == "Łukasz Müller, José Ñandú"


def test_the_tour_the_gallery_and_the_lesson_fit_and_lack_no_glyph(cli, engine, read_pdf):
    status, _, err = cli(
        "handout", DOCS / "tour", DOCS / "gallery", DOCS / "lesson.md", "-o", "a.pdf", "--engine", engine
    )
    assert status == 0, err
    # A character that a font lacks, and a formula that cannot be converted, would each be a warning.
    assert [line for line in err.splitlines() if ": warning: " in line and "outside the handout" not in line] == []
    pdf = read_pdf("a.pdf")
    assert len(pdf.pages) > 10
    assert pdf.past_the_margin(LINE_WIDTHS["a4"]) == []
    assert not re.search(r"U\+[0-9A-F]{4}|\ufffd|\x00|\(cid:0\)", pdf.text.replace("\n", ""))
    assert "2ex]" not in unicodedata.normalize("NFKC", pdf.text)


def test_the_lesson_makes_a_sheet_and_its_key(cli, engine, read_pdf):
    for solutions in ("none", "inline"):
        arguments = ("-o", f"{solutions}.pdf", "--engine", engine, "--solutions", solutions, "--strict")
        assert cli("handout", DOCS / "lesson.md", *arguments).status == 0
    sheet, key = (read_pdf(f"{name}.pdf").text for name in ("none", "inline"))
    assert (sheet.count("Solution"), key.count("Solution")) == (0, 4)
    assert "Exercise4" in sheet


def test_the_margin_check_sees_an_overflow(handout, read_pdf):
    handout("A line of ordinary text. " * 10)
    assert read_pdf("a.pdf").past_the_margin(LINE_WIDTHS["a4"] - 20)


def test_a_long_derivation_breaks_across_lines_and_pages(handout, read_pdf):
    terms = " + ".join(f"x^{power}*sin({power}x)" for power in range(2, 40))
    assert handout(f"```derive: d/dx {terms}\nmethod: rules\n```", "--paper", "a5") == (0, "", "")
    pdf = read_pdf("a.pdf")
    assert len(pdf.pages) > 1
    assert "sin" in pdf.texts[0]
    assert pdf.past_the_margin(LINE_WIDTHS["a5"]) == []


def test_the_same_pages_give_the_same_bytes(cli, engine, monkeypatch):
    for name, moment, zone in (("a.pdf", "1", "UTC"), ("b.pdf", "1000000000", "Asia/Tokyo")):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", moment)
        monkeypatch.setenv("TZ", zone)
        cli("handout", EVERYTHING, "-o", name, "--engine", engine)
    assert Path("a.pdf").read_bytes() == Path("b.pdf").read_bytes()
    assert b"CreationDate" not in Path("a.pdf").read_bytes()


def test_a_sheet_holds_no_solution(handout, read_pdf):
    handout("```derive: d/dx sin(x^2)\nexercise: true\n```", "--solutions", "none")
    text = read_pdf("a.pdf").text
    assert "sin" in text
    assert "cos" not in text


def test_text_is_never_code(handout, read_pdf):
    text = r'#panic("a") @b <c.d> \input{e} // f /* g'
    assert handout(f"---\ntitle: '{text}'\n---\n*a*(b) `{text}`\n\n= h\n\n/ i: j").status == 0
    printed = read_pdf("a.pdf").text
    assert printed.count(text.replace(" ", "")) == 2
    assert "a(b)" in printed
    assert "=h/i:j" in printed


def test_a_character_that_no_font_has_gets_a_warning(handout):
    status, _, err = handout("One\ntwo \U0003fff0")
    assert status == 0
    assert err.startswith("a.md:2:1: warning: ")


def test_an_unknown_command_is_traced_to_its_line(handout, engine):
    status, _, err = handout("---\ntitle: T\n---\n```derive: d/dx x^2\n```\n\n- One\n  two $\\nosuch x$\n  three\n")
    assert status == 0
    assert err.startswith("a.md:8:1: ")
    assert "\\nosuch" in err


def test_a_failed_run_names_the_line_and_leaves_the_earlier_pdf(handout, write):
    write("a.pdf", "earlier")
    status, _, err = handout("Text\n\n![](none.png)\n\nMore", "--strict")
    assert status == 1
    assert err.startswith("a.md:3:1: ")
    assert Path("a.pdf").read_text() == "earlier"
    assert sorted(path.name for path in Path().iterdir()) == ["a.md", "a.pdf"]


def test_the_templates_in_the_manual_work(cli, write, engine, read_pdf):
    manual = (DOCS / "handouts.md").read_text(encoding="utf-8")
    language, name = ("latex", "own.tex") if engine == "latex" else ("text", "own.typ")
    template = write(name, re.search(f"```{language}\n(.*?)```", manual, re.DOTALL)[1])
    assert cli("handout", EVERYTHING, "-o", "a.pdf", "--template", template) == (0, "", "")
    assert "Calculus101:Costs" in read_pdf("a.pdf").text


def test_an_engine_is_stopped_at_the_time_limit(cli, write, engine):
    if engine == "latex":
        template = write("own.tex", r"\def\again{\again}\again ((( body )))")
    else:
        template = write("own.typ", "#for a in range(99999) { for b in range(99999) { let c = a } }\n{{ body }}")
    status, _, err = cli("handout", write("a.md", "Text"), "-o", "a.pdf", "--template", template, "--timeout", "0.5")
    assert status == 1
    assert "time limit" in err


@pytest.mark.needs("pdflatex")
def test_tex_runs_no_program_and_reads_no_file_outside_its_folder(cli, write, read_pdf):
    private = write("private.tex", "private").absolute().as_posix()
    assert cli("handout", write("a.md", f"$\\input{{{private}}}$"), "-o", "a.pdf", "--strict").status == 1
    reader = write("own.tex", f"\\input{{{private}}}((( body )))")
    assert cli("handout", "a.md", "-o", "a.pdf", "--template", reader).status == 1
    frame = r"\documentclass{article}\begin{document}Shell escape: \the\pdfshellescape\end{document}((( body )))"
    cli("handout", write("a.md", "Text"), "-o", "a.pdf", "--template", write("own.tex", frame))
    assert "Shellescape:0" in read_pdf("a.pdf").text


@pytest.mark.needs("pdflatex")
def test_a_tex_output_compiles_by_itself(cli):
    assert cli("handout", EVERYTHING, "-o", "a.tex") == (0, "", "")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout


@pytest.mark.needs("typst", "pdfplumber")
def test_with_no_latex_typst_is_used(cli, write, read_pdf, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert cli("handout", write("a.md", "Text"), "-o", "a.pdf") == (0, "", "")
    assert "Typst" in read_pdf("a.pdf").document.metadata["Creator"]


@pytest.mark.needs("pdflatex", "typst", "pdfplumber")
def test_with_a_latex_that_lacks_a_package_typst_is_used(cli, write, read_pdf):
    write("own/latex/handout.tex", r"\documentclass{article}\usepackage{nosuchpackage}\relax")
    words = ("handout", write("a.md", "Text"), "-o", "a.pdf", "--templates", "own")
    assert cli(*words, "--engine", "latex").status == 1
    assert "hint: LaTeX lacks nosuchpackage.sty" in cli(*words).err
    assert "Typst" in read_pdf("a.pdf").document.metadata["Creator"]


@pytest.mark.parametrize(("wanted", "said"), [("auto", "[pdf]"), ("latex", "TeX Live"), ("typst", "[pdf]")])
def test_with_no_engine_it_says_what_to_install(cli, write, monkeypatch, wanted, said):
    monkeypatch.setattr(engines, "is_installed", lambda _: False)
    status, _, err = cli("handout", write("a.md", "Text"), "-o", "a.pdf", "--engine", wanted)
    assert status == 1
    assert said in err


def test_named_functions_in_display_math(cli, write, read_pdf, engine):
    formulas = [r"y = \log x", r"\sin^2 x + \operatorname{tr}(A) < \max_i z_i", r"\lim_{h \to 0} \exp h \bmod 2 \& 1"]
    page = write("a.md", "".join(f"$${formula}$$\n\n" for formula in formulas))
    assert cli("handout", page, "-o", "a.pdf", "--engine", engine) == (0, "", "")
    assert all(name in read_pdf("a.pdf").text for name in ("log", "sin", "tr", "max", "lim", "exp", "mod"))


@pytest.mark.needs("typst")
def test_a_control_character_in_a_formula_is_named(cli, write):
    status, _, err = cli("handout", write("a.md", "$$\\text{a\x01}$$"), "-o", "a.pdf", "--engine", "typst")
    assert status == 0
    assert "a.md:1:1: warning: this formula is printed as its source: it has the character U+0001" in err

"""Markdown to a LaTeX document. These tests need no engine."""

from pathlib import Path

import pytest

EXERCISE = "```derive\nd/dx sin(x^2)\nexercise: true\nexpect: 2x cos(x^2)\n```\n"


@pytest.fixture
def convert(cli, write):
    def converted(markdown, *words):
        status, _, err = cli("handout", write("a.md", markdown), "-o", "a.tex", *words)
        assert status == 0, err
        return Path("a.tex").read_text(encoding="utf-8").partition(r"\begin{document}")[2], err

    return converted


@pytest.mark.parametrize(
    ("markdown", "tex"),
    [
        ("*a* **b** `c_d`", r"\emph{a} \textbf{b} \texttt{c\_d}"),
        ("$a_1 * b_1 * c$ and \\(x\\)", "$a_{1} * b_{1} * c$ and $x$"),
        ("$5 and $6, or \\$x\\$", r"\$5 and \$6, or \$x\$"),
        ("`$x$`", r"\texttt{\$x\$}"),
        ("a \\[1\\] b", "a {[}1{]} b"),
        ("\\[\nx\n\\]", r"\[x\]"),
        ("a $$x$$ b", "a $x$ b"),
        ("$$\na\n- b % why\n$$", "\\[a - b\\]"),
        ("$$a &= b \\\\ &= c$$", "\\begin{align*}\na & = b \\\\*\n & = c\n\\end{align*}"),
        ("$$\\begin{align*}a\\end{align*}$$", "\n\\[a\\]\n"),
        ("$θ ≤ é$", r"$\theta \leq \text{\'{e}}$"),
        ("[a](https://example.org/x_y#z)", r"\href{https://example.org/x_y\#z}{a}"),
        ("## Über uns\n\n[a](#uber-uns)", r"\hyperref[page1:uber-uns]{a}"),
        ("## A {#b}\n\n[c](a.md#b)", "\\section{A}\\label{page1:b}\n\n\\hyperref[page1:b]{c}"),
        ("the set {a=b} or {x}", r"the set \{a=b\} or \{x\}"),
        ("3. a\n4. b", "\\item[3.] a\n\\item[4.] b"),
        ("a[^n]\n\n[^n]: b[^n]", r"a\footnote{\label{page1:-note-1}b\footref{page1:-note-1}}"),
        ('!!! tip ""\n    a', "\\begin{admonition}{}\na\n"),
        ("H<sub>2</sub>O<!-- gone -->", "H\\textsubscript{2}O\n"),
        ("---\ntitle: <em>A</em> &amp; B\n---\n", r"\bfseries A \& B\par"),
        ("---\ndate: 2020-01-02T03:04:05Z\n---\n", r"2020-01-02\par"),
        ("::: {#lem-a}\nb\n:::\n\n::: {#lem-c}\n## D\ne\n:::", "{Lemma 2: D}"),
        ("::: {#lem-a}\nb\n:::\n\n@lem-a", "]{Lemma 1}"),
        ("((( body ))) {{ x }}", r"((( body ))) \{\{ x \}\}"),
        ("---\n\nA rule, and no front matter\n\n---\n", "A rule, and no front matter"),
    ],
)
def test_conversion(convert, markdown, tex):
    document, warnings = convert(markdown)
    assert tex in document
    assert warnings == ""


@pytest.mark.parametrize(
    ("markdown", "line", "warning", "kept"),
    [
        ("one\ntwo <blink>text</blink>", 2, "<blink>", "two text"),
        ("one $a\nb$ `c\nd`\n*e\n[text](other.md)*", 5, "other.md", "text"),
        ("- a\n\n  ![a plot](none.png)", 3, "no such file", "a plot"),
        ("![a plot](https://example.org/a.png)", 1, "network", "a plot"),
        ("![a plot](a.md)", 1, "is no PNG", "a plot"),
        ("| a |\n|---|\n| b |\n| <q>c</q> |", 4, "<q>", "c"),
        ("| a |\n|---|\n| b | c |", 3, "more cells", "b"),
        ("\n```mermaid\ngraph TD\n```", 2, "Mermaid", "graph TD"),
        ('a\n\n--8<-- "b.md"', 3, "b.md is not included", "a"),
        ("a\n\n[^n]: b", 3, "footnote n", "a"),
        ("a[^n]\n\n[^n]: b\n[^n]: c", 4, "footnote n", "b"),
        ("---\ntitle: A\n---\n中", 4, "lack 中", "中"),
        ("a $x^{2$", 1, "braces", "x"),
        ("> > > > > deep", 1, "nests only", "deep"),
    ],
)
def test_what_cannot_be_converted_gets_a_warning_with_its_line(convert, markdown, line, warning, kept):
    document, err = convert(markdown)
    assert err.startswith(f"a.md:{line}:1: warning: ")
    assert warning in err
    assert err.count("\n") == 1
    assert kept in document


@pytest.mark.parametrize(
    "container",
    [
        "- item\n\n    {}",
        "1. {}",
        "> > {}",
        "!!! note\n    {}",
        '=== "Tab"\n\n    ??? tip\n        {}',
        "Term\n:   {}",
        "a[^n]\n\n[^n]: note\n\n    {}",
        '<div markdown="1">\n{}',
        "text\n{}",
    ],
)
def test_a_fence_is_worked_wherever_it_stands(convert, container):
    prefix = container.rpartition("\n")[2].removesuffix("{}")
    continuation = "".join(sign if sign == ">" else " " for sign in prefix)
    document, _ = convert(container.format(f"```derive: d/dx x^3\n{continuation}```\n"))
    assert r"\boxed{3 x^{2}}" in document


def test_a_fence_in_a_longer_fence_stays_code(convert):
    document, _ = convert("````\n```derive: d/dx x^3\n```\n````\n")
    assert "derive: d/dx x^3" in document
    assert "boxed" not in document


def test_solutions_none_leaves_them_out_of_the_file(convert):
    document, _ = convert(f"{EXERCISE}\n```derive: d/dx x^3\n```\n", "--solutions", "none")
    assert "Exercise 1" in document
    assert r"\sin" in document
    assert "cos" not in document
    assert "Solution" not in document
    assert r"\boxed{3 x^{2}}" in document


def test_solutions_stand_at_the_end_or_inline(convert):
    page = f"{EXERCISE}\nBetween\n\n{EXERCISE}"
    sheet, _, key = convert(page, "--solutions", "end")[0].partition(r"\section{Solutions}")
    assert "Exercise 2" in sheet
    assert "cos" not in sheet
    assert key.index("exercise 1") < key.index(r"\cos") < key.index("exercise 2") < key.rindex(r"\cos")
    inline = convert(page, "--solutions", "inline")[0]
    assert inline.index("Exercise 1") < inline.index(r"\cos") < inline.index("Between")


def test_a_lone_top_heading_is_the_title(convert):
    document, _ = convert("# Notes\n\n## Part\n")
    assert r"\bfseries Notes\par" in document
    assert document.count(r"\section") == 1
    assert r"\section{Part}" in document


def test_several_pages_become_sections_that_link_to_each_other(cli, write):
    write("docs/a.md", "# First\n\n[on](sub/b.md#part)")
    write("docs/sub/b.md", "---\ntitle: Second\nauthor: Us\n---\n## Part\n\n[back](../a.md)")
    assert cli("handout", "docs", "-o", "out/a.tex", "--title", "All", "--toc", "--paper", "Letter") == (0, "", "")
    document = Path("out/a.tex").read_text()
    for part in ("letterpaper", r"All\par", r"Us\par", r"\tableofcontents", r"\section{First}", r"\section{Second}"):
        assert part in document
    for part in (r"\subsection{Part}\label{page2:part}", r"\hyperref[page2:part]{on}", r"\hyperref[page1:]{back}"):
        assert part in document


def test_a_tex_file_names_images_from_its_own_folder(cli, write):
    write("docs/img/a plot.svg", "")
    write("docs/img/a plot.png", "")
    cli("handout", write("docs/a.md", "![](img/a%20plot.svg){ width=50% }"), "-o", "out/a.tex")
    assert r"\picturefile{width=215.0pt}{../docs/img/a plot.png}" in Path("out/a.tex").read_text()


def test_front_matter_that_is_not_yaml_is_read_by_its_lines(cli, write):
    status, _, err = cli("handout", write("a.md", "---\nauthor: A\ntitle: a: b\n---\n"), "-o", "a.tex")
    assert status == 0
    assert r"\bfseries a: b\par" in Path("a.tex").read_text()
    assert err.startswith("a.md:3:9: warning: the front matter is not YAML")


@pytest.mark.parametrize(
    ("template", "said"), [("no slot", "((( body )))"), ("((( bodi )))", "bodi"), ("\n((* if *))", "line 2")]
)
def test_a_faulty_template_is_reported(cli, write, template, said):
    status, _, err = cli("handout", write("a.md", "Text"), "-o", "a.tex", "--template", write("own.tex", template))
    assert status == 1
    assert "own.tex" in err
    assert said in err


def test_markup_and_wording_can_be_overridden(convert, write):
    write("own/latex/markup.toml", "em = '\\textsl{((( body )))}'")
    write("own/wording/de.toml", 'handout_exercise = "Aufgabe {{ number }}"')
    document, _ = convert(f"*a* **b**\n\n{EXERCISE}", "--templates", "own")
    assert r"\textsl{a} \textbf{b}" in document
    assert "Aufgabe 1" in document


def test_a_no_break_space_stays_a_space_in_the_pdfs_title(cli, write):
    assert cli("handout", write("a.md", "# Week\xa0one\n"), "-o", "a.tex") == (0, "", "")
    assert "pdftitle={Week one}" in Path("a.tex").read_text("utf-8")

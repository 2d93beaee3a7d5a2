import gc
import re
import subprocess
import weakref

import pytest

import derivgen
from derivgen.errors import DerivgenError
from derivgen.render import escape_latex, render

TITLE = r"100% of A&B_c #1 $5 \input{x} ~^ <b> θ Ω é ü ç ñ í — x² [a]"


def compiled(folder, snippet, document_class="article", packages="amsmath,amssymb", options=""):
    (folder / "snippet.tex").write_text(snippet, encoding="ascii")
    body = (
        r"\begin{frame}[allowframebreaks]\input{snippet}\end{frame}"
        if document_class == "beamer"
        else r"\input{snippet}"
    )
    (folder / "page.tex").write_text(
        rf"\documentclass[{options}]{{{document_class}}}\usepackage{{{packages}}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=120)
    assert run.returncode == 0, run.stdout[-1500:]
    return (folder / "page.log").read_text(errors="replace")


def test_text_aligns_its_equals_signs_and_boxes_the_result(lesson):
    lines = render(lesson(), "text").splitlines()
    start = lines.index("2. Find.")
    assert len({re.search("[=←≈]", line).start() for line in lines[start:] if re.search("[=←≈]", line)}) == 1
    assert "= │ 2zx │" in lines[start + 2]


def test_text_holds_no_control_characters(lesson):
    assert "\x1b" not in render(lesson(title="a\x1b[2Jb"), "text")


def test_latex_names_its_packages_and_has_a_label(lesson, illustrated):
    snippet = render(lesson(id="least_squares"), "latex")
    assert snippet.splitlines()[0].endswith(r"\usepackage{amsmath,amssymb}")
    assert r"\label{derivgen:least_squares}" in snippet
    assert "tikz}" in render(illustrated, "latex").splitlines()[0]
    assert r"\label" not in render(lesson(), "latex", label="")
    assert r"\label{derivgen:a-7d-25}" in render(lesson(), "latex", label="a}%")


@pytest.mark.needs("pdflatex")
@pytest.mark.parametrize(
    ("document_class", "options"), [("article", ""), ("article", "12pt,leqno,fleqn"), ("beamer", "")]
)
def test_a_snippet_compiles_with_the_packages_that_it_names(lesson, tmp_path, document_class, options):
    log = compiled(tmp_path, render(lesson(title=TITLE), "latex"), document_class, options=options)
    assert "Overfull \\hbox" not in log
    assert "Missing character" not in log


@pytest.mark.needs("pdflatex")
def test_a_snippet_with_a_figure_compiles(illustrated, tmp_path):
    assert "Overfull" not in compiled(tmp_path, render(illustrated, "latex"), packages="amsmath,amssymb,tikz")


@pytest.mark.parametrize(
    ("text", "tex"),
    [
        ("50% & #1_{x}$", r"50\% \& \#1\_\{x\}\$"),
        ("\\a", r"\textbackslash{}a"),
        ("θ", r"$\theta$"),
        ("é í e\u0301", r"\'{e} \'{\i} \'{e}"),
        ("x²", r"x\textsuperscript{2}"),
        ("--flag", "-{}-flag"),
        ("a\nb", "a b"),
        ("中", "{[}U+4E2D{]}"),
    ],
)
def test_escape_latex(text, tex):
    assert escape_latex(text) == tex


def test_every_character_escapes_to_ascii():
    assert all(escape_latex(f"a{chr(code)}").isascii() for code in [*range(0x3100), 0xFDFA, 0x1D431, 0x1F600])


@pytest.mark.parametrize("format", ["text", "latex", "markdown"])
def test_question_and_solution_can_be_printed_apart(lesson, format):
    question, solution = (render(lesson(exercise=True), format, part=part) for part in ("question", "solution"))
    assert "Assume" in question
    assert "symmetric" not in question
    assert "symmetric" in solution
    assert "Assume" not in solution


def test_markdown_hides_the_solution_of_an_exercise(lesson):
    shown, hidden = render(lesson(exercise=True), "markdown").split("<details>")
    assert "boxed" not in shown
    assert hidden.endswith("$$\n\n</details>\n")


def test_markdown_for_github(lesson):
    page = render(lesson(), "markdown", math="github")
    assert "```math\n\\begin{aligned}" in page
    assert r"$`\eta > 0`$" in page
    assert "$$" not in page


def test_a_markdown_title_stays_text(lesson):
    first = render(lesson(title="*a* <b> $5 [x](y)"), "markdown").splitlines()[0]
    assert first == r"**\*a\* &lt;b&gt; \$5 \[x\](y)**"


@pytest.mark.parametrize(
    ("format", "settings"),
    [("rtf", {}), ("latex", {"part": "all"}), ("latex", {"width": -1}), ("markdown", {"math": "katex"})],
)
def test_a_wrong_setting_is_refused(lesson, format, settings):
    with pytest.raises(DerivgenError, match=next(iter(settings), "format")):
        render(lesson(), format, **settings)


def override(folder, name, text):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text)


def test_an_override_takes_the_place_of_a_template_and_is_read_afresh(lesson, tmp_path):
    for word in ("first", "second"):
        override(tmp_path, "latex/derivation.tex", f"{word} ((( view.title|tex )))")
        assert render(lesson(title="5%"), "latex", templates=tmp_path) == rf"{word} 5\%"
    assert render(lesson(), "text", templates=tmp_path) == render(lesson(), "text")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("text/derivation.txt", "\n{% if %}", "text/derivation.txt fails on its line 2"),
        ("text/derivation.txt", "{{ missing }}", "'missing' is undefined"),
        ("text/derivation.txt", "{{ 1 // 0 }}", "by zero"),
        ("wording/mine.toml", "frame_find = ", "mine.toml"),
        ("wording/mine.toml", "frame_find = 3", "frame_find is not a string"),
        ("wording/mine.toml", 'frame_find = "{{ nothing }}"', "wording of frame_find"),
    ],
)
def test_a_broken_override_is_an_error_that_names_it(lesson, tmp_path, name, text, cause):
    override(tmp_path, name, text)
    with pytest.raises(DerivgenError, match=cause):
        render(lesson(), "text", templates=tmp_path)


def test_a_missing_folder_of_overrides_is_an_error(lesson, tmp_path):
    with pytest.raises(DerivgenError, match="does not exist"):
        render(lesson(), "text", templates=tmp_path / "absent")


def test_printing_keeps_nothing_of_a_derivation_that_is_gone():
    derivation = derivgen.derive("d/dx sin(4321x)")
    assert derivation.to_latex() == derivation.to_latex()
    result = weakref.ref(derivation.results[0])
    del derivation
    gc.collect()
    assert result() is None

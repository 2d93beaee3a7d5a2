import os
import subprocess
from pathlib import Path

import pytest

NETWORK = """W1 in R^(m x n); W2 in R^(k x m); x in R^n; y in R^k
z1 = W1 @ x; h = tanh(z1); z2 = W2 @ h; L = norm(z2 - y)^2
wrt: W2, W1"""


def fences(*problems):
    return "".join(f"```derive\n{problem}\n```\n\n" for problem in problems)


def names():
    return sorted(path.name for path in Path("out").iterdir())


def test_names_come_from_the_id_the_file_or_the_fence(cli, write):
    write("docs/Théorie 1.md", fences("d/dx x^2; id: square", "d/dx x^3"))
    write("docs/loss.derive", "d/dx x^4")
    assert cli("snippets", "docs", "-d", "out") == (0, "", "3 snippets in out: 3 written\n")
    assert names() == ["Theorie-1-d70435d1.tex", "loss.tex", "square.tex"]
    for path in Path("out").iterdir():
        assert f"\\label{{derivgen:{path.stem}}}" in path.read_text()
        assert path.read_text().startswith("% ")
        assert "amsmath" in path.read_text().partition("\n")[0]


def test_a_name_lasts_when_the_page_around_it_changes(cli, write):
    cli("snippets", write("a.md", fences("d/dx x^3")), "-d", "out")
    (snippet,) = Path("out").iterdir()
    os.utime(snippet, (1, 1))
    done = cli("snippets", write("a.md", "# New\n\n" + fences("d/dx x^2", "d/dx  x^3\n")), "-d", "out")
    assert done.err == "2 snippets in out: 1 written\n"
    assert snippet.stat().st_mtime == 1


@pytest.mark.parametrize("second", ["d/dx x^3\nid: same", "d/dx x^3\nid: Same", "d/dx x^2\nid: same"])
def test_two_equal_ids_are_an_error(cli, write, second):
    pages = write("a.md", fences("d/dx x^2\nid: same")), write("b.md", fences(second))
    status, _, err = cli("snippets", *pages, "-d", "out")
    assert status == 1
    assert err.startswith("b.md:3:")
    assert "is taken by a.md:1" in err
    assert not Path("out").exists()


def test_two_files_of_one_name_are_an_error(cli, write):
    write("a/p.derive", "d/dx x^2")
    write("b/p.derive", "d/dx x^3")
    assert "p.tex, a name that is taken" in cli("snippets", "a", "b", "-d", "out").err


def test_one_problem_met_twice_is_one_snippet(cli, write):
    write("docs/p.derive", "d/dx x^2; id: p")
    write("docs/a.md", fences("file: p.derive", "d/dx x^3", "d/dx  x^3"))
    assert cli("snippets", "docs", "-d", "out").status == 0
    assert len(names()) == 2


@pytest.mark.needs("pdflatex")
@pytest.mark.parametrize(
    ("opening", "frame", "width"),
    [
        (r"\documentclass{article}", "%s", []),
        (r"\documentclass[twocolumn]{article}", "%s", ["--width", "229pt"]),
        (r"\documentclass[10pt]{beamer}", r"\begin{frame}[allowframebreaks]%s\end{frame}", ["--width", "307pt"]),
    ],
)
def test_snippets_compile_with_the_packages_that_they_name(cli, write, opening, frame, width):
    page = write("a.md", fences("d/dx x^2*sin(x)*exp(3x); title: 5% & θ_1", NETWORK, "d/dx sin(x + x^2); graph: true"))
    assert cli("snippets", page, "-d", "out", *width).status == 0
    packages = {"\\" + Path("out", name).read_text().partition("\n")[0].partition("\\")[2] for name in names()}
    body = "".join(frame % f"\\input{{out/{name}}}" for name in names())
    write("paper.tex", f"{opening}{''.join(sorted(packages))}\\begin{{document}}{body}\\end{{document}}")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper.tex"], capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Overfull \\hbox" not in done.stdout

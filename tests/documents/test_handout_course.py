"""Handouts of more than one file: includes, and whole sites."""

import re
from pathlib import Path

import pytest
from PIL import Image

from derivgen.cli import console


@pytest.fixture
def tex(cli, write):
    def made(source, files, *words):
        for name, text in files.items():
            write(name, text)
        status, _, err = cli("handout", source, "-o", "a.tex", *words)
        return Path("a.tex").read_text("utf-8").partition(r"\begin{document}")[2] if status == 0 else None, err

    return made


def outline(document):
    return [
        f"{'.' * deep.count('sub')}{title}" for deep, title in re.findall(r"\\((?:sub)*)section\{(.*?)\}", document)
    ]


@pytest.mark.parametrize(
    ("include", "words"),
    [
        ('--8<-- "b.md"', "one two three"),
        ("--8<--\nb.md:1:1\n; c.md\nb.md:5:\n--8<--", "one three"),
        ('--8<-- "b.md:middle"', "two"),
        ("{{#include b.md:3}}", "two"),
        ("{{< include b.md >}}", "one two three"),
        ("{% include_relative b.md %}", "one two three"),
        ("```{include} b.md\n```", "one two three"),
    ],
)
def test_includes(tex, include, words):
    parts = "one\n<!-- --8<-- [start:middle] -->\ntwo\n<!-- --8<-- [end:middle] -->\nthree\n"
    document, err = tex("a.md", {"a.md": include, "b.md": parts})
    assert re.findall("one|two|three", document) == words.split()
    assert err == ""


def test_an_included_fence_is_worked_and_faults_are_placed_in_their_own_files(tex):
    files = {
        "mkdocs.yml": "markdown_extensions:\n  - pymdownx.snippets:\n      base_path: [parts]",
        "docs/a.md": '!!! note\n    --8<-- "b.md"\n\n![](none.png)',
        "parts/b.md": "One\n\n[two](none.md)\n\n```derive\nd/dx x^3\n```\n",
    }
    document, err = tex("docs/a.md", files)
    assert r"\boxed{3 x^{2}}" in document
    assert re.findall(r"(?m)^[^\s:]+:\d+", err) == ["parts/b.md:3", "docs/a.md:4"]
    _, err = tex("docs/a.md", {"parts/b.md": "One\n\n```derive\nd/dx x^3 )\n```\n"})
    assert err.startswith("parts/b.md:4:10: ")


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("../other.md", "outside"),
        ("link.md", "outside"),
        ("a.md", "itself"),
        ("a.md:none", "no section"),
        ("https://example.org/a", "network"),
    ],
)
def test_an_include_that_is_refused(tex, write, name, said):
    write("site/mkdocs.yml", "site_name: A")
    Path("site/link.md").symlink_to(write("other.md", "private").absolute())
    document, err = tex("site/a.md", {"site/a.md": f'Text\n\n--8<-- "{name}"'})
    assert "private" not in document
    assert err.startswith("site/a.md:3:1: warning: ")
    assert said in err


def test_includes_that_multiply_are_refused(tex):
    document, err = tex("0.md", {f"{n}.md": f'--8<-- "{n + 1}.md"\n' * 9 for n in range(9)} | {"9.md": "a"})
    assert document is None
    assert "at most 1000 files" in err


def test_a_course_follows_its_nav(tex):
    files = {
        "base.yml": "docs_dir: notes\nsite_name: Old\nx: !!python/name:a.b",
        "mkdocs.yml": "INHERIT: base.yml\nsite_name: Calculus\nnav:\n  - index.md\n  - Week 1:\n    - Rules: w/b.md\n"
        "    - w/a.md\n    - Gone:\n      - gone.md\n  - Code: https://example.org",
        "notes/index.md": "# Home\n\n[a](w/a.md#part) [b](w/b/)",
        "notes/w/a.md": "# Limits\n\n## Part\n\n[home](../index.md)",
        "notes/w/b.md": "Text",
        "notes/extra.md": "Extra",
    }
    document, err = tex("mkdocs.yml", files)
    assert r"Calculus\par" in document
    assert outline(document) == ["Home", "Week 1", ".Rules", ".Limits", "..Part"]
    assert re.findall(r"hyperref\[(.*?)\]", document) == ["page3:part", "page2:", "page1:"]
    assert re.findall(r"yml:(\d+):1: (\w+)", err) == [("9", "warning"), ("10", "hint"), ("3", "hint")]


def test_a_site_with_no_nav_goes_by_its_folders(tex):
    pages = {f"docs/{name}.md": "Text" for name in ("b", "index", "a-week/z", "draft")}
    document, err = tex("mkdocs.yml", pages | {"mkdocs.yml": "site_name: S\nexclude_docs: |\n  draft.md"})
    assert (outline(document), err) == (["Index", "B", "A week", ".Z"], "")


@pytest.mark.parametrize(
    ("config", "said"),
    [
        ("title: A", "no site_name"),
        ("site_name: A\ndocs_dir: none", "not a folder"),
        ("INHERIT: mkdocs.yml", "circle"),
        ("nav: [", "not YAML"),
        (f"nav: {'[' * 30}a.md{']' * 30}", "deep"),
        ("nav: [none.md]", "no page"),
    ],
)
def test_a_faulty_site_is_an_error(tex, config, said):
    document, err = tex("mkdocs.yml", {"mkdocs.yml": config, "docs/a.md": "Text"})
    assert document is None
    assert said in err


def test_a_terminal_shows_progress(tex, monkeypatch):
    shown = []
    monkeypatch.setattr(console.Console, "status", lambda _, text: shown.append(text))
    tex("mkdocs.yml", {"mkdocs.yml": "site_name: S", "docs/a.md": "```derive: d/dx x^2\n```", "docs/b.md": "B"})
    assert {"reading 2/2", "deriving 1/1", "writing 2/2"} <= set(shown)


def test_numbers_and_citations_cross_pages(cli, write, engine, read_pdf):
    write("mkdocs.yml", "site_name: S")
    write("docs/a.md", "# Model\n\n```derive\nz = w*x + b; L = z^2\nid: m\nnumber: true\ntitle: Of $w^3$\n```")
    write(
        "docs/b.md",
        "# Use\n\n```derive\nuses: m\nwrt: w\nid: g\nnumber: true\nnote: Mind $z$.\n```\n\nSee [](#g), [](a.md#m:L).",
    )
    assert cli("handout", "mkdocs.yml", "-o", "a.pdf", "--engine", engine) == (0, "", "")
    pdf = read_pdf("a.pdf")
    assert "$" not in pdf.text
    assert all(number in pdf.texts[0] for number in ("(1)", "(2)"))
    assert "See(1),(2)in“Model”." in pdf.texts[1]
    assert "Mind" in pdf.texts[1]
    assert len(pdf.pages[1].annots) >= 3


def test_quarto_prints_an_abstract_and_captions(tex):
    Image.new("RGB", (4, 4)).save("a.png")
    document, _ = tex("a.qmd", {"a.qmd": "---\nabstract: In *brief*\n---\n![A square](a.png)"})
    assert r"In \emph{brief}" in document
    assert r"\derivgencaptionbelow{A square}" in document

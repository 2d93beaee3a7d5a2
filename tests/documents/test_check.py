import os
import re
from pathlib import Path

import pytest

from derivgen.documents.files import write_bytes

GOOD = "```derive: d/dx x^2\n```\n"


def places(err):
    return re.findall(r"^(\S+?:\d+:\d+): ", err.replace(os.sep, "/"), re.MULTILINE)


def test_every_fault_in_every_file_is_reported_where_an_editor_shows_it(cli, write):
    write("docs/a.md", f"---\ntitle: A\n---\n```derive: x + )\n```\n{GOOD}\n> ```derive\n> y = x\n> z = y + )\n> ```\n")
    write("docs/deep/b.derive", "\nd/dx x + )")
    write("docs/open.md", "Text\n\n```derive: d/dx x\n")
    write("docs/.hidden/c.derive", ")")
    write("docs/other.txt", ")")
    Path("docs/latin.md").write_bytes(b"ok\ncaf\xe9\n")
    before = sorted(Path().rglob("*"))
    status, out, err = cli("check", "docs", "docs/a.md", "missing.md")
    assert (status, out) == (1, "")
    assert sorted(places(err)) == [
        "docs/a.md:11:11",
        "docs/a.md:4:16",
        "docs/deep/b.derive:2:10",
        "docs/latin.md:2:4",
        "docs/open.md:3:12",
    ]
    assert "missing.md: no such file" in err
    assert "\n    > z = y + )\n              ^\n" in err
    assert err.endswith("5 problems checked: 6 errors, 0 warnings\n")
    assert sorted(Path().rglob("*")) == before


def test_a_wrong_expectation_is_a_fault(cli, write):
    assert cli("check", write("a.derive", "d/dx x^3\nexpect: 3x^2")).status == 0
    assert places(cli("check", write("a.derive", "d/dx x^3\nexpect: 2x^2")).err) == ["a.derive:2:9"]


def test_a_fault_in_a_referenced_file_is_placed_in_that_file(cli, write):
    write("docs/p.derive", "y = x\nz = y + )")
    (place,) = places(cli("check", write("docs/a.md", "```derive: file: p.derive\n```\n")).err)
    assert place.endswith("docs/p.derive:2:9")


def test_file_reads_only_inside_the_folder(cli, write):
    write("p.derive", "d/dx x^2")
    page = write("docs/a.md", "```derive: file: ../p.derive\n```\n")
    assert cli("check", page).status == 1
    assert cli("check", page, "--folder", ".").status == 0


SITE = r"""
site_name: Notes
docs_dir: pages
markdown_extensions:
  - pymdownx.emoji:
      emoji_index: !!python/name:material.extensions.emoji.twemoji
plugins:
  - search
  - derivgen:
      defaults: {detail: result, graph: false}
      declarations: ["w, x in R^n"]
      macros: '\newcommand{\inner}{dot(w, x)}'
"""


def test_a_page_starts_from_the_options_of_its_site(cli, write):
    write("course/mkdocs.yml", SITE)
    write("course/pages/shared/p.derive", r"d/dw \inner")
    fence = "```derive: file: shared/p.derive\n```\n"
    expanded = cli("expand", write("course/pages/week/a.md", fence))
    alone = cli("derive", "w, x in R^n; d/dw dot(w, x); detail: result", "-f", "markdown")
    assert expanded == alone
    assert cli("expand", "course/pages/week/a.md", "--detail", "full") != alone
    assert cli("check", write("course/outside.derive", r"d/dw \inner")).status == 1


ZENSICAL = r"""
[project]
site_name = "Notes"
docs_dir = "pages"

[project.markdown_extensions.derivgen]
defaults = { detail = "result", graph = false, digits = 3 }
declarations = ["w, x in R^n"]
macros = '\newcommand{\inner}{dot(w, x)}'
folder = "problems"
"""


@pytest.mark.parametrize(
    "configs",
    [
        {"zensical.toml": ZENSICAL},
        {"zensical.toml": ZENSICAL.replace("[project]", "").replace("project.", "")},
        {"zensical.toml": ZENSICAL, "mkdocs.yml": "docs_dir: pages\nplugins: [derivgen]"},
        {"zensical.toml": "[project]", "mkdocs.yml": SITE + "      folder: problems\n      templates: null"},
    ],
    ids=["alone", "with no project table", "before mkdocs.yml", "unless it lacks derivgen"],
)
def test_a_page_starts_from_zensical_toml(cli, write, configs):
    for name, text in configs.items():
        write(f"course/{name}", text)
    write("course/problems/p.derive", r"d/dw \inner")
    expanded = cli("expand", write("course/pages/week/a.md", "```derive: file: p.derive\n```\n"))
    assert expanded == cli("derive", "w, x in R^n; d/dw dot(w, x); detail: result", "-f", "markdown")


@pytest.mark.parametrize(("text", "place"), [("# derivgen\nsite_name = Notes\n", ":2:13"), ("a = ['derivgen'", "")])
def test_a_broken_zensical_toml_is_reported(cli, write, text, place):
    write("zensical.toml", text)
    status, _, err = cli("check", write("docs/a.md", GOOD))
    assert status == 1
    assert f"zensical.toml{place}: the site's configuration is not TOML" in err


def test_a_site_whose_configuration_is_broken_is_reported(cli, write):
    write("mkdocs.yml", "plugins: [derivgen\nsite_name: A\n")
    status, _, err = cli("check", write("docs/a.md", GOOD))
    assert status == 1
    assert "mkdocs.yml:2:10: the site's configuration is not YAML: " in err


@pytest.mark.skipif(os.name == "nt", reason="needs symbolic links and file modes")
def test_writing_keeps_a_link_and_a_mode(write):
    write("real.tex", "old").chmod(0o640)
    Path("link.tex").symlink_to("real.tex")
    assert write_bytes(Path("link.tex"), b"new")
    assert Path("link.tex").is_symlink()
    assert (Path("real.tex").read_text(), Path("real.tex").stat().st_mode & 0o777) == ("new", 0o640)

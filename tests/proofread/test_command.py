"""`derivgen proofread`, from files to its report."""

import json
import re
from pathlib import Path

import pytest
import yaml

from derivgen.proofread import links, reading
from derivgen.proofread.context.sentences import LONGEST_FORMULA
from derivgen.proofread.judging import Judge
from tests.benchmarks import planted_slips, proofreading_speed
from tests.proofread import fuzz

ROOT = Path(__file__).parents[2]
RIGHT = "Let $f(x) = x^3$.\n\n$$f'(x) = 3x^2$$\n"
WRONG = RIGHT.replace("3x^2", "2x^2")
UNKNOWN = "$$\\frac{dq}{dx} = 2x$$\n"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, "utf-8")
    return name


def verdicts(text):
    return [link.verdict for link in links.proofread(text).links]


def test_a_true_link_gives_only_the_count(cli):
    count = "1 link in 1 file: 1 confirmed, 0 false, 0 unchecked\n"
    assert cli("proofread", written("a.md", RIGHT)) == (0, count, "")
    assert cli("proofread", "a.md", "--all").out.startswith("a.md:3:9: confirmed")


def test_a_false_link_is_shown_at_its_place_and_fails_the_run(cli):
    status, out, _ = cli("proofread", written("a.md", WRONG))
    assert status == 1
    assert out.startswith("a.md:3:9: false: ")
    assert out.endswith("    $$f'(x) = 2x^2$$\n            ^\n1 link in 1 file: 0 confirmed, 1 false, 0 unchecked\n")


@pytest.mark.parametrize(("name", "comment"), [("a.md", r"<!-- derive: q.* = \.\.\. -->"), ("a.tex", r"% derive: q")])
def test_an_unchecked_link_gives_the_comment_in_the_files_syntax(cli, name, comment):
    status, out, _ = cli("proofread", written(name, UNKNOWN))
    assert status == 0
    assert re.match(rf"{name}:1:17: unchecked: .*{comment}", out)
    assert cli("proofread", name, "--strict").status == 1
    assert cli("proofread", name, "--quiet").out.count("\n") == 1


def test_a_comment_or_a_flag_supplies_what_is_missing(cli):
    assert verdicts(f"<!-- derive: q = x^2 -->\n{UNKNOWN}") == ["confirmed"]
    assert verdicts(f"<!-- derive: skip -->\n{UNKNOWN}") == []
    written("a.md", UNKNOWN.replace("2x", r"\twice x"))
    assert cli("proofread", "a.md", "--strict", "--declare", "q = x^2", "--macros", r"\def\twice{2}").status == 0
    assert cli("proofread", "a.md", "--declare", "q is nice").status == 2


def test_a_page_has_the_macros_of_its_site(cli):
    written("mkdocs.yml", yaml.safe_dump({"plugins": [{"derivgen": {"macros": r"\def\thrice{3}"}}]}))
    assert cli("proofread", "--strict", written("docs/a.md", RIGHT.replace("3x", r"\thrice x"))).status == 0


def test_latex_in_the_old_encoding_that_it_declares(cli):
    Path("a.tex").write_bytes(f"\\usepackage[latin1]{{inputenc}} Dérivée: {RIGHT}".encode("latin-1"))
    assert "1 confirmed" in cli("proofread", "a.tex").out


def test_json_for_a_folder(cli):
    written("notes/b.tex", WRONG)
    written("notes/a.ipynb", json.dumps({"cells": [{"cell_type": "markdown", "source": RIGHT}]}, indent=1))
    written("notes/c.txt", WRONG)
    status, out, _ = cli("proofread", "notes", "notes/b.tex", "--format", "json")
    items = json.loads(out)["links"]
    assert status == 1
    assert [list(item) for item in items] == [["file", "line", "verdict", "message"]] * 2
    found = [(item["file"], item["line"], item["verdict"]) for item in items]
    assert found == [("notes/a.ipynb", 5, "confirmed"), ("notes/b.tex", 3, "false")]


def test_many_unchecked_links_make_a_short_report(cli):
    text = "".join(UNKNOWN.replace("dq", f"d\\unknown{letter}") * 10 for letter in "abcdefghijklmnopqrst")
    out = cli("proofread", written("a.md", text)).out
    assert out.count("\n") < 20
    assert out.endswith("200 unchecked\n")


def test_a_faulty_file_or_comment_does_not_stop_the_others(cli):
    files = written("a.ipynb", "{"), written("b.md", f"<!-- derive: x is nice -->\n{RIGHT}"), "c.md"
    status, out, err = cli("proofread", *files)
    assert status == 1
    assert "1 confirmed" in out
    assert re.findall(r"(?m)^\S+", err) == ["a.ipynb:1:2:", "b.md:1:14:", "c.md:"]


@pytest.mark.parametrize("side", [r"\frac{1}{", r"\boxed", "x+" * LONGEST_FORMULA, "(" * 900 + "x" + ")" * 900])
def test_a_formula_that_cannot_be_read_is_unchecked(side):
    found = links.proofread(f"\\[ g'(x) = {side} \\]\n\n{RIGHT}", Path("a.tex")).links
    assert [link.verdict for link in found] == ["unchecked", "confirmed"]


@pytest.mark.parametrize("end", ["", "x+" * 11_000 + "1$$"], ids=["never closed", "too long"])
def test_a_display_that_markdown_takes_for_words_is_unchecked(end):
    assert verdicts(f"{RIGHT}\n$$\\frac{{dy}}{{dx}} = {end}\n") == ["confirmed", "unchecked"]


def test_a_bug_in_one_chain_is_that_chains_verdict(monkeypatch):
    monkeypatch.setattr(Judge, "judge", lambda *_: 1 / 0)
    assert verdicts(RIGHT) == ["unchecked"]


def test_a_stationary_point_is_no_claim():
    assert verdicts("Let $f(x) = x^2 - x$. Setting the slope to zero, $f'(x) = 2x - 1 = 0$.") == ["confirmed"]


def test_the_hook_takes_every_kind_of_file():
    hook = next(h for h in yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text()) if "proofread" in h["id"])
    assert all(re.search(hook["files"], f"a{suffix}") for suffix in reading.SUFFIXES)


@pytest.mark.parametrize("page", sorted((ROOT / "site" / "docs" / "gallery").glob("*.md")), ids=lambda page: page.stem)
def test_it_confirms_what_derivgen_writes(cli, page):
    found = links.proofread(cli("expand", page).out).links
    assert len(found) > 20
    # Two links use an array that is padded with zeros, and one puts in values that are given as whole arrays.
    unchecked = {"5-indices": 2, "6-recurrences": 1}.get(page.stem, 0)
    assert [link.verdict for link in found if link.verdict != "confirmed"] == ["unchecked"] * unchecked


def test_planted_slips_are_reported_once_at_their_line():
    text = proofreading_speed.notes(10)
    assert verdicts(text) == ["confirmed"] * 10
    assert planted_slips.run({Path("a.md"): text}, 10) == ({"reported": 10}, [])


def test_a_slice_of_the_fuzzing():
    assert fuzz.fuzz(60, 1) >= 60

import re
from pathlib import Path

from derivgen.proofread.context import knowledge, sentences
from derivgen.proofread.files import pieces, preambles

PAGE = (Path(__file__).parents[2] / "site" / "docs" / "proofreading.md").read_text("utf-8")


def test_the_report_that_the_manual_shows(cli, tmp_path, monkeypatch):
    notes, session = re.findall(r"(?ms)^```(?:markdown|console)\n(.*?)^```$", PAGE)
    monkeypatch.chdir(tmp_path)
    Path("notes.md").write_text(notes, "utf-8")
    assert cli("proofread", "notes.md").out == session.partition("\n")[2]


def test_the_stated_limits_are_the_real_ones():
    words = " ".join(PAGE.split())
    assert f"over {sentences.LONGEST_FORMULA:,} symbols" in words
    assert f"makes over {pieces.MOST_EXPANSION:,}." in words
    assert f"nearest {knowledge.MOST_KEPT} equations" in words
    assert f"{preambles.MOST_FILES} files" in words

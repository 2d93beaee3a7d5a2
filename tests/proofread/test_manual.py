import re
from pathlib import Path

PAGE = (Path(__file__).parents[2] / "site" / "docs" / "proofreading.md").read_text("utf-8")


def test_the_report_that_the_manual_shows(cli, tmp_path, monkeypatch):
    notes, session = re.findall(r"(?ms)^```(?:markdown|console)\n(.*?)^```$", PAGE)
    monkeypatch.chdir(tmp_path)
    Path("notes.md").write_text(notes, "utf-8")
    assert cli("proofread", "notes.md").out == session.partition("\n")[2]

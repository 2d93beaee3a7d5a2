"""The manual's lesson is one chapter: nothing is said twice, and the site and the PDFs count alike."""

import re
import shutil
from collections import Counter
from html import unescape
from pathlib import Path

import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config

from derivgen.documents.book import open_book
from derivgen.documents.handout import LINE_WIDTHS
from derivgen.documents.notices import Log
from derivgen.documents.problems import Settings
from derivgen.render.view import build_view
from derivgen.render.words import as_text

DOCS = Path(__file__).parent.parent.parent / "site" / "docs"
LESSON = DOCS / "lesson.md"


@pytest.fixture(scope="module")
def web_page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lesson")
    (folder / "docs").mkdir()
    shutil.copy(LESSON, folder / "docs" / "index.md")
    (folder / "mkdocs.yml").write_text("site_name: A\nstrict: true\nplugins: [derivgen: {prose_math: true}]")
    build(load_config(str(folder / "mkdocs.yml")))
    return (folder / "site" / "index.html").read_text("utf-8")


def numbers_in_the_margin(pdf):
    found = []
    for page in pdf.pages:
        edge = (page.width + LINE_WIDTHS["a4"] * 72 / 72.27) / 2
        words = page.extract_words()
        found += [word["text"] for word in words if re.fullmatch(r"\(\d+\)", word["text"]) and word["x1"] > edge - 3]
    return found


def test_no_line_and_no_sentence_is_printed_twice():
    book, (chapter,) = open_book([LESSON], Settings(), Log())
    printed = Counter()
    for entry in chapter.entries:
        view = build_view(book.derivation(entry), placement=book.placement(entry))
        left = None
        for line in view.lines:
            left = line.left.tex if line.left else left
            printed[left, line.right.tex] += 1
        for words in (view.conventions, *(section.notes for section in view.sections)):
            printed.update(sentence for sentence in as_text(words).split(". ") if re.search("[Hσ]|layout", sentence))
    assert len(printed) > 50
    assert [said for said, count in printed.items() if count > 1] == []


@pytest.mark.parametrize("before", [[], [DOCS / "chapters.md"]], ids=["alone", "in a course"])
def test_the_site_and_the_pdf_have_the_same_numbers(cli, engine, read_pdf, web_page, before):
    numbers = re.findall(r'class="derivgen-number"[^>]*>(\(\d+\))<', web_page)
    assert numbers == [f"({number})" for number in range(1, 15)]
    assert cli("handout", *before, LESSON, "-o", "a.pdf", "--engine", engine).status == 0
    pdf = read_pdf("a.pdf")
    assert numbers_in_the_margin(pdf)[-14:] == numbers  # the last is in a solution, at the end
    citations = re.findall(r"(\w+) <a href=\"#[^\"]*\">(\(\d+\))</a>", unescape(web_page))
    assert len(citations) > 15
    assert [cited for cited in citations if "".join(cited) not in pdf.text] == []

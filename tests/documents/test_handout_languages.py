"""Handouts in other languages and scripts."""

from pathlib import Path

import pytest

from derivgen.documents.handout import engines, letters
from derivgen.documents.handout.languages import language_of

SENTENCES = {
    "ru": "Производная этой функции равна нулю",
    "uk": "Похідна цієї функції і її графік є тут",
    "el": "Η παράγωγος είναι μηδέν",
    "zh": "这个函数的导数是零",
    "ja": "この関数の導関数はゼロです",
    "ko": "이 함수의 도함수는 영입니다",
    "ar": "مشتقة هذه الدالة تساوي صفرا",
    "fa": "مشتق این تابع یک چیز کوچک است",
    "he": "הנגזרת של הפונקציה היא אפס",
    "hi": "इस फलन का अवकलज शून्य है",
    "vi": "Đạo hàm của hàm số được tính như ở trước",
    "tr": "Değişkenin türevi sıfırdır",
    "pl": "Pochodną tę łatwo obliczyć, gdyż są stałe",
    "de": "Die Größe für die Änderung ändert sich",
    "en": "Łukasz Müller writes θ for the weights",
}


@pytest.mark.parametrize("language", SENTENCES)
def test_the_language_is_told_from_the_text(language):
    assert language_of(SENTENCES[language]) == language
    assert language_of(SENTENCES[language], "pt-BR") == "pt"


@pytest.mark.needs("pdflatex", "typst", "pdfplumber", "font:Noto Serif CJK SC", "font:Noto Naskh Arabic")
def test_the_engine_that_has_the_script_is_chosen(cli, write, read_pdf):
    pages = [write(f"{code}.md", rf"{text} $x_\text{{{text[:2]}}}$") for code, text in SENTENCES.items()]
    assert cli("handout", *pages, "-o", "a.pdf", "--strict") == (0, "", "")
    pdf = read_pdf("a.pdf")
    assert all(SENTENCES[code].replace(" ", "") in pdf.text for code in ("ru", "el", "zh", "ja", "ko", "vi", "tr"))
    [page] = pdf.pages
    first = {code: next(char for char in page.chars if char["text"] == SENTENCES[code][3]) for code in ("zh", "he")}
    assert first["zh"]["x0"] < page.width / 2 < first["he"]["x0"]
    assert "NotoSerifCJK" in first["zh"]["fontname"]
    assert not any("Mono" in char["fontname"] for char in page.chars)


@pytest.mark.needs("pdflatex", "typst", "pdfplumber")
def test_latex_keeps_a_language_whose_letters_it_has(cli, write, read_pdf):
    assert cli("handout", write("a.md", f"{SENTENCES['pl']} ↓ ⊕"), "-o", "a.pdf") == (0, "", "")
    assert "TeX" in read_pdf("a.pdf").document.metadata["Producer"]


@pytest.mark.needs("typst")
def test_with_no_font_it_says_which_to_install(cli, write, monkeypatch):
    undrawable = letters._undrawable
    monkeypatch.setattr(letters, "_undrawable", lambda text, system_fonts: undrawable(text, system_fonts=False))
    page = write("a.md", "One\n\n" + SENTENCES["zh"] * 100)
    status, _, err = cli("handout", page, "-o", "a.pdf")
    assert (status, len(err.splitlines()), Path("a.pdf").exists()) == (1, 1, False)
    assert err.startswith("a.md:3:1: no font")
    assert "Install the font Noto Serif CJK (on Debian: fonts-noto-cjk)" in err


@pytest.mark.needs("pdflatex", "pdfplumber")
def test_latex_alone_is_honest(cli, write, read_pdf, monkeypatch):
    page = write("a.md", f"# {SENTENCES['zh']}\n\n" + f"{SENTENCES['zh']}\n\n" * 9)
    status, _, err = cli("handout", page, "-o", "a.pdf", "--engine", "latex")
    assert (status, err.count("LaTeX's fonts lack")) == (0, 1)
    assert "[U+8FD9]" in read_pdf("a.pdf").text
    assert cli("handout", page, "-o", "a.tex").err.count("LaTeX's fonts lack") == 1
    assert SENTENCES["zh"] in Path("a.tex").read_text("utf-8")
    monkeypatch.setattr(engines, "is_installed", lambda engine: engine == "latex")
    assert cli("handout", page, "-o", "b.pdf").status == 1

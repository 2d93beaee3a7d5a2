"""Pictures and layout, measured in the PDFs of both engines."""

import re
from base64 import b64encode
from itertools import pairwise
from pathlib import Path

import pytest
from PIL import Image

from derivgen.documents.handout import LINE_WIDTHS

SVG = '<svg width="90" height="20"><text y="15">12&nbsp;</text><text x="50" y="15">34</text></svg>'


@pytest.fixture
def printed(cli, write, engine, read_pdf):
    def made(markdown, *words):
        status, _, err = cli("handout", write("a.md", markdown), "-o", "a.pdf", "--engine", engine, *words)
        assert status == 0, err
        return read_pdf("a.pdf"), err

    return made


def word(page, text):
    return next(each for each in page.extract_words() if each["text"].startswith(text))


def long_rules(page):
    drawn = (*page.lines, *page.rects, *page.curves)
    return sorted((each for each in drawn if each["width"] > 300), key=lambda each: each["top"])


@pytest.mark.needs("typst")
def test_pictures_are_known_by_their_content(printed):
    picture = Image.new("RGB", (40, 20), "grey")
    kinds = {"jpeg.png": "JPEG", "png.jpg": "PNG", "a.gif": "GIF", "a.webp": "WEBP", "a.bmp": "BMP", "bare": "PNG"}
    for name, kind in kinds.items():
        picture.save(name, kind)
    turned = Image.Exif()
    turned[0x0112] = 6
    picture.save("turned.jpg", exif=turned)
    names = [
        *kinds,
        "/png.jpg",
        "\\png.jpg",
        f"data:image/png;base64,{b64encode(Path('bare').read_bytes()).decode()}",
        "turned.jpg",
    ]
    pdf, err = printed("\n\n".join([*(f"![]({name})" for name in names), SVG]))
    assert err == ""
    assert [round(image["width"]) for image in pdf.pages[0].images] == [30] * 9 + [15]
    assert word(pdf.pages[0], "34")["x0"] - word(pdf.pages[0], "12")["x1"] > 15


def test_a_bad_picture_is_a_placeholder_and_with_strict_an_error(printed, cli, write, engine):
    Image.effect_noise((99, 99), 50).save("whole.png")
    Path("cut.png").write_bytes(Path("whole.png").read_bytes()[:2000])
    write("text.png", "text")
    write("open.svg", "<svg><g></svg>")
    write("false.pdf", "%PDF-1.4\n%%EOF")
    names = ["cut.png", "text.png", "open.svg", "false.pdf", "none.png", "https://example.org/a.png"]
    pdf, err = printed("\n\n".join(f"![plot{n}]({name})" for n, name in enumerate(names)))
    assert all(f"[plot{n}]" in pdf.text for n in range(len(names)))
    assert all(f"a.md:{line}:1: warning: the image" in err for line in (1, 3, 5, 7))
    assert cli("handout", "a.md", "-o", "b.pdf", "--engine", engine, "--strict").status == 1
    assert not Path("b.pdf").exists()


def test_a_derivation_is_set_off_and_its_reasons_are_near(printed):
    page = printed("Before\n\n```derive: d/dx x^2 exp(x)\n```\n\nAfter")[0].pages[0]
    above, below = long_rules(page)
    box = max(
        (each for each in (*page.lines, *page.rects, *page.curves) if 20 < each["width"] < 99),
        key=lambda each: each["bottom"],
    )
    assert 4 < word(page, "Differentiate")["top"] - above["top"] < 12
    assert box["bottom"] + 3 < below["bottom"] < word(page, "After")["top"] - 6
    assert 10 < word(page, "factor")["x0"] - box["x1"] < 110


def test_a_result_stays_with_the_line_above_it_and_the_closing_rule(cli, write, engine, read_pdf):
    """Each derivation starts lower on its page than the last, so that a page would end at each of its lines."""
    for lines in range(22, 34):
        write(f"docs/{lines}.md", "Filler\\\n" * lines + "end\n\n```derive: d/dx x^2 exp(x)\n```")
    assert (
        cli("handout", write("mkdocs.yml", "site_name: S"), "-o", "a.pdf", "--engine", engine, "--paper", "a5").status
        == 0
    )
    pdf = read_pdf("a.pdf")
    ends = [(page, text) for page, text in zip(pdf.pages, pdf.texts, strict=True) if "factor" in text]
    assert len(ends) == 12
    assert 0 < sum("Filler" in text for _, text in ends) < 12
    for page, text in ends:
        assert "exponential" in text
        assert long_rules(page)[-1]["bottom"] > word(page, "factor")["bottom"]


@pytest.mark.parametrize("line", ["- {}", "| {} |"])
def test_tall_neighbours_stay_apart(printed, line):
    rows = "\n".join([line.format(r"$\dfrac{1}{8}$")] * 3)
    page = printed(rows if line[0] == "-" else f"| a |\n|---|\n{rows}")[0].pages[0]
    baselines = [page.height - each["matrix"][5] for each in page.chars if each["text"] in "18"][:6]
    digit = 6.7
    assert all(lower - digit - upper > 1.9 for upper, lower in pairwise(baselines))


@pytest.mark.parametrize("markdown", ["```python\ndef f(): return 'a'\n```", "```derive: d/dx x^2\ncode: numpy\n```"])
def test_code_is_highlighted(printed, markdown):
    page = printed(markdown)[0].pages[0]
    words = page.extract_words(extra_attrs=["non_stroking_color"])
    red, green, _ = next(each for each in words if each["text"] == "return")["non_stroking_color"]
    assert red > 2 * green


def test_html_tables_and_figures(printed):
    Image.new("RGB", (4000, 20)).save("wide.png")
    pdf, err = printed(
        "<table><caption>Sizes</caption><tr><th colspan=2>Both<tr><td rowspan=2>one<br>two<td><ul><li>three</ul>"
        "<tr><td>four</table>\n\n![A line](wide.png){#fig-a}\n\nSee @fig-a.\n\nA few words\n![](wide.png)"
    )
    page = pdf.pages[0]
    assert err == ""
    assert word(page, "four")["x0"] > word(page, "one")["x1"]
    assert word(page, "two")["top"] > word(page, "one")["bottom"]
    assert "Figure1:AlineSeeFigure1." in pdf.text
    assert pdf.past_the_margin(LINE_WIDTHS["a4"]) == []


def test_anything_may_stand_inside_anything(printed):
    pdf, err = printed(
        "<h1>\n<span></span>\nOne\n</h1>\n\n<u>two $a + b$</u> *three\n<!-- c -->\n<a name=d></a>\nfour*[^n]\n\n"
        "| $\\begin{aligned}a &= b\\end{aligned}$ |\n|---|\n| five |\n\n[^n]: Code:\n\n    ```\n    6 % 7\n    ```"
    )
    assert err == ""
    assert all(part in pdf.text.replace("\xa0", "") for part in ("One", "two", "threefour", "five", "6%7"))


def test_formulas_taller_than_a_page_lose_no_row(printed, read_pdf):
    rows = r" \\ ".join(f"{number} & x" for number in range(100, 170))
    forms = [
        r"$$\begin{array}{rl}%s\end{array}$$",
        r"$$\begin{pmatrix}%s\end{pmatrix}$$",
        r"$\begin{array}{ll}%s\end{array}$",
    ]
    pdf, err = printed("\n\n".join(form % rows for form in forms))
    assert err == ""
    assert pdf.text.count("169") == 3
    assert pdf.past_the_margin(LINE_WIDTHS["a4"]) == []


def test_a_table_wider_than_the_line_keeps_its_cells_apart(printed):
    numbers = [f"0.1234{number}" for number in range(10, 24)]
    pdf, err = printed(f"|{'a|' * 14}\n|{'-|' * 14}\n|{'|'.join(numbers)}|\n\n$\\frac{{{'+'.join('8' * 45)}}}{{2}}$")
    assert err == ""
    assert set(numbers) <= {each["text"] for each in pdf.pages[0].extract_words()}
    assert pdf.past_the_margin(LINE_WIDTHS["a4"]) == []


def test_a_derivation_may_span_columns(printed):
    pdf, _ = printed("<table><tr><td colspan=2>\n\n```derive: d/dx x^2\n```\n\n<tr><td>left<td>right</table>")
    assert "powerrule" in pdf.text


def eights(count):
    return "+".join("8" * count)


@pytest.mark.parametrize(
    "markdown",
    [
        rf"$$\frac{{{eights(90)}}}{{2}}$$",
        rf"$$y &= \sqrt{{{eights(90)}}} \tag{{1}} \\ &= 0$$",
        rf"See $\sqrt{{{eights(90)}}}$.",
        r"$$\begin{pmatrix}" + r"8 \\" * 150 + r"\end{pmatrix}$$",
        f"|{'a|' * 30}\n|{'-|' * 30}\n|{'888888|' * 30}",
    ],
    ids=["display", "rows", "inline", "tall", "table"],
)
def test_what_is_shrunk_past_reading_gets_a_warning(printed, markdown):
    pdf, err = printed(f"Words.\n\n{markdown}\n")
    said = re.fullmatch(r"a.md:3:1: warning: this \w+ is shrunk to about (\d+)% to fit, which is too small .*\n", err)
    size = next(char["size"] for char in pdf.pages[0].chars if char["text"] == "8")
    assert int(said[1]) / 10 == pytest.approx(size, abs=1)


def test_what_is_broken_or_shrunk_a_little_gets_no_warning(printed):
    assert printed(rf"$${eights(90)}$$" "\n\n" rf"$$\frac{{{eights(35)}}}{{2}}$$")[1] == ""


def test_a_derivation_that_cannot_fit_gets_a_warning(printed):
    _, err = printed(f"Words.\n\n```derive\nd/dx x^2; display: x = \\text{{{'word ' * 50}}}\n```\n")
    assert re.search(r"a.md:3:1: warning: (a line of this derivation is shrunk|this runs \d+ pt past)", err)

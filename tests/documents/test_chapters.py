"""Fences that use and cite each other, in `check`, `expand` and `snippets`."""

import re
import subprocess
from pathlib import Path

import pytest

from derivgen.cli import main
from derivgen.documents.book import edited, open_book
from derivgen.documents.notices import Log
from derivgen.documents.problems import Settings


def fence(*lines):
    return "```derive\n" + "\n".join(lines) + "\n```\n\n"


MODEL = fence("z = w*x + b", "L = (z - y)^2", "id: net")
SLOPES = fence("uses: net", "wrt: w, b", "id: slopes")
SQUARE = fence("d/dx x^2", "id: square", "number: true")
CUBE = fence("d/dx x^3", "id: cube", "number: true")


@pytest.fixture
def told(capsys):
    """The first line of each error and warning of a command."""

    def run(*arguments):
        main([*map(str, arguments)])
        lines = capsys.readouterr().err.splitlines()
        return [line for line in lines if re.match(r"\S+:\d+:\d+: (?!hint)", line)]

    return run


@pytest.fixture
def expanded(capsys):
    def run(*arguments):
        assert main(["expand", *map(str, arguments)]) == 0
        return capsys.readouterr().out

    return run


def numbered(path, **settings):
    book, (chapter,) = open_book([path], Settings(), Log())
    return edited(chapter.text, book.edits(chapter, **settings)[0])


def used_files(*paths):
    book, chapters = open_book(map(Path, paths), Settings(), Log())
    return [used.chapter.path.name for used in book.ancestors(chapters[0].entries[0])]


def test_an_id_is_looked_for_on_the_page_in_the_site_in_the_run_and_beside_the_page(write):
    write("mkdocs.yml", "plugins: [derivgen]")
    for name in ("docs/deep/site.md", "run/run.md", "loose/beside.md"):
        write(name, MODEL)
    assert used_files(write("docs/page.md", SLOPES), "run") == ["site.md"]
    assert used_files(write("docs/page.md", SLOPES + MODEL), "run") == ["page.md"]
    assert used_files(write("loose/page.md", SLOPES), "run") == ["run.md"]
    assert used_files("loose/page.md") == ["beside.md"]


def test_a_problem_file_is_used_by_its_id_or_through_the_fence_that_shows_it(write):
    write("net.derive", "z = w*x + b\nL = (z - y)^2\nid: net")
    assert used_files(write("page.md", SLOPES)) == ["net.derive"]
    write("model.md", fence("file: net.derive"))
    assert used_files("page.md") == ["model.md"]


def test_a_model_that_no_page_shows_is_stated_where_it_is_used(write, expanded):
    write("net.derive", "z = w*x + b\nL = (z - y)^2\nid: net")
    assert "z = w x + b" in expanded(write("page.md", SLOPES)).replace("&", "")


def test_derive_finds_what_a_problem_uses(write, capsys):
    write("model.md", MODEL)
    assert main(["derive", "uses: net; dL/db"]) == 0
    assert "2(z − y)" in capsys.readouterr().out


def test_each_faulty_link_is_named_at_its_place(write, told):
    write("a.md", MODEL)
    write("b.md", MODEL + fence("y = x +", "id: broken"))
    write("c.md", fence("uses: net", "dL/dw") + fence("uses: brokn", "dy/dx") + fence("uses: broken", "dy/dx"))
    assert told("check", "c.md") == [
        "c.md:2:7: the id `net` is ambiguous: 2 fences have it, in a.md and b.md. "
        "Give the one that is meant an id of its own",
        "c.md:7:7: no fence has the id `brokn`. Did you mean `broken`?",
        "c.md:12:7: this uses `broken` in b.md, which has an error",
    ]


def test_a_circle_is_an_error_in_each_of_its_fences(write, told):
    write("a.md", fence("uses: b", "u = x^2", "id: a") + fence("uses: c", "u = x", "id: c"))
    write("b.md", fence("uses: a", "v = x^2", "id: b"))
    assert [line.partition(". ")[0] for line in told("check", ".")] == [
        "a.md:2:7: `uses:` runs in a circle: `a` → `b` → `a`",
        "a.md:8:7: `uses:` runs in a circle: `c` → `c`",
        "b.md:2:7: `uses:` runs in a circle: `a` → `b` → `a`",
    ]


def test_two_fences_of_one_id_are_never_taken_for_each_other(write, told):
    write("a.md", MODEL + SLOPES)
    write("b.md", fence("u = p*q", "id: net") + fence("uses: net, slopes", "du/dp"))
    assert "two fences with the id `net`, in b.md and a.md" in told("check", "b.md")[0]


def test_a_chain_longer_than_the_stack_does_not_recurse(write, told):
    links = [fence(f"uses: f{n + 1}", f"u{n} = x", f"id: f{n}") for n in range(1500)]
    messages = told("check", write("a.md", "".join(links)))
    assert len(messages) == 1500
    assert messages[0].endswith("this uses `f1`, which has an error")
    assert "no fence has the id `f1500`" in messages[-1]


def test_citations_print_numbers_and_titles(write):
    write("other.md", f"# The *rules*\n\n{CUBE}")
    fences = SQUARE + fence("L = a*b", "wrt: a, b", "id: two", "number: true")
    fences += fence("d/dx x^4", "id: plain", "title: A [fourth] power")
    cited = "[](#square) [](#two) [](#two:b) [](#plain) [](#rest) [](other.md#cube) [own](#square) `[](#square)`"
    assert numbered(write("a.md", f"{cited}\n\n{fences}## Rest\n")).partition("\n")[0] == (
        "[(1)](#square) [(2)–(3)](#two) [(3)](#two:b) [A &#91;fourth&#93; power](#plain) [Rest](#rest) "
        "[(1)](other.md#cube) in “The rules” [own](#square) `[](#square)`"
    )


def test_a_vain_citation_and_a_headings_id_are_warnings(write, told):
    write("other.md", CUBE)
    page = f"# Square\n\n{SQUARE}See [](#sqare),\n[](#cubs), [](#square:y) and [](none.md#a).\n\n    [](#code)\n"
    assert [line.replace(" warning:", "") for line in told("check", write("a.md", page))] == [
        "a.md:5:5: the id square is a heading's too, so a link to it may lead there. Choose another",
        "a.md:9:5: nothing on any page has the id sqare. Did you mean square?",
        "a.md:10:1: nothing on any page has the id cubs. Did you mean cube?",
        "a.md:10:12: nothing on any page has the id square:y. Use square:x",
        "a.md:10:30: there is no page none.md. Name its Markdown file, from this page",
    ]


@pytest.mark.parametrize(
    ("display", "tagged", "following"),
    [
        (r"$$a = b$$", r"$$a = b$$", 2),
        (r"\begin{equation}a\end{equation}", r"\begin{equation}a \tag{2}\end{equation}", 3),
        ("$$\na \\label{x}\n$$", "$$\na \\label{x} \\tag{2}\n$$", 3),
        (r"$$a \tag{2}$$", r"$$a \tag{2}$$", 3),
        (r"$$a \tag{A}$$", r"$$a \tag{A}$$", 2),
        (r"\begin{align*}a \\ b\end{align*}", r"\begin{align*}a \\ b\end{align*}", 2),
        (
            r"\begin{align}a \\ b \notag \\ \begin{cases}c \\ d\end{cases} \\ \end{align}",
            r"\begin{align}a \tag{2} \\ b \notag \\ \begin{cases}c \\ d\end{cases} \tag{3} \\ \end{align}",
            4,
        ),
        ("> \\begin{gather}\n> a % so\n> \\end{gather}", "> \\begin{gather}\n> a \\tag{2} % so\n> \\end{gather}", 3),
        (r"\begin{eqnarray}a \\[2pt] \end{eqnarray}", r"\begin{eqnarray}a \tag{2} \\[2pt] \end{eqnarray}", 3),
        (*[r"$$\begin{array}{c}\begin{align}a \\ b\end{align}\end{array}$$"] * 2, 2),
        (r"`\begin{equation}a\end{equation}`", r"`\begin{equation}a\end{equation}`", 2),
    ],
)
def test_displays_in_the_prose_share_the_count(write, display, tagged, following):
    page = write("a.md", f"{SQUARE}{display}\n\n{CUBE}[](#cube)")
    assert numbered(page) == f"{SQUARE}{tagged}\n\n{CUBE}[({following})](#cube)"


@pytest.mark.parametrize("end", ["\r", "\r\n", "  \n"])
def test_line_ends_change_no_number(write, end):
    page = f"Rest\n----\n\n$$\na \\label{{x}}\n$$\n\n{CUBE}[](#cube) [](#rest)".replace("\n", end)
    assert numbered(write("a.md", page)).endswith("[(2)](#cube) [Rest](#rest)")


def test_a_page_with_no_numbered_result_keeps_its_displays(write):
    page = write("a.md", r"\begin{equation}a\end{equation}")
    assert "tag" not in numbered(page)
    assert r"\tag{1}" in numbered(page, tag_displays=True)


def test_a_tag_and_a_label_in_a_fence_are_kept(write):
    marked = fence(r"z = w x + b \tag{1}", r"L = z^2 \label{eq:loss}", "id: net")
    text = numbered(write("a.md", SQUARE + marked + r"[](#square) [](#net:z) \eqref{eq:loss} $a = \eqref{eq:loss}$"))
    assert text.endswith(r"[(2)](#square) [(1)](#net:z) [(3)](#net:L) $a = \text{(3)}$")


@pytest.mark.parametrize("math", ["dollars", "github"])
def test_expand_writes_numbers_anchors_and_links(write, expanded, math):
    step = fence("uses: slopes", "at: w = 1, b = 0, x = 2, y = 1", "number: false")
    text = expanded(write("a.md", f"By [](#slopes:b).\n\n{MODEL}{SLOPES}{step}"), "--number", "--math", math)
    assert text.startswith("By [(4)](#slopes:b).")
    assert re.findall(r"\\qquad \\text\{\((\d)\)\}", text) == ["1", "2", "3", "4"]
    anchors = re.findall(r'<a id="(.*?)">', text)
    assert len(set(anchors)) == len(anchors)
    assert {"net", "slopes", *re.findall(r"\]\(#(.*?)\)", text)} <= set(anchors)


def test_expand_may_write_beside_its_page_again_but_not_over_a_page_that_it_uses(write):
    write("model.md", MODEL)
    write("a.md", SLOPES)
    assert [main(["expand", "a.md", "-o", name]) for name in ("out.md", "out.md")] == [0, 0]
    with pytest.raises(SystemExit):
        main(["expand", "a.md", "-o", "model.md"])


def test_a_convention_is_said_once_where_a_reader_sees_it(write, expanded):
    jacobian = fence("x in R^n; A in R^(m x n); y = A @ x; dy/dx")
    folded = '??? note "More"\n\n' + "".join(f"    {line}\n" for line in jacobian.splitlines())
    exercise = jacobian.replace("dy/dx", "dy/dx; exercise: true")
    assert expanded(write("a.md", jacobian * 3)).count("layout") == 1
    assert expanded(write("a.md", folded + exercise + jacobian * 2)).count("layout") == 3


@pytest.mark.parametrize("fault", ["expect: 3*x", "expect: ?"])
def test_a_fault_inside_a_problem_file_points_there(write, told, fault):
    write("a.derive", f"y = x^2\ndy/dx\n{fault}")
    [message] = told("check", write("a.md", fence("file: a.derive")))
    assert re.match(r"a\.derive:3:9: ", message)


@pytest.mark.needs("pdflatex", "pdfplumber")
@pytest.mark.parametrize("packages", ["amsmath,amssymb", "amsmath,amssymb,hyperref"])
def test_snippets_take_the_documents_own_equation_numbers(write, read_pdf, packages):
    model = MODEL.replace("x + b", r"x + b \tag{M} \label{eq:score}")
    write("a.md", model + SLOPES + fence("d/dx x^4", "id: plain", "number: false"))
    write("b.md", fence("uses: slopes", "J = L + w^2", "dJ/dw", "id: penalty"))
    assert main(["snippets", "a.md", "b.md", "-d", ".", "--number"]) == 0
    inputs = "".join(rf"\input{{{name}}}" for name in ("net", "slopes", "plain", "penalty"))
    cited = ["eq:score", "derivgen:net:L", "derivgen:slopes", "derivgen:slopes:b", "derivgen:penalty", "last"]
    write(
        "main.tex",
        rf"\documentclass{{article}}\usepackage{{{packages}}}\numberwithin{{equation}}{{section}}\begin{{document}}"
        rf"\section{{A}}\begin{{equation}}a\end{{equation}}{inputs}\begin{{equation}}b\label{{last}}\end{{equation}}"
        rf"See {''.join(map(r'@eqref{{{}}}'.format, cited))} in @ref{{derivgen:plain}}.\end{{document}}".replace(
            "@", "\\"
        ),
    )
    for _ in range(2):
        run = subprocess.run(["pdflatex", "-halt-on-error", "main.tex"], capture_output=True, text=True, check=True)
    assert not re.search("undefined|multiply|Overfull|same identifier", run.stdout)
    text = read_pdf("main.pdf").text
    assert "See(M)(1.2)(1.3)(1.4)(1.5)(1.6)in1." in text
    assert text.count("(1.3)") >= 3  # at its line, where the penalty cites it, and in the last sentence


LABELLED = "# Model\n\n" + fence("z = w*x + b", r"L = (z - y)^2 \label{eq:loss}", "id: net", "number: true")


def test_an_id_or_a_label_that_one_other_page_has_is_cited_there(write, told):
    write("model.md", LABELLED)
    page = write("a.md", r"[ ](#net:z) \eqref{eq:loss} $a = \eqref{eq:loss}$")
    cited = ["[(1)](model.md#net:z) in “Model”", "[(2)](model.md#net:L) in “Model”", r"$a = \text{(2) in “Model”}$"]
    assert numbered(page) == " ".join(cited)
    write("twin.md", LABELLED)
    ambiguous = "a.md:1:1: warning: net:z is ambiguous: it is in model.md and twin.md. Write [](model.md#net:z)"
    assert told("check", page) == [ambiguous]


def test_a_note_cites_as_the_prose_does(write, told, expanded):
    write("model.md", LABELLED)
    page = write(
        "a.md", fence("uses: net", "wrt: w", "id: slope", r"note: By [](#net), \eqref{eq:loss}, \eqref{gone}.")
    )
    assert told("check", page) == ["a.md:5:37: warning: no numbered line has the label gone"]
    said = "By [(1)](model.md#net:z)–[(2)](model.md#net:L) in “Model”, [(2)](model.md#net:L) in “Model”,"
    assert said in expanded(page)
    assert main(["snippets", "a.md", "model.md", "-d", "."]) == 0
    cited = r"By \eqref{derivgen:net:z}--\eqref{derivgen:net:L}, \eqref{eq:loss}, \eqref{gone}."
    assert cited in Path("slope.tex").read_text().replace(r"\textendash{}", "--")


def test_code_that_is_left_open_does_not_hide_a_fence(write, told):
    (message,) = told("check", write("a.md", f"```python\nx = 1\n\n{SQUARE}"))
    assert message.startswith("a.md:") and "The code block on line 1 is not closed" in message
    assert not told("check", write("a.md", f"````python\n{SQUARE}````\n\n```text\n{SQUARE}"))


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("uses: #net", "with no `#`"),
        ("uses: net\nnumber: 3.1", r"put `\tag{...}` after a formula"),
        ("uses: net\ntitle: |\n  Slopes", "a title stands on the line of `title:`"),
        ("uses: net\ndL/dw\nnote: One\nand two", "indent it"),
        ("uses: net\ny is positive", "Write `assume: y is positive`"),
        ("uses: net\ny one-hot", "Write `assume: y one-hot`"),
        ("uses: net\nJ = 2L \\label{a}\nK = 2J \\label{a}", "the label a is used twice"),
        ("uses: a.md#net", "Write the id alone"),
        ("uses: net\nnote:\n  z: So.", "note on z:"),
    ],
)
def test_a_near_guess_is_shown_the_way(write, told, line, advice):
    (message,) = told("check", write("a.md", MODEL + fence(line, "wrt: w")))
    assert advice in message

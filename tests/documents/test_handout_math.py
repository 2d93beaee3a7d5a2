"""An author's formulas in both engines, read back from the PDF."""

import json
import re
import subprocess
import unicodedata
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest

from derivgen.documents.handout import LINE_WIDTHS, engines
from derivgen.documents.handout.maths import fitting
from derivgen.errors import DerivgenError
from derivgen.render.tex import read_formula
from derivgen.render.tex.latex import to_tex

# The names of all the commands and environments that the two renderers take by default.
LISTS = r"""
const katex = require("fs").readFileSync("katex/dist/katex.mjs", "utf8").replace(/export \{[^}]*\};?/, "");
const [commands, environments] = new Function(
    katex + ";return [Object.keys({...symbols.math, ..._functions, ..._macros}), Object.keys(_environments)]")();
const extras = "action amscd bbox boldsymbol braket cancel color enclose extpfeil html unicode verb".split(" ");
require("./mathjax").init({
    loader: {load: ["input/tex", ...extras.map(name => "[tex]/" + name)]}, tex: {packages: {"[+]": extras}},
}).then(mathjax => {
    const names = kind => [...mathjax.startup.input[0].parseOptions.handlers.get(kind)._configuration]
        .flatMap(({item}) => [...(item.map?.keys() ?? [])]);
    commands.push(...names("macro").map(name => "\\" + name.replace(/^\\/, "")));
    console.log(JSON.stringify([commands, [...environments, ...names("environment")]]));
});
"""
SHADES = re.compile(r"\\(?:(?:blue|gold|gray|green|maroon|mint|purple|red|teal)[A-I]|ka[A-Z]\w+)")  # Khan Academy's own
REFUSED = r"""\bgroup \egroup \errmessage \futurelet \includegraphics \minCDarrowheight \minCDarrowwidth \mmlToken
\show""".split()
USES = {  # of the commands that letters in braces do not suit
    **{name: rf"\{name}{{1pt}}{{1pt}}{{1pt}}" for name in ("Rule", "Space", "rule")},
    **{name: rf"\{name}1pt{{x}}" for name in ("lower", "moveleft")},
    **{name: rf"{{x\{name}()1pt y}}" for name in ("abovewithdelims", "atopwithdelims", "overwithdelims")},
    **{name: rf"\text{{\{name}{{o}}}}" for name in "H c r u v".split()},
    **dict.fromkeys(["left", "middle", "right"], r"\left(x\middle|y\right)"),
    **dict.fromkeys(["begin", "end"], r"\begin{matrix}x\end{matrix}"),
    "buildrel": r"\buildrel x\over=",
    "char": r"\char65",
    "genfrac": r"\genfrac(){0pt}{}xy",
    "root": r"\root x\of y",
    "sideset": r"\sideset{_x}{^y}\sum",
    "tmspace": r"\tmspace+{1mu}{1em}",
    "toggle": r"\toggle xy\endtoggle",
    "unicode": r"\unicode{x2264}",
    "verb": r"\verb|x|",
    "ref": "",  # these need a label
    "eqref": "",
}
# Each formula, and the letters and digits that it prints.
PRINTS = [
    (r"\mathscr{L} \R \mathbb{E} \mathfrak{g} \mathsf{T} \bm{v}", "LREgTv"),
    (r"\boxed{y = \frac{a+b}{c+d}} \fbox{if $x$} \colorbox{yellow}{hi}", "yabcdifxhi"),
    (r"\cancel{x} \bcancel{y} \cancelto{0}{z} {\color{red} a} \textcolor{#0a0}{b}", "xy0zab"),
    (r"\underbrace{a}_{b} \overset{c}{=} \xrightarrow[d]{e} \xLeftrightarrow{f} \xlongequal[g]{h}", "abcdefgh"),
    (r"\sum_{\substack{i\\ j}} \sideset{_a}{^b}\sum \sqrt[3]{x} {n \choose k}", "ijab3xnk"),
    (r"\begin{array}{c|l} 1 & \begin{align} a &= b \\ &= c \end{align} \end{array}", "1abc"),
    (r"\begin{aligned}[a] &= b \\ [c] &= d\end{aligned}", "abcd"),
    (r"\begin{bmatrix}" + "&".join("abcdefghkmnp") + r"\end{bmatrix}", "abcdefghkmnp"),
    (r"\begin{cases} a & b & c \end{cases} \phantom{z} \pmod{n}", "abcmodn"),
    (r"\begin{CD} A @>f>> B \\ @VgVV @VVhV \\ C @= D \end{CD}", "AfBghCD"),
    (r"\ce{2H2 + O2 ->[heat] 2H2O}", "2H2O2heat2H2O"),
]


@pytest.fixture
def handout(cli, write, engine):
    return lambda markdown, *words: cli("handout", write("a.md", markdown), "-o", "a.pdf", "--engine", engine, *words)


def lines_of(pdf):
    lines = [line["text"] for page in pdf.pages for line in page.extract_text_lines()]
    return [unicodedata.normalize("NFKC", line).replace(" ", "") for line in lines]


@cache
def every_use(node_modules):
    done = subprocess.run(["node", "-e", LISTS], cwd=node_modules, capture_output=True, text=True, check=True)
    commands, environments = json.loads(done.stdout)
    bodies = dict.fromkeys(sorted(environments), r"{c}x\\y") | {"prooftree": r"\AXC{x}\RL{y}\UIC{z}"}
    uses, refused = [rf"\begin{{{name}}}{body}\end{{{name}}}" for name, body in bodies.items()], []
    for name in sorted({name for name in commands if re.fullmatch(r"\\[a-zA-Z]+", name) and not SHADES.match(name)}):
        for arguments in ("", "{x}", "{x}{y}", "{x}{y}{z}", "(", "{1em}", "{1em}{x}", r"{x}{rgb}{0,0,0}"):
            with suppress(DerivgenError):
                read_formula(use := USES.get(name[1:], name + arguments) + " w")
                uses.append(use)
                break
        else:
            refused.append(name)
    return uses, refused


@pytest.mark.needs("npm:katex", "npm:mathjax")
def test_every_command_of_katex_and_mathjax_is_set(handout, node_modules):
    uses, refused = every_use(node_modules)
    assert refused == REFUSED
    assert len(uses) > 1000
    assert all(read_formula(use).mathml for use in uses)
    usable = [use for use in uses if not re.match(r"\\(?:[a-z]?def|let|(?:re)?new|provide|Declare|New)", use)]
    assert handout("\n\n".join(rf"\({use}\)" for use in usable), "--strict") == (0, "", "")


def test_no_argument_is_lost(handout, read_pdf):
    assert handout("".join(f"$${formula}$$\n\nNext\n\n" for formula, _ in PRINTS), "--strict") == (0, "", "")
    text = re.sub(r"\(cid:\d+\)", "", unicodedata.normalize("NFKC", read_pdf("a.pdf").text))
    for (formula, letters), printed in zip(PRINTS, text.split("Next"), strict=False):
        assert all(printed.count(letter) >= letters.count(letter) for letter in letters), formula


def test_rows_stay_apart_and_have_their_numbers(handout, read_pdf):
    page = r"""
See \eqref{two}, $\ref{own}$ and $x \eqref{one}$.

\begin{align} a &= b \label{one} \newline c &= d \nonumber \\ e &= f \label{two} \end{align}

$$\begin{aligned} g &= h \\ &= k \end{aligned} \tag{A} \label{own}$$

$$\begin{eqnarray*} m &=& n \\

p &=& q \end{eqnarray*}$$
"""
    assert handout(page, "--strict") == (0, "", "")
    lines = lines_of(read_pdf("a.pdf"))
    assert lines[:4] == ["See(2),Aandx(1).", "a=b(1)", "c=d", "e=f(2)"]
    assert lines[4:9] == ["g=h", "(A)", "=k", "m=n", "p=q"]


def test_wide_displays_fit_with_their_numbers(handout, read_pdf):
    terms = " + ".join(f"a_{{{number}}} x" for number in range(22))
    displays = [rf"y = {terms} \tag{{7}}", rf"\frac{{{terms}}}{{2}} \tag{{8}}", rf"y &= {terms} \tag{{9}} \\ &= 0"]
    assert handout("".join(f"$${display}$$\n\n" for display in displays), "--strict") == (0, "", "")
    pdf = read_pdf("a.pdf")
    assert pdf.past_the_margin(LINE_WIDTHS["a4"]) == []
    assert all(f"({number})" in pdf.text for number in (7, 8, 9))


def test_a_long_formula_breaks_only_before_an_operator_outside_groups():
    term = r"\frac{a + b}{c} e^{-x} \left(1 + x\right) \cdot -y"
    [table] = fitting.broken(read_formula(f"f = {' + '.join([term] * 6)}").nodes, 200)
    assert len(table.rows) > 2
    assert all(to_tex(row.cells[1]).startswith((r"\quad{} + \frac", r"\quad{} \cdot")) for row in table.rows[1:])
    assert fitting.broken(short := read_formula(term).nodes, 200) == short


def test_bad_formulas_print_as_their_source_after_few_runs(handout, read_pdf, monkeypatch):
    runs, run = [], engines._run
    monkeypatch.setattr(engines, "_run", lambda *arguments: runs.append(arguments) or run(*arguments))
    bad = [r"\first x", r"\frac{a}", r"\begin{nosuch}b\end{nosuch}", r"\second{c}", r"\d x"]
    page = "".join(f"Good $y_{number}$ and **bad ${formula}$**.\n\n" for number, formula in enumerate(bad))
    status, _, err = handout(page)
    assert status == 0
    assert sorted(re.findall(r"a.md:(\d+):1: warning: this formula is printed as its source", err)) == list("13579")
    assert all(formula.replace(" ", "") in read_pdf("a.pdf").text for formula in bad)
    assert len(runs) <= 4
    assert handout(page, "--strict").status == 1


def test_what_only_the_engine_rejects_gives_way(handout, write, read_pdf, engine):
    broken = {"latex": r"$\mathbf{((( body )))}\left($", "typst": "$#nosuch {{ body }}$"}[engine]
    write(f"own/{engine}/markup.toml", f"math = '{broken}'")
    status, _, err = handout("One $a+b$\n\ntwo $c+d$ and\n\n$$e+f$$", "--templates", "own")
    assert (status, re.findall(r"a.md:(\d):1: warning: this formula", err)) == (0, ["1", "3"])
    assert read_pdf("a.pdf").text.startswith("Onea+btwoc+dand")


def test_a_picture_that_the_engine_rejects_gives_way(handout, read_pdf):
    Path("cut.pdf").write_bytes(b"%PDF-1.4\nand no more")
    status, _, err = handout("Text\n\n![A plot](cut.pdf)\n\nMore $x$")
    assert status == 0
    assert err.startswith("a.md:3:1: warning: ")
    assert "Aplot" in read_pdf("a.pdf").text


@pytest.mark.needs("pdflatex", "pdfplumber")
def test_latex_is_given_the_commands_that_only_it_knows(cli, write, read_pdf):
    page = write("a.md", r"$\textsc{ab}$ and $\nosuch{c}$")
    assert "nosuch is not known" in cli("handout", page, "-o", "a.tex").err
    subprocess.run(["pdflatex", "-interaction=batchmode", "a.tex"], check=True, capture_output=True)
    assert read_pdf("a.pdf").text.startswith(r"aband\nosuchc")


def test_warnings_of_one_kind_are_counted(cli, write):
    _, _, err = cli("handout", write("a.md", "$a^b^c$\n\n" * 500 + "$x}$"), "-o", "a.tex")
    assert len(err.splitlines()) == 5
    assert "a.md:7:1: warning: 497 more of this kind, at lines 7, 9, 11," in err


MATHJAX = r"""window.MathJax = {tex: {
  // macros: {own: "wrong"},
  macros: {own: "{\\bf " + 'A}', /* two */ pair: ["(#1, #2)", 2, "x"], made: build(),},
}};"""
KATEX = r"""renderMathInElement(body, {macros: {"\\own": String.raw`\mathbf A`, '\\pair': "(x, #1)"}})"""
HIDDEN = r"""<div hidden>$$\gdef \own {\mathbf A}$$ \(\newcommand{\pair}[1]{(x, #1)}\)</div>"""
YAML = "sphinx:\n  config:\n    mathjax3_config:\n      tex:\n        macros:\n          own: '\\mathbf A'\n"


@pytest.mark.parametrize(
    "files",
    [
        {"mkdocs.yml": "extra_javascript: [js/math.js]", "docs/js/math.js": MATHJAX},
        {"mkdocs.yml": "extra_javascript:\n- path: k.js\n  defer: true", "docs/k.js": KATEX},
        {"mkdocs.yml": "theme: {custom_dir: own}", "own/main.html": f"<script>{MATHJAX}</script>"},
        {"_config.yml": "title: A", "_layouts/page.html": HIDDEN},
        {"_config.yml": YAML + "          pair: ['(x, #1)', 1]"},
    ],
)
def test_a_sites_macros_are_read_as_data(cli, write, files):
    for name, text in files.items():
        write(name, text)
    status, _, err = cli("handout", write("docs/a.md", r"$\own \pair{y}$"), "-o", "a.tex", "--strict")
    assert status == 0
    assert r"$\mathbf{A}(x,y)$" in Path("a.tex").read_text()
    assert ("the macro made is left out" in err) == any("made" in text for text in files.values())


@pytest.mark.needs("pdflatex")
def test_a_formula_in_a_title_needs_no_package(cli, write):
    problem = r"d/dx x^2; title: $\mathscr{L} \cancel{x} \color{red} \R \mathbb{1}$"
    snippet = cli("derive", problem, "--format", "latex").out
    write(
        "a.tex",
        f"\\documentclass{{article}}\\usepackage{{amsmath,amssymb}}\\begin{{document}}\n{snippet}\\end{{document}}",
    )
    assert r"\cancel{x}" in snippet
    subprocess.run(["pdflatex", "-interaction=batchmode", "a.tex"], check=True, capture_output=True)

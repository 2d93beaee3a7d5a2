"""An author's TeX, read and printed as portable TeX."""

import pytest

from derivgen.errors import DerivgenError, LimitError
from derivgen.render.tex import Macros, read_formula

PORTABLE = [
    (r"\R^n \Bbb Z \bm\theta", r"\mathbb{R}^{n}\mathbb{Z}\boldsymbol{\theta}"),
    (r"{a+b \over c} {n \choose k}", r"{\frac{a + b}{c}}{\binom{n}{k}}"),
    (r"{\rm d}x {\bf A\alpha}", r"\mathrm{d}x{\mathbf{A}\alpha}"),
    (r"\mathcal{N(0,s)}", r"{\mathcal{N}(0,s)}"),  # LaTeX's alphabet has other signs where the 0 and the s would be
    (r"\mathbb{\hat R}", r"{\hat{\mathbb{R}}}"),
    (r"x^\frac12 f''_a f'^2", r"x^{\frac{1}{2}}f_{a}^{\prime\prime}f^{\prime2}"),
    (r"\begin{align}a&=b\newline c&=d\\\end{align}", r"\begin{aligned}a & = b \\ c & = d\end{aligned}"),
    (r"\begin{eqnarray}a&=&b\cr&<&c\end{eqnarray}", r"\begin{aligned}a & = b \\  & < c\end{aligned}"),
    (
        r"\begin{aligned}[a]&=b\\ [c]\\[2pt]d\end{aligned}",
        r"\begin{aligned}{}[a] & = b \\ {}[c] \\[0.2em] d\end{aligned}",
    ),
    (r"\boxed{a \\ b}", r"\boxed{\begin{gathered}a \\ b\end{gathered}}"),
    (r"\begin{array}{*{2}{r}:}a&b&c\end{array}", r"\begin{array}{rr|c}a & b & c\end{array}"),
    (r"\begin{pmatrix*}[r]a\end{pmatrix*}", r"\left(\begin{array}{r}a\end{array}\right)"),
    (r"\cases{1&if $x$}", r"\begin{cases}1 & \text{if }{x}\end{cases}"),
    (r"\text{a_b, 5% \textbf{c}}", r"{\text{a}\_\text{b, 5}\%\text{ }\textbf{c}}"),
    (r"\text{na\"ive -- \O}", r"\text{naïve – Ø}"),
    ("α≤ℝ²x₁₂ 𝐱 x̂ я", r"\alpha \leq \mathbb{R}^{2}x_{12}\mathbf{x}\hat{x}\text{я}"),
    (r"a\color{red}b\color{#00f}c", r"a\textcolor{#FF0000}{b}\textcolor{#0000FF}{c}"),
    (r"\definecolor{own}{rgb}{0,1,0}\textcolor{own}x", r"\textcolor{#00FF00}{x}"),
    (r"\left<a\middle|{b\middle|c}\right>", r"\left\langle a\middle|{b\big|c}\right\rangle"),
    (r"a\kern-3mu b\hspace*{1cm}", r"a\hspace{-0.167em}b\hspace{2.845em}"),
    (r"\underset x\min f", r"\mathop{\underset{x}{\min}}f"),
    ("a % b\n\n+ c", "a + c"),
    (r"\unicode{x2264}1\char65\enclose{box}x", r"\leq 1\text{A}\boxed{{x}}"),
    (r"\ce{H2O}", r"{{\mathrm{H}_{2}\mathrm{O}}}"),
    (r"\require{physics}\pdv[2]{f}{x}", r"\frac{\partial^{2}f}{\partial x^{2}}"),
    (r"\def\v{x_1}\hat\v", r"\hat{x_{1}}"),
    (r"\let\old\phi\def\phi{\old_0}\phi", r"\phi_{0}"),
    (r"\newenvironment{m}{\begin{matrix}}{\end{matrix}}\begin{m}a\end{m}", r"\begin{matrix}a\end{matrix}"),
]


@pytest.mark.parametrize(("written", "portable"), PORTABLE)
def test_each_spelling_becomes_portable_tex_and_mathml(written, portable):
    formula = read_formula(written)
    assert formula.tex == portable
    assert formula.mathml.startswith("<math")
    assert formula.latex.isascii()


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        (r"\nosuch x", r"\nosuch is not defined"),
        (r"\bb x", r"\bb is not defined"),
        (r"\v x", r"\v is not defined"),
        (r"\frac{a}{b", "braces"),
        ("a}", "braces"),
        (r"\frac a", "lacks its argument"),
        ("a^b^c", "double superscript"),
        (r"\left( a", r"lacks its \right"),
        (r"\left a \right)", "needs a bracket"),
        (r"\begin{matrix}a\end{cases}", r"ends with \end{cases}"),
        (r"\text{a $b}", "not closed"),
        (r"a \over b \over c", r"two of \over"),
        (r"\hspace{wide}", "length"),
        (r"\ce{A?B}", "not understood"),
        (r"\def{", "lacks"),
        (r"\newcommand{\a}[1]{#1}\a", "lacks an argument"),
    ],
)
def test_a_fault_is_named(written, cause):
    with pytest.raises(DerivgenError) as raised:
        read_formula(written)
    assert cause in raised.value.cause


@pytest.mark.parametrize(
    "written",
    [r"\def\a{\a\a}\a", r"\def\a{\a}\a", r"\def\a#1{\a{#1#1}}\a x", "{" * 5000, "x" * 20_001, "&" * 100 + r"\\a" * 100],
)
def test_endless_input_is_refused(written):
    with pytest.raises(LimitError):
        read_formula(written)


@pytest.mark.parametrize(
    ("written", "rows"),
    [
        (r"a \tag{1}\label{x}", [("1", ("x",))]),
        (r"\begin{align}a\tag{1}\\b\\{c\tag*{A}}\label{y}\end{align}", [("1", ()), (None, ()), ("A", ("y",))]),
        (r"\begin{equation}\begin{split}a\\b\end{split}\tag{2}\end{equation}", [("2", ())]),
        (r"f = \begin{cases}a\label{x}\\b\end{cases}", [(None, ("x",))]),
    ],
)
def test_tags_and_labels_belong_to_the_rows_of_the_display(written, rows):
    assert [(row.tag, row.labels) for row in read_formula(written, display=True).rows] == rows


@pytest.mark.parametrize(
    ("definitions", "formula", "expanded"),
    [
        (r"\newcommand{\R}{\mathbb{R}} % reals", r"\R^n \Re", r"\mathbb{R}^n \Re"),
        (r"\newcommand\n[1]{\lVert#1\rVert}", r"\n{a\n b}", r"\lVert a\lVert b\rVert\rVert"),
        (r"\newcommand{\p}[2][x]{#2_{#1}}", r"\p{a} \p[y]{b}", "a_{x} b_{y}"),
        (r"\def\f#1#2{#2/#1}", r"\f ab", "b/a"),
        (r"\def\f(#1,#2){#2/#1}", r"\f(a+b,c)", "c/a+b"),
        (r"\DeclareMathOperator*{\am}{arg\,max}", r"\am_x", r"\operatorname*{arg\,max}_x"),
        (r"\DeclarePairedDelimiter\abs||", r"\abs*{x}", r"\left| x\right|"),
    ],
)
def test_macros_are_written_out(definitions, formula, expanded):
    assert Macros(definitions).expand(formula) == expanded

"""What the reader takes for the chains of a formula."""

import re

import pytest

from derivgen.proofread.reading import Reading


def found_in(text):
    return list(Reading(text).chains())


def chains(text):
    return [re.sub(r"\s", "", "=".join(found.chain.sides)) for found in found_in(text)]


def aligned(*rows):
    return "$$\n\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}\n$$\n"


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        (r"f'(x) = \boxed{2x} \tag{3} \label{a}", "f'(x)=2x"),
        (r"f^{\prime}(x) = \left( 2x \right) \nonumber.", "f'(x)=(2x)"),
        (r"f'(x) = \color{red}{2}x + \textcolor{blue}{1}", "f'(x)={2}x+1"),
        (r"f'(x) \overset{\text{chain}}{=} 2x \stackrel{(1)}{=} x + x", "f'(x)=2x=x+x"),
        (r"f'(x) = \underbrace{2}_{\text{outer}} \overbrace{x}^{inner}", "f'(x)=2x"),
        (r"f'(x) = \underbrace{a + b}_{u} + \cancel{c}", "f'(x)=a+b+c"),
        (r"f'(x) = 2x \qquad (1)", "f'(x)=2x"),
        (r"f'(x) = 2x \cdots\cdots (1)", "f'(x)=2x"),
        (r"f'(x) = 2x \quad \text{by the power rule}", "f'(x)=2x"),
        (r"f'(x) = 2x \quad (\text{as } x > 0)", "f'(x)=2x"),
        (r"f'(x) = \text{sign}(x) + \text{other terms}", r"f'(x)=\text{sign}(x)+\text{otherterms}"),
        (r"f'(x) = 2x % or so = 3", "f'(x)=2x"),
        (r"\dfrac{\mathrm{d}y}{\mathrm{d}x} = \Big( 2 \, x \Big)", r"\frac{dy}{dx}=(2x)"),
        (r"\left. \frac{dy}{dx} \right|_{x=2} = 4", r"\frac{dy}{dx}|_{x=2}=4"),
        (r"\nabla f = \sum_{i=1}^n P(y = i)", r"\nabla f=\sum_{i=1}^nP(y=i)"),
        (r"\nabla <a, x> = a", r"\nabla\langle a,x\rangle=a"),
        (r"\dv{x} x^2 = \dv[2]{y}{x}", r"\frac{d}{dx}x^2=\frac{d^{2}y}{dx^{2}}"),
        (
            r"\pdv{f}{x}{y} = \pdv{f}{y,x}",
            r"\frac{\partial^{2}f}{\partial x\partial y}=\frac{\partial^{2}f}{\partial y\partial x}",
        ),
        (r"\nabla f = {\sum_{i=1}^{n}} x{_i} + ...+ 1", r"\nabla f=\sum_{i=1}^{n}x_i+\dots+1"),
        (r"{d \over dx} x^{1 \over 2} = 1 \quad (\mathrm{power\ rule})", r"\frac{d}{dx}x^{\frac{1}{2}}=1"),
        (r"f' = \begin{cases} 0 x = 0 & x = 1 \end{cases}", r"f'=\begin{cases}0&x=1\end{cases}"),
        (r"(\tg x)' = \operatorname{ch} x", r"(\tan x)'=\cosh x"),
        (r"\grad f = \vb{a}", r"\nabla f=\mathbf{a}"),
        (
            r"f'(x) = \left\{ \begin{array}{ll} 1 & x = 1 \\ 0 & x < 1 \end{array} \right.",
            r"f'(x)=\begin{cases}1&x=1\\0&x<1\end{cases}",
        ),
        (
            r"\nabla f = \left[ \begin{array}{c} 1 \\ 2 \end{array} \right]",
            r"\nabla f=\begin{bmatrix}1\\2\end{bmatrix}",
        ),
    ],
)
def test_decoration_is_left_out(typed, read):
    assert chains(f"$$\n{typed}\n$$") == [read.replace(" ", "")]


@pytest.mark.parametrize(
    ("text", "read"),
    [
        (aligned("f'(x) &= 2x", "&= x + x"), ["f'(x)=2x=x+x"]),
        (aligned("f'(x) &= 2x =", "&= x + x"), ["f'(x)=2x=x+x"]),
        (aligned("f'(x) &=", "& 2x"), ["f'(x)=2x"]),
        (aligned("f'(x) &= x +", r"&\quad + x", "&= 2x"), ["f'(x)=x+x=2x"]),
        (aligned(r"f'(x) &= \left( x \right.", r"&\left. + x \right)"), ["f'(x)=(x+x)"]),
        (aligned(r"f(x) &= x \quad f'(x) &= 1", r"g(x) &= x &\quad g'(x) &= 1"), ["f'(x)=1", "g'(x)=1"]),
        (aligned("+ && f'(x) = 1", "- && g'(x) = 2"), ["f'(x)=1", "g'(x)=2"]),
        (aligned("f'(x) &=& (1)", r"&=& (1 \times 1) \qquad (2)"), [r"f'(x)=(1)=(1\times1)"]),
        (aligned("f'(x) &= 1 & g'(x) &= 2", "&= a & &= b"), ["f'(x)=1=a", "g'(x)=2=b"]),
        (aligned(r"f'(x) &= 2u && \text{let } u = x", "&= 2x"), ["f'(x)=2u=2x"]),
        (aligned(r"f'(x) &= 2u && \text{a rule, so}", "& && u = x", "&= 2x"), ["f'(x)=2u=2x"]),
        (aligned("f'(x) &= 2u", r"&\text{where } u = x", "&= 2x"), ["f'(x)=2u=2x"]),
        (aligned(r"\text{if } i = j: & f'(x) = 1", "&= a"), ["f'(x)=1=a"]),
        (r"\begin{eqnarray} f'(x) &=& 2x \\ &=& x + x \end{eqnarray}", ["f'(x)=2x=x+x"]),
        (r"$$\begin{cases} f'(x) = 1 \\ g'(x) = 2 \end{cases}$$", ["f'(x)=1", "g'(x)=2"]),
        (r"$$f'(x) = 1, \quad g'(x) = 2 \implies h'(x) = 3$$", ["f'(x)=1", "g'(x)=2", "h'(x)=3"]),
        (r"$$f'(x) = 1 \text{ and } g'(x) = 2$$", ["f'(x)=1", "g'(x)=2"]),
        ("$$f'(x) = 2x$$\n\nwhich, as $x = x$, is\n\n$$= x + x$$", ["f'(x)=2x=x+x"]),
        ("Find\n\n$$(x^2)'$$\n\nIt is not $x$.\n\n$$= 2x$$", ["(x^2)'=2x"]),
        (r"$$f(x) = x^2 \quad \to \quad f'(x) = 2x$$", ["f'(x)=2x"]),
        (r"$$f'(x) = 2u = \{ u = x \} = 2x$$", ["f'(x)=2u=2x"]),
        (aligned(r"\nabla \log &(x) = 1/x"), [r"\nabla\log(x)=1/x"]),
        ("$$y = x^2$$\n\nDifferentiate.\n\n$$= \\nabla x^2 = 2x$$", [r"=\nabla x^2=2x".replace(" ", "")]),
        ("$$f'(x) =$$\n\n$$2x$$", ["f'(x)=2x"]),
        ("$$f'(x) = 2x$$\n\n# Next\n\n$$= 3$$", ["f'(x)=2x"]),
        ("With $\\odot$\n\n$$f'(x) = 1$$", ["f'(x)=1"]),
        ("| $f = x$ | $f = y$ |\n|-|-|\n| $f' =$ | $g' =$ |\n| $1$ | $2$ |", ["f'=1", "g'=2"]),
    ],
)
def test_rows_and_displays_make_chains(text, read):
    assert chains(text) == read


@pytest.mark.parametrize(
    "tex",
    [
        r"f'(x) \approx 2x",
        r"\nabla f \propto x",
        r"\delta = \frac{\partial L}{\partial z}",
        r"g := \nabla f",
        r"f'(x) \overset{\text{def}}{=} a",
        r"\nabla f \overset{!}{=} 0",
        r"w \leftarrow w - \eta \nabla L",
        r"w = w - \eta \nabla L",
        r"w_{t+1} = w_t - \eta \nabla L(w_t)",
        r"w' = w - \eta \nabla L",
        r"w \mathrel{-}= \nabla L",
        r"f'(x) = ?",
        r"\beta = (X'X)^{-1} X'y",
        r"x' = x + 1",
        r"\sum_{k'} e^{z_{k'}} = 1",
        r"\int x \, dx = x^2/2",
        r"ad = bd",
        r"\partial g(x) = \partial h(x)",
        r"F = \int r'(t) dt, \quad F = 2 \int r'(t) dt",
        r"f'(x) \ge a b = c",
        r"n = D_x \cdot H",
    ],
)
def test_these_hold_no_claim_about_a_derivative(tex):
    assert chains(f"$${tex}$$") == []


@pytest.mark.parametrize(
    ("tex", "read"),
    [
        (r"w := w - \nabla L = w - x", r"w-\nabla L=w-x"),
        (r"\delta = \partial_z L = a - y", r"\partial_zL=a-y"),
        (r"f'(x) = 2x \approx 4.1", "f'(x)=2x"),
        (r"dy = 2x \, dx", "dy=2xdx"),
        (r"dy/dx = 2x", "dy/dx=2x"),
        (r"D_x x^2 = 2x", "D_xx^2=2x"),
        (r"x = t^2, \quad \dot{x} = 2t", r"\dot{x}=2t"),
    ],
)
def test_these_hold_one(tex, read):
    assert chains(f"$${tex}$$") == [read.replace(" ", "")]


@pytest.mark.parametrize(
    "text",
    [
        r"$$f'(x) = \frac{\cancel{4} 2x}{\cancel{2}}$$",
        r"$$f'(x) = \underbrace{a + b}_{u} c$$",
        r"$$f'(x) = a \quad b$$",
        "Is $f'(x) = x$?",
        "- $f'(x) =$\n- $g'(x) =$",
        "Ignoring the constant factor, $f'(x) = x$.",
        "Is this correct?\n\n$$f'(x) = x$$",
        r"$$\nabla f = w_{ij}^T$$",
        r"$$L'(\theta) = L(\theta) + 1$$",
        "It is tempting to write $(fg)' = f'g'$.",
        aligned("f'(x) &= a", "& b"),
    ],
)
def test_a_side_with_two_readings_is_doubted(text):
    assert [found.doubtful for found in found_in(text)] == [[True]]


@pytest.mark.parametrize(
    ("text", "optional"),
    [
        ("Set it to zero: $f'(x) = 2x = 0$.", [False, True]),
        ("So $f'(x) = 2x = 0$.", [False, False]),
        ("Solve the differential equation $y' = 3y$.", [True]),
        ("If $f(x) = x^2$, $f'(x) = x$.", [False]),
        (r"If $z = wx$ then $\partial z/\partial w = b$.", [False]),
        ("Which of these is right?\n\n- (a) $f'(x) = 1$", [True]),
        ("Find $h$, given $f(1) = 5$, $f'(1) = 2$.", [True]),
        ("Suppose that $f'(1) = 3$.", [True]),
        (r"So $\partial L/\partial z = \delta$.", [True]),
    ],
)
def test_a_premise_or_a_stationary_point_need_not_hold(text, optional):
    assert [found.optional for found in found_in(text)] == [optional]

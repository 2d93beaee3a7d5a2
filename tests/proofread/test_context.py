"""What the reader knows at the last chain of a text."""

from pathlib import Path

import pytest

from derivgen.proofread.reading import Reading

CLAIM = "$$f'(x) = 1$$"


def last_chain(text, name="a.md"):
    return list(Reading(text, Path(name)).chains())[-1].chain


def equations(text, name="a.md"):
    return [" = ".join(equation.sides) for equation in last_chain(text, name).context.equations]


def declared(text):
    return sorted(declaration.statement for declaration in last_chain(f"{text}\n\n{CLAIM}").context.declarations)


@pytest.mark.parametrize(
    ("text", "known"),
    [
        (f"Let $f = a$.\n\n$$f = b$$\n\n{CLAIM}", ["f = b", "f = a"]),
        (f"Let $u = a$.\n\n{CLAIM}\n\nwhere $u = b$ and $v := c$. Next, $w = d$.", ["u = b", "v = c", "u = a"]),
        (f"{CLAIM}\n\nwhere:\n\n- $u = b$\n- $v = c$", ["u = b", "v = c"]),
        ("Let $f = a$. Then $f'(x) = 1$ for $f = b$.", ["f = b", "f = a"]),
        ("If $f = a$ then $f'(x) = 1$, and if $f = b$ then $f'(x) = 2$.", ["f = b", "f = a"]),
        (rf"$$g = a, \quad g' = 2$$ {CLAIM}", ["g' = 2", "g = a"]),
        (r"$$f'(x) = \underbrace{2x}_{u}$$", ["u = 2x"]),
        (f"# Forward\n\n$z = a$\n\n# Backward\n\n{CLAIM}", ["z = a"]),
        (f"$z = a$\n\n## Example 1\n\n$f = b$\n\n## Example 2\n\n{CLAIM}", ["z = a"]),
        (f"## Example\n\n$f = b$\n\n### Solution\n\n{CLAIM}", ["f = b"]),
        (f"**Exercise.** $f = b$\n\n# More\n\n{CLAIM}", []),
        (f"Take $f = b$. Let $f$ be any function. {CLAIM}", []),
        (rf"$$w = w - \nabla L$$ {CLAIM}", []),
        (f"$$h_t = h_{{t-1}} + x_t$$ {CLAIM}", ["h_t = h_{t-1} + x_t"]),
        (rf"Here $\sigma$ is the sigmoid function. {CLAIM}", [r"\sigma(z) = \frac{1}{1 + e^{-z}}"]),
        (f"Here $p$ is the softmax of $z$. {CLAIM}", [r"p = \operatorname{softmax}(z)"]),
        (f"Write $u$ for $x^2$, and let $g$ be the ReLU. {CLAIM}", [r"g(z) = \max(0, z)", "u = x^2"]),
        (f"Take $y = a$.\n\n2. Differentiate $x^2$.\n\n{CLAIM}", ["f(x) = x^2", "y = x^2"]),
        ("$$\n% derive: u = 1\nf'(x) = 1\n$$", ["u = 1"]),
        (f"{CLAIM} Again, {CLAIM}", []),
        (f"For $c = 1 \\cdots C$, {CLAIM}", [r"c = 1, \dots, C"]),
        (f"At the point $(1, -2)$, {CLAIM}", ["y = -2", "x = 1"]),
        (f"Take $y = g(x) = x^2$. {CLAIM}", ["y = g(x) = x^2", "g(x) = x^2"]),
        (f"<!-- derive: f(x) = x^2; given: u = 1 -->\n\n## Example\n\n## Example\n\n{CLAIM}", ["u = 1", "f(x) = x^2"]),
        (f"<!-- derive: skip -->\n\nFor $x$, $f'(x) = 3$. {CLAIM}", []),
    ],
)
def test_equations_the_nearest_first(text, known):
    assert equations(text) == known


def test_examples_and_comments_in_latex():
    text = "% derive: u = 1\n\\begin{example} $f = a$ \\end{example}\n\\begin{example} $g = b$\n% derive: skip\n"
    assert equations(f"{text}\\[g' = 1\\] {CLAIM}", "a.tex") == ["g = b", "u = 1"]


def test_an_equation_says_how_far_back_it_stands():
    context = last_chain(f"$a = 1$\n\n# One\n\n$b = 1$. Words. Take $c = 1$:\n\n{CLAIM}").context
    assert [(each.nearby, each.sections_back) for each in context.equations] == [(True, 0), (False, 0), (False, 1)]


@pytest.mark.parametrize(
    ("text", "statements"),
    [
        (r"Let $w, x \in \mathbb{R}^n$.", ["w, x in R^n"]),
        (r"$x \in \mathbb{R}^n$. Later, $x \in \mathbb{R}$.", ["x in R"]),
        (r"$A$ is a symmetric $n \times n$ matrix.", [r"A in R^{n \times n}", "assume: A symmetric"]),
        (
            r"For an $m \times n$ matrix $W$ and vectors $u$ and $v$.",
            [r"W in R^{m \times n}", "vector: u", "vector: v"],
        ),
        ("$A$ is not symmetric, and $B$ is a skew-symmetric matrix.", ["matrix: B"]),
        ("The label $y$ is one-hot, and $c$ is a constant.", ["assume: y one-hot", "constant: c"]),
        ("We use the denominator layout.", ["layout: denominator"]),
        (
            "<!-- derive: x in R^n; A symmetric # a remark\nfunctions: f -->",
            ["assume: A symmetric", "functions: f", "x in R^n"],
        ),
        ("<!-- derive: x in R^n -->\n\n$x \\in \\mathbb{R}$", ["x in R^n"]),
    ],
)
def test_declarations(text, statements):
    assert declared(text) == statements


@pytest.mark.parametrize(
    ("text", "conditions"),
    [
        (f"If $i = j$:\n\n{CLAIM}\n\nIf $i \\ne j$:\n\n{CLAIM}", (r"i \ne j",)),
        (r"$$f'(x) = 1 \quad (x > 0)$$", ("x > 0",)),
        ("So $f'(x) = 1$ when $i = j$.", ("i = j",)),
        (f"If $i = j$:\n\n{CLAIM}\n\nNext,\n\n{CLAIM}", ()),
    ],
)
def test_conditions(text, conditions):
    assert last_chain(text).conditions == conditions


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("asume: x > 0", "Did you mean `assume:`"),
        ("assume: A square", "`A square` is not understood"),
        ("x in R^(n x)", "size is missing"),
        ("f(x) = (x", "bracket lacks its partner"),
        ("f(x) =", "lacks one of its sides"),
        ("f(x) = ...", "to be filled in"),
        ("skipp", "or skip"),
        ("layout: wide", "numerator or denominator"),
    ],
)
def test_a_faulty_comment_is_told_at_its_place(statement, message):
    reading = Reading(f"Words.\n\n<!-- derive: y in R; {statement} -->\n{CLAIM}")
    assert len(list(reading.chains())) == 1
    (fault,) = reading.reader.faults
    assert message in fault.message
    assert (reading.span_of(fault.at).line, reading.span_of(fault.at).column) == (3, 22)

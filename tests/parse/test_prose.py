import pytest

from derivgen.parse.prose import find_math, split_math


@pytest.mark.parametrize(
    ("text", "inline", "displays"),
    [
        (r"$a$, \(b\), $`c`$ and $$d$$ are real", ["a", "b", "c", "d"], []),
        ("$5 and $6, or 7$ and 8$. From $5-$10", [], []),
        ("$5 or $x^2$", ["x^2"], []),
        ("in dollars ($) and $y$", ["y"], []),
        (r"$ x $ and $ \alpha + 1$", [" x ", r" \alpha + 1"], []),
        (r"\$x\$ and `$y$`", [], []),
        (r"$a \text{ if $b$}$", [r"a \text{ if $b$}"], []),
        (r"\\(a\_1 \* \\{b\\}\\)", [r"a_1 * \{b\}"], []),
        ("\\\\[\na \\\\\\\\ b\n\\\\]", [], ["\na \\\\ b\n"]),
        (r"$x\_{ij} + \text{a\_b} + step\_size$", [r"x_{ij} + \text{a\_b} + step\_size"], []),
        (r"see \[1\] and \[x = 1\]", [], ["x = 1"]),
        ("so\n$$a$$.\nand", [], ["a"]),
        (r"\\(a) or \\(f\(b\)\\)", ["f(b)"], []),
        ("\\def\\a{b}\nText", [r"\def\a{b}"], []),
        ("so $$\na\n$$", [], ["\na\n"]),
        (r"\[a \\[2pt] b\]", [], [r"a \\[2pt] b"]),
        (r"\begin{align}a\end{align} by \eqref{b}", [r"\eqref{b}"], [r"\begin{align}a\end{align}"]),
    ],
)
def test_formulas_are_found(text, inline, displays):
    found = list(find_math(text))
    assert [math.tex for math in found if not math.display] == inline
    assert [math.tex for math in found if math.display] == displays


def test_a_formula_knows_its_place():
    assert [math[:2] + math[4:] for math in find_math(r"a \(b\) c")] == [(2, 7, 4)]
    assert list(split_math("a $b$ c")) == [("a ", False), ("b", True), (" c", False)]

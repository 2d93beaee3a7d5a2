"""On a phone, and at 200% zoom."""

import pytest

from tests.browser.driver import PHONE, ZOOMED
from tests.browser.sites import fences

LONG = "x^6 + 3*x^5 - 2*x^4 + 5*x^3 + 7*x^2 + 9*x + 13"
PROBLEMS = {
    "normal": "X in R^(N x d); w in R^d; y in R^N; L = norm(X @ w - y)^2; wrt: w; solve: true",
    "zero": "f = a*x^4/4 + b*x^3/3 + c*x^2/2 + sin(x) + exp(x) + k*x + m*ln(x) + atan(x); wrt: x; solve: true",
    "numerator": f"d/dx sin(({LONG})/(x + 1))",
    "spanning": f"d/dx sin(({LONG})/(x + 1) + x^3 + x^2 + x)",
    "bracket": "W in R^(m x n); x, u in R^n; a, b, c, y in R^m; L = norm(W @ x + W @ u + a + b + c + tanh(y) - y)^2"
    "; wrt: x",
    "hessian": "f = x^2*y*z + exp(x*y) + 100*z^3; wrt: [x, y, z]; order: 2; at: x = 11.5, y = -0.125, z = 30000.25",
    "quotient": "d/dx (x^4 + 3*x^3 - 2*x + 7)/(x^3 - 5*x^2 + x - 11)",
    "circled": "x, y in R^n; f = sum(x*y*x); wrt: x",
    "indicator": f"d/dx relu({LONG} + sin(x))",
}
PAGE = fences(*(f"{problem}\nid: {name}" for name, problem in PROBLEMS.items()))


@pytest.fixture
def page(browser, publish):
    browser.open(publish("narrow", {"index.md": PAGE}), PHONE)
    return browser


def test_nothing_sticks_out_and_only_a_matrix_scrolls(page):
    assert page.faults() == {}


def test_brackets_are_as_tall_as_the_broken_numerator_in_them(page):
    heights = page.value("""shown('#numerator mrow:has(> mo:first-child + mfrac mtable)')
        .map(row => [...row.children].map(part => area(part).height))""")
    assert heights
    assert all(min(left, right) > 0.9 * fraction for left, fraction, right in heights)


def test_a_closing_bracket_that_carries_a_transpose_stays_level(page):
    offsets = page.value("""shown('#bracket msup:has(mo[minsize])').map(script => {
        const middle = part => area(part).top + area(part).height / 2;
        const sign = script.closest('math').querySelector(':scope > mo');
        return middle(script.querySelector('mo')) - middle(sign);
    })""")
    assert offsets
    assert max(map(abs, offsets)) < 3


def test_an_equation_that_fits_keeps_one_line(page):
    left = page.find(r'#normal .derivgen-left[data-tex="\\mathbf{X}^{\\top} \\mathbf{X} \\mathbf{w}"]')
    assert page.value("sameLine(arguments[0], shown('.derivgen-right', arguments[0].parentElement)[0])", left)


@pytest.mark.parametrize("width", [PHONE, ZOOMED])
def test_nothing_is_named_and_a_wide_matrix_scrolls(page, width):
    page.resize(width)
    assert not any("P_" in tex or "where" in tex for tex in page.value("texOf(shown('.derivgen-math'))"))
    cells = page.value("shown('#hessian .derivgen-result').map(result => shown('mtd', result).length)")
    assert cells == [9, 9]
    assert page.value("shown('#hessian .derivgen-right').some(scrolls)") or width > PHONE


def test_a_fraction_is_broken_only_where_it_does_not_fit(page):
    assert page.count("#quotient .derivgen-result mtable") == 1
    page.resize(ZOOMED)
    assert page.count("#quotient .derivgen-result mtable") == 0


def test_the_indicator_keeps_its_glyph(page):
    text = page.value("shown('#indicator math').map(math => math.textContent).join('')")
    assert page.count(r'#indicator [data-tex*="\\mathbb{I}\\bigl["]') > 0
    assert ("𝟙" in text, "𝕀" in text) == (True, False)


def test_a_circled_sign_is_no_larger_in_a_display_than_inline(page):
    widths = "shown('#circled mo').filter(sign => sign.textContent === '⊙').map(sign => area(sign).width)"
    displayed = page.value(widths)
    page.value("shown('#circled math').forEach(math => math.setAttribute('displaystyle', 'false'))")
    assert displayed == page.value(widths) != []


def test_at_no_width_is_a_zero_or_a_stop_stranded(page):
    stranded = """(() => {
        const zeros = shown('.derivgen-row:has(.derivgen-left) .derivgen-terms[data-tex="0"]')
            .filter(zero => !sameLine(zero, shown('.derivgen-left > *', zero.closest('.derivgen-row')).at(-1)));
        const stops = shown('p > .derivgen-math').filter(formula => {
            if (!/^[.,;:)]/.test(formula.nextSibling?.data ?? '')) return false;
            const stop = document.createRange();
            stop.setStart(formula.nextSibling, 0);
            stop.setEnd(formula.nextSibling, 1);
            return area(stop).left < area(formula.querySelector('math')).right - 1;
        });
        return texOf([...zeros, ...stops]);
    })()"""
    assert page.count('#zero [data-tex$="= 0"]') > 0
    for width in range(330, 430, 7):
        page.resize(width)
        assert page.value(stranded) == [], width

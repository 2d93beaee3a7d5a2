"""The buttons, and what a selection pastes as."""

import pytest

import derivgen
from tests.browser.driver import DESK, PHONE
from tests.browser.sites import INSTANT, PROBLEMS, fences

COPIED = ["d/dx x^3\nid: cube", "d/dx 2*ln(x)\nid: log", "d/dx x^3 + x^2 - 7*x\nid: sum", PROBLEMS[2] + "\nid: long"]
FILES = {"index.md": "[Onward](a.md)", "a.md": "[Back](index.md)\n\nPlain *words*.\n\n" + fences(*COPIED)}


@pytest.fixture
def site(publish):
    return publish("copying", FILES, theme=INSTANT)


def test_the_button_stands_inside_its_own_derivation(browser, site):
    browser.open(site + "a/")
    for name, problem in zip(("cube", "log"), COPIED, strict=False):
        button, own = browser.find(f"#{name} .derivgen-copy"), browser.find(f"#{name}").rect
        assert own["y"] < button.rect["y"] < own["y"] + own["height"] - button.rect["height"]
        button.click()
        browser.until("arguments[0].textContent === 'Copied'", button)
        assert browser.pasted() == derivgen.derive(problem).to_latex()


@pytest.mark.parametrize("clipboard_api", [True, False])
def test_the_button_works_after_instant_navigation(browser, site, clipboard_api):
    browser.open(site)
    browser.go_instantly("Onward", "Back", "Onward")
    if not clipboard_api:
        browser.value("navigator.clipboard.writeText = undefined")
    browser.find("#sum .derivgen-copy" if clipboard_api else "#long .derivgen-copy").click()
    browser.until("shown('button').some(button => button.textContent === 'Copied')")
    assert browser.pasted() == derivgen.derive(COPIED[2 if clipboard_api else 3]).to_latex()


def test_one_result_copies_by_keyboard_and_by_touch(browser, site):
    browser.open(site + "a/", PHONE)
    browser.find("#cube .derivgen-copy-result").send_keys(" ")
    browser.find("#cube .derivgen-copy-result:not(:empty)")
    assert browser.pasted() == r"\frac{d}{dx} x^{3} = 3 x^{2}"
    button = browser.find("#log .derivgen-copy-result")
    assert min(button.rect["width"], button.rect["height"]) >= 24
    assert button.accessible_name == "Copy this result as LaTeX"
    browser.tap(button)
    browser.find("#log .derivgen-copy-result:not(:empty)")
    assert browser.pasted().endswith(r"= \frac{2}{x}")


@pytest.mark.parametrize("width", [PHONE, DESK])
def test_a_selected_result_pastes_as_its_latex(browser, site, width):
    browser.open(site + "a/", width)
    for name, latex in {"cube": "3 x^{2}", "log": r"\frac{2}{x}", "sum": "3 x^{2} + 2 x - 7"}.items():
        result = browser.find(f"#{name} .derivgen-result")
        browser.drag(result, result)
        assert browser.copied() == latex
    result = browser.find("#long .derivgen-result")
    browser.drag(result, result)
    assert browser.copied() == result.get_attribute("data-tex")
    assert "aligned" not in result.get_attribute("data-tex")


def test_a_part_of_a_term_pastes_as_the_term(browser, site):
    browser.open(site + "a/")
    fraction = browser.find("#log .derivgen-result .derivgen-math")
    browser.drag(fraction, fraction)
    assert browser.copied() == r"\frac{2}{x}"
    browser.actions().double_click(browser.find("#log .derivgen-result mn")).perform()
    assert browser.copied() == r"\frac{2}{x}"


def test_a_part_of_a_line(browser, site):
    browser.open(site + "a/")
    browser.drag(*(browser.find(f"#sum .derivgen-result > :nth-child({place})") for place in (2, 3)))
    assert browser.copied() == "+ 2 x - 7"


def test_several_lines_paste_as_one_aligned_block(browser, site):
    browser.open(site + "a/")
    browser.drag(browser.find("#log section > :nth-child(2) .derivgen-left > *"), browser.find("#log .derivgen-result"))
    assert browser.copied() == "\n".join(
        [
            r"\begin{aligned}",
            r"\frac{d}{dx} (2 \ln x) &= 2\,\frac{d}{dx} \ln x && \text{constant multiple rule} \\",
            r"&= \frac{2}{x}",
            r"\end{aligned}",
        ]
    )


def test_prose_keeps_its_formulas_between_dollars(browser, site):
    browser.open(site + "a/")
    browser.value("getSelection().selectAllChildren(arguments[0])", browser.find("#cube p"))
    assert browser.copied() == "Differentiate $x^{3}$ with respect to $x$."
    browser.value("getSelection().selectAllChildren(arguments[0])", browser.find("article"))
    page = browser.copied()
    assert "Plain words.\n\nDifferentiate $x^{3}$ with respect to $x$.\n\n$$\n" in page
    assert "Copy" not in page and "<" not in page
    browser.value("getSelection().selectAllChildren(arguments[0])", browser.find("article em"))
    assert browser.copied() == "words"


def test_without_javascript_there_is_no_button(browser, site):
    browser.open(site + "a/", scripts=False)
    assert (browser.count(".derivgen-result math") > 0, browser.count(".derivgen button")) == (True, 0)

"""Links land on their targets: from other pages, into tabs, and from names and citations."""

import textwrap

import pytest

from tests.browser.driver import PHONE
from tests.browser.sites import INSTANT, MATERIAL, NETWORK, PROBLEMS, fences

FILLER = fences(*PROBLEMS[1:3])
HOLDERS = "".join(
    f"{holder}\n\n{textwrap.indent(fences(problem), '    ')}"
    for holder, problem in {
        '=== "First"': "d/dx x^2",
        '=== "Second"': "d/dx x^3\nid: tabbed",
        '??? note "Closed"': "d/dx x^4\nid: folded",
    }.items()
)
FILES = {
    "index.md": "[Far](a.md#far) [Heading](a.md#below) [Tab](a.md#tabbed) [Details](a.md#folded)",
    "a.md": "[Tab here](#tabbed)\n\n"
    + FILLER
    + "## Below\n\n"
    + fences("d/dx x^5\nid: far")
    + HOLDERS
    + fences(NETWORK + "\nid: net"),
    "model.md": fences("X in R^(N x d); w in R^d; y in R^N\nr = X @ w - y\nL = norm(r)^2\nid: model\nnumber: true"),
    "user.md": fences("uses: model\nwrt: w\nid: slope\nnumber: true") + FILLER + "As [](#slope) shows.",
}
EXTENSIONS = ["pymdownx.superfences", "pymdownx.details", {"pymdownx.tabbed": {"alternate_style": True}}]


@pytest.fixture
def site(publish):
    return publish("links", FILES, theme=INSTANT, markdown_extensions=EXTENSIONS)


def arrives(browser, selector):
    """The target is shown, clear of the header and near the top."""
    target = f"shown({selector!r})[0]"
    return browser.until(f"fontsAreLoaded() && {target} && area({target}).top > 40 && area({target}).top < 160")


@pytest.mark.parametrize(
    ("link", "target"), [("Far", "#far"), ("Heading", "#below"), ("Tab", "#tabbed"), ("Details", "#folded")]
)
def test_an_instant_link_from_a_page_without_fences(browser, site, link, target):
    browser.open(site, PHONE)
    assert browser.value("[...document.styleSheets].some(sheet => sheet.href?.endsWith('derivgen.css'))")
    browser.go_instantly(link)
    assert arrives(browser, target)


@pytest.mark.parametrize("theme", [INSTANT, MATERIAL], ids=["instant", "plain"])
def test_a_link_opens_its_tab_on_loading_and_within_the_page(browser, publish, theme):
    site = publish("links" if theme is INSTANT else "plain-links", FILES, theme=theme, markdown_extensions=EXTENSIONS)
    browser.open(site + "a/#tabbed")
    assert arrives(browser, "#tabbed")
    browser.open(site + "a/")
    assert browser.count("#tabbed") == 0
    browser.follow("Tab here")
    assert arrives(browser, "#tabbed")


def target_of(browser):
    return browser.until("arrivedAt()?.querySelector('.derivgen-left')?.dataset.tex")


def test_a_name_leads_to_its_definition(browser, site):
    browser.open(site + "a/")
    name = browser.find("#net .derivgen-result [href]")
    assert name.get_attribute("textContent") == "𝜹2"
    name.click()
    assert target_of(browser).startswith(r"\boldsymbol{\delta}_{2}")


def test_a_cited_line_and_a_number_in_the_prose_are_links(browser, site):
    browser.open(site + "a/")
    citation = browser.find(".derivgen-reason a:not(.derivgen-name), #net p a:not(.derivgen-name)")
    anchor = citation.get_attribute("hash")
    citation.click()
    assert browser.until("arrivedAt()?.closest('.derivgen-row').id") == anchor[1:]
    browser.open(site + "user/")
    number = browser.find("#slope .derivgen-number")
    assert browser.value("sameLine(arguments[0], shown('#slope .derivgen-result')[0])", number)
    assert browser.find("article > p > a").text == number.text == "(1)"


def test_a_name_of_a_model_leads_to_the_models_page(browser, site):
    browser.open(site + "user/")
    browser.find('#slope math [href$="#model:r"]').click()
    assert target_of(browser) == r"\mathbf{r}"
    assert "/model/" in browser.driver.current_url

"""Search, print, exercises, graphs, and the author's preview."""

import io

import pdfplumber
import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config

from tests.browser.sites import MATERIAL, NETWORK, fences

FILES = {
    "index.md": fences("d/dx tanh(x)/x\nid: ratio"),
    "exercises.md": fences("d/dx sin(x)*x\nexercise: true\nid: opened", "d/dx exp(x)/x\nexercise: true"),
    "network.md": fences(NETWORK + "\ngraph: true"),
}


@pytest.fixture
def site(publish):
    return publish("reading", FILES, theme={**MATERIAL, "palette": {"scheme": "slate"}})


@pytest.mark.parametrize("query", ["tanh", "quotient rule"])
def test_search_finds_a_derivation_by_its_functions_and_rules(browser, site, query):
    browser.open(site + "exercises/")
    browser.find(".md-search__input").send_keys(query)
    found = browser.until(
        "shown('.md-search-result__link').length && shown('.md-search-result__link').map(a => a.pathname)"
    )
    assert f"/{site}" in found
    assert f"/{site}exercises/" not in found  # it would give the solution away


def test_print_is_black_and_has_the_opened_solutions_alone(browser, site):
    browser.open(site + "exercises/")
    browser.find("#opened summary").click()
    browser.find("#opened details:not(.derivgen-unopened)")
    with pdfplumber.open(io.BytesIO(browser.pdf())) as pdf:
        text = "".join(page.extract_text() for page in pdf.pages).replace(" ", "")
        (heading,) = pdf.pages[0].search("Solution")
    assert ("productrule" in text, "quotient" in text, "Copy" in text) == (True, False, False)
    assert not any(heading["chars"][0]["non_stroking_color"])
    assert browser.count(".derivgen-result") == 1


def test_without_javascript_an_exercise_opens(browser, site):
    browser.open(site + "exercises/", scripts=False)
    assert (browser.count(".derivgen-problem math") > 0, browser.count(".derivgen-result")) == (True, 0)
    browser.find("#opened summary").click()
    assert browser.count(".derivgen-result math") > 0


def test_a_networks_graph_shows_its_input_and_labels_every_edge(browser, site):
    browser.open(site + "network/")
    labels = browser.value("shown('.derivgen-diagram svg math').map(label => label.textContent)")
    boxes, arrows = browser.count(".derivgen-diagram rect"), browser.count(".derivgen-diagram polygon")
    assert "𝐱" in labels
    assert len(labels) == boxes + arrows


@pytest.mark.parametrize("command", ["serve", "build"])
def test_a_warning_shows_under_its_derivation_only_in_the_preview(browser, project, command):
    site = project(command).write({"docs/index.md": fences("d/dx x^3\nv in R^n")})
    config = load_config(str(site.configure(theme=MATERIAL).folder / "mkdocs.yml"))
    config.plugins.on_startup(command=command, dirty=False)
    build(config)
    browser.open(f"{command}/site/")
    assert browser.count(".derivgen + .derivgen-warning") == (command == "serve")
    if command == "serve":
        warning = browser.find(".derivgen-warning p")
        assert "index.md:3:" in warning.text
        assert browser.value("contrast(arguments[0])", warning) > 4.5

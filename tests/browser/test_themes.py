"""Derivations fit and read in each theme, in the manual, and in HTML that brings its own styles."""

from pathlib import Path

import markdown
import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config

import derivgen
from tests.browser.sites import HEAD, MATERIAL, PAGE, PROBLEMS

MANUAL = Path(__file__).parents[2] / "site" / "mkdocs.yml"
# The mkdocs theme's dark mode looks for highlight.js's style sheets even where they are turned off.
NO_SHEETS = """{% extends "base.html" %}
{% block styles %}{{ super() }}<style id="hljs-light"></style><style id="hljs-dark"></style>{% endblock %}"""
THEMES = {
    "mkdocs": {"name": "mkdocs", "highlightjs": False},
    "mkdocs-dark": {"name": "mkdocs", "highlightjs": False, "color_mode": "dark", "custom_dir": "theme"},
    "readthedocs": {"name": "readthedocs", "highlightjs": False},
    "material": MATERIAL,
    "material-dark": {**MATERIAL, "palette": {"scheme": "slate"}},
}


@pytest.mark.parametrize("theme", THEMES)
def test_each_theme(browser, project, publish, theme):
    project(theme).write({"theme/main.html": NO_SHEETS})
    browser.open(publish(theme, {"part/a.md": PAGE}, theme=THEMES[theme]) + "part/a/")
    assert browser.count(".derivgen") == len(PROBLEMS) + 1
    assert browser.faults() == {}


@pytest.fixture(scope="module")
def manual(project):
    """The paths of its pages that have formulas."""
    out = project("manual").out
    config = load_config(str(MANUAL), site_dir=str(out), site_url=None)
    config.plugins["derivgen"].config.cache = False
    build(config)
    pages = [page for page in sorted(out.rglob("index.html")) if "derivgen-math" in page.read_text("utf-8")]
    return [f"manual/site/{page.relative_to(out).as_posix()}" for page in pages]


def test_every_page_of_the_manual(browser, manual):
    faults = {}
    for path in manual:
        browser.open(path)
        browser.value("document.querySelectorAll('details').forEach(details => details.open = true)")
        faults[path] = browser.faults()
    assert len(faults) > 15
    assert {path: found for path, found in faults.items() if found} == {}


@pytest.mark.parametrize(
    "maker", ["standalone", "markdown", pytest.param("zensical", marks=pytest.mark.needs("zensical"))]
)
def test_html_that_brings_its_own_styles(browser, project, maker):
    site = project(maker)
    if maker == "standalone":
        html = derivgen.derive(PROBLEMS[1]).to_html(standalone=True)
        site.write({"site/index.html": html.replace("<body>", '<body style="background:Canvas">')})
    elif maker == "markdown":
        site.write({"site/index.html": HEAD + markdown.markdown(PAGE, extensions=["derivgen"])})
    elif not site.out.exists():
        site.write({"docs/index.md": PAGE})
        site.configure(theme={"font": False}, plugins=[], markdown_extensions=["derivgen"])
        assert site.run("zensical", "build").returncode == 0
    browser.open(f"{maker}/site/")
    assert browser.find(".derivgen-result").value_of_css_property("border-top-style") == "solid"
    assert browser.faults() == {}


@pytest.mark.needs("npm:mathjax")
@pytest.mark.parametrize("has_mathjax", [True, False])
def test_a_notebooks_display_is_set_with_or_without_its_mathjax(browser, project, has_mathjax):
    script = '<script src="/node_modules/mathjax/es5/tex-chtml.js"></script>' * has_mathjax
    displays = "".join(derivgen.derive(problem)._repr_html_() for problem in PROBLEMS[::3])
    project("notebook").write({f"{has_mathjax}.html": HEAD + displays + script})
    browser.open(f"notebook/{has_mathjax}.html")
    browser.until("shown(arguments[0]).length", ".derivgen-result " + ("mjx-container" if has_mathjax else "math"))
    assert browser.faults("mjx-container" if has_mathjax else ".derivgen-source + * math") == {}

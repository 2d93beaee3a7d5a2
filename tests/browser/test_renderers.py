"""With pymdownx.arithmatex on, each formula shows once: as MathML, until the site's renderer has typeset it."""

import pytest

from tests.browser.sites import INSTANT, MATERIAL, fences

pytestmark = pytest.mark.needs("npm:mathjax", "npm:katex")

PROBLEMS = [
    "d/dx sin(x^6 + 3*x^5 - 2*x^4 + 5*x^3 + 7*x^2 + 9*x)\nmethod: rules",
    "W in R^(m x n); x in R^n; b, y in R^m\nz2 = W @ x + b\nL = norm(tanh(z2) - y)^2\nwrt: W, b\nid: net",
]
FILES = {"index.md": "[Onward](a.md)", "a.md": "[Back](index.md)\n\n" + fences(*PROBLEMS)}
MATHJAX, KATEX = "/node_modules/mathjax/es5/", "/node_modules/katex/dist/"
RETYPESET = """document$.subscribe(() => {
  if (!MathJax.typesetPromise) return;
  MathJax.startup.output.clearCache(); MathJax.typesetClear(); MathJax.texReset(); MathJax.typesetPromise();
});"""
DELIMITED = "window.MathJax = {options: {ignoreHtmlClass: '.*|', processHtmlClass: 'arithmatex'}};" + RETYPESET
IN_SCRIPTS = """window.MathJax = {options: {renderActions: {find: [10, page => {
  for (const script of document.querySelectorAll('script[type^="math/tex"]')) {
    const item = new page.options.MathItem(script.textContent, page.inputJax[0], false), node = new Text();
    script.replaceWith(node);
    item.start = item.end = {node, delim: '', n: 0};
    page.math.push(item);
  }
}, '']}}};"""
AUTO_RENDER = "document$.subscribe(({body}) => renderMathInElement(body));"
KATEX_SCRIPTS = [KATEX + "katex.min.js", KATEX + "contrib/auto-render.min.js"]
KATEX_STYLES = [KATEX + "katex.min.css"]
# What each formula becomes, whether arithmatex is generic, the site's own script, and the renderer's files.
SITES = {
    "none": ("math", True, "", [], []),
    "none-scripts": ("math", False, "", [], []),
    "missing": ("math", True, DELIMITED, [MATHJAX + "missing.js"], []),
    "mathjax": ("mjx-container", True, DELIMITED, [MATHJAX + "tex-mml-chtml.js"], []),
    "mathjax-scripts": ("mjx-container", False, IN_SCRIPTS, [MATHJAX + "tex-chtml.js"], []),
    "katex": (".katex", True, AUTO_RENDER, KATEX_SCRIPTS, KATEX_STYLES),
    "katex-scripts": (".katex", False, "", [KATEX_SCRIPTS[0], KATEX + "contrib/mathtex-script-type.js"], KATEX_STYLES),
    "katex-unstyled": (".katex", True, AUTO_RENDER, KATEX_SCRIPTS, []),
}


@pytest.fixture
def site_with(publish):
    def published(name):
        _, generic, setup, scripts, styles = SITES[name]
        return publish(
            f"renderer-{name}",
            {**FILES, "setup.js": setup},
            theme=MATERIAL if name in ("mathjax-scripts", "katex-scripts") else INSTANT,
            markdown_extensions=["pymdownx.superfences", {"pymdownx.arithmatex": {"generic": generic}}],
            extra_javascript=["setup.js", *scripts],
            extra_css=styles,
        )

    return published


def wait_for(browser, typeset):
    browser.until("shown('.derivgen-math').every(formula => shown(arguments[0], formula).length)", typeset)
    browser.until("fontsAreLoaded()")


@pytest.mark.parametrize("name", [name for name in SITES if name != "katex-unstyled"])
def test_each_formula_shows_once(browser, site_with, name):
    browser.open(site_with(name) + "a/")
    wait_for(browser, SITES[name][0])
    assert browser.faults(SITES[name][0]) == {}


@pytest.mark.parametrize("name", ["none", "none-scripts", "mathjax", "katex"])
def test_after_instant_navigation(browser, site_with, name):
    browser.open(site_with(name))
    browser.go_instantly("Onward")
    wait_for(browser, SITES[name][0])
    assert browser.faults(SITES[name][0]) == {}


@pytest.mark.parametrize("name", ["mathjax", "katex-scripts"])
def test_without_javascript_the_mathml_shows(browser, site_with, name):
    browser.open(site_with(name) + "a/", scripts=False)
    assert browser.count(".derivgen-result math") > 0
    assert browser.faults() == {}


def test_katex_without_its_styles_shows_its_mathml_alone(browser, site_with):
    browser.open(site_with("katex-unstyled") + "a/")
    wait_for(browser, ".katex math")
    assert browser.count(".katex-html > *") == 0


def test_a_formula_that_the_renderer_fails_on_keeps_its_mathml(browser, site_with):
    browser.open(site_with("katex") + "a/")
    wait_for(browser, ".katex")
    formula = browser.find(".derivgen-result .derivgen-math")
    browser.value("katex.render('{', arguments[0].querySelector('.arithmatex'), {throwOnError: false})", formula)
    assert browser.value("shown('math, .katex-error', arguments[0]).map(e => e.localName)", formula) == ["math"]


@pytest.mark.parametrize("name", ["mathjax", "katex"])
def test_a_renderers_formula_copies_and_its_names_link(browser, site_with, name):
    browser.open(site_with(name) + "a/")
    wait_for(browser, SITES[name][0])
    term = browser.find(r'#net .derivgen-result [data-tex^="\\boldsymbol{\\delta}_{2}"]')
    browser.actions().move_to_element_with_offset(term, 6 - term.rect["width"] // 2, 0).click().perform()
    assert browser.until("arrivedAt()?.querySelector('.derivgen-left')?.dataset.tex").startswith(
        r"\boldsymbol{\delta}_{2}"
    )
    result = browser.find("#net .derivgen-result")
    browser.drag(result, result)
    assert browser.copied() == result.get_attribute("data-tex")

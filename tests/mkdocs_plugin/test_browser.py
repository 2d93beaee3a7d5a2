"""Real sites in Chromium, served from this machine under a sub-path."""

import shutil
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import markdown
import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config

import derivgen

pytestmark = pytest.mark.needs("chromium", "playwright", "material")

PHONE, DESK = 390, 1280
MANUAL = Path(__file__).parents[2] / "site" / "mkdocs.yml"
PROBLEMS = [
    "d/dx ln(sin(x^3)^2)\ntitle: A chain\nid: chain\ngraph: true",
    "d/dx exp(3*x)*sin(x^2) + asin(x^2) - x^4*ln(x) + 5*x^3*cos(x) + tanh(2*x)\nmethod: rules",
    "d/dx (x^4 + 3*x^3 - 2*x + 7)/(x^3 - 5*x^2 + x - 11)",
    "W1 in R^(m x n); W2 in R^(k x m); x in R^n; y in R^k\nassume: y one-hot\n"
    "z1 = W1 @ x; h = tanh(z1); z2 = W2 @ h; yhat = softmax(z2)\nL = -sum(y*ln(yhat))\nwrt: W2, W1",
]
PAGE = "# Notes\n\nThe page's own $a^2$.\n\n" + "".join(f"```derive:\n{problem}\n```\n\n" for problem in PROBLEMS)
PAGE += "- A list\n\n    ```derive: d/dx x*sin(x)\n    ```\n"
SCHEMES = [
    {"media": "(prefers-color-scheme: light)", "scheme": "default"},
    {"media": "(prefers-color-scheme: dark)", "scheme": "slate"},
]
# The mkdocs theme's dark mode looks for highlight.js's style sheets even where they are turned off.
NO_SHEETS = """{% extends "base.html" %}
{% block styles %}{{ super() }}<style id="hljs-light"></style><style id="hljs-dark"></style>{% endblock %}"""
THEMES = {
    "mkdocs": {"name": "mkdocs", "highlightjs": False},
    "mkdocs, dark": {"name": "mkdocs", "highlightjs": False, "color_mode": "dark", "custom_dir": "theme"},
    "readthedocs": {"name": "readthedocs", "highlightjs": False},
    "material": {"name": "material", "font": False, "palette": SCHEMES},
}

# Returns a list of what is wrong with the derivations on a page.
INSPECT = """async (formula) => {
  const faults = [], page = document.documentElement;
  const shown = (selector, root = document) => [...root.querySelectorAll(selector)].filter(e => e.checkVisibility());
  const pen = document.createElement("canvas").getContext("2d", {willReadFrequently: true});
  const brightness = (...colours) => {
    for (const colour of ["white", ...colours]) { pen.fillStyle = colour; pen.fillRect(0, 0, 1, 1); }
    const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map(c => (c / 255) ** 2.2);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
  };
  const behind = e => e ? [...behind(e.parentElement), getComputedStyle(e).backgroundColor] : [];
  page.getBoundingClientRect();
  await document.fonts.ready;
  if (page.scrollWidth > page.clientWidth) faults.push("the page scrolls sideways");
  if (formula === "math" && shown(".derivgen math").length
      && ![...document.fonts].some(f => f.family.includes("derivgen") && f.status === "loaded"))
    faults.push("the font is not loaded");
  for (const root of shown(".derivgen")) {
    const edge = root.getBoundingClientRect().right;
    if (edge > page.clientWidth) faults.push("a derivation leaves the page");
    if (/\\\\[a-z(]|\\de[xm]\\]/.test(root.innerText.normalize("NFKC").replace(/\\s/g, "")))
      faults.push("TeX shows: " + root.innerText.slice(0, 60));
    for (const part of shown(".derivgen-right, .derivgen-left, .derivgen-reason, p", root)) {
      if (part.getBoundingClientRect().right > edge + 1) faults.push("sticks out: " + part.innerText);
      else if (getComputedStyle(part).overflowX !== "visible" && part.scrollWidth > part.clientWidth + 1)
        faults.push("scrolls: " + part.innerText);
    }
    for (const terms of shown(".derivgen-terms", root))
      if (!shown(formula, terms).length) faults.push("not typeset: " + terms.innerText);
    for (const lines of shown(".derivgen-lines", root)) {
      const signs = shown(".derivgen-row:not(.derivgen-alone) .derivgen-right", lines);
      if (new Set(signs.map(e => e.getBoundingClientRect().left)).size > 1) faults.push("the signs are not aligned");
    }
    for (const text of shown(".derivgen-reason, .derivgen-terms", root)) {
      const ratio = brightness(...behind(text), getComputedStyle(text).color) / brightness(...behind(text));
      if (Math.max(ratio, 1 / ratio) < 4.5) { faults.push("too faint: " + text.innerText); break; }
    }
  }
  return faults;
}"""


@pytest.fixture
def visit(browser, origin):
    """Opens a page, and at the end holds that its console is clean and that it asked only this server."""

    @contextmanager
    def opened(path="", **settings):
        complaints = []

        def refuse(route):
            complaints.append(f"outside request: {route.request.url}")
            route.abort()

        with browser.new_context(**settings) as context:
            context.route(lambda url: not url.startswith(origin), refuse)
            page = context.new_page()
            page.on("console", lambda line: line.type in ("error", "warning") and complaints.append(line.text))
            page.on("pageerror", lambda error: complaints.append(str(error)))
            page.goto(f"{origin}/site/{path}")
            yield page
        assert complaints == []

    return opened


def faults_of(page, formula="math"):
    faults = {}
    for width, scheme in product((PHONE, DESK), ("light", "dark")):
        page.set_viewport_size({"width": width, "height": 900})
        page.emulate_media(color_scheme=scheme)
        page.wait_for_function("document.getAnimations().length === 0")
        faults[width, scheme] = page.evaluate(INSPECT, formula)
    return {view: found for view, found in faults.items() if found}


@pytest.mark.parametrize("theme", THEMES)
def test_each_theme(site, visit, theme):
    site.write({"docs/part/a.md": PAGE, "theme/main.html": NO_SHEETS})
    site.configure(theme=THEMES[theme], plugins=["search", "derivgen"])
    site.build(strict=True)
    with visit("part/a/") as page:
        assert page.locator(".derivgen").count() == len(PROBLEMS) + 1
        assert faults_of(page) == {}


def test_every_page_of_the_manual(site, visit):
    config = load_config(str(MANUAL), site_dir=str(site.out), site_url=None)
    config.plugins["derivgen"].config.cache = False
    build(config)
    paths = [path.relative_to(site.out).as_posix() for path in sorted(site.out.rglob("index.html"))]
    faults = {}
    with visit(paths[0]) as page:
        top = page.url.removesuffix(paths[0])
        for path in paths:
            page.goto(top + path)
            page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
            faults[path] = faults_of(page)
    assert {path: found for path, found in faults.items() if found} == {}


RENDERERS = {
    "mathjax": (
        "mjx-container",
        ["renderer/es5/tex-chtml.js"],
        [],
        "window.MathJax = {options: {ignoreHtmlClass: '.*|', processHtmlClass: 'arithmatex'}};",
    ),
    "katex": (
        ".katex",
        ["renderer/dist/katex.min.js", "renderer/dist/contrib/auto-render.min.js"],
        ["renderer/dist/katex.min.css"],
        "addEventListener('DOMContentLoaded', () => renderMathInElement(document.body));",
    ),
}


@pytest.mark.needs("npm:mathjax", "npm:katex")
@pytest.mark.parametrize("name", RENDERERS)
def test_the_sites_own_renderer_sets_the_formulas(site, visit, node_modules, name):
    formula, scripts, styles, setup = RENDERERS[name]
    site.write({"docs/index.md": PAGE, "docs/setup.js": setup}).configure(
        theme=THEMES["material"],
        markdown_extensions=["pymdownx.superfences", {"pymdownx.arithmatex": {"generic": True}}],
        extra_javascript=["setup.js", *scripts],
        extra_css=styles,
    )
    site.build(strict=True)
    shutil.copytree(node_modules / name, site.out / "renderer")
    with visit() as page:
        page.wait_for_function(
            f"[...document.querySelectorAll('.arithmatex')].every(e => e.querySelector('{formula}'))"
        )
        assert faults_of(page, formula) == {}
        assert page.locator(".katex-error, mjx-merror").count() == 0
    with visit(java_script_enabled=False) as page:
        assert page.locator(".derivgen-result math").first.is_visible()
        assert "\\" not in page.locator(".derivgen").first.inner_text()


def test_without_javascript_all_reads_and_an_exercise_opens(site, visit):
    site.write({"docs/index.md": "```derive: d/dx sin(x^2)\nexercise: true\n```"}).configure(theme=THEMES["material"])
    site.build(strict=True)
    with visit(java_script_enabled=False) as page:
        assert page.locator(".derivgen-problem math").first.is_visible()
        assert not page.locator(".derivgen-result").is_visible()
        page.get_by_text("Solution").click()
        assert page.locator(".derivgen-result math").first.is_visible()
        assert not page.locator(".derivgen-copy").is_visible()


@pytest.mark.parametrize("clipboard_api", [True, False])
def test_instant_navigation_brings_the_styles_and_the_button_copies(site, visit, origin, clipboard_api):
    theme = {**THEMES["material"], "features": ["navigation.instant"]}
    site.write({"docs/index.md": "[Onward](part/a.md)", "docs/part/a.md": "[Back](../index.md)\n\n" + PAGE})
    site.configure(theme=theme, site_url=f"{origin}/site/").build(strict=True)
    with visit(permissions=["clipboard-read", "clipboard-write"]) as page:
        page.wait_for_load_state("networkidle")
        page.evaluate("window.neverReloaded = true")
        for link in ("Onward", "Back", "Onward"):
            page.get_by_role("link", name=link, exact=True).click()
        if not clipboard_api:
            page.evaluate("navigator.clipboard.writeText = undefined")
        page.get_by_role("button", name="Copy LaTeX").first.click()
        page.get_by_role("button", name="Copied").wait_for()
        assert page.evaluate("navigator.clipboard.readText()") == derivgen.derive(PROBLEMS[0]).to_latex()
        assert page.evaluate("window.neverReloaded")
        assert faults_of(page) == {}


def test_print_is_black_and_has_no_button(site, visit):
    site.write({"docs/index.md": PAGE}).configure(theme=THEMES["material"]).build(strict=True)
    with visit(color_scheme="dark", viewport={"width": 700, "height": 900}) as page:
        page.emulate_media(media="print")
        assert page.locator(".derivgen-result").first.evaluate("e => getComputedStyle(e).color") == "rgb(0, 0, 0)"
        assert not page.locator(".derivgen-copy").first.is_visible()
        assert page.evaluate(INSPECT, "math") == []


@pytest.mark.parametrize(
    "maker", ["standalone", "markdown", pytest.param("zensical", marks=pytest.mark.needs("zensical"))]
)
def test_html_that_brings_its_own_styles(site, visit, maker):
    if maker == "standalone":
        html = derivgen.derive(PROBLEMS[1]).to_html(standalone=True)
        site.write({"site/index.html": html.replace("<body>", '<body style="background:Canvas">')})
    elif maker == "markdown":
        head = '<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">'
        site.write({"site/index.html": head + markdown.markdown(PAGE, extensions=["derivgen"])})
    else:
        site.write({"docs/index.md": PAGE}).configure(
            theme={"font": False}, plugins=[], markdown_extensions=["derivgen"]
        )
        assert site.run("zensical", "build").returncode == 0
    with visit() as page:
        assert page.locator(".derivgen-result").first.evaluate("e => getComputedStyle(e).borderTopStyle") == "solid"
        assert faults_of(page) == {}

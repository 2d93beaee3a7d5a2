"""Each test runs in both browsers, on sites that are built once and served from this machine under a sub-path."""

import pytest

from tests.browser.driver import Browser, serving
from tests.browser.sites import MATERIAL
from tests.mkdocs_plugin.conftest import Site

# On a busy machine a page can move between aiming and clicking. A failed assertion is never tried again.
AGAIN = pytest.mark.flaky(reruns=2, only_rerun="TimeoutException")
BROWSERS = [
    pytest.param("chromium", marks=[AGAIN, pytest.mark.needs("selenium", "material", "chromium", "chromedriver")]),
    pytest.param("firefox", marks=[AGAIN, pytest.mark.needs("selenium", "material", "firefox-esr", "geckodriver")]),
]


@pytest.fixture(scope="package")
def served(tmp_path_factory, node_modules):
    """The folder that is served, and its port."""
    folder = tmp_path_factory.mktemp("served")
    (folder / "node_modules").symlink_to(node_modules)
    with serving(folder) as port:
        yield folder, port


@pytest.fixture(scope="package")
def running(served):
    """The browsers that have started, by name."""
    browsers = {}
    yield browsers
    for browser in browsers.values():
        browser.driver.quit()


@pytest.fixture(params=BROWSERS)
def browser(request, served, running):
    """At the end it holds that no script failed, and that the page asked no other server."""
    if request.param not in running:
        running[request.param] = Browser(request.param, served[1])
    browser = running[request.param]
    browser.errors.clear()
    yield browser
    # Firefox reads the MathML of MathJax and KaTeX while they are still putting it together.
    assert [error for error in browser.errors if not error.startswith("Invalid markup")] == []
    assert browser.value("outsideRequests()") == []


@pytest.fixture(scope="package")
def project(served):
    """Gives the Site of this name, which is served at NAME/site/."""
    return lambda name: Site(served[0] / name)


@pytest.fixture(scope="package")
def publish(served, project):
    """Builds a site, unless one of this name is built, and gives its path."""

    def published(name, files, options=None, **config):
        if not (site := project(name)).out.exists():
            site.write({f"docs/{path}": text for path, text in files.items()})
            config = {"theme": MATERIAL, "plugins": ["search", {"derivgen": options or {}}], **config}
            site.configure(site_url=f"http://127.0.0.1:{served[1]}/{name}/site/", **config).build(strict=True)
        return f"{name}/site/"

    return published

import json
import re

import markdown
import pytest

FENCE = "```derive: d/dx sin(x^2)\ntitle: Findable\n```\n"
BRACES = "```derive:\nmacros: \\newcommand{\\sq}[1]{{#1}^2}\nd/dx \\frac{{\\sq{x}}}{3}\n```\n"
BAD = "---\ntitle: A\n---\n\n```derive: d/dx x + ?y\n```\n"
ROOT = 'class="derivgen"'
THEMES = ["mkdocs", "readthedocs", pytest.param("material", marks=pytest.mark.needs("material"))]


@pytest.mark.parametrize("theme", THEMES)
def test_pages_without_a_fence_do_not_change(site, monkeypatch, theme):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    site.write({"docs/index.md": f"# Home\n\n````\n{FENCE}````", "docs/deep/er/a.md": f"# A\n\n{FENCE}"})
    without = site.configure(theme=theme, plugins=[]).build().page()
    assert site.configure(theme=theme).build(strict=True).page() == without
    assert site.page("deep/er/a/index.html").count('href="../../../assets/derivgen/derivgen.css"') == 1
    assert "GUST Font License" in site.page("assets/derivgen/latinmodern-math-LICENSE.txt")


def test_a_site_without_fences_gets_no_assets_and_no_cache(site):
    site.write({"docs/index.md": "Text"}).build()
    assert not (site.out / "assets").exists()
    assert not (site.folder / ".cache").exists()


def test_assets_are_found_without_directory_urls(site):
    site.write({"docs/part/a.md": FENCE}).configure(use_directory_urls=False).build()
    assert 'href="../assets/derivgen/derivgen.css"' in site.page("part/a.html")


@pytest.mark.parametrize("theme", THEMES)
@pytest.mark.parametrize("plugins", [["search", "derivgen"], ["derivgen", "search"]])
def test_search_finds_the_title_the_functions_and_the_rules_but_no_formula(site, theme, plugins):
    site.write({"docs/index.md": f"# Home\n\nBefore\n\n{FENCE}\nAfter"}).configure(theme=theme, plugins=plugins).build()
    text = " ".join(entry["text"] for entry in json.loads(site.page("search/search_index.json"))["docs"])
    words = set(re.sub("</?p>|,", " ", text).split())
    assert words >= {"Before", "Findable", "After", "sin", "chain", "rule"}
    assert all(word.isalpha() and word[1:] for word in words)
    assert "<math" in site.page()


def test_the_plugin_and_the_extension_may_both_be_listed(site):
    html = site.write({"docs/index.md": FENCE}).configure(markdown_extensions=["derivgen"]).build(strict=True).page()
    assert html.count(ROOT) == 1
    assert "base64" not in html


@pytest.mark.needs("pymdownx")
@pytest.mark.parametrize(
    ("arithmatex", "options", "mark"),
    [
        ({"generic": True}, {}, r'<span class="arithmatex">\('),
        ({"generic": True, "tex_inline_wrap": ["$", "$"]}, {}, '<span class="arithmatex">$'),
        ({}, {}, '<script type="math/tex">'),
        ({"generic": True}, {"math": "mathml"}, None),
    ],
)
def test_formulas_are_written_as_arithmatex_writes_them(site, arithmatex, options, mark):
    site.write({"docs/index.md": FENCE}).configure(options, markdown_extensions=[{"pymdownx.arithmatex": arithmatex}])
    html = site.build(strict=True).page()
    assert mark in html if mark else "arithmatex" not in html


@pytest.mark.needs("mkdocs_macros")
@pytest.mark.parametrize("plugins", [["macros", "derivgen"], ["derivgen", "macros"]])
def test_macros_work_around_a_fence_and_not_in_it(site, logged, plugins):
    page = "{% for i in range(3) %}\nLine {{ i + 40 }}\n{% endfor %}\n\n" + BRACES + "\n```derive: d/dx x + ?y\n```"
    html = site.write({"docs/index.md": page}).configure(plugins=plugins).build().page()
    assert "Line 42" in html
    assert html.count(ROOT) == 1
    assert [message.split(": ")[0] for message in logged()] == ["index.md:10:21"]


@pytest.mark.needs("mkdocstrings", "mkdocstrings_handlers")
@pytest.mark.parametrize("order", [1, -1])
def test_fences_in_docstrings(site, logged, order):
    function = 'def {}():\n    """Text.\n\n    ```derive: d/dx {}\n    ```\n    """\n'
    code = function.format("a", "x^2") + function.format("b", "x + ?y") + function.format("c", "x^3")
    plugins = [{"mkdocstrings": {"handlers": {"python": {"paths": ["src"]}}}}, "derivgen"][::order]
    site.write({"docs/index.md": f"::: losses\n\n{FENCE}", "src/losses.py": code}).configure(plugins=plugins).build()
    assert (site.page().count(ROOT), site.page().count("derivgen.css")) == (3, 1)
    assert [message.split(": ")[0] for message in logged()] == ["../src/losses.py:10:25"]


@pytest.mark.needs("material")
def test_a_blog_excerpt_brings_the_assets(site):
    post = f"---\ndate: 2024-01-01\n---\n# Post\n\n{FENCE}\n<!-- more -->\n\nRest"
    site.write({"docs/index.md": "Home", "docs/blog/index.md": "# Blog", "docs/blog/posts/a.md": post})
    html = site.configure(theme="material", plugins=["blog", "derivgen"]).build(strict=True).page("blog/index.html")
    assert (html.count(ROOT), html.count("derivgen.css")) == (1, 1)


def test_plain_markdown_brings_its_assets_once_and_can_be_reused():
    md = markdown.Markdown(extensions=["derivgen"])
    html = md.convert(FENCE + FENCE)
    assert [html.count(part) for part in (ROOT, "<style", "font/woff2", "<script")] == [2, 1, 1, 1]
    assert md.reset().convert("Text") == "<p>Text</p>"
    assert md.reset().convert(FENCE + FENCE) == html


@pytest.mark.needs("properdocs", "material")
@pytest.mark.parametrize("config", [{}, {"plugins": ["search"], "markdown_extensions": ["derivgen"]}])
def test_properdocs(site, config):
    site.write({"docs/index.md": FENCE, "docs/a.md": BAD}).configure(theme="material", **config)
    run = site.run("properdocs", "build", "--strict", "-f", "mkdocs.yml")
    assert run.returncode == 1
    assert "a.md:5:21: " in run.stderr
    assert ROOT in site.page()
    assert re.search(r"derivgen\.css|<style data-derivgen>", site.page())


@pytest.mark.needs("zensical")
def test_zensical(site):
    site.write({"docs/index.md": f"{FENCE}\n{BRACES}\n```derive: file: a.derive\n```", "docs/a.derive": "d/dx x^2"})
    site.configure(plugins=["search", "macros"], markdown_extensions=["derivgen"])
    run = site.run("zensical", "build", "--strict")
    assert run.returncode == 0, run.stderr
    assert (site.page().count(ROOT), site.page().count("<style data-derivgen>")) == (3, 1)
    assert "Findable" in site.page("search.json")
    assert not re.search("cos|font-family|base64", site.page("search.json"))
    site.write({"docs/a.md": BAD})
    run = site.run("zensical", "build", "--clean")
    assert (run.returncode, "a.md:5:21: " in run.stderr) == (0, True)
    assert site.run("zensical", "build", "--clean", "--strict").returncode != 0

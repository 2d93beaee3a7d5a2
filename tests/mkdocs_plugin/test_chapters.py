"""Pages that use and cite each other, in a site."""

import re

import markdown
import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config

from tests.documents.test_chapters import CUBE, MODEL, SLOPES, SQUARE, fence

PAGES = {
    "docs/index.md": f"---\ntitle: Start\n---\n\nSee [](part/b.md#slopes:b) and [](#net:L).\n\n{MODEL}",
    "docs/part/b.md": f"# Gradients\n\nBy [](#slopes).\n\n{SQUARE}{SLOPES}",
}
NUMBERED = {"defaults": {"number": True}}


def built(site, command="build", dirty=False):
    config = load_config(str(site.folder / "mkdocs.yml"))
    config.plugins.on_startup(command=command, dirty=dirty)
    build(config, dirty=dirty)
    return site


def links(html):
    return re.findall(r'<a [^>]*href="([^"]*#[^"]*)"[^>]*>(\(\d\)[^<]*)</a>', html)


@pytest.fixture
def derived(logged):
    return lambda: int(re.search(r"derived (\d+)", logged("DEBUG")[-1])[1])


@pytest.mark.parametrize("host", ["plugin", "extension", pytest.param("zensical", marks=pytest.mark.needs("zensical"))])
def test_every_host_gives_the_same_numbers_and_links(site, host):
    site.write(PAGES)
    if host == "plugin":
        site.configure(NUMBERED, validation={"anchors": "warn"})
    else:
        site.configure(plugins=[], markdown_extensions=[{"derivgen": NUMBERED}], validation={"anchors": "warn"})
    if host == "zensical":
        run = site.run("zensical", "build", "--strict")
        assert run.returncode == 0, run.stdout + run.stderr
    else:
        site.build(strict=True)
    first, second = site.page(), site.page("part/b/index.html")
    assert links(first)[:2] == [("part/b/#slopes:b", "(3)"), ("#net:L", "(2)")]
    assert links(second)[0] == ("#slopes", "(2)–(3)")
    assert re.search(r'href="\.\./\.\./#net', second)
    assert 'id="slopes:b"' in second and 'id="net:L"' in first


def test_the_cache_follows_links_and_a_new_number_derives_nothing_again(site, derived):
    site.write(PAGES).configure(NUMBERED).build()
    site.write({"docs/part/b.md": CUBE + PAGES["docs/part/b.md"]}).build()
    assert derived() == 1
    assert links(site.page())[0] == ("part/b/#slopes:b", "(4)")
    site.write({"docs/index.md": PAGES["docs/index.md"].replace("^2", "^4")}).build()
    assert derived() == 2
    warm = site.page("part/b/index.html")
    assert site.configure({**NUMBERED, "cache": False}).build().page("part/b/index.html") == warm


def test_a_dirty_build_follows_links_and_files_and_leaves_other_pages(site):
    others = {"docs/file.md": fence("file: a.derive"), "docs/a.derive": "d/dx x^5", "docs/alone.md": fence("d/dx x^6")}
    site.write({**PAGES, **others, "docs/cites.md": "[](part/b.md#square)"}).configure(NUMBERED).build()
    before = site.page("part/b/index.html")
    site.write({"docs/index.md": MODEL.replace("^2", "^4"), "docs/a.derive": "d/dx x^5; title: Changed"})
    (site.out / "alone/index.html").write_text("kept")
    built(site, dirty=True)
    assert site.page("part/b/index.html") != before
    assert "Changed" in site.page("file/index.html")
    site.write({"docs/part/b.md": CUBE + SQUARE})
    assert links(built(site, dirty=True).page("cites/index.html")) == [("../part/b/#square", "(2)")]
    assert site.page("alone/index.html") == "kept"


def test_workers_give_the_same_chapters(site, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    uses = [fence("uses: net", f"J = L + {n}*w", "dJ/dw") for n in range(2, 42)]
    site.write({"docs/a.md": "".join(uses[:6]), "docs/b.md": "".join(uses[6:]), "docs/index.md": MODEL})
    pages = []
    for workers in (1, 2):
        site.configure({**NUMBERED, "workers": workers, "cache": False}).build(strict=True)
        pages.append([site.page("a/index.html"), site.page("b/index.html")])
    assert pages[0] == pages[1]


@pytest.mark.needs("pymdownx")
def test_fences_in_a_snippet_count_when_another_page_cites_theirs(site):
    site.write({"docs/index.md": "[](a.md#cube)", "docs/a.md": f'--8<-- "part.md"\n\n{CUBE}', "part.md": SQUARE})
    site.configure(markdown_extensions=[{"pymdownx.snippets": {"base_path": [str(site.folder)]}}]).build()
    assert links(site.page()) == [("a/#cube", "(2)")]


@pytest.mark.needs("material")
def test_a_blog_post_and_its_excerpt_use_and_are_used(site):
    post = f"---\ndate: 2024-01-01\n---\n# Post\n\n{SLOPES}"
    site.write({"docs/index.md": MODEL, "docs/blog/index.md": "# Blog", "docs/blog/posts/a.md": post})
    site.write({"docs/next.md": fence("uses: slopes", "update: eta")})
    site.configure(theme="material", plugins=["blog", {"derivgen": NUMBERED}]).build(strict=True)
    assert links(site.page("blog/index.html"))[0] == ("../#net:z", "(1)")
    assert links(site.page("blog/2024/01/01/post/index.html"))[0] == ("../../../../../#net:z", "(1)")
    assert links(site.page("next/index.html"))[0] == ("../blog/2024/01/01/post/#slopes:w", "(1)")


def test_numbers_that_other_pages_cannot_know_are_reported(site, logged):
    hook = f"def on_page_markdown(markdown, **_):\n    return markdown.replace('MORE', {SQUARE!r})"
    site.write({"docs/a.md": f"MORE\n{CUBE}", "hook.py": hook}).configure(hooks=["hook.py"]).build(strict=True)
    site.write({"docs/index.md": "[](a.md#cube)"}).build()
    assert "other pages cite it by the wrong numbers" in logged()[0]


@pytest.mark.needs("zensical")
def test_zensical_is_told_to_watch_the_docs_and_then_follows_links(site):
    config = {"plugins": [], "markdown_extensions": ["derivgen"]}
    site.write({"docs/index.md": "[](a.md#cube)", "docs/a.md": CUBE})
    assert "under `watch`" in site.configure(**config).run("zensical", "build").stderr
    assert "under `watch`" not in site.configure(**config, watch=["docs"]).run("zensical", "build").stderr
    site.write({"docs/a.md": SQUARE + CUBE}).run("zensical", "build")
    assert links(site.page())[0][1] == "(2)"


def test_warnings_have_their_lines_and_show_only_in_a_preview(site, logged):
    site.write({"docs/index.md": f"---\ntitle: A\n---\n\n# Square\n\nSee [](#cub).\n\n{SQUARE}{CUBE}"}).build()
    assert [message.partition(": warning: ")[0] for message in logged()] == ["index.md:11:5", "index.md:7:5"]
    assert "derivgen-warning" not in site.page()
    preview = built(site, "serve").page()
    assert "Did you mean cube?" in preview and "is a heading" in preview
    assert "derivgen-warning" not in site.build().page()


def test_a_wrong_answer_in_a_problem_file_points_there(site, logged):
    site.write({"docs/index.md": fence("file: a.derive"), "docs/a.derive": "y = x^2\ndy/dx\nexpect: 3*x"}).build()
    assert logged()[0].startswith("a.derive:3:9: ")
    assert "expect: 3*x" in site.page()


def test_a_shape_from_the_configuration_is_said_to_come_from_there(site, logged):
    site.write({"docs/index.md": fence("w in R^3; L = X @ w; dL/dw")})
    site.configure({"declarations": "X in R^(2 x 2)"}).build()
    assert "comes from mkdocs.yml" in logged()[0]


def test_plain_markdown_has_chapters_of_one_page():
    html = markdown.markdown(
        f"[](#slopes:w)\n\n{SLOPES}{MODEL}", extensions=["derivgen"], extension_configs={"derivgen": NUMBERED}
    )
    assert links(html)[0] == ("#slopes:w", "(1)")
    assert 'derivgen-error"' not in html

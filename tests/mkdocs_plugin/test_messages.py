import re
from dataclasses import replace

import markdown
import pytest
from mkdocs.exceptions import Abort

from derivgen import api
from derivgen.documents.notices import DocumentError
from derivgen.errors import Span
from derivgen.records import Remark

GOOD = "```derive: d/dx sin(x^2)\n```\n"
BAD = "```derive:\nu = x^2\ny = u + ?\n```\n"  # the fault is at line 3, column 9


def places(messages):
    return [message.split(": ")[0] for message in messages]


def test_an_error_is_logged_and_boxed_and_the_build_goes_on(site, logged):
    site.write({"docs/part/a.md": f"---\ntitle: A\n---\n\n\n# A\n\n{BAD}\n{GOOD}"}).build()
    assert places(logged()) == ["part/a.md:10:9"]
    html = site.page("part/a/index.html")
    assert (html.count('class="derivgen-error"'), html.count('class="derivgen"')) == (1, 1)
    assert "y = u + ?" in html
    with pytest.raises(Abort):
        site.build(strict=True)


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ("```derive: d/dx x + ?y\n```", ["1:21"]),
        ("- a\n\n\t> ```derive: d/dx x + ?y\n\t> ```", ["3:24"]),
        ("\ufeff" + f"Text\n\n{BAD}".replace("\n", "\r\n"), ["5:9"]),
        (f"````\n{BAD}````\n\n{BAD}\n{BAD}", ["10:9", "15:9"]),
        ("Text\n\n```derive: d/dx x^2\n", ["3:12"]),
    ],
    ids=["opening line", "tabs", "windows", "twice", "unclosed"],
)
def test_the_place_is_the_one_an_editor_shows(site, logged, page, expected):
    site.write({"docs/index.md": page}).build()
    assert places(logged()) == [f"index.md:{place}" for place in expected]


@pytest.mark.needs("pymdownx")
def test_places_in_and_after_a_snippet(site, logged):
    page = '--8<-- "outer.md"\n\n```derive: d/dx x + ?y\n```'
    site.write({"docs/index.md": page, "parts/outer.md": '--8<-- "inner.md"', "parts/inner.md": f"Text\n\n{BAD}"})
    site.configure(markdown_extensions=[{"pymdownx.snippets": {"base_path": [str(site.folder / "parts")]}}]).build()
    assert places(logged()) == ["../parts/inner.md:5:9", "index.md:3:21"]


def test_an_error_in_a_problem_file_names_that_file(site, logged):
    site.write({"docs/index.md": "```derive: file: p/a.derive\n```", "docs/p/a.derive": "u = x^2\ny = u + ?"}).build()
    assert places(logged()) == ["p/a.derive:2:9"]


@pytest.mark.parametrize(("kind", "level"), [("hint", "INFO"), ("warning", "WARNING")])
def test_remarks_are_logged_from_the_cache_too_and_never_printed(site, logged, monkeypatch, kind, level):
    def derive_with_remark(source, derive=api.derive, **options):
        return replace(derive(source, **options), remarks=(Remark(kind, "mind this", Span(1, 6)),))

    monkeypatch.setattr(api, "derive", derive_with_remark)
    site.write({"docs/index.md": f"Text\n\n{GOOD}"}).build().build(strict=kind == "hint")
    assert logged(level) == [f"index.md:3:17: {kind}: mind this"] * 2
    assert "mind this" not in site.page()


def test_a_bug_in_derivgen_costs_one_fence(site, logged, monkeypatch):
    monkeypatch.setattr(api, "derive", lambda *arguments, **options: 1 / 0)
    site.write({"docs/index.md": GOOD}).build()
    assert "ZeroDivisionError" in logged()[0]
    assert 'class="derivgen-error"' in site.page()


def test_an_id_is_an_anchor_that_links_may_use(site, logged):
    fence = "```derive: d/dx x^2\nid: square\n```\n"
    site.write({"docs/index.md": "[see](a.md#square)", "docs/a.md": fence})
    site.configure(validation={"anchors": "warn"}).build(strict=True)
    assert 'id="square"' in site.page("a/index.html")
    site.write({"docs/a.md": fence + fence}).build()
    assert logged() == ["a.md:4:12: warning: the id square is used earlier on this page"]


def test_titles_and_faulty_source_stay_text(site):
    page = "```derive: d/dx x^2\ntitle: <em>a</em> & *b* {{ c }}\n```\n\n```derive: d/dx <u>x</u> ?\n```"
    html = site.write({"docs/index.md": page}).build().page()
    assert "&lt;em&gt;a&lt;/em&gt; &amp; *b* {{ c }}" in html
    assert not re.search("<em>|<u>", html)


def test_the_extension_alone_logs_and_may_be_strict(logged):
    assert 'class="derivgen-error"' in markdown.markdown(BAD, extensions=["derivgen"])
    assert places(logged()) == ["<markdown>:3:9"]
    with pytest.raises(DocumentError, match="<markdown>:3:9"):
        markdown.markdown(BAD, extensions=["derivgen"], extension_configs={"derivgen": {"strict": True}})

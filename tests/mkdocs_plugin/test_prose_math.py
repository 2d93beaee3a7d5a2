"""`prose_math`: the formulas in a page's text."""

import json
import re
from html import unescape

import markdown
import pytest

EXTENSIONS = ["derivgen", "toc", "tables", "admonition", "footnotes", "attr_list", "md_in_html", "fenced_code"]


def converted(text, *more, **options):
    options = {"prose_math": True, "assets": False, **options}
    return markdown.markdown(text, extensions=[*EXTENSIONS, *more], extension_configs={"derivgen": options})


def formulas(html):
    return [unescape(tex).replace(" ", "") for tex in re.findall(r'data-tex="([^"]*)"', html)]


def numbers(html):
    return re.findall(r'class="derivgen-number"[^>]*>(\([^<]*)<', html)


@pytest.mark.parametrize(
    "page",
    [
        "So $a_1*b_1*c$ holds.",
        r"So \(a_1*b_1*c\) holds.",
        "$$\na_1*b_1*c\n$$",
        "Text\n\\[ a_1*b_1*c \\]\nmore.",
        "## On $a_1*b_1*c$",
        "| A | B |\n|---|---|\n| $a_1*b_1*c$ | 2 |",
        "1. One\n    - *so $a_1*b_1*c$*",
        '!!! note "$a_1*b_1*c$"\n    Text.',
        "!!! note\n    $$\n    a_1*b_1*c\n    $$",
        "> $$\n> a_1*b_1*c\n> $$",
        "See[^1].\n\n[^1]: As $a_1*b_1*c$.",
        "[$a_1*b_1*c$](page.md)",
        "<div>$a_1*b_1*c$</div>",
    ],
)
@pytest.mark.parametrize("more", [[], ["pymdownx.arithmatex"]])
def test_where_a_formula_may_stand(page, more):
    html = converted(page, *more)
    assert [re.sub("[{}]", "", tex) for tex in formulas(html)] == ["a_1*b_1*c"]
    assert html.count("<math") == 1
    assert not re.search("[$\x02]|arithmatex", html)


def test_markup_in_a_formula_is_not_markdown():
    assert len(formulas(converted("| A |\n|---|\n| $|x|$ and $|y|$ |"))) == 2
    html = converted("$$\na\n=\n- b\n$$")
    assert "<h1" not in html and len(formulas(html)) == 1


@pytest.mark.parametrize(
    "page",
    [
        "It costs $5, or $10 with tax.",
        "From $5 to\n\n10$ a day.",
        "| A | B |\n|---|---|\n| $5 | $6 |",
        "Use `$x^2$` and ``$y$``.",
        "```\n$x^2$\n```",
        "Code:\n\n    $$\n    x < 2\n    $$",
        "<pre>$x^2$</pre>\n\n<script>$a$</script>\n\n<!-- $x^2$ -->",
        '[a](https://example.org/$a$b) <a title="$x$">b</a>',
        r"\[1\] is a citation.",
    ],
)
def test_what_is_no_formula_does_not_change(page, logged):
    assert converted(page) == converted(page, prose_math=False)
    assert not logged()


def test_an_escaped_dollar_and_an_images_description():
    assert converted(r"\$x\$") == "<p>$x$</p>"
    assert 'alt="a σ curve"' in converted(r"![a $\sigma$ curve](s.png)")


def test_macros_of_the_site_and_of_the_page():
    html = converted(r"$\newcommand{\two}{2}$ $\loss^\two$", macros=r"\newcommand{\loss}{\mathcal{L}}")
    assert [re.sub("[{}]", "", tex) for tex in formulas(html)] == [r"\mathcalL^2"]
    assert "derivgen-unset" in converted(r"$\two$")


def test_one_count_for_the_prose_and_the_fences(logged):
    page = r"""
See \eqref{eq:b}, $\eqref{eq:own}$ and [](#slope).

\begin{align}
a &= 1 \\
b &= 2 \label{eq:b} \\
c &= 3 \nonumber
\end{align}

```derive
d/dx x^2; number: true; id: slope
note: Unlike \eqref{eq:b}.
```

$$ d = 4 \tag{D} \label{eq:own} $$

$$ e = 5 $$
"""
    html = converted(page)
    assert numbers(html) == ["(1)", "(2)", "(3)", "(D)"]
    assert re.findall(r'<a [^>]*href="#(eq:\w+)"[^>]*>([^<]*)', html) == [
        ("eq:b", "(2)"),
        ("eq:own", "(D)"),
        ("eq:b", "(2)"),
    ]
    assert 'id="eq:b"' in html and 'id="eq:own"' in html
    assert not logged()


def test_a_fence_is_cited_by_its_result_and_not_by_its_tagged_lines():
    assert ">(1)</a>.</p>" in converted("See [](#f).\n\n```derive\ny = x^2 \\tag{Y}\nnumber: true; id: f\n```")


def test_a_bad_formula_shows_its_source_and_names_its_line(site, logged):
    page = "---\ntitle: T\n---\n\n```\n$\\nope<b>$\n```\n\nGood $x$, bad $\\nope<b>$.\n\nAnd \\eqref{gone}.\n"
    html = site.write({"docs/index.md": page}).configure({"prose_math": True}).build().page()
    assert r"<code>$\nope&lt;b&gt;$</code>" in html
    first, second = logged()
    assert "index.md:9:15" in first and r"\nope" in first
    assert "index.md:11:5" in second and "gone" in second


def test_many_bad_formulas_are_counted(logged):
    converted("$\\nope$ " * 25)
    assert len(logged()) == 21 and "5 more formulas" in logged()[-1]


@pytest.mark.needs("material")
def test_a_page_with_only_prose_maths(site):
    site.write(
        {"docs/index.md": "# On $\\sigma$\n\n[TOC]\n\n## The slope $\\sigma'$\n\nText.", "docs/plain.md": "# No"}
    )
    plugins = ["search", {"derivgen": {"prose_math": True}}]
    html = site.configure(plugins=plugins, theme="material").build().page()
    assert "derivgen.css" in html and "derivgen.css" not in site.page("plain/index.html")
    assert 'id="the-slope-sigma"' in html  # as without the option
    entries = re.findall(r'href="#the-slope-sigma"[^>]*>(.*?)</a>', html, re.DOTALL)
    assert entries and all("<math" in entry for entry in entries)
    assert "On σ" in site.page("plain/index.html")  # in the navigation
    assert "<math" not in json.dumps(json.loads(site.page("search/search_index.json")))


@pytest.mark.parametrize(
    ("text", "config", "hints"),
    [
        ("So $w^T x$.", {}, 1),
        ("So $w^T x$.", {"markdown_extensions": ["pymdownx.arithmatex"]}, 1),
        ("So $w^T x$.", {"extra_javascript": ["js/mathjax.js"]}, 0),
        ("So $w^T x$.", {"options": {"prose_math": True}}, 0),
        ("It costs $5 or $6, and `$w^T x$` is code.", {}, 0),
    ],
)
def test_raw_maths_gets_one_hint(site, logged, text, config, hints):
    site.write({"docs/index.md": text, "docs/other.md": text}).configure(**config).build()
    assert sum("prose_math: true" in message for message in logged("INFO")) == hints

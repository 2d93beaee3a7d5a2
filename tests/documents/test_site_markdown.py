"""Each site's way to write a thing comes to the same tree."""

import random

import pytest

from derivgen.documents.markdown import read_markdown

NOTE = "admonition(title(Note) p(a $x$))"
SEEN = ("id", "src", "href", "width", "language", "target", "colspan", "kind")


def sketch(node):
    """The tree in brief, without what is not printed."""
    if node.type == "text":
        return node.content.strip()
    if node.type == "math":
        return "{0}{1}{0}".format("$$" if node.display else "$", " ".join(node.content.split()))
    attributes = "".join(f"[{key}={node.attrs[key]}]" for key in SEEN if node.attrs.get(key))
    inside = " ".join(filter(None, [node.content.strip(), *map(sketch, node.shown)]))
    if node.type == "root" or (node.type in ("group", "span") and not attributes):
        return inside
    return f"{node.type.replace('paragraph', 'p')}{attributes}({inside})"


def warnings(tree):
    return [(node.line, node.content) for node in tree.walk() if node.type == "warning"]


@pytest.mark.parametrize(
    ("markdown", "expected"),
    [
        ("!!! note\n    a $x$", NOTE),
        ("/// note\n    open: true\n\na $x$\n///", NOTE),
        ("```{note}\n:class: wide\n\na $x$\n```", NOTE),
        (":::{note}\na $x$\n:::", NOTE),
        ("::: {.callout-note}\na $x$\n:::", NOTE),
        (":::note\n\na $x$\n\n:::", NOTE),
        ("```admonish\na $x$\n```", NOTE),
        ("> [!NOTE]\n> a $x$", NOTE),
        ("<details>\n<summary>Note</summary>\n\na $x$\n</details>", NOTE),
        ("{{< hint note >}}\na $x$\n{{< /hint >}}", NOTE),
        ('<Tabs>\n  <TabItem label="Note">\n    a $x$\n  </TabItem>\n</Tabs>', NOTE),
        ("/// details | Why $x$\nb\n///", "admonition(title(Why $x$) p(b))"),
        (":::tip[Mind]\nb\n:::", "admonition(title(Tip: Mind) p(b))"),
        ("::: {#thm-a}\n## Euler\nb\n:::", "admonition[id=thm-a][kind=Theorem](title(Euler) p(b))"),
        ("::: columns\n::: column\na\n:::\nb\n:::\nc", "p(a) p(b) p(c)"),
        ("````{note}\n```{math}\n:label: e\n\nx\n```\n````", r"admonition(title(Note) p($$x\label{e}$$))"),
        ('## A $k$ { data-toc-label="A k" }', "heading(A $k$)"),
        ("## A {.unnumbered #b}\n\n# C {-}", "heading[id=b](A) heading(C)"),
        ("(b)=\n## A", "heading[id=b](A)"),
        ("## A\n:label:`b`", "heading[id=b](A)"),
        ('::: {.content-visible when-format="html"}\na\n:::\n::: {.content-visible when-format="pdf"}\nb\n:::', "p(a)"),
        ('::: {.content-hidden when-format="html"}\na\n:::\n::: {.content-hidden when-format="pdf"}\nb\n:::', "p(b)"),
        ("```{=tex}\n\\begin{align}a\\end{align}\n```", r"p($$\begin{align}a\end{align}$$)"),
        ("```{r}\n#| include: false\na\n```\n\n[TOC]\n\nb", "p(b)"),
        ("<p>\n     <b>a</b>\n</p>", "p(strong(a))"),
        ("| a | $|b|$ |\n| c | d |", "table(row(cell(p(a)) cell(p($|b|$))) row(cell(p(c)) cell(p(d))))"),
        ("[[Chain rule|it]] [[1, 2]]", "p(reference[target=Chain rule](it) [[1, 2]])"),
        ("是**f(2)**的$ Loss$在 $ (-∞,∞) $", "p(是 strong(f(2)) 的 $Loss$ 在 $(-∞,∞)$)"),
        ("[" * 20 + "a](b)", f"p({'[' * 19} link[href=b](a))"),
        ("##A", "heading(A)"),
        ("a\n{: .wide #b}\n\n[c]{.mark} and {d=e}", "p[id=b](a) p(c and {d=e})"),
        ("$$\na\n$$ {#eq-a}\nb @eq-a\n$$\nc\n$$", r"p($$a \label{eq-a}$$ b $\eqref{eq-a}$ $$c$$)"),
        ("$$\na\n$$ (b)\n\n{eq}`b` {math}`c`", r"p($$a \label{b}$$) p($\eqref{b}$ $c$)"),
        ("$$a$$\n:eqlabel:`b`\n\n:eqref:`b` (**c**)", r"p($$a\label{b}$$) p($\eqref{b}$ c)"),
        ("so $$\na\n- b\n=\n\nc\n$$ and", "p(so $$a - b = c$$ and)"),
        ("> $$\n> a\n> + b\n> $$", "quote(p($$a + b$$))"),
        ("```math\na\n```", "p($$a$$)"),
        ("{{< katex display >}}a{{< /katex >}}\n\nb {% m %}c{% em %}", "p($$a$$) p(b $c$)"),
        (r"$\frac{{a}}{{bc}}$", r"p($\frac{{a}}{{bc}}$)"),
        ("|a|b|\n|-|-|\n|$|x|$|$\\|y\\|$|", r"table(row(cell(p(a)) cell(p(b))) row(cell(p($|x|$)) cell(p($\|y\|$))))"),
        (
            "<table>\n\n    <tr><td colspan=2>$a<b$<tr><td>*c*\n</table>",
            "table(row(cell[colspan=2](p($a<b$))) row(cell(p(em(c)))))",
        ),
        ("```{list-table}\n* - a\n  - b\n```", "figure(table(row(cell(p(a)) cell(p(b)))))"),
        ("<center>\n<img src=a.png\n  width = '50%'>\n</center>\nb", "centre(p(image[src=a.png][width=50%]())) p(b)"),
        (
            "![b](a.png){#fig-a}\n\n@fig-a",
            "figure[id=fig-a](p(image[src=a.png]()) caption(b)) p(reference[target=fig-a]())",
        ),
        ("```{figure} a.png\n---\nname: f\n---\nb\n```", "figure[id=f](p(image[src=a.png]()) caption(b))"),
        ('{{< figure src="a.png" caption="b" >}}', "figure(p(image[src=a.png]()) caption(p(b)))"),
        ("![]({{ site.baseurl }}/a b.png)", "p(image[src=/a b.png]())"),
        ('[a]({{< relref "b.md" >}})', "p(link[href=b.md](a))"),
        ("{% highlight c %}\na < b\n{% endhighlight %}", "code_block[language=c](a < b)"),
        ("```{code-block} python\n:linenos:\na\n```", "code_block[language=python](a)"),
        ("{% raw %}{{ a.b }}{% endraw %} `{% c %}`", "p({{ a.b }} code({% c %}))"),
        ("H~2~O x^2^ ==a== ++ctrl+c++ b^[c]", "p(H sub(2) O x sup(2) strong(a) code(Ctrl+C) b footnote_ref(c))"),
        ("是**“重点”**的", "p(是 strong(“重点”) 的)"),
        ("<style>\na {}\n\nb {}\n</style>\n<script>\nc\n\n# d\n</script>\ne", "p(e)"),
        ("+++\ntitle = 'T'\n+++\nimport A from 'a';\n\nb {/* c */}", "p(b)"),
    ],
)
def test_reading(markdown, expected):
    tree = read_markdown(markdown)
    assert sketch(tree) == expected
    assert warnings(tree) == []


@pytest.mark.parametrize(
    ("markdown", "said"),
    [
        ("{% include footer.html %}", "left out"),
        ("{{< youtube abc >}}", "left out"),
        ("{{ site.author }}", "printed as it stands"),
        ("```{toctree}\na\n```", "left out"),
        ("```{unheard}\na\n```", "does not know the directive"),
        ("```{=latex}\na\n```", "left out"),
        (":::{note}\na", "never closed"),
        ("::: package.module", "looks like markup"),
        ("$$ a", "looks like markup"),
        (r"a \frac{1}{2}", "looks like markup"),
        ("a[^b]", "looks like markup"),
        ("{unheard}`a`", "does not know the role"),
        ("```{python}\nplot()\n```", "without its output"),
        ("::: {.video}\na.mp4\n:::", "its name is printed"),
        (r"[\faPython a](b)", "looks like markup"),
        ("> " * 50 + "a", "nested too deeply"),
        ("```{r}\n#| echo: false\na\n```", "hides its code"),
        ("[@key]", "no bibliography"),
        ('<iframe src="a"></iframe>', "placeholder"),
        (":material-check:", "left out"),
    ],
)
def test_what_is_not_printed_as_meant_has_a_warning_at_its_line(markdown, said):
    ((line, message),) = warnings(read_markdown(f"---\na: b\n---\nText\n\n{markdown}"))
    assert line == 6
    assert said in message


def test_a_formula_has_the_line_of_its_first_character():
    page = "{% comment %}\n\n{% endcomment %}\n- a `b\n  c` $d$\n\n```{math}\n:label: e\nf\n```\n<div>\n$$g$$</div>"
    assert [node.line for node in read_markdown(page).walk() if node.type == "math"] == [5, 9, 12]


def test_no_mixture_of_markup_fails_or_loses_a_word_in_silence():
    pieces = [
        *"$ $$ \\( \\) ::: /// | > - * ** ` [ ] { } ^[ == <td> <tr> <table> </table> <li> <ul> </div> <div>".split(),
        *("\n", "\n", "\n\n", "    ", " ", "!!! note\n    ", "\n:::note\n", "\n|-|-|\n", "{: .a}", "<details>", "# "),
    ]
    chance = random.Random(1)
    for _ in range(400):
        page = " word ".join("".join(chance.choices(pieces, k=3)) for _ in range(6))
        tree = read_markdown(page)
        assert warnings(tree) or sum(node.content.count("word") for node in tree.walk()) == 5, page

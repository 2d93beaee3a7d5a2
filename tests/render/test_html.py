import re
from dataclasses import replace
from html import unescape
from html.parser import HTMLParser
from unittest.mock import Mock

import pytest

from derivgen import DerivgenError, derive
from derivgen.render.formats.html import render_error, render_html
from derivgen.render.formats.html_assets import embed_assets
from derivgen.render.formats.html_names import NameLinks
from derivgen.render.html_math import MathStyle, mathml


class Nesting(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = []

    def handle_starttag(self, tag, attributes):
        assert not (tag in ("div", "p") and "p" in self.open)
        self.open.append(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag


def result_terms(html, form=""):
    terms, *_ = re.findall(rf'derivgen-terms derivgen-result{form}" [^>]*>(.*?)</div>', html)
    return [re.sub("<.*?>", "", term) for term in terms.split("</math>")[:-1]]


@pytest.mark.parametrize("source", ["d/dx sin(x^2); graph: true", "d/dx abs(x); exercise: true; title: A; id: a"])
@pytest.mark.parametrize("kind", ["mathml", "delimited", "script"])
def test_is_one_well_formed_element(source, kind):
    html = render_html(derive(source), copy_button=True, math=MathStyle(kind))
    parser = Nesting()
    parser.feed(html)
    assert parser.open == []
    assert html.startswith('<div class="derivgen"')
    assert html.count('class="derivgen"') == 1


def test_each_term_is_an_element_that_starts_with_its_sign():
    assert result_terms(render_html(derive("d/dx x^3 + x^2 - 7*x"))) == ["3x2", "+2x", "−7"]


def test_a_term_too_long_for_a_phone_has_a_narrow_form():
    html = render_html(derive("d/dx x*exp(a)*sin(a1 + a2 + a3 + a4 + a5 + a6 + a7 + a8)"))
    assert len(result_terms(html, " derivgen-from-..")) == 1
    assert len(result_terms(html)) > 1


def test_an_exercise_hides_all_but_the_question():
    derivation = derive("d/dx sin(x^2); exercise: true")
    question, solution = render_html(derivation, copy_button=True).split("<details")
    assert ("sin" in question, "cos" in question, "cos" in solution) == (True, False, True)
    assert not re.search("cos|<details", render_html(derivation, part="question", copy_button=True))
    assert "<details" not in render_html(derivation, part="solution")


def test_the_button_holds_the_latex():
    derivation = derive('d/dx x^2\ntitle: "a" <b>')
    latex = re.search('derivgen-copy" .*data-latex="([^"]*)"', render_html(derivation, copy_button=True))[1]
    assert unescape(latex) == derivation.to_latex()


def test_a_title_and_an_id_stay_text():
    derivation = derive("d/dx x^2")
    options = replace(derivation.problem.options, title="</title><i>", id='"><i>')
    html = render_html(replace(derivation, problem=replace(derivation.problem, options=options)), standalone=True)
    assert "<i>" not in html


def test_an_inconclusive_step_is_marked():
    derivation = derive("d/dx x^3")
    *earlier, last = derivation.sections
    chains = tuple(replace(c, steps=tuple(replace(s, check="inconclusive") for s in c.steps)) for c in last.chains)
    assert "inconclusive" not in render_html(derivation)
    assert "inconclusive]" in render_html(replace(derivation, sections=(*earlier, replace(last, chains=chains))))


def test_styles_come_only_on_request_and_only_once():
    derivation = derive("d/dx x^2")
    assert "<style" not in render_html(derivation)
    styled = render_html(derivation, styles=True)
    assert re.findall(r"url\(.(.{15})", styled) == ["data:image/svg+", "data:font/woff2"]
    assert embed_assets(styled + styled).count("data:font/woff2") == 1
    page = render_html(derivation, standalone=True)
    assert page.startswith("<!doctype html>")
    assert styled in page


def test_tex_cannot_close_its_element():
    assert "&lt;/span" in MathStyle("delimited").html(r"\text{</span>}")
    assert MathStyle("script").html(r"\text{</script>}").count("</script>") == 1


def test_tex_that_cannot_be_set_is_an_error():
    with pytest.raises(DerivgenError, match="cannot typeset"):
        mathml(r"\nosuchcommand", display=False)


def test_the_error_box_outlives_a_faulty_override(tmp_path):
    (tmp_path / "html").mkdir()
    (tmp_path / "html" / "error.html").write_text("{% if")
    assert "a &lt; b" in render_error(DerivgenError("a < b"), templates=tmp_path)


def test_on_a_phone_a_matrix_with_dots_stays_whole_and_has_its_long_entries_named():
    problem = "w, x in R^n; functions: f, g; y = f(w)*g(x); wrt: w; method: components"
    latex = derive(problem).to_latex(width=190)
    assert r"P_{1} & 0 & \cdots & 0" in latex.replace("P_1", "P_{1}")


def test_a_notebook_gets_a_small_display_with_latex_and_text():
    derivation = derive("d/dx sin(x^2); graph: true")
    html, latex, printer = derivation._repr_html_(), derivation._repr_latex_(), Mock()
    derivation._repr_pretty_(printer, False)
    assert len(html.encode()) < 40_000
    assert ("<style" in html, "<math" in html, "font/woff2" in html) == (True, True, False)
    assert (r"\boxed{2 x \cos(x^{2})}" in latex, "tikz" in latex.lower()) == (True, False)
    printer.text.assert_called_once_with(derivation.to_text().rstrip("\n"))


def test_a_name_links_but_not_where_it_is_part_of_another():
    names = NameLinks([("y", "#y"), (r"\delta_{2}", "#d"), ("u", "#own")])
    linked = names.linked(
        mathml(r"\hat{y} + y_{1} + W_{y} + \frac{y^{2}}{u} + \delta_{2}^{\top}", display=True), "#own"
    )
    assert re.findall(r'<(\w+) href="(.*?)"', linked) == [("mi", "#y"), ("msubsup", "#d")]


def test_an_override_that_sets_each_line_by_itself_still_works(tmp_path):
    (tmp_path / "html").mkdir()
    (tmp_path / "html" / "derivation.html").write_text(
        "{% for line in view.sections[-1].groups[-1] %}[{{ length(line.left) }}]"
        "{% for form, pieces in forms(line.right).items() %}{{ write.terms(pieces) }}{% endfor %}{% endfor %}"
    )
    html = render_html(derive("d/dx x^3 + x^2 - 7*x"), templates=tmp_path)
    assert re.fullmatch(r"\[medium\].*3x2\+2x−7", re.sub("<.*?>", "", html))


def test_an_exercises_keywords_do_not_give_it_away():
    assert "product rule" in render_html(derive("d/dx x*sin(x)"), part="question")
    assert "product rule" not in render_html(derive("d/dx x*sin(x); exercise: true"), part="question")

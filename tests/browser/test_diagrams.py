"""What the browsers, and Mermaid in them, make of diagrams."""

from itertools import combinations, pairwise

import pytest

from derivgen.render.diagrams import draw
from derivgen.render.diagrams.labels import SMALL, spell_graph
from derivgen.render.diagrams.picture import Rectangle
from derivgen.render.formats.html_assets import embed_assets
from tests.browser.sites import HEAD
from tests.render.figures import AWKWARD, EVERY_LABEL, FIGURES, JACOBIANS, LABELS, PLAIN, graph_of, holds, overlap

MEASURE_PAGE = """[...document.querySelectorAll('.derivgen-diagram')].map(diagram => {
    const shown = [...diagram.querySelectorAll('svg')].filter(svg => svg.getBoundingClientRect().width), svg = shown[0];
    const area = element => { const r = element.getBoundingClientRect(); return [r.x, r.y, r.width, r.height] };
    return {
        shown: shown.length,
        pixelsPerPoint: svg.querySelector('g').getScreenCTM().a,
        labels: [...svg.querySelectorAll('foreignObject')]
            .map(f => [area(f), area(f.querySelector('math')), f.textContent]),
        inks: [getComputedStyle(svg.querySelector('rect')).stroke, getComputedStyle(svg.querySelector('math')).color],
    };
})"""


@pytest.mark.parametrize("viewport", [390, 1000])
def test_each_label_is_inside_its_room(browser, project, viewport):
    figures = "".join(draw(figure, PLAIN, "html") for figure in FIGURES)
    body = embed_assets(f'<div class="derivgen" style="color:rgb(1,200,3)">{figures}</div>')
    project("diagrams").write({"labels.html": f'{HEAD}<body style="margin:24px">{body}'})
    browser.open("diagrams/labels.html", viewport)
    assert browser.value("document.documentElement.scrollWidth") <= viewport
    diagrams = browser.value(MEASURE_PAGE)
    assert len(diagrams) == len(FIGURES)
    if browser.name == "firefox":  # it gives the height of the font's line, and not of the ink, so take its middle
        for label in (label for diagram in diagrams for label in diagram["labels"]):
            left, top, width, height = label[1]
            label[1] = left, top + height / 4, width, height / 2
    for diagram in diagrams:
        assert diagram["shown"] == 1
        assert diagram["pixelsPerPoint"] * SMALL >= 9.5  # pixels
        assert diagram["inks"] == ["rgb(1, 200, 3)"] * 2
        for (left, top, width, height), real, text in diagram["labels"]:
            assert holds(Rectangle(left - 1, top - 1, width + 2, height + 2), Rectangle(*real)), text
        assert not any(
            overlap(Rectangle(*a), Rectangle(*b)) for (_, a, _), (_, b, _) in combinations(diagram["labels"], 2)
        )


@pytest.mark.needs("npm:mermaid")
def test_mermaid_draws_the_labels_as_written(browser, project):
    script = '<script src="/node_modules/mermaid/dist/mermaid.min.js"></script>'
    project("diagrams").write({"mermaid.html": HEAD + script})
    browser.open("diagrams/mermaid.html")

    def show(figure):
        source = draw(figure, PLAIN, "markdown").removeprefix("```mermaid").removesuffix("```")
        browser.value("mermaid.render('m', arguments[0]).then(({svg}) => { document.body.innerHTML = svg })", source)

    for figure in (AWKWARD, graph_of(len(LABELS), pairwise(range(len(LABELS)))), *EVERY_LABEL[1:3]):
        show(figure)
        written = [edge.label.text for edge in spell_graph(figure, PLAIN).edges if edge.label]
        assert browser.value("shown('g.edgeLabel').map(label => label.textContent).filter(Boolean)") == written
    show(JACOBIANS)
    whole, row, jacobian = browser.value("shown('.node').slice(0, 3).map(node => area(node).toJSON())")
    assert whole["width"] == pytest.approx(jacobian["width"], abs=1)
    assert row["height"] == pytest.approx(whole["height"], abs=1)
    assert row["width"] > row["height"] and jacobian["height"] > jacobian["width"]

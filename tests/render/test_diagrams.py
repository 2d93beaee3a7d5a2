"""The layout is tested on its own geometry, and then against what Chromium, TeX, Typst and Mermaid make of it."""

import random
import re
import shutil
import subprocess
import sys
from itertools import combinations, pairwise, product
from pathlib import Path
from xml.etree.ElementTree import fromstring

import pytest

from derivgen.errors import DerivgenError, LimitError
from derivgen.expr import make
from derivgen.expr.build import add, call, compare, diff, div, matmul, matrix, mul, neg, number, symbol
from derivgen.records import Edge, FlowGraph, Notation, ShapeBoxes
from derivgen.render.diagrams import draw
from derivgen.render.diagrams.flow import flow_picture
from derivgen.render.diagrams.folding import folded_picture
from derivgen.render.diagrams.formulas import SMALL, formula, spell_graph
from derivgen.render.diagrams.layers import arrange, crossings
from derivgen.render.diagrams.picture import SQUEEZE, Rectangle
from derivgen.render.diagrams.shapes import shapes_picture, spell_blocks
from derivgen.render.typst_math import typst_math

PLAIN = Notation(total="partial")
x, u, y = symbol("x"), symbol("u"), symbol("y")
v, p, W = symbol("v", ("n", 1)), symbol("yhat", ("m", 1)), symbol("W2", ("m", "n"))
ONE, TWO = number(1), number(2)


def power(base, exponent):
    return make("pow", (base, exponent))


def transposed(operand):
    return make("transpose", (operand,))


LONG = add(*(call("sin", power(x, number(k))) for k in range(2, 8)))
LABELS = [
    None,
    ONE,
    number(-1),
    mul(TWO, x),
    call("cos", u),
    div(ONE, mul(TWO, call("sqrt", x))),
    neg(div(x, power(add(ONE, u), TWO))),
    call("sqrt", add(ONE, power(x, TWO))),
    call("exp", neg(power(x, TWO))),
    power(div(x, u), TWO),
    call("abs", symbol("rate")),
    mul(symbol("theta"), symbol("M"), symbol("w1")),
    make("unknown", (x,), ("f", 1)),
    compare(x, ">", number(0)),
    make("where", (compare(x, ">", number(0)), ONE, number(0))),
    transposed(W),
    div(transposed(v), make("norm", (v,), 2)),
    make("diag", (add(ONE, neg(power(v, TWO))),)),
    add(make("diag", (p,)), neg(matmul(p, transposed(p)))),
    matrix([[mul(TWO, x), ONE]]),
    matrix([[x], [u]]),
    LONG,
]
SINE = FlowGraph((x, u, y), (Edge(x, u, mul(TWO, x)), Edge(u, y, call("cos", u))))
JACOBIANS = ShapeBoxes(diff(y, v), (diff(y, p), diff(p, v)))


def graph_of(count, pairs, seed=0):
    rng = random.Random(seed)
    stems = ["u", "z", "W", "theta", "hidden"]
    nodes = [symbol(f"{rng.choice(stems)}{k}", rng.choice([(1, 1), ("n", 1)])) for k in range(count)]
    values = [(node, number(rng.randint(-9999, 9999))) for node in nodes if seed % 3 == 1 and rng.random() < 0.8]
    edges = [Edge(nodes[source], nodes[target], rng.choice(LABELS)) for source, target in pairs]
    return FlowGraph(tuple(nodes), tuple(edges), tuple(values))


def random_graph(seed):
    rng = random.Random(seed)
    count = rng.choice([2, 3, 4, 5, 6, 8, 12, 20])
    chain = list(pairwise(range(count)))
    families = [
        chain,
        [(k, k + step) for k in range(0, count - 3, 3) for step in (1, 2)]
        + [(k + step, k + 3) for k in range(0, count - 3, 3) for step in (1, 2)],  # diamonds
        chain + [(k, rng.randrange(k + 2, count)) for k in range(count - 2) if rng.random() < 0.5],  # skips
        [(k, min(count - 1, k + 2 - k % 2)) for k in range(count - 1)],  # several inputs
        [(k, target) for k in range(count - 1) for target in sorted({rng.randrange(k + 1, count) for _ in "ab"})],
    ]
    return graph_of(count, families[seed % len(families)], seed)


def random_boxes(seed):
    rng = random.Random(seed)
    dims = [rng.choice([1, 1, 2, 784, "m", "n", "k", "batch"]) for _ in range(rng.randint(2, 8))]
    factors = [symbol(f"{rng.choice(['A', 'theta', 'weights'])}{k}", shape) for k, shape in enumerate(pairwise(dims))]
    return ShapeBoxes(symbol("J", (dims[0], dims[-1])), tuple(factors))


def overlap(a, b, depth=1e-6):
    return min(a.right, b.right) - max(a.left, b.left) > depth < min(a.bottom, b.bottom) - max(a.top, b.top)


def holds(outer, inner):
    slack = 1e-6
    across = outer.left - slack <= inner.left and inner.right <= outer.right + slack
    return across and outer.top - slack <= inner.top and inner.bottom <= outer.bottom + slack


def points_along(arrow):
    """Closer together than any label is small."""
    here = arrow.start
    for piece in arrow.pieces:
        controls = [here, *piece]
        steps = 2 + int(sum(abs(a.x - b.x) + abs(a.y - b.y) for a, b in pairwise(controls)) / 2)
        for step in range(steps + 1):
            t, level = step / steps, controls
            while len(level) > 1:
                level = [(a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1])) for a, b in pairwise(level)]
            yield level[0]
        here = piece[-1]
    yield from arrow.head


def depth_in(box, point):
    """How far inside the rounded outline the point is; negative outside."""
    area, radius = box.area, box.radius
    dx = abs(point[0] - area.centre.x) - area.width / 2 + radius
    dy = abs(point[1] - area.centre.y) - area.height / 2 + radius
    return radius - (max(dx, 0) ** 2 + max(dy, 0) ** 2) ** 0.5 - min(max(dx, dy), 0)


def assert_tidy(picture):
    labels, boxes = [label.area for label in picture.labels], [box.area for box in picture.boxes]
    assert all(holds(Rectangle(0, 0, picture.width, picture.height), area) for area in labels + boxes)
    assert not any(overlap(a, b) for areas in (labels, boxes) for a, b in combinations(areas, 2))
    assert all(holds(box, label) for box, label in product(boxes, labels) if overlap(box, label))


@pytest.mark.parametrize("width", [1, 10_000], ids=["narrow", "wide"])
@pytest.mark.parametrize("seed", range(60))
def test_nothing_in_a_flow_graph_overlaps(seed, width):
    graph = spell_graph(random_graph(seed), PLAIN)
    picture = flow_picture(graph, width)
    assert_tidy(picture)
    labelled = sum(edge.label is not None for edge in graph.edges)
    assert len(picture.labels) == labelled + sum(1 + (node.value is not None) for node in graph.nodes)
    areas = [label.area for label in picture.labels]
    for edge, arrow in zip(graph.edges, picture.arrows, strict=True):
        assert depth_in(picture.boxes[edge.source], arrow.start) == pytest.approx(0, abs=1e-6)
        assert depth_in(picture.boxes[edge.target], arrow.head[0]) == pytest.approx(0, abs=1e-6)
        points = list(points_along(arrow))
        xs, ys = zip(*points, strict=True)
        hull = Rectangle(min(xs) - 1, min(ys) - 1, max(xs) - min(xs) + 2, max(ys) - min(ys) + 2)
        assert min(xs) >= 0 and min(ys) >= 0 and max(xs) <= picture.width and max(ys) <= picture.height
        for area in (area for area in areas if overlap(area, hull)):
            assert not any(area.left < px < area.right and area.top < py < area.bottom for px, py in points)
        for box in (box for box in picture.boxes if overlap(box.area, hull)):
            assert max(depth_in(box, point) for point in points) < 0.5


@pytest.mark.parametrize("seed", range(40))
def test_shape_boxes_are_tidy_and_to_scale(seed):
    figure = random_boxes(seed)
    picture = shapes_picture(spell_blocks(figure, PLAIN), 345)
    assert_tidy(picture)
    assert picture.width * SQUEEZE <= 345
    sides = set()
    for operand, box in zip((figure.product, *figure.factors), picture.boxes, strict=True):
        sides |= {(operand.shape[0], box.area.height), (operand.shape[1], box.area.width)}
    lengths = dict(sides)
    assert len(sides) == len(lengths) == len(set(lengths.values()))
    numbers = [lengths[dim] for dim in (1, 2, 784) if dim in lengths]
    assert numbers == sorted(numbers)


def test_crossings_are_undone():
    layers = arrange(9, [(0, 5), (1, 4), (2, 3), (3, 6), (5, 7), (4, 7), (6, 8), (7, 8)])
    assert crossings(layers.ranks) == 0
    assert crossings(arrange(4, [(0, 2), (0, 3), (1, 2), (1, 3)]).ranks) == 1


def test_overlapping_skip_connections_take_opposite_sides():
    assert crossings(arrange(7, [*pairwise(range(7)), *((k, k + 2) for k in range(5))]).ranks) == 0


@pytest.mark.parametrize("seed", range(8))
def test_a_deep_network_is_folded_into_rows(seed):
    pairs = [(k, min(19, k + 2 - k % 2)) for k in range(19)] + [(2, 6)] if seed % 2 else list(pairwise(range(20)))
    graph = spell_graph(graph_of(20, pairs, seed), PLAIN)
    picture = folded_picture(graph, 345)
    assert_tidy(picture)
    assert picture.width * SQUEEZE <= 345
    assert picture.height < flow_picture(graph, 345).height
    repeated = [box for box in picture.boxes if box.role == "repeated"]
    assert len(repeated) == 2 * (len(picture.boxes) - 20) > 0

    def name_at(point):
        (box,) = (box for box in picture.boxes if abs(depth_in(box, point)) < 1e-6)
        return next(label.formula for label in picture.labels if holds(box.area, label.area))

    drawn = [(name_at(arrow.start).text, name_at(arrow.head[0]).text) for arrow in picture.arrows]
    assert sorted(drawn) == sorted((graph.nodes[a].name.text, graph.nodes[b].name.text) for a, b in pairs)


def test_a_graph_beyond_the_lengths_of_tex_is_refused():
    name = symbol("w" * 3000)
    with pytest.raises(LimitError, match="too large for TeX"):
        draw(FlowGraph((name, y), (Edge(name, y, None),)), PLAIN, "latex")


def test_the_main_path_is_straight_and_a_weight_stands_next_to_its_use():
    figure = graph_of(6, [(0, 1), (1, 2), (2, 4), (3, 4), (4, 5), (1, 5)])
    centres = [box.area.centre for box in flow_picture(spell_graph(figure, PLAIN), 10_000).boxes]
    assert len({round(centres[k].y, 6) for k in (0, 1, 2, 4, 5)}) == 1
    assert centres[3].x == pytest.approx(centres[2].x)


def test_a_chain_too_long_for_the_line_runs_downwards():
    figure = graph_of(7, pairwise(range(7)))
    assert "flowchart TB" in draw(figure, PLAIN, "markdown", width=200)
    assert ", 1, 0.85" in draw(figure, PLAIN, "latex", width=200)
    assert "flowchart LR" in draw(SINE, PLAIN, "markdown")


def test_a_long_label_becomes_its_symbol_even_between_matrices():
    other = symbol("Z", ("m", "n"))
    assert draw(FlowGraph((W, other), (Edge(W, other, LONG),)), PLAIN, "text") == "W₂ ── ∂Z/∂W₂ ─→ Z"


def test_text():
    graph = FlowGraph((x, u, y), (*SINE.edges, Edge(x, y, None)), ((x, TWO), (u, number(4))))
    assert draw(graph, PLAIN, "text").split("\n") == [
        "x ── 2x ────→ u",
        "u ── cos u ─→ y",
        "x ──────────→ y",
        "x = 2,  u = 4",
    ]
    assert draw(JACOBIANS, PLAIN, "text") == "∂y/∂v [1 × n]  =  ∂y/∂ŷ [1 × m]  ·  ∂ŷ/∂v [m × n]"


@pytest.mark.parametrize("format", ["html", "latex", "markdown", "text", "typst"])
def test_a_lone_node_is_drawn(format):
    assert "q" in draw(FlowGraph((symbol("q"),), ()), PLAIN, format, typst_math=str)


def svgs_of(html):
    return list(fromstring(html).iter("{http://www.w3.org/2000/svg}svg"))


def test_svg_is_labelled_and_has_no_ids_or_colours_of_its_own():
    html = draw(SINE, PLAIN, "html")
    (svg,) = svgs_of(html)
    assert svg.get("role") == "img"
    assert svg.get("aria-label") == "Flow graph. From x to u, with derivative 2x. From u to y, with derivative cos u."
    assert " id=" not in html and "\n" not in html
    assert set(re.findall(r'(?:fill|stroke)="(.*?)"', html)) == {"currentColor", "none"}
    (svg,) = svgs_of(draw(JACOBIANS, PLAIN, "html"))
    assert svg.get("aria-label") == "Shapes: ∂y/∂v, 1 by n, equals ∂y/∂ŷ, 1 by m, times ∂ŷ/∂v, m by n."


AWKWARD = FlowGraph((x, y), (Edge(x, y, compare(call("abs", x), "<", symbol("end"))),))


def test_names_stay_text():
    notation = Notation(names=(("y", r'\text{<b>"\&\{\{6*7\}\}}'),))
    html = draw(AWKWARD, notation, "html")
    assert "<b>" not in html
    assert "&{{6*7}}" in "".join(svgs_of(html)[0].itertext())
    assert "#124;x#124; #60; end" in draw(AWKWARD, PLAIN, "markdown")


def test_templates_can_be_overridden(tmp_path):
    (tmp_path / "diagrams").mkdir()
    (tmp_path / "diagrams" / "listing.txt").write_text("{{ graph.edges | length }} edges")
    assert draw(SINE, PLAIN, "text", templates=tmp_path) == "2 edges"
    assert draw(SINE, PLAIN, "latex", templates=tmp_path) == draw(SINE, PLAIN, "latex")
    (tmp_path / "diagrams" / "listing.txt").write_text("{{ graf.edges }}")
    with pytest.raises(DerivgenError, match=r"diagrams/listing\.txt fails: 'graf' is undefined"):
        draw(SINE, PLAIN, "text", templates=tmp_path)


@pytest.mark.parametrize(
    ("figure", "format", "width", "message"),
    [
        (SINE, "png", None, "the formats are html, latex"),
        (SINE, "typst", None, "needs typst_math"),
        (SINE, "latex", 0, "positive number"),
        (SINE, "latex", float("nan"), "positive number"),
        (FlowGraph((u, x, y), SINE.edges), "text", None, "from a node to a later one"),
        (FlowGraph((x, u), SINE.edges), "text", None, "from a node to a later one"),
    ],
)
def test_a_wrong_call_says_why(figure, format, width, message):
    with pytest.raises(ValueError, match=message):
        draw(figure, PLAIN, format, width=width)


def test_another_process_writes_the_same_bytes():
    script = f"import runpy; t = runpy.run_path({__file__!r}); print(ascii(t['tangled_drawings']()))"
    other = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert other.strip() == ascii(tangled_drawings())
    assert not re.search(r"\d\.\d{5}(?!\d*em)", other)


def tangled_drawings():
    return [draw(random_graph(seed), PLAIN, format) for seed in (4, 9, 19) for format in ("html", "latex")]


EVERY_LABEL = [FlowGraph((x, y), (Edge(x, y, label),)) for label in LABELS]
DEEP = graph_of(20, pairwise(range(20)))
FIGURES = [SINE, JACOBIANS, DEEP, *EVERY_LABEL, *map(random_graph, range(15)), *map(random_boxes, range(4))]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


MEASURE_PAGE = """() => [...document.querySelectorAll('.derivgen-diagram')].map(diagram => {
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


@pytest.mark.needs("chromium", "playwright")
@pytest.mark.parametrize("viewport", [390, 1000])
def test_chromium_sets_each_label_inside_its_room(browser, viewport, tmp_path):
    font = next(Path(__file__).parents[2].glob("mkdocs_plugin/**/*.woff2")).as_uri()
    style = f"@font-face{{font-family:M;src:url({font})}} math{{font-family:M}} body{{color:rgb(1,200,3);margin:24px}}"
    body = "".join(draw(figure, PLAIN, "html") for figure in FIGURES)
    (tmp_path / "page.html").write_text(f"<!doctype html><meta charset=utf-8><style>{style}</style>{body}", "utf-8")
    page = browser.new_page(viewport={"width": viewport, "height": 800})
    page.goto((tmp_path / "page.html").as_uri())
    page.evaluate("document.fonts.ready")
    assert page.evaluate("document.documentElement.scrollWidth") <= viewport
    diagrams = page.evaluate(MEASURE_PAGE)
    assert len(diagrams) == len(FIGURES)
    for diagram in diagrams:
        assert diagram["shown"] == 1
        assert diagram["pixelsPerPoint"] * SMALL >= 9.5  # pixels
        assert diagram["inks"] == ["rgb(1, 200, 3)"] * 2
        for (left, top, width, height), real, text in diagram["labels"]:
            assert holds(Rectangle(left - 1, top - 1, width + 2, height + 2), Rectangle(*real)), text
        assert not any(
            overlap(Rectangle(*a), Rectangle(*b)) for (_, a, _), (_, b, _) in combinations(diagram["labels"], 2)
        )


@pytest.mark.needs("chromium", "playwright", "npm:mermaid")
def test_mermaid_draws_the_labels_as_written(browser, node_modules):
    page = browser.new_page()
    page.add_script_tag(path=node_modules / "mermaid" / "dist" / "mermaid.min.js")

    def show(figure):
        source = draw(figure, PLAIN, "markdown").removeprefix("```mermaid").removesuffix("```")
        page.evaluate("async s => { document.body.innerHTML = (await mermaid.render('m', s)).svg }", source)

    for figure in (AWKWARD, graph_of(len(LABELS), pairwise(range(len(LABELS)))), *EVERY_LABEL[1:3]):
        show(figure)
        written = [edge.label.text for edge in spell_graph(figure, PLAIN).edges if edge.label]
        assert [text for text in page.locator("g.edgeLabel").all_text_contents() if text] == written
    show(JACOBIANS)
    whole, row, jacobian = (page.locator(".node").nth(k).bounding_box() for k in range(3))
    assert whole["width"] == pytest.approx(jacobian["width"], abs=1)
    assert row["height"] == pytest.approx(whole["height"], abs=1)
    assert row["width"] > row["height"] and jacobian["height"] > jacobian["width"]


@pytest.mark.needs("pdflatex")
@pytest.mark.parametrize("document_class", ["[12pt]{article}", "{beamer}"])
def test_tex_keeps_pictures_and_labels_inside_their_room(document_class, tmp_path):
    def measured(content):
        return rf"\sbox0{{{content}}}\typeout{{SIZE \the\wd0,\the\ht0,\the\dp0}}" + "\n"

    cases = [(figure, width) for figure in (SINE, JACOBIANS, random_graph(4), DEEP) for width in (120, 345)]
    labels = [formula(label, PLAIN, SMALL) for label in LABELS[1:]]
    body = "".join(measured(draw(figure, PLAIN, "latex", width=width)) for figure, width in cases)
    body += "".join(measured(rf"\fontsize{{9}}{{12}}\selectfont$\displaystyle {label.latex}$") for label in labels)
    slide = draw(SINE, PLAIN, "latex")
    body += rf"\begin{{frame}}{slide}\end{{frame}}" if "beamer" in document_class else slide
    preamble = rf"\documentclass{document_class}\usepackage{{amsmath,amssymb,tikz}}"
    (tmp_path / "a.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    run = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "a.tex"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout[-2000:]
    sizes = [tuple(map(float, found)) for found in re.findall(r"SIZE (\S+)pt,(\S+)pt,(\S+)pt", run.stdout)]
    for (_, width), size in zip(cases, sizes[: len(cases)], strict=True):
        assert size[0] <= min(width, 307 if "beamer" in document_class else 390)
        assert size[1] <= (230 if "beamer" in document_class else 470)
    for label, size in zip(labels, sizes[len(cases) :], strict=True):
        assert all(real <= room + 1 for real, room in zip(size, label.extent, strict=True)), (label.latex, size)


@pytest.mark.needs("typst")
def test_typst_compiles_every_picture_within_its_width():
    import typst

    drawings = [draw(figure, PLAIN, "typst", width=200, typst_math=typst_math) for figure in FIGURES]
    source = "#set page(width: auto, height: auto, margin: 0pt)\n" + "\n#pagebreak()\n".join(drawings)
    pages = typst.compile(source.encode(), format="svg")
    assert len(pages) == len(FIGURES)
    assert all(50 < float(fromstring(page).get("width").removesuffix("pt")) <= 200 for page in pages)


@pytest.mark.needs("typst")
def test_typst_sets_each_label_inside_its_room():
    import typst

    labels = [formula(label, PLAIN, SMALL) for label in LABELS[1:]]
    page = "#set page(width: auto, height: auto, margin: 0pt)\n"
    page += '#set text(9pt, top-edge: "bounds", bottom-edge: "bounds")\n'
    source = page + "#pagebreak()".join(f"$ {typst_math(label.latex)} $" for label in labels)
    for label, svg in zip(labels, typst.compile(source.encode(), format="svg"), strict=True):
        _, _, width, height = map(float, fromstring(svg).get("viewBox").split())
        assert width <= label.extent.width and height <= label.extent.height, label.latex

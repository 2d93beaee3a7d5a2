"""The layout of diagrams, tested on its own geometry."""

import re
import subprocess
import sys
from itertools import combinations, pairwise, product
from pathlib import Path
from xml.etree.ElementTree import fromstring

import pytest

from derivgen.errors import DerivgenError, LimitError
from derivgen.expr.build import number
from derivgen.expr.nodes import Symbol
from derivgen.expr.sizes import sum_of
from derivgen.records import Edge, FlowGraph, Notation, ShapeBoxes
from derivgen.render.diagrams import draw
from derivgen.render.diagrams.flow import flow_picture
from derivgen.render.diagrams.folding import folded_picture
from derivgen.render.diagrams.labels import spell_graph
from derivgen.render.diagrams.picture import SQUEEZE, Rectangle
from derivgen.render.diagrams.ranking import arrange, crossings
from derivgen.render.diagrams.shapes import shapes_picture, spell_blocks
from tests.render.figures import (
    AWKWARD,
    JACOBIANS,
    LONG,
    PLAIN,
    SINE,
    TWO,
    W,
    graph_of,
    holds,
    overlap,
    random_boxes,
    random_graph,
    u,
    x,
    y,
)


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
    ranking = arrange(9, [(0, 5), (1, 4), (2, 3), (3, 6), (5, 7), (4, 7), (6, 8), (7, 8)])
    assert crossings(ranking.ranks) == 0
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
    name = Symbol("w" * 3000)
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
    other = Symbol("Z", ("m", "n"))
    assert draw(FlowGraph((W, other), (Edge(W, other, LONG),)), PLAIN, "text") == "W₂ ── ∂Z/∂W₂ ─→ Z"


def test_text():
    graph = FlowGraph((x, u, y), (*SINE.edges, Edge(x, y, None)), ((x, TWO), (u, number(4))))
    assert draw(graph, PLAIN, "text").split("\n") == [
        "x ── 2x ────→ u",
        "u ── cos u ─→ y",
        "x ── ∂y/∂x ─→ y",
        "x = 2,  u = 4",
    ]
    assert draw(JACOBIANS, PLAIN, "text") == "∂y/∂v [1 × n]  =  ∂y/∂ŷ [1 × m]  ·  ∂ŷ/∂v [m × n]"


@pytest.mark.parametrize("format", ["html", "latex", "markdown", "text", "typst"])
def test_a_lone_node_is_drawn(format):
    assert "q" in draw(FlowGraph((Symbol("q"),), ()), PLAIN, format, typst_math=str)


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
    other = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[2], text=True)
    assert other.strip() == ascii(tangled_drawings())
    assert not re.search(r"\d\.\d{5}(?!\d*em)", other)


def tangled_drawings():
    return [draw(random_graph(seed), PLAIN, format) for seed in (4, 9, 19) for format in ("html", "latex")]


def test_a_size_that_is_a_polynomial_has_a_length_of_its_own():
    longer = sum_of("n", 1)
    figure = ShapeBoxes(Symbol("y", (longer, 1)), (Symbol("A", (longer, "n")), Symbol("x", ("n", 1))))
    product, matrix, _ = spell_blocks(figure, PLAIN)
    assert product.rows.text == "n + 1"
    assert product.height == matrix.height != matrix.width

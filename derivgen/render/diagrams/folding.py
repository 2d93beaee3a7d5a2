"""Breaks a deep graph into rows, like a long line of text. Each row starts with the node that ended the one before."""

from __future__ import annotations

from itertools import pairwise

from derivgen.deferred import replace
from derivgen.render.diagrams.flow import flow_picture
from derivgen.render.diagrams.labels import Connection, Graph
from derivgen.render.diagrams.picture import SQUEEZE, Arrow, Box, Label, Picture, Point
from derivgen.render.diagrams.ranking import Ranking, Slot

_TALLEST = 400.0  # most of a page
_ROW_GAP = 10.0


def folded_picture(graph: Graph, width: float) -> Picture:
    """The graph in one piece, unless that is very tall and rows would be shorter."""
    whole = flow_picture(graph, width)
    if whole.height <= _TALLEST or not (cuts := _bottlenecks(graph.ranking)):
        return whole
    rows: list[Picture] = []
    start = None
    for before, end in pairwise([None, *cuts, None]):
        row = _row(graph, start, end)
        if rows and row.width * SQUEEZE <= width:
            rows[-1] = row
        else:
            start = before
            rows.append(_row(graph, start, end))
    folded = _stacked(rows)
    fits = folded.width * SQUEEZE <= width or folded.width <= whole.width
    return folded if fits and folded.height < whole.height else whole


def _bottlenecks(ranking: Ranking) -> list[Slot]:
    """The nodes through which everything before them flows."""
    reached = ([slot for slot in rank if slot.earlier] for rank in ranking.ranks)
    return [slots[0] for slots in reached if len(slots) == 1 and slots[0].is_node and slots[0].later]


def _row(graph: Graph, start: Slot | None, end: Slot | None) -> Picture:
    ranking = graph.ranking
    ranks = range(start.rank if start else 0, end.rank if end else len(ranking.ranks))
    kept = [number for number, node in enumerate(ranking.nodes) if node.rank in ranks or node is end]
    place = {number: position for position, number in enumerate(kept)}
    edges = [
        Connection(place[edge.source], place[edge.target], edge.label)
        for edge in graph.edges
        if ranking.nodes[edge.source].rank in ranks
    ]
    row = flow_picture(Graph(tuple(graph.nodes[number] for number in kept), tuple(edges)), float("inf"))
    boxes = (
        replace(box, role="repeated") if ranking.nodes[number] in (start, end) else box
        for number, box in zip([number for number in kept if not graph.nodes[number].is_gap], row.boxes, strict=True)
    )
    return replace(row, boxes=tuple(boxes))


def _stacked(rows: list[Picture]) -> Picture:
    boxes: list[Box] = []
    labels: list[Label] = []
    arrows: list[Arrow] = []
    top = 0.0

    def lowered(*points: Point) -> tuple[Point, ...]:
        return tuple(Point(x, y + top) for x, y in points)

    for row in rows:
        boxes += [replace(box, area=box.area._replace(top=box.area.top + top)) for box in row.boxes]
        labels += [replace(label, top=label.top + top) for label in row.labels]
        for arrow in row.arrows:
            pieces = tuple(lowered(*piece) for piece in arrow.pieces)
            arrows.append(Arrow(lowered(arrow.start)[0], pieces, lowered(*arrow.head)))
        top += row.height + _ROW_GAP
    width = max(row.width for row in rows)
    return Picture(width, top - _ROW_GAP, tuple(boxes), tuple(labels), tuple(arrows), downwards=True)

"""Boxes and the lines between them, laid out as an SVG picture.

The boxes stand in ranks, by their distance from one end of the graph. So a line only ever joins two boxes of one rank
or of neighbouring ranks, and passes behind none.
"""

import itertools
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from heatloop.reports.page import template

Point = tuple[float, float]

_PAGE_WIDTH = 1100
_WIDEST, _NARROWEST, _GAP, _SPACING, _MARGIN = 230, 122, 40, 34, 10
_LINE_HEIGHT, _PADDING, _PORT_SPACING = 15, 9, 16
_LETTER_WIDTH = {"title": 7.7, "name": 6.7, "note": 6.3}
"""In pixels, generously, since the reader's font is not known."""


@dataclass(frozen=True)
class Node:
    title: str
    name: str = ""
    notes: Sequence[str] = ()
    colour: str = "#9aa7b5"
    is_many: bool = False


@dataclass(frozen=True)
class Edge:
    first: str
    second: str
    colour: str
    is_directed: bool = False
    is_dashed: bool = False


@dataclass
class _Box:
    node: Node
    lines: list[tuple[str, str]]
    """Each with its style."""
    size: Point
    """Like `centre`, along the ranks and then across them."""
    rank: int
    place: int
    centre: Point = (0.0, 0.0)
    ports: dict[tuple[int, int], list[tuple[float, int]]] = field(default_factory=dict)
    """By side: the edges that end there, each with where its other end lies."""


def picture(nodes: Mapping[str, Node], edges: Sequence[Edge], ranks: Sequence[Sequence[str]] | None = None) -> str:
    """The ranks go from left to right, or downwards if there are too many for that. Every node must have an edge."""
    groups = [ranks] if ranks else list(_ranked_groups(list(nodes), edges))
    count, breadth = max(map(len, groups)), sum(max(map(len, group)) for group in groups)
    downwards = count * (_NARROWEST + _GAP) - _GAP > _PAGE_WIDTH and breadth < count
    columns = breadth if downwards else count
    width = min(max((_PAGE_WIDTH + _GAP) / columns - _GAP, _NARROWEST), _WIDEST)
    gap = _GAP if downwards else min(max((_PAGE_WIDTH - count * width) / max(count - 1, 1), _GAP), 3 * _GAP)
    boxes = {
        key: _box(nodes[key], width, downwards, rank, place)
        for group in groups
        for rank, keys in enumerate(group)
        for place, key in enumerate(keys)
    }
    extent = _place(boxes, groups, gap)
    paths = _paths(boxes, edges, gap)

    def turned(point: Point) -> Point:
        return (round(point[1], 1), round(point[0], 1)) if downwards else (round(point[0], 1), round(point[1], 1))

    return template("graph.svg").render(
        size=turned(extent),
        boxes=[(box, *turned(box.centre), *turned(box.size)) for box in boxes.values()],
        lines=[(edge, [turned(point) for point in path]) for edge, path in zip(edges, paths, strict=True)],
        line_height=_LINE_HEIGHT,
    )


def _ranked_groups(keys: list[str], edges: Sequence[Edge]) -> Iterator[list[list[str]]]:
    """For each set of nodes that hang together. It begins at the first declared of those that lie furthest out."""
    pairs = {pair for edge in edges for pair in ((edge.first, edge.second), (edge.second, edge.first))}
    neighbours = {key: [other for other in keys if (key, other) in pairs] for key in keys}

    def ranks_from(start: str) -> list[list[str]]:
        ranks, seen = [[start]], {start}
        while later := list(dict.fromkeys(n for key in ranks[-1] for n in neighbours[key] if n not in seen)):
            ranks.append(later)
            seen.update(later)
        return ranks

    while keys:
        members = set(itertools.chain(*ranks_from(keys[0])))
        yield _untangled(max((ranks_from(key) for key in keys if key in members), key=len), pairs)
        keys = [key for key in keys if key not in members]


def _untangled(ranks: list[list[str]], pairs: set[tuple[str, str]]) -> list[list[str]]:
    """Neighbours in a rank change places for as long as that leaves fewer crossings."""

    def tangle(i: int) -> int:
        count = sum(b - a - 1 for (a, x), (b, y) in itertools.combinations(enumerate(ranks[i]), 2) if (x, y) in pairs)
        for other in ranks[max(i - 1, 0) : i] + ranks[i + 1 : i + 2]:
            ends = [(a, b) for a, x in enumerate(ranks[i]) for b, y in enumerate(other) if (x, y) in pairs]
            count += sum((a - c) * (b - d) < 0 for (a, b), (c, d) in itertools.combinations(ends, 2))
        return count

    is_improving = True
    while is_improving:
        is_improving = False
        for i, rank in enumerate(ranks):
            for k in range(len(rank) - 1):
                before = tangle(i)
                rank[k : k + 2] = rank[k + 1], rank[k]
                if tangle(i) < before:
                    is_improving = True
                else:
                    rank[k : k + 2] = rank[k + 1], rank[k]
    return ranks


def _box(node: Node, width: float, downwards: bool, rank: int, place: int) -> _Box:
    texts = [("title", node.title), ("name", node.name), *(("note", note) for note in node.notes)]
    lines = [
        (style, line) for style, text in texts for line in textwrap.wrap(text, int((width - 8) / _LETTER_WIDTH[style]))
    ]
    height = max(len(lines), 2) * _LINE_HEIGHT + 2 * _PADDING
    return _Box(node, lines, (height, width) if downwards else (width, height), rank, place)


def _place(boxes: Mapping[str, _Box], groups: Sequence[Sequence[Sequence[str]]], gap: float) -> Point:
    """Each rank is centred on its group's axis. It gives the size of the whole."""
    across, longest = float(_MARGIN), 0.0
    for group in groups:
        breadths = [sum(boxes[key].size[1] + _SPACING for key in rank) for rank in group]
        along = float(_MARGIN)
        for rank, breadth in zip(group, breadths, strict=True):
            depth, position = max(boxes[key].size[0] for key in rank), across + (max(breadths) - breadth) / 2
            for box in (boxes[key] for key in rank):
                box.size = depth, box.size[1]
                box.centre = along + depth / 2, position + box.size[1] / 2
                position += box.size[1] + _SPACING
            along += depth + gap
        across, longest = across + max(breadths), max(longest, along)
    return longest - gap + _GAP * 0.6, across - _SPACING + _MARGIN


def _paths(boxes: Mapping[str, _Box], edges: Sequence[Edge], gap: float) -> list[list[Point]]:
    """The four points of each edge's Bézier curve. Edges that meet one side of a box are spread along it."""
    ends = [[(boxes[a], boxes[b]) for a, b in ((e.first, e.second), (e.second, e.first))] for e in edges]
    for number, pair in enumerate(ends):
        for box, other in pair:
            side = _side(box, other)
            box.ports.setdefault(side, []).append((other.centre[abs(side[0])], number))
    paths = []
    for number, pair in enumerate(ends):
        points = []
        for box, other in pair:
            side = _side(box, other)
            order = [each for _, each in sorted(box.ports[side])]
            shift = (order.index(number) - (len(order) - 1) / 2) * min(
                _PORT_SPACING, box.size[abs(side[0])] / len(order)
            )
            at = [box.centre[i] + side[i] * box.size[i] / 2 + shift * (not side[i]) for i in (0, 1)]
            reach = _SPACING / 2 if side[1] else 0.7 * (gap if box.rank != other.rank else _GAP)
            points.append([(at[0], at[1]), (at[0] + side[0] * reach, at[1] + side[1] * reach)])
        paths.append([*points[0], *reversed(points[1])])
    return paths


def _side(box: _Box, other: _Box) -> tuple[int, int]:
    """The direction in which a line leaves for the other. It goes round whatever stands between them in a rank."""
    if box.rank != other.rank:
        return other.rank - box.rank, 0
    return (0, other.place - box.place) if abs(other.place - box.place) == 1 else (1, 0)

"""Where a line diagram's nodes, edges and labels go, in pixels from the top left, for SVG and for TikZ."""

import unicodedata
from dataclasses import dataclass
from itertools import pairwise

from pfca_common.lattice.outputs.diagram.labels import Label, label
from pfca_common.lattice.outputs.diagram.layout import Layering, lay_out
from pfca_common.lattice.result import Result

_MARGIN = 16
_LINE_HEIGHT = 15
_NODE_GAP = 22
_MIN_GAP = 52  # between two layers' nodes
_MIN_SLOPE = 0.4

Point = tuple[int, int]


@dataclass(frozen=True)
class Node:
    """A concept's place. In the plain style a node is a small circle, and otherwise it holds the support."""

    centre: Point
    width: int
    radius: int
    support: str
    label: Label

    def lines(self) -> list[tuple[str, str, int]]:
        """The label's lines, each with its kind, "attribute" or "object", and how far below the centre it stands."""
        above, below = self.label
        first = -self.radius - 6 - (len(above) - 1) * _LINE_HEIGHT
        return [
            *((line, "attribute", first + row * _LINE_HEIGHT) for row, line in enumerate(above)),
            *((line, "object", self.radius + row * _LINE_HEIGHT) for row, line in enumerate(below, 1)),
        ]


@dataclass(frozen=True)
class PlacedDiagram:
    """The nodes in the concepts' order, and for each edge [upper, lower] the points that it passes."""

    width: int
    height: int
    nodes: list[Node]
    edges: dict[tuple[int, int], list[Point]]


def place(result: Result, count: int, is_plain: bool) -> PlacedDiagram:
    """Places the first `count` concepts. Every concept above one of them is among them, so the picture has no gaps."""
    radius, room = (5, 40) if is_plain else (12, 0)  # small circles need room around them, or their lines run together
    labels = [label(result, concept) for concept in range(count)]
    supports = ["" if is_plain else f"{support:,}" for support in result.supports[:count].tolist()]
    sizes = [max(2 * radius, 2 * (3 * len(support) + 6)) if support else 2 * radius for support in supports]
    widths = [
        _NODE_GAP + max([room, size, *map(text_width, [*names.attributes, *names.objects])])
        for size, names in zip(sizes, labels, strict=True)
    ]
    layout = lay_out(widths, result.edges[result.edges[:, 1] < count].tolist())
    ys, height = _layer_ys(layout, labels, radius)
    points = [(round(x) + _MARGIN, ys[layer]) for x, layer in zip(layout.x, layout.layer, strict=True)]
    nodes = [Node(points[c], sizes[c], radius, supports[c], labels[c]) for c in range(count)]
    edges = {(route[0], route[-1]): [points[slot] for slot in route] for route in layout.routes}
    return PlacedDiagram(round(layout.width) + 2 * _MARGIN, height, nodes, edges)


def text_width(text: str) -> float:
    """A generous guess at the text's width in a 13-pixel font, since the viewer picks the font."""
    return sum(
        13 if unicodedata.east_asian_width(c) in "WF" or c in "MW@…" else 10 if c.isupper() or c in "mw" else 6.8
        for c in text
    )


def _layer_ys(layout: Layering, labels: list[Label], radius: int) -> tuple[list[int], int]:
    """Each layer's y on the page, and the page's height. Layers move apart where flat lines would graze nodes."""
    depth = max(layout.layer, default=-1) + 1
    over, under = [0] * depth, [0] * depth
    for layer, names in zip(layout.layer, labels, strict=False):
        over[layer] = max(over[layer], len(names.attributes) * _LINE_HEIGHT)
        under[layer] = max(under[layer], len(names.objects) * _LINE_HEIGHT)
    reach = [0.0] * depth
    for upper, lower in (pair for route in layout.routes for pair in pairwise(route)):
        reach[layout.layer[lower]] = max(reach[layout.layer[lower]], abs(layout.x[upper] - layout.x[lower]))
    ys = [_MARGIN + over[0] + radius] if depth else []
    for layer in range(1, depth):
        step = max(_MIN_GAP + 2 * radius, round(min(_MIN_SLOPE * reach[layer], layout.width / max(4, depth))))
        ys.append(ys[-1] + max(step, under[layer - 1] + over[layer] + 2 * radius + 24))
    return ys, ys[-1] + under[-1] + radius + _MARGIN if depth else 2 * _MARGIN

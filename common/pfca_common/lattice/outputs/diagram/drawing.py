"""Draws the largest concepts as SVG elements, for the picture and for the report.

Colours and fonts are attributes and not a style sheet, which some editors ignore and a notebook would share.
"""

import unicodedata
from dataclasses import dataclass
from html import escape
from itertools import pairwise

from pfca_common.lattice.outputs.caveats import ALL_ATTRIBUTES
from pfca_common.lattice.outputs.diagram.labels import Label, label
from pfca_common.lattice.outputs.diagram.layout import Layering, lay_out
from pfca_common.lattice.result import Result
from pfca_common.text.escaping import printable
from pfca_common.text.wording import counted

FONT = 'font-family="Helvetica, Arial, sans-serif"'
PAPER, INK, ATTRIBUTE_INK, OBJECT_INK, LINE_INK = "#ffffff", "#1c2430", "#1d4ed8", "#55606e", "#a3aebd"

_MARGIN = 16
_RADIUS = 12
_LINE_HEIGHT = 15
_NODE_GAP = 22
_MIN_STEP = 76
_MIN_SLOPE = 0.4


@dataclass(frozen=True)
class Drawing:
    """SVG elements, and the size of the picture that they make."""

    width: int
    height: int
    markup: str


def top_part(result: Result, limit: int) -> int:
    """How many concepts to draw. Concepts of equal support stay together, unless that would halve the picture."""
    if len(result) <= limit:
        return len(result)
    larger = int((result.supports > result.supports[limit]).sum())
    return larger if 2 * larger >= limit else limit


def draw(result: Result, count: int) -> Drawing:
    """Draws the first `count` concepts. Every concept above a drawn one is drawn too, so the picture has no gaps."""
    labels = [label(result, concept) for concept in range(count)]
    supports = [f"{support:,}" for support in result.supports[:count].tolist()]
    widths = [
        _NODE_GAP + max([_node_width(support), *map(text_width, [*names.attributes, *names.objects])])
        for support, names in zip(supports, labels, strict=True)
    ]
    edges = result.edges[result.edges[:, 1] < count].tolist()
    layout = lay_out(widths, edges)
    ys, height = _layer_ys(layout, labels)
    points = [(round(x) + _MARGIN, ys[layer]) for x, layer in zip(layout.x, layout.layer, strict=True)]
    lines = [
        f'<path data-edge="{route[0]} {route[-1]}" d="{_path([points[slot] for slot in route])}"/>'
        for route in layout.routes
    ]
    nodes = [_node(result, c, points[c], supports[c], labels[c]) for c in range(count)]
    markup = [
        f'<g class="edges" fill="none" stroke="{LINE_INK}" stroke-width="{1.4 if len(edges) < 150 else 0.9}">',
        *lines,
        f'</g>\n<g class="nodes" {FONT} font-size="13" text-anchor="middle" stroke-linejoin="round">',
        *nodes,
        "</g>",
    ]
    return Drawing(round(layout.width) + 2 * _MARGIN, height, "\n".join(markup))


def rounding_notes(result: Result) -> list[str]:
    """Where the diagram of a rounded result would mislead a reader who knows exact ones."""
    if not result.round_to:
        return []
    if not len(result):
        return ["After rounding, no concept reaches the minimum support."]
    notes = []
    if result.supports[0] < result.object_count:
        notes.append("The top concept leaves out the objects that lack one of its attributes.")
    if not result.supports[-1]:
        notes.append("A support of 0 means too few objects to count, and not always none.")
    return notes


def text_width(text: str) -> float:
    """A generous guess at the text's width in a 13-pixel font, since the viewer picks the font."""
    return sum(
        13 if unicodedata.east_asian_width(c) in "WF" or c in "MW@…" else 10 if c.isupper() or c in "mw" else 6.8
        for c in text
    )


def _node_width(support: str) -> int:
    return max(2 * _RADIUS, 2 * (3 * len(support) + 6))


def _layer_ys(layout: Layering, labels: list[Label]) -> tuple[list[int], int]:
    """Each layer's y on the page, and the page's height. Layers move apart where flat lines would graze nodes."""
    depth = max(layout.layer, default=-1) + 1
    over, under = [0] * depth, [0] * depth
    for layer, names in zip(layout.layer, labels, strict=False):
        over[layer] = max(over[layer], len(names.attributes) * _LINE_HEIGHT)
        under[layer] = max(under[layer], len(names.objects) * _LINE_HEIGHT)
    reach = [0.0] * depth
    for upper, lower in (pair for route in layout.routes for pair in pairwise(route)):
        reach[layout.layer[lower]] = max(reach[layout.layer[lower]], abs(layout.x[upper] - layout.x[lower]))
    ys = [_MARGIN + over[0] + _RADIUS] if depth else []
    for layer in range(1, depth):
        step = max(_MIN_STEP, round(min(_MIN_SLOPE * reach[layer], layout.width / max(4, depth))))
        ys.append(ys[-1] + max(step, under[layer - 1] + over[layer] + 4 * _RADIUS))
    return ys, ys[-1] + under[-1] + _RADIUS + _MARGIN if depth else 2 * _MARGIN


def _path(points: list[tuple[int, int]]) -> str:
    """An edge's path: straight between layers, with the corners at waypoints rounded off."""
    steps = [f"M{points[0][0]} {points[0][1]}"]
    for (before, (x, y)), (_, after) in pairwise(pairwise(points)):
        enter, leave = (
            f"{round(x + (far_x - x) * 0.3)} {round(y + (far_y - y) * 0.3)}" for far_x, far_y in (before, after)
        )
        steps.append(f"L{enter}Q{x} {y} {leave}")
    return f"{''.join(steps)}L{points[-1][0]} {points[-1][1]}"


def _intent_text(result: Result, concept: int) -> str:
    intent = result.shown_intent(concept)
    if intent is None:
        return ALL_ATTRIBUTES
    names = printable(", ".join(result.attributes[position] for position in intent[:50]))
    return names + (", …" if len(intent) > 50 else "") or "no attributes"


def _support_text(result: Result, concept: int) -> str:
    support = int(result.supports[concept])
    if not result.round_to:
        return counted(support, "object")
    return f"about {support:,} objects" if support else "too few objects to count"


def _node(result: Result, concept: int, point: tuple[int, int], support: str, names: Label) -> str:
    tip = f"{_intent_text(result, concept)} ({_support_text(result, concept)})"
    fill, stroke = ("#dbe7fe", ATTRIBUTE_INK) if names.attributes else (PAPER, OBJECT_INK)
    width = _node_width(support)
    parts = [
        f'<g class="node{" named" if names.attributes else ""}" data-concept="{concept}"',
        f' transform="translate({point[0]} {point[1]})"><title>{escape(tip)}</title>',
        f'<rect x="{-width // 2}" y="{-_RADIUS}" width="{width}" height="{2 * _RADIUS}" rx="{_RADIUS}"',
        f' fill="{fill}" stroke="{stroke}" stroke-width="1.4"/>',
        f'<text class="support" y="4" font-size="11" fill="{INK}">{support}</text>',
    ]
    for row, line in enumerate(names.attributes):
        y = -_RADIUS - 6 - (len(names.attributes) - 1 - row) * _LINE_HEIGHT
        parts.append(_text(line, y, f'class="attribute" fill="{ATTRIBUTE_INK}" font-weight="bold"'))
    for row, line in enumerate(names.objects):
        y = _RADIUS + (row + 1) * _LINE_HEIGHT
        parts.append(_text(line, y, f'class="object" fill="{OBJECT_INK}" font-size="12" font-style="italic"'))
    return "".join(parts) + "</g>"


def _text(line: str, y: int, style: str) -> str:
    """One line of text, with an outline in the paper's colour that keeps it legible over edges."""
    return f'<text y="{y}" {style} stroke="{PAPER}" stroke-width="4" paint-order="stroke">{escape(line)}</text>'

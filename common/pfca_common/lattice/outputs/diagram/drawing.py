"""Draws the largest concepts as SVG elements, for the picture and for the report.

Colours and fonts are attributes and not a style sheet, which some editors ignore and a notebook would share.
"""

from dataclasses import dataclass
from html import escape
from itertools import pairwise

from pfca_common.lattice.outputs.caveats import ALL_ATTRIBUTES, caveats, title
from pfca_common.lattice.outputs.diagram.placement import Node, place
from pfca_common.lattice.result import Result
from pfca_common.text.escaping import printable
from pfca_common.text.wording import counted

FONT = 'font-family="Helvetica, Arial, sans-serif"'
PAPER, INK, ATTRIBUTE_INK, OBJECT_INK, LINE_INK = "#ffffff", "#1c2430", "#1d4ed8", "#55606e", "#a3aebd"
NAMED_FILL, BLACK = "#dbe7fe", "#000000"

_ITALIC = 'font-size="12" font-style="italic"'
_STYLES = {"attribute": f'fill="{ATTRIBUTE_INK}" font-weight="bold"', "object": f'fill="{OBJECT_INK}" {_ITALIC}'}
_PLAIN_STYLES = {"attribute": f'fill="{BLACK}"', "object": f'fill="{BLACK}" {_ITALIC}'}
_WHOLE_UP_TO = 150
_TOP_PART = 60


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


def figure(result: Result, is_plain: bool) -> tuple[int, list[str]]:
    """How many concepts a figure draws, and the notes under it. A plain one leaves title and legend to its caption."""
    count, notes = len(result), caveats(result)
    if count > _WHOLE_UP_TO:
        count = top_part(result, _TOP_PART)
        notes.insert(0, f"Too large to draw in full: these are the {count:,} largest of {len(result):,} concepts.")
    if not is_plain:
        legend = f"Attributes pass down the lines{', and objects up' if result.objects else ''}. Numbers are supports."
        notes = [*title(result), *notes, legend]
    return count, notes + rounding_notes(result)


def draw(result: Result, count: int, is_plain: bool = False) -> Drawing:
    """Draws the first `count` concepts."""
    placement = place(result, count, is_plain)
    ink, thickness = BLACK if is_plain else LINE_INK, 0.9 if is_plain or len(placement.edges) >= 150 else 1.4
    markup = [
        f'<g class="edges" fill="none" stroke="{ink}" stroke-width="{thickness}">',
        *(f'<path data-edge="{upper} {lower}" d="{_path(way)}"/>' for (upper, lower), way in placement.edges.items()),
        f'</g>\n<g class="nodes" {FONT} font-size="13" text-anchor="middle" stroke-linejoin="round">',
        *(_node(result, concept, node, is_plain) for concept, node in enumerate(placement.nodes)),
        "</g>",
    ]
    return Drawing(placement.width, placement.height, "\n".join(markup))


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


def _path(points: list[tuple[int, int]]) -> str:
    """An edge's path: straight between layers, with the corners at waypoints rounded off."""
    steps = [f"M{points[0][0]} {points[0][1]}"]
    for (before, (x, y)), (_, after) in pairwise(pairwise(points)):
        corners = ((x + (far_x - x) * 0.3, y + (far_y - y) * 0.3) for far_x, far_y in (before, after))
        enter, leave = (f"{round(near_x)} {round(near_y)}" for near_x, near_y in corners)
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


def _node(result: Result, concept: int, node: Node, is_plain: bool) -> str:
    tip = f"{_intent_text(result, concept)} ({_support_text(result, concept)})"
    parts = [
        f'<g class="node{" named" if node.label.attributes else ""}" data-concept="{concept}"',
        f' transform="translate({node.centre[0]} {node.centre[1]})"><title>{escape(tip)}</title>',
    ]
    if is_plain:
        parts.append(f'<circle r="{node.radius}" fill="{PAPER}" stroke="{BLACK}" stroke-width="1.2"/>')
    else:
        fill, stroke = (NAMED_FILL, ATTRIBUTE_INK) if node.label.attributes else (PAPER, OBJECT_INK)
        parts += [
            f'<rect x="{-node.width // 2}" y="{-node.radius}" width="{node.width}" height="{2 * node.radius}"',
            f' rx="{node.radius}" fill="{fill}" stroke="{stroke}" stroke-width="1.4"/>',
            f'<text class="support" y="4" font-size="11" fill="{INK}">{node.support}</text>',
        ]
    styles = _PLAIN_STYLES if is_plain else _STYLES
    parts += [_text(line, y, f'class="{kind}" {styles[kind]}') for line, kind, y in node.lines()]
    return "".join(parts) + "</g>"


def _text(line: str, y: int, style: str) -> str:
    """One line of text, with an outline in the paper's colour that keeps it legible over edges."""
    return f'<text y="{y}" {style} stroke="{PAPER}" stroke-width="4" paint-order="stroke">{escape(line)}</text>'

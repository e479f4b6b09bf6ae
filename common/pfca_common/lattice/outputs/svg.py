"""SVG: the line diagram, or for a target the forest plot. Each has its own paper, so that it reads on a dark page."""

import textwrap
from collections.abc import Iterator
from html import escape

from pfca_common.lattice.outputs import forest_svg
from pfca_common.lattice.outputs.caveats import caveats, headline, title
from pfca_common.lattice.outputs.diagram.drawing import FONT, OBJECT_INK, PAPER, draw, rounding_notes, top_part
from pfca_common.lattice.result import Result
from pfca_common.options.question import Question

_WHOLE_UP_TO = 150
_TOP_PART = 60
_MIN_WIDTH = 360
_PADDING = 12
_LINE_HEIGHT = 16


def write(result: Result, question: Question) -> Iterator[str]:
    return _line_diagram(result) if question.target is None else forest_svg.write(result, question)


def _line_diagram(result: Result) -> Iterator[str]:
    count = len(result) if len(result) <= _WHOLE_UP_TO else top_part(result, _TOP_PART)
    drawing = draw(result, count)
    width = max(_MIN_WIDTH, drawing.width + 2 * _PADDING)
    notes = caveats(result)
    if count < len(result):
        notes.insert(0, f"Too large to draw in full: these are the {count:,} largest of {len(result):,} concepts.")
    notes.append(f"Attributes pass down the lines{', and objects up' if result.objects else ''}. Numbers are supports.")
    notes = [*title(result), *notes, *rounding_notes(result)]
    # A wide picture is seen scaled down, and its notes must stay legible.
    scale = max(1, round(width / 1000))
    lines = [line for note in notes for line in textwrap.wrap(note, (width - 2 * _PADDING) // (6 * scale))]
    top = _PADDING + drawing.height
    height = top + len(lines) * _LINE_HEIGHT * scale + 2 * _PADDING

    yield f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    yield f' role="img" aria-label="Line diagram: {headline(result)}" style="max-width:100%;height:auto">\n'
    yield f'<rect x="0.5" y="0.5" width="{width - 1}" height="{height - 1}" rx="10" fill="{PAPER}" stroke="#d8dee6"/>\n'
    yield f'<g transform="translate({(width - drawing.width) // 2} {_PADDING})">\n{drawing.markup}\n</g>\n'
    yield f'<g class="notes" {FONT} font-size="{12 * scale}" fill="{OBJECT_INK}" text-anchor="middle">\n'
    for row, line in enumerate(lines, 1):
        yield f'<text x="{width // 2}" y="{top + row * _LINE_HEIGHT * scale}">{escape(line)}</text>\n'
    yield "</g>\n</svg>\n"

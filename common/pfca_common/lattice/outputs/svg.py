"""SVG: the line diagram, or for a target the forest plot. Each has its own paper, so that it reads on a dark page."""

import textwrap
from collections.abc import Iterator
from html import escape

from pfca_common.lattice.outputs import forest_svg
from pfca_common.lattice.outputs.caveats import headline
from pfca_common.lattice.outputs.diagram.drawing import BLACK, FONT, OBJECT_INK, PAPER, draw, figure
from pfca_common.lattice.result import Result
from pfca_common.options.question import Question

_MIN_WIDTH = 360
_PADDING = 12
_LINE_HEIGHT = 16


def write(result: Result, question: Question) -> Iterator[str]:
    return _line_diagram(result) if question.target is None else forest_svg.write(result, question)


def write_plain(result: Result) -> Iterator[str]:
    return _line_diagram(result, is_plain=True)


def _line_diagram(result: Result, is_plain: bool = False) -> Iterator[str]:
    count, notes = figure(result, is_plain)
    drawing = draw(result, count, is_plain)
    width = max(_MIN_WIDTH if notes else 0, drawing.width + 2 * _PADDING)
    ink, frame = (BLACK, "none") if is_plain else (OBJECT_INK, "#d8dee6")
    # A wide picture is seen scaled down, and its notes must stay legible.
    scale = max(1, round(width / 1000))
    lines = [line for note in notes for line in textwrap.wrap(note, (width - 2 * _PADDING) // (6 * scale))]
    top = _PADDING + drawing.height
    height = top + len(lines) * _LINE_HEIGHT * scale + 2 * _PADDING

    yield f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    yield f' role="img" aria-label="Line diagram: {headline(result)}" style="max-width:100%;height:auto">\n'
    yield f'<rect x="0.5" y="0.5" width="{width - 1}" height="{height - 1}" rx="10" fill="{PAPER}" stroke="{frame}"/>\n'
    yield f'<g transform="translate({(width - drawing.width) // 2} {_PADDING})">\n{drawing.markup}\n</g>\n'
    yield f'<g class="notes" {FONT} font-size="{12 * scale}" fill="{ink}" text-anchor="middle">\n'
    for row, line in enumerate(lines, 1):
        yield f'<text x="{width // 2}" y="{top + row * _LINE_HEIGHT * scale}">{escape(line)}</text>\n'
    yield "</g>\n</svg>\n"

"""The answer for a target as a forest plot in one picture, with all that its caption would have to say."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import accumulate

from pfca_common.lattice.mathematics.answer import Answer
from pfca_common.lattice.outputs.caveats import title
from pfca_common.lattice.outputs.diagram.drawing import FONT, INK, OBJECT_INK, PAPER
from pfca_common.lattice.outputs.diagram.forest import GRID_INK, Axis
from pfca_common.lattice.outputs.diagram.labels import shortened
from pfca_common.lattice.outputs.diagram.placement import text_width
from pfca_common.lattice.outputs.forest_text import ForestText, forest_text
from pfca_common.lattice.outputs.ratio_table import BEFORE_THE_PLOT, Row
from pfca_common.lattice.result import Result
from pfca_common.options.question import Question

_STRONGEST, _SINGLES = 20, 60
_INDENT, _TITLE_HEIGHT = 14, 34
_MARGIN = 20
_GAP = 22
_LINE_HEIGHT = 19
_ROW_PADDING = 4
_MIN_PREMISE_WIDTH, _MAX_PREMISE_WIDTH = 120, 320
_AXIS_WIDTH = 280
_WIDTH_WITHOUT_RULES = 620
_MAX_CHARACTERS = 120


def write(result: Result, question: Question) -> Iterator[str]:
    text = forest_text(Answer(result, question), _STRONGEST, _SINGLES)
    lead, about, notes = text.lead, text.table.scope, [*text.table.legend, *text.table.notes]
    table, inner, table_height = _table(text) if text.table.parts else ("", _WIDTH_WITHOUT_RULES, 0)

    heading, y = _paragraphs(
        [*title(result), lead], _MARGIN, inner, 16, f'class="lead" font-weight="bold" fill="{INK}"'
    )
    subheading, table_top = _paragraphs([about], y + 2, inner, 13, f'class="scope" fill="{INK}"')
    style = f'class="notes" fill="{OBJECT_INK}"'
    footer, y = _paragraphs([*notes, *text.caveats], table_top + table_height + 8, inner, 12, style)
    width, height = inner + 2 * _MARGIN, y + _MARGIN

    yield f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    yield f' role="img" aria-label="Forest plot. {escape(lead)}" style="max-width:100%;height:auto">\n'
    yield f'<rect width="{width}" height="{height}" fill="{PAPER}"/>\n'
    yield f'<g transform="translate({_MARGIN} 0)" {FONT} font-size="13">\n{heading}\n{subheading}\n'
    yield f'<g transform="translate(0 {table_top})" fill="{INK}">\n{table}\n</g>\n{footer}\n</g>\n</svg>\n'


def _table(text: ForestText) -> tuple[str, int, int]:
    """The markup of the table, with its width and height."""
    shown, headings = text.table, list(text.table.columns.values())
    widths = [_GAP + _widest(column) for column in zip(headings, *map(shown.texts, shown.rows), strict=True)]
    label_width = max(
        _MIN_PREMISE_WIDTH, *(_widest(_label_lines(row, text)) + _INDENT * row.is_within for row in shown.rows)
    )
    axis_start = label_width + sum(widths[:BEFORE_THE_PLOT]) + _GAP // 2
    widths[BEFORE_THE_PLOT] += _GAP // 2 + _AXIS_WIDTH
    ends = list(accumulate(widths, initial=label_width))[1:]
    axis, on_axis = Axis((row.plotted for row in shown.rows), _AXIS_WIDTH), f'<g transform="translate({axis_start} 0)">'

    def cells(texts: Sequence[str], y: int) -> str:
        return "".join(
            f'<text x="{x}" y="{y}" text-anchor="end">{each}</text>' for x, each in zip(ends, texts, strict=True)
        )

    top = y = 40
    rows, separators, grids = [], [], []
    for part in shown.parts:
        y += _TITLE_HEIGHT
        rows.append(f'<text class="part" y="{y - 8}" font-weight="bold">{escape(part.title)}</text>')
        first = y
        for row in part.all_rows:
            lines = _label_lines(row, text)
            height = len(lines) * _LINE_HEIGHT + 2 * _ROW_PADDING
            middle, kind = y + height // 2, f'class="within" fill="{OBJECT_INK}"' if row.is_within else 'class="rule"'
            rows += [
                f"<g {kind}><title>{escape(text.label(row))}</title>",
                _lines(lines, y + _ROW_PADDING, _LINE_HEIGHT, _INDENT * row.is_within),
                f"{cells(shown.texts(row), middle + 4)}{on_axis}{axis.mark(row.plotted, middle)}</g></g>",
            ]
            separators += [f"M0 {y}H{ends[-1]}"] * (not row.is_within)
            y += height
        grids.append(axis.grid(first, y + 4))
    parts = [
        f'<g font-weight="bold"><text y="{top - 8}">Exposure</text>{cells(headings, top - 8)}</g>',
        f'<path d="{"".join(separators)}" stroke="{GRID_INK}" stroke-width="0.6"/>',
        f"{on_axis}{''.join(grids)}{axis.labels(y + 18)}",
        f'<text x="{_AXIS_WIDTH // 2}" y="{y + 36}" text-anchor="middle">{shown.axis} (log scale)</text></g>',
        *rows,
        f'<path d="M0 {top}H{ends[-1]}M0 {y}H{ends[-1]}" stroke="{INK}"/>',
    ]
    return "\n".join(parts), ends[-1], y + 42


def _widest(texts: Iterable[str]) -> int:
    return round(max(map(text_width, texts)))


def _label_lines(row: Row, text: ForestText) -> list[str]:
    """The row's label in lines. A line ends inside a name only if the name needs more than a line."""

    def listed(names: Sequence[str]) -> list[str]:
        short = [shortened(name, _MAX_CHARACTERS) for name in text.with_units(names)]
        return [*(f"{name}," for name in short[:-1]), *short[-1:]]

    premise, among = row.association.premise, row.association.among
    return _wrapped([*listed(premise), *["among"] * row.is_within, *listed(among)], _MAX_PREMISE_WIDTH)


def _wrapped(pieces: Iterable[str], width: float, joint: str = " ") -> list[str]:
    """Lines that fit. A piece that is too wide breaks at its spaces, or else anywhere."""
    lines: list[str] = []
    for piece in pieces:
        if lines and text_width(lines[-1] + joint + piece) <= width:
            lines[-1] += joint + piece
        elif text_width(piece) <= width:
            lines.append(piece)
        else:
            lines += _wrapped(piece.split(" "), width) if " " in piece else _wrapped(piece, width, "")
    return lines


def _lines(lines: Iterable[str], top: int, step: int, x: int = 0) -> str:
    return "".join(
        f'<text x="{x}" y="{top + row * step - 5}">{escape(line)}</text>' for row, line in enumerate(lines, 1)
    )


def _paragraphs(texts: Iterable[str], top: int, width: int, size: int, style: str) -> tuple[str, int]:
    """The markup of the paragraphs, and the y at which they end."""
    lines, step = [line for text in texts for line in _wrapped([text], width * 13 / size)], round(1.5 * size)
    return f'<g {style} font-size="{size}">{_lines(lines, top, step)}</g>', top + len(lines) * step

"""The strongest rules for a target as a forest plot in one picture, with all that its caption would have to say."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape

from pfca_common.lattice.mathematics.answer import answer
from pfca_common.lattice.outputs.answer import CAUTION, overall, rate, ratio, scope
from pfca_common.lattice.outputs.caveats import caveats, title
from pfca_common.lattice.outputs.diagram.drawing import FONT, INK, OBJECT_INK, PAPER, text_width
from pfca_common.lattice.outputs.diagram.forest import GRID_INK, Axis, legend
from pfca_common.lattice.outputs.diagram.labels import shortened
from pfca_common.lattice.result import Result
from pfca_common.lattice.target_rules import TargetRule
from pfca_common.options.question import Question
from pfca_common.text.escaping import printable

_STRONGEST = 20
_MARGIN = 20
_GAP = 22
_LINE_HEIGHT = 17
_ROW_PADDING = 4
_MIN_PREMISE_WIDTH, _MAX_PREMISE_WIDTH = 120, 320
_AXIS_WIDTH = 280
_WIDTH_WITHOUT_RULES = 620
_MAX_CHARACTERS = 120
_HEADINGS = ("Support", "Rate", "Risk ratio (95% interval)")


def write(result: Result, question: Question) -> Iterator[str]:
    found = answer(result, question)
    rules, lead = found.rules[:_STRONGEST], overall(result, found)
    about = scope(found, question)
    if len(rules) < len(found.rules):
        about += f" These are the {len(rules)} with the highest risk ratio."
    table, inner, table_height = _table(rules) if rules else ("", _WIDTH_WITHOUT_RULES, 0)
    notes = [*legend(rules), CAUTION] if rules else []

    heading, y = _paragraphs(
        [*title(result), lead], _MARGIN, inner, 16, f'class="lead" font-weight="bold" fill="{INK}"'
    )
    subheading, table_top = _paragraphs([about], y + 2, inner, 13, f'class="scope" fill="{INK}"')
    style = f'class="notes" fill="{OBJECT_INK}"'
    footer, y = _paragraphs([*notes, *caveats(result)], table_top + table_height + 8, inner, 12, style)
    width, height = inner + 2 * _MARGIN, y + _MARGIN

    yield f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    yield f' role="img" aria-label="Forest plot. {escape(lead)}" style="max-width:100%;height:auto">\n'
    yield f'<rect width="{width}" height="{height}" fill="{PAPER}"/>\n'
    yield f'<g transform="translate({_MARGIN} 0)" {FONT} font-size="13">\n{heading}\n{subheading}\n'
    yield f'<g transform="translate(0 {table_top})" fill="{INK}">\n{table}\n</g>\n{footer}\n</g>\n</svg>\n'


def _table(rules: Sequence[TargetRule]) -> tuple[str, int, int]:
    """The markup of the table of rules, with its width and height."""
    premises = [_premise_lines(rule) for rule in rules]
    figures = [(f"{rule.support:,}", rate(rule), ratio(rule)) for rule in rules]
    widths = [_GAP + _widest(column) for column in zip(_HEADINGS, *figures, strict=True)]
    support_end = max(_MIN_PREMISE_WIDTH, *map(_widest, premises)) + widths[0]
    axis_start = support_end + widths[1] + _GAP // 2
    width = axis_start + _AXIS_WIDTH + widths[2]
    axis, on_axis = Axis(rules, _AXIS_WIDTH), f'<g transform="translate({axis_start} 0)">'

    def cells(texts: Sequence[str], y: int) -> str:
        ends = support_end, support_end + widths[1], width
        return "".join(
            f'<text x="{x}" y="{y}" text-anchor="end">{text}</text>' for x, text in zip(ends, texts, strict=True)
        )

    top = y = 40
    rows, separators = [], []
    for rule, lines, texts in zip(rules, premises, figures, strict=True):
        height = len(lines) * _LINE_HEIGHT + 2 * _ROW_PADDING
        middle = y + height // 2
        rows += [
            f'<g class="rule"><title>{escape(printable(", ".join(rule.premise)))}</title>',
            _lines(lines, y + _ROW_PADDING, _LINE_HEIGHT),
            f"{cells(texts, middle + 4)}{on_axis}{axis.mark(rule, middle)}</g></g>",
        ]
        y += height
        separators.append(f"M0 {y}H{width}")
    parts = [
        f'<g font-weight="bold"><text y="{top - 8}">Premise</text>{cells(_HEADINGS, top - 8)}</g>',
        f'<path d="{"".join(separators)}" stroke="{GRID_INK}" stroke-width="0.6"/>',
        f"{on_axis}{axis.grid(top, y + 4)}{axis.labels(y + 18)}",
        f'<text x="{_AXIS_WIDTH // 2}" y="{y + 36}" text-anchor="middle">Risk ratio</text></g>',
        *rows,
        f'<path d="M0 {top}H{width}M0 {y}H{width}" stroke="{INK}"/>',
    ]
    return "\n".join(parts), width, y + 42


def _widest(texts: Iterable[str]) -> int:
    return round(max(map(text_width, texts)))


def _premise_lines(rule: TargetRule) -> list[str]:
    """The premise in lines. A line ends inside a name only if the name needs more than a line."""
    *first, last = (shortened(printable(name), _MAX_CHARACTERS) for name in rule.premise)
    return _wrapped([*(f"{name}," for name in first), last], _MAX_PREMISE_WIDTH)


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


def _lines(lines: Iterable[str], top: int, step: int) -> str:
    return "".join(f'<text y="{top + row * step - 5}">{escape(line)}</text>' for row, line in enumerate(lines, 1))


def _paragraphs(texts: Iterable[str], top: int, width: int, size: int, style: str) -> tuple[str, int]:
    """The markup of the paragraphs, and the y at which they end."""
    lines, step = [line for text in texts for line in _wrapped([text], width * 13 / size)], size + 5
    return f'<g {style} font-size="{size}">{_lines(lines, top, step)}</g>', top + len(lines) * step

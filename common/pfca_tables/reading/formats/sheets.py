"""What all workbooks share: the choice of a sheet, merged cells, and the errors for damage and unsaved formulas."""

import datetime
import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from typing import IO

from pfca_common.errors import InputError
from pfca_common.options.limits import MB
from pfca_common.text.wording import clipped, listed, quoted
from pfca_tables.reading.tables.grid import ROWS_AROUND, Grid, Hidden
from pfca_tables.reading.tables.table import Origin
from pfca_tables.scaling.cells import cell_text, is_missing
from pfca_tables.scaling.column import truths_as_text

MOST_ROWS = 2**20  # the rows of a sheet in Excel

PADDING = re.compile("0{2,30}")
_NO_PART_OF_A_TIME = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')

Row = Sequence[Hashable]
Bounds = tuple[int, int, int, int]
"""The left, top, right and bottom of a range of cells, from 1."""


@dataclass(frozen=True)
class Sheet:
    """A sheet whose rows can be gone through more than once. A blank cell is None."""

    title: str
    is_visible: bool
    rows: Callable[[], Iterator[Row]]


@contextmanager
def refusing_damage(suffix: str, origin: Origin) -> Iterator[None]:
    """Turns a parser's failure into an input error. The libraries raise whatever they run into."""
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of every style and extension that it skips
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise origin.error(
            f"this is not a readable .{suffix} workbook ({clipped(str(error), 100)}); "
            "save it again without a password, as .xlsx or CSV"
        ) from None


def screen_sheet(xml: IO[bytes], tag: bytes, origin: Origin) -> int:
    """Counts the rows in a workbook's XML without parsing it, and refuses far too many as soon as they show.

    The sheet may not be the chosen one, so as many rows as Excel allows pass under any limit.
    """
    rows, opening = -ROWS_AROUND, None
    while block := xml.read(MB):
        if not opening and tag in block:
            opening = re.search(rb"<(?:\w+:)?%b(?=[\s>/])" % tag, block)
        rows += block.count(opening[0]) if opening else 0
        if rows > MOST_ROWS:
            origin.check_shape(rows - origin.options.skipped_lines, 0)
    return rows


def shows_a_duration(number_format: str) -> bool:
    """Whether a cell of this format has hours or seconds and no date, however many hours it holds."""
    bare = _NO_PART_OF_A_TIME.sub("", number_format.lower())
    return bool(re.search(r"[hs]|\[m", bare)) and not re.search("[dy]", bare)


def padded(value: Hashable, number_format: str) -> Hashable:
    """A whole number with the leading zeros that a format such as 000 shows, as an export to CSV would have it."""
    if PADDING.fullmatch(number_format) and type(value) in (int, float) and (digits := cell_text(value)).isdecimal():
        return digits.zfill(len(number_format))
    return value


def duration(seconds: float) -> datetime.timedelta:
    """A duration, rounded to the millisecond, which is as far as a spreadsheet's fractions of a day are exact."""
    return datetime.timedelta(milliseconds=round(seconds * 1000))


def error_text(shown: str | None) -> str:
    """The text of a cell that the file marks as an error, in a spelling that pfca recognises as an error."""
    return shown if shown and is_missing(shown, ()) else "#ERROR!"


def _uncomputed_fault(column: int, row: int, origin: Origin) -> str:
    """The fault of a formula that no spreadsheet has worked out, which would read as false. Places count from 1."""
    from openpyxl.utils import get_column_letter

    seen = f"{origin.label}: the formula in {get_column_letter(column)}{row} has no saved value"
    return f"{seen}, as it was never computed (open the workbook in a spreadsheet, recalculate it and save it)"


def chosen_sheet(sheets: Sequence[Sheet], origin: Origin) -> int:
    """The position of the sheet that the user names, or else of the only one with a table."""
    choice = origin.options.sheet
    position = _only_table(sheets, origin) if choice is None else _named(sheets, choice, origin)
    origin.findings["sheet"] = sheets[position].title
    return position


def sheet_grid(
    sheet: Sheet, merged: Iterable[Bounds], uncomputed: Mapping[int, int], hidden: Hidden, origin: Origin
) -> Grid:
    """The sheet's cells. `uncomputed` has, by column, the first row with a formula that lacks its value."""
    faults = {column - 1: _uncomputed_fault(column, row, origin) for column, row in uncomputed.items()}
    return replace(Grid.collect(_unmerged(sheet.rows(), merged), origin, is_sheet=True), faults=faults, hidden=hidden)


def _named(sheets: Sequence[Sheet], choice: str, origin: Origin) -> int:
    titles = [sheet.title for sheet in sheets]
    known = {str(at + 1): at for at in range(len(titles))} | {title: at for at, title in enumerate(titles)}
    if choice not in known:
        advice = f"{origin.advice('sheet')} with one of {listed(titles, 10)}"
        raise origin.error(f"there is no sheet {quoted(choice)}; {advice}")
    return known[choice]


def _only_table(sheets: Sequence[Sheet], origin: Origin) -> int:
    widths = {
        position: max((len(row) - row.count(None) for row in islice(sheet.rows(), 1000)), default=0)
        for position, sheet in enumerate(sheets)
        if sheet.is_visible
    }
    used = [position for position, width in widths.items() if width]
    if not used:
        raise origin.error("no visible sheet has cells in its first 1,000 rows; pass --sheet")
    tables = [position for position in used if widths[position] > 1] or used  # a cover sheet has only lines of text
    if len(tables) > 1:
        titles = listed([sheets[position].title for position in tables], 10)
        raise origin.error(f"several sheets hold a table; pass --sheet with one of {titles}")
    if len(used) > 1:
        origin.notices.append(f"read the sheet {quoted(sheets[tables[0]].title)}; --sheet reads another")
    return tables[0]


def _unmerged(rows: Iterator[Row], merged: Iterable[Bounds]) -> Iterator[tuple[int, Row]]:
    """Numbered rows in which a merged cell's value is repeated over its range, except in titles and headings."""
    waiting = sorted(merged, key=lambda bounds: -bounds[1])
    spread: dict[int, tuple[int, Hashable]] = {}  # by column: the last row, and the value
    fullest = 0
    for number, row in enumerate(rows, 1):
        cells = list(truths_as_text(row))
        while cells and cells[-1] is None:
            cells.pop()
        size = len(cells) - cells.count(None)
        while waiting and waiting[-1][1] <= number:
            left, _, right, bottom = waiting.pop()
            if 0 < left <= len(cells) and size > 1 and 2 * fullest > right:
                spread |= dict.fromkeys(range(left - 1, right), (bottom, cells[left - 1]))
        fullest = max(fullest, size)
        spread = {column: entry for column, entry in spread.items() if entry[0] >= number}
        for column, (_, value) in spread.items():
            cells += [None] * (column + 1 - len(cells))
            cells[column] = value
        yield number, cells

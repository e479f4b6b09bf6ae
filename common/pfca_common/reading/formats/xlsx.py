"""Excel workbooks, through openpyxl. A sheet is read as it looks: with the values of formulas and merged cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Hashable, Iterator
from itertools import islice
from typing import Any

from pfca_common.errors import InputError
from pfca_common.reading.tables.boundaries import table_in
from pfca_common.reading.tables.grid import Grid
from pfca_common.reading.tables.table import Origin, Table
from pfca_common.wording import clipped, listed, quoted

_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_MOST_ROWS = 2**20


def read(data: bytes, origin: Origin) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of every style and extension that it skips
            grid = _grid(data, origin)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error type for a damaged file; it raises whatever it runs into
        raise origin.error(
            f"this is not a readable .xlsx workbook ({clipped(str(error), 100)}); save it again, as .xlsx or CSV"
        ) from None
    return table_in(grid, origin)


def _grid(data: bytes, origin: Origin) -> Grid:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than a member declares.
        origin.check_unzipped(sum(member.file_size for member in archive.infolist()))
        if "[Content_Types].xml" not in archive.namelist():
            raise origin.error("this zip file is not an .xlsx workbook; unpack it, or save the table as .xlsx or CSV")
        sheet = _chosen_sheet(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), origin)
        # openpyxl's streaming mode tells neither of merged cells nor of formulas, so the sheet's XML is searched.
        xml = archive.read(sheet._worksheet_path)
    origin.findings["sheet"] = sheet.title
    if _FORMULA.search(xml):
        _check_formulas(sheet, openpyxl.load_workbook(io.BytesIO(data), read_only=True)[sheet.title], origin)
    merged = [openpyxl.utils.range_boundaries(found.decode()) for found in _MERGED.findall(xml)]
    return Grid.collect(_unmerged(_rows(sheet), merged), origin, is_sheet=True)


def _rows(sheet: Any, *, values_only: bool = True) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs declare a wrong size, and the rows beyond it would be lost
    for number, row in enumerate(sheet.iter_rows(values_only=values_only), 1):
        if number > _MOST_ROWS:
            raise ValueError("it has more rows than a sheet can")
        yield row


def _chosen_sheet(workbook: Any, origin: Origin) -> Any:
    sheets, choice = workbook.worksheets, origin.options.sheet
    if choice is not None:
        known = {str(number): sheet for number, sheet in enumerate(sheets, 1)} | {
            sheet.title: sheet for sheet in sheets
        }
        if choice not in known:
            titles = listed([sheet.title for sheet in sheets], 10)
            raise origin.error(f"there is no sheet {quoted(choice)}; pass --sheet with one of {titles}")
        return known[choice]
    widths = {
        sheet: max((sum(cell is not None for cell in row) for row in islice(_rows(sheet), 1000)), default=0)
        for sheet in sheets
        if sheet.sheet_state == "visible"
    }
    used = [sheet for sheet, width in widths.items() if width]
    if not used:
        raise origin.error("no visible sheet has cells in its first 1,000 rows; pass --sheet")
    tables = [sheet for sheet in used if widths[sheet] > 1] or used  # a cover sheet has only lines of text
    if len(tables) > 1:
        titles = listed([sheet.title for sheet in tables], 10)
        raise origin.error(f"several sheets hold a table; pass --sheet with one of {titles}")
    if len(used) > 1:
        origin.notices.append(f"read the sheet {quoted(tables[0].title)}; --sheet reads another")
    return tables[0]


def _check_formulas(values: Any, formulas: Any, origin: Origin) -> None:
    """A formula that no spreadsheet has worked out yet would read as a blank, and so as false."""
    for pair in zip(_rows(values, values_only=False), _rows(formulas, values_only=False), strict=True):
        for cell, formula in zip(*pair, strict=True):
            if formula.data_type == "f" and cell.value is None and cell.data_type != "str":
                raise origin.error(
                    f"the formula in {formula.coordinate} has no saved value; open the workbook in a spreadsheet "
                    "and save it"
                )


def _unmerged(rows: Iterator[Any], merged: list[tuple[int, int, int, int]]) -> Iterator[tuple[int, list[Hashable]]]:
    """Numbered rows in which a merged cell's value is repeated over its range, except in titles and headings."""
    waiting = sorted(merged, key=lambda bounds: -bounds[1])
    spread: dict[int, tuple[int, Hashable]] = {}  # by column: the last row, and the value
    fullest = 0
    for number, row in enumerate(rows, 1):
        cells = list(row)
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

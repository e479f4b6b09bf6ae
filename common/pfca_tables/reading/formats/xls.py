"""Workbooks of Excel 2003 and before, through xlrd."""

import io
import struct
from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any

from pfca_tables.reading.formats import sheets
from pfca_tables.reading.formats.sheets import Row, Sheet
from pfca_tables.reading.tables.boundaries import table_in
from pfca_tables.reading.tables.grid import Hidden
from pfca_tables.reading.tables.table import Origin, Table

MAGIC = b"\xd0\xcf\x11\xe0"
_FORMULA, _END, _UNCALCULATED, _ENGINE, _INDEX = 0x06, 0x0A, 0x5E, 0x1C1, 0x20B  # kinds of record
_EMPTY_TEXT, _ZERO = b"\x03\0\0\0\0\0\xff\xff", bytes(8)
_CALCULATE_ON_LOAD = 0x02


def read(data: bytes, origin: Origin) -> Table:
    import xlrd

    with sheets.refusing_damage("xls", origin):
        _check_chains(data)
        book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            encoding_override=origin.options.encoding,
            formatting_info=True,  # without formatting_info, xlrd reports no merged cells
            on_demand=True,
            ragged_rows=True,
        )
        choices = [
            Sheet(title, not book._sheet_visibility[position], partial(_rows, book, position))
            for position, title in enumerate(book.sheet_names())
        ]
        position = sheets.chosen_sheet(choices, origin)
        page = book.sheet_by_index(position)
        merged = [(left + 1, top + 1, right, bottom) for top, bottom, left, right in page.merged_cells]
        lines = page.rowinfo_map, page.colinfo_map
        hidden = Hidden(*([(place + 1, place + 1) for place, line in each.items() if line.hidden] for each in lines))
        grid = sheets.sheet_grid(choices[position], merged, _uncomputed(book, position), hidden, origin)
    return table_in(grid, origin)


def _check_chains(data: bytes) -> None:
    """Refuses a small workbook whose sectors form a circle, which xlrd would follow until memory runs out."""
    from xlrd.compdoc import CompDoc

    if data.startswith(MAGIC):
        document = CompDoc(data, logfile=io.StringIO())
        for entry in document.dirlist:
            if entry.name.lower() in ("workbook", "book") and entry.tot_size < document.min_size_std_stream:
                sector, seen = entry.first_SID, set()
                while sector >= 0:
                    if sector in seen:
                        raise ValueError("its sectors form a circle")
                    seen.add(sector)
                    sector = document.SSAT[sector]


def _rows(book: Any, position: int) -> Iterator[Row]:
    sheet = book.sheet_by_index(position)
    book.unload_sheet(position)  # so that only one sheet at a time is held
    found = (book.format_map.get(style.format_key) for style in book.xf_list)
    formats = {style: each.format_str for style, each in enumerate(found) if each and each.format_str}
    durations = {style for style, each in formats.items() if sheets.shows_a_duration(each)}
    for cells in sheet.get_rows():
        yield [sheets.padded(_value(cell, book.datemode, durations), formats.get(cell.xf_index, "")) for cell in cells]


def _value(cell: Any, datemode: int, durations: set[int]) -> Hashable:
    import xlrd

    value: Hashable = cell.value
    if cell.ctype in (xlrd.XL_CELL_DATE, xlrd.XL_CELL_NUMBER) and cell.xf_index in durations and abs(cell.value) < 1e8:
        value = sheets.duration(cell.value * 86400)
    elif cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_950_000:  # later dates have a year of five digits
        moment = xlrd.xldate_as_datetime(value, datemode)
        value = moment.time() if cell.value < 1 else moment
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype == xlrd.XL_CELL_ERROR:
        value = sheets.error_text(xlrd.error_text_from_code.get(value))
    return None if value == "" else value


def _uncomputed(book: Any, position: int) -> dict[int, int]:
    """By column, the first row with a formula, if all the sheet's formulas hold what writers put in place of a value.

    xlrd does not tell of formulas. Empty text is such a placeholder only if the writer computes nothing. A writer that
    computes names its engine, or indexes its rows.
    """
    first_rows, awaits_calculation = dict[int, int](), False
    can_compute = any(kind == _ENGINE for kind, _ in _records(book.mem, book.base))
    for kind, content in _records(book.mem, book._sh_abs_posn[position]):
        awaits_calculation |= kind == _UNCALCULATED
        can_compute |= kind == _INDEX
        if kind == _FORMULA and len(content) >= 16:
            row, column, _, result, flags = struct.unpack_from("<HHH8sH", content)
            is_stale = awaits_calculation or flags & _CALCULATE_ON_LOAD
            if not ((result == _EMPTY_TEXT and not can_compute) or (result == _ZERO and is_stale)):
                return {}
            first_rows.setdefault(column + 1, row + 1)
    return first_rows


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """The records of the workbook's own part, or of one sheet."""
    while True:
        kind, size = struct.unpack_from("<HH", stream, start)
        if kind == _END:
            return
        yield kind, stream[start + 4 : (start := start + 4 + size)]

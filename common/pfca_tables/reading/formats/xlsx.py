"""Excel workbooks, through openpyxl. A sheet is read as it looks: with the values of formulas and merged cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pfca_tables.reading.formats import sheets
from pfca_tables.reading.formats.sheets import Row, Sheet
from pfca_tables.reading.formats.unread import refuse_unread_zip
from pfca_tables.reading.tables.boundaries import table_in
from pfca_tables.reading.tables.grid import BLANK, Grid, Hidden
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import trimmed

_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})["']""")
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)(?=[^<>]*?\shidden=["'](?:1|true))\s[^<>]*""")
_PLACE = re.compile(rb"""\s(?:r|min|max)=["']([0-9]{1,7})["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_AWAITS_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
_STRICT = re.compile(rb"""(?<==["'])http://purl\.oclc\.org/ooxml/(\w+)/""")
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_TOO_TALL = "it has more rows than a sheet can"


def read(data: bytes, origin: Origin) -> Table:
    with sheets.refusing_damage("xlsx", origin):
        grid = _grid(data, origin)
    return table_in(_without_escapes(grid), origin)


def _grid(data: bytes, origin: Origin) -> Grid:
    import openpyxl

    data = _for_openpyxl(data, origin)
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formats = {style: _number_format(book, style) for style in book._date_formats}
    book._timedelta_formats = {style for style, each in formats.items() if sheets.shows_a_duration(each)}
    pages = book.worksheets
    rows = _padded_rows if any(map(sheets.PADDING.fullmatch, book._number_formats)) else _rows  # the latter is quicker
    choices = [Sheet(_unescaped(page.title), page.sheet_state == "visible", partial(rows, page)) for page in pages]
    position = sheets.chosen_sheet(choices, origin)
    # openpyxl's streaming mode tells neither of merged cells nor of formulas, so the XML is searched.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        xml = archive.read(pages[position]._worksheet_path)
        settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    uncomputed = {}
    if _FORMULA.search(xml):
        formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True).worksheets[position]
        uncomputed = _uncomputed(pages[position], formulas, bool(_AWAITS_CALCULATION.search(settings)))
    merged = [openpyxl.utils.range_boundaries(found.decode()) for found in _MERGED.findall(xml)]
    return sheets.sheet_grid(choices[position], merged, uncomputed, _hidden(xml), origin)


def _hidden(xml: bytes) -> Hidden:
    runs: dict[bytes, list[tuple[int, int]]] = {b"row": [], b"col": []}
    for found in _HIDDEN.finditer(xml) if b"hidden=" in xml else ():
        if numbers := [int(each) for each in _PLACE.findall(found[0])]:
            runs[found[1]].append((min(numbers), max(numbers)))
    return Hidden(*runs.values())


def _number_format(book: Any, style: int) -> str:
    from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE

    number = book._cell_styles[style].numFmtId
    return str(BUILTIN_FORMATS.get(number) or book._number_formats[number - BUILTIN_FORMATS_MAX_SIZE])


def _for_openpyxl(data: bytes, origin: Origin) -> bytes:
    """The workbook, with two things respelt that openpyxl gets wrong.

    It does not know the namespaces of Strict OOXML. And it drops the escape of an underscore if that is in capitals,
    after which a user's own "_x0041_" could not be told from an escaped "A".
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than a member declares.
        origin.check_unzipped(sum(member.file_size for member in archive.infolist()))
        names = dict.fromkeys(archive.namelist())
        refuse_unread_zip(names, origin)
        for name in filter(re.compile(r"sheet.*\.xml$", re.IGNORECASE).search, names):
            with archive.open(name) as xml:
                if sheets.screen_sheet(xml, b"row", origin) > sheets.MOST_ROWS:
                    raise ValueError(_TOO_TALL)
        is_strict = any(_STRICT.search(archive.read(name)) for name in names if name.endswith(".rels"))
        if not is_strict and not any(b"_x005F_" in archive.read(name) for name in names if "sharedStrings" in name):
            return data
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as target:
            for name in names:
                part = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
                target.writestr(name, part.replace(b"_x005F_", b"_x005f_"))
    return copy.getvalue()


def _rows(sheet: Any, *, values_only: bool = True) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs declare a wrong size, and the rows beyond it would be lost
    for number, row in enumerate(sheet.iter_rows(values_only=values_only), 1):
        if number > sheets.MOST_ROWS:
            raise ValueError(_TOO_TALL)
        yield row


def _padded_rows(sheet: Any) -> Iterator[Row]:
    for row in _rows(sheet, values_only=False):
        yield [None if cell.value is None else sheets.padded(cell.value, cell.number_format) for cell in row]


def _uncomputed(values: Any, formulas: Any, awaits_calculation: bool) -> dict[int, int]:
    """By column, the first row with a formula that was never computed.

    A writer that computes nothing saves no value, or saves 0 and asks for a calculation on load. Other writers ask for
    a calculation too, so the request counts only for a column in which no formula has another value.
    """
    first_rows: dict[int, int] = {}
    uncomputed: dict[int, int] = {}
    computed: set[int] = set()
    for pair in zip(_rows(values, values_only=False), _rows(formulas, values_only=False), strict=True):
        for cell, formula in zip(*pair, strict=True):
            if formula.data_type == "f":
                if cell.value is None and cell.data_type != "str":
                    uncomputed.setdefault(formula.column, formula.row)
                first_rows.setdefault(formula.column, formula.row)
                if str(cell.value) not in ("0", "0.0", "00:00:00", "0:00:00", "None"):  # 0 may be styled as a time
                    computed.add(formula.column)
    for column, row in first_rows.items():
        if awaits_calculation and column not in computed:
            uncomputed.setdefault(column, row)
    return uncomputed


def _without_escapes(grid: Grid) -> Grid:
    """The grid with its texts unescaped. Cells that turn out equal share a code, as they do in any grid."""
    if not any("_x" in text for text in grid.texts):
        return grid
    texts = [trimmed(_unescaped(text)) if "_x" in text else text for text in grid.texts]
    first = {"": BLANK}
    codes = np.array([first.setdefault(text, code) for code, text in enumerate(texts)], np.int32)
    return replace(grid, texts=texts, codes=codes[grid.codes])


def _unescaped(text: str) -> str:
    """Excel writes a character that XML would lose, such as a carriage return, as _x000D_."""
    halves = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    return halves.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
